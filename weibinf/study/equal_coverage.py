"""Sets each method of a study to the nominal level at which its real coverage is the one wanted."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from ..model.arrays import quiet
from ..model.errors import NotEstimable
from ..model.levels import NominalLevel, Statement
from ..model.refusals import Refusal, Remedy
from ..reporting.progress import progress
from .cells import Cell
from .level_search import LevelSearch
from .runner import CalibratedLevel, Job, Key
from .workers import run_tasks

_STEPS = 2.0 ** np.arange(-2, 40)  # tried in turn, until one takes the truth past the requirement


@dataclass(frozen=True, eq=False)
class _Calibration:
    job: Job
    key: Key
    cell: Cell  # with the one question, under the truth that sets the level
    on_arrays = False

    def __call__(self) -> CalibratedLevel | Refusal:
        job, (q, m, s) = self.job, self.key
        wanted, trials = job.statements[s], int(job.trials[q, m])
        search = LevelSearch(self.cell, 0, job.methods[m], wanted, trials, job.min_failures)
        try:
            search.begin(lambda trials: None)
            score = search.score()
        except NotEstimable as error:
            return Refusal(Refusal.of(error).cause)
        if np.isnan(score):
            more = [Remedy("raise trials")] if search.defined else []
            return Refusal("it gives too few bounds to be calibrated", *more)
        low, level, high = (
            NominalLevel(score + steps * search.error(), wanted.side == "two-sided")
            for steps in (-1, 0, 1)
        )
        return CalibratedLevel(Statement(level, wanted.side), float(high - low) / 2)


def calibrated(jobs: Sequence[Job], workers: Any) -> list[Job]:
    """On the study's own random numbers, so that the methods' coverage is equal and not only close.

    An analyst does not know the truth, so along an operating curve a method keeps one level. That
    is set where the truth just misses the requirement, and so equalises the customer's risk.
    """
    tasks: dict[Hashable, _Calibration] = {}
    groups: list[dict[Key, Hashable]] = []
    group: Hashable
    for job in jobs:
        groups.append({})
        for q, question in enumerate(job.cell.questions):
            cell = _just_missing(replace(job.cell, questions=(question,)))
            for m, s in np.ndindex(len(job.methods), len(job.statements)):
                group = (_identity(cell), m, job.statements[s])
                tasks.setdefault(group, _Calibration(job, (q, m, s), cell))
                groups[-1][q, m, s] = group
    serial, levels = any(each.one_process for each in jobs[0].methods), {}
    with (
        progress("Calibrating", len(tasks)) as advance,
        run_tasks(list(tasks.values()), workers, serial) as results,
    ):
        for group, result in zip(tasks, results, strict=True):
            levels[group] = result
            advance(1)
    return [
        replace(job, calibrated={key: levels[group] for key, group in of_job.items()})
        for job, of_job in zip(jobs, groups, strict=True)
    ]


@quiet()
def _just_missing(cell: Cell) -> Cell:
    """The cell with its truth moved there. It stays if it has no requirement, or cannot miss it."""
    (question,) = cell.questions
    if question.requirement is None or np.isnan(question.true_value):
        return cell
    missing = question.just_missing

    def excess(step: float) -> float:
        return float(np.arctan(cell.moved(step).questions[0].truth - missing))  # type: ignore[operator]

    start = np.sign(excess(0.0))
    ends = (sign * step for step in _STEPS for sign in (-1, 1))
    if (end := next((each for each in ends if excess(each) * start <= 0), None)) is None:
        return cell
    moved = cell.moved(scipy.optimize.brentq(excess, 0.0, end, xtol=1e-13))
    return replace(moved, questions=(replace(question, truth=missing),))


def _identity(cell: Cell) -> Hashable:
    """Cells that agree in this share a level."""
    laws = tuple(
        (
            each.family.name,
            float(each.family.transform.threshold),
            float(each.family.log_share),
            each.batch_sd,
            str(each.sigma_slopes),
            *(f"{value:.8g}" for value in np.vstack([each.at.coef, each.at.sigma]).ravel()),
        )
        for each in cell.populations
    )
    question = cell.questions[0]
    return cell.plans, laws, question.estimand, question.requirement
