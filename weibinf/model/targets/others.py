"""Targets that are not a time: a point's height on the curve, the shape, and a coefficient."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..arrays import Array
from ..errors import NotEstimable, positive
from ..families import Family
from .lives import Scale
from .target import PARAMETER, Location, Target, Trait


@dataclass(frozen=True)
class Reliability(Target):
    """The probability of surviving past a given time.

    Parameters
    ----------
    time : float
        In the data's unit. `Reliability(1000)` is the target "R(1000)".

    Examples
    --------
    >>> Reliability(1000).label
    'R(1000)'
    """

    time: float
    _any_sign: bool = field(default=False, compare=False, repr=False, kw_only=True)
    _traits = PARAMETER | Trait.LINEAR | Trait.RISES_WITH_LIFE | Trait.ANY_FAMILY | Trait.ON_CURVE
    _edges = (0.0, 1.0)

    def __post_init__(self) -> None:
        if not (self._any_sign and math.isfinite(self.time)):
            name = f"The time in {'F' if self._falls else 'R'}(time)"
            object.__setattr__(self, "time", positive(name, self.time))

    @classmethod
    def _read(cls, text: str) -> Self:
        """Whether its time has to be positive is left to the family."""
        return cls(float(text), _any_sign=True)

    def _in_family(self, family: Family) -> Target:
        return replace(self, _any_sign=False) if family.transform.is_log else self

    @property
    def label(self) -> str:
        return f"R({self.time:.12g})"

    @property
    def _time(self) -> float:
        return self.time

    def _value(self, family: Family, mu: Array, sigma: Array) -> Array:
        return (mu - family.transform.y(self.time)) / sigma

    def _slopes(self, family: Family, mu: Array, sigma: Array) -> tuple[Any, Any]:
        return 1 / sigma, -self._value(family, mu, sigma)

    def _location(self, family: Family, value: Array, sigma: Array) -> Location:
        return Location(family.transform.y(self.time) + sigma * value, value, 0.0, sigma)

    def _natural(self, family: Family, value: Array) -> Array:
        return np.exp(-family.cumulative_hazard(-value))

    def _working(self, family: Family, natural: Array) -> Array:
        return -family.from_cumulative_hazard(0.0 - np.log(natural))

    def _pivot_index(self, value: Array, sigma: Array) -> Array:
        return value

    def _true_value(self, assumed: Family, true: Family, mu: Array, sigma: Array) -> Array:
        value = self._value(true, mu, sigma)
        if true == assumed:
            return value
        hazard = true.cumulative_hazard(-value)
        return -assumed.from_cumulative_hazard(np.where(hazard > 1e-280, hazard, 0))


@dataclass(frozen=True)
class Unreliability(Reliability):
    """F(t), which keeps the digits that 1 - R(t) would lose."""

    _falls = True

    @property
    def label(self) -> str:
        return f"F({self.time:.12g})"

    def _natural(self, family: Family, value: Array) -> Array:
        return np.exp(family.log_cdf(-value))

    def _working(self, family: Family, natural: Array) -> Array:
        return -family.quantile(natural)


@dataclass(frozen=True)
class Shape(Target):
    label = "shape"
    _traits = PARAMETER | Trait.LINEAR | Trait.SIGMA_ONLY

    def _row(self, names: Sequence[str], row: Array | None) -> Array:
        return np.ones(len(names)) if row is None else row

    def _value(self, family: Family, mu: Array, sigma: Array) -> Array:
        return -np.log(sigma)

    def _slopes(self, family: Family, mu: Array, sigma: Array) -> tuple[Any, Any]:
        return 0.0, -1.0

    def _pivot_index(self, value: Array, sigma: Array) -> Array:
        return 0 * sigma


@dataclass(frozen=True)
class Sigma(Shape):
    label = "sigma"
    _falls = True

    def _natural(self, family: Family, value: Array) -> Array:
        return np.exp(-value)

    def _working(self, family: Family, natural: Array) -> Array:
        return -np.log(natural)


@dataclass(frozen=True)
class SigmaCoefficient(Sigma):
    """ln sigma at a row that picks out one of its coefficients."""

    name: str
    _traits = Shape._traits | Trait.CONTRAST
    _edges = (-math.inf, math.inf)

    @property
    def label(self) -> str:  # type: ignore[override]
        return self.name

    def _natural(self, family: Family, value: Array) -> Array:
        return -value

    def _working(self, family: Family, natural: Array) -> Array:
        return -natural


@dataclass(frozen=True)
class Coefficient(Scale):
    """The log scale at a row that picks out one coefficient."""

    name: str
    _traits = PARAMETER | Trait.LINEAR | Trait.IN_Y | Trait.ANY_FAMILY | Trait.CONTRAST
    _edges = (-math.inf, math.inf)

    @property
    def label(self) -> str:  # type: ignore[override]
        return self.name

    def _row(self, names: Sequence[str], row: Array | None) -> Array:
        if self.name not in names:
            raise NotEstimable(
                f"{self.name} is aliased with earlier columns, so it has no estimate. Take one "
                "of the aliased terms out of the formula."
            )
        return np.array([float(each == self.name) for each in names])

    def _natural(self, family: Family, value: Array) -> Array:
        return value

    def _working(self, family: Family, natural: Array) -> Array:
        return natural
