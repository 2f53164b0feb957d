"""From a dict of plans, keyed by the covariates' values, to a plan for each condition."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..model.errors import DataError, unknown
from ..model.samples import Design
from ..plans.by_condition import ByCondition
from ..plans.plans import Plan
from .predictors import Predictors

_MOST_CONDITIONS = 1000


def condition_labels(
    frame: pd.DataFrame, rows: Any, predictors: Predictors, design: Design | None
) -> list[Any]:
    """Each condition's value of the covariate, or a tuple in the order of the table's columns.

    `rows` are the places in `frame` of the design's rows. Empty where units form no groups.
    """
    used = predictors.columns_used
    places = [place for place, name in enumerate(frame.columns) if name in used]
    if design is None or not places:
        return []
    # The first rows settle it for a continuous covariate, without sorting them all.
    first = design.take(slice(2 * _MOST_CONDITIONS))
    if any(len(each.conditions[1]) > _MOST_CONDITIONS for each in (first, design)):
        return []
    values = frame.iloc[rows[design.conditions[1]], places].itertuples(index=False, name=None)
    return [each[0] if len(places) == 1 else each for each in values]


def as_plan(given: Any, labels: list[Any]) -> Any:
    """Anything but a dict is left as it is."""
    if not isinstance(given, Mapping):
        return given
    if not labels:
        raise DataError(
            "A dict of plans needs a formula whose covariates, in columns of the table, put the "
            "units in groups. Give one plan for all units."
        )
    if stray := [key for key in given if key not in labels]:
        raise unknown("condition in plan", stray[0], labels)
    for label in labels:
        if not isinstance(given.get(label), Plan) or isinstance(given[label], ByCondition):
            raise DataError(
                f"plan needs a plan such as wi.TypeII(n=8, failures=3) for the condition {label!r}."
            )
    return ByCondition(tuple(given[label] for label in labels))
