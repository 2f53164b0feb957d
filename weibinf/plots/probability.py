"""The data on probability paper, with the fit and its bands."""

import textwrap
from dataclasses import replace
from typing import Any

import numpy as np

from ..methods.registry import resolve_methods
from ..model.arrays import Array, quiet
from ..model.errors import NotEstimable, counted, warn
from ..model.simultaneous import along_a_curve, along_a_line
from ..model.targets import Estimand, Quantile, Reliability, Request, Scale, Trait
from ..reporting.text import number, percent
from .axes import legend, literal, requirement_line, styles
from .bands import band
from .call import PlotCall
from .conditions import MOST_GROUPS, groups_of
from .paper import Band, Paper
from .positions import at_condition, draw_marks, paper_shares, plotted_points, residual_label

_SHARES, _TIMES, _CURVE_POINTS = 13, 17, 80
_FIT: dict[str, Any] = {"color": "0.55", "linewidth": 2.2}


def probability_plot(call: PlotCall, ax: Any) -> Any:
    """Without newdata, a model with covariates has no one line to draw."""
    if call.newdata is None and not call.dataset.predictors.constant:
        return (groups_plot if groups_of(call.dataset) else residual_paper)(call, ax)
    where, condition = call.request("median").estimand, call.condition
    with quiet():
        samples = at_condition(call.dataset.by_row, where.family, call.point(), where)
        points, (target, shares) = plotted_points(samples), _target(call)
    paper = _paper(call, [points.share, shares], ax)
    paper.points(points, "failures" + f", moved to\n{_wrapped(condition)}" * bool(condition))
    draw_marks(paper, samples)
    return _at_one_condition(call, paper, target, call.estimates.name)


def groups_plot(call: PlotCall, ax: Any) -> Any:
    if not (groups := groups_of(call.dataset)):
        raise NotEstimable(
            f"This plot needs covariates that put the units in 2 to {MOST_GROUPS} groups. Use "
            "plot('residual-probability'), or plot(newdata=...)."
        )
    with quiet():
        points = [plotted_points(each.samples) for each in groups]
        target, shares = (None, np.empty(0)) if call.newdata is None else _target(call)
    paper = _paper(call, [shares, *(each.share for each in points)], ax)
    if call.newdata is not None:
        call = replace(call, methods=call.methods or "auto")
    taken = 0 if call.newdata is None else len(resolve_methods(call.methods))  # by the bands
    colours = (each for each in styles(skip=taken) if each["color"] != "#000000")
    looks = [style | {"linestyle": "-"} for style, _ in zip(colours, groups, strict=False)]
    for group, style in zip(groups, looks, strict=True):
        counts = "{:,.12g}/{:,.12g}\xa0failed".format(*group.samples.failures, *group.samples.units)
        label = _wrapped(f"{group.name}: {counts}")
        # A label that starts with an underscore would be left out of the legend.
        paper.ax.plot([], [], **style, ms=5, lw=1.3, label=" " * label.startswith("_") + label)
    for group, group_points, style in zip(groups, points, looks, strict=True):
        where = group.estimand(call.problem.model.family)
        paper.points(group_points, style=style)
        _draw_fit(call, paper, where, None, color=style["color"], linewidth=1.3)
        if call.methods and call.newdata is None:
            for times, failed in _bands(call, where, paper.shares).values():
                paper.line(times, None, failed, color=style["color"], linestyle=":", linewidth=1)
    draw_marks(paper, call.dataset.by_row)
    if call.newdata is not None:
        name = f"{call.estimates.name} at\n{_wrapped(call.condition)}"
        return _at_one_condition(call, paper, target, name)
    ax = paper.frame(call.unit, [call.required])
    requirement_line(ax.axvline, call.requirement)
    title = "Each group, with its fitted line"
    ax.set_title(title + f"\nand {_statement(call)} (dotted)" * bool(call.methods), fontsize=11)
    return legend(ax, _figures(call, None))


