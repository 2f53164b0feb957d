"""A bound against the assumed shape, and a forecast against its horizon."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from ..analysis.bounds.rows import bound_row
from ..methods.precision import FEWEST_REPLICATES
from ..methods.registry import resolve_methods
from ..model.arrays import quiet
from ..model.errors import NotEstimable, warn
from ..model.targets import Request, parse_target
from ..model.targets.predictions import FutureFailures
from ..reporting.bounds import bounded_ends, statement_title
from ..reporting.progress import progress
from ..reporting.text import percent
from .axes import (
    axes_or_new,
    legend,
    lines_plot,
    literal,
    plain_numbers,
    requirement_line,
    styles,
    with_unit,
)
from .call import PlotCall

_HORIZONS = 20


def shape_plot(call: PlotCall, ax: Any) -> Any:
    model, request = call.problem.model, call.request(call.target)
    if call.problem.samples.full_design.strata > 1:
        raise NotEstimable("The shape varies in this model, so there is no single one to assume.")
    with quiet():
        centre = model.shape or 1 / call.estimates.at.sigma[0, 0]
    centre = centre if 0 < centre < np.inf else 2.0 / call.problem.samples.y_unit
    low, high = model.shape_range or (centre / 2, centre * 2)
    records, problem, count = [], call.problem, 25
    if (
        not model.is_location_scale
    ):  # each bound is then simulated, at some ten fits for a replicate
        problem, count = problem.for_a_picture(FEWEST_REPLICATES), 9
    with progress("Plotting", count) as advance:
        for shape in np.geomspace(low, high, count):
            assumed = problem.with_model(model.with_shape(shape))
            for method in resolve_methods(call.methods or ["auto", "lr", "fisher"]):
                row = bound_row(method.stand_in(assumed), assumed, request, call.statement)
                records += [] if row.refusal else [row.record() | {"shape": shape}]
            advance(1)
    if not records:
        raise NotEstimable("None of these methods gives a bound with an assumed shape.")
    table, label = pd.DataFrame(records), request.estimand.target.label
    labels = "Assumed shape", with_unit(label, call.unit)
    ax = lines_plot(table, "shape", bounded_ends(table.side), "method", labels, ax)
    requirement_line(ax.axhline, call.requirement)
    ax.set_title(literal(statement_title((label, call.statement.level, call.statement.side), [])))
    return legend(ax)


def forecast_plot(call: PlotCall, ax: Any) -> Any:
    samples = call.problem.samples
    if not samples.suspended.any():
        raise NotEstimable("There is nothing to forecast, as no unit is suspended.")
    target = parse_target(call.target, call.dataset.predictors.names)
    if not isinstance(target, FutureFailures):
        target = FutureFailures(float(f"{(np.abs(samples.time).max() or 1) / 4:.2g}"))
    longest = call.request(target).estimand
    problem, records = call.problem.with_precision(replicates=FEWEST_REPLICATES), []
    methods = resolve_methods(call.methods or ["auto", "plug-in"])
    with progress("Plotting", len(methods) * _HORIZONS) as advance:
        for method in methods:
            for horizon in np.linspace(0, target.horizon, _HORIZONS + 1)[1:]:
                request = Request(replace(longest, target=FutureFailures(horizon)), {})
                row = bound_row(method, problem, request, call.statement)
                records += [] if row.refusal else [row.record() | {"horizon": horizon}]
                advance(1)
            if row.refusal and call.methods:
                warn(f"{method.label} has no forecast: {row.reason}.")
    if not records:
        raise NotEstimable(f"There is no forecast, as {row.reason}.")
    table = pd.DataFrame(records)
    ax = _draw_forecast(table, bounded_ends(table.side), call.unit, ax)
    requirement_line(ax.axhline, call.requirement)
    ax.set_title(f"{percent(call.statement.level)} {call.statement.side} prediction bounds")
    return legend(ax)


def _draw_forecast(table: pd.DataFrame, ends: list[str], unit: str, ax: Axes | None) -> Axes:
    """`table` has bounds at some horizons. Counts never fall, so steps between them err wide."""
    ax = axes_or_new(ax)
    for (name, rows), style in zip(table.groupby("method", sort=False), styles(), strict=False):
        horizon = np.append(0, rows.horizon)
        if not ax.lines and rows.estimate.notna().any():
            ax.plot(horizon, np.append(0, rows.estimate), color="0.55", lw=2.2, label="expected")
        for end in ends:
            where: Any = "post" if end == "lower" else "pre"
            line = ax.step(horizon, np.append(0, rows[end]), where=where, **style | {"marker": ""})
        line[0].set_label(literal(name))
    ax.set(xlabel=with_unit("Further time", unit), ylabel="Failures among the suspended units")
    ax.set_xlim(0, horizon[-1])
    plain_numbers(ax.xaxis)
    ax.yaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    return ax
