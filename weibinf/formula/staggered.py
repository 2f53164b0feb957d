"""Recognises staggered entry with one date of analysis, which fixes every unit's stopping time."""

from typing import Any

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..tables.files.headers import has_role

_FEWEST_AGES = 3  # among the survivors, so that their lying on one line is no accident
_SAME = 1e-9


def ages_at_analysis(
    frame: pd.DataFrame, used: Array, time: Array, failed: Array
) -> tuple[Any, Array] | None:
    """A column of starts, and the age that each used row would have had at the analysis.

    It is such a column if each survivor's age falls in step with it, and no failure came later.
    """
    if len(set(time[~failed][:1000].tolist())) < _FEWEST_AGES:
        return None
    for name, column in frame.items():
        if (start := _starts(name, column)) is None or not np.isfinite(start[used]).all():
            continue
        start = start[used] - start[used].min()
        oldest, youngest = (
            np.flatnonzero(~failed)[find(time[~failed])] for find in (np.argmax, np.argmin)
        )
        if start[youngest] <= start[oldest]:
            continue
        rate = (time[oldest] - time[youngest]) / (start[youngest] - start[oldest])
        age = time[oldest] - rate * (start - start[oldest])
        slack = (age - time) / time.max()
        if (np.abs(slack[~failed]) < _SAME).all() and (slack[failed] > -_SAME).all():
            return name, np.where(failed, np.maximum(age, time), time)
    return None


def _starts(name: Any, column: pd.Series) -> Array | None:
    if column.dtype.kind == "M":
        return (column - column.min()).dt.total_seconds().to_numpy(float, na_value=np.nan)
    if column.dtype.kind in "iuf" and has_role(name, "start"):
        return column.to_numpy(float, na_value=np.nan)
    return None
