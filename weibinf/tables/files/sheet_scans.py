"""What Calamine does not tell of a sheet: how far it reaches, and which cells hold errors."""

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

MAX_SHEET_CELLS = 50_000_000
ODS_CONTENT = "content.xml"
_SMALL_SHEET = 1_000_000  # cells, which take no time to lay out
_SPARSEST = 100  # cells of a larger sheet for each that holds a value
_MOST_REPEATS = 1000  # of an error in an ods file, that are marked
_NOT_COMPUTED = "a formula that was never computed"


@dataclass
class Scan:
    """Follows a sheet's cells. Rows and columns count from 1."""

    row: int = 0
    column: int = 0
    rows: int = 0
    columns: int = 0
    filled: int = 0
    furthest: tuple[int, int] = (0, 0)
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    part: str = ""  # the archive's member that holds it
    span: tuple[int, int] = (0, 0)  # its bytes there, in an ods file

    def mark(self, cells: int = 1) -> None:
        self.rows, self.columns = max(self.rows, self.row), max(self.columns, self.column)
        self.filled += cells
        if self.row * self.column > self.furthest[0] * self.furthest[1]:
            self.furthest = self.row, self.column

    @property
    def oversized(self) -> str:
        """Why the sheet is not read, if so."""
        limit = min(MAX_SHEET_CELLS, max(_SMALL_SHEET, _SPARSEST * self.filled))
        if self.rows * self.columns <= limit:
            return ""
        return (
            f"spans over the limit of {limit:,} cells, because of stray cells far from its table, "
            f"such as {address(*self.furthest)}"
        )


def address(row: int, column: int) -> str:
    letters = ""
    while column:
        column, place = divmod(column - 1, 26)
        letters = chr(ord("A") + place) + letters
    return f"{letters}{row}"


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _parser(on_element: Callable[[str, dict[str, str]], Any]) -> Any:
    """Calls back with each element's name and attributes, both without their prefixes."""
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: on_element(
        _local(tag), {_local(key): text for key, text in attributes.items()}
    )
    return parser


def _elements(xml: bytes, name: str) -> list[dict[str, str]]:
    elements: list[tuple[str, dict[str, str]]] = []
    _parser(lambda *element: elements.append(element)).Parse(xml, True)
    return [attributes for tag, attributes in elements if tag == name]


def scan_xlsx(archive: zipfile.ZipFile) -> dict[str, Scan]:
    parts = [n for n in archive.namelist() if "worksheets/" in n and n.endswith(".xml")]
    if not parts:
        return {}
    links = _elements(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")
    targets = {each["Id"]: each["Target"].lstrip("/") for each in links}
    workbook = archive.read("xl/workbook.xml")
    awaits_computing = any(
        settings.get("fullCalcOnLoad") in ("1", "true") or settings.get("calcMode") == "manual"
        for settings in _elements(workbook, "calcPr")
    )
    return {
        sheet["name"]: _scan_worksheet(part, archive.read(part), awaits_computing)
        for sheet in _elements(workbook, "sheet")
        for part in parts
        if part.endswith(targets[sheet["id"]])
    }


def _scan_worksheet(part: str, xml: bytes, awaits_computing: bool) -> Scan:
    scan, kind, inside = Scan(part=part), "", ""
    formulas: dict[tuple[int, int], str | None] = {}  # with the value stored for each

    def follow(tag: str, attributes: dict[str, str]) -> None:
        nonlocal kind, inside
        inside = tag
        if tag == "row":
            scan.row, scan.column = int(attributes.get("r", scan.row + 1)), 0
        elif tag == "c":
            kind, scan.column = attributes.get("t", "n"), scan.column + 1
            if place := re.fullmatch(r"([A-Za-z]+)(\d+)", attributes.get("r", "")):
                digits = enumerate(reversed(place[1].upper()))
                scan.column = sum((ord(letter) - 64) * 26**power for power, letter in digits)
                scan.row = int(place[2])
            if kind == "e":
                scan.errors[scan.row, scan.column] = "an error"
        elif tag in ("v", "is"):  # a cell that is only formatted has neither
            scan.mark()
            if kind in ("str", "inlineStr") and (scan.row, scan.column) in formulas:
                formulas[scan.row, scan.column] = ""  # only text can have an empty value
        elif tag == "f" and kind not in ("", "e"):
            formulas[scan.row, scan.column] = None
        elif tag == "extLst":  # whose formulas belong to no cell
            kind = ""

    def read_value(text: str) -> None:
        if inside == "v" and text.strip():
            if kind == "e":
                scan.errors[scan.row, scan.column] = text
            elif (scan.row, scan.column) in formulas:
                formulas[scan.row, scan.column] = text

    parser = _parser(follow)
    parser.buffer_text, parser.CharacterDataHandler = True, read_value
    parser.Parse(xml, True)
    scan.errors |= dict.fromkeys(_never_computed(formulas, awaits_computing), _NOT_COMPUTED)
    return scan


def _never_computed(
    formulas: dict[tuple[int, int], str | None], awaits_computing: bool
) -> list[tuple[int, int]]:
    """A program that cannot compute a formula stores no value for it, or else 0 or empty text,
    and then asks to have the workbook computed. Another value shows that a column was computed."""
    placeholders = (None, "", "0") if awaits_computing else (None,)
    computed = {column for (_, column), value in formulas.items() if value not in placeholders}
    return [
        (row, column)
        for (row, column), value in formulas.items()
        if value is None or column not in computed
    ]


def scan_ods(archive: zipfile.ZipFile) -> dict[str, Scan]:
    xml = archive.read(ODS_CONTENT)
    scans: dict[str, Scan] = {}
    open_tables: list[Scan] = []
    height = 1

    def follow(tag: str, attributes: dict[str, str]) -> None:
        nonlocal height
        if tag == "table":
            open_tables.append(Scan(part=ODS_CONTENT, span=(parser.CurrentByteIndex, 0)))
            scans[attributes.get("name", "")] = open_tables[-1]
        elif tag == "table-row":
            height = int(attributes.get("number-rows-repeated", 1))
            open_tables[-1].row += height
            open_tables[-1].column = 0
        elif tag in ("table-cell", "covered-table-cell"):
            scan, width = open_tables[-1], int(attributes.get("number-columns-repeated", 1))
            scan.column += width
            if any("value" in key or key == "formula" for key in attributes):
                scan.mark(width * height)
            # LibreOffice adds a second value-type, in a namespace of its own.
            is_error = attributes.get("value-type") == "error"
            if is_error or ("formula" in attributes and "value-type" not in attributes):
                for place in range(min(width * height, _MOST_REPEATS)):
                    up, back = divmod(place, width)
                    cell = scan.row - up, scan.column - back
                    scan.errors[cell] = "an error" if is_error else _NOT_COMPUTED

    def close(tag: str) -> None:
        if _local(tag) == "table":
            scan = open_tables.pop()
            scan.span = scan.span[0], xml.index(b">", parser.CurrentByteIndex) + 1

    parser = _parser(follow)
    parser.EndElementHandler = close
    parser.Parse(xml, True)
    return scans


def scan_xls(content: bytes) -> dict[str, Scan]:
    import xlrd

    scans = {}
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
    for sheet in book.sheets():
        scans[sheet.name] = scan = Scan()
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                scan.row, scan.column = row + 1, column + 1
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    scan.errors[scan.row, scan.column] = xlrd.error_text_from_code[cell.value]
                if cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    scan.mark()
    return scans
