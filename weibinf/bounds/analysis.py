"""Analysis: a problem with what its fit knows beyond the numbers. One test's, or a system's."""

from collections.abc import Sequence
from typing import Any, Generic

from ..methods.protocol import Method, P
from ..methods.registry import resolve_method
from ..model.notes import Note
from ..model.requirement import Requirement
from ..model.targets import Request
from ..study.cells import Cell
from .rows import Row


class Analysis(Generic[P]):
    problem: P

    def method(self, given: Any) -> Method[P]:
        return resolve_method(given, type(self.problem))

    def requests(self, targets: Any) -> list[Request]:
        raise NotImplementedError

    def remarks(self, row: Row, is_default: bool, in_full: bool = True) -> list[Note]:
        """On the data and the model. Without `in_full`, rows of a table share the same words."""
        raise NotImplementedError

    def alarms(self) -> list[Note]:
        """The checks that the model fails. They take a simulation, so plain bounds go without."""
        raise NotImplementedError

    def verdict_remarks(self, row: Row, requirement: Requirement) -> list[Note]:
        return []

    def last_columns(self, row: Row) -> dict[str, Any]:
        """Of a table of bounds."""
        return {}

    def usual_methods(self, requests: Sequence[Request]) -> list[Method[P]]:
        """Those that a comparison lists."""
        raise NotImplementedError

    def cells(self, requests: Sequence[Request]) -> tuple[Sequence[Cell], str]:
        """In which to simulate the test again, and words that say which truths they hold."""
        raise NotImplementedError
