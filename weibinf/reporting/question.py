"""What a report is about: one bound, and any requirement on it."""

import math
from dataclasses import dataclass
from typing import Any

from ..display.text import number
from ..methods.protocol import Method, Problem
from ..model.levels import Statement
from ..model.requirement import Requirement
from ..model.targets import Request, Trait


@dataclass(frozen=True)
class Question:
    problem: Problem
    request: Request
    statement: Statement
    method: Method
    requirement: Requirement | None
    time_unit: str

    @property
    def ends(self) -> list[str]:
        side = self.statement.side
        return ["lower", "upper"] if side == "two-sided" else [side]

    @property
    def is_time(self) -> bool:
        target = self.request.estimand.target
        return (
            Trait.IN_LOG_TIME in target._traits
            and not target.label.endswith(" ratio")
            and self.request.estimand.edges[0] == 0
        )

    @property
    def unit(self) -> str:
        return self.time_unit * self.is_time

    def meets(self, row: Any) -> bool | None:
        """Of a record with `lower` and `upper`. None without a requirement or a bound."""
        if self.requirement is None or math.isnan(bound := row[self.ends[0]]):
            return None
        sign = 1 if self.requirement.at_least else -1
        return sign * bound >= sign * self.requirement.value or math.isclose(
            bound, self.requirement.value
        )

    @property
    def header(self) -> list[str]:
        return [f"{end.capitalize()} bound" for end in self.ends] + ["Meets it"] * bool(
            self.requirement
        )

    def cells(self, row: Any, show: Any = number) -> list[str]:
        verdict = {True: "yes", False: "no", None: "-"}[self.meets(row)]
        return [show(float(row[end])) for end in self.ends] + [verdict] * bool(self.requirement)
