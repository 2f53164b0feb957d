"""The verdict on a requirement, and the confidence with which the data demonstrate it."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy import special

from ..diagnostics.rivals import reversal_note
from ..display.bounds import TOO_CLOSE
from ..methods.protocol import Method, Problem
from ..methods.registry import METHODS
from ..methods.simulation import Simulating
from ..model.arrays import quiet
from ..model.errors import warn
from ..model.levels import NominalLevel, Statement, one_statement
from ..model.requirement import Requirement
from ..model.targets import Request, Trait
from ..plans.plans import TypeI
from ..regression.remarks import Remarks
from .rows import Row, bound_row, bounds_table, required_rows

_ROUNDING = 1e-9  # on the working scale: a test planned to meet a requirement exactly must pass
_CLEAR_ERRORS = 3  # Monte Carlo errors between a bound and the requirement, for a firm verdict


def verdict_table(
    method: Method,
    problem: Any,
    text: str,
    level: float,
    requests_of: Callable[[str], Sequence[Request]],
    remarks: Remarks | None = None,
) -> pd.DataFrame:
    requirement = Requirement.parse(text)
    requests, side = requests_of(requirement.target), "lower" if requirement.at_least else "upper"
    if is_count := requests[0].estimand.is_count:
        requirement = requirement.on_a_count()
    requirement.check_within(requests[0].estimand.edges, is_count)
    statement = one_statement(level, side)
    rows = required_rows(method, problem, requests, [statement])
    accepted, confidence = [], []
    for row in rows:

        def margin_at(score: float, request: Request = row.request) -> float:
            other = bound_row(method, problem, request, Statement(NominalLevel(score), side))
            return _margin(other, requirement)

        margin, rough = _margin(row, requirement), isinstance(row.method, Simulating)
        accepted.append(margin >= 0)
        confidence.append(_confidence(margin_at, statement.tails[0].score, margin, rough))
        row.notes = [*row.notes, _doubt(row, margin), _planned_rule(row, problem, requirement)]
        if remarks:
            row.notes += remarks.on(row, is_default=method.name == "auto")
            row.notes += [reversal_note(problem, row, requirement)] if margin >= 0 else []
    if remarks and any(accepted) and method.parametric:
        for alarm in remarks.alarms:
            warn(f"The requirement is met, but {alarm}.")
    table = bounds_table(rows)
    return table.assign(required=requirement.value, accepted=accepted, confidence=confidence)


def _margin(row: Row, requirement: Requirement) -> float:
    """By how much the bound meets the requirement, on the working scale."""
    bound = row.lower if requirement.at_least else row.upper
    with quiet():
        ends = row.request.estimand.working(np.array([bound, requirement.value]))
        sign = 1 if requirement.at_least != row.request.estimand.falls else -1
        margin = sign * (ends[0] - ends[1]) + _ROUNDING
    return float(np.clip(np.nan_to_num(margin, nan=-1e3), -1e3, 1e3))


def _doubt(row: Row, margin: float) -> str:
    if not (row.errors and abs(margin) < _CLEAR_ERRORS * row.errors[0]):
        return ""
    option = "draws" if hasattr(row.method, "draws") else "replicates"
    note = (
        f"{TOO_CLOSE}: the bound lies within {_CLEAR_ERRORS} Monte Carlo errors of the "
        f"requirement, so another seed could reverse the verdict. Raise {option}= through "
        "wi.method()"
    )
    warn(f"The verdict on {row.request.estimand.target.label} is {note}.")
    return note


def _planned_rule(row: Row, problem: Any, requirement: Requirement) -> str:
    """Points to the rule of `plan_demonstration`, where that gives another verdict."""
    rule = METHODS["parametric-binomial"]
    if not isinstance(problem, Problem) or row.method == rule or _margin(row, requirement) >= 0:
        return ""
    if problem.model.families or not row.request.estimand.has(Trait.RISES_WITH_LIFE | Trait.FIXED):
        return ""
    if problem.model.free_shape:
        if not (isinstance(problem.plan, TypeI) and problem.plan._single and problem.samples.plain):
            return ""
        return (
            "to judge a test by the rule of plan_demonstration, fit it with the planned shape and "
            f"use the method {rule.name!r}"
        )
    if _margin(bound_row(rule, problem, row.request, row.statement), requirement) < 0:
        return ""
    return (
        "the test passes by the rule of plan_demonstration, which counts failures and ignores "
        f"their times. If it was planned under that rule, use the method {rule.name!r}"
    )


def _confidence(
    margin_at: Callable[[float], float], score: float, margin: float, rough: bool
) -> float:
    """The highest level at which the bound meets the requirement, as far as the method reaches."""
    known, reach = {score: margin}, 3.0 if rough else 6.0

    def remembered(z: float) -> float:
        if z not in known:
            with warnings.catch_warnings(action="ignore"):  # about levels that nobody asked for
                known[z] = margin_at(z)
        return known[z]

    step = 1.0 if margin >= 0 else -1.0
    while (remembered(score) >= 0) == (margin >= 0):
        if score * step >= reach:
            return float(special.ndtr(score)) if margin >= 0 else 0.0
        previous, score = score, float(np.clip(score + step, -reach, reach))
    scipy.optimize.brentq(remembered, previous, score, xtol=0.01 if rough else 1e-9)
    return float(special.ndtr(max(z for z, found in known.items() if found >= 0)))
