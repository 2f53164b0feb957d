"""Confidence curves: the level at which each method's bound is a given value."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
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
from .axes import axes_or_new, legend, literal, plain_numbers, requirement_line, styles, with_unit
from .call import PlotCall

_REACH = 2.25  # of the levels' normal scores: from 0.012 to 0.988
_SMOOTH, _SIMULATED = 46, 13  # levels on a curve
_HALVINGS = 5
_TOLERANCE = 0.01  # of a jump's place, in standard errors
_TAIL_FACTOR = 20  # how far a confidence curve is followed beyond its median and its bound


def confidence_plot(call: PlotCall, ax: Any) -> Any:
    return confidence_curves(call, call.request(call.target), None, ax)


def confidence_curves(
    call: PlotCall, request: Request, also: Method[Problem] | None, ax: Any
) -> Any:
    """`also` joins the usual methods."""
    statement, problem = call.statement, call.problem
    if statement.side == "two-sided":
        raise DataError("A confidence curve is one-sided. Give side='lower' or side='upper'.")
    estimand, curves, priors = request.estimand, {}, []
    (tail,) = estimand.on_working_scale(statement).tails
    methods = resolve_methods(call.methods) if call.methods else _usual(problem, estimand)
    if also and also.chosen(problem, estimand) != methods[0].chosen(problem, estimand):
        methods.insert(0, also)
    for method in dict.fromkeys(methods):
        chosen = method.chosen(problem, estimand)
        name = chosen.label if method == chosen else f"{chosen.label} (default)"
        scores, values = _curve(chosen, problem, estimand, tail)
        if np.isfinite(values).sum() < 2:
            if call.methods:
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
    ax = _draw(curves, statement.level, call.requirement, is_log, ax)
    claim = "at least" if statement.side == "lower" else "at most"
    ax.set_xlabel(with_unit(label, call.unit) if estimand.has_unit else literal(label))
    ax.set_ylabel(literal(f"Confidence that {label} is {claim} this"))
    notes = [call.condition] if call.newdata is not None and call.condition else []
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

    def bounds(some_scores: Array) -> Array:
        tails = [Tail(float(score), marked.lower) for score in some_scores]
        try:
            return procedure_for(method, problem, estimand).answer(tails).bounds[:, 0]
        except NotEstimable:  # perhaps only of the outermost levels
            if len(some_scores) == 1:
                return np.array([np.nan])
            return np.concatenate([bounds(half) for half in np.array_split(some_scores, 2)])

    with quiet():
        values = bounds(scores)
        if not np.isinf(values[-1]) or not np.isfinite(values).any():
            return scores, values
        # Beyond some level the bound claims nothing, so the curve runs on flat at that height.
        last = np.flatnonzero(np.isfinite(values))[-1]
        low, high, reached = scores[last], scores[last + 1], values[last]
        for _ in range(_HALVINGS):
            if np.isfinite(bound := bounds(np.array([middle := (low + high) / 2]))[0]):
                low, reached = middle, bound
            else:
                high = middle
        kept = slice(last + 1)
        return np.append(scores[kept], [low, low]), np.append(values[kept], [reached, values[-1]])


def _draw(
    curves: dict[str, Array], level: float, requirement: float | None, is_log: bool, ax: Axes | None
) -> Axes:
    """Each curve has a row of values and one of their confidence. An infinite last value runs off
    the plot."""
    ax = axes_or_new(ax)
    ax.set(ylim=(0, 1), xscale="log" if is_log else "linear")
    lines = [
        ax.plot(*curve, label=literal(name), **style | {"marker": ""})[0]
        for (name, curve), style in zip(curves.items(), styles(), strict=False)
    ]
    ax.axhline(level, color="0.8", linewidth=4, zorder=1, label=f"level {float(level):g}")
    requirement_line(ax.axvline, requirement)
    low, high = ax.get_xlim()
    if is_log:
        low, high = _log_view(np.hstack(list(curves.values())), level, requirement) or (low, high)
    ax.set_xlim(low, high)
    for line, (values, _) in zip(lines, curves.values(), strict=True):
        ends = np.where(np.isinf(values), np.nan, values)
        if np.isinf(values[-1]):
            ends[-1] = np.clip(values[-1], low, high)
        line.set_xdata(ends)
    plain_numbers(ax.xaxis, log=is_log)
    return ax


def _log_view(points: Array, level: float, required: float | None) -> tuple[float, float] | None:
    """With few failures a far tail would squeeze all else into a corner."""
    values, confidence = points[:, np.isfinite(points[0]) & (points[0] > 0)]
    body = values[np.abs(confidence - 0.5) <= max(abs(level - 0.5), 0.46)]
    if not body.size:
        return None
    core = values[(confidence >= min(level, 0.5) - 1e-9) & (confidence <= max(level, 0.5) + 1e-9)]
    if core.size:
        body = np.clip(body, core.min() / _TAIL_FACTOR, core.max() * _TAIL_FACTOR)
    body = np.append(body, [required] if required and required > 0 else [])
    room = (body.max() / body.min()) ** 0.12 if body.max() > body.min() else 2.0
    return body.min() / room, body.max() * room
