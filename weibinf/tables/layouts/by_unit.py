"""Carries out the layouts in which a row is about one unit, or about identical ones."""

from typing import Any

import numpy as np
import pandas as pd

from ...formula.dataset import read_weights
from ...formula.surv import Surv
from ...model.arrays import Array
from ...model.errors import DataError, counted
from ..files.status import INTERVAL_WORDS, LEFT_WORDS, read_status
from ..files.tables import headers_of, without_marks
from .arranged import Arranged, rearranged
from .reading import Reading
from .survey import Survey


def one_time(survey: Survey, reading: Reading) -> Arranged:
    time, status, left = (reading.roles.get(role) for role in ("time", "status", "left"))
    meaning = f"each unit's time in {time}, {_status_words(survey, status)}"
    if status is None and np.any(without_marks(survey.column(str(time)).column)[1:]):
        meaning = f"each unit's time in {time}, with a mark on those that did not fail then"
    if left:
        status = f'ifelse({left}, "left", ifelse({status or "TRUE"}, "failed", "suspended"))'
        meaning += f", or at some time before where {left}"
    response = f"Surv({time}, {status})" if status else f"Surv({time})"
    return Arranged(survey.frame, meaning, response, reading.weights)


def _status_words(survey: Survey, status: str | None) -> str:
    if status is None:
        return "and every unit failed" if survey.tested is None else "and those listed failed"
    if status.strip("`") in headers_of(survey.frame):
        return f"and its status in {status}"
    return f"and failed where {status}"


def intervals(survey: Survey, reading: Reading) -> Arranged:
    roles, rows = reading.roles, survey.rows
    meaning = f"each failure between {roles['start']} and {roles['end']}"
    if "status" not in roles:
        response = f'Surv({roles["start"]}, {roles["end"]}, type="interval2")'
        meaning += ", where no end means suspended"
        return Arranged(survey.frame, meaning, response, reading.weights)
    first, second, status = (survey.column(roles[role]) for role in ("start", "end", "status"))
    start, end, kinds = survey.times(first), survey.times(second), status.cells
    plain = status.column
    if status.is_status_in_words:
        plain = kinds.mask(kinds.isin(LEFT_WORDS | INTERVAL_WORDS), "failed")
    failed = read_status(plain, roles["status"], rows)[0]
    last = np.where(np.isnan(end), start, end)
    needs_end = (failed == 1) & ~kinds.isin(LEFT_WORDS | {"exact"}).to_numpy()
    problem = f"the status {status.name!r} says failed, so the interval needs an end"
    rows.refuse(needs_end & np.isnan(end), str(second.name), end, problem, "Fill it in.")
    problem = f"it lies before {first.name!r}"
    rows.refuse(end < start, str(second.name), end, problem, "Correct the row.")
    low = np.select(
        [np.isnan(failed), failed == 0, kinds.isin(LEFT_WORDS), kinds == "exact"],
        [np.nan, last, 0, last],
        np.nan_to_num(start),
    )
    meaning += f", or its suspension at its last time, {_status_words(survey, roles['status'])}"
    part = np.arange(len(low)), low, np.where(failed == 1, last, np.nan)
    return Arranged(_table(survey, reading, [part]), meaning)


def two_columns(survey: Survey, reading: Reading) -> Arranged:
    names = reading.roles["failed"], reading.roles["suspended"]
    failed, stopped = (survey.times(survey.column(each)) for each in names)
    if reading.weights is not None and np.isfinite(failed + stopped).any():
        raise DataError(
            f"Some rows have a time in both {names[0]} and {names[1]}, so their count could belong "
            "to either. Give each time a row of its own."
        )
    first, second = np.flatnonzero(~np.isnan(failed)), np.flatnonzero(~np.isnan(stopped))
    parts = [(first, failed[first], failed[first]), (second, stopped[second], np.nan)]
    meaning = f"times of failures in {names[0]}, and of suspensions in {names[1]}"
    return Arranged(_table(survey, reading, parts), meaning)


