"""The units that a simulated test draws from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.arrays import Array, spread
from ..model.draws import Draws
from ..model.families import Family
from ..model.families.transform import Transform
from ..model.model import Parameters
from ..model.samples import INTERCEPT, Design, Samples, check_units
from ..model.targets import Estimand
from ..model.targets.predictions import Prediction

Generator = np.random.Generator


@dataclass(frozen=True)
class Population:
    """The units that go on test. `at` holds one point for all trials, or one for each."""

    family: Family
    at: Parameters
    design: Design | None = None  # a row per unit
    recorded_on: Transform | None = None  # the analyst's transform, if it is not the family's
    by_unit: bool = False  # whether a simulated sample must have a row for each unit, in order
    batch_sd: float = 0.0  # of the effects, where the design has batches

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
        if estimand.is_shape:
            weights = estimand.sigma_weights(len(sigma))
            sigma *= np.exp(step * weights / (weights @ weights))[:, None]
        elif row[0] and (self.design is None or self.design.names[0] == INTERCEPT):
            coef[0] += step
        else:
            coef[: len(row)] += step * (row / (row @ row))[:, None]
        return replace(self, at=Parameters(coef, sigma))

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

    def cumulative_hazard_at(self, log_time: Any) -> Array:
        mu, sigma = self.at.by_row(self.design)
        log_time = self.family.transform.converted(log_time, self.transform)
        return self.family.cumulative_hazard((log_time - mu) / sigma)

    @property
    def entry_hazard(self) -> Array | float:
        """The cumulative hazard that each row has survived when it enters."""
        if self.design is None or self.design.log_entry is None:
            return 0.0
        return self.cumulative_hazard_at(self.design.log_entry[:, None])

    def true_value(self, estimand: Estimand) -> Array:
        """On the estimand's working scale, though its family may be another."""
        if estimand.versus is not None:
            return estimand.in_family(self.family).value(self.at)
        mu, sigma = estimand.location_scale(self.at)
        return estimand.target._true_value(estimand.family, self.family, mu, sigma)

    def outcomes(self, estimand: Estimand, samples: Samples, rng: Generator) -> Array:
        """What follows each of the samples, for a target that is a prediction."""
        assert isinstance(target := estimand.target, Prediction)
        true = estimand.in_family(self.family)
        return target._outcomes(true, samples, Draws.at(self.at), rng)

    def log_lives(self, hazard: Array) -> Array:
        """The log times at which units have met these cumulative hazards since their entry."""
        return self._log_lives(hazard, *self.at.by_row(self.design), self.entry_hazard)

    def log_lives_of(self, hazard: Array, row: Array, trial: Array) -> Array:
        """As `log_lives`, for units of the given rows and trials."""

        def own(values: Any) -> Any:
            values = np.atleast_2d(values)
            return values[row if len(values) > 1 else 0, trial if values.shape[1] > 1 else 0]

        return self._log_lives(hazard, *map(own, (*self.at.by_row(self.design), self.entry_hazard)))

    def _log_lives(self, hazard: Array, mu: Array, sigma: Array, entry: Array | float) -> Array:
        lives = mu + sigma * self.family.from_cumulative_hazard(
            hazard + entry if np.any(entry) else hazard
        )
        return self.transform.converted(lives, self.family.transform)

    def draw(self, units: int, trials: int, rng: Generator) -> Array:
        check_units(units)
        return self.log_lives(rng.standard_exponential((units, trials)))
