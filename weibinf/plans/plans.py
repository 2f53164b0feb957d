"""Plans: how a test stops. Each can simulate the samples that it would give."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..model.arrays import Array
from ..model.errors import DataError, listed, positive, whole
from ..model.families.transform import Transform
from ..model.refusals import LR, refused, use
from ..model.samples import Design, Samples, check_units
from .population import Generator, Population
from .stopping import Groups, censor, stacked


class Plan:
    """How a life test stops."""

    n: int

    @property
    def _invariant(self) -> bool:
        """Whether it looks the same on every time scale, which makes exact bounds possible."""
        return False

    @property
    def _invariant_by_condition(self) -> bool:
        """Whether it also looks the same when each condition has a time scale of its own."""
        return False

    @property
    def _stop_time(self) -> float | None:
        """The one time that the plan names, if it watches all units until then at the latest."""
        return None

    @property
    def _factors(self) -> dict[str, float]:
        """For the columns of a study: its units, and the failure or the time that stops it."""
        factors: dict[str, float] = {"n": self.n}
        if self._invariant:
            factors["failures"] = self._rows
        return factors | ({"time": self._stop_time} if self._stop_time else {})

    @property
    def _tells_units_apart(self) -> bool:
        """Whether it lists something for each unit."""
        return False

    def _stopped_at_failures(self, samples: Samples) -> Array:
        """For each trial, whether failures alone said when its units were taken off test."""
        return np.full(samples.trials, self._invariant)

    def _run(self, population: Population, trials: int, rng: Generator) -> Samples:
        """The samples that it would give."""
        return population.ended(self._simulate(population, trials, rng))

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        raise NotImplementedError

    def _describe(self) -> str:
        raise NotImplementedError

    def _redesigned(self, samples: Samples) -> "Plan":
        """For a plan that is simulated from the data: for the same rows under other covariates."""
        return self

    @property
    def _rows(self) -> int:
        """About how many rows a simulated sample has at most."""
        return self.n

    def _rows_like(self, samples: Samples) -> int:
        """About how many rows a simulated sample has, if it is like these."""
        return self._rows if samples.design is None else self.n

    def _check_n(self) -> None:
        object.__setattr__(self, "n", whole("n", self.n))


def _failure_censored(
    population: Population, removals: Array, trials: int, rng: Generator
) -> Samples:
    """Draws only the failures: the gaps in cumulative hazard are exponential."""
    at_risk = np.cumsum((removals + 1)[::-1])[::-1]
    hazard = rng.standard_exponential((len(removals), trials))
    hazard /= at_risk[:, None]
    _accumulate(hazard)
    return population.samples(
        population.log_lives(hazard), np.ones((len(removals), 1)), removals[:, None]
    )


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
    return population.samples(np.minimum(lives, limit), failed, suspended)


def grouped_rows(units: int, samples: Samples) -> int:
    """A row for each stopping time, and room for more failures than were seen."""
    stops = int(np.count_nonzero(samples.suspended.any(axis=1)))
    stops = stops if samples.design is not None else min(stops, 200)
    return int(min(units, stops + 2 * samples.failures.max() + 10))


def plan_time(any_sign: bool, name: str) -> Callable[[Any], float]:
    return float if any_sign else partial(positive, name)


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
    _invariant = _invariant_by_condition = True

    def __post_init__(self) -> None:
        self._check_n()

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        if population.design is None:
            check_units(self.n)
            return _failure_censored(population, np.zeros(self.n), trials, rng)
        each = np.ones((self.n, 1))
        lives = population.draw(self.n, trials, rng)
        return population.samples(lives, each, 0 * each)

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
        return censor(population, lives, last)

    def _describe(self) -> str:
        return f"failure-censored: {self.n:,} units, stopped at failure {self.failures:,}"


@dataclass(frozen=True, repr=False)
class Progressive(Plan):
    """A progressively failure-censored test, which withdraws survivors at its failures.

    Parameters
    ----------
    removals : list of int
        How many are withdrawn, at random, at each failure in turn. A sudden-death test of 5 groups
        of 4 units is `[3] * 5`.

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
        return censor(population, lives, limits)

    def _describe(self) -> str:
        if len(set(self.removals)) == 1 and self.removals[0] and len(self.removals) > 1:
            return (
                f"sudden death, or progressively failure-censored: {len(self.removals):,} groups "
                f"of {self.removals[0] + 1:,} units, each stopped at its first failure"
            )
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
        One time for all units, or one for each. A unit with inf runs until it fails. With
        staggered entry, give each unit's age on the date of the analysis.

    Examples
    --------
    >>> TypeI(6, 300)
    TypeI(n=6, time=300)
    """

    n: int
    time: float | Sequence[float]
    _any_sign: bool = field(default=False, compare=False, kw_only=True)  # as seen in some data

    def __post_init__(self) -> None:
        self._check_n()
        checked = plan_time(self._any_sign, "time")
        if np.ndim(self.time) == 0:
            object.__setattr__(self, "time", checked(self.time))
            return
        times = tuple(each if each == np.inf else checked(each) for each in self._times)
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
    def _tells_units_apart(self) -> bool:
        return not self._single

    @property
    def _stop_time(self) -> float | None:
        return self._times[0] if self._single else None

    @property
    def _rows(self) -> int:
        return min(self.n, 200) if self._single else self.n

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        transform, design = population.transform, population.design
        if design is None and self._single:
            return _time_censored_group(population, self.n, transform.y(self.time), trials, rng)
        if population.by_unit:
            limits = transform.y(self._times)[:, None]
            return censor(population, population.draw(self.n, trials, rng), limits)
        return stacked(self._groups(design, transform).simulate(population, trials, rng))

    def _groups(self, design: Design | None, transform: Transform) -> Groups:
        """Those of the latest design are kept, as finding them costs a pass over all units."""
        key, groups = vars(self).get("_latest", (None, None))
        if key != (design, transform):
            limits = np.broadcast_to(transform.y(self._times), self.n)
            groups = Groups.of(limits, np.ones(self.n), design)
            vars(self)["_latest"] = (design, transform), groups
        return groups

    def _rows_like(self, samples: Samples) -> int:
        failures = int(samples.failures.max())
        if samples.design is None and self._single:
            return max(self._rows, failures)
        return grouped_rows(self.n, samples)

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
class Unrepeatable(Plan):
    """Stands in where the data describe no test that could be run again."""

    n: int
    reason: str

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        raise refused(f"the test cannot be simulated, as {self.reason}", LR, use("fisher"))

    def _describe(self) -> str:
        return f"unknown, as {self.reason}"
