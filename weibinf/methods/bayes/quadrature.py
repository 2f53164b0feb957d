"""bayes-quad: the two-parameter posterior by numerical integration, on batches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...likelihood.shape_integral import GammaSlices, Slices, by_failures, quantiles, weighted_grid
from ...likelihood.weibull import WeibullLikelihood
from ...model.arrays import Array
from ...model.errors import NotEstimable
from ...model.levels import Tail
from ...model.targets import Estimand
from ..protocol import Answer, Method, Predictive, Problem
from .beliefs import Beliefs, prior_caveat, proper_trials, rough_shape
from .grid_slices import GridSlices

_UNSETTLED = "the integral did not converge on these data. Use 'bayes'"


class Posterior:
    """With a range of shapes the axis is the range's normal score, on which the prior is smooth."""

    def __init__(self, problem: Problem, beliefs: Beliefs) -> None:
        self.likelihood, self.beliefs, self.range = (
            problem.likelihood,
            beliefs,
            problem.model.shape_range,
        )
        self.centre, self.unit = (each[0] for each in rough_shape(problem, beliefs))
        if self.range:
            self.centre, self.unit = 0 * self.centre, 1 + 0 * self.unit

    def log_shape(self, x: Array) -> Array:
        if not self.range:
            return x
        low, high = np.log(self.range)
        return low + (high - low) * special.ndtr(x)

    def log_prior(self, x: Array) -> Array:
        mean, precision = (0.0, 1.0) if self.range else self.beliefs.log_shape
        return -precision * (x - mean) ** 2 / 2

    def slices(self, sigma: Array, trials: Array) -> Slices:
        likelihood = self.likelihood.take(trials)
        if isinstance(likelihood, WeibullLikelihood) and self.beliefs.life_name:
            return GammaSlices(likelihood, sigma, self.beliefs.hazard_power)
        return GridSlices(likelihood, sigma, self.beliefs)


def quadrature_obstacle(problem: Problem) -> str:
    design = problem.samples.design
    if design and ((design.matrix != 1).any() or design.offset.any() or design.strata > 1):
        return "it cannot integrate over covariates"
    if Beliefs(problem.model, problem.plan).needs_pymc:
        return "it cannot evaluate a PyMC distribution"
    if not problem.plain_weibull and problem.samples.rows > 5000:
        return "it would be very slow on so many rows"
    return ""


def _checked_beliefs(problem: Problem) -> Beliefs:
    if obstacle := quadrature_obstacle(problem):
        raise NotEstimable(f"{obstacle}. Use 'bayes'")
    return Beliefs(problem.model, problem.plan)


@dataclass(frozen=True)
class BayesQuad(Method):
    paradigm = "Bayesian"
    spans_shapes = uses_prior = predicts = True

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        beliefs = _checked_beliefs(problem)
        proper, reason = proper_trials(problem, beliefs)
        scores = np.array([tail.signed for tail in tails] + [0.0] * problem.precision.explains)
        found = np.full((len(tails) + 1, len(proper)), np.nan)
        for trials in by_failures(problem.failures, proper):
            posterior = Posterior(problem, beliefs)
            found[: len(scores), trials] = quantiles(posterior, trials, estimand, scores)
        notes = [f"prior: {beliefs.describe()}"]
        return Answer(found[-1], found[:-1], reason or _UNSETTLED, notes)

    def predictive(
        self, problem: Problem, estimand: Estimand, tail: Tail, trials: Array
    ) -> Predictive:
        beliefs, fine = _checked_beliefs(problem), problem.precision.explains
        proper, reason = problem.remember("proper", lambda: proper_trials(problem, beliefs))
        draws = weighted_grid(Posterior(problem, beliefs), proper[trials], trials, fine)
        return Predictive(draws, None, reason or _UNSETTLED, [f"prior: {beliefs.describe()}"])

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return prior_caveat(problem, estimand)
