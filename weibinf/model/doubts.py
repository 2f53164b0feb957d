"""Doubts about how a table was read. The weightiest is warned of first, and bounds carry all."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from enum import IntEnum
from typing import Any, NamedTuple

from .errors import counted, warn
from .notes import Kind, Note


class Weight(IntEnum):
    """How far a bound may be off if the doubt is right. The weightiest comes first."""

    UNITS_LOST = 0
    MISREAD = 1
    UNMARKED_SURVIVORS = 2
    ASSUMED = 3
    POOLED = 4
    REMARK = 5  # on an ordinary analysis, which leaves no reading open


# What another reading changes in the lives. `formula/rereading.py` has the keys.
Change = Mapping[str, Any]


class Doubt(NamedTuple):
    weight: int
    finding: str  # a clause
    remedy: str  # sentences, which say what settles it either way
    warned: bool = False
    others: Sequence[Change] = ()  # the other readings; none if they cannot be carried out

    def __str__(self) -> str:
        return f"{self.finding[0].upper()}{self.finding[1:]}. {self.remedy}".rstrip()


_KEPT: ContextVar[list[Doubt] | None] = ContextVar("doubts", default=None)


@contextlib.contextmanager
def doubts_kept(earlier: Iterable[list[Any]] = ()) -> Iterator[list[Doubt]]:
    """Holds back what `doubt` is given, each finding once, after those from `as_attribute`."""
    token = _KEPT.set(kept := [Doubt(*each) for each in earlier])
    try:
        yield kept
    finally:
        _KEPT.reset(token)


def doubt(raised: Doubt) -> None:
    if (kept := _KEPT.get()) is None:
        warned_of([raised])
    elif all(each.finding != raised.finding for each in kept):
        kept.append(raised)


def warned_of(doubts: Iterable[Doubt]) -> tuple[Doubt, ...]:
    """Warns of each that is new, and returns them all in order of weight."""
    ordered = sorted(doubts, key=lambda each: each.weight)
    for each in ordered:
        if not each.warned:
            warn(str(each))
    return tuple(each._replace(warned=True) for each in ordered)


def as_attribute(doubts: Iterable[Doubt]) -> list[list[Any]]:
    """As plain values, for a table's `attrs`."""
    return [[int(each.weight), *each[1:]] for each in doubts]


def reading_notes(doubts: Sequence[Doubt], units: float, failures: float) -> list[Note]:
    notes = [Note(each.finding) for each in doubts if each.weight == Weight.REMARK]
    if findings := ", and ".join(each.finding for each in doubts if each.weight < Weight.REMARK):
        rests_on = f"it was read as {counted(units, 'unit')} with {counted(failures, 'failure')}"
        notes.insert(0, Note(f"{rests_on}, but {findings.replace('; ', ', ')}", Kind.READING))
    return notes
