"""The default for systems: the bound that inverts a calibrated test of the pivotal draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from ...model.arrays import Array
from ...model.levels import Tail
from ...model.targets import Estimand
from ..inversion import Inverting, SimulatedTest
from ..lattice import Scores
from ..precision import FEWEST_REPLICATES
from ..protocol import Answer
from ..simulation import score_error, simulated_p_value
from ..workload import SEARCH_SIMULATIONS, Work, refit_cost
from .combining import PivotalDraws
from .p_values import TrialTest, component_draws, statistic_draws
from .problem import SystemProblem

_DRAWS = 20_000
# In refitted rows: a replicate's draws, and each of its rows outside the Weibull.
_POSTERIOR_ROWS, _ROWS_PER_ROW = 300, 100
_RARE = 0.05  # a share of replicates with a posterior that is too small to stand alone
_FEW_TESTS = 5  # with more, the replicates are fewer, as they are for a large sample


@dataclass(frozen=True, eq=False)
class SystemTest(SimulatedTest):
    estimand: Estimand
    each: Sequence[TrialTest]

    def scale(self) -> tuple[Array, Array]:
        centre, unit = np.array([test.scale(self.estimand) for test in self.each]).T
        return centre, unit

    def statistic(self, value: Array, trials: Array) -> Array:
        pairs = zip(trials.tolist(), value.tolist(), strict=True)
        return np.array(
            [
                self.each[trial].score_of_draws(self.estimand, trial_test)
                for trial, trial_test in pairs
            ]
        )

    def scores(self, value: Array, trials: Array, replicates: int) -> Scores:
        scores = np.full((2, len(trials)), np.nan)
        for place, test in enumerate(self.each[trial] for trial in trials):
            if not test.proper:
                continue
            beyond, counted = test.exceedances(self.estimand, value[place], replicates)
            uncalibrated = test.score_of_draws(self.estimand, value[place])
            p_value, total = simulated_p_value(beyond, counted, _RARE * replicates, uncalibrated)
            # The data's own statistic is simulated too, which adds to the error.
            draws = statistic_draws(replicates, len(test.problem.tests))[-1]
            worth = 1 / (1 / total + 1 / draws)
            scores[:, place] = -special.ndtri(p_value), score_error(p_value, worth)
        return Scores(*scores)


@dataclass(frozen=True)
class Calibrated(Inverting[SystemProblem], PivotalDraws):
    """`replicates` is the number of bootstrap replicates."""

    def test(
        self, problem: SystemProblem, estimand: Estimand, tail: Tail, tails: Sequence[Tail]
    ) -> SimulatedTest:
        count = self.resolving(
            self.replicates or _usual_replicates(problem) * problem.precision.effort, [tail]
        )
        each = problem.remember(("tests", tail.lower), partial(self._trial_tests, problem, tail))
        return SystemTest(tail, count, np.full(problem.trials, np.nan), estimand, each)

    def _trial_tests(self, problem: SystemProblem, tail: Tail) -> list[TrialTest]:
        analysed = problem.with_each(lambda test: self.analysed(test, tail))
        count = min(_DRAWS, problem.precision.system_draws)
        drawn = component_draws(analysed.tests, count, problem.seed.child(0))
        return [
            TrialTest(
                analysed.take(slice(trial, trial + 1)) if problem.trials > 1 else analysed,
                tail.lower,
                [tuple(each[[trial]] for each in parameters) for parameters in drawn],
                problem.seed.child(trial),
            )
            for trial in range(problem.trials)
        ]

    def trials_at_once(self, problem: SystemProblem, estimand: Estimand) -> int:
        return 32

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
    if any(not test.model.is_location_scale for test in problem.tests):
        return 1000
    if not problem.plain_weibull:  # other posteriors cost some thirty times as much
        return 2500
    usual = 8000 if problem.shared_plan is None else 4000
    return max(min(usual, usual * _FEW_TESTS // len(problem.tests)), FEWEST_REPLICATES)
