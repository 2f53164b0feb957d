"""Bartlett's correction: the likelihood ratio divided by its mean, simulated at the MLE."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...likelihood.profile import value_at_root
from ...model.arrays import Array
from ...model.levels import Tail
from ...model.targets import Estimand
from ..bootstrap.null_roots import null_roots
from ..problem import Problem
from ..protocol import Answer, Explanation, few_failures, from_estimate
from ..simulation import Refitting
from ..workload import Work, refit_cost


@dataclass(frozen=True)
class LrBartlett(Refitting):
    paradigm = "likelihood"

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        likelihood = problem.likelihood.bounded
        trials = np.flatnonzero(likelihood.identifies(estimand))
        at, (mean, error) = likelihood.maximum.at, np.full((2, problem.trials), np.nan)

        def mean_and_error(active_trials: Array, count: int) -> Array:
            null, seed = at.take(active_trials), problem.seed.child("null", active_trials[0])
            ratios = np.ma.masked_invalid(
                null_roots(problem, estimand, estimand.value(null), [null], count, seed).roots ** 2
            )
            figures = ratios.mean(axis=1), ratios.std(axis=1) / np.sqrt(ratios.count(axis=1))
            return np.ma.filled(np.ma.array(figures), np.nan)

        def bounds_at(mean: Array) -> Array:
            roots = (-tail.signed * np.sqrt(mean) for tail in tails)
            return np.stack([value_at_root(likelihood, estimand, root) for root in roots])

        if trials.size:
            count = self._count(problem)
            factors = self.by_trial(problem, estimand, trials, count, mean_and_error)
            mean[trials], error[trials] = factors
        bounds = bounds_at(mean)

        def explain() -> Explanation:
            errors = np.abs(bounds_at(mean + error) - bounds)[:, 0]
            return from_estimate(problem, estimand, errors=errors)

        return Answer(problem.likelihood.estimate(estimand), bounds, explain)

    def _count(self, problem: Problem) -> int:
        return self.replicates_for(problem, [Tail(0.0, True)], usual=20_000)

    def work(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Work:
        return [((self, estimand, tuple(tails)), self._count(problem) * refit_cost(problem))]

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return few_failures(problem)
