"""Equally likely draws from a posterior, without a Markov chain."""

from dataclasses import replace

import numpy as np

from ...likelihood.shape_integral import draw
from ...model.arrays import Array, chunks, quiet
from ...model.model import Parameters
from ...model.seeds import Seed
from ..precision import ROUGH
from ..problem import Problem
from .importance import TRIALS_AT_ONCE, UNEVEN, weighted_draws
from .propriety import proper_trials, require_proper
from .quadrature import WeibullPosterior, is_one_integral
from .weighted import Weighted, weighted_quantiles


def posterior_parameters(test: Problem, count: int, seed: Seed) -> tuple[Array, ...]:
    """Draws of mu, sigma and any further parameter, NaN where there is no posterior.

    Equal data give equal draws.
    """
    rng, proper = seed.generator(), np.flatnonzero(proper_trials(test)[0])
    if is_integrated := is_one_integral(test) and proper.size > 0:
        orders = rng.permutation(count), rng.permutation(count)
        both = draw(WeibullPosterior(test, ROUGH.digits), proper, *orders)
        if proper.size == test.trials:
            return both
    drawn = np.full((len(test.any_parameters.arrays), test.trials, count), np.nan)
    if is_integrated:
        drawn[:, proper] = both
        return tuple(drawn)
    shares, seeded = (rng.permutation(count) + 0.5) / count, replace(test, seed=seed)
    seeded.memo.update({key: test.memo[key] for key in ("posterior", "proper")})
    for trials in chunks(test.trials, TRIALS_AT_ONCE):
        draws = weighted_draws(seeded, trials, alike=True)
        for trial in np.flatnonzero(draws.effective).tolist():
            drawn[:, trials.start + trial] = np.vstack(draws.at_shares(shares, trial).arrays)
    return tuple(drawn)


def required_draws(problem: Problem) -> Weighted:
    """Of one data set."""
    require_proper(problem)
    if not (draws := weighted_draws(problem)).weight.any():
        raise UNEVEN.error()
    return draws


def central_point(problem: Problem) -> tuple[Parameters, float]:
    """The posterior medians of one data set, and that of the spread between batches."""
    draws = required_draws(problem)
    values = np.vstack([*(each[..., 0, :] for each in draws.at.arrays), draws.batch_sd])
    with quiet():
        (medians,) = weighted_quantiles(values, draws.weight + 0 * values, np.array([0.5]))
    coef, sigma, further = np.split(
        medians[:-1, None], np.cumsum([len(draws.at.coef), len(draws.at.sigma)])
    )
    coef[-1] *= not problem.samples.has_batches  # a new batch's effect is symmetric about 0
    return Parameters(coef, sigma, *further), float(medians[-1])
