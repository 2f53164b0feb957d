"""A posterior against its prior, and against the data."""

import textwrap
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import ndimage

from ..likelihood.posterior.prior_draws import prior_draws
from ..methods.bayes.bayesian import prior_words
from ..methods.bayes.conflict import is_informed
from ..methods.bayes.draws import central_point, required_draws
from ..methods.problem import Problem
from ..model.arrays import Array, quiet
from ..model.errors import NotEstimable
from ..model.families import Family
from ..model.model import Parameters
from ..model.priors import Prior
from ..model.targets import Trait
from .axes import axes_or_new, legend, literal, plain_numbers, requirement_line, styles, with_unit
from .call import PlotCall
from .paper import Points, rule_paper
from .positions import at_condition, plotted_points, residual_label

_DRAWS = 20_000
_REPEATS = 60
_BINS = 1200
_FARTHEST = 1e100


def prior_plot(call: PlotCall, ax: Any) -> Any:
    problem, estimand = call.problem, call.request(call.target).estimand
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
        draws["prior"] = prior_draws(problem.posterior, _DRAWS, rng, only_for=estimand)[0]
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
    label = with_unit(label, call.unit) if estimand.has_unit else literal(label)
    ax = _draw_densities(values, estimand.edges, label, prior_words(problem), ax)
    requirement_line(ax.axvline, call.requirement)
    return legend(ax)


@quiet()
def predictive_plot(call: PlotCall, ax: Any) -> Any:
    """The same estimates move the data and their repeats to newdata, or else to residuals."""
    problem, as_residuals = (
        call.problem,
        call.newdata is None and call.dataset.predictors.has_covariates,
    )
    estimand = None if as_residuals else call.request("median").estimand
    rng, centre = problem.seed.child("plot").generator(), central_point(problem)[0]
    tests = problem.simulate(required_draws(problem).resampled(_REPEATS, rng), _REPEATS, rng)
    observed, *repeats = (
        plotted_points(at_condition(each, problem.model.family, centre, estimand))
        for each in (call.dataset.by_row, *(tests.take(np.array([k])) for k in range(_REPEATS)))
    )
    if not any(each.time.size for each in (observed, *repeats)):
        raise NotEstimable("There is nothing to plot: no unit fails, in the data or their repeats.")
    family, prior = problem.model.family, prior_words(problem)
    ax = _draw_repeats(family, observed, repeats, prior, call.unit, ax)
    if as_residuals:
        ax.set_xlabel(residual_label(family))
    elif call.condition:
        return legend(ax, textwrap.fill(literal(f"All moved to {call.condition}"), 26))
    return legend(ax)


def _draw_densities(
    draws: Mapping[str, Array | None],
    edges: tuple[float, float],
    label: str,
    prior: str,
    ax: Axes | None,
) -> Axes:
    """Each density is per unit of the axis as drawn. None stands for an improper one."""
    ax = axes_or_new(ax)
    ax.set_xscale({(0, 1): "logit", (0, np.inf): "log"}.get(edges, "linear"))  # type: ignore[arg-type]
    scale = ax.xaxis.get_transform()
    places = {name: scale.transform(each) for name, each in draws.items() if each is not None}
    counts = {name: len(each) for name, each in places.items()}  # infinite draws have no density
    places = {name: each[np.abs(each) < _FARTHEST] for name, each in places.items()}
    ends = np.array([np.quantile(each, [0.002, 0.16, 0.84, 0.998]) for each in places.values()])
    reach = 2 * (ends[:, 2] - ends[:, 1])  # a heavy tail would leave no room for the rest
    low = np.maximum(ends[:, 0], ends[:, 1] - reach).min()
    high = np.minimum(ends[:, 3], ends[:, 2] + reach).max()
    bins, step = np.linspace(1.2 * low - 0.2 * high, 1.2 * high - 0.2 * low, _BINS, retstep=True)
    x = scale.inverted().transform(bins[1:] - step / 2)
    for name, style in zip(draws, styles(), strict=False):
        if name not in places:
            ax.plot([], [], " ", label=f"{name}: improper,\nso not drawn")
            continue
        place = places[name]
        width = 0.08 * np.ptp(np.quantile(place, [0.16, 0.84]))
        heights = np.histogram(place, bins)[0] / (counts[name] * step)
        density = ndimage.gaussian_filter1d(heights, max(width / step, 0.5))
        ax.plot(x, density, **style | {"marker": ""}, label=name)
        ax.fill_between(x, density, color=style["color"], alpha=0.1, linewidth=0)
    ax.set_xlim(*scale.inverted().transform(np.array([low, high])))
    ax.set(xlabel=label, ylabel="Density", yticks=[], ylim=(0, None))
    _name_prior(ax, prior)
    plain_numbers(ax.xaxis, log=ax.get_xscale() == "log")
    return ax


def _draw_repeats(
    family: Family,
    points: Points,
    repeats: Sequence[Points],
    prior: str,
    unit: str,
    ax: Axes | None,
) -> Axes:
    """The plotting positions of the data, over those of tests drawn from the posterior."""
    ax, colour = axes_or_new(ax), next(styles())["color"]
    for times, failed, *_ in repeats:
        style = {"alpha": 0.25, "ms": 2} if len(times) > 2 else {"alpha": 0.5, "ms": 5}
        ax.plot(times, family.quantile(failed), ".-", color=colour, lw=0.8, **style)  # type: ignore[arg-type]
    label = f"{len(repeats)} repeats of the test,\nfrom the posterior"
    if empty := sum(not each.time.size for each in repeats):
        label += f";\n{empty} have no failure"
    ax.plot([], [], ".-", color=colour, alpha=0.5, label=label)
    label = "the data" + " (no failures)" * (not points.time.size)
    ax.plot(points.time, family.quantile(points.share), "ko-", markersize=5, zorder=3, label=label)
    times, failed, *_ = (np.concatenate(each) for each in zip(points, *repeats, strict=True))
    span = np.append(np.quantile(times, [0.005, 0.995]), points.time)
    rule_paper(
        ax,
        family,
        (span.min(), span.max()),
        (
            failed.min() * 0.7,
            0.3 + 0.7 * failed.max() if failed.max() > 0.5 else 1.3 * failed.max(),
        ),
        unit,
    )
    _name_prior(ax, prior)
    return ax


def _name_prior(ax: Axes, prior: str) -> None:
    ax.set_title(textwrap.fill(literal(f"Prior: {prior}"), 64), fontsize=10)
