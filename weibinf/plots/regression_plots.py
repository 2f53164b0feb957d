"""Life against stress, and residuals against the fit."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from ..model.arrays import Array
from ..model.families import Family
from .axes import axes_or_new, literal, plain_numbers, spaced, styles

_MOST_COUNTED = 12  # marks of suspensions


class Units(NamedTuple):
    """Rows of data at their places `x`. Each life lies between `low` and `high`, or at both."""

    x: Array
    low: Array
    high: Array
    weight: Array


def _draw(ax: Axes, units: Units, bottom: float) -> None:
    """`bottom` is the `low` of a unit that was never seen running."""
    x, low, high, weight = units
    suspended, early = np.isinf(high), low == bottom
    between = ~suspended & ~early & (low < high)
    hollow: dict[str, Any] = {"markerfacecolor": "white"}
    for label, own, y, style in (
        ("failures", low == high, high, {"marker": "o"}),
        ("failed within the bar", between, high, hollow | {"marker": "o"}),
        ("found failed", early, high, hollow | {"marker": "v"}),
        ("suspensions", suspended, low, hollow | {"marker": "^"}),
    ):
        if own.any():
            ax.plot(x[own], y[own], "k", linestyle="", ms=4.5, zorder=3, label=label, **style)
    ax.vlines(x[between], low[between], high[between], "k", linewidth=1, zorder=2.5)
    places, row = np.unique([x[suspended], low[suspended]], axis=1, return_inverse=True)
    counts = np.bincount(row.ravel(), weight[suspended], places.shape[1])
    for place, count in zip(places.T, counts, strict=True) if len(counts) <= _MOST_COUNTED else ():
        if count > 1:
            ax.annotate(
                f"{count:,.6g}", place, (5, 2), textcoords="offset points", fontsize=8, color="0.25"
            )


def life_stress_plot(
    units: Units,
    ticks: Mapping[float, str],
    lines: tuple[Array, Mapping[str, Array]],
    bounds: tuple[float, Mapping[str, Array]],
    labels: tuple[str, str],
    earliest: float,
    ax: Axes | None,
) -> Axes:
    """`lines` are fitted lives along their x, and `bounds` each method's ends at one x.

    Life is on a log axis if its `earliest` value is 0.
    """
    ax, x, is_log = axes_or_new(ax), lines[0], earliest == 0
    _draw(ax, units, bottom=earliest)
    for (name, lives), dash in zip(lines[1].items(), ("-", "--"), strict=False):
        levels: dict[str, Any] = {
            "linestyle": "",
            "marker": "_",
            "ms": 30,
            "mew": 2 - (dash != "-"),
        }
        style = levels if len(x) == len(ticks) else {"linestyle": dash, "linewidth": 1.8}
        ax.plot(
            x, np.where(np.isinf(lives), np.nan, lives), color="0.5", label=literal(name), **style
        )
    span = np.ptp(x) or 1.0
    for place, ((name, ends), style) in enumerate(zip(bounds[1].items(), styles(), strict=False)):
        ends = ends[(ends > earliest) & np.isfinite(ends)]
        label = literal(name) + ": no bound" * (not ends.size)
        beside = np.full(len(ends), bounds[0] + 0.02 * span * place)
        ax.plot(beside, ends, **style | {"linestyle": "-"}, ms=7, zorder=4, label=label)
    margin = 0.5 if len(x) == len(ticks) else 0.06 * span
    ax.set(yscale="log" if is_log else "linear", xlim=(x.min() - margin, x.max() + margin))
    ax.set(xlabel=labels[0], ylabel=labels[1])
    shown = spaced(ax.xaxis, np.array(list(ticks)), most=10 if len(x) > len(ticks) else 30)
    ax.set_xticks(shown, [literal(ticks[each]) for each in shown])
    plain_numbers(ax.yaxis, log=is_log)
    return ax


def residuals_plot(family: Family, units: Units, label: str, by_row: bool, ax: Axes | None) -> Axes:
    """Standardised residuals, with the family's own quantiles as guides."""
    ax = axes_or_new(ax)
    _draw(ax, units, bottom=-np.inf)
    low, middle, high = family.quantile(np.array([0.05, 0.5, 0.95]))
    ax.axhline(middle, color="0.5", linewidth=1.8, label="the model's median")
    ax.axhline(low, color="0.5", linestyle="--", linewidth=1, label="its 5% and 95%")
    ax.axhline(high, color="0.5", linestyle="--", linewidth=1)
    ax.set(xlabel=label, ylabel=f"Standardised residual of {'log ' * family.transform.is_log}life")
    if by_row:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    else:
        ax.set_xscale("log" if family.transform.is_log else "linear")
        plain_numbers(ax.xaxis, log=family.transform.is_log)
    return ax
