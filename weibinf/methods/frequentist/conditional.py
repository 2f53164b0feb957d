"""Lawless's bounds, conditional on the sample's configuration.

Given the shape, the units' total hazard is Gamma(r), so the confidence that a target lies below
a value is one integral over the log shape.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...likelihood.shape_integral import by_failures, quantiles, weighted_grid
from ...model.arrays import Array
from ...model.errors import counted
from ...model.levels import Tail
from ...model.targets import Estimand, Trait
from ..protocol import (
    Answer,
    Method,
    Predictive,
    Problem,
    at_estimates,
    no_estimate,
    remedy,
    require_plain_weibull,
)
from .configuration import Configuration
from .nelson import gamma_bound

_CAN_FALL_SHORT = "and its real coverage can be below the level"


def exactness_caveat(problem: Problem, estimand: Estimand) -> str:
    if not problem.has_pivots:
        return f"not exact under this plan, {_CAN_FALL_SHORT}"
    equivariant = estimand.has(Trait.LINEAR) or estimand.has(Trait.PREDICTED)
    if not equivariant and problem.model.free_shape:
        return f"not exact for the {estimand.target.label}, {_CAN_FALL_SHORT}"
    return ""


def _usable(problem: Problem, estimand: Estimand) -> tuple[Array, str]:
    """The trials that have a bound, and why the first would have none."""
    require_plain_weibull(problem)
    needed, failures = 2 if problem.model.free_shape else 1, problem.failures
    reason = no_estimate(problem, estimand)
    if failures[0] < needed:
        reason = f"it needs {counted(needed, 'failure')}, and the data have {failures[0]:g}. "
        reason += remedy(problem)
    return problem.likelihood.maximum.exists & (failures >= needed), reason


@dataclass(frozen=True)
class Conditional(Method):
    paradigm = "pivotal"
    predicts = True

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        (usable, reason), failures = _usable(problem, estimand), problem.failures
        bounds = np.full((len(tails), len(failures)), np.nan)
        if problem.model.free_shape:
            scores = np.array([tail.signed for tail in tails])
            for trials in by_failures(failures, usable):
                bounds[:, trials] = quantiles(Configuration(problem), trials, estimand, scores)
        else:
            for row, tail in zip(bounds, tails, strict=True):
                row[usable] = gamma_bound(problem, estimand, failures, tail)[usable]
        return Answer(problem.likelihood.estimate(estimand), bounds, reason)

    def predictive(
        self, problem: Problem, estimand: Estimand, tail: Tail, trials: Array
    ) -> Predictive:
        (usable, reason), fine = _usable(problem, estimand), problem.precision.explains
        draws = weighted_grid(Configuration(problem), usable[trials], trials, fine)
        return Predictive(draws, at_estimates(problem, estimand, trials), reason)

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return exactness_caveat(problem, estimand)
