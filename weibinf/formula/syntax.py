"""Parses the text of an R expression into a tree, with the precedence of R's ?Syntax."""

import ast
from dataclasses import dataclass, field

from ..model.errors import DataError
from .tokens import Token, tokenize

# Higher binds tighter. `**` is R's other spelling of `^`, and a lone `%` is Python's of `%%`.
_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SPECIAL, _RANGE, _SIGN, _POWER = range(1, 11)
_INFIX = {
    **dict.fromkeys(("|", "||"), _OR),
    **dict.fromkeys(("&", "&&"), _AND),
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), _COMPARISON),
    **dict.fromkeys(("+", "-"), _SUM),
    **dict.fromkeys(("*", "/", "%"), _PRODUCT),
    **dict.fromkeys(("%%", "%/%", "%in%"), _SPECIAL),
    ":": _RANGE,
    **dict.fromkeys(("^", "**"), _POWER),
}
_PREFIX = {"!": _NOT, "~": _SIGN, "-": _SIGN, "+": _SIGN}
_SAME_AS = {"||": "|", "&&": "&", "%": "%%", "**": "^", "~": "!"}


@dataclass(frozen=True)
class Node:
    """Nodes that differ only in spacing are equal.

    `kind` is "number", "text", "name", "operator", "brackets", "call", "index", "member",
    "attribute", "empty" (as in `m[, 1]`) or "slice" (Python's `m[:, 0]`). A call's first part
    is its function, and `keywords` names its arguments, with "" for those given by position.
    """

    kind: str
    value: str | float = ""
    parts: tuple["Node", ...] = ()
    keywords: tuple[str, ...] = ()
    span: tuple[int, int] = field(default=(0, 0), compare=False)

    def spelling(self, text: str) -> str:
        return text[slice(*self.span)]

    @property
    def function_name(self) -> str:
        return str(self.parts[0].value) if self.kind == "call" else ""


class _Parser:
    """Precedence climbing."""

    def __init__(self, text: str) -> None:
        self.text, self.tokens, self.place = text, tokenize(text), 0

    def ahead(self, steps: int = 0) -> str:
        place = self.place + steps
        return self.tokens[place].text if place < len(self.tokens) else ""

    def take(self) -> Token:
        if not self.ahead():
            raise self.unexpected()
        self.place += 1
        return self.tokens[self.place - 1]

    def unexpected(self) -> DataError:
        what = f"{self.ahead()!r} is out of place" if self.ahead() else "it ends too soon"
        hint = " To compare, write ==." if self.ahead() == "=" else " Check its spelling."
        return DataError(f"Cannot read {self.text!r} in the formula: {what}.{hint}")

    def node(
        self, start: int, kind: str, value: str | float, *parts: Node, names: tuple[str, ...] = ()
    ) -> Node:
        return Node(kind, value, parts, names, (start, self.tokens[self.place - 1].end))

    def expression(self, weakest: int = _OR) -> Node:
        left = self.operand()
        while _INFIX.get(self.ahead(), 0) >= weakest:
            symbol = self.take().text
            strength = _INFIX[symbol]
            right = self.expression(strength if strength == _POWER else strength + 1)
            if strength == _COMPARISON == _INFIX.get(self.ahead()):
                raise DataError(
                    f"{self.text!r} chains comparisons, which R does not. Join them with &."
                )
            left = self.node(left.span[0], "operator", _SAME_AS.get(symbol, symbol), left, right)
        return left

    def operand(self) -> Node:
        if self.ahead() in _PREFIX:
            sign = self.take()
            inner = self.expression(_PREFIX[sign.text])
            return self.node(sign.start, "operator", _SAME_AS.get(sign.text, sign.text), inner)
        node = self.primary()
        start = node.span[0]
        while True:
            if self.ahead() in ("(", "["):
                kind, closer = ("call", ")") if self.take().text == "(" else ("index", "]")
                names, parts = self.arguments(closer)
                node = self.node(start, kind, "", node, *parts, names=names)
            elif self.ahead() == "$":
                self.take()
                node = self.node(start, "member", self.take().name, node)
            elif self.ahead().startswith(".") and self.tokens[self.place].kind == "name":
                node = self.node(start, "attribute", self.take().text[1:], node)
            else:
                return node

    def primary(self) -> Node:
        if self.ahead(1) == "::" and self.ahead() in ("base", "stats", "survival"):
            self.place += 2
        token = self.take()
        if token.kind == "number":
            return self.node(token.start, "number", float(token.text.removesuffix("L")))
        if token.kind == "string":
            return self.node(token.start, "text", _unescaped(token.text))
        if token.kind in ("name", "quoted"):
            return self.node(token.start, "name", token.name)
        if token.text not in ("(", "["):
            self.place -= 1
            raise self.unexpected()
        names, parts = self.arguments(")" if token.text == "(" else "]")
        if any(names) or not parts:
            raise DataError(f"Cannot read the brackets in {self.text!r}. To compare, write ==.")
        if token.text == "(" and len(parts) == 1:
            return self.node(token.start, "brackets", "", *parts)
        # Python's list or tuple stands for c().
        return self.node(token.start, "call", "", Node("name", "c"), *parts, names=names)

    def arguments(self, closer: str) -> tuple[tuple[str, ...], tuple[Node, ...]]:
        names, parts = [], []
        while self.ahead() != closer or (closer == "]" and self.ahead(-1) == ","):
            names.append(self.take().name if self.ahead(1) == "=" else "")
            self.place += bool(names[-1])
            if closer == "]" and self.ahead() in (",", "]", ":"):
                parts.append(Node("slice" if self.ahead() == ":" else "empty"))
                self.place += self.ahead() == ":"
            else:
                parts.append(self.expression())
            if self.ahead() == closer:
                break
            if self.ahead() != ",":
                raise self.unexpected()
            self.take()
        self.take()
        return tuple(names), tuple(parts)


def _unescaped(literal: str) -> str:
    if "\\" not in literal:
        return literal[1:-1]
    try:
        return str(ast.literal_eval(literal))
    except (SyntaxError, ValueError):
        raise DataError(f"Cannot read the text {literal}. Double each backslash.") from None


def parse(text: str) -> Node:
    parser = _Parser(text)
    try:
        tree = parser.expression()
    except RecursionError:
        raise DataError("The formula has too many operators in a row. Shorten it.") from None
    if parser.ahead():
        raise parser.unexpected()
    return tree
