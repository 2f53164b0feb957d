"""What a row may stand for: several identical units, or one that entered late."""

from collections.abc import Iterator

import numpy as np

from ....formula.unused import speaks_of_right_truncation
from ...files.headers import has_any_role
from ...files.survey import Profile
from ..reading import Reading, listing, spelt
from ..survey import Survey
from .times import is_other_than_time

_MOST_COLUMNS = 4  # that are tried in each role
_FEW_ALIKE = 20  # units in a row, as counts mostly are


def may_count(column: Profile) -> bool:
    """By a name such as "weight", or as whole numbers from 1 under a name that says nothing."""
    if column.may_count or (column.says("failures") and column.is_whole and not column.is_flag):
        return True
    named = column.says("condition", "mode", "period", "time", "date", "entry", "truncation")
    explained = named or column.says("status") or column.is_identifier
    return not explained and column.is_whole and column.seen.min() == 1 and column.varies


def counts_in_doubt(columns: list[Profile]) -> list[Profile]:
    """Those that may count identical units, unless one alone clearly does."""
    clear = [each for each in columns if each.says("count")]
    doubtful = [each for each in columns if each not in clear and may_count(each)]
    doubtful = [each for each in doubtful if each.may_count or not clear]
    return clear + doubtful if doubtful or len(clear) > 1 else []


def _peaks_at_survivors(reading: Reading, column: Profile) -> bool:
    """As a count does, where one row stands for all the units that outlasted the test."""
    if reading.failed is None or reading.time is None or not column.is_whole:
        return False
    if has_any_role(column.name) or column.seen.min() < 1:
        return False
    peak = np.nanargmax(column.values)
    is_last = not reading.failed[peak] and reading.time[peak] == np.nanmax(reading.time)
    return bool(is_last and column.values[peak] > 3 * np.median(column.seen))


def with_counts(survey: Survey, reading: Reading) -> Iterator[Reading]:
    if survey.weights is not None:
        yield reading
        return
    unused = survey.unused(reading)
    doubtful, clear = counts_in_doubt(unused), [each for each in unused if each.says("count")]
    if not clear:
        doubtful += [c for c in unused if c not in doubtful and _peaks_at_survivors(reading, c)]
    if clear and not doubtful:
        yield reading + Reading(used=(clear[0],), points=4, weights=clear[0].name)
        return
    question = f"{listing(doubtful)} may or may not count identical units." if doubtful else ""
    yield reading + Reading(question=question)
    unnamed = [
        c for c in unused if c.is_whole and c.varies and c.seen.min() > 0 and c not in doubtful
    ]
    unnamed = [c for c in unnamed if not (is_other_than_time(c) or c.says("time") or c.blank.any())]
    for column in (doubtful + unnamed)[:_MOST_COLUMNS]:
        if column.says("at risk", "failures") and not column.says("count"):
            points = -2.0 if column.says("at risk") else 2
        elif column.says("count", "maybe count"):
            points = 4
        elif np.median(column.seen) < _FEW_ALIKE:
            points = (1.5 if column in doubtful else 0.5) - survey.crowding(reading)
        else:
            points = -6 - survey.crowding(reading)
        unsure = question or f"{column.name!r} may or may not count identical units."
        yield reading + Reading(used=(column,), points=points, question=unsure, weights=column.name)


def with_entries(survey: Survey, reading: Reading) -> Iterator[Reading]:
    yield reading
    if survey.entry or reading.time is None or reading.layout == "dates":
        return
    if any(map(speaks_of_right_truncation, survey.columns)):
        return
    for column in survey.unused(reading):
        named = column.says("entry", "truncation")
        if not column.is_number or column.is_flag or (is_other_than_time(column) and not named):
            continue
        entry = np.where(column.blank, 0, column.values)
        if not ((entry >= 0).all() and (entry <= reading.time).all() and entry.any()):
            continue
        if named or column.says("start"):
            points = 6.0 if named else 3
        else:
            overlaps = entry.max() >= np.quantile(reading.time, 0.1)
            points = -3 + 2 * overlaps + 1.5 * (entry == 0).any() - survey.crowding(reading)
        evident = column.says("truncation") or (named and reading.layout == "intervals")
        question = f"{column.name!r} may be the age at which each unit entered."
        name = spelt(column)
        text = f"ifelse(is.na({name}), 0, {name})" if column.blank.any() else str(column.name)
        yield reading + Reading(
            used=(column,), points=points, question="" if evident else question, entry=text
        )