def residual_paper(call: PlotCall, ax: Any) -> Any:
    """Each unit's times over its own fitted scale, to the power of its shape."""
    family = call.problem.model.family
    with quiet():
        samples = at_condition(call.dataset.by_row, family, at := call.required_point(), None)
        points = plotted_points(samples)
    paper = _paper(call, [points.share], ax)
    paper.points(points)
    draw_marks(paper, samples)
    paper.line(
        family.transform.time(family.given(at.further).quantile(paper.shares)), "the model", **_FIT
    )
    ax = paper.frame("")
    ax.set_xlabel(residual_label(family))
    ax.set_title("Residuals on probability paper", fontsize=11)
    return legend(ax, _figures(call, None))


def _paper(call: PlotCall, shown: list[Array], ax: Any) -> Paper:
    family, problem = call.problem.model.family, call.problem
    if not problem.failures[0]:  # without a shape, survivors bound only shares from about here up
        least = -np.expm1(np.log(call.statement.tails[0].alpha) / problem.samples.units[0])
        shown = [*shown, np.array([least / 8, min(1.5 * least, 0.9)])]
    return Paper(family, paper_shares(family, np.concatenate(shown), _SHARES), ax)


def _target(call: PlotCall) -> tuple[Estimand | None, Array]:
    """A point of the curve that was asked about, and the shares failed that it needs in view."""
    estimand = call.request(call.target).estimand if call.target_is_given else None
    if estimand is None or not estimand.has(Trait.ON_CURVE):
        return None, np.empty(0)
    if estimand.y is None:
        return estimand, np.array([estimand.share])
    values = np.append(call.estimates.estimate(estimand), estimand.working(np.array(call.required)))
    return estimand, np.exp(estimand.family.log_cdf(-values[np.isfinite(values)])).clip(
        1e-9, 0.9999
    )


