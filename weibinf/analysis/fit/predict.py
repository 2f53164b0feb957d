"""Predictions and residuals, defined as in R's predict.survreg and residuals.survreg."""

from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from ...likelihood.rows import MU, row_scores, terms_at
from ...likelihood.solvers import solve_decreasing
from ...model.arrays import Array, Pick, quiet
from ...model.errors import fraction, listed, one_of, warn
from ...model.families import Family
from ...model.model import Parameters
from ...model.samples import Design, Samples
from ...model.targets import Estimand, Quantile, Scale
from ...model.targets.estimand import estimand_at
from ...tables.files.tables import as_frame
from .estimates import Estimates

_PREDICTIONS = ("response", "lp", "linear", "quantile", "uquantile")
ResidualType = Literal[
    "response", "deviance", "working", "standardized", "cox-snell", "dfbeta", "dfbetas", "ldcase"
]


def predictions(
    estimates: Estimates, newdata: Any, kind: str, p: Any, se_fit: bool
) -> pd.DataFrame:
    one_of("type", kind, _PREDICTIONS)
    dataset = estimates.dataset
    if newdata is None:
        index = dataset.index
        design = dataset.by_row.full_design
    else:
        frame = as_frame(newdata, "newdata")
        index, design = frame.index, dataset.predictors.encode(frame)
    shares = [fraction("p", each) for each in listed("p", p)] if "quantile" in kind else []
    with quiet():
        family, at = estimates.model.family, estimates.at
        (mu, sigma), x = at.by_row(design), design.matrix
        value = _quantiles(family, mu, sigma, at.further, shares)
        # The derivatives of each row's value in its mu, its ln sigma and any further parameter.
        by_mu, by_sigma, *by_further = _slopes(family, mu, sigma, at.further, shares)
        parts = [
            by_mu[..., None] * x[:, None],
            by_sigma[..., None] * design.sigma_columns[:, None],
        ]
        gradient = np.concatenate([*parts, *(each[..., None] for each in by_further)], axis=-1)
        error = np.sqrt(((gradient @ estimates.covariance) * gradient).sum(axis=-1))
        if (lost := ~_identified(estimates, design)).any():
            warn(f"{lost.sum():,} rows have no prediction, as {estimates.cause}.")
            value[lost] = error[lost] = np.nan
        if kind in ("response", "quantile"):
            transform = estimates.model.family.transform
            value, error = transform.time(value), error * np.exp(-transform.log_slope(value))
    if shares and np.ndim(p):
        index = pd.MultiIndex.from_product([index.to_flat_index(), shares], names=[index.name, "p"])
    columns = {"fit": value.ravel()} | ({"se_fit": error.ravel()} if se_fit else {})
    return pd.DataFrame(columns, index=index)


def _quantiles(family: Family, mu: Array, sigma: Array, further: Any, shares: list[float]) -> Array:
    """(rows, shares) on the scale of y; or without shares, mu."""
    if not shares:
        return mu + 0 * sigma
    law = family.given(further)
    return family.transform.converted(mu + sigma * law.quantile(np.array(shares)), law.transform)


def _slopes(
    family: Family, mu: Array, sigma: Array, further: Any, shares: list[float]
) -> list[Array]:
    value = _quantiles(family, mu, sigma, further, shares)
    if not (family.further and shares):
        return [1 + 0 * value, value - mu, *[0 * value] * (family.further is not None)]
    each = (Estimand(Quantile(p), family) for p in shares)
    at = Parameters.of(mu[:, 0], sigma[:, 0], further)
    return list(np.stack([estimand.gradient(at) for estimand in each], axis=-1))


def _identified(estimates: Estimates, design: Design) -> Array:
    if not estimates.cause:
        return np.ones(len(design.matrix), dtype=bool)
    (group, first), family = design.groups, estimates.model.family
    scales = (estimand_at(Scale(), family, design, row) for row in first)
    return np.isfinite([estimates.estimate(each) for each in scales])[group]


