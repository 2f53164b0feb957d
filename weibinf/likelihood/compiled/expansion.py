"""One sample's log-likelihood, gradient and Hessian: `contributions.expand`, a number at a time.

`Job.state` holds six vectors and two matrices, at the places given here in units of their width.
"""

import math
from collections.abc import Callable
from typing import Any

from ...model.families.family import Formulas
from ..contributions import BARRIER
from . import arguments as at
from .arguments import Job
from .maths import function, large_function

HERE, THERE, STEP, NEW_STEP, GRADIENT, FOLLOWS, HESSIAN = range(7)
SUMS = 7  # for each group


@function
def _cell(values: Any, width: int, row: int, trial: int) -> float:
    return values[row * width + (trial if width > 1 else 0)]


@large_function
def pack(job: Job, trial: int) -> float:
    """Lists the trial's filled rows by kind, and returns its failures.

    A group's suspensions at one time become one item. Each kind has room for all the rows.
    """
    size = job.sizes
    rows, groups, failures = size[at.ROWS], size[at.GROUPS], 0.0
    exact = suspended = intervals = 0
    for index in range(groups + size[at.STRATA]):
        job.totals[index] = 0.0
    for group in range(groups):
        job.slot[group] = -1
    for row in range(rows):
        failing = _cell(job.failed, size[at.FAILED_WIDTH], row, trial)
        surviving = _cell(job.suspended, size[at.SUSPENDED_WIDTH], row, trial)
        if failing == 0 and surviving == 0:
            continue
        group, end = job.group[row], _cell(job.log_time, size[at.TIME_WIDTH], row, trial)
        job.totals[group] += failing + surviving
        failures += failing
        if failing > 0:
            start = _cell(job.log_start, size[at.START_WIDTH], row, trial)
            if start == end:
                item, exact = exact, exact + 1
                job.totals[groups + job.stratum[group]] += failing
            else:
                item, intervals = 2 * rows + intervals, intervals + 1
            job.item_group[item] = group
            job.items[3 * item], job.items[3 * item + 1] = end, start
            job.items[3 * item + 2] = failing
        if surviving > 0:
            item = job.slot[group]
            if item < 0 or job.items[3 * item] != end:
                item, suspended = rows + suspended, suspended + 1
                job.slot[group], job.item_group[item] = item, group
                job.items[3 * item], job.items[3 * item + 2] = end, 0.0
            job.items[3 * item + 2] += surviving
    size[at.EXACT_ITEMS], size[at.SUSPENDED_ITEMS] = exact, suspended
    size[at.INTERVAL_ITEMS] = intervals
    return failures


@function
def _add(job: Job, group: int, z: float, slope: float, curvature: float) -> None:
    """Adds to the group's derivatives under a shift of z and under a stretch of it."""
    place = SUMS * group + 2
    job.sums[place] += slope
    job.sums[place + 1] += slope * z
    job.sums[place + 2] += curvature
    job.sums[place + 3] += curvature * z
    job.sums[place + 4] += curvature * z * z


@function
def _standardised(job: Job, group: int, log_time: float) -> float:
    return (log_time - job.sums[SUMS * group]) * job.sums[SUMS * group + 1]


@function
def _locate_groups(job: Job, point: int) -> None:
    coefficients = job.sizes[at.COEFFICIENTS]
    for group in range(job.sizes[at.GROUPS]):
        mu = job.offset[group]
        for k in range(coefficients):
            mu += job.design[group * coefficients + k] * job.state[point + k]
        job.sums[SUMS * group] = mu
        job.sums[SUMS * group + 1] = 1 / job.state[point + coefficients + job.stratum[group]]
        for k in range(2, SUMS):
            job.sums[SUMS * group + k] = 0.0


