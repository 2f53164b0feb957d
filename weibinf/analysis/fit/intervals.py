"""Fit.confint(): each coefficient's interval, by the quickest method that keeps its level."""

import numpy as np
import pandas as pd

from ...methods.bootstrap.neighbours import bearing_failures
from ...methods.registry import METHODS
from ...model.arrays import quiet
from ...model.levels import Statement
from ...model.seeds import RandomSeed
from ...model.targets import Estimand
from ..bounds.rows import bound_row
from ..bounds.workload import row_by_row
from .fit_analysis import FitAnalysis
from .fitted import Fitted

# Each end of Wald's interval misses its level by up to 0.3 / sqrt(failures) through the shape, and
# by 0.1 / sqrt(failures) through those that bear on the coefficient.
_ALL_FOR_WALD, _BEARING_FOR_WALD = 1000, 100
_BEARING_FOR_R_STAR = 15


def coefficient_intervals(fitted: Fitted, statement: Statement, rng: RandomSeed) -> pd.DataFrame:
    """NaN where there is no bound."""
    estimates = fitted.estimates
    table = estimates.confint(statement.tails[0])
    if fitted.dataset.samples.has_batches:
        return table
    names = fitted.dataset.predictors.active_names
    methods = {n: _quickest(fitted, e) for n, e in zip(names, estimates.coefficients, strict=True)}
    if not (names := [name for name in names if methods[name] != "fisher"]):
        return table
    analysis = FitAnalysis.of(fitted, rng)
    requests = analysis.requests([f"coef:{name}" for name in names])
    questions = [(METHODS[methods[n]], r, statement) for n, r in zip(names, requests, strict=True)]
    with row_by_row("Bounding", analysis.problem, questions) as finish:
        for name, (method, request, _) in zip(names, questions, strict=True):
            row = bound_row(method, analysis.problem, request, statement, explained=False)
            if row.refusal:
                row = bound_row(METHODS["auto"], analysis.problem, request, statement, False)
            table.loc[name] = row.lower, row.upper
            finish()
    return table


@quiet()
def _quickest(fitted: Fitted, estimand: Estimand) -> str:
    model, likelihood = fitted.model, fitted.estimates.likelihood
    if model.further or model.shape_range or fitted.coarseness or not likelihood.maximum.exists[0]:
        return "auto"
    samples, bearing = likelihood.samples, bearing_failures(likelihood, estimand)
    design = samples.full_design
    fewest = np.bincount(design.stratum, samples.failed[:, 0]).min()  # behind any one shape
    if bearing >= _BEARING_FOR_WALD and fewest >= _ALL_FOR_WALD:
        return "fisher"
    return "r-star" if min(bearing, fewest) >= _BEARING_FOR_R_STAR else "auto"
