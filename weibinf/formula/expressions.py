"""Evaluates one R expression, such as `log(ph.ecog + 1)` or `status == 2`, on a table.

The expression's tree is walked, and nothing is compiled, so no header or cell is ever run. The
first table that an expression sees is the fitted one: what it learns there serves all new data.
"""

import inspect
import sys
from collections import ChainMap
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from ..model.arrays import Array, quiet
from ..model.errors import DataError, unknown
from ..tables.files.tables import check_cells, headers_of
from .functions import FUNCTIONS, YIELDING
from .operators import Memory, infix, positions, prefix, subset
from .python_calls import Arguments, call_method, call_python
from .syntax import Node, parse
from .vectors import Vector, conformed, from_python, from_series, logical, number, text

Scope = Mapping[str, Any]

_RESERVED = {
    **dict.fromkeys(("TRUE", "True"), logical(True)),
    **dict.fromkeys(("FALSE", "False"), logical(False)),
    "NA": logical(False, missing=True),
    "Inf": number(np.inf),
}
# A column or a variable of the same name wins over these.
_CONSTANTS = {"T": True, "F": False, "pi": np.pi, "np": np}
_FOR_BATCHES = "For units that share a batch or a subject, add a random intercept, as in (1 | id)"
_FOR_A_CURVE = "For a smooth curve use a fixed spline, as in ns(x, df=3)"
_FOR_SHAPES = "For a shape that varies, add strata(g) to the formula, or give shape='~ g'"
# Terms of R's packages, with their counterparts.
_NOT_HERE = {
    **dict.fromkeys(
        ("cluster", "frailty", "frailty.gaussian", "frailty.gamma", "frailty.t"), _FOR_BATCHES
    ),
    **dict.fromkeys(("pspline", "s"), _FOR_A_CURVE),
    **dict.fromkeys(("shape", "sigma", "sdlog"), _FOR_SHAPES),
    "ridge": "To shrink a coefficient, give it a range in wi.Prior(coef=...) and use 'bayes'",
    "tt": "Covariates are constant over a unit's life",
}


def caller_scope() -> Scope:
    """The variables of the code that called the function which calls this."""
    frame = sys._getframe(2)
    return ChainMap(dict(frame.f_locals), frame.f_globals)


def column_of(frame: pd.DataFrame, name: Any) -> pd.Series:
    column = frame[name]
    if column.ndim > 1:
        raise DataError(f"The data have {column.shape[1]} columns named {name!r}. Rename them.")
    check_cells(frame, name)
    index = column.index
    numbered = isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)
    return column if numbered else column.reset_index(drop=True)