@function
def _gather(job: Job, point: int, with_cross: bool) -> float:
    """Fills the gradient and Hessian, and returns the exact failures' ln(1 / sigma)."""
    size, state, loglik = job.sizes, job.state, 0.0
    coefficients, groups = size[at.COEFFICIENTS], size[at.GROUPS]
    width = coefficients + size[at.STRATA]
    gradient, hessian = GRADIENT * width, HESSIAN * width
    for i in range(width):
        state[gradient + i] = 0.0
    for i in range(width * width):
        state[hessian + i] = 0.0
    for group in range(groups):
        place, own = SUMS * group, coefficients + job.stratum[group]
        rate, shift = job.sums[place + 1], job.sums[place + 2]
        mixed = -rate * (job.sums[place + 5] + (shift if with_cross else 0.0))
        for i in range(coefficients):
            x = job.design[group * coefficients + i]
            state[gradient + i] -= rate * x * shift
            state[hessian + i * width + own] += x * mixed
            state[hessian + own * width + i] += x * mixed
            weight = rate * rate * x * job.sums[place + 4]
            for j in range(coefficients):
                state[hessian + i * width + j] += weight * job.design[group * coefficients + j]
        state[gradient + own] += job.sums[place + 3]
        state[hessian + own * width + own] += job.sums[place + 6]
    for own in range(coefficients, width):
        exact = max(job.totals[groups + own - coefficients], BARRIER)
        loglik -= exact * math.log(state[point + own])
        state[gradient + own] += exact
        state[hessian + own * width + own] -= exact
    return loglik


def expansion_for(formulas: Formulas) -> Callable[[Job, int, bool], float]:
    """The function that fills the gradient and Hessian at a point, and returns the value."""
    log_density, log_survival, log_cdf = formulas

    @function
    def add_interval(job: Job, item: int) -> float:
        group, count = job.item_group[item], job.items[3 * item + 2]
        end = _standardised(job, group, job.items[3 * item])
        start = _standardised(job, group, job.items[3 * item + 1])
        bounded = start > -math.inf
        if start > 0:  # whichever tail keeps its digits
            outer, inner = log_survival(start)[0], log_survival(end)[0]
        else:
            outer, inner = log_cdf(end), log_cdf(start) if bounded else -math.inf
        value = outer + math.log(-math.expm1(inner - outer)) if bounded else outer
        density, density_slope, _ = log_density(end)
        shift = math.exp(density - value)
        _add(job, group, end, count * shift, count * shift * density_slope)
        stretch = shift * end
        if bounded:
            density, density_slope, _ = log_density(start)
            slope = -math.exp(density - value)
            _add(job, group, start, count * slope, count * slope * density_slope)
            shift, stretch = shift + slope, stretch + slope * start
        job.sums[SUMS * group + 4] -= count * shift * shift
        job.sums[SUMS * group + 5] -= count * shift * stretch
        job.sums[SUMS * group + 6] -= count * stretch * stretch
        return count * value

    @function
    def add_survivors(job: Job, group: int, log_time: float, count: float) -> float:
        z = _standardised(job, group, log_time)
        value, slope, curvature = log_survival(z)
        _add(job, group, z, count * slope, count * curvature)
        return count * value

    @large_function
    def expand(job: Job, point: int, with_cross: bool) -> float:
        size, items, loglik = job.sizes, job.items, 0.0
        rows = size[at.ROWS]
        _locate_groups(job, point)
        for item in range(size[at.EXACT_ITEMS]):
            group, count = job.item_group[item], items[3 * item + 2]
            z = _standardised(job, group, items[3 * item])
            value, slope, curvature = log_density(z)
            loglik += count * value
            _add(job, group, z, count * slope, count * curvature)
        for item in range(rows, rows + size[at.SUSPENDED_ITEMS]):
            loglik += add_survivors(job, job.item_group[item], items[3 * item], items[3 * item + 2])
        for item in range(2 * rows, 2 * rows + size[at.INTERVAL_ITEMS]):
            loglik += add_interval(job, item)
        for group in range(size[at.GROUPS]):
            if job.log_entry[group] > -math.inf and job.totals[group] > 0:
                loglik += add_survivors(job, group, job.log_entry[group], -job.totals[group])
        return loglik + _gather(job, point, with_cross)

    return expand
