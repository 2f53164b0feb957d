"""Dates and durations that arrive as text."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Literal

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...model.errors import DataError, one_of
from .tables import Rows, words

DateOrder = Literal["dmy", "mdy", "ymd"]
DATE_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)

_FIELD = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"{_FIELD}[-/., ]+{_FIELD}[-/., ]+(\d{{1,4}})"
    r"(?:(?:,? +|t)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|(?P<sign>[-+])(?P<zone>\d\d):?(?P<zone_minute>\d\d)?)?)?"
)
_CLOCK = r"\d+:[0-5]\d:[0-5]\d(?:\.\d+)?"
_DURATION = re.compile(
    rf"(?:\d+(?:\.\d+)? days?,? ?)?{_CLOCK}|\d+(?:\.\d+)? days?"
    r"|p(?=.*\d)(?:\d+d)?(?:t(?:\d+h)?(?:\d+m)?(?:\d+(?:\.\d+)?s)?)?"
)


def month_number(word: str) -> int | None:
    """From 1, for an English month's name or its first three or more letters."""
    matches = (k for k, name in enumerate(MONTHS, 1) if len(word) >= 3 and name.startswith(word))
    return next(matches, None)


def _moment(cell: str, order: DateOrder) -> datetime | None:
    """The cell's date, in UTC if it names a zone. `order` matters only where the cell is silent."""
    if not (match := _DATE.fullmatch(cell)):
        return None
    first, second, third = match[1], match[2], match[3]
    if len(first) == 4 and first.isdigit():
        order = "ymd"
    elif first.isalpha():
        order = "mdy"
    elif second.isalpha():
        order = "dmy"
    fields = dict(zip(order, (first, second, third), strict=True))
    try:
        year = int(fields["y"])
        if len(fields["y"]) == 2:  # the POSIX rule, which R follows too
            year += 2000 if year < 69 else 1900
        elif len(fields["y"]) != 4:
            return None
        day = datetime(year, month_number(fields["m"]) or int(fields["m"]), int(fields["d"]))
    except ValueError:
        return None
    hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
    if hour > 24 or minute > 59:
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "pm")
    zone = timedelta(hours=int(match["zone"] or 0), minutes=int(match["zone_minute"] or 0))
    seconds = float((match["second"] or "0").replace(",", "."))
    clock = timedelta(hours=hour, minutes=minute, seconds=seconds)
    return day + clock + (zone if match["sign"] == "-" else -zone)


def _cells(column: pd.Series) -> list[str]:
    return [cell for cell in words(column).unique() if cell]


def _is_date(cell: str) -> bool:
    return any(_moment(cell, order) for order in DATE_ORDERS)


def is_moment(cell: str) -> bool:
    """Whether a cell of text is a date or a duration."""
    return bool(_DURATION.fullmatch(cell.lower())) or _is_date(cell.lower())


def holds_dates(column: pd.Series) -> bool:
    """Whether the column has dates, or text of which at least half is dates."""
    if column.dtype.kind in "Mmbiuf":
        return column.dtype.kind == "M"
    cells = _cells(column.dropna()[:200])
    return bool(cells) and 2 * sum(map(_is_date, cells)) >= len(cells)


def find_date_order(columns: Iterable[pd.Series]) -> DateOrder:
    """The one order of day, month and year under which these columns' dates all exist."""
    cells = [c for each in columns if each.dtype.kind != "M" for c in _cells(each) if _is_date(c)]
    readings = {order: [_moment(cell, order) for cell in cells] for order in DATE_ORDERS}
    possible = [order for order, moments in readings.items() if all(moments)]
    if not possible:
        day_first, month_first = (cells[readings[other].index(None)] for other in ("mdy", "dmy"))
        raise DataError(
            f"The dates {day_first!r} and {month_first!r} put day and month in different orders. "
            "Write all dates in one order, such as 2024-12-31."
        )
    for place, cell in enumerate(cells):
        if len({readings[order][place] for order in possible}) > 1:
            options = " or ".join(f"date_order={order!r}" for order in possible)
            raise DataError(
                f"The date {cell!r} is ambiguous, and no other date shows the order of day, month "
                f"and year. Settle it with {options} in wi.read_table or wi.life_data "
                f"(--date-order {possible[0]})."
            )
    return possible[0]


def as_dates(column: pd.Series, order: DateOrder, label: str, rows: Rows) -> pd.Series:
    """The column as datetimes without a zone, NaT where missing."""
    if column.dtype.kind == "M":
        return pd.to_datetime(column, utc=True).dt.tz_localize(None).astype("datetime64[us]")
    text = words(column)
    read = {cell: _moment(cell, order) for cell in text.unique()}
    moments = pd.Series(np.array([read[cell] for cell in text], "datetime64[us]"), column.index)
    bad = (moments.isna() & (text != "")).to_numpy()
    rows.refuse(bad, label, column, "that is not a date", "Write it like 2024-12-31.")
    return moments


def holds_durations(column: pd.Series) -> bool:
    """Whether the column has durations, or text of which at least half is like 36:15:00."""
    if column.dtype.kind in "Mmbiuf":
        return column.dtype.kind == "m"
    cells = _cells(column.dropna()[:200])
    timed = [cell for cell in cells if _DURATION.fullmatch(cell) or re.fullmatch(r"\d+:\d\d", cell)]
    return bool(cells) and 2 * len(timed) >= len(cells)


def as_days(column: pd.Series, label: str, rows: Rows) -> Array:
    """A column of durations in days, NaN where missing."""
    if column.dtype.kind != "m":
        text = words(column)
        bad = np.array([bool(cell) and not _DURATION.fullmatch(cell) for cell in text])
        remedy = "Write hours, minutes and seconds in full, as in 36:15:00."
        rows.refuse(bad, label, column, "that is not a clear duration", remedy)
        spelt = {c: c.upper() if c.startswith("p") else c.replace(",", "") for c in text.unique()}
        column = pd.to_timedelta(text.map(spelt).astype(object).where(text != "", None))
    return (column / pd.Timedelta(days=1)).to_numpy(dtype=float, na_value=np.nan)


def is_compact_date(values: Array) -> bool:
    """Whether all of these numbers could be dates such as 20241231."""
    seen = values[~np.isnan(values)]
    if not seen.size or not 19_200_000 < seen.min() <= seen.max() < 20_800_000:
        return False
    return bool(
        (np.isin(seen // 100 % 100, range(1, 13)) & np.isin(seen % 100, range(1, 32))).all()
    )


def with_dates(frame: pd.DataFrame, order: DateOrder | None) -> pd.DataFrame:
    """The table with its columns of dates read in this order; as it is, if none is given."""
    if order is None:
        return frame
    one_of("date order", order, DATE_ORDERS)
    dated = frame.copy()
    for place, (name, column) in enumerate(frame.items()):
        if holds_dates(column):
            dated.isetitem(place, as_dates(column, order, str(name), Rows(frame.index)))
    return dated
