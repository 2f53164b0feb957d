"""What a report is about: one bound, and any requirement on it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ...analysis.bounds.verdicts import margin_of
from ...analysis.fit.fit_analysis import FitAnalysis
from ...methods.problem import Problem
from ...methods.protocol import Method
from ...model.levels import Statement
from ...model.requirement import Requirement
from ...model.targets import Request
from ..text import number


@dataclass(frozen=True)
class Subject:
    analysis: FitAnalysis
    target: Any  # as it was asked, which another model can resolve in its own way
    request: Request
    statement: Statement
    method: Method[Problem]
    requirement: Requirement | None
    time_unit: str

    @property
    def problem(self) -> Problem:
        return self.analysis.problem

    @property
    def unit(self) -> str:
        return self.time_unit if self.request.estimand.is_time else ""

    def meets(self, ends: Sequence[float]) -> bool | None:
        """None without a requirement or a bound."""
        if self.requirement is None or math.isnan(ends[0]):
            return None
        return margin_of(ends[0], self.request.estimand, self.requirement) >= 0

    @property
    def header(self) -> list[str]:
        ends = ["Lower bound" if tail.lower else "Upper bound" for tail in self.statement.tails]
        return [*ends, "Meets it"] if self.requirement else ends

    def cells(self, ends: Sequence[float], show: Callable[[float], str] = number) -> list[str]:
        cells = [show(float(end)) for end in ends]
        verdict = {True: "yes", False: "no", None: "-"}[self.meets(ends)]
        return [*cells, verdict] if self.requirement else cells
