"""The plan that a sample's censoring pattern suggests, and checks on a plan that is given."""

from dataclasses import replace

import numpy as np

from ..model.arrays import Array
from ..model.errors import DataError, warn
from ..model.samples import Samples, time_at, unit_rows
from .inspections import Inspections, inspections_like
from .plans import Complete, Plan, Progressive, RandomCensoring, TypeI, TypeII, Unrepeatable

_MAX_LISTED = 100_000  # the longest list of removals or times that an inferred plan spells out
_ROUNDING = 1e-12  # on log time


def infer_plan(samples: Samples) -> Plan:
    n = round(samples.units[0])
    if not samples.whole_counts:
        return Unrepeatable(n, "the weights are not whole numbers of units")
    if samples.log_start is not None:
        return inspections_like(samples)
    time, failed, suspended = samples.log_time[:, 0], samples.failed[:, 0], samples.suspended[:, 0]
    stops, failures, last = np.unique(time[suspended > 0]), time[failed > 0], time.max()
    if not stops.size:
        return Complete(n)
    if stops[0] == last:
        if failures.size and failures.max() == last:
            return TypeII(n, int(failed.sum()))
        return TypeI(n, time_at(last))
    if samples.plain and np.isin(stops, failures).all() and failed.sum() <= _MAX_LISTED:
        return Progressive(tuple(samples.one_failure_per_row().suspended[:, 0]))
    if n <= _MAX_LISTED and (limits := _limit_of_each_row(samples)) is not None:
        distinct, place = np.unique(limits, return_inverse=True)
        return TypeI(n, tuple(time_at(distinct)[place][unit_rows(samples.count[:, 0])].tolist()))
    return RandomCensoring(n, _seen=samples)


def _limit_of_each_row(samples: Samples) -> Array | None:
    """Stopping times, where nothing failed or each test condition has its own."""
    time, stopped = samples.log_time[:, 0], samples.suspended[:, 0] > 0
    if stopped.all() and not samples.failures[0]:
        return time
    if samples.design is None:
        return None
    conditions = np.column_stack([samples.design.matrix, samples.design.stratum])
    _, group, sizes = np.unique(conditions, axis=0, return_inverse=True, return_counts=True)
    if len(sizes) > samples.units[0] / 2:
        return None
    last = np.full(len(sizes), -np.inf)
    np.maximum.at(last, group.ravel(), time)
    if (time[stopped] < last[group[stopped]]).any():
        return None
    return np.where(np.isin(group, group[stopped]), last[group], time.max())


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
    if (samples.log_start is not None) != isinstance(plan, Inspections):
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
    elif isinstance(plan, Inspections):
        _check_inspected(plan, samples)
    return plan


def _check_inspected(plan: Inspections, samples: Samples) -> None:
    assert samples.log_start is not None
    schedule, failed = np.append(-np.inf, np.log(plan.times)), samples.failed[:, 0] > 0
    end, start = samples.log_time[:, 0], samples.log_start[:, 0]
    end_place, start_place = (np.searchsorted(schedule, each - _ROUNDING) for each in (end, start))
    padded = np.append(schedule, np.inf)
    entered = start == (np.nan if (entry := samples.full_design.log_entry) is None else entry)
    stray = np.concatenate(
        [
            end[(padded[end_place] > end + _ROUNDING) & (failed | (end_place == len(schedule)))],
            start[(padded[start_place] > start + _ROUNDING) & failed & ~entered],
            end[failed & (start == end)],
        ]
    )
    if stray.size:
        raise DataError(
            f"The data's time {time_at(stray[0]):g} does not fit the plan {plan}, under which "
            "each failure lies between two of its inspections. Correct the plan's times, in the "
            "data's units, or leave the plan out to have it inferred."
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
    limits, time = np.log(np.atleast_1d(plan.time)), samples.log_time[:, 0]
    if plan._single:
        late = time.max() > limits[0] + _ROUNDING
    else:
        late = (np.sort(time[unit_rows(samples.count[:, 0])]) > np.sort(limits) + _ROUNDING).any()
    if late:
        raise DataError(
            f"The data hold times later than the plan {plan} allows. Correct the plan's time, "
            "in the data's units, or leave the plan out to have it inferred."
        )
    stops, limits = time[samples.suspended[:, 0] > 0], np.sort(limits)
    nearest = limits[np.searchsorted(limits, stops - _ROUNDING)]
    if (nearest > stops + _ROUNDING).any():
        _warn_of_other_suspensions(plan)


def _warn_of_other_suspensions(plan: Plan) -> None:
    warn(
        f"The data's suspensions are not where the plan {plan} puts them. Bounds and coverage "
        "that rely on the plan hold only if it really describes the test."
    )
