"""The head of a report: the result, and every doubt about it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...analysis.bounds.comparison import Comparison
from ...analysis.bounds.rows import Row
from ...analysis.bounds.verdicts import Verdict
from ...model.notes import DOUBTS, Kind
from ...model.requirement import Outcome
from ..bounds import ALL_DEFINED, claim, confidence_reached, where
from ..html import Page
from ..text import number, percent, printable, sentence, share
from .subject import Subject

_SAID_ELSEWHERE = (Kind.NO_SUPPORT, Kind.ERROR, Kind.RIVAL_FAMILY)


def opening(
    subject: Subject,
    row: Row,
    verdict: Verdict | None,
    comparison: Comparison,
    cautions: Sequence[str],
    title: str,
) -> Page:
    """`cautions` are reasons for doubt that no note holds."""
    compared, figures = next(each for each in comparison.rows if each[0].method == row.method)
    kinds = {note.kind for note in (*row.all_notes, *compared.on_coverage) if note.is_doubt}
    doubts = [words for kind, words in DOUBTS.items() if kind in kinds]
    but = f", but {' and '.join(doubts)}." if doubts else "."
    label, unit = row.request.estimand.target.label, f" {subject.unit}".rstrip()
    place = where(row.request.covariates, label)
    bound, lead = claim(row.record(), place, row.notes, subject.unit), _lead(row, figures, unit)
    outcome: Any = "doubtful" if doubts or cautions else "met" if verdict else "bound"
    headline = bound.removesuffix(".") + but
    if verdict and (requirement := subject.requirement):
        sign = "≥" if requirement.at_least else "≤"
        is_open = verdict.outcome is Outcome.UNDECIDED
        state = "undecided" if is_open else f"{'' if verdict.accepted else 'not '}demonstrated"
        headline = (
            f"The requirement {label} {sign} {requirement.value:,.10g}{unit}{place} is {state} at "
            f"{percent(row.statement.level)} confidence"
        )
        if is_open:
            causes = [words for words in doubts if words != DOUBTS[Kind.RIVAL_FAMILY]]
            headline += f", as {' and '.join(causes)}." if causes else "."
        else:
            headline += but if verdict.accepted or kinds & {Kind.TOO_CLOSE, Kind.READING} else "."
        reached = confidence_reached(verdict.confidence)
        lead = f"{bound} {lead} The data show the requirement with a confidence of {reached}."
        lead = f"This is with the table and the model as given. {lead}" if is_open else lead
        outcome = outcome if verdict.accepted else "undecided" if is_open else "not-met"
    shown = sorted(row.all_notes, key=lambda note: note.kind is not Kind.UNDECIDED)
    notes = [sentence(str(note)) for note in shown if note.kind not in _SAID_ELSEWHERE]
    return Page(
        printable(f"Life test report: {title}" if title else "Life test report"),
        printable(headline),
        outcome,
        printable(lead),
        [printable(each) for each in (*notes, *cautions)],
        verdict=verdict.outcome if verdict else None,
    )


def _lead(row: Row, figures: dict[str, float], unit: str) -> str:
    text = f"The estimate is {number(row.estimate)}{unit}. " if np.isfinite(row.estimate) else ""
    for note in row.all_notes:
        if note.kind is Kind.ERROR:
            errors = " and ".join(map(number, note.figures))
            text += f"Another seed would move the bound by about {errors}{unit}. "
    text += f"The method is '{row.method.label}'"
    if not np.isnan(figures["coverage"]):
        rate = float(share(figures["coverage"]))  # rounded as in the table
        text += f", whose bound held in {rate:.1%} of simulated tests like this one"
        if figures["defined"] < ALL_DEFINED:
            text += f", among the {figures['defined']:.0%} in which it gave one"
    return f"{text}."
