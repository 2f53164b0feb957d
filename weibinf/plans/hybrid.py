"""The plan with two stopping rules."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Array
from ..model.errors import positive
from ..model.samples import Samples
from .plans import Plan, TypeII
from .population import Generator, Population
from .stopping import censor


@dataclass(frozen=True, repr=False)
class Hybrid(Plan):
    """A test that stops at a given failure or at a given time, whichever comes first.

    Its data look failure-censored or time-censored, so this plan is never inferred.

    Parameters
    ----------
    n : int
        The units on test.
    failures : int
        The failure at which it stops.
    time : float
        The time at which it stops, if that failure has not come by then.

    Examples
    --------
    >>> Hybrid(n=12, failures=3, time=550)
    Hybrid(n=12, failures=3, time=550)
    """

    n: int
    failures: int
    time: float

    def __post_init__(self) -> None:
        counts = TypeII(self.n, self.failures)
        object.__setattr__(self, "n", counts.n)
        object.__setattr__(self, "failures", counts.failures)
        object.__setattr__(self, "time", positive("time", self.time))

    @property
    def _rows(self) -> int:
        return self.failures

    @property
    def _stop_time(self) -> float:
        return self.time

    @property
    def _factors(self) -> dict[str, float]:
        return {"n": self.n, "failures": self.failures, "time": self.time}

    def _stopped_at_failures(self, samples: Samples) -> Array:
        return samples.failures >= self.failures

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        limit = population.transform.y(self.time)
        if population.design is not None:
            lives = population.draw(self.n, trials, rng)
            last = np.partition(lives, self.failures - 1, axis=0)[self.failures - 1]
            return censor(population, lives, np.minimum(last, limit))
        lives = TypeII(self.n, self.failures)._simulate(population, trials, rng).y
        failed, suspended = (lives <= limit).astype(float), np.zeros(lives.shape)
        suspended[-1] = self.n - failed.sum(axis=0)
        return population.samples(np.minimum(lives, limit), failed, suspended)

    def _describe(self) -> str:
        return (
            f"hybrid: {self.n:,} units, stopped at failure {self.failures:,} or at time "
            f"{self.time:.10g}, whichever comes first"
        )

    def __repr__(self) -> str:
        return f"Hybrid(n={self.n}, failures={self.failures}, time={self.time:.10g})"
