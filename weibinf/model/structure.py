"""A system's structure: parsed from text, and evaluated exactly on a binary decision diagram."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .arrays import Array
from .errors import DataError

MAX_LENGTH = 5000
MAX_COMPONENTS = 200
MAX_NODES = 20_000
_MAX_DEPTH = 50
_FAILED, _WORKS = 0, 1


class _Diagram:
    """Nodes are (component, node if it has failed, node if it works), children first."""

    def __init__(self) -> None:
        self.nodes: list[tuple[int, int, int]] = [(MAX_COMPONENTS, 0, 0), (MAX_COMPONENTS, 1, 1)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._choices: dict[tuple[int, int, int], int] = {}

    def node(self, component: int, failed: int, works: int) -> int:
        key = (component, failed, works)
        if failed != works and key not in self._numbers:
            self._numbers[key] = len(self.nodes)
            self.nodes.append(key)
        return failed if failed == works else self._numbers[key]

    def choose(self, test: int, yes: int, no: int) -> int:
        if test in (_FAILED, _WORKS) or yes == no:
            return yes if test == _WORKS else no
        key = (test, yes, no)
        if key not in self._choices:
            if len(self._choices) > 10 * MAX_NODES or len(self.nodes) > MAX_NODES:
                raise DataError(
                    f"The system needs over the limit of {MAX_NODES:,} decision nodes. Repeat "
                    "fewer names, or write the parts that share them next to each other."
                )
            first = min(self.nodes[each][0] for each in key)
            failed, works = (
                self.choose(*(self.nodes[k][side] if self.nodes[k][0] == first else k for k in key))
                for side in (1, 2)
            )
            self._choices[key] = self.node(first, failed, works)
        return self._choices[key]

    def at_least(self, needed: int, parts: Sequence[int]) -> int:
        reached = {0: _WORKS}  # by how many of the parts so far must work
        for done, part in enumerate(reversed(parts), 1):
            counts = range(max(needed - len(parts) + done, 1), min(needed, done) + 1)
            reached |= {
                k: self.choose(part, reached[k - 1], reached.get(k, _FAILED)) for k in counts
            }
        return reached[needed]


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = re.findall(r"[\w.\-]+|\S", text)[::-1]
        self.diagram, self.names = _Diagram(), list[str]()

    def take(self, token: str) -> bool:
        is_next = self.tokens[-1:] == [token]
        del self.tokens[len(self.tokens) - is_next :]
        return is_next

    def unexpected(self, wanted: str) -> DataError:
        what = repr(self.tokens[-1]) if self.tokens else "its end"
        return DataError(
            f"The system has {what} where {wanted} belongs. Write names joined by & (series) or "
            "| (parallel), with brackets, or as in '2 of (a, b, c)'."
        )

    def joined(self, depth: int, symbol: str = "|") -> int:
        parts: list[int] = []
        while not parts or self.take(symbol):
            parts.append(self.joined(depth, "&") if symbol == "|" else self.single(depth))
        return self.diagram.at_least(1 if symbol == "|" else len(parts), parts)

    def bracketed(self, depth: int, several: bool) -> list[int]:
        if depth > _MAX_DEPTH:
            raise DataError(f"The system nests over the limit of {_MAX_DEPTH} deep. Flatten it.")
        if not self.take("("):
            raise self.unexpected("'('")
        parts = [self.joined(depth + 1)]
        while several and self.take(","):
            parts.append(self.joined(depth + 1))
        if not self.take(")"):
            raise self.unexpected("')'")
        return parts

    def single(self, depth: int) -> int:
        if self.tokens[-1:] == ["("]:
            return self.bracketed(depth, several=False)[0]
        if not self.tokens or not re.match(r"\w", self.tokens[-1]):
            raise self.unexpected("a name")
        name = self.tokens.pop()
        if re.fullmatch("[0-9]{1,9}", name) and self.take("of"):
            parts = self.bracketed(depth, several=True)
            if not 1 <= int(name) <= len(parts):
                raise DataError(f"In '{name} of (...)' the number must lie from 1 to {len(parts)}.")
            return self.diagram.at_least(int(name), parts)
        if name not in self.names:
            self.names.append(name)
        if len(self.names) > MAX_COMPONENTS:
            raise DataError(f"The system has over the limit of {MAX_COMPONENTS} components.")
        return self.diagram.node(self.names.index(name), _FAILED, _WORKS)


class Structure:
    def __init__(self, expression: str) -> None:
        if not isinstance(expression, str) or len(expression) > MAX_LENGTH:
            raise DataError(
                f"A system is text such as 'a & b', within a limit of {MAX_LENGTH:,} characters."
            )
        parser = _Parser(expression)
        self._root = parser.joined(0)
        if parser.tokens:
            raise parser.unexpected("& or |")
        self.expression, self.components = expression, tuple(parser.names)
        nodes, needed = parser.diagram.nodes, {self._root}
        for number in range(self._root, _WORKS, -1):
            needed |= set(nodes[number][1:]) if number in needed else set()
        self._steps = [(number, *nodes[number]) for number in sorted(needed) if number > _WORKS]
        self._relevant = {self.components[step[1]] for step in self._steps}
        self._last_use = {child: step[0] for step in self._steps for child in step[2:]}

    def _unreliability(self, failing: Sequence[Any]) -> Array:
        """From each component's chance of having failed, which keeps its digits near R = 1."""
        values: dict[int, Any] = {_FAILED: 1.0, _WORKS: 0.0}
        for number, component, failed, works in self._steps:
            values[number] = values[works] + failing[component] * (values[failed] - values[works])
            for child in (failed, works):
                if self._last_use[child] == number:
                    del values[child]
        return np.asarray(values[self._root])

    def __repr__(self) -> str:
        return f"System({self.expression!r})"
