"""read_table(): a DataFrame from a file as people save it."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal

import pandas as pd

from ...model.errors import DataError, counted, one_of, unknown, warn
from .cells import WORKBOOK, Column, typed
from .dates import DateOrder, with_dates
from .decoding import MAX_BYTES, decode
from .grid import Line, filled, find_delimiter, grid_of, is_number_cell, is_value_cell, split_text
from .headers import has_role
from .tables import BLANK_TEXT, FROM_FILE, GUESSED, UNREADABLE
from .workbooks import is_workbook, sheets_of


@dataclass
class Table:
    frame: pd.DataFrame
    lines: list[int]  # of each row, in the file

    @property
    def by_line(self) -> pd.DataFrame:
        """So that an error names the file's line."""
        return self.frame.set_axis(pd.Index(self.lines, name="line"))


def read_table(
    path: str | PathLike[str],
    *,
    sep: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    date_order: DateOrder | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV or workbook (xlsx, xls, ods), as people save them.

    Each option is detected. Where the file is ambiguous, the error names the option that settles
    it. A title above the header and a line of units below it are skipped. Without a header, the
    columns are named V1, V2 and so on. Codes such as 007 keep their text. Nothing is ever
    evaluated.

    Parameters
    ----------
    path : str or path-like
        The file.
    sep : str, optional
        The delimiter.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        Such as "cp1250".
    sheet : str, optional
        The name of a workbook's sheet.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order in dates such as 01/02/2024. If given, columns of dates become datetimes.

    Returns
    -------
    pandas.DataFrame
        A formula finds its columns in any letter case.

    Examples
    --------
    >>> read_table("test.xlsx", sheet="Rig 2")  # doctest: +SKIP
    """
    table = read_file(path, sep=sep, decimal=decimal, encoding=encoding, sheet=sheet)
    for _, message in table.frame.attrs[UNREADABLE].values():
        warn(f"{message} Until then the column is text, and a formula cannot use it.")
    return with_dates(table.by_line, date_order).reset_index(drop=True)


def read_file(
    path: Any,
    *,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    if decimal is not None:
        one_of("decimal mark", decimal, (".", ","))
    sep = "\t" if sep in ("\\t", "tab") else sep
    if sep is not None and (not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n'):
        raise DataError(f"sep must be one character, such as ';' or a tab, not {sep!r}.")
    content = _content(path)
    if is_workbook(content):
        _warn_of_idle("a workbook", sep=sep, encoding=encoding)
        sep, lines = WORKBOOK, _sheet(content, sheet)
    else:
        _warn_of_idle("a text file", sheet=sheet)
        text = decode(content, encoding)
        sep = sep or find_delimiter(text, decimal)
        lines = list(filled(split_text(text, sep)))
    grid = grid_of(lines, in_workbook=sep == WORKBOOK)
    numbers, columns = [number for number, _ in grid.lines], []
    for place, name in enumerate(grid.names):
        cells = [row[place] if place < len(row) else "" for _, row in grid.lines]
        if name or any(cell != "" for cell in cells):
            columns.append(Column(name or f"column {place + 1}", cells, numbers))
    frame = pd.DataFrame(typed(columns, decimal, sep))
    _require_times(columns)
    notes = []
    if not grid.has_header:
        notes.append(f"the file has no header, so its columns were named {', '.join(frame)}")
        if sep == "," and len(columns) == 2 and all(each.numeric for each in columns):
            notes.append("if its commas mark decimals, give decimal=',' (--decimal ,)")
    if grid.skipped:
        notes.append(f"{counted(grid.skipped, 'line')} above the file's header skipped")
    if grid.units:
        units = ", ".join(f"{name} in {unit}" for name, unit in grid.units.items())
        notes.append(f"the line under the header gives units: {units}")
    frame.attrs[FROM_FILE] = notes
    frame.attrs[BLANK_TEXT] = [each.name for each in columns if each.has_blank_text]
    frame.attrs[UNREADABLE] = {each.name: each.unreadable for each in columns if each.unreadable}
    frame.attrs[GUESSED] = {each.name: each.guess for each in columns if each.guess}
    return Table(frame, numbers)


def _warn_of_idle(kind: str, **options: str | None) -> None:
    for name, value in options.items():
        if value is not None:
            warn(f"--{name} has no effect on {kind}, and neither has {name}=.")


def _require_times(columns: list[Column]) -> None:
    """A column that cannot be read is an error once it is used, or now if it must be the time."""
    numeric = [each for each in columns if each.numeric and each.texts]
    times = [each for each in columns if has_role(each.name, "time")] or numeric
    if times and all(each.unreadable and not each.errors for each in times):
        raise DataError(times[0].unreadable[1])


def _content(path: Any) -> bytes:
    if not isinstance(path, str | PathLike):
        raise DataError(f"read_table takes the path of a file, not {type(path).__name__}.")
    try:
        with open(path, "rb") as file:
            too_large = file.seekable() and file.seek(0, 2) > MAX_BYTES
            if file.seekable():
                file.seek(0)
            content = b"" if too_large else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise DataError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    if too_large or len(content) > MAX_BYTES:
        raise DataError(
            f"{path} is over the limit of {MAX_BYTES >> 20} MiB. Read it with pandas or Polars, "
            "and pass the table."
        )
    return content


def _sheet(content: bytes, name: str | None) -> list[Line]:
    read, oversized = sheets_of(content, name)
    sheets = {key: list(filled(enumerate(rows, 1))) for key, rows in read.items()}
    too_large = {key: f"The sheet {key!r} {reason}." for key, reason in oversized.items()}
    if name in too_large:
        raise DataError(f"{too_large[name]} Delete them.")
    if name is not None:
        if name not in sheets:
            raise unknown("sheet", name, [*sheets, *oversized])
        return sheets[name]
    with_values = [
        key
        for key, lines in sheets.items()
        if any(is_value_cell(c) for _, row in lines for c in row)
    ]
    # A cover sheet often holds a date, so sheets with numbers go first.
    with_values = [
        key for key in with_values if any(is_number_cell(c) for _, row in sheets[key] for c in row)
    ] or with_values
    if len(with_values) > 1:
        raise DataError(
            f"The sheets {', '.join(map(repr, with_values))} all hold numbers or dates. Choose one "
            "with sheet= (--sheet)."
        )
    if too_large:  # it may be the sheet that is meant
        other = "".join(f", or choose {key!r} with sheet= (--sheet)" for key in with_values)
        raise DataError(f"{next(iter(too_large.values()))} Delete them{other}.")
    return sheets[with_values[0]] if with_values else []
