"""Draws from a posterior without covariates, by quadrature where that can be done."""

from dataclasses import replace

import numpy as np

from ...likelihood.shape_integral import draw
from ...model.arrays import Array
from ...model.seeds import Seed
from ..protocol import Problem
from .beliefs import Beliefs, proper_trials
from .quadrature import Posterior, quadrature_obstacle
from .sampled import Bayes, report_trouble


def posterior_parameters(test: Problem, count: int, seed: Seed) -> tuple[Array, Array]:
    """Draws of mu and sigma, NaN where the posterior is improper. Equal data give equal draws."""
    beliefs, rng = Beliefs(test.model, test.plan), seed.generator()
    mu, sigma = np.full((2, test.trials, count), np.nan)
    proper = np.flatnonzero(proper_trials(test, beliefs)[0])
    if quadrature_obstacle(test):
        for trial in proper.tolist():
            draws = Bayes("bayes").run(replace(test, seed=seed), trial)
            if draws.troubles and test.precision.explains:
                report_trouble(draws.troubles)
            at = draws.at.take(rng.integers(draws.at.coef.shape[1], size=count))
            mu[trial], sigma[trial] = at.coef[0], at.sigma[0]
    elif proper.size:
        orders = rng.permutation(count), rng.permutation(count)
        mu[proper], sigma[proper] = draw(Posterior(test, beliefs), proper, *orders)
    return mu, sigma
