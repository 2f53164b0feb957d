"""Numbers, tables and paragraphs, as text that fits an 80-column terminal."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..model.notes import Note

WIDTH = 79


@dataclass(frozen=True)
class Paragraph:
    text: str
    lead: str = ""


@dataclass(frozen=True)
class Fields:
    pairs: list[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: list[list[str]]
    left: set[int]  # the columns of words


class Report(str):
    """Text that a prompt shows without quotes. A notebook shows its parts as HTML."""

    parts: tuple[Paragraph | Fields | Table, ...]

    def __new__(cls, text: str, *parts: Paragraph | Fields | Table) -> "Report":
        report = super().__new__(cls, text)
        report.parts = parts or ((Paragraph(printable(text)),) if text else ())
        return report

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        from .html import notebook_html

        return notebook_html(self)


class ShownAsReport:
    """For a class whose `__repr__` gives a Report."""

    def _repr_html_(self) -> str:
        return blocks(self.__repr__())._repr_html_()


def number(value: Any, digits: int = 5) -> str:
    """At least `digits` significant digits; more where a reliability would round to 1."""
    if not isinstance(value, float | int) or isinstance(value, bool):
        return str(value)
    if math.isnan(value):
        return "-"
    if isinstance(value, int) or 10 ** (digits - 1) - 0.5 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    if 0.99 < value < 1:
        return f"{value:.{min(int(-math.log10(1 - value)) + 3, 16)}f}".rstrip("0")
    return f"{value:,.{digits}g}"


def about(value: float) -> str:
    """To three digits, for a figure that is only approximate."""
    return number(float(f"{value:.3g}") if value > 1 else float(value), 3)


def share(value: float, decimals: int = 3) -> str:
    return "-" if math.isnan(value) else f"{value:.{decimals}f}"


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def printable(text: Any) -> str:
    """Users' text without the control characters that would steer a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", str(text))


def paragraph(text: str, lead: str = "") -> Report:
    filled = textwrap.fill(
        printable(text),
        WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_on_hyphens=False,
    )
    return Report(filled, Paragraph(printable(text), lead.strip())) if text else Report("")


def fields(pairs: Iterable[tuple[str, str]]) -> Report:
    """Labelled lines, with the texts aligned."""
    lines = list(pairs)
    width = max(len(label) for label, _ in lines) + 2
    text = "\n".join(paragraph(text, f"{label}:".ljust(width)) for label, text in lines)
    return Report(text, Fields([(label, printable(text)) for label, text in lines]))


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], left: Iterable[int] = (0,)
) -> Report:
    """Columns are right-aligned, except those in `left`."""
    cells = [[printable(cell).replace("\n", " ") for cell in row] for row in (header, *rows)]
    part = Table(cells[0], cells[1:], set(left))
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width * bool(name) for name, width in zip(header, widths, strict=True)])
    align = [str.ljust if index in part.left else str.rjust for index in range(len(widths))]
    lines = (zip(align, row, widths, strict=True) for row in cells)
    padded = ("  ".join(pad(cell, w) for pad, cell, w in line).rstrip() for line in lines)
    return Report("\n".join(padded), part)


def frame_text(frame: Any, most_rows: int = 60) -> str:
    """A DataFrame as a table, without its middle rows if it is long."""
    shown = frame if len(frame) <= most_rows else frame.iloc[[*range(10), *range(-10, 0)]]
    rows = [[number(cell, 4) for cell in row] for row in shown.itertuples(index=False)]
    if len(shown) < len(frame):
        rows.insert(10, ["..."] * len(frame.columns))
    words = [index for index, kind in enumerate(frame.dtypes) if kind.kind not in "fiu"]
    return table([str(name) for name in frame.columns], rows, left=words)


class Footnotes:
    """Numbers each distinct note, so that a table stays narrow."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def mark(self, notes: Iterable[Note | str]) -> str:
        numbers = (self._numbers.setdefault(str(n), len(self._numbers) + 1) for n in notes if n)
        return ",".join(map(str, sorted(numbers)))

    def text(self) -> str:
        notes = self._numbers.items()
        return blocks(*(paragraph(sentence(n), f"{index:>2}  ") for n, index in notes), gap="\n")


def sentence(note: str) -> str:
    return f"{note[0].upper()}{note[1:].rstrip('.')}."


def blocks(*texts: str, gap: str = "\n\n") -> Report:
    reports = [each if isinstance(each, Report) else Report(each) for each in texts if each]
    return Report(gap.join(reports), *(part for each in reports for part in each.parts))
