"""Layouts that give each row one time: in a column, or as the gap between two dates."""

from itertools import product

from ..files.dates import is_compact_date
from ..files.headers import Role
from ..files.survey import Profile
from ..model.errors import warn
from .codings import ask_which_time, status_or_flag, with_status
from .reading import Reading, Survey, spelt

_ENDS_A_LIFE: tuple[Role, ...] = ("end", "failures", "censoring", "low", "high", "inspection")
_NOT_A_TIME: tuple[Role, ...] = (
    "status",
    "censoring",
    "count",
    "maybe count",
    "condition",
    "identifier",
    "mode",
    "shipped",
)


def time_columns(survey: Survey) -> list[Profile]:
    """Those named as a time. A mistyped column counts only where there is no other."""
    named = [each for each in survey.columns if each.says("time") and not each.is_date]
    named = [c for c in named if not (c.says("censoring") and c.is_flag and len(named) > 1)]
    return [each for each in named if each.is_number] or named


def time_and_status(survey: Survey) -> Reading | None:
    if not survey.allows("status", "censor-flag"):
        return None
    times = time_columns(survey)
    if survey.layout:  # the user has said that no column starts an interval
        times = [each for each in times if not each.says("low", "start")] or times
    times = [each for each in times if each.varies] or times
    times = [
        c for k, c in enumerate(times) if not any(c.column.equals(o.column) for o in times[:k])
    ]
    if not times and not any(each.is_date for each in survey.columns):
        times = [
            c for c in survey.numbers if not (c.says(*_NOT_A_TIME) or c.is_flag or c.is_identifier)
        ]
    if not times:
        raise survey.missing("the time")
    if len(times) > 1:
        raise ask_which_time(survey, {spelt(each): repr(each.name) for each in times}, times)
    time, meaning = spelt(times[0]), f"each unit's time in {times[0].name}"
    marked = any(word.endswith("+") for word in times[0].words)
    alone = all(each is times[0] or each.says("count") for each in survey.columns)
    if (marked or alone) and status_or_flag(survey, times) is None:
        if not marked:
            warn("There is no status column, so every unit is taken to have failed.")
        return Reading("status", meaning, times, f"Surv({time})")
    return with_status(survey, "status", time, meaning, times)


def _as_date(column: Profile) -> str:
    return f"as.Date({spelt(column)})" if is_compact_date(column.values) else spelt(column)


def dates(survey: Survey) -> Reading | None:
    """Dates in and out of service."""
    dated, times = [each for each in survey.columns if each.is_date], time_columns(survey)
    if len(dated) < 2 or not survey.allows("dates", *("status", "censor-flag") * (not times)):
        return None
    starts = [each for each in dated if each.says("start", "shipped") and not each.says("end")]
    starts = starts or [each for each in dated if each.says("low")][:1]  # "from"
    ends = [c for c in dated if c not in starts and c.says(*_ENDS_A_LIFE)]
    if times and survey.layout is None and not (starts and ends):
        return None
    if survey.layout and len(dated) == 2 and not (starts and ends):
        starts = starts or [each for each in dated if each not in ends][:1]
        ends = [each for each in dated if each not in starts]
    lives = {
        life: meaning
        for start, end in product(starts or dated, ends or dated)
        if start is not end
        for life, meaning in _lives(start, end, [each for each in ends if each is not end])
    }
    if times and survey.layout is None:
        named = {spelt(each): repr(each.name) for each in times}
        raise ask_which_time(survey, named | lives, [*times, *dated])
    if len(lives) > 1 or not (starts and ends) or any(each.column.hasnans for each in ends):
        raise ask_which_time(survey, lives, dated)
    ((life, meaning),) = lives.items()
    meaning = f"each unit's life as {meaning}, in days"
    return with_status(survey, "dates", life, meaning, starts + ends)


def _lives(start: Profile, end: Profile, other_ends: list[Profile]) -> list[tuple[str, str]]:
    """Each way to a life from these dates: its spelling in a formula, and its meaning."""
    meaning = f"the time from {start.name!r} to {end.name!r}"
    if not end.column.hasnans:
        return [(f"{_as_date(end)} - {_as_date(start)}", meaning)]
    lasts = {_as_date(each): repr(each.name) for each in other_ends}
    lasts = lasts or {'as.Date("YYYY-MM-DD")': "the date that you put for YYYY-MM-DD"}
    return [
        (
            f"ifelse(is.na({spelt(end)}), {last}, {_as_date(end)}) - {_as_date(start)}",
            f"{meaning} (where that is blank, to {name})",
        )
        for last, name in lasts.items()
    ]
