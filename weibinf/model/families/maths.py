"""The functions that a family's formulas may use, here on NumPy's arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from ..arrays import Array

exp, expm1, log, minimum, maximum = np.exp, np.expm1, np.log, np.minimum, np.maximum


def function(formula: Callable[..., Any]) -> Callable[..., Any]:
    """Marks each formula, so that a compiler can take it."""
    return formula


def softplus(x: Array) -> Array:
    """ln(1 + exp(x))."""
    return -special.log_expit(-x)


def log1mexp(x: Array) -> Array:
    """ln(1 - exp(-x)) for x >= 0, accurate at both ends."""
    return np.where(x < 0.693, np.log(-np.expm1(-x)), np.log1p(-np.exp(-x)))


def log_ndtr(z: Array) -> Array:
    """The standard normal's log distribution function."""
    return special.log_ndtr(z)


def normal_tail(z: Array) -> tuple[Array, Array]:
    """The standard normal's log survival function and hazard."""
    return special.log_ndtr(-z), np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))
