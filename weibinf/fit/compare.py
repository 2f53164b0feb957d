"""Fit.compare(): each method's bound beside its simulated coverage."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..display.bounds import DEFAULT_NOTE, FALLS_SHORT
from ..methods.bayes.sampled import Bayes
from ..methods.precision import scaled
from ..methods.protocol import Method, Problem
from ..methods.registry import COMPARED, METHODS, resolve_methods
from ..methods.simulation import can_simulate
from ..model.arrays import quiet
from ..model.errors import NotEstimable, whole
from ..model.levels import Statement
from ..model.targets import Request
from ..study.harness import MAX_TRIALS
from ..study.own_plan import cells_like
from ..study.runner import Job, Run, trials_at_once
from .bounds import Row, bound_rows, frame_of

_TRIALS = 4000
_FEWEST_TRIALS = 400
# By default, so many rows at most in a study that simulates within each trial: by `plain_weibull`.
_MOST_NESTED_ROWS = {True: 1000, False: 40}
_NO_FIGURES = {"coverage": np.nan, "mc_se": np.nan, "defined": np.nan}

Figures = dict[tuple[int, int, int], dict[str, Any]]  # by request, method and statement


def comparison_table(
    methods: Any,
    problem: Problem,
    requests: Sequence[Request],
    statements: Sequence[Statement],
    coverage: bool,
    trials: int | None,
    workers: Any,
) -> pd.DataFrame:
    trials = None if trials is None else whole("trials", trials, most=MAX_TRIALS)
    with quiet():
        defaults = [METHODS["auto"].chosen(problem, each.estimand) for each in requests]
    chosen = resolve_methods(COMPARED if methods is None else methods)
    rows = {
        (q, m, s): row
        for q, request in enumerate(requests)
        for m, method in enumerate(chosen)
        for s, row in enumerate(bound_rows(method, problem, request, statements))
    }
    figures: Figures = {}
    truths, obstacle = "", ""
    answering = sorted({m for (_, m, _), row in rows.items() if not row.reason})
    if coverage and answering:
        try:
            picked = {m: chosen[m].stand_in(problem) for m in answering}
            figures, truths = _simulate(picked, problem, requests, statements, trials, workers)
            for (_, m, _), found in figures.items():
                found["stands_in"] = picked[m] is not chosen[m]
            obstacle = "coverage is too slow to simulate by default: give trials="
        except NotEstimable as refusal:
            obstacle = f"no coverage: {str(refusal).split('. ')[0]}"
    order = sorted(rows, key=lambda key: (key[0], key[2], key[1]))
    records = [
        _record(rows[key], figures.get(key), truths, obstacle, defaults[key[0]]) for key in order
    ]
    table = frame_of(records, [rows[key] for key in order])
    table.attrs["truths"] = truths
    return table


def _record(
    row: Row, found: dict[str, Any] | None, truths: str, obstacle: str, default: Method
) -> dict[str, Any]:
    notes = [DEFAULT_NOTE] if row.method == default else []
    if row.reason or found is None:
        found, notes = _NO_FIGURES, [*notes, row.caveat, obstacle]
    else:
        notes += [FALLS_SHORT if _shortfall(found, row.statement) > 0 else "", truths]
        if found["stands_in"]:
            notes.append(
                f"coverage measured through {found['by'].name}, which has the same posterior"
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
    requests: Sequence[Request],
    statements: Sequence[Statement],
    trials: int | None,
    workers: Any,
) -> tuple[Figures, str]:
    cells, truths = cells_like(problem, requests)
    distinct = list(dict.fromkeys(methods.values()))
    loops = trials_at_once(cells[0], distinct) > 0
    rows = problem.simulated_rows * len(cells)
    usual = max(scaled(100 * _TRIALS, rows, problem.plain_weibull) // 1000 * 200, _FEWEST_TRIALS)
    nested = _FEWEST_TRIALS * (rows <= _MOST_NESTED_ROWS[problem.plain_weibull])
    counts = np.where(
        loops, trials or nested, trials or min(usual, _TRIALS) * can_simulate(problem)
    )
    if not trials:  # PyMC takes a second for a few dozen trials
        counts[:, [isinstance(each, Bayes) for each in distinct]] = 0
    if not counts.any():
        return {}, ""
    run = Run([Job(cell, distinct, counts, statements) for cell in cells])
    by_cell = run.execute(workers).figures
    worst = {
        (q, index, s): _worst([figures[q, m, s] for figures in by_cell]) | {"by": distinct[m]}
        for q, m, s in by_cell[0]
        for index in methods
        if methods[index] == distinct[m] and counts[q, m]
    }
    return worst, truths


def _worst(candidates: list[dict[str, Any]]) -> dict[str, Any]:
    # A truth at which a method seldom answers gives too rough a figure to call the worst.
    solid = [each for each in candidates if each["defined"] >= 0.1] or candidates
    return min(solid, key=lambda each: np.nan_to_num(each["coverage"], nan=2.0))
