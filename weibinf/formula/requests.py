"""From targets and newdata to the estimands that methods work on."""

from typing import Any

import numpy as np

from ..files.tables import as_frame
from ..model.errors import DataError, listed
from ..model.model import Model
from ..model.samples import Design
from ..model.targets import Coefficient, Estimand, Request, Target, Trait, parse_target
from .predictors import Predictors


def requests_of(targets: Any, newdata: Any, predictors: Predictors, model: Model) -> list[Request]:
    parsed = [parse_target(each, predictors.names) for each in listed("target", targets)]
    for target in parsed:
        if model.families and Trait.ANY_FAMILY not in target._traits:
            raise DataError(
                f"The target {target.label} means something else in each family. With families=, "
                "ask for a quantile, a reliability or the mean."
            )
    if newdata is None:
        return [Request(_estimand(each, None, 0, predictors, model), {}) for each in parsed]
    frame = as_frame(newdata, "newdata")
    if not len(frame):
        raise DataError("newdata has no rows. Give the conditions at which a bound is wanted.")
    design, records = predictors.encode(frame), frame.to_dict("records")
    return [
        Request(_estimand(each, design, row, predictors, model), record)
        for each in parsed
        for row, record in enumerate(records or [{}] * len(frame))
    ]


def _estimand(
    target: Target, design: Design | None, row: int, predictors: Predictors, model: Model
) -> Estimand:
    names = predictors.active_names
    given = np.ones(1) if predictors.constant else None if design is None else design.matrix[row]
    weights = target._row(names, given)
    by_stratum = design is None and Trait.SIGMA_ONLY in target._traits and predictors.terms.strata
    if weights is None or by_stratum:
        needed = ", ".join(sorted(map(str, predictors.columns_used))) or "the covariates"
        raise DataError(f"{target.label} depends on the covariates. Give newdata with {needed}.")
    at = tuple(map(float, weights))
    if design is None or weights is not given:  # a contrast has no offset or stratum
        return Estimand(target, model.family, at)
    return Estimand(target, model.family, at, design.offset[row], design.stratum[row])


def coefficient_estimand(name: str, names: list[str], model: Model) -> Estimand:
    return Estimand(Coefficient(name), model.family, tuple(float(each == name) for each in names))
