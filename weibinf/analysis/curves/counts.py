"""Reliability from counts alone: pass/fail tests and actuarial life tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...methods.nonparametric.curves import (
    INTERVALS,
    Interval,
    clopper_pearson,
    kaplan_meier,
    normal_band,
)
from ...model.arrays import quiet
from ...model.errors import DataError, listed, one_of, whole
from ...model.levels import Levels, Side, Sides, one_statement, parse_statements
from .curve_tables import bound_columns


def pass_fail(
    n: int, failures: int, *, level: Levels = 0.95, side: Sides = "lower"
) -> pd.DataFrame:
    """Give exact (Clopper-Pearson) bounds on the chance of passing.

    Parameters
    ----------
    n : int
        The number of trials.
    failures : int
        How many of them failed.
    level : float or list of float, default 0.95
        The confidence.
    side : {"lower", "upper", "two-sided"} or list of them, default "lower"
        Which bound is wanted.

    Returns
    -------
    pandas.DataFrame
        In the columns of `Fit.bounds`.

    Examples
    --------
    >>> pass_fail(20, 1, level=0.9, side="two-sided")[["lower", "upper"]].round(5).values.tolist()
    [[0.78389, 0.99744]]
    """
    n, failures = whole("n", n), whole("failures", failures, least=0)
    if failures > n:
        raise DataError(f"failures ({failures}) cannot exceed n ({n}).")
    rows = []
    for statement in parse_statements(level, side):
        laws = {
            t: clopper_pearson(np.array(n), np.array(n - failures), t.lower)
            for t in statement.tails
        }
        ends = bound_columns({tail: law.bound(tail) for tail, law in laws.items()})
        rows.append(
            {"target": "R", "method": "binomial", "level": statement.level, "side": statement.side}
            | {"estimate": 1 - failures / n}
            | {name: float(end) for name, end in ends.items()}
            | {"note": ""}
        )
    return pd.DataFrame(rows)


def life_table(
    n: int,
    failures: ArrayLike,
    removals: ArrayLike | None = None,
    *,
    level: float = 0.95,
    side: Side = "two-sided",
    interval: Interval = "log",
) -> pd.DataFrame:
    """Build the actuarial life table, in which a removed unit is at risk for half of its period.

    Parameters
    ----------
    n : int
        The units at the start.
    failures : array_like of int
        The failures in each period.
    removals : array_like of int, optional
        The units removed in each period.
    level : float, default 0.95
        The confidence.
    side : {"lower", "upper", "two-sided"}, default "two-sided"
        Which bounds are wanted.
    interval : {"log", "log-log", "plain"}, default "log"
        The scale of Greenwood's interval: R's `conf.type`.

    Returns
    -------
    pandas.DataFrame
        A row for each period. `survival` is at its end, with Greenwood's `std_err`. `lower` and
        `upper` are NaN until the first failure.

    Examples
    --------
    >>> life_table(200, [5, 10, 12], [0, 1, 5]).survival.round(3).tolist()
    [0.975, 0.925, 0.864]
    """
    statement, n = one_statement(level, side), whole("n", n)
    one_of("interval", interval, INTERVALS)
    failed = _per_period("failures", failures)
    removed = 0 * failed if removals is None else _per_period("removals", removals)
    if len(removed) != len(failed):
        raise DataError(f"Give removals for each of the {len(failed)} periods, not {len(removed)}.")
    left = n - np.cumsum(failed + removed)
    if left[-1] < 0:
        raise DataError(
            f"By period {np.argmax(left < 0) + 1} more units have failed or been removed than the "
            f"n = {n} at the start. Correct n or the counts."
        )
    entering = left + failed + removed
    at_risk = entering - removed / 2
    with quiet():
        survival, error = kaplan_meier(failed, at_risk)
        survival[(entering == 0) & (survival > 0)] = np.nan
        bounds = {tail: normal_band(survival, error, tail, interval) for tail in statement.tails}
        columns = {"period": np.arange(1, len(failed) + 1), "n_start": entering, "n_risk": at_risk}
        columns |= {"n_event": failed, "n_censor": removed}
        columns |= {"survival": survival, "std_err": survival * error}
    return pd.DataFrame(columns | bound_columns(bounds))


def _per_period(name: str, counts: Any) -> Any:
    numbered = enumerate(listed(name, counts), 1)
    return np.array([whole(f"{name} in period {i}", each, least=0) for i, each in numbered])
