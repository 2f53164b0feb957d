"""The parts of `contributions.expand` that are the same in every family, a number at a time."""

import math
from typing import Any

from ...model.arrays import Array
from ..contributions import BARRIER
from .arrays import Batch, Sample
from .blocks import count_failures, has_run_away
from .maths import cell, function, large_function


@function
def pack(batch: Batch, trial: int, room: Sample) -> tuple[Sample, float]:
    """One trial, written into `room`, and its failures."""
    exact = suspended = intervals = 0
    failures = 0.0
    for stratum in range(len(room.exact_failures)):
        room.exact_failures[stratum] = 0.0
    for group in room.groups:
        group.units, group.exact_failures, group.latest_suspension = 0.0, 0.0, -1
    for entry in room.entries:
        entry.count = 0.0
    if len(room.blocks):
        count_failures(batch, trial, room)
    for row in range(len(batch.group)):
        failing, surviving = cell(batch.failed, row, trial), cell(batch.suspended, row, trial)
        if failing == 0 and surviving == 0:
            continue
        group, end = room.groups[batch.group[row]], cell(batch.log_time, row, trial)
        if has_run_away(room, group.block):
            continue
        group.units += failing + surviving
        failures += failing
        if batch.entry[row] >= 0:
            room.entries[batch.entry[row]].count += failing + surviving
        if failing > 0:
            start = cell(batch.log_start, row, trial)
            if start == end:
                item = room.exact[exact]
                exact += 1
                if group.stratum >= 0:
                    room.exact_failures[group.stratum] += failing
                group.exact_failures += failing
            else:
                item = room.intervals[intervals]
                intervals += 1
            item.group, item.count = batch.group[row], failing
            item.log_start, item.log_time = start, end
        if surviving > 0:
            # A group's suspensions at one time become one item.
            latest = group.latest_suspension
            if latest >= 0 and room.suspended[latest].log_time == end:
                room.suspended[latest].count += surviving
            else:
                item = room.suspended[suspended]
                item.group, item.log_time, item.count = batch.group[row], end, surviving
                group.latest_suspension = suspended
                suspended += 1
    items = room.exact[:exact], room.suspended[:suspended], room.intervals[:intervals]
    shared = room.design, room.powers, room.groups, room.exact_failures
    own = room.own, room.blocks, room.equations
    return Sample(*shared, *own, room.entries, *items, cell(batch.log_share, 0, trial)), failures


@function
def locate_groups(sample: Sample, point: Array) -> None:
    """Sets each group's mu and sigma, and clears its derivatives."""
    coefficients = sample.design.shape[1]
    for index, group in enumerate(sample.groups):
        mu = group.offset
        for k in range(coefficients):
            mu += sample.design[index, k] * point[k]
        group.mu, group.inverse_sigma = mu, 1 / point[coefficients + max(group.stratum, 0)]
        if sample.powers.shape[1]:
            log_sigma = 0.0
            for k in range(sample.powers.shape[1]):
                log_sigma += sample.powers[index, k] * math.log(point[coefficients + k])
            group.inverse_sigma = math.exp(-log_sigma)
        group.shift = group.stretch = 0.0
        group.shift_shift = group.shift_stretch = group.stretch_stretch = 0.0


@function
def standardised(group: Any, log_time: float) -> float:
    return (log_time - group.mu) * group.inverse_sigma


@function
def add_derivatives(group: Any, z: float, slope: float, curvature: float) -> None:
    """Adds a term that has this slope and curvature in z."""
    group.shift += slope
    group.stretch += slope * z
    group.shift_shift += curvature
    group.shift_stretch += curvature * z
    group.stretch_stretch += curvature * z * z


@large_function
def _gather_any_sigmas(sample: Sample, gradient: Array, hessian: Array) -> float:
    """As `contributions._with_any_sigmas`."""
    design, powers, loglik = sample.design, sample.powers, 0.0
    coefficients = design.shape[1]
    for index, group in enumerate(sample.groups):
        rate, by_stretch = group.inverse_sigma, group.stretch + group.exact_failures
        loglik += group.exact_failures * math.log(rate)
        for i in range(coefficients):
            x = design[index, i]
            gradient[i] -= rate * x * group.shift
            for j in range(coefficients):
                hessian[i, j] += rate * rate * x * design[index, j] * group.shift_shift
        for k in range(powers.shape[1]):
            own, power = coefficients + k, powers[index, k]
            gradient[own] += power * by_stretch
            hessian[own, own] -= power * by_stretch
            for i in range(coefficients):
                mixed = -rate * design[index, i] * power * (group.shift_stretch + group.shift)
                hessian[i, own] += mixed
                hessian[own, i] += mixed
            for j in range(powers.shape[1]):
                both = power * powers[index, j]
                hessian[own, coefficients + j] += both * (group.stretch_stretch + group.stretch)
    return loglik


@function
def gather(
    sample: Sample, point: Array, gradient: Array, hessian: Array, with_cross: bool
) -> float:
    """Fills the gradient and Hessian, and returns the exact failures' ln(1 / sigma)."""
    design, coefficients, loglik = sample.design, sample.design.shape[1], 0.0
    for i in range(len(gradient)):  # quicker than a slice, on so few numbers
        gradient[i] = 0.0
        for j in range(len(gradient)):
            hessian[i, j] = 0.0
    if sample.powers.shape[1]:
        return _gather_any_sigmas(sample, gradient, hessian)
    for index, group in enumerate(sample.groups):
        own, rate = coefficients + max(group.stratum, 0), group.inverse_sigma
        mixed = -rate * (group.shift_stretch + (group.shift if with_cross else 0.0))
        if group.stratum >= 0:
            gradient[own] += group.stretch
            hessian[own, own] += group.stretch_stretch
        else:
            mixed = 0.0
        for i in range(coefficients):
            x = design[index, i]
            gradient[i] -= rate * x * group.shift
            hessian[i, own] += x * mixed
            hessian[own, i] += x * mixed
            weight = rate * rate * x * group.shift_shift
            for j in range(coefficients):
                hessian[i, j] += weight * design[index, j]
    for own in range(coefficients, len(gradient)):
        exact = max(sample.exact_failures[own - coefficients], BARRIER)
        loglik -= exact * math.log(point[own])
        gradient[own] += exact
        hessian[own, own] -= exact
    return loglik
