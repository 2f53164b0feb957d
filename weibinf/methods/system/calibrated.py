"""The default for systems: the bound that inverts a calibrated test of the pivotal draws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ...model.levels import Tail
from ...model.targets import Estimand
from ..inversion import Inverting, Outcome, SimulatedTest
from ..precision import FEWEST_REPLICATES
from ..protocol import Answer
from ..workload import SEARCH_SIMULATIONS, Work, refit_cost
from .combining import PivotalDraws
from .p_values import TrialTest, component_draws, statistic_draws
from .problem import SystemProblem

_DRAWS = 20_000
# In refitted rows: a replicate's draws, and each of its rows outside the Weibull.
_POSTERIOR_ROWS, _ROWS_PER_ROW = 300, 100
_FEW_TESTS = 5  # with more, the replicates are fewer, as they are for a large sample


@dataclass(frozen=True, eq=False)
class SystemTest(SimulatedTest):
    estimand: Estimand
    each: Sequence[TrialTest]

    def scale(self) -> tuple[Array, Array]:
        centre, unit, _ = np.array([test.scale(self.estimand) for test in self.each]).T
        return centre, unit

    def simulated(self, value: Array, trials: Array, replicates: int | None) -> Outcome:
        found = np.full((3, len(trials)), np.nan)
        for place, test in enumerate(self.each[trial] for trial in trials):
            if not test.proper:
                continue
            candidate, statistic = value[place], np.nan
            if replicates is not None:  # a search has to end, and all beyond shares one outcome
                centre, unit, farthest = test.scale(self.estimand)
                statistic = (candidate - centre) / unit
                candidate = (max if self.tail.lower else min)(candidate, farthest)
            beyond, counted = test.exceedances(
                self.estimand, candidate, replicates or self.replicates
            )
            # The data's own statistic is simulated too, which adds to the error.
            draws = statistic_draws(replicates or self.replicates, len(test.problem.tests))[-1]
            worth = 1 / (1 / max(counted, 1) + 1 / draws)
            found[:, place] = self.excess_of(np.array(beyond), np.array(counted)), statistic, worth
        return Outcome(*found)


@dataclass(frozen=True)
class Calibrated(Inverting[SystemProblem], PivotalDraws):
    """`replicates` is the number of bootstrap replicates."""

    def test(
        self, problem: SystemProblem, estimand: Estimand, tail: Tail, tails: Sequence[Tail]
    ) -> SimulatedTest:
        count = self.resolving(
            self.replicates or _usual_replicates(problem) * problem.precision.effort, [tail]
        )
        analysed = problem.remember(
            ("analysed", tail.lower),
            lambda: problem.with_each(lambda test: self.analysed(test, tail)),
        )
        none_exact = np.full(problem.trials, np.nan)
        return SystemTest(tail, count, none_exact, estimand, self.trial_tests(analysed, tail))

    def trial_tests(self, problem: SystemProblem, tail: Tail) -> Sequence[TrialTest]:
        """Of one data set, whose candidates serve all of its levels."""
        seed = problem.seed.child(0)

        def build() -> TrialTest:
            drawn = component_draws(problem.tests, _DRAWS, seed)
            return TrialTest(problem, tail.lower, drawn, 0, seed)

        return [problem.remember("test", build)]

    def answer(self, problem: SystemProblem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        bounds, errors = self.inverted(problem, estimand, tails)
        return self.answer_with(problem, estimand, tails, bounds, lambda: errors[:, 0])

    def caveat(self, problem: SystemProblem, estimand: Estimand) -> str:
        return ""

    def work(self, problem: SystemProblem, estimand: Estimand, tails: Sequence[Tail]) -> Work:
        rows = sum(
            _POSTERIOR_ROWS + refit_cost(test) * (1 if test.plain_weibull else _ROWS_PER_ROW)
            for test in problem.as_repeated
        )
        cost = SEARCH_SIMULATIONS * (self.replicates or _usual_replicates(problem)) * rows
        return [((estimand, tail), cost) for tail in tails]

    def is_slow(self, problem: SystemProblem) -> bool:
        return not problem.plain_weibull


def _usual_replicates(problem: SystemProblem) -> int:
    if problem.precision.replicates:  # each costs far more than one of a single test
        return problem.precision.replicates // 2
    if any(test.model.third for test in problem.tests):
        return 1000
    if not problem.plain_weibull:  # other posteriors cost some thirty times as much
        return 2500
    usual = 8000 if problem.shared_plan is None else 4000
    return max(min(usual, usual * _FEW_TESTS // len(problem.tests)), FEWEST_REPLICATES)