def readings(survey: Survey, reading: Reading) -> Arranged:
    """Each unit's first failure, or else its last reading."""
    order, time, failed, is_first, is_last = _histories(survey, reading)
    roles = reading.roles
    failed = failed if "status" in roles else is_last
    unit = np.cumsum(is_first)
    after_failure = pd.Series(failed).groupby(unit).cumsum().to_numpy() > failed
    kept = (failed | is_last) & ~after_failure
    meaning = f"readings of each unit in {roles['id']}, with its age in {roles['time']}"
    if "status" in roles:
        meaning += f", {_status_words(survey, roles['status'])}. Each unit ends at its "
        meaning += "first failure or its last reading"
    else:
        meaning += ". Each unit failed at its last reading"
    if ignored := np.count_nonzero(after_failure):
        meaning += f", which leaves out {counted(ignored, 'row')} after a failure"
    part = order[kept], time[kept], np.where(failed, time, np.nan)[kept]
    table = _table(survey, reading, [part])
    by_row = np.argsort(order[kept])
    for name in survey.inputs(reading.entry) if reading.entry else []:
        table[name] = survey.frame[name].to_numpy()[order[is_first][by_row]]
    return Arranged(table, meaning)


def repairs(survey: Survey, reading: Reading) -> Arranged:
    """The gaps between a unit's failures, and from the last of them to its last age."""
    if reading.entry:
        raise DataError("Each gap between repairs starts at age 0. Leave the entry out.")
    order, age, failed, is_first, is_last = _histories(survey, reading)
    kept, unit = failed | is_last, np.cumsum(is_first)
    order, age, failed, unit = order[kept], age[kept], failed[kept], unit[kept]
    gap = np.where(np.diff(unit, prepend=0) > 0, age, np.diff(age, prepend=0))
    roles, ran = reading.roles, gap > 0
    meaning = (
        f"ages in {roles['time']} at the repairs of each unit in {roles['id']}, "
        f"{_status_words(survey, roles.get('status'))}. A repair renews the unit, so each gap "
        "between them is a life"
    )
    if twice := np.count_nonzero(failed & ~ran):
        meaning += f". Repairs at one age count as one, which leaves out {counted(twice, 'row')}"
    part = order[ran], gap[ran], np.where(failed, gap, np.nan)[ran]
    return Arranged(_table(survey, reading, [part]), meaning)


def _histories(survey: Survey, reading: Reading) -> tuple[Array, ...]:
    """The rows by unit and age; their times and statuses; and each unit's first and last."""
    roles, rows = reading.roles, survey.rows
    if reading.weights is not None:
        raise DataError(f"In the layout {reading.layout!r} a row is one unit. Give no weights.")
    lives = Surv(f"Surv({roles['time']}, {roles.get('status', 1)})", survey.frame, {}).read()
    unit = survey.column(roles["id"])
    rows.refuse(unit.blank, roles["id"], unit.column, "the row needs its unit", "Fill it in.")
    failed = np.isfinite(lives.high)
    problem = "each row needs its time and its status"
    rows.refuse(lives.missing, roles["time"], lives.low, problem, "Fill them in.")
    problem = "this layout takes no left-censored row"
    remedy = "Give each unit one row, with the two ends of its interval."
    rows.refuse(failed & (lives.low < lives.high), roles["time"], lives.high, problem, remedy)
    order = np.lexsort((~failed, lives.low, unit.codes))
    changes = np.diff(unit.codes[order]) != 0
    return (
        order,
        lives.low[order],
        failed[order],
        np.append(True, changes),
        np.append(changes, True),
    )


def _table(survey: Survey, reading: Reading, parts: list[tuple[Any, Any, Any]]) -> pd.DataFrame:
    """Each part has rows, and their lives' ends. An identifier stays, for use as (1 | id)."""
    used = survey.inputs(*(text for role, text in reading.roles.items() if role != "id"))
    used += [] if reading.weights is None else [reading.weights]
    count = read_weights(reading.weights, survey.frame)
    return rearranged(survey.frame, used, [(*each, count[each[0]]) for each in parts])
