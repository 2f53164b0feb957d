"""Each method's bound on a unit with competing modes, beside its coverage on the shared test."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..bounds.comparison import DEFAULTS_TRIALS, FEWEST_TRIALS, comparison_record
from ..bounds.rows import bound_row, frame_of
from ..methods.protocol import Problem
from ..methods.system.problem import SystemProblem, fitted_mode, system_estimand
from ..model.errors import listed, whole
from ..model.levels import Statement
from ..model.targets import Request
from ..study.cells import Cell
from ..study.harness import MAX_TRIALS
from ..study.runner import Job, Run
from ..study.system_cells import ModesCell
from .registry import SYSTEM_METHODS, resolve_system_method

# Johnston's double Monte Carlo refits each component on a test of its own.
SHARED_METHODS = [name for name in SYSTEM_METHODS if name != "double-monte-carlo"]
_TRUTHS = "simulated with the fitted modes as the truth"


def modes_comparison(
    problem: SystemProblem,
    targets: Any,
    methods: Any,
    statements: Sequence[Statement],
    coverage: bool,
    trials: int | None,
    workers: Any,
) -> pd.DataFrame:
    requests = [Request(system_estimand(each), {}) for each in listed("target", targets)]
    named = SHARED_METHODS if methods is None else listed("methods", methods)
    chosen, default = [resolve_system_method(each) for each in named], SYSTEM_METHODS["auto"]
    trials = None if trials is None else whole("trials", trials, most=MAX_TRIALS)
    rows, counts = {}, np.zeros((len(requests), len(chosen)), dtype=int)
    quick = all(test.plain_weibull for test in problem.tests)
    for q, s, m in itertools.product(*map(range, map(len, (requests, statements, chosen)))):
        rows[q, m, s] = row = bound_row(chosen[m], problem, requests[q], statements[s])  # type: ignore[arg-type]
        usual = DEFAULTS_TRIALS * quick if row.method.name == "auto" else FEWEST_TRIALS
        counts[q, m] = max(counts[q, m], (trials or usual) * (coverage and not row.reason))
    figures, obstacle = {}, "coverage is too slow to simulate by default: give trials=" * coverage
    if coverage and not all(test.likelihood.maximum.exists[0] for test in problem.tests):
        obstacle = "no coverage: a mode has no finite estimate to take as the truth"
    elif counts.any():
        job = Job(_fitted_cell(problem).asking(targets), chosen, counts, statements)
        (found,) = Run([job]).execute(workers).figures
        figures = {key: each for key, each in found.items() if counts[key[:2]]}
    truths = _TRUTHS * bool(figures)
    records = [
        comparison_record(row, figures.get(key), truths, obstacle, default)
        for key, row in rows.items()
    ]
    table = frame_of(records, list(rows.values()))
    table.attrs["truths"] = truths
    return table


def _fitted_cell(problem: SystemProblem) -> ModesCell:
    seed = problem.seed.child("coverage")

    def cell(test: Problem) -> Cell:
        assert problem.shared_plan is not None
        population = fitted_mode(test, 0).of(test.samples.unit_design)
        return Cell(problem.shared_plan, "", population, test.model, (), seed)

    parts = tuple(cell(problem.tests[each]) for each in problem.test_of)
    return ModesCell(problem.structure, parts, (), seed, tuple(map(cell, problem.designed_out)))
