"""What each command does with its options."""

import re
import sys
from collections.abc import Callable
from functools import partial, singledispatch
from typing import Any, get_args

import pandas as pd

from ..decisions.planning import plan_demonstration
from ..decisions.precision import plan_precision
from ..display.bounds import bounds_text, comparison_text, sensitivity_text, verdict_text
from ..display.export import csv_text, json_text
from ..display.report import plot_comparison
from ..display.text import blocks, fields, frame_text, sentence
from ..fit.fit import Fit
from ..formula.tokens import split
from ..methods.bayes.sampled import without_pymc
from ..methods.registry import resolve_methods
from ..model.errors import DataError, one_of, warn
from ..model.model import Model
from ..model.requirement import Requirement
from ..model.targets import Trait, parse_target
from ..regression.analysis import FitAnalysis
from ..study.harness import Interrupted, coverage
from ..study.results import StudyPlotKind
from ..study.simulate import simulate
from . import NotDemonstrated, inputs, options, studies
from .report import write_report


@singledispatch
def run(given: options.Options) -> None:
    """The class of the options picks the command."""
    raise NotImplementedError


run.register(write_report)


@run.register
def compare(given: options.CompareOptions) -> None:
    one_of("--plot-kind", given.plot_kind, ("bounds", "confidence"))
    if not given.coverage:
        given.warn_unused(["--trials", "--workers"], "with --no-coverage")
    fitted, conditions = inputs.fit_of(given), inputs.conditions_of(given)
    heading, question = _announced(given, fitted._fitted.heading()), inputs.question_of(given)
    analysis = FitAnalysis.of(fitted._fitted, given.seed, **conditions)
    requests = analysis.requests(question["target"])
    methods = resolve_methods(
        given.methods.split(",") if given.methods else analysis.usual_methods(requests)
    )
    if given.plot_kind == "confidence":  # before the work, as it may refuse
        curves = _asked_plot(given, fitted, question, given.required)
    if not given.pymc:
        kept = (each for each in methods if each.name != "bayes")
        methods = [without_pymc(each, analysis.problem, requests[0].estimand) for each in kept]
    table = fitted.compare(
        methods=methods,
        coverage=given.coverage,
        trials=given.trials,
        workers=given.workers,
        truth=inputs.truth_of(given, fitted),
        **conditions,
        **question,
    )
    _print(given, table, lambda: comparison_text(table, heading))
    if given.plot_kind == "bounds":
        return _save(given, partial(plot_comparison, table, requirement=given.required))
    return _save(given, partial(curves, methods=methods if given.methods else None))


def _asked_plot(
    given: options.CompareOptions | options.FitOptions,
    fitted: Fit,
    question: dict[str, Any],
    required: float | None,
) -> Callable[..., Any]:
    """The plot that --plot-kind names."""
    targets = [each for each in question["target"] if each]
    if given.plot and (given.versus or given.families or len(targets) * len(question["level"]) > 1):
        raise DataError("--plot-kind takes one target and level, and no --versus or --families.")
    asked = {"target": targets[0]} if targets else {}
    if given.is_given("side") or required is not None:
        asked["side"] = question["side"]
    plot = partial(fitted.plot, given.plot_kind, level=question["level"][0], rng=given.seed)
    return partial(plot, newdata=inputs.newdata_of(given.at), requirement=required, **asked)


@run.register
def fit(given: options.FitOptions) -> None:
    _check_fit(given)
    fitted, conditions = inputs.fit_of(given), inputs.conditions_of(given)
    heading = fields(_announced(given, fitted._fitted.heading()))
    question = inputs.question_of(given, "0.90" if given.require else "0.95")
    _save(given, partial(_plot_fit, given, fitted, question))
    if given.require:
        table = fitted.demonstrate(
            given.require, given.method, level=question["level"], rng=given.seed, **conditions
        )
        return _print_verdict(given, table, heading)
    for alarm in FitAnalysis.of(fitted._fitted, given.seed, **conditions).alarms():
        warn(sentence(str(alarm)))
    if given.target is None:
        return _print(given, _estimates(fitted), fitted.summary)
    if given.sensitivity:
        table = fitted.sensitivity(newdata=conditions["newdata"], **question)
        return _print(given, table, lambda: blocks(heading, sensitivity_text(table)))
    table = fitted.bounds(method=given.method, calibrate=given.calibrate, **conditions, **question)
    return _print(given, table, lambda: blocks(fitted.summary(), bounds_text(table)))


