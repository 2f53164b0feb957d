"""The search of `search.Search`, for one trial after another. Importing this loads Numba."""

import math
from typing import Any

import numba

from ...model.families import Family
from ..search import SIGMA_RANGE
from . import arguments as at
from . import maths
from .arguments import Job
from .expansion import FOLLOWS, GRADIENT, HERE, HESSIAN, NEW_STEP, STEP, THERE, expansion_for, pack
from .maths import function, large_function

_LEAST_SIGMA = SIGMA_RANGE[0]


@function
def _width(job: Job) -> int:
    return job.sizes[at.COEFFICIENTS] + job.sizes[at.STRATA]


@function
def _copy(job: Job, source: int, target: int) -> None:
    width = _width(job)
    for k in range(width):
        job.state[target * width + k] = job.state[source * width + k]


@function
def _restore(job: Job, point: int, trial: int) -> None:
    """Moves to the nearest point that meets the constraint."""
    size = job.sizes
    if size[at.PIVOT] < 0:
        return
    coefficients, trials, place = size[at.COEFFICIENTS], size[at.TRIALS], point * _width(job)
    miss, norm = job.curve[trial], 0.0
    if size[at.PIVOT] >= coefficients:
        other = job.state[place + coefficients + size[at.OTHER_STRATUM]]
        job.state[place + size[at.PIVOT]] = miss * other
        return
    for tie in range(size[at.TIED_STRATA]):
        sigma = job.state[place + coefficients + size[at.OWN_STRATUM + tie]]
        b, c = job.curve[(2 * tie + 1) * trials + trial], job.curve[(2 * tie + 2) * trials + trial]
        miss += sigma * (b + c * sigma)
    for k in range(coefficients):
        miss -= job.row[k] * job.state[place + k]
        norm += job.row[k] * job.row[k]
    for k in range(coefficients):
        job.state[place + k] += job.row[k] * miss / norm


@function
def _fold_in_pivot(job: Job, point: int, trial: int) -> None:
    """The pivot follows the other coordinates, so the chain rule adds its derivatives to theirs."""
    size, state, width = job.sizes, job.state, _width(job)
    pivot, coefficients, trials = size[at.PIVOT], size[at.COEFFICIENTS], size[at.TRIALS]
    gradient, hessian, follows = GRADIENT * width, HESSIAN * width, FOLLOWS * width
    slope, pivot_row = state[gradient + pivot], hessian + pivot * width
    for k in range(width):
        state[follows + k] = -job.row[k] / job.row[pivot] if max(k, pivot) < coefficients else 0.0
    state[follows + pivot] = 0.0
    if pivot >= coefficients:
        state[follows + coefficients + size[at.OTHER_STRATUM]] = 1.0
    else:
        for tie in range(size[at.TIED_STRATA]):
            own = coefficients + size[at.OWN_STRATUM + tie]
            sigma, second = state[point * width + own], job.curve[(2 * tie + 2) * trials + trial]
            first = job.curve[(2 * tie + 1) * trials + trial] + 2 * second * sigma
            state[follows + own] = -sigma * first / job.row[pivot]
            bend = 2 * sigma * (sigma * second + (first if size[at.STRATA] > 1 else 0.0))
            state[hessian + own * width + own] += slope * bend / job.row[pivot]
    for i in range(width):
        if i == pivot:
            continue
        state[gradient + i] += state[follows + i] * slope
        for j in range(width):
            if j != pivot:
                both = state[pivot_row + pivot] * state[follows + j] + state[pivot_row + j]
                state[hessian + i * width + j] += (
                    state[follows + i] * both + state[follows + j] * state[pivot_row + i]
                )


@large_function
def _direction(job: Job, point: int, trial: int) -> float:
    """Writes the Newton step as NEW_STEP, and returns twice the gain that it predicts."""
    size, state, width = job.sizes, job.state, _width(job)
    if size[at.PIVOT] >= 0:
        _fold_in_pivot(job, point, trial)
    count, step, gradient = size[at.FREE_COUNT], NEW_STEP * width, GRADIENT * width
    hessian, work = HESSIAN * width, (HESSIAN + width) * width
    for k in range(width):
        state[step + k] = 0.0
    for i in range(count):
        state[step + job.free[i]] = state[gradient + job.free[i]]
        for j in range(count):
            state[work + i * count + j] = -state[hessian + job.free[i] * width + job.free[j]]
    # Gauss's elimination. A pivot that is not positive is replaced by its size, to go uphill.
    for j in range(count):
        least = 1e-14 * abs(state[hessian + job.free[j] * (width + 1)]) + 1e-150
        diagonal = state[work + j * count + j] = max(abs(state[work + j * count + j]), least)
        for i in range(j + 1, count):
            factor = state[work + i * count + j] / diagonal
            state[step + job.free[i]] -= factor * state[step + job.free[j]]
            for k in range(j + 1, count):
                state[work + i * count + k] -= factor * state[work + j * count + k]
    gain = pivot_step = 0.0
    for j in range(count - 1, -1, -1):
        moved = state[step + job.free[j]]
        for k in range(j + 1, count):
            moved -= state[work + j * count + k] * state[step + job.free[k]]
        moved = state[step + job.free[j]] = moved / state[work + j * count + j]
        gain += moved * state[gradient + job.free[j]]
        pivot_step += moved * state[FOLLOWS * width + job.free[j]]
    if size[at.PIVOT] >= 0:
        state[step + size[at.PIVOT]] = pivot_step
    return gain


