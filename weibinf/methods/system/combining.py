"""System bounds read from draws of each component, combined through the structure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...likelihood.mle import why_no_maximum
from ...model.arrays import Array
from ...model.levels import Tail
from ...model.model import Model
from ...model.notes import Note
from ...model.priors import PriorName
from ...model.refusals import ASSUME_SHAPE, AUTO, SOME_SHAPE, Refusal, Remedy, refused, use
from ...model.seeds import Seed
from ...model.targets import Estimand, Trait
from ..bayes.bayesian import prior_words
from ..bayes.conflict import conflict_notes
from ..bayes.propriety import impropriety, proper_trials
from ..problem import Problem
from ..protocol import Answer, Explanation
from ..simulation import Simulating, below_probability, quantile_error
from . import draws
from .problem import Failing, SystemProblem
from .reading import hypothesis, quantile_function


@dataclass(frozen=True)
class Combining(Simulating[SystemProblem]):
    """`replicates` is the number of draws."""

    sampler: Callable[[Problem, int, Seed], Failing] = field(default=draws.posterior, repr=False)
    paradigm = "system"
    needs = Trait.ON_CURVE

    def count(self, problem: SystemProblem, tails: Sequence[Tail]) -> int:
        usual = max(problem.precision.system_draws // (1 + len(problem.tests) // 20), 999)
        return self.resolving(self.replicates or usual * problem.precision.effort, tails)

    def analysed(self, test: Problem, tail: Tail) -> Problem:
        """The test with the prior that this method gives it."""
        return test

    def obstacle(self, test: Problem) -> Refusal | None:
        """Why a component has no draws."""
        raise NotImplementedError

    def notes(self, test: Problem, name: str) -> list[Note]:
        return []

    def parts(self, problem: SystemProblem, tail: Tail, count: int) -> list[Failing]:
        return [
            self.sampler(self.analysed(test, tail), count, problem.seed.child("draws", index))
            for index, test in enumerate(problem.tests)
        ]

    def answer(self, problem: SystemProblem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        count, below = self.count(problem, tails), below_probability(tails)
        by_side = {tail.lower: tail for tail in tails}
        quantiles = {
            lower: quantile_function(
                problem.joined(self.parts(problem, tail, count)), problem, estimand
            )
            for lower, tail in by_side.items()
        }
        pairs = [(quantiles[tail.lower], share) for tail, share in zip(tails, below, strict=True)]

        def errors() -> Array:
            return np.array(
                [quantile_error(quantile, share, count)[0] for quantile, share in pairs]
            )

        bounds = np.array([quantile(share) for quantile, share in pairs])
        return self.answer_with(problem, estimand, tails, bounds, errors)

    def answer_with(
        self,
        problem: SystemProblem,
        estimand: Estimand,
        tails: Sequence[Tail],
        bounds: Array,
        errors: Callable[[], Array],
    ) -> Answer:
        bounds[bounds == np.array([[-tail.open_end] for tail in tails])] = np.nan  # such as R >= 1

        def explain() -> Explanation:
            refusal, notes = Refusal("its draws give certainty, which no test can show", AUTO), []
            for index, test in enumerate(problem.tests):
                name, analysed = problem.name_of(index), self.analysed(test, tails[0])
                if obstacle := self.obstacle(analysed):
                    refusal = obstacle.about(name)
                notes += self.notes(analysed, name)
            return Explanation(refusal, notes, errors())

        return Answer(self.estimate(problem, estimand), bounds, explain)

    def estimate(self, problem: SystemProblem, estimand: Estimand) -> Array:
        return quantile_function(draws.at_the_estimates(problem), problem, estimand)(0.5)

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

    def caveat(self, problem: SystemProblem, estimand: Estimand) -> str:
        return "approximate: its real coverage can be far from the level (coverage() measures it)"

    def trials_at_once(self, problem: SystemProblem, estimand: Estimand) -> int:
        return 256


@dataclass(frozen=True)
class AroundEstimates(Combining):
    """Johnston's three methods, which all start from each component's MLE."""

    def parts(self, problem: SystemProblem, tail: Tail, count: int) -> list[Failing]:
        if problem.shared_plan is not None and self.sampler is draws.double_monte_carlo:
            raise refused("it needs a separate test of each component", AUTO)
        if any(
            not test.model.is_location_scale or not test.samples.transform.is_log
            for test in problem.tests
        ):
            raise refused("it is defined for two-parameter models of log time", AUTO)
        return super().parts(problem, tail, count)

    def obstacle(self, test: Problem) -> Refusal | None:
        if test.likelihood.maximum.exists[0]:
            return None
        return Refusal(why_no_maximum(test.likelihood), AUTO, ASSUME_SHAPE)


@dataclass(frozen=True)
class FromPosteriors(Combining):
    needs = Trait.FIXED  # each draw is a whole curve, so it has a mean too

    def notes(self, test: Problem, name: str) -> list[Note]:
        notes = []
        if self.uses_prior:
            notes.append(Note(f"prior of {name}: {prior_words(test)}"))
            notes += conflict_notes(test, name)
        if not test.failures[0]:
            notes.append(Note(f"there is no estimate, as {name} had no failures"))
        return notes


@dataclass(frozen=True)
class OwnPriors(FromPosteriors):
    """Each component's posterior, under its fit's own prior, or with `prior` on life."""

    prior: PriorName | None = None

    uses_prior = True
    size_option = "draws"

    def assumed(self, model: Model) -> Model:
        return model.with_life_prior(self.prior)

    def analysed(self, test: Problem, tail: Tail) -> Problem:
        return test.with_model(self.assumed(test.model))

    def obstacle(self, test: Problem) -> Refusal | None:
        return impropriety(test)


@dataclass(frozen=True)
class PivotalDraws(FromPosteriors):
    """Each component's posterior, under the prior that keeps its level best."""

    def analysed(self, test: Problem, tail: Tail) -> Problem:
        return test.with_model(draws.confidence_model(test, tail))

    def obstacle(self, test: Problem) -> Refusal | None:
        if proper_trials(test)[0][0]:
            return None
        if not test.model.is_location_scale:
            return impropriety(test)
        if test.samples.full_design.y_entry is not None and test.likelihood.maximum.exists[0]:
            cause = "too few failures are of units seen from time 0 to rule out a shape near 0"
            each = Remedy("assume a shape for each part", model=SOME_SHAPE)
            return Refusal(cause, each, use("bivariate"))
        return Refusal("the data put no limit on the shape", Remedy("assume one", model=SOME_SHAPE))
