"""Likelihood-ratio bounds: the signed root of the profile ratio set to a normal quantile."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...likelihood.mle import why_infinite
from ...likelihood.profile import at_each_root, value_at_root
from ...model.levels import Tail
from ...model.notes import Note
from ...model.targets import Estimand
from ..problem import Problem
from ..protocol import Answer, Explanation, Method, few_failures, from_estimate
from .nelson import MEDIAN_NOTE, estimate_or_median, value_at_hazard

_INFINITE = Note("there is no finite, unique estimate, but the likelihood still gives bounds")
_OPTIMISTIC = Note("with no failures lr is optimistic beside nelson")


def from_profile(problem: Problem, estimand: Estimand) -> Explanation:
    """For bounds from the profile likelihood, which can exist where the estimate does not."""
    if not problem.failures[0]:
        return from_estimate(problem, estimand, notes=[MEDIAN_NOTE, _OPTIMISTIC])
    notes = [] if problem.identifies(estimand)[0] else [_INFINITE]
    if not problem.model.is_location_scale and np.isinf(problem.likelihood.estimate(estimand)[0]):
        notes.append(Note(why_infinite(problem.likelihood, estimand).cause))
    return from_estimate(problem, estimand, notes=notes)


@dataclass(frozen=True)
class LikelihoodRatio(Method[Problem]):
    paradigm = "likelihood"

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        likelihood, empty = problem.likelihood, problem.failures == 0
        roots = [-tail.signed for tail in tails]
        bounds = at_each_root(
            likelihood, roots, lambda likelihood: partial(value_at_root, likelihood, estimand)
        )
        estimate = likelihood.estimate(estimand)
        if problem.plain_weibull and problem.model.shape is not None and empty.any():
            # Jongerius (2022): the drop is measured from Nelson's median, where the hazard is ln 2.
            for row, tail in zip(bounds, tails, strict=True):
                hazard = max(np.log(2) - tail.signed * abs(tail.signed) / 2, 0) if tail.lower else 0
                row[empty] = value_at_hazard(problem, estimand, hazard)[empty]
            estimate = estimate_or_median(problem, estimand)
        return Answer(estimate, bounds, partial(from_profile, problem, estimand))

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return few_failures(problem)
