"""What is read off one survival curve's table: its quantiles, and its values at chosen times."""

import numpy as np
import pandas as pd

from ...model.arrays import Array
from .curve_tables import LOWER_BEFORE

_LEVEL = 1e-8  # within which a curve lies exactly at a height, as in R
_AT_START = {"survival": 1.0, "std_err": 0.0, "upper": 1.0, "cumulative_hazard": 0.0, "rank": 0.0}


def quantiles_of(curve: pd.DataFrame, shares: list[float]) -> pd.DataFrame:
    time, columns = curve.time.to_numpy(float), {"p": shares}
    for name, source in (("time", "survival"), ("lower", "lower"), ("upper", "upper")):
        columns[name] = [_reached(time, curve[source].to_numpy(float), 1 - p) for p in shares]
    if LOWER_BEFORE in curve:  # a quantile lies beyond each stretch where R is shown to be higher
        starts, lower = np.append(0, time), np.append(curve[LOWER_BEFORE], 0)
        columns["lower"] = [float(starts[np.argmax(lower < 1 - p)]) for p in shares]
    elif (curve.lower == 0).all():  # a one-sided band's open end
        columns["lower"] = [0.0] * len(shares)
    return pd.DataFrame(columns)


def _reached(time: Array, height: Array, wanted: float) -> float:
    """The first time at or below it; or the middle of a stretch that lies exactly at it."""
    if not (below := np.flatnonzero(height <= wanted + _LEVEL)).size:
        return np.nan
    first, past = below[0], np.flatnonzero(height < wanted - _LEVEL)
    return float(time[first] + time[past[0] if past.size else -1]) / 2


def values_at(curve: pd.DataFrame, times: Array) -> pd.DataFrame:
    time = curve.time.to_numpy(float)
    reached = np.searchsorted(time, times, side="right")
    is_known = (times <= time[-1]) | (curve.survival.iloc[-1] == 0)
    if "start" in curve:  # inside such an interval the data do not say how far it has fallen
        is_known &= times <= np.append(curve.start.to_numpy(float), np.inf)[reached]
    columns = {"time": times}
    for name, column in curve.drop(
        columns=["time", "start", LOWER_BEFORE], errors="ignore"
    ).items():
        values = column.to_numpy()
        if name == "n_risk":
            columns[name] = np.append(values, 0)[np.searchsorted(time, times)]
        elif name in ("n_event", "n_censor"):
            columns[name] = np.diff(np.append(0, np.cumsum(values))[reached], prepend=0)
        else:
            # R(t) only falls, so the first lower bound holds before its time too.
            first = values[0] if name == "lower" else _AT_START[str(name)]
            columns[name] = np.where(is_known, np.append(first, values)[reached], np.nan)
    if LOWER_BEFORE in curve:
        between = is_known & ~np.isin(times, time)
        columns["lower"][between] = np.append(curve[LOWER_BEFORE], 0)[reached[between]]
    return pd.DataFrame(columns)
