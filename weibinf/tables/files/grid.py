"""Finds the table in a file: its delimiter, its header below any title, and its rows."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ...model.errors import DataError
from .dates import is_moment
from .headers import TIME_UNITS, has_role, is_familiar
from .sheet_scans import address
from .tables import MISSING_WORDS, OPEN_ENDS

Line = tuple[int, list[Any]]  # its number in the file, and its cells
_DELIMITERS = ("\t", ";", ",", "|", " ")
_FENCES = ("```", "~~~")
_NUMBER = re.compile(r"([<>≤≥]=?\s*)?[-+−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?\s*\+?")
_UNIT = re.compile(
    rf"[(\[].*[)\]]|(in )?({TIME_UNITS}|s|d|y|a|ms|min|mo|wk|yr|mi|m|hours|hrs|days?|cycles?|cyc|"
    r"std|[km]?v|[km]?a|k?n|nm|[km]?pa|bar|psi|k?hz|rpm|°.?|deg ?[cf]|k|kg|g|mm|%( ?rh)?|pcs|units|"
    r"f/s|s/f|0/1|1/0|y/n|yes/no|date|[ymd]{2,4}([-/.][ymd]{2,4}){2}|h+:mm(:ss)?)\.?"
)
_SAMPLE = 300  # lines


@dataclass
class Grid:
    names: list[str]
    lines: list[Line]
    skipped: int  # filled lines above the header
    units: dict[str, str]  # by name, from a line under the header
    has_header: bool = True


def filled(rows: Iterator[Line]) -> Iterator[Line]:
    """The rows that hold something, trimmed, and without empty cells at their ends."""
    for number, row in rows:
        cells = [cell.strip() if type(cell) is str else cell for cell in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield number, cells


def split_text(text: str, delimiter: str) -> Iterator[Line]:
    source = io.StringIO(text, newline=None)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    try:
        start = 1
        for row in reader:
            if reader.line_num > start and any("\n" in c and delimiter in c for c in row):
                _refuse_swallowed_rows(row, start, delimiter)
            yield start, row
            start = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"Line {start} cannot be split ({error}). Check its quotes.") from None


def _refuse_swallowed_rows(row: list[str], line: int, delimiter: str) -> None:
    """A quote that is never closed takes the following rows into one cell."""
    for cell in row:
        for later in cell.split("\n")[1:]:
            if delimiter in later and any(map(is_number_cell, later.split(delimiter))):
                raise DataError(f"A quote opened in line {line} takes in later rows. Close it.")


def is_number_cell(cell: Any) -> bool:
    return (
        bool(_NUMBER.fullmatch(cell.strip()))
        if isinstance(cell, str)
        else type(cell) in (int, float)
    )


def is_value_cell(cell: Any) -> bool:
    """A number, a date or a duration."""
    if isinstance(cell, str):
        return is_number_cell(cell) or is_moment(cell)
    return not isinstance(cell, bool)


def _gives_units(lines: list[Line], position: int) -> bool:
    """Whether the line holds nothing but units, under a line of names."""
    if not 0 < position < len(lines) - 1:
        return False
    above, cells = lines[position - 1][1], lines[position][1]
    units = [cell for cell in cells if not _is_blank(cell)]
    if not all(isinstance(c, str) and _UNIT.fullmatch(c.lower()) for c in units):
        return False
    below = lines[position + 1][1]
    # A unit stands over a value, which tells it from a row with only a status, such as S.
    over_values = any(c != "" and is_value_cell(v) for c, v in zip(cells, below, strict=False))
    marks_only = not units and set(cells) <= {"", "-", "–", "—"}
    named = len(above) >= max(len(cells), len(below))
    named &= marks_only or bool(units and (len(above) > 1 or units[0][0] in "(["))
    return over_values and named and not any(map(is_value_cell, above))


def _header_position(lines: list[Line]) -> int | None:
    """The widest line without values above the first line that looks like data."""
    lower = [cells for _, cells in lines[len(lines) // 2 :]]
    numeric = [
        column
        for column in range(max(map(len, lower), default=0))
        if (seen := [c[column] for c in lower if column < len(c) and not _is_blank(c[column])])
        and 2 * sum(map(is_value_cell, seen)) >= len(seen)
    ]
    candidates: list[tuple[int, int, int]] = []
    for position, (_, cells) in enumerate(lines):
        present = [cells[k] for k in numeric if k < len(cells) and not _is_blank(cells[k])]
        numbers = sum(map(is_value_cell, present))
        if numbers and numbers == len(present) and candidates and _follows_header(lines, position):
            break
        # A Nevada chart has a name for its shipments, and then dates or numbers for names.
        shipments = any(isinstance(c, str) and has_role(c, "shipped", "count") for c in present)
        shipments |= not position and _names_periods(present)
        if (not numbers or shipments) and not _gives_units(lines, position):
            named = [cell for cell in cells if cell != ""]
            candidates.append(
                (len(named), sum(map(is_familiar, named)), position if numeric else -position)
            )
    return abs(max(candidates)[2]) if candidates else None


def _names_periods(cells: list[Any]) -> bool:
    """Whether a word stands over one column of numbers, and dates over several."""
    dates = [c for c in cells if is_value_cell(c) and not is_number_cell(c)]
    return len(dates) > 1 and not all(map(is_value_cell, cells))


def _stands_among_data(lines: list[Line], header: int) -> bool:
    """Whether the line without values is a bad row, and no header."""
    width = len(lines[header][1])
    rows = [cells for _, cells in lines[:header] if len(cells) >= width]
    like_data = sum(is_number_cell(cells[0]) for cells in rows)
    return like_data > 3 or (
        0 < like_data == header and not any(map(is_familiar, lines[header][1]))
    )


def _follows_header(lines: list[Line], position: int) -> bool:
    """A line such as a date under a title holds a number too, but is narrower than the table."""
    widths = sorted(len(cells) for _, cells in lines[position:])
    return max(len(cells) for _, cells in lines[:position]) >= widths[len(widths) // 2]


def _is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in (*MISSING_WORDS, *OPEN_ENDS)


def find_delimiter(text: str, decimal: str | None) -> str:
    if declared := re.match(r'"?sep=(.)"?\s*[\r\n]', text):  # Excel's own hint
        return declared[1]
    scores: dict[str, float] = {}
    failure = None
    for delimiter in _DELIMITERS:
        try:
            lines = list(islice(filled(split_text(text[:500_000], delimiter)), _SAMPLE))
        except DataError as error:
            failure = error
            continue
        header = _header_position(lines)
        if header is None and lines and delimiter != decimal:
            widths = {len(cells) for _, cells in lines}
            if max(widths) > 1 and _splits_evenly(text, delimiter, lines):
                scores[delimiter] = 0.1 * (delimiter != " ") + 0.1
        elif header is not None and len(lines[header][1]) > 1:
            body = [cells for _, cells in lines[header + 1 :]]
            fitting = sum(
                1 < len(c) <= len(lines[header][1]) and any(map(is_value_cell, c)) for c in body
            )
            if delimiter != " " or all(len(cells) == len(lines[header][1]) for cells in body):
                scores[delimiter] = fitting + (delimiter != " ") * (0.5 + len(body) * (fitting > 0))
    if failure and not scores:
        raise failure
    # With one column, commas can only be part of its numbers.
    return max(scores, key=scores.__getitem__) if scores else "\x1f"


def _splits_evenly(text: str, delimiter: str, lines: list[Line]) -> bool:
    """Without a header, a delimiter has to stand in every line, and a space equally often."""
    if delimiter == " ":
        return len({len(cells) for _, cells in lines}) == 1
    return all(delimiter in line for line in text[:500_000].splitlines()[:_SAMPLE] if line.strip())


def _refuse_markdown(body: list[Line]) -> None:
    for number, cells in (*body[:1], *body[-_SAMPLE:]):
        texts = [cell for cell in cells if isinstance(cell, str) and cell]
        if len(cells) == len(texts) == 1 and texts[0].startswith(_FENCES):
            raise DataError(
                f"Line {number} is a Markdown fence ({texts[0][:3]}), and no part of the table. "
                "Delete the fences, and any text outside them."
            )
        if (
            len(texts) > 1
            and cells[0] == ""
            and all(re.fullmatch(r":?---+:?|:-+:?|-+:", cell) for cell in texts)
        ):
            raise DataError(f"Line {number} is the rule of a Markdown table. Delete that line.")


def _refuse_extra_cells(line: Line, header: Line, in_workbook: bool) -> None:
    (number, cells), width = line, len(header[1])
    if in_workbook:
        raise DataError(
            f"The cell {address(number, len(cells))} lies outside the table, whose header ends at "
            f"{address(header[0], width)}. Delete that stray cell, or name its column."
        )
    raise DataError(
        f"Line {number} has {len(cells)} cells, but the header in line {header[0]} names {width}. "
        "Name every column, and put quotes around a number that holds the delimiter, or name the "
        "delimiter with sep= (--sep)."
    )


def grid_of(lines: list[Line], in_workbook: bool) -> Grid:
    if not lines:
        raise DataError("The file is empty. It needs a header line and a row for each unit.")
    header = _header_position(lines[:_SAMPLE])
    if header is None or _stands_among_data(lines, header):
        _refuse_markdown(lines)
        width = max(len(cells) for _, cells in lines)
        used = {place for _, cells in lines for place, cell in enumerate(cells) if cell != ""}
        names = [f"V{place + 1}" if place in used else "" for place in range(width)]
        return Grid(names, lines, 0, {}, has_header=False)
    names, body = [" ".join(str(cell).split()) for cell in lines[header][1]], lines[header + 1 :]
    _refuse_markdown(body)
    for line in body:
        if len(line[1]) > len(names):
            _refuse_extra_cells(line, lines[header], in_workbook)
    if repeated := [name for name in names if name and names.count(name) > 1]:
        raise DataError(f"Several columns are named {repeated[0]!r}. Rename them.")
    if not _gives_units(lines, header + 1):
        return Grid(names, body, header, {})
    pairs = zip(names, body[0][1], strict=False)
    units = {name: unit.strip("()[]") for name, unit in pairs if unit}
    return Grid(names, body[1:], header, units)
