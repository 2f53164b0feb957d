"""A plan of its own for each condition: each group, or each stress."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..model.errors import DataError
from ..model.model import Parameters
from ..model.samples import Design, Samples
from .plans import Plan
from .population import Generator, Population
from .stopping import stacked

_MOST_SHOWN = 4


@dataclass(frozen=True, repr=False)
class ByCondition(Plan):
    """`plans` follow the order in which the conditions first appear among the units."""

    plans: tuple[Plan, ...]
    n: int = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", sum(plan.n for plan in self.plans))

    @property
    def _invariant(self) -> bool:
        return all(plan._invariant for plan in self.plans)

    @property
    def _invariant_by_condition(self) -> bool:
        return self._invariant

    @property
    def _rows(self) -> int:
        return sum(plan._rows + (not plan._invariant) for plan in self.plans)

    def _rows_like(self, samples: Samples) -> int:
        late = samples.full_design.y_entry is not None
        return self.n if late else max(self._rows, int(samples.exact.sum(axis=0).max()))

    def _simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        design = population.design
        if design is None or design.condition_sizes != [plan.n for plan in self.plans]:
            raise DataError(
                f"The plan {self} has a part for each condition, so it needs the formula and the "
                "design that it was made for. Give them, with the conditions in the same order."
            )
        condition, first = design.conditions
        streams = zip(self.plans, rng.spawn(len(self.plans)), strict=True)
        if population.by_unit or design.y_entry is not None:
            parts = [
                plan._simulate(population.of(design.take(condition == k)), trials, each)
                for k, (plan, each) in enumerate(streams)
            ]
            order = np.argsort(np.argsort(condition, kind="stable"))
            return stacked(parts).take_rows(order) if population.by_unit else stacked(parts)
        mu, sigma = np.broadcast_arrays(*population.of(design.take(first)).by_row())
        parts = []
        for k, (plan, each) in enumerate(streams):
            at = Parameters.of(mu[k], sigma[k], population.at.further)
            alike = replace(population, at=at, design=None)
            parts.append(plan._simulate(alike, trials, each))
        rows = np.repeat(first, [part.rows for part in parts])
        return replace(stacked(parts), design=design.take(rows))

    def _describe(self) -> str:
        kinds = Counter(plan._describe() for plan in self.plans)
        shown = [f"{count} x " * (count > 1) + f"[{text}]" for text, count in kinds.items()]
        more = len(shown) - _MOST_SHOWN
        listed = ", ".join(shown[:_MOST_SHOWN]) + f", and {more} more" * (more > 0)
        return f"a plan for each of {len(self.plans):,} conditions: {listed}"

    def __repr__(self) -> str:
        more = len(self.plans) > 2 * _MOST_SHOWN
        return f"ByCondition({', '.join(map(repr, self.plans[: 2 * _MOST_SHOWN]))}{', ...' * more})"


def parts_of(samples: Samples, design: Design) -> Iterator[Samples]:
    """Each condition's rows, as a sample of identical units that keeps any late entry."""
    condition = design.conditions[0]
    order = np.argsort(condition, kind="stable")
    for rows in np.split(order, np.cumsum(np.bincount(condition))[:-1]):
        part = samples.take_rows(rows)
        yield part if design.y_entry is not None else replace(part, design=None)
