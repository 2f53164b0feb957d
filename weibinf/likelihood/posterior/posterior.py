"""Posterior: a batch of samples under a model's prior."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...model.arrays import Array, Pick
from ...model.model import Model
from ...model.priors import Prior
from ...model.samples import Design, Samples
from ...plans.plans import Plan
from ..likelihood import Likelihood
from .beliefs import SHAPE_SLOPE_SD, Beliefs
from .named_prior import NamedPrior, named_prior


@dataclass(frozen=True, eq=False)
class Posterior:
    samples: Samples
    model: Model
    plan: Plan
    likelihood: Likelihood  # with any batches ignored, which gives it somewhere to start

    @property
    def design(self) -> Design:
        return self.samples.full_design

    @property
    def trials(self) -> int:
        return self.samples.trials

    @property
    def beliefs(self) -> Beliefs:
        return Beliefs(self.model, self.plan)

    @cached_property
    def named(self) -> NamedPrior:
        return named_prior(self.samples, self.beliefs)

    def take(self, trials: Pick) -> Self:
        likelihood = self.likelihood.take(trials)
        samples = self.samples.take(trials) if self.samples.has_batches else likelihood.samples
        return replace(self, samples=samples, likelihood=likelihood)

    def under(self, prior: Prior) -> Self:
        return replace(self, model=replace(self.model, prior=prior))


def rough_shape(posterior: Posterior, likelihood: Likelihood) -> tuple[Array, Array]:
    """About where the log shape lies, and its spread: (strata, the likelihood's trials) each."""
    model, design, failures = posterior.model, posterior.design, likelihood.samples.failures
    if model.shape:
        return 0 * failures[None] + np.log(model.shape), 0 * failures[None]
    best, usual = likelihood.maximum, -np.log(posterior.samples.y_unit) * design.widening[:, None]
    estimate = -np.log(best.at.sigma) - usual
    usable = np.isfinite(best.loglik) & (np.abs(estimate) < 15)
    evidence = np.where(usable, failures / len(estimate), 0)
    stated, is_slope = posterior.beliefs.log_shape, (design.widening == 0)[:, None]
    mean = np.where(is_slope, 0, stated.mean - usual)
    precision = np.where(is_slope, SHAPE_SLOPE_SD**-2, stated.precision)
    total = evidence + precision + 1e-9
    centre = (np.where(usable, estimate, 0) * evidence + mean * precision) / total
    return centre + usual, 1 / np.sqrt(np.maximum(total, 1))
