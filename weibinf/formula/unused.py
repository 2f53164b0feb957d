"""Warnings about columns that a formula leaves out, where they could change the answer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..files.headers import Role, has_role, quote
from ..files.survey import Profile, profiles_of
from ..files.tables import CONDITIONS
from ..model.arrays import Array
from ..model.errors import warn

_DOUBTFUL: tuple[Role, ...] = (
    "count",
    "maybe count",
    "low",
    "high",
    "start",
    "status",
    "censoring",
)


def review_unused(
    frame: pd.DataFrame, unused: Sequence[Any], low: Array, high: Array, weighted: bool
) -> list[str]:
    """Warns, and returns notes for the summary. Each life lies in (low, high]."""
    laid_out = CONDITIONS in frame.attrs  # then all other doubts have been settled
    for name in unused:
        if name in frame.attrs.get(CONDITIONS, []):
            warn(_pooled(name))
    named = [name for name in unused if has_role(name, *_DOUBTFUL)]
    for column in profiles_of(frame, named):
        if column.may_count and not weighted and (column.name == "count" or not laid_out):
            warn(
                f"The column {column.name!r} looks like counts of identical units, but each row "
                f"was taken as one unit. Pass weights={column.name!r} (--weights) to use it, or "
                "drop the column."
            )
        elif not laid_out and (doubt := _second_time(column, low, high) or _flag(column, high)):
            warn(f"The formula does not use the column {column.name!r}, which {doubt}.")
    return unused_notes(unused) if laid_out else []


def unused_notes(unused: Sequence[Any]) -> list[str]:
    return [f"columns not used: {', '.join(map(str, unused))}"] if unused else []


def _pooled(name: Any) -> str:
    if has_role(name, "mode"):
        return (
            f"The column {name!r} looks like a failure mode, and failures of all modes were "
            f'counted. For one mode, write its status as in {quote(str(name))} %in% "wear".'
        )
    return (
        f"The column {name!r} may be a stress or a group, but all units were taken as alike. To "
        f"model it, end the formula with ~ {quote(str(name))} (--formula '~ {quote(str(name))}'), "
        "and say where the bound is wanted with newdata (--at)."
    )


def _second_time(column: Profile, low: Array, high: Array) -> str:
    exact = low == high
    if not (column.says("low", "high", "start") and column.is_number and exact.any()):
        return ""
    own, time = column.values[exact], high[exact]
    earlier, later = (own < time).any(), (np.isfinite(own) & (own > time)).any()
    if column.says("low") and earlier and not later:
        return (
            "looks like the last time at which a unit was seen working. If failures are known "
            "only to an interval, read the table with wi.life_data (or without --formula)"
        )
    if column.says("high") and later and not earlier:
        return (
            "looks like the end of an interval. If failures are known only to an interval, write "
            "Surv(low, high, type='interval2')"
        )
    if column.says("start") and (own > 0).any() and earlier and not later:
        return (
            "looks like the time at which a unit started. For late entry write Surv(start, time, "
            "status), and for a clock's readings Surv(time - start, status)"
        )
    return ""


def _flag(column: Profile, high: Array) -> str:
    """Doubtful if it tells apart units that the formula takes as failures."""
    if not column.says("status", "censoring") or not (column.is_flag or column.is_status_in_words):
        return ""
    among_failures = Profile(column.name, column.column[np.isfinite(high)])
    inverted = column.says("censoring") and among_failures.words & {"true", "yes", "y", "t"}
    if among_failures.varies or inverted:
        return (
            "looks like a censoring flag, and marks some units otherwise than the formula does. "
            "Check which units failed, and give Surv() that status"
        )
    return ""
