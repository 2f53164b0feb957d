"""Reads a status column in any common coding as 1 (failed), 0 (suspended) or NaN."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...model.doubts import Doubt, Weight, doubt
from ...model.errors import DataError
from .headers import has_role
from .tables import Rows, floats, is_numeric, words

FAILED_WORDS = {"failed", "fail", "fails", "failure", "event", "dead", "died", "death", "broken"}
SUSPENDED_WORDS = {"s", "c", "susp", "suspended", "suspension", "suspend", "censored", "censor"}
SUSPENDED_WORDS |= {"cens", "right censored", "right-censored", "survived", "survivor", "alive"}
SUSPENDED_WORDS |= {"running", "runout", "run-out", "run out", "unfailed", "not failed", "passed"}
SUSPENDED_WORDS |= {"pass", "removed", "withdrawn", "working", "in service", "operating", "ok"}
SUSPENDED_WORDS |= {"right", "rc", "no failure", "still running", "intact"}
FAILED_WORDS |= {"exact", "uncensored", "observed"}
LEFT_WORDS = {"left", "left censored", "left-censored", "lc"}  # failed at some time before
INTERVAL_WORDS = {"interval", "interval censored", "interval-censored", "ic"}
_INITIALS = {"l": "left", "r": "right", "i": "interval", "e": "exact"}
_TRUE = {"t", "true", "y", "yes"}
_FALSE = {"false", "n", "no"}
_NOT_TRUE = _FALSE | {"f"}  # F can also mean failed
TRUTH_WORDS = _TRUE | _NOT_TRUE
_SAYS_FAILED = re.compile(r"\b(fail(s|ed|ure)?|broke\w*|fractur\w*|crack\w*|ruptur\w*|dead|died)\b")
_SAYS_SUSPENDED = re.compile(
    r"\b(suspen\w*|(?<!left.)(?<!interval.)censor\w*|surviv\w*|run.?outs?|running|unbroken|"
    r"unfailed|intact|withdrawn|in service|(no|not|without) (\w+ )?(fail|crack|br[oe]|fractur)\w*)"
)
_CODINGS = "Use 1 or 'failed' for a failure, and 0 or 'suspended' for a unit that had not failed."


def suggests_censoring(label: str) -> bool:
    """Whether a 1 in a column of this name probably marks a unit that did not fail."""
    return has_role(label.strip("` "), "censoring") and not re.search(r"[=!<>%&|]|^\d", label)


def is_status_word(word: str) -> bool:
    return word in FAILED_WORDS | SUSPENDED_WORDS | TRUTH_WORDS


def says_failed(cell: str) -> bool | None:
    """What a remark such as "failed at the weld" or "run-out, no crack" says, if anything."""
    if _SAYS_SUSPENDED.search(cell) or cell in SUSPENDED_WORDS - {"s", "c", "right"}:
        return False
    return True if _SAYS_FAILED.search(cell) else None


def legend_of(name: Any) -> dict[int, bool]:
    """Which codes are failures, where a header says so, as in "Status (0=failed)"."""
    pairs = re.findall(r"(-?\d)\s*=\s*([^\W\d]+(?: [^\W\d]+)?)", str(name).lower())
    said = {int(code): True if word == "f" else says_failed(word) for code, word in pairs}
    return {code: failed for code, failed in said.items() if failed is not None}


def status_words(column: pd.Series) -> pd.Series:
    """As `words`, with the initials of left and right spelt out. R alone could mean repaired."""
    text = words(column).str.replace("_", " ")
    seen = set(text.unique()) - {""}
    return text.replace(_INITIALS) if {"r"} < seen <= set(_INITIALS) else text


def names_suspensions(column: pd.Series) -> bool:
    """Whether the column has a word for a running unit, so that a blank cannot be the mark."""
    return bool(status_words(column).isin(SUSPENDED_WORDS).any())


def read_status(
    column: pd.Series, label: str, rows: Rows, uncut: pd.Series | None = None
) -> tuple[Array, str]:
    """The status of each row, and a note on any coding that a reader might not expect.

    `uncut` is the column before a subset was taken, which settles the coding.
    """
    elsewhere = set() if uncut is None else set(status_words(uncut.drop_duplicates())) - {""}
    if not column.notna().any():
        raise DataError(
            f"The status {label!r} is empty in every row. Fill it in: 1 for a failure, and 0 for "
            "a unit that had not failed."
        )
    if is_numeric(column) or pd.api.types.is_bool_dtype(column):
        return _from_numbers(floats(column), label, rows, elsewhere)
    text = status_words(column)
    seen = set(text.unique()) - {""}
    codes = floats(pd.to_numeric(text, errors="coerce"))
    numeric = ~np.isnan(codes)
    unknown = {word for word in seen if not is_status_word(word)}
    stray = text.isin(unknown).to_numpy() & ~numeric
    rows.refuse(stray, label, column, "that is not a known status", _CODINGS)
    if numeric.any():
        mixed = ~numeric & (text != "").to_numpy()
        rows.refuse(mixed, label, column, "the status is a number in other rows", _CODINGS)
        return _from_numbers(codes, label, rows, elsewhere)
    if seen == {"f"}:
        seen |= set(filter(is_status_word, elsewhere))
    logical = seen & (_TRUE | _FALSE)
    if logical and seen & (FAILED_WORDS | SUSPENDED_WORDS):
        problem = "other rows give the status in words such as failed or suspended"
        rows.refuse(text.isin(logical).to_numpy(), label, column, problem, _CODINGS)
    if seen == {"f"} or ("f" in seen and logical and "t" not in seen):
        raise DataError(
            f"The status {label!r} is ambiguous: F means failed beside S, but false beside T. "
            f"If F means failed, write {label} == 'F' in Surv(); if false, write {label} != 'F'."
        )
    if logical:
        _doubt_if_inverted(
            label, *(_as_written(column, text, words) for words in (_TRUE, _NOT_TRUE))
        )
    failed = text.isin(_TRUE if logical else FAILED_WORDS | {"f"})
    note = f"status F was read as {'false (suspended)' if logical else 'failed'}"
    return np.where(text == "", np.nan, failed), note * ("f" in seen)


def _as_written(column: pd.Series, text: pd.Series, spellings: set[str]) -> str:
    """The column's own word for true or for false, as a formula compares with it."""
    cell = next(iter(column[text.isin(spellings)]), "yes" in spellings)
    return repr(cell) if isinstance(cell, str) else str(cell).upper()


