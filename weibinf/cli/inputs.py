"""From the options' text to the package's arguments, data and fits."""

import os
from typing import Any

import pandas as pd

from ..files import datasets
from ..files.dates import with_dates
from ..files.reading import read_file
from ..files.tables import is_padded
from ..fit.fit import Fit
from ..fit.survreg import fit_formula
from ..formula.tokens import split
from ..layouts.finding import counts_beside, find_layout
from ..model.distributions import Distribution, distribution_at
from ..model.errors import DataError, one_of, positive
from ..model.families import FAMILIES, family_name
from ..model.model import Model
from ..model.priors import Prior
from ..model.samples import Samples
from ..plans.hybrid import Hybrid
from ..plans.plans import Plan, TypeI, TypeII
from ..plans.random_censoring import RandomCensoring
from ..regression.fitted import Fitted
from ..systems.competing import Competing, fit_modes
from . import options


def numbers_of(name: str, text: str) -> list[Any]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise DataError(f"{name} takes numbers such as 0.9 or 1.5, not {text!r}.") from None


def one_or_several(name: str, text: str | None) -> Any:
    values = None if text is None else numbers_of(name, text)
    return values[0] if values and len(values) == 1 else values


def words_of(text: str | None) -> Any:
    return None if text is None else [each.strip() for each in text.split(",")]


def model_of(given: options.Assumptions) -> Model:
    return Model.for_a_fit(
        given.dist, shape_of(given), prior_of(given), given.defective, given.threshold
    )


def shape_of(given: options.Assumptions) -> Any:
    return given.shape if "~" in (given.shape or "") else one_or_several("--shape", given.shape)


def truth_at(
    given: options.Options, dist: str, shape: float, scale: float, **more: float
) -> Distribution:
    family = FAMILIES[dist := family_name("--true-dist", dist)]
    if family.fixed_shape:
        given.warn_unused(["--true-shape"], f"on the {dist}, whose shape is fixed")
    scale = positive("--true-scale", scale) if family.transform.is_log else scale
    return distribution_at(dist, scale, 1 / positive("--true-shape", shape), **more)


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


def prior_of(given: options.Assumptions) -> Prior:
    if not given.prior_life:
        given.warn_unused(["--prior-p"], "without --prior-life")
    shape: Any = given.prior_shape and numbers_of("--prior-shape", given.prior_shape)
    life: Any = given.prior_life and numbers_of("--prior-life", given.prior_life)
    return Prior(given.prior, shape=shape, life=life, p=given.prior_p)


def question_of(given: options.Question, usual_level: str = "") -> dict[str, Any]:
    return {
        "target": split(given.target or "", ","),
        "level": numbers_of("--level", given.level or usual_level),
        "side": given.side,
        "rng": given.seed,
    }


def conditions_of(given: options.Fitting) -> dict[str, Any]:
    """The arguments that say where a statement is to hold."""
    return {
        "newdata": newdata_of(given.at),
        "versus": newdata_of(given.versus, "--versus"),
        "families": words_of(given.families),
    }


def newdata_of(settings: list[str] | None, option: str = "--at") -> dict[str, Any] | None:
    if not settings:
        return None
    values: dict[str, Any] = {}
    for setting in settings:
        name, equals, text = setting.rpartition("=")
        if not equals or name in values:
            raise DataError(f"{option} takes NAME=VALUE, once for each covariate, not {setting!r}.")
        try:
            values[name] = text if is_padded(text) else float(text)
        except ValueError:
            values[name] = {"true": True, "false": False}.get(text.lower(), text)
    return values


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


def _by_formula(given: options.Reading, formula: str) -> tuple[pd.DataFrame, Any]:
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
        return formula, *_by_formula(given, formula), given.entry
    found = find_layout(_table(given), given.layout, _weights(given), given.tested, given.entry)
    if formula.startswith("~"):
        return f"{found.response} {formula}", found.table, found.weights, found.entry
    return formula, found.as_intervals(), "count", found.entry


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


def modes_of(given: options.ModesOptions) -> Competing:
    if given.formula.strip().startswith("~"):
        raise DataError('Name the columns, as in --formula "Surv(time, mode) ~ 1".')
    table, weights = _by_formula(given, given.formula)
    shapes = {}
    for setting in given.shape or []:
        mode, equals, text = setting.rpartition("=")
        if not equals:
            raise DataError(f"--shape takes MODE=VALUE, once for each mode, not {setting!r}.")
        shapes[mode] = one_or_several("--shape", text)
    marks = [] if given.suspended == "-" else words_of(given.suspended)
    assumed = {"dist": given.dist, "shape": shapes, "prior": None}
    return fit_modes(given.formula, table, weights, marks, assumed, {})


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
