"""The default for systems: pivotal draws, calibrated by a bootstrap under the hypothesis.

The share of draws at or below a value is the test statistic. Its distribution is simulated at
parameters that give exactly that value, taken from the draws next to it. Simulating at the
estimates instead leaves the bound short of its level.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ..methods.bayes.draws import posterior_parameters
from ..methods.precision import STUDY
from ..methods.protocol import Answer, Problem
from ..methods.simulation import is_clear, score_error
from ..model.arrays import Array, chunks
from ..model.errors import NotEstimable
from ..model.levels import Tail
from ..model.model import Parameters
from ..model.seeds import Seed
from ..model.targets import Estimand
from .combining import Pivotal
from .problem import SystemProblem, failing_by, hypothesis, read_off
from .study_draws import DRAWS, POOLED_TRIALS, StudyDraws, is_pooled

_SCORES = (-2.5, 4.5)  # of the nominal level
# A replicate gets the next number of draws only while its statistic is too near the data's to call.
_DRAWS = (128, 1024, 8192)
_CLEAR_ERRORS = 3.5
_CHUNK_CELLS = 500_000
# The last two tests stand about this far to each side of the level, as normal scores.
_BRACKET = 0.17


class _Test:
    """The calibrated test on one trial, for one side."""

    def __init__(
        self,
        method: "Calibrated",
        problem: SystemProblem,
        tail: Tail,
        drawn: Sequence[tuple[Array, Array]],
        seed: Seed,
    ) -> None:
        self.problem, self.drawn, self.seed = problem, drawn, seed
        self.lower, self.alpha, precision = tail.lower, tail.alpha, problem.precision
        usual = 199 if precision.replicates else int(np.clip(20 / tail.alpha, 400, 1000)) - 1
        self.replicates = method.replicates or usual
        self.refines = not (precision.replicates or method.replicates)
        self.bisections = 7 if self.refines else round(-np.log2(precision.tolerance)) + 1
        if tail.alpha * (self.replicates + 1) < 1 - 1e-9:
            raise NotEstimable(
                f"{self.replicates} replicates cannot resolve this level. Raise replicates="
            )
        self.proper = not any(np.isnan(mu).any() for mu, _ in drawn)

    def _failing(self, drawn: Sequence[tuple[Array, Array]]) -> Any:
        pairs = zip(self.problem.tests, drawn, strict=True)
        return self.problem.joined([failing_by(test.model.family, *each) for test, each in pairs])

    def _null_point(self, log_time: float, chance: float) -> list[Parameters]:
        failing = self._failing(self.drawn)(np.array(log_time))[0]
        near = np.argsort(np.abs(np.log(failing / chance)))[: max(len(failing) // 40, 25)]
        z = [np.mean((log_time - mu[0, near]) / sigma[0, near]) for mu, sigma in self.drawn]
        sigmas = [np.exp(np.log(sigma[0, near]).mean()) for _, sigma in self.drawn]
        standard = self._failing([(-np.array(each), np.ones(1)) for each in z])
        grid = np.sinh(np.linspace(-4, 4, 801))
        shift = np.interp(np.log(chance), np.log(standard(grid) + 1e-300), grid)
        return [
            Parameters.of(log_time - s * (w + shift), s) for w, s in zip(z, sigmas, strict=True)
        ]

    def _statistic(
        self, tests: Sequence[Problem], null: tuple[float, float], draws: int, seed: Seed
    ) -> Array:
        """For each trial, the share of draws beyond the hypothesis; NaN without a posterior."""
        (log_time, chance), shares = null, []
        for part in chunks(tests[0].trials, _CHUNK_CELLS // draws):
            some = (
                tests
                if part.stop - part.start == tests[0].trials
                else [t.take(part) for t in tests]
            )
            failing = self._failing(_parameters(some, draws, seed))(np.array(log_time))
            shares.append(self._share_beyond(failing, chance))
        return np.concatenate(shares)

    def _share_beyond(self, failing: Array, chance: float) -> Array:
        share = (failing >= chance if self.lower else failing <= chance).mean(axis=1)
        return np.where(np.isnan(failing[:, 0]), np.nan, share)

    def p_value(
        self, estimand: Estimand, value: float, replicates: int = 0, seed: Seed | None = None
    ) -> float:
        null = hypothesis(estimand, value)
        if not (np.isfinite(null[0]) and 0 < null[1] < 1):
            return float((value > 0) == self.lower)
        beyond, counted = self._exceedances(null, replicates or self.replicates, seed or self.seed)
        return (1 + beyond) / (1 + counted)

    def _exceedances(
        self, null: tuple[float, float], replicates: int, seed: Seed
    ) -> tuple[int, int]:
        """How many replicates are as extreme as the data, and how many have a statistic."""
        repeated = []
        for index, at in enumerate(self._null_point(*null)):
            test, rng = self.problem.tests[index], seed.child("again", index).generator()
            samples = test.simulate(at, replicates, rng)
            repeated.append(replace(test, samples=samples, memo={}, precision=STUDY))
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

    def bound(self, estimand: Estimand, alpha: float) -> tuple[float, float]:
        """The bound and its Monte Carlo error.

        The search runs on x = asinh(distance from the draws' median, in their deviations).
        """
        failing, sign = self._failing(self.drawn), 1 if self.lower else -1
        near, far, centre, one_off = (
            read_off(failing, self.problem, estimand, special.ndtr(-sign * z))[0]
            for z in (*_SCORES, 0, 1)
        )
        unit = -sign * abs(one_off - centre)  # so that x grows towards rejection
        ends = np.arcsinh(np.clip([(near - centre) / unit, 3 * (far - centre) / unit], -1e3, 1e3))
        wanted = -special.ndtri(alpha * (1 + 1e-9))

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
        error = score_error(alpha, self.replicates) * (high - low) / (2 * _BRACKET)
        if self.refines:
            half = max(high - low, rejected - accepted) / 2
            x, error = self._refined(excess, x, half, alpha, ends[1])
        return centre + unit * np.sinh(x), abs(unit) * np.cosh(x) * error

    def _refined(
        self, excess: Any, x: float, half: float, alpha: float, limit: float
    ) -> tuple[float, float]:
        """The root between two large, independent tests that bracket it, and its error."""
        # Other posteriors cost some thirty times as much as the Weibull's closed form.
        replicates = 8000 if all(test.plain_weibull for test in self.problem.tests) else 2500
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
        noise = np.hypot(score_error(alpha, replicates), score_error(alpha, _DRAWS[-1]))
        error = noise * np.hypot(share, 1 - share) * (high - low) / (above - below)
        return low + share * (high - low), error


class _StudyTest(_Test):
    """Stops drawing replicates once the outcome at its level is settled."""

    def __init__(
        self,
        method: "Calibrated",
        problem: SystemProblem,
        tail: Tail,
        shared: StudyDraws,
        trial: int,
        seed: Seed,
    ) -> None:
        super().__init__(method, problem, tail, shared.of_trial(trial), seed)
        self.shared = shared

    def _exceedances(
        self, null: tuple[float, float], replicates: int, seed: Seed
    ) -> tuple[int, int]:
        (log_time, chance), at, rng = null, self._null_point(*null), seed.generator()
        seen = self._share_beyond(self._failing(self.drawn)(np.array(log_time)), chance)[0]
        # A round of fresh replicates has a high fixed cost, so there are fewer of those.
        size, growth = (16, 1) if self.shared.pools else (48, 4)
        beyond = counted = drawn = 0
        while size := min(size, replicates - drawn, _CHUNK_CELLS // DRAWS):
            failing = self.problem.unreliability(self.shared.replicates(at, log_time, size, rng))
            simulated = self._share_beyond(failing, chance)
            beyond += int(np.count_nonzero(simulated <= seen))
            counted += int(np.isfinite(simulated).sum())
            drawn += size
            size = growth * drawn
            if is_clear(beyond, counted, self.alpha):
                break
        return beyond, counted


def _parameters(tests: Sequence[Problem], count: int, seed: Seed) -> list[tuple[Array, Array]]:
    return [posterior_parameters(test, count, seed.child(k)) for k, test in enumerate(tests)]


@dataclass(frozen=True)
class Calibrated(Pivotal):
    """`replicates` is the number of bootstrap replicates."""

    def _tests(self, problem: SystemProblem, tail: Tail) -> Iterator[tuple[int, _Test]]:
        """The trials that have a posterior, each with its test."""
        problem = replace(problem, tests=tuple(self.analysed(test, tail) for test in problem.tests))
        shared = None
        if problem.precision.replicates:
            shared = StudyDraws(problem.tests, problem.seed.child("draws"), self._pools(problem))
        for trial in range(problem.trials):
            seed = problem.seed.child(trial)
            if shared:
                test: _Test = _StudyTest(self, problem, tail, shared, trial, seed)
            else:
                test = _Test(self, problem, tail, _parameters(problem.tests, 20_000, seed), seed)
            if test.proper:
                yield trial, test

    def _pools(self, problem: SystemProblem) -> bool:
        pooled = problem.precision.pools and self.replicates is None
        return pooled and all(map(is_pooled, problem.tests))

    def answer(self, problem: Any, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        bounds, errors = np.full((2, len(tails), problem.trials), np.nan)
        for row, tail in enumerate(tails):
            for trial, test in self._tests(problem, tail):
                bounds[row, trial], errors[row, trial] = test.bound(estimand, tail.alpha)
        return self.explained(problem, estimand, tails, bounds, errors[:, 0])

    def holds(self, problem: Any, estimand: Estimand, tails: Sequence[Tail], truth: float) -> Array:
        holds = np.full((len(tails), problem.trials), np.nan)
        for row, tail in zip(holds, tails, strict=True):
            for trial, test in self._tests(problem, tail):
                row[trial] = test.p_value(estimand, truth) > tail.alpha * (1 + 1e-9)
        return holds

    def caveat(self, problem: Any, estimand: Estimand) -> str:
        return ""

    def trials_at_once(self, problem: Any, estimand: Estimand) -> int:
        return POOLED_TRIALS if self._pools(problem) else 16
