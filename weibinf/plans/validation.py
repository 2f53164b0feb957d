"""Checks that a plan which is given could have produced the data."""

from dataclasses import replace

import numpy as np

from ..model.errors import DataError, warn
from ..model.samples import Samples, unit_rows
from .by_condition import ByCondition, parts_of
from .hybrid import Hybrid
from .inspections import Inspections
from .plans import Complete, Plan, Progressive, TypeI
from .random_censoring import RandomCensoring

_ROUNDING = 1e-12  # of y


def checked_plan(plan: object, samples: Samples) -> Plan:
    """The user's plan, once it is clear that it could have given these samples."""
    if not isinstance(plan, Plan):
        raise DataError(f"plan must be a plan such as wi.TypeII(n=6, failures=3), not {plan!r}.")
    if not samples.whole_counts:
        raise DataError("A plan needs weights that are whole numbers of units. Leave plan= out.")
    if plan.n != samples.units[0]:
        raise DataError(
            f"The plan {plan} has {plan.n:,} units, but the data have {samples.units[0]:,.0f} "
            "that ran. Correct the plan, or leave it out to have it inferred."
        )
    if isinstance(plan, ByCondition):
        return _checked_by_condition(plan, samples)
    inspected = isinstance(plan, Inspections)
    if inspected and not samples.failures[0]:
        samples = replace(samples, y_start=samples.y)
    if (samples.y_start is not None) != inspected:
        raise DataError(
            f"The plan {plan} does not fit the data: failures known only to an interval go with "
            "wi.Inspections, and exact times with the other plans. Leave plan= out to infer it."
        )
    if isinstance(plan, RandomCensoring):
        return plan if plan.censoring else replace(plan, _seen=samples)
    if plan._invariant:
        _check_failure_censored(plan, samples)
    elif isinstance(plan, TypeI):
        _check_time_censored(plan, samples)
    elif isinstance(plan, Hybrid):
        _check_hybrid(plan, samples)
    elif isinstance(plan, Inspections):
        (_check_inspected if plan._shared else _check_own_schedules)(plan, samples)
    return plan


def _checked_by_condition(plan: ByCondition, samples: Samples) -> Plan:
    parts = list(parts_of(samples, samples.full_design))
    if len(parts) != len(plan.plans):
        raise DataError(
            f"The plan {plan} has {len(plan.plans)} parts, but the data have {len(parts)} "
            "conditions. Give a plan for each, or leave it out to have it inferred."
        )
    checked = []
    for part_plan, part in zip(plan.plans, parts, strict=True):
        timed = not isinstance(part_plan, Inspections) and part.exact.sum() == part.failures[0]
        checked.append(checked_plan(part_plan, replace(part, y_start=None) if timed else part))
    return ByCondition(tuple(checked))


def _check_hybrid(plan: Hybrid, samples: Samples) -> None:
    if samples.failures[0] > plan.failures:
        raise DataError(
            f"The plan {plan} ends by failure {plan.failures:,}, but the data have "
            f"{samples.failures[0]:,.0f}. Correct the plan, or leave it out to have it inferred."
        )
    _refuse_later_times(plan, samples.y.max() > samples.transform.y(plan.time) + _ROUNDING)
    stops = samples.y[samples.suspended > 0]
    reached = samples.failures[0] == plan.failures
    end = samples.y[samples.failed > 0].max() if reached else samples.transform.y(plan.time)
    if (np.abs(stops - end) > _ROUNDING).any():
        _warn_of_other_suspensions(plan)


