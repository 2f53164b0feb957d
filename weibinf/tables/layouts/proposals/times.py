"""What may be each row's time: a column, or the difference of two dates or clock readings."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from ....model.arrays import Array
from ....model.errors import DataError
from ...files.dates import as_dates, find_date_order, is_compact_date
from ...files.headers import Role, names_the_life
from ...files.survey import Profile
from ..reading import Reading, likeliest, listing, part, spelt
from ..survey import Survey

_ENDS_A_LIFE: tuple[Role, ...] = ("end", "failures", "censoring", "low", "high", "inspection")
_NOT_A_TIME: tuple[Role, ...] = (
    "status",
    "censoring",
    "count",
    "maybe count",
    "at risk",
    "condition",
    "identifier",
    "mode",
    "shipped",
    "derived",
)
_MOST_COLUMNS = 6  # that are tried


def points_as_time(column: Profile) -> float:
    spread = 2 * column.distinct > len(column.column)
    if names_the_life(column.name):
        points = 7.0
    elif column.says("maybe time"):
        points = 6
    elif column.says("time"):
        points = 5
    elif column.says("period", "end", "high") and not column.says("censoring"):
        points = 4
    elif is_other_than_time(column):
        points = -3
    else:
        points = (2 if spread else 0) - 6 * bool(column.open_ends.any())
    if column.says("low", "start", "entry", "truncation"):
        points -= 4
    return points if column.varies else points - 3


def is_other_than_time(column: Profile) -> bool:
    """Or so its name says, unless that says time too."""
    return (
        column.says(*_NOT_A_TIME) or column.is_identifier or (column.has_codes and column.repeats)
    )


def time_columns(survey: Survey) -> list[Reading]:
    named = [each for each in survey.columns if each.says("time") and not each.is_date]
    named = [c for c in named if not (c.is_flag and len(named) > 1)]
    # A mistyped column counts only where there is no other.
    named = [each for each in named if each.is_number] or named
    others = [c for c in survey.numbers if c not in named and not (c.is_flag or c.says("serial"))]
    others = [c for c in others if c.seen.min() >= 0 or len(survey.columns) == 1]
    return likeliest((_time_column(survey, each) for each in named + others), _MOST_COLUMNS)


def _time_column(survey: Survey, column: Profile) -> Reading:
    alone = all(each is column or each.says("count") for each in survey.columns)
    unclaimed = not is_other_than_time(column) and not any(c.is_date for c in survey.columns)
    evident = column.says("time", "maybe time") or unclaimed or bool(survey.layout)
    evident = evident or (alone and not column.says("count", "identifier"))
    reading = part("time", column, points_as_time(column), "" if evident else no_time(survey))
    return replace(reading, layout="status", life=column, time=column.values)


def no_time(survey: Survey) -> str:
    return f"No column looks like the time. The columns are: {survey.names}."


def clock_readings(survey: Survey, times: list[Reading]) -> Iterator[Reading]:
    """Where one column always lies before another, the life may be their difference."""
    for first, second in permutations([each.life for each in times if each.life], 2):
        gap = second.values - first.values
        if (gap > 0).all() and first.varies and not is_other_than_time(first):
            named = first.says("start", "low", "entry")
            crowding = survey.crowding(Reading(used=(first, second)))
            yield Reading(
                "status",
                {"time": f"{spelt(second)} - {spelt(first)}"},
                (first, second),
                points_as_time(second) + (2 if named else -1 - crowding),
                f"The times {listing([first, second])} can be read in several ways.",
                time=gap,
            )


def starts_and_ends(survey: Survey) -> tuple[list[Profile], list[Profile]]:
    """The columns of dates that are named so."""
    dated = [each for each in survey.columns if each.is_date]
    starts = [each for each in dated if each.says("start", "shipped") and not each.says("end")]
    starts = starts or [each for each in dated if each.says("low")][:1]  # "from"
    return starts, [c for c in dated if c not in starts and c.says(*_ENDS_A_LIFE)]


def date_spans(survey: Survey) -> Iterator[Reading]:
    dated = [each for each in survey.columns if each.is_date][:_MOST_COLUMNS]
    starts, ends = starts_and_ends(survey)
    evident = len(starts) == len(ends) == 1 or (survey.layout and len(dated) == 2)
    question = "" if evident else "The dates do not show each unit's time in service for certain."
    for start, end in permutations(dated, 2):
        if start in ends or end in starts:
            continue
        points = 2 + 2 * (start in starts) + 2 * (end in ends)
        span = Reading(
            "dates",
            {"time": f"{_as_date(end)} - {_as_date(start)}"},
            (start, end),
            points,
            question,
        )
        try:
            first, last = _parsed(survey, [start, end])
        except DataError:  # which comes again if the reading is chosen
            yield replace(span, time=np.full(len(survey.frame), np.nan))
            continue
        if (last < first).any() and not (start in starts and end in ends):
            continue
        if not last.hasnans:
            yield replace(span, time=_days(last - first))
            continue
        others = [
            c for c in ends or dated if c not in (start, end) and not c.blank[end.blank].any()
        ]
        yield from _still_running(survey, span, others, max(first.max(), last.max()))


def _still_running(
    survey: Survey, span: Reading, others: list[Profile], latest: pd.Timestamp
) -> Iterator[Reading]:
    """Units without an end ran until another column's date, or else until the table's last."""
    start, end = span.used
    question = f"{end.name!r} is blank in some rows, so the dates do not show every unit's time."
    lasts: list[tuple[str, tuple[Profile, ...]]] = [(_as_date(each), (each,)) for each in others]
    if not lasts:
        lasts = [(f'as.Date("{latest.ceil("D"):%Y-%m-%d}")', ())]
        question += (
            " Below, those units run until the table's last date. If they ran for longer, put that "
            "date (YYYY-MM-DD) in its place."
        )
    for last, used in lasts:
        time = f"ifelse(is.na({spelt(end)}), {last}, {_as_date(end)}) - {_as_date(start)}"
        try:
            days = survey.column(time).values
        except DataError:
            continue
        yield replace(
            span, roles={"time": time}, used=span.used + used, question=question, time=days
        )


def _as_date(column: Profile) -> str:
    return f"as.Date({spelt(column)})" if is_compact_date(column.values) else spelt(column)


def _parsed(survey: Survey, columns: list[Profile]) -> list[pd.Series]:
    if any(each.column.dtype.kind in "iuf" for each in columns):
        return [survey.column(f"as.Date({spelt(each)})").column for each in columns]
    order = find_date_order(each.column for each in columns)
    return [as_dates(each.column, order, str(each.name), survey.rows) for each in columns]


def _days(span: pd.Series) -> Array:
    return (span / pd.Timedelta(days=1)).to_numpy(dtype=float, na_value=np.nan)
