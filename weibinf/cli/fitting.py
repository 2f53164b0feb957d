"""From a command's file and flags to its fit."""

import os
from typing import Any

import pandas as pd

from ..analysis.fit.fit import Fit
from ..analysis.fit.fitted import Fitted
from ..analysis.fit.survreg import fit_formula
from ..model.distributions import Distribution
from ..model.errors import DataError, one_of
from ..model.families import family_name
from ..model.samples import Samples
from ..plans.hybrid import Hybrid
from ..plans.plans import Plan, TypeI, TypeII
from ..plans.random_censoring import RandomCensoring
from ..tables.files import datasets
from ..tables.files.dates import with_dates
from ..tables.files.reading import read_file
from ..tables.layouts.finding import counts_beside, find_layout
from . import options
from .inputs import model_of, numbers_of, one_or_several, truth_at


def _table(given: options.Reading) -> pd.DataFrame:
    if not any(mark in given.data for mark in "./\\") and not os.path.isfile(given.data):
        bundled = one_of("file or data set", given.data, datasets.__all__)
        file_flags = ["--sep", "--decimal", "--encoding", "--sheet", "--date-order"]
        given.warn_unused(file_flags, "on a bundled data set")
        return getattr(datasets, bundled)()
    table = read_file(
        given.data, sep=given.sep, decimal=given.decimal, encoding=given.encoding, sheet=given.sheet
    )
    return with_dates(table.by_line, given.date_order)


def _weights(given: options.Reading) -> Any:
    if given.no_weights and given.weights:
        raise DataError("--weights and --no-weights contradict each other. Give one.")
    return False if given.no_weights else given.weights


def by_formula(given: options.Reading, formula: str) -> tuple[pd.DataFrame, Any]:
    """The table and the weights, where the formula names the time and the status."""
    weights, table = _weights(given), _table(given)
    if weights is False:
        return table, [1] * len(table)
    return table, weights or counts_beside(table, formula)


def _data(given: options.Fitting) -> tuple[str, pd.DataFrame, Any, str | None]:
    """The formula, the table, the weights and the entry. A missing left side is found."""
    formula = (given.formula or "~ 1").strip()
    if not (formula.startswith("~") or given.layout):
        if given.tested is not None:
            raise DataError(
                "--tested completes a table that is read by its layout. Drop the left side of "
                "--formula, and name the columns as in --layout 'status(time=A, status=B)'."
            )
        return formula, *by_formula(given, formula), given.entry
    layout = find_layout(_table(given), given.layout, _weights(given), given.tested, given.entry)
    if formula.startswith("~"):
        return f"{layout.response} {formula}", layout.table, layout.weights, layout.entry
    return formula, layout.as_intervals(), "count", layout.entry


def fit_of(given: options.Fitting) -> Fit:
    formula, table, weights, entry = _data(given)
    checks = one_or_several("--checked-every", given.checked_every)
    fitted = fit_formula(
        formula, table, weights, model_of(given), {}, None, checks, entry, given.subset
    )
    if fitted._fitted.dataset.predictors.constant:
        given.warn_unused(["--at"], "without covariates in --formula")
    if given.plan:
        fitted.plan = _plan(given, given.plan, fitted._fitted.dataset.samples)
    return fitted


def _plan(given: options.Options, text: str, samples: Samples) -> Plan:
    kind, _, time = text.partition(":")
    kind, n = one_of("--plan", kind, ("time", "failure", "hybrid", "random")), int(samples.units[0])
    if kind == "hybrid":
        if len(rules := numbers_of("--plan", time) if time else []) != 2:
            raise DataError(
                "Give the failure and the time that stop it, as in --plan hybrid:3,550."
            )
        return Hybrid(n, *rules)
    if kind == "time":
        if len(times := numbers_of("--plan", time) if time else [samples.last_time]) > 1:
            raise DataError("Give the one time that stops it, as in --plan time:550.")
        return TypeI(n, times[0])
    if time:
        given.warn_unused(["--plan"], f"beyond the word {kind!r}, which takes no number")
    return TypeII(n, int(samples.failures[0])) if kind == "failure" else RandomCensoring(n)


def truth_of(given: options.CompareOptions, fitted: Fit) -> Distribution | None:
    """What is left out comes from that family's fit to the data."""
    if (given.true_dist, given.true_shape, given.true_scale) == (None, None, None):
        return None
    if not fitted._fitted.dataset.predictors.constant:
        raise DataError(
            "A truth with covariates needs coefficients. Use compare(truth=) in Python."
        )
    dist = family_name("--true-dist", given.true_dist or given.dist)
    if dist != fitted._fitted.model.dist and None in (given.true_shape, given.true_scale):
        fitted = Fit(Fitted(fitted._fitted.dataset, fitted._fitted.model.in_family(dist)))
    shape = fitted.shape if given.true_shape is None else given.true_shape
    scale = fitted.scale if given.true_scale is None else given.true_scale
    return truth_at(
        given, dist, shape, scale, threshold=fitted.threshold, defective=fitted.defective
    )
