"""bayes-quad: a posterior integrated on batches, on a grid or else by weighted draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from ...likelihood.posterior.beliefs import Beliefs
from ...likelihood.posterior.laplace import rough_shape
from ...likelihood.posterior.named_prior import EARLY_POWER, named_prior
from ...likelihood.shape_integral import (
    GammaSlices,
    Slices,
    by_failures,
    quantiles,
    shares_below,
    weighted_grid,
)
from ...likelihood.weibull import WeibullLikelihood
from ...model.arrays import Array, chunks
from ...model.levels import Tail
from ...model.refusals import Refusal, Remedy
from ...model.targets import Estimand, Trait
from ..problem import Problem
from ..protocol import Answer, Explanation, Predictive, tail_shares
from ..simulation import below_probability
from .bayesian import Bayesian, from_posterior
from .grid_slices import GridSlices
from .importance import (
    TRIALS_AT_ONCE,
    UNEVEN,
    USE_SAMPLER,
    weighted_draws,
)
from .propriety import proper_trials
from .weighted import SHIFTS, quantile_errors, weighted_quantiles, weighted_share_below

_UNSETTLED = Refusal("the integral did not converge on these data", USE_SAMPLER)
_ROUGH_FAILURES = 1000  # with more, six digits of the exposure would not fix the weights
_TOO_RARE = Refusal("too few of its draws lie beyond this level", Remedy("lower the level"))


class Posterior:
    """With a range of shapes the axis is the range's normal score, on which the prior is smooth."""

    def __init__(self, problem: Problem, rough: bool = False) -> None:
        self.rough = rough and problem.failures.max() < _ROUGH_FAILURES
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
            return GammaSlices(likelihood, sigma, named.power, named.whole_shape_power, self.rough)
        return GridSlices(likelihood, sigma, self.beliefs, named, self.rough)


def fits_a_grid(problem: Problem) -> bool:
    """Whether the posterior has two parameters, a prior in closed form, and not too many rows."""
    design = problem.samples.design
    if problem.model.further:
        return False
    if design and ((design.matrix != 1).any() or design.offset.any() or design.strata > 1):
        return False
    few_rows = problem.plain_weibull or problem.samples.rows <= 5000
    return few_rows and not Beliefs(problem.model, problem.plan).needs_pymc


def _takes_grid(problem: Problem) -> bool:
    """For many trials only the Weibull's grid, which sums over the rows once, is the faster way.
    Nor is a grid fast where all failures are left-censored, as it must reach shapes near 0."""
    if not problem.precision.fine:
        return problem.plain_weibull and fits_a_grid(problem)
    return fits_a_grid(problem) and named_prior(problem).shape_power.max() < EARLY_POWER


@dataclass(frozen=True)
class BayesQuad(Bayesian):
    needs = Trait.SMOOTH

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        problem = self.posed(problem)
        if _takes_grid(problem):
            return _on_grid(problem, estimand, tails)
        answer = _from_draws(problem, estimand, tails)
        unreached = problem.precision.fine and np.isnan(answer.bounds).any()
        if unreached and fits_a_grid(problem) and weighted_draws(problem).weight.any():
            return _on_grid(problem, estimand, tails)
        return answer

    def p_values(
        self, problem: Problem, estimand: Estimand, tails: Sequence[Tail], value: float
    ) -> Array | None:
        problem = self.posed(problem)
        off_the_axis = estimand.is_shape and not problem.model.free_shape  # as with a range
        if problem.precision.fine or off_the_axis:
            return None
        below = np.full(problem.trials, np.nan)
        if _takes_grid(problem):
            posterior, score = Posterior(problem, rough=True), max(abs(t.score) for t in tails)
            for trials in by_failures(problem.failures, proper_trials(problem)[0]):
                below[trials] = shares_below(posterior, trials, estimand, value, score)
        else:
            for some in chunks(problem.trials, TRIALS_AT_ONCE):
                draws, shares = weighted_draws(problem, some), below_probability(tails)
                values = estimand.value(draws.at)
                below[some] = weighted_share_below(values, draws.weight, value, shares)
        return tail_shares(below, tails)

    def predictive(
        self, problem: Problem, estimand: Estimand, tail: Tail, trials: Array
    ) -> Predictive:
        problem = self.posed(problem)
        if _takes_grid(problem):
            proper = proper_trials(problem)[0][trials]
            draws = weighted_grid(Posterior(problem), proper, trials, problem.precision.fine)
            return Predictive(draws, None, partial(from_posterior, problem, _UNSETTLED))
        found = weighted_draws(problem, slice(trials[0], trials[-1] + 1))
        explain = partial(from_posterior, problem, UNEVEN, independent=int(found.effective[0]))
        return Predictive(found.draws, None, explain)

    def trials_at_once(self, problem: Problem, estimand: Estimand) -> int | None:
        return 2 * TRIALS_AT_ONCE if problem.samples.has_batches or problem.model.further else None


def _on_grid(problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
    scores = np.array([*(tail.signed for tail in tails), 0.0])
    found = np.full((len(tails) + 1, problem.trials), np.nan)
    for trials in by_failures(problem.failures, proper_trials(problem)[0]):
        posterior = Posterior(problem, rough=not problem.precision.fine)
        found[:, trials] = quantiles(posterior, trials, estimand, scores)
    return Answer(found[-1], found[:-1], partial(from_posterior, problem, _UNSETTLED))


def _from_draws(problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
    shares, fine = np.append(below_probability(tails), 0.5), problem.precision.fine
    found = np.empty((len(shares), problem.trials))
    for trials in chunks(problem.trials, TRIALS_AT_ONCE):
        draws = weighted_draws(problem, trials)
        values = estimand.value(draws.at)
        found[:, trials] = weighted_quantiles(
            values, draws.weight, shares, 3 * SHIFTS if fine else 1
        )

    def explain() -> Explanation:
        if np.isnan(found[:, 0]).any():
            return from_posterior(problem, _TOO_RARE if draws.weight.any() else UNEVEN)
        errors = quantile_errors(values, draws.weight, shares[:-1]) if fine else None
        return from_posterior(problem, _TOO_RARE, errors=errors)

    return Answer(found[-1], found[:-1], explain)
