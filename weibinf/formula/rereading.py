"""The lives under another reading of the table, which a doubt leaves open.

A `Change` has any of these keys, and several changes are merged into one. Those of the first kind
hold an entry for each row. The others need none, so they can travel in a table's `attrs`.

- `failed`, `count`, `entry`: new values. `low`, `high`: a failure's ends. `clock`: the reading at
  which each life began. `kept`: the rows that are units.
- `inverted`: failures and suspensions change places. `last_survived`: the units at the largest time
  were suspended. `last_is_total`: that row is no unit.
- `tables`: the low, high and count of the table as it was read, and of the one to take its place.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..model.doubts import Change
from ..model.errors import DataError
from ..model.families.transform import Transform
from ..model.samples import Design, Samples
from ..tables.files.tables import Rows
from .surv import Response


@dataclass(frozen=True, eq=False)
class Lives:
    """Of each row of a table, used or not."""

    response: Response
    count: Array
    used: Array

    def samples(self, design: Design | None, transform: Transform) -> Samples:
        """`design` has the rows that are used."""
        response, used = self.response, self.used
        low, high, count = (each[used, None] for each in (response.low, response.high, self.count))
        failed = np.isfinite(high)
        start = transform.y(low) if (failed & (low < high)).any() else None
        if response.entry is not None and response.entry[used].any():
            entry = response.entry[used]
            y_entry = np.where(entry == 0, -np.inf, transform.y(entry))
            design = replace(design or Design.intercept(len(low)), y_entry=y_entry)
        y = transform.y(np.where(failed, high, low))
        return Samples(y, count * failed, count * ~failed, start, design, transform=transform)

    def changed(self, change: Change) -> "Lives":
        """Raises DataError if the table cannot be read so."""
        lives = self._from_other_table(*change["tables"]) if "tables" in change else self
        if lives is not self and any(isinstance(each, np.ndarray) for each in change.values()):
            raise DataError("The two readings have different rows.")
        response = lives._with_other_ends(change)
        if "entry" in change:
            rows = Rows(pd.RangeIndex(len(lives.used)))
            response = response.entered_at(change["entry"], "entry", rows)
        count = np.broadcast_to(change.get("count", lives.count), len(lives.used)).astype(float)
        used = lives.used & change.get("kept", True) & (count != 0) & ~response.never_ran
        if change.get("last_is_total"):
            used &= response.low < response.low[used].max()
        impossible = response.missing | ~(count > 0) | (response.low > response.high)
        impossible |= (response.low < response.earliest) | (response.high == response.earliest)
        if impossible[used].any() or not used.any():
            raise DataError("The table cannot be read in that way.")
        return Lives(response, count, used)

    def _from_other_table(self, lives: list[list[float]], other: list[list[float]]) -> "Lives":
        if not np.array_equal(lives, [self.response.low, self.response.high, self.count]):
            raise DataError("The table has changed since it was read.")
        low, high, count = np.array(other, dtype=float)
        return Lives(Response(low, high), count, count > 0)

    def _with_other_ends(self, change: Change) -> Response:
        low, high = self.response.low, self.response.high
        was_failure = np.isfinite(high)
        last = np.where(was_failure, high, low)
        failed = change.get("failed", was_failure) != change.get("inverted", False)
        if change.get("last_survived"):
            failed = failed & (last < last[self.used].max())
        low = np.where(failed & was_failure, change.get("low", low), last)
        high = np.where(failed, change.get("high", last), np.inf)
        start = change.get("clock", 0)
        return replace(self.response, low=low - start, high=high - start)
