"""Plots of a study: a line for each method, and a panel for each further factor."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..model.errors import DataError
from ..reporting.study import StudyView
from ..reporting.text import number
from .axes import (
    axes_or_new,
    legend,
    literal,
    mark_undefined,
    plain_numbers,
    requirement_line,
    styles,
    with_unit,
)

_MOST_PANELS = 36
_PANELS_IN_A_ROW = 3
_LENGTHS = {"time": "Test time", "failures": "Failures", "n": "Units"}
_PLAN_FACTORS = ("n", "failures", "time", "inspections")
_REFERENCE: dict[str, Any] = {"color": "0.8", "linewidth": 4, "zorder": 1}

Panels = list[tuple[Axes, pd.DataFrame]]


def usual_kind(view: StudyView) -> str:
    rows = view.rows
    if (
        "accepted" in rows
        and (rows.dropna(subset="accepted").groupby("question").true_value.nunique() > 1).any()
    ):
        return "power"
    if not rows.defined.any() and rows.estimated.any():
        return "estimates"
    if _length(rows):
        return "length"
    return "nominal" if rows.level.nunique() > 1 else "tightness"


def nominal_plot(view: StudyView, unit: str, ax: Axes | None) -> Axes:
    rows = view.rows
    panels = _panels(rows, [*_plan_factors(rows), "truth", "question", "side"], ax)
    span = [rows.level.min() - 0.02, min(rows.level.max() + 0.02, 1)]
    for panel, _ in panels:
        panel.plot(span, span, label="nominal", **_REFERENCE)
    label = "Level wanted" if "nominal_level" in rows else "Nominal level"
    return _coverage(view, panels, "level", label)


def length_plot(view: StudyView, unit: str, ax: Axes | None) -> Axes:
    rows = view.rows
    along = _length(rows) or (_lengths_known(rows)[0] if rows.plan.nunique() == 1 else "")
    if not along:
        raise DataError(
            "These plans differ in no time, number of failures or number of units that all of "
            "them have. Plot a study of one kind of plan, or plot 'tightness'."
        )
    factors = [*_plan_factors(rows, along), "truth", "question", "level", "side"]
    panels = _panels(rows, factors, ax)
    _mark_levels(panels)
    return _coverage(view, panels, along, _length_label(rows, along, factors, unit))


def tightness_plot(view: StudyView, unit: str, ax: Axes | None) -> Axes:
    rows = view.rows
    panels = _panels(rows, [*_plan_factors(rows), "truth", "question", "side"], ax)
    _mark_levels(panels)
    if (rows.side == "two-sided").all():
        first = _coverage(view, panels, "width", "Median width of the interval")
        for panel, panel_rows in panels:
            widths = panel_rows.width[np.isfinite(panel_rows.width) & (panel_rows.width > 0)]
            if panel_rows.by_ratio.all() and widths.max() > 8 * widths.min():
                panel.set_xscale("log")
                plain_numbers(panel.xaxis, log=True)
        return first
    return _coverage(view, panels, "median_ratio", "Median of bound / true value")


def power_plot(view: StudyView, unit: str, ax: Axes | None) -> Axes:
    rows = view.rows
    if "accepted" not in rows:
        raise DataError("A power curve needs a requirement as the target, such as 'B10 >= 200'.")
    rows = rows.dropna(subset=["accepted", "true_value"])
    if rows.empty:
        raise DataError(
            "Here each trial has a true value of its own, so there is no curve. The table has the "
            "chance of acceptance."
        )
    factors = [*_plan_factors(rows), "curve", "question", "level", "side"]
    panels = _panels(rows, factors, ax)
    for panel, panel_rows in panels:
        _lines(view, panel, panel_rows, "true_value", "accepted", "accepted_se")
        first, values = panel_rows.iloc[0], panel_rows.true_value
        risk = (1 - first.level) / (2 if first.side == "two-sided" else 1)
        panel.axhline(risk, label="customer's nominal risk", **_REFERENCE)
        requirement_line(panel.axvline, first.required)
        is_wide = values.min() > 0 and values.max() > 8 * values.min() and values.max() < np.inf
        panel.set(xscale="log" if is_wide else "linear", ylim=(-0.02, 1.02))
        panel.set_xlabel(f"True {with_unit(first.target, unit)}")
        plain_numbers(panel.xaxis, log=is_wide)
    return _finished(view, panels, "Chance of acceptance")


def estimates_plot(view: StudyView, unit: str, ax: Axes | None) -> Axes:
    rows = view.rows[view.rows.estimated > 0]
    rows = rows.drop_duplicates(["plan", "truth", "question", "method"])
    if rows.empty:
        raise DataError(
            "No method gave an estimate. One of your own needs estimate(sample, target)."
        )
    rows = pd.concat(
        [
            rows.assign(measure=name, error=rows[name], error_se=rows[f"{name}_se"])
            for name in ("bias", "rmse")
        ],
        ignore_index=True,
    )
    along = _length(rows)
    factors = ["measure", *_plan_factors(rows, along), "truth", "question"]
    panels = _panels(rows, factors, ax, own_y=["measure", "question"])
    for panel, panel_rows in panels:
        if along:
            _lines(view, panel, panel_rows, along, "error", "error_se")
            panel.set_xlabel(_length_label(rows, along, factors, unit))
        else:
            places = {name: place for place, name in enumerate(rows.method.unique())}
            _lines(
                view,
                panel,
                panel_rows.assign(x=panel_rows.method.map(places)),
                "x",
                "error",
                "error_se",
            )
            panel.set_xticks(range(len(places)), map(literal, places), rotation=30, ha="right")
            panel.set_xlim(-0.6, len(places) - 0.4)
        panel.axhline(0, color="0.6", linewidth=1.5, zorder=1)
        first = panel_rows.iloc[0]
        error = "ln(estimate / truth)" if first.by_ratio else "estimate - truth"
        panel.set_ylabel(f"{'Mean' if first.measure == 'bias' else 'RMS'} of {error}")
    return _finished(view, panels, "")


STUDY_PLOTS: dict[str, Callable[[StudyView, str, Axes | None], Axes]] = {
    "nominal": nominal_plot,
    "length": length_plot,
    "tightness": tightness_plot,
    "power": power_plot,
    "estimates": estimates_plot,
}


def _lengths_known(rows: pd.DataFrame) -> list[str]:
    """The measures of a test's length that all plans have."""
    known = [name for name in _LENGTHS if name in rows and rows[name].notna().all()]
    if "failures" in known and (rows.failures == rows.n).all():
        known.remove("failures")
    return known


