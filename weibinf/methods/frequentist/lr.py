"""Likelihood-ratio bounds: the signed root of the profile ratio set to a normal quantile."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...likelihood.profile import value_at_root
from ...model.arrays import Array
from ...model.levels import Tail
from ...model.targets import Estimand
from ..protocol import Answer, Method, Problem, few_failures, no_estimate
from .nelson import MEDIAN_NOTE, estimate_or_median, value_at_hazard

INFINITE_NOTE = "there is no finite, unique estimate, but the likelihood still gives bounds"


def ratio_answer(problem: Problem, estimand: Estimand, bounds: Sequence[Array]) -> Answer:
    """Wraps bounds from the profile likelihood, which can exist where the estimate does not."""
    estimate = problem.likelihood.estimate(estimand)
    answer = Answer(estimate, np.stack(bounds), no_estimate(problem, estimand))
    if np.isnan(estimate[0]) and np.isfinite(problem.likelihood.maximum.loglik[0]):
        answer.notes += [INFINITE_NOTE] if problem.failures[0] else []
    return answer


@dataclass(frozen=True)
class LikelihoodRatio(Method):
    paradigm = "likelihood"

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        bounds = [value_at_root(problem.likelihood, estimand, -tail.signed) for tail in tails]
        answer = ratio_answer(problem, estimand, bounds)
        empty = problem.failures == 0
        if problem.plain_weibull and problem.model.shape is not None and empty.any():
            # Jongerius (2022): the drop is measured from Nelson's median, where the hazard is ln 2.
            for row, tail in zip(answer.bounds, tails, strict=True):
                hazard = max(np.log(2) - tail.signed * abs(tail.signed) / 2, 0) if tail.lower else 0
                row[empty] = value_at_hazard(problem, estimand, hazard)[empty]
            answer.estimate = estimate_or_median(problem, estimand)
            if empty[0]:
                answer.notes = [MEDIAN_NOTE, "with no failures lr is optimistic beside nelson"]
        return answer

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return few_failures(problem)
