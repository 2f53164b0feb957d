"""The data on probability paper, with the fit and its bands."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...display import life_plots
from ...display.axes import legend
from ...display.text import percent
from ...methods.registry import resolve_methods
from ...model.arrays import quiet
from ...model.errors import warn
from ...model.simultaneous import along_a_curve, along_a_line
from ...model.targets import Quantile, Request
from ..bands import band
from .asked import Asked
from .paper import at_condition, distinct_times, paper_shares, plotted_points


def probability_plot(asked: Asked, ax: Any) -> Any:
    problem, where = asked.problem, asked.request("median")
    with quiet():
        samples = at_condition(asked.dataset.by_row, asked.point(), where.estimand)
        times, failed = plotted_points(samples)
    family = problem.model.family
    shares = paper_shares(family, failed, 13)
    requests = [Request(replace(where.estimand, target=Quantile(p)), {}) for p in shares]
    bands, statement = {}, asked.statement
    if asked.simultaneous and problem.model.free_shape:  # else one parameter moves all of it
        statement = along_a_line(statement)
    for method in resolve_methods(asked.methods or ["auto", "fisher"]):
        own = statement
        if asked.simultaneous and not method.parametric:
            own = along_a_curve(asked.statement, len(requests))
        ends, row = band(method, problem, requests, own)
        if not row.reason:
            bands[row.method.label] = ends
        elif asked.methods:
            warn(f"{method.label} has no band: {row.reason}.")
    with quiet():
        fitted = np.exp([asked.fitted.estimate(each.estimand)[0] for each in requests])
    marks = {"suspensions": distinct_times(samples, samples.suspended > 0)}
    if samples.log_start is not None:
        marks["found failed"] = distinct_times(
            samples, np.isinf(samples.log_start) & (samples.failed > 0)
        )
    ax = life_plots.probability_plot(
        family, (times, failed), marks, shares, fitted, bands, asked.unit, ax
    )
    for line in ax.lines if problem.samples.has_batches else ():
        line.set_label(str(line.get_label()).replace("MLE", "posterior median"))
    life_plots.requirement_line(ax.axvline, asked.requirement)
    kind = asked.statement.side + " simultaneous" * asked.simultaneous
    ax.set_title(f"{percent(asked.statement.level)} {kind} bounds")
    return legend(ax)
