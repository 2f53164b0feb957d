"""Readings with two columns of times: the ends of intervals, or failures beside suspensions."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from ....model.arrays import Array
from ....model.errors import counted
from ...files.headers import names_the_life
from ...files.survey import Profile, pile_at_end
from ..reading import Reading, listing, part, spelt
from ..survey import Survey
from .codings import Codings
from .times import is_other_than_time, points_as_time
from .units import may_count

_KINDS = (0, 1, 2, 3)  # suspended, exact, left-censored, and within an interval
_MOST_COLUMNS = 7  # that are tried in pairs
_COMMON = 0.05  # a share of the rows that is no accident
_FEWEST_SHARED = 3  # inspections that end one interval and start another, for them to be a grid


def _candidates(survey: Survey) -> list[Profile]:
    """A column of zeros, or an empty one, can be an end only by its name."""
    named, others = [], []
    for column in survey.columns:
        if not column.is_number or column.says("serial", "at risk", "truncation"):
            continue
        if column.says("low", "high", "start", "end"):
            is_status = column.is_flag and column.says("censoring", "status", "end")
            named += [] if is_status else [column]
        elif column.seen.size and not column.is_flag:
            others.append(column)
    return (named + sorted(others, key=points_as_time, reverse=True))[:_MOST_COLUMNS]


def intervals(survey: Survey, codings: Codings) -> Iterator[Reading]:
    for first, second in permutations(_candidates(survey), 2):
        for span, start, end in _spans(survey, first, second):
            yield _with_kind_columns(survey, span, start, end)
            for reading in codings.beside(span):
                yield from _with_status(reading, start, end)


def _spans(
    survey: Survey, first: Profile, second: Profile
) -> Iterator[tuple[Reading, Array, Array]]:
    """With the ends as numbers. Where some are a code for an open end, both ways are tried."""
    if (first.says("high") and not first.says("low")) or second.says("low", "start", "entry"):
        return
    named = first.says("low", "start") and second.says("high", "end", "time")
    start, end = (np.where(c.open_ends, np.nan, c.values) for c in (first, second))
    roles, question = {"start": spelt(first), "end": spelt(second)}, ""
    codes = {"start": _open_code(start, None), "end": _open_code(end, start)}
    opened, ends = dict(roles), {"start": start, "end": end}
    for (role, code), column in zip(codes.items(), (first, second), strict=True):
        if code is not None:
            opened[role] = f"ifelse({roles[role]} == {code:.15g}, NA, {roles[role]})"
            ends[role] = np.where(column.values == code, np.nan, ends[role])
            rows = counted(np.count_nonzero(column.values == code), "row")
            question = f"{column.name!r} is {code:.15g} in {rows}, which may mark an open end."
    versions = [(opened, ends["start"], ends["end"], 0 if named or codes["end"] != 0 else -3)]
    if question and all(code is None or code > 0 for code in codes.values()):
        versions.append((roles, start, end, -2))
    for own_roles, own_start, own_end, more in versions:
        if named or _may_be_ends(own_start, own_end):
            span = _span(survey, first, second, own_start, own_end)
            span = replace(span, roles=own_roles, question=question or span.question)
            yield span + Reading(points=more), own_start, own_end


def _open_code(values: Array, start: Array | None) -> float | None:
    """A value that is no time: a negative one, or for an end also 0 or 9999."""
    seen = values[~np.isnan(values)]
    if len(negative := np.unique(seen[seen < 0])) == 1:
        return float(negative[0])
    if start is None or not seen.size or len(seen) < len(values):
        return None
    if np.mean(values == 0) > _COMMON and (start[values == 0] > 0).all():
        return 0.0
    return float(seen.max()) if f"{seen.max():.15g}" in ("9" * n for n in range(4, 13)) else None


def _may_be_ends(start: Array, end: Array) -> bool:
    both = np.isfinite(start + end)
    ordered = (start[both] >= 0).all() and (start[both] <= end[both]).all()
    return bool(both.any() and ordered and not (np.isnan(start) & np.isnan(end)).any())


def _span(survey: Survey, first: Profile, second: Profile, start: Array, end: Array) -> Reading:
    of_start = 6 if first.says("low") else 3 if first.says("start") else 0
    if second.says("high"):
        of_end = 6.0
    elif is_other_than_time(second) and not second.says("time", "end"):
        of_end = -3
    else:
        of_end = max(points_as_time(second), 1)
    if not of_start and (is_other_than_time(first) or not np.nansum(start)):
        of_start = -5
    is_open = np.isnan(start + end).any()
    starts, ends = np.unique(start[start < end]), np.unique(end[start < end])
    shared = len(np.intersect1d(starts, ends))
    on_grid = shared >= _FEWEST_SHARED and 2 * shared >= max(len(starts), len(ends))
    points = of_start + of_end + 3 * on_grid + 2 * (np.mean(start == end) > _COMMON)
    points += 3 * (is_open if of_start > 0 else np.isnan(end).any())  # a covariate has blanks too
    # Units that outlast the test share its last inspection.
    outlast = ~(start < end)
    if outlast.any() and not outlast.all() and (start[outlast] == np.nanmax(end, initial=0)).all():
        points += 3
    if of_start <= 0:
        points -= survey.crowding(Reading(used=(first, second))) / (2 if on_grid else 1)
        # Any small number lies below any large one.
        points -= 3 * (np.nanmax(start, initial=0) < np.nanmin(end, initial=np.inf))
    if of_start > 0 and (of_end > 1 or survey.layout):
        is_low = first.says("low") and not first.says("maybe low")
        evident = survey.layout or is_low or second.says("high") or is_open
    else:
        evident = min(of_start, of_end) >= 0 and (survey.layout or (is_open and on_grid))
    question = f"The times {listing([first, second])} can be read in several ways."
    return Reading(
        "intervals",
        used=(first, second),
        points=points,
        question="" if evident else question,
        time=np.where(np.isnan(end), start, end),
        failed=np.isfinite(end),
    )


def _with_kind_columns(survey: Survey, span: Reading, start: Array, end: Array) -> Reading:
    """Without a status. A column that only repeats each interval's kind is accounted for."""
    exact, is_open, seen_working = start == end, np.isnan(end), span.used[0].says("last seen")
    kind = np.select([is_open, exact, ~(start > 0)], _KINDS[:-1], _KINDS[-1])
    for column in survey.unused(span):
        if not column.varies or column.distinct > len(_KINDS) or may_count(column):
            continue
        kinds, pairs = len(np.unique(kind)), len(np.unique(column.codes * len(_KINDS) + kind))
        # With a row or two of each kind, any column would seem to follow it.
        telling = column.says("status", "censoring") or len(kind) > 3 * kinds
        marks_open = is_open.any() and not np.isin(column.codes[exact], column.codes[is_open]).any()
        if pairs == kinds and telling and marks_open and not column.says("condition", "count"):
            span += Reading(used=(column,), points=3)
        elif column.is_flag and (column.is_set == exact).all() and not seen_working:
            named = column.says("status") and not column.says("censoring") and _are_bounds(span)
            question = f"The flag {column.name!r} may mark exact times, or be the status."
            proof = f"{column.name} is set exactly where the two ends are equal"
            span += Reading(
                used=(column,), points=7, proof=proof, question="" if named else question
            )
    return span


