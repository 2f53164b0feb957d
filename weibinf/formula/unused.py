"""Doubts about the columns that a formula leaves out, where they could change the answer."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..model.doubts import Change, Doubt, Weight
from ..tables.files.headers import has_role, quote
from ..tables.files.status import SUSPENDED_WORDS
from ..tables.files.survey import Profile, profiles_of
from ..tables.files.tables import CONDITIONS, EXPLAINED, is_numeric
from .surv import Response

_MOST_NAMED = 6
_BY_CHANCE = 0.01


class _Suspicion(NamedTuple):
    finding: str  # of the column
    remedy: str
    others: Sequence[Change] = ()


def doubts_of_unused(
    frame: pd.DataFrame, unused: Sequence[Any], response: Response, weighted: bool, has_status: bool
) -> Iterator[Doubt]:
    laid_out, pooled = CONDITIONS in frame.attrs, []
    for column in profiles_of(frame, unused):
        if column.name in frame.attrs.get(EXPLAINED, []):
            continue
        if not weighted and (column.name == "count" or not laid_out) and column.may_count:
            yield Doubt(
                Weight.MISREAD,
                f"the column {column.name!r} looks like counts of identical units, but each row "
                "was taken as one unit",
                f"Pass weights={column.name!r} (--weights) to use it, or drop the column.",
                others=[{"count": column.values}],
            )
        elif doubt := _doubt_of(column, frame, response):
            yield doubt
        elif not (has_status or laid_out) and _fails_without_an_end(column, response):
            yield Doubt(
                Weight.UNITS_LOST,
                f"the column {column.name!r} marks as failed some rows that have no end, and so "
                "were taken as suspended",
                "Fill in their ends. If the column plays no part, drop it.",
            )
        elif laid_out and may_be_time(column):
            finding = f"the column {column.name!r} may be a time, and was not used"
            yield Doubt(Weight.MISREAD, finding, "If it plays no part, drop it.")
        elif laid_out and _precedes_every_time(column, response):
            yield Doubt(
                Weight.MISREAD,
                f"the column {column.name!r} was not used, but lies before the time in every row, "
                "as an age at entry or a last inspection does",
                "If so, name it as entry= (--entry), or as start= in the layout 'intervals'. If "
                "not, drop it.",
                others=[{"entry": column.values}, {"low": column.values}],
            )
        elif column.name in frame.attrs.get(CONDITIONS, []) and not _is_outcome(column, response):
            pooled.append(column)
    yield from _pooled(pooled)


def _fails_without_an_end(column: Profile, response: Response) -> bool:
    """Whether a status gives some suspensions the mark that it gives all failures."""
    if not (column.says("status", "censoring") and (column.is_flag or column.is_status_in_words)):
        return False
    failed = np.isfinite(response.high)
    marks = set(column.codes[failed].tolist())
    return column.varies and len(marks) == 1 and marks <= set(column.codes[~failed].tolist())


def _is_outcome(column: Profile, response: Response) -> bool:
    """A finding or a cost that only failures have is no group. Modes get their remark."""
    if column.says("condition", "mode"):
        return False
    failed = np.isfinite(response.high)
    of_survivors = set(column.codes[~failed].tolist())
    return len(of_survivors) == 1 and of_survivors.isdisjoint(column.codes[failed].tolist())


def may_be_time(column: Profile) -> bool:
    named = column.says("time", "low", "high", "start", "entry") and not column.says("at risk")
    return named and column.is_number and column.varies and not column.is_flag


def _precedes_every_time(column: Profile, response: Response) -> bool:
    """More often than it would if its rows were shuffled."""
    if not column.is_number or column.says("condition", "identifier") or response.entry is not None:
        return False
    last = np.where(np.isinf(response.high), response.low, response.high)
    if not (column.values <= last).all():
        return False
    rank = np.arange(len(last))
    fitting = np.searchsorted(np.sort(column.values), np.sort(last), "right") - rank
    return bool(np.log(fitting / (len(last) - rank)).sum() < np.log(_BY_CHANCE))


def unused_notes(unused: Sequence[Any]) -> list[str]:
    return [f"columns not used: {', '.join(map(str, unused))}"] if unused else []


def _doubt_of(column: Profile, frame: pd.DataFrame, response: Response) -> Doubt | None:
    doubt = (
        _summary(column, response)
        or _time_units(column)
        or _truncation(column, response)
        or _second_time(column, response)
        or _other_status(column, np.isfinite(response.high))
    )
    if doubt:
        finding = f"the formula does not use the column {column.name!r}, which {doubt.finding}"
        remedy = f"{doubt.remedy} If the column plays no part, drop it."
        return Doubt(Weight.MISREAD, finding, remedy, others=doubt.others)
    if not repeats_units(column, frame):
        return None
    name = quote(str(column.name))
    return Doubt(
        Weight.MISREAD,
        f"the identifier {column.name!r} repeats: {len(frame):,} rows with "
        f"{column.distinct:,} values were each taken as an independent unit",
        "If they are readings or repairs of the same units, give the layout 'readings' or "
        "'repairs' to wi.life_data (--layout). If they are lives that share a unit, add "
        f"(1 | {name}) to the formula. If they are independent, drop the column.",
    )


def repeats_units(column: Profile, frame: pd.DataFrame) -> bool:
    """Not if it is the same throughout, or numbers the units afresh in each group."""
    if not column.says("identifier") or column.says("condition", "count") or column.may_count:
        return False
    if not (column.varies and column.repeats):
        return False
    groups = [name for name in frame if has_role(name, "condition") and name != column.name]
    return not any(_restarts_within(column, group) for group in profiles_of(frame, groups))


def _restarts_within(column: Profile, group: Profile) -> bool:
    pairs = pd.DataFrame({"unit": column.codes, "group": group.codes})
    # A measured stress differs in every row, and so tells any two rows apart.
    return 2 * group.distinct <= len(pairs) and not pairs.duplicated().any()


def _pooled(columns: list[Profile]) -> Iterator[Doubt]:
    for column in columns:
        if column.says("mode"):
            finding = f"failures of all modes in {column.name!r} were counted"
            yield Doubt(Weight.REMARK, finding, "", warned=True)
    if not (columns := [each for each in columns if not each.says("mode")]):
        return
    names = [each.name for each in columns]
    listed, first = ", ".join(map(repr, names[:_MOST_NAMED])), quote(str(names[0]))
    if len(names) > _MOST_NAMED:
        listed += f" and {len(names) - _MOST_NAMED} more"
    subject = f"columns {listed} may each" if len(names) > 1 else f"column {listed} may"
    yield Doubt(
        Weight.POOLED,
        f"the {subject} be a stress or a group, while all units were taken as alike",
        f"To model one, end the formula with ~ {first} (--formula '~ {first}'), and say where the "
        "bound is wanted with newdata (--at). If it counts identical units, give it as weights. If "
        "the units are to be pooled, drop it.",
        others=[{"groups": _groups(each)} for each in columns],
    )


def _groups(column: Profile) -> Array:
    """Each row's. A stress with many values is cut into thirds."""
    if not (column.is_number and column.distinct > _MOST_NAMED):
        return column.codes
    return np.searchsorted(np.nanquantile(column.values, [1 / 3, 2 / 3]), column.values)


