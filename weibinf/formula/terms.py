"""The terms on a formula's right side, expanded by the rules of R's ?formula."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..model.errors import DataError
from ..tables.files.headers import quote
from .expressions import Expression, Scope
from .syntax import Node, parse
from .tokens import split

MAX_LENGTH = 20_000
MAX_TERMS = 5_000  # before duplicates are merged

Term = frozenset[int]  # the variables that it multiplies


def sides(formula: Any) -> tuple[str, str]:
    if isinstance(formula, str) and len(formula) > MAX_LENGTH:
        raise DataError(f"The formula is over the limit of {MAX_LENGTH:,} characters. Shorten it.")
    parts = split(formula, "~") if isinstance(formula, str) else []
    if len(parts) != 2 or not parts[1]:
        raise DataError(
            'The formula must be text with one ~ and a right side, like "Surv(time, status) ~ 1", '
            f"not {formula if isinstance(formula, str) else type(formula).__name__!r}."
        )
    return parts[0], parts[1]


@dataclass
class Terms:
    intercept: bool
    variables: list[Expression]  # in order of first appearance, which orders interactions
    terms: list[tuple[int, ...]]  # indices into variables
    offsets: list[Expression]
    strata: list[Expression]
    removed: list[Expression] = field(default_factory=list)  # named, but left in no term
    batch: Expression | None = None  # the groups of (1 | batch)

    def label(self, term: tuple[int, ...]) -> str:
        return ":".join(self.variables[index].text for index in term)


def parse_terms(text: str, frame: pd.DataFrame, scope: Scope, dot: list[Any]) -> Terms:
    """`dot` lists the columns that a `.` stands for."""
    if text == "1":
        return Terms(True, [], [], [], [])
    algebra = _Algebra(text, dot)
    try:
        tree = parse(text)
    except DataError as error:
        raise DataError(f"{_malformed(text)} {error}") from None
    expanded = sorted(algebra.expand(tree), key=len)
    terms = Terms(algebra.intercept, [], [], [], [])
    used, kept = set().union(*expanded), {}
    for index, node in enumerate(algebra.variables):
        if _is_random(node):
            alone = [term for term in expanded if index in term] == [Term([index])]
            terms.batch = _batches(node, text, alone and terms.batch is None, frame, scope)
            continue
        if node.function_name in ("offset", "strata"):
            if any(index in term and len(term) > 1 for term in expanded) or (
                len(node.parts) < 2 or any(node.keywords) or index not in used
            ):
                raise DataError(
                    f"{node.spelling(text)} must name a variable and stand alone, joined by +."
                )
            special = terms.offsets if node.function_name == "offset" else terms.strata
            special += [Expression(part.spelling(text), frame, scope) for part in node.parts[1:]]
            continue
        if node in algebra.dot_columns:
            variable = Expression.for_column(algebra.dot_columns[node], quote(str(node.value)))
        else:
            variable = Expression(node.spelling(text), frame, scope)
        if index in used:
            kept[index] = len(terms.variables)
        (terms.variables if index in used else terms.removed).append(variable)
    terms.terms = [tuple(kept[i] for i in sorted(term)) for term in expanded if min(term) in kept]
    return terms


def _is_random(node: Node) -> bool:
    return node.kind == "operator" and node.value == "|"


def _batches(node: Node, text: str, alone: bool, frame: pd.DataFrame, scope: Scope) -> Expression:
    effect, groups = node.parts
    if not alone or effect != Node("number", 1.0) or groups.kind == "operator":
        raise DataError(
            f"Cannot fit ({node.spelling(text)}). A formula takes one random term, an intercept "
            "for the levels of one column, as in '~ stress + (1 | batch)'. For groups within "
            "groups, make a column that names each of the smallest."
        )
    return Expression(groups.spelling(text), frame, scope)


def _malformed(text: str) -> DataError:
    return DataError(
        f"Cannot read the terms {text!r}. Join variables with +, * or :, and wrap a calculation "
        "in I(), as in I(2 * x), and an unusual column name in backticks."
    )


class _Algebra:
    """The last 0 or 1 decides the intercept, wherever it stands, and a minus reverses it."""

    def __init__(self, text: str, dot: list[Any]) -> None:
        self.text, self.intercept = text, True
        self.variables: dict[Node, int] = {}
        self.dot_columns: dict[Node, Any] = {}
        self._dot = dot

    def expand(self, node: Node, removing: bool = False) -> list[Term]:
        summands = []
        while node.kind == "operator" and node.value in ("+", "-") and len(node.parts) == 2:
            summands.append((node.value, node.parts[1]))  # a loop, as a sum can be very long
            node = node.parts[0]
        terms = self._product(node, removing)
        for sign, part in reversed(summands):
            others = self.expand(part, removing != (sign == "-"))
            terms = terms + others if sign == "+" else [t for t in terms if t not in others]
        return list(dict.fromkeys(terms))

    def _product(self, node: Node, removing: bool) -> list[Term]:
        if node.kind == "number" and node.value in (0, 1):
            self.intercept = (node.value == 1) != removing
            return []
        if node.kind == "brackets" and _is_random(node.parts[0]):
            return [self._variable(node.parts[0])]
        if node.kind == "brackets":
            return self.expand(node.parts[0], removing)
        if node == Node("name", "."):
            columns = {Node("name", str(name)): name for name in self._dot}
            self.dot_columns |= {k: v for k, v in columns.items() if k not in self.variables}
            return [self._variable(each) for each in columns]
        if node.kind in ("number", "text"):
            raise _malformed(self.text)
        if node.kind != "operator":
            return [self._variable(node)]
        if node.value in ("+", "-"):
            terms = self.expand(node.parts[0], removing != (node.value == "-"))
            return terms if node.value == "+" else []
        if node.value not in ("^", ":", "*", "/", "%in%"):
            raise _malformed(self.text)
        left = self.expand(node.parts[0], removing)
        if node.value == "^":
            return self._power(left, node.parts[1])
        right = self.expand(node.parts[1], removing)
        if not (left and right):  # R would drop variables here without a word
            raise _malformed(self.text)
        if node.value == "%in%":
            return self._crossed(left, [Term().union(*right)])
        if node.value == "/":
            return left + self._crossed([Term().union(*left)], right)
        return (left + right if node.value == "*" else []) + self._crossed(left, right)

    def _variable(self, node: Node) -> Term:
        return Term([self.variables.setdefault(node, len(self.variables))])

    def _crossed(self, left: list[Term], right: list[Term]) -> list[Term]:
        _check_size(len(left) * len(right))
        return list(dict.fromkeys(first | second for first in left for second in right))

    def _power(self, base: list[Term], exponent: Node) -> list[Term]:
        order = float(exponent.value) if exponent.kind == "number" else 0.0
        if order < 1 or order % 1:
            raise _malformed(self.text)
        _check_size(max(len(base) ** min(order, 20) if len(base) > 1 else 0, order))
        terms = base
        for _ in range(min(int(order), len(base) + 1) - 1):
            terms = self._crossed(base, terms)
        return terms


def _check_size(terms: float) -> None:
    if terms > MAX_TERMS:
        raise DataError(
            f"The formula expands to more than the limit of {MAX_TERMS:,} terms. "
            "List the interactions that you need."
        )