def _length(rows: pd.DataFrame) -> str:
    """The first of them that varies, if any does."""
    return next((name for name in _lengths_known(rows) if rows[name].nunique() > 1), "")


def _plan_factors(rows: pd.DataFrame, along: str = "") -> list[str]:
    """Those that tell the plans apart, beside the one on the axis.

    One that only follows the axis is left out, or each of its panels would have a single point.
    """
    plans = rows.drop_duplicates("plan")
    factors = [name for name in _PLAN_FACTORS if name in plans and name != along]
    if along:
        factors = [name for name in factors if plans[name].nunique(dropna=False) < len(plans)]
    known = [*factors, along] if along else factors
    return ["plan"] if plans.duplicated(known).any() else factors


def _length_label(rows: pd.DataFrame, along: str, factors: Sequence[str], unit: str) -> str:
    label = with_unit(_LENGTHS[along], unit) if along == "time" else _LENGTHS[along]
    if along != "n" and not {"n", "plan"} & set(factors) and rows.n.nunique() > 1:
        units = rows.drop_duplicates("plan").sort_values(along).n
        label += f", with n = {', '.join(map(number, units.tolist()))}"
    return label


def _title(factor: str, value: Any) -> str:
    if factor in (*_PLAN_FACTORS, "level"):
        return "" if pd.isna(value) else f"{factor} = {number(float(value), 6)}"
    return str(value)


