"""Splits a study into tasks, runs them, and adds up their tallies in a fixed order."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..display.progress import progress
from ..methods.any_family import in_each_family, runs_per_family
from ..methods.protocol import Method
from ..model.arrays import Array, chunks, quiet
from ..model.levels import Statement
from .cells import Cell, Tally, tally
from .workers import run_tasks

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
    on_arrays: bool  # so many trials at once that it hardly loops over them

    @property
    def size(self) -> int:
        return (self.part.stop - self.part.start) * len(self.asked)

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


def trials_at_once(cell: Cell, methods: Sequence[Method]) -> Array:
    """For each question and method; 0 where the method works on a whole block of trials."""
    probe = cell.block(0, min(cell.block_size, 32))
    steps = np.zeros((len(cell.questions), len(methods)), dtype=int)
    for (q, question), (m, method) in itertools.product(
        enumerate(cell.questions), enumerate(methods)
    ):
        with quiet():
            chosen = method.chosen(probe, question.estimand)
            asked = [(chosen, probe, question.estimand)]
            if runs_per_family(method, probe):
                asked = list(in_each_family(method, probe, question.estimand))
            if chosen.serves(question.estimand):
                sizes = [each.trials_at_once(own, estimand) for each, own, estimand in asked]
                steps[q, m] = min(filter(None, sizes), default=0)
    return steps


def _tasks(job: Job, job_index: int) -> Iterator[Task]:
    """The samples and seeds of one row never depend on which others run."""
    size, groups = job.cell.block_size, defaultdict(list)
    for (q, m), step in np.ndenumerate(trials_at_once(job.cell, job.methods)):
        groups[int(step), int(job.trials[q, m])].append((q, m))
    for block, start in enumerate(range(0, job.trials.max(), size)):
        for (step, trials), asked in groups.items():
            length = min(size, trials - start)
            for part in chunks(length, step or size):
                yield Task(job, job_index, block, length, part, tuple(asked), not 0 < step < 256)


class Run:
    """Figures for each job, by Key. They stay readable if the run is interrupted."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self.jobs = jobs
        self.figures: list[dict[Key, dict[str, Any]]] = [{} for _ in jobs]
        self._close(0, {})

    def execute(self, workers: Any) -> "Run":
        tasks = [each for index, job in enumerate(self.jobs) for each in _tasks(job, index)]
        serial = any(each.one_process for job in self.jobs for each in job.methods)
        current, tallies = 0, defaultdict[Key, Tally](Tally)
        try:
            with (
                progress("Simulating", sum(task.size for task in tasks)) as advance,
                run_tasks(tasks, workers, serial) as results,
            ):
                for task, result in zip(tasks, results, strict=True):
                    if task.job_index != current:
                        self._close(current, tallies)
                        current, tallies = task.job_index, defaultdict(Tally)
                    for key, each in result.items():
                        tallies[key].add(each)
                    advance(task.size)
        finally:
            self._close(current, tallies)
        return self

    def _close(self, index: int, tallies: dict[Key, Tally]) -> None:
        job = self.jobs[index]
        sizes = (len(job.cell.questions), len(job.methods), len(job.statements))
        for q, m, s in itertools.product(*map(range, sizes)):
            found = tallies.pop((q, m, s), Tally())
            self.figures[index][q, m, s] = found.figures() | {"refusal": found.refusal}
