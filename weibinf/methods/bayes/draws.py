"""Equally likely draws from a posterior, without a Markov chain."""

from dataclasses import replace

import numpy as np

from ...likelihood.shape_integral import draw
from ...model.arrays import Array, chunks, quiet
from ...model.model import Parameters
from ...model.seeds import Seed
from ..problem import Problem
from .importance import TRIALS_AT_ONCE, UNEVEN, Weighted, weighted_draws, weighted_quantiles
from .propriety import proper_trials, require_proper
from .quadrature import Posterior, fits_a_grid


def posterior_parameters(test: Problem, count: int, seed: Seed) -> tuple[Array, Array]:
    """Draws of mu and sigma, NaN where there is no posterior. Equal data give equal draws."""
    rng, (mu, sigma) = seed.generator(), np.full((2, test.trials, count), np.nan)
    if not fits_a_grid(test):
        for trials in chunks(test.trials, TRIALS_AT_ONCE):
            found = weighted_draws(replace(test, seed=seed), trials)
            for own in np.flatnonzero(found.effective).tolist():
                at = found.resampled(count, rng, own)
                mu[trials.start + own], sigma[trials.start + own] = at.coef[0], at.sigma[0]
    elif (proper := np.flatnonzero(proper_trials(test)[0])).size:
        orders = rng.permutation(count), rng.permutation(count)
        mu[proper], sigma[proper] = draw(Posterior(test), proper, *orders)
    return mu, sigma


def required_draws(problem: Problem) -> Weighted:
    """Of one data set."""
    require_proper(problem)
    if not (found := weighted_draws(problem)).weight.any():
        raise UNEVEN.error()
    return found


def central_point(problem: Problem) -> tuple[Parameters, float]:
    """The posterior medians of one data set, and that of the spread between batches."""
    found = required_draws(problem)
    values = np.vstack([found.at.coef[:, 0], found.at.sigma[:, 0], found.batch_sd])
    with quiet():
        (medians,) = weighted_quantiles(values, found.weight + 0 * values, np.array([0.5]))
    coef, sigma = np.split(medians[:-1, None], [len(found.at.coef)])
    coef[-1] *= not problem.samples.has_batches  # a new batch's effect is symmetric about 0
    return Parameters(coef, sigma), float(medians[-1])
