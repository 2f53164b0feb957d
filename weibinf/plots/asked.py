"""The arguments of Fit.plot(), with the fit."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..display.text import number
from ..formula.dataset import Dataset
from ..formula.requests import requests_of
from ..likelihood.likelihood import Likelihood
from ..likelihood.mle import why_no_maximum
from ..methods.protocol import Problem
from ..model.errors import DataError, NotEstimable
from ..model.levels import Statement
from ..model.model import Parameters
from ..model.targets import Request, Unasked


@dataclass(frozen=True)
class Asked:
    dataset: Dataset
    problem: Problem
    fitted: Likelihood  # with batches, a summary of the posterior
    statement: Statement
    methods: Any
    target: Any
    newdata: Any
    requirement: float | None
    unit: str
    simultaneous: bool

    def request(self, target: Any) -> Request:
        first, *more = requests_of(
            target, self.newdata, self.dataset.predictors, self.problem.model
        )
        if more:
            raise DataError("A plot takes one target and one row of newdata.")
        return first

    def point(self) -> Parameters:
        """The estimates by which units are moved between conditions, if they have to be."""
        is_moved = self.problem.samples.design is not None
        return self.required_point() if is_moved else self.fitted.maximum.at

    def required_point(self) -> Parameters:
        if not self.fitted.maximum.exists[0]:
            raise NotEstimable(f"The units cannot be placed, as {why_no_maximum(self.fitted)}.")
        return self.fitted.maximum.at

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
        is_new = request.estimand.with_batches and request.estimand.row[-1]
        batches = predictors.batches
        return ", ".join(words + ([f"a new {batches.text}"] if batches and is_new else []))
