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
    sigma_row: tuple[float, ...] = ()  # its row of ln sigma's design, if `stratum` does not give it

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
    def is_judged_by_ratio(self) -> bool:
        """Whether it is a positive life, a shape or a ratio. Its working value is then its log."""
        is_life_or_ratio = self.has(Trait.IN_LOG_TIME) and self.edges[0] == 0
        return self.is_shape or (is_life_or_ratio and not self.target._can_be_zero)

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

    def sigma_weights(self, count: int) -> Array:
        return np.array(self.sigma_row) if self.sigma_row else np.eye(1, count, self.stratum)[0]

    def own_sigma(self, sigma: Array) -> Array:
        if self.sigma_row:
            return np.exp(np.tensordot(self.sigma_row, np.log(sigma), 1))
        return sigma[self.stratum]

    def location_scale(self, at: Parameters) -> tuple[Array, Array]:
        if self.row == (1.0,) and not self.offset:
            return at.coef[0], self.own_sigma(at.sigma)
        return np.tensordot(self.row, at.coef, 1) + self.offset, self.own_sigma(at.sigma)

    def value(self, at: Parameters) -> Array:
        mu, sigma = self.location_scale(at)
        value = self.target._value(self.family, mu, sigma)
        if self.versus is None:
            return value
        return value - self.target._value(self.family, 0 * mu, self.versus.own_sigma(at.sigma))

    def gradient(self, at: Parameters) -> Array:
        """Derivatives of the value in (coefficients, ln sigma of each stratum)."""
        mu, sigma = self.location_scale(at)
        by_mu = self.target._slopes(self.family, mu, sigma)[0]
        gradient = np.zeros((len(self.row) + len(at.sigma), *mu.shape))
        for index, entry in enumerate(self.row):
            gradient[index] = entry * by_mu
        for own, sign in ((self, 1), (self.versus, -1)) if self.versus else ((self, 1),):
            by_log_sigma = self.target._slopes(self.family, mu, own.own_sigma(at.sigma))[1]
            weights = own.sigma_weights(len(at.sigma))
            for index in np.flatnonzero(weights).tolist():
                gradient[len(self.row) + index] += sign * weights[index] * by_log_sigma
        return gradient

    def standard_error(self, at: Parameters, covariance: Array) -> Array:
        """By the delta method."""
        gradient = self.gradient(at)
        return np.sqrt(np.einsum("ib,ijb,jb->b", gradient, covariance, gradient))

    def location(self, value: Array, sigma: Array) -> Location:
        return self.target._location(self.family, value, sigma)

    def constraint(self, value: Array, sigma: Array) -> dict[int, Location]:
        """For `sigma` by stratum: each one's part of the mu that holds the target at `value`."""
        parts = {self.stratum: self.location(value, self.own_sigma(sigma))}
        if self.versus is not None:
            other = self.location(0 * value, self.versus.own_sigma(sigma))
            parts[self.versus.stratum] = Location(*(-each for each in other))
        return parts

    def sigma_at(self, value: Array, sigma: Array) -> Array:
        """For a shape: the sigma of its own stratum that holds it at `value`."""
        own = np.exp(-value) * (1 if self.versus is None else self.versus.own_sigma(sigma))
        if not self.sigma_row:
            return own
        return sigma[self.stratum] * (own / self.own_sigma(sigma)) ** (
            1 / self.sigma_row[self.stratum]
        )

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
    of_sigma = () if design.sigma_matrix is None else tuple(design.sigma_matrix[row].tolist())
    offset, stratum = float(design.offset[row]), int(design.stratum[row])
    return Estimand(target, family, weights, offset, stratum, sigma_row=of_sigma)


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
