"""Turns a file's columns of text into numbers, whichever way their separators run."""

import re
from collections import Counter
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from ..model.errors import DataError, warn
from .status import is_status_word
from .tables import MISSING_WORDS, OPEN_ENDS

WORKBOOK = ""  # in place of a delimiter


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = (
        rf"\d+|[1-9]\d{{0,2}}(?:[{group}\s'’]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    )
    return re.compile(
        rf"[-+−]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?\s*\+?"
    )


_NUMBERS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Column:
    """A column's distinct cells, and what they say about the decimal mark."""

    def __init__(self, name: str, cells: list[Any], lines: list[int]) -> None:
        self.name, self.cells, self.lines = name, cells, lines
        texts = [
            c for c in dict.fromkeys(cells) if isinstance(c, str) and c.lower() not in MISSING_WORDS
        ]
        self.texts = texts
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
        self.native = {type(cell) for cell in cells} - {str}  # a workbook's typed cells
        worded = len(set(texts) - set(OPEN_ENDS))
        self.numeric = bool(self.native & {int, float}) or (
            2 * readable >= worded and not self.native
        )

    @property
    def has_blank_text(self) -> bool:
        """Whether it is text, or wholly empty, and no cell of it says NA."""
        missing = {c for c in self.cells if isinstance(c, str) and c.lower() in MISSING_WORDS}
        return missing == {""} and not self.native and not (self.numeric and self.texts)

    def place(self, cell: str) -> str:
        return f"{cell!r} in column {self.name!r}, line {self.lines[self.cells.index(cell)]}"

    def decimal_mark(self, elsewhere: set[str], delimiter: str) -> str:
        if len(self.proofs) == 2:
            raise DataError(
                f"{self.place(self.proofs['.'])} has a decimal point, but "
                f"{self.place(self.proofs[','])} a decimal comma. Use one of them throughout."
            )
        proven = set(self.proofs) or elsewhere
        if len(proven) == 1:
            return next(iter(proven))
        for separator, cell in self.doubtful.items():
            message = (
                f"The number {self.place(cell)} is ambiguous: {separator!r} may mark decimals or "
                "thousands. Settle it with decimal='.' or decimal=',' (--decimal)."
            )
            if delimiter in (";", "\t", WORKBOOK) or (separator == "," and delimiter != ","):
                raise DataError(message)
            if separator == ",":
                warn(f"{message} As commas also separate the cells, it was read as thousands.")
        return "."

    def values(self, decimal: str) -> pd.Series:
        if not self.numeric:
            return self._moments() if self.native - {bool} else self._words()
        read = {cell: _number(cell, decimal) for cell in self.texts}
        values = [read.get(cell) if isinstance(cell, str) else cell for cell in self.cells]
        if any(value is not None and type(value) not in (int, float) for value in values):
            return pd.Series([None if value is None else str(value) for value in values])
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
        cells = [str(cell) for cell in self.cells]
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


def _duration(clock: time) -> timedelta:
    """A spreadsheet shows a duration under 24 hours as a time of day."""
    return datetime.combine(date.min, clock) - datetime.min


def _number(cell: str, decimal: str) -> float | str:
    """A float; for 340+ or a cell that is no number, text for Surv() to read or to refuse."""
    if cell.lower().lstrip("+-") in ("inf", "infinity"):
        return float(cell)
    if not _NUMBERS[decimal].fullmatch(cell):
        # Behind a ? it cannot pass for a number under the other mark later on.
        return f"{cell}?" if _NUMBERS["."].fullmatch(cell) else cell
    plain = re.sub(r"[\s'’]", "", cell).replace("." if decimal == "," else ",", "")
    plain = plain.replace(",", ".").replace("−", "-")
    return plain if plain.endswith("+") else float(plain)


def typed(columns: list[Column], decimal: str | None, delimiter: str) -> dict[str, pd.Series]:
    proven = {mark for column in columns if column.numeric for mark in column.proofs}
    return {
        column.name: column.values(
            decimal or (column.decimal_mark(proven, delimiter) if column.numeric else ".")
        )
        for column in columns
    }
