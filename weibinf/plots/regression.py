"""Life against stress, and residuals against the fit."""

import textwrap
from collections.abc import Mapping
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from ..analysis.bounds.rows import bound_row
from ..formula.requests import requests_of
from ..methods.registry import resolve_methods
from ..model.arrays import Array, quiet
from ..model.errors import DataError, NotEstimable, is_number, warn
from ..model.families import Family
from ..model.samples import Samples
from ..model.targets import Estimand, Quantile, Trait
from ..reporting.text import number, percent
from .axes import (
    axes_or_new,
    legend,
    literal,
    plain_numbers,
    requirement_line,
    spaced,
    styles,
    with_unit,
)
from .call import PlotCall

_MOST_ROWS = 3000
_STEPS = 41
_MOST_LEVELS = 12
_MOST_COUNTED = 12  # marks of suspensions


class Units(NamedTuple):
    """Rows of data at their places `x`. Each life lies between `low` and `high`, or at both."""

    x: Array
    low: Array
    high: Array
    weight: Array


def life_stress_plot(call: PlotCall, ax: Any) -> Any:
    """The stress is the first numeric covariate, and the others are held at newdata's values."""
    covariates, at = call.dataset.covariates, call.required_point()
    stress, use = (
        _stress(call),
        {} if call.newdata is None else call.request("median").covariates,
    )
    if call.newdata is None and len(covariates.columns) > 1:
        raise DataError(f"Give newdata, at whose values all covariates but {stress} are held.")
    rows = _shown_rows(call.dataset.by_row)
    samples, seen = call.dataset.by_row.take_rows(rows), covariates[stress].iloc[rows]

    def estimands(values: Any, target: Any) -> list[Estimand]:
        held = pd.DataFrame(
            {name: [value] * len(values) for name, value in use.items()} | {stress: list(values)}
        )
        requests = requests_of(target, held, call.dataset.predictors, call.problem.model)
        return [each.estimand for each in requests]

    def log_lives(values: Any, target: Any) -> Array:
        return np.array([each.value(at)[0] for each in estimands(values, target)])

    tested = seen.drop_duplicates().tolist()
    target = estimands(tested[:1], call.target)[0]
    if not target.has(Trait.IN_Y | Trait.FIXED | Trait.SMOOTH):
        raise DataError(
            f"This plot takes a life as its target, such as B10, not {target.target.label}."
        )
    marked = list(dict.fromkeys(([use[stress]] if stress in use else []) + tested))
    if _is_numeric(call, stress):
        line = np.linspace(min(marked), max(marked), _STEPS)
        line, marked = np.union1d(line, marked), _ticks(marked)
        places = _axis(call, line, np.array([each.row for each in estimands(line, "scale")]))
    else:
        line = np.array(
            sorted(marked, key=lambda v: (0, v) if is_number(v) else (1, str(v))), object
        )
        places = np.arange(len(line), dtype=float)
    x = dict(zip(line.tolist(), places.tolist(), strict=True))
    with quiet():
        mu, sigma = at.by_row(samples.design)
        scales = [each.location_scale(at) for each in estimands(tested, "scale")]
        new_mu, new_sigma = np.array(scales)[pd.Index(tested).get_indexer(seen)].transpose(1, 0, 2)
        beyond = target.family.given(at.further).transform
        ends = (
            new_mu + new_sigma * (beyond.converted(e, samples.transform) - mu) / sigma
            for e in _ends(samples)
        )
        low, high = (
            np.where(np.isfinite(times), beyond.time(times), samples.transform.time(end))[:, 0]
            for times, end in zip(ends, _ends(samples), strict=True)
        )
        lives = {f"fitted {target.target.label}": target.natural(log_lives(line, call.target))}
        if target.target != Quantile(0.5):
            lives["fitted median"] = target.natural(log_lives(line, "median"))
    ticks = {float(x[v] if v in x else np.interp(v, line, places)): number(v, 4) for v in marked}
    bounds = (x[use[stress]], _bounds(call)) if stress in use else (0.0, {})
    labels = literal(stress), with_unit("Life", call.unit)
    units = Units(np.array([x[each] for each in seen.tolist()]), low, high, samples.count[:, 0])
    ax = _draw_life_stress(units, ticks, (places, lives), bounds, labels, target.edges[0], ax)
    requirement_line(ax.axhline, call.requirement)
    title = f"Life against {stress}"
    if bounds[1]:
        title += f", with the {percent(call.statement.level)} {call.statement.side} bound"
        title += f" on {target.target.label} at {call.condition}"
    ax.set_title(textwrap.fill(literal(title), 48), fontsize=11)
    moved = (
        "Units are moved to the\nother covariates' values" if len(covariates.columns) > 1 else None
    )
    return legend(ax, moved)


def _is_numeric(call: PlotCall, name: Any) -> bool:
    return (
        name not in call.dataset.predictors.factor_columns
        and call.dataset.covariates[name].dtype.kind in "fiu"
    )


