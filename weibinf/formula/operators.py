"""R's operators on vectors: arithmetic, comparison, logic, matching, ranges and indexing."""

import operator
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..model.errors import DataError
from ..tables.files.dates import holds_dates, is_compact_date
from ..tables.files.tables import is_padded
from .vectors import (
    LOGICAL_WORDS,
    MICROSECONDS,
    NA,
    Vector,
    as_number,
    as_temporal,
    collation_key,
    level_name,
    logical,
    number,
    with_levels,
)

Memory = dict[str, Any]  # what one operator or call has learnt from the fitted data
MAX_SEQUENCE = 10_000_000


def require_equal_lengths(*vectors: Vector) -> None:
    """R would recycle the shorter one, which in a formula is nearly always a slip."""
    sizes = sorted({each.size for each in vectors} - {1})
    if len(sizes) > 1:
        raise DataError(
            f"it pairs {sizes[0]} values with {sizes[-1]}. To test for one of several values, "
            "write x %in% c(...)"
        )
    if len({each.values.ndim == 2 for each in vectors if each.size > 1}) > 1:
        raise DataError("it mixes a matrix, such as poly() gives, with a column. Join terms by :")


def _floor_division(left: Array, right: Array) -> Array:
    if (right == 0).any():  # R's answer depends on whether the numbers are stored as integers
        raise DataError("it divides by 0. Correct the row or term")
    return np.where(np.isinf(left), left / right, left // right)


_ARITHMETIC: dict[str, Callable[[Array, Array], Array]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": np.power,
    "%%": np.mod,
    "%/%": _floor_division,
}
_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def in_unit(duration: Vector, unit: str) -> Vector:
    if not (unit and duration.unit) or unit == duration.unit:
        return duration
    return number(duration.values * (MICROSECONDS[duration.unit] / MICROSECONDS[unit]), unit)


def _arithmetic(symbol: str, left: Vector, right: Vector, memory: Memory) -> Vector:
    left, right = as_temporal([left, right], memory)
    if "date" in (left.kind, right.kind):
        return _date_arithmetic(symbol, left, right)
    if symbol == "-" and all(is_compact_date(each.numbers()) for each in (left, right)):
        raise DataError(
            "it subtracts numbers that look like dates, such as 20241231, and their difference is "
            "not in days. Wrap each in as.Date(), or if they are plain numbers write a + (-b)"
        )
    values = _ARITHMETIC[symbol](left.numbers(), in_unit(right, left.unit).numbers())
    keeps_unit = symbol in ("+", "-", "*") or (symbol == "/" and not right.unit)
    return number(values, (left.unit or right.unit) * keeps_unit)


def _date_arithmetic(symbol: str, left: Vector, right: Vector) -> Vector:
    if symbol == "-" and left.kind == right.kind:
        return number((left.values - right.values) / MICROSECONDS["days"], "days")
    date, step = (left, right) if left.kind == "date" else (right, left)
    if step.kind == "date" or not (symbol == "+" or (symbol == "-" and date is left)):
        raise DataError("a date can only be moved by a duration, or have a date subtracted from it")
    if not step.unit and (date.values % MICROSECONDS["days"] > 0).any():
        raise DataError("a number added to a time of day has no unit. Subtract the dates first")
    shift = step.numbers() * MICROSECONDS[step.unit or "days"]
    return Vector("date", np.asarray(_ARITHMETIC[symbol](date.values, shift)))


def _compared_texts(vector: Vector) -> Array:
    cells = vector.texts()
    return np.where(vector.missing, "", cells) if vector.blank_is_text else cells


def _refuse_other_spellings(words: Vector, other: Vector) -> None:
    """R compares text with a number by spelling, so that "2.0" is not 2. Nobody means that."""
    if words.kind not in ("text", "factor") or other.kind not in ("number", "logical"):
        return
    values = set(np.ravel(other.values).tolist())
    for cell in set(np.ravel(words.texts())) - {None}:
        if other.kind == "logical":
            value = LOGICAL_WORDS.get(cell.strip().lower())
            spelling = level_name(bool(value))
        else:
            value = float(pd.to_numeric(cell, errors="coerce"))
            spelling = level_name(value)
        if value in values and cell != spelling:
            raise DataError(
                f"it compares the text {cell!r} with {spelling}, and R would find them unequal. "
                "Put quotes on both sides, or on neither"
            )


def _refuse_near_misses(cells: Array, wanted: Array) -> None:
    if cells.size <= wanted.size:
        return
    present = {cell for cell in set(np.ravel(cells)) if cell is not None}
    words = set(np.ravel(wanted)) - {None}
    # Short codes such as a and A may well differ, if the data have the one that is looked for.
    folded = {w.strip().casefold(): w for w in sorted(words) if len(w) > 2 or w not in present}
    for cell in sorted(present - words):
        if word := folded.get(cell.strip().casefold()):
            raise DataError(
                f"it looks for {word!r}, and would miss the rows that have {cell!r}. Spell them "
                "alike, or list each spelling after %in%"
            )


def _are_padded_numbers(vector: Vector) -> bool:
    """A file's 007 keeps its text here. R would read it as 7, so it still equals that number."""
    cells = set(np.ravel(vector.values)) - {None} if vector.kind == "text" else set()
    return all(map(str.isdecimal, cells)) and any(map(is_padded, cells))


def _comparable(left: Vector, right: Vector, memory: Memory) -> tuple[Array, Array]:
    """Both sides as numbers, or both as text."""
    kinds = {left.kind, right.kind}
    if "date" in kinds or left.unit or right.unit:
        left, right = as_temporal([left, right], memory)
        if left.kind == right.kind == "date":
            return left.values, right.values
        return left.numbers(), in_unit(right, left.unit).numbers()
    if kinds <= {"number", "logical"}:
        return left.values, right.values
    if kinds == {"text", "number"} and (_are_padded_numbers(left) or _are_padded_numbers(right)):
        return as_number(left).values, as_number(right).values
    _refuse_other_spellings(left, right)
    _refuse_other_spellings(right, left)
    first, second = _compared_texts(left), _compared_texts(right)
    if not memory:  # the fitted data: a few rows of new data need not have every word
        _refuse_near_misses(*sorted((first, second), key=np.size, reverse=True))
        memory["checked"] = True
    return first, second


def _ranked(left: Vector, right: Vector, memory: Memory) -> tuple[Array, Array]:
    """Both sides as numbers that are in their order."""
    for scale in (left, right):
        if scale.kind == "factor":
            if not scale.ordered:
                raise DataError("a factor's levels have no order. Compare them with == or %in%")
            first, second = (with_levels(v, scale.levels, "is not a level") for v in (left, right))
            return first.values, second.values
    if left.kind == right.kind == "text":
        if holds_dates(left.to_series()) and holds_dates(right.to_series()):
            first, second = as_temporal([left, right], memory)
            return first.values, second.values
        words = sorted(
            {*np.ravel(left.values), *np.ravel(right.values)} - {None}, key=collation_key
        )
        return with_levels(left, (*words,), "").values, with_levels(right, (*words,), "").values
    ranks = _comparable(left, right, memory)
    if ranks[0].dtype == object:
        raise DataError(
            "it orders text against a number, which R does by the alphabet. Drop the quotes, or "
            "use as.numeric()"
        )
    return ranks


def _comparison(symbol: str, left: Vector, right: Vector, memory: Memory) -> Vector:
    first, second = (_comparable if symbol in ("==", "!=") else _ranked)(left, right, memory)
    return logical(_COMPARISONS[symbol](first, second), pd.isna(first) | pd.isna(second))


def _matching(left: Vector, table: Vector, memory: Memory) -> Vector:
    """Never missing: NA is simply in the table or not."""
    left.refuse_undefined()
    if table.size > 1:  # the table can be a column, and must then be the fitted data's
        table = memory.setdefault("table", table)
    values, allowed = _comparable(left, table, memory.setdefault("comparison", {}))
    matches = pd.Series(np.ravel(values), dtype=values.dtype).isin(np.ravel(allowed))
    matches = np.where(pd.isna(np.ravel(values)), np.any(pd.isna(allowed)), matches)
    return logical(matches.reshape(values.shape))


def _logic(symbol: str, left: Vector, right: Vector) -> Vector:
    """Three-valued: FALSE & NA is FALSE, and TRUE | NA is TRUE."""
    first, second, decisive = left.truths(), right.truths(), float(symbol == "|")
    decided = (first == decisive) | (second == decisive)
    return logical(np.where(decided, decisive, 1 - decisive), ~decided & np.isnan(first + second))


def sequence(start: float, end: float, step: float) -> Vector:
    count = (end - start) / step if step else np.nan
    if not 0 <= count <= MAX_SEQUENCE:
        raise DataError(f"a sequence must reach its end within {MAX_SEQUENCE:,} steps")
    return number(start + step * np.arange(int(count + 1e-10) + 1))


def infix(symbol: str, left: Vector, right: Vector, memory: Memory) -> Vector:
    if symbol == "%in%":
        return _matching(left, right, memory)
    if symbol == ":":
        start, end = (number(each.numbers()).one("each side of :") for each in (left, right))
        return sequence(start, end, 1 if end >= start else -1)
    require_equal_lengths(left, right)
    if symbol in _ARITHMETIC:
        return _arithmetic(symbol, left, right, memory)
    if symbol in _COMPARISONS:
        return _comparison(symbol, left, right, memory)
    return _logic(symbol, left, right)


def prefix(symbol: str, operand: Vector) -> Vector:
    if symbol == "!":
        return Vector("logical", np.asarray(1 - operand.truths()))
    return number(-operand.numbers() if symbol == "-" else operand.numbers(), operand.unit)


def positions(index: Vector, size: int) -> Array:
    """The places from 0 that R's index picks, with -1 for a missing one."""
    wanted = np.trunc(index.numbers())
    if index.kind == "logical":
        if index.size != size:
            raise DataError(f"an index of {index.size} truth values is used on {size} values")
        return np.where(index.missing, -1, np.arange(size))[wanted != 0]
    if index.missing.any() or not (abs(wanted) >= 1).all() or not (abs(wanted) <= size).all():
        raise DataError(f"an index must lie from 1 to {size}, as R counts from 1. Correct it")
    if (wanted > 0).all():
        return np.asarray(wanted - 1).astype(int)
    if (wanted > 0).any():
        raise DataError("an index mixes positive and negative places. Use one kind")
    return np.setdiff1d(np.arange(size), -wanted - 1).astype(int)


def subset(vector: Vector, index: Vector) -> Vector:
    places = positions(index, vector.size)
    taken = vector.take(places)
    if vector.values.ndim == 2:
        raise DataError("a matrix takes two indices, as in m[, 1]")
    gap = None if vector.kind == "text" else NA
    return replace(taken, values=np.where(places < 0, np.asarray(gap), taken.values))
