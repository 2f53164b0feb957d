"""A workbook's sheets as rows of cells.

Calamine lays each sheet out in full, so a small file with one far cell can ask for more memory than
exists, which ends the process. Such sheets are found first, and kept from it. It also returns an
error cell as a blank, so those are put back.
"""

import io
import zipfile
from typing import Any

from ...model.errors import DataError
from . import decoding
from .cells import ErrorCell
from .sheet_scans import ODS_CONTENT, Scan, address, scan_ods, scan_xls, scan_xlsx

_EMPTY_SHEET = b"<worksheet><sheetData/></worksheet>"

Sheet = list[list[Any]]


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheets_of(content: bytes, wanted: str | None) -> tuple[dict[str, Sheet], dict[str, str]]:
    """The rows of each sheet, or of the one `wanted`; and why any sheet is too large to read."""
    from python_calamine import CalamineWorkbook

    try:
        content, scans = (
            _unzipped(content) if content[:2] == b"PK" else (content, scan_xls(content))
        )
        oversized = {name: scan.oversized for name, scan in scans.items() if scan.oversized}
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [name for name in book.sheet_names if name not in oversized]
        sheets = {}
        for name in [wanted] if wanted in names else names:
            sheet = book.get_sheet_by_name(name, load_merged_cells=False)
            rows = sheet.to_python(skip_empty_area=False)
            sheets[name] = _with_errors(rows, scans.get(name, Scan()))
        return sheets, oversized
    except (DataError, Warning, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage shows in many ways, and a panic in Rust is no Exception
        raise DataError(
            f"The workbook cannot be read ({error}). Save it again as xlsx or CSV."
        ) from None


def _with_errors(rows: Sheet, scan: Scan) -> Sheet:
    for (row, column), text in scan.errors.items():
        rows += [[] for _ in range(row - len(rows))]
        cells = rows[row - 1]
        cells += [""] * (column - len(cells))
        cells[column - 1] = ErrorCell(f"{text} in {address(row, column)}")
    return rows


def _unzipped(content: bytes) -> tuple[bytes, dict[str, Scan]]:
    """The workbook with its oversized sheets emptied, and what all its sheets held."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > 2 * decoding.MAX_BYTES:
            raise DataError(
                f"The workbook unpacks to over the limit of {2 * decoding.MAX_BYTES >> 20} MiB. "
                "Save the table alone, or as CSV."
            )
        if "xl/workbook.bin" in archive.namelist():
            raise DataError(
                "In an xlsb file, an error cell cannot be told from a blank. Save it as xlsx."
            )
        scans = scan_ods(archive) if ODS_CONTENT in archive.namelist() else scan_xlsx(archive)
        large = [each for each in scans.values() if each.oversized]
        if not large:
            return content, scans
        changed = dict.fromkeys((each.part for each in large), _EMPTY_SHEET)
        if ODS_CONTENT in changed:
            xml = archive.read(ODS_CONTENT)
            for start, end in sorted((each.span for each in large), reverse=True):
                xml = xml[:start] + xml[end:]
            changed[ODS_CONTENT] = xml
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as smaller:
            for name in archive.namelist():
                smaller.writestr(name, changed.get(name) or archive.read(name))
    return copy.getvalue(), scans
