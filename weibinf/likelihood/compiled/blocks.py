"""The blocks' own parameters in a Newton step, at a cost that follows their number.

No two blocks share a term of the Hessian. So each block's equations are solved for its own
parameters, which leaves a small system in the shared ones: the Schur complement.
"""

import math

from ...model.arrays import Array
from ..contributions import BARRIER
from .arrays import Batch, Sample
from .maths import cell, function, large_function

# One block's overshoot would shorten the step of all, so each one's is kept within these.
_LONGEST_SHIFT = 1.5  # in sigmas
_MOST_NARROWING, _MOST_WIDENING = 3.0, 0.6


@large_function
def count_failures(batch: Batch, trial: int, room: Sample) -> None:
    for block in room.blocks:
        block.failures = 0.0
    for row in range(len(batch.group)):
        group = room.groups[batch.group[row]]
        if group.block >= 0:
            room.blocks[group.block].failures += cell(batch.failed, row, trial)


@function
def has_run_away(sample: Sample, block: int) -> bool:
    """Without failures its life rises for ever, and its rows then add nothing."""
    return block >= 0 and sample.blocks[block].has_intercept and sample.blocks[block].failures == 0


@large_function
def locate_in_blocks(sample: Sample, point: Array) -> None:
    size, first = sample.own.shape[1], sample.design.shape[1] + len(sample.exact_failures)
    for index, group in enumerate(sample.groups):
        for k in range(size if group.block >= 0 else 0):
            group.mu += sample.own[index, k] * point[first + group.block * size + k]
        if group.stratum < 0:
            group.inverse_sigma = 1 / point[first + len(sample.blocks) * size + group.block]


@large_function
def add_blocks(sample: Sample, gradient: Array, hessian: Array, with_cross: bool) -> float:
    """As `gather`, for their parameters. The shared ones' derivatives become the profile's."""
    equations, design, own = sample.equations, sample.design, sample.own
    width, coefficients, size = len(gradient), design.shape[1], own.shape[1]
    last, loglik = equations.shape[2] - 1, 0.0
    equations[:] = 0.0
    for index, group in enumerate(sample.groups):
        b = group.block
        if b < 0:
            continue
        rate = sample.blocks[b].inverse_sigma = group.inverse_sigma
        mixed = -rate * (group.shift_stretch + (group.shift if with_cross else 0.0))
        sigma = coefficients + group.stratum if group.stratum >= 0 else width + size
        for j in range(size):
            equations[b, j, last] -= rate * own[index, j] * group.shift
            equations[b, j, sigma] += own[index, j] * mixed
            weight = rate * rate * own[index, j] * group.shift_shift
            for i in range(coefficients):
                equations[b, j, i] += weight * design[index, i]
            for k in range(size):
                equations[b, j, width + k] += weight * own[index, k]
        if group.stratum < 0 and group.units > 0:
            exact = max(group.exact_failures, BARRIER)
            loglik += exact * math.log(rate)
            equations[b, size, last] += group.stretch + exact
            equations[b, size, sigma] += group.stretch_stretch - exact
            for i in range(coefficients):
                equations[b, size, i] += design[index, i] * mixed
            for k in range(size):
                equations[b, size, width + k] += own[index, k] * mixed
    for b in range(len(equations)):
        _eliminate(sample, b, gradient, hessian)
    return loglik


@function
def _eliminate(sample: Sample, b: int, gradient: Array, hessian: Array) -> None:
    """Gauss's elimination. Each diagonal entry is replaced by its positive pivot."""
    equations, width = sample.equations, len(gradient)
    last = equations.shape[2] - 1
    for j in range(equations.shape[1]):
        slope = equations[b, j, last]
        if j == sample.own.shape[1]:
            least = max(slope / _MOST_NARROWING, -slope / _MOST_WIDENING)
        elif j == 0:
            least = abs(slope) * sample.blocks[b].inverse_sigma / _LONGEST_SHIFT
        else:  # a slope may have far to go, if the block's failures lie at one end
            least = 1e-14 * abs(equations[b, 0, width])
        pivot = max(abs(equations[b, j, width + j]), least) + 1e-150
        for k in range(j + 1, equations.shape[1]):
            factor = equations[b, j, width + k] / pivot
            for i in range(last + 1):
                equations[b, k, i] += factor * equations[b, j, i]
        for i in range(width):
            factor = equations[b, j, i] / pivot
            gradient[i] += factor * slope
            for k in range(width):
                hessian[i, k] += factor * equations[b, j, k]
        equations[b, j, width + j] = pivot


@large_function
def own_steps(sample: Sample, step: Array) -> float:
    """Completes the shared parameters' step, and returns twice the further gain."""
    equations, size, gain = sample.equations, sample.own.shape[1], 0.0
    last, width = equations.shape[2] - 1, sample.design.shape[1] + len(sample.exact_failures)
    for b in range(len(equations)):
        first, sigma = width + b * size, width + len(equations) * size + b
        for j in range(equations.shape[1] - 1, -1, -1):
            pivot, moved = equations[b, j, width + j], equations[b, j, last]
            gain += moved * moved / pivot
            for i in range(width):
                moved += equations[b, j, i] * step[i]
            for k in range(j + 1, equations.shape[1]):
                moved += equations[b, j, width + k] * step[first + k if k < size else sigma]
            step[first + j if j < size else sigma] = moved / pivot
    return gain


@large_function
def firmness(sample: Sample) -> float:
    """The least pivot, with coefficients in sigmas. It is about 0 if a block has no maximum."""
    least, size = math.inf, sample.own.shape[1]
    width = sample.design.shape[1] + len(sample.exact_failures)
    for b, block in enumerate(sample.blocks):
        for j in range(block.coefficients):
            least = min(least, sample.equations[b, j, width + j] / block.inverse_sigma**2)
        if sample.equations.shape[1] > size:
            least = min(least, sample.equations[b, size, width + size])
    return least
