"""From a fit and a question to the page."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from .. import __version__
from ..bounds.comparison import compared_methods, comparison_table
from ..bounds.rows import required_rows
from ..bounds.verdicts import verdict_table
from ..diagnostics.findings import check_table
from ..display import bounds as words
from ..display.pages import Page, Section, page_html
from ..display.text import blocks, fields, number, paragraph, percent, printable, sentence, share
from ..fit.inference import Inference
from ..formula.requests import requests_of
from ..methods.bayes.conflict import conflict_of
from ..methods.registry import resolve_method
from ..model.errors import DataError
from ..model.levels import one_statement
from ..model.requirement import Requirement
from ..model.targets import Request, Trait, Unasked
from ..plots.asked import Asked
from .question import Question
from .reliance import reliance_sections
from .sections import (
    checks_section,
    comparison_section,
    not_used,
    pictures,
    rows_as_read,
    shape_picture,
)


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
    unit: str
    title: str
    pymc: bool
    trials: int | None
    rng: Any
    workers: Any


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
    fit: Inference, order: Order, call: str, source: Sequence[tuple[str, str]] = ()
) -> Page:
    """`source` has labelled lines on where the data came from."""
    question = _question(fit, order)
    problem, request, statement = question.problem, question.request, question.statement
    remarks = fit._remarks(problem)
    if order.requirement is None:
        (row,) = required_rows(question.method, problem, [request], [statement])
        notes = remarks.on(row, is_default=question.method.name == "auto")
        own = request.beside(row.record(*notes, row.caveat))
    else:
        asked = order.requirement, order.level, lambda _: [request], remarks
        (own,) = verdict_table(question.method, problem, *asked).to_dict("records")
    methods = [m for m in compared_methods(problem, [request]) if order.pymc or m.name != "bayes"]
    if own["method"] not in [each.label for each in methods]:
        methods.append(question.method)
    comparison = comparison_table(
        methods, remarks, [request], [statement], True, order.trials, order.workers, None
    )
    to_plot = _to_plot(fit, question, order)
    reliance, reversals = reliance_sections(question, own, shape_picture(question, to_plot))
    seed = problem.seed.entropy
    versions = f"weibinf {__version__} (NumPy {np.__version__}, SciPy {scipy.__version__})"
    sections = [
        Section(
            "The data and the model",
            [
                blocks(
                    fields([*source, *fit._heading(), *not_used(fit._dataset)]),
                    rows_as_read(fit._dataset),
                )
            ],
        ),
        Section("The probability plot", list(pictures(question, to_plot))),
        comparison_section(question, comparison),
        checks_section(check_table(fit._findings(problem.seed), conflict_of(problem))),
        Section("What the result rests on", reliance),
        Section("To repeat it", [paragraph(f"Written by {versions}, with the seed {seed}.")]),
    ]
    coverage = comparison[comparison.method == own["method"]].iloc[0]
    page = _verdict(question, own, coverage, reversals * own.get("accepted", 0), order.title)
    warned = [printable(each) for each in dict.fromkeys(fit._warnings)]
    outcome = "doubtful" if warned and page.outcome != "not-met" else page.outcome
    cautions = [*page.cautions, *warned]
    return replace(
        page, outcome=outcome, cautions=cautions, sections=sections, call=printable(call)
    )


def _question(fit: Inference, order: Order) -> Question:
    problem, target, side = fit._problem(order.rng, order.families), order.target, order.side
    requirement = None if order.requirement is None else Requirement.parse(order.requirement)
    if requirement:
        if target is not None or side is not None:
            raise DataError("A requirement names its own target and side. Drop those, or it.")
        target, side = requirement.target, "lower" if requirement.at_least else "upper"
    predictors = fit._dataset.predictors
    target = "B10" if target is None else target
    request, *more = requests_of(target, order.newdata, predictors, problem.model, order.versus)
    if more:
        raise DataError("A report is about one target at one condition. Write one for each.")
    if requirement and request.estimand.is_count:
        requirement = requirement.on_a_count()
    statement, method = one_statement(order.level, side or "lower"), resolve_method(order.method)
    return Question(problem, request, statement, method, requirement, printable(order.unit))


def _to_plot(fit: Inference, question: Question, order: Order) -> Asked:
    """The band is on the report's own side, so that it passes through the bound."""
    request: Request = question.request
    on_curve = request.estimand.has(Trait.ON_CURVE) and order.versus is None
    is_life = on_curve or (question.is_time and request.estimand.has(Trait.FIXED))
    statement = question.statement if is_life else one_statement(order.level, "two-sided")
    statement = request.estimand.on_working_scale(statement) if on_curve else statement
    newdata, predictors = order.newdata, fit._dataset.predictors
    if newdata is None and not predictors.has_covariates and predictors.batches:
        newdata = {predictors.batches.text: [None]}
    banded = newdata is not None or predictors.constant
    method = question.method.stand_in(question.problem) if is_life else "auto"
    if question.method.name == "auto":
        method = "bayes-quad" if predictors.batches else "auto"
    return Asked(
        fit._dataset,
        question.problem,
        fit._estimates.likelihood,
        statement,
        [method] if banded else None,
        request.estimand.target if is_life else Unasked("B10"),
        newdata,
        question.requirement.value if question.requirement and on_curve else None,
        question.time_unit,
        False,
    )


