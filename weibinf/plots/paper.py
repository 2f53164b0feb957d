"""Probability paper, and what is drawn on it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes

from ..model.arrays import Array
from ..model.families import WEIBULL, Family
from ..reporting.text import number
from .axes import axes_or_new, literal, plain_numbers, spaced, styles, with_unit

_FURTHEST = 1e30  # a bound beyond this claims nothing, and would overflow the axis
# Round shares, the roundest first.
_SHARES = np.concatenate(
    [
        10.0 ** -np.arange(1, 13),
        [0.5, 0.9, 0.99, 0.999, 0.9999, 0.3, 0.7],
        np.outer([3, 5, 2], 10.0 ** -np.arange(2, 13)).ravel(),
        [0.2, 0.8, 0.95],
    ]
)
_BLACK: dict[str, Any] = {"color": "black", "marker": "o"}


class Points(NamedTuple):
    """Plotting positions. Each stands for `units` that failed in (start, time], or at both."""

    time: Array
    share: Array
    start: Array
    units: Array


class Marks(NamedTuple):
    """Units that have no plotting position."""

    time: Array
    units: Array


class Band(NamedTuple):
    """Its two sides, as rows."""

    times: Array
    shares: Array | None = None  # by default the paper's


class Paper:
    """Draws on one Axes, and at the end frames what was drawn."""

    def __init__(self, family: Family, shares: Array, ax: Axes | None) -> None:
        """Lines hold a time for each of the `shares` failed, whose ends are the paper's."""
        self.family, self.shares, self.ax = family, shares, axes_or_new(ax)
        self._seen: list[Array] = []
        self._lines: list[Array] = []
        self._marks: list[tuple[Marks, float]] = []
        self._has_points = False
        self._is_log, self._earliest = family.transform.is_log, family.transform.earliest

    def points(self, points: Points, label: str = "failures", style: Any = None) -> None:
        """With a `style` they are one of several groups, which has its own entry in the legend."""
        ax = self.ax
        look: dict[str, Any] = {name: (style or _BLACK)[name] for name in _BLACK}
        height, exact = self.family.quantile(points.share), points.start == points.time
        has_start = points.start > self._earliest
        self._seen += [points.time, points.start[has_start]]
        self._has_points |= bool(points.time.size)
        if exact.any():
            size = 5 if len(height) < 100 else 3
            name = None if style else label
            ax.plot(points.time[exact], height[exact], **look, ls="", ms=size, zorder=3, label=name)
        if not exact.all():
            between = ~exact
            far = 1e-300 if self._is_log else points.time.min() - 1e3 * (np.ptp(points.time) + 1)
            start = np.where(has_start, points.start, far)
            ax.hlines(
                height[between],
                start[between],
                points.time[between],
                look["color"],
                lw=1.2,
                zorder=3,
            )
            ax.plot(
                points.time[between], height[between], **look, mfc="white", ls="", ms=5, zorder=3
            )
            name = label.replace("failures", "failed within the bar", 1)
            self._key(name, marker="o", markerfacecolor="white", lw=1.2)
        self._ties(Points(*(each[exact] for each in points)), look["color"], counted=not style)

    def _ties(self, points: Points, colour: str, counted: bool) -> None:
        times, first, sizes = np.unique(points.time, return_index=True, return_counts=True)
        counts = np.add.reduceat(points.units, first)
        if not (tied := counts > 1).any():
            return
        low, high = (
            self.family.quantile(points.share[e[tied]]) for e in (first, first + sizes - 1)
        )
        if (high > low).any():
            self.ax.vlines(times[tied], low, high, colour, lw=2, zorder=3)
            self._key("tied failures", marker="|", ms=11, markeredgewidth=2, ls="")
        # A short stack of points can be counted by eye.
        written, room = [-np.inf], 0.05 * np.ptp(self.family.quantile(self.shares))
        for time, height, count, size in zip(
            times[tied], (low + high) / 2, counts[tied], sizes[tied], strict=True
        ):
            if counted and (size == 1 or size > 3) and height - written[-1] > room:
                self._note(f"×{count:,.6g}", (time, height), (5, -4), ha="left", va="top")
                written.append(height)

    def _key(self, label: str, **style: Any) -> None:
        if label not in self.ax.get_legend_handles_labels()[1]:
            self.ax.plot([], [], color="black", label=label, **style)

    def _note(self, text: str, place: Any, offset: Any, **options: Any) -> None:
        style: dict[str, Any] = {"fontsize": 8, "color": "0.25", "textcoords": "offset points"}
        style["path_effects"] = [patheffects.withStroke(linewidth=2.5, foreground="white")]
        self.ax.annotate(text, place, offset, **style, **options).set_in_layout(False)

    def marks(self, marks: Marks, label: str, top: bool = False) -> None:
        """Along an edge, larger where they are more."""
        if not marks.time.size:
            return
        self._seen.append(marks.time)
        self._marks.append((marks, height := 0.975 if top else 0.025))
        style: dict[str, Any] = {"transform": self.ax.get_xaxis_transform(), "zorder": 3}
        style["marker"] = "<" if top else ">"
        self.ax.plot(
            marks.time, 0 * marks.time + height, "k", ls="", ms=5, mfc="white", label=label, **style
        )
        if (many := marks.units > 1).any():
            area = (5 + 1.5 * np.log10(marks.units[many]).clip(max=4)) ** 2
            self.ax.scatter(
                marks.time[many], 0 * area + height, area, "0.75", edgecolors="k", **style
            )

    def line(
        self, times: Array, label: str | None, shares: Array | None = None, **style: Any
    ) -> None:
        """A row of `times` for each line, at these `shares` or else at the paper's.

        The shares can have a row for each line too.
        """
        shares = self.shares if shares is None else shares
        times = np.atleast_2d(
            np.where((times > self._earliest) & np.isfinite(times), times, np.nan)
        )
        if np.isfinite(times).any():
            solid: dict[str, Any] = style | {"marker": ""}
            drawn = self.ax.plot(times.T, self.family.quantile(shares).T, **solid)
            drawn[0].set_label(label and literal(label))
            self._lines.append(times.ravel())

    def bands(self, bands: Mapping[str, Band]) -> None:
        for (name, band), style in zip(bands.items(), styles(), strict=False):
            self.line(band.times, name, band.shares, **style, linewidth=1.3)

    def frame(self, unit: str, also: Sequence[float] = ()) -> Axes:
        """The data and the times in `also` are in view, and lines that do not stray far."""
        low, high = self._log_span(also) if self._is_log else self._span(also)
        rule_paper(self.ax, self.family, (low, high), (self.shares[0], self.shares[-1]), unit)
        for marks, height in self._marks:
            self._count(marks, height)
        return self.ax

    def _log_span(self, also: Sequence[float]) -> tuple[float, float]:
        wanted = [each for each in also if 1 / _FURTHEST < each < _FURTHEST]
        seen = np.concatenate([*self._seen, wanted])
        everything = np.concatenate([seen, *self._lines])
        reach = max((seen.max() / seen.min()) ** 0.2, 4 if self._has_points else 30)
        low = max(np.nanmin(everything), seen.min() / reach)
        high = min(np.nanmax(everything), seen.max() * reach)
        if not self._has_points and high < 10 * low:
            return high / 8, 1.25 * high
        return low, high

    def _span(self, also: Sequence[float]) -> tuple[float, float]:
        seen = np.concatenate([*self._seen, [each for each in also if abs(each) < _FURTHEST]])
        everything = np.concatenate([seen, *self._lines])
        reach = 0.6 * (np.ptp(seen) or abs(seen[0]) or 1.0)
        return max(np.nanmin(everything), seen.min() - reach), min(
            np.nanmax(everything), seen.max() + reach
        )

    def _count(self, marks: Marks, height: float) -> None:
        """Writes the largest counts, as far as there is room."""
        to_y = self.family.transform.y
        low, high = to_y(self.ax.get_xlim())
        taken: list[tuple[float, float]] = []
        for index in np.argsort(-marks.units, kind="stable")[:40]:
            text, place = number(round(marks.units[index].item(), 1)), to_y(marks.time[index])
            place, half = (place - low) / (high - low), 0.016 * len(text) + 0.008
            if marks.units[index] > 1 and all(abs(place - x) > half + h for x, h in taken):
                inside, top = float(np.clip(place, half, 1 - half)), height > 0.5
                taken.append((inside, half))
                side = {"ha": "center", "va": "top" if top else "bottom"}
                self._note(
                    text, (inside, height), (0, -7 if top else 6), xycoords="axes fraction", **side
                )


