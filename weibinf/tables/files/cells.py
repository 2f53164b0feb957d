"""Turns a file's columns of text into numbers, whichever way their separators run."""

import re
from collections import Counter
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from ...model.errors import warn
from .headers import has_role, is_familiar
from .status import is_status_word
from .tables import MISSING_WORDS, OPEN_ENDS, is_padded

WORKBOOK = ""  # in place of a delimiter
_EXACT_DIGITS = 15  # that a float holds
_PLACES_NAMED = 5


class ErrorCell(str):
    """A workbook's cell without a value, such as #REF!. Its text says so, and where it stands."""


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = (
        rf"\d+|[1-9]\d{{0,2}}(?:[{group}\s'’]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    )
    return re.compile(
        rf"(?:[<>≤≥]=?\s*)?[-+−]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)"
        r"(?:[eE][-+]?\d+)?\s*\+?"
    )


_NUMBERS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Column:
    """A column's distinct cells, and what they say about the decimal mark."""

    def __init__(self, name: str, cells: list[Any], lines: list[int]) -> None:
        self.name, self.cells, self.lines = name, cells, lines
        texts = [
            c for c in dict.fromkeys(cells) if isinstance(c, str) and c.lower() not in MISSING_WORDS
        ]
        self.errors = [cell for cell in texts if isinstance(cell, ErrorCell)]
        self.texts, texts = texts, [cell for cell in texts if not isinstance(cell, ErrorCell)]
        self.unreadable: list[str] = []  # a cell, and why the column cannot be used
        self.guess = ""  # what was assumed of its numbers
        self.proofs: dict[str, str] = {}  # a cell that only this mark can read
        self.doubtful: dict[str, str] = {}  # by the one separator that it holds
        readable = 0
        for cell in texts:
            marks = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(cell)]
            readable += bool(marks)
            if len(marks) == 1:
                self.proofs.setdefault(marks[0], cell)
            elif marks and ("," in cell or "." in cell):
                self.doubtful.setdefault("," if "," in cell else ".", cell)
        self.native = {type(cell) for cell in cells} - {str, ErrorCell}  # a workbook's typed cells
        worded = len(set(texts) - set(OPEN_ENDS))
        self.numeric = bool(self.native & {int, float}) or (
            2 * readable >= worded and not self.native
        )
        self.numeric &= not _are_codes(name, texts)

    @property
    def has_blank_text(self) -> bool:
        """Whether it is text, or wholly empty, and no cell of it says NA."""
        missing = {c for c in self.cells if isinstance(c, str) and c.lower() in MISSING_WORDS}
        return missing == {""} and not self.native and not (self.numeric and self.texts)

    def place(self, cell: str) -> str:
        return f"{cell!r} in column {self.name!r}, line {self.lines[self.cells.index(cell)]}"

    def read(self, decimal: str | None, elsewhere: set[str], delimiter: str) -> pd.Series:
        """Cells that cannot be read stay text, as they do no harm in a column that is not used."""
        if self.errors:
            more = len(self.errors) - _PLACES_NAMED
            self.unreadable = [
                str(self.errors[0]),
                f"The column {self.name!r} has cells without a value: "
                f"{', '.join(self.errors[:_PLACES_NAMED])}{f', and {more} more' * (more > 0)}. "
                "Such a cell is no blank. Open the workbook in a spreadsheet program, recalculate "
                "it (Ctrl+Shift+F9) in automatic mode, mend any error, and save it again.",
            ]
        if not self.numeric:
            return self._moments() if self.native - {bool, int, float} else self._words()
        decimal = decimal or self._decimal_mark(elsewhere, delimiter)
        return self._numbers(decimal) if decimal else self._words()

    def _decimal_mark(self, elsewhere: set[str], delimiter: str) -> str | None:
        if len(self.proofs) == 2:
            self.unreadable = [
                self.proofs[","],
                f"{self.place(self.proofs['.'])} has a decimal point, but "
                f"{self.place(self.proofs[','])} a decimal comma. Use one of them throughout.",
            ]
            return None
        proven = set(self.proofs) or elsewhere
        if len(proven) == 1:
            return next(iter(proven))
        for separator, cell in self.doubtful.items():
            message = (
                f"The number {self.place(cell)} is ambiguous: {separator!r} may mark decimals or "
                "thousands. Settle it with decimal='.' or decimal=',' (--decimal)."
            )
            if delimiter in (";", "\t", WORKBOOK) or (separator == "," and delimiter != ","):
                self.unreadable = [cell, message]
                return None
            if separator == ",":
                # Numbers that are written to three decimals all have the comma.
                if all("," in each for each in self.texts if each[-1:].isdigit()):
                    self.guess = f"the comma of {self.place(cell)} was taken to mark thousands"
                warn(f"{message} As commas also separate the cells, it was read as thousands.")
        return "."

    def _numbers(self, decimal: str) -> pd.Series:
        read = {cell: _number(cell, decimal) for cell in self.texts}
        values = [read.get(cell) if isinstance(cell, str) else cell for cell in self.cells]
        if any(value is not None and type(value) not in (int, float) for value in values):
            return pd.Series(list(map(_as_written, self.cells, values)))
        numbers = np.array(values, dtype=float)
        whole = (np.abs(numbers) < 2**53).all() and not (numbers % 1).any()
        return pd.Series(numbers.astype(np.int64) if whole else numbers)

    def _moments(self) -> pd.Series:
        """A workbook's dates or durations. Beside cells of text they become text too."""
        cells = [_duration(c) if isinstance(c, time) else c for c in self.cells]
        cells = [None if isinstance(c, str) and c not in self.texts else c for c in cells]
        for kind, dtype in ((date, "datetime64[us]"), (timedelta, "timedelta64[us]")):
            if all(cell is None or isinstance(cell, kind) for cell in cells):
                return pd.Series(np.array(cells, dtype=dtype))
        return pd.Series([None if cell is None else str(cell) for cell in cells])

    def _words(self) -> pd.Series:
        spellings: dict[str, str] = {}
        cells = [_as_written(cell, cell) or "" for cell in self.cells]
        for cell, _ in Counter(cells).most_common():
            if cell.lower() not in MISSING_WORDS:
                spellings.setdefault(cell.casefold(), cell)
        variants = [cell for cell in self.texts if spellings[cell.casefold()] != cell]
        if variants and not all(map(is_status_word, spellings)):
            same = spellings[variants[0].casefold()]
            warn(
                f"{self.place(variants[0])} was read as {same!r}, from which only its case differs."
            )
        if set(spellings) <= {"true", "false"}:
            spellings = {word: word == "true" for word in spellings}  # type: ignore[misc]
        return pd.Series([spellings.get(cell.casefold()) for cell in cells])


