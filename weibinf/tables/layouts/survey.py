"""A table whose layout is sought, with what the user has said of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...formula.expressions import Expression
from ...model.arrays import Array
from ..files.dates import as_days, holds_durations
from ..files.survey import Profile
from ..files.tables import OPEN_ENDS, Rows, check_cells, headers_of, numbers
from .reading import Reading, spelt


@dataclass(frozen=True, eq=False)
class Survey:
    frame: pd.DataFrame
    profiles: list[Profile]  # of all its columns
    layout: str | None = None
    weights: Any = None  # a column, None to find one, or False for one unit per row
    tested: int | None = None
    entry: str | None = None  # a column or an R expression

    @cached_property
    def columns(self) -> list[Profile]:
        """Without those to which an option has given a role."""
        taken = self.inputs(self.entry) if self.entry else []
        taken += [] if self.weights is None or self.weights is False else [self.weights]
        return [each for each in self.profiles if each.name not in taken]

    @property
    def rows(self) -> Rows:
        return Rows(self.frame.index)

    @cached_property
    def numbers(self) -> list[Profile]:
        return [each for each in self.columns if each.is_number and each.seen.size]

    @property
    def names(self) -> str:
        return ", ".join(map(str, self.frame.columns[:30]))

    def allows(self, *layouts: str) -> bool:
        return self.layout in (None, *layouts)

    def unused(self, reading: Reading) -> list[Profile]:
        return [each for each in self.columns if each not in reading.used]

    def crowding(self, reading: Reading) -> float:
        """Points against a guess: among many spare columns, some fit any role by chance."""
        return min(max(len(self.unused(reading)) - 1, 0), 6)

    def inputs(self, *expressions: str) -> list[Any]:
        """The labels of the columns that these read."""
        headers, inputs = headers_of(self.frame), []
        headers.update({spelt(each): each.name for each in self.profiles})
        for text in expressions:
            if text in headers:
                inputs.append(headers[text])
            else:
                inputs += Expression(text, self.frame, {}).columns.values()
        return list(dict.fromkeys(inputs))

    def column(self, expression: str) -> Profile:
        for each in self.columns:
            if spelt(each) == expression:
                check_cells(self.frame, each.name)
                return each
        values = pd.Series(Expression(expression, self.frame, {}).evaluate(self.frame))
        return Profile(expression, values.set_axis(self.frame.index))

    def times(self, column: Profile) -> Array:
        """With NaN for an open end."""
        label, cells = str(column.name), column.column
        check_cells(self.frame, column.name)
        if cells.dtype.kind not in "iufm":
            cells = cells.astype(object).mask(column.cells.isin(OPEN_ENDS))
        if holds_durations(column.column):
            return as_days(cells, label, self.rows)
        times = numbers(cells, label, self.rows)
        self.rows.refuse(times < 0, label, times, "it cannot be negative", "Correct the row.")
        return np.where(np.isinf(times), np.nan, times)

    def counts(self, column: Profile) -> Array:
        """With NaN for a blank."""
        counts = self.times(column)
        problem = "a count of units must be a whole number"
        self.rows.refuse(counts % 1 > 0, str(column.name), counts, problem, "Correct the row.")
        return counts
