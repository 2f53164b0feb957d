"""From targets and newdata to a table of bounds."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..display.bounds import COLUMNS, NO_SUPPORT, NOTE_SEPARATOR, error_note
from ..display.progress import progress
from ..methods.advice import without_advice_to_use
from ..methods.protocol import Method, Problem
from ..methods.registry import METHODS
from ..methods.run import caveat_of, run_method
from ..model.arrays import quiet
from ..model.errors import DataError, NotEstimable
from ..model.levels import NominalLevel, Statement
from ..model.targets import Estimand, Request
from ..regression.own_plan import cells_like
from ..study.calibration import nominal_level


@dataclass
class Row:
    """One bound. `reason` says why there is none."""

    request: Request
    method: Method
    statement: Statement
    estimate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    notes: Sequence[str] = ()
    caveat: str = ""
    reason: str = ""
    errors: Sequence[float] = ()  # Monte Carlo standard errors of the ends, on the working scale

    @property
    def ends(self) -> list[float]:
        """Those that were asked for."""
        return [self.lower if tail.lower else self.upper for tail in self.statement.tails]

    def _error_note(self) -> str:
        if not len(self.errors):
            return ""
        estimand, errors = self.request.estimand, np.array(self.errors)
        with quiet():
            ends = estimand.working(np.array(self.ends))
            natural = np.abs(estimand.natural(ends + errors) - estimand.natural(ends - errors)) / 2
        if not np.isfinite(ends).any():
            return ""
        return error_note(np.where(np.isfinite(ends), natural, 0))

    def record(self, *more_notes: str) -> dict[str, Any]:
        notes = [self.reason] if self.reason else [*self.notes, self._error_note(), *more_notes]
        values = (
            self.request.estimand.target.label,
            self.method.label,
            float(self.statement.level),
            self.statement.side,
            self.estimate,
            self.lower,
            self.upper,
            NOTE_SEPARATOR.join(dict.fromkeys(note for note in notes if note)),
        )
        return dict(zip(COLUMNS, values, strict=True))


def bound_rows(
    method: Method, problem: Problem, request: Request, statements: Sequence[Statement]
) -> list[Row]:
    """Each on its own, since a method sizes its simulation by the level."""
    return [bound_row(method, problem, request, each) for each in statements]


def bound_row(asked: Method, problem: Problem, request: Request, statement: Statement) -> Row:
    estimand = request.estimand
    working, order = estimand.on_working_scale(statement), -1 if estimand.falls else 1
    tails = working.tails
    with quiet():
        method = asked.chosen(problem, estimand)
    try:
        with progress(f"Bounding {estimand.target.label} by {method.name}"):
            answer = run_method(method, problem, estimand, tails)
        if np.isnan(answer.bounds).any():
            raise NotEstimable(answer.reason)
    except NotEstimable as refusal:
        reason = without_advice_to_use({asked.name, method.name}, str(refusal))
        if asked.name != "auto" and _default_is(method, problem, estimand):
            reason = without_advice_to_use({"auto"}, reason)
        return Row(request, method, statement, reason=reason)
    with quiet():
        ends = np.concatenate([answer.estimate, *working.ends(tails, answer.bounds)[::order]])
        estimate, lower, upper = estimand.natural(ends).tolist()
    notes = [request.remark, *answer.notes]
    for tail, bound in zip(tails, answer.bounds[:, 0], strict=True):
        side, end = ("lower", lower) if tail.lower != estimand.falls else ("upper", upper)
        if bound == tail.open_end:
            notes.append(f"{NO_SUPPORT} {side} bound at this level, so it is {end:g}")
    caveat = caveat_of(method, problem, estimand)
    noise = np.empty(0) if answer.errors is None else answer.errors[::order]
    errors = np.nan_to_num(noise, nan=0, posinf=np.inf).tolist()
    return Row(request, method, statement, estimate, lower, upper, notes, caveat, errors=errors)


def _default_is(method: Method, problem: Problem, estimand: Estimand) -> bool:
    with quiet():
        return isinstance(problem, Problem) and METHODS["auto"].chosen(problem, estimand) == method


def frame_of(records: Sequence[dict[str, Any]], rows: Sequence[Row]) -> pd.DataFrame:
    full = [row.request.beside(each) for each, row in zip(records, rows, strict=True)]
    return pd.DataFrame({name: [each[name] for each in full] for name in full[0]})


def _calibrated_row(asked: Method, problem: Problem, request: Request, wanted: Statement) -> Row:
    if problem.model.families:
        raise DataError(
            "calibrate=True sets the level under one fitted family, which would undo families=. "
            "Drop one of the two."
        )
    plain = bound_row(asked, problem, request, wanted)
    if plain.reason:
        return plain
    try:
        cells, truths = cells_like(problem, [request], cautious=True)
        level, score_error = nominal_level(cells, plain.method, wanted)
    except NotEstimable as refusal:
        reason = without_advice_to_use(
            {asked.name, plain.method.name, "lr", "fisher"}, str(refusal)
        )
        return Row(request, plain.method, wanted, reason=f"{reason}. Leave calibrate off")
    both = wanted.side == "two-sided"
    if len(cells) > 1 and level.score < wanted.tails[0].score:
        # The truths can miss a trough in coverage, so never ask for less.
        level, score_error = NominalLevel(wanted.tails[0].score, both), 0.0
    row, higher = (
        bound_row(asked, problem, request, Statement(each, wanted.side))
        for each in (level, NominalLevel(level.score + score_error, both))
    )
    with quiet():
        moved = np.subtract(
            *(request.estimand.working(np.array([e.lower, e.upper])) for e in (row, higher))
        )
    moved = np.nan_to_num(moved[[0 if tail.lower else 1 for tail in wanted.tails]], posinf=np.inf)
    row.statement, row.errors = wanted, np.hypot(moved, row.errors or 0).tolist()
    row.caveat = f"calibrated: nominal level {level.describe()}"
    if not problem.has_pivots:
        row.caveat += f"{NOTE_SEPARATOR}the calibration is approximate: {truths}"
    return row


def required_rows(
    method: Method,
    problem: Any,  # of one test, or of a system
    requests: Sequence[Request],
    statements: Sequence[Statement],
    calibrate: bool = False,
) -> list[Row]:
    """Raises where a row has no bound."""
    rows = []
    for request, statement in itertools.product(requests, statements):
        row = (_calibrated_row if calibrate else bound_row)(method, problem, request, statement)
        if row.reason:
            target = request.estimand.target.label
            raise NotEstimable(f"{row.method.label} gives no bound on {target}: {row.reason}.")
        rows.append(row)
    return rows


def bounds_table(rows: Sequence[Row]) -> pd.DataFrame:
    return frame_of([row.record(row.caveat) for row in rows], rows)
