"""A reading carried out: a table with a call of Surv() on it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...formula.dataset import read_weights, with_entry
from ...formula.expressions import unit_notes
from ...formula.surv import Response, Surv
from ...model.arrays import Array
from ...model.doubts import as_attribute, doubts_kept
from ..files.tables import DOUBTS, FROM_FILE

INTERVALS = 'Surv(low, high, type="interval2")'
_OUTCOME = np.dtype([(name, float) for name in ("low", "high", "entry", "units")])
_OWN_COLUMNS = ("low", "high", "count")


@dataclass(frozen=True, eq=False)
class Arranged:
    """The table is the user's own, or one of low, high and count that was made from it."""

    table: pd.DataFrame
    meaning: str  # in words
    response: str = INTERVALS
    weights: Any = "count"
    entry: str | None = None
    last_readout: float = 0  # which may have found no failure
    knows_total: bool = False  # whether the table says how many units went on test

    @cached_property
    def lives(self) -> Response:
        return Surv(self.response, self.table, {}).read()

    @cached_property
    def count(self) -> Array:
        return read_weights(self.weights, self.table)

    @cached_property
    def outcomes(self) -> Array:
        """The units with each life and entry. Readings that agree in this have one likelihood."""
        lives = self.lives
        if self.entry:
            lives = with_entry(lives, self.entry, self.table, {})[0]
        entry = np.zeros(len(self.count)) if lives.entry is None else lives.entry
        kept = ~lives.missing & (self.count > 0)
        rows = np.column_stack([lives.low, lives.high, entry])[kept]
        distinct, place = np.unique(rows, axis=0, return_inverse=True)
        units = np.bincount(place.ravel(), self.count[kept])
        return np.rec.fromarrays([*distinct.T, units], dtype=_OUTCOME)

    def agrees_with(self, other: "Arranged") -> bool:
        return np.array_equal(self.outcomes, other.outcomes)

    def as_intervals(self) -> pd.DataFrame:
        """With the columns that were not used. Its `attrs` have the notes and the doubts."""
        with doubts_kept(self.table.attrs.get(DOUBTS, [])) as doubts:
            surv = Surv(self.response, self.table, {})
            lives, count = surv.read(), read_weights(self.weights, self.table)
        parts = surv.parts.values()
        used = {name for each in parts for name in each.columns.values()}
        others = self.table.drop(columns=[n for n in self.table if n in used or n == self.weights])
        table = with_intervals(others, lives.low, lives.high, count)
        table.loc[lives.missing, ["low", "high"]] = np.nan
        notes = [*self.table.attrs.get(FROM_FILE, []), *lives.notes, *unit_notes(parts)]
        table.attrs = self.table.attrs | {FROM_FILE: notes, DOUBTS: as_attribute(doubts)}
        return table


def rearranged(
    frame: pd.DataFrame, used: Sequence[Any], parts: Iterable[tuple[Any, Any, Any, Any]]
) -> pd.DataFrame:
    """A table of low, high and count, each part being those three after the rows they are from.

    The columns that were not used come along.
    """
    columns = (np.broadcast_arrays(*each) for each in parts)
    row, low, high, count = map(np.concatenate, zip(*columns, strict=True))
    order = np.argsort(row, kind="stable")
    order = order[count[order] != 0]
    others = frame.drop(columns=list(used)).iloc[row[order]]
    return with_intervals(others, low[order], high[order], count[order])


def with_intervals(others: pd.DataFrame, low: Array, high: Array, count: Array) -> pd.DataFrame:
    """Open ends are NaN, as R's type="interval2" wants them."""
    table = others.rename(columns=moved_aside)
    failed = np.isfinite(high)
    whole = np.isfinite(count).all() and not (count % 1).any()
    table.insert(0, "low", np.where((low == 0) & failed & (high > 0), np.nan, low).astype(float))
    table.insert(1, "high", np.where(failed, high, np.nan))
    table.insert(2, "count", count.astype(np.int64) if whole else count)
    return table


def moved_aside(name: Any) -> Any:
    return f"{name}_original" if name in _OWN_COLUMNS else name
