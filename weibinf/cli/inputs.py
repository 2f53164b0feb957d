"""From the options' text to the package's arguments, data and fits."""

import math
import os
import sys
from types import SimpleNamespace as Options
from typing import Any

import pandas as pd

from ..display.text import fields
from ..files import datasets
from ..files.dates import with_dates
from ..files.layouts.finding import counts_beside, find_layout
from ..files.reading import read_file
from ..fit.fit import Fit
from ..fit.survreg import fit_formula
from ..formula.life_data import as_intervals
from ..formula.tokens import split
from ..model.distributions import Distribution, distribution_at
from ..model.errors import DataError, one_of, positive, unknown
from ..model.families import FAMILIES
from ..model.model import Model
from ..model.priors import Prior
from ..model.samples import Samples, time_at
from ..plans.hybrid import Hybrid
from ..plans.plans import Complete, Plan, Progressive, TypeI, TypeII
from ..plans.random_censoring import RandomCensoring
from ..systems.competing import Competing, fit_modes


def numbers_of(name: str, text: str) -> list[Any]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise DataError(f"{name} takes numbers such as 0.9 or 1.5, not {text!r}.") from None


def statement_of(given: Options) -> dict[str, Any]:
    return {
        "target": split(given.target, ","),
        "level": numbers_of("--level", given.level),
        "side": given.side,
        "rng": given.seed,
    }


def shape_of(text: str | None) -> Any:
    values = None if text is None else numbers_of("--shape", text)
    return values[0] if values and len(values) == 1 else values


def words_of(text: str) -> list[str]:
    return [each.strip() for each in text.split(",")]


def families_of(given: Options) -> Any:
    return None if given.families is None else words_of(given.families)


def truth_of(given: Options, fitted: Fit) -> Distribution | None:
    """What is left out comes from that family's fit to the data."""
    if (given.true_dist, given.true_shape, given.true_scale) == (None, None, None):
        return None
    if not fitted._dataset.predictors.constant:
        raise DataError(
            "A truth with covariates needs coefficients. Use compare(truth=) in Python."
        )
    dist = one_of("--true-dist", given.true_dist or given.dist, FAMILIES)
    own = (
        fitted if dist == given.dist else Fit(fitted._dataset, fitted._model.in_family(dist), None)
    )
    shape = own.shape if given.true_shape is None else given.true_shape
    scale = own.scale if given.true_scale is None else given.true_scale
    return distribution_at(
        dist, math.log(positive("--true-scale", scale)), 1 / positive("--true-shape", shape)
    )


def prior_of(given: Options) -> Prior:
    shape = given.prior_shape and numbers_of("--prior-shape", given.prior_shape)
    life = given.prior_life and numbers_of("--prior-life", given.prior_life)
    return Prior(given.prior, shape=shape, life=life, p=given.prior_p)


def newdata_of(settings: list[str] | None, option: str = "--at") -> dict[str, Any] | None:
    if not settings:
        return None
    values: dict[str, Any] = {}
    for setting in settings:
        name, equals, text = setting.rpartition("=")
        if not equals or name in values:
            raise DataError(f"{option} takes NAME=VALUE, once for each covariate, not {setting!r}.")
        try:
            values[name] = float(text)
        except ValueError:
            values[name] = {"true": True, "false": False}.get(text.lower(), text)
    return values


def _table(given: Options) -> pd.DataFrame:
    if any(mark in given.data for mark in "./\\") or os.path.isfile(given.data):
        options = {name: getattr(given, name) for name in ("sep", "decimal", "encoding", "sheet")}
        return with_dates(read_file(given.data, **options).by_line, given.date_order)
    if given.data not in datasets.__all__:
        raise unknown("file or data set", given.data, datasets.__all__)
    return getattr(datasets, given.data)()


def _data(given: Options) -> tuple[str, pd.DataFrame, Any]:
    """The formula, the table and the weights. A formula without a left side has it found."""
    if given.no_weights and given.weights:
        raise DataError("--weights and --no-weights contradict each other. Give one.")
    table, weights = _table(given), False if given.no_weights else given.weights
    formula = (given.formula or "~ 1").strip()
    if formula.startswith("~"):
        reading = find_layout(table, given.layout, weights)
        formula, table, weights = f"{reading.response} {formula}", reading.table, reading.weights
    elif given.layout:
        table, weights = as_intervals(find_layout(table, given.layout, weights)), "count"
    elif weights is None:
        weights = counts_beside(table, formula)
    return formula, table, [1] * len(table) if given.no_weights and not weights else weights


def fit_of(given: Options) -> Fit:
    formula, table, weights = _data(given)
    model = Model.from_arguments(given.dist, shape_of(given.shape), prior_of(given))
    checks = (
        None if given.checked_every is None else numbers_of("--checked-every", given.checked_every)
    )
    every = checks[0] if checks and len(checks) == 1 else checks
    fitted = fit_formula(formula, table, weights, model, {}, checked_every=every)
    if given.plan:
        fitted.plan = _plan(given.plan, fitted._dataset.samples)
    if given.output in ("csv", "json"):  # standard output stays one table
        print(fields(fitted._heading()), file=sys.stderr)
    return fitted


def modes_of(given: Options) -> Competing:
    given.layout = None
    if given.formula.strip().startswith("~"):
        raise DataError('Name the columns, as in --formula "Surv(time, mode) ~ 1".')
    formula, table, weights = _data(given)
    shapes = {}
    for setting in given.shape or []:
        mode, equals, text = setting.rpartition("=")
        if not equals:
            raise DataError(f"--shape takes MODE=VALUE, once for each mode, not {setting!r}.")
        shapes[mode] = shape_of(text)
    marks = (
        None
        if given.suspended is None
        else []
        if given.suspended == "-"
        else words_of(given.suspended)
    )
    assumed = {"dist": given.dist, "shape": shapes, "prior": None}
    fitted = fit_modes(formula, table, weights, marks, assumed, {})
    if given.output != "table":
        print(fields(fitted._heading()), file=sys.stderr)
    return fitted


def _plan(text: str, samples: Samples) -> Plan:
    kind, _, time = text.partition(":")
    kind, n = one_of("--plan", kind, ("time", "failure", "hybrid", "random")), int(samples.units[0])
    if kind == "hybrid":
        if len(rules := numbers_of("--plan", time) if time else []) != 2:
            raise DataError(
                "Give the failure and the time that stop it, as in --plan hybrid:3,550."
            )
        return Hybrid(n, *rules)
    if kind == "time":
        return TypeI(n, numbers_of("--plan", time)[0] if time else time_at(samples.log_time.max()))
    return TypeII(n, int(samples.failures[0])) if kind == "failure" else RandomCensoring(n)


def plan_of(given: Options) -> Plan:
    if given.removals is not None and (given.failures, given.time) != (None, None):
        raise DataError("--removals stands alone. Drop --failures and --time.")
    if given.removals is not None:
        plan = Progressive(tuple(numbers_of("--removals", given.removals)))
        if given.n not in (None, plan.n):
            raise DataError(f"These removals and their failures make {plan.n} units. Drop --n.")
        return plan
    if given.n is None:
        raise DataError("Give the number of units, as in --n 6 --failures 3.")
    if given.time is not None and given.failures is not None:
        return Hybrid(given.n, given.failures, given.time)
    if given.time is not None:
        return TypeI(given.n, given.time)
    return Complete(given.n) if given.failures is None else TypeII(given.n, given.failures)
