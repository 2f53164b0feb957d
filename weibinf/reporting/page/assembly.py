"""From a fit and a question to the page."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from ... import __version__
from ...analysis.bounds.comparison import compare
from ...analysis.bounds.table import remarked_row
from ...analysis.bounds.verdicts import read_requirement, verdict_on
from ...analysis.fit.fit_analysis import FitAnalysis
from ...analysis.fit.fitted import Fitted
from ...methods.bayes.sampled import without_pymc
from ...model.errors import DataError
from ...model.levels import one_statement
from ...model.targets import Trait, Unasked
from ...plots.call import PlotCall
from ...study.workers import Elsewhere
from ..html import Page, Section, page_html
from ..text import blocks, fields, paragraph, printable
from .opening import opening
from .reliance import reliance_sections
from .sections import (
    checks_section,
    comparison_section,
    confidence_picture,
    not_used,
    pictures,
    rows_as_read,
    shape_picture,
)
from .subject import Subject


@dataclass(frozen=True)
class Order:
    """The arguments of `Fit.report`."""

    requirement: str | None
    target: Any
    method: Any
    level: float
    side: Any
    newdata: Any
    versus: Any
    families: Any
    check: bool
    unit: str
    title: str
    pymc: bool
    trials: int | None
    rng: Any
    workers: Any
    elsewhere: Elsewhere | None = None


def writable(output: Any) -> Path:
    """Checked before the work is done."""
    if not isinstance(output, str | os.PathLike):
        raise DataError(f"The report needs a path such as 'report.html', not {output!r}.")
    path = Path(output)
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise DataError(
            f"The report is a web page, and {path} is not the name of one. End the name in .html. "
            "For a PDF, print the page."
        )
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise DataError(f"Cannot write {path}. Check that its folder exists and can be written.")
    return path


def write_page(page: Page, path: Path) -> None:
    path.write_text(page_html(page), encoding="utf-8", errors="backslashreplace", newline="\n")


def page_of(
    fitted: Fitted, order: Order, call: str, source: Sequence[tuple[str, str]] = ()
) -> Page:
    """`source` has labelled lines on where the data came from."""
    subject = _subject(fitted, order)
    analysis, request, statement = subject.analysis, subject.request, subject.statement
    verdict = None
    if subject.requirement:
        verdict = verdict_on(analysis, subject.method, request, statement, subject.requirement)
        row = verdict.row
    else:
        row = remarked_row(analysis, subject.method, request, statement)
        row.add(analysis.alarms() if row.method.parametric else [])
    methods = [m for m in analysis.usual_methods([request]) if order.pymc or m.name != "bayes"]
    methods += [] if row.method in methods else [subject.method]
    comparison = compare(
        analysis,
        [request],
        methods,
        [statement],
        coverage=True,
        trials=order.trials,
        workers=order.workers,
        elsewhere=order.elsewhere,
    )
    for compared, _ in comparison.rows:
        if compared.method == row.method:  # whose bound may have had more replicates
            compared.lower, compared.upper = row.lower, row.upper
    to_plot = _to_plot(subject)
    reliance, reversals = reliance_sections(subject, row, shape_picture(subject, to_plot))
    seed, dataset = subject.problem.seed, fitted.dataset
    versions = f"weibinf {__version__} (NumPy {np.__version__}, SciPy {scipy.__version__})"
    heading = fields([*source, *fitted.heading(), *not_used(dataset)])
    sections = [
        Section("The data and the model", [blocks(heading, rows_as_read(dataset))]),
        Section("The probability plot", list(pictures(subject, to_plot))),
        comparison_section(subject, comparison),
        Section("The confidence in each value", confidence_picture(subject)),
        checks_section(subject),
        Section("What the result rests on", reliance),
        Section(
            "To repeat it", [paragraph(f"Written by {versions}, with the seed {seed.entropy}.")]
        ),
    ]
    cautions = [*(reversals if verdict and verdict.accepted else []), *fitted.warned]
    page = opening(subject, row, verdict, comparison, cautions, order.title)
    return replace(page, sections=sections, call=printable(call))


def _subject(fitted: Fitted, order: Order) -> Subject:
    analysis = FitAnalysis.of(
        fitted,
        order.rng,
        order.families,
        newdata=order.newdata,
        versus=order.versus,
        check=order.check,
    )
    if order.requirement is None:
        requirement, side = None, order.side or "lower"
        target = "B10" if order.target is None else order.target
        requests = analysis.requests(target)
    elif order.target is None and order.side is None:
        requirement, requests = read_requirement(analysis, order.requirement)
        target, side = requirement.target, requirement.side
    else:
        raise DataError("A requirement names its own target and side. Drop those, or it.")
    if len(requests) > 1:
        raise DataError("A report is about one target at one condition. Write one for each.")
    method, statement = analysis.method(order.method), one_statement(order.level, side)
    if not order.pymc:
        method = without_pymc(method, analysis.problem, requests[0].estimand)
    return Subject(
        analysis, target, requests[0], statement, method, requirement, printable(order.unit)
    )


def _to_plot(subject: Subject) -> PlotCall:
    """The band is on the report's own side, so that it passes through the bound."""
    analysis, estimand = replace(subject.analysis, versus=None), subject.request.estimand
    on_curve = estimand.has(Trait.ON_CURVE)
    is_life = on_curve or (estimand.is_time and estimand.has(Trait.FIXED))
    statement = subject.statement if is_life else replace(subject.statement, side="two-sided")
    predictors = analysis.fitted.dataset.predictors
    if analysis.newdata is None and not predictors.has_covariates and predictors.batches:
        analysis = replace(analysis, newdata={predictors.batches.text: [None]})
    method = (subject.method if is_life else analysis.method("auto")).stand_in(subject.problem)
    return PlotCall(
        analysis,
        estimand.on_working_scale(statement) if on_curve else statement,
        [method] if analysis.newdata is not None or predictors.constant else None,
        estimand.target if is_life else Unasked("B10"),
        subject.requirement.value if subject.requirement and on_curve else None,
        subject.time_unit,
        False,
    )
