"""R's kinds of vector, and the way to them from pandas and back."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..model.errors import DataError
from ..tables.files.dates import as_dates, as_days, find_date_order, holds_dates, holds_durations
from ..tables.files.tables import Rows, floats, is_numeric

Kind = Literal["logical", "number", "text", "factor", "date"]

# As in R, a missing number is a NaN with this payload, which arithmetic hands on. That tells it
# from the undefined result of sqrt(-1).
_NA_PAYLOAD = 1954
NA = np.array(0x7FF8_0000_0000_0000 + _NA_PAYLOAD).view(float)[()]
MICROSECONDS = {"secs": 1e6, "mins": 6e7, "hours": 3.6e9, "days": 8.64e10, "weeks": 6.048e11}
LOGICAL_WORDS = {"true": 1.0, "t": 1.0, "false": 0.0, "f": 0.0}


@dataclass(frozen=True, eq=False)
class Vector:
    """`values` holds floats with NaN for missing, or for text objects with None.

    A logical is 0 or 1, a factor its level's position from 0, and a date its microseconds since
    1970. A single value has no axis, and a matrix two.
    """

    kind: Kind
    values: Array
    levels: tuple[Any, ...] = ()
    ordered: bool = False
    unit: str = ""  # of a number that is a duration
    blank_is_text: bool = False  # whether a comparison sees a missing cell as ""

    @property
    def missing(self) -> Array:
        return np.asarray(pd.isna(self.values))

    @property
    def size(self) -> int:
        return len(self.values) if self.values.ndim else 1

    def take(self, places: Any) -> "Vector":
        return replace(self, values=np.asarray(np.atleast_1d(self.values)[places]))

    def numbers(self) -> Array:
        """For arithmetic, in which TRUE is 1."""
        if self.kind in ("logical", "number"):
            return self.values
        if self.kind == "factor":
            raise DataError("a factor is not a number. Use the column that it was made from")
        if self.kind == "date":
            raise DataError("a date is not a number. Subtract another date from it")
        text = self.to_series().dropna()
        odd = text[pd.to_numeric(text, errors="coerce").isna()]
        if odd.empty:
            raise DataError("it holds numbers stored as text. Wrap them in as.numeric()")
        where = f" in row {odd.index[0] + 1}" * (self.size > 1)
        raise DataError(f"{odd.iloc[0]!r}{where} is text, where a number is needed. Correct it")

    def truths(self) -> Array:
        """For `&`, `|` and `!`, to which any number but 0 is TRUE."""
        return np.where(self.missing, NA, self.numbers() != 0)

    def texts(self) -> Array:
        """As R's as.character."""
        if self.kind == "text":
            return self.values
        self.refuse_undefined()
        present = ~self.missing
        distinct, place = np.unique(self.values[present], return_inverse=True)
        labels = [level_name(each) for each in replace(self, values=distinct).to_series()]
        texts = np.full(self.values.shape, None, dtype=object)
        texts[present] = np.array(labels, dtype=object)[place]
        return texts

    def refuse_undefined(self) -> None:
        """R would treat NaN as a value of its own here."""
        if self.kind == "number":
            payloads = np.atleast_1d(self.values[self.missing]).view(np.int64) & 0xFFFF_FFFF
            if (payloads != _NA_PAYLOAD).any():
                raise DataError(
                    "a value in it is undefined, like sqrt(-1). Correct the row or term"
                )

    def one(self, name: str) -> Any:
        """The value of an argument that takes just one."""
        if self.values.size != 1 or self.missing.any():
            raise DataError(f"{name} takes one value, and not a missing one. Correct it")
        return self.to_series().tolist()[0]

    def to_series(self) -> pd.Series:
        values, missing = np.atleast_1d(self.values), np.atleast_1d(self.missing)
        if self.kind == "logical":
            if missing.any():
                return pd.Series(pd.arrays.BooleanArray(values == 1, missing))
            return pd.Series(values == 1)
        if self.kind == "factor":
            codes = np.where(missing, -1, values).astype(int)
            return pd.Series(pd.Categorical.from_codes(codes, list(self.levels), self.ordered))
        if self.kind == "date":
            moments = np.where(missing, 0, values).astype(np.int64).astype("datetime64[us]")
            return pd.Series(moments).mask(missing)
        return pd.Series(values, dtype=values.dtype, copy=True)

    def to_python(self) -> Any:
        """As a function of the caller's, or of NumPy's, expects it."""
        if self.values.ndim == 2:
            return self.values
        if self.values.ndim == 1:
            return self.to_series()
        value = np.nan if self.missing else self.one("it")
        return int(value) if isinstance(value, float) and value.is_integer() else value


