"""Parametric bootstrap bounds for a Weibull with a failure-free period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...likelihood.spacings import ThresholdFit, fit_threshold
from ...model.arrays import Array
from ...model.families import WEIBULL
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.notes import Note
from ...model.refusals import AUTO, Refusal, Remedy, refused
from ...model.targets import Estimand, Trait
from ...plans.population import Population
from ..problem import Problem
from ..protocol import Answer, Explanation, require_plain_weibull
from ..simulation import (
    Simulating,
    below_probability,
    order_quantile,
    quantile_error,
    simulated_in_batches,
)

_PAPER = np.linspace(-25, 4, 291)


def _value(fitted: ThresholdFit, estimand: Estimand) -> Array:
    return Population(WEIBULL.after(fitted.threshold), fitted.at).true_value(estimand)


def _width(fitted: ThresholdFit) -> Array:
    return fitted.life(0.0) - fitted.life(-2.0)


def _life_bounds(
    own: ThresholdFit, refits: ThresholdFit, life: Array, lives: Array, below: Array
) -> Array:
    """Studentised by the fitted distribution's width, which is nearly pivotal."""
    pivots = np.sort(((lives - life) / _width(refits))[np.isfinite(refits.threshold)])
    return np.maximum(life - _width(own) * order_quantile(pivots, 1 - below), 0)


def _bounds(own: ThresholdFit, refits: ThresholdFit, estimand: Estimand, below: Array) -> Array:
    if estimand.log_time is not None:  # read off the band of the quantiles
        band = np.array(
            [_life_bounds(own, refits, own.life(w), refits.life(w), below) for w in _PAPER]
        )
        band = np.maximum.accumulate(band, axis=0)
        time = estimand.family.transform.time(estimand.log_time)
        return -np.array([np.interp(time, each, _PAPER, -np.inf, np.inf) for each in band.T])
    value, values = _value(own, estimand), _value(refits, estimand)
    if not estimand.has(Trait.ANY_FAMILY):
        return order_quantile(np.sort(values[np.isfinite(values)]), below)
    return estimand.working(
        _life_bounds(own, refits, estimand.natural(value), estimand.natural(values), below)
    )


@dataclass(frozen=True)
class ThreeParameter(Simulating[Problem]):
    paradigm = "bootstrap"
    spans_shapes = True
    needs = Trait.FIXED

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        require_plain_weibull(problem)
        if not problem.model.free_shape:
            raise refused("it estimates the shape", problem.model.freed)
        if estimand.has(Trait.OF_HAZARD):
            raise refused(f"it has no bound on {estimand.target.label}", AUTO)
        count, below = self.replicates_for(problem, tails, usual=2000), below_probability(tails)
        fitted = problem.remember("threshold", lambda: fit_threshold(problem.samples, zooms=22))

        def with_refits(trial: int) -> tuple[ThresholdFit, ThresholdFit]:
            own = ThresholdFit(fitted.threshold[[trial]], fitted.at.take(slice(trial, trial + 1)))
            return own, problem.remember(
                (trial, count), partial(_refit, problem, own, trial, count)
            )

        bounds = np.full((len(tails), problem.trials), np.nan)
        for trial in np.flatnonzero(np.isfinite(fitted.threshold)).tolist():
            bounds[:, trial] = _bounds(*with_refits(trial), estimand, below)
        if estimand.log_time is not None:
            bounds[bounds == np.array([[-tail.open_end] for tail in tails])] = np.nan

        def explain() -> Explanation:
            if np.isnan(fitted.threshold[0]):
                return Explanation(Refusal("it needs failures at 3 or more different times", AUTO))
            own, refits = with_refits(0)
            usable = max(int(np.count_nonzero(np.isfinite(refits.threshold))), 1)
            figures = own.threshold[0], 1 / own.at.sigma[0, 0]
            instead = Remedy("bound the target 'threshold' instead")
            return Explanation(
                Refusal("the bound would claim certainty about R", instead),
                [Note("three-parameter Weibull: threshold {:.6g}, shape {:.4g}", figures=figures)],
                quantile_error(partial(_bounds, own, refits, estimand), below, usable),
            )

        return Answer(_value(fitted, estimand), bounds, explain)

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return (
            "approximate: real coverage can be far below the level. Fit with threshold=True for "
            "bounds that keep it"
        )

    def trials_at_once(self, problem: Problem, estimand: Estimand) -> int:
        return 4


def _refit(problem: Problem, own: ThresholdFit, trial: int, count: int) -> ThresholdFit:
    population = Population(WEIBULL.after(own.threshold), own.at, recorded_on=WEIBULL.transform)

    def refit(size: int, rng: np.random.Generator) -> ThresholdFit:
        return fit_threshold(problem.plan._simulate(population, size, rng), zooms=4, near=own)

    parts = simulated_in_batches(problem, count, problem.seed.child("threshold", trial), refit)
    return ThresholdFit(
        np.hstack([part.threshold for part in parts]),
        Parameters.joined([part.at for part in parts]),
    )