class Expression:
    """Names resolve once, as in R: to a column, else to a variable in the caller's scope.

    Attributes
    ----------
    columns : dict
        The table's label for each name in the text that is a column.
    units : dict
        For each part of the text that gave a duration, the unit in which it was counted.
    """

    def __init__(self, text: str, frame: pd.DataFrame, scope: Scope) -> None:
        self.text, self._tree = text, parse(text)
        self.columns: dict[str, Any] = {}
        self.units: dict[str, str] = {}
        self._variables: dict[str, Any] = {}
        self._functions: dict[str, Any] = {}  # those of Python's
        self._fitted_kinds: dict[str, Vector] = {}  # each column's, without its rows
        self._memories: dict[tuple[int, int], Memory] = {}  # by place in the text
        self._resolve_names(headers_of(frame), scope)

    @classmethod
    def for_column(cls, name: Any, text: str) -> "Expression":
        expression = cls("1", pd.DataFrame(), {})
        expression.text, expression.columns = text, {str(name): name}
        expression._tree = Node("name", str(name), span=(0, len(text)))
        return expression

    @property
    def is_column(self) -> bool:
        return self._tree.kind == "name" and self._tree.value in self.columns

    def _resolve_names(self, headers: dict[str, Any], scope: Scope) -> None:
        waiting = [self._tree]
        while waiting:
            node = waiting.pop()
            name, parts = str(node.value), node.parts
            if node.kind == "call" and parts[0].kind == "name":
                self._resolve_function(node.function_name, scope)
                parts = parts[1:]
            elif node.kind == "name" and node.spelling(self.text) in _RESERVED:
                self._variables[name] = _RESERVED[name]
            elif node.kind == "name" and name in headers:
                self.columns[name] = headers[name]
            elif node.kind == "name":
                value = _look_up(name, scope, called=False)
                if value is None:
                    raise unknown("column", name, headers)
                self._variables[name] = variable = from_python(value)
                if isinstance(variable, Vector) and variable.size > 1:
                    self._fitted_kinds[name] = variable.take([])
            waiting += reversed(parts)

    def _resolve_function(self, name: str, scope: Scope) -> None:
        function = _look_up(name, scope, called=True)
        if name in FUNCTIONS and (function is None or name not in YIELDING):
            return
        if name in _NOT_HERE and not callable(function):
            raise DataError(f"{name}() is not here. {_NOT_HERE[name]}.")
        if function is None:
            raise unknown("function", name, FUNCTIONS)
        self._functions[name] = function

    def inputs(self, frame: pd.DataFrame) -> dict[str, pd.Series]:
        """The columns that it reads. One in newdata also wins over a variable of the caller's."""
        inputs = {}
        for name, label in self.columns.items():
            # Where a file spells a header in another case, newdata may follow the formula instead.
            if label not in frame.columns and name not in frame.columns:
                raise DataError(
                    f"The formula needs a column {label!r}, which newdata lacks. Add it."
                )
            inputs[name] = column_of(frame, label if label in frame.columns else name)
        shadowed = (name for name in self._variables if name in frame and name not in _RESERVED)
        return inputs | {name: column_of(frame, name) for name in shadowed}

    def missing_inputs(self, frame: pd.DataFrame) -> Array:
        missing = np.zeros(len(frame), dtype=bool)
        for column in self.inputs(frame).values():
            missing |= column.isna().to_numpy()
        for value in self._variables.values():
            if isinstance(value, Vector) and value.values.shape == missing.shape:
                missing |= value.missing
        return missing

    def vector(self, frame: pd.DataFrame, blank_is_text: Collection[str] = ()) -> Vector:
        """In comparisons, a missing cell of the columns named in `blank_is_text` is ""."""
        inputs = self.inputs(frame)
        try:
            with quiet():
                names = dict(self._variables)
                for name, column in inputs.items():
                    vector = from_series(column)
                    if name in self._fitted_kinds:
                        vector = conformed(vector, self._fitted_kinds[name])
                    else:
                        self._fitted_kinds[name] = vector.take([])
                    names[name] = replace(vector, blank_is_text=name in blank_is_text)
                return _as_vector(self._value(self._tree, names, len(frame)))
        except DataError as error:
            cause = str(error).rstrip(".")
            raise DataError(f"Cannot evaluate {self.text!r} in the formula: {cause}.") from None
        except RecursionError:
            raise DataError("The formula has too many operators in a row. Shorten it.") from None
        except Exception as error:
            raise DataError(
                f"Cannot evaluate {self.text!r} in the formula: {error}. Check its spelling, and "
                "that its columns hold numbers where it needs them."
            ) from error

    def evaluate(
        self, frame: pd.DataFrame, blank_is_text: Collection[str] = ()
    ) -> pd.Series | Array:
        """A Series with an entry per row of `frame`, or a matrix for a term such as poly()."""
        if self.is_column:
            (column,) = self.inputs(frame).values()
            if column.dtype.kind != "m":
                return column
        vector = self.vector(frame, blank_is_text)
        if vector.size not in (1, len(frame)):
            raise DataError(
                f"{self.text!r} has {vector.size} values, but the table has {len(frame)} rows. "
                "Make it a column of the table."
            )
        if vector.size != len(frame):
            vector = vector.take(np.zeros(len(frame), dtype=int))
        if vector.values.ndim == 2:
            return vector.values if vector.values.shape[1] > 1 else pd.Series(vector.values[:, 0])
        return vector.to_series()

    def _value(self, node: Node, names: dict[str, Any], rows: int) -> Any:
        if node.kind in ("number", "text"):
            return (number if node.kind == "number" else text)(node.value)
        if node.kind in ("empty", "slice"):
            return None
        if node.kind == "name":
            parts, value = [], names[str(node.value)]
        else:
            # In place of its function, a call has nothing, or for a method the method's owner.
            operands = (
                (*node.parts[0].parts, *node.parts[1:]) if node.kind == "call" else node.parts
            )
            parts = [self._value(part, names, rows) for part in operands]
            value = self._apply(node, parts, rows, self._memories.setdefault(node.span, {}))
        is_duration = [isinstance(each, Vector) and bool(each.unit) for each in (value, *parts)]
        if is_duration[0] and not any(is_duration[1:]):
            self.units[node.spelling(self.text)] = value.unit
        elif node.function_name in ("as.numeric", "as.double") and len(parts) == 2:
            self.units.clear()  # the formula names the unit itself
        return value

    def _apply(self, node: Node, parts: list[Any], rows: int, memory: Memory) -> Any:
        if node.kind == "brackets":
            return parts[0]
        if node.kind == "operator":
            symbol, operands = str(node.value), [_as_vector(each) for each in parts]
            if len(operands) == 1:
                return prefix(symbol, operands[0])
            return infix(symbol, operands[0], operands[1], memory)
        if node.kind == "member":
            return from_python(parts[0][node.value])
        if node.kind == "attribute":
            owner = parts[0].to_python() if isinstance(parts[0], Vector) else parts[0]
            return from_python(attrgetter(str(node.value))(owner))
        if node.kind == "index":
            return _indexed(node, parts[0], parts[1:], memory)
        callee, name = node.parts[0], node.function_name
        if callee.kind not in ("name", "attribute"):
            raise DataError(f"{callee.spelling(self.text)} is not a function. Is a * missing?")
        keywords = ("",) * (callee.kind == "attribute") + node.keywords
        pairs = enumerate(zip(keywords, parts, strict=True))
        arguments: Arguments = {keyword or place: value for place, (keyword, value) in pairs}
        if len(arguments) < len(parts):
            raise DataError(f"an argument of {name}() is given twice. Give it once")
        if callee.kind == "attribute":
            return call_python(partial(call_method, name), arguments, rows, memory)
        if name in self._functions:
            return call_python(self._functions[name], arguments, rows, memory)
        return _call_r(name, arguments, memory)