def rule_paper(
    ax: Axes, family: Family, times: tuple[float, float], shares: tuple[float, float], unit: str
) -> None:
    """The axes of the family's probability paper, over these times and shares failed."""
    transform = family.transform
    ends = transform.y(np.array(times))
    margin = 0.04 * (max(np.ptp(ends), np.log(1.5)) if transform.is_log else transform.unit(ends))
    ax.set_xscale("log" if transform.is_log else "linear")
    ax.set_xlim(*transform.time(ends + margin * np.array([-1, 1])))
    ax.set_ylim(*family.quantile(np.array(shares)))
    places = family.quantile(_SHARES)
    ticks = spaced(ax.yaxis, places, most=14)
    percents = [100 * _SHARES[places == each][0] for each in ticks]
    ax.set_yticks(ticks, [f"{each:.10f}".rstrip("0").rstrip(".") for each in percents])
    ax.set(
        xlabel=with_unit("Time", unit), ylabel=f"Failed (%), on {family.name.capitalize()} paper"
    )
    plain_numbers(ax.xaxis, log=transform.is_log)


def mark_modes(
    ax: Axes,
    points: Points,
    by_mode: Mapping[str, Array],
    shares: Array,
    lines: Mapping[str, Array],
) -> None:
    """On Weibull paper: each mode's points in its style, and its times for the `shares`."""
    for line in list(ax.lines):
        if line.get_label() == "failures":
            line.remove()
    for (name, times), style in zip(lines.items(), styles(skip=1), strict=False):
        ax.plot(times, WEIBULL.quantile(shares), **style | {"marker": ""}, linewidth=1.1)
        height, alone = WEIBULL.quantile(points.share[by_mode[name]]), style | {"linestyle": ""}
        ax.plot(points.time[by_mode[name]], height, **alone, markersize=5, zorder=3)
        # A label that starts with an underscore would be left out of the legend.
        ax.plot([], [], **style, markersize=5, linewidth=1.1, label=literal(f" {name} alone"))
