"""Splits the text of an R formula into tokens, and finds its brackets and arguments."""

import re
from dataclasses import dataclass

from ..model.errors import DataError

_TOKEN = re.compile(
    r"""(?P<string>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
      | (?P<quoted>`[^`]+`)
      | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?)
      | (?P<name>(?:[^\W\d]|\.)[\w.]*)
      | (?P<symbol>%[^%\s]*%|\*\*|[=!<>]=|&&|\|\||::|\S)""",
    re.VERBOSE,
)
_CLOSER = {"(": ")", "[": "]", "{": "}"}
_MAX_DEPTH = 40


@dataclass(frozen=True)
class Token:
    kind: str
    text: str
    start: int
    end: int
    depth: int  # a bracket counts as outside itself

    @property
    def name(self) -> str:
        return self.text[1:-1] if self.kind == "quoted" else self.text


def tokenize(text: str) -> list[Token]:
    tokens: list[Token] = []
    awaited: list[str] = []
    for match in _TOKEN.finditer(text):
        piece = match[0]
        stray_closer = piece in _CLOSER.values() and (not awaited or awaited.pop() != piece)
        if stray_closer or piece in ("'", '"', "`"):
            raise DataError(f"The formula has an unmatched {piece} in {text!r}. Pair it up.")
        tokens.append(Token(str(match.lastgroup), piece, *match.span(), len(awaited)))
        if piece in _CLOSER:
            awaited.append(_CLOSER[piece])
        if len(awaited) > _MAX_DEPTH:
            raise DataError(f"The formula nests brackets over {_MAX_DEPTH} deep. Simplify it.")
    if awaited:
        raise DataError(f"The formula lacks a closing {awaited[-1]} in {text!r}. Add it.")
    return tokens


def split(text: str, separator: str) -> list[str]:
    """The parts of `text` between the separators that stand outside brackets and quotes."""
    cuts = [each for each in tokenize(text) if each.text == separator and not each.depth]
    starts, ends = [0, *(cut.end for cut in cuts)], [*(cut.start for cut in cuts), len(text)]
    return [text[start:end].strip() for start, end in zip(starts, ends, strict=True)]


def as_call(text: str) -> tuple[str, list[str]] | None:
    """The function's name and its arguments' text, if `text` is one call."""
    outer = [each for each in tokenize(text) if not each.depth]
    if [each.text for each in outer[:2]] == ["survival", "::"]:
        outer = outer[2:]
    if [each.text for each in outer[1:]] != ["(", ")"] or outer[0].kind != "name":
        return None
    inside = text[outer[1].end : outer[2].start]
    return outer[0].text, split(inside, ",") if inside.strip() else []
