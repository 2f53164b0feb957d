"""Location-scale families on log time: ln T = mu + sigma * Z, with Z described here."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from .arrays import Array

# A function's value with its first and second derivatives.
Jet = tuple[Array, Array, Array]


@dataclass(frozen=True)
class Family:
    name: str
    log_density: Callable[[Array], Jet] = field(repr=False)
    log_survival: Callable[[Array], Jet] = field(repr=False)
    log_cdf: Callable[[Array], Array] = field(repr=False)
    from_hazard: Callable[[Any], Array] = field(repr=False)  # Z at a cumulative hazard
    log_mean: Callable[[Array], Jet] = field(repr=False)  # ln E[exp(sigma * Z)]

    def quantile(self, p: Any) -> Array:
        return self.from_hazard(-np.log1p(-p))

    def hazard(self, z: Array) -> Array:
        """The cumulative hazard at Z = z."""
        return -self.log_survival(z)[0]


def _exp(z: Array) -> Array:
    # Capped, so that a row with a count of 0 contributes 0 and never 0 * inf.
    return np.exp(np.minimum(z, 300.0))


def _log_one_minus_exp(x: Array) -> Array:
    """ln(1 - exp(-x)) for x >= 0, accurate at both ends."""
    return np.where(x < 0.693, np.log(-np.expm1(-x)), np.log1p(-np.exp(-x)))


def _smallest_density(z: Array) -> Jet:
    hazard = _exp(z)
    return z - hazard, 1 - hazard, -hazard


def _smallest_survival(z: Array) -> Jet:
    value = -_exp(z)
    return value, value, value


def _smallest_cdf(z: Array) -> Array:
    return np.where(z < -36, z, _log_one_minus_exp(_exp(z)))


def _smallest_mean(sigma: Array) -> Jet:
    return special.gammaln(1 + sigma), special.digamma(1 + sigma), special.zeta(2, 1 + sigma)


def _largest_density(z: Array) -> Jet:
    value, slope, curve = _smallest_density(-z)
    return value, -slope, curve


def _largest_survival(z: Array) -> Jet:
    value = _smallest_cdf(-z)
    density, density_slope, _ = _largest_density(z)
    rate = np.exp(density - value)
    return value, -rate, -rate * (density_slope + rate)


def _largest_cdf(z: Array) -> Array:
    return -_exp(-z)


def _largest_from_hazard(hazard: Array) -> Array:
    return -np.log(-_log_one_minus_exp(hazard))


def _largest_mean(sigma: Array) -> Jet:
    value, slope, curve = _smallest_mean(-np.minimum(sigma, 1.0))
    return np.where(sigma < 1, value, np.inf), -slope, curve


def _normal_density(z: Array) -> Jet:
    return -0.5 * (z * z + np.log(2 * np.pi)), -z, np.full_like(z, -1.0)


def _normal_survival(z: Array) -> Jet:
    rate = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))
    return special.log_ndtr(-z), -rate, -rate * np.clip(rate - z, 0, 1e300)


def _normal_cdf(z: Array) -> Array:
    return special.log_ndtr(z)


def _normal_from_hazard(hazard: Array) -> Array:
    return -special.ndtri_exp(-hazard)


def _normal_mean(sigma: Array) -> Jet:
    return 0.5 * sigma * sigma, sigma, np.ones_like(sigma)


def _logistic_density(z: Array) -> Jet:
    value, slope, curve = _logistic_survival(z)
    return z + 2 * value, 1 + 2 * slope, 2 * curve


def _logistic_survival(z: Array) -> Jet:
    cdf = special.expit(z)
    return special.log_expit(-z), -cdf, -cdf * special.expit(-z)


def _logistic_cdf(z: Array) -> Array:
    return special.log_expit(z)


def _logistic_from_hazard(hazard: Array) -> Array:
    return hazard + _log_one_minus_exp(hazard)


def _logistic_mean(sigma: Array) -> Jet:
    first, second = _smallest_mean(sigma), _largest_mean(sigma)
    return first[0] + second[0], first[1] + second[1], first[2] + second[2]


WEIBULL = Family(
    "weibull", _smallest_density, _smallest_survival, _smallest_cdf, np.log, _smallest_mean
)
LOGNORMAL = Family(
    "lognormal", _normal_density, _normal_survival, _normal_cdf, _normal_from_hazard, _normal_mean
)
LOGLOGISTIC = Family(
    "loglogistic",
    _logistic_density,
    _logistic_survival,
    _logistic_cdf,
    _logistic_from_hazard,
    _logistic_mean,
)
FRECHET = Family(
    "frechet",
    _largest_density,
    _largest_survival,
    _largest_cdf,
    _largest_from_hazard,
    _largest_mean,
)

FAMILIES = {
    "weibull": WEIBULL,
    "exponential": WEIBULL,  # with the shape fixed at 1
    "lognormal": LOGNORMAL,
    "loglogistic": LOGLOGISTIC,
    "frechet": FRECHET,
}