def _from_numbers(codes: Array, label: str, rows: Rows, elsewhere: set[str]) -> tuple[Array, str]:
    zero, two = codes == 0, codes == 2
    stray = ~(zero | two | (codes == 1) | np.isnan(codes))
    rows.refuse(stray, label, codes, "that is not a known status code", _CODINGS)
    say_which = f"Say which code is a failure, as in Surv(time, {label} == 2)."
    cut_away = set(pd.to_numeric(pd.Series([*elsewhere], dtype=object), errors="coerce").dropna())
    if zero.any() or 0 in cut_away:
        problem = "the status also holds 0, so it is neither the 0/1 nor R's 1/2 coding"
        rows.refuse(two, label, codes, problem, say_which)
    is_one_and_two = not zero.any() and (two.any() or 2 in cut_away)
    if is_one_and_two and not two.any() and cut_away - {1, 2}:
        raise DataError(
            f"The status {label!r} is 1 in all rows of the subset, and the table also holds "
            f"{', '.join(f'{code:g}' for code in sorted(cut_away - {1})[:5])}. So it is neither "
            f"the 0/1 nor R's 1/2 coding. {say_which}"
        )
    if is_one_and_two:
        _doubt_if_inverted(label, failure=2, suspension=1)
        return codes - 1, "status was read in R's coding: 1 = suspended, 2 = failed"
    _doubt_if_inverted(label)
    return codes, ""


def _doubt_if_inverted(label: str, failure: Any = 1, suspension: Any = 0) -> None:
    if suggests_censoring(label):
        mark = "1 or true" if failure != 2 else "2"
        finding = f"the status column is called {label!r}, while Surv() reads {mark} as a FAILURE"
        remedy = (
            f"If it marks censored units, write Surv(time, {label} == {suspension}). If it marks "
            f"failures, write {label} == {failure} to confirm."
        )
        doubt(Doubt(Weight.MISREAD, finding, remedy, others=[{"inverted": True}]))
