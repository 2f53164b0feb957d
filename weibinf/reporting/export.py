"""Result tables as CSV and JSON."""

import json
import math
import re
from typing import Any

import pandas as pd


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; the apostrophe keeps it text."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell


def csv_text(frame: pd.DataFrame) -> str:
    safe = frame.astype(object).map(_inert).rename(columns=_inert)
    return safe.to_csv(index=False, lineterminator="\n").rstrip("\n")


def json_text(frame: pd.DataFrame) -> str:
    """A list of rows in strict JSON: NaN is null, and infinities are "Infinity" and "-Infinity"."""

    def plain(cell: Any) -> Any:
        if isinstance(cell, float) and math.isinf(cell):
            return "Infinity" if cell > 0 else "-Infinity"
        return None if pd.isna(cell) else cell

    rows = [{name: plain(cell) for name, cell in row.items()} for row in frame.to_dict("records")]
    return json.dumps(rows, indent=2, default=str)
