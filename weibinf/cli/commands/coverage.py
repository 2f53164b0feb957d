"""weibinf coverage."""

import re
import sys
from functools import partial
from typing import get_args

from ...model.errors import DataError, one_of
from ...model.requirement import Requirement
from ...reporting.export import csv_text
from ...study.harness import Interrupted, coverage
from ...study.results import StudyPlotKind
from .. import inputs, options, studies
from ..output import save_plot, show, write_file


def run(given: options.CoverageOptions) -> None:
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
        write_file("--by-trial", given.by_trial, "", mode="a")  # before the work is done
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
        show(given, stop.study.table, stop.study.__repr__)
        raise
    if "prior" not in study.table:
        given.warn_unused(["--prior", "--prior-shape", "--prior-life"], "without a Bayesian method")
    show(given, study.table, study.__repr__)
    if given.by_trial and study.by_trial is not None:
        write_file("--by-trial", given.by_trial, csv_text(study.by_trial) + "\n")
    save_plot(given, partial(study.plot, given.plot_kind))


def _requirements(text: str) -> list[str]:
    """A comma before a name separates two. One before a digit is part of a number."""
    parts = re.split(r"(?<=[\d%]),\s*(?=[^\d\s])", text)
    for each in parts:
        Requirement.parse(each)
    return parts
