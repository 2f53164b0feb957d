"""The likelihood's contours, with posterior draws and bootstrap refits."""

from typing import Any

import numpy as np

from ..likelihood.profile import value_at_root
from ..likelihood.rows import terms_at
from ..methods.bayes.bayesian import prior_words
from ..methods.bayes.draws import required_draws
from ..methods.bootstrap.resampling import replicates_of
from ..methods.problem import Problem
from ..model.arrays import Array, quiet
from ..model.errors import NotEstimable, warn
from ..model.model import Parameters
from ..model.refusals import Refusal
from ..model.targets import Estimand, Scale, Shape
from . import life_plots
from .asked import Asked
from .axes import literal

_DRAWS = 600


def contour_plot(asked: Asked, ax: Any) -> Any:
    problem = asked.problem
    if problem.samples.design is not None or not problem.model.free_shape:
        raise NotEstimable("Contours need a free shape, and no covariates or truncation.")
    if third := problem.model.third:
        raise NotEstimable(
            f"Contours show two parameters, and this model has three. Use plot('confidence', "
            f"target='{third}')."
        )
    asked.estimates.required_point("There are no contours")
    likelihood = asked.estimates.likelihood
    with quiet():
        axes = []
        for target in (Scale(), Shape()):
            estimand = Estimand(target, likelihood.family)
            centre, error = (
                likelihood.estimate(estimand)[0],
                likelihood.standard_error(estimand)[0],
            )
            low, high = (value_at_root(likelihood, estimand, root)[0] for root in (3.6, -4.4))
            axes.append(
                np.linspace(max(low, centre - 12 * error), min(high, centre + 12 * error), 120)
            )
        loglik = [_loglik(problem, axes[0], np.exp(-log_shape)) for log_shape in axes[1]]
        draws = _posterior_draws(problem) | _refits(problem)
    drop = np.minimum(likelihood.maximum.loglik[0] - np.array(loglik), 1e3)
    transform = problem.samples.transform
    scale, is_log = transform.time(axes[0]), transform.is_log
    return life_plots.contour_plot(scale, np.exp(axes[1]), drop, draws, asked.unit, is_log, ax)


def _points(problem: Problem, at: Parameters) -> tuple[Array, Array]:
    return problem.samples.transform.time(at.coef[0]), 1 / at.sigma[0]


def _posterior_draws(problem: Problem) -> dict[str, tuple[Array, Array]]:
    try:
        at = required_draws(problem).resampled(_DRAWS, problem.seed.child("plot").generator())
    except NotEstimable as error:
        warn(f"The contours have no posterior draws: {Refusal.of(error).cause}.")
        return {}
    prior = prior_words(problem).replace(", ", ",\n")
    return {literal(f"posterior draws, prior:\n{prior}"): _points(problem, at)}


def _refits(problem: Problem) -> dict[str, tuple[Array, Array]]:
    if not problem.samples.whole_counts:
        warn("The contours have no bootstrap refits: those need weights that are whole numbers.")
        return {}
    refits = replicates_of(problem, 0, "parametric", _DRAWS).fitted()
    return {"bootstrap refits": _points(problem, refits)}


def _loglik(problem: Problem, mu: Array, sigma: float) -> Array:
    at = Parameters.of(mu, sigma)
    return terms_at(problem.samples, problem.model.family, at, by=())[()].sum(axis=0)
