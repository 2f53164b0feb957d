"""A posterior against its prior, and against the data."""

import textwrap
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..methods.bayes.bayesian import prior_words
from ..methods.bayes.conflict import is_informed
from ..methods.bayes.draws import central_point, required_draws
from ..methods.bayes.prior_draws import prior_draws
from ..methods.problem import Problem
from ..model.arrays import quiet
from ..model.errors import NotEstimable
from ..model.model import Parameters
from ..model.priors import Prior
from ..model.targets import Trait
from . import posterior_plots
from .asked import Asked
from .axes import legend, literal, with_unit
from .life_plots import requirement_line
from .positions import at_condition, plotted_points, residual_label

_DRAWS = 20_000
_REPEATS = 60


def prior_plot(asked: Asked, ax: Any) -> Any:
    problem, estimand = asked.problem, asked.request(asked.target).estimand
    if not estimand.has(Trait.SMOOTH):
        raise NotEstimable(
            f"The target {estimand.target.label} has no prior. Ask for a life, a reliability, the "
            "shape or a coefficient."
        )
    rng, model = problem.seed.child("plot").generator(), problem.model

    def posterior(under: Problem) -> Parameters:
        return required_draws(under).resampled(_DRAWS, rng)

    draws: dict[str, Parameters | None] = {"posterior": posterior(problem), "prior": None}
    with suppress(NotEstimable):
        draws["prior"] = prior_draws(problem, _DRAWS, rng, only_for=estimand)[0]
    if is_informed(model.prior):
        with suppress(NotEstimable):
            alone = problem.with_model(replace(model, prior=Prior("matching")))
            draws["the data alone\n(matching prior)"] = posterior(alone)
    with quiet():
        values: dict[str, Any] = {
            name: at and estimand.natural(estimand.value(at)) for name, at in draws.items()
        }
    if not np.isfinite(values["posterior"]).sum() > _REPEATS:
        raise NotEstimable(
            f"By the posterior {estimand.target.label} is infinite. Ask for another target."
        )
    if not np.ptp(values["posterior"][np.isfinite(values["posterior"])]):
        raise NotEstimable(f"The fit assumes its {estimand.target.label}. Ask for another target.")
    label = estimand.target.label
    label = with_unit(label, asked.unit) if estimand.has_unit else literal(label)
    ax = posterior_plots.densities_plot(values, estimand.edges, label, prior_words(problem), ax)
    requirement_line(ax.axvline, asked.requirement)
    return legend(ax)


@quiet()
def predictive_plot(asked: Asked, ax: Any) -> Any:
    """The same estimates move the data and their repeats to newdata, or else to residuals."""
    problem, as_residuals = (
        asked.problem,
        asked.newdata is None and asked.dataset.predictors.has_covariates,
    )
    estimand = None if as_residuals else asked.request("median").estimand
    rng, centre = problem.seed.child("plot").generator(), central_point(problem)[0]
    tests = problem.simulate(required_draws(problem).resampled(_REPEATS, rng), _REPEATS, rng)
    own, *repeats = (
        plotted_points(at_condition(each, problem.model.family, centre, estimand))
        for each in (asked.dataset.by_row, *(tests.take(np.array([k])) for k in range(_REPEATS)))
    )
    if not any(each.time.size for each in (own, *repeats)):
        raise NotEstimable("There is nothing to plot: no unit fails, in the data or their repeats.")
    family, prior = problem.model.family, prior_words(problem)
    ax = posterior_plots.repeats_plot(family, own, repeats, prior, asked.unit, ax)
    if as_residuals:
        ax.set_xlabel(residual_label(family))
    elif asked.condition:
        return legend(ax, textwrap.fill(literal(f"All moved to {asked.condition}"), 26))
    return legend(ax)
