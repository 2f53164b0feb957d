"""Plans in which a failure is noticed only at the next inspection."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..model.arrays import Array
from ..model.errors import DataError, listed, positive
from ..model.samples import Samples, check_units, time_at, unit_rows
from .outcomes import Chances, Outcomes, outcomes_on
from .plans import Plan, RandomCensoring, abridged
from .population import Generator, Population

_MAX_SHARED_TIMES = 1000
_MOST_LOOKS = 500_000  # in all the schedules that are listed to find the outcomes


@dataclass(frozen=True, repr=False)
class Inspections(Plan):
    """A test in which a failure is noticed only at the next inspection.

    Parameters
    ----------
    n : int
        The units on test.
    times : list of float
        The inspections' times, in order. The test ends at the last.

    Examples
    --------
    >>> Inspections(20, [100, 200, 400])
    Inspections(n=20, times=(100, 200, 400))
    """

    n: int
    times: Sequence[float]

    def __post_init__(self) -> None:
        self._check_n()
        times = tuple(positive("An inspection time", each) for each in listed("times", self.times))
        if sorted(set(times)) != list(times):
            raise DataError("Inspection times must increase. Sort them and drop repeats.")
        object.__setattr__(self, "times", times)

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        ends = np.log(self.times)
        starts = np.concatenate([[-np.inf], ends[:-1]])
        if population.design is not None and not population.by_unit:
            chances: Chances = {}
            outcomes_on(ends.tolist(), 1.0, chances)
            group, first = population.design.groups
            design = population.design.take(first)
            outcomes = Outcomes.of([chances] * len(first), np.bincount(group), design)
            return outcomes.simulate(population, trials, rng)
        if population.design is not None:
            slot = np.searchsorted(ends, population.draw(self.n, trials, rng))
            failed, slot = (slot < len(ends)).astype(float), np.minimum(slot, len(ends) - 1)
            return _recorded(ends[slot], starts[slot], failed, population)
        hazard = population.cumulative_hazard_at(ends[:, None])
        chance = -np.expm1(-np.diff(hazard, axis=0, prepend=0))
        failed, suspended = np.zeros((2, len(ends), trials))
        running = np.full(trials, self.n)
        for index, share in enumerate(np.nan_to_num(chance, nan=1.0)):
            failed[index] = found = rng.binomial(running, share)
            running = running - found
        suspended[-1] = running
        return Samples(ends[:, None], failed, suspended, starts[:, None])

    @property
    def _rows(self) -> int:
        return len(self.times)

    def _rows_like(self, samples: Samples) -> int:
        return (len(self.times) + 1) * (
            1 if samples.design is None else len(samples.design.groups[1])
        )

    def _describe(self) -> str:
        return f"inspections: {self.n:,} units, inspected at times {abridged(self.times)}"

    def __repr__(self) -> str:
        return f"Inspections(n={self.n}, times={abridged(self.times)})"


def _recorded(end: Array, start: Array, failed: Array, population: Population) -> Samples:
    design = population.design
    if design is not None and design.log_entry is not None:
        start = np.maximum(start, design.log_entry[:, None])
    return Samples(end, failed, 1 - failed, np.where(failed > 0, start, end), design)


@dataclass(frozen=True, repr=False)
class OwnInspections(Plan):
    """Each unit has its own schedule, of which the data show only a part.

    A failed unit's schedule runs on at the spacing of its interval. A suspended unit borrows
    that of a failed one. Withdrawals follow `RandomCensoring`.
    """

    n: int
    seen: Samples = field(kw_only=True)

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        if self._outcomes is not None and not population.by_unit:
            return self._outcomes.simulate(population, trials, rng)
        return self._simulate_units(population, trials, rng)

    @property
    def _rows(self) -> int:
        return self.n if self._outcomes is None else len(self._outcomes.start)

    def _rows_like(self, samples: Samples) -> int:
        return self._rows

    @cached_property
    def _outcomes(self) -> Outcomes | None:
        """The same law as `_simulate_units`, by counts. None with exact times or many outcomes."""
        seen = self.seen
        assert seen.log_start is not None
        end, start, count = seen.log_time[:, 0], seen.log_start[:, 0], seen.count[:, 0]
        broke, chances = seen.failed[:, 0] > 0, [Chances() for _ in range(seen.rows)]
        if np.isinf(start[broke]).all():  # each unit was looked at once
            for each, log_time in zip(chances, end.tolist(), strict=True):
                outcomes_on([log_time], 1.0, each)
            return Outcomes.of(chances, count, seen.design) if 2 * seen.rows < self.n else None
        if broke.all() or (start == end)[broke].any():
            return None
        donors, donor = np.unique(np.column_stack([end, start])[broke], axis=0, return_inverse=True)
        shares = np.bincount(donor.ravel(), count[broke]) / count[broke].sum()
        looks = np.exp(end.max()) / (np.exp(donors[:, 0]) - np.exp(donors[:, 1]))
        if looks.sum() * len(np.unique(end[~broke])) * seen.rows > _MOST_LOOKS:
            return None
        withdrawal = RandomCensoring(
            self.n, _seen=Samples(seen.log_time, seen.failed, seen.suspended)
        )
        for row, each in enumerate(chances):
            if broke[row]:
                limits, weights = withdrawal._withdrawals(end[row])
                schedules = [
                    (end[row], start[row], *pair) for pair in zip(limits, weights, strict=True)
                ]
            else:
                schedules = [
                    (*own, end[row], share) for own, share in zip(donors, shares, strict=True)
                ]
            for *schedule, weight in schedules:
                outcomes_on(_periodic_looks(*schedule), weight, each)
        outcomes = Outcomes.of(chances, count, seen.design)
        return outcomes if len(outcomes.start) < 2 * self.n else None

    def _simulate_units(self, population: Population, trials: int, rng: Generator) -> Samples:
        check_units(self.n)
        seen, row = self.seen, unit_rows(self.seen.count[:, 0])
        assert seen.log_start is not None
        end, start = seen.log_time[row], seen.log_start[row]
        broke = seen.failed[row] > 0
        lives = population.draw(self.n, trials, rng)
        if np.isinf(start[broke]).all():  # each unit was looked at once
            return _recorded(end, np.full_like(end, -np.inf), 1.0 * (lives <= end), population)
        donor = np.where(
            broke, np.arange(self.n)[:, None], rng.choice(np.flatnonzero(broke), lives.shape)
        )
        anchor = np.exp(end[donor, 0])
        spacing = anchor - np.exp(start[donor, 0])
        periodic = spacing > 0
        after = anchor + spacing * np.ceil((np.exp(lives) - anchor) / spacing)
        found = np.where(periodic, np.log(after), lives)
        before = after - spacing
        before = np.where(periodic, np.log(np.where(before > 1e-9 * spacing, before, 0)), lives)
        if not (np.isfinite(start) & (start < end))[broke].any():
            # Exact or left-censored: watched continuously after a first look.
            first_looks = end[np.isinf(start)]
            look = np.where(np.isinf(start), end, rng.choice(first_looks, lives.shape))
            look = np.where(broke & (look > end), -np.inf, look)
            found, before = np.maximum(lives, look), np.where(lives < look, -np.inf, lives)
        limits = np.full((self.n, 1), np.inf)
        if not broke.all():
            units = Samples(end, 1.0 * broke, 1.0 - broke)
            limits = RandomCensoring(self.n, _seen=units)._limits_by_unit(trials, rng)
        return _recorded(np.minimum(found, limits), before, 1.0 * (lives <= limits), population)

    def _describe(self) -> str:
        return f"inspections: {self.n:,} units, on schedules like those seen in the data"

    def __repr__(self) -> str:
        return f"OwnInspections(n={self.n})"


def _periodic_looks(log_end: float, log_start: float, log_limit: float) -> list[float]:
    """The log times of inspections at the spacing of this interval, and a last one at the limit."""
    anchor, start, limit = time_at(np.array([log_end, log_start, log_limit]))
    spacing = anchor - start
    times = anchor + spacing * np.arange(-np.floor(anchor / spacing), (limit - anchor) / spacing)
    times = times[(times > 1e-9 * spacing) & (times < limit * (1 - 1e-9))]
    # Rounded, so that the same time from two schedules is one outcome.
    return [*np.log([float(f"{each:.12g}") for each in times]).tolist(), log_limit]


def inspections_like(samples: Samples) -> Plan:
    """One schedule for all units if the intervals never overlap, else a schedule for each."""
    assert samples.log_start is not None
    n, failing = int(samples.units[0]), samples.failed[:, 0] > 0
    end, start = samples.log_time[:, 0], samples.log_start[:, 0]
    grid = np.unique(np.concatenate([[-np.inf], end, start[failing]]))
    adjacent = np.searchsorted(grid, end) == np.searchsorted(grid, start) + 1
    one_end = (end[samples.suspended[:, 0] > 0] == grid[-1]).all()
    if adjacent[failing].all() and one_end and len(grid) <= _MAX_SHARED_TIMES:
        return Inspections(n, tuple(time_at(grid[1:])))
    return OwnInspections(n, seen=samples)
