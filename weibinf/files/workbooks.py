"""A workbook's sheets as rows of cells.

The reader lays each sheet out in full, so a small file with one far cell can ask for more memory
than exists, which ends the process. Such sheets are found first, and kept from it.
"""

import io
import re
import zipfile
from dataclasses import dataclass
from typing import Any
from xml.parsers import expat

from ..model.errors import DataError
from . import decoding

MAX_SHEET_CELLS = 50_000_000
_ODS_CONTENT = "content.xml"
_EMPTY_SHEET = b"<worksheet><sheetData/></worksheet>"


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheets_of(content: bytes, wanted: str | None) -> tuple[dict[str, list[list[Any]]], list[str]]:
    """The rows of each sheet, or of the one `wanted`; and the names of oversized sheets."""
    from python_calamine import CalamineWorkbook

    try:
        content, oversized = _without_oversized(content) if content[:2] == b"PK" else (content, [])
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [name for name in book.sheet_names if name not in oversized]
        return {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in ([wanted] if wanted in names else names)
        }, oversized
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage shows in many ways, and a panic in Rust is no Exception
        raise DataError(
            f"The workbook cannot be read ({error}). Save it again as xlsx or CSV."
        ) from None


def _without_oversized(content: bytes) -> tuple[bytes, list[str]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > 2 * decoding.MAX_BYTES:
            raise DataError(
                f"The workbook unpacks to over the limit of {2 * decoding.MAX_BYTES >> 20} MiB. "
                "Save the table alone, or as CSV."
            )
        is_ods = _ODS_CONTENT in archive.namelist()
        changed, oversized = (_emptied_ods if is_ods else _emptied_xlsx)(archive)
        if not oversized:
            return content, []
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as smaller:
            for name in archive.namelist():
                smaller.writestr(name, changed.get(name) or archive.read(name))
    return copy.getvalue(), oversized


@dataclass
class _Extent:
    """Follows a sheet's cells, and keeps the furthest row and column that hold a value."""

    row: int = 0
    column: int = 0
    rows: int = 0
    columns: int = 0

    def mark(self) -> None:
        self.rows, self.columns = max(self.rows, self.row), max(self.columns, self.column)

    @property
    def oversized(self) -> bool:
        return self.rows * self.columns > MAX_SHEET_CELLS


def _parser(on_element: Any) -> Any:
    """Calls back with each element's name and attributes, both without their prefixes."""
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: on_element(
        tag.rpartition(":")[2], {key.rpartition(":")[2]: text for key, text in attributes.items()}
    )
    return parser


def _elements(xml: bytes, name: str) -> list[dict[str, str]]:
    found: list[dict[str, str]] = []
    _parser(lambda tag, attributes: tag == name and found.append(attributes)).Parse(xml, True)  # type: ignore[func-returns-value]
    return found


def _xlsx_extent(xml: bytes) -> _Extent:
    extent = _Extent()

    def follow(tag: str, attributes: dict[str, str]) -> None:
        if tag == "row":
            extent.row, extent.column = int(attributes.get("r", extent.row + 1)), 0
        elif tag == "c" and (place := re.fullmatch(r"([A-Za-z]+)(\d+)", attributes.get("r", ""))):
            digits = enumerate(reversed(place[1].upper()))
            extent.column = sum((ord(letter) - 64) * 26**power for power, letter in digits)
            extent.row = int(place[2])
        elif tag == "c":
            extent.column += 1
        elif tag in ("v", "is"):  # a cell that is only formatted has neither
            extent.mark()

    _parser(follow).Parse(xml, True)
    return extent


def _emptied_xlsx(archive: zipfile.ZipFile) -> tuple[dict[str, bytes], list[str]]:
    """Empty stand-ins for the oversized sheets' files, and those sheets' names."""
    sheets = (n for n in archive.namelist() if "worksheets/" in n and n.endswith(".xml"))
    large = [name for name in sheets if _xlsx_extent(archive.read(name)).oversized]
    if not large:
        return {}, []
    links = _elements(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")
    ids = [e["Id"] for e in links if any(name.endswith(e["Target"].lstrip("/")) for name in large)]
    names = [
        e["name"] for e in _elements(archive.read("xl/workbook.xml"), "sheet") if e["id"] in ids
    ]
    return dict.fromkeys(large, _EMPTY_SHEET), names or large


def _emptied_ods(archive: zipfile.ZipFile) -> tuple[dict[str, bytes], list[str]]:
    """The content without its oversized sheets, and those sheets' names."""
    xml = archive.read(_ODS_CONTENT)
    sheets: list[tuple[str, int, _Extent]] = []  # each one's name, first byte and extent
    cuts: list[tuple[str, int, int]] = []

    def follow(tag: str, attributes: dict[str, str]) -> None:
        if tag == "table":
            sheets.append((attributes.get("name", ""), parser.CurrentByteIndex, _Extent()))
        elif tag == "table-row":
            extent = sheets[-1][2]
            extent.row += int(attributes.get("number-rows-repeated", 1))
            extent.column = 0
        elif tag in ("table-cell", "covered-table-cell"):
            extent = sheets[-1][2]
            extent.column += int(attributes.get("number-columns-repeated", 1))
            if any("value" in key or key == "formula" for key in attributes):
                extent.mark()

    def close(tag: str) -> None:
        if tag.rpartition(":")[2] == "table" and (sheet := sheets.pop())[2].oversized:
            cuts.append((sheet[0], sheet[1], xml.index(b">", parser.CurrentByteIndex) + 1))

    parser = _parser(follow)
    parser.EndElementHandler = close
    parser.Parse(xml, True)
    for _, start, end in reversed(cuts):
        xml = xml[:start] + xml[end:]
    return {_ODS_CONTENT: xml}, [name for name, _, _ in cuts]
