"""What each command does with its options."""

import math
import re
import sys
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace as Options
from typing import Any

import pandas as pd

from ..bounds.comparison import compared_methods
from ..decisions.planning import plan_demonstration
from ..decisions.precision import plan_precision
from ..display.bounds import bounds_text, comparison_text, sensitivity_text, verdict_text
from ..display.export import csv_text, json_text
from ..display.report import plot_comparison
from ..display.text import blocks, fields, frame_text, sentence
from ..fit.fit import Fit
from ..formula.requests import requests_of
from ..formula.tokens import split
from ..methods.protocol import Method
from ..methods.registry import resolve_methods
from ..model.distributions import distribution_at
from ..model.errors import DataError, one_of, positive, warn
from ..model.families import FAMILIES
from ..model.model import Model
from ..model.requirement import Requirement
from ..model.targets import Trait, parse_target
from ..study.harness import Interrupted, coverage
from .inputs import (
    families_of,
    fit_of,
    modes_of,
    newdata_of,
    numbers_of,
    plan_of,
    prior_of,
    shape_of,
    statement_of,
    truth_of,
    words_of,
)


def compare(given: Options) -> None:
    fitted = fit_of(given)
    methods = resolve_methods(given.methods.split(",")) if given.methods else _usual(given, fitted)
    table = fitted.compare(
        methods=[each for each in methods if given.pymc or each.name != "bayes"],
        coverage=given.coverage,
        trials=given.trials,
        workers=given.workers,
        newdata=newdata_of(given.at),
        versus=newdata_of(given.versus, "--versus"),
        families=families_of(given),
        truth=truth_of(given, fitted),
        **statement_of(given),
    )
    _print(given, table, lambda: comparison_text(table, fitted._heading()))
    _save(given, partial(plot_comparison, table, requirement=given.required))


def _usual(given: Options, fitted: Fit) -> list[Method]:
    asked = (
        split(given.target, ","),
        newdata_of(given.at),
        fitted._dataset.predictors,
        fitted._model,
    )
    requests = requests_of(*asked, newdata_of(given.versus, "--versus"))
    return compared_methods(fitted._problem(given.seed, families_of(given)), requests)


def fit(given: Options) -> bool:
    """Whether any requirement is met."""
    if given.require and (given.target or given.sensitivity or given.calibrate):
        raise DataError("--require stands alone. Drop --target, --sensitivity and --calibrate.")
    if given.sensitivity and given.target is None:
        raise DataError("--sensitivity needs a --target, such as B10.")
    for name in ("families", "versus"):
        if getattr(given, name) and (given.sensitivity or not (given.require or given.target)):
            raise DataError(f"--{name} goes with --target or --require, and without --sensitivity.")
    fitted, newdata = fit_of(given), newdata_of(given.at)
    asked: dict[str, Any] = {"newdata": newdata, "families": families_of(given)}
    asked["versus"] = newdata_of(given.versus, "--versus")
    given.level = given.level or ("0.90" if given.require else "0.95")
    drawn = {"level": numbers_of("--level", given.level)[0], "newdata": newdata, "rng": given.seed}
    if given.sensitivity:
        _save(given, partial(fitted.plot, "shape", target=given.target, side=given.side, **drawn))
    elif horizon := _forecast(given):
        drawn |= {"target": horizon, "methods": [given.method]}
        _save(given, partial(fitted.plot, "forecast", **drawn))
    else:
        has_band = newdata is not None or fitted._dataset.predictors.constant
        drawn |= _marked(given, fitted) if has_band and not given.versus else {}
        _save(given, partial(fitted.plot, methods=[given.method] if has_band else None, **drawn))
    if given.require:
        level = numbers_of("--level", given.level)
        options: dict[str, Any] = asked | {"level": level, "rng": given.seed}
        table = fitted.demonstrate(given.require, given.method, **options)
        _print(given, table, lambda: blocks(fields(fitted._heading()), verdict_text(table)))
        return bool(table.accepted.all())
    for alarm in fitted._remarks(fitted._problem(given.seed, asked["families"])).alarms:
        warn(sentence(alarm))
    if given.target is None:
        _print(given, _estimates(fitted), fitted.summary)
    elif given.sensitivity:
        table = fitted.sensitivity(newdata=newdata, **statement_of(given))
        _print(given, table, lambda: blocks(fields(fitted._heading()), sensitivity_text(table)))
    else:
        options = asked | {"method": given.method, "calibrate": given.calibrate}
        table = fitted.bounds(**options, **statement_of(given))
        _print(given, table, lambda: blocks(fitted.summary(), bounds_text(table)))
    return True


