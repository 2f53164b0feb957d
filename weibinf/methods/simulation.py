"""What the simulating methods share: sizes, batches and quantiles."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from scipy import special

from ..model.arrays import CACHE_CELLS, Array, between, keep_freed_memory
from ..model.errors import whole
from ..model.levels import Tail
from ..model.refusals import LR, Remedy, refused
from ..model.seeds import Seed
from ..model.targets import Estimand
from .pooling import ByTrial, index_of, pooled
from .precision import is_small_enough
from .problem import Evidence, Problem
from .protocol import Method, P

MAX_REPLICATES = 10_000_000
_MOST_CELLS = 2_000_000  # of a batch

T = TypeVar("T")


@dataclass(frozen=True)
class Simulating(Method[P]):
    """`replicates` is None for a default that suits the data's size and the level."""

    replicates: int | None = None

    def __post_init__(self) -> None:
        if self.replicates is not None:
            count = whole("replicates", self.replicates, least=19, most=MAX_REPLICATES)
            object.__setattr__(self, "replicates", count)

    def replicates_for(
        self, problem: P, tails: Sequence[Tail], usual: int, rows: int | None = None
    ) -> int:
        """For one data set. `rows` is what a replicate costs, if less than all of its rows."""
        count = self.replicates
        if count is None:
            if not can_simulate(problem):
                raise refused(
                    "simulating data of this size would be very slow",
                    LR,
                    Remedy("set replicates= through wi.method()"),
                )
            rows, weibull = (rows or problem.simulated_rows) + 5, problem.plain_weibull
            count = problem.precision.replicates_for(usual, _rarest(tails), rows, weibull)
        return self.resolving(count, tails)

    def resolving(self, count: int, tails: Sequence[Tail]) -> int:
        """Raises if the level is beyond what so many replicates can resolve."""
        if _rarest(tails) * (count + 1) < 1 - 1e-9:
            raise refused(
                f"{count:,} {self.size_option} cannot resolve this level",
                Remedy("lower the level"),
                Remedy(f"raise {self.size_option}= through wi.method()"),
            )
        return count

    def trials_at_once(self, problem: P, estimand: Estimand) -> int | None:
        return None if self.shares(problem, estimand) else 64


@dataclass(frozen=True)
class Refitting(Simulating[Problem]):
    """It refits one test's replicates."""

    def shares(self, problem: Problem, estimand: Estimand) -> bool:
        is_wanted = self.replicates is None and problem.precision.shared_replicates > 0
        return is_wanted and index_of(problem, estimand, problem.any_parameters) is not None

    def by_trial(
        self, problem: Problem, estimand: Estimand, trials: Array, count: int, compute: ByTrial
    ) -> Array:
        if self.shares(problem, estimand):
            return pooled(problem, estimand, trials, count, compute)
        return compute(trials, count)


def _rarest(tails: Sequence[Tail]) -> float:
    return max(min(min(tail.alpha, 1 - tail.alpha) for tail in tails), 1e-300)


def can_simulate(problem: Evidence) -> bool:
    return is_small_enough(problem.simulated_rows, problem.plain_weibull)


def batch_size(problem: Problem, most: int) -> int:
    """Replicates that about fit the cache, but enough to outweigh the work on a wide design."""
    design = problem.samples.design
    fewest = 1 if design is None else min(design.width, _MOST_CELLS // problem.simulated_rows + 1)
    return int(np.clip(5 * CACHE_CELLS // problem.simulated_rows, fewest, most))


def trials_in_a_batch(problem: Problem, replicates: int) -> int:
    """That have so many replicates each."""
    return batch_size(problem, 8192) // replicates


def even_sizes(replicates: int, batches: int) -> list[int]:
    ends = np.linspace(0, replicates, min(batches, replicates) + 1).round().astype(int)
    return np.diff(ends).tolist()


def simulated_in_batches(
    problem: Problem, replicates: int, seed: Seed, work: Callable[[int, np.random.Generator], T]
) -> list[T]:
    """`work(size, generator)` for each batch."""
    keep_freed_memory()
    sizes = even_sizes(replicates, -(-replicates // batch_size(problem, 10_000)))
    return [work(size, seed.child(number).generator()) for number, size in enumerate(sizes)]


def order_quantile(ordered: Array, probability: Array | float, beyond: float = np.nan) -> Array:
    """The (n + 1) * p-th of sorted values, which is what makes a Monte Carlo test exact.

    Where that lies outside the values the result is -`beyond` or `beyond`.
    """
    position = np.asarray(probability) * (len(ordered) + 1) - 1
    outside = np.where(position < 0, -beyond, beyond)
    if not len(ordered):
        return outside
    inside = (position >= -1e-9) & (position <= len(ordered) - 1 + 1e-9)
    position = np.where(inside, position, 0.0).clip(0, len(ordered) - 1)
    return np.where(inside, between(ordered, position), outside)


def below_probability(tails: Sequence[Tail]) -> Array:
    """For each tail, the share of a confidence distribution that lies below its bound."""
    return np.array([tail.alpha if tail.lower else 1 - tail.alpha for tail in tails])


def score_error(alpha: Any, replicates: Any) -> Any:
    """The standard error of a simulated tail probability's normal score."""
    density = np.exp(-(special.ndtri(alpha) ** 2) / 2) / np.sqrt(2 * np.pi)
    return np.sqrt(alpha * (1 - alpha) / replicates) / density


def quantile_error(quantile: Callable[[Array], Array], probability: Array, count: int) -> Array:
    """The Monte Carlo standard error of quantiles of `count` draws.

    The share of draws below a true quantile has the error d = sqrt(p (1 - p) / count). The slope
    of the quantile function, taken over p +- 2 d, turns that into an error of the quantile.
    """
    error = np.sqrt(probability * (1 - probability) / count)
    ends = 1 / (count + 1), count / (count + 1)
    low, high = (np.clip(probability + steps * error, *ends) for steps in (-2, 2))
    first, second = quantile(low), quantile(high)
    return np.where(first == second, 0.0, np.abs(second - first) * error / (high - low))


def order_error(ordered: Array, probability: Array) -> Array:
    """The Monte Carlo standard error of `order_quantile`."""
    return quantile_error(partial(order_quantile, ordered), probability, max(len(ordered), 1))


def simulated_p_value(beyond: Any, counted: Any, fewest: Any, score: Any) -> tuple[Any, Any]:
    """From the replicates that have a statistic; and how many that p-value rests on.

    Far from the data hardly any may have one, and too few can reject nothing. Up to `fewest`, the
    large-sample `score` stands in for the missing ones.
    """
    lacking = np.maximum(fewest - counted, 0)
    total = counted + lacking
    # The test rejects up to a count of alpha * (total + 1) - 1, and this lies half past that.
    return (beyond + lacking * special.ndtr(-score) + 0.5) / (total + 1), total
