"""A target made definite: in a family, at a row of covariates. Methods ask it, never its class."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..families import Family, Further
from ..levels import Statement
from ..model import Parameters
from ..samples import Design
from .target import Location, Target, Trait

_STEP = 1e-5  # of a difference quotient, as a share of the parameter's own scale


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
        return self.has(Trait.IN_Y) and not self.has(Trait.CONTRAST)

    @property
    def has_unit(self) -> bool:
        """Whether a plot may name a unit of time for it."""
        return self.is_time or self.edges[0] == 0

    @property
    def is_count(self) -> bool:
        return self.has(Trait.PREDICTED) and not self.has(Trait.IN_Y)

    @property
    def is_judged_by_ratio(self) -> bool:
        """Whether it is a positive life, a shape or a ratio. Its working value is then its log."""
        is_life_or_ratio = self.has(Trait.IN_Y) and not self.target._can_be_zero
        return (self.is_shape or is_life_or_ratio) and self.edges[0] == 0

    @property
    def is_equivariant(self) -> bool:
        """Whether its standardised estimate depends on the truth only through the censoring."""
        linear = self.is_shape or self.has(Trait.LINEAR | Trait.IN_Y)
        return linear and not self.family.further

    @property
    def y(self) -> float | None:
        """For a point of the curve, the y of its time if that is given, as in R(t)."""
        time = self.target._time
        return None if time is None else float(self.family.transform.y(time))

    @property
    def share(self) -> float:
        """For a point of the curve without a `y`, the share failed."""
        share = self.target._share
        assert share is not None
        return share

    def on_paper(self, value: Array) -> tuple[Array, Array]:
        """For a point of the curve at this value: its y, and its height w on the plain paper."""
        if self.y is None:
            return value, self.family.quantile(self.share) + 0 * value
        return self.y + 0 * value, -value

    @property
    def edges(self) -> tuple[float, float]:
        """The ends of the target's range, on its natural scale."""
        return (self.family.transform.earliest, np.inf) if self.is_time else self.target._edges

    @property
    def falls(self) -> bool:
        return self.target._falls

    def on_working_scale(self, statement: Statement) -> Statement:
        return statement.reflected() if self.falls else statement

    def is_at(self, design: Design) -> Array:
        """Which rows are at its condition."""
        same = np.isclose(design.offset, self.offset) & (design.stratum == self.stratum)
        if design.sigma_matrix is not None:
            sigma_row = self.sigma_row or np.nan  # a coefficient has no condition
            same &= np.isclose(design.sigma_matrix, sigma_row, 1e-9, 1e-12).all(axis=1)
        return same & np.isclose(design.matrix, self.row, 1e-9, 1e-12).all(axis=1)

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
        versus_sigma = self.versus and self.versus.own_sigma(at.sigma)
        return self.value_at(*self.location_scale(at), at.further, versus_sigma)

    def value_at(self, mu: Array, sigma: Array, further: Any, versus_sigma: Any = None) -> Array:
        """From the parameters at its own condition."""
        value = self._value(mu, sigma, further)
        if self.versus is None:
            return value
        return value - self.target._value(self.family, 0 * mu, versus_sigma)

    def _value(self, mu: Array, sigma: Array, further: Any) -> Array:
        if not self.family.further:
            return self.target._value(self.family, mu, sigma)
        return self.target._true_value(self.family.plain, self.family.given(further), mu, sigma)

    def gradient(self, at: Parameters) -> Array:
        """Derivatives of the value in the coefficients, each ln sigma and any further parameter."""
        mu, sigma = self.location_scale(at)
        by_mu, by_log_sigma, *by_further = self._slopes(mu, sigma, at.further)
        gradient = np.zeros((len(self.row) + len(at.sigma) + len(by_further), *mu.shape))
        for index, entry in enumerate(self.row):
            gradient[index] = entry * by_mu
        parts = [(self, by_log_sigma)]
        if self.versus:
            other = self.target._slopes(self.family, mu, self.versus.own_sigma(at.sigma))[1]
            parts.append((self.versus, -other))
        for part, slope in parts:
            weights = part.sigma_weights(len(at.sigma))
            for index in np.flatnonzero(weights).tolist():
                gradient[len(self.row) + index] += weights[index] * slope
        if by_further:
            gradient[-1] = by_further[0]
        return gradient

    def height(self, at: Parameters) -> Array:
        """The z of the quantile that moves as it does with mu and sigma."""
        mu, sigma = self.location_scale(at)
        by_mu, by_log_sigma, *_ = self._slopes(mu, sigma, at.further)
        return by_log_sigma / (by_mu * sigma)

    def _slopes(self, mu: Array, sigma: Array, further: Any) -> tuple[Any, ...]:
        if not self.family.further:
            return self.target._slopes(self.family, mu, sigma)
        steps = _STEP * np.array([[-1.0], [1.0]])
        by_mu = (
            np.diff(self._value(mu + steps * sigma, sigma + 0 * steps, further), axis=0)[0] / sigma
        )
        by_log_sigma = np.diff(self._value(mu + 0 * steps, sigma * np.exp(steps), further), axis=0)[
            0
        ]
        # Backwards, as a share cannot pass 1.
        unit = np.exp(mu - 3 * sigma) if self.family.further is Further.THRESHOLD else 1.0
        here, *back = (self._value(mu, sigma, further - k * _STEP * unit) for k in range(3))
        by_further = (3 * here - 4 * back[0] + back[1]) / unit
        return by_mu / (2 * _STEP), by_log_sigma / (2 * _STEP), by_further / (2 * _STEP)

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

    def pivot_index(self, at: Parameters) -> Array | None:
        return self.target._pivot_index(self.value(at), at.sigma[0])

    def natural(self, value: Array) -> Array:
        return self.target._natural(self.family, value)

    def working(self, natural: Any) -> Array:
        return self.target._working(self.family, natural)

    def at_survival(self, survival: Any) -> Array:
        """The working value of R(t) or F(t), where R(t) is `survival`."""
        return -self.family.from_cumulative_hazard(0.0 - np.log(survival))


def same_sigma(first: Estimand, second: Estimand) -> bool:
    return first.stratum == second.stratum and np.allclose(
        first.sigma_row, second.sigma_row, 0, 1e-12
    )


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
        covariates = {
            f"{name}_newdata" if name in taken else name: v for name, v in self.covariates.items()
        }
        return {**record, **covariates, **after}
