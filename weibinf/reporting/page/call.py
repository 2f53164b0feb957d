"""The Python that repeats a report, with every number at full precision."""

import dataclasses
import datetime
import math
import numbers
from typing import Any

import numpy as np
import pandas as pd

from ... import __all__ as public_names
from ...analysis.fit.fitted import Fitted
from ...methods.protocol import Method
from ...methods.registry import METHODS
from ...model.levels import NominalLevel
from ...model.priors import Prior, is_pymc, pymc_name
from ...plans.by_condition import ByCondition
from ...tables.files.tables import as_frame
from .assembly import Order

_SILENT = {
    "method": "auto",
    "unit": "",
    "title": "",
    "pymc": True,
    "check": True,
    "dist": "weibull",
}


def python_call(fit: Fitted, output: str, order: Order) -> str:
    dataset, model, code = fit.dataset, fit.model, _Code()
    plan: Any = fit.given_plan
    if isinstance(plan, ByCondition) and len(set(dataset.labels)) == len(plan.plans):
        plan = dict(zip(dataset.labels, plan.plans, strict=True))
    given = [code.of(dataset.formula), "data"]
    if dataset.weights == "":
        given.append(code.variable("weights", "the weights that the fit was given"))
    fitting = {
        "weights": dataset.weights or None,
        "dist": model.dist,
        "shape": None
        if model.family.fixed_shape
        else model.shape_terms or model.shape_range or model.shape,
        **({str(model.further): True} if model.further else {}),
        "prior": None if model.prior == Prior() else model.prior,
        "plan": plan,
        "checked_every": fit.checked_every,
        "entry": dataset.entry or None,
        "subset": dataset.subset or None,
    }
    if dataset.subset == "":
        given.append(f"subset={code.variable('subset', 'the mask that the fit was given')}")
    if dataset.entry == "":
        given.append(f"entry={code.variable('entry', 'the ages at entry that the fit was given')}")
    reporting = vars(order) | {"workers": None}
    for name in ("newdata", "versus"):
        if reporting[name] is not None:
            reporting[name] = as_frame(reporting[name], name)
    fitted = code.call("wi.survreg", given, fitting)
    reported = code.call("fit.report", [code.of(output)], reporting)
    return "\n".join([*code.imports, *code.variables.values(), f"fit = {fitted}", reported])


class _Code:
    """Writes values as expressions, and gathers the lines that have to come before them."""

    def __init__(self) -> None:
        self.imports: dict[str, None] = {}  # as a set that keeps its order
        self.variables: dict[str, str] = {}  # with the comment on each

    def call(self, function: str, given: list[str], options: dict[str, Any]) -> str:
        named = [
            f"{name}={written}"
            for name, value in options.items()
            if value is not None and (written := self.of(value, name)) != repr(_SILENT.get(name))
        ]
        return f"{function}({', '.join(given + named)})"

    def variable(self, name: str, meaning: str) -> str:
        if name in self.variables:
            name += f"_{len(self.variables) + 1}"
        self.variables[name] = f"# Set {name} to {meaning}."
        return name

    def of(self, value: Any, argument: str = "") -> str:
        """`argument` is the one that holds the value."""
        if isinstance(value, dict):
            items = (f"{self.of(k, argument)}: {self.of(v, argument)}" for k, v in value.items())
            return f"{{{', '.join(items)}}}"
        if isinstance(value, np.ndarray) and not value.ndim:
            value = value[()]
        if isinstance(value, list | tuple | set | range | pd.Series | pd.Index | np.ndarray):
            listed = ", ".join(self.of(each, argument) for each in value)
            if isinstance(value, tuple):
                return f"({listed},)" if len(value) == 1 else f"({listed})"
            return f"[{listed}]"
        if isinstance(value, pd.DataFrame) and len(value.columns):
            columns = (f"{self.of(k)}: {self._column(v, argument)}" for k, v in value.items())
            return f"{{{', '.join(columns)}}}"
        if written := self._of_package(value, argument) or self._scalar(value):
            return written
        kind = pymc_name(value) if is_pymc(value) else type(value).__name__
        return self.variable(f"own_{argument}", f"your {kind!r} object, as it was in {argument}=")

    def _column(self, column: pd.Series, argument: str) -> str:
        values = self.of(column.tolist(), argument)
        if isinstance(column.dtype, pd.CategoricalDtype):
            levels = self.of(column.cat.categories, argument)
            return self._pandas(f"Categorical({values}, {levels}, ordered={column.cat.ordered})")
        # As a level, 0.1 differs by its width.
        if column.dtype.kind == "f" and column.dtype != float:
            return self._pandas(f"Series({values}, dtype={str(column.dtype)!r})")
        return values

    def _of_package(self, value: Any, argument: str) -> str | None:
        """Of an object that weibinf or PyMC made."""
        kind = type(value)
        if is_pymc(value):
            from ...likelihood.posterior.tabulated import as_pymc_call

            if pymc_call := as_pymc_call(value):
                self.imports["import pymc as pm"] = None
                return self.call(f"pm.{pymc_call[0]}.dist", [], pymc_call[1])
        if kind is NominalLevel:  # its float may have rounded to 1
            self.imports[f"from {kind.__module__} import NominalLevel"] = None
            return f"NominalLevel({self.of(value.score)}, {value.two_sided})"
        if isinstance(value, Method) and kind is type(METHODS.get(value.name)):
            return self.call("wi.method", [repr(value.name)], value.options)
        if kind.__module__.startswith("weibinf.") and kind.__name__ in public_names:
            return self.call(f"wi.{kind.__name__}", [], _options(value))
        return None

    def _scalar(self, value: Any) -> str | None:
        if isinstance(value, str):
            return str.__repr__(value)  # which escapes control characters
        if value is None or isinstance(value, bool | np.bool_):
            return str(value)
        if value is pd.NA or value is pd.NaT:
            return self._pandas("NA" if value is pd.NA else "NaT")
        if isinstance(value, datetime.datetime | np.datetime64):
            return self._pandas(repr(pd.Timestamp(value)))
        if isinstance(value, datetime.timedelta | np.timedelta64):
            return self._pandas(repr(pd.Timedelta(value)))
        if isinstance(value, datetime.date):
            return self._pandas(f"Timestamp({value.isoformat()!r}).date()")
        if isinstance(value, pd.Period):
            return self._pandas(repr(value))
        if isinstance(value, pd.Interval):
            ends = f"{self.of(value.left)}, {self.of(value.right)}"
            return self._pandas(f"Interval({ends}, {value.closed!r})")
        if isinstance(value, numbers.Integral):
            return repr(int(value))
        if isinstance(value, numbers.Real):
            return repr(float(value)) if math.isfinite(value) else f"float('{float(value)}')"
        return None

    def _pandas(self, expression: str) -> str:
        self.imports["import pandas as pd"] = None
        return f"pd.{expression}"


def _options(value: Any) -> dict[str, Any]:
    """The arguments that build this dataclass again, without those left at their default."""
    return {
        each.name: given
        for each in dataclasses.fields(value)
        if each.init and not each.name.startswith("_")
        if (given := getattr(value, each.name)) not in (each.default, {})
    }
