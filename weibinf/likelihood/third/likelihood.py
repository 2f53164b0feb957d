"""The likelihood of a model with a further parameter."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from ...model.arrays import Array, Pick, quiet, spread, total
from ...model.families import Family
from ...model.model import Parameters
from ...model.samples import Samples
from ...model.targets import Estimand, Shape, Trait
from ..contributions import expand
from ..held import held_at, steps_in_third
from ..likelihood import Likelihood, Maximum, Profile
from ..newton import NewtonLikelihood
from ..solvers import invert_symmetric
from .climb import climb, heights_at

FEWEST_FAILURES = 3
# How near the top, in log-likelihood, a search has to close in: for data, for a replicate's
# estimates, and for its log-likelihood alone.
_TIGHT, _REFIT, _LOOSE = 1e-4, 0.02, 0.4
_CELLS_AT_ONCE = 30_000  # up to which all places of a grid are fitted as one batch
_NUDGE = 1e-6
_STEPS_FURTHER = np.array([0, 0.4, 1, 2, 3.5, 5.5, 9])[:, None]
# Beyond these a target is as good as infinite: on the scale of z, and in units of y.
_FARTHEST_Z, _FARTHEST_Y = 30.0, 30.0

# What a place on a path means, for some trials: the further parameter's value, and the plain
# model's target with the value at which it is then held, if there is one.
Restated = tuple[Array, Estimand | None, Array | None]


@dataclass(frozen=True, eq=False)
class Path:
    """The values that the further parameter can take, by a place that is 0 at the plain model."""

    at: Callable[[Array, Array], Restated]
    place_of: Callable[[Parameters], Array]
    end: Array
    usual_end: Array  # of the stretch on which the top is expected
    step: float  # about one standard error in a small sample


class ThirdLikelihood(Likelihood):
    """`kind` is the plain model's likelihood. `near` is where a batch was simulated."""

    def __init__(
        self,
        samples: Samples,
        family: Family,
        sigma: Array | float | None,
        kind: type[NewtonLikelihood] = NewtonLikelihood,
        near: Parameters | None = None,
    ) -> None:
        super().__init__(samples, family, sigma)
        self.kind, self.near, self.is_loose = kind, near, False
        self.is_data = samples.trials == 1  # one data set, even when it is repeated

    def path(self, estimand: Estimand | None, value: Array | None) -> Path:
        """With the target held at that value, or else free."""
        raise NotImplementedError

    def penalty(self, third: Array, trials: Array) -> Array | float:
        """What is added to the log-likelihood, to keep it bounded."""
        return 0.0

    def loosen(self) -> None:
        self.is_loose = True

    @property
    def _is_firm_refit(self) -> bool:
        """Of replicates with exact times. Intervals can leave a ridge, on which a rough search
        would stop short."""
        return self.near is not None and self.samples.log_start is None

    def take(self, trials: Pick) -> Self:
        part = super().take(trials)
        part.kind, part.is_loose = self.kind, self.is_loose
        part.is_data |= self.is_data
        part.near = self.near and self.near.take(trials)
        return part

    def searched_by(self, kind: type[NewtonLikelihood]) -> Self:
        """With the same maximum."""
        self.maximum  # noqa: B018  # so that the copy has it
        other = copy(self)
        other.kind = kind
        vars(other).pop("bounded", None)
        return other

    def plain_at(
        self, third: Array, trials: Array, exactly: bool = False
    ) -> tuple[NewtonLikelihood, Array]:
        """The plain model's likelihood for these trials, and what it lacks of this one."""
        some = self.samples if _are_all(trials, self.samples.trials) else self.samples.take(trials)
        held, jacobian = held_at(some, self.family, third)
        sigma = self.fixed_sigma_of(trials)
        plain = self.kind(held, self.family.plain, sigma)
        if self.is_loose or (self._is_firm_refit and not exactly):
            plain.loosen()
        lacking = total(some.exact, jacobian) if np.ndim(jacobian) else np.zeros(len(trials))
        return plain, lacking + self.penalty(third, trials)

    def highest(
        self, plain: NewtonLikelihood, trials: Array, start: Parameters | None
    ) -> tuple[Parameters, Array]:
        """The top of what `plain_at` gave for these trials."""
        return plain.climbed(start)

    def _height(
        self, path: Path, place: Array, trials: Array, start: Parameters | None
    ) -> tuple[Parameters, Array]:
        third, estimand, value = path.at(place, trials)
        plain, lacking = self.plain_at(third, trials)
        if estimand is None or value is None:
            at, loglik = plain.climbed(start)
        else:
            found = plain.held(estimand, value, start)
            at, loglik = found.at, found.loglik
        return replace(at, third=third), loglik + lacking

    def tried(
        self, path: Path, places: Array, start: Parameters | None
    ) -> tuple[list[Parameters], Array]:
        at_once = places.size * self.samples.rows <= _CELLS_AT_ONCE
        return heights_at(partial(self._height, path), places, start, at_once)

    def _top(self, path: Path, start: Parameters | None) -> tuple[Array, Parameters, Array]:
        """Replicates are searched from their start. Data get a grid, in case of a second peak."""
        trials, height = np.arange(self.samples.trials), partial(self._height, path)
        if start is not None and self.is_loose:
            step = np.minimum(path.step, path.end / 2)
            centre = np.clip(np.nan_to_num(path.place_of(start)), step, path.end - step)
            places = centre + step * np.array([[0], [-1], [1]])
        else:
            places = np.linspace(0, path.usual_end, 25 if self.is_data else 8)
        points, heights = self.tried(path, places, start)
        drop = _LOOSE if self.is_loose else _REFIT if self._is_firm_refit else _TIGHT
        peak = climb(height, places, points, heights, path.end, drop)
        if self.is_loose:
            return peak.place, peak.at, peak.height
        return peak.place, *height(peak.place, trials, peak.at)

    @quiet()
    def supremum(self, start: Parameters | None) -> tuple[Parameters, Array]:
        _, at, loglik = self._top(self.path(None, None), start)
        return at, self._unless_too_few(loglik)

    def _unless_too_few(self, loglik: Array) -> Array:
        failures = self.samples.failures
        return np.where(failures >= FEWEST_FAILURES, loglik, np.where(failures > 0, np.inf, 0.0))

    @cached_property
    @quiet()
    def maximum(self) -> Maximum:
        enough = np.flatnonzero(self.samples.failures >= FEWEST_FAILURES)
        if enough.size == self.samples.trials:
            at, loglik = self.supremum(self.near)
            exists = np.isfinite(loglik) & self._plain_at(at).maximum.exists
            return Maximum(at, loglik, exists)
        design, trials = self.samples.full_design, self.samples.trials
        shapes = (design.matrix.shape[1], trials), (design.strata, trials), trials
        at = Parameters(*(np.full(each, np.nan) for each in shapes))
        best = Maximum(at, self._unless_too_few(np.zeros(trials)), np.zeros(trials, dtype=bool))
        if enough.size:
            part = self.take(enough).maximum
            at.put(enough, part.at)
            best.loglik[enough], best.exists[enough] = part.loglik, part.exists
        return best

    def _plain_at(self, at: Parameters) -> NewtonLikelihood:
        assert at.third is not None
        plain = self.plain_at(at.third, np.arange(self.samples.trials), exactly=True)[0]
        plain.near = at
        return plain

    @property
    @quiet()
    def height(self) -> Array:
        best = self.maximum
        assert best.at.third is not None
        return best.loglik - self.penalty(best.at.third, np.arange(self.samples.trials))

    def identifies(self, estimand: Estimand) -> Array:
        best = self.maximum
        lacking = np.flatnonzero(
            ~best.exists & np.isfinite(best.loglik) & (self.samples.failures > 0)
        )
        if not lacking.size:
            return best.exists
        # Where a group has no failures, the other groups' lives are still known.
        known = best.exists.copy()
        own = estimand.in_family(self.family.plain)
        own = replace(own, target=Shape()) if estimand.has(Trait.THIRD) else own
        known[lacking] = self.take(lacking)._plain_at(best.at.take(lacking)).identifies(own)
        return known

    @quiet()
    def information(self, at: Parameters) -> Array:
        """In (coefficients, ln sigma, third). The last row is by difference quotients."""
        assert at.third is not None
        trials, design = np.arange(self.samples.trials), self.samples.full_design
        values, logliks, derivatives = steps_in_third(self.samples, self.family, at.third), [], []
        for third in values:
            plain, lacking = self.plain_at(third, trials)
            near = expand(plain.samples, plain.family, at, design)
            logliks.append(near.loglik + lacking)
            derivatives.append(near.in_log_sigma())
        (below, _), (_, hessian), (above, _) = derivatives
        step = (values[2] - values[0]) / 2
        mixed = (above - below) / (2 * step)
        corner = (logliks[0] - 2 * logliks[1] + logliks[2]) / step**2
        last = np.vstack([mixed, corner])
        return -np.vstack([np.hstack([hessian, mixed[:, None]]), last[None]])

    @cached_property
    @quiet()
    def covariance(self) -> Array:
        """An estimate at the boundary can lie on a slope without curvature. It is then held."""
        information, free = self.information(self.maximum.at), self.free_parameters
        covariance = np.zeros_like(information)
        whole, definite = invert_symmetric(information[np.ix_(free, free)])
        covariance[np.ix_(free, free)] = np.where(definite, whole, 0.0)
        if not definite.all():
            rest = np.ix_(free[:-1], free[:-1])
            covariance[rest] += np.where(definite, 0.0, invert_symmetric(information[rest])[0])
        return covariance

    def standard_error(self, estimand: Estimand) -> Array:
        error = super().standard_error(estimand)
        return np.where(error > 0, error, np.nan)

    def search_start(self, estimand: Estimand) -> tuple[Array, Array]:
        """A life beyond the share that can fail is infinite, and R(t) within a threshold is 1."""
        (centre, error), samples = super().search_start(estimand), self.samples
        sigma = estimand.own_sigma(self.maximum.at.sigma)
        if estimand.has(Trait.THIRD):
            return centre, np.fmin(error, self.usual_distance)
        if estimand.has(Trait.IN_LOG_TIME) and estimand.has(Trait.CONTRAST):
            return centre, error
        if estimand.is_time:
            return np.where(centre == np.inf, samples.last_log_time, centre), np.fmin(
                error, 3 * sigma
            )
        rare = -self.family.quantile(0.01 / samples.units)
        if estimand.has(Trait.OF_HAZARD):
            rare = rare + samples.last_log_time
        return np.where(centre == np.inf, rare, centre), np.fmin(error, 3.0)

    @property
    def usual_distance(self) -> Array | float:
        """The most that a standard error of the further parameter is taken to be."""
        raise NotImplementedError

    @quiet()
    def profile(self, estimand: Estimand, value: Array, start: Parameters | None = None) -> Profile:
        """Beyond the range of a target it stays level, so that a bound there claims nothing."""
        trials = np.arange(self.samples.trials)
        asked, value = value, self._within_reach(estimand, spread(value, len(trials)))
        if start is not None and np.isnan(start.sigma).any():
            start = None
        if estimand.has(Trait.THIRD):
            at, loglik = self._at_third(value, start)
        else:
            place, at, loglik = self._top(self.path(estimand, value), start)
        if self.is_loose:
            return Profile(at, loglik, np.nan * loglik)
        if estimand.has(Trait.THIRD):
            nudge = -_NUDGE * self.usual_distance
            nudged = self._at_third(value + nudge, at)[1]
        else:  # at the top the place can stay as it is
            nudge = _NUDGE * (self.samples.y_unit if estimand.has(Trait.IN_LOG_TIME) else 1.0)
            nudged = self._height(self.path(estimand, value + nudge), place, trials, at)[1]
        return Profile(at, loglik, np.where(value == asked, (nudged - loglik) / nudge, 0.0))

    @quiet()
    def further(self, estimand: Estimand, at: Parameters, drop: float) -> Parameters:
        """From points of a profile, away from the plain model until it has fallen by `drop`."""
        path = self.path(estimand, self._within_reach(estimand, estimand.value(at)))
        trials, start = np.arange(self.samples.trials), np.nan_to_num(path.place_of(at))
        places = np.minimum(start + path.step * _STEPS_FURTHER, path.end)
        heights = self.tried(path, places, at)[1]
        fallen = np.sqrt(np.clip(heights[0] - heights, 0, 1e6) / drop)  # about linear in the place
        past = np.where((fallen >= 1).any(axis=0), (fallen >= 1).argmax(axis=0), len(places) - 1)
        (near, far), (less, more) = (each[[past - 1, past], trials] for each in (places, fallen))
        share = np.clip(np.nan_to_num((1 - less) / (more - less), nan=1.0), 0, 1)
        return self._height(path, near + share * (far - near), trials, at)[0]

    def _at_third(self, third: Array, start: Parameters | None) -> tuple[Parameters, Array]:
        trials = np.arange(len(third))
        plain, lacking = self.plain_at(third, trials)
        at, loglik = self.highest(plain, trials, start)
        return replace(at, third=third), loglik + lacking

    def _within_reach(self, estimand: Estimand, value: Array) -> Array:
        if estimand.has(Trait.THIRD):
            assert self.family.third
            return np.clip(value, *self.family.third.limits)
        if not estimand.has(Trait.ON_CURVE) and not estimand.has(Trait.OF_HAZARD):
            return value
        if estimand.is_time:
            return np.minimum(value, self.samples.last_log_time + _FARTHEST_Y * self.samples.y_unit)
        return np.minimum(
            value, _FARTHEST_Z + self.samples.last_log_time * estimand.has(Trait.OF_HAZARD)
        )


def on_paper(estimand: Estimand, value: Array) -> tuple[Array, Array]:
    """For a point of the curve: its y, and its height w on the plain family's paper."""
    if estimand.log_time is None:
        return value, estimand.family.quantile(estimand.share) + 0 * value
    return estimand.log_time + 0 * value, -value


def _are_all(trials: Array, count: int) -> bool:
    return len(trials) == count and bool((trials == np.arange(count)).all())
