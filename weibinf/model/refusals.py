"""Refusals: why there is no bound, and what would give one. They become text last."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from .errors import NotEstimable


@dataclass(frozen=True)
class Remedy:
    """A method to use, a change of the model, or both. These are tried before they are offered.

    One that has words alone is offered as it stands.
    """

    words: str = ""  # empty for "use this method"
    method: str = ""  # empty for the one that was asked for
    model: Mapping[str, Any] = field(default_factory=dict)  # new values of the Model's fields


def use(method: str) -> Remedy:
    return Remedy(method=method)


AUTO, LR = use("auto"), use("lr")
SOME_SHAPE = {"shape": 1.5}
ASSUME_SHAPE = Remedy("assume a shape", model=SOME_SHAPE)


class Refusal:
    def __init__(self, cause: str, *remedies: Remedy) -> None:
        self.cause, self.remedies = cause, remedies

    @classmethod
    def of(cls, error: NotEstimable) -> "Refusal":
        return getattr(error, "_refusal", None) or cls(str(error).rstrip("."))

    def error(self) -> NotEstimable:
        error = NotEstimable(f"{str(self)[0].upper()}{str(self)[1:]}.")
        vars(error)["_refusal"] = self
        return error

    def about(self, part: str) -> "Refusal":
        return Refusal(f"for {part}, {self.cause}", *self.remedies)

    def __str__(self) -> str:
        parts: list[str] = []
        for worded, run in itertools.groupby(self.remedies, lambda each: bool(each.words)):
            if worded:
                parts += [each.words for each in run]
            else:
                parts.append("use " + " or ".join(repr(each.method) for each in run))
        advice = ", or ".join(parts)
        return f"{self.cause}. {advice[0].upper()}{advice[1:]}" if advice else self.cause


def refused(cause: str, *remedies: Remedy) -> NotEstimable:
    return Refusal(cause, *remedies).error()


@contextlib.contextmanager
def refusals_about(part: str) -> Iterator[None]:
    try:
        yield
    except NotEstimable as error:
        raise Refusal.of(error).about(part).error() from None