def _verdict(
    question: Question, own: dict[str, Any], coverage: Any, reversals: list[str], title: str
) -> Page:
    covariates, requirement = list(question.request.covariates), question.requirement
    row = own | question.request.covariates | {name: own[name] for name in words.COLUMNS}
    claim, unit = words.claim(row, covariates, question.unit), f" {question.unit}".rstrip()
    lead = f" The estimate is {number(own['estimate'])}{unit}." * bool(np.isfinite(own["estimate"]))
    for note in own["note"].split(words.NOTE_SEPARATOR):
        if note.startswith(words.ERROR_NOTE):
            error = " and ".join(
                number(float(e)) for e in note.removeprefix(words.ERROR_NOTE).split(",")
            )
            lead += f" Another seed would move the bound by about {error}{unit}."
    lead += f" The method is '{own['method']}'"
    if not np.isnan(coverage.coverage):
        held = float(share(coverage.coverage))  # rounded as in the table
        lead += f", whose bound held in {held:.1%} of simulated tests like this one"
    doubts = [
        text
        for text, applies in (
            ("the model fails a check", words.FAILS_CHECK in own["note"]),
            ("the prior conflicts with the data", "the data conflict" in own["note"]),
            ("the method falls short of its level", words.FALLS_SHORT in coverage.note),
            (f"it is {words.TOO_CLOSE}", words.TOO_CLOSE in own["note"]),
        )
        if applies
    ]
    but = f", but {' and '.join(doubts)}." if doubts else "."
    notes = [
        n
        for n in own["note"].split(words.NOTE_SEPARATOR)
        if n
        and not n.startswith(
            (words.NO_SUPPORT, words.ERROR_NOTE, "the verdict rests on the family")
        )
    ]
    cautions = [printable(each) for each in (*map(sentence, notes), *reversals)]
    subject = printable(f"Life test report: {title}" if title else "Life test report")
    if requirement is None:
        headline = printable(claim.removesuffix(".") + but)
        return Page(
            subject, headline, "doubtful" if doubts else "bound", f"{lead.strip()}.", cautions
        )
    sign = "≥" if requirement.at_least else "≤"
    required = (
        f"{own['target']} {sign} {requirement.value:,.10g}{unit}{words.where(row, covariates)}"
    )
    headline = f"The requirement {required} is {'not ' * (not own['accepted'])}demonstrated"
    headline += f" at {percent(own['level'])} confidence"
    headline += but if own["accepted"] or words.TOO_CLOSE in own["note"] else "."
    reached = words.confidence_reached(own["confidence"])
    lead = f"{claim}{lead}. The data show the requirement with a confidence of {reached}."
    outcome: Any = ("doubtful" if doubts or reversals else "met") if own["accepted"] else "not-met"
    return Page(subject, printable(headline), outcome, printable(lead), cautions)
