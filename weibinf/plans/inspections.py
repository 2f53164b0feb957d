"""The plan in which a failure is noticed only at the next inspection."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..model.arrays import Array
from ..model.errors import DataError, is_number, listed
from ..model.samples import Samples
from .outcomes import Chances, Outcomes, outcomes_on
from .plans import Plan, abridged, plan_time
from .population import Generator, Population


@dataclass(frozen=True, repr=False)
class Inspections(Plan):
    """A test in which a failure is noticed only at the next inspection.

    Parameters
    ----------
    n : int
        The units on test.
    times : list of float, or list of such lists
        The inspections' times, in order. The test ends at the last. With a list for each unit, each
        has its own schedule, such as a single inspection.

    Examples
    --------
    >>> Inspections(20, [100, 200, 400])
    Inspections(n=20, times=(100, 200, 400))
    >>> Inspections(3, [[150], [300], [450]]).n
    3
    """

    n: int
    times: Sequence[float] | Sequence[Sequence[float]]
    _any_sign: bool = field(default=False, compare=False, kw_only=True)  # as seen in some data

    def __post_init__(self) -> None:
        self._check_n()
        given = listed("times", self.times)
        if is_number(given[0]) or isinstance(given[0], str):
            object.__setattr__(self, "times", _schedule(given, self._any_sign))
            return
        if len(given) != self.n:
            raise DataError(f"times has {len(given)} schedules for n = {self.n}. Give one, or n.")
        schedules = tuple(_schedule(each, self._any_sign) for each in given)
        object.__setattr__(self, "times", schedules[0] if len(set(schedules)) == 1 else schedules)

    @property
    def _shared(self) -> bool:
        return not isinstance(self.times[0], tuple)

    @cached_property
    def _schedules(self) -> Array:
        """A row for each unit, or one for all. A short row repeats its last inspection."""
        schedules: Any = [self.times] if self._shared else self.times
        most = max(map(len, schedules))
        return np.array([each + each[-1:] * (most - len(each)) for each in schedules])

    @property
    def _factors(self) -> dict[str, float]:
        looks = self._schedules
        if not self._shared:
            return {"n": self.n}
        return {"n": self.n, "time": float(looks[0, -1]), "inspections": looks.shape[1]}

    @property
    def _by_counts(self) -> bool:
        """Whether a row for each inspection costs less than one for each unit."""
        return self._shared and len(self.times) <= max(2 * self.n, 20)

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        if not self._shared:
            return self._simulate_own_schedules(population, trials, rng)
        ends = population.transform.y(self._schedules[0])
        if population.by_unit or not self._by_counts:
            lives = population.draw(self.n, trials, rng)
            return found_at_inspections(lives, ends, ends[-1], population)
        if population.design is not None:
            chances: Chances = {}
            outcomes_on(ends.tolist(), 1.0, chances)
            group, first = population.design.groups
            design = population.design.take(first)
            outcomes = Outcomes.of([chances] * len(first), np.bincount(group), design)
            return outcomes.simulate(population, trials, rng)
        hazard = population.cumulative_hazard_at(ends[:, None])
        chance = -np.expm1(-np.diff(hazard, axis=0, prepend=0))
        failed, suspended = np.zeros((2, len(ends), trials))
        running = np.full(trials, self.n)
        for index, share in enumerate(np.nan_to_num(chance, nan=1.0)):
            failed[index] = failing = rng.binomial(running, share)
            running = running - failing
        suspended[-1] = running
        return population.samples(
            ends[:, None], failed, suspended, np.append(-np.inf, ends[:-1])[:, None]
        )

    def _simulate_own_schedules(
        self, population: Population, trials: int, rng: Generator
    ) -> Samples:
        lives, looks = population.draw(self.n, trials, rng), population.transform.y(self._schedules)
        start, end = np.full(lives.shape, -np.inf), np.repeat(looks[:, -1:], trials, axis=1)
        for look in looks.T[:, :, None]:
            start = np.where(look < lives, look, start)
            end = np.where(look >= lives, np.minimum(end, look), end)
        return recorded(end, start, 1.0 * (lives <= end), population)

    @property
    def _rows(self) -> int:
        return len(self.times) if self._by_counts else self.n

    def _rows_like(self, samples: Samples) -> int:
        if not self._by_counts:
            return self.n
        return (len(self.times) + 1) * (
            1 if samples.design is None else len(samples.design.groups[1])
        )

    def _describe(self) -> str:
        if self._shared:
            return f"inspections: {self.n:,} units, inspected at times {self._times_text}"
        words = "inspected once" if self._schedules.shape[1] == 1 else "on its own schedule"
        return f"inspections: {self.n:,} units, each {words}"

    @property
    def _times_text(self) -> str:
        times: Any = self.times
        if self._shared:
            return abridged(times)
        return f"({', '.join(map(abridged, times[:3]))}{', ...' * (self.n > 3)})"

    def __repr__(self) -> str:
        return f"Inspections(n={self.n}, times={self._times_text})"


def _schedule(given: Any, any_sign: bool) -> tuple[float, ...]:
    times = tuple(map(plan_time(any_sign, "An inspection time"), listed("times", given)))
    if sorted(set(times)) != list(times):
        raise DataError("Inspection times must increase. Sort them and drop repeats.")
    return times


def found_at_inspections(
    lives: Array, looks: Array, limits: Array, population: Population
) -> Samples:
    """A row for each unit. Units share the `looks`, and have one at their limit."""
    slot = np.searchsorted(looks, lives)
    end = np.minimum(np.append(looks, np.inf)[slot], limits)
    return recorded(end, np.append(-np.inf, looks)[slot], 1.0 * (lives <= limits), population)


def recorded(end: Array, start: Array, failed: Array, population: Population) -> Samples:
    design = population.design
    if design is not None and design.y_entry is not None:
        start, end = (np.maximum(each, design.y_entry[:, None]) for each in (start, end))
    return population.samples(end, failed, 1 - failed, np.where(failed > 0, start, end))
