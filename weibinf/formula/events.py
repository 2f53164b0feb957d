"""The event argument of Surv(): which units failed, with the slips that would hide failures."""

import shlex
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..model.doubts import Doubt, Weight, doubt
from ..model.errors import DataError, counted
from ..tables.files.headers import quote
from ..tables.files.status import (
    LEFT_WORDS,
    SUSPENDED_WORDS,
    names_suspensions,
    read_status,
    status_words,
)
from ..tables.files.survey import pile_at_end
from ..tables.files.tables import BLANK_TEXT, FROM_FILE, Rows, is_numeric
from .expressions import Expression


class Uncut(NamedTuple):
    """The table before a subset was taken, and the status in its rows."""

    frame: pd.DataFrame
    status: pd.Series


def read_events(
    event: Expression, frame: pd.DataFrame, time: Array, uncut: Uncut | None = None
) -> tuple[Array, Array, list[str]]:
    """Each row's status (1, 0 or NaN), whether it failed at some time before, and notes."""
    whole, whole_status = (frame, None) if uncut is None else uncut
    rows, inputs = Rows(frame.index), event.inputs(frame)
    # In these columns of text, such as a failure mode, a blank may be the mark of a running unit.
    unmarked = [
        name
        for name, column in inputs.items()
        if name in event.columns
        and column.hasnans
        and pd.api.types.infer_dtype(column.dropna().astype(object)) in ("string", "empty")
        and not names_suspensions(whole[event.columns[name]])
    ]
    # R's read.csv reads an empty cell as "", and only a cell that says NA as missing.
    blank = [name for name in unmarked if event.columns[name] in frame.attrs.get(BLANK_TEXT, [])]
    column = pd.Series(event.evaluate(frame, blank))
    found_failed = np.zeros(len(column), dtype=bool)
    if not is_numeric(column) and column.dtype != bool:
        text = status_words(column)
        if (found_failed := text.isin(LEFT_WORDS).to_numpy()).any():
            column = text.mask(found_failed, "failed")
    status, note = read_status(column, event.text, rows, whole_status)
    notes = [note, "a status of left was read as failed before its time" * int(found_failed.any())]
    lost = np.isnan(status) & ~np.isnan(time)
    if event.is_column:
        if not is_numeric(column) or FROM_FILE in frame.attrs:
            _refuse_blank_as_the_other_state(event.text, status, lost, rows)
        return status, found_failed, notes
    for name in unmarked:
        if name in blank:
            notes.append(f"{counted(inputs[name].isna().sum(), 'blank cell')} of {name} read as ''")
        elif (dropped := lost & inputs[name].isna().to_numpy()).any():
            _refuse_missing_text(name, dropped, rows)
    is_proven = whole_status is not None and (whole_status == 1).any()
    if not ((status == 1).any() or is_proven):
        notes += _doubt_no_failure(event.text, inputs)
    return status, found_failed, notes


def _doubt_no_failure(label: str, inputs: dict[str, pd.Series]) -> list[str]:
    """For a comparison that no row meets, which may be misspelt."""
    for name, column in inputs.items():
        all_running = status_words(column).isin(SUSPENDED_WORDS).all()
        if column.nunique(dropna=False) > 1 and not all_running:
            seen = ", ".join(map(repr, column.dropna().drop_duplicates().tolist()[:6]))
            finding = (
                f"the status {label} finds no failure, although {name!r} varies: it holds {seen}"
            )
            remedy = "If some units did fail, correct the comparison. If none did, write 0 for it."
            doubt(Doubt(Weight.MISREAD, finding, remedy))
            return [f"the status {label} finds no failure"]
    return []


def _refuse_blank_as_the_other_state(label: str, status: Array, lost: Array, rows: Rows) -> None:
    seen = np.unique(status[~np.isnan(status)])
    if lost.any() and len(seen) == 1:
        marked, other = ("failed", "suspended") if seen[0] else ("suspended", "failed")
        raise DataError(
            f"The status {label!r} marks only {marked} units, and is blank in "
            f"{counted(lost.sum(), 'row')}, starting with {rows.name(int(lost.argmax()))}. If a "
            f"blank means {other}, write {'!' * int(seen[0])}is.na({label}) as the status. If it "
            "means unknown, remove those rows."
        )


def _refuse_missing_text(name: str, lost: Array, rows: Rows) -> None:
    raise DataError(
        f"{name!r} is missing in {counted(lost.sum(), 'row')} with a time, starting with "
        f"{rows.name(int(lost.argmax()))}, so the status is unknown there. If those units had not "
        f'failed, test with %in%, as in {quote(name)} %in% "wear", which is FALSE for them. If '
        f"their fate is unknown, leave them out with subset={f'!is.na({quote(name)})'!r}."
    )


def doubt_unmarked_survivors(label: str, time: Array) -> None:
    """Without a status all units failed, but the survivors of a test tie at its end."""
    if not (pile := pile_at_end(time)).any():
        return
    end, others = f"{time[pile][0]:.15g}", time[~pile]
    formula = shlex.quote(f"Surv({label}, {label} < {end}) ~ 1")
    doubt(
        Doubt(
            Weight.UNMARKED_SURVIVORS
            if len(set(others.tolist())) == len(others)
            else Weight.MISREAD,
            f"{pile.sum():,} rows tie at the largest time, {end}, as survivors do, and were taken "
            "as failures since there is no status",
            f"If they did fail, write Surv({label}, 1). If they were suspended then "
            f"({counted(len(time), 'unit')}, {counted(len(others), 'failure')}):\n"
            f"  --formula {formula}",
            others=[{"last_survived": True}],
        )
    )
