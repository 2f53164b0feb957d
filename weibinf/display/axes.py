"""What all plots share. Series differ in dash and marker as well as colour, for greyscale."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from ..model.arrays import Array
from .text import number, printable

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#882255", "#997700", "#332288")
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 3)))
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
_SMALL = np.outer([1, 5, 2, 3], 10.0 ** -np.arange(1, 13))
# Round chances, the roundest first.
_CHANCES = np.append(0.5, np.stack([_SMALL, 1 - _SMALL], axis=-1))


def styles() -> Any:
    series = zip(cycle(_COLOURS), cycle(_DASHES), cycle(_MARKERS))
    return (
        {"color": colour, "linestyle": dash, "marker": marker} for colour, dash, marker in series
    )


def literal(text: Any) -> str:
    """Users' text, safe from Matplotlib's reading of $...$ as mathematics."""
    return printable(text).replace("$", r"\$")


def with_unit(name: str, unit: str) -> str:
    if name.startswith(("R(", "F(", "failures(")) or name.endswith(("shape", "sigma", " ratio")):
        return literal(name)
    return literal(f"{name} ({'1 / ' * name.startswith('h(')}{unit or 'unit of the data'})")


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (7.0, 4.6)) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def plain_numbers(axis: Any, log: bool = False) -> None:
    """Ticks such as 750,000. A log axis gets round ones, however little it spans."""
    if log:
        low, high = sorted(axis.get_view_interval())
        decades = np.log10(high / low)
        steps = (1, 2, 5) if decades < 2.5 else (1,)
        wide = ticker.LogLocator(subs=steps, numticks=8)
        axis.set_major_locator(ticker.MaxNLocator(5) if decades < 0.8 else wide)
        axis.set_minor_locator(ticker.NullLocator())
    elif axis.get_scale() == "logit":
        axis.set_ticks(spaced(axis, _CHANCES))
        axis.set_minor_locator(ticker.NullLocator())
    else:
        axis.set_major_locator(ticker.MaxNLocator(5))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number(float(value), 4)))


def spaced(axis: Any, ticks: Array, most: int = 7) -> Array:
    """Those in view that keep their distance. The earlier of two that are too close stays."""
    places, ends = (axis.get_transform().transform(e) for e in (ticks, axis.get_view_interval()))
    kept: list[int] = []
    for index in np.flatnonzero((places >= ends.min()) & (places <= ends.max())).tolist():
        if (np.abs(places[kept] - places[index]) > np.ptp(ends) / (most + 1)).all():
            kept.append(index)
    return np.sort(ticks[kept])


def legend(ax: Axes, title: str | None = None) -> Axes:
    """Beside the plot, where it hides nothing."""
    ax.legend(
        title=title,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize=9,
        title_fontsize=9,
        handlelength=3,
        alignment="left",
    )
    return ax
