"""Survival curves with their bands."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .axes import axes_or_new, legend, literal, plain_numbers, styles, with_unit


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
