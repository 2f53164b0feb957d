"""Simulates inspected units as multinomial counts over the few things that can be seen of each."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..model.arrays import Array
from ..model.samples import Design, Samples
from .population import Generator, Population

Outcome = tuple[
    float, float
]  # log times: failed in (start, end]; or suspended at start, if end is inf
Chances = dict[Outcome, float]  # that a unit's schedule lets each be seen


def outcomes_on(log_times: Iterable[float], weight: float, chances: Chances) -> None:
    """Adds a schedule that has this probability and ends at the last of these inspections."""
    start = -np.inf
    for end in (*log_times, np.inf):
        chances[start, end] = chances.get((start, end), 0.0) + weight
        start = end


def _after_entry(chances: Chances, entry: float) -> Chances:
    """Of a unit that was whole when it entered, so that no earlier inspection tells anything."""
    later: Chances = defaultdict(float)
    for (start, end), weight in chances.items():
        if end > entry:
            later[max(start, entry), end] += weight
    return later


@dataclass(frozen=True, eq=False)
class Outcomes:
    """A row for each outcome at each distinct row of covariates."""

    start: Array
    end: Array
    design: Design | None
    sources: list[tuple[int, Array, Array]]  # of units alike: their number, rows and chances

    @classmethod
    def of(cls, chances: list[Chances], count: Array, design: Design | None) -> "Outcomes":
        """From each row's chances and number of units."""
        group, first = (np.zeros(len(count), int), None) if design is None else design.groups
        if design is not None and design.y_entry is not None:
            chances = list(map(_after_entry, chances, design.y_entry.tolist()))
        alike: dict[tuple[int, tuple[tuple[Outcome, float], ...]], int] = defaultdict(int)
        for group_number, each, units in zip(group.tolist(), chances, count.tolist(), strict=True):
            alike[group_number, tuple(sorted(each.items()))] += int(units)
        rows = sorted({(place, *outcome) for place, each in alike for outcome, _ in each})
        place = {row: index for index, row in enumerate(rows)}
        sources = [
            (
                units,
                np.array([place[of_group, *seen] for seen, _ in each]),
                np.array([w for _, w in each]),
            )
            for (of_group, each), units in sorted(alike.items())
        ]
        groups, start, end = map(np.array, zip(*rows, strict=True))
        return cls(start, end, design and design.take(first[groups]), sources)  # type: ignore[index]

    def simulate(self, population: Population, trials: int, rng: Generator) -> Samples:
        # Replicates of one point come in runs, and each run's chances are worked out once.
        at = population.at.spread(trials)
        points = np.vstack(at.arrays)
        changes = np.append(True, (points[:, 1:] != points[:, :-1]).any(axis=0))
        run = np.cumsum(changes) - 1
        population = replace(population, at=at.take(np.flatnonzero(changes))).of(self.design)
        before, after = (
            np.where(np.isfinite(t), population.cumulative_hazard_at(t), np.maximum(t, 0))
            for t in (self.start[:, None], self.end[:, None])
        )
        within = np.nan_to_num(np.exp(population.entry_hazard - before) * -np.expm1(before - after))
        count = np.zeros((len(self.start), trials))
        for (units, rows, weight), stream in zip(
            self.sources, rng.spawn(len(self.sources)), strict=True
        ):
            chance = weight * within[rows].T
            chance /= chance.sum(axis=1, keepdims=True)
            count[rows] += stream.multinomial(units, chance[run if run[-1] else 0], trials).T
        fails = np.isfinite(self.end)[:, None]
        y = np.where(fails, self.end[:, None], self.start[:, None])
        return population.samples(y, count * fails, count * ~fails, self.start[:, None])
