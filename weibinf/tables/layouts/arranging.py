"""Carries out a reading."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...model.doubts import Doubt, doubt
from ...model.errors import DataError, counted
from ..files.tables import DOUBTS
from . import by_unit
from .arranged import INTERVALS, Arranged
from .by_period import by_period
from .nevada import nevada
from .reading import BY_PERIOD, ONE_TIME, Reading
from .survey import Survey

_ARRANGERS = {
    **dict.fromkeys(ONE_TIME, by_unit.one_time),
    "intervals": by_unit.intervals,
    "two-columns": by_unit.two_columns,
    "readings": by_unit.readings,
    "repairs": by_unit.repairs,
    **dict.fromkeys(BY_PERIOD, by_period),
    "nevada": nevada,
}


def arrange(survey: Survey, reading: Reading) -> Arranged:
    """Raises DataError where the cells contradict the reading."""
    if survey.weights is not None and survey.weights is not False:
        reading = replace(reading, weights=survey.weights)
    reading = replace(reading, entry=survey.entry or reading.entry)
    if survey.tested is not None and "group" in reading.roles:
        raise DataError(
            f"tested is one number, but {reading.roles['group']} parts the units into groups. "
            "Leave it out, and add a column 'tested' with the units that began in each row's group."
        )
    arranged = _ARRANGERS[reading.layout](survey, reading)
    meaning = arranged.meaning
    if reading.weights is not None:
        meaning += f". {reading.weights} counts the units"
    if reading.entry:
        meaning += f". Units entered at the age in {reading.entry}"
    arranged = replace(arranged, meaning=meaning, entry=reading.entry)
    if survey.tested is not None:
        arranged = _with_the_rest(arranged, survey.tested)
    if arranged.lives.missing.all():
        raise DataError("No row has both a time and a status. Fill them in.")
    for each in reading.doubts:
        doubt(_with_other_tables(survey, arranged, each))
    return arranged


def _with_other_tables(survey: Survey, arranged: Arranged, doubt: Doubt) -> Doubt:
    """A reading in another layout is carried out now, as the fit will not have this table."""
    if not any("layout" in change for change in doubt.others):
        return doubt
    try:
        others = [arrange(survey, Reading.parse(change["layout"])) for change in doubt.others]
    except DataError:
        return doubt._replace(others=())
    return doubt._replace(others=[{"tables": [_columns(arranged), _columns(e)]} for e in others])


def _columns(arranged: Arranged) -> list[list[float]]:
    return [each.tolist() for each in (arranged.lives.low, arranged.lives.high, arranged.count)]


def _with_the_rest(arranged: Arranged, tested: int) -> Arranged:
    """The units that the table does not list were working at its last time."""
    table = arranged.as_intervals()
    for each in table.attrs[DOUBTS]:
        doubt(Doubt(*each))
    listed = np.nansum(arranged.count)
    if not (rest := tested - listed):
        return arranged
    if rest < 0 or arranged.knows_total:
        raise DataError(
            f"tested is {tested:,}, but the table accounts for {counted(listed, 'unit')}. Correct "
            "it, or leave it out."
        )
    if arranged.entry:
        raise DataError("The units that tested adds have no entry. Give them rows of their own.")
    last = max(arranged.last_readout, table[["low", "high"]].max(axis=None))
    alike = [name for name in table.columns[3:] if table[name].nunique(dropna=False) == 1]
    survivors = table[alike].iloc[-1:].assign(low=last, count=rest if rest % 1 else int(rest))
    whole = pd.concat([table, survivors])
    whole.attrs = table.attrs
    meaning = (
        f"{arranged.meaning}. The other {rest:,.15g} of the {tested:,} tested were working at "
        f"{last:.15g}"
    )
    return Arranged(whole, meaning, INTERVALS)
