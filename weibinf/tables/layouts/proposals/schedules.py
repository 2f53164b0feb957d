"""A column of times taken as the readouts of a test, perhaps of several groups of units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....model.arrays import Array
from ...files.survey import Profile
from ..reading import Reading, part
from ..survey import Survey

_STEPS_PER_ROW = 12  # of one common length, within which round times lie
_MOST_GROUPINGS = 2


@dataclass(frozen=True, eq=False)
class Schedule:
    """The rows in the order of time, within each group of units."""

    reading: Reading  # with the time, and any start and group
    order: Array
    goes_on: Array  # whether each row but the last is followed by one of its own group
    distinct: bool  # whether no group has two rows at one time
    is_round: bool  # as times are that were chosen in advance

    def values(self, column: Profile) -> Array:
        return np.nan_to_num(column.values[self.order])

    def holds(self, comparison: Array) -> bool:
        """Between each row and the next."""
        return bool(comparison[self.goes_on].all())

    @property
    def steps(self) -> int:
        return int(self.goes_on.sum())

    @property
    def of_inspections(self) -> bool:
        life = self.reading.life
        return "start" in self.reading.roles or bool(life and life.says("inspection", "period"))


def schedules(survey: Survey, time: Reading) -> Iterator[Schedule]:
    assert time.life
    column, at = time.life, time.life.values
    if column.says("period"):
        time = replace(time, question="")
    is_round = _are_round(np.unique(column.seen))
    for group in [None, *_groupings(survey, column)]:
        codes = np.zeros(len(at), dtype=int) if group is None else group.codes
        order = np.lexsort((np.arange(len(at)) if np.isnan(at).any() else at, codes))
        goes_on, distinct = np.diff(codes[order]) == 0, group is not None or not column.repeats
        moves = np.diff(order)[goes_on]
        if (moves > 0).all():
            points = 5 if is_round and distinct else 0
        else:
            points = -2 if (moves < 0).all() else -5
        reading = time + (Reading(points=points) if group is None else part("group", group, points))
        if start := _start(survey, column, order, goes_on):
            reading = replace(reading, question="") + part("start", start, 7)
        yield Schedule(reading, order, goes_on, distinct, is_round)


def _are_round(times: Array) -> bool:
    """A few steps of one length, or of two significant digits."""
    if not times.any():
        return False
    step = np.gcd.reduce(np.round(np.minimum(times, 1e12) * 1000).astype(np.int64)) / 1000
    if times.max() <= _STEPS_PER_ROW * len(times) * step:
        return True
    return all(float(f"{each:.2g}") == each for each in times)


def _groupings(survey: Survey, time: Profile) -> list[Profile]:
    """Where times repeat, the columns within whose groups they do not."""
    groupings = []
    for column in survey.columns if time.repeats else []:
        counts_units = column.says("failures", "status", "count", "at risk", "tested", "censoring")
        if column is time or 2 * column.distinct > len(time.values):
            continue
        if column.is_number and counts_units and not column.says("condition"):
            continue
        pairs = column.codes * (time.distinct + 1) + time.codes
        if len(np.unique(pairs)) == len(pairs):
            groupings.append(column)
    return groupings[:_MOST_GROUPINGS]


def _start(survey: Survey, time: Profile, order: Array, goes_on: Array) -> Profile | None:
    """A column by which the periods chain: each starts where the last ended, or 1 later."""
    for column in survey.numbers if goes_on.any() else []:
        gaps = (column.values[order][1:] - time.values[order][:-1])[goes_on]
        counts_on = (gaps == 1).all() and column.says("low", "start")
        if column is not time and (counts_on or not gaps.any()):
            return column
    return None
