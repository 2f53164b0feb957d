"""Plots of life data and of what is inferred from them, from plain arrays and frames."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from ..model.arrays import Array
from ..reporting.text import number
from .axes import axes_or_new, legend, literal, plain_numbers, styles, with_unit

_TAIL_FACTOR = 20  # how far a confidence curve is followed beyond its median and its bound


def contour_plot(
    scale: Array,
    shape: Array,
    drop: Array,
    draws: Mapping[str, tuple[Array, Array]],
    unit: str,
    is_log: bool,
    ax: Axes | None,
) -> Axes:
    """`drop` is the log-likelihood below its maximum, on the grid of (shape, scale)."""
    ax, levels = axes_or_new(ax), np.array([0.5, 0.9, 0.99])
    for (name, (x, y)), style, mark in zip(draws.items(), styles(), "o+", strict=False):
        ax.scatter(
            x,
            y,
            s=14,
            color=style["color"],
            marker=mark,
            alpha=0.5,
            linewidths=0.8 * (mark == "+"),
            label=name,
        )
    heights = -np.log1p(-levels)  # half a chi-square quantile on 2 degrees of freedom
    ax.contour(scale, shape, drop, heights, colors="black", linewidths=1.1)
    ax.set(
        xscale="log" if is_log else "linear", yscale="log", xlim=scale[[0, -1]], ylim=shape[[0, -1]]
    )
    ax.plot([], [], "k-", label="likelihood regions:\n" + ", ".join(f"{x:.0%}" for x in levels))
    ax.set_xlabel(with_unit("Scale" if is_log else "Location", unit))
    ax.set_ylabel("Shape" if is_log else "1 / sigma")
    plain_numbers(ax.xaxis, log=is_log)
    plain_numbers(ax.yaxis, log=True)
    return legend(ax)


def requirement_line(draw: Any, requirement: float | None) -> None:
    if requirement is not None:
        label = f"required: {number(float(requirement))}"
        draw(requirement, color="0.25", linestyle=(0, (4, 2)), linewidth=1.2, label=label)


def lines_plot(
    table: pd.DataFrame, x: str, ys: list[str], by: str, labels: tuple[str, str], ax: Axes | None
) -> Axes:
    """For each group, a line for each of the columns `ys`."""
    ax = axes_or_new(ax)
    for (name, rows), style in zip(table.groupby(by, sort=False), styles(), strict=False):
        values = rows[ys].where(np.isfinite(rows[ys]))
        ax.plot(rows[x], values, **style | {"marker": ""})[0].set_label(literal(name))
    ax.set(xlabel=labels[0], ylabel=labels[1])
    for axis in (ax.xaxis, ax.yaxis):
        plain_numbers(axis)
    return ax


def confidence_plot(
    curves: dict[str, Array], level: float, requirement: float | None, is_log: bool, ax: Axes | None
) -> Axes:
    """Each curve has a row of values and one of their confidence. An infinite last value runs off
    the plot."""
    ax = axes_or_new(ax)
    ax.set(ylim=(0, 1), xscale="log" if is_log else "linear")
    lines = [
        ax.plot(*curve, label=literal(name), **style | {"marker": ""})[0]
        for (name, curve), style in zip(curves.items(), styles(), strict=False)
    ]
    ax.axhline(level, color="0.8", linewidth=4, zorder=1, label=f"level {float(level):g}")
    requirement_line(ax.axvline, requirement)
    low, high = ax.get_xlim()
    if is_log:
        low, high = _log_view(np.hstack(list(curves.values())), level, requirement) or (low, high)
    ax.set_xlim(low, high)
    for line, (values, _) in zip(lines, curves.values(), strict=True):
        ends = np.where(np.isinf(values), np.nan, values)
        if np.isinf(values[-1]):
            ends[-1] = np.clip(values[-1], low, high)
        line.set_xdata(ends)
    plain_numbers(ax.xaxis, log=is_log)
    return ax


def _log_view(points: Array, level: float, required: float | None) -> tuple[float, float] | None:
    """With few failures a far tail would squeeze all else into a corner."""
    values, confidence = points[:, np.isfinite(points[0]) & (points[0] > 0)]
    body = values[np.abs(confidence - 0.5) <= max(abs(level - 0.5), 0.46)]
    if not body.size:
        return None
    core = values[(confidence >= min(level, 0.5) - 1e-9) & (confidence <= max(level, 0.5) + 1e-9)]
    if core.size:
        body = np.clip(body, core.min() / _TAIL_FACTOR, core.max() * _TAIL_FACTOR)
    body = np.append(body, [required] if required and required > 0 else [])
    room = (body.max() / body.min()) ** 0.12 if body.max() > body.min() else 2.0
    return body.min() / room, body.max() * room


def forecast_plot(table: pd.DataFrame, ends: list[str], unit: str, ax: Axes | None) -> Axes:
    """`table` has bounds at some horizons. Counts never fall, so steps between them err wide."""
    ax = axes_or_new(ax)
    for (name, rows), style in zip(table.groupby("method", sort=False), styles(), strict=False):
        horizon = np.append(0, rows.horizon)
        if not ax.lines and rows.estimate.notna().any():
            ax.plot(horizon, np.append(0, rows.estimate), color="0.55", lw=2.2, label="expected")
        for end in ends:
            where: Any = "post" if end == "lower" else "pre"
            line = ax.step(horizon, np.append(0, rows[end]), where=where, **style | {"marker": ""})
        line[0].set_label(literal(name))
    ax.set(xlabel=with_unit("Further time", unit), ylabel="Failures among the suspended units")
    ax.set_xlim(0, horizon[-1])
    plain_numbers(ax.xaxis)
    ax.yaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    return ax


def survival_plot(
    table: pd.DataFrame, lower_before: pd.Series | None, title: str, unit: str, ax: Axes | None
) -> Axes:
    """`lower_before` is the lower bound up to each row's time, for a band that has one."""
    ax = axes_or_new(ax)
    names = list(table.columns[: table.columns.get_loc("start" if "start" in table else "time")])
    groups = table.groupby(names, sort=False) if names else [((), table)]
    for place, ((key, rows), style) in enumerate(zip(groups, styles(), strict=False)):
        label = ", ".join(f"{name} = {value}" for name, value in zip(names, key, strict=True))
        line = style | {"marker": "", "label": literal(f" {label}") if names else "estimate"}
        time, survival = np.append(0, rows.time), np.append(1, rows.survival)
        if "start" in rows:  # the curve falls somewhere inside each interval
            corners = np.append(0, np.column_stack([rows.start, rows.time]))
            ax.plot(corners, np.repeat(survival, 2)[:-1], **line)
            beside = rows.time + (place - (len(groups) - 1) / 2) * 0.008 * table.time.max()
            ax.vlines(beside, rows.lower, rows.upper, color=style["color"], linewidth=0.9)
            if len(groups) == 1:  # several such wide bands would hide each other
                # R falls, so a lower bound holds back to the time before, and an upper one onwards.
                ends, upper = np.repeat(time, 2)[1:-1], np.repeat(np.append(1, rows.upper)[:-1], 2)
                lower = np.repeat(rows.lower, 2)
                ax.fill_between(ends, lower, upper, color=style["color"], alpha=0.12, linewidth=0)
            continue
        ax.step(time, survival, where="post", **line)
        shown = rows[["lower", "upper"]].ffill(limit_area="inside").set_axis(rows.time)
        if lower_before is not None:
            lower = np.append(lower_before[rows.index], rows.lower.iloc[-1])
            shown = pd.DataFrame({"lower": lower, "upper": np.append(1, rows.upper)}, time)
        ax.fill_between(
            shown.index,
            shown.lower,
            shown.upper,
            step="post",
            color=style["color"],
            alpha=0.12,
            linewidth=0,
        )
        ax.step(
            shown.index,
            shown,
            where="post",
            color=style["color"],
            linestyle=style["linestyle"],
            linewidth=0.6,
        )
        stopped = rows[rows.n_censor > 0]
        ax.plot(stopped.time, stopped.survival, "|", color=style["color"], markersize=9)
    if "n_censor" in table and table.n_censor.any():
        ax.plot([], [], "k|", markersize=9, label="suspensions")
    ax.set(
        xlabel=with_unit("Time", unit), ylabel="Reliability R(t)", ylim=(-0.02, 1.02), title=title
    )
    ax.set_xlim(left=0)
    plain_numbers(ax.xaxis)
    return legend(ax)


def growth_plot(times: Array, band: pd.DataFrame, title: str, unit: str, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax)
    ax.plot(
        times, times / np.arange(1, len(times) + 1), "ko", markersize=5, zorder=3, label="observed"
    )
    for (name, rows), style in zip(band.groupby("model", sort=False), styles(), strict=False):
        ax.plot(rows.time, rows.mtbf, **style | {"marker": ""}, linewidth=2, label=name)
        ends = rows[["lower", "upper"]]
        ax.plot(rows.time, ends.where(ends > 0), **style | {"marker": ""}, linewidth=0.7)
    ax.set(xscale="log", yscale="log", title=title)
    ax.set(
        xlabel=with_unit("Cumulative test time", unit), ylabel=with_unit("Cumulative MTBF", unit)
    )
    for axis in (ax.xaxis, ax.yaxis):
        plain_numbers(axis, log=True)
    return legend(ax)