def _stress(call: PlotCall) -> Any:
    covariates = call.dataset.covariates
    numeric = [name for name in covariates if _is_numeric(call, name)]
    few = [name for name in covariates if covariates[name].nunique() <= _MOST_LEVELS]
    if not numeric + few:
        raise NotEstimable(
            "This plot needs a covariate among the table's columns: a number, or a factor of up "
            f"to {_MOST_LEVELS} levels."
        )
    return (numeric + few)[0]


def _ticks(values: list[Any]) -> list[Any]:
    """The stresses themselves, or round ones where they are many."""
    if len(values) <= _MOST_LEVELS:
        return values
    step = 10 ** np.floor(np.log10(np.ptp(values) / 2))
    steps = np.arange(np.ceil(min(values) / step), np.floor(max(values) / step) + 1)
    return (step * steps[np.argsort(steps % 5 > 0, kind="stable")] + 0.0).tolist()


def _axis(call: PlotCall, stress: Array, rows: Array) -> Array:
    """The stress as the formula transforms it, such as 1 / temperature. `rows` are the design's.

    Only a term with one column counts, and the stress itself comes first, so a curve stays curved.
    """
    predictors = call.dataset.predictors
    terms = list(compress(predictors.term_of_column, predictors.active))
    candidates = []
    for term, column in zip(terms, rows.T, strict=False):
        rising = column * np.sign(column[-1] - column[0])
        if terms.count(term) == 1 and (np.diff(rising) > 0).all():
            candidates.append(rising)
    is_linear = any(np.corrcoef(each, stress)[0, 1] > 1 - 1e-12 for each in candidates)
    return stress if is_linear or not candidates else candidates[0]


def _bounds(call: PlotCall) -> dict[str, Array]:
    bounds, request = {}, call.request(call.target)
    for method in resolve_methods(call.methods or "auto"):
        if (row := bound_row(method, call.problem, request, call.statement)).refusal:
            warn(f"{method.label} has no bound: {row.reason}.")
        else:
            bounds[f"bound by {row.method.label}"] = np.array(row.ends)
    return bounds


def residuals_plot(call: PlotCall, ax: Any) -> Any:
    """Against the fitted scale, or against the row where all units share that."""
    rows = _shown_rows(call.dataset.by_row)
    samples = call.dataset.by_row.take_rows(rows)
    at, family = call.required_point(), call.problem.model.family
    (mu, sigma), beyond = at.by_row(samples.design), family.given(at.further).transform
    low, high = (
        ((beyond.converted(e, samples.transform) - mu) / sigma)[:, 0] for e in _ends(samples)
    )
    by_row = not np.ptp(mu)
    x, label = samples.transform.time(mu[:, 0]), with_unit("Fitted scale", call.unit)
    if by_row:
        x, label = rows + 1, "Row of the data"
    ax = _draw_residuals(family, Units(x, low, high, samples.count[:, 0]), label, by_row, ax)
    part = f", for {len(rows):,} of the rows" * (len(rows) < call.dataset.by_row.rows)
    ax.set_title(f"Residuals{part}", fontsize=11)
    return legend(ax)


def _shown_rows(samples: Samples) -> Array:
    """Failures and suspensions are thinned apart, so that rare failures stay."""
    failed = samples.failed[:, 0] > 0
    kinds = (np.flatnonzero(each) for each in (failed, ~failed))
    return np.sort(np.concatenate([each[:: 1 + len(each) // _MOST_ROWS] for each in kinds]))


def _ends(samples: Samples) -> tuple[Array, Array]:
    """The values of y between which each row's life lies."""
    failed = samples.failed > 0
    start = samples.y if samples.y_start is None else samples.y_start
    return np.where(failed, start, samples.y), np.where(failed, samples.y, np.inf)


def _draw_life_stress(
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


def _draw_residuals(
    family: Family, units: Units, label: str, by_row: bool, ax: Axes | None
) -> Axes:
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


def _draw(ax: Axes, units: Units, bottom: float) -> None:
    """`bottom` is the `low` of a unit that was never seen running."""
    x, low, high, weight = units
    suspended, early = np.isinf(high), low == bottom
    between = ~suspended & ~early & (low < high)
    hollow: dict[str, Any] = {"markerfacecolor": "white"}
    for label, rows, y, style in (
        ("failures", low == high, high, {"marker": "o"}),
        ("failed within the bar", between, high, hollow | {"marker": "o"}),
        ("found failed", early, high, hollow | {"marker": "v"}),
        ("suspensions", suspended, low, hollow | {"marker": "^"}),
    ):
        if rows.any():
            ax.plot(x[rows], y[rows], "k", linestyle="", ms=4.5, zorder=3, label=label, **style)
    ax.vlines(x[between], low[between], high[between], "k", linewidth=1, zorder=2.5)
    places, row = np.unique([x[suspended], low[suspended]], axis=1, return_inverse=True)
    counts = np.bincount(row.ravel(), weight[suspended], places.shape[1])
    for place, count in zip(places.T, counts, strict=True) if len(counts) <= _MOST_COUNTED else ():
        if count > 1:
            ax.annotate(
                f"{count:,.6g}", place, (5, 2), textcoords="offset points", fontsize=8, color="0.25"
            )
