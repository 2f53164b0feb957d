"""Procedure: a method at work on one question."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..model.arrays import Array, quiet
from ..model.levels import Tail
from ..model.targets import Estimand
from .protocol import Answer, Method
from .workload import Work


@dataclass(frozen=True, eq=False)
class Procedure:
    """Subclasses build their answers from several of the method's own."""

    method: Method[Any]
    problem: Any
    estimand: Estimand

    @quiet()
    def answer(self, tails: Sequence[Tail]) -> Answer:
        return self.method.answer(self.problem, self.estimand, tails)

    @quiet()
    def covers(self, tails: Sequence[Tail], value: Any) -> Array | None:
        return self.method.covers(self.problem, self.estimand, tails, value)

    @quiet()
    def p_values(self, tails: Sequence[Tail], value: Any) -> Array | None:
        return self.method.p_values(self.problem, self.estimand, tails, value)

    @quiet()
    def estimate(self) -> Array | None:
        return self.method.estimate(self.problem, self.estimand)

    @quiet()
    def caveat(self) -> str:
        return self.method.caveat(self.problem, self.estimand)

    @quiet()
    def work(self, tails: Sequence[Tail]) -> Work:
        """What `answer` would simulate, for one data set."""
        return self.method.work(self.problem, self.estimand, tails)

    @property
    def parts(self) -> list["Procedure"]:
        """Those that run the method itself."""
        return [self]
