"""The functions that a family's formulas may use, here on NumPy's arrays."""

import numpy as np
from scipy import special

from ..arrays import Array

exp, expm1, log, log1p = np.exp, np.expm1, np.log, np.log1p
minimum, maximum, where = np.minimum, np.maximum, np.where
may_hold = np.any  # lets a formula skip a branch that no row takes
_EARLY, _LATE = -4.0, 30.0  # beyond these a normal survival function loses its digits


def softplus(x: Array) -> Array:
    """ln(1 + exp(x))."""
    return np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x)))


def log1mexp(x: Array) -> Array:
    """ln(1 - exp(-x)) for x >= 0, accurate at both ends."""
    return np.where(x < 0.693, np.log(-np.expm1(-x)), np.log1p(-np.exp(-x)))


def log_ndtr(z: Array) -> Array:
    """The standard normal's log distribution function."""
    return special.log_ndtr(z)


def normal_tail(z: Array) -> tuple[Array, Array]:
    """The standard normal's log survival function and hazard."""
    shape, z = np.shape(z), np.atleast_1d(z)
    survival = special.ndtr(-z)  # which serves both, in a quarter of the time
    value = np.log(survival + 1e-300)
    hazard = np.exp(-0.5 * z * z) / (np.sqrt(2 * np.pi) * survival + 1e-300)
    if (is_early := z < _EARLY).any():
        value[is_early] = np.log1p(-special.ndtr(z[is_early]))
    if (is_late := z > _LATE).any():
        value[is_late] = special.log_ndtr(-z[is_late])
        hazard[is_late] = np.sqrt(2 / np.pi) / special.erfcx(z[is_late] / np.sqrt(2))
    return value.reshape(shape), hazard.reshape(shape)
