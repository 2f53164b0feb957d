"""One test of units that can fail in several independent ways, and stop at the first."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..model.arrays import Array
from ..model.samples import Design, Samples
from .plans import Plan
from .population import Generator, Population

# Each mode's cumulative hazards at which the table has a row.
_HAZARDS = np.geomspace(1e-18, 700, 1200)


@dataclass(frozen=True)
class _FirstOf(Population):
    """Without covariates, one table of the total hazard serves all units."""

    modes: tuple[Population, ...] = ()
    table: Any = None  # log times, and the logarithm of the total cumulative hazard at each

    def cumulative_hazard_at(self, log_time: Any) -> Array:
        return np.sum(
            [each.of(self.design).cumulative_hazard_at(log_time) for each in self.modes], 0
        )

    def _log_lives(self, hazard: Array, mu: Array, sigma: Array, entry: Array | float) -> Array:
        log_time, log_hazard = self.table
        return np.interp(np.log(hazard + entry), log_hazard, log_time, right=np.inf)


@dataclass(frozen=True, eq=False)
class SharedTest:
    plan: Plan
    modes: Sequence[Population]  # each at one point, and without a design
    design: Design | None = None  # a row for each unit, where some enter late

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """Log times, and each mode's cumulative hazard at them."""
        times = np.concatenate([each.log_lives(_HAZARDS[None])[0] for each in self.modes])
        times = np.unique(times[np.isfinite(times)].round(11))
        hazards = np.array([each.cumulative_hazard_at(times)[0] for each in self.modes])
        kept = (hazards.sum(axis=0) > 1e-19) & (hazards.sum(axis=0) < 1e4)
        return times[kept], hazards[:, kept]

    def simulate(self, trials: int, rng: Generator) -> list[Samples]:
        """For each mode the same units, with the other modes' failures as suspensions."""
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
        shares = rates[:-1] / np.maximum(rates[-1], 1e-300)
        step = np.clip(np.searchsorted(times, seen.log_time) - 1, 0, len(times) - 2)
        cause = (rng.random((seen.rows, trials)) >= shares[:, step]).sum(axis=0)
        by_mode = (seen.failed * (cause == mode) for mode in range(len(self.modes)))
        return [replace(seen, failed=own, suspended=seen.count - own) for own in by_mode]
