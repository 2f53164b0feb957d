"""Finds a table's layout. A guess needs evidence, and a doubtful column stops it."""

import re
import shlex
from dataclasses import replace
from typing import Any, Literal, get_args

import pandas as pd

from ..files.survey import Profile, profiles_of
from ..files.tables import CONDITIONS, FROM_FILE, headers_of, numbers
from ..model.errors import DataError, one_of, unknown, warn
from .by_period import counted_failures
from .codings import ask_which_time
from .nevada import nevada
from .one_time import dates, time_and_status
from .reading import Reading, Survey, listing, question, spelt
from .two_times import intervals, two_columns

Layout = Literal[
    "status",
    "censor-flag",
    "dates",
    "intervals",
    "two-columns",
    "readouts",
    "counts",
    "one-shot",
    "nevada",
]
LAYOUTS = get_args(Layout)
_READERS = (nevada, dates, intervals, two_columns, counted_failures, time_and_status)


def find_layout(frame: pd.DataFrame, layout: str | None, weights: Any) -> Reading:
    """`weights` is a column, None to find one, or False for one unit per row.

    The reading's table says in its `attrs` how it was read, for the summary of a fit.
    """
    if layout is not None:
        one_of("layout", layout, LAYOUTS)
    if not len(frame):
        raise DataError("The data are empty: they have no rows. Give at least one unit's time.")
    if frame.columns.has_duplicates:
        name = frame.columns[frame.columns.duplicated()][0]
        raise DataError(f"Several columns are named {name!r}. Rename them.")
    if weights not in (None, False):
        if weights not in (headers := headers_of(frame)):
            raise unknown("weights column", weights, frame.columns)
        weights = headers[weights]
    survey = Survey(frame, layout, weights)
    reading = next((found for reader in _READERS if (found := reader(survey))), None)
    if reading is None:
        raise survey.missing(f"those of the layout {layout!r}", "Rename them, or write a formula")
    unused = [each for each in survey.columns if each not in reading.used]
    _ask_about_second_times(survey, reading, unused)
    if reading.counted and weights:
        raise DataError(f"The layout {reading.layout!r} has its own counts. Leave the weights out.")
    if weights is None and not reading.counted:
        weights = _find_counts(unused, guessing=True)
    if weights:  # while an error can still name the user's own column and row
        numbers(frame[weights], str(weights), survey.rows)
    table = _with_counts(frame, reading, weights)
    conditions = [each.name for each in unused if each.name != weights and _may_be_condition(each)]
    meaning = f"read in the layout {reading.layout!r}: {reading.meaning}"
    meaning += f"; {weights} counts the units" * bool(weights)
    notes = [*frame.attrs.get(FROM_FILE, []), meaning]
    table.attrs = frame.attrs | {FROM_FILE: notes, CONDITIONS: conditions}
    if reading.table is not None:
        weights = "count"
    return replace(reading, table=table, weights=weights or None)


def _with_counts(frame: pd.DataFrame, reading: Reading, weights: Any) -> pd.DataFrame:
    if reading.table is None:
        return frame.copy(deep=False)
    if not weights:
        return reading.table
    moved = f"{weights}_original" if weights in ("low", "high", "count") else weights
    return reading.table.assign(count=reading.table[moved]).drop(columns=moved)


def _ask_about_second_times(survey: Survey, reading: Reading, unused: list[Profile]) -> None:
    for each in unused:
        if not (each.is_number and each.varies and each.says("time", "low", "high", "start")):
            continue
        if each.is_flag or any(each.column.equals(other.column) for other in reading.used):
            continue
        if survey.layout:
            warn(f"The column {each.name!r} may be a time, and was not used.")
            continue
        times = [
            c
            for c in (*reading.used, each)
            if c.is_number and c.says("time", "low", "high", "start", "end")
        ]
        error = ask_which_time(survey, {spelt(c): repr(c.name) for c in times}, times)
        raise DataError(
            f"{error}\nIf {each.name!r} plays no part, and the table has {reading.meaning}:\n"
            f"  --layout {reading.layout}"
        )


def _find_counts(unused: list[Profile], guessing: bool) -> Any:
    clear = [each for each in unused if each.says("count")]
    doubtful = [each for each in unused if guessing and each not in clear and _may_count(each)]
    doubtful = [each for each in doubtful if each.may_count or not clear]
    if len(clear) <= 1 and not doubtful:
        return clear[0].name if clear else None
    found = clear + doubtful
    choices = [(f"{c.name!r} counts them", f"--weights {shlex.quote(str(c.name))}") for c in found]
    raise question(
        f"{listing(found)} may or may not count identical units.",
        [*choices, ("each row is one unit", "--no-weights")],
    )


def _may_count(column: Profile) -> bool:
    """By a name such as "weight", or as whole numbers from 1 under a name that says nothing."""
    if column.may_count or (column.says("failures") and column.is_whole and not column.is_flag):
        return True
    explained = column.says("condition", "mode", "period", "time", "date") or column.is_identifier
    return not explained and column.is_whole and column.seen.min() == 1 and column.varies


def _may_be_condition(column: Profile) -> bool:
    if not column.varies or column.is_date or column.says("status", "censoring", "remark", "time"):
        return False
    if column.says("count", "maybe count") and column.is_whole:
        return False
    repeats = column.column.nunique() < column.column.count()
    if column.says("identifier"):
        return repeats and column.says("condition")
    return (
        column.says("condition", "mode")
        or repeats
        or (column.is_number and not column.is_identifier)
    )


def counts_beside(frame: pd.DataFrame, formula: str) -> Any:
    """The column that clearly counts units, unless the user's formula gives it another role."""
    free = [
        name
        for name in frame.columns
        if not re.search(rf"(?<![\w.]){re.escape(str(name))}(?![\w.])", formula, re.IGNORECASE)
    ]
    return _find_counts(profiles_of(frame, free), guessing=False)
