"""The units that a simulated test draws from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.arrays import Array
from ..model.families import Family
from ..model.model import Parameters
from ..model.samples import Design, check_units
from ..model.targets import Estimand, Mean, Quantile, Reliability, Threshold

Generator = np.random.Generator


@dataclass(frozen=True)
class Population:
    """The units that go on test. `at` holds one point for all trials, or one for each."""

    family: Family
    at: Parameters
    design: Design | None = None  # a row per unit
    threshold: Any = 0.0  # a failure-free period before the family's life starts

    def hazard_at(self, log_time: Any) -> Array:
        """The cumulative hazard of identical units."""
        mu, sigma = self.at.by_row(None)
        if np.any(self.threshold):
            log_time = np.log(np.maximum(np.exp(log_time) - self.threshold, 1e-300))
        return self.family.hazard((log_time - mu) / sigma)

    def true_value(self, estimand: Estimand) -> Array:
        """On the estimand's working scale, though its family may be another."""
        target, own = estimand.target, replace(estimand, family=self.family)
        if isinstance(target, Threshold):
            return np.log(self.threshold + np.zeros(self.at.coef.shape[1]))
        value, delayed = own.value(self.at), np.any(self.threshold)
        if isinstance(target, Reliability) and (delayed or own != estimand):
            hazard = self.hazard_at(target._log_time)[0] if delayed else self.family.hazard(-value)
            return -estimand.family.from_hazard(np.where(hazard > 1e-280, hazard, 0))
        if delayed and isinstance(target, Quantile | Mean):
            return np.log(self.threshold + np.exp(value))
        return value

    def log_lives(self, hazard: Array) -> Array:
        """The log times at which units reach these cumulative hazards."""
        mu, sigma = self.at.by_row(self.design)
        if self.design is not None and self.design.log_entry is not None:
            hazard = hazard + self.family.hazard((self.design.log_entry[:, None] - mu) / sigma)
        lives = mu + sigma * self.family.from_hazard(hazard)
        return np.log(self.threshold + np.exp(lives)) if np.any(self.threshold) else lives

    def draw(self, units: int, trials: int, rng: Generator) -> Array:
        check_units(units)
        return self.log_lives(rng.standard_exponential((units, trials)))
