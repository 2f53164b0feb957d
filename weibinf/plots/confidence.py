"""Confidence curves: the level at which each method's bound is a given value."""

import textwrap
from typing import Any

import numpy as np
from scipy import special

from ..analysis.bounds.rows import bound_row
from ..methods.bayes.bayesian import prior_words
from ..methods.precision import FEWEST_REPLICATES
from ..methods.problem import Problem
from ..methods.protocol import Method
from ..methods.registry import METHODS, resolve_methods
from ..methods.run import procedure_for
from ..methods.simulation import Simulating
from ..model.arrays import Array, quiet
from ..model.errors import DataError, NotEstimable, warn
from ..model.levels import Statement, Tail
from ..model.targets import Estimand, Request, Trait
from . import life_plots
from .asked import Asked
from .axes import legend, literal, with_unit

_REACH = 2.25  # of the levels' normal scores: from 0.012 to 0.988
_SMOOTH, _SIMULATED = 46, 13  # levels on a curve
_HALVINGS = 5
_TOLERANCE = 0.01  # of a jump's place, in standard errors


def confidence_plot(asked: Asked, ax: Any) -> Any:
    return confidence_curves(asked, asked.request(asked.target), None, ax)


def confidence_curves(asked: Asked, request: Request, also: Method[Problem] | None, ax: Any) -> Any:
    """`also` joins the usual methods."""
    statement, problem = asked.statement, asked.problem
    if statement.side == "two-sided":
        raise DataError("A confidence curve is one-sided. Give side='lower' or side='upper'.")
    estimand, curves, priors = request.estimand, {}, []
    (tail,) = estimand.on_working_scale(statement).tails
    methods = resolve_methods(asked.methods) if asked.methods else _usual(problem, estimand)
    if also and also.chosen(problem, estimand) != methods[0].chosen(problem, estimand):
        methods.insert(0, also)
    for method in dict.fromkeys(methods):
        chosen = method.chosen(problem, estimand)
        name = chosen.label if method == chosen else f"{chosen.label} (default)"
        scores, values = _curve(chosen, problem, estimand, tail)
        if np.isfinite(values).sum() < 2:
            if asked.methods:
                row = bound_row(method, problem, request, Statement(0.5, statement.side))
                reason = row.reason if row.refusal else "its bounds claim nothing"
                warn(f"{method.label} has no confidence curve: {reason}.")
            continue
        if chosen.uses_prior:
            prior = prior_words(problem.with_model(chosen.assumed(problem.model)))
            priors.append(f"{chosen.name} is the posterior, with the prior: {prior}")
        with quiet():
            far = -values if estimand.falls else values
            values = np.where(np.isinf(values), far, estimand.natural(values))
        curves[name] = np.array([values, special.ndtr(scores)])
    if not curves:
        row = bound_row(method, problem, request, statement)
        raise NotEstimable(
            f"There is no confidence curve{f', as {row.reason}' if row.refusal else ''}."
        )
    label = estimand.target.label
    is_log = estimand.is_judged_by_ratio
    ax = life_plots.confidence_plot(curves, statement.level, asked.requirement, is_log, ax)
    claim = "at least" if statement.side == "lower" else "at most"
    ax.set_xlabel(with_unit(label, asked.unit) if estimand.has_unit else literal(label))
    ax.set_ylabel(literal(f"Confidence that {label} is {claim} this"))
    notes = [asked.condition] if asked.newdata is not None and asked.condition else []
    notes += priors
    return legend(ax, literal("\n".join(textwrap.fill(each, 26) for each in notes)) or None)


def _usual(problem: Problem, estimand: Estimand) -> list[Method[Problem]]:
    """The default, and one method of each other school."""
    default = METHODS["auto"].stand_in(problem)
    others = ["plug-in"] if estimand.has(Trait.PREDICTED) else ["fisher", "r-star"]
    chosen = default.chosen(problem, estimand)
    return [default, *(each for each in resolve_methods([*others, "bayes-quad"]) if each != chosen)]


def _curve(
    method: Method[Problem], problem: Problem, estimand: Estimand, marked: Tail
) -> tuple[Array, Array]:
    """Normal scores, with the bound at each on the working scale."""
    count = _SIMULATED if isinstance(method, Simulating) else _SMOOTH
    scores = np.union1d(np.linspace(-_REACH, _REACH, count), marked.score)
    if isinstance(method, Simulating) and not method.uses_prior:
        problem = problem.for_a_picture(2 * FEWEST_REPLICATES, _TOLERANCE)

    def bounds(own: Array) -> Array:
        tails = [Tail(float(score), marked.lower) for score in own]
        try:
            return procedure_for(method, problem, estimand).answer(tails).bounds[:, 0]
        except NotEstimable:  # perhaps only of the outermost levels
            if len(own) == 1:
                return np.array([np.nan])
            return np.concatenate([bounds(half) for half in np.array_split(own, 2)])

    with quiet():
        values = bounds(scores)
        if not np.isinf(values[-1]) or not np.isfinite(values).any():
            return scores, values
        # Beyond some level the bound claims nothing, so the curve runs on flat at that height.
        last = np.flatnonzero(np.isfinite(values))[-1]
        low, high, reached = scores[last], scores[last + 1], values[last]
        for _ in range(_HALVINGS):
            if np.isfinite(found := bounds(np.array([middle := (low + high) / 2]))[0]):
                low, reached = middle, found
            else:
                high = middle
        kept = slice(last + 1)
        return np.append(scores[kept], [low, low]), np.append(values[kept], [reached, values[-1]])
