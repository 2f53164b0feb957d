"""Choice of family: AIC beside Bluvband and Peshes's bootstrap of the moments."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...methods.bootstrap.resampling import redraw_units
from ...methods.nonparametric.ranks import adjusted_ranks
from ...methods.registry import MethodLike, resolve_method
from ...model.arrays import CACHE_CELLS, Array, chunks, quiet
from ...model.errors import DataError, NotEstimable, listed, whole
from ...model.levels import Side, one_statement
from ...model.notes import Note
from ...model.samples import Samples
from ...model.seeds import RandomSeed, Seed
from ...model.targets import TargetLike
from ...reporting.progress import progress
from ...tables.files.tables import TableLike
from ..bounds.rows import bound_row
from ..fit.fit import Fit
from ..fit.fit_analysis import FitAnalysis

_ON_LOG_TIME = ("weibull", "exponential", "lognormal", "loglogistic", "frechet")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(400)


@progress("Comparing families")
def choose_family(
    fit: Fit,
    target: TargetLike = "B10",
    *,
    dists: Sequence[str] = _ON_LOG_TIME,
    method: MethodLike = "auto",
    level: float = 0.90,
    side: Side = "lower",
    moments: int = 4,
    replicates: int = 2000,
    newdata: TableLike | None = None,
    rng: RandomSeed = 0,
) -> pd.DataFrame:
    """Refit the data in each family, and show how far the target and its bound move.

    In small samples either criterion is often wrong: the spread of the bounds is the lesson.

    Parameters
    ----------
    fit : Fit
        From `survreg`. An assumed shape holds for its own family, and the others estimate theirs.
    target : str, Quantile or Reliability, default "B10"
        As in `Fit.bounds`.
    dists : list of str, optional
        The families. By default all of them.
    method : str or method, default "auto"
        As in `Fit.bounds`.
    level : float, default 0.90
        The confidence.
    side : {"lower", "upper", "two-sided"}, default "lower"
        Which bound is wanted.
    moments : int, default 4
        How many moments the moment procedure compares [1]_. It needs one right-censored sample.
    replicates : int, default 2000
        For the bootstrap of the moments.
    newdata : table, optional
        One row of covariates.
    rng : int, numpy.random.Generator or None, default 0
        The seed of all simulation. It is fixed by default, so that a decision can be repeated;
        None draws a fresh one.

    Returns
    -------
    pandas.DataFrame
        `dist`, `loglik`, `aic`, `moment_level` (the narrowest central bootstrap interval that holds
        all of the family's moments), each criterion's choice in `by_aic` and `by_moments`, and the
        columns of `Fit.bounds`.

    References
    ----------
    .. [1] Z. Bluvband and L. Peshes, "Bootstrap Technology for RAM Analysis", 1993.

    Examples
    --------
    >>> import weibinf as wi
    >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.field40())
    >>> wi.choose_family(fit, "B99.9", method="lr").query("by_aic").dist.item()
    'lognormal'
    """
    if not isinstance(fit, Fit):
        raise DataError("choose_family takes the result of wi.survreg.")
    orders = np.arange(1, whole("moments", moments, most=8) + 1)
    count, statement = (
        whole("replicates", replicates, least=19, most=10**6),
        one_statement(level, side),
    )
    samples, chosen, rows = fit._fitted.dataset.samples, resolve_method(method), []
    resampled = None
    fitted_model = fit._fitted.model
    has_moments = samples.plain and samples.transform.is_log and not fitted_model.further
    if has_moments and samples.whole_counts and np.count_nonzero(samples.failed) >= 3:
        resampled = _resampled_moments(samples, orders, count, Seed.from_argument(rng))
    if dists is _ON_LOG_TIME and (
        fitted_model.further or fitted_model.shape_terms or not samples.transform.is_log
    ):
        dists = list(dict.fromkeys([fitted_model.dist, *fitted_model.rivals]))
    for given in listed("dists", dists):
        dist = (model := fitted_model.in_family(given)).dist
        if not model.free_shape and samples.full_design.strata > 1:
            continue
        # A shape means something else in each family, so it carries over to the fit's own alone.
        model = fitted_model if dist == fitted_model.dist else model
        freed = (
            model.free_shape and not fitted_model.free_shape and not fitted_model.family.fixed_shape
        )
        refit = Fit(replace(fit._fitted, model=model))
        analysis = FitAnalysis.of(refit._fitted, rng, newdata=newdata)
        request, *more = analysis.requests(target)
        if more:
            raise DataError("choose_family takes one target and one row of newdata.")
        row = bound_row(chosen, analysis.problem, request, statement)
        if freed:
            row.add(
                [Note(f"the shape is estimated, as the assumed one is the {fitted_model.dist}'s")]
            )
        levels = (
            np.full(1, np.nan) if resampled is None else _moment_levels(refit, orders, resampled)
        )
        rows.append(
            {"dist": dist, "loglik": refit.loglik, "aic": refit.aic, "moment_level": levels.max()}
            | {"_mean_level": levels.mean()}
            | row.record()
        )
    table = pd.DataFrame(rows)
    if table.aic.isna().all():
        raise NotEstimable("No family has an MLE on these data, so there is nothing to choose by.")
    best = table.sort_values(["moment_level", "_mean_level"]).index[0]
    table.insert(4, "by_aic", table.aic == table.aic.min())
    table.insert(5, "by_moments", (table.index == best) & table.moment_level.notna())
    return table.drop(columns="_mean_level")


def _resampled_moments(samples: Samples, orders: Array, count: int, seed: Seed) -> Array:
    """(orders, replicates), in units of the last time. A failure weighs its step in rank."""
    rng, moments = seed.generator(), []
    powers = (samples.time[:, 0] / samples.time.max()) ** orders[:, None]
    for part in chunks(count, CACHE_CELLS // samples.rows):
        drawn = redraw_units(samples, "cases", part.stop - part.start, rng)
        with quiet():
            steps = np.diff(adjusted_ranks(drawn), axis=0, prepend=0)[:, drawn.failures > 0]
        moments.append(powers @ steps / steps.sum(axis=0))
    return np.hstack(moments)


def _moment_levels(fit: Fit, orders: Array, resampled: Array) -> Array:
    samples, family = fit._fitted.dataset.samples, fit._fitted.model.family
    mu, sigma = fit.coef.iloc[0] - samples.last_y[0], fit.sigma
    with quiet():
        if samples.suspended.any():  # the data speak only of the span of their failures
            span = samples.y[samples.failed > 0][[0, -1]] - samples.last_y
            y = span[0] + (span[1] - span[0]) * (_NODES + 1) / 2
            weight = _WEIGHTS * np.exp(family.log_density((y - mu) / sigma)[0])
            fitted = np.exp(orders[:, None] * y) @ weight / weight.sum()
        else:
            fitted = np.exp(orders * mu + family.log_mean(orders * sigma)[0])
    return np.abs(2 * (resampled < fitted[:, None]).mean(axis=1) - 1)
