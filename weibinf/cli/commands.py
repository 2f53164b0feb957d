"""What each command does with its options."""

import math
import os
import sys
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace as Options
from typing import Any

import pandas as pd

from ..decisions.planning import plan_demonstration
from ..display.bounds import bounds_text, comparison_text, sensitivity_text, verdict_text
from ..display.export import csv_text, json_text
from ..display.report import plot_comparison
from ..display.text import blocks, fields, sentence
from ..files import datasets
from ..files.dates import with_dates
from ..files.layouts.finding import counts_beside, find_layout
from ..files.reading import read_file
from ..fit.fit import Fit
from ..fit.survreg import fit_formula
from ..formula.life_data import as_intervals
from ..formula.tokens import split
from ..methods.registry import COMPARED
from ..model.distributions import Distribution, distribution_at
from ..model.errors import DataError, one_of, positive, unknown, warn
from ..model.families import FAMILIES
from ..model.model import Model
from ..model.priors import Prior
from ..model.samples import Samples, time_at
from ..plans.hybrid import Hybrid
from ..plans.plans import Complete, Plan, Progressive, TypeI, TypeII
from ..plans.random_censoring import RandomCensoring
from ..study.harness import Interrupted, coverage


def compare(given: Options) -> None:
    fitted = _fit(given)
    methods: list[Any] = given.methods.split(",") if given.methods else COMPARED
    methods = ["auto"] * bool(given.families and not given.methods) + methods
    table = fitted.compare(
        methods=[name for name in methods if given.pymc or name != "bayes"],
        coverage=given.coverage,
        trials=given.trials,
        workers=given.workers,
        newdata=_newdata(given.at),
        families=_families(given),
        truth=_truth(given, fitted),
        **_statement(given),
    )
    _print(given, table, lambda: comparison_text(table, fitted._heading()))
    _save(given, partial(plot_comparison, table, requirement=given.required))


def fit(given: Options) -> bool:
    """Whether any requirement is met."""
    if given.require and (given.target or given.sensitivity or given.calibrate):
        raise DataError("--require stands alone. Drop --target, --sensitivity and --calibrate.")
    if given.sensitivity and given.target is None:
        raise DataError("--sensitivity needs a --target, such as B10.")
    if given.families and (given.sensitivity or not (given.require or given.target)):
        raise DataError("--families goes with --target or --require, and without --sensitivity.")
    fitted, newdata = _fit(given), _newdata(given.at)
    asked: dict[str, Any] = {"newdata": newdata, "families": _families(given)}
    given.level = given.level or ("0.90" if given.require else "0.95")
    drawn = {"level": _numbers("--level", given.level)[0], "newdata": newdata, "rng": given.seed}
    if given.sensitivity:
        _save(given, partial(fitted.plot, "shape", target=given.target, side=given.side, **drawn))
    else:
        _save(given, partial(fitted.plot, methods=[given.method], **drawn))
    if given.require:
        level = _numbers("--level", given.level)
        options: dict[str, Any] = asked | {"level": level, "rng": given.seed}
        table = fitted.demonstrate(given.require, given.method, **options)
        _print(given, table, lambda: blocks(fields(fitted._heading()), verdict_text(table)))
        return bool(table.accepted.all())
    for alarm in fitted._remarks(fitted._problem(given.seed, asked["families"])).alarms:
        warn(sentence(alarm))
    if given.target is None:
        _print(given, _estimates(fitted), fitted.summary)
    elif given.sensitivity:
        table = fitted.sensitivity(newdata=newdata, **_statement(given))
        _print(given, table, lambda: blocks(fields(fitted._heading()), sensitivity_text(table)))
    else:
        options = asked | {"method": given.method, "calibrate": given.calibrate}
        table = fitted.bounds(**options, **_statement(given))
        _print(given, table, lambda: blocks(fitted.summary(), bounds_text(table)))
    return True


def plan_test(given: Options) -> None:
    options = {name: getattr(given, name) for name in ("level", "n", "time", "dist")}
    allowed = _numbers("--failures", given.failures)
    planned = plan_demonstration(
        given.requirement, shape=_shape(given.shape), failures=allowed, **options
    )
    _print(given, planned.table, lambda: repr(planned))
    _save(given, planned.plot)


