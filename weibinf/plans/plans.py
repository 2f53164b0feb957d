"""Plans: how a test stops. Each can simulate the samples that it would give."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..model.arrays import Array
from ..model.distributions import Distribution
from ..model.errors import DataError, NotEstimable, listed, positive, whole
from ..model.samples import Design, Samples, check_units, unit_rows
from .population import Generator, Population

_SMALL_GROUP = 8  # a larger group of identical units is drawn through its order statistics


class Plan:
    """How a life test stops."""

    n: int
    # Whether the plan looks the same on every time scale, which makes exact bounds possible.
    _invariant: ClassVar[bool] = False

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        raise NotImplementedError

    def _describe(self) -> str:
        raise NotImplementedError

    @property
    def _rows(self) -> int:
        """About how many rows a simulated sample has at most."""
        return self.n

    def _check_n(self) -> None:
        object.__setattr__(self, "n", whole("n", self.n))


def _censor(lives: Array, limits: Array, design: Design | None) -> Samples:
    failed = (lives <= limits).astype(float)
    if (
        design is not None and design.log_entry is not None
    ):  # stopped before it entered: no time run
        limits = np.maximum(limits, design.log_entry[:, None])
    return Samples(np.minimum(lives, limits), failed, 1 - failed, design=design)


def _failure_censored(
    population: Population, removals: Array, trials: int, rng: Generator
) -> Samples:
    """Draws only the failures: the gaps in cumulative hazard are exponential."""
    at_risk = np.cumsum((removals + 1)[::-1])[::-1]
    hazard = rng.standard_exponential((len(removals), trials))
    hazard /= at_risk[:, None]
    _accumulate(hazard)
    return Samples(population.log_lives(hazard), np.ones((len(removals), 1)), removals[:, None])


def _accumulate(rows: Array) -> None:
    if len(rows) > rows.shape[1]:
        np.cumsum(rows, axis=0, out=rows)
        return
    for index in range(1, len(rows)):  # several times faster than cumsum on wide arrays
        rows[index] += rows[index - 1]


def _time_censored_group(
    population: Population, units: int, limit: float, trials: int, rng: Generator
) -> Samples:
    """Draws failures in order until all trials are past the limit, however many units there are.

    The k-th failure always uses the k-th row of random numbers, so nearby parameters give
    nearby samples.
    """
    reach = population.cumulative_hazard_at(limit)[0]
    expected = units * float(-np.expm1(-reach.max()))
    check_units(expected)
    blocks, drawn, level = [], 0, np.zeros(trials)
    while drawn < units and (level <= reach).any():
        more = min(units - drawn, int((0 if drawn else expected) + 3 * expected**0.5) + 2)
        block = rng.standard_exponential((more, trials))
        block /= (units - drawn - np.arange(more))[:, None]
        block[0] += level
        _accumulate(block)
        blocks.append(block)
        drawn, level = drawn + more, block[-1]
    hazard = np.concatenate([*blocks, np.full((1, trials), np.inf)])
    used = np.count_nonzero((hazard[:-1] <= reach).any(axis=1))
    lives = population.log_lives(hazard[[*range(used), -1]])
    failed = (lives < limit).astype(float)
    suspended = np.zeros_like(failed)
    suspended[-1] = units - failed.sum(axis=0)
    return Samples(np.minimum(lives, limit), failed, suspended)


def _time_censored(
    population: Population, limits: Array, count: Array, trials: int, rng: Generator
) -> Samples:
    """Groups of `count` units, each stopped at its log time in `limits` (groups, trials or 1)."""
    large = np.zeros(len(count), dtype=bool)
    if population.design is None:
        large = (count > _SMALL_GROUP) & (limits == limits[:, :1]).all(axis=1)
        large &= np.isfinite(limits[:, 0])
    streams = rng.spawn(int(large.sum()))
    parts = [
        _time_censored_group(population, int(units), limit, trials, stream)
        for units, limit, stream in zip(count[large], limits[large, 0], streams, strict=True)
    ]
    if not large.all():
        singles = limits[~large][unit_rows(count[~large])]
        lives = population.draw(len(singles), trials, rng)
        parts.append(_censor(lives, singles, population.design))
    if len(parts) == 1:
        return parts[0]
    columns = zip(*((part.log_time, part.failed, part.suspended) for part in parts), strict=True)
    time, failed, suspended = map(np.concatenate, columns)
    return Samples(time, failed, suspended)


def abridged(values: Sequence[float]) -> str:
    texts = [f"{value:.10g}" for value in (values if len(values) <= 24 else values[:4])]
    return f"({', '.join(texts)}{'' if len(values) <= 24 else f', ... {len(values)} in all'})"


@dataclass(frozen=True)
class Complete(Plan):
    """A test in which all units run to failure.

    Parameters
    ----------
    n : int
        The units on test.

    Examples
    --------
    >>> Complete(10)
    Complete(n=10)
    """

    n: int
    _invariant = True

    def __post_init__(self) -> None:
        self._check_n()

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        if population.design is None:
            check_units(self.n)
            return _failure_censored(population, np.zeros(self.n), trials, rng)
        each = np.ones((self.n, 1))
        lives = population.draw(self.n, trials, rng)
        return Samples(lives, each, 0 * each, design=population.design)

    def _describe(self) -> str:
        return f"complete: all {self.n:,} units run to failure"


@dataclass(frozen=True)
class TypeII(Plan):
    """A failure-censored test, which stops at a given failure.

    Parameters
    ----------
    n : int
        The units on test.
    failures : int
        The failure at which it stops.

    Examples
    --------
    >>> TypeII(6, 3)
    TypeII(n=6, failures=3)
    """

    n: int
    failures: int
    _invariant = True

    def __post_init__(self) -> None:
        self._check_n()
        object.__setattr__(self, "failures", whole("failures", self.failures))
        if self.failures > self.n:
            raise DataError(f"failures ({self.failures}) cannot exceed n ({self.n}).")

    @property
    def _rows(self) -> int:
        return self.failures

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        if population.design is None:
            check_units(self.failures)
            removals = np.zeros(self.failures)
            removals[-1] = self.n - self.failures
            return _failure_censored(population, removals, trials, rng)
        lives = population.draw(self.n, trials, rng)
        last = np.partition(lives, self.failures - 1, axis=0)[self.failures - 1]
        return _censor(lives, last, population.design)

    def _describe(self) -> str:
        return f"failure-censored: {self.n:,} units, stopped at failure {self.failures:,}"


@dataclass(frozen=True, repr=False)
class Progressive(Plan):
    """A progressively failure-censored test, which withdraws survivors at its failures.

    Parameters
    ----------
    removals : list of int
        How many are withdrawn, at random, at each failure in turn.

    Examples
    --------
    >>> Progressive([2, 0, 3]).n
    8
    """

    removals: Sequence[int]
    n: int = field(init=False)
    _invariant = True

    def __post_init__(self) -> None:
        removals = tuple(whole("A removal", each, 0) for each in listed("removals", self.removals))
        object.__setattr__(self, "removals", removals)
        object.__setattr__(self, "n", len(removals) + sum(removals))

    @property
    def _rows(self) -> int:
        return len(self.removals)

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        if population.design is None:
            return _failure_censored(population, np.array(self.removals, float), trials, rng)
        lives = population.draw(self.n, trials, rng)
        limits, lottery = np.full(lives.shape, np.inf), rng.random(lives.shape)
        for removed in self.removals:
            now = np.where(np.isinf(limits), lives, np.inf).min(axis=0)
            limits = np.where(lives == now, now, limits)
            if removed:
                tickets = np.where(np.isinf(limits), lottery, np.inf)
                cut = np.partition(tickets, removed - 1, axis=0)[removed - 1]
                limits = np.where(tickets <= cut, now, limits)
        return _censor(lives, limits, population.design)

    def _describe(self) -> str:
        return (
            f"progressively failure-censored: {self.n:,} units, {len(self.removals):,} failures, "
            f"removals at {np.count_nonzero(self.removals)} of them"
        )

    def __repr__(self) -> str:
        return f"Progressive(removals={abridged(self.removals)})"


@dataclass(frozen=True, repr=False)
class TypeI(Plan):
    """A time-censored test, which stops at a given time.

    Parameters
    ----------
    n : int
        The units on test.
    time : float or list of float
        One time for all units, or one for each. A unit with inf runs until it fails.

    Examples
    --------
    >>> TypeI(6, 300)
    TypeI(n=6, time=300)
    """

    n: int
    time: float | Sequence[float]

    def __post_init__(self) -> None:
        self._check_n()
        if np.ndim(self.time) == 0:
            object.__setattr__(self, "time", positive("time", self.time))
            return
        times = tuple(each if each == np.inf else positive("time", each) for each in self._times)
        if len(times) != self.n:
            raise DataError(f"time has {len(times)} entries for n = {self.n}. Give one, or n.")
        common = len(set(times)) == 1 and times[0] < np.inf
        object.__setattr__(self, "time", float(times[0]) if common else times)

    @property
    def _times(self) -> list[float]:
        return listed("time", self.time)

    @property
    def _single(self) -> bool:
        return not isinstance(self.time, tuple)

    @property
    def _rows(self) -> int:
        return min(self.n, 200) if self._single else self.n

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        limits = np.log(np.atleast_1d(self.time))
        count = np.full(len(limits), self.n // len(limits))
        if population.design is None and not self._single:
            limits, count = np.unique(limits, return_counts=True)
        elif population.design is None:
            return _time_censored_group(population, self.n, limits[0], trials, rng)
        return _time_censored(population, limits[:, None], count, trials, rng)

    def _describe(self) -> str:
        if self._single:
            return f"time-censored: {self.n:,} units, stopped at time {self.time:.10g}"
        return (
            f"time-censored: {self.n:,} units, each stopped at its own time "
            f"({min(self._times):.10g} to {max(self._times):.10g})"
        )

    def __repr__(self) -> str:
        time = f"{self.time:.10g}" if self._single else abridged(self._times)
        return f"TypeI(n={self.n}, time={time})"


@dataclass(frozen=True)
class RandomCensoring(Plan):
    """A test in which each unit is withdrawn at a time that is independent of its life.

    Parameters
    ----------
    n : int
        The units on test.
    censoring : distribution, optional
        The law of those times. In a fit it may be left out: suspended units then keep their times,
        and a failed unit's is drawn from the Kaplan-Meier estimate of that law, beyond its failure.

    Examples
    --------
    >>> import weibinf as wi
    >>> RandomCensoring(20, wi.Weibull(1, 2000)).n
    20
    """

    n: int
    censoring: Distribution | None = None
    _seen: Samples | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        self._check_n()
        if self.censoring is not None and not isinstance(self.censoring, Distribution):
            raise DataError("censoring must be a distribution, such as wi.Weibull(1, 2000).")

    @property
    def _rows(self) -> int:
        if self._seen is None:
            return self.n
        return int(np.minimum(self._seen.suspended, 25).sum() + self._seen.failures[0])

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        if self.censoring is not None:
            withdrawals = Population(
                self.censoring._family,
                self.censoring._parameters(),
                threshold=self.censoring.threshold,
            )
            limits, count = withdrawals.draw(self.n, trials, rng), np.ones(self.n)
        else:
            limits, count = self._limits_like_seen(trials, rng)
        return _time_censored(population, limits, count, trials, rng)

    @cached_property
    def _withdrawal_curve(self) -> tuple[Array, Array]:
        """Log times, and the Kaplan-Meier cumulative hazard of withdrawal up to each."""
        assert self._seen is not None
        pooled = self._seen.merged()
        exposed = np.maximum(pooled.at_risk - pooled.failed, 1)[:-1, 0]
        hazard = -np.cumsum(np.log1p(-pooled.suspended[:-1, 0] / exposed))
        # Nothing is known past the last time, so the test is taken to end there.
        return pooled.log_time[:, 0], np.concatenate([[0.0], hazard, [np.inf]])

    def _limits_like_seen(self, trials: int, rng: Generator) -> tuple[Array, Array]:
        """Censoring times and their counts, in the order of the data's rows."""
        if self._seen is None:
            raise DataError(
                "To simulate RandomCensoring, give the distribution of the censoring times, "
                "as in RandomCensoring(20, wi.Weibull(1, 2000))."
            )
        failed, suspended = self._seen.failed[:, 0], self._seen.suspended[:, 0]
        row = unit_rows(failed + (suspended > 0))
        kept = (suspended[row] > 0) & np.append(row[1:] != row[:-1], True)
        times, hazard = self._withdrawal_curve
        limits = np.repeat(self._seen.log_time[row], trials, axis=1)
        reached = hazard[np.searchsorted(times, limits[~kept, :1])]
        drawn = reached + rng.standard_exponential((len(reached), trials))
        limits[~kept] = times[np.searchsorted(hazard, drawn) - 1]
        return limits, np.where(kept, suspended[row], 1)

    def _describe(self) -> str:
        source = self.censoring or "as seen in the data"
        return f"randomly censored: {self.n:,} units, censoring times {source}"


@dataclass(frozen=True)
class Unrepeatable(Plan):
    """Stands in where the data describe no test that could be run again."""

    n: int
    reason: str

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        raise NotEstimable(f"the test cannot be simulated, as {self.reason}. Use 'lr' or 'fisher'")

    def _describe(self) -> str:
        return f"unknown, as {self.reason}"
