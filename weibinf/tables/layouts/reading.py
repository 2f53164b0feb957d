"""One way to read a table: a layout with a column for each of its roles, and the evidence."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np

from ...formula.tokens import split
from ...model.arrays import Array
from ...model.doubts import Doubt
from ...model.errors import DataError, one_of, unknown
from ..files.headers import has_any_role, quote
from ..files.survey import Profile

Layout = Literal[
    "status",
    "censor-flag",
    "dates",
    "intervals",
    "two-columns",
    "readings",
    "repairs",
    "readouts",
    "counts",
    "one-shot",
    "nevada",
]
LAYOUTS = get_args(Layout)
BY_PERIOD = ("readouts", "counts", "one-shot")
ONE_TIME = ("status", "censor-flag", "dates")
_OF_PERIODS = ("failed", "cumulative", "at_risk", "surviving", "tested", "removed", "group")
# For each layout that takes roles: those that it needs, and the others.
ROLES = {
    "status": (("time",), ("status", "left")),
    "intervals": (("start", "end"), ("status",)),
    "two-columns": (("failed", "suspended"), ()),
    "readings": (("id", "time"), ("status",)),
    "repairs": (("id", "time"), ("status",)),
    "readouts": (("time",), ("start", *_OF_PERIODS)),
    "counts": (("time",), _OF_PERIODS),
    "one-shot": (("time", "failed"), ("tested", "surviving")),
    "nevada": (("period", "shipped"), ()),
}


@dataclass(frozen=True, eq=False)
class Reading:
    """Or a part of one, such as its time or its status. Parts add up."""

    layout: str = ""
    roles: dict[str, str] = field(default_factory=dict)  # each is an R expression
    used: tuple[Profile, ...] = ()  # the columns that it accounts for
    points: float = 0  # how well names and cells speak for it. They order the offers
    question: str = ""  # why it cannot be taken without asking
    proof: str = ""  # what the table's arithmetic shows in its favour
    doubts: tuple[Doubt, ...] = ()
    weights: Any = None
    entry: str | None = None
    life: Profile | None = None  # the time, if that is one column
    time: Array | None = None  # each row's last time
    failed: Array | None = None  # whether each row's unit failed

    def __add__(self, part: "Reading") -> "Reading":
        return Reading(
            part.layout or self.layout,
            self.roles | part.roles,
            self.used + part.used,
            self.points + part.points,
            self.question or part.question,
            part.proof or self.proof,
            self.doubts + part.doubts,
            self.weights if part.weights is None else part.weights,
            part.entry or self.entry,
            part.life or self.life,
            self.time if part.time is None else part.time,
            self.failed if part.failed is None else part.failed,
        )

    @property
    def is_named(self) -> bool:
        """Whether the names of all its columns say something."""
        return all(has_any_role(each.name) for each in self.used)

    @property
    def in_full(self) -> str:
        """The value of `layout=` that names it whatever the headers say."""
        layout = "status" if self.layout in ONE_TIME else self.layout
        order = [role for roles in ROLES[layout] for role in roles if role in self.roles]
        return f"{layout}({', '.join(f'{role}={self.roles[role]}' for role in order)})"

    @classmethod
    def parse(cls, text: Any) -> "Reading":
        """From a layout's name, with or without its roles."""
        call = re.fullmatch(r"\s*([\w-]+)\s*\((.*)\)\s*", str(text), re.DOTALL)
        if not call:
            return cls(one_of("layout", text, LAYOUTS))
        layout, roles = one_of("layout with roles", call[1], ROLES), {}
        needed, others = ROLES[layout]
        for argument in split(call[2], ","):
            role, *value = split(argument, "=")
            if len(value) != 1 or not value[0] or role in roles:
                raise DataError(
                    f"A layout takes each role once, as in time=hours, and not {argument!r}. Put "
                    "backticks around a name with spaces."
                )
            if role not in needed + others:
                raise unknown(f"role of {layout}", role, needed + others)
            roles[role] = value[0]
        if lacking := [role for role in needed if role not in roles]:
            raise DataError(f"The layout {text!r} needs the role {lacking[0]}= too. Add it.")
        return cls(layout, roles)


def part(role: str, column: Profile, points: float, question: str = "") -> Reading:
    return Reading(roles={role: spelt(column)}, used=(column,), points=points, question=question)


def spelt(column: Profile) -> str:
    return quote(str(column.name))


def literal(value: Any) -> str:
    """A cell as a formula spells it."""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else f"{value:.15g}"


def listing(columns: Iterable[Profile]) -> str:
    return " and ".join(repr(each.name) for each in columns)


def likeliest(readings: Iterable[Reading], most: int) -> list[Reading]:
    return sorted(readings, key=lambda each: -each.points)[:most]
