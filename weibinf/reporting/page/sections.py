"""The tables and pictures of a report."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...analysis.bounds.comparison import Comparison
from ...analysis.bounds.rows import bound_row
from ...analysis.checks.findings import failed
from ...formula.dataset import Dataset
from ...formula.unused import unused_notes
from ...methods.registry import METHODS
from ...model.arrays import Array, evenly_picked
from ...model.errors import DataError, NotEstimable
from ...model.levels import NominalLevel, Statement
from ...model.notes import Kind, Note
from ...model.targets import Trait
from ...plots.call import PlotCall
from ...plots.conditions import groups_of
from ...plots.confidence import confidence_curves
from ...plots.kinds import PLOTS
from ..bounds import footnotes_among
from ..html import Picture, Section
from ..pictures import picture
from ..text import Footnotes, Report, blocks, number, paragraph, sentence, share, table
from .subject import Subject

_ROWS_SHOWN = 10
_COLUMNS_SHOWN = 3  # of covariates
_UNDEFINED = "of such tests it gives no bound, and its coverage leaves those out"


def not_used(dataset: Dataset) -> list[tuple[str, str]]:
    """The table's other columns, unless a note has named them."""
    notes = unused_notes(dataset.unused)
    return [("Note", sentence(note)) for note in notes if note not in dataset.notes]