def _at_one_condition(call: PlotCall, paper: Paper, target: Estimand | None, name: str) -> Any:
    """Adds the fitted line, the bands and the target."""
    where, ax, family = call.request("median").estimand, paper.ax, paper.family
    fitted, bands = _fitted(call, where, paper.shares), _bands(call, where, paper.shares)
    _draw_fit(call, paper, where, name, **_FIT)
    paper.bands(bands)
    guide: dict[str, Any] = {"color": "0.25", "linestyle": ":", "linewidth": 1.2}
    also = [call.required] + [fitted[len(fitted) // 2]] * bool(call.condition)
    if target and target.y is not None:
        also[0] = family.transform.time(target.y)
        ax.axvline(also[0], label=literal(target.target.label), **guide)

        def at_height(value: float, **style: Any) -> None:
            with quiet():
                ax.axhline(-float(target.working(np.array(value))), **style)

        requirement_line(at_height, call.requirement)
    else:
        if target:
            ax.axhline(float(family.quantile(target.share)), label=target.target.label, **guide)
            by_share = [each.times for each in bands.values() if each.shares is None]
            lines = np.vstack([fitted, *by_share[:1]])
            also += [np.interp(target.share, paper.shares, each) for each in lines]
        requirement_line(ax.axvline, call.requirement)
    paper.frame(call.unit, also)
    title = _statement(call) if bands else "The data and the fit"
    title += f" at {call.condition}" * bool(call.condition)
    ax.set_title(textwrap.fill(literal(title), 48), fontsize=11)
    return legend(ax, _figures(call, where))


def _requests(where: Estimand, shares: Array) -> list[Request]:
    return [Request(replace(where, target=Quantile(each)), {}) for each in shares]


@quiet()
def _fitted(call: PlotCall, where: Estimand, shares: Array) -> Array:
    estimates = [call.estimates.estimate(each.estimand) for each in _requests(where, shares)]
    return where.natural(np.array(estimates))


def _ever_failing(call: PlotCall) -> float:
    """The share of the units, by the fit."""
    law = call.problem.model.family.given(call.estimates.at.further)
    return float(np.exp(law.log_share).item()) if call.estimates.has_any else np.nan


@quiet()
def _draw_fit(
    call: PlotCall, paper: Paper, where: Estimand, name: str | None, **style: Any
) -> None:
    """With a further parameter it is a curve, which may level off."""
    shares = paper.shares
    if not call.problem.model.is_location_scale:
        shares = np.geomspace(shares[0], shares[-1], _CURVE_POINTS)
        if (most := _ever_failing(call)) < shares[-1]:
            shares = np.union1d(shares[shares < most], most * -np.expm1(-np.geomspace(1, 25, 40)))
    paper.line(_fitted(call, where, shares), name, shares, **style)


@quiet()
def _times_to_level(call: PlotCall, where: Estimand, lowest: float) -> Array | None:
    """Where a curve levels off, lives become infinite. Its band is then one of R(t), at these."""
    if not lowest < (most := _ever_failing(call)) < 1:
        return None
    first, level = where.working(_fitted(call, where, np.array([lowest, 0.99 * most])))
    seen = call.problem.samples.last_y[0]
    last = max(min(level, 2 * seen - first), seen)
    if not (np.isfinite(first) and first < last):
        return None
    return where.natural(first + (last - first) * np.linspace(-0.2, 1.1, _TIMES))


def _bands(call: PlotCall, where: Estimand, shares: Array) -> dict[str, Band]:
    problem, bands, statement = call.problem, {}, call.statement
    requests = _requests(where, shares)
    if (times := _times_to_level(call, where, shares[0])) is not None:
        requests = [
            Request(replace(where, target=Reliability(each, _any_sign=True)), {}) for each in times
        ]
    if call.simultaneous and not problem.model.is_location_scale:
        statement = along_a_curve(statement, len(requests))
    elif call.simultaneous and problem.model.free_shape:  # else one parameter moves all of it
        statement = along_a_line(statement)
    for method in resolve_methods(call.methods or ["auto", "fisher"]):
        widened = statement
        if call.simultaneous and not method.parametric:
            widened = along_a_curve(call.statement, len(requests))
        ends, row = band(method, problem, requests, widened)
        if not row.refusal:
            bands[row.method.label] = (
                Band(ends)
                if times is None
                else Band(
                    np.array([times, times]), np.where((ends > 0) & (ends < 1), 1 - ends, np.nan)
                )
            )
        elif call.methods:
            warn(f"{method.label} has no band: {row.reason}.")
    return bands


def _statement(call: PlotCall) -> str:
    kind = call.statement.side + " simultaneous" * call.simultaneous
    return f"{percent(call.statement.level)} {kind} bounds"


def _wrapped(text: str) -> str:
    return textwrap.fill(literal(text), 29, max_lines=3, placeholder="...")


@quiet()
def _figures(call: PlotCall, where: Estimand | None) -> str:
    """The counts and the estimates, for the head of the legend."""
    model = call.problem.model
    lines = [f"{counted(call.dataset.units, 'unit')}, {call.problem.failures[0]:,.12g} failed"]
    by_sigma, sigma = model.family.stated_by_sigma, call.estimates.at.sigma
    sigma = where.own_sigma(sigma) if where else sigma[:, 0]
    values = np.array([model.sigma]) if model.sigma else sigma
    is_known = (np.abs(np.log10(values / call.problem.samples.y_unit)) < 6).all()
    if call.dataset.predictors.of_sigma and not where:
        lines.append("the shape varies")
    elif model.sigma or (call.problem.failures[0] and is_known):
        shown = ", ".join(number(float(each if by_sigma else 1 / each), 3) for each in values[:4])
        lines.append(
            f"{'sigma' if by_sigma else 'shape'} {shown}" + " (assumed)" * bool(model.shape)
        )
    if not model.is_location_scale and np.isfinite(further := call.estimates.further):
        lines.append(f"{model.further_name} {number(further, 4)}")
    if where and np.isfinite(scale := call.estimates.estimate(replace(where, target=Scale()))):
        scale = float(model.family.transform.time(scale))
        name = "median" if by_sigma and model.is_location_scale else "scale"
        lines.append(f"{name if model.family.transform.is_log else 'location'} {number(scale, 4)}")
    elif where:
        lines.append("no estimate of the scale")
    return "\n".join(lines)
