"""Likelihood-ratio bounds whose critical values are simulated, not taken from the normal."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...likelihood.likelihood import FEWEST_FAILURES
from ...likelihood.profile import search_scale, signed_root
from ...model.arrays import Array
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.targets import Estimand, Scale, Trait
from ..frequentist.lr import from_profile
from ..inversion import CERTAIN, Ending, Inverting, Outcome, SimulatedTest
from ..precision import FEWEST_REPLICATES
from ..problem import Problem
from ..protocol import Answer, Explanation, few_failures
from ..simulation import Refitting, Sharing
from ..workload import SEARCH_SIMULATIONS, Work, refit_cost
from . import no_maximum, no_shape
from .guard import guard_points, least_root
from .null_roots import exceedances_until_clear, null_roots
from .steady import SPACINGS, is_steady, lattice_of, steady_bound

_USUAL_REPLICATES = 20_000
# No replicate reaches such a root, and at its null point they may all lack a failure.
# For an upper bound only the rare replicates with a failure count, and theirs are larger.
_OUT_OF_REACH = {True: 12.0, False: 40.0}
_CLEARLY_POSITIVE = 0.5  # a root that no replicate on the other side of the value comes near
_ENOUGH_FOR_A_THIRD = 7  # failures, from which its coverage was measured
_ENOUGH_TO_FOLLOW = 5  # failures. With fewer the p-value can meet the level more than once
_BEFORE_THE_END = 1e-5, 0.025  # in sigmas
_DRAWS_PER_REFIT = 32  # a row costs so much less to simulate than to refit
_THIRD_REPLICATES = 6000  # each takes some ten fits of the plain model


@dataclass(frozen=True)
class LrBootstrap(Inverting[Problem], Refitting):
    """Inverts the signed-root test, simulated at each candidate value's constrained MLE."""

    paradigm = "bootstrap"
    has_smooth_root = takes_third = True

    def shares(self, problem: Problem, estimand: Estimand) -> bool:
        sharing = problem.precision.sharing
        return bool(self.replicates is None and sharing and sharing.has_critical(problem, estimand))

    def trials_at_once(self, problem: Problem, estimand: Estimand) -> int | None:
        return None if self.shares(problem, estimand) else 512

    def test(
        self, problem: Problem, estimand: Estimand, tail: Tail, tails: Sequence[Tail]
    ) -> SimulatedTest:
        exact = _exact_bounds(problem, estimand, tail)
        table = problem.precision.sharing if self.shares(problem, estimand) else None
        count = FEWEST_REPLICATES  # where none are drawn, it only sets the search's pace
        if not table and np.isnan(exact).any():
            usual = _usual_replicates(problem)
            count = self.replicates_for(problem, tails, usual)
        is_usual = self.replicates is None and problem.precision.effort == 1
        return SignedRootTest(tail, count, exact, problem, estimand, table, is_usual)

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
        cost = refit_cost(problem) * self.replicates_for(problem, tails, _usual_replicates(problem))
        if self.replicates is not None or not is_steady(problem, estimand):
            return [((estimand, tail), SEARCH_SIMULATIONS * cost) for tail in tails]
        corners = lattice_of(problem).corners(estimand, SPACINGS[0])
        return [((corner, tail), cost) for _, corner in corners for tail in tails]

    def estimate(self, problem: Problem, estimand: Estimand) -> Array:
        return problem.likelihood.estimate(estimand)

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        if not problem.model.third or problem.failures[0] < FEWEST_FAILURES:
            return ""
        return few_failures(problem, _ENOUGH_FOR_A_THIRD)


def _usual_replicates(problem: Problem) -> int:
    return _THIRD_REPLICATES if problem.model.third else _USUAL_REPLICATES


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
            own = samples.take(group)
            bounds[group] = no_maximum.lower_bound(own, problem.model, estimand, tail)
    if tail.lower and lacking.any() and (alone := no_maximum.own_units(samples, estimand)):
        own, restated = alone
        if (group := np.flatnonzero(lacking & ~empty & (own.failures == 0))).size:
            own = own.take(group)
            bounds[group] = no_maximum.lower_bound(own, problem.model, restated, tail)
    if (group := np.flatnonzero(no_shape.lacks_shape(problem, estimand))).size:
        bounds[group] = no_shape.counted_bounds(samples.take(group), estimand, tail)
    return bounds


def _follows_from_mu(problem: Problem, estimand: Estimand) -> bool:
    rises = estimand.has(Trait.RISES_WITH_LIFE) and not estimand.has(Trait.CONTRAST)
    assumed = problem.model.shape is not None and not problem.model.third
    return assumed and rises and estimand.target != Scale()


