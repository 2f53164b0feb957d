"""Parameters that give a system's target a value, and what a test of that value looks at."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.families import Family, Third
from ...model.families.transform import LOG
from ...model.model import Parameters
from .problem import Failing, SystemProblem, stretched
from .reading import crossing, log_means

Drawn = Sequence[tuple[Array, ...]]  # each test's draws of mu, sigma and any third, for one trial
_SHARES = np.array([[0.2, 0.4, 0.6, 0.8, 0.93, 0.995]])
# A mode is heavily censored, so its shape's posterior is about Gamma(r - 1), with a geometric mean
# of r - 1.5 where the MLE is r. Draws weighted by this power of the shape centre on the MLE.
_TO_THE_MLE = 1.5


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


def _centre(problem: SystemProblem, drawn: Drawn, distance: Array, log_time: float) -> Drawn:
    """For each test, a point in the middle of the draws at the least distance.

    Those agree on how many have failed by that time, so the point keeps that and their sigma.
    """
    near, points = np.argsort(distance)[: max(len(distance) // 40, 25)], []
    for test, own in zip(problem.tests, drawn, strict=True):
        (mu, sigma, *third), family = (each[0, near] for each in own), test.model.family
        weights = None if problem.shared_plan is None else sigma**-_TO_THE_MLE
        typical = np.exp(np.average(np.log(sigma), weights=weights))
        if third:  # it trades off against the other two along a curve, so one of the draws is taken
            middle = np.argsort(third[0])[len(near) // 2 - 5 :][:11]
            one = middle[np.argsort(sigma[middle])[len(middle) // 2]]
            points.append(tuple(each[one].reshape(1, 1) for each in (mu, sigma, *third)))
            continue
        y = family.transform.converted(log_time, LOG)
        z = np.average((y - mu) / sigma, weights=weights)
        points.append((np.array([[y - typical * z]]), np.array([[typical]])))
    return points


def _weakened(family: Family, point: tuple[Array, ...], shift: Any) -> tuple[Array, ...]:
    """With z higher by `shift` at all times. A share that can fail moves too, as z may not
    matter."""
    mu, sigma, *third = point
    if family.third is Third.SHARE:
        third = [np.minimum(third[0] + shift, 0.0)]
    return mu - sigma * shift, sigma, *third


def _as_parameters(points: Drawn) -> list[Parameters]:
    return [Parameters.of(*(each[0] for each in own)) for own in points]


def on_curve(problem: SystemProblem, drawn: Drawn, log_time: float, chance: float) -> NullPoint:
    failing = problem.failing_at(drawn)(np.array(log_time))[0]
    centre = _centre(problem, drawn, np.abs(np.log(failing / chance)), log_time)

    def shifted(shift: Any) -> Drawn:
        pairs = zip(problem.tests, centre, strict=True)
        return [_weakened(test.model.family, point, shift) for test, point in pairs]

    grid = np.sinh(np.linspace(-4, 4, 801))
    reached = problem.failing_at(shifted(grid))(np.array(log_time))[0]
    shift = np.interp(np.log(chance), np.log(reached + 1e-300), grid)
    return NullPoint(_as_parameters(shifted(shift)), np.array([log_time]), np.ones(1), chance)


def with_mean(
    problem: SystemProblem, drawn: Drawn, drawn_means: Array, log_mean: float
) -> NullPoint | None:
    """None if the nearest draws have no finite mean.

    The point has exactly that mean. The test may then look at any measure of life, so it takes a
    rough integral of F(t), as the true one would be too dear for each replicate's draws.
    """
    rough = _centre(problem, drawn, np.abs(drawn_means - log_mean), log_mean)
    shift = log_mean - log_means(problem.failing_at(rough), np.array([log_mean])).item()
    if not np.isfinite(shift):
        return None
    moved = [
        stretched(test.model.family, own, shift)
        for test, own in zip(problem.tests, rough, strict=True)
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