def unit_notes(expressions: Iterable[Expression]) -> list[str]:
    units = {part: unit for each in expressions for part, unit in each.units.items()}
    return [f"the unit of {part} is {unit}" for part, unit in units.items()]


def _as_vector(value: Any) -> Vector:
    if isinstance(value, pd.DataFrame):
        return number(value.to_numpy(dtype=float))
    if not isinstance(value, Vector):
        raise DataError(f"it uses a {type(value).__name__} where a column or a number is needed")
    return value


def _look_up(name: str, scope: Scope, called: bool) -> Any:
    """A variable of the caller's, or an attribute of one, as in np.log; None if there is none."""

    def suits(value: Any) -> bool:
        # So that a missing column `time` is not taken for the module of that name.
        return callable(value) if called else not (callable(value) or inspect.ismodule(value))

    for known in (scope, _CONSTANTS):
        if name in known and suits(known[name]):
            return known[name]
    root, dot, attributes = name.partition(".")
    try:
        return attrgetter(attributes)(ChainMap(dict(scope), _CONSTANTS)[root]) if dot else None
    except (KeyError, AttributeError):
        return None


def _call_r(name: str, arguments: Arguments, memory: Memory) -> Vector:
    """As in R, named arguments take their places first, and the others fill the rest in order."""
    function = FUNCTIONS[name]
    parameters = inspect.signature(function).parameters
    spelt = {
        each.name.rstrip("_").replace("_", "."): each
        for each in parameters.values()
        if each.name != "_memory" and each.kind != each.VAR_POSITIONAL
    }
    named: dict[str, Any] = {"_memory": memory} if "_memory" in parameters else {}
    unnamed = []
    for key, value in arguments.items():
        if isinstance(key, int):
            unnamed.append(_as_vector(value))
        elif key in spelt:
            named[spelt[key].name] = _as_vector(value)
        else:
            raise DataError(f"{name}() here takes {', '.join(spelt) or 'no names'}, but not {key}")
    if any(each.kind == each.VAR_POSITIONAL for each in parameters.values()):
        return function(*unnamed, **named)
    free = [p for p in spelt.values() if p.name not in named and p.kind != p.KEYWORD_ONLY]
    if len(unnamed) > len(free) or any(p.default is p.empty for p in free[len(unnamed) :]):
        raise DataError(f"{name}() here takes the arguments {', '.join(spelt)}")
    return function(**named, **{p.name: value for p, value in zip(free, unnamed, strict=False)})


def _indexed(node: Node, owner: Any, indices: list[Any], memory: Memory) -> Any:
    """R's indexing, from 1. Python's own applies to a key, and to a slice as in m[:, 0]."""
    keys = [slice(None) if each is None else _as_vector(each).to_python() for each in indices]
    if not isinstance(owner, Vector) or any(part.kind == "slice" for part in node.parts):
        whole = owner.values if isinstance(owner, Vector) else owner
        return from_python(whole[keys[0] if len(keys) == 1 else tuple(keys)])
    if len(indices) == 2 and owner.values.ndim == 2 and indices[0] is None:
        return number(owner.values[:, positions(indices[1], owner.values.shape[1])])
    if len(indices) != 1 or indices[0] is None:
        raise DataError("an index must be like x[1], or m[, 1] for a matrix")
    # x[1] is the fitted data's first value at new data too, and so is the table in rate[lot].
    index = _as_vector(indices[0])
    if index.kind == "logical":
        index = memory.setdefault("mask", index)
    return subset(memory.setdefault("owner", owner), index)
