"""The plan in which units are withdrawn at random times, of a given law or of the data's own."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..model.arrays import Array
from ..model.distributions import Distribution
from ..model.errors import DataError
from ..model.families.transform import LOG
from ..model.samples import Samples, unit_rows
from ..model.truths import Truth, as_truth
from .plans import Plan, grouped_rows
from .population import Generator, Population
from .stopping import Groups, censor, stacked


@dataclass(frozen=True)
class RandomCensoring(Plan):
    """A test in which each unit is withdrawn at a time that is independent of its life.

    Parameters
    ----------
    n : int
        The units on test.
    censoring : distribution, optional
        The law of those times, as a study takes its truth. In a fit it may be left out: suspended
        units then keep their times, and a failed unit's is drawn from the Kaplan-Meier estimate of
        that law, beyond its failure.

    Examples
    --------
    >>> import weibinf as wi
    >>> RandomCensoring(20, wi.Weibull(1, 2000)).n
    20
    """

    n: int
    censoring: Truth | None = None
    _seen: Samples | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        self._check_n()
        if self.censoring is None:
            return
        if not (isinstance(self.censoring, Distribution) or hasattr(self.censoring, "cdf")):
            raise DataError("censoring must be a distribution, such as wi.Weibull(1, 2000).")
        object.__setattr__(self, "censoring", as_truth(self.censoring, LOG))
        if self._law.batch_sd:
            raise DataError("Censoring times have no batches. Drop batch_sd= from their law.")

    @property
    def _law(self) -> Distribution:
        assert isinstance(self.censoring, Distribution)
        return self.censoring

    @property
    def _rows(self) -> int:
        if self._seen is None:
            return self.n
        return grouped_rows(self.n, self._seen)

    def _rows_like(self, samples: Samples) -> int:
        return self._rows

    def _redesigned(self, samples: Samples) -> Plan:
        return self if self._seen is None else replace(self, _seen=samples)

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        if self.censoring is not None:
            law = self._law
            withdrawals = Population(
                law._family, law._parameters(), recorded_on=population.transform
            )
            limits = withdrawals.draw(self.n, trials, rng)
        elif population.by_unit:
            limits = self._limits_by_unit(trials, rng)
        else:
            failed, kept = self._seen_units
            of_failed = population.of(self._data.design and self._data.design.take(failed))
            limits = self._drawn_limits(self._data.y[failed], trials, rng)
            lives = of_failed.draw(len(failed), trials, rng)
            return stacked(
                [censor(of_failed, lives, limits), *kept.simulate(population, trials, rng)]
            )
        return censor(population, population.draw(self.n, trials, rng), limits)

    @property
    def _data(self) -> Samples:
        if self._seen is None:
            raise DataError(
                "To simulate RandomCensoring, give the distribution of the censoring times, "
                "as in RandomCensoring(20, wi.Weibull(1, 2000))."
            )
        return self._seen

    @cached_property
    def _seen_units(self) -> tuple[Array, Groups]:
        """The row of each failed unit, and the suspended units, which keep their times."""
        stopped = self._data.take_rows(self._data.suspended[:, 0] > 0)
        kept = Groups.of(stopped.y[:, 0], stopped.suspended[:, 0], stopped.design)
        return unit_rows(self._data.failed[:, 0]), kept

    @cached_property
    def _withdrawal_curve(self) -> tuple[Array, Array]:
        """Log times, and the Kaplan-Meier cumulative hazard of withdrawal up to each."""
        pooled = self._data.merged()
        exposed = np.maximum(pooled.at_risk - pooled.failed, 1)[:-1, 0]
        hazard = -np.cumsum(np.log1p(-pooled.suspended[:-1, 0] / exposed))
        # Nothing is known past the last time, so the test is taken to end there.
        return pooled.y[:, 0], np.concatenate([[0.0], hazard, [np.inf]])

    def _drawn_limits(self, log_failure: Array, trials: int, rng: Generator) -> Array:
        """Censoring times for units that failed at these times, which come as a column."""
        times, hazard = self._withdrawal_curve
        reached = hazard[np.searchsorted(times, log_failure)]
        drawn = reached + rng.standard_exponential((len(reached), trials))
        return times[np.searchsorted(hazard, drawn) - 1]

    def _limits_by_unit(self, trials: int, rng: Generator) -> Array:
        """In the order of the data's rows, where a row's failures come first."""
        data, row = self._data, unit_rows(self._data.count[:, 0])
        failed = np.arange(len(row)) - np.searchsorted(row, row) < data.failed[row, 0]
        limits = np.repeat(data.y[row], trials, axis=1)
        limits[failed] = self._drawn_limits(data.y[row[failed]], trials, rng)
        return limits

    def _withdrawals(self, log_failure: float) -> tuple[Array, Array]:
        """The times at which a unit that failed then may be withdrawn, and their chances."""
        times, hazard = self._withdrawal_curve
        first = np.searchsorted(times, log_failure)
        chances = -np.diff(np.exp(hazard[first] - hazard[first:]))
        return times[first:][chances > 0], chances[chances > 0]

    def _describe(self) -> str:
        source = self.censoring or "as seen in the data"
        return f"randomly censored: {self.n:,} units, censoring times {source}"
