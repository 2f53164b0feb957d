"""The columns that a reading does not use. Some leave it open, and the rest are doubts."""

from typing import Any

import numpy as np

from ...formula.unused import may_be_time
from ..files.headers import has_any_role, names_the_life
from ..files.status import SUSPENDED_WORDS
from ..files.survey import Profile, pile_at_end
from .proposals.times import is_other_than_time, points_as_time, starts_and_ends
from .proposals.units import may_count
from .reading import BY_PERIOD, ONE_TIME, Reading, listing
from .survey import Survey


def left_open(survey: Survey, reading: Reading) -> str:
    """Why an unused column calls the reading in question, if one does."""
    unused = [each for each in survey.unused(reading) if not _echoes(reading, each)]
    for column in unused:
        if _rivals_the_time(survey, reading, column):
            times = [c for c in survey.columns if c in (column, reading.life or reading.used[0])]
            return f"{listing(times)} could each be the time."
        if _rivals_the_status(reading, column):
            if "status" not in reading.roles:
                return f"{column.name!r} may be the status."
            return f"{column.name!r} could be the status too, and says otherwise."
        if _counts_units(reading, column, given=survey.weights is not None):
            return f"{column.name!r} may count units."
    starts, ends = starts_and_ends(survey)
    if starts and ends and not survey.layout and set(starts + ends) <= set(unused):
        return f"The life could also be the time from {starts[0].name!r} to {ends[0].name!r}."
    return ""


def _echoes(reading: Reading, column: Profile) -> bool:
    """Whether it only says again what a column in use says."""
    if column.is_number and not column.is_flag and column.distinct > 2:
        return any(column.column.equals(each.column) for each in reading.used)
    failed = reading.failed
    if failed is None or (column.blank.any() and column.varies):
        return False
    if column.is_status_in_words:
        return bool((column.cells.isin(SUSPENDED_WORDS).to_numpy() != failed).all())
    if column.is_flag and column.says("status", "censoring"):
        return bool(((column.is_set != column.says("censoring")) == failed).all())
    if not column.says("status", "censoring", "remark"):
        return False
    of_failures, others = set(column.codes[failed]), set(column.codes[~failed])
    return len(of_failures) == len(others) == 1 and of_failures != others


def _rivals_the_time(survey: Survey, reading: Reading, column: Profile) -> bool:
    life = reading.life
    if not column.is_number or column.is_flag or not column.seen.size:
        return False
    if reading.layout == "two-columns":
        return not survey.layout and not column.says("identifier", "condition", "count")
    if survey.layout and (life is None or points_as_time(column) < points_as_time(life) - 1):
        return False
    if may_be_time(column) or (column.says("time") and life and not life.varies):
        return True
    if reading.layout == "intervals" and not all(has_any_role(c.name) for c in reading.used[:2]):
        return column.varies and not is_other_than_time(column)
    if life is None or column.says("truncation"):
        return False
    if names_the_life(column.name) and not names_the_life(life.name):
        return True
    if (is_other_than_time(column) and not column.says("maybe time")) or column.seen.min() < 0:
        return False
    if not (life.says("time", "period") or "start" in reading.roles):
        return column.varies or column.says("time")
    if _survivors_pile_up(reading, column.values) and not _survivors_pile_up(reading, life.values):
        return True
    like_lives = 2 * column.distinct > len(column.column) and column.seen.min() > 0
    if like_lives and column.says("maybe time") and 3 * life.distinct <= len(life.column):
        return reading.layout not in BY_PERIOD
    evident = names_the_life(life.name) or _survivors_pile_up(reading, life.values)
    return like_lives and not evident and reading.layout not in BY_PERIOD


def _survivors_pile_up(reading: Reading, time: Any) -> bool:
    failed, pile = reading.failed, pile_at_end(time)
    return failed is not None and pile.sum() > 2 and bool((pile != failed).all())


def _rivals_the_status(reading: Reading, column: Profile) -> bool:
    if column.says("truncation") or column.is_date or column.blank.all():
        return False
    if column.is_status_in_words:
        only_one = column.tells_status and "status" not in reading.roles
        return only_one or not column.says("condition", "remark")
    unmarked = "status" not in reading.roles and reading.failed is not None
    if unmarked and (column.said_failed[reading.failed] == 0).any():
        return True
    if column.says("status", "censoring") and not column.says("count", "condition"):
        return column.is_flag or bool(column.is_whole and column.seen.max() <= 2)
    all_failed = not ("status" in reading.roles or reading.proof) and bool(np.all(reading.failed))
    return all_failed and column.is_flag and column.varies and not column.says("condition")


def _counts_units(reading: Reading, column: Profile, given: bool) -> bool:
    """Beside a number of failures, a column named for the other units has to be accounted for.

    `given` says that the user has settled the weights.
    """
    if not column.is_whole or column.says("condition", "time"):
        return False
    if reading.layout in BY_PERIOD:
        return column.may_count or column.says(
            "failures", "at risk", "tested", "censoring", "surviving"
        )
    if (
        reading.layout == "intervals"
        and not given
        and reading.weights is None
        and _are_periods(reading)
    ):
        return column.varies and not column.is_identifier
    beside_failures = any(each.says("failures") and each.is_flag for each in reading.used)
    return beside_failures and column.says("at risk", "tested", "censoring", "surviving")


def _are_periods(reading: Reading) -> bool:
    """Whether each interval starts where another ends, as a table of counts has them."""
    start, end = (np.sort(each.values) for each in reading.used[:2])
    return len(start) > 2 and bool((start[1:] == end[:-1]).all() and (start < end).all())


def explained(survey: Survey, reading: Reading, in_full: bool) -> list[Any]:
    """The columns that the fit need not doubt. `in_full` says that the user named each role."""
    roles = survey.inputs(*(text for role, text in reading.roles.items() if role != "id"))
    roles += survey.inputs(reading.entry) if reading.entry else []
    explained = [each for each in reading.used if each.name not in roles]
    for column in survey.unused(reading):
        copied = reading.layout not in (*ONE_TIME, "intervals") and column.says("identifier")
        declined = survey.weights is False and (column.says("count") or may_count(column))
        other_time = (
            in_full and column.says("time") and not column.says("low", "high", "start", "entry")
        )
        if _echoes(reading, column) or (copied and not column.repeats) or declined or other_time:
            explained.append(column)
    return [each.name for each in explained]


def may_be_condition(column: Profile) -> bool:
    """Whether an unused column could part the units into groups, or be a stress on them."""
    if not column.varies or column.is_date or column.says("remark", "derived", "truncation"):
        return False
    if column.says("status", "censoring") and (column.is_flag or column.is_status_in_words):
        return False
    if column.says("identifier"):
        return column.repeats and column.says("condition")
    numbered = column.is_identifier and np.isfinite(column.values).all()
    return column.says("condition", "mode") or column.repeats or (column.is_number and not numbered)
