"""Nonparametric survival curves and their bands, from the risk set at each row."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy import special

from ...model.arrays import Array
from ...model.levels import Tail
from ...model.samples import Samples

Interval = Literal["log", "log-log", "plain"]
INTERVALS = get_args(Interval)
_LARGE = 40


def _hazards(failed: Array, at_risk: Array) -> Array:
    return np.where(failed > 0, failed / at_risk, 0.0)


def kaplan_meier(failed: Array, at_risk: Array) -> tuple[Array, Array]:
    """The curve after each row, and Greenwood's standard error of its logarithm."""
    hazard = _hazards(failed, at_risk)
    return np.cumprod(1 - hazard, axis=0), np.cumsum(
        _hazards(hazard, at_risk - failed), axis=0
    ) ** 0.5


def nelson_aalen(failed: Array, at_risk: Array) -> tuple[Array, Array]:
    hazard = _hazards(failed, at_risk)
    return np.exp(-np.cumsum(hazard, axis=0)), np.cumsum(_hazards(hazard, at_risk), axis=0) ** 0.5


def normal_band(survival: Array, log_error: Array, tail: Tail, interval: str) -> Array:
    """NaN before the first failure, where an error of 0 would claim certainty, and at 0."""
    spread = tail.signed * log_error
    if interval == "plain":
        band = survival * (1 + spread)
    elif interval == "log":
        band = survival * np.exp(spread)
    else:
        band = survival ** np.exp(spread / np.log(survival))
    return np.where((survival > 0) & (log_error > 0), np.clip(band, 0, 1), np.nan)


@dataclass(frozen=True, eq=False)
class Beta:
    """A confidence distribution for a reliability; a = 0 is a point at 0, and b = 0 one at 1."""

    a: Array
    b: Array

    def bound(self, tail: Tail) -> Array:
        inverse = special.betaincinv if tail.lower else special.betainccinv
        inside = inverse(self.a, self.b, tail.alpha)
        return np.where(self.a == 0, 0.0, np.where(self.b == 0, 1.0, inside))

    def quick_bound(self, tail: Tail) -> Array:
        """For the many rows of a large curve. Where a and b are large it is Abramowitz and
        Stegun's 26.5.22, which is within a thousandth of a standard deviation."""
        z, a, b = -tail.signed, 1 / (2 * self.a - 1), 1 / (2 * self.b - 1)
        size, bend = 2 / (a + b), (z * z - 3) / 6
        w = z * np.sqrt(size + bend) / size - (b - a) * (bend + 5 / 6 - 2 / (3 * size))
        bound = self.a / (self.a + self.b * np.exp(2 * w))
        small = ~(np.minimum(self.a, self.b) >= _LARGE * max(z * z, 1))
        bound[small] = Beta(self.a[small], self.b[small]).bound(tail)
        return bound

    def below(self, value: float) -> Array:
        inside = special.betainc(self.a, self.b, value)
        return np.where(self.a == 0, 1.0, np.where(self.b == 0, 0.0, inside))


def clopper_pearson(units: Array, survivors: Array, lower: bool) -> Beta:
    return Beta(survivors + (not lower), units - survivors + lower)


@dataclass(frozen=True, eq=False)
class BetaProduct:
    """A product of independent beta variables, by the logarithms of its moments' ratios."""

    log_mean: Array
    log_spread: Array  # ln(E[X^2] / E[X]^2)

    @classmethod
    def of(cls, failed: Array, at_risk: Array) -> "BetaProduct":
        """The factor Beta(at_risk - failed + 1, failed) of each row."""
        spread = np.where(failed > 0, failed / ((at_risk - failed + 1) * (at_risk + 2)), 0.0)
        return cls(np.log1p(-failed / (at_risk + 1)), np.log1p(spread))

    def running(self) -> "BetaProduct":
        return BetaProduct(np.cumsum(self.log_mean, axis=0), np.cumsum(self.log_spread, axis=0))

    def take(self, rows: slice | int) -> "BetaProduct":
        return BetaProduct(self.log_mean[rows], self.log_spread[rows])

    def with_next_failure(self, at_risk: Array) -> "BetaProduct":
        """As if a unit failed next, which is what makes the lower bound honest."""
        last = BetaProduct.of(np.ones_like(at_risk), at_risk)
        return BetaProduct(self.log_mean + last.log_mean, self.log_spread + last.log_spread)

    def earlier(self) -> "BetaProduct":
        """Of a running product, that before each row."""
        return BetaProduct(
            *(np.append(0.0, each[:-1]) for each in (self.log_mean, self.log_spread))
        )

    def matched(self) -> Beta:
        """The beta with the same two moments: exact where nothing was suspended earlier."""
        mean, rest = np.exp(self.log_mean), -np.expm1(self.log_mean)
        size = rest / (mean * np.expm1(self.log_spread)) - 1
        proper = (mean > 0) & (rest > 0)
        return Beta(np.where(proper, mean * size, mean), np.where(proper, rest * size, rest))


def step_quantile(samples: Samples, curve: Array, survival: float) -> Array:
    """The first time at which a curve is at or below `survival`, else inf.

    Where the curve runs exactly at that height, R's quantile.survfit takes the middle of the run.
    """
    y, transform = samples.y, samples.transform
    reach = np.where(curve <= survival + 1e-12, y, np.inf).min(axis=0)
    leave = np.where(curve < survival - 1e-12, y, np.inf).min(axis=0)
    leave = np.minimum(leave, np.maximum(y.max(axis=0), reach))
    middle = transform.y((transform.time(reach) + transform.time(leave)) / 2)
    return np.where(leave > reach, middle, reach)
