"""Confidence levels, carried as normal scores so that levels near 1 keep their precision."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from scipy import special

from .arrays import Array
from .errors import DataError, fraction, listed, one_of

Side = Literal["lower", "upper", "two-sided"]
SIDES = get_args(Side)
Levels: TypeAlias = float | Sequence[float]
Sides: TypeAlias = Side | Sequence[Side]
# A method's p-values are precise in tails up to so many times rarer than those it was asked for.
P_VALUE_REACH = 100


class NominalLevel(float):
    """A calibrated level. It remembers its normal score, as the float may round to 1."""

    score: float
    two_sided: bool

    def __new__(cls, score: float, two_sided: bool = False) -> "NominalLevel":
        level = super().__new__(cls, 1 - (1 + two_sided) * special.ndtr(-score))
        level.score, level.two_sided = float(score), two_sided
        return level

    def __reduce__(self) -> tuple[Any, ...]:
        return NominalLevel, (self.score, self.two_sided)

    def __repr__(self) -> str:
        if self < 1 - 1e-6:
            return repr(float(self))
        log10 = (special.log_ndtr(-self.score) + np.log(1 + self.two_sided)) / np.log(10)
        return f"1 - {10 ** (log10 % 1):.2f}e{int(log10 // 1)}"

    def describe(self) -> str:
        return f"{self:.4f}" if self < 0.9999 else f"{self!r} (z = {self.score:.4g})"


@dataclass(frozen=True)
class Tail:
    """One end of a confidence statement: a one-sided bound of level Phi(score)."""

    score: float
    lower: bool

    @property
    def alpha(self) -> float:
        return float(special.ndtr(-self.score))

    @property
    def signed(self) -> float:
        """The normal score of the bound within a confidence distribution."""
        return -self.score if self.lower else self.score

    @property
    def open_end(self) -> float:
        """The bound that claims nothing."""
        return -np.inf if self.lower else np.inf


@dataclass(frozen=True)
class Statement:
    """What the user asks to be told: a level and a side."""

    level: float
    side: str

    @property
    def tails(self) -> tuple[Tail, ...]:
        both = self.side == "two-sided"
        if isinstance(self.level, NominalLevel) and self.level.two_sided == both:
            score = self.level.score
        else:
            score = -float(special.ndtri((1 - self.level) / (1 + both)))
        if both:
            return Tail(score, True), Tail(score, False)
        return (Tail(score, self.side == "lower"),)

    def reflected(self) -> "Statement":
        """The same statement about the target's negative."""
        return Statement(self.level, {"lower": "upper", "upper": "lower"}.get(self.side, self.side))

    def ends(self, tails: Sequence[Tail], bounds: Array) -> tuple[Array, Array]:
        """The lower and upper end, from `bounds` with a row for each of `tails`."""
        by_side = {tail.lower: bounds[tails.index(tail)] for tail in self.tails}
        unbounded = np.broadcast_to(np.inf, bounds.shape[1:])
        return by_side.get(True, -unbounded), by_side.get(False, unbounded)


def parse_statements(level: Any, side: Any) -> list[Statement]:
    levels = [
        each if isinstance(each, NominalLevel) else fraction("level", each)
        for each in listed("level", level)
    ]
    sides = [one_of("side", each, SIDES) for each in listed("side", side)]
    return [Statement(each, where) for each in levels for where in sides]


def one_statement(level: Any, side: Any) -> Statement:
    statement, *more = parse_statements(level, side)
    if more:
        raise DataError("This takes one level and one side. Call it once for each.")
    return statement


def tails_of(statements: Sequence[Statement]) -> list[Tail]:
    return list(dict.fromkeys(tail for each in statements for tail in each.tails))
