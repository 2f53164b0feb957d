"""Parameters that give a system's target a value, and what a test of that value looks at."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ...model.model import Parameters
from ...model.targets import Estimand, Reliability
from ..problem import Problem
from .problem import Failing, SystemProblem, failing_by
from .reading import crossing, log_means

Drawn = Sequence[
    tuple[Array, ...]
]  # each test's draws of mu, sigma and any further parameter, for one trial
_SHARES = np.array([[0.2, 0.4, 0.6, 0.8, 0.93, 0.995]])
_LOG_HAZARDS = -200.0, 3.4


@dataclass(frozen=True, eq=False)
class NullPoint:
    """The test asks how many draws have a weighted chance of failure beyond `chance`."""

    points: list[Parameters]
    log_times: Array
    weights: Array
    chance: float

    def measure(self, failing: Failing) -> Array:
        if len(self.weights) == 1:
            return failing(self.log_times[0])
        return np.sum(
            [w * failing(t) for t, w in zip(self.log_times, self.weights, strict=True)], 0
        )


def _typical_hazards(
    problem: SystemProblem, drawn: Drawn, distance: Array, log_time: float
) -> Array:
    """Each test's log cumulative hazard at that time, in the draws at the least distance.

    It is a trimmed mean, as a steep mode's has a long tail.
    """
    near = np.argsort(distance)[: max(len(distance) // 40, 25)]
    failing = [
        failing_by(test.model.family, *(each[0, near] for each in parameters))(np.array(log_time))
        for test, parameters in zip(problem.tests, drawn, strict=True)
    ]
    logs = np.log(-np.log1p(-np.array(failing))).clip(*_LOG_HAZARDS)
    return np.sort(logs)[:, len(near) // 5 : -(len(near) // 5)].mean(axis=1)


def _constrained(test: Problem, log_time: float, log_hazard: float) -> tuple[Array, ...]:
    """The MLE among the points with that cumulative hazard. One that is 0 or infinite to the
    system is no constraint."""
    likelihood, (low, high) = test.likelihood.bounded, _LOG_HAZARDS
    at = likelihood.maximum.at
    if low + 1 < log_hazard < high - 1e-3 or not likelihood.maximum.exists[0]:
        estimand = Estimand(Reliability(float(np.exp(log_time))), test.model.family)
        value = -estimand.family.from_cumulative_hazard(np.exp([log_hazard]))
        at = likelihood.profile(estimand, value).at
    return tuple(each.reshape(1, 1) for each in at.arrays)


def _as_parameters(points: Drawn) -> list[Parameters]:
    return [Parameters.of(*(each[0] for each in parameters)) for parameters in points]


def on_curve(problem: SystemProblem, drawn: Drawn, log_time: float, chance: float) -> NullPoint:
    """The draws next to the hypothesis say how the components share the system's failures."""
    failing = problem.failing_at(drawn)(np.array(log_time))[0]
    hazards = _typical_hazards(problem, drawn, np.abs(np.log(failing / chance)), log_time)
    grid = np.sinh(np.linspace(-6, 6, 1201))
    reached = problem.unreliability(list(-np.expm1(-np.exp(hazards[:, None] + grid))))
    hazards += np.interp(np.log(chance), np.log(reached + 1e-300), grid)
    pairs = zip(problem.tests, hazards.clip(*_LOG_HAZARDS), strict=True)
    points = [_constrained(test, log_time, hazard) for test, hazard in pairs]
    return NullPoint(_as_parameters(points), np.array([log_time]), np.ones(1), chance)


def with_mean(
    problem: SystemProblem, drawn: Drawn, drawn_means: Array, log_mean: float
) -> NullPoint | None:
    """None if the nearest draws have no finite mean.

    The point has exactly that mean. The test may then look at any measure of life, so it takes a
    rough integral of F(t), as the true one would be too dear for each replicate's draws.
    """
    hazards = _typical_hazards(problem, drawn, np.abs(drawn_means - log_mean), log_mean)
    pairs = zip(problem.tests, hazards, strict=True)
    rough = [_constrained(test, log_mean, hazard) for test, hazard in pairs]
    shift = log_mean - log_means(problem.failing_at(rough), np.array([log_mean])).item()
    if not np.isfinite(shift):
        return None
    moved = [
        test.model.family.stretched(parameters, shift)
        for test, parameters in zip(problem.tests, rough, strict=True)
    ]
    failing = problem.failing_at(moved)
    edges = crossing(lambda log_time: failing(log_time) >= _SHARES, log_mean + 0 * _SHARES, 16)
    edges = np.append(0, np.exp(edges[0] - log_mean))
    log_times, weights = (
        log_mean + np.log(edges[1:] - np.diff(edges) / 2),
        np.diff(edges) / edges[-1],
    )
    return NullPoint(
        _as_parameters(moved), log_times, weights, float(failing(log_times[None])[0] @ weights)
    )
