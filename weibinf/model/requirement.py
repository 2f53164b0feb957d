"""A requirement such as "B1 >= 750,000"."""

import math
import re
from dataclasses import dataclass
from typing import Any, Literal

from .errors import DataError

_FORM = re.compile(
    r"(?P<target>.+?)\s*(?P<sign>>=|≥|>|<=|≤|<)\s*"
    r"(?P<value>[-+]?(?:[1-9]\d{0,2}(?:[,_ ]\d{3})+|\d*)\.?\d*(?:[eE][-+]?\d+)?)\s*(?P<percent>%?)"
)


@dataclass(frozen=True)
class Requirement:
    target: str
    at_least: bool
    value: float
    strict: bool = False  # which matters only for a count

    @classmethod
    def parse(cls, text: Any) -> "Requirement":
        found = _FORM.fullmatch(str(text).strip()[:500])
        if not found or not re.match(r"[-+]?\.?\d", found["value"]):
            raise DataError(
                f"Cannot read the requirement {text!r}. Write it like 'B1 >= 750,000' or "
                "'R(100) >= 0.95', and give the confidence as level=."
            )
        value = float(re.sub("[,_ ]", "", found["value"])) / (100 if found["percent"] else 1)
        return cls(found["target"], found["sign"] in (">=", "≥", ">"), value, found["sign"] in "<>")

    @property
    def side(self) -> Literal["lower", "upper"]:
        return "lower" if self.at_least else "upper"

    def on_a_count(self) -> "Requirement":
        """With the last whole number that meets it, so that "< 3" is "<= 2"."""
        sign = 1 if self.at_least else -1
        last = math.floor(sign * self.value) + 1 if self.strict else math.ceil(sign * self.value)
        return Requirement(self.target, self.at_least, float(sign * last))

    def check_within(self, edges: tuple[float, float], is_count: bool = False) -> None:
        asks_for_none = is_count and self.value == 0 and not self.at_least
        if not (edges[0] < self.value < edges[1] or asks_for_none):
            raise DataError(
                f"A required {self.target} must lie between {edges[0]:g} and {edges[1]:g}, not at "
                f"{self.value:g}."
            )
