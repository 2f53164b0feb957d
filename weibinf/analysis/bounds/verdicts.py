"""The verdict on a requirement, and the confidence with which the data demonstrate it.

A bound that meets the requirement is accepted only if it does so under every reading that is still
open, and can be relied on. Otherwise the verdict is undecided.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy import special

from ...methods.protocol import Method
from ...methods.simulation import Simulating
from ...model.arrays import quiet
from ...model.errors import DataError, NotEstimable
from ...model.levels import NominalLevel, Statement, one_statement
from ...model.notes import Kind, Note
from ...model.requirement import ROUNDING, Outcome, Requirement
from ...model.targets import Estimand, Request
from ...reporting.text import number, sentence
from .analysis import Analysis, Reading
from .rows import Row, bound_row, frame_of
from .table import remarked_row
from .workload import row_by_row

_LEVELS_TRIED = 4  # about so many bounds' work finds the confidence reached
_CLEAR_ERRORS = 3  # Monte Carlo errors between a bound and the requirement, for a firm verdict
_EFFORTS = 4, 16  # times the usual replicates, while the verdict is too close to call
_MOST_READINGS = 32  # that are bounded for one verdict. With more it stays undecided
# What makes a bound unfit for an acceptance: why, and what settles it.
_UNRELIABLE = {
    Kind.TOO_CLOSE: (
        "it is too close to call, and another seed could reverse it. Raise {size}= through "
        "wi.method() (--replicates)"
    ),
    Kind.SAMPLING: "the sampler had trouble. Use the method 'bayes-quad', which runs no chain",
    Kind.CONFLICT: "the prior conflicts with the data. Correct it, or use prior='matching'",
}


@dataclass(frozen=True)
class Verdict:
    row: Row
    outcome: Outcome
    confidence: float  # under the reading that was taken

    @property
    def accepted(self) -> bool:
        return self.outcome is Outcome.ACCEPTED


def read_requirement(analysis: Analysis[Any], text: str) -> tuple[Requirement, list[Request]]:
    requirement = Requirement.parse(text)
    requests = analysis.requests(requirement.target)
    return requirement.on(requests[0].estimand), requests


def verdict_table(analysis: Analysis[Any], text: str, method: Any, level: float) -> pd.DataFrame:
    chosen, (requirement, requests) = analysis.method(method), read_requirement(analysis, text)
    statement, records = one_statement(level, requirement.side), []
    questions = [(chosen, each, statement) for each in requests]
    with row_by_row("Demonstrating", analysis.problem, questions, _LEVELS_TRIED) as finish:
        for place, request in enumerate(requests):
            verdict = verdict_on(analysis, chosen, request, statement, requirement, place)
            verdict_columns = {
                "required": requirement.value,
                "accepted": verdict.accepted,
                "confidence": verdict.confidence,
                "verdict": verdict.outcome.value,
            }
            records.append(request.beside(verdict.row.record(), verdict_columns))
            finish()
    return frame_of(records)


def verdict_on(
    analysis: Analysis[Any],
    method: Method[Any],
    request: Request,
    statement: Statement,
    requirement: Requirement,
    place: int = 0,
) -> Verdict:
    """`place` is that of the request among those of the requirement."""
    row = remarked_row(analysis, method, request, statement, partial(_firm_row, requirement))
    margin = margin_of(row.ends[0], request.estimand, requirement)
    if method.parametric:
        row.add(analysis.alarms() if analysis.check else [Note("the model was taken as given")])
    row.add(analysis.verdict_remarks(row, requirement))
    outcome = Outcome.NOT_DEMONSTRATED
    if margin >= 0:
        notes = list(_scrutiny(analysis, row, requirement, place))
        is_open = any(note.kind is Kind.UNDECIDED for note in notes)
        outcome = Outcome.UNDECIDED if is_open else Outcome.ACCEPTED
        row.notes = row.notes if is_open else list(map(_without_doubt, row.notes))
        row.add(notes)

    def margin_at(score: float) -> float:
        at_score = Statement(NominalLevel(score), statement.side)
        other = bound_row(method, analysis.problem, request, at_score, explained=False)
        return margin_of(other.ends[0], request.estimand, requirement)

    rough = isinstance(row.method, Simulating)
    return Verdict(row, outcome, _confidence(margin_at, statement.tails[0].score, margin, rough))


@quiet()
def margin_of(bound: float, estimand: Estimand, requirement: Requirement) -> float:
    """By how much the bound meets the requirement, on the working scale."""
    ends = estimand.working(np.array([bound, requirement.value]))
    sign = 1 if requirement.at_least != estimand.falls else -1
    margin = sign * (ends[0] - ends[1]) + ROUNDING
    return float(np.clip(np.nan_to_num(margin, nan=-1e3), -1e3, 1e3))


def _firm_row(
    requirement: Requirement,
    method: Method[Any],
    problem: Any,
    request: Request,
    statement: Statement,
) -> Row:
    """With more replicates while another seed could reverse it, unless their number was set."""

    def is_close(row: Row) -> bool:
        margin = margin_of(row.ends[0], request.estimand, requirement)
        return bool(row.errors and abs(margin) < _CLEAR_ERRORS * row.errors[0])

    row = bound_row(method, problem, request, statement)
    for effort in () if {"replicates", "draws"} & set(method.options) else _EFFORTS:
        if not is_close(row):
            break
        more = bound_row(method, problem.with_precision(effort=effort), request, statement)
        if not more.refusal:
            row = replace(more, problem=problem)
            row.add([Note(f"drawn with {effort} times the usual {row.method.size_option}")])
    if is_close(row):
        words = (
            f"the bound lies within {_CLEAR_ERRORS} Monte Carlo errors of the requirement, so "
            "another seed could reverse the verdict"
        )
        row.add([Note(words, Kind.TOO_CLOSE)])
    return row


def _scrutiny(
    analysis: Analysis[Any], row: Row, requirement: Requirement, place: int
) -> Iterator[Note]:
    """Of a bound that meets the requirement: what leaves it undecided, and what it withstood."""
    for kind in dict.fromkeys(note.kind for note in row.notes if note.kind in _UNRELIABLE):
        yield _undecided(_UNRELIABLE[kind].format(size=row.method.size_option))
    yield from _other_readings(analysis, row, requirement, place, itertools.count())


def _other_readings(
    analysis: Analysis[Any], row: Row, requirement: Requirement, place: int, tried: Iterator[int]
) -> Iterator[Note]:
    """A note on each reading, up to each question's first that fails the requirement."""
    for question in analysis.open_questions(row):
        for reading in question.readings:
            other = (
                _row_under(reading, row, requirement, place)
                if next(tried) < _MOST_READINGS
                else None
            )
            if not (other and reading.analysis):
                yield _undecided(f"{question.finding}. {question.remedy}")
                break
            shown = f"{reading.words} the bound is {number(other.ends[0])}"
            if not _is_met(other, requirement):
                yield _undecided(f"{question.finding}, and {shown}. {question.remedy}")
                break
            further = _other_readings(reading.analysis, other, requirement, place, tried)
            left = () if reading.is_last else (n for n in further if n.kind is Kind.UNDECIDED)
            if also := next(iter(left), None):
                cause = also.words.partition(". ")[0]
                yield _undecided(
                    f"{question.finding}, and {reading.words} {cause}. {question.remedy}"
                )
                break
            yield Note(shown)


