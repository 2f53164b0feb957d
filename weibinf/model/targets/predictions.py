"""Targets that are yet to be observed: a new unit's life, and the failures among the survivors."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import CACHE_CELLS, Array, chunks
from ..counts import Count
from ..draws import Draws
from ..errors import counted, positive, whole
from ..families import Family
from ..refusals import Remedy, refused
from ..samples import Design, Samples
from .estimand import Estimand
from .target import Target, Trait


@dataclass(frozen=True, eq=False)
class Law:
    """A prediction's distribution at each draw, on its working scale: (draws, trials)."""

    at_most: Callable[[Array], Array]  # from a value for each trial
    typical: Array  # what the estimate is of: a life's median, or a count's mean
    variance: Array | None = None  # only a count has it


class Prediction(Target):
    _traits = Trait.PREDICTED | Trait.RISES_WITH_LIFE | Trait.ANY_FAMILY

    def _law(self, estimand: Estimand, samples: Samples, draws: Draws) -> Law:
        raise NotImplementedError

    def _outcomes(
        self,
        estimand: Estimand,
        samples: Samples,
        truth: Draws,
        rng: np.random.Generator,
    ) -> Array:
        """What follows each trial, under its true point of the estimand's family."""
        raise NotImplementedError

    def _without_model(self, estimand: Estimand, samples: Samples, alpha: float) -> Array:
        """A lower and an upper bound for each trial, that hold in any family."""
        raise NotImplementedError

    def _remark(self, estimand: Estimand, samples: Samples) -> str:
        """What is predicted, for the first trial's note."""
        raise NotImplementedError


def _own_row(estimand: Estimand) -> Design:
    parts = np.array([estimand.row]), np.array([estimand.offset]), np.array([estimand.stratum])
    return Design(
        *parts, sigma_matrix=np.array([estimand.sigma_row]) if estimand.sigma_row else None
    )


@dataclass(frozen=True)
class NextLife(Prediction):
    """The first failure among so many new units."""

    units: int = 1
    _traits = Prediction._traits | Trait.IN_Y

    @property
    def label(self) -> str:
        return "next" if self.units == 1 else f"next({self.units})"

    def _law(self, estimand: Estimand, samples: Samples, draws: Draws) -> Law:
        (mu,), (sigma,) = draws.location_scale(_own_row(estimand))
        law, transform = estimand.family.given(draws.further), estimand.family.transform

        def at_most(value: Array) -> Array:
            hazard = law.cumulative_hazard((law.transform.converted(value, transform) - mu) / sigma)
            # A unit that cannot fail has an infinite life.
            return np.where(value == np.inf, 1.0, -np.expm1(-self.units * hazard))

        median = mu + sigma * law.from_cumulative_hazard(np.log(2) / self.units)
        return Law(at_most, transform.converted(median, law.transform))

    def _outcomes(
        self,
        estimand: Estimand,
        samples: Samples,
        truth: Draws,
        rng: np.random.Generator,
    ) -> Array:
        mu, sigma = (each[0, 0] for each in truth.location_scale(_own_row(estimand)))
        hazard = rng.standard_exponential(samples.trials) / self.units
        law = estimand.family.given(None if truth.further is None else truth.further[0])
        return samples.transform.converted(
            mu + sigma * law.from_cumulative_hazard(hazard), law.transform
        )

    def _without_model(self, estimand: Estimand, samples: Samples, alpha: float) -> Array:
        """Of n old units and m new ones, a new one fails first with the chance m / (n + m)."""
        bounds = np.outer([-np.inf, np.inf], np.ones(samples.trials))
        if (design := samples.design) is not None:
            from_start = True if design.y_entry is None else np.isinf(design.y_entry)
            samples = samples.take_rows(estimand.is_at(design) & from_start)
            if not samples.rows:
                return bounds
        start = samples.y if samples.y_start is None else samples.y_start
        first = np.where(samples.failed > 0, start, np.inf).min(axis=0)
        time, count = np.broadcast_arrays(samples.y, samples.count)
        order = np.argsort(-time, axis=0)
        time, count = (np.take_along_axis(each, order, axis=0) for each in (time, count))
        enough = self.units <= alpha * (np.cumsum(count, axis=0) + self.units) * (1 + 1e-9)
        bounds[0] = np.minimum(np.where(enough, time, -np.inf).max(axis=0), first)
        return bounds

    def _remark(self, estimand: Estimand, samples: Samples) -> str:
        what = f"the first failure among {self.units:,} new units"
        return f"a prediction of {'the life of a new unit' if self.units == 1 else what}"


