"""Targets: what is asked.

Methods work on a scale where the target is unbounded and increasing: log time for a life,
-w = (mu - ln t) / sigma for R(t), and log shape. Bounds therefore stay inside the target's range.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .arrays import Array
from .errors import DataError, fraction, positive, unknown
from .families import Family
from .model import Parameters


class Target:
    """By default a life: ln t = mu + g(sigma)."""

    @property
    def label(self) -> str:
        raise NotImplementedError

    def _shift(self, family: Family, sigma: Array) -> tuple[Any, Any, Any]:
        """g(sigma) and its two derivatives."""
        return 0.0, 0.0, 0.0

    def _value(self, family: Family, mu: Array, sigma: Array) -> Array:
        return mu + self._shift(family, sigma)[0]

    def _slopes(self, family: Family, mu: Array, sigma: Array) -> tuple[Any, Any]:
        """Derivatives of the value in mu and in ln sigma."""
        return 1.0, sigma * self._shift(family, sigma)[1]

    def _location(self, family: Family, value: Array, sigma: Array) -> tuple[Any, Any, Any, Any]:
        """The mu that gives `value`, its two derivatives in sigma, and its derivative in value."""
        shift, slope, curve = self._shift(family, sigma)
        return value - shift, -slope, -curve, 1.0

    def _natural(self, family: Family, value: Array) -> Array:
        return np.exp(value)

    def _working(self, family: Family, natural: Array) -> Array:
        return np.log(natural)


@dataclass(frozen=True)
class Quantile(Target):
    """The time by which a fraction `p` has failed.

    >>> Quantile(0.01).label
    'B1'
    """

    p: float
    _spelling: str = field(default="", compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", fraction("A quantile's p", self.p))

    @property
    def label(self) -> str:
        return self._spelling or f"B{100 * self.p:.10g}"

    def _shift(self, family: Family, sigma: Array) -> tuple[Any, Any, Any]:
        w = family.quantile(self.p)
        return sigma * w, w, 0.0


@dataclass(frozen=True)
class Reliability(Target):
    """The probability of surviving past `time`.

    >>> Reliability(1000).label
    'R(1000)'
    """

    time: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "time", positive("The time in R(time)", self.time))

    @property
    def label(self) -> str:
        return f"R({self.time:.12g})"

    @property
    def _log_time(self) -> float:
        # NumPy's logarithm, as for the data: a tie with an observed time must stay a tie.
        return float(np.log(self.time))

    def _value(self, family: Family, mu: Array, sigma: Array) -> Array:
        return (mu - self._log_time) / sigma

    def _slopes(self, family: Family, mu: Array, sigma: Array) -> tuple[Any, Any]:
        return 1 / sigma, -self._value(family, mu, sigma)

    def _location(self, family: Family, value: Array, sigma: Array) -> tuple[Any, Any, Any, Any]:
        return self._log_time + sigma * value, value, 0.0, sigma

    def _natural(self, family: Family, value: Array) -> Array:
        return np.exp(-family.hazard(-value))

    def _working(self, family: Family, natural: Array) -> Array:
        return -family.from_hazard(0.0 - np.log(natural))


@dataclass(frozen=True)
class Scale(Target):
    label = "scale"


@dataclass(frozen=True)
class Threshold(Target):
    label = "threshold"


@dataclass(frozen=True)
class Mean(Target):
    label = "mean"

    def _shift(self, family: Family, sigma: Array) -> tuple[Any, Any, Any]:
        return family.log_mean(sigma)


@dataclass(frozen=True)
class Shape(Target):
    label = "shape"

    def _value(self, family: Family, mu: Array, sigma: Array) -> Array:
        return -np.log(sigma)

    def _slopes(self, family: Family, mu: Array, sigma: Array) -> tuple[Any, Any]:
        return 0.0, -1.0


@dataclass(frozen=True)
class Coefficient(Target):
    name: str

    @property
    def label(self) -> str:
        return self.name

    def _natural(self, family: Family, value: Array) -> Array:
        return value

    def _working(self, family: Family, natural: Array) -> Array:
        return natural


_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*"
_NAMED = {
    "median": Quantile(0.5, _spelling="median"),
    "shape": Shape(),
    "scale": Scale(),
    "mean": Mean(),
    "threshold": Threshold(),
}
_OTHER_NAMES = {"beta": Shape(), "eta": Scale(), "mttf": Mean()}  # a coefficient wins over these


def parse_target(target: Any, coefficients: Sequence[str] = ()) -> Target:
    if isinstance(target, Target):
        return target
    text = str(target).strip()
    if text.startswith("coef:") and text[5:] in coefficients:
        return Coefficient(text[5:])
    parsed = _parse_builtin(text)
    if text in coefficients:
        if parsed is not None:
            raise DataError(
                f"{text!r} names both a coefficient and a built-in target. Write 'coef:{text}' "
                f"for the coefficient, or {text.swapcase()!r} for the target."
            )
        return Coefficient(text)
    parsed = parsed or _OTHER_NAMES.get(text.lower())
    if parsed is None:
        raise unknown("target", target, ["B1", "L10", "R(1000)", *_NAMED, *coefficients])
    return parsed


def _parse_builtin(text: str) -> Target | None:
    if life := re.fullmatch(f"[BL]{_NUMBER}", text, re.IGNORECASE):
        percent = float(life[1])
        if not 0 < percent < 100:
            raise DataError(f"In the target {text!r} the percentage must lie between 0 and 100.")
        return Quantile(percent / 100, _spelling=text.upper())
    if mission := re.fullmatch(rf"R\s*\({_NUMBER}\)", text, re.IGNORECASE):
        return Reliability(float(mission[1]))
    return _NAMED.get(text.lower())


@dataclass(frozen=True)
class Estimand:
    """A target in a given family, at one row of covariates."""

    target: Target
    family: Family
    row: tuple[float, ...] = (1.0,)
    offset: float = 0.0
    stratum: int = 0

    def location_scale(self, at: Parameters) -> tuple[Array, Array]:
        if self.row == (1.0,) and not self.offset:
            return at.coef[0], at.sigma[self.stratum]
        return np.tensordot(self.row, at.coef, 1) + self.offset, at.sigma[self.stratum]

    def value(self, at: Parameters) -> Array:
        return self.target._value(self.family, *self.location_scale(at))

    def gradient(self, at: Parameters) -> Array:
        """Derivatives of the value in (coefficients, ln sigma of each stratum)."""
        mu, sigma = self.location_scale(at)
        by_mu, by_log_sigma = self.target._slopes(self.family, mu, sigma)
        gradient = np.zeros((len(self.row) + len(at.sigma), *mu.shape))
        for index, entry in enumerate(self.row):
            gradient[index] = entry * by_mu
        gradient[len(self.row) + self.stratum] = by_log_sigma
        return gradient

    def standard_error(self, at: Parameters, covariance: Array) -> Array:
        gradient = self.gradient(at)
        return np.sqrt(np.einsum("ib,ijb,jb->b", gradient, covariance, gradient))

    def location(self, value: Array, sigma: Array) -> tuple[Any, Any, Any, Any]:
        return self.target._location(self.family, value, sigma)

    def natural(self, value: Array) -> Array:
        return self.target._natural(self.family, value)

    def working(self, natural: Any) -> Array:
        return self.target._working(self.family, natural)

    @property
    def edges(self) -> tuple[float, float]:
        """The ends of the target's range, on its natural scale."""
        if isinstance(self.target, Coefficient):
            return -math.inf, math.inf
        return 0.0, 1.0 if isinstance(self.target, Reliability) else math.inf


@dataclass(frozen=True)
class Request:
    """An estimand with the row of newdata that it came from."""

    estimand: Estimand
    covariates: dict[Any, Any]

    def beside(self, record: dict[str, Any]) -> dict[Any, Any]:
        """A result's row with newdata's columns added, renamed where a name is taken."""
        named = self.covariates.items()
        return record | {f"{name}_newdata" if name in record else name: v for name, v in named}
