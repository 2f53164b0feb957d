"""Sets each method of a study to the nominal level at which its real coverage is the one wanted."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..display.progress import progress
from ..model.arrays import quiet
from ..model.errors import NotEstimable
from ..model.levels import NominalLevel, Statement
from ..model.refusals import Refusal, Remedy
from .calibration import Search
from .cells import Cell
from .runner import Job, Key
from .workers import run_tasks


def curve_of(cell: Cell, question: int) -> dict[str, Any]:
    """The factors that the truths along one operating curve share. The rest move the target."""
    moves: tuple[str, ...] = ("true_scale", "true_loc", "true_coef_")
    if cell.questions[question].estimand.is_shape:
        moves += ("true_shape",)
    return {
        name: value
        for name, value in cell.factors.items()
        if name.startswith("true_") and not name.startswith(moves) and pd.notna(value)
    }


@dataclass(frozen=True, eq=False)
class _Calibration:
    job: Job
    key: Key
    on_arrays = False

    def __call__(self) -> Statement | Refusal:
        job, (q, m, s) = self.job, self.key
        wanted, trials = job.statements[s], int(job.trials[q, m])
        try:
            score = Search(job.cell, q, job.methods[m], wanted, trials, job.min_failures).score()
        except NotEstimable as error:
            return Refusal(Refusal.of(error).cause)
        if np.isnan(score):
            return Refusal("it gives too few bounds to be calibrated", Remedy("raise trials"))
        return Statement(NominalLevel(score, wanted.side == "two-sided"), wanted.side)


def calibrated(jobs: Sequence[Job], workers: Any) -> list[Job]:
    """On the study's own samples, so that the methods' coverage is equal and not only close.

    An analyst does not know the truth, so along an operating curve a method keeps one level. That
    is set under the truth nearest to the requirement, and so equalises the customer's risk.
    """
    groups = [
        {key: _group(job, key) for key in np.ndindex(*job.trials.shape, len(job.statements))}
        for job in jobs
    ]
    tasks: dict[Hashable, _Calibration] = {}
    for job, own in zip(jobs, groups, strict=True):
        for key, group in own.items():
            if group not in tasks or _distance(job, key) < _distance(tasks[group].job, key):
                tasks[group] = _Calibration(job, key)
    serial, levels = any(each.one_process for each in jobs[0].methods), {}
    with (
        progress("Calibrating", len(tasks)) as advance,
        run_tasks(list(tasks.values()), workers, serial) as results,
    ):
        for group, result in zip(tasks, results, strict=True):
            levels[group] = result
            advance(1)
    return [
        replace(job, calibrated={key: levels[group] for key, group in own.items()})
        for job, own in zip(jobs, groups, strict=True)
    ]


def _group(job: Job, key: Key) -> Hashable:
    """The rows that share a level."""
    cell, question = job.cell, job.cell.questions[key[0]]
    if question.requirement is None or np.isnan(question.true_value):
        return id(job), key
    return (
        cell.plan_text,
        tuple(curve_of(cell, key[0]).items()),
        question.requirement,
        question.estimand,
        key,
    )


@quiet()
def _distance(job: Job, key: Key) -> float:
    question = job.cell.questions[key[0]]
    assert question.requirement is not None
    required = question.estimand.working(np.array(question.requirement.value))
    return float(abs(required - question.truth))