def next_life(match: re.Match[str]) -> NextLife:
    return NextLife(whole(f"In the target {match[0]!r} the number of units", float(match[1] or 1)))


@dataclass(frozen=True)
class FutureFailures(Prediction):
    """How many suspended units fail within a further time. The working value is its negative."""

    horizon: float
    _falls = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "horizon", positive("The time in failures(time)", self.horizon))

    @property
    def label(self) -> str:
        return f"failures({self.horizon:.12g})"

    def _row(self, names: Sequence[str], row: Array | None) -> Array:
        """An empty row stands for the units at all conditions."""
        return np.empty(0) if row is None else row

    def _natural(self, family: Family, value: Array) -> Array:
        return np.maximum(0.0 - value, 0.0)

    def _working(self, family: Family, natural: Array) -> Array:
        return 0.0 - natural

    def _survivors(self, estimand: Estimand, samples: Samples) -> Samples:
        design, rows = samples.design, np.ones(samples.rows, dtype=bool)
        if design is not None and estimand.row:
            rows &= estimand.is_at(design)
            if not rows.any():
                raise refused(
                    "no unit of the data is at this condition",
                    Remedy("leave newdata out to count all survivors"),
                    Remedy("ask for F(time) to learn of new units"),
                )
        if not samples.whole_counts:
            raise refused("a count of failures needs weights that are whole numbers of units")
        return samples.take_rows(rows & samples.suspended.any(axis=1))

    def _groups(
        self, estimand: Estimand, samples: Samples, draws: Draws
    ) -> Iterator[tuple[Array, Array]]:
        """The survivors of each age, and their chance of failing: (ages, draws, trials)."""
        survivors = self._survivors(estimand, samples)
        cells = len(draws.weight) * samples.trials
        for rows in chunks(survivors.rows, CACHE_CELLS // cells):
            some = survivors.take_rows(rows)
            mu, sigma = draws.location_scale(some.design or Design.intercept(1))
            age, family = some.time[:, None], estimand.family.given(draws.further)
            now, then = (
                family.cumulative_hazard((family.transform.y(each) - mu) / sigma)
                for each in (age, age + self.horizon)
            )
            # So far into the tail the hazard is capped, and a unit fails at once.
            chance = np.where(now > 1e100, 1.0, -np.expm1(np.minimum(now - then, 0.0)))
            yield some.suspended[:, None], chance

    def _law(self, estimand: Estimand, samples: Samples, draws: Draws) -> Law:
        count = Count(self._groups(estimand, samples, draws), draws.weight.shape)
        return Law(lambda value: count.at_least(-value), -count.mean, count.variance)

    def _outcomes(
        self,
        estimand: Estimand,
        samples: Samples,
        truth: Draws,
        rng: np.random.Generator,
    ) -> Array:
        failures = np.zeros(samples.trials)
        for units, chance in self._groups(estimand, samples, truth):
            size = len(units), 1, samples.trials
            failures += rng.binomial(units.astype(np.int64), chance, size).sum(axis=(0, 1))
        return -failures

    def _without_model(self, estimand: Estimand, samples: Samples, alpha: float) -> Array:
        running = self._survivors(estimand, samples).suspended.sum(axis=0)
        return np.outer([-1.0, 0.0], np.broadcast_to(running, samples.trials))

    def _remark(self, estimand: Estimand, samples: Samples) -> str:
        running = self._survivors(estimand, samples).suspended[:, 0].sum()
        return (
            f"a prediction for {counted(running, 'suspended unit')}, taken as still running "
            "and each at its own age"
        )