@function
def _safe_length(job: Job) -> float:
    """The share of the step that keeps sigma positive and goes no absurd distance."""
    coefficients, width = job.sizes[at.COEFFICIENTS], _width(job)
    excess, widest, shift = 1.0, 0.0, 0.0
    for k in range(width):
        step = job.state[STEP * width + k]
        if k < coefficients:
            shift = max(shift, abs(step))
        else:
            excess = max(excess, max(-step / 0.9, step / 9))
            widest = max(widest, job.state[HERE * width + k])
    return 1 / max(excess, shift / widest / 50)


@function
def _move(job: Job, length: float, trial: int) -> None:
    coefficients, state, width = job.sizes[at.COEFFICIENTS], job.state, _width(job)
    shared = 1 + length * state[STEP * width + coefficients] if width == coefficients + 1 else 1.0
    for k in range(width):
        here, step = state[HERE * width + k], length * state[STEP * width + k]
        state[THERE * width + k] = here + step / shared if k < coefficients else here / (1 + step)
    _restore(job, THERE, trial)


@function
def _has_collapsed(job: Job) -> bool:
    for k in range(job.sizes[at.FREE_COUNT]):
        place = job.free[k]
        if place >= job.sizes[at.COEFFICIENTS] and job.state[place] < _LEAST_SIGMA:
            return True
    return False


def compile_kernel(family: Family) -> Any:
    """A C function of two lists of pointers: a `Job`'s integer fields, and its float fields."""
    expand = expansion_for(family.formulas(maths))

    @large_function
    def start(job: Job, trial: int, failures: float) -> float:
        """At the given point; or, if that is very poor, at the best of ever wider sigmas."""
        size, width, best = job.sizes, _width(job), -math.inf
        frees_sigma = (
            size[at.FREE_COUNT] > 0 and job.free[size[at.FREE_COUNT] - 1] >= size[at.COEFFICIENTS]
        )
        for widenings in range(12):
            for k in range(width):
                job.state[THERE * width + k] = job.point[k * size[at.TRIALS] + trial]
            for k in range(size[at.FREE_COUNT]):
                if job.free[k] >= size[at.COEFFICIENTS]:
                    job.state[THERE * width + job.free[k]] *= 1 << (2 * widenings)
            _restore(job, THERE, trial)
            loglik = expand(job, THERE * width, size[at.STRATA] > 1)
            good = loglik > -10 * (failures + 3) or not frees_sigma or size[at.ITERATIONS] == 0
            if good or loglik > best or widenings == 0:
                _copy(job, THERE, HERE)
                best = loglik if loglik > best else best
            if good:
                return loglik
        return expand(job, HERE * width, size[at.STRATA] > 1)

    @large_function
    def search(job: Job, trial: int) -> float:
        """The maximum's log-likelihood: inf if it is unbounded, and NaN if it is not found."""
        size, width, tolerance = job.sizes, _width(job), job.tolerance[0]
        loglik = start(job, trial, pack(job, trial))
        slope_place = GRADIENT * width + size[at.SLOPE_PLACE]
        job.slope[trial] = job.state[slope_place]
        gain = _direction(job, HERE, trial)
        _copy(job, NEW_STEP, STEP)
        length = _safe_length(job)
        for _ in range(size[at.ITERATIONS]):
            _move(job, length, trial)
            if gain < tolerance:  # the quadratic model is now good enough for the last step
                _copy(job, THERE, HERE)
                return loglik + gain / 2
            found = expand(job, THERE * width, size[at.STRATA] > 1)
            slope = job.state[slope_place]
            new_gain, noise = _direction(job, THERE, trial), 1e-12 * (1 + abs(loglik))
            better = found >= loglik - noise and abs(new_gain) < math.inf
            if gain < 100 * noise and not (better and new_gain < gain):
                return loglik
            if better:
                _copy(job, THERE, HERE)
                _copy(job, NEW_STEP, STEP)
                loglik, gain, job.slope[trial] = found, new_gain, slope
                length = _safe_length(job)
            else:
                length /= 3
            if _has_collapsed(job):
                return math.inf if gain > 0.1 else loglik
            if not length >= 1e-20:
                return loglik if gain < 1e-6 else math.nan
        return math.nan if size[at.ITERATIONS] else loglik

    @large_function
    def run(job: Job) -> None:
        size, width = job.sizes, _width(job)
        trials, coefficients = size[at.TRIALS], size[at.COEFFICIENTS]
        for trial in range(trials):
            job.loglik[trial] = search(job, trial)
            for k in range(width):
                job.point[k * trials + trial] = job.state[HERE * width + k]
            if size[at.WANTS_INFORMATION]:  # as `Expansion.in_log_sigma`
                expand(job, HERE * width, size[at.WANTS_INFORMATION] > 0)
                for i in range(width):
                    score = job.state[GRADIENT * width + i] * (1.0 if i < coefficients else -1.0)
                    job.information[(width * width + i) * trials + trial] = score
                    for j in range(width):
                        second = job.state[(HESSIAN + i) * width + j]
                        if i == j >= coefficients:
                            second += job.state[GRADIENT * width + i]
                        sign = 1.0 if (i < coefficients) == (j < coefficients) else -1.0
                        job.information[(i * width + j) * trials + trial] = -sign * second

    integers, floats = (numba.types.CPointer(each) for each in (numba.int64, numba.float64))

    @numba.cfunc(
        numba.void(numba.types.CPointer(integers), numba.types.CPointer(floats)),
        error_model="numpy",
    )
    def kernel(i: Any, f: Any) -> None:
        given = f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7], f[8], f[9]
        found = f[10], f[11], f[12], f[13], f[14], f[15], f[16], f[17]
        run(Job(*((i[0], i[1], i[2], i[3], i[4], i[5]) + given + found)))

    return kernel
