"""The numbers behind Fit.plot()."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..display import life_plots
from ..display.axes import legend, literal, with_unit
from ..display.bounds import bounded_ends, statement_title
from ..display.text import percent
from ..formula.dataset import Dataset
from ..formula.requests import requests_of
from ..likelihood.contributions import row_contributions
from ..likelihood.mle import why_no_maximum
from ..likelihood.profile import value_at_root
from ..methods.bayes.beliefs import Beliefs
from ..methods.bayes.draws import posterior_parameters
from ..methods.bootstrap.resampling import replicates_of
from ..methods.nonparametric.ranks import adjusted_ranks, plotting_positions
from ..methods.precision import FEWEST_REPLICATES
from ..methods.protocol import Problem
from ..methods.registry import resolve_methods
from ..model.arrays import Array, quiet
from ..model.errors import DataError, NotEstimable, warn
from ..model.families import Family
from ..model.levels import Statement
from ..model.model import Model, Parameters
from ..model.samples import Samples
from ..model.simultaneous import along_a_curve, along_a_line
from ..model.targets import Estimand, Quantile, Request, Scale, Shape, parse_target
from ..model.targets.predictions import FutureFailures
from .bands import band
from .bounds import bound_rows
from .curve_tables import curve_of, turnbull_curve

_MOST_POINTS = 2000
_DRAWS = 600
_HORIZONS = 20


@dataclass(frozen=True)
class Plotter:
    dataset: Dataset
    problem: Problem
    statement: Statement
    methods: Any
    target: Any
    newdata: Any
    requirement: float | None
    unit: str
    simultaneous: bool

    def _request(self, target: Any) -> Request:
        first, *more = requests_of(
            target, self.newdata, self.dataset.predictors, self.problem.model
        )
        if more:
            raise DataError("A plot takes one target and one row of newdata.")
        return first

    def probability(self, ax: Any) -> Any:
        problem, where = self.problem, self._request("median")
        with quiet():
            samples = _at_condition(self.dataset.by_row, problem, where.estimand)
            times, failed = plotted_points(samples)
        family = problem.model.family
        shares = paper_shares(family, failed, 13)
        requests = [Request(replace(where.estimand, target=Quantile(p)), {}) for p in shares]
        bands, statement = {}, self.statement
        if self.simultaneous and problem.model.free_shape:  # else one parameter moves all of it
            statement = along_a_line(statement)
        for method in resolve_methods(self.methods or ["auto", "fisher"]):
            own = statement
            if self.simultaneous and not method.parametric:
                own = along_a_curve(self.statement, len(requests))
            ends, row = band(method, problem, requests, own)
            if not row.reason:
                bands[row.method.label] = ends
            elif self.methods:
                warn(f"{method.label} has no band: {row.reason}.")
        with quiet():
            fitted = np.exp([problem.likelihood.estimate(each.estimand)[0] for each in requests])
        marks = {"suspensions": _distinct_times(samples, samples.suspended > 0)}
        if samples.log_start is not None:
            marks["found failed"] = _distinct_times(
                samples, np.isinf(samples.log_start) & (samples.failed > 0)
            )
        ax = life_plots.probability_plot(
            family, (times, failed), marks, shares, fitted, bands, self.unit, ax
        )
        life_plots.requirement_line(ax.axvline, self.requirement)
        kind = self.statement.side + " simultaneous" * self.simultaneous
        ax.set_title(f"{percent(self.statement.level)} {kind} bounds")
        return legend(ax)

    def contour(self, ax: Any) -> Any:
        problem, likelihood = self.problem, self.problem.likelihood
        if problem.samples.design is not None or not problem.model.free_shape:
            raise NotEstimable("Contours need a free shape, and no covariates or truncation.")
        with quiet():
            if not likelihood.maximum.exists[0]:
                raise NotEstimable(f"There are no contours, as {why_no_maximum(likelihood)}.")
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
            # Many draws put the shape on a finer grid; a part of them is shown.
            mu, sigma = (
                each[:, :_DRAWS] for each in posterior_parameters(problem, 10_000, problem.seed)
            )
            refits = replicates_of(problem, 0, "parametric", _DRAWS).fitted()
            draws = {"bootstrap refits": (np.exp(refits.coef[0]), 1 / refits.sigma[0])}
            if np.isfinite(mu).all():
                prior = Beliefs(problem.model, problem.plan).describe().replace(", ", ",\n")
                draws = {
                    literal(f"posterior draws\n({prior})"): (np.exp(mu[0]), 1 / sigma[0])
                } | draws
        drop = np.minimum(likelihood.maximum.loglik[0] - np.array(loglik), 1e3)
        return life_plots.contour_plot(np.exp(axes[0]), np.exp(axes[1]), drop, draws, self.unit, ax)

    def shape(self, ax: Any) -> Any:
        model, request = self.problem.model, self._request(self.target)
        if len(self.dataset.predictors.strata) > 1:
            raise NotEstimable("With strata() there is no single shape to assume.")
        with quiet():
            centre = model.shape or 1 / self.problem.likelihood.maximum.at.sigma[0, 0]
        centre = centre if 0 < centre < np.inf else 2.0
        low, high = model.shape_range or (centre / 2, centre * 2)
        dist, records = model.family.name, []
        for shape in np.geomspace(low, high, 25):
            assumed = self.problem.with_model(
                Model(dist, shape, prior=replace(model.prior, shape=None))
            )
            for method in resolve_methods(self.methods or ["auto", "lr", "fisher"]):
                row = bound_rows(method, assumed, request, [self.statement])[0]
                records += [] if row.reason else [row.record() | {"shape": shape}]
        if not records:
            raise NotEstimable("None of these methods gives a bound with an assumed shape.")
        table, label = pd.DataFrame(records), request.estimand.target.label
        labels = "Assumed shape", with_unit(label, self.unit)
        ax = life_plots.lines_plot(table, "shape", bounded_ends(table.side), "method", labels, ax)
        life_plots.requirement_line(ax.axhline, self.requirement)
        ax.set_title(
            literal(statement_title((label, self.statement.level, self.statement.side), []))
        )
        return legend(ax)

    def forecast(self, ax: Any) -> Any:
        samples = self.problem.samples
        if not samples.suspended.any():
            raise NotEstimable("There is nothing to forecast, as no unit is suspended.")
        target = parse_target(self.target, self.dataset.predictors.names)
        if not isinstance(target, FutureFailures):
            target = FutureFailures(float(f"{np.exp(samples.last_log_time[0]) / 4:.2g}"))
        asked = self._request(target).estimand
        precision = replace(self.problem.precision, replicates=FEWEST_REPLICATES)
        problem, records = replace(self.problem, precision=precision), []
        for method in resolve_methods(self.methods or ["auto", "plug-in"]):
            for horizon in np.linspace(0, target.horizon, _HORIZONS + 1)[1:]:
                request = Request(replace(asked, target=FutureFailures(horizon)), {})
                row = bound_rows(method, problem, request, [self.statement])[0]
                records += [] if row.reason else [row.record() | {"horizon": horizon}]
            if row.reason and self.methods:
                warn(f"{method.label} has no forecast: {row.reason}.")
        if not records:
            raise NotEstimable(f"There is no forecast, as {row.reason}.")
        table = pd.DataFrame(records)
        ax = life_plots.forecast_plot(table, bounded_ends(table.side), self.unit, ax)
        life_plots.requirement_line(ax.axhline, self.requirement)
        ax.set_title(f"{percent(self.statement.level)} {self.statement.side} prediction bounds")
        return legend(ax)


def paper_shares(family: Family, failed: Array, count: int) -> Array:
    """Shares failed, evenly spaced on the family's paper, that reach past these positions."""
    span = min(0.005, failed.min(initial=1) / 2), max(0.93, (1 + failed.max(initial=0)) / 2)
    low, high = family.quantile(np.array(span))
    return np.exp(family.log_cdf(np.linspace(low, high, count)))


