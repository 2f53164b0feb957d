"""The numbers behind the plot of competing modes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..bounds.rows import bound_row
from ..display.axes import legend
from ..display.paper import Paper, mark_modes
from ..display.text import percent
from ..fit.fit import Fit
from ..methods.system.draws import estimates
from ..methods.system.problem import SystemProblem, failing_by
from ..methods.system.reading import crossing
from ..model.arrays import quiet
from ..model.errors import counted, warn
from ..model.families import WEIBULL
from ..model.levels import Statement
from ..model.targets import Estimand, Quantile, Request
from ..plots.paper import draw_marks, paper_shares, plotted_points
from .registry import resolve_system_method

_BAND_POINTS, _BAND_DRAWS = 11, 4000


def modes_plot(
    fits: Mapping[str, Fit],
    whole: Fit,
    problem: SystemProblem,
    method: Any,
    statement: Statement,
    unit: str,
    ax: Any,
) -> Any:
    samples, chosen = whole._dataset.samples, resolve_system_method(method)
    with quiet():
        shown = plotted_points(samples)
    shares = paper_shares(WEIBULL, shown.share, _BAND_POINTS)
    precision = replace(problem.precision, system_draws=_BAND_DRAWS)
    rough = replace(problem, tests=tuple(replace(t, precision=precision) for t in problem.tests))
    requests = [Request(Estimand(Quantile(share), WEIBULL), {}) for share in shares]
    rows = [bound_row(chosen, rough, each, statement) for each in requests]  # type: ignore[arg-type]
    bands = {}
    if reason := next((row.reason for row in rows if row.reason), ""):
        warn(f"{chosen.label} has no band: {reason}.")
    else:
        name = chosen.label + " (approximate)" * bool(rows[0].caveat)
        bands[name] = np.array([[row.lower, row.upper] for row in rows]).T
    with quiet():
        fitted = problem.joined([failing_by(t.model.family, *estimates(t)) for t in problem.tests])
        start = np.full((1, len(shares)), problem.typical_log_time[0])
        lives = np.exp(
            crossing(lambda log_time: fitted(log_time) >= shares, start)[0] + 0 * fitted(start)[0]
        )
        lines, points = {}, {}
        for name, fit in fits.items():
            mu, sigma = (each.item() for each in estimates(fit._problem(0)))
            lines[name] = np.exp(mu + sigma * fit._model.family.quantile(shares))
            own = fit._dataset.samples
            points[name] = np.isin(shown.time, np.exp(own.log_time[own.failed > 0]))
    paper = Paper(WEIBULL, shares, ax)
    paper.points(shown)
    draw_marks(paper, samples)
    paper.line(lives, "the unit's MLE", color="0.55", linewidth=2.2)
    paper.bands(bands)
    mark_modes(ax := paper.frame(unit), shown, points, shares, lines)
    ax.set_title(f"{percent(statement.level)} {statement.side} bounds on the unit's life")
    return legend(ax, f"{counted(whole.n, 'unit')}, {whole.failures:,} failed")
