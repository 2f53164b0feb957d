"""The compiled twins of the functions in model/families/maths.py, on one float."""

import math
from typing import Any

import numba

# Nothing here allocates, so `_nrt` turns off the counting of references to arrays.
OPTIONS: Any = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
function = numba.njit(**OPTIONS, no_cpython_wrapper=True, forceinline=True)
large_function = numba.njit(**OPTIONS, no_cpython_wrapper=True)
exp, expm1, log, minimum, maximum = math.exp, math.expm1, math.log, min, max

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
_ROOT_HALF = math.sqrt(0.5)


@function
def cell(values: Any, row: int, trial: int) -> float:
    """Of an array in which an axis of length 1 is shared."""
    return values[row if values.shape[0] > 1 else 0, trial if values.shape[1] > 1 else 0]


@function
def softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@function
def log1mexp(x: float) -> float:
    return math.log(-math.expm1(-x)) if x < 0.693 else math.log1p(-math.exp(-x))


@function
def normal_tail(z: float) -> tuple[float, float]:
    log_density = -0.5 * z * z - _LOG_ROOT_2PI
    if z > 30:  # erfc would underflow, and the hazard's asymptotic series is exact to rounding
        w = 1 / (z * z)
        hazard = z * (1 + w * (1 - w * (2 - w * (10 - w * (74 - 706 * w)))))
        return log_density - math.log(hazard), hazard
    tail = 0.5 * math.erfc(abs(z) * _ROOT_HALF)
    if z < 0:
        return math.log1p(-tail), math.exp(log_density) / (1 - tail)
    return math.log(tail), math.exp(log_density) / tail


@function
def log_ndtr(z: float) -> float:
    return normal_tail(-z)[0]
