"""Simulates units that run until stopping times, at a cost that follows groups and failures."""

from dataclasses import dataclass, replace

import numpy as np

from ..model.arrays import Array
from ..model.samples import Design, Samples, check_units, unit_rows
from .population import Generator, Population

_SMALL_GROUP = 3  # a larger one draws its number of failures, and then only their times
# That costs about so many units' draws for the group, and so many for each failure.
_GROUP_COST, _FAILURE_COST = 8, 4
_MOST_STOPPING_TIMES = 300
_BIN_GROWTH = 1.1
_ENTRY_BINS, _LATE_BIN_GROWTH = 8, 1.3


@dataclass(frozen=True, eq=False)
class Groups:
    """Identical units that share a stopping time."""

    log_limit: Array  # (groups,)
    count: Array
    design: Design | None  # a row for each group

    @classmethod
    def of(cls, log_limit: Array, count: Array, design: Design | None) -> "Groups":
        """With equal rows merged, and also nearly equal ones, if a condition has very many."""
        if design is None:
            distinct, place = np.unique(log_limit, return_inverse=True)
            return cls(*_binned(distinct, np.bincount(place, count, len(distinct))), None)
        keys = np.unique(log_limit, return_inverse=True)[1] * len(count) + design.groups[0]
        _, first, place = np.unique(keys, return_index=True, return_inverse=True)
        groups = cls(log_limit[first], np.bincount(place, count, len(first)), design.take(first))
        return groups._thinned() if len(first) > _MOST_STOPPING_TIMES else groups

    def _thinned(self) -> "Groups":
        """As `_binned`, within each condition that has very many, and each band of entries."""
        assert (design := self.design) is not None
        condition, entry, bins = design.conditions[0], design.y_entry, np.arange(len(self.count))
        for crowded in np.flatnonzero(np.bincount(condition) > _MOST_STOPPING_TIMES):
            members = np.flatnonzero(condition == crowded)
            band = np.zeros(len(members), int)
            if entry is not None:
                rank = np.argsort(np.argsort(entry[members], kind="stable"))
                band = np.where(np.isinf(entry[members]), -1, rank * _ENTRY_BINS // len(members))
            stops, stop = np.unique(self.log_limit[members], return_inverse=True)
            place = _bins(len(stops), _BIN_GROWTH if entry is None else _LATE_BIN_GROWTH)[stop]
            cell = place * (_ENTRY_BINS + 1) + band
            _, first, same = np.unique(cell, return_index=True, return_inverse=True)
            bins[members] = members[first][same]
        first, bins = np.unique(bins, return_inverse=True)
        units, merged = np.bincount(bins, self.count), design.take(first)

        def mean(values: Array) -> Array:
            """Exactly the value where all are equal."""
            gaps = np.where(values == values[first][bins], 0.0, values - values[first][bins])
            return values[first] + np.bincount(bins, self.count * gaps) / units

        if entry is not None:
            merged = replace(merged, y_entry=mean(entry))
        return Groups(mean(self.log_limit), units, merged)

    def take(self, groups: Array) -> "Groups":
        return Groups(
            self.log_limit[groups], self.count[groups], self.design and self.design.take(groups)
        )

    def simulate(self, population: Population, trials: int, rng: Generator) -> list[Samples]:
        large = (self.count > _SMALL_GROUP) & np.isfinite(self.log_limit)
        if self.design is not None and large.any():
            failures = self.count * self._chance(population).mean(axis=1)
            large &= self.count > _GROUP_COST + _FAILURE_COST * failures
        parts = [self.take(large)._by_failures(population, trials, rng)] if large.any() else []
        if not large.all():
            small = self.take(~large)
            units = small.take(unit_rows(small.count))
            of_units = population.of(units.design)
            parts.append(
                censor(
                    of_units, of_units.draw(len(units.count), trials, rng), units.log_limit[:, None]
                )
            )
        return parts

    def _chance(self, population: Population) -> Array:
        """That a unit fails before it is stopped."""
        population = population.of(self.design)
        reach = population.cumulative_hazard_at(self.log_limit[:, None]) - population.entry_hazard
        return -np.expm1(-np.maximum(reach, 0))

    def _by_failures(self, population: Population, trials: int, rng: Generator) -> Samples:
        """Rows for the failures, then one for each group's survivors."""
        population, groups = population.of(self.design), len(self.count)
        chance = np.broadcast_to(self._chance(population), (groups, trials))
        check_units((self.count @ chance).max())
        counts_rng, times_rng = rng.spawn(2)
        # Group by group, as a run of draws from one binomial is several times quicker.
        failures = counts_rng.binomial(self.count.astype(np.int64)[:, None], chance).T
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
        y = np.repeat(self.log_limit[row_group, None], trials, axis=1)
        hazard = -np.log1p(-times_rng.random(len(trial)) * chance[group, trial])
        y[row, trial] = population.log_lives_of(hazard, group, trial)
        failed, suspended = np.zeros((2, *y.shape))
        failed[row, trial], suspended[-groups:] = 1, self.count[:, None] - failures.T
        design = self.design and self.design.take(row_group)
        return population.of(design).samples(_not_before_entry(y, design), failed, suspended)


def _binned(log_limit: Array, count: Array) -> tuple[Array, Array]:
    """Sorted stopping times in bins that hold ever more of them, from the latest down.

    A steep shape makes the latest times matter most, and they stay exact. Each bin stops at its
    units' mean log time.
    """
    if len(count) <= _MOST_STOPPING_TIMES:
        return log_limit, count
    place = _bins(len(count), _BIN_GROWTH)
    units = np.bincount(place, count)
    return np.bincount(place, count * log_limit) / units, units


def _bins(times: int, growth: float) -> Array:
    from_last = np.arange(times)[::-1]
    place = np.floor(np.log1p(from_last * (growth - 1)) / np.log(growth) + 1e-9)
    return np.unique(-place, return_inverse=True)[1]


def _not_before_entry(log_limit: Array, design: Design | None) -> Array:
    """A unit that is stopped before it has entered runs for no time."""
    if design is None or design.y_entry is None:
        return log_limit
    return np.maximum(log_limit, design.y_entry[:, None])


def censor(population: Population, lives: Array, limits: Array) -> Samples:
    """A row for each unit."""
    failed = (lives <= limits).astype(float)
    y = np.minimum(lives, _not_before_entry(limits, population.design))
    return population.samples(y, failed, 1 - failed)


def stacked(parts: list[Samples]) -> Samples:
    """The rows of all the parts."""
    if len(parts) == 1:
        return parts[0]

    def joined(arrays: list[Array]) -> Array:
        trials = max(each.shape[1] for each in arrays)
        return np.concatenate([np.broadcast_to(each, (len(each), trials)) for each in arrays])

    starts = None
    if any(part.y_start is not None for part in parts):
        starts = joined([p.y if p.y_start is None else p.y_start for p in parts])
    designs = [part.design for part in parts if part.design is not None]
    return parts[0].with_rows(
        joined([part.y for part in parts]),
        joined([part.failed for part in parts]),
        joined([part.suspended for part in parts]),
        starts,
        Design.stacked(designs) if designs else None,
    )
