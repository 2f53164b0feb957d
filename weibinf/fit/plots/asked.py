"""The arguments of Fit.plot(), with the fit."""

from dataclasses import dataclass
from typing import Any

from ...formula.dataset import Dataset
from ...formula.requests import requests_of
from ...likelihood.likelihood import Likelihood
from ...likelihood.mle import why_no_maximum
from ...methods.protocol import Problem
from ...model.errors import DataError, NotEstimable
from ...model.levels import Statement
from ...model.model import Parameters
from ...model.targets import Request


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
        """The estimates by which units are moved between conditions."""
        if self.problem.samples.design is not None and not self.fitted.maximum.exists[0]:
            raise NotEstimable(f"The units cannot be placed, as {why_no_maximum(self.fitted)}.")
        return self.fitted.maximum.at