def number(values: Any, unit: str = "") -> Vector:
    return Vector("number", np.asarray(values, dtype=float), unit=unit)


def logical(values: Any, missing: Any = False) -> Vector:
    return Vector("logical", np.where(missing, NA, np.asarray(values, dtype=float)))


def text(values: Any) -> Vector:
    return Vector("text", np.asarray(values, dtype=object))


def level_name(level: Any) -> str:
    """A value as R prints it in a coefficient's name."""
    if isinstance(level, bool | np.bool_):
        return str(level).upper()
    if isinstance(level, pd.Timestamp):
        return str(level).removesuffix(" 00:00:00")
    return f"{level + 0.0:.15g}" if isinstance(level, float) else str(level)


def collation_key(word: Any) -> tuple[str, str]:
    """R's usual order of text, in which case matters only between equals."""
    return str(word).casefold(), str(word).swapcase()


def sorted_levels(values: Any) -> list[Any]:
    distinct = list(pd.Series(values).dropna().unique())
    has_text = any(isinstance(each, str) for each in distinct)
    return sorted(distinct, key=collation_key) if has_text else sorted(distinct)


def _with_na(values: Array) -> Array:
    return np.where(np.isnan(values), NA, values)


def from_dates(moments: pd.Series) -> Vector:
    counts = moments.to_numpy().astype(np.int64)
    return Vector("date", np.where(moments.isna(), NA, counts))


def from_series(column: pd.Series) -> Vector:
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, levels = column.cat.codes.to_numpy(), tuple(column.cat.categories)
        return Vector("factor", np.where(codes < 0, NA, codes), levels, bool(column.cat.ordered))
    if is_numeric(column):
        return number(_with_na(floats(column)))
    contents, rows = pd.api.types.infer_dtype(column, skipna=True), Rows(column.index)
    if contents in ("boolean", "empty"):
        return logical(column.astype(object).where(column.notna(), False), column.isna())
    if contents in ("integer", "floating", "mixed-integer-float", "decimal"):
        return number(_with_na(floats(column.astype("Float64"))))
    if contents in ("timedelta", "timedelta64"):
        return number(_with_na(as_days(pd.to_timedelta(column), "it", rows)), "days")
    if contents in ("date", "datetime", "datetime64") or column.dtype.kind == "M":
        return from_dates(as_dates(pd.to_datetime(column, utc=True), "ymd", "it", rows))
    cells = column.to_numpy(dtype=object, na_value=None)
    if contents != "string":
        cells = np.array([None if cell is None else level_name(cell) for cell in cells], object)
    return text(cells)


def from_python(value: Any) -> Any:
    """A Vector for what can be one, and else the object itself, such as a table or a module."""
    if isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return from_series(pd.Series(value))
    if isinstance(value, str | int | float | np.generic) or hasattr(value, "total_seconds"):
        return from_series(pd.Series([value])).take(0)
    if hasattr(value, "toordinal"):  # a date
        return from_series(pd.Series([value], dtype=object)).take(0)
    if isinstance(value, list | tuple | range | set | np.ndarray) or hasattr(value, "to_list"):
        items = value if isinstance(value, np.ndarray) else list(value)
        if np.ndim(items) == 0:
            return from_python(np.asarray(items)[()])
        return from_series(pd.Series(items)) if np.ndim(items) == 1 else number(np.array(items))
    return value


