"""Chi-square bounds for a Weibull of known shape, with any number of failures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from ...likelihood.shape_integral import weighted_grid
from ...likelihood.weibull import WeibullLikelihood
from ...model.arrays import Array
from ...model.draws import Draws
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.notes import Note
from ...model.targets import Estimand, Trait
from ..problem import Problem
from ..protocol import Answer, Explanation, Predictive, Predictor, assumed_sigma
from .configuration import Configuration

MEDIAN_NOTE = Note("no failures: the estimate is Nelson's 50% bound, not an MLE")


def _at_hazard(problem: Problem, hazard: Array | float) -> Parameters:
    """The scale for which the units' cumulative hazards add up to `hazard`."""
    likelihood, sigma = problem.likelihood, problem.model.sigma
    assert isinstance(likelihood, WeibullLikelihood) and sigma is not None
    exposure = problem.remember("exposure", lambda: likelihood.exposure(np.array([1 / sigma])))
    return Parameters.of(problem.samples.last_y + sigma * np.log(exposure / hazard), sigma)


def value_at_hazard(problem: Problem, estimand: Estimand, hazard: Array | float) -> Array:
    return estimand.value(_at_hazard(problem, hazard))


def gamma_bound(problem: Problem, estimand: Estimand, events: Array, tail: Tail) -> Array:
    """The bound that follows if the total hazard is Gamma(events): chi-square on 2 * events."""
    distinct, place = np.unique(events, return_inverse=True)
    inverse = special.gammainccinv if tail.lower else special.gammaincinv
    hazard = np.where(distinct > 0, inverse(distinct, tail.alpha), 0.0)
    return value_at_hazard(problem, estimand, hazard[place])


def _centre(problem: Problem) -> Parameters:
    return _at_hazard(problem, np.where(problem.failures > 0, problem.failures, np.log(2)))


def estimate_or_median(problem: Problem, estimand: Estimand) -> Array:
    return estimand.value(_centre(problem))


def from_median(problem: Problem) -> Explanation:
    return Explanation(notes=[] if problem.failures[0] else [MEDIAN_NOTE])


@dataclass(frozen=True)
class Nelson(Predictor):
    paradigm = "likelihood"
    needs_location_scale = True
    needs = Trait.SMOOTH
    predicts_by_side = predicts_without_estimate = True

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        assumed_sigma(problem)
        bounds = [gamma_bound(problem, estimand, problem.failures + t.lower, t) for t in tails]
        estimate = estimate_or_median(problem, estimand)
        return Answer(estimate, np.stack(bounds), partial(from_median, problem))

    def predictive(
        self, problem: Problem, estimand: Estimand, tail: Tail, trials: Array
    ) -> Predictive:
        assumed_sigma(problem)
        surface = Configuration(problem, float(tail.lower))
        usable = problem.failures[trials] + tail.lower > 0
        effort = problem.precision.integration
        draws = weighted_grid(surface, usable, trials, effort.grid, effort.digits)
        centre = Draws.at(_centre(problem).take(trials))
        return Predictive(draws, centre, partial(from_median, problem))
