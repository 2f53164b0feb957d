"""Bounds from r*, the signed root of the likelihood ratio corrected for a small sample."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...likelihood.likelihood import Likelihood
from ...likelihood.mle import why_no_maximum
from ...likelihood.modified_root import ModifiedRoot
from ...likelihood.profile import at_each_root
from ...model.arrays import Array
from ...model.levels import Tail
from ...model.refusals import AUTO, LR, Refusal, refused
from ...model.targets import Estimand
from ..problem import Problem
from ..protocol import Answer, Explanation, Method, few_failures, from_estimate

_FAILURES_PER_COEFFICIENT = 10  # from which its coverage needs no caveat


@dataclass(frozen=True)
class RStar(Method[Problem]):
    paradigm = "likelihood"

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        if not problem.model.is_regular:
            raise refused(
                "it needs a regular model, and a threshold moves the data's range", AUTO, LR
            )
        likelihood = problem.likelihood
        estimate = likelihood.estimate(estimand)
        usable = likelihood.maximum.exists & np.isfinite(estimate)
        usable &= ~likelihood.maximum.at.is_at_edge
        stopped = problem.plan._stopped_at_failures(problem.samples)
        bounds = np.full((len(tails), problem.trials), np.nan)
        for at_failures in (True, False):
            if (trials := np.flatnonzero(usable & (stopped == at_failures))).size:
                part = likelihood if trials.size == problem.trials else likelihood.take(trials)
                solver = partial(_solver, estimand, at_failures)
                bounds[:, trials] = at_each_root(part, [-tail.signed for tail in tails], solver)
        return Answer(estimate, bounds, partial(_explanation, problem, estimand, estimate))

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        enough = _FAILURES_PER_COEFFICIENT * len(estimand.row)
        return few_failures(problem, enough if problem.model.is_location_scale else 100)


def _solver(
    estimand: Estimand, at_failures: bool, likelihood: Likelihood
) -> Callable[[Array | float], Array]:
    return ModifiedRoot(likelihood, estimand, at_failures).value_at


def _explanation(problem: Problem, estimand: Estimand, estimate: Array) -> Explanation:
    if not np.isfinite(estimate[0]):
        return from_estimate(problem, estimand)
    if not problem.likelihood.maximum.exists[0]:
        return Explanation(Refusal(why_no_maximum(problem.likelihood), AUTO, LR))
    if problem.likelihood.maximum.at.is_at_edge[0]:
        edge = "by the fit all units can fail, and at that edge the model is not regular"
        return Explanation(Refusal(edge, AUTO, LR))
    return Explanation(Refusal("these data say too little for its correction to exist", AUTO, LR))
