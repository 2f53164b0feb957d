"""One test of units that can fail in several independent ways, and stop at the first."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..model.arrays import Array, spread
from ..model.samples import Design, Samples
from .plans import Plan
from .population import Generator, Population

# The total cumulative hazards at which the table has a row.
_HAZARDS = np.geomspace(1e-18, 700, 1200)
_BIN_GROWTH, _FEWEST_BINS = 1.4, 12
_EVERY = 30  # one in so many of them gives a first, coarse table


@dataclass(frozen=True)
class _FirstOf(Population):
    """Without covariates, one table of the total hazard serves all units."""

    modes: tuple[Population, ...] = ()
    table: Any = None  # log times, and the logarithm of the total cumulative hazard at each

    def cumulative_hazard_at(self, y: Any) -> Array:
        return np.sum([each.of(self.design).cumulative_hazard_at(y) for each in self.modes], 0)

    def _log_lives(self, hazard: Array, mu: Array, sigma: Array, entry: Array | float) -> Array:
        y, log_hazard = self.table
        return np.interp(np.log(hazard + entry), log_hazard, y, right=np.inf)


@dataclass(frozen=True, eq=False)
class SharedTest:
    plan: Plan
    modes: Sequence[Population]  # each at one point, and without a design
    design: Design | None = None  # a row for each unit, where some enter late

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """Log times, and each mode's cumulative hazard at them."""
        at_hazards = np.append(_HAZARDS[::_EVERY], _HAZARDS[-1])[None]
        coarse, hazards = self._at(
            np.concatenate([each.log_lives(at_hazards)[0] for each in self.modes])
        )
        if not coarse.size:
            return coarse, hazards
        fine = np.interp(np.log(_HAZARDS), np.log(hazards.sum(axis=0)), coarse)
        # The total of modes that only some units have levels off, so it cannot place their times.
        ends = [each.log_lives(_HAZARDS[None])[0] for each in self.modes if each.law.is_defective]
        return self._at(np.concatenate([coarse, fine, *ends]))

    def _at(self, times: Array) -> tuple[Array, Array]:
        times = np.unique(times[np.isfinite(times)].round(11))
        hazards = np.array([each.cumulative_hazard_at(times)[0] for each in self.modes])
        kept = (hazards.sum(axis=0) > 1e-19) & (hazards.sum(axis=0) < 1e4)
        return times[kept], hazards[:, kept]

    def simulate(self, trials: int, rng: Generator) -> "ByMode":
        (times, hazards), first = self._table, self.modes[0]
        table = times, np.log(hazards.sum(axis=0))
        units = _FirstOf(
            first.family,
            first.at,
            self.design,
            first.transform,
            modes=tuple(self.modes),
            table=table,
        )
        seen = self.plan._simulate(units, trials, rng)
        # A failure belongs to each mode in proportion to its hazard rate then.
        rates = np.cumsum(np.diff(hazards, axis=1), axis=0)
        shares = rates / np.maximum(rates[-1], 1e-300)
        step = np.clip(np.searchsorted(times, seen.y) - 1, 0, len(times) - 2)
        drawn = step + rng.random((seen.rows, trials))
        place = np.searchsorted((np.arange(len(times) - 1) + shares).T.ravel(), drawn, "right")
        return ByMode(seen, np.clip(place - step * len(shares), 0, len(shares) - 1))


@dataclass(frozen=True, eq=False)
class ByMode:
    """One test's samples, with the mode of each row's failures."""

    seen: Samples
    mode: Array  # (rows, trials)

    def of(self, mode: int) -> Samples:
        """The same units, with the other modes' failures as suspensions."""
        failed = self.seen.failed * (self.mode == mode)
        return replace(self.seen, failed=failed, suspended=self.seen.count - failed)

    def thinned(self, modes: int, bins: "Bins") -> list[Samples]:
        """As `of`, for each of the first modes, with the suspensions merged in these bins."""
        seen, trials = self.seen, self.mode.shape[1]
        time, failed, count = (spread(x, trials) for x in (seen.y, seen.failed, seen.count))
        times, counts, place = bins.merged(time, count)
        trial, row = np.nonzero((failed * (self.mode < modes)).T)
        order = np.argsort(self.mode[row, trial], kind="stable")
        ends = np.cumsum(np.bincount(self.mode[row, trial], minlength=modes))[:-1]
        thinned = []
        for at in zip(np.split(row[order], ends), np.split(trial[order], ends), strict=True):
            left = counts.copy()
            np.subtract.at(left, (place[at], at[1]), failed[at])
            thinned.append(_joined(seen, at[1], time[at], failed[at], times, left))
        return thinned


def _joined(
    like: Samples, trial: Array, time: Array, failed: Array, stops: Array, suspended: Array
) -> Samples:
    """Rows for the failures, which come in order of their trial, and then for the suspensions."""
    row = np.arange(len(trial)) - np.searchsorted(trial, trial)
    rows = row.max(initial=-1) + 1
    times, failures = np.tile(stops[0], (rows, 1)), np.zeros((rows, stops.shape[1]))
    times[row, trial], failures[row, trial] = time, failed
    return like.with_rows(
        np.vstack([times, stops]),
        np.vstack([failures, 0 * suspended]),
        np.vstack([0 * failures, suspended]),
    )


@dataclass(frozen=True)
class Bins:
    """Of a sample's rows, from the latest down. The latest matter most, and stay as they are."""

    starts: tuple[int, ...]

    @classmethod
    def for_rows(cls, rows: int) -> "Bins":
        starts, size = [0], 1.0
        while starts[-1] + size < rows:
            starts.append(starts[-1] + int(size))
            size = min(size * _BIN_GROWTH, max(rows / _FEWEST_BINS, 1))
        return cls(tuple(starts))

    def merged(self, y: Array, count: Array) -> tuple[Array, Array, Array]:
        """Each bin's mean log time and its units; and each row's bin."""
        order = np.argsort(np.where(count > 0, -y, np.inf), axis=0)
        place, trials = np.empty_like(order), y.shape[1]
        by_rank = np.searchsorted(self.starts, np.arange(len(order)), "right") - 1
        np.put_along_axis(place, order, by_rank[:, None], axis=0)
        cell, shape = (place * trials + np.arange(trials)).ravel(), (len(self.starts), trials)
        latest = np.take_along_axis(y, order[:1], axis=0)
        units, gaps = (
            np.bincount(cell, each.ravel(), shape[0] * trials).reshape(shape)
            for each in (count, count * (y - latest))
        )
        return latest + gaps / np.maximum(units, 1e-300), units, place

    def thinned(self, one: Samples) -> Samples:
        """One mode's data, as `ByMode.thinned` would give them."""
        return ByMode(one, np.zeros((one.rows, 1), int)).thinned(1, self)[0]
