"""The default for systems: the bound that inverts a calibrated test of the pivotal draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.levels import Tail
from ...model.targets import Estimand
from ..protocol import Answer
from .combining import Pivotal
from .p_values import CalibratedTest, StudyTest, component_draws
from .problem import SystemProblem
from .study_draws import POOLED_TRIALS, StudyDraws, is_pooled


@dataclass(frozen=True)
class Calibrated(Pivotal):
    """`replicates` is the number of bootstrap replicates."""

    def _tests(self, problem: SystemProblem, tail: Tail) -> Iterator[tuple[int, CalibratedTest]]:
        """The trials that have a posterior, each with its test."""
        problem = replace(problem, tests=tuple(self.analysed(test, tail) for test in problem.tests))
        shared = None
        if problem.precision.replicates:
            shared = StudyDraws(problem.tests, problem.seed.child("draws"), self._pools(problem))
        for trial in range(problem.trials):
            seed = problem.seed.child(trial)
            if shared:
                test: CalibratedTest = StudyTest(
                    self.replicates, problem, tail, shared, trial, seed
                )
            else:
                test = CalibratedTest(
                    self.replicates,
                    problem,
                    tail,
                    component_draws(problem.tests, 20_000, seed),
                    trial,
                    seed,
                )
            if test.proper:
                yield trial, test

    def _pools(self, problem: SystemProblem) -> bool:
        pooled = problem.precision.pools and self.replicates is None
        return pooled and all(map(is_pooled, problem.tests))

    def answer(self, problem: Any, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        bounds, errors = np.full((2, len(tails), problem.trials), np.nan)
        for row, tail in enumerate(tails):
            for trial, test in self._tests(problem, tail):
                bounds[row, trial], errors[row, trial] = test.bound(estimand)
        return self.explained(problem, estimand, tails, bounds, errors[:, 0])

    def holds(self, problem: Any, estimand: Estimand, tails: Sequence[Tail], truth: float) -> Array:
        holds = np.full((len(tails), problem.trials), np.nan)
        for row, tail in zip(holds, tails, strict=True):
            for trial, test in self._tests(problem, tail):
                row[trial] = test.p_value(estimand, truth) > tail.alpha * (1 + 1e-9)
        return holds

    def caveat(self, problem: Any, estimand: Estimand) -> str:
        return ""

    def trials_at_once(self, problem: Any, estimand: Estimand) -> int:
        return POOLED_TRIALS if self._pools(problem) else 16
