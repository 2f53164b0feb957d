"""A target made definite: in a family, at a row of covariates. Methods ask it, never its class."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..families import Family
from ..levels import Statement
from ..model import Parameters
from ..samples import Design
from .target import Location, Target, Trait


@dataclass(frozen=True)
class Estimand:
    target: Target
    family: Family
    row: tuple[float, ...] = (1.0,)
    offset: float = 0.0
    stratum: int = 0
    # For a ratio across two strata, its denominator. `row` and `offset` are then differences.
    versus: "Estimand | None" = None

    def has(self, traits: Trait) -> bool:
        return traits in self.target._traits

    def in_family(self, family: Family) -> "Estimand":
        return replace(self, family=family, versus=self.versus and self.versus.in_family(family))

    @property
    def is_shape(self) -> bool:
        return self.has(Trait.SIGMA_ONLY)

    @property
    def is_time(self) -> bool:
        return self.has(Trait.IN_LOG_TIME) and not self.has(Trait.CONTRAST)

    @property
    def is_count(self) -> bool:
        return self.has(Trait.PREDICTED) and not self.has(Trait.IN_LOG_TIME)

    @property
    def is_equivariant(self) -> bool:
        """Whether its standardised estimate depends on the truth only through the censoring."""
        return self.is_shape or self.has(Trait.LINEAR | Trait.IN_LOG_TIME)

    @property
    def log_time(self) -> float | None:
        """For a point of the curve, the y of its time if that is given, as in R(t)."""
        time = self.target._time
        return None if time is None else float(self.family.transform.y(time))

    @property
    def share(self) -> float:
        """For a point of the curve without a `log_time`, the share failed."""
        share = self.target._share
        assert share is not None
        return share

    @property
    def edges(self) -> tuple[float, float]:
        """The ends of the target's range, on its natural scale."""
        return self.target._edges

    @property
    def falls(self) -> bool:
        return self.target._falls

    def on_working_scale(self, statement: Statement) -> Statement:
        return statement.reflected() if self.falls else statement

    def location_scale(self, at: Parameters) -> tuple[Array, Array]:
        if self.row == (1.0,) and not self.offset:
            return at.coef[0], at.sigma[self.stratum]
        return np.tensordot(self.row, at.coef, 1) + self.offset, at.sigma[self.stratum]

    def value(self, at: Parameters) -> Array:
        mu, sigma = self.location_scale(at)
        value = self.target._value(self.family, mu, sigma)
        if self.versus is None:
            return value
        return value - self.target._value(self.family, 0 * mu, at.sigma[self.versus.stratum])

    def gradient(self, at: Parameters) -> Array:
        """Derivatives of the value in (coefficients, ln sigma of each stratum)."""
        mu, sigma = self.location_scale(at)
        by_mu, by_log_sigma = self.target._slopes(self.family, mu, sigma)
        gradient = np.zeros((len(self.row) + len(at.sigma), *mu.shape))
        for index, entry in enumerate(self.row):
            gradient[index] = entry * by_mu
        gradient[len(self.row) + self.stratum] = by_log_sigma
        if self.versus is not None:
            other = self.versus.stratum
            gradient[len(self.row) + other] -= self.target._slopes(
                self.family, 0 * mu, at.sigma[other]
            )[1]
        return gradient

    def standard_error(self, at: Parameters, covariance: Array) -> Array:
        """By the delta method."""
        gradient = self.gradient(at)
        return np.sqrt(np.einsum("ib,ijb,jb->b", gradient, covariance, gradient))

    def location(self, value: Array, sigma: Array) -> Location:
        return self.target._location(self.family, value, sigma)

    def constraint(self, value: Array, sigma: Array) -> dict[int, Location]:
        """For `sigma` by stratum: each one's part of the mu that holds the target at `value`."""
        parts = {self.stratum: self.location(value, sigma[self.stratum])}
        if self.versus is not None:
            other = self.location(0 * value, sigma[self.versus.stratum])
            parts[self.versus.stratum] = Location(*(-each for each in other))
        return parts

    def sigma_at(self, value: Array, sigma: Array) -> Array:
        """For a shape: the sigma of its own stratum that holds it at `value`."""
        return np.exp(-value) * (1 if self.versus is None else sigma[self.versus.stratum])

    def pivot_index(self, at: Parameters) -> Array | None:
        return self.target._pivot_index(self.value(at), at.sigma[0])

    def natural(self, value: Array) -> Array:
        return self.target._natural(self.family, value)

    def working(self, natural: Any) -> Array:
        return self.target._working(self.family, natural)

    def at_survival(self, survival: Any) -> Array:
        """The working value of R(t) or F(t), where R(t) is `survival`."""
        return -self.family.from_cumulative_hazard(0.0 - np.log(survival))


def estimand_at(target: Target, family: Family, design: Design, row: int) -> Estimand:
    weights = tuple(design.matrix[row].tolist())
    return Estimand(target, family, weights, float(design.offset[row]), int(design.stratum[row]))


@dataclass(frozen=True)
class Request:
    """An estimand with the row of newdata that it came from."""

    estimand: Estimand
    covariates: dict[Any, Any]
    remark: str = field(default="", kw_only=True)  # how that row was understood

    def beside(self, record: dict[str, Any], after: Mapping[str, Any] = {}) -> dict[Any, Any]:
        """A result's row with newdata's columns between its parts, renamed if a name is taken."""
        taken = {*record, *after}
        own = {
            f"{name}_newdata" if name in taken else name: v for name, v in self.covariates.items()
        }
        return {**record, **own, **after}
