"""A system's targets, read from draws of its chance of having failed."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.targets import Estimand, Trait
from .problem import Failing, SystemProblem

_MEAN_NODES, _MEAN_STEP = np.linspace(-8.5, 5.5, 113, retstep=True)
_LEAST_SURVIVAL = 1e-13  # below it, 1 - F is rounding


def hypothesis(estimand: Estimand, value: float) -> tuple[float, float]:
    """A target's value, as a log time and the system's chance of having failed by then."""
    if not estimand.has(Trait.ON_CURVE):
        return value, 0.5  # about the share failed by the mean
    if estimand.y is None:
        return value, estimand.share
    return estimand.y, float(-np.expm1(-np.exp(-value)))


def crossing(rises_past: Callable[[Array], Array], start: Array, steps: int = 36) -> Array:
    """Where a condition turns true as its argument grows: bisection on a sinh scale."""
    low, width = np.full(start.shape, -8.0), 16.0
    for _ in range(steps):
        width /= 2
        low = np.where(rises_past(start + np.sinh(low + width)), low, low + width)
    log_time = start + np.sinh(low + width / 2)
    return np.where(np.abs(low) > 7.99, low * np.inf, log_time)


def log_means(failing: Failing, typical_log_time: Array) -> Array:
    """Each draw's integral of R(t), by the trapezoid rule on a sinh scale of log time.

    The nodes are densest where the last units fail, as a wear-out mode makes R(t) steepest there.
    """
    start = typical_log_time[:, None] + 0 * failing(typical_log_time[:, None])
    centre = crossing(lambda log_time: failing(log_time) >= 0.9, start, 13)
    later = crossing(lambda log_time: failing(log_time) >= 0.99, centre, 13)
    unit, total, last = np.maximum((later - centre) / 2, 0.01), 0 * centre, 0 * centre
    for x in _MEAN_NODES:
        distance = np.minimum(unit * np.sinh(x), 300)
        survival = 1 - failing(centre + distance)
        term = np.where(survival > _LEAST_SURVIVAL, survival * np.exp(distance), 0.0)
        total, last = total + term * np.cosh(x), np.where(term > 0, term, last)
    total *= unit * _MEAN_STEP
    # A tail that still adds this much where it ends has no finite integral.
    endless = (last > 0.05 * total) | np.isposinf(later)
    return np.where(endless & ~np.isnan(start), np.inf, centre + np.log(total))


def quantile_function(
    failing: Failing, problem: SystemProblem, estimand: Estimand
) -> Callable[[Any], Array]:
    """From a share of the draws to the target's value with so many under it, for each trial."""
    if not estimand.has(Trait.ON_CURVE):
        means = np.minimum(log_means(failing, problem.typical_log_time), 1e300)

        def of_means(below: Any) -> Array:
            quantiles = np.quantile(means, below, axis=1, method="weibull")
            return np.where(quantiles > 1e200, np.inf, quantiles)

        return of_means
    if estimand.y is not None:
        draws = failing(np.full((problem.trials, 1), estimand.y))
        return lambda below: (
            -np.log(-np.log1p(-np.quantile(draws, 1 - below, axis=1, method="weibull")))
        )
    known = ~np.isnan(failing(problem.typical_log_time[:, None])).any(axis=1)

    def of_lives(below: Any) -> Array:
        quantiles = crossing(
            lambda log_time: (failing(log_time[:, None]) >= estimand.share).mean(axis=1) > below,
            problem.typical_log_time,
            steps=round(-3.6 * np.log2(problem.precision.tolerance)),
        )
        return np.where(known, quantiles, np.nan)

    return of_lives