def _are_codes(name: str, texts: list[str]) -> bool:
    """Whether these cells would lose their meaning as numbers, as 007 and 1E5 do as labels."""
    if is_familiar(name) or has_role(name, "stress", "start", "end", "date"):
        return False
    if any(is_padded(cell) or (cell.isdecimal() and len(cell) > _EXACT_DIGITS) for cell in texts):
        return not any("." in cell or "," in cell for cell in texts)
    if not has_role(name, "identifier", "mode", "code"):
        return False
    numbers = {float(cell) for cell in texts if re.fullmatch(r"\d+\.\d+", cell)}
    same_number = len(numbers) < sum(bool(re.fullmatch(r"\d+\.\d+", cell)) for cell in texts)
    return same_number or any(re.fullmatch(r"\d+[eE]\d+", cell) for cell in texts)


def _as_written(cell: Any, value: Any) -> str | None:
    """In a column that stays text, so that the code 1 beside 3A does not become 1.0."""
    if type(value) is not float:
        return None if value is None else str(value)
    is_plain = isinstance(cell, str) and re.fullmatch(r"\d+(\.\d+|[eE]\d+)?", cell)
    return cell if is_plain and float(cell) == value else repr(value).removesuffix(".0")


def _duration(clock: time) -> timedelta:
    """A spreadsheet shows a duration under 24 hours as a time of day."""
    return datetime.combine(date.min, clock) - datetime.min


def _number(cell: str, decimal: str) -> float | str:
    """A float; for 340+, >340 or a cell that is no number, text for Surv() to read or to refuse."""
    if cell.lower().lstrip("+-") in ("inf", "infinity"):
        return float(cell)
    if not _NUMBERS[decimal].fullmatch(cell):
        # Behind a ? it cannot pass for a number under the other mark later on.
        return f"{cell}?" if _NUMBERS["."].fullmatch(cell) else cell
    plain = re.sub(r"[\s'’]", "", cell).replace("." if decimal == "," else ",", "")
    plain = plain.replace(",", ".").replace("−", "-")
    return plain if plain.endswith("+") or plain[0] in "<>≤≥" else float(plain)


def typed(columns: list[Column], decimal: str | None, delimiter: str) -> dict[str, pd.Series]:
    sound = [each for each in columns if each.numeric and len(each.proofs) == 1]
    proven = {mark for column in sound for mark in column.proofs}
    return {column.name: column.read(decimal, proven, delimiter) for column in columns}
