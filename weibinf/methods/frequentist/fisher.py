"""Normal bounds from the observed information."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...model.levels import Tail
from ...model.targets import Estimand, Trait
from ..protocol import Answer, Method, Problem, few_failures, no_estimate, signed_scores


@dataclass(frozen=True)
class Fisher(Method):
    paradigm = "likelihood"
    needs = Trait.SMOOTH

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        estimate = problem.likelihood.estimate(estimand)
        bounds = estimate + signed_scores(tails) * problem.likelihood.standard_error(estimand)
        return Answer(estimate, bounds, no_estimate(problem, estimand))

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return few_failures(problem, enough=300)