def _row_under(reading: Reading, base_row: Row, requirement: Requirement, place: int) -> Row | None:
    """By the method that was asked for, or else by the default. None if there is no bound."""
    if (analysis := reading.analysis) is None:
        return None
    try:
        request = analysis.requests(requirement.target)[place]
    except (DataError, NotEstimable):  # the target has no meaning there
        return None
    for given in [reading.method] if reading.method else [base_row.requested, "auto"]:
        method = analysis.method(given).stand_in(analysis.problem)
        row = _firm_row(requirement, method, analysis.problem, request, base_row.statement)
        if not row.refusal:
            return row
    return None


def _is_met(row: Row, requirement: Requirement) -> bool:
    is_firm = not any(note.kind in _UNRELIABLE for note in row.notes)
    return is_firm and margin_of(row.ends[0], row.request.estimand, requirement) >= 0


def _undecided(reason: str) -> Note:
    """A note is one line, while a warning keeps the lines that are to be copied."""
    words = " ".join(reason.replace("; ", ", ").split()).removesuffix(".")
    warning = f"The verdict is undecided: {reason}"
    return Note(words, Kind.UNDECIDED, warning=warning if "\n" in reason else sentence(warning))


def _without_doubt(note: Note) -> Note:
    if note.kind is not Kind.READING:
        return note
    words = f"no other reading of the table reverses the verdict: {note.words}"
    return replace(note, words=words, kind=Kind.REMARK)


def _confidence(
    margin_at: Callable[[float], float], score: float, margin: float, rough: bool
) -> float:
    """The highest level at which the bound meets the requirement, as far as the method reaches."""
    known, reach = {score: margin}, 3.0 if rough else 6.0

    def remembered(z: float) -> float:
        if z not in known:
            known[z] = margin_at(z)
        return known[z]

    step = 1.0 if margin >= 0 else -1.0
    while (remembered(score) >= 0) == (margin >= 0):
        if score * step >= reach:
            return float(special.ndtr(score)) if margin >= 0 else 0.0
        previous, score = score, float(np.clip(score + step, -reach, reach))
    scipy.optimize.brentq(remembered, previous, score, xtol=0.01 if rough else 1e-9)
    return float(special.ndtr(max(z for z, margin in known.items() if margin >= 0)))
