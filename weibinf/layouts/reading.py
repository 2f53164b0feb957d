"""One way to read a table, and the question that is asked where there are several."""

import json
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..files.dates import as_days, holds_durations
from ..files.headers import quote
from ..files.survey import Profile, profiles_of
from ..files.tables import OPEN_ENDS, Rows, numbers, words
from ..model.arrays import Array
from ..model.errors import DataError

INTERVALS = 'Surv(low, high, type="interval2")'


@dataclass
class Reading:
    """`response` is a call of Surv() on `table`, which is the user's own or one made from it."""

    layout: str
    meaning: str  # in words, for the summary
    used: list[Profile]
    response: str = INTERVALS
    table: pd.DataFrame | None = None  # None: the user's own
    weights: Any = None
    counted: bool = False  # whether the layout itself says how many units each row stands for


@dataclass
class Survey:
    """A table whose layout is sought. `layout` is the user's choice, if any."""

    frame: pd.DataFrame
    layout: str | None
    weights: Any  # a column, None to find one, or False for one unit per row
    columns: list[Profile] = field(init=False)

    def __post_init__(self) -> None:
        names = [name for name in self.frame if self.weights is False or name != self.weights]
        self.columns = profiles_of(self.frame, names)

    @property
    def rows(self) -> Rows:
        return Rows(self.frame.index)

    @property
    def numbers(self) -> list[Profile]:
        return [each for each in self.columns if each.is_number]

    def allows(self, *layouts: str) -> bool:
        return self.layout in (None, *layouts)

    def times(self, column: Profile) -> Array:
        """With NaN for an open end."""
        label = str(column.name)
        cells = column.column.astype(object).mask(words(column.column).isin(OPEN_ENDS))
        if holds_durations(column.column):
            own = column.column if column.column.dtype.kind == "m" else cells
            return as_days(own, label, self.rows)
        times = numbers(cells, label, self.rows)
        self.rows.refuse(times < 0, label, times, "a time cannot be negative", "Correct the row.")
        return np.where(np.isinf(times), np.nan, times)

    def counts(self, column: Profile) -> Array:
        """With NaN for a blank."""
        counts = self.times(column)
        problem = "a count of units must be a whole number"
        self.rows.refuse(counts % 1 > 0, str(column.name), counts, problem, "Correct the row.")
        return counts

    def rearranged(
        self, used: Sequence[Profile], parts: Iterable[tuple[Any, Any, Any, Any]]
    ) -> pd.DataFrame:
        """A table of low, high and count, each part being those three after the rows they are from.

        The columns that were not used come along.
        """
        columns = (np.broadcast_arrays(*part) for part in parts)
        row, low, high, count = map(np.concatenate, zip(*columns, strict=True))
        order = np.argsort(row, kind="stable")
        order = order[count[order] != 0]
        others = self.frame.drop(columns=[each.name for each in used]).iloc[row[order]]
        return with_intervals(others, low[order], high[order], count[order])

    def missing(self, role: str, remedy: str = "") -> DataError:
        names = ", ".join(map(str, self.frame.columns[:30]))
        remedy = remedy or 'Name the columns in a formula, as in --formula "Surv(time, status) ~ 1"'
        return DataError(f"No column looks like {role}. {remedy}. The columns are: {names}.")


def with_intervals(others: pd.DataFrame, low: Array, high: Array, count: Array) -> pd.DataFrame:
    """Open ends are NaN, as R's type="interval2" wants them."""
    taken = {name: f"{name}_original" for name in ("low", "high", "count")}
    table = others.rename(columns=taken)
    failed = np.isfinite(high)
    whole = np.isfinite(count).all() and not (count % 1).any()
    table.insert(0, "low", np.where((low == 0) & failed & (high > 0), np.nan, low).astype(float))
    table.insert(1, "high", np.where(failed, high, np.nan))
    table.insert(2, "count", count.astype(np.int64) if whole else count)
    return table


def spelt(column: Profile) -> str:
    return quote(str(column.name))


def literal(value: Any) -> str:
    """A cell as a formula spells it."""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else f"{value:.15g}"


def listing(columns: Iterable[Profile]) -> str:
    return " and ".join(repr(each.name) for each in columns)


def formula_option(response: str) -> str:
    return f"--formula {shlex.quote(f'{response} ~ 1')}"


def question(doubt: str, readings: Iterable[tuple[str, str]]) -> DataError:
    """An error that shows, for each possible meaning, the option that chooses it."""
    choices = "".join(f"\nIf {meaning}:\n  {option}" for meaning, option in readings)
    return DataError(
        f"{doubt}{choices}\nIn Python, a formula goes to wi.survreg, and layout= or weights= "
        "(False for none) to wi.life_data."
    )
