"""Users' tables as DataFrames, and errors that point at a row."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import narwhals.stable.v1 as nw
import numpy as np
import pandas as pd
from narwhals.stable.v1.typing import IntoFrame
from numpy.typing import ArrayLike

from ...model.arrays import Array
from ...model.doubts import Doubt, Weight, doubt
from ...model.errors import DataError, counted

TableLike: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike] | IntoFrame

# Keys of DataFrame.attrs. They hold plain values, so that the table can still be saved anywhere.
FROM_FILE = "weibinf.read_table"  # notes on the reading
BLANK_TEXT = "weibinf.blank_text"  # a file's columns of text whose missing cells were all empty
CONDITIONS = "weibinf.conditions"  # once a layout is found: columns that may be a stress or group
EXPLAINED = "weibinf.explained"  # and those that it did not use, but can account for
DOUBTS = "weibinf.doubts"  # each Doubt about the reading, whichever columns are used
# These two go by a column's name, and matter only if it is used.
UNREADABLE = "weibinf.unreadable"  # a cell, and what is wrong with it
GUESSED = "weibinf.guessed"  # what was guessed about its numbers
MISSING_WORDS = ("", "na", "n/a", "nan", "#n/a", "null")
# How exports mark the missing end of an interval.
OPEN_ENDS = ("*", "-", "--", "---", "–", "—", ".", "?", "∞", "+∞", "-∞", "open", "none")


def as_frame(data: Any, name: str = "data") -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, Mapping):
        return _from_columns(data, name)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return pd.DataFrame(data)
    table = nw.from_native(data, pass_through=True)
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    if not isinstance(table, nw.DataFrame):
        hint = " Read a file with wi.read_table() first." if isinstance(data, str) else ""
        raise DataError(
            f"{name} must be a pandas, Polars or Arrow table or a dict of columns, "
            f"not {type(data).__name__}.{hint}"
        )
    return pd.DataFrame({column: _to_pandas(table[column]) for column in table.columns})


def _from_columns(data: Mapping[Any, Any], name: str) -> pd.DataFrame:
    lengths = {key: len(column) for key, column in data.items() if np.ndim(column)}
    if len(set(lengths.values())) > 1:
        sizes = ", ".join(f"{key!r} has {size}" for key, size in lengths.items())
        raise DataError(f"The columns of {name} differ in length: {sizes}. Make them equal.")
    # By position: aligning Series on their indexes would pair up the wrong rows.
    columns = {key: c.array if isinstance(c, pd.Series) else c for key, c in data.items()}
    return pd.DataFrame(columns, index=range(max(lengths.values(), default=int(bool(data)))))


def _to_pandas(column: Any) -> Any:
    # Not column.to_pandas(), which needs pyarrow for a Polars table.
    if column.dtype == nw.Enum:
        return pd.Categorical(column.to_list(), categories=column.cat.get_categories().to_list())
    return column.to_numpy() if column.dtype.is_numeric() else pd.Series(column.to_list())


class _AnyCase(dict[str, Any]):
    """Falls back on the one key that differs only in letter case."""

    def __missing__(self, key: str) -> Any:
        alike = [value for name, value in self.items() if name.casefold() == key.casefold()]
        if len(alike) != 1:
            raise KeyError(key)
        return alike[0]

    def get(self, key: str, default: Any = None) -> Any:
        try:
            return self[key]
        except KeyError:
            return default

    def __contains__(self, key: object) -> bool:
        return self.get(str(key)) is not None


def headers_of(frame: pd.DataFrame) -> dict[str, Any]:
    """Column labels by the names that a formula can use for them."""
    headers = {str(name): name for name in frame.columns}
    return _AnyCase(headers) if FROM_FILE in frame.attrs else headers


class Rows:
    """Names rows in errors, by position and by the table's own index."""

    def __init__(self, index: pd.Index, table: str = "data") -> None:
        self.index, self.table = index, table

    def name(self, position: int) -> str:
        label = f"{self.index.name or 'index'} {self.index[position]}"
        return f"row {position + 1} of the {self.table} ({label})"

    def refuse(self, bad: Array, label: str, values: Any, problem: str, remedy: str) -> None:
        """Raise for the first row where `bad` holds."""
        if not np.any(bad):
            return
        first, others = int(np.argmax(bad)), np.count_nonzero(bad) - 1
        value = np.asarray(values)[first]
        shown = repr(value[:60]) if isinstance(value, str) else str(value)
        more = f", as in {counted(others, 'more row')}" if others else ""
        raise DataError(f"{label!r} is {shown} in {self.name(first)}{more}: {problem}. {remedy}")


def check_cells(frame: pd.DataFrame, name: Any) -> None:
    """Raises what was left open about a file's column, now that it is used."""
    if cells := frame.attrs.get(UNREADABLE, {}).get(name):
        cell, message = cells
        if (frame[name] == cell).any():  # else the user has mended it
            raise DataError(message)
    if finding := frame.attrs.get(GUESSED, {}).get(name):
        remedy = "Settle it with decimal='.' or decimal=',' (--decimal)."
        doubt(Doubt(Weight.ASSUMED, finding, remedy, warned=True))


def is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def floats(column: pd.Series) -> Array:
    return column.to_numpy(dtype=float, na_value=np.nan)


def words(column: pd.Series) -> pd.Series:
    """The cells as trimmed lower-case text, with every spelling of missing as ''."""
    codes, cells = pd.factorize(column)
    spelt = [str(cell).strip().lower() for cell in cells.tolist()]
    spelt = ["" if word in MISSING_WORDS else word for word in spelt]
    return pd.Series(np.array([*spelt, ""], dtype=object)[codes], column.index, dtype=object)


def numbers(column: pd.Series, label: str, rows: Rows) -> Array:
    """The column as floats, NaN where missing. Numbers stored as text are accepted."""
    if is_numeric(column):
        return floats(column)
    if column.dtype.kind in "mM":
        raise DataError(
            f"{label!r} holds dates or durations. Convert it to a number of hours, days or cycles."
        )
    text = words(column)
    values = floats(pd.to_numeric(text, errors="coerce"))
    rows.refuse(
        np.isnan(values) & (text != "").to_numpy(),
        label,
        column,
        "that is not a number",
        "Correct the cell, leaving out units and separators.",
    )
    return values


def without_marks(column: pd.Series) -> tuple[pd.Series, Array, Array]:
    """The times alone, where a mark says "later" (340+ or >340), and where "earlier" (<340)."""
    if is_numeric(column) or column.dtype.kind in "mM":
        return column, *np.zeros((2, len(column)), dtype=bool)
    text = words(column)
    later = text.str.contains(r".\+$|^[>≥]=?\s*[\d.]").to_numpy(dtype=bool)
    earlier = text.str.contains(r"^[<≤]=?\s*[\d.]").to_numpy(dtype=bool)
    bare = text.str.lstrip("<>≤≥= ").str.removesuffix("+")
    return column.astype(object).mask(later | earlier, bare), later, earlier


def is_padded(cell: str) -> bool:
    """Whether it is a code such as 007, which as a number would lose its zeros."""
    return len(cell) > 1 and cell[0] == "0" and cell.isdecimal()