def _check_own_schedules(plan: Inspections, samples: Samples) -> None:
    schedules = samples.transform.y(plan._schedules)
    if not samples.failures[0]:  # the rows may have been merged, and their order is lost
        ends = np.sort(samples.y[unit_rows(samples.count[:, 0]), 0])
        if (np.abs(ends - np.sort(schedules[:, -1])) > _ROUNDING).any():
            _warn_of_other_suspensions(plan)
        return
    units = samples.take_rows(unit_rows(samples.count[:, 0]))
    assert units.y_start is not None
    at_end, at_start = (
        (np.abs(schedules - each) <= _ROUNDING).any(axis=1) for each in (units.y, units.y_start)
    )
    start, entry = units.y_start[:, 0], units.full_design.y_entry
    opens = at_start | np.isinf(start) | (start == (np.nan if entry is None else entry))
    if (stray := np.flatnonzero(~(at_end & opens))).size:
        raise DataError(
            f"Unit {stray[0] + 1} of the data, with the time "
            f"{units.time[stray[0], 0]:g}, does not fit its schedule in the plan "
            f"{plan}. Give the schedules in the order of the rows, or leave the plan out."
        )


def _check_inspected(plan: Inspections, samples: Samples) -> None:
    assert samples.y_start is not None
    schedule, failed = (
        np.append(-np.inf, samples.transform.y(plan._schedules[0])),
        samples.failed[:, 0] > 0,
    )
    end, start = samples.y[:, 0], samples.y_start[:, 0]
    end_place, start_place = (np.searchsorted(schedule, each - _ROUNDING) for each in (end, start))
    padded = np.append(schedule, np.inf)
    entered = start == (np.nan if (entry := samples.full_design.y_entry) is None else entry)
    stray = np.concatenate(
        [
            end[(padded[end_place] > end + _ROUNDING) & (failed | (end_place == len(schedule)))],
            start[(padded[start_place] > start + _ROUNDING) & failed & ~entered],
            end[failed & (start == end)],
        ]
    )
    if stray.size:
        raise DataError(
            f"The data's time {samples.transform.time(stray[0]):g} does not fit the plan {plan}, "
            "under which each failure lies between two of its inspections. Correct the plan's "
            "times, in the data's units, or leave the plan out to have it inferred."
        )
    if (end_place - start_place > 1)[failed].any():
        warn(
            f"Some failures span several inspections of the plan {plan}. Bounds and coverage that "
            "rely on the plan hold only if it really describes the test."
        )
    elif (end[~failed] < schedule[-1] - _ROUNDING).any():
        _warn_of_other_suspensions(plan)


def _check_failure_censored(plan: Plan, samples: Samples) -> None:
    if plan._rows != samples.failures[0]:
        raise DataError(
            f"The plan {plan} ends with {plan._rows:,} failures, but the data have "
            f"{samples.failures[0]:,.0f}. Correct the plan, or leave it out to have it inferred."
        )
    if isinstance(plan, Complete):
        return
    pooled = samples.merged()
    if isinstance(plan, Progressive):
        ends = np.cumsum(pooled.failed[:, 0]).astype(int)
        planned = np.concatenate([[0], np.cumsum(plan.removals)])[ends]
        agrees = np.array_equal(planned, np.cumsum(pooled.suspended[:, 0]))
    else:
        agrees = not pooled.suspended[:-1].any() and pooled.failed[-1, 0] > 0
    if not agrees:
        _warn_of_other_suspensions(plan)


def _check_time_censored(plan: TypeI, samples: Samples) -> None:
    limits, time = samples.transform.y(np.atleast_1d(plan.time)), samples.y[:, 0]
    if plan._single:
        late = time.max() > limits[0] + _ROUNDING
    else:
        late = (np.sort(time[unit_rows(samples.count[:, 0])]) > np.sort(limits) + _ROUNDING).any()
    _refuse_later_times(plan, late)
    stops, limits = time[samples.suspended[:, 0] > 0], np.sort(limits)
    nearest = limits[np.searchsorted(limits, stops - _ROUNDING)]
    if (nearest > stops + _ROUNDING).any():
        _warn_of_other_suspensions(plan)


def _refuse_later_times(plan: Plan, late: bool) -> None:
    if late:
        raise DataError(
            f"The data hold times later than the plan {plan} allows. Correct the plan's time, "
            "in the data's units, or leave the plan out to have it inferred."
        )


def _warn_of_other_suspensions(plan: Plan) -> None:
    warn(
        f"The data's suspensions are not where the plan {plan} puts them. Bounds and coverage "
        "that rely on the plan hold only if it really describes the test."
    )