def _summary(column: Profile, response: Response) -> _Suspicion | None:
    if not (counted := column.summary_rows & ~response.missing).any():
        return None
    label = column.column[counted].iloc[0]
    remedy = "If that row is no unit, delete it."
    return _Suspicion(f"labels a row as {label!r}", remedy, [{"kept": ~counted}])


def _time_units(column: Profile) -> _Suspicion | None:
    if is_numeric(column.column) or not 1 < column.distinct <= _MOST_NAMED:
        return None
    if not all(has_role(word, "time") for word in column.words):
        return None
    return _Suspicion("gives the times in different units", "Convert them to one.")


def speaks_of_right_truncation(column: Profile) -> bool:
    return column.says("truncation") and (
        "right" in str(column.name).lower() or "right" in column.words
    )


def _truncation(column: Profile, response: Response) -> _Suspicion | None:
    if not column.says("truncation"):
        return None
    if speaks_of_right_truncation(column):
        effect = "No model here allows for it, so lives come out short."
        return _Suspicion("speaks of right truncation", effect)
    if response.entry is not None or not column.words - {"0", "0.0", "none", "no", "false", "n"}:
        return None
    others = [] if column.is_flag else [{"entry": column.values}]
    remedy = "Give each unit's age at entry as entry= (--entry)."
    return _Suspicion("speaks of truncation", remedy, others)


def _second_time(column: Profile, response: Response) -> _Suspicion | None:
    if not (column.says("low", "high", "start", "entry") and column.is_number):
        return None
    values, low, high = column.values, response.low, response.high
    exact, last = low == high, np.where(np.isinf(high), low, high)
    earlier, later = values < last, np.isfinite(values) & (values > last)
    if column.says("low") and earlier[exact].any() and not later[exact].any():
        return _Suspicion(
            "looks like the last time at which a unit was seen working",
            "If failures are known only to an interval, read the table with wi.life_data (or "
            "without --formula).",
            [{"low": np.where(exact, np.nan_to_num(values, nan=response.earliest), low)}],
        )
    if column.says("high") and later[exact].any() and not earlier[exact].any():
        return _Suspicion(
            "looks like the end of an interval",
            "If failures are known only to an interval, write Surv(low, high, type='interval2').",
            [{"high": np.where(later, values, last)}],
        )
    starts = column.says("start", "entry") and response.entry is None
    if starts and (values > 0).any() and earlier.any() and not later.any():
        return _Suspicion(
            "looks like the time at which a unit started",
            f"For late entry give entry={column.name!r} (--entry), and for a clock's readings "
            "write Surv(time - start, status).",
            [{"entry": np.nan_to_num(values)}, {"clock": np.nan_to_num(values)}],
        )
    return None


def _other_status(column: Profile, failed: Array) -> _Suspicion | None:
    """Doubtful if it tells apart units that the formula takes as failures."""
    if column.says("status", "censoring") and (column.is_flag or column.is_status_in_words):
        among_failures = Profile(column.name, column.column[failed])
        inverted = column.says("censoring") and among_failures.words & {"true", "yes", "y", "t"}
        differs = among_failures.varies or bool(inverted)
        running = [column.is_set, ~column.is_set] if column.is_flag else [_says_running(column)]
    else:
        if column.tells_status:
            running = [_says_running(column)]
        elif column.says("failures") and column.is_date:
            running = [column.blank]
        else:
            running = [column.said_failed == 0]
        differs = bool(running[0][failed].any())
    if not differs:
        return None
    return _Suspicion(
        "looks like a censoring flag, and marks some units otherwise than the formula does",
        "Check which units failed, and give Surv() that status.",
        [{"failed": marks} for each in running for marks in (~each, failed & ~each)],
    )


def _says_running(column: Profile) -> Array:
    return column.cells.isin(SUSPENDED_WORDS).to_numpy()
