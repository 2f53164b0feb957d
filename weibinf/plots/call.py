"""The arguments of Fit.plot(), with the fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.fit.estimates import Estimates
from ..analysis.fit.fit_analysis import FitAnalysis
from ..formula.dataset import Dataset
from ..methods.problem import Problem
from ..model.errors import DataError, is_number
from ..model.levels import Side, Statement
from ..model.model import Parameters
from ..model.requirement import Requirement
from ..model.targets import Request, Unasked
from ..reporting.text import number


def marked(target: Any, requirement: Any) -> tuple[Any, float | None, Side]:
    """The target, the value to mark, and the side that can show it."""
    if requirement is None or is_number(requirement):
        return target, requirement, "lower"
    parsed = Requirement.parse(requirement)
    label = str(getattr(target, "label", target))
    if not isinstance(target, Unasked) and label.casefold() != parsed.target.casefold():
        raise DataError(
            f"The requirement is on {parsed.target}, and the target is {label}. Drop target=."
        )
    return parsed.target, parsed.value, parsed.side


@dataclass(frozen=True)
class PlotCall:
    analysis: FitAnalysis
    statement: Statement
    methods: Any
    target: Any
    requirement: float | None
    unit: str
    simultaneous: bool

    @property
    def problem(self) -> Problem:
        return self.analysis.problem

    @property
    def dataset(self) -> Dataset:
        return self.analysis.fitted.dataset

    @property
    def estimates(self) -> Estimates:
        return self.analysis.fitted.estimates

    @property
    def required(self) -> float:
        return np.nan if self.requirement is None else self.requirement

    @property
    def newdata(self) -> Any:
        return self.analysis.newdata

    def request(self, target: Any) -> Request:
        first, *more = self.analysis.requests(target)
        if more:
            raise DataError("A plot takes one target and one row of newdata.")
        return first

    def point(self) -> Parameters:
        """The estimates by which units are moved between conditions, if they have to be."""
        is_moved = self.problem.samples.design is not None
        return self.required_point() if is_moved else self.estimates.at

    def required_point(self) -> Parameters:
        return self.estimates.required_point("The units cannot be placed")

    @property
    def target_is_given(self) -> bool:
        return not isinstance(self.target, Unasked)

    @property
    def condition(self) -> str:
        """The row of newdata, in words."""
        request = self.request("median")
        predictors = self.dataset.predictors
        # A formula over the caller's own variables names no column.
        used = predictors.columns_used or list(request.covariates) * predictors.has_covariates
        known = [c for c, value in request.covariates.items() if c in used and not pd.isna(value)]
        words = [f"{name} = {number(request.covariates[name], 6)}" for name in known]
        if predictors.batches and request.estimand.row[-1]:
            words.append(f"a new {predictors.batches.text}")
        return ", ".join(words)
