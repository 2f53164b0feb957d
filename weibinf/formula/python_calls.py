"""Calls from a formula to Python: NumPy's functions, and those in the caller's scope."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np

from ..model.errors import DataError
from .operators import Memory
from .vectors import Vector, from_python

Arguments = dict[int | str, Any]  # by position or by keyword


def _call(function: Callable[..., Any], arguments: Arguments) -> Any:
    plain = {k: v.to_python() if isinstance(v, Vector) else v for k, v in arguments.items()}
    named = {key: value for key, value in plain.items() if isinstance(key, str)}
    return from_python(function(*(v for k, v in plain.items() if k not in named), **named))


def _only_row(value: Any, row: int, rows: int) -> Any:
    return value.take([row]) if isinstance(value, Vector) and value.size == rows else value


def _agree(result: Any, wanted: Vector) -> bool:
    if not isinstance(result, Vector) or result.values.size != wanted.values.size:
        return False
    if wanted.kind in ("text", "factor"):
        return np.array_equal(np.ravel(result.texts()), np.ravel(wanted.texts()))
    first, second = np.ravel(result.values), np.ravel(wanted.values)
    return bool(np.allclose(first, second, rtol=1e-9, atol=0, equal_nan=True))


def call_method(name: str, owner: Any, *arguments: Any, **named: Any) -> Any:
    return attrgetter(name)(owner)(*arguments, **named)


def call_python(
    function: Callable[..., Any], arguments: Arguments, rows: int, memory: Memory
) -> Any:
    """On new data a summary keeps its fitted value, and any other result must go row by row.

    A function such as a rank or a z-score would give a new row a value that means something else
    than in the fit. It is found out by handing it a few of the fitted rows, each alone.
    """
    if "summary" in memory:
        return memory["summary"]
    if "probes" in memory:
        for alone, wanted in memory["probes"]:
            if not _agree(_call(function, alone), wanted):
                raise DataError(
                    "a row's value depends on the other rows, so new data cannot be coded like "
                    "the fitted data. Compute it as a column, or use scale(), poly() or cut()"
                )
        return _call(function, arguments)
    result = _call(function, arguments)
    memory["probes"] = []
    takes_column = any(isinstance(v, Vector) and v.size == rows > 1 for v in arguments.values())
    if takes_column and isinstance(result, Vector) and result.size == rows:
        memory["probes"] = [
            ({k: _only_row(v, row, rows) for k, v in arguments.items()}, result.take([row]))
            for row in np.unique(np.linspace(0, rows - 1, 7).astype(int))
        ]
    elif takes_column:
        memory["summary"] = result
    return result