def _distinct_times(samples: Samples, rows: Array) -> Array:
    times = np.unique(np.exp(samples.log_time[rows]))
    return times[:: 1 + len(times) // _MOST_POINTS]


def _loglik(problem: Problem, mu: Array, sigma: float) -> Array:
    samples = problem.samples
    terms = row_contributions(samples, problem.model.family, mu, np.array(sigma))
    return terms.value.sum(axis=0) - samples.exact.sum() * np.log(sigma)


def _at_condition(samples: Samples, problem: Problem, estimand: Estimand) -> Samples:
    """Each unit's times as the fit says they would have been at the plotted condition."""
    if samples.design is None:
        return samples
    at: Parameters = problem.likelihood.maximum.at
    if not problem.likelihood.maximum.exists[0]:
        raise NotEstimable(f"The units cannot be placed, as {why_no_maximum(problem.likelihood)}.")
    (mu, sigma), (new_mu, new_sigma) = at.by_row(samples.design), estimand.location_scale(at)

    def moved(log_time: Array) -> Array:
        return new_mu + new_sigma * (log_time - mu) / sigma

    entry = samples.design.log_entry
    design = (
        None if entry is None else replace(samples.design, log_entry=moved(entry[:, None])[:, 0])
    )
    start = None if samples.log_start is None else moved(samples.log_start)
    return Samples(moved(samples.log_time), samples.failed, samples.suspended, start, design)


def plotted_points(samples: Samples) -> tuple[Array, Array]:
    """Times and plotting positions: median ranks where units can be ranked, else the curve's."""
    if samples.plain and samples.whole_counts and samples.failures[0] <= _MOST_POINTS:
        units = samples.merged().one_failure_per_row()
        failing = units.failed > 0
        return np.exp(units.log_time[failing]), plotting_positions(
            adjusted_ranks(units)[failing], samples.units
        )
    exact = samples.log_start is None
    curve = (
        curve_of(samples, "km", Statement(0.9, "lower"), "log")
        if exact
        else turnbull_curve(samples)
    )
    curve = curve.query("n_event > 0")
    survival = curve.survival.to_numpy()
    survival = (survival + np.append(1, survival[:-1])) / 2 if exact else survival
    shown = np.flatnonzero((survival > 0) & (survival < 1))[:: 1 + len(curve) // _MOST_POINTS]
    return curve.time.to_numpy()[shown], 1 - survival[shown]
