"""Plain-text numbers, tables and paragraphs that fit an 80-column terminal."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

WIDTH = 79


class Report(str):
    """Text that a prompt or a notebook shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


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


def paragraph(text: str, lead: str = "") -> str:
    return textwrap.fill(
        printable(text),
        WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_on_hyphens=False,
    )


def fields(pairs: Iterable[tuple[str, str]]) -> str:
    """Labelled lines, with the texts aligned."""
    lines = list(pairs)
    width = max(len(label) for label, _ in lines) + 2
    return "\n".join(paragraph(text, f"{label}:".ljust(width)) for label, text in lines)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], left: Iterable[int] = (0,)) -> str:
    """Columns are right-aligned, except those in `left`."""
    cells = [[printable(cell).replace("\n", " ") for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width * bool(name) for name, width in zip(header, widths, strict=True)])
    align = [str.ljust if index in set(left) else str.rjust for index in range(len(widths))]
    lines = (zip(align, row, widths, strict=True) for row in cells)
    return "\n".join("  ".join(pad(cell, w) for pad, cell, w in line).rstrip() for line in lines)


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

    def mark(self, notes: Iterable[str]) -> str:
        numbers = (self._numbers.setdefault(n, len(self._numbers) + 1) for n in notes if n)
        return ",".join(map(str, numbers))

    def text(self) -> str:
        notes = self._numbers.items()
        return "\n".join(paragraph(sentence(note), f"{index:>2}  ") for note, index in notes)


def sentence(note: str) -> str:
    return f"{note[0].upper()}{note[1:].rstrip('.')}."


def blocks(*parts: str) -> Report:
    return Report("\n\n".join(part for part in parts if part))
