"""Fit.compare(): each method's bound beside its simulated coverage."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..display.bounds import DEFAULT_NOTE, FALLS_SHORT
from ..display.progress import progress
from ..methods.bayes.bayesian import rival_prior
from ..methods.bayes.quadrature import BayesQuad
from ..methods.bayes.sampled import Bayes
from ..methods.precision import scaled
from ..methods.protocol import Method, Problem
from ..methods.registry import METHODS, resolve_methods, usual_methods
from ..methods.simulation import can_simulate
from ..model.arrays import quiet
from ..model.errors import DataError, NotEstimable, whole
from ..model.levels import Statement
from ..model.targets import Request
from ..regression.own_plan import cells_like
from ..regression.remarks import Remarks
from ..study.cells import Cell
from ..study.harness import MAX_TRIALS
from ..study.runner import Job, Run, trials_at_once
from .rows import Row, bound_rows, frame_of

_TRIALS = 4000
FEWEST_TRIALS = 400
DEFAULTS_TRIALS = 2000  # for the row of the method that auto picks
# Rows in each trial, beyond which a study that simulates within its trials needs trials=.
_MOST_NESTED_ROWS = 5000
_NO_FIGURES = {"coverage": np.nan, "mc_se": np.nan, "defined": np.nan}

Figures = dict[tuple[int, int, int], dict[str, Any]]  # by request, method and statement


def comparison_table(
    methods: Any,
    remarks: Remarks,
    requests: Sequence[Request],
    statements: Sequence[Statement],
    coverage: bool,
    trials: int | None,
    workers: Any,
    truth: Any,
) -> pd.DataFrame:
    problem = remarks.problem
    if truth is not None and not coverage:
        raise DataError("truth= is what coverage is simulated under. Drop it, or coverage=False.")
    trials = None if trials is None else whole("trials", trials, most=MAX_TRIALS)
    with quiet():
        defaults = [METHODS["auto"].chosen(problem, each.estimand) for each in requests]
    chosen = resolve_methods(compared_methods(problem, requests) if methods is None else methods)
    rows: dict[tuple[int, int, int], Row] = {}
    with progress("Bounding", len(requests) * len(chosen)) as advance:
        for (q, request), (m, method) in itertools.product(enumerate(requests), enumerate(chosen)):
            found = bound_rows(method, problem, request, statements)
            for row in found:
                is_default = row.method == defaults[q]
                row.notes = [*row.notes, *remarks.on(row, is_default, in_full=is_default)]
            rows |= {(q, m, s): row for s, row in enumerate(found)}
            advance(1)
    figures: Figures = {}
    truths, obstacle = "", ""
    answering = sorted({m for (_, m, _), row in rows.items() if not row.reason})
    if coverage and answering:
        try:
            picked = {m: chosen[m].stand_in(problem) for m in answering}
            cells, truths = cells_like(problem, requests, truth=truth)
            figures = _simulate(picked, problem, cells, statements, trials, workers)
            truths *= bool(figures)
            for (_, m, _), each in figures.items():
                each["stands_in"] = picked[m] is not chosen[m]
            obstacle = "coverage is too slow to simulate by default: give trials="
        except NotEstimable as refusal:
            truths, obstacle = "", f"no coverage: {str(refusal).split('. ')[0]}"
    order = sorted(rows, key=lambda key: (key[0], key[2], key[1]))
    records = [
        comparison_record(rows[key], figures.get(key), truths, obstacle, defaults[key[0]])
        for key in order
    ]
    table = frame_of(records, [rows[key] for key in order])
    table.attrs["truths"] = truths
    return table


def compared_methods(problem: Problem, requests: Sequence[Request]) -> list[Method]:
    """The usual ones, and the posterior under the other noninformative prior if that differs."""
    estimands = [each.estimand for each in requests]
    usual = resolve_methods(usual_methods(estimands, bool(problem.model.families)))
    with quiet():
        rival = rival_prior(problem)
    return [*usual, BayesQuad("bayes-quad", rival)] if rival else usual


def comparison_record(
    row: Row, found: dict[str, Any] | None, truths: str, obstacle: str, default: Method
) -> dict[str, Any]:
    notes = [DEFAULT_NOTE] if row.method == default else []
    if row.reason or found is None:
        found, notes = _NO_FIGURES, [*notes, row.caveat, obstacle]
    else:
        notes += [FALLS_SHORT if _shortfall(found, row.statement) > 0 else "", truths]
        if found.get("stands_in"):
            notes.append(
                f"coverage measured through {found['by'].label}, which has the same posterior"
            )
    figures = {name: found[name] for name in _NO_FIGURES}
    return row.record(*notes) | {"paradigm": row.method.paradigm} | figures


def _shortfall(found: dict[str, Any], statement: Statement) -> float:
    """How far coverage lies below the level, beyond what simulation error could explain."""
    level, counted = float(statement.level), found["trials"] * found["defined"]
    if not counted > 0:
        return -np.inf
    return level - found["coverage"] - 3 * np.sqrt(level * (1 - level) / counted)


def _simulate(
    methods: dict[int, Method],
    problem: Problem,
    cells: Sequence[Cell],
    statements: Sequence[Statement],
    trials: int | None,
    workers: Any,
) -> Figures:
    requests = cells[0].questions
    distinct = list(dict.fromkeys(methods.values()))
    loops = trials_at_once(cells[0], distinct) > 0
    rows = problem.simulated_rows * len(cells)
    most = max(scaled(100 * _TRIALS, rows, problem.plain_weibull) // 1000 * 200, FEWEST_TRIALS)
    with quiet():
        picks = [
            [m.chosen(problem, r.estimand) for m in (METHODS["auto"].stand_in(problem), *distinct)]
            for r in requests
        ]
    fewest = np.where(
        [[each == auto for each in rest] for auto, *rest in picks], DEFAULTS_TRIALS, FEWEST_TRIALS
    )
    nested, usual = fewest * (rows <= _MOST_NESTED_ROWS), np.maximum(min(most, _TRIALS), fewest)
    counts = np.where(loops, trials or nested, trials or usual * can_simulate(problem))
    if not trials:  # PyMC takes a second for a few dozen trials
        counts[:, [isinstance(each, Bayes) for each in distinct]] = 0
    if not counts.any():
        return {}
    run = Run([Job(cell, distinct, counts, statements) for cell in cells])
    by_cell = run.execute(workers).figures
    return {
        (q, index, s): _worst([figures[q, m, s] for figures in by_cell]) | {"by": distinct[m]}
        for q, m, s in by_cell[0]
        for index in methods
        if methods[index] == distinct[m] and counts[q, m]
    }


def _worst(candidates: list[dict[str, Any]]) -> dict[str, Any]:
    # A truth at which a method seldom answers gives too rough a figure to call the worst.
    solid = [each for each in candidates if each["defined"] >= 0.1] or candidates
    return min(solid, key=lambda each: np.nan_to_num(each["coverage"], nan=2.0))
