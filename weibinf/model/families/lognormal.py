"""The lognormal: Z is standard normal."""

import math
from typing import Any

import numpy as np
from scipy import special

from ..arrays import Array
from .family import Derivatives, Family, Formulas

_LOG_2PI = math.log(2 * math.pi)


def _formulas(m: Any) -> Formulas:
    def log_density(z: Any) -> Any:
        return -0.5 * (z * z + _LOG_2PI), -z, -1.0

    def log_survival(z: Any) -> Any:
        value, hazard = m.normal_tail(z)
        return value, -hazard, -hazard * m.minimum(m.maximum(hazard - z, 0.0), 1e300)

    def log_cdf(z: Any) -> Any:
        return m.log_ndtr(z)

    return Formulas(log_density, log_survival, log_cdf)


def _z(cumulative_hazard: Array) -> Array:
    return -special.ndtri_exp(-cumulative_hazard)


def _log_mean(sigma: Array) -> Derivatives:
    return 0.5 * sigma * sigma, sigma, np.ones_like(sigma)


LOGNORMAL = Family("lognormal", _formulas, _z, _log_mean, stated_by_sigma=True)