def as_temporal(vectors: list[Vector], memory: dict[str, Any]) -> list[Vector]:
    """Text that spells dates or durations as those. The order of day and month is learnt once."""
    columns = {k: each.to_series() for k, each in enumerate(vectors) if each.kind == "text"}
    dated = {k: column for k, column in columns.items() if holds_dates(column)}
    temporal = list(vectors)
    for place, column in columns.items():
        rows, shape = Rows(column.index), vectors[place].values.shape
        if place in dated:
            if "date order" not in memory:
                memory["date order"] = find_date_order(dated.values())
            read = from_dates(as_dates(column, memory["date order"], "a date", rows))
        elif holds_durations(column):
            read = number(_with_na(as_days(column, "a duration", rows)), "days")
        else:
            continue
        temporal[place] = replace(read, values=read.values.reshape(shape))
    return temporal


def as_number(vector: Vector) -> Vector:
    """Numbers that are stored as text, too. R would make any other text missing."""
    if vector.kind != "text":
        return number(vector.numbers())
    column = vector.to_series().str.strip()
    values = floats(pd.to_numeric(column, errors="coerce"))
    if (np.isnan(values) & (column.fillna("") != "")).any():
        vector.numbers()  # names the cell
    return number(_with_na(values).reshape(vector.values.shape))


def as_logical(x: Vector) -> Vector:
    if x.kind not in ("text", "factor"):
        return Vector("logical", x.truths())
    cells = np.ravel(x.texts())
    for cell in set(cells) - {None}:
        if cell not in ("TRUE", "True", "true", "T", "FALSE", "False", "false", "F"):
            raise DataError(f"{cell!r} is neither TRUE nor FALSE. Compare it with == instead")
    truths = [NA if cell is None else LOGICAL_WORDS[cell.lower()] for cell in cells]
    return Vector("logical", np.array(truths).reshape(x.values.shape))


def positions_in(vector: Vector, levels: tuple[Any, ...]) -> Array:
    """Each value's position among `levels`, by its spelling as in R; -1 where it has none."""
    places = {level_name(level): place for place, level in reversed(list(enumerate(levels)))}
    codes, cells = pd.factorize(np.ravel(vector.texts()))
    positions = np.array([*(places.get(cell, -1) for cell in cells), -1])
    return positions[codes].reshape(vector.values.shape)


def with_levels(vector: Vector, levels: tuple[Any, ...], problem: str) -> Vector:
    """A factor with these levels. R would make a value outside them missing."""
    places = positions_in(vector, levels)
    if (stray := np.ravel((places < 0) & ~vector.missing)).any():
        known = ", ".join(map(level_name, levels[:30]))
        value, row = np.ravel(vector.texts())[stray][0], stray.argmax() + 1
        raise DataError(f"the value {value!r} in row {row} {problem}: {known}")
    return Vector("factor", np.where(places < 0, NA, places), levels, vector.ordered)


UNSEEN_LEVEL = "is a level that the fitted data do not have. Use one of"


def conformed(new: Vector, fitted: Vector) -> Vector:
    """A column of new data in the kind, and with the levels, that it had in the fitted data."""
    if fitted.kind == "factor":
        return replace(with_levels(new, fitted.levels, UNSEEN_LEVEL), ordered=fitted.ordered)
    if new.kind == "factor":
        new = from_series(new.to_series().astype(object))
    if new.kind == fitted.kind or "date" in (new.kind, fitted.kind) or new.unit or fitted.unit:
        return new
    if fitted.kind == "text":
        return text(new.texts())
    return as_number(new) if fitted.kind == "number" else as_logical(new)
