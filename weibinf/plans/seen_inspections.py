"""Inspection plans that the data show only in part, and that are simulated from what they show."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..model.families.transform import Transform
from ..model.samples import Samples, check_units, unit_rows
from .inspections import found_at_inspections, recorded
from .outcomes import Chances, Outcomes, outcomes_on
from .plans import Plan, abridged
from .population import Generator, Population
from .random_censoring import RandomCensoring

_MOST_LOOKS = 500_000  # in all the schedules that are listed to find the outcomes


def is_one_look_each(samples: Samples) -> bool:
    assert samples.y_start is not None
    return bool(np.isinf(samples.y_start[samples.failed > 0]).all())


@dataclass(frozen=True, repr=False)
class SharedInspections(Plan):
    """All units share a schedule, but leave it at times that follow `RandomCensoring`.

    A unit is also inspected as it leaves.
    """

    n: int
    times: tuple[float, ...]
    seen: Samples = field(kw_only=True)

    def _redesigned(self, samples: Samples) -> Plan:
        return replace(self, seen=samples)

    @cached_property
    def _withdrawal(self) -> RandomCensoring:
        seen = self.seen
        return RandomCensoring(self.n, _seen=replace(seen, y_start=None, design=None))

    @cached_property
    def _outcomes(self) -> Outcomes | None:
        """The law by counts; None where there are many outcomes for the units."""
        seen, looks = self.seen, self.seen.transform.y(self.times)
        end, broke = seen.y[:, 0], seen.failed[:, 0] > 0
        if len(looks) * len(np.unique(end[~broke])) * seen.rows > _MOST_LOOKS:
            return None
        chances = [Chances() for _ in range(seen.rows)]
        for row, each in enumerate(chances):
            ends = self._withdrawal._withdrawals(end[row]) if broke[row] else ([end[row]], [1.0])
            for limit, weight in zip(*ends, strict=True):
                outcomes_on([*looks[looks < limit].tolist(), float(limit)], weight, each)
        outcomes = Outcomes.of(chances, seen.count[:, 0], seen.design)
        return outcomes if len(outcomes.start) < 2 * self.n else None

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        if self._outcomes is not None and not population.by_unit:
            return self._outcomes.simulate(population, trials, rng)
        lives = population.draw(self.n, trials, rng)
        limits = self._withdrawal._limits_by_unit(trials, rng)
        return found_at_inspections(lives, self.seen.transform.y(self.times), limits, population)

    @property
    def _rows(self) -> int:
        return self.n if self._outcomes is None else len(self._outcomes.start)

    def _rows_like(self, samples: Samples) -> int:
        return self._rows

    def _describe(self) -> str:
        return (
            f"inspections: {self.n:,} units, inspected at times {abridged(self.times)}, "
            "and withdrawn as seen in the data"
        )

    def __repr__(self) -> str:
        return f"SharedInspections(n={self.n}, times={abridged(self.times)})"


@dataclass(frozen=True, repr=False)
class OwnInspections(Plan):
    """Each unit has its own schedule, of which the data show only a part.

    A failed unit's schedule runs on at the spacing of its interval. A suspended unit borrows
    that of a failed one. Withdrawals follow `RandomCensoring`.
    """

    n: int
    seen: Samples = field(kw_only=True)

    def _redesigned(self, samples: Samples) -> Plan:
        return replace(self, seen=samples)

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
        assert seen.y_start is not None
        end, start, count = seen.y[:, 0], seen.y_start[:, 0], seen.count[:, 0]
        broke, chances = seen.failed[:, 0] > 0, [Chances() for _ in range(seen.rows)]
        if is_one_look_each(seen):
            for each, y in zip(chances, end.tolist(), strict=True):
                outcomes_on([y], 1.0, each)
            return Outcomes.of(chances, count, seen.design) if 2 * seen.rows < self.n else None
        if broke.all() or (start == end)[broke].any() or not seen.transform.is_log:
            return None
        donors, donor = np.unique(np.column_stack([end, start])[broke], axis=0, return_inverse=True)
        shares = np.bincount(donor.ravel(), count[broke]) / count[broke].sum()
        looks = seen.time.max() / -np.diff(seen.transform.time(donors))[:, 0]
        if looks.sum() * len(np.unique(end[~broke])) * seen.rows > _MOST_LOOKS:
            return None
        withdrawal = RandomCensoring(self.n, _seen=replace(seen, y_start=None, design=None))
        for row, each in enumerate(chances):
            if broke[row]:
                limits, weights = withdrawal._withdrawals(end[row])
                schedules = [
                    (end[row], start[row], *pair) for pair in zip(limits, weights, strict=True)
                ]
            else:
                schedules = [
                    (*donor, end[row], share) for donor, share in zip(donors, shares, strict=True)
                ]
            for *schedule, weight in schedules:
                outcomes_on(_periodic_looks(seen.transform, *schedule), weight, each)
        outcomes = Outcomes.of(chances, count, seen.design)
        return outcomes if len(outcomes.start) < 2 * self.n else None

    def _simulate_units(self, population: Population, trials: int, rng: Generator) -> Samples:
        check_units(self.n)
        seen, row = self.seen, unit_rows(self.seen.count[:, 0])
        assert seen.y_start is not None
        end, start = seen.y[row], seen.y_start[row]
        broke = seen.failed[row] > 0
        lives = population.draw(self.n, trials, rng)
        if is_one_look_each(seen):
            return recorded(end, np.full_like(end, -np.inf), 1.0 * (lives <= end), population)
        donor = np.where(
            broke, np.arange(self.n)[:, None], rng.choice(np.flatnonzero(broke), lives.shape)
        )
        to_y, to_time = seen.transform.y, seen.transform.time
        anchor = to_time(end[donor, 0])
        spacing = anchor - to_time(start[donor, 0])
        if np.isinf(spacing).any():  # on untransformed time a first interval has no start
            widths = spacing[np.isfinite(spacing) & (spacing > 0)]
            spacing[np.isinf(spacing)] = np.median(widths) if widths.size else 0.0
        periodic = spacing > 0
        after = anchor + spacing * np.ceil((to_time(lives) - anchor) / spacing)
        seen_at = np.where(periodic, to_y(after), lives)
        before = after - spacing
        before = np.where(
            periodic,
            np.where(before > seen.transform.earliest + 1e-9 * spacing, to_y(before), -np.inf),
            lives,
        )
        if not (np.isfinite(start) & (start < end))[broke].any():
            # Exact or left-censored: watched continuously after a first look.
            first_looks = end[np.isinf(start)]
            look = np.where(np.isinf(start), end, rng.choice(first_looks, lives.shape))
            look = np.where(broke & (look > end), -np.inf, look)
            seen_at, before = np.maximum(lives, look), np.where(lives < look, -np.inf, lives)
        limits = np.full((self.n, 1), np.inf)
        if not broke.all():
            units = seen.with_rows(end, 1.0 * broke, 1.0 - broke)
            limits = RandomCensoring(self.n, _seen=units)._limits_by_unit(trials, rng)
        return recorded(np.minimum(seen_at, limits), before, 1.0 * (lives <= limits), population)

    def _describe(self) -> str:
        if is_one_look_each(self.seen):
            return f"inspections: {self.n:,} units, each inspected once"
        return f"inspections: {self.n:,} units, on schedules like those seen in the data"

    def __repr__(self) -> str:
        return f"OwnInspections(n={self.n})"


def _periodic_looks(
    transform: Transform, log_end: float, y_start: float, log_limit: float
) -> list[float]:
    """The y of inspections at the spacing of this interval, and a last one at the limit."""
    anchor, start, limit = transform.written(np.array([log_end, y_start, log_limit]))
    spacing = anchor - start
    times = anchor + spacing * np.arange(-np.floor(anchor / spacing), (limit - anchor) / spacing)
    times = times[(times > 1e-9 * spacing) & (times < limit * (1 - 1e-9))]
    # Rounded, so that the same time from two schedules is one outcome.
    return [*transform.y([float(f"{each:.12g}") for each in times]).tolist(), log_limit]
