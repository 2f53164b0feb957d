"""Where a column names units, several rows may be the readings or the repairs of one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....formula.unused import repeats_units
from ....model.arrays import Array
from ...files.survey import Profile
from ...files.tables import OPEN_ENDS
from ..reading import ONE_TIME, Reading, part
from ..survey import Survey

_MOST_COLUMNS = 4  # that are tried as the identifier
_FEW_TIES = 0.2  # a share of the steps from one of a unit's rows to its next
_BY_CHANCE = 0.05  # below which a pattern is taken as proof


@dataclass(frozen=True)
class History:
    """What the rows show if a column names their units."""

    units: int
    rises: bool  # each unit's times rise down the table, or fall
    ends_at_failure: bool  # no unit has a reading after a failure
    stays_failed: bool
    ends_alive: float  # the share of units whose last row is a suspension
    only_ends_alive: bool  # no other row is one
    chance: float  # that each failure would be its group's last time, if the rows were units

    @classmethod
    def of(cls, unit: Array, time: Array, failed: Array) -> "History | None":
        """None where units often have two rows of one kind at one time, as no history has."""
        order = np.lexsort((~failed, time, unit))
        same, ordered = np.diff(unit[order]) == 0, failed[order]
        tied = ~(np.diff(time[order]) > 0) & (ordered[1:] == ordered[:-1])
        if not same.any() or np.mean(tied[same]) > _FEW_TIES:
            return None
        steps = np.diff(time[np.argsort(unit, kind="stable")])[same]
        is_last, sizes = np.append(~same, True), np.bincount(unit)
        return cls(
            len(sizes),
            bool((steps >= 0).all() or (steps <= 0).all()),
            not ordered[~is_last].any(),
            not (ordered[:-1] & ~ordered[1:])[same].any(),
            float(np.mean(~ordered[is_last])),
            bool(ordered[~is_last].all()),
            float(np.prod(1 / sizes[unit[failed]])),
        )


def with_histories(survey: Survey, reading: Reading) -> Iterator[Reading]:
    """An identifier that repeats means that the rows are not units."""
    readings: list[Reading] = []
    question = ""
    if reading.layout in ONE_TIME and "left" not in reading.roles and reading.weights is None:
        columns = [c for c in survey.unused(reading) if _may_name_units(c)]
        for column in sorted(columns, key=lambda c: not c.says("identifier"))[:_MOST_COLUMNS]:
            histories, challenge = _histories(survey, reading, column)
            readings, question = readings + histories, question or challenge
    yield from readings
    yield reading if survey.layout else reading + Reading(question=question)


def _may_name_units(column: Profile) -> bool:
    other_role = column.says("stress", "time", "status", "censoring", "count", "mode", "truncation")
    if other_role or column.is_date:
        return False
    labels = not column.is_number or column.is_whole or column.has_codes
    several = (column.varies and not column.is_flag) or column.says("identifier")
    repeats = 2 * column.distinct <= len(column.codes)
    repeats |= column.repeats and column.says("identifier")
    return several and repeats and labels and not column.is_status_in_words


def _histories(survey: Survey, reading: Reading, column: Profile) -> tuple[list[Reading], str]:
    """The readings in which the column names units, and why they call the plain one in doubt."""
    if reading.time is None or reading.failed is None:
        return [], ""
    if column.blank.any() or (not column.is_number and column.words & set(OPEN_ENDS)):
        return [], ""
    timed = np.isfinite(reading.time)  # a row without a time is refused later, by name
    history = History.of(column.codes[timed], reading.time[timed], reading.failed[timed])
    if history is None:
        return [], ""
    named = repeats_units(column, survey.frame) or (
        column.says("serial") and history.rises and not column.varies
    )
    serial, is_requested = named and column.says("serial"), survey.layout in ("readings", "repairs")
    question = (
        f"{column.name!r} repeats: {len(reading.time):,} rows have {history.units:,} values of it, "
        "so the rows may not be units."
    )
    steps = np.diff(reading.time[timed])
    in_order = (steps >= 0).all() or (steps <= 0).all()
    of_order = -4 if not history.rises else -2 if in_order and not named else 1
    base = part("id", column, of_order + (2 if named else -survey.crowding(reading)))
    unsure = "" if is_requested and (named or history.rises) else question

    def reading_as(layout: str, points: float, question: str, proof: str = "") -> Reading:
        return reading + base + Reading(layout, points=points, question=question, proof=proof)

    if history.ends_at_failure and "status" in reading.roles:
        proved = history.rises and history.chance < _BY_CHANCE
        if serial or proved or (named and history.rises):
            proof = f"each {column.name} has rising ages, and fails at most at its last"
            proof = "" if reading.question else proof  # it would prove a mere guess at the status
            evident = named and column.varies and (serial or proved)
            return [reading_as("readings", 5, "" if evident else unsure, proof)], question
        return [reading_as("readings", -1, unsure)], ""
    if (
        reading.layout == "dates" and not is_requested
    ):  # each row has its own start, so it is a life
        return [], ""
    recurs = history.only_ends_alive and history.ends_alive == 1 and history.rises
    sticks = history.stays_failed and not history.only_ends_alive and history.rises
    readings = [
        reading_as("repairs", 4 if recurs else 0 if history.only_ends_alive else -3, unsure),
        reading_as("readings", 3 if sticks or "status" not in reading.roles else -2, unsure),
    ]
    readings = readings[1:] if reading.entry or survey.entry else readings  # a gap starts at age 0
    if serial:
        # In a table that is sorted by time, every group's times rise.
        telling = not (in_order and column.varies)
        challenges = recurs or (telling and (history.rises or history.only_ends_alive))
    else:
        challenges = (recurs and history.units >= (2 if named else 3)) or (named and sticks)
    return readings, question if challenges else ""
