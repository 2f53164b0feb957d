"""The test of a value for a system: pivotal draws, calibrated by a bootstrap under the hypothesis.

The share of draws at or below a value is the test statistic. Its distribution is simulated at
parameters that give exactly that value, taken from the draws next to it. Simulating at the
estimates instead leaves the bound short of its level.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ...model.arrays import Array, chunks
from ...model.errors import NotEstimable
from ...model.levels import Tail
from ...model.seeds import Seed
from ...model.targets import Estimand, Trait
from ..bayes.draws import posterior_parameters
from ..bayes.quadrature import fits_a_grid
from ..precision import STUDY
from ..protocol import Problem
from ..simulation import is_clear, score_error
from ..threads import mapped
from .null_point import NullPoint, on_curve, with_mean
from .problem import Failing, SystemProblem
from .reading import hypothesis, log_means, quantile_function
from .study_draws import DRAWS, StudyDraws

_SCORES = (-2.5, 4.5)  # of the nominal level
# A replicate gets the next number of draws only while its statistic is too near the data's to call.
_DRAWS = (128, 1024, 8192)
_CLEAR_ERRORS = 3.5
_CHUNK_CELLS = 500_000
# The last two tests stand about this far to each side of the level, as normal scores.
_BRACKET = 0.17
_MEAN_DRAWS = 4000


class CalibratedTest:
    """The calibrated test on one trial, for one side."""

    def __init__(
        self,
        replicates: int | None,
        problem: SystemProblem,
        tail: Tail,
        drawn: Sequence[tuple[Array, Array]],
        trial: int,
        seed: Seed,
    ) -> None:
        self.problem, self.drawn, self.trial, self.seed = problem, drawn, trial, seed
        self.lower, self.alpha, precision = tail.lower, tail.alpha, problem.precision
        usual = 199 if precision.replicates else int(np.clip(20 / tail.alpha, 400, 1000)) - 1
        self.replicates = replicates or usual
        self.refines = not (precision.replicates or replicates)
        self.bisections = 7 if self.refines else round(-np.log2(precision.tolerance)) + 1
        if tail.alpha * (self.replicates + 1) < 1 - 1e-9:
            raise NotEstimable(
                f"{self.replicates} replicates cannot resolve this level. Raise replicates="
            )
        self.proper = not any(np.isnan(mu).any() for mu, _ in drawn)

    def _statistic(
        self, tests: Sequence[Problem], null: NullPoint, draws: int, seed: Seed
    ) -> Array:
        """For each trial, the share of draws beyond the hypothesis; NaN without a posterior."""
        trials = tests[0].trials

        def shares(part: slice) -> Array:
            some = tests if part.stop - part.start == trials else [t.take(part) for t in tests]
            return self._share_beyond(
                self.problem.failing_at(component_draws(some, draws, seed)), null
            )

        parts = list(chunks(trials, _CHUNK_CELLS // 2 // draws))
        threaded = self.problem.precision.explains and all(map(fits_a_grid, tests))
        return np.concatenate(mapped(shares, parts, threaded))

    def _share_beyond(self, failing: Failing, null: NullPoint) -> Array:
        found = null.measure(failing)
        share = (found >= null.chance if self.lower else found <= null.chance).mean(axis=1)
        return np.where(np.isnan(found[:, 0]), np.nan, share)

    @cached_property
    def _own(self) -> SystemProblem:
        return self.problem.take(slice(self.trial, self.trial + 1))

    @cached_property
    def _log_means(self) -> Array:
        first = [(mu[:, :_MEAN_DRAWS], sigma[:, :_MEAN_DRAWS]) for mu, sigma in self.drawn]
        return log_means(self.problem.failing_at(first), self._own.typical_log_time)[0]

    def _quantiles(self, estimand: Estimand, below: Array) -> Array:
        if not estimand.has(Trait.ON_CURVE):
            return np.quantile(self._log_means, below, method="inverted_cdf")
        quantile = quantile_function(self.problem.failing_at(self.drawn), self._own, estimand)
        return np.array([quantile(each)[0] for each in below])

    def p_value(
        self, estimand: Estimand, value: float, replicates: int = 0, seed: Seed | None = None
    ) -> float:
        log_time, chance = hypothesis(estimand, value)
        if not (np.isfinite(log_time) and 0 < chance < 1):
            return float((value > 0) == self.lower)
        if estimand.has(Trait.ON_CURVE):
            null: NullPoint | None = on_curve(self.problem, self.drawn, log_time, chance)
        else:
            null = with_mean(self.problem, self.drawn, self._log_means, value)
        if null is None:
            return 1.0
        beyond, counted = self._exceedances(null, replicates or self.replicates, seed or self.seed)
        return (1 + beyond) / (1 + counted)

    def _exceedances(self, null: NullPoint, replicates: int, seed: Seed) -> tuple[int, int]:
        """How many replicates are as extreme as the data, and how many have a statistic."""
        again = self.problem.repeated(
            null.points,
            self.trial,
            replicates,
            lambda place: seed.child("again", place).generator(),
        )
        repeated = [
            replace(test, samples=samples, memo={}, precision=STUDY)
            for test, samples in zip(self.problem.tests, again, strict=True)
        ]
        # The same draws serve the data and every replicate, so that equal outcomes tie.
        seen = self._statistic(self.problem.tests, null, _DRAWS[-1], seed)[0]
        simulated, close = np.empty(replicates), np.arange(replicates)
        for draws in _DRAWS:
            some = repeated if len(close) == replicates else [t.take(close) for t in repeated]
            simulated[close] = self._statistic(some, null, draws, seed)
            # On the arcsine scale a share of n draws has the standard error 1 / (2 sqrt(n)).
            gap = np.abs(np.arcsin(np.sqrt(simulated[close])) - np.arcsin(np.sqrt(seen)))
            if not (close := close[gap < _CLEAR_ERRORS / (2 * np.sqrt(draws))]).size:
                break
        return int(np.count_nonzero(simulated <= seen)), int(np.isfinite(simulated).sum())

    def bound(self, estimand: Estimand) -> tuple[float, float]:
        """The bound and its Monte Carlo error.

        The search runs on x = asinh(distance from the draws' median, in their deviations).
        """
        sign = 1 if self.lower else -1
        below = special.ndtr(-sign * np.array([*_SCORES, 0, 1]))
        near, far, centre, one_off = self._quantiles(estimand, below)
        unit = -sign * abs(one_off - centre)  # so that x grows towards rejection
        if not (np.isfinite(unit) or estimand.has(Trait.ON_CURVE)):  # many draws have no mean
            return -sign * np.inf, 0.0
        ends = np.arcsinh(np.clip([(near - centre) / unit, 3 * (far - centre) / unit], -1e3, 1e3))
        wanted = -special.ndtri(self.alpha * (1 + 1e-9))

        def excess(x: float, replicates: int = 0, seed: Seed | None = None) -> float:
            """The p-value's normal score less the level's: positive where x is rejected."""
            p = self.p_value(estimand, centre + unit * np.sinh(x), replicates, seed)
            return float(np.clip(-special.ndtri(p), -9, 9) - wanted)

        (accepted, rejected), tried = ends, {}
        for _ in range(self.bisections):
            middle = (accepted + rejected) / 2
            tried[middle] = excess(middle)
            accepted, rejected = (accepted, middle) if tried[middle] >= 0 else (middle, rejected)
        if rejected == ends[1]:
            return -sign * np.inf, 0.0
        x, xs = (accepted + rejected) / 2, sorted(tried)
        rising = np.maximum.accumulate([tried[each] for each in xs])
        low, high = np.interp([-_BRACKET, _BRACKET], rising, xs)
        error = score_error(self.alpha, self.replicates) * (high - low) / (2 * _BRACKET)
        if self.refines:
            half = max(high - low, rejected - accepted) / 2
            x, error = self._refined(excess, x, half, ends[1])
        return centre + unit * np.sinh(x), abs(unit) * np.cosh(x) * error

    def _refined(self, excess: Any, x: float, half: float, limit: float) -> tuple[float, float]:
        """The root between two large, independent tests that bracket it, and its error."""
        # Other posteriors cost some thirty times as much as the Weibull's closed form.
        replicates = 8000 if all(test.plain_weibull for test in self.problem.tests) else 2500
        if self.problem.shared_plan is not None:  # its seed noise is still under 3%
            replicates //= 2
        seeds = (self.seed.child("refined", count) for count in range(100))
        low, high = x - half, x + half
        below, above = (excess(each, replicates, next(seeds)) for each in (low, high))
        while below >= 0 or above < 0:
            step = high - low
            if high > limit or low < -limit:
                return np.sign(x if above < 0 else -x) * np.inf, 0.0
            if below >= 0:
                low, high, above = low - 1.5 * step, low, below
                below = excess(low, replicates, next(seeds))
            else:
                low, high, below = high, high + 1.5 * step, above
                above = excess(high, replicates, next(seeds))
        share = -below / (above - below)
        noise = np.hypot(score_error(self.alpha, replicates), score_error(self.alpha, _DRAWS[-1]))
        error = noise * np.hypot(share, 1 - share) * (high - low) / (above - below)
        return low + share * (high - low), error


class StudyTest(CalibratedTest):
    """Stops drawing replicates once the outcome at its level is settled."""

    def __init__(
        self,
        replicates: int | None,
        problem: SystemProblem,
        tail: Tail,
        shared: StudyDraws,
        trial: int,
        seed: Seed,
    ) -> None:
        super().__init__(replicates, problem, tail, shared.of_trial(trial), trial, seed)
        self.shared = shared

    def _exceedances(self, null: NullPoint, replicates: int, seed: Seed) -> tuple[int, int]:
        rng, seen = (
            seed.generator(),
            self._share_beyond(self.problem.failing_at(self.drawn), null)[0],
        )
        # A round of fresh replicates has a high fixed cost, so there are fewer of those.
        size, growth = (16, 1) if self.shared.pools else (48, 4)
        beyond = counted = drawn = 0
        while size := min(size, replicates - drawn, _CHUNK_CELLS // DRAWS):
            if self.shared.pools:
                parts = self.shared.pooled(null.points, size, rng)
            else:
                again = self.problem.repeated(null.points, self.trial, size, lambda _: rng)
                parts = self.shared.fresh(again)
            simulated = self._share_beyond(self.problem.joined(parts), null)
            beyond += int(np.count_nonzero(simulated <= seen))
            counted += int(np.isfinite(simulated).sum())
            drawn += size
            size = growth * drawn
            if is_clear(beyond, counted, self.alpha):
                break
        return beyond, counted


def component_draws(tests: Sequence[Problem], count: int, seed: Seed) -> list[tuple[Array, Array]]:
    return [posterior_parameters(test, count, seed.child(k)) for k, test in enumerate(tests)]
