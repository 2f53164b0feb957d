"""Lawless's bounds, conditional on the sample's configuration.

Given the shape, the units' total hazard is Gamma(r), so the confidence that a target lies below
a value is one integral over the log shape.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...likelihood.shape_integral import GammaSlices, by_failures, quantiles
from ...likelihood.weibull import WeibullLikelihood
from ...model.arrays import Array
from ...model.errors import counted
from ...model.levels import Tail
from ...model.targets import Estimand, Trait
from ..protocol import Answer, Method, Problem, no_estimate, remedy, require_plain_weibull
from .nelson import gamma_bound

_CAN_FALL_SHORT = "and its real coverage can be below the level"


class _Configuration:
    def __init__(self, likelihood: WeibullLikelihood) -> None:
        self.likelihood = likelihood
        self.centre = -np.log(likelihood.maximum.at.sigma[0])
        self.unit = np.sqrt(likelihood.covariance[1, 1])

    def log_shape(self, x: Array) -> Array:
        return x

    def log_prior(self, x: Array) -> Array:
        return np.zeros(1)

    def slices(self, sigma: Array, trials: Array) -> GammaSlices:
        return GammaSlices(self.likelihood.take(trials), sigma, 0.0)


def exactness_caveat(problem: Problem, estimand: Estimand) -> str:
    if not problem.has_pivots:
        return f"not exact under this plan, {_CAN_FALL_SHORT}"
    if not estimand.has(Trait.LINEAR) and problem.model.free_shape:
        return f"not exact for the {estimand.target.label}, {_CAN_FALL_SHORT}"
    return ""


@dataclass(frozen=True)
class Conditional(Method):
    paradigm = "pivotal"

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        require_plain_weibull(problem)
        likelihood, failures = problem.likelihood, problem.failures
        assert isinstance(likelihood, WeibullLikelihood)
        needed = 2 if problem.model.free_shape else 1
        usable = likelihood.maximum.exists & (failures >= needed)
        bounds = np.full((len(tails), len(failures)), np.nan)
        if problem.model.free_shape:
            scores = np.array([tail.signed for tail in tails])
            for trials in by_failures(failures, usable):
                bounds[:, trials] = quantiles(_Configuration(likelihood), trials, estimand, scores)
        else:
            for row, tail in zip(bounds, tails, strict=True):
                row[usable] = gamma_bound(problem, estimand, failures, tail)[usable]
        reason = no_estimate(problem, estimand)
        if failures[0] < needed:
            reason = f"it needs {counted(needed, 'failure')}, and the data have {failures[0]:g}. "
            reason += remedy(problem)
        return Answer(likelihood.estimate(estimand), bounds, reason)

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return exactness_caveat(problem, estimand)
