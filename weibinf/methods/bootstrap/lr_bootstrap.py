"""Likelihood-ratio bounds whose critical values are simulated, not taken from the normal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Array
from ...model.levels import Tail
from ...model.targets import Estimand
from ..frequentist.lr import from_profile
from ..inversion import Inverting
from ..problem import Problem
from ..protocol import Answer, Explanation
from ..simulation import Refitting
from ..workload import SEARCH_SIMULATIONS, Work, refit_cost
from . import no_maximum, no_shape
from .signed_root import SignedRootTest

_USUAL_REPLICATES = 20_000
_AT_A_CANDIDATE = 0.6  # of them, as a bound lies between two candidates and has the error of both
_IN_A_STUDY = 2  # times the replicates, for a verdict. Few trials need them all


@dataclass(frozen=True)
class LrBootstrap(Inverting[Problem], Refitting):
    """Inverts the signed-root test, simulated at each candidate value's null points."""

    paradigm = "bootstrap"

    def shares(self, problem: Problem, estimand: Estimand) -> bool:
        return estimand.is_equivariant and super().shares(problem, estimand)

    def trials_at_once(self, problem: Problem, estimand: Estimand) -> int | None:
        return None if self.shares(problem, estimand) else 4096

    def test(
        self, problem: Problem, estimand: Estimand, tail: Tail, tails: Sequence[Tail]
    ) -> SignedRootTest:
        exact, count = _exact_bounds(problem, estimand, tail), 0
        if np.isnan(exact).any():
            count = self.replicates_for(problem, tails, _USUAL_REPLICATES)
        if not (self.replicates or problem.precision.replicates):
            count = int(_AT_A_CANDIDATE * count)
        may_share = self.replicates is None and problem.precision.effort == 1
        return SignedRootTest(tail, count, exact, problem, estimand, may_share)

    def covers(
        self, problem: Problem, estimand: Estimand, tails: Sequence[Tail], value: float
    ) -> Array:
        more = _IN_A_STUDY if self.replicates is None and problem.precision.shared_replicates else 1
        tests = (self.test(problem, estimand, tail, [tail]) for tail in tails)
        return np.array(
            [replace(each, replicates=more * each.replicates).accepts(value) for each in tests]
        )

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        bounds, errors = self.inverted(problem, estimand, tails)

        def explain() -> Explanation:
            if no_maximum.lacks_maximum(problem.likelihood.bounded, estimand)[0]:
                return Explanation(notes=no_maximum.notes(problem.model))
            if no_shape.lacks_shape(problem, estimand)[0]:
                return Explanation(notes=[no_shape.NOTE])
            return replace(from_profile(problem, estimand), errors=errors[:, 0])

        return Answer(self.estimate(problem, estimand), bounds, explain)

    def work(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Work:
        if not problem.failures[0]:
            return []
        cost, tests = (
            SEARCH_SIMULATIONS * refit_cost(problem),
            [self.test(problem, estimand, tail, tails) for tail in tails],
        )
        return [
            ((shared, each.tail), cost * each.replicates / len(each.sources))
            for each in tests
            for shared in each.sources
        ]

    def estimate(self, problem: Problem, estimand: Estimand) -> Array:
        return problem.likelihood.estimate(estimand)


def _exact_bounds(problem: Problem, estimand: Estimand, tail: Tail) -> Array:
    """Of the trials whose likelihood has no maximum, or that give the shape no estimate."""
    bounds, samples = np.full(problem.trials, np.nan), problem.samples
    lacking, empty = (
        no_maximum.lacks_maximum(problem.likelihood.bounded, estimand),
        problem.failures == 0,
    )
    bounds[lacking] = tail.open_end
    # Trials without failures are often all alike, so they form a group of their own.
    for group in map(np.flatnonzero, (empty, lacking & ~empty)):
        if tail.lower and group.size:
            grouped = samples.take(group)
            bounds[group] = no_maximum.lower_bound(grouped, problem.model, estimand, tail)
    if tail.lower and lacking.any() and (alone := no_maximum.own_units(samples, estimand)):
        grouped, restated = alone
        if (group := np.flatnonzero(lacking & ~empty & (grouped.failures == 0))).size:
            grouped = grouped.take(group)
            bounds[group] = no_maximum.lower_bound(grouped, problem.model, restated, tail)
    if (group := np.flatnonzero(no_shape.lacks_shape(problem, estimand))).size:
        bounds[group] = no_shape.counted_bounds(samples.take(group), estimand, tail)
    return bounds