def _check_fit(given: options.FitOptions) -> None:
    if given.require and (given.target or given.sensitivity or given.calibrate):
        raise DataError("--require stands alone. Drop --target, --sensitivity and --calibrate.")
    if given.calibrate and given.plot and given.plot_kind in ("confidence", "shape"):
        raise DataError(f"The {given.plot_kind} plot is not calibrated. Drop --calibrate.")
    if given.sensitivity and given.target is None:
        raise DataError("--sensitivity needs a --target, such as B10.")
    for flag, value in (("--families", given.families), ("--versus", given.versus)):
        if value and (given.sensitivity or not (given.require or given.target)):
            raise DataError(f"{flag} goes with --target or --require, and without --sensitivity.")
    if given.sensitivity:
        given.warn_unused(["--method", "--calibrate", "--prior"], "with --sensitivity")
    _warn_of_question(given, plot_uses=["--method", "--level", "--at"])


def _warn_of_question(
    given: options.FitOptions | options.ModesOptions, plot_uses: list[str]
) -> None:
    if given.require:
        given.warn_unused(["--side"], "with --require, whose sign gives the side")
    elif not given.target:
        flags = ["--method", "--level", "--side", "--at", "--calibrate"]
        unused = [each for each in flags if not (given.plot and each in plot_uses)]
        given.warn_unused(unused, "without --target")


def _plot_fit(given: options.FitOptions, fitted: Fit, question: dict[str, Any], unit: str) -> Any:
    required = Requirement.parse(given.require) if given.require else None
    if given.plot_kind:
        if required:
            question = question | {"target": [required.target], "side": required.side}
        draw = _asked_plot(given, fitted, question, required.value if required else None)
        return draw(unit=unit, methods=[given.method] if given.is_given("method") else None)
    level = question["level"][0]
    newdata, predictors = inputs.newdata_of(given.at), fitted._fitted.dataset.predictors
    plot: Any = partial(fitted.plot, level=level, newdata=newdata, unit=unit, rng=given.seed)
    if given.sensitivity:
        return plot("shape", target=given.target, side=given.side)
    targets = [required.target] if required else split(given.target, ",") if given.target else []
    if counts := [each for each in targets if re.match(r"\s*failures\s*\(", each, re.I)]:
        return plot("forecast", target=counts[0], methods=[given.method])
    if newdata is None and not predictors.constant:
        if not targets:
            given.warn_unused(["--method", "--level"], "without --at, as the plot has no band")
        return plot()
    if targets and not given.versus:
        first = parse_target(targets[0], predictors.names + predictors.effect_names)
        if Trait.ON_CURVE in first._traits:  # so probability paper can show it
            plot = partial(plot, target=targets[0], requirement=required and required.value)
    return plot(methods=[given.method])


@run.register
def plan_test(given: options.PlanOptions) -> None:
    planned = plan_demonstration(
        given.requirement,
        failures=inputs.numbers_of("--failures", given.failures),
        shape=inputs.one_or_several("--shape", given.shape),
        level=given.level,
        n=given.n,
        time=given.time,
        dist=given.dist,
    )
    _print(given, planned.table, planned.__repr__)
    _save(given, planned.plot)


@run.register
def modes(given: options.ModesOptions) -> None:
    if given.require and (given.target or given.compare):
        raise DataError("--require stands alone. Drop --target and --compare.")
    if (given.compare or given.without) and not (given.target or given.require):
        raise DataError("--compare and --without need a --target, such as B10.")
    if given.compare:
        given.warn_unused(["--method"], "with --compare, which shows every method")
    else:
        given.warn_unused(["--trials"], "without --compare")
    _warn_of_question(given, plot_uses=["--level"])
    fitted, without = inputs.modes_of(given), inputs.words_of(given.without or None)
    heading = _announced(given, fitted._heading())
    question = inputs.question_of(given, "0.90" if given.require or given.compare else "0.95")
    _save(given, partial(fitted.plot, level=question["level"][0], without=without, rng=given.seed))
    if given.require:
        table = fitted.demonstrate(
            given.require, given.method, level=question["level"], without=without, rng=given.seed
        )
        return _print_verdict(given, table, repr(fitted))
    if given.compare:
        table = fitted.compare(without=without, trials=given.trials, **question)
        return _print(given, table, lambda: comparison_text(table, heading))
    for alarm in fitted._alarms(without, given.seed):
        warn(sentence(str(alarm)))
    if not given.target:
        return _print(given, fitted._estimates(), fitted.__repr__)
    table = fitted.bounds(method=given.method, without=without, **question)
    return _print(given, table, lambda: blocks(repr(fitted), bounds_text(table)))


@run.register
def precision(given: options.PrecisionOptions) -> None:
    shape = inputs.one_or_several("--shape", given.shape)
    assumed = Model.from_arguments(given.dist, shape)
    if (true_shape := assumed.shape if given.true_shape is None else given.true_shape) is None:
        raise DataError("The precision depends on the true shape. Give --true-shape.")
    table = plan_precision(
        given.target,
        given.factor,
        truth=inputs.truth_at(given, given.dist, true_shape, given.true_scale),
        n=given.n,
        time=given.time,
        level=given.level,
        side=given.side,
        chance=given.chance,
        shape=shape,
        trials=given.trials,
        rng=given.seed,
    )
    _print(given, table, lambda: frame_text(table))


