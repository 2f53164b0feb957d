"""Bartlett's correction: the likelihood ratio divided by its mean, simulated at the MLE."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...likelihood.profile import value_at_root
from ...model.arrays import Array
from ...model.levels import Tail
from ...model.targets import Estimand
from ..bootstrap.null_roots import null_roots
from ..protocol import Answer, Problem, few_failures, no_estimate
from ..simulation import Simulating, sampling_index


@dataclass(frozen=True)
class LrBartlett(Simulating):
    paradigm = "likelihood"

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        likelihood = problem.likelihood
        trials = np.flatnonzero(likelihood.identifies(estimand))
        at, (mean, error) = likelihood.maximum.at, np.full((2, problem.trials), np.nan)

        def mean_and_error(places: Array, count: int) -> Array:
            null, seed = at.take(trials[places]), problem.seed.child("null", trials[places[0]])
            ratios = np.ma.masked_invalid(
                null_roots(problem, estimand, null, count, seed).roots ** 2
            )
            found = ratios.mean(axis=1), ratios.std(axis=1) / np.sqrt(ratios.count(axis=1))
            return np.ma.filled(np.ma.array(found), np.nan)

        def bounds_at(mean: Array) -> Array:
            roots = (-tail.signed * np.sqrt(mean) for tail in tails)
            return np.stack([value_at_root(likelihood, estimand, root) for root in roots])

        if trials.size:
            count = self.replicates_for(problem, [Tail(0.0, True)], usual=20_000)
            index = sampling_index(problem, estimand, at.take(trials))
            mean[trials], error[trials] = self.pooled(
                problem, index, len(trials), count, mean_and_error
            )
        answer = Answer(
            likelihood.estimate(estimand), bounds_at(mean), no_estimate(problem, estimand)
        )
        if problem.precision.explains:
            answer.errors = np.abs(bounds_at(mean + error) - answer.bounds)[:, 0]
        return answer

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return few_failures(problem)

    def pooling_index(self, problem: Problem, estimand: Estimand) -> Array | None:
        return sampling_index(problem, estimand, problem.any_parameters)
