"""The likelihood's contours, with posterior draws and bootstrap refits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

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
from .axes import axes_or_new, legend, literal, plain_numbers, styles, with_unit
from .call import PlotCall

_DRAWS = 600


def contour_plot(call: PlotCall, ax: Any) -> Any:
    problem = call.problem
    if problem.samples.design is not None or not problem.model.free_shape:
        raise NotEstimable("Contours need a free shape, and no covariates or truncation.")
    if not problem.model.is_location_scale:
        raise NotEstimable(
            f"Contours show two parameters, and this model has three. Use plot('confidence', "
            f"target='{problem.model.further_name}')."
        )
    call.estimates.required_point("There are no contours")
    likelihood = call.estimates.likelihood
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
    return _draw(scale, np.exp(axes[1]), drop, draws, call.unit, is_log, ax)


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


def _draw(
    scale: Array,
    shape: Array,
    drop: Array,
    draws: Mapping[str, tuple[Array, Array]],
    unit: str,
    is_log: bool,
    ax: Axes | None,
) -> Axes:
    """`drop` is the log-likelihood below its maximum, on the grid of (shape, scale)."""
    ax, levels = axes_or_new(ax), np.array([0.5, 0.9, 0.99])
    for (name, (x, y)), style, mark in zip(draws.items(), styles(), "o+", strict=False):
        ax.scatter(
            x,
            y,
            s=14,
            color=style["color"],
            marker=mark,
            alpha=0.5,
            linewidths=0.8 * (mark == "+"),
            label=name,
        )
    heights = -np.log1p(-levels)  # half a chi-square quantile on 2 degrees of freedom
    ax.contour(scale, shape, drop, heights, colors="black", linewidths=1.1)
    ax.set(
        xscale="log" if is_log else "linear", yscale="log", xlim=scale[[0, -1]], ylim=shape[[0, -1]]
    )
    ax.plot([], [], "k-", label="likelihood regions:\n" + ", ".join(f"{x:.0%}" for x in levels))
    ax.set_xlabel(with_unit("Scale" if is_log else "Location", unit))
    ax.set_ylabel("Shape" if is_log else "1 / sigma")
    plain_numbers(ax.xaxis, log=is_log)
    plain_numbers(ax.yaxis, log=True)
    return legend(ax)
