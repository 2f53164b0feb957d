"""The log-logistic: P(Z > z) = 1 / (1 + exp(z))."""

from typing import Any

from ..arrays import Array
from .extreme_value import frechet_log_mean, weibull_log_mean
from .family import Derivatives, Family, Formulas
from .maths import log1mexp


def _formulas(m: Any) -> Formulas:
    def log_survival(z: Any) -> Any:
        odds = m.exp(-abs(z))  # of the rarer side
        likelier = 1 / (1 + odds)
        cdf = likelier * m.maximum(odds, 1.0 * (z > 0))
        return -m.softplus(z), -cdf, -odds * likelier * likelier

    def log_density(z: Any) -> Any:
        value, slope, curvature = log_survival(z)
        return z + 2 * value, 1 + 2 * slope, 2 * curvature

    def log_cdf(z: Any) -> Any:
        return -m.softplus(-z)

    return Formulas(log_density, log_survival, log_cdf)


def _z(cumulative_hazard: Array) -> Array:
    return cumulative_hazard + log1mexp(cumulative_hazard)


def _log_mean(sigma: Array) -> Derivatives:
    """ln Gamma(1 + sigma) + ln Gamma(1 - sigma)."""
    first, second = weibull_log_mean(sigma), frechet_log_mean(sigma)
    return first[0] + second[0], first[1] + second[1], first[2] + second[2]


LOGLOGISTIC = Family("loglogistic", _formulas, _z, _log_mean)