def coverage_study(given: Options) -> None:
    shape = _shape(given.shape)
    assumed = Model.from_arguments(given.dist, shape)
    true_shape = assumed.typical_shape if given.true_shape is None else given.true_shape
    truth = distribution_at(
        one_of("--true-dist", given.true_dist or given.dist, FAMILIES),
        math.log(positive("--true-scale", given.true_scale)),
        1 / positive("--true-shape", true_shape),
    )
    try:
        study = coverage(
            _planned(given),
            methods=given.methods.split(","),
            truth=truth,
            dist=given.dist,
            families=_families(given),
            shape=shape,
            prior=_prior(given),
            trials=given.trials,
            min_failures=given.min_failures,
            workers=given.workers,
            **_statement(given),
        )
    except Interrupted as stop:
        print("Interrupted. These are the trials that were finished.", file=sys.stderr)
        _print(given, stop.study.table, stop.study.__repr__)
        raise
    _print(given, study.table, lambda: repr(study))
    _save(given, study.plot)


def _print(given: Options, table: pd.DataFrame, as_text: Callable[[], str]) -> None:
    exporters = {"csv": csv_text, "json": json_text}
    print(exporters[given.output](table) if given.output in exporters else as_text())


def _save(given: Options, draw: Callable[..., Any]) -> None:
    if given.plot is None:
        return
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    figure = draw(unit=given.unit).figure
    try:
        figure.savefig(given.plot, dpi=130)
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot save the plot as {given.plot}: {error}. Check --plot.") from None
    finally:
        pyplot.close(figure)


def _numbers(name: str, text: str) -> list[Any]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise DataError(f"{name} takes numbers such as 0.9 or 1.5, not {text!r}.") from None


def _statement(given: Options) -> dict[str, Any]:
    return {
        "target": split(given.target, ","),
        "level": _numbers("--level", given.level),
        "side": given.side,
        "rng": given.seed,
    }


def _shape(text: str | None) -> Any:
    values = None if text is None else _numbers("--shape", text)
    return values[0] if values and len(values) == 1 else values


def _families(given: Options) -> Any:
    return None if given.families is None else [each.strip() for each in given.families.split(",")]


def _truth(given: Options, fitted: Fit) -> Distribution | None:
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


def _prior(given: Options) -> Prior:
    shape = given.prior_shape and _numbers("--prior-shape", given.prior_shape)
    life = given.prior_life and _numbers("--prior-life", given.prior_life)
    return Prior(given.prior, shape=shape, life=life, p=given.prior_p)


def _newdata(settings: list[str] | None) -> dict[str, Any] | None:
    if not settings:
        return None
    values: dict[str, Any] = {}
    for setting in settings:
        name, equals, text = setting.rpartition("=")
        if not equals or name in values:
            raise DataError(f"--at takes NAME=VALUE, once for each covariate, not {setting!r}.")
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


def _fit(given: Options) -> Fit:
    formula, table, weights = _data(given)
    model = Model.from_arguments(given.dist, _shape(given.shape), _prior(given))
    checks = (
        None if given.checked_every is None else _numbers("--checked-every", given.checked_every)
    )
    every = checks[0] if checks and len(checks) == 1 else checks
    fitted = fit_formula(formula, table, weights, model, {}, checked_every=every)
    if given.plan:
        fitted.plan = _plan(given.plan, fitted._dataset.samples)
    if given.output != "table":  # standard output stays one table
        print(fields(fitted._heading()), file=sys.stderr)
    return fitted


def _plan(text: str, samples: Samples) -> Plan:
    kind, _, time = text.partition(":")
    kind, n = one_of("--plan", kind, ("time", "failure", "hybrid", "random")), int(samples.units[0])
    if kind == "hybrid":
        if len(rules := _numbers("--plan", time) if time else []) != 2:
            raise DataError(
                "Give the failure and the time that stop it, as in --plan hybrid:3,550."
            )
        return Hybrid(n, *rules)
    if kind == "time":
        return TypeI(n, _numbers("--plan", time)[0] if time else time_at(samples.log_time.max()))
    return TypeII(n, int(samples.failures[0])) if kind == "failure" else RandomCensoring(n)


def _planned(given: Options) -> Plan:
    if given.removals is not None and (given.failures, given.time) != (None, None):
        raise DataError("--removals stands alone. Drop --failures and --time.")
    if given.removals is not None:
        plan = Progressive(tuple(_numbers("--removals", given.removals)))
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


def _estimates(fitted: Fit) -> pd.DataFrame:
    values = [*fitted.coef, *map(math.log, fitted._estimates.sigma)][: len(fitted.vcov)]
    errors = fitted.vcov.to_numpy().diagonal() ** 0.5
    return pd.DataFrame({"term": fitted.vcov.index, "estimate": values, "se": errors})
