"""Targets that are a time."""

import re
from dataclasses import dataclass, field
from typing import Any

from ..arrays import Array
from ..errors import DataError, fraction
from ..families import Family, Further
from ..refusals import Remedy, refused
from .target import PARAMETER, Location, Target, Trait


class Life(Target):
    """y = mu + g(sigma). A subclass writes `label` and `_shift`."""

    _traits = PARAMETER | Trait.IN_Y | Trait.RISES_WITH_LIFE | Trait.ANY_FAMILY

    def _shift(self, family: Family, sigma: Array) -> tuple[Any, Any, Any]:
        """g(sigma) and its two derivatives."""
        raise NotImplementedError

    def _value(self, family: Family, mu: Array, sigma: Array) -> Array:
        return mu + self._shift(family, sigma)[0]

    def _slopes(self, family: Family, mu: Array, sigma: Array) -> tuple[Any, Any]:
        return 1.0, sigma * self._shift(family, sigma)[1]

    def _location(self, family: Family, value: Array, sigma: Array) -> Location:
        shift, slope, curvature = self._shift(family, sigma)
        return Location(value - shift, -slope, -curvature, 1.0)

    def _pivot_index(self, value: Array, sigma: Array) -> Array:
        return 0 * sigma if Trait.LINEAR in self._traits else sigma

    def _true_value(self, assumed: Family, true: Family, mu: Array, sigma: Array) -> Array:
        value = self._value(true, mu, sigma)
        if Trait.ANY_FAMILY not in self._traits or Trait.CONTRAST in self._traits:
            return value
        return assumed.transform.converted(value, true.transform)


@dataclass(frozen=True)
class Quantile(Life):
    """The time by which a given fraction of the units has failed.

    Parameters
    ----------
    p : float
        The fraction, strictly between 0 and 1. `Quantile(0.1)` is the target "B10".

    Examples
    --------
    >>> Quantile(0.01).label
    'B1'
    """

    p: float
    _spelling: str = field(default="", compare=False, repr=False, kw_only=True)
    _traits = Life._traits | Trait.LINEAR | Trait.ON_CURVE

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", fraction("A quantile's p", self.p))

    @property
    def label(self) -> str:
        return self._spelling or f"B{100 * self.p:.10g}"

    @property
    def _share(self) -> float:
        return self.p

    def _shift(self, family: Family, sigma: Array) -> tuple[Any, Any, Any]:
        w = family.quantile(self.p)
        return sigma * w, w, 0.0


def percentile_life(match: re.Match[str]) -> Quantile:
    if not 0 < float(match[1]) < 100:
        raise DataError(f"In the target {match[0]!r} the percentage must lie between 0 and 100.")
    return Quantile(float(match[1]) / 100, _spelling=match[0].upper())


@dataclass(frozen=True)
class Scale(Life):
    label = "scale"
    _traits = Life._traits & ~Trait.ANY_FAMILY | Trait.LINEAR

    def _shift(self, family: Family, sigma: Array) -> tuple[Any, Any, Any]:
        return 0.0, 0.0, 0.0


@dataclass(frozen=True)
class Mean(Life):
    label = "mean"

    def _in_family(self, family: Family) -> Target:
        if family.further is Further.CURE:
            ask = Remedy("ask for a B-life, for R(t), or for the scale of those that can")
            raise refused("the mean is infinite where some units cannot fail", ask)
        return self

    def _shift(self, family: Family, sigma: Array) -> tuple[Any, Any, Any]:
        return family.log_mean(sigma)
