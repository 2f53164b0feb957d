"""The term (1 | batch): a column of the design for each batch, and a last one for a new batch."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..model.errors import DataError
from ..model.samples import Design
from ..tables.files.tables import Rows
from .expressions import Expression
from .variables import Variable
from .vectors import level_name

_MOST_BATCHES = 500


class Batches:
    def __init__(self, expression: Expression) -> None:
        self.variable, self.text = Variable(expression), expression.text
        self.levels: list[str] = []

    @property
    def names(self) -> list[str]:
        return [f"{self.text}[{level}]" for level in (*self.levels, "(new)")]

    def learn(self, frame: pd.DataFrame, keep: Array, design: Design) -> Design:
        """`design` has the rows to `keep`."""
        rows = Rows(frame.index)
        value = self.variable.values(frame, rows, as_factor=True)[0]
        if not isinstance(value, pd.Series):
            raise DataError(f"In (1 | {self.text}) the groups must be one column.")
        self.variable.learn(value, keep, rows)
        self.levels = [level_name(each) for each in self.variable.levels or []]
        if not 2 <= len(self.levels) <= _MOST_BATCHES:
            raise DataError(
                f"(1 | {self.text}) needs from 2 to {_MOST_BATCHES} batches, and the data have "
                f"{len(self.levels):,}. Name the column that labels them, or drop the term."
            )
        return self._added(design, self.variable.codes(value, keep, rows))

    def encode(self, frame: pd.DataFrame, design: Design) -> Design:
        return self._added(design, self._places(frame)[0])

    def remarks(self, frame: pd.DataFrame) -> list[str]:
        """Which batch each row of newdata was taken for."""
        new = f"for a new {self.text}, so it allows for the spread between them"
        return [
            f"for the {self.text} {self.levels[place]} of the data"
            if place >= 0
            else new + f" (the data have no {self.text} {level_name(label)})" * (not pd.isna(label))
            for place, label in zip(*self._places(frame), strict=True)
        ]

    def _places(self, frame: pd.DataFrame) -> tuple[Array, Array]:
        """Each row's batch, with -1 for a new one; and its label."""
        places, columns = np.full(len(frame), -1), self.variable.expression.columns.values()
        if not columns or any(name not in frame.columns for name in columns):
            return places, np.full(len(frame), None)
        value, missing = self.variable.values(frame, Rows(frame.index, "newdata"), as_factor=True)
        if not missing.all():
            places[~missing] = self.variable.places(value[~missing], ~missing[~missing])
        return places, value.to_numpy(object)

    def _added(self, design: Design, places: Array) -> Design:
        columns = np.eye(len(self.names))[places]
        matrix, names = np.hstack([design.matrix, columns]), (*design.names, *self.names)
        return replace(design, matrix=matrix, names=names, effects=len(self.names))

    def check_informative(self, design: Design, count: Array) -> None:
        """The spread has to show apart from the other terms, and from that within batches."""
        batches = design.matrix[:, -design.effects : -1]
        if (count @ batches).max() <= 1:
            raise DataError(
                f"Each {self.text} has a single unit, so (1 | {self.text}) cannot be told from "
                "the scatter of lives. Drop the term, or name a column that groups the units."
            )
        basis = design.fixed.basis[0]
        if np.abs(batches - basis @ (basis.T @ batches) / len(batches)).max() < 1e-6:
            raise DataError(
                f"The other terms already give each {self.text} a level of its own, which leaves "
                f"nothing for (1 | {self.text}). Drop one of the two."
            )
