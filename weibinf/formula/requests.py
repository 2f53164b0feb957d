"""From targets and newdata to the estimands that methods work on."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..model.errors import DataError, listed
from ..model.model import Model
from ..model.samples import Design
from ..model.targets import (
    Coefficient,
    Estimand,
    Request,
    SigmaCoefficient,
    Target,
    Trait,
    parse_target,
)
from ..model.targets.estimand import estimand_at
from ..model.targets.ratios import SUFFIX, ratio_of
from ..tables.files.tables import as_frame
from .predictors import Predictors


def requests_of(
    targets: Any, newdata: Any, predictors: Predictors, model: Model, versus: Any = None
) -> list[Request]:
    targets_read = [_without_suffix(each, predictors, versus) for each in listed("target", targets)]
    names = predictors.names + predictors.effect_names + predictors.sigma_names
    parsed = [parse_target(each, names)._in_family(model.family) for each in targets_read]
    if newdata is None and versus is None and predictors.batches and not predictors.has_covariates:
        newdata = pd.DataFrame(index=[0])  # a new batch
    if versus is not None:
        requests = _ratios(parsed, newdata, versus, predictors, model)
    elif newdata is None:
        requests = [Request(_estimand(each, None, 0, predictors, model), {}) for each in parsed]
    else:
        design, records = _conditions(newdata, "newdata", predictors)
        requests = [
            Request(_estimand(each, design, row, predictors, model), record)
            for each in parsed
            for row, record in enumerate(records)
        ]
        if predictors.batches:
            remarks = predictors.batches.remarks(as_frame(newdata, "newdata"))
            requests = [_for_batch(*pair) for pair in zip(requests, itertools.cycle(remarks))]
    for estimand in (each.estimand for each in requests):
        if model.families and predictors.batches:
            raise DataError("families= does not go with (1 | batch). Fit each family on its own.")
        if model.families and not estimand.has(Trait.ANY_FAMILY):
            raise DataError(
                f"The target {estimand.target.label} means something else in each family. With "
                "families=, ask for a quantile, a reliability or the mean."
            )
    return requests


def _for_batch(request: Request, remark: str) -> Request:
    estimand = request.estimand
    if estimand.is_count and not request.covariates:  # of all the survivors
        return replace(request, estimand=replace(estimand, row=()))
    general = estimand.is_shape or estimand.has(Trait.CONTRAST)
    return request if general else replace(request, remark=remark)


def _without_suffix(target: Any, predictors: Predictors, versus: Any) -> Any:
    """A ratio may be asked for by the name that it has in a table of results."""
    if not isinstance(target, str) or target in predictors.names or not target.endswith(SUFFIX):
        return target
    if versus is None:
        raise DataError(f"The target {target!r} needs versus=, the condition to divide by.")
    return target.removesuffix(SUFFIX)


def _conditions(table: Any, name: str, predictors: Predictors) -> tuple[Design, list[Any]]:
    frame = as_frame(table, name)
    if not len(frame):
        raise DataError(f"{name} has no rows. Give the conditions at which a bound is wanted.")
    return predictors.encode(frame, name), frame.to_dict("records") or [{}] * len(frame)


def _ratios(
    targets: list[Target], newdata: Any, versus: Any, predictors: Predictors, model: Model
) -> list[Request]:
    if predictors.constant:
        raise DataError(
            "versus= compares two conditions, but the formula has no covariates. Fit both groups "
            "together, as in '~ steel'."
        )
    if newdata is None:
        raise DataError("versus= is the condition to divide by. Give the other one as newdata.")
    above, records = _conditions(newdata, "newdata", predictors)
    below, others = _conditions(versus, "versus", predictors)
    if len(others) not in (1, len(records)):
        raise DataError(
            f"versus has {len(others)} rows and newdata {len(records)}. Give versus one row, or "
            "one for each row of newdata."
        )
    requests = []
    for target, (row, record) in itertools.product(targets, enumerate(records)):
        other = row % len(others)
        ratio = ratio_of(
            _estimand(target, above, row, predictors, model),
            _estimand(target, below, other, predictors, model),
        )
        named = {f"versus_{name}": value for name, value in others[other].items()}
        requests.append(Request(ratio, record | named))
    return requests


def _estimand(
    target: Target, design: Design | None, row: int, predictors: Predictors, model: Model
) -> Estimand:
    names = predictors.active_names + predictors.effect_names
    if isinstance(target, SigmaCoefficient):
        return sigma_coefficient_estimand(target.name, predictors, model)
    given = np.ones(1) if predictors.constant else None if design is None else design.matrix[row]
    weights = target._row(names, given)
    varies = predictors.terms.strata or predictors.of_sigma
    by_stratum = design is None and Trait.SIGMA_ONLY in target._traits and varies
    if weights is None or by_stratum:
        needed = ", ".join(sorted(map(str, predictors.columns_used))) or "the covariates"
        raise DataError(f"{target.label} depends on the covariates. Give newdata with {needed}.")
    if design is None or weights is not given:  # a contrast has no offset or stratum
        return Estimand(target, model.family, tuple(map(float, weights)))
    return estimand_at(target, model.family, design, row)


def coefficient_estimand(name: str, names: list[str], model: Model) -> Estimand:
    return Estimand(Coefficient(name), model.family, tuple(float(each == name) for each in names))


def sigma_coefficient_estimand(name: str, predictors: Predictors, model: Model) -> Estimand:
    place = predictors.sigma_names.index(name)
    row = (1.0,) * len(predictors.active_names + predictors.effect_names)
    estimand = Estimand(SigmaCoefficient(name), model.family, row)
    if not predictors.of_sigma:
        return replace(estimand, stratum=place)
    return replace(estimand, sigma_row=tuple(predictors.to_sigma_coef[place].tolist()))
