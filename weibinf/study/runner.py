"""Splits a study into tasks, runs them, and adds up their tallies in a fixed order."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..display.progress import progress_bar
from ..methods.protocol import Method
from ..methods.run import RANGE_NODES, runs_per_shape
from ..model.arrays import Array, chunks, quiet
from ..model.errors import NotEstimable
from ..model.levels import Statement
from .cells import Cell, Tally, tally
from .workers import Load, run_tasks

# In the units of Problem.fit_cost: a fraction of a second, so that a study can stop promptly.
_TASK_WORK = 6e6

Key = tuple[int, int, int]  # question, method, statement


@dataclass(frozen=True)
class Job:
    """The methods to run on a cell, with the number of trials for each."""

    cell: Any  # a Cell or a SystemCell
    methods: Sequence[Method]
    trials: Array  # (questions, methods); 0 leaves one out
    statements: Sequence[Statement]
    min_failures: int = 0
    bounded: int = 0  # trials that measure tightness, where a method tests at the true value


@dataclass(frozen=True, eq=False)  # joblib's Dask backend hangs on a task that it cannot hash
class Task:
    job: Job
    job_index: int
    block: int
    block_size: int
    part: slice
    asked: tuple[tuple[int, int], ...]  # questions and methods

    @property
    def on_arrays(self) -> bool:
        """A loop over trials costs so much that its tasks are short."""
        return self.part.stop - self.part.start >= min(self.block_size, 512)

    def __call__(self) -> dict[Key, Tally]:
        job = self.job
        problem = job.cell.block(self.block, self.block_size)
        if self.part != slice(0, self.block_size):
            seed, first = problem.seed.child(self.part.start), problem.first_trial + self.part.start
            problem = replace(problem.take(self.part), seed=seed, first_trial=first)
        if job.min_failures:
            kept = np.flatnonzero(problem.failures >= job.min_failures)
            if not kept.size:
                return {}
            problem = problem.take(kept)
        return {
            (q, m, s): each
            for q, m in self.asked
            for s, each in enumerate(
                tally(job.methods[m], problem, job.cell.questions[q], job.statements, job.bounded)
            )
        }


def work_per_trial(cell: Cell, methods: Sequence[Method]) -> Array:
    """For each question and method."""
    probe = cell.block(0, min(cell.block_size, 32))
    work = np.empty((len(cell.questions), len(methods)))
    for (q, question), (m, method) in itertools.product(
        enumerate(cell.questions), enumerate(methods)
    ):
        try:
            with quiet():
                cost = method.chosen(probe, question.estimand).cost(probe, question.estimand)
        except NotEstimable:
            cost = 1.0
        shapes = len(RANGE_NODES) if runs_per_shape(method, cell.model) else 1
        work[q, m] = cost * probe.fit_cost * shapes
    return work


def _tasks(job: Job, job_index: int) -> Iterator[tuple[Task, float]]:
    """Tasks with their work. The samples and seeds of one row never depend on which others run."""
    size, groups = job.cell.block_size, defaultdict(list)
    work = work_per_trial(job.cell, job.methods)
    for (q, m), each in np.ndenumerate(work):
        step = min(size, 2 ** int(np.log2(max(_TASK_WORK / each, 1))))
        groups[step, int(job.trials[q, m])].append((q, m))
    for block, start in enumerate(range(0, job.trials.max(), size)):
        for (step, trials), asked in groups.items():
            length, cost = min(size, trials - start), sum(work[each] for each in asked)
            for part in chunks(length, step):
                task = Task(job, job_index, block, length, part, tuple(asked))
                yield task, cost * (part.stop - part.start)


class Run:
    """Figures for each job, by Key. They stay readable if the run is interrupted."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self.jobs = jobs
        self.figures: list[dict[Key, dict[str, Any]]] = [{} for _ in jobs]
        self._close(0, {})

    def execute(self, workers: Any) -> "Run":
        planned = [each for index, job in enumerate(self.jobs) for each in _tasks(job, index)]
        tasks, total_work = [task for task, _ in planned], sum(work for _, work in planned)
        serial = any(each.one_process for job in self.jobs for each in job.methods)
        on_arrays = sum(work for task, work in planned if task.on_arrays)
        load = Load(total_work, on_arrays / total_work, serial)
        current, tallies = 0, defaultdict[Key, Tally](Tally)
        try:
            with (
                progress_bar("Simulating", total_work) as advance,
                run_tasks(tasks, workers, load) as results,
            ):
                for (task, work), result in zip(planned, results, strict=True):
                    if task.job_index != current:
                        self._close(current, tallies)
                        current, tallies = task.job_index, defaultdict(Tally)
                    for key, each in result.items():
                        tallies[key].add(each)
                    advance(work)
        finally:
            self._close(current, tallies)
        return self

    def _close(self, index: int, tallies: dict[Key, Tally]) -> None:
        job = self.jobs[index]
        sizes = (len(job.cell.questions), len(job.methods), len(job.statements))
        for q, m, s in itertools.product(*map(range, sizes)):
            found = tallies.pop((q, m, s), Tally())
            self.figures[index][q, m, s] = found.figures() | {"refusal": found.refusal}