def _are_bounds(span: Reading) -> bool:
    """Whether the names say that the life lies between the two, whatever a status says."""
    first, second = span.used[:2]
    return first.says("low") and second.says("high") and not first.says("last seen")


def _with_status(reading: Reading, start: Array, end: Array) -> Iterator[Reading]:
    failed, status = reading.failed, reading.used[-1]
    if "left" in reading.roles or failed is None:
        return
    if (failed & np.isnan(end)).any() and not status.is_status_in_words and reading.question:
        return
    marks_exact = (failed == (start == end)).all() and not reading.used[0].says("last seen")
    if (_are_bounds(reading) or marks_exact) and (~failed & ~status.blank & (start < end)).any():
        question = f"By {status.name!r} some units did not fail, but their intervals have two ends."
        reading += Reading(points=-5, question=question)
    on_schedule = len(np.intersect1d(start[failed], end[failed])) >= 2
    if on_schedule and (failed == (start < end)).all() and not failed.all():
        reading += Reading(proof="failures lie between inspections, and suspensions at one")
    # Open ends mark the suspensions already, so a status adds less.
    yield reading + Reading(points=-4 if np.isnan(end).any() else -1)


def two_columns(survey: Survey) -> Iterator[Reading]:
    timed = [c for c in survey.numbers if not c.is_flag and not c.says("maybe count", "serial")]
    timed = sorted(timed, key=lambda c: (not c.says("failures", "censoring"), not c.blank.any()))
    for failed, suspended in permutations(timed[:_MOST_COLUMNS], 2):
        named = failed.says("failures") + suspended.says("censoring")
        blanks = np.array([failed.open_ends, suspended.open_ends])
        # Each row has one of the two, or they are two lists side by side.
        arranged = (blanks.sum(axis=0) == 1).all() or (np.diff(blanks.astype(int)) >= 0).all()
        if (named < 2 and not (blanks.any() and arranged)) or failed.says("censoring"):
            continue
        points = 4 * named + 6 * bool(blanks.any() and arranged) + (not suspended.varies)
        points -= 2 * bool(pile_at_end(failed.values).any()) + 4 * suspended.says("failures")
        others = [each for each in survey.columns if each not in (failed, suspended)]
        points -= 6 * any(names_the_life(each.name) for each in others)
        question = f"{listing([failed, suspended])} may hold the times of failures and suspensions."
        # Beside "Failures", a full column of "Operating hours" is the time.
        is_the_time = names_the_life(suspended.name) and not (failed.says("time") or blanks.any())
        parts = part("failed", failed, points) + part("suspended", suspended, 0)
        evident = named == 2 and not is_the_time
        yield parts + Reading("two-columns", question="" if evident else question)
