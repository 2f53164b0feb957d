"""Readings with a row for each time. The table's arithmetic tells most of them apart."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....model.arrays import Array
from ....model.doubts import Doubt, Weight
from ...files.headers import Role, has_any_role
from ...files.survey import Profile
from ..reading import Reading, listing, part, spelt
from ..survey import Survey
from .schedules import Schedule, schedules

_MOST_COLUMNS = 6  # of counts, that are tried
_MOST_ROWS = 200  # for columns whose names do not say that they count failures
_MANY_FAILURES = 100  # in a period
_NOT_COUNTS: tuple[Role, ...] = ("condition", "identifier", "mode", "time", "period", "derived")
_NAMES_OF_UNITS: tuple[Role, ...] = ("at risk", "tested", "censoring", "surviving")

Counted = tuple[Reading, Array]  # a part of a reading, and the units that it gives each row


def periods(survey: Survey, times: list[Reading]) -> Iterator[Reading]:
    whole = [c for c in survey.numbers if c.is_whole and not c.says("serial", "time", "derived")]
    whole.sort(key=lambda c: (not c.says("failures", *_NAMES_OF_UNITS), c.says(*_NOT_COUNTS)))
    whole = whole[:_MOST_COLUMNS]
    failures = [c for c in whole if c.says("failures") or len(survey.frame) <= _MOST_ROWS]
    if not failures or (survey.weights and not survey.layout):
        return
    for time in times:
        for schedule in schedules(survey, time):
            free = [each for each in whole if each not in schedule.reading.used]
            if not any(each.says("failures", "status") for each in survey.columns):
                yield from _survivors_alone(survey, schedule, free)
            for column in (each for each in free if each in failures):
                others = [each for each in free if each is not column]
                for failed, count in _failures(schedule, column):
                    readings = _Table(survey, schedule, failed, count, others).readings()
                    yield from (each for each in readings if survey.allows(each.layout))


def _survivors_alone(
    survey: Survey, schedule: Schedule, columns: list[Profile]
) -> Iterator[Reading]:
    """With no column of failures, they are the falls in the survivors."""
    assert schedule.reading.time is not None
    knows_total = survey.tested or schedule.reading.time[schedule.order[0]] == 0
    for column in columns if survey.allows("readouts") and schedule.distinct else []:
        if knows_total and column.varies and schedule.holds(np.diff(schedule.values(column)) <= 0):
            named = column.says("surviving")
            question = f"{column.name!r} may count the survivors."
            evident = named and (survey.layout or survey.tested)
            survivors = part("surviving", column, 4 + 5 * named, "" if evident else question)
            yield schedule.reading + survivors + Reading("readouts")


def _failures(schedule: Schedule, column: Profile) -> Iterator[Counted]:
    """The column as each period's failures, and as their total so far."""
    count, question = schedule.values(column), ""
    if column.says("failures"):
        points = 5 - 2 * column.is_flag
    else:
        points = -5 if column.says(*_NOT_COUNTS, *_NAMES_OF_UNITS) or column.is_identifier else 0
        points -= 2 * column.is_flag + 3 * (not column.varies)
        points -= 4 * (np.median(count) > _MANY_FAILURES)
        question = "No column is named as the number of failures."
    if not column.says("cumulative"):
        yield part("failed", column, points, question), count
    new = np.diff(count, prepend=0)
    new[1:][~schedule.goes_on] = count[1:][~schedule.goes_on]
    if column.says("cumulative"):
        yield part("cumulative", column, 7), new
    elif (new >= 0).all() and column.varies and schedule.distinct and not column.is_flag:
        question = question or f"{column.name!r} only rises, so it may be a total so far."
        yield part("cumulative", column, points - 1 + (schedule.steps > 3), question), new


