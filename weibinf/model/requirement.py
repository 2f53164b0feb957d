"""A requirement such as "B1 >= 750,000"."""

import math
import re
from dataclasses import dataclass
from enum import Enum
from typing import Any, Literal

from .errors import DataError
from .targets import Estimand

ROUNDING = 1e-9  # on the working scale: a test planned to meet a requirement exactly must pass

_FORM = re.compile(
    r"(?P<target>.+?)\s*(?P<sign>>=|≥|>|<=|≤|<)\s*"
    r"(?P<value>[-+]?(?:[1-9]\d{0,2}(?:[,_ ]\d{3})+|\d*)\.?\d*(?:[eE][-+]?\d+)?)\s*(?P<percent>%?)"
)


class Outcome(Enum):
    """Of a verdict."""

    ACCEPTED = "accepted"
    NOT_DEMONSTRATED = "not demonstrated"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Requirement:
    target: str
    at_least: bool
    value: float
    strict: bool = False  # which matters only for a count

    @classmethod
    def parse(cls, text: Any) -> "Requirement":
        match = _FORM.fullmatch(str(text).strip()[:500])
        if not match or not re.match(r"[-+]?\.?\d", match["value"]):
            raise DataError(
                f"Cannot read the requirement {text!r}. Write it like 'B1 >= 750,000' or "
                "'R(100) >= 0.95', and give the confidence as level=."
            )
        value = float(re.sub("[,_ ]", "", match["value"])) / (100 if match["percent"] else 1)
        return cls(match["target"], match["sign"] in (">=", "≥", ">"), value, match["sign"] in "<>")

    @property
    def side(self) -> Literal["lower", "upper"]:
        return "lower" if self.at_least else "upper"

    def on(self, estimand: Estimand) -> "Requirement":
        """Checked against its target's range. On a count, "< 3" becomes "<= 2"."""
        restated, (low, high) = self._on_a_count() if estimand.is_count else self, estimand.edges
        asks_for_none = estimand.is_count and restated.value == 0 and not restated.at_least
        if not (low < restated.value < high or asks_for_none):
            raise DataError(
                f"A required {restated.target} must lie between {low:g} and {high:g}, not at "
                f"{restated.value:g}."
            )
        return restated

    def _on_a_count(self) -> "Requirement":
        sign = 1 if self.at_least else -1
        last = math.floor(sign * self.value) + 1 if self.strict else math.ceil(sign * self.value)
        return Requirement(self.target, self.at_least, float(sign * last))
