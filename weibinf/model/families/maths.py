"""The functions that a family's formulas may use, here on NumPy's arrays."""

import numpy as np
from scipy import special

from ..arrays import Array

exp, expm1, log, log1p = np.exp, np.expm1, np.log, np.log1p
minimum, maximum, where = np.minimum, np.maximum, np.where
may_hold = np.any  # lets a formula skip a branch that no row takes
_FAR_OUT = 30.0  # beyond it a normal tail nears underflow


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
    size, above = np.abs(z), np.greater(z, 0)
    rarer = special.ndtr(-size)  # one call serves both, in a quarter of the time
    survival = np.abs(~above - rarer)
    value = np.log(survival + 1e-300) * above + np.log1p(-rarer) * ~above
    hazard = np.exp(-0.5 * size * size) / (np.sqrt(2 * np.pi) * survival + 1e-300)
    if not np.any(far := z > _FAR_OUT):
        return value, hazard
    far_hazard = np.sqrt(2 / np.pi) / special.erfcx(size / np.sqrt(2))
    far_value = -0.5 * size * size - np.log(np.sqrt(2 * np.pi) * far_hazard)
    return np.where(far, far_value, value), np.where(far, far_hazard, hazard)
