"""The slow, sure way to a profile: trying points all along the target's constraint.

The constraint is a curve in the target's mu and sigma. Each point tried is on it, with the other
parameters at their best. So the scan passes plateaus and lesser peaks, and reaches the edges.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..model.arrays import Array, Pick, chunks, spread
from ..model.model import Parameters
from ..model.samples import Samples
from ..model.targets import Estimand
from ..model.targets.hazards import OfHazard
from .likelihood import Profile
from .search import ITERATIONS
from .solvers import solve_decreasing
from .tangents import Line

_PLACES = np.linspace(-3, 3, 19)
_GRID = np.linspace(-3 - 2 / 3, 3 + 2 / 3, 11 * 2**8 + 1)
_ROUGH = 1e-6  # a tolerance at which half of the places will do, as for replicates
_CELLS = 200_000  # rows times trials, in one scan
_WIDEST = 1e5  # of sigma and z. Further out, rounding swamps what is left to gain
_STEPS = 25  # of the search at each point
_NUDGE = 1e-4  # in the value, for the slope

# From a line, its mu, the trials, a start that has its sigma, and the most steps: the best point.
PointSearch = Callable[[Estimand, Array, Array, Parameters, int], tuple[Parameters, Array]]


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


@lru_cache(maxsize=8)
def _whole_curve(estimand: Estimand, value: float, unit: float) -> Array:
    """Replicates share their value, and all the places that they try lie on one grid."""
    return np.array(_on_curve(estimand, np.full(len(_GRID), value), _GRID, unit))


@dataclass(frozen=True, eq=False)
class _Best:
    """Of the places tried for each trial."""

    place: Array
    at: Parameters
    loglik: Array
    least: Array  # the log-likelihood at the worst of them

    def take(self, own: Array) -> "_Best":
        return _Best(self.place[own], self.at.take(own), self.loglik[own], self.least[own])

    def put(self, own: Array, part: "_Best") -> None:
        self.at.put(own, part.at)
        self.place[own], self.loglik[own] = part.place, part.loglik


@dataclass(frozen=True, eq=False)
class Scan:
    """In the basis of `search`. The other parameters start from `rough`."""

    samples: Samples
    search: PointSearch
    estimand: Estimand
    value: Array
    rough: Parameters
    tolerance: float

    def improve(self, profile: Profile, doubtful: Array) -> None:
        """Replaces the profile of those `doubtful` trials in which the scan does better."""
        for some in chunks(len(doubtful), _CELLS // self.samples.rows):
            trials = doubtful[some]
            places = _PLACES if self.tolerance < _ROUGH else _PLACES[::2]
            best = self._best(trials, spread(places[:, None], len(trials)), self.rough.take(trials))
            if (own := np.flatnonzero(~(best.loglik < profile.loglik[trials] + 1e-7))).size:
                found = self._refined(trials[own], best.take(own), places[1] - places[0])
                profile.put(trials[own], found)

    def _refined(self, trials: Array, best: _Best, step: float) -> Profile:
        """Halves the step about each best place, until its neighbours are as good."""
        going, enough = np.arange(len(trials)), 100 * max(self.tolerance, 1e-10)
        while going.size and step * step > max(self.tolerance, 1e-10):
            step /= 2
            so_far = best.take(going)
            tried = self._best(
                trials[going], so_far.place + step * np.array([[-1], [1]]), so_far.at
            )
            better = np.flatnonzero(tried.loglik > so_far.loglik)
            best.put(going[better], tried.take(better))
            going = going[~(np.abs(so_far.loglik - tried.least) < enough)]
        nudge = _NUDGE * (self.samples.y_unit if self.estimand.is_time else 1.0)
        at, loglik = self._at(trials, best.place, best.at, ITERATIONS)
        slope = (self._at(trials, best.place, at, _STEPS, nudge)[1] - loglik) / nudge
        # If the other parameters were far from their best, the places were not ranked fairly.
        unfair = loglik - best.loglik > 0.1 * (1 + 0.1 * np.abs(loglik))
        return Profile(at, np.where(unfair, np.nan, loglik), slope)

    def _best(self, trials: Array, places: Array, start: Parameters) -> _Best:
        each = np.tile(np.arange(len(trials)), len(places))
        at, loglik = self._at(trials[each], places.ravel(), start.take(each), _STEPS)
        by_place = loglik.reshape(places.shape)
        own = by_place.argmax(axis=0) * len(trials) + np.arange(len(trials))
        return _Best(places.ravel()[own], at.take(own), loglik[own], by_place.min(axis=0))

    def _at(
        self, trials: Array, place: Array, start: Parameters, steps: int, nudge: float = 0.0
    ) -> tuple[Parameters, Array]:
        """The best points that so many `steps` reach, with the target's mu and sigma held."""
        unit, start = self.samples.y_unit, start.spread(len(trials))
        value = self.value[trials] + nudge
        if self.tolerance > _ROUGH and np.ptp(value) < 1e-12:
            nearest = np.rint((place - _GRID[0]) / (_GRID[1] - _GRID[0])).astype(int)
            alone = Estimand(self.estimand.target, self.estimand.family)
            mu, sigma = _whole_curve(alone, round(float(value[0]), 11), unit)[:, nearest]
        else:
            mu, sigma = _on_curve(self.estimand, value, place, unit)
        start.sigma[self.estimand.stratum] = sigma
        at, loglik = self.search(replace(self.estimand, target=Line()), mu, trials, start, steps)
        return at, np.where((sigma < _WIDEST * unit) & (loglik < np.inf), loglik, -np.inf)
