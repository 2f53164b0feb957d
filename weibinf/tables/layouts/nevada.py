"""A Nevada chart: the units shipped in each period, and how many came back in each later one."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.doubts import Doubt, Weight, doubt
from ...model.errors import DataError, counted
from ..files.dates import month_number
from ..files.survey import Profile
from .arranged import Arranged, rearranged
from .reading import Reading, listing, part
from .survey import Survey

Period = tuple[str, int]  # its kind, and its number among periods of that kind

_YEAR = r"(?P<year>\d{4}|\d\d)"
_MONTH_FORMS = (
    r"(?P<year>\d{4})[-/. m]+(?P<month>\d\d?)(?:[-/.]\d\d?(?: 00:00:00)?)?",
    r"(?P<year>(?:19|20)\d\d)(?P<month>0[1-9]|1[0-2])",
    r"(?P<month>\d\d?)[-/.](?P<year>\d{4})",
    rf"(?:0?1[- ])?(?P<month>[a-z]{{3,9}})\.?[-/ ']*{_YEAR}",
    rf"{_YEAR}[-/ ](?P<month>[a-z]{{3,9}})",
)
_CYCLES = {"month of any year": 12, "quarter of any year": 4}
_UNITS = {"m": "months", "q": "quarters", "w": "weeks", "y": "years"}


def _period(label: Any) -> Period | None:
    text = re.sub(
        r"^(returns?|returned|claims|failures)[ _]*(in )?", "", str(label).strip().lower()
    )
    if month := month_number(text.rstrip(".")):
        return "month of any year", month
    for form in _MONTH_FORMS:
        if match := re.fullmatch(form, text):
            month = (
                int(match["month"]) if match["month"].isdigit() else month_number(match["month"])
            )
            if month and month <= 12:
                return "month", 12 * (
                    int(match["year"]) % 100 + 100 * (int(match["year"]) % 100 < 69)
                ) + month
    if match := re.fullmatch(r"(\d{4})?[-/ ]?q([1-4])[-/ ]?(\d{4})?", text):
        year = match[1] or match[3]
        return (
            ("quarter", 4 * int(year) + int(match[2]))
            if year
            else ("quarter of any year", int(match[2]))
        )
    if match := re.fullmatch(
        r"(m|month|mis|w|wk|week|y|year|p|period|)[ _]?(\d{1,4})(?:\.0)?", text
    ):
        return match[1] or "period", int(match[2])
    return None


def _in_sequence(periods: list[Period], start: int | None = None) -> Array:
    """Numbers that rise from one label to the next, also past December where no year is given."""
    numbers = np.array([number for _, number in periods])
    if cycle := _CYCLES.get(periods[0][0]):
        first = numbers[0] if start is None else start + (numbers[0] - start) % cycle
        return first + np.append(0, np.cumsum(np.diff(numbers) % cycle))
    return numbers


def _in_order(columns: dict[Profile, Period], first_shipment: int) -> list[Profile]:
    """Months without a year follow the first shipment, unless they stand in order already."""
    periods = list(columns.values())
    if (np.diff(_in_sequence(periods)) == 1).all():
        return list(columns)
    cycle = _CYCLES.get(periods[0][0], 10**6)
    start = first_shipment if periods[0][0] in _CYCLES else 0
    return sorted(columns, key=lambda each: (columns[each][1] - start) % cycle)


def _returns(survey: Survey) -> dict[Profile, Period]:
    """The columns that are named for a period."""
    numbers = [each for each in survey.columns if each.is_number]
    return {each: period for each in numbers if (period := _period(each.name))}


def propose_nevada(survey: Survey) -> Iterator[Reading]:
    labelled = _returns(survey)
    others = [each for each in survey.columns if each not in labelled]
    if not survey.allows("nevada") or len(labelled) < 2 - bool(survey.layout):
        return
    if any(each.says("status") for each in others) and not survey.layout:
        return
    sizes = [c for c in others if c.is_whole and c.says("shipped", "count", "maybe count")]
    if not sizes and all(kind.startswith(("month", "quarter")) for kind, _ in labelled.values()):
        returned = np.nansum([each.values for each in labelled], axis=0)
        sizes = [each for each in others if each.is_whole and (each.values > returned).all()]
    cohorts = [c for c in others if c not in sizes and any(map(_period, c.column[:50]))]
    # Any small number passes for a period, so a column of months goes first.
    cohorts.sort(key=lambda each: (not each.says("period", "date"), each.is_number, each.repeats))
    question = f"{listing(sizes)} could each be the units shipped." if len(sizes) > 1 else ""
    for shipped in sizes if cohorts else []:
        chart = Reading("nevada", used=(*labelled,), proof="the columns are named for periods")
        yield chart + part("period", cohorts[0], 15) + part("shipped", shipped, 15, question)


def nevada(survey: Survey, reading: Reading) -> Arranged:
    if reading.weights is not None:
        raise DataError("The layout 'nevada' has its own counts. Leave the weights out.")
    if not (labelled := _returns(survey)):
        raise DataError("No column of returns is named for a period, as 2024-03 is. Rename them.")
    cohort, shipped = (survey.column(reading.roles[role]) for role in ("period", "shipped"))
    shipments = [_period(label) for label in cohort.column]
    kind, first = next(each for each in shipments if each)
    survey.rows.refuse(
        np.array([each is None or each[0] != kind for each in shipments]),
        str(cohort.name),
        cohort.column,
        "that is not a period like those of the other rows",
        "Correct it, or remove the row if it holds totals.",
    )
    returns = _in_order(labelled, first)
    counts = np.column_stack([survey.counts(each) for each in returns])
    ages = _ages(
        survey, [each for each in shipments if each], [labelled[c] for c in returns], counts
    )
    _check_triangle(survey, returns, ages, counts)
    rises = np.diff(counts, axis=1)
    by_age = labelled[returns[0]] in (("period", 1), ("m", 1), ("mis", 1), ("month", 1))
    if by_age and (rises > 0).sum() > 2 and not (rises < 0).any():
        finding = "each row's returns only rise, as totals so far do, but were taken as new ones"
        _doubt_unless_named(survey, finding, "If they are totals, write their differences.")
    units = survey.counts(shipped)
    survivors = units - np.nansum(counts, axis=1)
    problem = "it must be at least the sum of the row's returns"
    survey.rows.refuse(~(survivors >= 0), str(shipped.name), units, problem, "Correct the row.")
    row, column = np.nonzero(ages > 0)
    age, reached = ages[row, column], ages.max(axis=1).clip(0)
    parts = [
        (row, age - 1, age, np.nan_to_num(counts[row, column])),
        (np.arange(len(units)), reached, np.nan, survivors),
    ]
    used = [*survey.inputs(*reading.roles.values()), *(each.name for each in returns)]
    unit = _UNITS.get(labelled[returns[0]][0][0]) or _UNITS.get(kind[0], "periods")
    meaning = (
        f"the units in {shipped.name} for each {cohort.name}, with their returns in the columns "
        f"{returns[0].name} to {returns[-1].name}. Life is in {unit}, and known only to the nearest"
        " one above"
    )
    if blanks := np.count_nonzero(np.isnan(counts[row, column])):
        meaning += f"; {counted(blanks, 'blank cell')} read as no returns"
    return Arranged(rearranged(survey.frame, used, parts), meaning, knows_total=True)


def _doubt_unless_named(survey: Survey, finding: str, remedy: str) -> None:
    if survey.layout == "nevada":
        doubt(Doubt(Weight.REMARK, finding, remedy))
    else:
        confirm = "To take the chart as it was read, give layout='nevada' (--layout)."
        doubt(Doubt(Weight.ASSUMED, finding, f"{remedy} {confirm}"))


def _ages(survey: Survey, shipments: list[Period], columns: list[Period], counts: Array) -> Array:
    """For each cell, the periods in service by its end; 0 or less where there are none."""
    if len({kind for kind, _ in columns}) > 1 or (np.diff(_in_sequence(columns)) != 1).any():
        raise DataError(
            "The columns of returns must be consecutive periods. Add a column of zeros "
            "for a period without returns."
        )
    calendar = columns[0][0].startswith(("month of", "quarter")) or columns[0][1] > 1000
    if not calendar and (columns[0][0] != shipments[0][0] or np.isnan(counts[:, -1]).any()):
        # The columns count periods in service, and a row ends where its cells do.
        if columns[0][1] != 1:
            raise DataError("Columns that count the periods in service must start with 1.")
        observed = np.cumsum(~np.isnan(counts[:, ::-1]), axis=1)[:, ::-1] > 0
        if len(counts) > 1 and observed.all():
            finding = "every shipment was read as observed to the last column"
            _doubt_unless_named(survey, finding, "If it was not, leave its later cells blank.")
        return _in_sequence(columns) * observed
    if columns[0][0] != shipments[0][0]:
        raise DataError("The rows and columns name their periods in different ways. Use one way.")
    shipped = _in_sequence(shipments)
    ages = _in_sequence(columns, shipped[0])[None] - shipped[:, None]
    if ages[:, 0].max() > 1:
        raise DataError(
            f"The returns of {survey.rows.name(int(ages[:, 0].argmax()))} do not start in the "
            "period after its shipment. Add the missing columns, or remove the row."
        )
    if np.nansum(counts[ages == 0]):
        finding = (
            "some units came back in the period of their shipment, so that period was counted as "
            "their first in service"
        )
        effect = "Lives are too long by the part of it before the shipment."
        _doubt_unless_named(survey, finding, effect)
        ages = ages + 1
    return ages


def _check_triangle(survey: Survey, returns: list[Profile], ages: Array, counts: Array) -> None:
    for column, age, count in zip(returns, ages.T, counts.T, strict=True):
        problem = "units cannot come back before they are shipped"
        survey.rows.refuse(
            (age <= 0) & (count > 0), str(column.name), count, problem, "Correct it."
        )
