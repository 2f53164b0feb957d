"""The units that a simulated test draws from."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.arrays import Array
from ..model.families import Family
from ..model.model import Parameters
from ..model.samples import Design, check_units
from ..model.targets import Estimand

Generator = np.random.Generator


@dataclass(frozen=True)
class Population:
    """The units that go on test. `at` holds one point for all trials, or one for each."""

    family: Family
    at: Parameters
    design: Design | None = None  # a row per unit
    threshold: Any = 0.0  # a failure-free period before the family's life starts

    def cumulative_hazard_at(self, log_time: Any) -> Array:
        """The cumulative hazard of identical units."""
        mu, sigma = self.at.by_row(None)
        if np.any(self.threshold):
            log_time = np.log(np.maximum(np.exp(log_time) - self.threshold, 1e-300))
        return self.family.cumulative_hazard((log_time - mu) / sigma)

    def true_value(self, estimand: Estimand) -> Array:
        """On the estimand's working scale, though its family may be another."""
        mu, sigma = estimand.location_scale(self.at)
        return estimand.target._true_value(estimand.family, self.family, mu, sigma, self.threshold)

    def outcomes(self, estimand: Estimand, trials: int, rng: Generator) -> Array:
        """For a target whose truth is random."""
        mu, sigma = estimand.location_scale(self.at)
        return estimand.target._outcomes(self.family, mu, sigma, trials, rng)

    def log_lives(self, hazard: Array) -> Array:
        """The log times at which units reach these cumulative hazards."""
        mu, sigma = self.at.by_row(self.design)
        if self.design is not None and self.design.log_entry is not None:
            hazard = hazard + self.family.cumulative_hazard(
                (self.design.log_entry[:, None] - mu) / sigma
            )
        lives = mu + sigma * self.family.from_cumulative_hazard(hazard)
        return np.log(self.threshold + np.exp(lives)) if np.any(self.threshold) else lives

    def draw(self, units: int, trials: int, rng: Generator) -> Array:
        check_units(units)
        return self.log_lives(rng.standard_exponential((units, trials)))