def _picked(failed: Array) -> Array:
    """Failures and suspensions in equal parts if there are enough, each from first to last."""
    fewer, more = sorted((np.flatnonzero(failed), np.flatnonzero(~failed)), key=len)
    fewer = fewer[evenly_picked(len(fewer), _ROWS_SHOWN // 2)]
    more = more[evenly_picked(len(more), _ROWS_SHOWN - len(fewer))]
    return np.sort(np.concatenate([fewer, more]))


def rows_as_read(dataset: Dataset) -> Report:
    """Some rows of each kind, so that a reversed status or a missed count shows."""
    samples, entry = dataset.by_row, dataset.by_row.full_design.y_entry
    failed = samples.failed[:, 0] > 0
    covariates, rows = dataset.covariates.iloc[:, :_COLUMNS_SHOWN], []
    for row in _picked(failed):
        logs = (
            samples.y,
            samples.y if samples.y_start is None else samples.y_start,
        )
        end, start = (f"{samples.transform.time(each[row, 0]):,.10g}" for each in logs)
        words = "at" if start == end else "by" if start in ("0", "-inf") else f"between {start} and"
        seen = f"failed {words} {end}" if failed[row] else f"still running at {end}"
        if entry is not None and np.isfinite(entry[row]):
            seen += f", seen from {samples.transform.time(entry[row]):,.10g}"
        values = [number(column.iloc[[row]].tolist()[0]) for _, column in covariates.items()]
        rows.append([seen, *values, f"{samples.count[row, 0]:,.12g}"])
    header = ["What was seen", *map(str, covariates), "Units"]
    part = "The" if len(rows) == samples.rows else f"{len(rows)} of the"
    intro = f"{part} {samples.rows:,} rows, as they were understood:" if samples.rows > 1 else ""
    return blocks(paragraph(intro), table(header, rows, range(len(header) - 1)))


def pictures(subject: Subject, call: PlotCall) -> Iterator[Picture | Report]:
    has_covariates = not call.dataset.predictors.constant
    kind = "groups" if groups_of(call.dataset) else "probability"
    line = (
        "the curve is the model"
        if subject.problem.model.further
        else "the model is a straight line"
    )
    caption = f"The data on probability paper, where {line}."
    if call.newdata is not None or not has_covariates:
        caption += " The band is the bound at each share failed."
    try:
        yield picture(partial(PLOTS[kind], call), caption)
    except NotEstimable as refusal:
        yield paragraph(f"There is no probability plot. {refusal}")
    if has_covariates and call.dataset.predictors.has_covariates:
        is_life = subject.request.estimand.is_time and subject.request.estimand.has(Trait.FIXED)
        call = call if is_life else replace(call, target="B10", requirement=None)
        try:
            yield picture(
                partial(PLOTS["life-stress"], call),
                "Life at each condition, and the fitted relation.",
            )
        except (DataError, NotEstimable):  # no one stress to draw along
            return


def shape_picture(subject: Subject, call: PlotCall) -> list[Picture]:
    """Where the data do not give the shape, and the bound at each one is quick."""
    problem, estimand = subject.problem, subject.request.estimand
    is_estimated = problem.model.free_shape and problem.failures[0] > 0
    if is_estimated or not (
        problem.plain_weibull and subject.method.parametric and estimand.has(Trait.ON_CURVE)
    ):
        return []
    call = replace(call, statement=subject.statement, methods=["auto"])
    return [picture(partial(PLOTS["shape"], call), "The bound against the assumed shape.")]


def confidence_picture(subject: Subject) -> list[Picture | Report]:
    """Of an interval, the lower end is shown."""
    (tail, *_), required = subject.statement.tails, subject.requirement
    statement = Statement(NominalLevel(tail.score), "lower" if tail.lower else "upper")
    target, value = subject.request.estimand.target, required.value if required else None
    call = PlotCall(subject.analysis, statement, None, target, value, subject.time_unit, False)
    caption = "How sure each method is of each value. Its bound lies where it meets the level."
    if required:
        caption += " Its height at the required value is the confidence that this is met."
    also = subject.method.stand_in(subject.problem)
    try:
        return [picture(partial(confidence_curves, call, subject.request, also), caption)]
    except NotEstimable as refusal:
        return [paragraph(str(refusal))]


def comparison_section(subject: Subject, comparison: Comparison) -> Section:
    notes, truths = Footnotes(), comparison.truths
    header = ["Method", *subject.header, *(["Coverage"] if truths else []), "Notes"]
    by_paradigm: dict[str, list[list[str]]] = defaultdict(list)
    by_reason: dict[str, list[str]] = defaultdict(list)
    for row, figures in comparison.rows:
        if row.refusal:
            by_reason[row.reason].append(row.method.label)
            continue
        kinds = {note.kind for note in row.on_coverage}
        name = row.method.label.replace("(", " (").replace("=", " = ")
        cells = [f"{name}\xa0*" if Kind.DEFAULT in kinds else name, *subject.cells(row.ends)]
        if truths:
            cells.append(("LOW " if Kind.FALLS_SHORT in kinds else "") + share(figures["coverage"]))
        kept = footnotes_among(row.all_notes, truths)
        if figures["defined"] < 0.949:
            kept.append(Note(f"in about {1 - round(figures['defined'], 1):.0%} {_UNDEFINED}"))
        by_paradigm[row.method.paradigm].append([*cells, notes.mark(kept).replace(",", ", ")])
    rows = []
    for paradigm, members in by_paradigm.items():
        rows += [[paradigm[0].upper() + paradigm[1:], *[""] * (len(header) - 1)], *members]
    intro = "The default method for this test is marked *."
    if truths:
        intro += (
            f" Coverage is how often a method's bound really holds on a test like this one: "
            f"{truths}. It should be at least {float(subject.statement.level):g}, and LOW marks "
            "a method that clearly falls short."
        )
        if error := np.nan_to_num([figures["mc_se"] for _, figures in comparison.rows]).max():
            intro += (
                f" Simulation can put a figure off by about {math.ceil(1000 * error) / 1000:g}."
            )
    refusals = [
        paragraph(f"No bound from {', '.join(names)}: {reason}.", "–")
        for reason, names in by_reason.items()
    ]
    shown = table(header, rows, (0, len(header) - 1)) if rows else ""
    return Section(
        "The bound by every method", [blocks(paragraph(intro), shown, notes.text(), *refusals)]
    )


def _alternatives(subject: Subject) -> Report:
    """The default bound in each model that a failed check names."""
    analysis, notes, rows = subject.analysis, Footnotes(), []
    findings = analysis.fitted.findings(subject.problem.seed)
    for option, named in {f.other.option: f.other for f in failed(findings) if f.other}.items():
        if not named.serves(subject.problem, subject.request.estimand):
            continue
        try:
            other = analysis.refitted(analysis.fitted.under(named))
            (request,) = other.requests(subject.target)
        except (DataError, NotEstimable) as error:  # the target has no meaning there
            rows.append(
                [
                    option,
                    "-",
                    *subject.cells([np.nan] * len(subject.statement.tails)),
                    notes.mark([str(error)]),
                ]
            )
            continue
        row = bound_row(
            METHODS[named.method or "auto"].stand_in(other.problem),
            other.problem,
            request,
            subject.statement,
        )
        remarks = footnotes_among(row.all_notes, "")
        rows.append([option, row.method.label, *subject.cells(row.ends), notes.mark(remarks)])
    if not rows:
        return blocks()
    header = ["Model to try", "Method", *subject.header, "Notes"]
    intro = paragraph(
        "A model that is chosen by a failed check gives this bound. Fit it, and check it in turn."
    )
    return blocks(intro, table(header, rows, (0, 1, len(header) - 1)), notes.text())


def checks_section(subject: Subject) -> Section:
    checks = subject.analysis.fitted.checks(subject.problem.seed)

    def p_value(value: Any) -> str:
        return "< 0.001" if value < 0.001 else share(value)

    rows = [
        [r.check.capitalize(), p_value(r.p_value), sentence(r.note)] for r in checks.itertuples()
    ]
    intro = "The checks share one level, so that a true model seldom fails any of them."
    intro = intro if rows else "No check applies to this model."
    shown = (
        table(["Check", "p\N{NON-BREAKING HYPHEN}value", "Finding"], rows, (0, 2)) if rows else ""
    )
    return Section("Does the model fit?", [blocks(paragraph(intro), shown, _alternatives(subject))])
