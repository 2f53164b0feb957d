"""From targets and newdata to the estimands that methods work on."""

from typing import Any

from ..files.tables import as_frame
from ..model.errors import DataError, NotEstimable, listed
from ..model.model import Model
from ..model.samples import Design
from ..model.targets import Coefficient, Estimand, Request, Shape, Target, parse_target
from .predictors import Predictors


def requests_of(targets: Any, newdata: Any, predictors: Predictors, model: Model) -> list[Request]:
    parsed = [parse_target(each, predictors.names) for each in listed("target", targets)]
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
    if isinstance(target, Coefficient):
        if target.name not in names:
            raise NotEstimable(
                f"{target.name} is aliased with earlier columns, so it has no estimate. Take one "
                "of the aliased terms out of the formula."
            )
        return coefficient_estimand(target.name, names, model)
    if design is not None:
        at = design.matrix[row].tolist()
        return Estimand(target, model.family, tuple(at), design.offset[row], design.stratum[row])
    common_shape = isinstance(target, Shape) and not predictors.terms.strata
    if not (predictors.constant or common_shape):
        needed = ", ".join(sorted(map(str, predictors.columns_used))) or "the covariates"
        raise DataError(f"{target.label} depends on the covariates. Give newdata with {needed}.")
    return Estimand(target, model.family, (1.0,) * len(names))


def coefficient_estimand(name: str, names: list[str], model: Model) -> Estimand:
    return Estimand(Coefficient(name), model.family, tuple(float(each == name) for each in names))
