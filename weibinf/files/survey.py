"""What each column of a table holds, as far as its name and its cells show."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..model.arrays import Array
from .dates import holds_dates, holds_durations, is_compact_date
from .headers import Role, has_role
from .status import INTERVAL_WORDS, LEFT_WORDS, TRUTH_WORDS, is_status_word, status_words
from .tables import OPEN_ENDS, floats, is_numeric


class Profile:
    """One column. Each fact is worked out when it is first asked for."""

    def __init__(self, name: Any, column: pd.Series) -> None:
        self.name, self.column = name, column

    def says(self, *roles: Role) -> bool:
        return has_role(self.name, *roles)

    @cached_property
    def words(self) -> set[str]:
        """The distinct cells, in lower case."""
        return set(status_words(self.column.drop_duplicates())) - {""}

    @cached_property
    def values(self) -> Array:
        """As numbers, with NaN for any cell that is none."""
        if is_numeric(self.column):
            return floats(self.column)
        return floats(pd.to_numeric(status_words(self.column).str.rstrip("+ "), errors="coerce"))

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
        return 2 * len(np.unique(self.seen)) >= len(self.words - set(OPEN_ENDS))

    @property
    def is_whole(self) -> bool:
        return self.is_number and self.seen.size > 0 and not (self.seen % 1 + (self.seen < 0)).any()

    @property
    def is_logical(self) -> bool:
        return bool(self.words) and self.words <= TRUTH_WORDS and self.words != {"f"}

    @property
    def is_flag(self) -> bool:
        """0 and 1, or true and false."""
        return self.is_logical or (self.is_whole and self.seen.max() <= 1)

    @property
    def is_status_in_words(self) -> bool:
        """Words that say by themselves which units failed."""
        if is_numeric(self.column) or self.is_logical:
            return False
        known = (is_status_word(w) or w in LEFT_WORDS | INTERVAL_WORDS for w in self.words)
        return bool(self.words) and all(known)

    @property
    def open_ends(self) -> Array:
        if holds_durations(self.column):
            return self.column.isna().to_numpy()
        return ~np.isfinite(self.values)

    @cached_property
    def varies(self) -> bool:
        return self.column.nunique() > 1

    @property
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