def _panels(
    rows: pd.DataFrame, factors: Sequence[str], ax: Axes | None, own_y: Sequence[str] = ()
) -> Panels:
    """The last factor that varies runs along a row of panels, if it fits into one.

    Panels share their y axis unless they differ in one of `own_y`.
    """
    varied = [name for name in factors if rows[name].nunique(dropna=False) > 1]
    if not varied:
        return [(axes_or_new(ax), rows)]
    order = [pd.factorize(rows[name], use_na_sentinel=False)[0] for name in varied]
    groups = [panel_rows for _, panel_rows in rows.groupby(order)]
    if len(groups) > _MOST_PANELS:
        raise DataError(
            f"This plot would have {len(groups)} panels, as {', '.join(varied)} vary. Plot a "
            "smaller study, or draw your own from its table."
        )
    columns = rows[varied[-1]].nunique(dropna=False)
    if columns > _PANELS_IN_A_ROW + 1 or len(groups) % columns:
        columns = min(_PANELS_IN_A_ROW, len(groups))
    lines = -(-len(groups) // columns)
    first = axes_or_new(ax, (2.2 + 3.1 * columns, 0.9 + 2.8 * lines))
    if (room := first.get_subplotspec()) is None:
        raise DataError("This plot has several panels, so ax= has to come from pyplot.subplots().")
    grid = room.subgridspec(lines, columns)
    first.set_subplotspec(grid[0])
    panels = []
    scales: dict[tuple[Any, ...], Axes] = {}
    for place, of_panel in enumerate(groups):
        panel, scale = first, tuple(of_panel[name].iloc[0] for name in own_y)
        if place:
            panel = first.figure.add_subplot(grid[place], sharey=scales.get(scale))
        scales.setdefault(scale, panel)
        title = ", ".join(filter(None, (_title(name, of_panel[name].iloc[0]) for name in varied)))
        axes_or_new(panel).set_title(literal(textwrap.fill(title, 36)), fontsize=9)
        panels.append((panel, of_panel))
    return panels


def _lines(view: StudyView, ax: Axes, rows: pd.DataFrame, x: str, y: str, error: str) -> None:
    """With bars of two simulation errors. A method has one style in all panels."""
    methods = view.rows.method.unique()
    # Markers shrink from the first to the last, so that one which coincides with another shows.
    markers = np.linspace(min(3 + 1.3 * len(methods), 9), 4.3, len(methods))
    for name, style, size in zip(methods, styles(), markers, strict=False):
        if not (method_rows := rows[rows.method == name].sort_values(x)).empty:
            sizes = {"markersize": size, "linewidth": 1.2, "label": literal(name)}
            across = 2 * method_rows[f"{x}_se"] if f"{x}_se" in method_rows else None
            ax.errorbar(
                method_rows[x], method_rows[y], 2 * method_rows[error], across, **style | sizes
            )
            if y == "coverage":
                mark_undefined(
                    ax,
                    method_rows[x],
                    method_rows[y],
                    method_rows.defined,
                    style["color"],
                    below=True,
                )
    if x in ("n", "failures"):
        ax.locator_params("x", integer=True)


def _mark_levels(panels: Panels) -> None:
    for panel, rows in panels:
        for place, level in enumerate(rows.level.unique()):
            panel.axhline(level, label=None if place else "nominal", **_REFERENCE)


def _coverage(view: StudyView, panels: Panels, x: str, label: str) -> Axes:
    for panel, rows in panels:
        _lines(view, panel, rows, x, "coverage", "mc_se")
        panel.set_xlabel(label)
    targets = view.rows.target.unique()
    of = f" of the bound on {targets[0]}" if len(targets) == len(panels) == 1 else ""
    return _finished(view, panels, literal(f"Real coverage{of}"))


def _finished(view: StudyView, panels: Panels, y_label: str) -> Axes:
    """One legend serves all panels, and says what they share."""
    axes, rows = [panel for panel, _ in panels], view.rows
    entries: dict[str, Any] = {}
    last_of_first_line = axes[0]
    for panel in axes:
        handles, labels = panel.get_legend_handles_labels()
        if len(axes) > 1 and "required" in rows and rows.required.nunique() > 1:
            labels = ["required" if each.startswith("required") else each for each in labels]
        entries |= dict(zip(labels, handles, strict=True))
        place = panel.get_subplotspec() if len(axes) > 1 else None
        if y_label and (place is None or place.is_first_col()):
            panel.set_ylabel(y_label)
        if place is not None and place.is_first_row():
            last_of_first_line = panel
    shared = [
        f"{name}: {rows[column].iloc[0]}"
        for name, column in (("Target", "question"), ("Truth", "truth"), ("Assumed", "model"))
        if rows[column].nunique() == 1
    ]
    shared += ["At equal real coverage"] if "nominal_level" in rows else []
    shared += [f"Bayesian prior: {each}" for each in view.priors]
    title = literal("\n".join(textwrap.fill(each, 26) for each in shared))
    legend(last_of_first_line, title, entries)
    return axes[0]
