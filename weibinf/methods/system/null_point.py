"""Parameters that give a system's target a value, and what a test of that value looks at."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ...model.model import Parameters
from .problem import Failing, SystemProblem
from .reading import crossing, log_means

Drawn = Sequence[tuple[Array, Array]]  # each test's draws of mu and sigma, for one trial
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


def _centre(
    problem: SystemProblem, drawn: Drawn, distance: Array, log_time: float
) -> tuple[list[float], list[float]]:
    """Each test's z at that time and its sigma, over the draws at the least distance."""
    near, z, sigmas = np.argsort(distance)[: max(len(distance) // 40, 25)], [], []
    for mu, sigma in ((mu[0, near], sigma[0, near]) for mu, sigma in drawn):
        weights = None if problem.shared_plan is None else sigma**-_TO_THE_MLE
        z.append(np.average((log_time - mu) / sigma, weights=weights))
        sigmas.append(np.exp(np.average(np.log(sigma), weights=weights)))
    return z, sigmas


def on_curve(problem: SystemProblem, drawn: Drawn, log_time: float, chance: float) -> NullPoint:
    failing = problem.failing_at(drawn)(np.array(log_time))[0]
    z, sigmas = _centre(problem, drawn, np.abs(np.log(failing / chance)), log_time)
    standard = problem.failing_at([(-np.array(each), np.ones(1)) for each in z])
    grid = np.sinh(np.linspace(-4, 4, 801))
    shift = np.interp(np.log(chance), np.log(standard(grid) + 1e-300), grid)
    points = [Parameters.of(log_time - s * (w + shift), s) for w, s in zip(z, sigmas, strict=True)]
    return NullPoint(points, np.array([log_time]), np.ones(1), chance)


def with_mean(
    problem: SystemProblem, drawn: Drawn, drawn_means: Array, log_mean: float
) -> NullPoint | None:
    """None if the nearest draws have no finite mean.

    The point has exactly that mean. The test may then look at any measure of life, so it takes a
    rough integral of F(t), as the true one would be too dear for each replicate's draws.
    """
    z, sigmas = _centre(problem, drawn, np.abs(drawn_means - log_mean), log_mean)
    rough = [
        (np.array([[log_mean - s * w]]), np.array([[s]])) for w, s in zip(z, sigmas, strict=True)
    ]
    shift = log_mean - log_means(problem.failing_at(rough), np.array([log_mean])).item()
    if not np.isfinite(shift):
        return None
    moved = [(mu + shift, sigma) for mu, sigma in rough]
    failing = problem.failing_at(moved)
    edges = crossing(lambda log_time: failing(log_time) >= _SHARES, log_mean + 0 * _SHARES, 16)
    edges = np.append(0, np.exp(edges[0] - log_mean))
    log_times, weights = (
        log_mean + np.log(edges[1:] - np.diff(edges) / 2),
        np.diff(edges) / edges[-1],
    )
    points = [Parameters.of(mu[0], sigma[0]) for mu, sigma in moved]
    return NullPoint(points, log_times, weights, float(failing(log_times[None])[0] @ weights))
