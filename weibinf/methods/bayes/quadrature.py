"""bayes-quad: a posterior without a Markov chain, by the Weibull's integral or weighted draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from ...likelihood.posterior.posterior import rough_shape
from ...likelihood.shape_integral import (
    GammaSlices,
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
from .importance import (
    TRIALS_AT_ONCE,
    UNEVEN,
    USE_SAMPLER,
    reaching,
    weighted_draws,
)
from .propriety import proper_trials
from .weighted import quantile_errors, weighted_quantiles, weighted_share_below

_UNSETTLED = Refusal("the integral did not converge on these data", USE_SAMPLER)
_ROUGH_DIGITS = 6  # of an exposure in single precision
_ROUGH_FAILURES = 1000  # with more, those would not fix the weights
_TOO_RARE = Refusal("too few of its draws lie beyond this level", Remedy("lower the level"))


class WeibullPosterior:
    """With a range of shapes the axis is the range's normal score, on which the prior is smooth."""

    def __init__(self, problem: Problem, digits: int) -> None:
        assert isinstance(problem.likelihood, WeibullLikelihood)
        self.rough = digits <= _ROUGH_DIGITS and problem.failures.max() < _ROUGH_FAILURES
        self.likelihood, self.range = problem.likelihood, problem.model.shape_range
        self.prior, self.named = problem.posterior.beliefs.log_shape, problem.posterior.named
        self.centre, self.unit = (e[0] for e in rough_shape(problem.posterior, self.likelihood))
        if self.range:
            self.centre, self.unit = 0 * self.centre, 1 + 0 * self.unit

    def log_shape(self, x: Array) -> Array:
        if not self.range:
            return x
        low, high = np.log(self.range)
        return low + (high - low) * special.ndtr(x)

    def log_prior(self, x: Array) -> Array:
        return -(x**2 if self.range else self.prior.precision * (x - self.prior.mean) ** 2) / 2

    def slices(self, sigma: Array, trials: Array) -> GammaSlices:
        powers = self.named.power[trials], self.named.shape_power_beside_hazard[0, trials]
        return GammaSlices(self.likelihood.take(trials), sigma, *powers, self.rough)


def is_one_integral(problem: Problem) -> bool:
    """Whether life can be integrated out in closed form, which leaves only the shape."""
    beliefs = problem.posterior.beliefs
    return problem.plain_weibull and beliefs.life_name is not None and not beliefs.needs_pymc


@dataclass(frozen=True)
class BayesQuad(Bayesian):
    needs = Trait.SMOOTH

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        problem = self.posed(problem)
        return (_integrated if is_one_integral(problem) else _from_draws)(problem, estimand, tails)

    def p_values(
        self, problem: Problem, estimand: Estimand, tails: Sequence[Tail], value: float
    ) -> Array | None:
        problem = self.posed(problem)
        if estimand.is_shape and not problem.model.free_shape:  # a range is on another axis
            return None
        below = np.full(problem.trials, np.nan)
        if is_one_integral(problem):
            posterior = WeibullPosterior(problem, problem.precision.integration.digits)
            score = max(abs(tail.score) for tail in tails)
            for trials in by_failures(problem.failures, proper_trials(problem)[0]):
                below[trials] = shares_below(posterior, trials, estimand, value, score)
        else:
            for some in chunks(problem.trials, TRIALS_AT_ONCE):
                draws, shares = (
                    weighted_draws(reaching(problem, tails), some),
                    below_probability(tails),
                )
                values = estimand.value(draws.at)
                below[some] = weighted_share_below(values, draws.weight, value, shares)
        return tail_shares(below, tails)

    def predictive(
        self, problem: Problem, estimand: Estimand, tail: Tail, trials: Array
    ) -> Predictive:
        problem = self.posed(problem)
        if is_one_integral(problem):
            proper, effort = proper_trials(problem)[0][trials], problem.precision.integration
            posterior = WeibullPosterior(problem, effort.digits)
            draws = weighted_grid(posterior, proper, trials, effort.grid, effort.digits)
            return Predictive(draws, None, partial(from_posterior, problem, _UNSETTLED))
        weighted = weighted_draws(problem, slice(trials[0], trials[-1] + 1))
        explain = partial(from_posterior, problem, UNEVEN, independent=int(weighted.effective[0]))
        return Predictive(weighted.draws, None, explain)

    def trials_at_once(self, problem: Problem, estimand: Estimand) -> int | None:
        is_quick = problem.model.is_location_scale and problem.pooled is problem
        return None if is_quick else 2 * TRIALS_AT_ONCE


def _integrated(problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
    scores = np.array([*(tail.signed for tail in tails), 0.0])
    quantiles_found = np.full((len(tails) + 1, problem.trials), np.nan)
    posterior = WeibullPosterior(problem, problem.precision.integration.digits)
    for trials in by_failures(problem.failures, proper_trials(problem)[0]):
        quantiles_found[:, trials] = quantiles(posterior, trials, estimand, scores)
    return Answer(
        quantiles_found[-1], quantiles_found[:-1], partial(from_posterior, problem, _UNSETTLED)
    )


def _from_draws(problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
    shares, effort = np.append(below_probability(tails), 0.5), problem.precision.integration
    quantiles_found = np.empty((len(shares), problem.trials))
    for trials in chunks(problem.trials, TRIALS_AT_ONCE):
        draws = weighted_draws(reaching(problem, tails), trials)
        values = estimand.value(draws.at)
        quantiles_found[:, trials] = weighted_quantiles(values, draws.weight, shares, effort.beyond)

    def explain() -> Explanation:
        if np.isnan(quantiles_found[:, 0]).any():
            return from_posterior(problem, _TOO_RARE if draws.weight.any() else UNEVEN)
        if effort.lattices == 1:
            return from_posterior(problem, _TOO_RARE)
        errors = quantile_errors(values, draws.weight, shares[:-1], effort.lattices)
        return from_posterior(problem, _TOO_RARE, errors=errors)

    return Answer(quantiles_found[-1], quantiles_found[:-1], explain)
