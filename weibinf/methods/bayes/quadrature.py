"""bayes-quad: a posterior integrated on batches, on a grid or else by weighted draws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...likelihood.shape_integral import GammaSlices, Slices, by_failures, quantiles, weighted_grid
from ...likelihood.weibull import WeibullLikelihood
from ...model.arrays import Array, chunks
from ...model.levels import Tail
from ...model.targets import Estimand
from ..protocol import Answer, Predictive, Problem
from ..simulation import below_probability
from .bayesian import Bayesian, prior_notes
from .beliefs import Beliefs
from .grid_slices import GridSlices
from .importance import (
    SHIFTS,
    TRIALS_AT_ONCE,
    UNEVEN,
    quantile_errors,
    weighted_draws,
    weighted_quantiles,
)
from .laplace import rough_shape
from .named_prior import EARLY_POWER, named_prior
from .propriety import proper_trials

_UNSETTLED = "the integral did not converge on these data. Use 'bayes'"
_TOO_RARE = "too few of its draws lie beyond this level. Lower the level"


class Posterior:
    """With a range of shapes the axis is the range's normal score, on which the prior is smooth."""

    def __init__(self, problem: Problem) -> None:
        self.likelihood, self.range = problem.likelihood, problem.model.shape_range
        self.beliefs, self.named = Beliefs(problem.model, problem.plan), named_prior(problem)
        self.centre, self.unit = (each[0] for each in rough_shape(problem))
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
        likelihood, named = self.likelihood.take(trials), self.named.take(trials)
        if isinstance(likelihood, WeibullLikelihood) and self.beliefs.life_name:
            return GammaSlices(likelihood, sigma, named.power, named.whole_shape_power)
        return GridSlices(likelihood, sigma, self.beliefs, named)


def fits_a_grid(problem: Problem) -> bool:
    """Whether the posterior has two parameters, a prior in closed form, and not too many rows."""
    design = problem.samples.design
    if design and ((design.matrix != 1).any() or design.offset.any() or design.strata > 1):
        return False
    few_rows = problem.plain_weibull or problem.samples.rows <= 5000
    return few_rows and not Beliefs(problem.model, problem.plan).needs_pymc


def _takes_grid(problem: Problem) -> bool:
    """In a study only the Weibull's grid, which sums over the rows once, is the faster way. Nor is
    a grid fast where all failures are left-censored, as it must then reach shapes near 0."""
    if not problem.precision.explains:
        return problem.plain_weibull and fits_a_grid(problem)
    return fits_a_grid(problem) and named_prior(problem).shape_power.max() < EARLY_POWER


@dataclass(frozen=True)
class BayesQuad(Bayesian):
    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        problem = self.posed(problem)
        proper, reason = proper_trials(problem)
        answer = (_on_grid if _takes_grid(problem) else _from_draws)(problem, estimand, tails)
        unreached = answer.reason == _TOO_RARE and np.isnan(answer.bounds).any()
        if unreached and problem.precision.explains and fits_a_grid(problem):
            answer = _on_grid(problem, estimand, tails)
        answer.reason = reason or answer.reason
        answer.notes = prior_notes(problem) if problem.precision.explains and proper[0] else []
        return answer

    def predictive(
        self, problem: Problem, estimand: Estimand, tail: Tail, trials: Array
    ) -> Predictive:
        problem, fine = self.posed(problem), problem.precision.explains
        proper, reason = proper_trials(problem)
        notes = prior_notes(problem) if fine and proper[0] else []
        if _takes_grid(problem):
            draws = weighted_grid(Posterior(problem), proper[trials], trials, fine)
            return Predictive(draws, None, reason or _UNSETTLED, notes)
        found = weighted_draws(problem, slice(trials[0], trials[-1] + 1))
        return Predictive(found.draws, None, reason or UNEVEN, notes, int(found.effective[0]))

    def trials_at_once(self, problem: Problem, estimand: Estimand) -> int | None:
        return 2 * TRIALS_AT_ONCE if problem.samples.has_batches else None


def _on_grid(problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
    scores = np.array([tail.signed for tail in tails] + [0.0] * problem.precision.explains)
    found = np.full((len(tails) + 1, problem.trials), np.nan)
    for trials in by_failures(problem.failures, proper_trials(problem)[0]):
        found[: len(scores), trials] = quantiles(Posterior(problem), trials, estimand, scores)
    return Answer(found[-1], found[:-1], _UNSETTLED)


def _from_draws(problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
    shares, fine = np.append(below_probability(tails), 0.5), problem.precision.explains
    found = np.empty((len(shares), problem.trials))
    for trials in chunks(problem.trials, TRIALS_AT_ONCE):
        draws = weighted_draws(problem, trials)
        values = estimand.value(draws.at)
        found[:, trials] = weighted_quantiles(
            values, draws.weight, shares, 3 * SHIFTS if fine else 1
        )
    answer = Answer(found[-1], found[:-1], _TOO_RARE if draws.weight.any() else UNEVEN)
    if fine and not np.isnan(found).any():
        answer.errors = quantile_errors(values, draws.weight, shares[:-1])
    return answer
