"""The table of one survival curve, with its bounds."""

from typing import Any

import numpy as np
import pandas as pd

from ...methods.nonparametric.curves import (
    Beta,
    BetaProduct,
    kaplan_meier,
    nelson_aalen,
    normal_band,
)
from ...methods.nonparametric.ranks import plotting_positions
from ...methods.nonparametric.turnbull import turnbull
from ...methods.nonparametric.turnbull_bounds import knots_of, on_one_schedule, turnbull_bounds
from ...model.arrays import Array
from ...model.errors import NotEstimable
from ...model.levels import Statement, Tail
from ...model.samples import Samples
from ...model.simultaneous import along_a_curve

# A column that users do not see: the lower bound since the row before. It is below that row's own
# where units were suspended there.
LOWER_BEFORE = "weibinf.lower_before"


def curve_of(
    samples: Samples,
    method: str,
    statement: Statement,
    interval: str | None,
    simultaneous: bool = False,
) -> pd.DataFrame:
    """`interval` is the scale of a normal band, or None for the beta product's."""
    if method == "turnbull":
        return turnbull_curve(samples, statement, simultaneous)
    merged = samples.merged()
    time, failed, at_risk = merged.y[:, 0], merged.failed[:, 0], merged.at_risk[:, 0]
    entry = None if samples.design is None else samples.design.y_entry
    if entry is not None:
        order = np.argsort(entry)
        waiting = np.append(np.cumsum(samples.count[order, 0][::-1])[::-1], 0)
        at_risk = at_risk - waiting[np.searchsorted(entry[order], time)]
    if simultaneous:
        statement = _for_all_times(statement, failed, at_risk)
    columns: dict[str, Any] = {
        "time": samples.transform.written(time),
        "n_risk": at_risk,
        "n_event": failed,
        "n_censor": merged.suspended[:, 0],
    }
    if samples.whole_counts:
        columns |= {name: columns[name].astype(int) for name in ("n_risk", "n_event", "n_censor")}
    if method in ("km", "beta-product", "nelson-aalen"):
        survival, error = (nelson_aalen if method == "nelson-aalen" else kaplan_meier)(
            failed, at_risk
        )
        columns |= {"survival": survival, "std_err": survival * error}
    elif entry is not None or not samples.whole_counts:
        raise NotEstimable(f"{method!r} needs whole units, all on test from time 0. Use 'km'.")
    else:
        columns |= _from_ranks(failed, at_risk, method)
    if method == "ranks":
        law = Beta(at_risk[0] - columns["rank"] + 1, columns["rank"])
        bounds = {tail: np.where(failed > 0, law.bound(tail), np.nan) for tail in statement.tails}
        columns |= bound_columns(bounds)
    elif interval:
        bounds = {tail: normal_band(survival, error, tail, interval) for tail in statement.tails}
        columns |= bound_columns(bounds)
    else:
        columns |= _beta_product_band(failed, at_risk, statement.tails)
    if method == "nelson-aalen":
        columns["cumulative_hazard"] = 0.0 - np.log(survival)
    return pd.DataFrame(columns)


def _for_all_times(statement: Statement, failed: Array, at_risk: Array) -> Statement:
    variance = np.cumsum(failed / np.maximum(at_risk * (at_risk - failed), at_risk))
    steps = int(np.count_nonzero(failed))
    return along_a_curve(statement, steps + 1, variance[-1] * at_risk.max() ** 2 if steps else 1)


def turnbull_curve(
    samples: Samples, statement: Statement | None = None, simultaneous: bool = False
) -> pd.DataFrame:
    """With bounds on R at each row's time, if there is a `statement`."""
    time, failed, count = samples.y[:, 0], samples.failed[:, 0] > 0, samples.count[:, 0]
    low = time if samples.y_start is None else samples.y_start[:, 0]
    high = np.where(failed, time, np.inf)
    start, end, mass = turnbull(low, high, count)
    survival = np.append(np.cumsum(mass[::-1])[::-1][1:], 0.0)
    rows = np.column_stack([start, end, mass * samples.units[0], survival])
    rows = rows[(mass > 1e-9) & np.isfinite(end)]
    if np.isinf(end[-1]) and not (rows[:, 1] >= start[-1]).any():  # it runs on, level
        rows = np.vstack([rows, [start[-1], start[-1], 0.0, mass[-1]]])
    columns = {
        "start": samples.transform.written(rows[:, 0]),
        "time": samples.transform.written(rows[:, 1]),
    }
    columns |= {"n_event": rows[:, 2], "survival": rows[:, 3]}
    if statement is not None:
        if simultaneous:
            steps = len(rows) if on_one_schedule(low, high) else len(knots_of(1, len(rows)))
            statement = along_a_curve(statement, steps + 1)
        columns |= bound_columns(
            {tail: turnbull_bounds(low, high, count, rows[:, 1], tail) for tail in statement.tails}
        )
        columns[LOWER_BEFORE] = columns["lower"]  # as R only falls
    return pd.DataFrame(columns)


def bound_columns(bounds: dict[Tail, Array]) -> dict[str, Any]:
    """Bounds on a reliability, with 0 or 1 at an open end."""
    columns = {"lower" if tail.lower else "upper": bound for tail, bound in bounds.items()}
    return {"lower": 0.0, "upper": 1.0} | columns


def _beta_product_band(failed: Array, at_risk: Array, tails: tuple[Tail, ...]) -> dict[str, Any]:
    """A lower bound allows for one more failure. After late entry that may have been missed where
    the fewest units were watched, and otherwise those are the ones that are left."""
    product, fewest = BetaProduct.of(failed, at_risk).running(), np.minimum.accumulate(at_risk)
    columns: dict[str, Any] = {"lower": 0.0, "upper": 1.0, LOWER_BEFORE: 0.0}
    for tail in tails:
        if tail.lower:
            at_each = product.with_next_failure(np.minimum(fewest, at_risk - failed))
            before = product.earlier().with_next_failure(fewest)
            columns["lower"] = at_each.matched().quick_bound(tail)
            columns[LOWER_BEFORE] = before.matched().quick_bound(tail)
        else:
            columns["upper"] = product.matched().quick_bound(tail)
    return columns


def _from_ranks(failed: Array, at_risk: Array, method: str) -> dict[str, Array]:
    # The modified product limit is the beta product's mean, and 1 - adjusted rank / (n + 1).
    product, n = BetaProduct.of(failed, at_risk).running(), at_risk[0]
    if method == "ranks":
        rank = -(n + 1) * np.expm1(product.log_mean)
        survival = np.where(rank > 0, 1 - plotting_positions(rank, n, "benard"), 1.0)
        return {"rank": rank, "survival": survival}
    survival, error = np.exp(product.log_mean), np.sqrt(np.expm1(product.log_spread))
    return {"survival": survival, "std_err": survival * error}
