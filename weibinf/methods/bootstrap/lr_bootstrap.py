"""Likelihood-ratio bounds whose critical values are simulated, not taken from the normal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...likelihood.profile import signed_root, value_at_root
from ...model.arrays import Array
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.targets import Estimand
from ..frequentist.lr import ratio_answer
from ..precision import ONE_BOUND
from ..protocol import Answer, Problem
from ..simulation import Simulating, sampling_index
from . import no_maximum
from .null_roots import null_roots, shared_critical

# With up to this many failures, the estimated shape can reject all outcomes with one count at
# once. A lower bound's test is then also tried at a shape that gives more failures. That shape is
# so many standard errors flatter or steeper, but moves the end of the test by at most _GUARD_SHIFT
# on probability paper. Less leaves coverage short where the quantile is near the stopping time, and
# more makes it needlessly high there: see the "crossing" study in benchmarks/atlas.py.
_GUARD_FAILURES = 3
_GUARD_FLATTER = 1.5
_GUARD_STEEPER = 0.3
_GUARD_SHIFT = 0.2
_MANY_COUNTED = 30  # below this, failures counted at inspections give few distinct outcomes

# From null parameters, and the trials that they belong to, to a row of critical values per tail.
Critical = Callable[[Parameters, Array], Array]


def _guarded(
    problem: Problem,
    estimand: Estimand,
    tails: Sequence[Tail],
    at: Parameters,
    trials: Array,
    of: Critical,
) -> Array:
    failures, lower = problem.failures[trials], np.array([[each.lower] for each in tails])
    few = np.flatnonzero(failures <= _GUARD_FAILURES)
    discrete = (
        problem.samples.design is None and problem.model.free_shape and not problem.has_pivots
    )
    if not (discrete and few.size and lower.any()) or estimand.is_shape:
        return of(at, trials)
    value, sigma = estimand.value(at)[few], at.sigma[0, few]
    mu, by_sigma, _, _ = estimand.location(value, sigma)
    # From the target to where the test ends: the suspensions, each weighted by its hazard.
    seen = problem.samples.take(trials[few])
    z, ended = (seen.log_time - mu) / sigma, seen.suspended + 1e-9 * seen.count
    weight = ended * np.maximum(estimand.family.cumulative_hazard(z), 1e-280)
    distance = (weight * z).sum(axis=0) / weight.sum(axis=0) + by_sigma
    errors = np.where(distance > 0, _GUARD_STEEPER, -_GUARD_FLATTER)
    steeper = np.expm1(errors / np.sqrt(failures[few]))
    limit = _GUARD_SHIFT / np.abs(distance)
    sigma = sigma / (1 + np.clip(steeper, -limit, limit))
    other = Parameters.of(estimand.location(value, sigma)[0], sigma)
    found = of(Parameters.joined([at, other]), np.concatenate([trials, trials[few]]))
    critical = found[:, : len(trials)]
    critical[:, few] = np.maximum(
        critical[:, few], np.where(lower, found[:, len(trials) :], -np.inf)
    )
    return critical


@dataclass(frozen=True)
class LrBootstrap(Simulating):
    """Inverts the signed-root test, simulated at each candidate value's constrained MLE."""

    paradigm = "bootstrap"

    def _has_table(self, problem: Problem, estimand: Estimand) -> bool:
        if not estimand.is_equivariant:
            return False
        return self.pools(problem, sampling_index(problem, estimand, problem.any_parameters))

    def _simulated(
        self,
        problem: Problem,
        estimand: Estimand,
        tails: Sequence[Tail],
        pool: bool,
        with_errors: bool = False,
    ) -> Critical:
        """`with_errors` adds a row for each tail, one Monte Carlo error higher."""
        replicates = self.replicates_for(problem, tails, usual=20_000)

        def critical(at: Parameters, trials: Array) -> Array:
            def compute(place: int, count: int) -> Array:
                # One seed for all candidates of a trial, so that the search sees a steady curve.
                seed = problem.seed.child("null", trials[place])
                null = null_roots(problem, estimand, at.take(slice(place, place + 1)), count, seed)
                found = [null.critical(tail) for tail in tails]
                return np.array(
                    found + [null.critical(t) + null.error(t) for t in tails if with_errors]
                )

            index = _free_parameter(problem, estimand, at) if pool else None
            return self.pooled(problem, index, len(trials), replicates, compute)

        return critical

    def _critical(self, problem: Problem, estimand: Estimand, tail: Tail) -> Critical:
        simulated = self._simulated(problem, estimand, [tail], pool=False)
        if not self._has_table(problem, estimand):
            return simulated

        def critical(at: Parameters, trials: Array) -> Array:
            index = sampling_index(problem, estimand, at)
            assert index is not None
            return shared_critical(problem, estimand, index, tail)[None]

        return critical

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        answer = ratio_answer(problem, estimand, [self._bound(problem, estimand, t) for t in tails])
        if not no_maximum.lacks_maximum(problem.likelihood)[0]:
            if problem.precision.explains:
                pairs = zip(tails, answer.bounds, strict=True)
                answer.errors = np.array([self._error(problem, estimand, *pair) for pair in pairs])
        else:
            answer.notes = [
                "the likelihood has no maximum, so the bound is the exact zero-failure one"
            ]
            if problem.model.free_shape:
                answer.notes.append("assuming a shape, or a range of shapes, would show more")
        return answer

    def _bound(self, problem: Problem, estimand: Estimand, tail: Tail) -> Array:
        sign, critical = 1 if tail.lower else -1, self._critical(problem, estimand, tail)
        # Without a table each step is a simulation, whose noise is larger than the tolerance.
        tolerance = (problem.precision if self.replicates is None else ONE_BOUND).tolerance
        bound = value_at_root(
            problem.likelihood,
            estimand,
            sign * max(tail.score + 0.3, 0.1),
            lambda at, trials: sign * _guarded(problem, estimand, [tail], at, trials, critical)[0],
            tolerance=1e-6 if self._has_table(problem, estimand) else tolerance,
        )
        for group in _groups_without_maximum(problem):
            bound[group] = tail.open_end
            if tail.lower:
                samples = problem.samples.take(group)
                bound[group] = no_maximum.lower_bound(samples, problem.model, estimand, tail.alpha)
        return bound

    def _error(self, problem: Problem, estimand: Estimand, tail: Tail, bound: Array) -> float:
        """The critical value's error, over the slope with which the signed root passes it."""
        if not np.isfinite(bound[0]):
            return 0.0
        sign, first = 1 if tail.lower else -1, np.zeros(1, dtype=int)
        simulated = self._simulated(problem, estimand, [tail], pool=False, with_errors=True)

        def test_at(value: Array) -> tuple[float, float, float]:
            root, profile = signed_root(problem.likelihood, estimand, value)
            critical, higher = _guarded(problem, estimand, [tail] * 2, profile.at, first, simulated)
            return sign * root[0], critical[0], higher[0] - critical[0]

        root, critical, error = test_at(bound)
        if not 0 < error < np.inf:  # a tie in discrete data: the bound is where the test jumps
            return 0.0
        further = value_at_root(problem.likelihood, estimand, sign * (root + 5 * error))
        if not np.isfinite(further[0]):
            return np.inf
        far_root, far_critical, _ = test_at(further)
        rise = max((far_root - far_critical) - (root - critical), error)
        return float(abs(further[0] - bound[0]) * error / rise)

    def holds(
        self, problem: Problem, estimand: Estimand, tails: Sequence[Tail], truth: float
    ) -> Array | None:
        """A bound holds when its test accepts the true value, and that takes one simulation."""
        if self._has_table(problem, estimand):
            return None
        likelihood, value = problem.likelihood, np.array([truth])
        holds = np.full((len(tails), problem.trials), np.nan)
        roots, profile = signed_root(likelihood, estimand, value)
        trials = np.flatnonzero(np.isfinite(roots) & ~no_maximum.lacks_maximum(likelihood))
        if trials.size:
            simulated = self._simulated(problem, estimand, tails, pool=True)
            nulls = Parameters(profile.at.coef[:, trials], profile.at.sigma[:, trials])
            signs = np.array([[1 if tail.lower else -1] for tail in tails])
            holds[:, trials] = signs * roots[trials] <= _guarded(
                problem, estimand, tails, nulls, trials, simulated
            )
        for group in _groups_without_maximum(problem):
            chance = no_maximum.log_chance(
                problem.samples.take(group), problem.model, estimand, value
            )
            holds[:, group] = [(chance > np.log(tail.alpha)) | (not tail.lower) for tail in tails]
        return holds

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        if problem.samples.exact.any() or not 0 < problem.failures[0] < _MANY_COUNTED:
            return ""
        return "few failures, all known only to an interval: coverage can fall a few points short"

    def pooling_index(self, problem: Problem, estimand: Estimand) -> Array | None:
        at = problem.any_parameters
        return (
            at.sigma[0]
            if self._has_table(problem, estimand)
            else _free_parameter(problem, estimand, at)
        )


def _free_parameter(problem: Problem, estimand: Estimand, at: Parameters) -> Array | None:
    """What varies between the null points of one hypothesis, where that is one number."""
    if problem.samples.design is not None:
        return None
    return at.coef[0] if estimand.is_shape else np.log(at.sigma[0])


def _groups_without_maximum(problem: Problem) -> list[Array]:
    """Trials without failures are often all alike, so they form a group of their own."""
    lacking, empty = no_maximum.lacks_maximum(problem.likelihood), problem.failures == 0
    return [np.flatnonzero(each) for each in (empty, lacking & ~empty) if each.any()]
