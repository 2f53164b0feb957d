"""Reads a status column in any common coding as 1 (failed), 0 (suspended) or NaN."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..model.doubts import Doubt, Weight, doubt
from ..model.errors import DataError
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
TRUTH_WORDS = _TRUE | _FALSE | {"f"}  # F can also mean failed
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


def read_status(column: pd.Series, label: str, rows: Rows) -> tuple[Array, str]:
    """The status of each row, and a note on any coding that a reader might not expect."""
    if not column.notna().any():
        raise DataError(
            f"The status {label!r} is empty in every row. Fill it in: 1 for a failure, and 0 for "
            "a unit that had not failed."
        )
    if is_numeric(column) or pd.api.types.is_bool_dtype(column):
        return _from_numbers(floats(column), label, rows)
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
        return _from_numbers(codes, label, rows)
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
        _warn_if_inverted(label)
    failed = text.isin(_TRUE if logical else FAILED_WORDS | {"f"})
    note = f"status F was read as {'false (suspended)' if logical else 'failed'}"
    return np.where(text == "", np.nan, failed), note * ("f" in seen)


def _from_numbers(codes: Array, label: str, rows: Rows) -> tuple[Array, str]:
    zero, two = codes == 0, codes == 2
    stray = ~(zero | two | (codes == 1) | np.isnan(codes))
    rows.refuse(stray, label, codes, "that is not a known status code", _CODINGS)
    if zero.any():
        rows.refuse(
            two,
            label,
            codes,
            "the status also holds 0, so it is neither the 0/1 nor R's 1/2 coding",
            f"Say which code is a failure, as in Surv(time, {label} == 2).",
        )
    _warn_if_inverted(label)
    if two.any():
        return codes - 1, "status was read in R's coding: 1 = suspended, 2 = failed"
    return codes, ""


def _warn_if_inverted(label: str) -> None:
    if suggests_censoring(label):
        finding = f"the status column is called {label!r}, but Surv() reads 1 or true as a FAILURE"
        remedy = (
            f"If it marks censored units, write Surv(time, {label} == 0); if it marks failures, "
            f"write {label} == 1 to confirm."
        )
        doubt(Doubt(Weight.MISREAD, finding, remedy))
