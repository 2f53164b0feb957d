"""Predictions and residuals, defined as in R's predict.survreg and residuals.survreg."""

from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from ..files.tables import as_frame
from ..formula.dataset import Dataset
from ..likelihood.contributions import row_contributions, row_scores
from ..likelihood.likelihood import Likelihood
from ..likelihood.mle import why_no_maximum
from ..likelihood.solvers import solve_decreasing
from ..model.arrays import Array, Pick, quiet
from ..model.errors import NotEstimable, fraction, listed, one_of, warn
from ..model.families import Family
from ..model.samples import Design, Samples
from ..model.targets import Estimand, Scale

_PREDICTIONS = ("response", "lp", "linear", "quantile", "uquantile")
ResidualType = Literal[
    "response", "deviance", "working", "standardized", "cox-snell", "dfbeta", "dfbetas", "ldcase"
]


def predictions(
    dataset: Dataset, likelihood: Likelihood, newdata: Any, kind: str, p: Any, se_fit: bool
) -> pd.DataFrame:
    one_of("type", kind, _PREDICTIONS)
    if newdata is None:
        index = dataset.index
        design = dataset.by_row.full_design
    else:
        frame = as_frame(newdata, "newdata")
        index, design = frame.index, dataset.predictors.encode(frame)
    shares = [fraction("p", each) for each in listed("p", p)] if "quantile" in kind else []
    with quiet():
        w = likelihood.family.quantile(np.array(shares)) if shares else np.zeros(1)
        mu, sigma = likelihood.maximum.at.by_row(design)
        value, lever = mu + sigma * w, sigma * w
        covariance, x = likelihood.covariance[..., 0], design.matrix
        size = x.shape[1]
        own = size + design.stratum
        variance = ((x @ covariance[:size, :size]) * x).sum(axis=1, keepdims=True)
        mixed = (x * covariance[own, :size]).sum(axis=1, keepdims=True)
        error = np.sqrt(variance + 2 * lever * mixed + lever**2 * covariance[own, own][:, None])
        if (lost := ~_identified(likelihood, design)).any():
            warn(f"{lost.sum():,} rows have no prediction, as {why_no_maximum(likelihood)}.")
            value[lost] = error[lost] = np.nan
        if kind in ("response", "quantile"):
            value = np.exp(value)
            error = error * value
    if shares and np.ndim(p):
        index = pd.MultiIndex.from_product([index.to_flat_index(), shares], names=[index.name, "p"])
    columns = {"fit": value.ravel()} | ({"se_fit": error.ravel()} if se_fit else {})
    return pd.DataFrame(columns, index=index)


def _identified(likelihood: Likelihood, design: Design) -> Array:
    if likelihood.maximum.exists[0]:
        return np.ones(len(design.matrix), dtype=bool)
    rows, place = np.unique(
        np.column_stack([design.matrix, design.stratum]), axis=0, return_inverse=True
    )
    estimands = (
        Estimand(Scale(), likelihood.family, tuple(row[:-1]), 0.0, int(row[-1])) for row in rows
    )
    return np.array([likelihood.identifies(each)[0] for each in estimands])[place.ravel()]


def residuals(dataset: Dataset, likelihood: Likelihood, kind: str, names: list[str]) -> Any:
    one_of("type", kind, get_args(ResidualType))
    with quiet():
        if not likelihood.maximum.exists[0]:
            raise NotEstimable(f"There are no residuals, as {why_no_maximum(likelihood)}.")
        rows = dataset.by_row
        units = replace(rows, failed=1.0 * (rows.failed > 0), suspended=1.0 * (rows.failed == 0))
        found = _residuals(units, likelihood, kind, len(names))
    if kind.startswith("dfbeta"):
        return pd.DataFrame(found, index=dataset.index, columns=names)
    return pd.Series(found.ravel(), index=dataset.index, name=kind)


def _residuals(units: Samples, likelihood: Likelihood, kind: str, parameters: int) -> Array:
    family, at = likelihood.family, likelihood.maximum.at
    mu, sigma = at.by_row(units.design)
    terms = row_contributions(units, family, mu, sigma)
    if kind == "working":
        return sigma * terms.shift / terms.shift_shift
    if kind in ("dfbeta", "dfbetas", "ldcase"):
        scores = np.hstack(row_scores(units, family, at))[:, :parameters]
        covariance = likelihood.covariance[:parameters, :parameters, 0]
        change = scores @ covariance
        if kind == "ldcase":
            return (change * scores).sum(axis=1)
        return change / np.sqrt(np.diag(covariance)) if kind == "dfbetas" else change
    centre, best = _saturated(units, family, sigma + 0 * units.log_time)
    if kind == "deviance":
        return -np.sign(terms.shift) * np.sqrt(2 * np.maximum(best - terms.value, 0))
    if kind == "response":
        return np.exp(centre) - np.exp(mu)
    z = (centre - mu) / sigma
    if kind == "standardized":
        return z
    entry = None if units.design is None else units.design.log_entry
    return family.cumulative_hazard(z) - (
        0 if entry is None else family.cumulative_hazard((entry[:, None] - mu) / sigma)
    )


def _saturated(units: Samples, family: Family, sigma: Array) -> tuple[Array, Array]:
    """The log time that stands for each row, and the most log-likelihood that it could have."""
    centre = units.log_time.copy()
    best = units.exact * family.log_density(np.zeros(1))[0]
    if units.log_start is None:
        return centre, best
    inside = np.flatnonzero(np.isfinite(units.log_start) & (units.log_start < units.log_time))
    if inside.size:
        width, one = ((units.log_time - units.log_start) / sigma)[inside].T, np.ones((1, 1))
        intervals = Samples(width, one, 0 * one, 0 * width)

        def score(z: Array, own: Pick) -> tuple[Array, Array]:
            terms = row_contributions(intervals.take(own), family, z, one)
            return -terms.shift[0], terms.shift_shift[0]

        middle = solve_decreasing(score, width[0] / 2, reach=1e9)
        centre[inside, 0] = units.log_start[inside, 0] + sigma[inside, 0] * middle
        best[inside, 0] = row_contributions(intervals, family, middle, one).value[0]
    return centre, best
