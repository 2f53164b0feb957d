"""weibinf fit."""

import re
from functools import partial
from typing import Any

import pandas as pd

from ...analysis.fit.fit import Fit
from ...analysis.fit.fit_analysis import FitAnalysis
from ...formula.tokens import split
from ...model.errors import DataError, warn
from ...model.requirement import Requirement
from ...model.targets import Trait, parse_target
from ...reporting.bounds import bounds_text, sensitivity_text
from ...reporting.text import blocks, fields, sentence
from .. import fitting, inputs, options
from ..output import announced, save_plot, show, show_verdict
from ..questions import asked_plot, warn_of_question


def run(given: options.FitOptions) -> None:
    _check_fit(given)
    fitted, conditions = fitting.fit_of(given), inputs.conditions_of(given)
    heading = fields(announced(given, fitted._fitted.heading()))
    question = inputs.question_of(given, "0.90" if given.require else "0.95")
    save_plot(given, partial(_plot_fit, given, fitted, question))
    if given.require:
        table = fitted.demonstrate(
            given.require,
            inputs.method_of(given),
            level=question["level"],
            check=given.check,
            rng=given.seed,
            **conditions,
        )
        return show_verdict(given, table, heading)
    for alarm in FitAnalysis.of(
        fitted._fitted, given.seed, check=given.check, **conditions
    ).alarms():
        warn(sentence(str(alarm)))
    if given.target is None:
        return show(given, _estimates(fitted), fitted.summary)
    if given.sensitivity:
        table = fitted.sensitivity(newdata=conditions["newdata"], **question)
        return show(given, table, lambda: blocks(heading, sensitivity_text(table)))
    table = fitted.bounds(
        method=inputs.method_of(given), calibrate=given.calibrate, **conditions, **question
    )
    return show(given, table, lambda: blocks(fitted.summary(), bounds_text(table)))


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
        given.warn_unused(
            ["--method", "--replicates", "--calibrate", "--prior"], "with --sensitivity"
        )
    warn_of_question(given, plot_uses=["--method", "--level", "--at"])


def _plot_fit(given: options.FitOptions, fitted: Fit, question: dict[str, Any], unit: str) -> Any:
    required = Requirement.parse(given.require) if given.require else None
    if given.plot_kind:
        if required:
            question = question | {"target": [required.target], "side": required.side}
        draw = asked_plot(given, fitted, question, required.value if required else None)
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


def _estimates(fitted: Fit) -> pd.DataFrame:
    return fitted.coef_table[["estimate", "se"]].rename_axis("term").reset_index()