@quiet()
def residuals(estimates: Estimates, kind: str) -> Any:
    one_of("type", kind, get_args(ResidualType))
    dataset, at = estimates.dataset, estimates.required_point("There are no residuals")
    rows = dataset.by_row
    units = replace(rows, failed=1.0 * (rows.failed > 0), suspended=1.0 * (rows.failed == 0))
    if kind not in ("dfbeta", "dfbetas", "ldcase"):
        law = estimates.model.family.given(at.further)
        residuals = _residuals(units.on(law.transform), law, replace(at, further=None), kind)
        # A unit that was suspended before any could fail says nothing.
        before = {"standardized": -np.inf, "cox-snell": 0.0, "deviance": 0.0}.get(kind, np.nan)
        residuals = np.where(
            np.isfinite(law.transform.converted(rows.y, rows.transform)), residuals, before
        )
        return pd.Series(residuals.ravel(), index=dataset.index, name=kind)
    aliased = set(dataset.predictors.names) - set(dataset.predictors.active_names)
    names = [name for name in estimates.vcov.index if name not in aliased]
    likelihood = estimates.likelihood
    free = (
        np.arange(len(likelihood.covariance))
        if estimates.model.shape_range
        else likelihood.free_parameters
    )
    scores = row_scores(units, likelihood.family, at)[free, :, 0].T
    change = scores @ likelihood.covariance[np.ix_(free, free)][..., 0]
    if kind == "ldcase":
        return pd.Series((change * scores).sum(axis=1), index=dataset.index, name=kind)
    change = change @ estimates.to_reported[np.ix_(free, free)].T
    if kind == "dfbetas":
        change /= np.sqrt(np.diag(estimates.vcov.loc[names, names]))
    return pd.DataFrame(change, index=dataset.index, columns=names)


def _residuals(units: Samples, law: Family, at: Parameters, kind: str) -> Array:
    (mu, sigma), terms = at.by_row(units.design), terms_at(units, law, at, by=(MU,))
    if kind == "working":
        return -terms[MU,] / terms[MU, MU]
    centre, best = _saturated(units, law, sigma + 0 * units.y)
    if kind == "deviance":
        return np.sign(terms[MU,]) * np.sqrt(2 * np.maximum(best - terms[()], 0))
    if kind == "response":
        return law.transform.time(centre) - law.transform.time(mu)
    z = (centre - mu) / sigma
    if kind == "standardized":
        return z
    entry = None if units.design is None else units.design.y_entry
    return law.cumulative_hazard(z) - (
        0 if entry is None else law.cumulative_hazard((entry[:, None] - mu) / sigma)
    )


def _saturated(units: Samples, law: Family, sigma: Array) -> tuple[Array, Array]:
    """The y that stands for each row, and the most log-likelihood that it could have."""
    centre = units.y.copy()
    best = units.exact * (law.log_density(np.zeros(1))[0] - np.log(sigma))
    best += (units.failed - units.exact) * law.log_share
    if units.y_start is None:
        return centre, best
    inside = np.flatnonzero(np.isfinite(units.y_start) & (units.y_start < units.y))
    if inside.size:
        width, one = ((units.y - units.y_start) / sigma)[inside].T, np.ones((1, 1))
        intervals = units.with_rows(width, one, 0 * one, 0 * width)

        def score(mu: Array, trials: Pick) -> tuple[Array, Array]:
            terms = terms_at(intervals.take(trials), law, Parameters.of(mu, 1.0), by=(MU,))
            return terms[MU,][0], terms[MU, MU][0]

        middle = solve_decreasing(score, width[0] / 2, reach=1e9)
        centre[inside, 0] = units.y_start[inside, 0] + sigma[inside, 0] * middle
        best[inside, 0] = terms_at(intervals, law, Parameters.of(middle, 1.0), by=())[()][0]
    return centre, best
