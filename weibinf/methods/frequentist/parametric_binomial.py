"""The rule by which a demonstration test is planned: count the failures, and ignore their times.

With r of n units failed by the stopping time T, Clopper-Pearson bounds F(T). The assumed shape
then fixes the whole distribution, and with it the target.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...model.arrays import Array
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.refusals import AUTO, SOME_SHAPE, Refusal, Remedy, refused
from ...model.targets import Estimand, Trait
from ..nonparametric.curves import Beta
from ..problem import Problem
from ..protocol import Answer, Explanation, Method, require_whole_counts
from .exact import has_one_stop, log_stop


@dataclass(frozen=True)
class ParametricBinomial(Method[Problem]):
    paradigm = "likelihood"
    needs_location_scale = True
    needs = Trait.SMOOTH

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        samples, sigma = problem.samples, problem.model.sigma
        require_whole_counts(problem)
        if samples.design is not None:
            raise refused("it needs identical units, all on test from time 0", AUTO)
        if sigma is None:
            give_one = Remedy("give shape=", model=SOME_SHAPE)
            raise refused("it needs the shape that the test was planned with", give_one)
        stop = log_stop(problem) if has_one_stop(problem) else samples.last_y
        n, r = samples.units, samples.failures

        def value_at(failing: Array) -> Array:
            mu = stop - sigma * problem.model.family.quantile(failing)
            return estimand.value(Parameters.of(mu, sigma))

        # A lower bound on life is an upper bound on F(T).
        laws = {True: Beta(r + 1, n - r), False: Beta(r, n - r + 1)}
        bounds = np.stack(
            [value_at(laws[t.lower].bound(Tail(t.score, not t.lower))) for t in tails]
        )
        first_stop = np.where(samples.suspended > 0, samples.y, np.inf).min(axis=0)
        early = np.broadcast_to(first_stop < stop - 1e-12, r.shape)
        estimate = np.where((r > 0) & (r < n) & ~early, value_at(r / n), np.nan)
        refusal = Refusal("some units were suspended before the test ended", AUTO)
        return Answer(estimate, np.where(early, np.nan, bounds), partial(Explanation, refusal))
