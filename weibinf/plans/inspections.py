"""Plans in which a failure is noticed only at the next inspection."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..model.arrays import Array
from ..model.errors import DataError, listed, positive
from ..model.samples import Samples, check_units, time_at, unit_rows
from .plans import Plan, RandomCensoring, abridged
from .population import Generator, Population

_MAX_SHARED_TIMES = 1000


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
            limits = RandomCensoring(self.n, _seen=units)._limits_like_seen(trials, rng)[0]
        return _recorded(np.minimum(found, limits), before, 1.0 * (lives <= limits), population)

    def _describe(self) -> str:
        return f"inspections: {self.n:,} units, on schedules like those seen in the data"

    def __repr__(self) -> str:
        return f"OwnInspections(n={self.n})"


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
