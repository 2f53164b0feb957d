"""Lawless's bounds, conditional on the sample's configuration.

Given the shape, the units' total hazard is Gamma(r), so the confidence that a target lies below
a value is one integral over the log shape.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...likelihood.shape_integral import by_failures, quantiles, shares_below, weighted_grid
from ...model.arrays import Array
from ...model.errors import counted
from ...model.levels import Tail
from ...model.targets import Estimand, Trait
from ..problem import Problem
from ..protocol import (
    Answer,
    Explanation,
    Predictive,
    Predictor,
    at_estimates,
    from_estimate,
    require_plain_weibull,
    tail_shares,
    too_little,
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


def _usable(problem: Problem) -> Array:
    require_plain_weibull(problem)
    return problem.likelihood.maximum.exists & (problem.failures >= _failures_needed(problem))


def _failures_needed(problem: Problem) -> int:
    return 2 if problem.model.free_shape else 1


def _explain(problem: Problem, estimand: Estimand) -> Explanation:
    needed, failures = _failures_needed(problem), problem.failures[0]
    if failures >= needed:
        return from_estimate(problem, estimand)
    cause = f"it needs {counted(needed, 'failure')}, and the data have {failures:g}"
    return Explanation(too_little(problem, cause))


@dataclass(frozen=True)
class Conditional(Predictor):
    paradigm = "pivotal"
    needs_location_scale = True

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        usable, failures = _usable(problem), problem.failures
        bounds = np.full((len(tails), len(failures)), np.nan)
        if problem.model.free_shape:
            scores = np.array([tail.signed for tail in tails])
            for trials in by_failures(failures, usable):
                bounds[:, trials] = quantiles(Configuration(problem), trials, estimand, scores)
        else:
            for row, tail in zip(bounds, tails, strict=True):
                row[usable] = gamma_bound(problem, estimand, failures, tail)[usable]
        return Answer(
            problem.likelihood.estimate(estimand), bounds, partial(_explain, problem, estimand)
        )

    def p_values(
        self, problem: Problem, estimand: Estimand, tails: Sequence[Tail], value: float
    ) -> Array | None:
        if not problem.model.free_shape:
            return None
        below, score = np.full(problem.trials, np.nan), max(abs(tail.score) for tail in tails)
        for trials in by_failures(problem.failures, _usable(problem)):
            below[trials] = shares_below(Configuration(problem), trials, estimand, value, score)
        return tail_shares(below, tails)

    def predictive(
        self, problem: Problem, estimand: Estimand, tail: Tail, trials: Array
    ) -> Predictive:
        usable, effort = _usable(problem)[trials], problem.precision.integration
        draws = weighted_grid(Configuration(problem), usable, trials, effort.grid, effort.digits)
        fitted = at_estimates(problem, estimand, trials)
        return Predictive(draws, fitted, partial(_explain, problem, estimand))

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return exactness_caveat(problem, estimand)
