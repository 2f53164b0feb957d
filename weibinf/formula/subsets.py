"""subset=: the rows of a table that a fit is to use."""

from collections import ChainMap
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..model.errors import DataError, counted
from ..tables.files.tables import Rows
from .expressions import Expression, Scope


@dataclass(frozen=True, eq=False)
class Subset:
    kept: Array

    @classmethod
    def of(cls, given: Any, frame: pd.DataFrame, scope: Scope) -> "Subset":
        if isinstance(given, str):
            marks = pd.Series(Expression(given, frame, scope).evaluate(frame))
        elif np.shape(given) != (len(frame),):
            raise DataError(
                f"subset must be a condition such as 'sex == 1', or hold True or False for each of "
                f"the {len(frame):,} rows."
            )
        elif isinstance(given, pd.Series) and _has_the_same_labels(given, frame):
            marks = given.reindex(frame.index)
        else:
            marks = pd.Series(given)
        known = marks.notna().to_numpy()
        is_expression = isinstance(given, str) and not known.all()  # its gaps make it numeric
        values = marks[known].tolist()
        if not all(
            isinstance(each, bool | np.bool_) or (is_expression and each in (0, 1))
            for each in values
        ):
            raise DataError(
                "subset must be true or false in each row. Write a comparison, as in 'sex == 1'."
            )
        if not known.all():
            raise _undecided_rows(given, ~known, Rows(frame.index))
        if not any(values):
            raise DataError("subset keeps no row. Check its condition.")
        return cls(np.array(values, dtype=bool))

    @property
    def note(self) -> str:
        return f"subset keeps {self.kept.sum():,} of {counted(len(self.kept), 'row')}"

    def of_values(self, values: Any) -> Any:
        """Anything with an entry for each row of the table is cut down too."""
        if (
            isinstance(values, pd.Series | pd.DataFrame | np.ndarray)
            and values.shape[:1] == self.kept.shape
        ):
            return values[self.kept]
        if isinstance(values, list | tuple) and len(values) == len(self.kept):
            return [each for each, kept in zip(values, self.kept, strict=True) if kept]
        return values

    def of_scope(self, scope: Scope, names: set[str]) -> Scope:
        digests = {name: self.of_values(scope[name]) for name in names if name in scope}
        return ChainMap(digests, scope)  # type: ignore[arg-type]


def _undecided_rows(given: Any, unknown: Array, rows: Rows) -> DataError:
    """R leaves them out, and with them any failure that they hold."""
    remedy = "Give True or False for each row."
    if isinstance(given, str):
        dropping, keeping = f"({given}) %in% TRUE", f"!(({given}) %in% FALSE)"
        remedy = (
            f"Fill in what it needs. Or leave such rows out with subset={dropping!r}, or keep them "
            f"with subset={keeping!r}."
        )
    return DataError(
        f"subset cannot decide {counted(unknown.sum(), 'row')}, starting with "
        f"{rows.name(int(unknown.argmax()))}, as a value is missing there. {remedy}"
    )


def _has_the_same_labels(marks: pd.Series, frame: pd.DataFrame) -> bool:
    return marks.index.is_unique and bool(frame.index.isin(marks.index).all())