@dataclass(frozen=True, eq=False)
class _Table:
    """A schedule with its failures, and the other columns, which may count the rest."""

    survey: Survey
    schedule: Schedule
    failures: Reading
    failed: Array  # in each period
    others: list[Profile]

    def readings(self) -> Iterator[Reading]:
        base, schedule = self.schedule.reading + self.failures, self.schedule
        if "failed" in base.roles and "group" not in base.roles and "start" not in base.roles:
            yield from (base + each for each in self._new_groups())
        if not schedule.distinct and not self.survey.layout:
            return
        for units, leaving in self._units():
            reading = self._with_echoes(base + units)
            ignored = [c for c in self.others if c not in reading.used and c.says(*_NAMES_OF_UNITS)]
            reading += Reading(points=-4 * len(ignored))
            if units.proof and schedule.steps > 2 and "removed" not in units.roles:
                # The arithmetic shows which column counts the failures.
                reading = replace(reading, question=schedule.reading.question or units.question)
            yield from self._timed(reading, self.failed + leaving)

    def _timed(self, reading: Reading, leaving: Array) -> Iterator[Reading]:
        """Failures were found at readouts, unless nearly each has a row at a time of its own."""
        schedule, layout = self.schedule, self.survey.layout
        one_by_one = 2 * np.count_nonzero(leaving == 1) >= len(leaving) > 2 and leaving.all()
        exact = one_by_one and not (schedule.of_inspections or schedule.is_round)
        question = (
            f"The times in {listing(reading.used[:1])} may be readouts, or those of the failures."
        )
        yield self._doubted(
            reading + Reading("readouts", question=question if exact and not layout else "")
        )
        if "start" not in reading.roles:
            points = 3 if exact else -4 if schedule.of_inspections else -1.5
            yield reading + Reading("counts", points=points, question="" if layout else question)

    def _doubted(self, reading: Reading) -> Reading:
        failed, schedule = self.failed, self.schedule
        rises = schedule.steps > 1 and schedule.holds(np.diff(failed) >= 0) and np.ptp(failed) > 0
        if "failed" not in reading.roles or reading.proof or not rises:
            return reading
        roles = {role.replace("failed", "cumulative"): text for role, text in reading.roles.items()}
        finding = (
            f"{listing(self.failures.used)} only rises, as a total so far does, and was taken as "
            "each period's own failures"
        )
        first, other = (Reading("readouts", each).in_full for each in (reading.roles, roles))
        remedy = (
            f"If it is the total so far:\n  --layout {shlex.quote(other)}\n"
            f"If it is not:\n  --layout {shlex.quote(first)}"
        )
        doubt = Doubt(Weight.ASSUMED, finding, remedy, others=[{"layout": other}])
        return reading + Reading(doubts=(doubt,))

    def _question(self, evident: bool, *columns: Profile) -> str:
        used = [*self.schedule.reading.used, *self.failures.used, *columns]
        return "" if evident else f"The columns {listing(used)} can be read in several ways."

    def _new_groups(self) -> Iterator[Reading]:
        (column,), chosen = self.failures.used, self.survey.layout == "one-shot"
        for other in self.others:
            units = self.schedule.values(other)
            if column.is_flag and other.says("count") and not chosen:
                continue
            named = {
                "tested": _points(other, ("tested", "count", "maybe count", "at risk"), 4),
                "surviving": _points(other, ("surviving", "censoring"), 3),
            }
            for role, points in named.items():
                if role == "surviving" or (self.failed <= units).all() or (chosen and points > 0):
                    question = self._question(chosen and points > 0, other)
                    total = units if role == "tested" else units + self.failed
                    more = (1 if np.ptp(total) == 0 else -1) + (not self.schedule.distinct)
                    yield part(role, other, points + more, question) + Reading("one-shot")

    def _units(self) -> Iterator[Counted]:
        """Each way in which other columns count the units, with those suspended in each row."""
        survey, (column,) = self.survey, self.failures.used
        told = bool(survey.layout or survey.tested)
        if told or not column.is_flag:
            yield Reading(points=2 * told - 1, question=self._question(told)), 0 * self.failed
        for other in self.others:
            yield from self._total(other, None)
            removed = self.schedule.values(other)
            is_opposite = column.is_flag and other.is_flag and (removed + self.failed == 1).all()
            if not is_opposite:  # of a status
                yield self._removed(other, told), removed
            for total in self.others:
                if total is not other:
                    yield from self._total(total, other)

    def _removed(self, column: Profile, told: bool) -> Reading:
        """The column as the units that leave in each row, with no total beside it."""
        schedule, units = self.schedule, self.schedule.values(column)
        falls = schedule.holds(units[1:] + self.failed[1:] <= units[:-1])
        may_survive = falls and column.says("surviving")
        points = _points(column, ("censoring",), 4 if may_survive else 5)
        evident = self.survey.layout or (not may_survive and (told or schedule.of_inspections))
        question = self._question(points > 0 and bool(evident), column)
        return part("removed", column, points - (not column.varies), question)

    def _total(self, column: Profile, removals: Profile | None) -> Iterator[Counted]:
        """The column as the units that began the test, entered each period, or came through it."""
        schedule, failed, units = self.schedule, self.failed, self.schedule.values(column)
        removed, stated = 0 * failed, Reading()
        if removals:
            removed = schedule.values(removals)
            points = _points(removals, ("censoring",), 4)
            stated = part("removed", removals, points, self._question(points > 0, column, removals))
            if points <= 0 and not removed.any():
                return
        if schedule.holds(np.diff(units) == 0) and failed[:-1].any():
            points = _points(column, ("tested", "at risk", "count", "maybe count"), 4)
            told = bool(self.survey.layout) or "cumulative" in self.failures.roles
            question = self._question(points > 0 and told, column)
            yield part("tested", column, points + 2, question) + stated, removed
            return
        # Survivors may be counted before or after the removals.
        for role, survivors, entering in (
            ("at_risk", units - failed, units),
            ("surviving", units, units + failed),
            *[("surviving", units + removed, units + failed + removed)] * bool(removals),
        ):
            leaving = survivors - np.append(entering[1:], 0)
            exact = schedule.holds((leaving == removed)[:-1]) and bool((survivors >= 0).all())
            allowed = exact or (not removals and schedule.holds(leaving[:-1] >= 0))
            by_name = role == "at_risk" and column.says("at risk") and not stated.question
            if (allowed and (survivors >= 0).all()) or by_name:
                yield self._chain(role, column, exact, by_name) + stated, leaving

    def _chain(self, role: str, column: Profile, exact: bool, by_name: bool) -> Reading:
        """`exact` says that the column falls by just the units that the other columns name."""
        schedule, failed, (failures,) = self.schedule, self.failed, self.failures.used
        points = _points(column, ("at risk" if role == "at_risk" else "surviving",), 5)
        if points <= 0 and column.says("count", "maybe count", "tested"):
            points = 2 if role == "at_risk" else 0
        varies = bool(np.ptp(failed))
        telling = schedule.steps > 1 and failed[:-1].any() and (varies or self.failures.points > 0)
        if exact and telling and not (failures.is_flag and column.says("count")):
            proof = f"{column.name} falls by the units that leave"
            return part(role, column, points + 7) + Reading(proof=proof)
        evident = by_name or (points > 0 and bool(self.survey.layout))
        # By chance, a column seldom falls by at least the failures for long.
        reading = part(role, column, points + 3 * (schedule.steps > 2 and varies))
        reading += Reading(question=self._question(evident, column))
        dwindles = role == "at_risk" and points > 0 and schedule.steps and column.seen.max() > 1
        if dwindles and not evident:
            return reading + Reading(proof=f"{column.name} dwindles as the units at risk do")
        return reading

    def _with_echoes(self, reading: Reading) -> Reading:
        """Columns that follow from the others, such as a running total, are accounted for."""
        values, known = self.schedule.values, [self.failed, np.cumsum(self.failed)]
        for column in self.others:
            if spelt(column) == reading.roles.get("at_risk"):
                known.append(values(column) - self.failed)
            elif spelt(column) == reading.roles.get("surviving"):
                known.append(values(column) + self.failed)
        unused = [each for each in self.others if each not in reading.used and each.varies]
        echoes = [c for c in unused if any((values(c) == each).all() for each in known)]
        return reading + Reading(used=tuple(echoes), points=2 * len(echoes))


def _points(column: Profile, roles: tuple[Role, ...], points: float) -> float:
    """For a name that says one of these roles; less than none for one that says another."""
    if column.says(*roles) and not column.says("condition", "failures"):
        return points
    if column.is_flag and not has_any_role(column.name):
        return -2
    return -4 if column.says(*_NOT_COUNTS, *_NAMES_OF_UNITS, "failures", "status") else 0
