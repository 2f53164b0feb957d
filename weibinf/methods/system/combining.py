"""System bounds read from draws of each component, combined through the structure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...likelihood.mle import why_no_maximum
from ...model.arrays import Array
from ...model.errors import NotEstimable
from ...model.levels import Tail
from ...model.seeds import Seed
from ...model.targets import Estimand, Trait
from ..bayes.bayesian import prior_words
from ..bayes.conflict import conflict_note
from ..bayes.propriety import proper_trials
from ..protocol import Answer, Problem
from ..simulation import Simulating, below_probability, quantile_error
from . import draws
from .problem import Failing, SystemProblem, failing_by
from .reading import hypothesis, quantile_function


@dataclass(frozen=True)
class Combining(Simulating):
    """`replicates` is the number of draws."""

    sampler: Callable[[Problem, int, Seed], Failing] = field(default=draws.posterior, repr=False)
    paradigm = "system"
    needs = Trait.ON_CURVE
    parametric = False

    def count(self, problem: SystemProblem, tails: Sequence[Tail]) -> int:
        alpha = min(min(tail.alpha, 1 - tail.alpha) for tail in tails)
        usual = max(problem.precision.system_draws // (1 + len(problem.tests) // 20), 999)
        count = self.replicates or usual
        if alpha * (count + 1) < 1:
            raise NotEstimable(f"{count:,} draws cannot resolve this level. Raise replicates=")
        return count

    def analysed(self, test: Problem, tail: Tail) -> Problem:
        """The test with the prior that this method gives it."""
        return test

    def obstacle(self, test: Problem) -> str:
        """Why a component has no draws, with the remedy; empty if it has."""
        raise NotImplementedError

    def notes(self, test: Problem, name: str) -> list[str]:
        return []

    def parts(self, problem: SystemProblem, tail: Tail, count: int) -> list[Failing]:
        return [
            self.sampler(self.analysed(test, tail), count, problem.seed.child("draws", index))
            for index, test in enumerate(problem.tests)
        ]

    def answer(self, problem: Any, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        count, bounds = self.count(problem, tails), np.empty((len(tails), problem.trials))
        drawn, errors = {}, np.zeros(len(tails))
        for row, (tail, below) in enumerate(zip(tails, below_probability(tails), strict=True)):
            if tail.lower not in drawn:
                drawn[tail.lower] = self.parts(problem, tail, count)
            quantile = quantile_function(problem.joined(drawn[tail.lower]), problem, estimand)
            bounds[row] = quantile(below)
            if problem.precision.explains:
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
        if not problem.precision.explains:
            return Answer(np.full(problem.trials, np.nan), bounds)
        fitted = [failing_by(test.model.family, *draws.estimates(test)) for test in problem.tests]
        answer = Answer(
            quantile_function(problem.joined(fitted), problem, estimand)(0.5), bounds, errors=errors
        )
        answer.reason = "its draws give certainty, which no test can show. Use 'auto'"
        for index, test in enumerate(problem.tests):
            name, own = problem.name_of(index), self.analysed(test, tails[0])
            if why := self.obstacle(own):
                answer.reason = f"for {name}, {why}"
            answer.notes += self.notes(own, name)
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

    def trials_at_once(self, problem: Any, estimand: Estimand) -> int:
        return 256


@dataclass(frozen=True)
class AroundEstimates(Combining):
    """Johnston's three methods, which all start from each component's MLE."""

    def parts(self, problem: SystemProblem, tail: Tail, count: int) -> list[Failing]:
        if problem.shared_plan is not None and self.sampler is draws.double_monte_carlo:
            raise NotEstimable("it needs a separate test of each component. Use 'auto'")
        return super().parts(problem, tail, count)

    def obstacle(self, test: Problem) -> str:
        if test.likelihood.maximum.exists[0]:
            return ""
        return f"{why_no_maximum(test.likelihood)}. Use 'auto'"


@dataclass(frozen=True)
class OwnPriors(Combining):
    """Each component's posterior, under its fit's own prior."""

    uses_prior = True
    needs = Trait.FIXED  # each draw is a whole curve, so it has a mean too

    def obstacle(self, test: Problem) -> str:
        return proper_trials(test)[1]

    def notes(self, test: Problem, name: str) -> list[str]:
        notes = [f"prior of {name}: {prior_words(test)}"]
        notes *= bool(self.uses_prior or test.model.shape_range)
        notes += [conflict_note(test, name)] if self.uses_prior else []
        return notes + [f"there is no estimate, as {name} had no failures"] * (not test.failures[0])


@dataclass(frozen=True)
class Pivotal(OwnPriors):
    """Each component's posterior, under the prior that keeps its level best."""

    uses_prior = False

    def analysed(self, test: Problem, tail: Tail) -> Problem:
        return test.with_model(draws.confidence_model(test, tail))

    def obstacle(self, test: Problem) -> str:
        return "the data put no limit on the shape. Assume one" * bool(super().obstacle(test))
