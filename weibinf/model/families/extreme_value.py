"""The Weibull, where P(Z > z) = exp(-exp(z)), and the Frechet, whose Z is the Weibull's -Z."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ..arrays import Array
from .family import Derivatives, Family, Formulas
from .maths import log1mexp


def _weibull(m: Any) -> Formulas:
    # exp(z) is capped, so that a row with a count of 0 contributes 0 and never 0 * inf.
    def log_density(z: Any) -> Any:
        cumulative_hazard = m.exp(m.minimum(z, 300.0))
        return z - cumulative_hazard, 1 - cumulative_hazard, -cumulative_hazard

    def log_survival(z: Any) -> Any:
        value = -m.exp(m.minimum(z, 300.0))
        return value, value, value

    def log_cdf(z: Any) -> Any:
        # Below -36 this is z itself. Clipping keeps the value and its gradient finite.
        return m.log1mexp(m.exp(m.minimum(m.maximum(z, -36.0), 6.5))) + m.minimum(z + 36.0, 0.0)

    return Formulas(log_density, log_survival, log_cdf)


def _frechet(m: Any) -> Formulas:
    mirrored_density, mirrored_survival, mirrored_cdf = _weibull(m)

    def log_density(z: Any) -> Any:
        value, slope, curvature = mirrored_density(-z)
        return value, -slope, curvature

    def log_survival(z: Any) -> Any:
        value = mirrored_cdf(-z)
        density, density_slope, _ = log_density(z)
        hazard = m.exp(density - value)
        return value, -hazard, -hazard * (density_slope + hazard)

    def log_cdf(z: Any) -> Any:
        return mirrored_survival(-z)[0]

    return Formulas(log_density, log_survival, log_cdf)


def weibull_log_mean(sigma: Array) -> Derivatives:
    """ln Gamma(1 + sigma)."""
    return special.gammaln(1 + sigma), special.digamma(1 + sigma), special.zeta(2, 1 + sigma)


def frechet_log_mean(sigma: Array) -> Derivatives:
    """ln Gamma(1 - sigma). From sigma = 1 the mean is infinite."""
    value, slope, curvature = weibull_log_mean(-np.minimum(sigma, 1.0))
    return np.where(sigma < 1, value, np.inf), -slope, curvature


def _frechet_z(cumulative_hazard: Array) -> Array:
    return -np.log(-log1mexp(cumulative_hazard))


WEIBULL = Family("weibull", _weibull, np.log, weibull_log_mean)
EXPONENTIAL = replace(WEIBULL, fixed_shape=1.0)
RAYLEIGH = replace(WEIBULL, fixed_shape=2.0)
FRECHET = Family("frechet", _frechet, _frechet_z, frechet_log_mean)
