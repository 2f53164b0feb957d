"""Targets that are a hazard: its rate at one age, and its sum from one age to another.

Their working value is -g, where g is the hazard's logarithm. It is a function of sigma and of
z = (y - mu) / sigma at the later age. It rises with z, as each family's density is log-concave.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import DataError, positive
from ..families import WEIBULL, Family
from ..families.maths import log1mexp
from .others import Reliability, Unreliability
from .target import PARAMETER, Location, Target, Trait

_FARTHEST_Z = 500.0
_STEP = 1e-4  # in ln sigma, for a second derivative


def _log_rate(family: Family, z: Array) -> Array:
    """Of the hazard rate of Z."""
    return family.log_density(z)[0] - family.log_survival(z)[0]


def _log_cumulative_hazard(family: Family, z: Array) -> Array:
    failing = family.log_cdf(z)
    return np.where(failing < -30, failing, np.log(family.cumulative_hazard(z)))


class OfHazard(Target):
    _traits = PARAMETER | Trait.RISES_WITH_LIFE | Trait.ANY_FAMILY | Trait.OF_HAZARD

    def _y(self, family: Family) -> Any:
        """Of the later age."""
        raise NotImplementedError

    def _log_hazard(self, family: Family, z: Any, sigma: Any) -> tuple[Array, Any, Any]:
        """g, and its derivatives in z and in ln sigma."""
        raise NotImplementedError

    def _natural(self, family: Family, value: Array) -> Array:
        return np.exp(-value)

    def _working(self, family: Family, natural: Array) -> Array:
        return -np.log(natural)

    def _value(self, family: Family, mu: Array, sigma: Array) -> Array:
        return -self._log_hazard(family, (self._y(family) - mu) / sigma, sigma)[0]

    def _slopes(self, family: Family, mu: Array, sigma: Array) -> tuple[Any, Any]:
        z = (self._y(family) - mu) / sigma
        _, by_z, by_log_sigma = self._log_hazard(family, z, sigma)
        return by_z / sigma, by_z * z - by_log_sigma

    def _location(self, family: Family, value: Array, sigma: Array) -> Location:
        z = self._z_at(family, value, sigma)
        _, by_z, by_log_sigma = self._log_hazard(family, z, sigma)
        drift = -by_log_sigma / by_z  # of z with ln sigma, while the value is held

        def by_sigma(step: float) -> Array:
            moved = z + step * drift
            _, first, second = self._log_hazard(family, moved, sigma * np.exp(step))
            return second / first - moved

        twice = (by_sigma(_STEP) - by_sigma(-_STEP)) / (2 * _STEP * sigma)
        return Location(self._y(family) - sigma * z, -z - drift, twice, sigma / by_z)

    def _z_at(self, family: Family, value: Array, sigma: Array) -> Array:
        """Far out where no z gives the value: a tail like a power of time has a bounded hazard."""
        if family == WEIBULL:
            return -value - self._log_hazard(family, 0.0, sigma)[0]
        z = np.zeros(np.broadcast(value, sigma).shape)
        for _ in range(100):
            log_hazard, by_z, _ = self._log_hazard(family, z, sigma)
            reach = 1 + np.abs(z)
            moved = np.minimum(z - np.clip((log_hazard + value) / by_z, -reach, reach), _FARTHEST_Z)
            if not (np.abs(moved - z) > 1e-7 * reach).any():
                return moved
            z = moved
        return z

    def _true_value(self, assumed: Family, true: Family, mu: Array, sigma: Array) -> Array:
        return np.where(np.isinf(self._y(true)), np.inf, self._value(true, mu, sigma))


@dataclass(frozen=True)
class Hazard(OfHazard):
    time: float
    _falls = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "time", positive("The time in h(time)", self.time))

    @property
    def label(self) -> str:
        return f"h({self.time:.12g})"

    def _y(self, family: Family) -> Any:
        return family.transform.y(self.time)

    def _log_hazard(self, family: Family, z: Any, sigma: Any) -> tuple[Array, Any, Any]:
        per_time = family.transform.log_slope(self._y(family)) - np.log(sigma)
        if family == WEIBULL:
            return z + per_time, 1.0, -1.0
        log_rate = _log_rate(family, z)
        by_z = np.maximum(family.log_density(z)[1] + np.exp(log_rate), 1e-14)
        return log_rate + per_time, by_z, -1.0


@dataclass(frozen=True)
class ConditionalReliability(OfHazard):
    """The chance that a unit of a given age lasts `time` more."""

    time: float
    age: float
    _edges = (0.0, 1.0)

    @property
    def label(self) -> str:
        return f"{'F' if self._falls else 'R'}({self.time:.12g} | {self.age:.12g})"

    def _y(self, family: Family) -> Any:
        return family.transform.y(self.age + self.time)

    def _log_hazard(self, family: Family, z: Any, sigma: Any) -> tuple[Array, Any, Any]:
        width = family.transform.gap(self.age, self.time) / sigma
        if family == WEIBULL:
            return z + log1mexp(width), 1.0, -width / np.expm1(width)
        ends = z, z - width
        later, earlier = (_log_cumulative_hazard(family, each) for each in ends)
        log_hazard = later + log1mexp(later - earlier)
        later, earlier = (np.exp(_log_rate(family, each) - log_hazard) for each in ends)
        return log_hazard, np.maximum(later - earlier, 1e-14), -width * earlier

    def _natural(self, family: Family, value: Array) -> Array:
        return np.exp(-np.exp(-value))

    def _working(self, family: Family, natural: Array) -> Array:
        return -np.log(0.0 - np.log(natural))


@dataclass(frozen=True)
class ConditionalUnreliability(ConditionalReliability):
    _falls = True

    def _natural(self, family: Family, value: Array) -> Array:
        return -np.expm1(-np.exp(-value))

    def _working(self, family: Family, natural: Array) -> Array:
        return -np.log(0.0 - np.log1p(-natural))


def from_an_age(match: re.Match[str]) -> Target:
    failing, age = match[1].upper() == "F", float(match[3])
    time = positive(f"In the target {match[0]!r} the further time", float(match[2]))
    if not 0 <= age < np.inf:
        raise DataError(f"In the target {match[0]!r} the age must be 0 or more, and finite.")
    if age == 0:
        return (Unreliability if failing else Reliability)(time)
    return (ConditionalUnreliability if failing else ConditionalReliability)(time, age)
