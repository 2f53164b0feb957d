"""Layouts with two columns of times: the ends of intervals, or failures beside suspensions."""

import numpy as np

from ..files.status import INTERVAL_WORDS, LEFT_WORDS, read_status, status_words
from ..files.survey import Profile
from ..model.errors import DataError
from .codings import event_of, is_set, status_or_flag, with_status
from .one_time import time_columns
from .reading import Reading, Survey, formula_option, listing, literal, question, spelt


def intervals(survey: Survey) -> Reading | None:
    """Two times for each row: the ends of an interval, with or without a status."""
    if not survey.allows("intervals"):
        return None
    firsts = [c for c in survey.numbers if c.says("low", "start") and not c.says("at risk")]
    firsts = [c for c in firsts if not c.says("censoring") or not c.is_flag]
    seconds = [c for c in survey.numbers if c not in firsts and c.says("high", "end")]
    seconds = [c for c in seconds if not c.says("maybe count") and not c.is_flag]
    seconds = seconds or [each for each in time_columns(survey) if each not in firsts]
    if survey.layout and not (firsts and seconds):
        free = [
            c for c in survey.numbers if not c.says("count", "identifier", "condition", "status")
        ]
        firsts, seconds = free[:1], free[1:]
    if len(firsts) != 1 or len(seconds) != 1:
        return None
    (first,), (second,) = firsts, seconds
    status = status_or_flag(survey, [first, second]) if len(survey.columns) > 2 else None
    evident = survey.layout or first.says("low") or second.says("high") or second.open_ends.any()
    if not evident and not first.open_ends.any():
        if status is not None and not first.seen.any():  # all started at 0
            return with_status(
                survey,
                "status",
                spelt(second),
                f"each unit's time in {second.name}",
                [first, second],
            )
        raise _ask_about_start(survey, first, second, status)
    meaning = f"each failure between {first.name} and {second.name}"
    if status is None:
        response = f'Surv({spelt(first)}, {spelt(second)}, type="interval2")'
        return Reading("intervals", f"{meaning}; no end means suspended", [first, second], response)
    if not evident:
        raise _ask_about_start(survey, first, second, status)
    return _intervals_with_status(survey, first, second, status, meaning)


def _ask_about_start(
    survey: Survey, start: Profile, end: Profile, status: Profile | None
) -> DataError:
    first, second = spelt(start), spelt(end)
    event = "" if status is None else f", {event_of(survey, second, status)[0]}"
    choices = [
        ("each failure lies between the two", "--layout intervals"),
        ("they are readings of one clock", formula_option(f"Surv({second} - {first}{event})")),
        (
            "they are ages, and units entered late",
            formula_option(f"Surv({first}, {second}{event or ', 1'})"),
        ),
        (f"{end.name!r} alone is the life", formula_option(f"Surv({second}{event})")),
    ]
    return question(f"The times {listing([start, end])} can be read in several ways.", choices)


def _intervals_with_status(
    survey: Survey, first: Profile, second: Profile, status: Profile, meaning: str
) -> Reading:
    start, end, rows = survey.times(first), survey.times(second), survey.rows
    kinds = status_words(status.column)
    if status.is_flag and (status.says("censoring") or not status.says("status")):
        if not (status.is_logical and status.says("censoring")):
            names = spelt(first), spelt(second), spelt(status)
            raise question(
                f"The flag {status.name!r} may mark the units that failed, or those that did not.",
                [
                    (
                        f"{value} marks a failure",
                        formula_option(_flagged_intervals(*names, literal(value))),
                    )
                    for value in status.column.dropna().unique()
                ],
            )
        failed = np.where(kinds == "", np.nan, ~is_set(status))
    else:
        event_of(survey, spelt(second), status)
        plain = kinds.mask(kinds.isin(LEFT_WORDS | INTERVAL_WORDS), "failed")
        failed = read_status(plain, str(status.name), rows)[0]
    last = np.where(np.isnan(end), start, end)
    single = kinds.isin(LEFT_WORDS | {"exact"}).to_numpy()
    problem = f"the status {status.name!r} says failed, so the interval needs an end"
    rows.refuse(
        (failed == 1) & ~single & np.isnan(end), str(second.name), end, problem, "Fill it in."
    )
    if not first.says("inspection") and second.says("high") and (first.says("low")):
        problem = f"a suspension has one time, but {first.name!r} differs"
        rows.refuse(
            (failed == 0) & (start < end), str(second.name), end, problem, "Empty the cell."
        )
    rows.refuse(
        end < start, str(second.name), end, f"it lies before {first.name!r}", "Correct the row."
    )
    low = np.select(
        [failed == 0, kinds.isin(LEFT_WORDS), kinds == "exact"],
        [last, 0, last],
        np.nan_to_num(start),
    )
    low, high = np.where(np.isnan(failed), np.nan, low), np.where(failed == 1, last, np.nan)
    used = [first, second, status]
    table = survey.rearranged(used, [(np.arange(len(low)), low, high, 1)])
    meaning += f", and each suspension at its last time, by the status in {status.name}"
    return Reading("intervals", meaning, used, table=table)


def _flagged_intervals(first: str, second: str, flag: str, failure: str) -> str:
    failed = f"{flag} == {failure}"
    low, high = f"ifelse({failed}, {first}, {second})", f"ifelse({failed}, {second}, NA)"
    return f'Surv({low}, {high}, type="interval2")'


def two_columns(survey: Survey) -> Reading | None:
    """The times of failures in one column, and those of suspensions in another."""
    if not survey.allows("two-columns"):
        return None
    timed = [c for c in survey.numbers if not c.is_flag and not c.says("maybe count")]
    failures = [each for each in timed if each.says("failures")]
    suspensions = [each for each in timed if each.says("censoring")]
    used = failures + suspensions
    if len(failures) != 1 or len(suspensions) != 1:
        return None
    others = [c for c in survey.numbers if c not in used and not c.says("identifier", "condition")]
    if any(c.says("time", "period") or not c.says("count") for c in others) and not survey.layout:
        return None  # then the two columns count units
    failed, stopped = (survey.times(each) for each in used)
    if (survey.weights or any(c.says("count") for c in others)) and np.isfinite(
        failed + stopped
    ).any():
        raise DataError(
            f"Some rows have a time in both {listing(used)}, so their count could belong to "
            "either. Give each time a row of its own."
        )
    first, second = np.flatnonzero(~np.isnan(failed)), np.flatnonzero(~np.isnan(stopped))
    parts = [(first, failed[first], failed[first], 1), (second, stopped[second], np.nan, 1)]
    meaning = f"times of failures in {used[0].name}, and of suspensions in {used[1].name}"
    return Reading("two-columns", meaning, used, table=survey.rearranged(used, parts))
