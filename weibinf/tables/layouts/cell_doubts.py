"""Doubts about the columns that a reading uses, which their cells raise."""

import re
from collections.abc import Iterator

import numpy as np

from ...model.doubts import Doubt, Weight
from .reading import Reading
from .survey import Survey

_FEWEST_SUMMED = 4  # rows, for their sum in the last row to be no accident
_SIDES = {"left", "right"}


def doubts_of_cells(survey: Survey, reading: Reading) -> Iterator[Doubt]:
    life, rows = reading.life, len(survey.frame)
    if life and re.fullmatch(r"\d+\.\d+|[1-9]\d+", str(life.name)):
        finding = f"the header {life.name} is a number, and may be the first unit's time"
        remedy = "If the file has no header, pass its path. If it has one, rename the column."
        yield Doubt(Weight.UNITS_LOST, finding, remedy)
    if life and rows > _FEWEST_SUMMED and np.isclose(life.values[:-1].sum(), life.values[-1]):
        finding = f"the last row's {life.name!r} is the sum of those above it"
        remedy = "If that row holds totals, delete it. If it is a unit, move it up."
        yield Doubt(Weight.MISREAD, finding, remedy, others=[{"last_is_total": True}])
    for column in reading.used:
        is_guessed = column.name == reading.weights and survey.weights is None
        if is_guessed and rows > 2 and (column.values == rows).all():
            yield Doubt(
                Weight.MISREAD,
                f"{column.name!r} was taken to count each row's units, but is the number of rows",
                "If it is the sample size, give weights=False (--no-weights). If not, name it as "
                "the weights.",
                others=[{"count": 1}],
            )
        named = column.says("status", "censoring")
        if column.is_status_in_words and column.words <= _SIDES and not named:
            yield Doubt(
                Weight.MISREAD,
                f"left and right in {column.name!r} were read as kinds of censoring",
                "If they are sides, leave the column out, as in --layout 'status(time=A)'. If not, "
                "call it status.",
            )
