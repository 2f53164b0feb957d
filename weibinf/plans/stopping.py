"""Simulates units that run until stopping times, at a cost that follows groups and failures."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Array
from ..model.samples import Design, Samples, check_units, unit_rows
from .population import Generator, Population

_SMALL_GROUP = 3  # a larger one draws its number of failures, and then only their times
_MOST_STOPPING_TIMES = 300
_BIN_GROWTH = 1.1


@dataclass(frozen=True, eq=False)
class Groups:
    """Identical units that share a stopping time."""

    log_limit: Array  # (groups,)
    count: Array
    design: Design | None  # a row for each group

    @classmethod
    def of(cls, log_limit: Array, count: Array, design: Design | None) -> "Groups":
        """With equal rows merged, and without covariates also nearly equal ones, if very many."""
        if design is None:
            distinct, place = np.unique(log_limit, return_inverse=True)
            return cls(*_binned(distinct, np.bincount(place, count, len(distinct))), None)
        keys = np.unique(log_limit, return_inverse=True)[1] * len(count) + design.groups[0]
        _, first, place = np.unique(keys, return_index=True, return_inverse=True)
        return cls(log_limit[first], np.bincount(place, count, len(first)), design.take(first))

    def take(self, groups: Array) -> "Groups":
        return Groups(
            self.log_limit[groups], self.count[groups], self.design and self.design.take(groups)
        )

    def simulate(self, population: Population, trials: int, rng: Generator) -> list[Samples]:
        large = (self.count > _SMALL_GROUP) & np.isfinite(self.log_limit)
        parts = [self.take(large)._by_failures(population, trials, rng)] if large.any() else []
        if not large.all():
            small = self.take(~large)
            units = small.take(unit_rows(small.count))
            own = population.of(units.design)
            parts.append(
                censor(own, own.draw(len(units.count), trials, rng), units.log_limit[:, None])
            )
        return parts

    def _by_failures(self, population: Population, trials: int, rng: Generator) -> Samples:
        """Rows for the failures, then one for each group's survivors."""
        population, groups = population.of(self.design), len(self.count)
        reach = population.cumulative_hazard_at(self.log_limit[:, None]) - population.entry_hazard
        chance = np.broadcast_to(-np.expm1(-np.maximum(reach, 0)), (groups, trials))
        check_units((self.count @ chance).max())
        counts_rng, times_rng = rng.spawn(2)
        failures = counts_rng.binomial(self.count.astype(np.int64), chance.T)  # (trials, groups)
        trial, group = np.divmod(np.repeat(np.arange(failures.size), failures.ravel()), groups)
        if self.design is None:  # all groups' failures share their rows
            per_row, row_group = failures.sum(axis=1), np.zeros(failures.sum(axis=1).max(), int)
            row = np.arange(len(trial)) - (np.cumsum(per_row) - per_row)[trial]
        else:
            most, flat = failures.max(axis=0), failures.ravel()
            row_group = np.repeat(np.arange(groups), most)
            row = np.arange(len(trial)) - (np.cumsum(flat) - flat)[trial * groups + group]
            row += (np.cumsum(most) - most)[group]
        row_group = np.append(row_group, np.arange(groups))
        log_time = np.repeat(self.log_limit[row_group, None], trials, axis=1)
        hazard = -np.log1p(-times_rng.random(len(trial)) * chance[group, trial])
        log_time[row, trial] = population.log_lives_of(hazard, group, trial)
        failed, suspended = np.zeros((2, *log_time.shape))
        failed[row, trial], suspended[-groups:] = 1, self.count[:, None] - failures.T
        design = self.design and self.design.take(row_group)
        return population.of(design).samples(_not_before_entry(log_time, design), failed, suspended)


def _binned(log_limit: Array, count: Array) -> tuple[Array, Array]:
    """Sorted stopping times in bins that hold ever more of them, from the latest down.

    A steep shape makes the latest times matter most, and they stay exact. Each bin stops at its
    units' mean log time.
    """
    if len(count) <= _MOST_STOPPING_TIMES:
        return log_limit, count
    from_last = np.arange(len(count))[::-1]
    place = np.floor(np.log1p(from_last * (_BIN_GROWTH - 1)) / np.log(_BIN_GROWTH) + 1e-9)
    place = np.unique(-place, return_inverse=True)[1]
    units = np.bincount(place, count)
    return np.bincount(place, count * log_limit) / units, units


def _not_before_entry(log_limit: Array, design: Design | None) -> Array:
    """A unit that is stopped before it has entered runs for no time."""
    if design is None or design.log_entry is None:
        return log_limit
    return np.maximum(log_limit, design.log_entry[:, None])


def censor(population: Population, lives: Array, limits: Array) -> Samples:
    """A row for each unit."""
    failed = (lives <= limits).astype(float)
    log_time = np.minimum(lives, _not_before_entry(limits, population.design))
    return population.samples(log_time, failed, 1 - failed)


def stacked(parts: list[Samples]) -> Samples:
    """The rows of all the parts."""
    if len(parts) == 1:
        return parts[0]

    def joined(arrays: list[Array]) -> Array:
        trials = max(each.shape[1] for each in arrays)
        return np.concatenate([np.broadcast_to(each, (len(each), trials)) for each in arrays])

    starts = None
    if any(part.log_start is not None for part in parts):
        starts = joined([p.log_time if p.log_start is None else p.log_start for p in parts])
    designs = [part.design for part in parts if part.design is not None]
    return parts[0].with_rows(
        joined([part.log_time for part in parts]),
        joined([part.failed for part in parts]),
        joined([part.suspended for part in parts]),
        starts,
        Design.stacked(designs) if designs else None,
    )
