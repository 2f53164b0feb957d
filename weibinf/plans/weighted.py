"""A test whose units have weights that are not whole numbers.

A row's `whole_units` share its weight. The test is run again on those units, and they get new
weights of the same mean and spread.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ..model.arrays import Array
from ..model.samples import Samples
from .plans import Plan
from .population import Generator, Population


@dataclass(frozen=True)
class Weighted(Plan):
    plan: Plan  # of the units
    mean: float
    variance: float
    units: Samples = field(repr=False)
    n: int = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", self.plan.n)

    @classmethod
    def of(cls, plan: Plan, units: Samples, by_row: Samples) -> Self:
        """Weights under 1 on average say that the units count for less, so new ones are not."""
        weights, counts = (each.count[each.count > 0] for each in (by_row, by_row.whole_units))
        mean = np.average(weights / counts, weights=counts)
        variance = np.average((weights / counts - mean) ** 2, weights=counts)
        return cls(plan, float(max(mean, 1)), float(variance / min(mean, 1) ** 2), units)

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        of_units = population if population.by_unit else population.of(self.units.unit_design)
        samples = self.plan._simulate(of_units, trials, rng)

        def weighted(count: Array) -> Array:
            if self.variance < 1e-12:
                return count * self.mean
            size = len(count), trials
            return rng.gamma(count * self.mean**2 / self.variance, self.variance / self.mean, size)

        return replace(
            samples, failed=weighted(samples.failed), suspended=weighted(samples.suspended)
        )

    def _redesigned(self, samples: Samples) -> Plan:
        units = replace(self.units, design=samples.design)
        return replace(self, plan=self.plan._redesigned(units), units=units)

    @property
    def _rows(self) -> int:
        return self.plan._rows

    def _rows_like(self, samples: Samples) -> int:
        return self.plan._rows_like(self.units)

    def _describe(self) -> str:
        return f"{self.plan._describe()}, with weights"
