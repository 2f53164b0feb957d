"""The units that a simulated test draws from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..model.arrays import Array, pick, spread
from ..model.draws import Draws
from ..model.families import FAMILIES, Family
from ..model.families.transform import Transform
from ..model.model import Parameters
from ..model.refusals import refused
from ..model.samples import INTERCEPT, Design, Samples, check_units
from ..model.targets import Estimand, Trait
from ..model.targets.further import Share, Threshold
from ..model.targets.predictions import Prediction

Generator = np.random.Generator
_RARE = 1e-6


@dataclass(frozen=True)
class Population:
    """The units that go on test. `at` holds one point for all trials, or one for each."""

    family: Family
    at: Parameters
    design: Design | None = None  # a row per unit
    recorded_on: Transform | None = None  # the analyst's transform, if it is not the family's
    by_unit: bool = False  # whether a simulated sample must have a row for each unit, in order
    batch_sd: float = 0.0  # of the effects, where the design has batches
    # Of ln sigma in the columns of mu, where the analyst takes the shape to be one for all.
    sigma_slopes: Array | None = None

    @cached_property
    def law(self) -> Family:
        """Of the lives, with any further parameter at its value."""
        return self.family.given(self.at.further)

    def by_row(self) -> tuple[Array, Array]:
        mu, sigma = self.at.by_row(self.design)
        if self.design is None:
            return mu, sigma
        return mu, sigma * self._sigma_factor(self.design.matrix)

    def _sigma_factor(self, rows: Array) -> Array | float:
        if self.sigma_slopes is None:
            return 1.0
        return np.exp(rows[:, : len(self.sigma_slopes)] @ self.sigma_slopes)[:, None]

    @property
    def transform(self) -> Transform:
        """That of every y which goes in or comes out."""
        return self.recorded_on or self.family.transform

    def samples(
        self, y: Array, failed: Array, suspended: Array, start: Array | None = None
    ) -> Samples:
        """With a row for each of its design's."""
        return Samples(y, failed, suspended, start, self.design, transform=self.transform)

    def of(self, design: Design | None) -> "Population":
        """The same lives, for other rows of covariates."""
        return replace(self, design=design)

    def moved(self, estimand: Estimand, step: float) -> "Population":
        """With the target changed: through the scale of all lives, where that changes it."""
        coef, sigma = self.at.coef.copy(), self.at.sigma.copy()
        row = np.array(estimand.row[: len(coef)])
        if estimand.has(Trait.FURTHER) or estimand.target == Threshold():
            return self._with_further_moved(estimand, step)
        if estimand.is_shape:
            weights = estimand.sigma_weights(len(sigma))
            sigma *= np.exp(step * weights / (weights @ weights))[:, None]
        elif row[0] and (self.design is None or self.design.names[0] == INTERCEPT):
            coef[0] += step
        else:
            coef[: len(row)] += step * (row / (row @ row))[:, None]
        return replace(self, at=replace(self.at, coef=coef, sigma=sigma))

    def _with_further_moved(self, estimand: Estimand, step: float) -> "Population":
        family = self.family
        if estimand.target != Share():
            return replace(self, family=family.after(max(family.transform.threshold + step, 0.0)))
        if family.name not in FAMILIES:
            return self
        whole = FAMILIES[family.name].after(family.transform.threshold)
        return replace(self, family=whole.among(min(family.log_share + step, 0.0)))

    @property
    def has_batches(self) -> bool:
        return self.design is not None and self.design.effects > 0

    def with_effects(self, trials: int, rng: Generator) -> "Population":
        """With batches of its own for each trial, if it has any."""
        if self.design is None or not self.design.effects:
            return self
        coef = spread(self.at.coef, trials)
        coef[-self.design.effects :] = rng.normal(0, self.batch_sd, (self.design.effects, trials))
        return replace(self, at=Parameters(coef, spread(self.at.sigma, trials)))

    def cumulative_hazard_at(self, y: Any) -> Array:
        mu, sigma = self.by_row()
        y = self.law.transform.converted(y, self.transform)
        return self.law.cumulative_hazard((y - mu) / sigma)

    @property
    def entry_hazard(self) -> Array | float:
        """The cumulative hazard that each row has survived when it enters."""
        if self.design is None or self.design.y_entry is None:
            return 0.0
        return self.cumulative_hazard_at(self.design.y_entry[:, None])

    def true_value(self, estimand: Estimand) -> Array:
        """On the estimand's working scale, though its family may be another."""
        if estimand.versus is not None:
            return estimand.in_family(self.family).value(self.at)
        mu, sigma = estimand.location_scale(self.at)
        if self.sigma_slopes is not None:
            if estimand.has(Trait.CONTRAST) and estimand.target._edges[0] == 0:
                raise refused("under a shape that varies, a ratio needs the shape= of that truth")
            sigma = sigma * np.ravel(self._sigma_factor(np.array([estimand.row])))
        return estimand.target._true_value(estimand.family.plain, self.law, mu, sigma)

    def outcomes(self, estimand: Estimand, samples: Samples, rng: Generator) -> Array:
        """What follows each of the samples, for a target that is a prediction."""
        assert isinstance(target := estimand.target, Prediction)
        true = estimand.in_family(self.family)
        at = self.at
        if self.sigma_slopes is not None:
            if not estimand.row:
                raise refused("under a shape that varies, this count needs that truth's shape=")
            at = replace(at, sigma=at.sigma * self._sigma_factor(np.array([estimand.row])))
        return target._outcomes(true, samples, Draws.at(at), rng)

    def log_lives(self, hazard: Array) -> Array:
        """The log times at which units have met these cumulative hazards since their entry."""
        return self._log_lives(hazard, *self.by_row(), self.entry_hazard)

    def log_lives_of(self, hazard: Array, row: Array, trial: Array) -> Array:
        """As `log_lives`, for units of the given rows and trials."""

        def of_units(values: Any) -> Any:
            values = np.atleast_2d(values)
            return values[row if len(values) > 1 else 0, trial if values.shape[1] > 1 else 0]

        parts = map(of_units, (*self.by_row(), self.entry_hazard))
        if self.at.further is None:
            return self._log_lives(hazard, *parts)
        by_unit = replace(self, at=replace(self.at, further=pick(self.at.further, trial)))
        return by_unit._log_lives(hazard, *parts)

    def _log_lives(self, hazard: Array, mu: Array, sigma: Array, entry: Array | float) -> Array:
        lives = mu + sigma * self.law.from_cumulative_hazard(
            hazard + entry if np.any(entry) else hazard
        )
        return self.transform.converted(lives, self.law.transform)

    def ended(self, samples: Samples) -> Samples:
        """A test that waits for units which cannot fail ends once all the others surely have."""
        if not self.law.is_defective or not (endless := np.isposinf(samples.y)).any():
            return samples
        mu, sigma = self.by_row()
        whole = FAMILIES[self.law.name]
        last = self.transform.converted(
            (mu + sigma * whole.quantile(1 - _RARE)).max(axis=0), self.law.transform
        )
        last = np.maximum(last, np.where(endless, -np.inf, samples.y).max(axis=0))
        failed = samples.failed * ~endless
        y, start = np.where(endless, last, samples.y), samples.y_start
        start = None if start is None else np.where(endless, last, start)
        return samples.with_rows(y, failed, samples.count - failed, start, samples.design)

    def draw(self, units: int, trials: int, rng: Generator) -> Array:
        check_units(units)
        return self.log_lives(rng.standard_exponential((units, trials)))
