"""System bounds read from draws of each component, combined through the structure."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..likelihood.mle import why_no_maximum
from ..methods.bayes.beliefs import Beliefs, proper_trials
from ..methods.protocol import Answer, Problem
from ..methods.simulation import Simulating, below_probability, quantile_error
from ..model.arrays import Array
from ..model.errors import NotEstimable
from ..model.levels import Tail
from ..model.targets import Estimand
from . import draws
from .problem import Failing, SystemProblem, failing_by, hypothesis, read_off

_SAMPLERS = {
    "double-monte-carlo": draws.double_monte_carlo,
    "univariate": draws.univariate,
    "bivariate": draws.bivariate,
}


@dataclass(frozen=True)
class Combining(Simulating):
    """`replicates` is the number of draws."""

    paradigm = "system"
    parametric = False

    def count(self, problem: SystemProblem, tails: Sequence[Tail]) -> int:
        alpha = min(min(tail.alpha, 1 - tail.alpha) for tail in tails)
        usual = 999 if problem.in_study else 50_000 // (1 + len(problem.tests) // 20)
        count = self.replicates or usual
        if alpha * (count + 1) < 1:
            raise NotEstimable(f"{count:,} draws cannot resolve this level. Raise replicates=")
        return count

    def analysed(self, test: Problem, tail: Tail) -> Problem:
        """The test with the prior that this method gives it."""
        own = self.name == "bayes" or self.name in _SAMPLERS
        return test if own else test.with_model(draws.confidence_model(test, tail))

    def parts(self, problem: SystemProblem, tail: Tail, count: int) -> list[Failing]:
        sampler = _SAMPLERS.get(self.name, draws.posterior)
        return [
            sampler(self.analysed(test, tail), count, problem.seed.child("draws", index))
            for index, test in enumerate(problem.tests)
        ]

    def answer(self, problem: Any, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        count, bounds = self.count(problem, tails), np.empty((len(tails), problem.trials))
        drawn, errors = {}, np.zeros(len(tails))
        for row, (tail, below) in enumerate(zip(tails, below_probability(tails), strict=True)):
            if tail.lower not in drawn:
                drawn[tail.lower] = self.parts(problem, tail, count)
            quantile = partial(read_off, problem.joined(drawn[tail.lower]), problem, estimand)
            bounds[row] = quantile(below)
            if not problem.in_study:
                errors[row] = quantile_error(quantile, below, count)[0]
        return self.explained(problem, estimand, tails, bounds, errors)

    def explained(
        self,
        problem: SystemProblem,
        estimand: Estimand,
        tails: Sequence[Tail],
        bounds: Array,
        errors: Array,
    ) -> Answer:
        bounds[bounds == np.array([[-tail.open_end] for tail in tails])] = np.nan  # such as R >= 1
        if problem.in_study:
            return Answer(np.full(problem.trials, np.nan), bounds)
        fitted = [failing_by(test.model.family, *draws.estimates(test)) for test in problem.tests]
        answer = Answer(
            read_off(problem.joined(fitted), problem, estimand, 0.5), bounds, errors=errors
        )
        answer.reason = "its draws give certainty, which no test can show. Use 'auto'"
        for index, test in enumerate(problem.tests):
            name, own = problem.name_of(index), self.analysed(test, tails[0])
            if self.name in _SAMPLERS:
                if not test.likelihood.maximum.exists[0]:
                    answer.reason = f"for {name}, {why_no_maximum(test.likelihood)}. Use 'auto'"
                continue
            beliefs = Beliefs(own.model, own.plan)
            if why := proper_trials(own, beliefs)[1]:
                cause = (
                    why
                    if self.name == "bayes"
                    else "the data put no limit on the shape. Assume one"
                )
                answer.reason = f"for {name}, {cause}"
            if self.name == "bayes" or test.model.shape_range:
                answer.notes.append(f"prior of {name}: {beliefs.describe()}")
            if not test.failures[0]:
                answer.notes.append(f"there is no estimate, as {name} had no failures")
        return answer

    def limiting(self, problem: SystemProblem, estimand: Estimand, tail: Tail, bound: float) -> str:
        """The component that most system failures trace to, in the draws next to the bound.

        In a parallel block all do alike, and the one that strays furthest from its median leads.
        """
        log_time, chance = hypothesis(estimand, bound)
        failing = [part(np.full((1, 1), log_time))[0] for part in self.parts(problem, tail, 10_000)]
        near = np.argsort(np.abs(problem.unreliability(failing) - chance))[:300]
        there = [failing[test][near] for test in problem.test_of]
        whole, scores = problem.structure._unreliability(there).mean(), []
        for index, test in enumerate(problem.test_of):
            without = problem.structure._unreliability([*there[:index], 0.0, *there[index + 1 :]])
            stray = np.log(np.median(there[index]) + 1e-300) - np.log(
                np.median(failing[test]) + 1e-300
            )
            scores.append((round(float(1 - without.mean() / whole), 6), abs(stray)))
        return min(
            n for n, s in zip(problem.structure.components, scores, strict=True) if s == max(scores)
        )

    def caveat(self, problem: Any, estimand: Estimand) -> str:
        return "approximate: its real coverage can be far from the level (coverage() measures it)"

    def cost(self, problem: Any, estimand: Estimand) -> float:
        nested = self.name == "double-monte-carlo" and not all(t.has_pivots for t in problem.tests)
        return (self.replicates or 999) * (10 if nested else 0.1)