@run.register
def coverage_study(given: options.CoverageOptions) -> None:
    assumed, question = inputs.model_of(given), inputs.question_of(given)
    if assumed.shape_terms:
        raise DataError("Terms on the shape need a design. Use wi.coverage(design=) in Python.")
    if given.require:
        if given.is_given("target"):
            raise DataError("--require names its own target. Drop --target.")
        question["target"] = [each for text in given.require for each in _requirements(text)]
    if not given.is_given("side"):  # so that a requirement takes its own
        del question["side"]
    if given.plot_kind:
        one_of("--plot-kind", given.plot_kind, get_args(StudyPlotKind))
        if (
            given.plot
            and given.plot_kind == "power"
            and not re.search("[<>≤≥]", str(question["target"]))
        ):
            raise DataError("A power curve needs a requirement. Give --require 'B10 >= 200'.")
    if given.by_trial:
        _write("--by-trial", given.by_trial, "", mode="a")  # before the work is done
    try:
        study = coverage(
            studies.plans_of(given),
            methods=given.methods.split(","),
            truth=studies.truths_of(
                given, given.dist, None if assumed.free_shape else assumed.typical_shape
            ),
            dist=given.dist,
            families=inputs.words_of(given.families),
            shape=inputs.shape_of(given),
            defective=given.defective,
            threshold=given.threshold,
            prior=assumed.prior,
            trials=given.trials,
            min_failures=given.min_failures,
            calibrate=given.calibrate,
            keep_trials=bool(given.by_trial),
            workers=given.workers,
            **question,
        )
    except Interrupted as stop:
        print("Interrupted. These are the trials that were finished.", file=sys.stderr)
        _print(given, stop.study.table, stop.study.__repr__)
        raise
    if "prior" not in study.table:
        given.warn_unused(["--prior", "--prior-shape", "--prior-life"], "without a Bayesian method")
    _print(given, study.table, study.__repr__)
    if given.by_trial and study.by_trial is not None:
        _write("--by-trial", given.by_trial, csv_text(study.by_trial) + "\n")
    _save(given, partial(study.plot, given.plot_kind))


def _requirements(text: str) -> list[str]:
    """A comma before a name separates two. One before a digit is part of a number."""
    parts = re.split(r"(?<=[\d%]),\s*(?=[^\d\s])", text)
    for each in parts:
        Requirement.parse(each)
    return parts


@run.register
def simulate_test(given: options.SimulateOptions) -> None:
    plans, truths = studies.plans_of(given), studies.truths_of(given, "weibull", None)
    if len(plans) * len(truths) > 1:
        raise DataError("This simulates one test. Give one value for each option.")
    table = simulate(plans[0], truths[0], given.seed)
    _print(given, table, lambda: frame_text(table, most_rows=len(table)))


def _write(flag: str, path: str, text: str, mode: str = "w") -> None:
    try:
        with open(path, mode, encoding="utf-8", newline="\n") as file:
            file.write(text)
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror}. Check {flag}.") from None


def _announced(given: options.Printing, heading: list[tuple[str, str]]) -> list[tuple[str, str]]:
    if given.format != "table":  # standard output stays one table
        print(fields(heading), file=sys.stderr)
    return heading


def _print(given: options.Printing, table: pd.DataFrame, as_text: Callable[[], str]) -> None:
    exporters = {"csv": csv_text, "json": json_text}
    print(exporters[given.format](table) if given.format in exporters else as_text())


def _print_verdict(given: options.Printing, table: pd.DataFrame, heading: str) -> None:
    _print(given, table, lambda: blocks(heading, verdict_text(table)))
    if not table.accepted.all():
        raise NotDemonstrated


def _save(given: options.Output, draw: Callable[..., Any]) -> None:
    if given.plot is None:
        given.warn_unused(["--unit", "--required", "--plot-kind"], "without --plot")
        return
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    from ..display.axes import literal

    figure = draw(unit=given.unit).figure
    labels = " ".join(ax.get_xlabel() + ax.get_ylabel() for ax in figure.axes)
    if f"{literal(given.unit)})" not in labels:
        given.warn_unused(["--unit"], "on this plot, which has no axis of time")
    try:
        figure.savefig(given.plot, dpi=130)
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot save the plot as {given.plot}: {error}. Check --plot.") from None
    finally:
        pyplot.close(figure)


def _estimates(fitted: Fit) -> pd.DataFrame:
    return fitted.coef_table[["estimate", "se"]].rename_axis("term").reset_index()
