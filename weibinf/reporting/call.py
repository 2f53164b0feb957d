"""The Python that repeats a report."""

import dataclasses
import re
from typing import Any

import numpy as np

from ..files.tables import as_frame
from ..fit.regression import Regression
from ..methods.protocol import Method
from ..methods.registry import METHODS
from ..model.priors import Prior
from ..plans.by_condition import ByCondition
from .page import Order


def python_call(fit: Regression, output: str, order: Order) -> str:
    silent = {"method": "auto", "unit": "", "title": "", "pymc": True}
    arguments = {
        name: value
        for name, value in vars(order).items()
        if name != "workers" and not (name in silent and value == silent[name])
    }
    dataset, model, plan = fit._dataset, fit._model, fit._given_plan
    if isinstance(plan, ByCondition):
        plan = dict(zip(dataset.labels, plan.plans, strict=True))  # type: ignore[assignment]
    fitting = {
        "weights": dataset.weights or None,
        "dist": None if model.dist == "weibull" else model.dist,
        "shape": None if model.family.fixed_shape else model.shape_range or model.shape,
        "prior": None if model.prior == Prior() else model.prior,
        "plan": plan,
        "checked_every": fit._checked_every,
    }
    unnamed = ["weights"] * (not dataset.weights and bool((dataset.by_row.count != 1).any()))
    for name in ("newdata", "versus"):
        if arguments.get(name) is not None:
            arguments = arguments | {name: as_frame(arguments[name], name).to_dict("list")}
    fitted = ", ".join([repr(dataset.formula), "data", *unnamed, *_named(fitting)])
    reported = ", ".join([repr(output), *_named(arguments)])
    return f"fit = wi.survreg({fitted})\nfit.report({reported})"


def _named(arguments: dict[str, Any]) -> list[str]:
    return [f"{name}={_code(value)}" for name, value in arguments.items() if value is not None]


def _code(value: Any) -> str:
    if isinstance(value, Method) and value.name in METHODS:
        options = {
            each.name: getattr(value, each.name)
            for each in dataclasses.fields(value)[1:]
            if each.repr and getattr(value, each.name) != each.default
        }
        return f"wi.method({', '.join([repr(value.name), *_named(options)])})"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_code(key)}: {_code(each)}" for key, each in value.items()) + "}"
    if type(value).__module__.startswith("weibinf") and not isinstance(value, float):
        return re.sub(r"\b(?=[A-Z]\w+\()", "wi.", repr(value))
    if hasattr(value, "tolist") or isinstance(value, range):
        value = np.asarray(value).tolist()
    return repr(value)
