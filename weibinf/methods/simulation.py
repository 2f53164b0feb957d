"""What the simulating methods share: sizes, quantiles, and the shortcut for studies."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from ..model.arrays import CACHE_CELLS, Array, chunks
from ..model.errors import NotEstimable, whole
from ..model.levels import Tail
from ..model.model import Parameters
from ..model.seeds import Seed
from ..model.targets import Estimand, Mean, Reliability
from ..plans.plans import TypeI
from .protocol import Method, Problem

MAX_REPLICATES = 10_000_000
FEWEST_REPLICATES = 1000
STUDY_REPLICATES = 399  # per trial: enough for coverage, though too few for one user's bound
KNOTS = 33
# In the units of Problem.fit_cost.
_USUAL_WORK = 3e6
_MOST_WORK = 3e8


@dataclass(frozen=True)
class Simulating(Method):
    """`replicates` is None for a default that suits the data's size and the level."""

    replicates: int | None = None

    def __post_init__(self) -> None:
        if self.replicates is not None:
            count = whole("replicates", self.replicates, least=19, most=MAX_REPLICATES)
            object.__setattr__(self, "replicates", count)

    def replicates_for(self, problem: Problem, tails: Sequence[Tail], usual: int) -> int:
        """For one data set. Raises if the level is beyond what so many replicates can resolve."""
        alpha = max(min(min(tail.alpha, 1 - tail.alpha) for tail in tails), 1e-300)
        count = self.replicates
        if count is None:
            if not affordable(problem):
                raise NotEstimable(
                    "simulating data of this size would be very slow. Use 'lr', which is accurate "
                    "with many failures, or set replicates= through wi.method()"
                )
            count = STUDY_REPLICATES
            if not problem.in_study:
                count = int(np.clip(_USUAL_WORK / problem.fit_cost, FEWEST_REPLICATES, usual))
            in_tail = 4 if problem.in_study else 50
            count = max(count, int(min(in_tail / alpha, 1e6, _MOST_WORK / problem.fit_cost)))
        if alpha * (count + 1) < 1 - 1e-9:
            raise NotEstimable(
                f"{count:,} replicates cannot resolve this level. Lower the level, or raise "
                "replicates= through wi.method()"
            )
        return count

    def pooled(
        self,
        problem: Problem,
        index: Array | None,
        count: int,
        replicates: int,
        compute: Callable[[int, int], Array],
    ) -> Array:
        """Columns `compute(i, replicates)` for i below `count`.

        In a study, where the result depends on a trial only through `index`, it is computed
        with more replicates at a few trials and interpolated for the rest.
        """
        if not self.pools(problem, index) or count <= KNOTS:
            return np.stack([compute(each, replicates) for each in range(count)], axis=-1)
        assert index is not None
        values, first = np.unique(index, return_index=True)
        ranks = np.unique(np.linspace(0, len(values) - 1, KNOTS).round().astype(int))
        replicates = max(replicates, min(30 * count // len(ranks), 200_000))
        at_knots = np.stack([compute(each, replicates) for each in first[ranks]], axis=-1)
        return interpolate(values[ranks], at_knots, index)

    def pools(self, problem: Problem, index: Array | None) -> bool:
        return problem.in_study and self.replicates is None and index is not None

    def cost_given(self, problem: Problem, index: Array | None) -> float:
        if self.pools(problem, index):
            # Large samples come in short blocks, each of which pays for its own knots.
            return 30.0 if problem.has_pivots else max(30.0, problem.simulated_rows / 10)
        interpreter = 5e4 if problem.plain_weibull else 1.5e5  # its overhead on one small batch
        return (self.replicates or STUDY_REPLICATES) + interpreter / problem.fit_cost


def affordable(problem: Problem) -> bool:
    growth = max(problem.simulated_rows / (problem.samples.rows + 5), 1)
    return FEWEST_REPLICATES * problem.fit_cost * growth <= _MOST_WORK


def interpolate(knots: Array, values: Array, at: Array) -> Array:
    """Linear in the last axis; next to a value that is not finite, the nearer one."""
    position = np.interp(at, knots, np.arange(len(knots)))
    below = position.astype(int)
    left, right = values[..., below], values[..., np.minimum(below + 1, len(knots) - 1)]
    between = left + (right - left) * (position - below)
    return np.where(np.isfinite(between), between, values[..., position.round().astype(int)])


def one_stop_time(problem: Problem) -> float | None:
    """The log time at which a test of identical units stops, if it has one."""
    plan = problem.plan
    if isinstance(plan, TypeI) and plan._single and problem.samples.plain:
        return float(np.log(plan.time))
    return None


def sampling_index(problem: Problem, estimand: Estimand, at: Parameters) -> Array | None:
    """A number that fixes the standardised estimate's distribution under `at`, if one does."""
    target = estimand.target
    if problem.has_pivots:
        if isinstance(target, Reliability):
            return estimand.value(at)
        return at.sigma[0] * isinstance(target, Mean)
    stop = one_stop_time(problem)
    if stop is None or isinstance(target, Reliability | Mean):
        return None
    return (stop - at.coef[0]) / at.sigma[0]


def batches(
    problem: Problem, replicates: int, seed: Seed
) -> Iterator[tuple[int, np.random.Generator]]:
    """Sizes and generators of cache-sized batches of replicates."""
    for number, part in enumerate(chunks(replicates, 2 * CACHE_CELLS // problem.simulated_rows)):
        yield part.stop - part.start, seed.child(number).generator()


def order_quantile(ordered: Array, probability: Array | float, beyond: float = np.nan) -> Array:
    """The (n + 1) * p-th of sorted values, which is what makes a Monte Carlo test exact.

    Where that lies outside the values the result is -`beyond` or `beyond`.
    """
    position = np.asarray(probability) * (len(ordered) + 1) - 1
    outside = np.where(position < 0, -beyond, beyond)
    if not len(ordered):
        return outside
    inside = (position >= -1e-9) & (position <= len(ordered) - 1 + 1e-9)
    found = interpolate(np.arange(len(ordered)), ordered, np.nan_to_num(position))
    return np.where(inside, found, outside)


def below_probability(tails: Sequence[Tail]) -> Array:
    """For each tail, the share of a confidence distribution that lies below its bound."""
    return np.array([tail.alpha if tail.lower else 1 - tail.alpha for tail in tails])


def score_error(alpha: float, replicates: int) -> float:
    """The standard error of a simulated tail probability's normal score."""
    density = np.exp(-(special.ndtri(alpha) ** 2) / 2) / np.sqrt(2 * np.pi)
    return float(np.sqrt(alpha * (1 - alpha) / replicates) / density)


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
