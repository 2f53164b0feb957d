"""The verdict on a requirement, and the confidence with which the data demonstrate it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy import special

from ..methods.protocol import Method
from ..methods.simulation import Simulating
from ..model.arrays import quiet
from ..model.levels import NominalLevel, Statement, one_statement
from ..model.notes import Kind, Note
from ..model.requirement import ROUNDING, Requirement
from ..model.targets import Estimand, Request
from .analysis import Analysis
from .rows import Row, bound_row, frame_of
from .table import remarked_row
from .workload import row_by_row

_LEVELS_TRIED = 4  # about so many bounds' work finds the confidence reached
_CLEAR_ERRORS = 3  # Monte Carlo errors between a bound and the requirement, for a firm verdict


@dataclass(frozen=True)
class Verdict:
    row: Row
    accepted: bool
    confidence: float


def read_requirement(analysis: Analysis[Any], text: str) -> tuple[Requirement, list[Request]]:
    requirement = Requirement.parse(text)
    requests = analysis.requests(requirement.target)
    return requirement.on(requests[0].estimand), requests


def verdict_table(analysis: Analysis[Any], text: str, method: Any, level: float) -> pd.DataFrame:
    chosen, (requirement, requests) = analysis.method(method), read_requirement(analysis, text)
    statement, records = one_statement(level, requirement.side), []
    asked = [(chosen, each, statement) for each in requests]
    with row_by_row("Demonstrating", analysis.problem, asked, _LEVELS_TRIED) as finish:
        for request in requests:
            verdict = verdict_on(analysis, chosen, request, statement, requirement)
            own = {"accepted": verdict.accepted, "confidence": verdict.confidence}
            records.append(
                request.beside(verdict.row.record(), {"required": requirement.value} | own)
            )
            finish()
    return frame_of(records)


def verdict_on(
    analysis: Analysis[Any],
    method: Method[Any],
    request: Request,
    statement: Statement,
    requirement: Requirement,
) -> Verdict:
    row = remarked_row(analysis, method, request, statement)
    margin = margin_of(row.ends[0], request.estimand, requirement)
    row.add(_too_close(row, margin))
    for alarm in analysis.alarms() if method.parametric else []:
        row.add(
            [
                replace(alarm, warning=f"The requirement is met, but {alarm}.")
                if margin >= 0
                else alarm
            ]
        )
    row.add(analysis.verdict_remarks(row, requirement))

    def margin_at(score: float) -> float:
        asked = Statement(NominalLevel(score), statement.side)
        other = bound_row(method, analysis.problem, request, asked, explained=False)
        return margin_of(other.ends[0], request.estimand, requirement)

    rough = isinstance(row.method, Simulating)
    return Verdict(
        row, margin >= 0, _confidence(margin_at, statement.tails[0].score, margin, rough)
    )


@quiet()
def margin_of(bound: float, estimand: Estimand, requirement: Requirement) -> float:
    """By how much the bound meets the requirement, on the working scale."""
    ends = estimand.working(np.array([bound, requirement.value]))
    sign = 1 if requirement.at_least != estimand.falls else -1
    margin = sign * (ends[0] - ends[1]) + ROUNDING
    return float(np.clip(np.nan_to_num(margin, nan=-1e3), -1e3, 1e3))


def _too_close(row: Row, margin: float) -> list[Note]:
    if not (row.errors and abs(margin) < _CLEAR_ERRORS * row.errors[0]):
        return []
    note = Note(
        f"the bound lies within {_CLEAR_ERRORS} Monte Carlo errors of the requirement, so another "
        f"seed could reverse the verdict. Raise {row.method.size_option}= through wi.method()",
        Kind.TOO_CLOSE,
    )
    return [replace(note, warning=f"The verdict on {row.request.estimand.target.label} is {note}.")]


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
    return float(special.ndtr(max(z for z, found in known.items() if found >= 0)))
