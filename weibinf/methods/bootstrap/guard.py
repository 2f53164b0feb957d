"""A second null point for a test, where failures are very few or a condition has none.

The estimated shape can then reject all outcomes with one count at once. So the test is also tried
at a shape that gives more failures, and a value is rejected only if both tests reject it.
"""

from dataclasses import replace

import numpy as np

from ...model.arrays import Array
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.targets import Estimand
from ..problem import Problem

# That shape is so many standard errors flatter or steeper, but moves the end of the test by at most
# _GUARD_SHIFT on probability paper. Less leaves coverage short where the quantile is near the
# stopping time, and more makes it needlessly high there: see "crossing" in benchmarks/atlas.py.
_GUARD_FAILURES = 3
_GUARD_FLATTER = 1.5
_GUARD_STEEPER = 0.3
_GUARD_SHIFT = 0.2
# With covariates it is so many errors flatter, or with an assumed shape the lives are so many
# errors shorter: see "Accelerated" in benchmarks/table_atlas.py.
_GUARD_CONDITIONS = 0.6
_GUARD_SHORTER = 0.6
# With a threshold, the log-likelihood there is so much lower. At 0.3, 7 units of shape 1 fall
# short.
_GUARD_DROP = 1.0


def least_root(problem: Problem, estimand: Estimand, tail: Tail) -> Array:
    """For each trial, the size that a root needs in order to reject.

    On the way to an infinite estimate the likelihood is flat. The data's root and the replicates'
    are all about 0 there, and only the searches' tolerance would rank them.
    """
    # A further parameter leaves such stretches too, at the edge of its range.
    usual = tail.score / 4 if problem.model.third and tail.score > 0 else -np.inf
    return np.where(_identified(problem, estimand), usual, max(tail.score / 2, 0.05))


def _identified(problem: Problem, estimand: Estimand) -> Array:
    likelihood = problem.likelihood.bounded
    return problem.remember(("tested", estimand), lambda: likelihood.identifies(estimand))


def guard_points(
    problem: Problem, estimand: Estimand, tail: Tail, at: Parameters, trials: Array
) -> tuple[Array, Parameters]:
    """Which of these trials' null points get a second one, and those second points."""
    if problem.has_pivots or estimand.is_shape or not trials.size:
        return trials[:0], at
    if problem.model.third:
        return _with_a_later_threshold(problem, estimand, tail, at, trials)
    if problem.samples.design is not None:
        return _without_estimate(problem, estimand, at, trials)
    failures = problem.failures[trials]
    few = np.flatnonzero((failures <= _GUARD_FAILURES) & (tail.lower and problem.model.free_shape))
    if not few.size:
        return few, at
    value, sigma = estimand.value(at)[few], at.sigma[0, few]
    mu, by_sigma, _, _ = estimand.location(value, sigma)
    # From the target to where the test ends: the suspensions, each weighted by its hazard.
    seen = problem.samples.take(trials[few])
    z, ended = (seen.log_time - mu) / sigma, seen.suspended + 1e-9 * seen.count
    weight = ended * np.maximum(estimand.family.cumulative_hazard(z), 1e-280)
    distance = (weight * z).sum(axis=0) / weight.sum(axis=0) + by_sigma
    errors = np.where(distance > 0, _GUARD_STEEPER, -_GUARD_FLATTER)
    steeper = np.expm1(errors / np.sqrt(failures[few]))
    limit = _GUARD_SHIFT / np.abs(distance)
    other = sigma / (1 + np.clip(steeper, -limit, limit))
    # In a heavy tail the mean is finite only for a sigma below 1.
    other = np.where(np.isfinite(estimand.location(value, other).mu), other, np.sqrt(sigma))
    return few, Parameters.of(estimand.location(value, other).mu, other)


def _with_a_later_threshold(
    problem: Problem, estimand: Estimand, tail: Tail, at: Parameters, trials: Array
) -> tuple[Array, Parameters]:
    """A small sample's null point leans to a low threshold and a steep shape. Upper bounds on life
    are then too tight, as their critical value is largest at a flat one."""
    return trials[:0], at


def _without_estimate(
    problem: Problem, estimand: Estimand, at: Parameters, trials: Array
) -> tuple[Array, Parameters]:
    """For an infinite estimate, as when only the highest stress has failures."""
    likelihood, known = problem.likelihood, _identified(problem, estimand)
    few = np.flatnonzero(~known[trials] & (len(at.sigma) == 1))
    if not few.size:
        return few, at
    near, seen = at.take(few), problem.samples.take(trials[few])
    sigma, error = near.sigma[0], 1 / np.sqrt(seen.failures)
    if problem.model.free_shape:
        sigma = sigma * np.exp(_GUARD_CONDITIONS * error)
    elif seen.full_design.log_entry is None:
        shift = _GUARD_SHORTER * sigma * error
        start = None if seen.log_start is None else seen.log_start - shift
        seen = replace(seen, log_time=seen.log_time - shift, log_start=start)
    other = type(likelihood)(seen, likelihood.family, sigma)
    return few, other.profile(estimand, estimand.value(near), Parameters(near.coef, sigma[None])).at
