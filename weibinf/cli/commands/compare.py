"""weibinf compare."""

import sys
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

from ...analysis.bounds.comparison import NO_USE_FOR_TRUTH, compare
from ...analysis.bounds.rows import Row
from ...analysis.fit.fit_analysis import FitAnalysis
from ...methods.bayes.sampled import without_pymc
from ...methods.registry import resolve_methods
from ...model.errors import DataError, one_of
from ...model.levels import parse_statements
from ...reporting.bounds import (
    comparison_details,
    default_answer,
)
from ...reporting.tables import plot_comparison
from ...reporting.text import blocks, fields, paragraph
from .. import fitting, inputs, options
from ..output import announced, reader_may_leave, save_plot, show
from ..questions import asked_plot


def run(given: options.CompareOptions) -> None:
    one_of("--plot-kind", given.plot_kind, ("bounds", "confidence"))
    if not given.coverage:
        given.warn_unused(["--trials", "--workers"], "with --no-coverage")
    fitted, conditions = fitting.fit_of(given), inputs.conditions_of(given)
    heading, question = announced(given, fitted._fitted.heading()), inputs.question_of(given)
    analysis = FitAnalysis.of(fitted._fitted, given.seed, **conditions)
    requests = analysis.requests(question["target"])
    methods = resolve_methods(
        given.methods.split(",") if given.methods else analysis.usual_methods(requests)
    )
    if given.plot_kind == "confidence":  # before the work, as it may refuse
        curves = asked_plot(given, fitted, question, given.required)
    if not given.pymc:
        kept = (each for each in methods if each.name != "bayes")
        methods = [without_pymc(each, analysis.problem, requests[0].estimand) for each in kept]
    if (truth := fitting.truth_of(given, fitted)) is not None and not given.coverage:
        raise DataError(NO_USE_FOR_TRUTH)
    table = compare(
        replace(analysis, truth=truth),
        requests,
        methods,
        parse_statements(question["level"], question["side"]),
        coverage=given.coverage,
        trials=given.trials,
        workers=given.workers,
        first=partial(_open, heading) if given.format == "table" else None,
        elsewhere=given.elsewhere,
    ).table()
    with reader_may_leave() if given.format == "table" else nullcontext():
        show(given, table, lambda: comparison_details(table))
    if given.plot_kind == "bounds":
        return save_plot(given, partial(plot_comparison, table, requirement=given.required))
    return save_plot(given, partial(curves, methods=methods if given.methods else None))


def _open(heading: list[tuple[str, str]], defaults: list[Row]) -> None:
    answers = [paragraph(default_answer(row.record(), row.request.covariates)) for row in defaults]
    sys.stdout.write(f"{blocks(*answers, fields(heading))}\n\n")  # at once, as a reader may leave
    sys.stdout.flush()
