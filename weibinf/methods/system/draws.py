"""Ways to draw one component's reliability from its test. Arrays are (trials, draws)."""

from dataclasses import replace

import numpy as np

from ...model.arrays import Array
from ...model.levels import Tail
from ...model.model import Model, Parameters
from ...model.priors import Prior, PriorName
from ...model.seeds import Seed
from ...model.targets import Estimand, Scale
from ..bayes.draws import posterior_parameters
from ..bootstrap.resampling import replicates_of
from ..problem import Problem
from .problem import Failing, SystemProblem, failing_by

_BIAS_GRID = np.linspace(-16, 5, 85)


def estimates(test: Problem) -> tuple[Array, ...]:
    at, mu = (
        test.likelihood.maximum.at,
        test.likelihood.estimate(Estimand(Scale(), test.model.family)),
    )
    return mu[:, None], *(each.reshape(-1, 1) for each in at.arrays[1:])


def at_the_estimates(problem: SystemProblem) -> Failing:
    return problem.failing_at([estimates(test) for test in problem.tests])


def confidence_model(test: Problem, tail: Tail) -> Model:
    """The prior whose posterior keeps its level best: exactly where the test has pivots, and as
    `nelson` does where the shape is assumed."""
    if not test.model.is_location_scale:
        return replace(test.model, prior=Prior())
    name: PriorName = "flat" if test.has_pivots else "jeffreys"
    if tail.lower and not test.has_pivots and not test.model.free_shape:
        name = "uniform-rate"
    return replace(test.model, prior=Prior(name))


def posterior(test: Problem, count: int, seed: Seed) -> Failing:
    return failing_by(test.model.family, *posterior_parameters(test, count, seed))


def univariate(test: Problem, count: int, seed: Seed) -> Failing:
    """Normal on the scale of R itself, and cut off at 0 and 1."""
    (mu, sigma), family = estimates(test), test.model.family
    covariance = test.likelihood.covariance[..., None]
    normal = seed.generator().standard_normal((test.trials, count))

    def failing(log_time: Array) -> Array:
        z = (log_time - mu) / sigma
        variance = covariance[0, 0] / sigma**2 + 2 * z * covariance[0, 1] / sigma
        error = np.exp(family.log_density(z)[0]) * np.sqrt(variance + z * z * covariance[1, 1])
        return np.clip(np.exp(family.log_cdf(z)) + error * normal, 0, 1)

    return failing


def bivariate(test: Problem, count: int, seed: Seed) -> Failing:
    """Normal in the shape and the scale themselves, cut off just above 0."""
    (mu, sigma), covariance = estimates(test), test.likelihood.covariance[..., None]
    first, second = seed.generator().standard_normal((2, test.trials, count))
    by_scale = np.sqrt(covariance[0, 0])
    shared = covariance[0, 1] / by_scale
    shape_share = 1 - shared * first + np.sqrt(covariance[1, 1] - shared**2) * second
    mu = mu + np.log(np.maximum(1 + by_scale * first, 1e-6))
    return failing_by(test.model.family, mu, sigma / np.maximum(shape_share, 1e-6))


def _refits(test: Problem, count: int, seed: Seed) -> tuple[Array, Array]:
    """Refits, as (mu* - mu) / sigma and sigma* / sigma. With pivots, one set serves all trials."""
    shared, rng = test.has_pivots and bool(test.precision.shared_replicates), seed.generator()
    shift, stretch = np.full((2, 1 if shared else test.trials, 40_000 if shared else count), np.nan)
    usable = np.flatnonzero(test.likelihood.maximum.exists).tolist()
    for trial in usable[:1] if shared else usable:
        replicates = replicates_of(
            replace(test, seed=seed) if shared else test,
            trial,
            "parametric",
            shift.shape[1],
        )
        source, fitted = replicates.source, replicates.fitted()
        if refits := fitted.coef.shape[1]:
            kept: Parameters = fitted.take(rng.permutation(shift.shape[1]) % refits)
            shift[trial * (not shared)] = (kept.coef[0] - source.coef[0]) / source.sigma[0]
            stretch[trial * (not shared)] = kept.sigma[0] / source.sigma[0]
    return shift, stretch


def double_monte_carlo(test: Problem, count: int, seed: Seed) -> Failing:
    """Johnston (1980): each refit's R, less the MLE's bias at that R."""
    (mu, sigma), family = estimates(test), test.model.family
    shift, stretch = _refits(test, count, seed)
    standard = failing_by(family, shift[:, :5000], stretch[:, :5000])
    bias = np.array([standard(np.array(z)).mean(axis=1) for z in _BIAS_GRID]).T
    bias -= np.exp(family.log_cdf(_BIAS_GRID))
    if len(shift) < test.trials or shift.shape[1] > count:
        chosen = (
            seed.child("chosen").generator().integers(shift.shape[1], size=(test.trials, count))
        )
        shift, stretch = shift[0, chosen], stretch[0, chosen]

    def failing(log_time: Array) -> Array:
        z = ((log_time - mu) / sigma - shift) / stretch
        rows = zip(z, np.broadcast_to(bias, (len(z), len(_BIAS_GRID))), strict=True)
        correction = np.array(
            [np.interp(row, _BIAS_GRID, row_bias, left=0, right=0) for row, row_bias in rows]
        )
        return np.clip(np.exp(family.log_cdf(z)) - correction, 0, 1)

    return failing
