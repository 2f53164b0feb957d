"""Root finding and small linear systems, across all trials of a batch at once."""

from collections.abc import Callable

import numpy as np

from ..model.arrays import ALL, Array, Pick, spread

_LARGE = 16  # unknowns


def solve_decreasing(
    function: Callable[[Array, Pick], tuple[Array, Array]],
    start: Array,
    *,
    low: float = -np.inf,
    high: float = np.inf,
    reach: float = 50.0,
    tolerance: float = 1e-7,
    bracket: float = 1e-11,
    slack: float = np.inf,
) -> Array:
    """The root of a decreasing function, by Newton steps kept inside a bracket.

    `function(x, trials)` returns its value and slope for those trials. The last Newton step is
    shorter than `tolerance`, so the error is about its square; a jump is located to within
    `bracket`, and no value above `slack` passes for a root.
    The result is +-inf where there is no root within +-`reach`, and NaN where the
    function is NaN.
    """
    size = len(start)
    roots = np.full(size, np.nan)
    trials: Pick = ALL
    index: Array = np.arange(size)
    pending = np.ones(size, dtype=bool)
    x, below, above, stride = (spread(each, size) for each in (start, low, high, 1.0))
    for iteration in range(200):
        value, slope = function(x, trials)
        rising = value > 0
        below, above = np.where(rising, x, below), np.where(rising, above, x)
        step = -value / slope
        newton = (slope < 0) & (np.abs(step) <= stride)
        if slack < np.inf:  # a short step far from the root comes from a slope that is noise
            newton &= (np.abs(step) > tolerance) | (np.abs(value) <= slack)
        if not newton.all():
            step = np.where(newton, step, np.sign(value) * stride)
            stride = np.where(newton, stride, 2 * stride)
        moved = x + step
        done = np.abs(step) <= tolerance
        bisect = ~done & ((moved <= below) | (moved >= above))
        if iteration > 12 and iteration % 2:  # Newton steps can cycle inside a bracket
            bisect |= ~done & np.isfinite(above - below)
            # With an inexact slope they can also creep up on a root without ever passing it.
            moved = np.where(done, moved, x + np.clip(step * (iteration - 11), -stride, stride))
        if bisect.any():
            moved = np.where(bisect, (below + above) / 2, moved)
            done |= above - below <= bracket
        escaped = (below > reach) | (above < -reach)
        done = pending & (done | escaped | np.isnan(value))
        if done.any():
            roots[index[done]] = np.where(escaped, moved * np.inf, moved)[done]
            pending &= ~done
            left = np.count_nonzero(pending)
            if not left:
                break
            if 2 * left <= len(x):  # copying pays only once most trials are finished
                index, moved, stride = index[pending], moved[pending], stride[pending]
                below, above = below[pending], above[pending]
                trials, pending = index, np.ones(left, dtype=bool)
            else:
                moved = np.where(pending, moved, x)
        x = moved
    return roots


def solve_symmetric(matrix: Array, right: Array) -> tuple[Array, Array]:
    """Solve (p, p, trials) systems for (p, k, trials), and say which were positive definite.

    A pivot that is not positive is replaced by its size, so a Newton step always goes uphill.
    """
    size = len(matrix)
    if size >= _LARGE and (solved := _solve_definite(matrix, right)) is not None:
        return solved, np.ones(matrix.shape[-1], dtype=bool)
    work, solution = matrix.copy(), right.copy()
    definite = np.ones(matrix.shape[-1], dtype=bool)
    for j in range(size):
        definite &= work[j, j] > 0
        work[j, j] = np.maximum(np.abs(work[j, j]), 1e-14 * np.abs(matrix[j, j]) + 1e-150)
        factor = work[j + 1 :, j] / work[j, j]
        work[j + 1 :, j + 1 :] -= factor[:, None] * work[j, j + 1 :]
        solution[j + 1 :] -= factor[:, None] * solution[j]
    for j in reversed(range(size)):
        solution[j] /= work[j, j]
        solution[:j] -= work[:j, j][:, None] * solution[j]
    return solution, definite


def _solve_definite(matrix: Array, right: Array) -> Array | None:
    """By LAPACK, which is many times quicker on large systems; None if a pivot is in doubt."""
    matrices = np.moveaxis(matrix, -1, 0)
    try:
        pivots = np.einsum("bii->bi", np.linalg.cholesky(matrices)) ** 2
    except np.linalg.LinAlgError:
        return None
    if not (pivots > 1e-14 * np.einsum("bii->bi", matrices)).all():
        return None
    return np.moveaxis(np.linalg.solve(matrices, np.moveaxis(right, -1, 0)), 0, -1)


def invert_symmetric(matrix: Array) -> tuple[Array, Array]:
    return solve_symmetric(matrix, spread(np.eye(len(matrix))[..., None], matrix.shape[-1]))


def cholesky(matrix: Array) -> Array:
    """The lower factors of (p, p, ...) matrices. A pivot that is lost to rounding stays positive.

    NumPy's own loops over the matrices, and raises if any one of them fails.
    """
    factor = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - np.einsum("ik...,k...->i...", factor[j:, :j], factor[j, :j])
        column[0] = np.maximum(column[0], 1e-15 * matrix[j, j] + 1e-300)
        factor[j:, j] = column / np.sqrt(column[0])
    return factor


def solve_triangular(factor: Array, right: Array, transposed: bool = False) -> Array:
    """Solve with (p, p, ...) lower factors, or with their transposes, for (p, ...)."""
    solution = right.copy()
    for j in reversed(range(len(factor))) if transposed else range(len(factor)):
        solution[j] /= factor[j, j]
        if transposed:
            solution[:j] -= factor[j, :j] * solution[j]
        else:
            solution[j + 1 :] -= factor[j + 1 :, j] * solution[j]
    return solution
