"""Bounds from r*, the signed root of the likelihood ratio corrected for a small sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...likelihood.mle import why_no_maximum
from ...likelihood.modified_root import ModifiedRoot
from ...model.arrays import Array
from ...model.levels import Tail
from ...model.refusals import AUTO, LR, Refusal
from ...model.targets import Estimand
from ..problem import Problem
from ..protocol import Answer, Explanation, Method, few_failures, from_estimate

_FAILURES_PER_COEFFICIENT = 10  # from which its coverage needs no caveat


@dataclass(frozen=True)
class RStar(Method[Problem]):
    paradigm = "likelihood"

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        likelihood = problem.likelihood
        estimate = likelihood.estimate(estimand)
        usable = likelihood.maximum.exists & np.isfinite(estimate)
        stopped = problem.plan._stopped_at_failures(problem.samples)
        bounds = np.full((len(tails), problem.trials), np.nan)
        for at_failures in (True, False):
            if (trials := np.flatnonzero(usable & (stopped == at_failures))).size:
                part = likelihood if trials.size == problem.trials else likelihood.take(trials)
                root = ModifiedRoot(part, estimand, at_failures)
                bounds[:, trials] = [root.value_at(-tail.signed) for tail in tails]
        return Answer(estimate, bounds, partial(_explanation, problem, estimand, estimate))

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return few_failures(problem, _FAILURES_PER_COEFFICIENT * len(estimand.row))


def _explanation(problem: Problem, estimand: Estimand, estimate: Array) -> Explanation:
    if not np.isfinite(estimate[0]):
        return from_estimate(problem, estimand)
    if not problem.likelihood.maximum.exists[0]:
        return Explanation(Refusal(why_no_maximum(problem.likelihood), AUTO, LR))
    return Explanation(Refusal("these data say too little for its correction to exist", AUTO, LR))
