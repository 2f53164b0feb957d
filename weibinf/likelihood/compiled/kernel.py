"""The search of `search.Search`, for one trial after another: all that depends on the family.

`cache.py` imports a copy of this module for each family, and gives it that family's formulas.
"""

import math
from typing import Any

from ...model.arrays import Array
from .arrays import Batch, Constraint, Found, Sample, Search
from .blocks import add_blocks, firmness, locate_in_blocks, own_steps
from .expansion import add_derivatives, gather, locate_groups, pack, standardised
from .maths import function, large_function, log1mexp
from .steps import copy, direction, has_collapsed, move, restore, safe_length

log_density: Any = None
log_survival: Any = None
log_cdf: Any = None
LATEST_ENTRY = math.inf


@function
def _add_interval(group: Any, item: Any) -> float:
    start, end = standardised(group, item.log_start), standardised(group, item.log_time)
    count, bounded = item.count, start > -math.inf
    if start > 0:  # whichever tail keeps its digits
        outer, inner = log_survival(start)[0], log_survival(end)[0]
    else:
        outer, inner = log_cdf(end), log_cdf(start) if bounded else -math.inf
    value = outer + math.log(-math.expm1(inner - outer)) if bounded else outer
    density, density_slope, _ = log_density(end)
    shift = math.exp(density - value)
    add_derivatives(group, end, count * shift, count * shift * density_slope)
    stretch = shift * end
    if bounded:
        density, density_slope, _ = log_density(start)
        slope = -math.exp(density - value)
        add_derivatives(group, start, count * slope, count * slope * density_slope)
        shift, stretch = shift + slope, stretch + slope * start
    group.shift_shift -= count * shift * shift
    group.shift_stretch -= count * shift * stretch
    group.stretch_stretch -= count * stretch * stretch
    return count * value


@function
def _add_survivors(group: Any, z: float, count: float, log_share: float) -> float:
    value, slope, curvature = log_survival(z)
    if log_share < 0:  # as in `families/defective.py`
        own, own_slope = value, slope
        value = log1mexp(-log_share - log1mexp(-own))
        can_fail = math.exp(own + log_share - value)
        slope = can_fail * own_slope
        curvature = can_fail * curvature + slope * (own_slope - slope)
    add_derivatives(group, z, count * slope, count * curvature)
    return count * value


@large_function
def _expand(
    sample: Sample, point: Array, gradient: Array, hessian: Array, with_cross: bool
) -> float:
    """Fills the gradient and Hessian at a point, and returns the log-likelihood."""
    loglik, log_share = 0.0, sample.log_share
    locate_groups(sample, point)
    if len(sample.blocks):
        locate_in_blocks(sample, point)
    for item in sample.exact:
        group = sample.groups[item.group]
        z = standardised(group, item.log_time)
        value, slope, curvature = log_density(z)
        loglik += item.count * (value + log_share)
        add_derivatives(group, z, item.count * slope, item.count * curvature)
    for item in sample.suspended:
        group = sample.groups[item.group]
        loglik += _add_survivors(group, standardised(group, item.log_time), item.count, log_share)
    for item in sample.intervals:
        loglik += _add_interval(sample.groups[item.group], item) + item.count * log_share
    for item in sample.entries:
        if item.count > 0:
            group = sample.groups[item.group]
            z = min(standardised(group, item.log_time), LATEST_ENTRY)
            loglik += _add_survivors(group, z, -item.count, log_share)
    loglik += gather(sample, point, gradient, hessian, with_cross)
    if len(sample.blocks):
        loglik += add_blocks(sample, gradient, hessian, with_cross)
    return loglik


@function
def _start(
    sample: Sample, failures: float, search: Search, constraint: Constraint, trial: int
) -> float:
    """At `given`; or, if that is very poor, at the best of ever wider sigmas."""
    has_strata, best = len(sample.exact_failures) > 1, -math.inf
    frees_sigma = len(search.free) > 0 and search.free[-1] >= search.coefficients
    for widenings in range(12):
        copy(search.given, search.there)
        for k in search.free:
            if k >= search.coefficients and widenings:
                search.there[k] *= 4.0 ** (widenings * search.widening[k - search.coefficients])
        restore(search.there, constraint, trial)
        loglik = _expand(sample, search.there, search.gradient, search.hessian, has_strata)
        good = loglik > -10 * (failures + 3) or not frees_sigma
        if good or loglik > best or widenings == 0:
            copy(search.there, search.here)
            best = loglik if loglik > best else best
        if good:
            return loglik
    return _expand(sample, search.here, search.gradient, search.hessian, has_strata)


@function
def _climb(
    sample: Sample, loglik: float, search: Search, constraint: Constraint, trial: int
) -> tuple[float, float]:
    """The maximum's log-likelihood (inf if unbounded, NaN if not found), and its slope."""
    here, there, has_strata = search.here, search.there, len(sample.exact_failures) > 1
    slope = search.gradient[search.held]
    gain = direction(search, here, constraint, trial)
    if len(sample.blocks):
        gain += own_steps(sample, search.new_step)
    copy(search.new_step, search.step)
    length = safe_length(search)
    for _ in range(search.iterations):
        move(search, length)
        restore(there, constraint, trial)
        if gain < search.tolerance:  # the quadratic model is now good enough for the last step
            copy(there, here)
            return loglik + gain / 2, slope
        new_loglik = _expand(sample, there, search.gradient, search.hessian, has_strata)
        new_slope = search.gradient[search.held]
        new_gain = direction(search, there, constraint, trial)
        if len(sample.blocks):
            new_gain += own_steps(sample, search.new_step)
        noise = 1e-12 * (1 + abs(loglik))
        better = new_loglik >= loglik - noise and abs(new_gain) < math.inf
        if gain < 100 * noise and not (better and new_gain < gain):
            return loglik, slope
        if better:
            copy(there, here)
            copy(search.new_step, search.step)
            loglik, gain, slope = new_loglik, new_gain, new_slope
            length = safe_length(search)
        else:
            length /= 3
        if has_collapsed(search):
            return (math.inf if gain > 0.1 else loglik), slope
        if not length >= 1e-20:
            return (loglik if gain < 1e-6 else math.nan), slope
    return (math.nan if search.must_arrive else loglik), slope


@large_function
def _report_derivatives(sample: Sample, search: Search, found: Found, trial: int) -> None:
    """As `Expansion.in_log_sigma`."""
    with_cross = search.iterations == 0  # for a literal True, Numba would compile it all again
    _expand(sample, search.given, search.gradient, search.hessian, with_cross)
    coefficients, width = search.coefficients, len(search.gradient)
    for i in range(width):
        found.score[i, trial] = search.gradient[i] * (1.0 if i < coefficients else -1.0)
        for j in range(width):
            second = search.hessian[i, j]
            if i == j >= coefficients:
                second += search.gradient[i]
            sign = 1.0 if (i < coefficients) == (j < coefficients) else -1.0
            found.information[i, j, trial] = -sign * second


def run(batch: Batch, room: Sample, search: Search, constraint: Constraint, found: Found) -> None:
    for trial in range(len(found.loglik)):
        sample, failures = pack(batch, batch.trials[trial], room)
        copy(found.point[:, trial], search.given)
        if search.iterations == 0:
            _report_derivatives(sample, search, found, trial)
            continue
        loglik = _start(sample, failures, search, constraint, trial)
        found.loglik[trial], found.slope[trial] = _climb(sample, loglik, search, constraint, trial)
        copy(search.here, found.point[:, trial])
        if len(sample.blocks):
            found.firmness[trial] = firmness(sample)
