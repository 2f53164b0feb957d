"""A second null point for a lower bound's test, where failures are very few.

The estimated shape can then reject all outcomes with one count at once. So the test is also tried
at a shape that gives more failures, and a value is rejected only if both tests reject it.
"""

import numpy as np

from ...model.arrays import Array
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.targets import Estimand
from ..protocol import Problem

# That shape is so many standard errors flatter or steeper, but moves the end of the test by at most
# _GUARD_SHIFT on probability paper. Less leaves coverage short where the quantile is near the
# stopping time, and more makes it needlessly high there: see "crossing" in benchmarks/atlas.py.
_GUARD_FAILURES = 3
_GUARD_FLATTER = 1.5
_GUARD_STEEPER = 0.3
_GUARD_SHIFT = 0.2


def guard_points(
    problem: Problem, estimand: Estimand, tail: Tail, at: Parameters, trials: Array
) -> tuple[Array, Parameters]:
    """Which of these trials' null points get a second one, and those second points."""
    failures = problem.failures[trials]
    discrete = (
        problem.samples.design is None and problem.model.free_shape and not problem.has_pivots
    )
    applies = discrete and tail.lower and not estimand.is_shape
    few = np.flatnonzero((failures <= _GUARD_FAILURES) & applies)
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
    sigma = sigma / (1 + np.clip(steeper, -limit, limit))
    return few, Parameters.of(estimand.location(value, sigma).mu, sigma)
