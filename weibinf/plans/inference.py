"""The plan that a sample's censoring pattern suggests."""

import numpy as np

from ..model.arrays import Array
from ..model.samples import Samples, unit_rows
from .by_condition import ByCondition, parts_of
from .checked_every import Checks
from .inspections import Inspections
from .plans import Complete, Plan, Progressive, TypeI, TypeII
from .random_censoring import RandomCensoring
from .seen_inspections import OwnInspections, SharedInspections, is_one_look_each
from .weighted import Weighted

_MAX_LISTED = 100_000  # the longest list of removals or times that an inferred plan spells out
_MAX_SHARED_TIMES = 1000
_MAX_CONDITIONS = 200  # that get a plan each


def infer_plan(
    samples: Samples, checks: Checks | None = None, unit_limits: Array | None = None
) -> Plan:
    """`checks` are the inspections, and `unit_limits` the stopping times, where they are known."""
    n = round(samples.units[0])
    if not samples.whole_counts:
        units = samples.whole_units.merged() if samples.plain else samples.whole_units
        return Weighted.of(infer_plan(units, checks), units, samples)
    if samples.y_start is not None:
        return _inspected(samples, checks)
    if plan := _one_rule(samples) or _rule_for_each_condition(samples):
        return plan
    if n <= _MAX_LISTED and unit_limits is not None:
        return TypeI(n, tuple(unit_limits.tolist()), _any_sign=True)
    if n <= _MAX_LISTED and (limits := _limit_of_each_row(samples)) is not None:
        distinct, place = np.unique(limits, return_inverse=True)
        return TypeI(
            n,
            tuple(
                samples.transform.written(distinct)[place][unit_rows(samples.count[:, 0])].tolist()
            ),
            _any_sign=True,
        )
    return RandomCensoring(n, _seen=samples)


def _one_rule(samples: Samples) -> Plan | None:
    """The plan, where all suspensions come at the end or at failures."""
    time, failed, suspended = samples.y[:, 0], samples.failed[:, 0], samples.suspended[:, 0]
    stops, failures, last = np.unique(time[suspended > 0]), time[failed > 0], time.max()
    n = round(samples.units[0])
    if not stops.size:
        return Complete(n)
    if stops[0] == last:
        if failures.size and failures.max() == last:
            return TypeII(n, int(failed.sum()))
        return TypeI(n, samples.last_time, _any_sign=True)
    if samples.plain and np.isin(stops, failures).all() and failed.sum() <= _MAX_LISTED:
        return Progressive(tuple(samples.merged().one_failure_per_row().suspended[:, 0]))
    return None


def _parts(samples: Samples) -> list[Samples]:
    """Each condition's sample, where the units form a few groups."""
    if samples.design is None:
        return []
    count = len(samples.design.conditions[1])
    grouped = 1 < count <= min(samples.units[0] / 2, _MAX_CONDITIONS)
    return list(parts_of(samples, samples.design)) if grouped else []


def _rule_for_each_condition(samples: Samples) -> Plan | None:
    """Where some condition was stopped at a failure, and each follows one rule."""
    plans = [plan for part in _parts(samples) if (plan := _one_rule(part))]
    if sum(plan.n for plan in plans) != samples.units[0]:
        return None
    if not any(isinstance(plan, TypeII | Progressive) for plan in plans):
        return None
    return ByCondition(tuple(plans))


def _limit_of_each_row(samples: Samples) -> Array | None:
    """Stopping times, where nothing failed or each test condition has its own."""
    time, stopped = samples.y[:, 0], samples.suspended[:, 0] > 0
    if stopped.all() and not samples.failures[0]:
        return time
    if samples.design is None:
        return None
    group, first = samples.design.conditions
    if len(first) > samples.units[0] / 2:
        return None
    last = np.full(len(first), -np.inf)
    np.maximum.at(last, group, time)
    if (time[stopped] < last[group[stopped]]).any():
        return None
    return np.where(np.isin(group, group[stopped]), last[group], time.max())


def _inspected(samples: Samples, checks: Checks | None) -> Plan:
    """One schedule if the intervals allow it, else one for each condition, else for each unit."""
    n, parts = round(samples.units[0]), _parts(samples)
    times = checks.until(samples.last_time) if checks else _shared_times(samples)
    if times is not None:
        if plan := _ending_together(samples, times):
            return plan
        if checks or not is_one_look_each(samples):
            plans = [_ending_together(part, times, times[-1]) for part in parts]
            if plans and all(plans):
                return ByCondition(tuple(filter(None, plans)))
            if checks or len(times) <= n / 2:
                return SharedInspections(n, tuple(times.tolist()), seen=samples)
    schedules = [(part, _shared_times(part)) for part in parts]
    plans = [
        None if schedule is None else _ending_together(part, schedule)
        for part, schedule in schedules
    ]
    if plans and all(plans):
        return ByCondition(tuple(filter(None, plans)))
    return OwnInspections(n, seen=samples)


def _ending_together(samples: Samples, times: Array, latest: float = -np.inf) -> Plan | None:
    """The schedule up to where all survivors leave; up to `latest` if there are none."""
    stops, last = samples.y[samples.suspended > 0], samples.y.max()
    if (stops < last).any():
        return None
    end = samples.last_time if stops.size else max(samples.last_time, latest)
    earlier = times[times < end - 1e-9 * abs(end)].tolist()
    return Inspections(round(samples.units[0]), (*earlier, end), _any_sign=True)


def _shared_times(samples: Samples) -> Array | None:
    """The inspections that all units may have shared; None if two failures' intervals overlap.

    Inspections that found nothing leave no trace, but equal intervals on one grid imply them.
    """
    assert samples.y_start is not None
    failing = samples.failed[:, 0] > 0
    end, start = samples.y[failing, 0], samples.y_start[failing, 0]
    if (entry := samples.full_design.y_entry) is not None:
        start = np.where(start == entry[failing], np.nan, start)  # an entry is no inspection
    grid = np.unique(np.concatenate([[-np.inf], end, start[~np.isnan(start)]]))
    place = np.searchsorted(grid, end)
    if (grid[place - 1] != start)[~np.isnan(start)].any():
        return None
    stops = samples.y[~failing, 0]
    unseen = stops[~np.isin(np.searchsorted(grid, stops), place)]  # in no failure's interval
    times = np.union1d(grid[1:], unseen)
    if len(times) > _MAX_SHARED_TIMES:
        return None
    widths = samples.transform.time(end) - samples.transform.time(grid[place - 1])
    from_zero = (samples.transform.time(end) > 0).all() and np.isfinite(widths).all()
    if from_zero and len(set(place)) > 1 and np.ptp(widths) < 1e-9 * widths[0]:
        periodic = Checks(period=float(f"{widths[0]:.10g}"))
        if periodic.holds(samples.transform.time(end)).all():
            return periodic.until(samples.last_time)
    return samples.transform.written(times)
