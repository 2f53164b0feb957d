"""The refusal that offers each reading which the cells allow, with the options that choose it."""

import shlex
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...model.doubts import doubts_kept
from ...model.errors import DataError, counted
from ...reporting.text import sentence
from ..files.tables import FROM_FILE, UNREADABLE
from .arranged import Arranged
from .arranging import arrange
from .proposals.units import counts_in_doubt
from .reading import BY_PERIOD, ONE_TIME, Reading, spelt
from .survey import Survey

_MOST_OFFERS = 20
_MOST_TRIED = 80
_SHORTENED = 4  # of the offers, whose options may leave out the roles
_FAR_LESS_LIKELY = 8  # points below the first offer
_OTHERWISE = (
    "For any other reading, name the columns yourself, as in --layout 'status(time=A, status=B)' "
    "or --formula 'Surv(A, B) ~ 1'. Or write a table with a row for each unit and the columns low "
    "and high: the last time it was seen working, and the time by which it had failed, left blank "
    "if it did not. In Python, layout=, weights= (False for none) and tested= go to wi.life_data, "
    "and a formula and entry= to wi.survreg."
)
_NO_TOTAL = "If more units went on test than the table lists, add their number, as in --tested 80."

Settle = Callable[[Survey], Reading | None]


def tried(survey: Survey, reading: Reading) -> Arranged | DataError:
    """The reading carried out in silence, or the cell that contradicts it."""
    with doubts_kept():
        try:
            arranged = arrange(survey, reading)
            if not len(arranged.outcomes):
                return DataError("The table has no units. Check its counts.")
        except DataError as error:
            return error
    return arranged


def refusal(
    survey: Survey, cause: str, readings: list[Reading], floor: float, settle: Settle
) -> DataError:
    """`readings` are likeliest first, and none below `floor` is offered. `settle` reads a table
    without asking, where it can."""
    offers, more = _distinct(survey, readings, floor)
    lines = [cause]
    lines += [each for each in _hints(survey, bool(offers)) if each != cause]
    if offers:
        lines.append("The cells allow these readings, likeliest first. Add the options of one.")
    for number, (reading, arranged) in enumerate(offers, 1):
        lines.append(f"{number}. With {_tally(arranged)}: {arranged.meaning}.")
        lines.append(f"  {_options(survey, reading, settle if number <= _SHORTENED else None)}")
    if more:
        lines.append("The cells also allow readings that are less likely than these.")
    if survey.tested is None and any(_lists_failures(*each) for each in offers):
        lines.append(_NO_TOTAL)
    if offers or floor == -np.inf:  # else one bad cell is all that is wrong
        lines.append(_OTHERWISE)
    return DataError("\n".join(lines))


def _hints(survey: Survey, has_offers: bool) -> Iterator[str]:
    """What may keep the true reading from being offered."""
    if has_offers:
        yield from map(sentence, survey.frame.attrs.get(FROM_FILE, []))
    yield from (text for _, text in survey.frame.attrs.get(UNREADABLE, {}).values())
    for column in survey.columns:
        if column.says("derived") and column.says("failures"):
            yield (
                f"{column.name!r} is a share, and no count. For a percentage of n units, a layout "
                f"can take failed= or cumulative=round({spelt(column)} * n / 100)."
            )
        labels_blocks = column.says("condition") and column.varies and not column.blank[0]
        if labels_blocks and not column.repeats and 2 * column.blank.sum() >= len(column.blank):
            yield f"{column.name!r} is mostly blank. If a blank means as above, fill it down."


def _distinct(
    survey: Survey, readings: Iterable[Reading], floor: float
) -> tuple[list[tuple[Reading, Arranged]], bool]:
    """Those that can be carried out, each likelihood once; and whether some were left off."""
    offers: list[tuple[Reading, Arranged]] = []
    for place, reading in enumerate(readings):
        if reading.points < (offers[0][0].points - _FAR_LESS_LIKELY if offers else floor):
            break
        if len(offers) == _MOST_OFFERS or place == _MOST_TRIED:
            return offers, True
        outcome = tried(survey, reading)
        if isinstance(outcome, Arranged) and not any(
            outcome.agrees_with(other) for _, other in offers
        ):
            offers.append((reading, outcome))
    return offers, False


def _failures(arranged: Arranged) -> float:
    outcomes = arranged.outcomes
    return outcomes["units"][np.isfinite(outcomes["high"])].sum()


def _tally(arranged: Arranged) -> str:
    units = arranged.outcomes["units"].sum()
    text = f"{counted(units, 'unit')} and {counted(_failures(arranged), 'failure')}"
    lost = np.count_nonzero(arranged.lives.missing)
    return f"{text}, and {counted(lost, 'row')} to fill in or leave out" if lost else text


def _lists_failures(reading: Reading, arranged: Arranged) -> bool:
    all_failed = _failures(arranged) == arranged.outcomes["units"].sum()
    return all_failed and reading.layout in BY_PERIOD and not arranged.knows_total


def _options(survey: Survey, reading: Reading, settle: Settle | None) -> str:
    """With the layout's name alone, where that is enough to give this reading."""
    options, weights = [], survey.weights
    if reading.weights is not None:
        options, weights = ["--weights", str(reading.weights)], reading.weights
    elif weights is None and _leaves_counts(survey, reading):
        options, weights = ["--no-weights"], False
    if reading.entry:
        options += ["--entry", reading.entry]
    given = replace(survey, weights=weights, entry=survey.entry or reading.entry)
    names = [reading.layout, "censor-flag"] if reading.layout in ONE_TIME else [reading.layout]
    for name in names if reading.is_named else []:
        settled = settle and settle(replace(given, layout=name))
        if settled and settled.in_full == reading.in_full:
            return shlex.join(["--layout", name, *options])
    return shlex.join(["--layout", reading.in_full, *options])


def _leaves_counts(survey: Survey, reading: Reading) -> bool:
    """Whether a column would be taken for counts, or asked about, unless that is ruled out."""
    if reading.layout in (*BY_PERIOD, "nevada"):
        return False
    taken = survey.inputs(*reading.roles.values(), *filter(None, [reading.entry]))
    others = [each for each in survey.columns if each.name not in taken]
    return bool(counts_in_doubt(others)) or any(each.says("count") for each in others)
