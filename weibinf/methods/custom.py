"""A user's own method: any object with a `name` and `bound(sample, target, level, side)`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

import numpy as np
from scipy import special

from ..model.arrays import Array
from ..model.errors import DataError, NotEstimable, is_number
from ..model.levels import Tail
from ..model.refusals import Refusal
from ..model.targets import Estimand, Trait
from ..plans.plans import Plan
from .problem import Problem
from .protocol import Answer, Explanation, Method


@dataclass(frozen=True, eq=False)
class Sample:
    """One life test, as a user's own method receives it. Arrays have an entry per row."""

    time: Array
    status: Array  # 1: failed; 0: suspended
    count: Array
    start: Array  # a failure lies in (start, time]; equal to time where it is exact
    entry: Array  # left truncation; 0 where there is none
    design: Array  # (rows, coefficients)
    row: Array  # the design row at which the target is asked
    dist: str
    shape: float | None  # the assumed shape, if any
    plan: Plan
    rng: np.random.Generator


class OwnMethod(Protocol):
    def bound(self, sample: Sample, target: Any, level: float, side: str) -> float: ...


def _sample(problem: Problem, estimand: Estimand, trial: int) -> Sample:
    one = problem.samples.take(slice(trial, trial + 1))
    counts = np.column_stack([one.failed[:, 0], one.suspended[:, 0]])
    row, suspended = np.nonzero(counts)
    order = np.argsort(one.log_time[row, 0], kind="stable")
    row, suspended = row[order], suspended[order]
    time, design = one.time[row, 0], one.design
    start = time if one.log_start is None else one.transform.time(one.log_start[row, 0])
    entry = None if design is None else design.log_entry
    return Sample(
        time=time,
        status=1 - suspended,
        count=counts[row, suspended],
        start=np.where(suspended, time, start),
        entry=np.zeros(len(row)) if entry is None else one.transform.time(entry[row]),
        design=np.ones((len(row), 1)) if design is None else design.matrix[row],
        row=np.array(estimand.row),
        dist=problem.model.dist,
        shape=problem.model.shape,
        plan=problem.plan,
        rng=problem.seed.child(trial).generator(),
    )


@dataclass(frozen=True)
class Custom(Method[Problem]):
    own: Any = field(default=None, repr=False, hash=False)
    paradigm = "custom"
    needs = Trait(0)
    one_process = True  # it may be neither thread-safe nor picklable

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        trials = problem.trials
        bounds, refusal = np.full((len(tails), trials), np.nan), Refusal("it returned NaN")
        for trial in range(trials):
            for index, tail in enumerate(tails):
                level = float(special.ndtr(tail.score))
                side = "lower" if tail.lower != estimand.falls else "upper"
                sample = _sample(problem, estimand, trial)
                try:
                    bound = self.own.bound(sample, estimand.target, level, side)
                except NotEstimable as error:
                    refusal = Refusal(str(error).rstrip(".") or "it refused")
                    continue
                if not is_number(bound):
                    raise DataError(f"{self.name}.bound must return a number, not {bound!r}.")
                bounds[index, trial] = bound
        bounds = estimand.working(np.clip(bounds, *estimand.edges))
        return Answer(np.full(trials, np.nan), bounds, partial(Explanation, refusal))

    def trials_at_once(self, problem: Problem, estimand: Estimand) -> int:
        return 256
