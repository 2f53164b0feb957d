"""The posterior draws that a block of a study's trials can share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.arrays import Array, chunks
from ...model.model import Parameters
from ...model.samples import Samples
from ...model.seeds import Seed
from ..bayes.draws import posterior_parameters
from ..protocol import Problem
from .problem import Failing, failing_by

DRAWS = 600
# Each trial picks its own replicates from a pool four times the block, which keeps trials all but
# independent.
POOLED_TRIALS, _POOL = 256, 1024


def is_pooled(test: Problem) -> bool:
    """Whether the standardised draws of a replicate have one law, whatever the parameters."""
    model = test.model
    return test.has_pivots and test.samples.plain and model.free_shape and not model.shape_range


class StudyDraws:
    """The same seed serves the data and every replicate, so that equal outcomes tie."""

    def __init__(self, tests: Sequence[Problem], seed: Seed, pools: bool) -> None:
        self._tests, self._seed = tests, seed
        self._own = [self._draw(index, test) for index, test in enumerate(tests)]
        self.pools = [self._pool(index) for index in range(len(tests))] if pools else []

    def _draw(self, index: int, test: Problem) -> tuple[Array, Array]:
        return posterior_parameters(test, DRAWS, self._seed.child(index))

    def _repeat(
        self, index: int, at: Parameters, count: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        test = self._tests[index]
        return self._draw(index, replace(test, samples=test.simulate(at, count, rng), memo={}))

    def _pool(self, index: int) -> Array:
        rng, standard = self._seed.child("pool", index).generator(), Parameters.of(0.0, 1.0)
        parts = [self._repeat(index, standard, c.stop - c.start, rng) for c in chunks(_POOL, 256)]
        return np.concatenate(parts, axis=1, dtype=np.float32)

    def of_trial(self, trial: int) -> list[tuple[Array, Array]]:
        return [(mu[[trial]], sigma[[trial]]) for mu, sigma in self._own]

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
            failing_by(test.model.family, *self._draw(index, replace(test, samples=again, memo={})))
            for index, (test, again) in enumerate(zip(self._tests, repeated, strict=True))
        ]
