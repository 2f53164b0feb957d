"""What all plots share. Series differ in dash and marker as well as colour, for greyscale."""

from itertools import cycle, islice
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.text import Annotation

from ..model.arrays import Array
from ..reporting.bounds import ALL_DEFINED
from ..reporting.text import number, printable

UNDEFINED = "gave a bound in only\nthis share of trials"
_COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#000000",
    "#882255",
    "#997700",
    "#332288",
    "#56B4E9",
    "#CC79A7",
    "#E69F00",
    "#777777",
    "#88BB22",
    "#AA00CC",
    "#663311",
)
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 3)))
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
_SMALL = np.outer([1, 5, 2, 3], 10.0 ** -np.arange(1, 13))
# Round chances, the roundest first.
_CHANCES = np.append(0.5, np.stack([_SMALL, 1 - _SMALL], axis=-1))


def styles(skip: int = 0) -> Any:
    series = islice(zip(cycle(_COLOURS), cycle(_DASHES), cycle(_MARKERS)), skip, None)
    return (
        {"color": colour, "linestyle": dash, "marker": marker} for colour, dash, marker in series
    )


def literal(text: Any) -> str:
    """Users' text, safe from Matplotlib's reading of $...$ as mathematics."""
    return printable(text).replace("$", r"\$")


def with_unit(name: str, unit: str) -> str:
    if name.startswith(("R(", "F(", "failures(")) or name.endswith(
        ("shape", "sigma", " ratio", "defective")
    ):
        return literal(name)
    return literal(f"{name} ({'1 / ' * name.startswith('h(')}{unit or 'unit of the data'})")


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (7.0, 4.6)) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


class _Roomy(ticker.Locator):
    """Another locator's ticks, thinned whenever the axis is drawn too short for their labels."""

    def __init__(self, locator: ticker.Locator) -> None:
        self._locator = locator

    def __call__(self) -> Any:
        axis: Any = self.axis
        (low, high), ticks = sorted(axis.get_view_interval()), np.array(self._locator())
        ticks = ticks[(ticks >= low) & (ticks <= high)]
        places, ends = (axis.get_transform().transform(each) for each in (ticks, [low, high]))
        inches = places / np.ptp(ends) * axis.axes.bbox.width / axis.figure.dpi
        halves = np.array([0.045 * len(number(float(each), 4)) + 0.04 for each in ticks])
        for step in range(1, len(ticks)):
            kept = slice((len(ticks) - 1) % step, None, step)
            if (np.diff(inches[kept]) > halves[kept][1:] + halves[kept][:-1]).all():
                return ticks[kept]
        return ticks[-1:]

    def nonsingular(self, low: float, high: float) -> tuple[float, float]:
        return self._locator.nonsingular(low, high)


def plain_numbers(axis: Any, log: bool = False) -> None:
    """Ticks such as 750,000. A log axis gets round ones, however little it spans."""
    if log:
        low, high = sorted(axis.get_view_interval())
        decades = np.log10(high) - np.log10(low)
        steps = (1, 2, 5) if decades < 1.8 else (1, 3) if decades < 2.8 else (1,)
        wide = ticker.LogLocator(subs=steps, numticks=6)
        axis.set_major_locator(
            ticker.MaxNLocator(6, steps=[1, 2, 5, 10]) if decades < 0.7 else wide
        )
        axis.set_minor_locator(ticker.NullLocator())
    elif axis.get_scale() == "logit":
        axis.set_ticks(spaced(axis, _CHANCES))
        axis.set_minor_locator(ticker.NullLocator())
    else:
        axis.set_major_locator(ticker.MaxNLocator(5))
    if axis.axis_name == "x":
        axis.set_major_locator(_Roomy(axis.get_major_locator()))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number(float(value), 4)))


def mark_undefined(ax: Axes, x: Any, y: Any, defined: Any, colour: str, below: bool) -> None:
    """Rings each coverage that rests on only some of the trials, and writes their share."""
    for across, up, share in zip(x, y, defined, strict=True):
        if not (0 < share < ALL_DEFINED and np.isfinite(across + up)):
            continue
        label = "" if UNDEFINED in ax.get_legend_handles_labels()[1] else UNDEFINED
        ax.plot(across, up, "o", color="0.35", markersize=13, fillstyle="none", label=label)
        # Methods often meet at a coverage of 1, and their shares are then listed downwards.
        marked = (each.xy for each in ax.texts if isinstance(each, Annotation))
        line = sum(np.allclose(each, (across, up), rtol=0.02, atol=0) for each in marked)
        ax.annotate(
            f"{share:.0%}" if share >= 0.005 else "<1%",
            (across, up),
            (0, -16 - 9 * line) if below else (-9, -3),
            textcoords="offset points",
            horizontalalignment="center" if below else "right",
            color=colour,
            fontsize=8,
        )


def spaced(axis: Any, ticks: Array, most: int = 7) -> Array:
    """Those in view that keep their distance. The earlier of two that are too close stays."""
    places, ends = (axis.get_transform().transform(e) for e in (ticks, axis.get_view_interval()))
    kept: list[int] = []
    for index in np.flatnonzero((places >= ends.min()) & (places <= ends.max())).tolist():
        if (np.abs(places[kept] - places[index]) > np.ptp(ends) / (most + 1)).all():
            kept.append(index)
    return np.sort(ticks[kept])


def legend(ax: Axes, title: str | None = None, entries: dict[str, Any] | None = None) -> Axes:
    """Beside the plot, where it hides nothing. `entries` are handles by label, if not its own."""
    handles, labels = ax.get_legend_handles_labels()
    if entries is not None:
        handles, labels = list(entries.values()), list(entries)
    crowded = sum(each.count("\n") + 1 for each in labels) > 16
    ax.legend(
        handles,
        labels,
        title=title,
        labelspacing=0.2 if crowded else 0.5,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize=7 if crowded else 9,
        title_fontsize=9,
        handlelength=3,
        alignment="left",
    )
    return ax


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
