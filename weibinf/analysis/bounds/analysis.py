"""Analysis: a problem with what its fit knows beyond the numbers. One test's, or a system's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic

from ...methods.protocol import Method, P
from ...methods.registry import resolve_method
from ...model.notes import Note
from ...model.requirement import Requirement
from ...model.targets import Request
from ...study.cells import Cell
from .rows import Row


@dataclass(frozen=True)
class Reading:
    """Another way to take the table or the model, under which an acceptance has to hold too."""

    analysis: "Analysis[Any] | None"  # None if it cannot be carried out
    words: str = "under the other reading"
    method: str = ""  # in place of the one that was asked for
    is_last: bool = False  # whether its own open questions are all asked elsewhere


@dataclass(frozen=True)
class OpenQuestion:
    finding: str  # a clause
    remedy: str  # sentences, with the option or edit that settles it
    readings: Iterable[Reading]  # made only as they are needed


class Analysis(Generic[P]):
    problem: P
    check: bool = True  # False takes the model as given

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

    def open_questions(self, row: Row) -> Iterable[OpenQuestion]:
        """All that could make this row's bound the answer to the wrong question.

        Each reading has settled its question, and is asked for those that it leaves in turn.
        """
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
