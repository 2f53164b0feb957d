"""Splits a study into tasks, runs them, and adds up their tallies in a fixed order."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..methods.inversion import Inverting
from ..methods.problem import Evidence, Problem
from ..methods.procedure import Procedure
from ..methods.protocol import Method
from ..methods.run import procedure_for
from ..methods.simulation import Simulating
from ..methods.workload import refit_cost, warn_of_work
from ..model.arrays import Array, chunks, quiet
from ..model.errors import NotEstimable
from ..model.levels import Statement
from ..model.refusals import Refusal
from ..reporting.progress import progress
from .cells import Block, Cell
from .tallies import Detail, Tally, tally, uncalibrated_tally
from .workers import Elsewhere, run_tasks

Key = tuple[int, int, int]  # question, method, statement
_EARLY_END = 4  # a test of the truth draws about one in so many of its replicates


class CalibratedLevel(NamedTuple):
    statement: Statement  # to ask for, in place of the one that is wanted
    error: float  # of its level


@dataclass(frozen=True)
class Job:
    """The methods to run on a cell, with the number of trials for each."""

    cell: Cell
    methods: Sequence[Method[Any]]
    trials: Array  # (questions, methods); 0 leaves one out
    statements: Sequence[Statement]
    min_failures: int = 0
    detail: Detail = Detail()
    # For each statement; or why the method cannot be calibrated.
    calibrated: Mapping[Key, CalibratedLevel | Refusal] = field(default_factory=dict)

    def tallies(self, block: Block, q: int, m: int) -> list[Tally]:
        question, method = self.cell.questions[q], self.cell.as_run(self.methods[m], block.problem)
        if not self.calibrated:
            return tally(method, block, question, self.statements, self.detail)
        return [
            uncalibrated_tally(
                method, block, question, self.statements[s], calibration, self.detail
            )
            if isinstance(calibration := self.calibrated[q, m, s], Refusal)
            else tally(method, block, question, [calibration.statement], self.detail)[0]
            for s in range(len(self.statements))
        ]


@dataclass(frozen=True, eq=False)  # joblib's Dask backend hangs on a task that it cannot hash
class Task:
    job: Job
    job_index: int
    block: int
    block_size: int
    part: slice
    pairs: tuple[tuple[int, int], ...]  # questions and methods
    on_arrays: bool  # so many trials at once that it hardly loops over them

    @property
    def size(self) -> int:
        return (self.part.stop - self.part.start) * len(self.pairs)

    def __call__(self) -> dict[Key, Tally]:
        job, cell = self.job, self.job.cell
        block = cell.block(self.block, self.block_size)
        if self.part != slice(0, self.block_size):
            block = block.take(self.part)
            seed = block.problem.seed.child(self.part.start)
            block = replace(block, problem=replace(block.problem, seed=seed))
        job = replace(job, detail=job.detail.after(int(block.numbers[0])))
        if not (block := block.with_failures(job.min_failures)).numbers.size:
            return {}
        return {
            (q, m, s): each
            for q, m in self.pairs
            for s, each in enumerate(job.tallies(block, q, m))
        }


def _probe(cell: Cell) -> Evidence:
    return cell.block(0, min(cell.block_size, 32)).problem


def _parts(
    cell: Cell, methods: Sequence[Method[Any]], probe: Evidence
) -> Iterator[tuple[tuple[int, int], Procedure]]:
    """What really runs for each question and method."""
    for q, m in itertools.product(range(len(cell.questions)), range(len(methods))):
        method, parts = cell.as_run(methods[m], probe), []
        with quiet(), suppress(NotEstimable):
            parts = procedure_for(method, probe, cell.questions[q].estimand).parts
        yield from (((q, m), part) for part in parts)


@quiet()
def trials_at_once(
    cell: Cell, methods: Sequence[Method[Any]], probe: Evidence | None = None
) -> Array:
    """For each question and method; 0 where the method works on a whole block of trials."""
    steps = np.zeros((len(cell.questions), len(methods)), dtype=int)
    for at, part in _parts(cell, methods, probe or _probe(cell)):
        with suppress(NotEstimable):
            size = part.method.trials_at_once(part.problem, part.estimand)
            steps[at] = min(filter(None, (size, steps[at])), default=0)
    return steps


def _tasks(job: Job, job_index: int, probe: Evidence) -> Iterator[Task]:
    """The samples and seeds of one row never depend on which others run."""
    size, groups = job.cell.block_size, defaultdict(list)
    for (q, m), step in np.ndenumerate(trials_at_once(job.cell, job.methods, probe)):
        groups[int(step), int(job.trials[q, m])].append((q, m))
    for block, start in enumerate(range(0, job.trials.max(), size)):
        for (step, trials), pairs in groups.items():
            length = min(size, trials - start)
            for part in chunks(length, step or size):
                yield Task(job, job_index, block, length, part, tuple(pairs), not 0 < step < 256)


@quiet()
def _nested_work(job: Job, probe: Evidence) -> Counter[str]:
    """By the name of each method that simulates within its trials."""
    work = Counter[str]()
    for at, part in _parts(job.cell, job.methods, probe):
        method, problem = part.method, part.problem
        if isinstance(method, Simulating) and isinstance(problem, Problem):
            count = method.replicates or problem.precision.replicates or 0
            count //= _EARLY_END if isinstance(method, Inverting) else 1
            if not method.shares(problem, part.estimand):
                work[method.name] += job.trials[at] * count * refit_cost(problem)
    return work


class Run:
    """Figures for each job, by Key. They stay readable if the run is interrupted."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self.jobs = jobs
        self.figures: list[dict[Key, dict[str, Any]]] = [{} for _ in jobs]
        self._close(0, {})

    def execute(self, workers: Any, elsewhere: Elsewhere | None = None) -> "Run":
        tasks, work = list[Task](), Counter[str]()
        for index, job in enumerate(self.jobs):
            tasks += _tasks(job, index, probe := _probe(job.cell))
            work += _nested_work(job, probe)
        warn_of_work(work, probe, "lower trials=")
        serial = any(each.one_process for job in self.jobs for each in job.methods)
        current, tallies = 0, defaultdict[Key, Tally](Tally)
        try:
            with (
                progress("Simulating", sum(task.size for task in tasks)) as advance,
                run_tasks(tasks, workers, serial, elsewhere) as results,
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
            self.figures[index][q, m, s] = tallies.pop((q, m, s), Tally()).figures()
