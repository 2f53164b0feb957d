"""The rule by which a demonstration test is planned: count the failures, and ignore their times.

With r of n units failed by the stopping time T, Clopper-Pearson bounds F(T). The assumed shape
then fixes the whole distribution, and with it the target.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ...model.errors import NotEstimable
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.targets import Estimand, Trait
from ...plans.plans import TypeI
from ..nonparametric.curves import Beta
from ..protocol import Answer, Method, Problem, require_whole_counts


@dataclass(frozen=True)
class ParametricBinomial(Method):
    paradigm = "likelihood"
    needs = Trait.SMOOTH

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        samples, sigma, plan = problem.samples, problem.model.sigma, problem.plan
        require_whole_counts(problem)
        if samples.design is not None:
            raise NotEstimable("it needs identical units, all on test from time 0. Use 'auto'")
        if sigma is None:
            raise NotEstimable("it needs the shape that the test was planned with. Give shape=")
        timed = isinstance(plan, TypeI) and plan._single
        stop = np.log(plan.time) if timed else samples.last_log_time  # type: ignore[attr-defined]
        n, r = samples.units, samples.failures

        def value_at(failing: Array) -> Array:
            mu = stop - sigma * problem.model.family.quantile(failing)
            return estimand.value(Parameters.of(mu, sigma))

        # A lower bound on life is an upper bound on F(T).
        laws = {True: Beta(r + 1, n - r), False: Beta(r, n - r + 1)}
        bounds = np.stack(
            [value_at(laws[t.lower].bound(Tail(t.score, not t.lower))) for t in tails]
        )
        first_stop = np.where(samples.suspended > 0, samples.log_time, np.inf).min(axis=0)
        early = np.broadcast_to(first_stop < stop - 1e-12, r.shape)
        estimate = np.where((r > 0) & (r < n) & ~early, value_at(r / n), np.nan)
        reason = "some units were suspended before the test ended. Use 'auto'"
        return Answer(estimate, np.where(early, np.nan, bounds), reason)
