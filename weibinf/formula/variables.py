"""One variable of a formula's right side: its values, and a factor's levels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..model.errors import DataError
from ..tables.files.tables import Rows, floats, is_numeric, is_padded, numbers
from .expressions import Expression
from .vectors import from_series, level_name, positions_in, sorted_levels


@dataclass(eq=False)
class Variable:
    expression: Expression
    levels: list[Any] | None = None  # None for numbers
    width: int = 1

    def values(self, frame: pd.DataFrame, rows: Rows, as_factor: bool = False) -> tuple[Any, Array]:
        """The evaluated column or matrix, and which of its rows are missing."""
        value, text = self.expression.evaluate(frame), self.expression.text
        if isinstance(value, pd.Series) and value.dtype == object:
            value = value.infer_objects()
        if isinstance(value, pd.Series) and (as_factor or not is_numeric(value)):
            if value.dtype.kind == "M" and not as_factor:
                raise DataError(
                    f"{text!r} holds dates. Write factor({text}) for a group per date, or "
                    f"as.numeric({text}) for a trend in days."
                )
            return value, value.isna().to_numpy()
        matrix = floats(value)[:, None] if isinstance(value, pd.Series) else value
        missing = np.asarray(~np.isfinite(matrix).all(axis=1))
        if missing.any():
            broken = np.isinf(matrix).any(axis=1) | ~self.expression.missing_inputs(frame)
            problem = "a covariate must be a finite number"
            rows.refuse(missing & broken, text, matrix[:, 0], problem, "Correct the row or term.")
        return matrix, missing

    def learn(self, value: Any, keep: Array, rows: Rows) -> list[str]:
        """Fix the levels, and return notes on them."""
        if not isinstance(value, pd.Series):
            self.width = value.shape[1]
            return []
        present = value[keep]
        if not isinstance(value.dtype, pd.CategoricalDtype):
            self.levels = sorted_levels(present)
            return []
        seen = set(present.unique())
        self.levels = [level for level in value.cat.categories if level in seen]
        unused = [level_name(level) for level in value.cat.categories if level not in seen]
        note = f"levels of {self.expression.text} without rows were left out: {', '.join(unused)}"
        return [note] if unused else []

    def refuse_mistyped_numbers(self, value: Any, keep: Array, rows: Rows) -> None:
        """One bad cell turns a column of numbers into text, which would pass for a factor."""
        if self.levels is None or isinstance(value.dtype, pd.CategoricalDtype):
            return
        texts = pd.Series([level for level in self.levels if isinstance(level, str)], dtype=object)
        if any(map(is_padded, texts)):  # codes such as 007 name groups
            return
        numeric = pd.to_numeric(texts, errors="coerce").notna()
        if numeric.sum() > max(len(texts) / 2, 1):
            text = self.expression.text
            remedy = f"Correct the column, or write factor({text}) if it names groups."
            odd = keep & value.isin(texts[~numeric]).to_numpy()
            rows.refuse(odd, text, value, "the other rows hold numbers", remedy)
            raise DataError(f"{text!r} holds numbers stored as text. {remedy}")

    def places(self, value: Any, keep: Array) -> Array:
        """Of each row's level; -1 for an unknown one."""
        assert self.levels is not None
        codes = pd.Index(self.levels, dtype=object).get_indexer(value.astype(object))
        if (codes[keep] < 0).any():  # as in R, the number 2 names the level "2"
            codes = np.where(codes < 0, positions_in(from_series(value), (*self.levels,)), codes)
        return codes

    def codes(self, value: Any, keep: Array, rows: Rows) -> Array:
        codes = self.places(value, keep)
        known = ", ".join(map(level_name, (self.levels or [])[:30]))
        problem = "the fitted data have no such level"
        rows.refuse(
            keep & (codes < 0), self.expression.text, value, problem, f"Use one of {known}."
        )
        return codes[keep]

    def names(self, contrasts: bool) -> list[str]:
        text = self.expression.text
        if self.levels is not None:
            return [text + level_name(level) for level in self.levels[contrasts:]]
        return [text] if self.width == 1 else [f"{text}{k + 1}" for k in range(self.width)]

    def columns(self, value: Any, keep: Array, rows: Rows) -> list[Array]:
        if self.levels is not None:
            codes = self.codes(value, keep, rows)
            return [codes == code for code in range(len(self.levels))]
        if isinstance(value, pd.Series):
            value = numbers(value, self.expression.text, rows)[:, None]
        return list((value if keep.all() else value[keep]).T)
