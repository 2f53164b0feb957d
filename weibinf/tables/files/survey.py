"""What each column of a table holds, as far as its name and its cells show."""

import contextlib
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...model.errors import DataError
from .dates import as_days, holds_dates, holds_durations, is_compact_date
from .headers import Role, has_role, is_familiar
from .status import (
    FAILED_WORDS,
    INTERVAL_WORDS,
    LEFT_WORDS,
    SUSPENDED_WORDS,
    TRUTH_WORDS,
    is_status_word,
    says_failed,
    status_words,
)
from .tables import OPEN_ENDS, Rows, floats, is_numeric, is_padded, without_marks

_SUMMARIES = {"total", "totals", "grand total", "sum", "summe", "gesamt", "mean", "average", "avg"}
_SUMMARIES |= {"mittelwert", "median", "min", "minimum", "max", "maximum", "std", "stdev", "sd"}
_MOST_SUMMARIES = 8
_SAMPLE = 1000  # rows
_MOST_REMARKS = 200  # distinct ones, beyond which the text is names


class Profile:
    """One column. Each fact is worked out when it is first asked for."""

    def __init__(self, name: Any, column: pd.Series) -> None:
        # A view of its own, since pandas copies a column's attrs at every step.
        self.name, self.column = name, pd.Series(column.array, column.index, copy=False)

    def says(self, *roles: Role) -> bool:
        return has_role(self.name, *roles)

    @cached_property
    def cells(self) -> pd.Series:
        """In lower case, with '' for a blank."""
        return status_words(self.column)

    @cached_property
    def words(self) -> set[str]:
        """The distinct cells, in lower case."""
        return set(status_words(self.column.drop_duplicates())) - {""}

    @cached_property
    def values(self) -> Array:
        """As numbers, with NaN for any cell that is none."""
        if is_numeric(self.column):
            return floats(self.column)
        if holds_durations(self.column):
            with contextlib.suppress(DataError):  # which comes again if the column is used
                return as_days(self.column, str(self.name), Rows(self.column.index))
        codes, cells = pd.factorize(self.cells)
        bare = without_marks(pd.Series(cells, dtype=object))[0]
        return floats(pd.to_numeric(bare, errors="coerce"))[codes]

    @cached_property
    def seen(self) -> Array:
        return self.values[np.isfinite(self.values)]

    @cached_property
    def is_date(self) -> bool:
        if is_numeric(self.column):
            return is_compact_date(self.values) or (self.says("date") and self.seen.size > 0)
        return holds_dates(self.column)

    @cached_property
    def is_number(self) -> bool:
        """Mostly, so that one mistyped cell is reported as that."""
        if self.is_date:
            return False
        if is_numeric(self.column) or holds_durations(self.column):
            return True
        if len(self.column) > _SAMPLE and not Profile(self.name, self.column[:_SAMPLE]).is_number:
            return False  # which spares a long column of names
        distinct = self.cells[np.isfinite(self.values)].nunique()
        return 2 * distinct >= len(self.words - set(OPEN_ENDS))

    @cached_property
    def has_codes(self) -> bool:
        """Such as 007, which count nothing."""
        as_text = not (is_numeric(self.column) or is_familiar(self.name))
        return as_text and any(map(is_padded, self.words))

    @cached_property
    def is_whole(self) -> bool:
        if not self.is_number or self.has_codes:
            return False
        if np.any(without_marks(self.column.drop_duplicates())[1:]):
            return False
        return self.seen.size > 0 and not (self.seen % 1 + (self.seen < 0)).any()

    @cached_property
    def is_logical(self) -> bool:
        if is_numeric(self.column) or self.distinct > _MOST_REMARKS:
            return False
        return bool(self.words) and self.words <= TRUTH_WORDS and self.words != {"f"}

    @cached_property
    def is_flag(self) -> bool:
        """0 and 1, or true and false."""
        return self.is_logical or (self.is_whole and self.seen.max() <= 1)

    @cached_property
    def is_set(self) -> Array:
        """Of a flag."""
        if self.is_logical:
            return self.cells.isin(("true", "t", "yes", "y")).to_numpy()
        return self.values == 1

    @cached_property
    def is_status_in_words(self) -> bool:
        """Words that say by themselves which units failed."""
        if is_numeric(self.column) or self.is_logical or self.distinct > _MOST_REMARKS:
            return False
        known = (is_status_word(w) or w in LEFT_WORDS | INTERVAL_WORDS for w in self.words)
        return bool(self.words) and all(known)

    @property
    def tells_status(self) -> bool:
        """Whatever its name. A side's left and right, or a remark's OK, do not."""
        if not self.is_status_in_words:
            return False
        both = self.words & (FAILED_WORDS | {"f"}) and self.words & SUSPENDED_WORDS
        return bool(both or (np.isfinite(self.said_failed).any() and self.words != {"ok"}))

    @cached_property
    def summary_rows(self) -> Array:
        """The last rows, where they are labelled as a total, a mean or the like."""
        is_summary = np.zeros(len(self.column), dtype=bool)
        if self.column.dtype.kind not in "biufmM":
            last = status_words(self.column.iloc[-_MOST_SUMMARIES:]).str.rstrip(":. ")
            labelled = (last.isin(_SUMMARIES) & ~last.duplicated(keep=False)).to_numpy()
            is_summary[-len(last) :] = np.logical_and.accumulate(labelled[::-1])[::-1]
        # A label that also stands further up names a group.
        return (
            is_summary & ~self.column.duplicated(keep=False).to_numpy()
            if is_summary.any()
            else is_summary
        )

    @cached_property
    def said_failed(self) -> Array:
        """For each row 1 or 0 where its text tells whether the unit failed, and else NaN."""
        if self.column.dtype.kind in "biufmM" or self.column[:_SAMPLE].nunique() > _MOST_REMARKS:
            return np.full(len(self.column), np.nan)
        return floats(self.cells.map({w: says_failed(w) for w in self.words}).astype(float))

    @cached_property
    def blank(self) -> Array:
        return (
            self.column.isna().to_numpy()
            if self.column.dtype.kind in "biufmM"
            else (self.cells == "").to_numpy()
        )

    @cached_property
    def open_ends(self) -> Array:
        return ~np.isfinite(self.values)

    @cached_property
    def distinct(self) -> int:
        return int(self.column.nunique())

    @property
    def varies(self) -> bool:
        return self.distinct > 1

    @cached_property
    def repeats(self) -> bool:
        return self.distinct < self.column.count()

    @cached_property
    def codes(self) -> Array:
        """A number for each distinct cell, and -1 for a blank."""
        return pd.factorize(self.column)[0]

    @cached_property
    def is_identifier(self) -> bool:
        """By its name, or because it numbers the rows."""
        steps = np.diff(self.values) if self.is_whole and len(self.column) > 3 else np.zeros(1)
        return (self.says("identifier") and not self.says("condition")) or bool((steps == 1).all())

    @property
    def may_count(self) -> bool:
        """Whether its name leaves open that it counts identical units, and its cells could."""
        if not (self.says("count", "maybe count") and self.is_whole):
            return False
        return bool((self.seen != 1).any())


def profiles_of(frame: pd.DataFrame, names: Iterable[Any]) -> list[Profile]:
    return [Profile(name, frame[name]) for name in names if frame[name].ndim == 1]


def pile_at_end(times: Array) -> Array:
    """The rows at the largest time, if far more tie there than elsewhere, as survivors do."""
    tied = np.unique(times[np.isfinite(times)], return_counts=True)[1]
    piled = len(tied) > 1 and tied[-1] >= 2 * tied[:-1].max()
    return (times == np.nanmax(times)) if piled else np.zeros(len(times), dtype=bool)
