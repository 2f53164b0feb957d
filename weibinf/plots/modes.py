"""Competing modes on probability paper."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..analysis.bounds.rows import bound_row
from ..analysis.fit.fitted import Fitted
from ..methods.registry import resolve_method
from ..methods.system.draws import at_the_estimates, estimates
from ..methods.system.problem import SystemProblem
from ..methods.system.reading import crossing
from ..model.arrays import quiet
from ..model.errors import counted, warn
from ..model.families import WEIBULL
from ..model.levels import Statement
from ..model.targets import Estimand, Quantile, Request
from ..reporting.text import percent
from .axes import legend
from .paper import Band, Paper, mark_modes
from .positions import draw_marks, paper_shares, plotted_points

_BAND_POINTS, _BAND_DRAWS = 9, 4000


def modes_plot(
    fits: Mapping[str, Fitted],
    whole: Fitted,
    problem: SystemProblem,
    method: Any,
    statement: Statement,
    unit: str,
    ax: Any,
) -> Any:
    samples, chosen = whole.dataset.samples, resolve_method(method, SystemProblem)
    with quiet():
        shown = plotted_points(samples)
    shares = paper_shares(WEIBULL, shown.share, _BAND_POINTS)
    rough = problem.with_precision(
        system_draws=_BAND_DRAWS,
        replicates=2000 if problem.plain_weibull else 400,  # others cost some thirty times more
        tolerance=0.05,
    )
    requests = [Request(Estimand(Quantile(share), WEIBULL), {}) for share in shares]
    rows = [bound_row(chosen, rough, each, statement) for each in requests]
    bands = {}
    if reason := next((row.reason for row in rows if row.refusal), ""):
        warn(f"{chosen.label} has no band: {reason}.")
    else:
        name = f"{chosen.label} (approximate)" if rows[0].on_coverage else chosen.label
        bands[name] = np.array([[row.lower, row.upper] for row in rows]).T
    with quiet():
        fitted = at_the_estimates(problem)
        start = np.full((1, len(shares)), problem.typical_log_time[0])
        lives = WEIBULL.transform.time(
            crossing(lambda y: fitted(y) >= shares, start)[0] + 0 * fitted(start)[0]
        )
        lines, points = {}, {}
        for name, fit in fits.items():
            mu, sigma = (each.item() for each in estimates(fit.problem()))
            lines[name] = fit.model.family.transform.time(
                mu + sigma * fit.model.family.quantile(shares)
            )
            of_mode = fit.dataset.samples
            points[name] = np.isin(shown.time, of_mode.time[of_mode.failed > 0])
    paper = Paper(WEIBULL, shares, ax)
    paper.points(shown)
    draw_marks(paper, samples)
    paper.line(lives, "the unit's MLE", color="0.55", linewidth=2.2)
    paper.bands({name: Band(ends) for name, ends in bands.items()})
    mark_modes(ax := paper.frame(unit), shown, points, shares, lines)
    ax.set_title(f"{percent(statement.level)} {statement.side} bounds on the unit's life")
    return legend(ax, f"{counted(whole.dataset.units, 'unit')}, {samples.failures[0]:,.12g} failed")
