"""The slow, sure way to a profile: trying points all along the target's constraint.

The constraint is a curve in the target's mu and sigma. Each point tried is on it, with the other
parameters at their best. So the scan passes plateaus and lesser peaks, and reaches the edges.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..model.arrays import Array, Pick, chunks, spread
from ..model.model import Parameters
from ..model.samples import Design
from ..model.targets import Estimand
from ..model.targets.hazards import OfHazard
from .likelihood import Likelihood, Profile
from .search import ITERATIONS, Search
from .solvers import solve_decreasing
from .tangents import Line

_PLACES = np.linspace(-3, 3, 19)
_CELLS = 40_000  # rows times trials, in one scan
_WIDEST = 1e5  # of sigma and z. Further out, rounding swamps what is left to gain
_STEPS = 25  # of the search at each point
_NUDGE = 1e-4  # in the value, for the slope


def _on_curve(estimand: Estimand, value: Array, place: Array, unit: float) -> tuple[Array, Array]:
    """mu and sigma. A hazard's curve can run along z or along sigma, so a place fixes their sum."""
    target, total = estimand.target, 2 * np.sinh(place) + np.log(unit)
    if not isinstance(target, OfHazard):
        return estimand.location(value, np.exp(total)).mu, np.exp(total)

    def excess(x: Array, trials: Pick) -> tuple[Array, Array]:
        sigma = np.exp(total[trials] - x)
        log_hazard, by_z, by_log_sigma = target._log_hazard(estimand.family, np.sinh(x), sigma)
        return -value[trials] - log_hazard, by_log_sigma - by_z * np.cosh(x)

    x = solve_decreasing(excess, 0 * total, reach=np.arcsinh(_WIDEST), slack=1e-4)
    return target._y(estimand.family) - np.exp(total - x) * np.sinh(x), np.exp(total - x)


@dataclass(frozen=True, eq=False)
class Scan:
    """In the basis of `design`. The other parameters start from `rough`."""

    likelihood: Likelihood
    design: Design
    estimand: Estimand
    value: Array
    rough: Parameters
    tolerance: float

    def improve(self, profile: Profile, doubtful: Array) -> None:
        """Replaces the profile of those `doubtful` trials in which the scan does better."""
        for some in chunks(len(doubtful), _CELLS // self.likelihood.samples.rows):
            trials = doubtful[some]
            place, loglik = self._best(trials, spread(_PLACES[:, None], len(trials)))
            better = ~(loglik < profile.loglik[trials] + 1e-7)
            if better.any():
                profile.put(
                    trials[better], self._refined(trials[better], place[better], loglik[better])
                )

    def _refined(self, trials: Array, place: Array, best: Array) -> Profile:
        step = _PLACES[1] - _PLACES[0]
        while step * step > max(self.tolerance, 1e-10):
            step /= 2
            tried, found = self._best(trials, place + step * np.array([[-1], [1]]))
            place, best = np.where(found > best, tried, place), np.maximum(found, best)
        nudge = _NUDGE * (self.likelihood.samples.y_unit if self.estimand.is_time else 1.0)
        slope = (self._at(trials, place, _STEPS, nudge)[1] - best) / nudge
        at, loglik = self._at(trials, place, ITERATIONS, 0)
        # If the other parameters were far from their best, the places were not ranked fairly.
        unfair = loglik - best > 0.1 * (1 + 0.1 * np.abs(loglik))
        return Profile(at, np.where(unfair, np.nan, loglik), slope)

    def _best(self, trials: Array, places: Array) -> tuple[Array, Array]:
        loglik = self._at(np.tile(trials, len(places)), places.ravel(), _STEPS, 0)[1]
        loglik = loglik.reshape(places.shape)
        return places[loglik.argmax(axis=0), np.arange(len(trials))], loglik.max(axis=0)

    def _at(
        self, trials: Array, place: Array, steps: int, nudge: float
    ) -> tuple[Parameters, Array]:
        """The best points that so many `steps` reach, with the target's mu and sigma held."""
        unit = self.likelihood.samples.y_unit
        mu, sigma = _on_curve(self.estimand, self.value[trials] + nudge, place, unit)
        samples, everyone = self.likelihood.samples.take(trials), np.arange(len(trials))
        samples = replace(samples, failed=spread(samples.failed, len(trials)))
        repeated = Likelihood(samples, self.likelihood.family, None)
        line = replace(self.estimand, target=Line())
        search = Search(repeated, self.design, line, np.array([mu, 0 * mu]))
        search.held.append(search.size + line.stratum)
        at = search.restore(self.rough.take(trials), everyone)
        at.sigma[line.stratum] = sigma
        if len(search.held) < search.size + self.design.strata:
            at = search.run(at, steps, self.tolerance)[0]
        loglik = search.expand(at, everyone).loglik
        return at, np.where((sigma < _WIDEST * unit) & (loglik < np.inf), loglik, -np.inf)
