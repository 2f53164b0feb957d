"""The plot of a comparison: each method's bound beside its real coverage."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..model.errors import DataError, NotEstimable
from ..model.notes import Kind, notes_in
from ..reporting.bounds import bears, bounded_ends, statement_title
from ..reporting.text import number
from .axes import (
    UNDEFINED,
    axes_or_new,
    literal,
    mark_undefined,
    plain_numbers,
    requirement_line,
    with_unit,
)

_HOLDS: dict[str, Any] = {"color": "#0072B2", "marker": "o", "label": "keeps its level"}
_SHORT: dict[str, Any] = {
    "color": "#D55E00",
    "marker": "x",
    "markeredgewidth": 2,
    "label": "falls short",
}
_DOUBTFUL: dict[str, Any] = {"color": "#997700", "marker": "D", "label": "may fall short"}
_UNKNOWN: dict[str, Any] = {"color": "0.3", "marker": "s", "label": "coverage not simulated"}


def comparison_plot(
    table: pd.DataFrame, requirement: float | None, unit: str, ax: Axes | None
) -> Axes:
    if "paradigm" in table:  # auto's row bears the name of the method that it picked
        table = table.drop_duplicates(
            [c for c in table if c not in ("coverage", "mc_se", "defined", "note")]
        )
    if "paradigm" not in table or not table.method.is_unique:
        raise DataError("Give the table of fit.compare() for one target, level and row of newdata.")
    ends, first = bounded_ends(table.side), table.iloc[0]
    rows = table.dropna(subset=ends)
    if rows.empty:
        raise NotEstimable("No method gave a bound, so there is nothing to plot.")
    labels, places = [], []
    for paradigm, group in rows.groupby("paradigm", sort=False):
        labels.append(paradigm[0].upper() + paradigm[1:])
        places += [(index, len(labels) + k) for k, index in enumerate(group.index)]
        marks = np.where(group.note.apply(bears, kind=Kind.DEFAULT), " (default)", "")
        labels += map(literal, group.method + marks)
    rows = rows.assign(y=pd.Series(dict(places)))
    ax = axes_or_new(ax, (8.0, 1.7 + 0.2 * len(labels)))
    beside = _panel_beside(ax) if rows.coverage.notna().any() else None
    for y in rows.y[rows.note.apply(bears, kind=Kind.DEFAULT)]:
        for panel in [ax, beside] if beside else [ax]:
            panel.axhspan(y - 0.5, y + 0.5, color="#F0E442", alpha=0.35, linewidth=0, zorder=0)
    drawn = rows[ends].where(np.isfinite(rows[ends]) & (rows[ends] != 0))
    short = rows.note.apply(bears, kind=Kind.FALLS_SHORT)
    # A note says "falls short" only at three simulation errors, and a bar spans two.
    reaches = rows.coverage + 2 * rows.mc_se >= rows.level
    for style, chosen in (
        (_HOLDS, ~short & reaches),
        (_DOUBTFUL, ~short & ~reaches & rows.coverage.notna()),
        (_SHORT, short),
        (_UNKNOWN, rows.coverage.isna()),
    ):
        if chosen.any():
            for extra in ax.plot(drawn[chosen], rows.y[chosen], linestyle="", **style)[1:]:
                extra.set_label("")
            if beside:
                beside.errorbar(
                    rows.coverage[chosen],
                    rows.y[chosen],
                    xerr=2 * rows.mc_se[chosen],
                    linestyle="",
                    **style,
                )
                shares = rows.defined[chosen]
                mark_undefined(
                    beside,
                    rows.coverage[chosen],
                    rows.y[chosen],
                    shares,
                    style["color"],
                    below=False,
                )
    if len(ends) == 2:
        ax.hlines(rows.y, drawn.lower, drawn.upper, color="0.6", linewidth=1, zorder=1)
    unbounded = drawn.isna().all(axis=1)
    for y, values in zip(rows.y[unbounded], rows[ends][unbounded].values, strict=True):
        note = f"no bound ({', '.join(number(float(each)) for each in values)})"
        ax.text(
            0.01, y, note, transform=ax.get_yaxis_transform(), va="center", fontsize=8, color="0.35"
        )
    requirement_line(ax.axvline, requirement)
    ax.set_yticks(range(len(labels)), labels, fontsize=9)
    for place, label in enumerate(ax.get_yticklabels()):
        label.set_fontweight("normal" if place in set(rows.y) else "bold")
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(len(labels) - 0.4, -0.6), xlabel=with_unit(first.target, unit))
    ax.set_title(literal(statement_title((first.target, first.level, first.side), [])), fontsize=11)
    plain_numbers(ax.xaxis)
    notes = (note for each in rows.note for note in notes_in(each))
    priors = dict.fromkeys(str(note) for note in notes if note.kind is Kind.PRIOR)
    # A fixed distance below the axis label, whatever the plot's height.
    handles, names = ax.get_legend_handles_labels()
    if beside and UNDEFINED in (others := beside.get_legend_handles_labels())[1]:
        handles.append(others[0][others[1].index(UNDEFINED)])
        names.append(UNDEFINED)
    ax.legend(
        handles,
        names,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        borderaxespad=0,
        borderpad=0,
        ncols=4,
        frameon=False,
        fontsize=9,
        title="\n\n"
        + "\n" * bool(priors)
        + "".join(f"\nBayesian {literal(each)}" for each in priors),
        title_fontsize=9,
        alignment="left",
    )
    if beside:
        _coverage_panel(beside, first.level)
    return ax


def _panel_beside(ax: Axes) -> Axes:
    """A second panel that takes over part of the Axes' room."""
    if (place := ax.get_subplotspec()) is None:
        return ax.inset_axes((1.05, 0, 0.5, 1), sharey=ax)
    halves = place.subgridspec(1, 2, width_ratios=(5, 3))
    ax.set_subplotspec(halves[0])
    return ax.figure.add_subplot(halves[1], sharey=ax)


def _coverage_panel(ax: Axes, level: float) -> None:
    axes_or_new(ax).axvline(level, color="0.25", linewidth=1.2)
    ax.margins(x=0.2 if ax.texts else 0.05)
    ax.tick_params(axis="y", length=0, labelleft=False)
    ax.set_xlabel("Share of tests where it holds")
    ax.set_title(f"Real coverage (line: {level:g})", fontsize=11)
