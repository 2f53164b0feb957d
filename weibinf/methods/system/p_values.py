"""The test of a value for a system: pivotal draws, calibrated by a bootstrap under the hypothesis.

The share of draws at or below a value is the test statistic. Its distribution is simulated at
parameters that give exactly that value, taken from the draws next to it. Simulating at the
estimates instead leaves the bound short of its level.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ...model.arrays import Array, chunks
from ...model.seeds import Seed
from ...model.targets import Estimand, Trait
from ..bayes.draws import posterior_parameters
from ..bayes.propriety import proper_part, proper_trials
from ..precision import ONE_OF_MANY
from ..problem import Problem
from ..simulation import even_sizes
from ..threads import mapped
from .null_point import Drawn, NullPoint, on_curve, with_mean
from .problem import SystemProblem
from .reading import hypothesis, log_means, quantile_function

# A replicate gets the next number of draws only while its statistic is too near the data's to call.
_STATISTIC_DRAWS = (128, 1024, 8192)
_MANY_TESTS, _DRAWS_OF_MANY = 10, (128, 512, 4096)  # as they have fewer replicates too
_WORTH_THE_LAST = 1000  # replicates; the error of fewer would swamp what it gains
_MOST_DRAWS = 65_536
_CLEAR_ERRORS = 3.5
_CHUNK_CELLS = 250_000
_BATCH_ROWS, _FEWEST_AT_ONCE, _MOST_AT_ONCE = 400_000, 500, 2000  # of a batch of replicates
_MEAN_DRAWS = 4000
_FARTHEST = 600.0  # a log time beyond which a float holds no time


def statistic_draws(replicates: int, tests: int) -> tuple[int, ...]:
    stages = _STATISTIC_DRAWS if tests < _MANY_TESTS else _DRAWS_OF_MANY
    if replicates > 2 * stages[-1]:  # or the data's own statistic would hold all the error
        return (*stages, min(replicates, _MOST_DRAWS))
    return stages if replicates >= _WORTH_THE_LAST else stages[:-1]


@dataclass(frozen=True, eq=False)
class TrialTest:
    """The calibrated test on one trial, for one side."""

    problem: SystemProblem  # of that trial alone
    lower: bool
    drawn: Drawn
    seed: Seed

    @cached_property
    def proper(self) -> bool:
        return not any(np.isnan(parameters[0]).any() for parameters in self.drawn)

    def _statistic(
        self, tests: Sequence[Problem], null: NullPoint, draws: int, seed: Seed
    ) -> Array:
        """For each trial, the share of draws beyond the hypothesis; NaN without a posterior.

        A second row has the normal score that their mean and spread suggest for that share. It is
        NaN unless so many tests add up that the draws are near to normal.
        """
        measures = null.measure(self.problem.failing_at(component_draws(tests, draws, seed)))
        score = np.full(len(measures), np.nan)
        if len(tests) >= _MANY_TESTS:
            beyond = np.log(measures / null.chance) * (1 if self.lower else -1)
            score = beyond.mean(axis=1) / beyond.std(axis=1)
        return np.array([self._share_beyond(measures, null), score])

    def _share_beyond(self, measures: Array, null: NullPoint) -> Array:
        """Of the draws' measures. Where they all lie on one side, the nearest one's distance takes
        the share on past 0 or 1, or very different data would tie."""
        share = (measures >= null.chance if self.lower else measures <= null.chance).mean(axis=1)
        if (whole := np.flatnonzero(share % 1 == 0)).size:
            nearest = np.abs(measures[whole] - null.chance).min(axis=1)
            share[whole] += (2 * share[whole] - 1) * nearest
        return np.where(np.isnan(measures[:, 0]), np.nan, share)

    @cached_property
    def _log_means(self) -> Array:
        first = [tuple(each[:, :_MEAN_DRAWS] for each in parameters) for parameters in self.drawn]
        return log_means(self.problem.failing_at(first), self.problem.typical_log_time)[0]

    def scale(self, estimand: Estimand) -> tuple[float, float]:
        """The draws' median, and their deviation on this side."""
        return self.problem.remember(("scale", estimand), lambda: self._scale(estimand))

    def _scale(self, estimand: Estimand) -> tuple[float, float]:
        if not self.proper:
            return np.nan, np.nan
        below = special.ndtr([0, -1 if self.lower else 1])
        if estimand.has(Trait.ON_CURVE):
            quantile = quantile_function(
                self.problem.failing_at(self.drawn), self.problem, estimand
            )
            centre, one_off = (quantile(each)[0] for each in below)
        else:
            centre, one_off = np.quantile(self._log_means, below, method="inverted_cdf")
            if not np.isfinite(one_off - centre):  # many draws have no mean, so none is rejected
                return 0.0, 1.0
        return centre, abs(one_off - centre)

    def score_of_draws(self, estimand: Estimand, value: float) -> float:
        """The normal score of the share of the draws that lie beyond the value."""
        if not self.proper:
            return np.nan
        log_time, chance = hypothesis(estimand, value)
        if estimand.has(Trait.ON_CURVE):
            is_lower = self.problem.failing_at(self.drawn)(np.array(log_time))[0] >= chance
        else:
            is_lower = self._log_means <= value
        return -float(special.ndtri((np.sum(is_lower == self.lower) + 0.5) / (len(is_lower) + 1)))

    def exceedances(self, estimand: Estimand, value: float, replicates: int) -> tuple[int, int]:
        """How many replicates are as extreme as the data, and how many have a statistic."""
        log_time, chance = hypothesis(estimand, value)
        if not (abs(log_time) < _FARTHEST and 0 < chance < 1):
            return replicates if (value > 0) == self.lower else 0, replicates

        def simulate() -> tuple[int, int]:
            if estimand.has(Trait.ON_CURVE):
                return self._at(on_curve(self.problem, self.drawn, log_time, chance), replicates)
            null = with_mean(self.problem, self.drawn, self._log_means, value)
            return (replicates, replicates) if null is None else self._at(null, replicates)

        return self.problem.remember((estimand, value, replicates), simulate)

    def _at(self, null: NullPoint, replicates: int) -> tuple[int, int]:
        # The same draws serve the data and every replicate, so that equal outcomes tie.
        stages = statistic_draws(replicates, len(self.problem.tests))
        seen = self._statistic(self.problem.as_repeated, null, stages[-1], self.seed)[:, 0]
        count = -(-replicates // max(_BATCH_ROWS // self.problem.simulated_rows, _FEWEST_AT_ONCE))
        count = max(count, -(-replicates // _MOST_AT_ONCE), 2 * (replicates > _FEWEST_AT_ONCE))
        sizes = even_sizes(replicates, count)

        def batch(number: int) -> Array:
            return self._repeated(
                null, seen, stages, sizes[number], self.seed.child("again", number)
            )

        simulated = np.concatenate(mapped(batch, range(count), self.problem.precision.threads))
        return int(np.count_nonzero(simulated <= seen[0])), int(np.isfinite(simulated).sum())

    def _repeated(
        self, null: NullPoint, seen: Array, stages: Sequence[int], replicates: int, seed: Seed
    ) -> Array:
        """The statistics of so many replicates."""
        again = self.problem.repeated(
            null.points, replicates, lambda place: seed.child(place).generator()
        )
        repeated = [
            replace(test, samples=samples, precision=ONE_OF_MANY, sampler_runs={})
            for test, samples in zip(self.problem.tests, again, strict=True)
        ]
        simulated = np.full((2, replicates), np.nan)
        close = np.flatnonzero(np.all([proper_trials(test)[0] for test in repeated], axis=0))
        for draws in stages:
            for some in chunks(len(close), _CHUNK_CELLS // draws):
                parts = [proper_part(test, close[some]) for test in repeated]
                simulated[:, close[some]] = self._statistic(parts, null, draws, self.seed)
            if not (close := close[~_is_clear(simulated[:, close], seen, draws)]).size:
                break
        return simulated[0]


def _is_clear(simulated: Array, seen: Array, draws: int) -> Array:
    """Whether more draws would leave each replicate's statistic on its side of the data's."""
    share, seen_share, score = simulated[0].clip(0, 1), seen[0].clip(0, 1), simulated[1]
    # On the arcsine scale a share of n draws has the standard error 1 / (2 sqrt(n)).
    gap = np.abs(np.arcsin(np.sqrt(share)) - np.arcsin(np.sqrt(seen_share)))
    # With very many tests most shares are 0 or 1, and only the scores tell how far out they lie.
    further = np.where(share == 1, score - seen[1], np.where(share == 0, seen[1] - score, 0))
    is_far_out = further > _CLEAR_ERRORS * np.sqrt((1 + seen[1] ** 2 / 2) / draws)
    return ~(gap < _CLEAR_ERRORS / (2 * np.sqrt(draws))) | is_far_out


def component_draws(tests: Sequence[Problem], count: int, seed: Seed) -> list[tuple[Array, ...]]:
    return [posterior_parameters(test, count, seed.child(k)) for k, test in enumerate(tests)]
