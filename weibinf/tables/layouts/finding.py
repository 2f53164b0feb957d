"""Finds a table's layout. A reading is taken only if nothing in the table calls it in question."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...model.arrays import quiet
from ...model.doubts import as_attribute, doubt, doubts_kept
from ...model.errors import DataError, unknown, whole
from ..files.survey import profiles_of
from ..files.tables import CONDITIONS, DOUBTS, EXPLAINED, FROM_FILE, headers_of
from .arranged import Arranged, moved_aside
from .arranging import arrange
from .cell_doubts import doubts_of_cells
from .leftovers import explained, left_open, may_be_condition
from .nevada import propose_nevada
from .offers import refusal, tried
from .proposals.codings import Codings
from .proposals.histories import with_histories
from .proposals.periods import periods
from .proposals.times import clock_readings, date_spans, no_time, time_columns
from .proposals.two_times import intervals, two_columns
from .proposals.units import with_counts, with_entries
from .reading import BY_PERIOD, ONE_TIME, Reading, likeliest, listing
from .survey import Survey

_MOST_KEPT = 40  # readings with a row for each unit, at each step of building them up
_LONG_TABLE = 20_000  # rows, from which fewer are kept
_CLEAR_LEAD = 2  # in points, over a reading that raises no question either
_LEAD_OVER_PROOF = 7
_NEAR_AN_ERROR = 6  # points within which readings are offered beside a bad cell


@quiet()
def find_layout(
    frame: pd.DataFrame, layout: Any, weights: Any, tested: Any = None, entry: str | None = None
) -> Arranged:
    """`weights` is a column, None to find one, or False for one unit per row.

    The table says in its `attrs` how it was read, and what is in doubt, for a fit to report.
    """
    given = Reading() if layout is None else Reading.parse(layout)
    survey = _survey(frame, given.layout or None, weights, tested, entry)
    _refuse_summaries(survey)
    reading = _completed(survey, given) if given.roles else _chosen(survey)
    with doubts_kept(frame.attrs.get(DOUBTS, [])) as doubts:
        for each in doubts_of_cells(survey, reading):
            doubt(each)
        arranged = arrange(survey, reading)
    proof = f", as {reading.proof}" if reading.proof else ""
    name = "censor-flag" if survey.layout == "censor-flag" else reading.layout
    groups = survey.inputs(reading.roles["group"]) if "group" in reading.roles else []
    unused = [c for c in survey.columns if c not in reading.used or c.name in groups]
    table = arranged.table.copy(deep=False)
    table.attrs = frame.attrs | {
        FROM_FILE: [
            *table.attrs.get(FROM_FILE, []),
            f"read in the layout {name!r}{proof}: {arranged.meaning}",
        ],
        CONDITIONS: _either_name([each.name for each in unused if may_be_condition(each)]),
        EXPLAINED: _either_name(
            [n for n in explained(survey, reading, bool(given.roles)) if n not in groups]
        ),
        DOUBTS: as_attribute(doubts),
    }
    return replace(arranged, table=table)


def _either_name(names: list[Any]) -> list[Any]:
    """A column named low, high or count makes way for the new one of that name."""
    return list(dict.fromkeys([*(n for n in names if n != "count"), *map(moved_aside, names)]))


def _survey(
    frame: pd.DataFrame, layout: str | None, weights: Any, tested: Any, entry: str | None
) -> Survey:
    if not len(frame):
        raise DataError("The data are empty: they have no rows. Give at least one unit's time.")
    if frame.columns.has_duplicates:
        name = frame.columns[frame.columns.duplicated()][0]
        raise DataError(f"Several columns are named {name!r}. Rename them.")
    if weights is not None and weights is not False:
        if weights not in (headers := headers_of(frame)):
            raise unknown("weights column", weights, frame.columns)
        weights = headers[weights]
    tested = None if tested is None else whole("tested", tested)
    return Survey(frame, profiles_of(frame, frame.columns), layout, weights, tested, entry)


def _refuse_summaries(survey: Survey) -> None:
    """A summary with a time would be taken for a unit."""
    times = [each for each in survey.columns if each.says("time")]
    for column in survey.columns:
        rows = column.summary_rows
        if rows.any() and not (times and all(each.blank[rows].all() for each in times)):
            problem = "the row holds totals or another summary, and is no unit"
            survey.rows.refuse(rows, str(column.name), column.column, problem, "Delete it.")


def _completed(survey: Survey, given: Reading) -> Reading:
    """The user has named every role, so only the counts can be open."""
    names = survey.inputs(*given.roles.values())
    given = replace(given, used=tuple(each for each in survey.columns if each.name in names))
    if given.layout in (*BY_PERIOD, "readings", "repairs", "nevada"):
        return given
    readings = likeliest(with_counts(survey, given), _MOST_KEPT)
    if settled := [each for each in readings if not each.question]:
        return settled[0]
    raise refusal(survey, readings[0].question, readings, -np.inf, _settle)


def _proposals(survey: Survey) -> list[Reading]:
    """Likeliest first."""
    times = time_columns(survey)
    by_unit = list(_by_unit(survey, times))
    most = _MOST_KEPT if len(survey.frame) < _LONG_TABLE else _MOST_KEPT // 5
    for step in (with_counts, with_entries, with_histories):
        kept = likeliest(by_unit, most)
        kept += [each for each in by_unit if not each.question and each not in kept]
        by_unit = [more for each in kept for more in step(survey, each)]
    layouts = ONE_TIME if survey.layout in ONE_TIME[:2] else (survey.layout,)
    proposals = [each for each in by_unit if survey.layout is None or each.layout in layouts]
    if survey.allows(*BY_PERIOD):
        proposals += periods(survey, times)
    proposals += propose_nevada(survey)
    return likeliest(proposals, len(proposals))


def _by_unit(survey: Survey, times: list[Reading]) -> Iterator[Reading]:
    if survey.layout in (*BY_PERIOD, "nevada"):
        return
    codings = Codings(survey)
    if survey.allows(*ONE_TIME, "readings", "repairs"):
        lives = [*times, *clock_readings(survey, times)]
        # A layout that is about the status leaves the time to its own column, if it has one.
        if survey.layout in (None, "dates") or not any(c.says("time") for c in survey.numbers):
            lives += date_spans(survey)
        for life in likeliest(lives, _MOST_KEPT // 4):
            yield from codings.beside(life)
    if survey.allows("intervals"):
        yield from intervals(survey, codings)
    if survey.allows("two-columns"):
        yield from two_columns(survey)


def _chosen(survey: Survey) -> Reading:
    readings = _proposals(survey)
    decision = _decide(survey, readings)
    if isinstance(decision, Reading):
        return decision
    cause, floor = decision
    raise refusal(survey, cause, readings, floor, _settle)


def _decide(survey: Survey, readings: list[Reading]) -> Reading | tuple[str, float]:
    """The reading; or why there is none, with the fewest points that an offer then needs."""
    if not readings:
        lacking = f"No columns fit the layout {survey.layout!r}. They are: {survey.names}."
        return lacking if survey.layout else no_time(survey), -np.inf
    unopposed = [r for r in readings if (r.proof or not r.question) and not left_open(survey, r)]
    settled = [each for each in unopposed if not each.question]
    best = (settled or readings)[0]
    arranged = tried(survey, best)
    # A cell that contradicts a mere guess is no fault of the table's.
    if isinstance(arranged, DataError) and (settled or best.is_named):
        return str(arranged), best.points - _NEAR_AN_ERROR
    if not settled or isinstance(arranged, DataError):
        return best.question or left_open(survey, best), -np.inf
    for rival in unopposed:
        lead = best.points - rival.points
        is_close = not rival.question and lead < _CLEAR_LEAD
        is_proved = rival.proof and not best.proof and lead < _LEAD_OVER_PROOF
        if rival is not best and (is_close or is_proved):
            other = tried(survey, rival)
            if isinstance(other, Arranged) and not other.agrees_with(arranged):
                columns = dict.fromkeys(best.used + rival.used)
                return f"The columns {listing(columns)} can be read in several ways.", -np.inf
    return best


def _settle(survey: Survey) -> Reading | None:
    decision = _decide(survey, _proposals(survey))
    return decision if isinstance(decision, Reading) else None


def counts_beside(frame: pd.DataFrame, formula: str) -> Any:
    """The column that clearly counts units, unless the user's formula gives it another role."""
    free = [
        name
        for name in frame.columns
        if not re.search(rf"(?<![\w.]){re.escape(str(name))}(?![\w.])", formula, re.IGNORECASE)
    ]
    clear = [each for each in profiles_of(frame, free) if each.says("count")]
    if len(clear) > 1:
        choices = "".join(
            f"\nIf {each.name!r} counts them:\n  --weights {shlex.quote(str(each.name))}"
            for each in clear
        )
        raise DataError(
            f"{listing(clear)} may or may not count identical units.{choices}\n"
            "If each row is one unit:\n  --no-weights"
        )
    return clear[0].name if clear else None