def _marked(given: Options, fitted: Fit) -> dict[str, Any]:
    """The first target and any requirement, if probability paper can show them."""
    required = Requirement.parse(given.require) if given.require else None
    asked = [required.target] if required else split(given.target, ",") if given.target else []
    if given.plot is None or not asked:
        return {}
    predictors = fitted._dataset.predictors
    if (
        Trait.ON_CURVE
        not in parse_target(asked[0], predictors.names + predictors.effect_names)._traits
    ):
        return {}
    return {"target": asked[0], "requirement": required and required.value}


def _forecast(given: Options) -> str | None:
    """The first count of failures that is asked about."""
    asked = [Requirement.parse(given.require).target] if given.require else []
    asked += split(given.target, ",") if given.target else []
    return next((each for each in asked if re.match(r"\s*failures\s*\(", each, re.I)), None)


def plan_test(given: Options) -> None:
    options = {name: getattr(given, name) for name in ("level", "n", "time", "dist")}
    allowed = numbers_of("--failures", given.failures)
    planned = plan_demonstration(
        given.requirement, shape=shape_of(given.shape), failures=allowed, **options
    )
    _print(given, planned.table, lambda: repr(planned))
    _save(given, planned.plot)


def modes(given: Options) -> bool:
    """Whether any requirement is met."""
    if given.require and (given.target or given.compare):
        raise DataError("--require stands alone. Drop --target and --compare.")
    if (given.compare or given.without) and not (given.target or given.require):
        raise DataError("--compare and --without need a --target, such as B10.")
    fitted = modes_of(given)
    given.level = given.level or ("0.90" if given.require or given.compare else "0.95")
    without, level = given.without and words_of(given.without), numbers_of("--level", given.level)
    _save(given, partial(fitted.plot, level=level[0], without=without, rng=given.seed))
    if given.require:
        options: dict[str, Any] = {"level": level, "without": without, "rng": given.seed}
        table = fitted.demonstrate(given.require, given.method, **options)
        _print(given, table, lambda: blocks(repr(fitted), verdict_text(table)))
        return bool(table.accepted.all())
    if given.compare:
        table = fitted.compare(without=without, trials=given.trials, **statement_of(given))
        _print(given, table, lambda: comparison_text(table, fitted._heading()))
        return True
    for alarm in fitted._alarms(without, given.seed):
        warn(sentence(alarm))
    if given.target:
        table = fitted.bounds(method=given.method, without=without, **statement_of(given))
        _print(given, table, lambda: blocks(repr(fitted), bounds_text(table)))
    else:
        _print(given, fitted._estimates(), fitted.__repr__)
    return True


def precision(given: Options) -> None:
    shape = shape_of(given.shape)
    true_shape = given.true_shape or Model.from_arguments(given.dist, shape).shape
    if true_shape is None:
        raise DataError("The precision depends on the true shape. Give --true-shape.")
    scale, sigma = (
        positive("--true-scale", given.true_scale),
        1 / positive("--true-shape", true_shape),
    )
    names = "target", "factor", "n", "time", "level", "side", "chance", "trials"
    table = plan_precision(
        **{name: getattr(given, name) for name in names},
        truth=distribution_at(given.dist, math.log(scale), sigma),
        shape=shape,
        rng=given.seed,
    )
    _print(given, table, lambda: frame_text(table))


def coverage_study(given: Options) -> None:
    shape = shape_of(given.shape)
    assumed = Model.from_arguments(given.dist, shape)
    true_shape = assumed.typical_shape if given.true_shape is None else given.true_shape
    truth = distribution_at(
        one_of("--true-dist", given.true_dist or given.dist, FAMILIES),
        math.log(positive("--true-scale", given.true_scale)),
        1 / positive("--true-shape", true_shape),
    )
    try:
        study = coverage(
            plan_of(given),
            methods=given.methods.split(","),
            truth=truth,
            dist=given.dist,
            families=families_of(given),
            shape=shape,
            prior=prior_of(given),
            trials=given.trials,
            min_failures=given.min_failures,
            workers=given.workers,
            **statement_of(given),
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


def _estimates(fitted: Fit) -> pd.DataFrame:
    values = [*fitted.coef, *map(math.log, fitted._estimates.sigma)][: len(fitted.vcov)]
    errors = fitted.vcov.to_numpy().diagonal() ** 0.5
    return pd.DataFrame({"term": fitted.vcov.index, "estimate": values, "se": errors})
