"""Equally likely draws from a posterior, without a Markov chain."""

from dataclasses import replace

import numpy as np

from ...likelihood.shape_integral import draw
from ...model.arrays import Array, chunks, quiet, spread
from ...model.model import Parameters
from ...model.seeds import Seed
from ..problem import Problem
from .importance import TRIALS_AT_ONCE, UNEVEN, weighted_draws
from .propriety import proper_trials, require_proper
from .quadrature import Posterior, fits_a_grid
from .weighted import Weighted, weighted_quantiles

_DISTINCT = 3  # exact failures


def posterior_parameters(test: Problem, count: int, seed: Seed) -> tuple[Array, ...]:
    """Draws of mu, sigma and any further parameter, NaN where there is no posterior.

    Equal data give equal draws.
    """
    rng, on_grid = seed.generator(), _on_grid(test)
    gridded = (
        np.flatnonzero(on_grid & proper_trials(test)[0]) if on_grid.any() else np.empty(0, int)
    )
    if gridded.size:
        orders = rng.permutation(count), rng.permutation(count)
        both = draw(Posterior(test, rough=True), gridded, *orders)
        if gridded.size == test.trials:
            return both
    drawn = np.full((2 + bool(test.model.further), test.trials, count), np.nan)
    if gridded.size:
        drawn[:, gridded] = both
    if (rest := np.flatnonzero(~on_grid)).size:
        some = replace(test.take(rest) if on_grid.any() else test, seed=seed)
        for trials in chunks(len(rest), TRIALS_AT_ONCE):
            found = weighted_draws(some, trials)
            for own in np.flatnonzero(found.effective).tolist():
                drawn[:, rest[trials][own]] = np.vstack(found.resampled(count, rng, own).arrays)
    return tuple(drawn)


def _on_grid(test: Problem) -> Array:
    """Outside the Weibull a grid costs ten times what weighted draws do. So of many trials only
    those get one that may well be equal to another."""
    if not fits_a_grid(test):
        return np.zeros(test.trials, bool)
    if test.precision.fine or test.plain_weibull or not test.model.free_shape:
        return np.ones(test.trials, bool)
    return spread(test.samples.exact.sum(axis=0), test.trials) < _DISTINCT


def required_draws(problem: Problem) -> Weighted:
    """Of one data set."""
    require_proper(problem)
    if not (found := weighted_draws(problem)).weight.any():
        raise UNEVEN.error()
    return found


def central_point(problem: Problem) -> tuple[Parameters, float]:
    """The posterior medians of one data set, and that of the spread between batches."""
    found = required_draws(problem)
    values = np.vstack([*(each[..., 0, :] for each in found.at.arrays), found.batch_sd])
    with quiet():
        (medians,) = weighted_quantiles(values, found.weight + 0 * values, np.array([0.5]))
    coef, sigma, further = np.split(
        medians[:-1, None], np.cumsum([len(found.at.coef), len(found.at.sigma)])
    )
    coef[-1] *= not problem.samples.has_batches  # a new batch's effect is symmetric about 0
    return Parameters(coef, sigma, *further), float(medians[-1])