@dataclass(frozen=True, eq=False)
class SignedRootTest(SimulatedTest):
    problem: Problem
    estimand: Estimand
    table: Sharing | None  # of critical values, in place of each trial's own replicates
    takes_shortcuts: bool  # not with more replicates, as the error would no longer fall

    def bounds(self, tolerance: float) -> Array:
        problem, estimand, tail = self.problem, self.estimand, self.tail
        if problem.trials > 1 or self.table or not np.isnan(self.exact[0]):
            return super().bounds(tolerance)
        if _follows_from_mu(problem, estimand):
            return self._through_mu(tolerance)
        found = (
            steady_bound(problem, estimand, tail, self.replicates) if self.takes_shortcuts else None
        )
        return super().bounds(tolerance) if found is None else found

    def _through_mu(self, tolerance: float) -> Array:
        """With the shape assumed, all targets at one condition have one test."""
        on_mu = replace(self, estimand=replace(self.estimand, target=Scale()))
        key = "bound", on_mu.estimand, self.tail, self.replicates, self.takes_shortcuts
        (mu,), (error,) = self.problem.remember(key, partial(on_mu.bounds, tolerance))
        if not np.isfinite(mu):
            return np.array([[mu], [0.0]])
        sigma, family = np.full(3, self.problem.model.sigma), self.estimand.family
        low, bound, high = self.estimand.target._value(family, mu + error * np.arange(-1, 2), sigma)
        return np.array([[bound], [(high - low) / 2]])

    def peaks(self) -> list[Array]:
        """Replicates without a failure count against a quantile only up to the test's end. And
        right at that end the guard has no effect, which leaves a notch in the p-value."""
        problem, estimand, own = self.problem, self.estimand, self.problem.samples
        is_quantile = estimand.has(Trait.LINEAR | Trait.IN_LOG_TIME | Trait.RISES_WITH_LIFE)
        can_be_steep = problem.model.free_shape or problem.model.third
        if not (self.tail.lower and is_quantile and can_be_steep) or problem.has_pivots:
            return []
        if (design := own.design) is not None:  # an offset only moves a unit's y
            rows = estimand.is_at(replace(design, offset=0 * design.offset + estimand.offset))
            if not rows.any():
                return []
            moved = own.log_time + (estimand.offset - design.offset)[:, None]
            own = replace(own, log_time=moved).take_rows(rows)
        sigma = estimand.own_sigma(problem.likelihood.bounded.maximum.at.sigma)
        return [own.last_log_time - each * sigma for each in _BEFORE_THE_END]

    def trail(self) -> list[Ending]:
        follows = self.problem.precision.follows and self.problem.failures[0] >= _ENOUGH_TO_FOLLOW
        return self.problem.remember(("trail", self.tail.lower), list) if follows else []

    def scale(self) -> tuple[Array, Array]:
        find = partial(search_scale, self.problem.likelihood.bounded, self.estimand)
        return self.problem.remember(("search scale", self.estimand), find)

    def simulated(self, value: Array, trials: Array, replicates: int | None) -> Outcome:
        problem, estimand, tail = self.problem, self.estimand, self.tail
        root, at = self._kept(("root", value[0]), partial(self._root, value, trials))
        seen = root if tail.lower else -root
        found = np.array([np.where(np.isnan(seen), np.nan, -CERTAIN), np.ones(len(seen))])
        found[0, seen > _OUT_OF_REACH[tail.lower]] = CERTAIN
        least = least_root(problem, estimand, tail)[trials]
        own = np.flatnonzero((seen >= least) & (seen <= _OUT_OF_REACH[tail.lower]))
        if own.size:
            found[:, own] = self._at(at.take(own), seen[own], "null", replicates)
        if replicates is None:  # the guard can only turn a rejection into an acceptance
            own = own[found[0, own] >= 0]
        few, other = guard_points(problem, estimand, tail, at.take(own), trials[own])
        if (own := own[few]).size:
            again = self._at(other, seen[own], "guard", replicates)
            found[:, own] = np.where(again[0] < found[0, own], again, found[:, own])
        return Outcome(found[0], seen, found[1])

    def _kept(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        """One data set's candidates serve all of its levels."""
        if self.problem.trials > 1:
            return compute()
        return self.problem.remember((self.estimand, key), compute)

    def _root(self, value: Array, trials: Array) -> tuple[Array, Parameters]:
        """The signed root, and the constrained MLE."""
        likelihood = self.problem.likelihood.bounded
        likelihood = likelihood if len(trials) == self.problem.trials else likelihood.take(trials)
        near = likelihood.maximum.at if likelihood.maximum.exists.all() else None
        root, profile = signed_root(likelihood, self.estimand, value, near)
        return root, profile.at

    def _at(self, at: Parameters, seen: Array, name: str, replicates: int | None) -> Array:
        """Rows of the excess and of its count, where these null points are the truth."""
        problem, estimand, tail = self.problem, self.estimand, self.tail
        if self.table:
            critical = self.table.critical(problem, estimand, at, tail)
            return np.array([np.clip(seen - critical, -CERTAIN, CERTAIN), np.ones(len(seen))])
        if replicates is None:
            seed = problem.seed.child(name)
            counts = exceedances_until_clear(
                problem, estimand, tail, at, seen, self.replicates, seed
            )
        else:  # one seed for all candidates, so that the p-value is a steady curve
            sign = (1 if tail.lower else -1) * bool((seen > _CLEARLY_POSITIVE).all())
            draw = partial(
                null_roots, problem, estimand, at, replicates, problem.seed.child("null"), sign
            )
            # Beyond a profile's reach, all values have one null point.
            point = tuple(each.tobytes() for each in at.arrays)
            counts = self._kept((point, replicates, sign), draw).exceedances(tail, seen)
        return np.array([self.excess_of(*counts), counts[1]])
