"""The systems' default in a study, where a block's trials share their posterior draws."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..methods.bayes.draws import posterior_parameters
from ..methods.problem import Problem
from ..methods.simulation import is_clear
from ..methods.system.calibrated import Calibrated
from ..methods.system.null_point import NullPoint
from ..methods.system.p_values import TrialTest
from ..methods.system.problem import Failing, SystemProblem, failing_by
from ..model.arrays import Array, chunks
from ..model.levels import Tail
from ..model.model import Parameters
from ..model.samples import Samples
from ..model.seeds import Seed
from ..model.targets import Estimand

DRAWS = 600
_MOST_AT_ONCE = 833  # replicates, whose draws then fit the cache
# Each trial picks its own replicates from a pool four times the block, which keeps trials all but
# independent.
POOLED_TRIALS, _POOL = 256, 1024


def is_pooled(test: Problem) -> bool:
    """Whether the standardised draws of a replicate have one law, whatever the parameters."""
    model = test.model
    plain = test.samples.plain and test.samples.transform.is_log
    return test.has_pivots and plain and model.free_shape and not model.shape_range


class StudyDraws:
    """The same seed serves the data and every replicate, so that equal outcomes tie."""

    def __init__(self, tests: Sequence[Problem], seed: Seed, pools: bool) -> None:
        self._tests, self._seed = tests, seed
        self._own = [self._draw(index, test) for index, test in enumerate(tests)]
        self.pools = [self._pool(index) for index in range(len(tests))] if pools else []

    def _draw(self, index: int, test: Problem) -> tuple[Array, ...]:
        return posterior_parameters(test, DRAWS, self._seed.child(index))

    def _repeat(
        self, index: int, at: Parameters, count: int, rng: np.random.Generator
    ) -> tuple[Array, ...]:
        test = self._tests[index]
        return self._draw(index, replace(test, samples=test.simulate(at, count, rng)))

    def _pool(self, index: int) -> Array:
        rng, standard = self._seed.child("pool", index).generator(), Parameters.of(0.0, 1.0)
        parts = [self._repeat(index, standard, c.stop - c.start, rng) for c in chunks(_POOL, 256)]
        return np.concatenate(parts, axis=1, dtype=np.float32)

    def of_trial(self, trial: int) -> list[tuple[Array, ...]]:
        return [tuple(each[[trial]] for each in own) for own in self._own]

    def pooled(
        self, null: Sequence[Parameters], count: int, rng: np.random.Generator
    ) -> list[Failing]:
        """For each component, (replicates, draws) of its chance of having failed."""

        def moved(standard: Failing, at: Parameters) -> Failing:
            mu, sigma = at.coef.item(), at.sigma.item()
            return lambda log_time: standard(np.array((log_time - mu) / sigma, np.float32))

        return [
            moved(failing_by(test.model.family, *pool[:, rng.integers(_POOL, size=count)]), at)
            for test, pool, at in zip(self._tests, self.pools, null, strict=True)
        ]

    def fresh(self, repeated: Sequence[Samples]) -> list[Failing]:
        """As `pooled`, from these replicates of each test."""
        return [
            failing_by(test.model.family, *self._draw(index, replace(test, samples=again)))
            for index, (test, again) in enumerate(zip(self._tests, repeated, strict=True))
        ]


@dataclass(frozen=True, eq=False)
class _StudyTest(TrialTest):
    """Stops drawing replicates once the outcome at its level is settled."""

    shared: StudyDraws
    alpha: float

    def _at(self, null: NullPoint, replicates: int) -> tuple[int, int]:
        rng, seen = (
            self.seed.generator(),
            self._share_beyond(null.measure(self.problem.failing_at(self.drawn)), null)[0],
        )
        # A round of fresh replicates has a high fixed cost, so there are fewer of those.
        size, growth = (16, 1) if self.shared.pools else (48, 4)
        beyond = counted = drawn = 0
        while size := min(size, replicates - drawn, _MOST_AT_ONCE):
            if self.shared.pools:
                parts = self.shared.pooled(null.points, size, rng)
            else:
                again = self.problem.repeated(null.points, self.trial, size, lambda _: rng)
                parts = self.shared.fresh(again)
            simulated = self._share_beyond(null.measure(self.problem.joined(parts)), null)
            beyond += int(np.count_nonzero(simulated <= seen))
            counted += int(np.isfinite(simulated).sum())
            drawn += size
            size = growth * drawn
            if is_clear(beyond, counted, self.alpha):
                break
        return beyond, counted


@dataclass(frozen=True)
class CalibratedInStudy(Calibrated):
    def trial_tests(self, problem: SystemProblem, tail: Tail) -> Sequence[TrialTest]:
        shared = StudyDraws(problem.tests, problem.seed.child("draws"), self._pools(problem))
        seeds = (problem.seed.child(trial) for trial in range(problem.trials))
        return [
            _StudyTest(problem, tail.lower, shared.of_trial(trial), trial, seed, shared, tail.alpha)
            for trial, seed in enumerate(seeds)
        ]

    def _pools(self, problem: SystemProblem) -> bool:
        return self.replicates is None and all(map(is_pooled, problem.tests))

    def trials_at_once(self, problem: SystemProblem, estimand: Estimand) -> int:
        return POOLED_TRIALS if self._pools(problem) else 16
