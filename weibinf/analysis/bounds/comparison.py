"""The table of `compare`: each method's bound beside its simulated coverage."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...methods.bayes.sampled import Bayes
from ...methods.precision import SHORT_STUDY, scaled
from ...methods.problem import Problem
from ...methods.protocol import Method
from ...methods.registry import resolve_methods
from ...methods.simulation import can_simulate
from ...model.arrays import Array
from ...model.errors import NotEstimable, whole
from ...model.levels import Statement
from ...model.notes import Kind, Note
from ...model.refusals import Refusal
from ...model.targets import Request
from ...reporting.progress import progress
from ...study.cells import Cell
from ...study.harness import MAX_TRIALS
from ...study.runner import Job, Key, Run, trials_at_once
from ...study.workers import Elsewhere
from .analysis import Analysis
from .rows import Row, bound_row, frame_of, rows_apart
from .workload import warn_if_slow

_TRIALS = 4000
_FEWEST_TRIALS = 400
_DEFAULTS_TRIALS = 2000  # for the row of the method that auto picks
# Rows in each trial, beyond which a study that simulates within its trials needs trials=.
_MOST_NESTED_ROWS = 5000
_STUDY_SHARE = 3  # the coverage takes about so many times as long as the bounds
_NO_FIGURES = {"coverage": np.nan, "mc_se": np.nan, "defined": np.nan}

NO_USE_FOR_TRUTH = "truth= is what coverage is simulated under. Drop it, or coverage=False."

Figures = dict[Key, dict[str, Any]]  # by request, method and statement


@dataclass(frozen=True)
class Comparison:
    rows: list[tuple[Row, dict[str, float]]]  # each with its coverage, mc_se and defined
    truths: str  # under which those were simulated

    def table(self) -> pd.DataFrame:
        table = frame_of(
            [
                row.request.beside(row.record() | {"paradigm": row.method.paradigm} | figures)
                for row, figures in self.rows
            ]
        )
        table.attrs["truths"] = self.truths
        return table


def compare(
    analysis: Analysis[Any],
    requests: Sequence[Request],
    methods: Any,
    statements: Sequence[Statement],
    *,
    coverage: bool,
    trials: int | None,
    workers: Any,
    first: Callable[[list[Row]], None] | None = None,
    elsewhere: Elsewhere | None = None,
) -> Comparison:
    """`first` gets the default's rows before any other is begun.

    PyMC's rows, and some of the study, can be made `elsewhere`.
    """
    trials = None if trials is None else whole("trials", trials, most=MAX_TRIALS)
    problem, named = (
        analysis.problem,
        analysis.usual_methods(requests) if methods is None else methods,
    )
    chosen = resolve_methods(named, type(problem))
    defaults = [analysis.method("auto").chosen(problem, each.estimand) for each in requests]
    questions = {
        (q, m, s): (chosen[m], requests[q], statements[s])
        for q, s, m in np.ndindex(len(requests), len(statements), len(chosen))
    }
    warn_if_slow(problem, questions.values())
    runs = {
        key: method.chosen(problem, each.estimand) for key, (method, each, _) in questions.items()
    }
    leading = [key for key in questions if runs[key] == defaults[key[0]]]
    sampled = [key for key in questions if elsewhere and isinstance(runs[key], Bayes)]
    sampled = [] if set(sampled) & set(leading) else sampled
    made: dict[Key, Row] = {}

    def keep(key: Key, row: Row) -> None:
        made[key] = row
        if not row.refusal:
            row.add(analysis.remarks(row, key in leading, in_full=key in leading))
            row.add(analysis.alarms() if row.method.parametric else [])

    def bound(keys: Sequence[Key]) -> None:
        with progress("Bounding", len(keys)) as advance:
            for key in keys:
                keep(key, bound_row(questions[key][0], problem, *questions[key][1:]))
                advance(1)

    if elsewhere and sampled:
        sampling = elsewhere.submit(
            partial(rows_apart, problem, [questions[key] for key in sampled])
        )
    bound(leading)
    if first:
        first(list({(q, s): made[q, m, s] for q, m, s in leading}.values()))

    figures: Figures = {}
    truths, obstacle = "", []
    with progress("Comparing", 1 + _STUDY_SHARE * coverage) as advance:
        bound([key for key in questions if key not in made and key not in sampled])
        advance(1, following=_STUDY_SHARE)
        answering = [key[1] for key in questions if key in sampled or not made[key].refusal]
        measured = {m: chosen[m].stand_in(problem) for m in answering}
        if coverage and measured:
            try:
                cells, truths = analysis.cells(requests)
                run = partial(Run.execute, workers=workers, elsewhere=elsewhere)
                figures = _simulate(analysis, measured, cells, statements, trials, run)
                obstacle = [Note("coverage is too slow to simulate by default: give trials=")]
            except NotEstimable as error:
                obstacle = [Note(f"no coverage: {Refusal.of(error).cause}")]
    with progress("Sampling"):
        if sampled and not sampling.exception():
            for key, row in zip(sampled, sampling.result(), strict=True):
                keep(key, row.brought_to(problem))
        bound([key for key in sampled if key not in made])

    compared = []
    for q, m, s in questions:
        row = made[q, m, s]
        measured_figures = None if row.refusal else figures.get((q, m, s))
        if measured_figures is None:
            measured_figures, row.on_coverage = _NO_FIGURES, row.on_coverage + obstacle
        else:
            row.on_coverage = _measured_notes(row, measured_figures, truths, measured[m])
        if row.method == defaults[q]:
            row.on_coverage.insert(0, Note(kind=Kind.DEFAULT))
        compared.append((row, {name: measured_figures[name] for name in _NO_FIGURES}))
    was_measured = any(np.isfinite(row_figures["defined"]) for _, row_figures in compared)
    return Comparison(compared, truths if was_measured else "")


def _measured_notes(row: Row, figures: dict[str, Any], truths: str, by: Method[Any]) -> list[Note]:
    notes = [Note(kind=Kind.FALLS_SHORT)] if _shortfall(figures, row.statement) > 0 else []
    notes.append(Note(truths))
    if by != row.requested:
        notes.append(Note(f"coverage measured through {by.label}, which has the same posterior"))
    return notes


def _shortfall(figures: dict[str, Any], statement: Statement) -> float:
    """How far coverage lies below the level, beyond what simulation error could explain."""
    level, counted = float(statement.level), figures["trials"] * figures["defined"]
    if not counted > 0:
        return -np.inf
    return level - figures["coverage"] - 3 * np.sqrt(level * (1 - level) / counted)


def _simulate(
    analysis: Analysis[Any],
    methods: dict[int, Method[Any]],
    cells: Sequence[Cell],
    statements: Sequence[Statement],
    trials: int | None,
    execute: Callable[[Run], Run],
) -> Figures:
    distinct = list(dict.fromkeys(methods.values()))
    counts = np.full((len(cells[0].questions), len(distinct)), trials or 0)
    if not trials:
        counts = _usual_trials(analysis, distinct, cells)
        cells = [replace(cell, precision=SHORT_STUDY) for cell in cells]
    if not counts.any():
        return {}
    by_cell = execute(Run([Job(cell, distinct, counts, statements) for cell in cells])).figures
    return {
        (q, index, s): _worst([figures[q, m, s] for figures in by_cell])
        for q, m, s in by_cell[0]
        for index in methods
        if methods[index] == distinct[m] and counts[q, m]
    }


def _usual_trials(
    analysis: Analysis[Any], methods: Sequence[Method[Any]], cells: Sequence[Cell]
) -> Array:
    """For each question and method; 0 where any useful number would take too long."""
    problem, auto = analysis.problem, analysis.method("auto").stand_in(analysis.problem)
    rows = problem.simulated_rows * len(cells)
    most = min(scaled(100 * _TRIALS, rows, problem.plain_weibull) // 1000 * 200, _TRIALS)
    # A refit with a further parameter costs some ten times more.
    is_dear = isinstance(problem, Problem) and not problem.model.is_location_scale
    loops = trials_at_once(cells[0], methods) > 0
    counts = np.zeros(loops.shape, dtype=int)
    for q, m in np.ndindex(counts.shape):
        estimand = cells[0].questions[q].estimand
        is_default = methods[m].chosen(problem, estimand) == auto.chosen(problem, estimand)
        fewest = _DEFAULTS_TRIALS if is_default else _FEWEST_TRIALS
        within_reach = rows <= _MOST_NESTED_ROWS if loops[q, m] else can_simulate(problem)
        if within_reach and not methods[m].is_slow(problem):
            usual = fewest if loops[q, m] else max(most, fewest)
            counts[q, m] = max(usual // 4, _FEWEST_TRIALS // 2) if is_dear else usual
    return counts


def _worst(candidates: list[dict[str, Any]]) -> dict[str, Any]:
    # A truth at which a method seldom answers gives too rough a figure to call the worst.
    solid = [each for each in candidates if each["defined"] >= 0.1] or candidates
    return min(solid, key=lambda each: np.nan_to_num(each["coverage"], nan=2.0))
