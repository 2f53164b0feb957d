"""No unit fails before a threshold g, and the life beyond it follows the plain model.

The likelihood rises without limit as g nears the first failure t1. The estimate is its local
maximum further down, if it has one. The bounded likelihood has the further factor

    ((t1 - g) / (t1 + h - g))^k,

where k units failed at t1, and h is the gap to the next failure, divided by k. It is near 1 unless
g is within a few h of t1, and cancels the density's pole, as a product of spacings does.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...model.arrays import Array, Pick, pick, quiet, spread
from ...model.families import Family
from ...model.model import Parameters
from ...model.samples import Samples
from ...model.targets import Estimand, Target, Trait
from ...model.targets.target import Location
from ..likelihood import Likelihood
from ..tangents import Line
from .likelihood import Path, Restated, ThirdLikelihood, on_paper

_STEP = 0.8  # in the log of the distance to the first failure
_CLOSEST = 1e-12  # that distance, as a share of the time
_USUALLY_CLOSEST = 0.01  # and as a share of h
_LEAST_FALL = 1e-7


@dataclass(frozen=True, eq=False)
class FirstFailure:
    """t1, k and h for each trial. k is 0 if those failures are known only to an interval."""

    time: Array
    count: Array
    gap: Array

    @classmethod
    @quiet()
    def of(cls, samples: Samples) -> "FirstFailure":
        y, to_time = samples.first_failure, samples.transform.time
        count = (samples.exact * (samples.log_time == y)).sum(axis=0)
        later = (samples.failed > 0) & (samples.log_time > y)
        gap = to_time(np.where(later, samples.log_time, np.inf).min(axis=0)) - to_time(y)
        gap = np.where(np.isfinite(gap), gap, to_time(y)) / np.maximum(count, 1)
        return cls(*(spread(each, samples.trials) for each in (to_time(y), count, gap)))

    def take(self, trials: Pick) -> "FirstFailure":
        return FirstFailure(*(pick(each, trials) for each in vars(self).values()))

    def log_factor(self, threshold: Array) -> Array:
        return -self.count * np.log1p(self.gap / (self.time - threshold))


@dataclass(frozen=True)
class _After(Target):
    """A hazard, whose value is a pair: its own, and the threshold."""

    of: Target

    def _location(self, family: Family, value: Array, sigma: Array) -> Location:
        return self.of._location(family.after(value[1]), value[0], sigma)


class ThresholdLikelihood(ThirdLikelihood):
    @cached_property
    def first(self) -> FirstFailure:
        return FirstFailure.of(self.samples)

    @property
    def usual_distance(self) -> Array:
        """The mean distance of the failures from the first."""
        samples = self.samples
        beyond = (samples.failed * (samples.time - self.first.time)).sum(axis=0) / samples.failures
        return np.where(beyond > 0, np.minimum(beyond, self.first.time), self.first.time)

    @cached_property
    @quiet()
    def trough(self) -> Array:
        """The threshold past the local maximum from which the likelihood only rises; else NaN."""
        first, trials = self.first, np.arange(self.samples.trials)
        if not first.count.any():
            return first.time
        free = self._alike(first.time)
        path = free.path(None, None)
        places = np.linspace(0, path.usual_end + 3, 80 if len(trials) == 1 else 16)
        heights = free.tried(path, places, self.near)[1]
        falls = (np.diff(heights, axis=0) < -_LEAST_FALL) & np.isfinite(heights[1:])
        lowest = places[len(falls) - falls[::-1].argmax(axis=0), trials]
        found = np.where(falls.any(axis=0), path.at(lowest, trials)[0], np.nan)
        return np.where(first.count > 0, found, first.time)

    def _alike(self, trough: Array) -> Self:
        other = type(self)(self.samples, self.family, self.fixed_sigma, self.kind, self.near)
        other.first, other.trough = self.first, trough
        return other

    @cached_property
    def bounded(self) -> Likelihood:
        if "trough" in vars(self) and np.isnan(self.trough).all():
            return self
        return self._alike(np.full(self.samples.trials, np.nan))

    def take(self, trials: Pick) -> Self:
        part = super().take(trials)
        part.first = self.first.take(trials)
        if "trough" in vars(self):
            part.trough = self.trough[trials]
        return part

    def repeated(self, count: int) -> Self:
        copies = super().repeated(count)
        copies.trough = spread(self.trough, count)
        return copies

    def penalty(self, third: Array, trials: Array) -> Array:
        return np.where(
            np.isnan(self.trough[trials]), self.first.take(trials).log_factor(third), 0.0
        )

    def _at_third(self, third: Array, start: Parameters | None) -> tuple[Parameters, Array]:
        """Past the trough the profile stays level, and past the first failure there is none."""
        highest = np.fmin(self.trough, self.first.time * (1 - _CLOSEST))
        at, loglik = super()._at_third(np.minimum(third, highest), start)
        return at, np.where(third < self.first.time, loglik, -np.inf)

    def path(self, estimand: Estimand | None, value: Array | None) -> Path:
        """The place is -ln(1 - g / top), where top is the first failure or the target's time."""
        first, plain = self.first, estimand and estimand.in_family(self.family.plain)
        time = None if estimand is None or value is None else _time_of(estimand, value)
        top = first.time if time is None else np.minimum(first.time, time)

        def at(place: Array, trials: Array) -> Restated:
            third = -top[trials] * np.expm1(-place)
            if plain is None or value is None or time is None:
                return third, plain, None if value is None else value[trials]
            beyond = np.log(time[trials] - top[trials] + top[trials] * np.exp(-place))
            if plain.has(Trait.ON_CURVE):
                w = on_paper(plain, value[trials])[1]
                return third, replace(plain, target=Line()), np.array([beyond, -w])
            if plain.has(Trait.OF_HAZARD):
                return (
                    third,
                    replace(plain, target=_After(plain.target)),
                    np.array([value[trials], third]),
                )
            return third, plain, beyond

        def place_of(point: Parameters) -> Array:
            assert point.third is not None
            return -np.log(np.maximum(1 - point.third / top, _USUALLY_CLOSEST * first.gap / top))

        # A target's time can be approached without limit, as the place carries the distance.
        end = -np.log(np.fmax(1 - self.trough / top, np.where(top < first.time, 1e-130, _CLOSEST)))
        usual_end = np.minimum(np.log1p(top / (_USUALLY_CLOSEST * first.gap)) + 1, end)
        return Path(at, place_of, end, usual_end, _STEP)


def _time_of(estimand: Estimand, value: Array) -> Array | None:
    """The time that a held target names, which the threshold has to precede."""
    if estimand.has(Trait.OF_HAZARD):
        return np.exp(estimand.target._y(estimand.family)) + 0 * value  # type: ignore[attr-defined]
    if estimand.has(Trait.ON_CURVE):
        return np.exp(on_paper(estimand, value)[0])
    return np.exp(value) if estimand.is_time and estimand.has(Trait.ANY_FAMILY) else None
