"""Life against stress, and residuals against the fit."""

import textwrap
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.bounds.rows import bound_row
from ..formula.requests import requests_of
from ..methods.registry import resolve_methods
from ..model.arrays import Array, quiet
from ..model.errors import DataError, NotEstimable, is_number, warn
from ..model.samples import Samples
from ..model.targets import Estimand, Quantile, Trait
from ..reporting.text import number, percent
from . import regression_plots
from .asked import Asked
from .axes import legend, literal, with_unit
from .life_plots import requirement_line
from .regression_plots import Units

_MOST_ROWS = 3000
_STEPS = 41
_MOST_LEVELS = 12


def life_stress_plot(asked: Asked, ax: Any) -> Any:
    """The stress is the first numeric covariate, and the others are held at newdata's values."""
    covariates, at = asked.dataset.covariates, asked.required_point()
    stress, use = (
        _stress(asked),
        {} if asked.newdata is None else asked.request("median").covariates,
    )
    if asked.newdata is None and len(covariates.columns) > 1:
        raise DataError(f"Give newdata, at whose values all covariates but {stress} are held.")
    rows = _shown_rows(asked.dataset.by_row)
    samples, seen = asked.dataset.by_row.take_rows(rows), covariates[stress].iloc[rows]

    def estimands(values: Any, target: Any) -> list[Estimand]:
        held = pd.DataFrame(
            {name: [value] * len(values) for name, value in use.items()} | {stress: list(values)}
        )
        found = requests_of(target, held, asked.dataset.predictors, asked.problem.model)
        return [each.estimand for each in found]

    def log_lives(values: Any, target: Any) -> Array:
        return np.array([each.value(at)[0] for each in estimands(values, target)])

    tested = seen.drop_duplicates().tolist()
    target = estimands(tested[:1], asked.target)[0]
    if not target.has(Trait.IN_LOG_TIME | Trait.FIXED | Trait.SMOOTH):
        raise DataError(
            f"This plot takes a life as its target, such as B10, not {target.target.label}."
        )
    marked = list(dict.fromkeys(([use[stress]] if stress in use else []) + tested))
    if _is_numeric(asked, stress):
        line = np.linspace(min(marked), max(marked), _STEPS)
        line, marked = np.union1d(line, marked), _ticks(marked)
        places = _axis(asked, line, np.array([each.row for each in estimands(line, "scale")]))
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
        beyond = target.family.given(at.third).transform
        ends = (
            new_mu + new_sigma * (beyond.converted(e, samples.transform) - mu) / sigma
            for e in _ends(samples)
        )
        low, high = (
            np.where(np.isfinite(own), beyond.time(own), samples.transform.time(end))[:, 0]
            for own, end in zip(ends, _ends(samples), strict=True)
        )
        lives = {f"fitted {target.target.label}": target.natural(log_lives(line, asked.target))}
        if target.target != Quantile(0.5):
            lives["fitted median"] = target.natural(log_lives(line, "median"))
    ticks = {float(x[v] if v in x else np.interp(v, line, places)): number(v, 4) for v in marked}
    bounds = (x[use[stress]], _bounds(asked)) if stress in use else (0.0, {})
    labels = literal(stress), with_unit("Life", asked.unit)
    units = Units(np.array([x[each] for each in seen.tolist()]), low, high, samples.count[:, 0])
    ax = regression_plots.life_stress_plot(
        units, ticks, (places, lives), bounds, labels, target.edges[0], ax
    )
    requirement_line(ax.axhline, asked.requirement)
    title = f"Life against {stress}"
    if bounds[1]:
        title += f", with the {percent(asked.statement.level)} {asked.statement.side} bound"
        title += f" on {target.target.label} at {asked.condition}"
    ax.set_title(textwrap.fill(literal(title), 48), fontsize=11)
    moved = (
        "Units are moved to the\nother covariates' values" if len(covariates.columns) > 1 else None
    )
    return legend(ax, moved)


def _is_numeric(asked: Asked, name: Any) -> bool:
    return (
        name not in asked.dataset.predictors.factor_columns
        and asked.dataset.covariates[name].dtype.kind in "fiu"
    )


def _stress(asked: Asked) -> Any:
    covariates = asked.dataset.covariates
    numeric = [name for name in covariates if _is_numeric(asked, name)]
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


def _axis(asked: Asked, stress: Array, rows: Array) -> Array:
    """The stress as the formula transforms it, such as 1 / temperature. `rows` are the design's.

    Only a term with one column counts, and the stress itself comes first, so a curve stays curved.
    """
    predictors = asked.dataset.predictors
    terms = list(compress(predictors.term_of_column, predictors.active))
    candidates = []
    for term, column in zip(terms, rows.T, strict=False):
        rising = column * np.sign(column[-1] - column[0])
        if terms.count(term) == 1 and (np.diff(rising) > 0).all():
            candidates.append(rising)
    is_linear = any(np.corrcoef(each, stress)[0, 1] > 1 - 1e-12 for each in candidates)
    return stress if is_linear or not candidates else candidates[0]


def _bounds(asked: Asked) -> dict[str, Array]:
    found, request = {}, asked.request(asked.target)
    for method in resolve_methods(asked.methods or "auto"):
        if (row := bound_row(method, asked.problem, request, asked.statement)).refusal:
            warn(f"{method.label} has no bound: {row.reason}.")
        else:
            found[f"bound by {row.method.label}"] = np.array(row.ends)
    return found


def residuals_plot(asked: Asked, ax: Any) -> Any:
    """Against the fitted scale, or against the row where all units share that."""
    rows = _shown_rows(asked.dataset.by_row)
    samples = asked.dataset.by_row.take_rows(rows)
    at, family = asked.required_point(), asked.problem.model.family
    (mu, sigma), beyond = at.by_row(samples.design), family.given(at.third).transform
    low, high = (
        ((beyond.converted(e, samples.transform) - mu) / sigma)[:, 0] for e in _ends(samples)
    )
    by_row = not np.ptp(mu)
    x, label = samples.transform.time(mu[:, 0]), with_unit("Fitted scale", asked.unit)
    if by_row:
        x, label = rows + 1, "Row of the data"
    ax = regression_plots.residuals_plot(
        family, Units(x, low, high, samples.count[:, 0]), label, by_row, ax
    )
    part = f", for {len(rows):,} of the rows" * (len(rows) < asked.dataset.by_row.rows)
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
    start = samples.log_time if samples.log_start is None else samples.log_start
    return np.where(failed, start, samples.log_time), np.where(failed, samples.log_time, np.inf)
