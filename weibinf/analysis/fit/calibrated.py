"""A bound at the nominal level whose coverage, on the user's own test, is the one wanted."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...methods.problem import Problem
from ...methods.protocol import Method
from ...model.arrays import quiet
from ...model.errors import DataError, NotEstimable
from ...model.levels import NominalLevel, Statement
from ...model.notes import Note
from ...model.refusals import Refusal, Remedy
from ...model.targets import Request
from ...study.calibration import nominal_level
from ..bounds.rows import Row, bound_row
from .fit_analysis import FitAnalysis


def calibrated_row(
    analysis: FitAnalysis,
    requested_method: Method[Any],
    problem: Problem,
    request: Request,
    wanted: Statement,
) -> Row:
    if problem.model.families:
        raise DataError(
            "calibrate=True sets the level under one fitted family, which would undo families=. "
            "Drop one of the two."
        )
    plain = bound_row(requested_method, problem, request, wanted, explained=False)
    if plain.refusal:
        return plain
    try:
        cells, truths = analysis.cells([request], cautious=True)
        # Several truths can still miss a trough in coverage, so with them never ask for less.
        least = wanted.tails[0].score if len(cells) > 1 else -np.inf
        measured = plain.method.stand_in(problem)
        level, score_error = nominal_level(cells, measured, wanted, least=least)
    except NotEstimable as error:
        return replace(
            plain, refusal=Refusal(Refusal.of(error).cause, Remedy("leave calibrate off"))
        )
    both = wanted.side == "two-sided"
    row = bound_row(requested_method, problem, request, Statement(level, wanted.side))
    higher = Statement(NominalLevel(level.score + score_error, both), wanted.side)
    ends = row.ends, bound_row(requested_method, problem, request, higher, explained=False).ends
    with quiet():
        moved = np.subtract(*request.estimand.working(np.array(ends)))
    row.errors = np.hypot(np.nan_to_num(moved, posinf=np.inf), row.errors or 0).tolist()
    row.statement = wanted
    row.on_coverage = [Note(f"calibrated: nominal level {level.describe()}")]
    if not problem.has_pivots:
        row.on_coverage.append(Note(f"the calibration is approximate: {truths}"))
    return row
