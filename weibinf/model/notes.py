"""Notes: what is said beside a result. They are values, and become text last."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import Any

_SEPARATOR = "; "


class Kind(Enum):
    """Each one's value is the words that its notes open with."""

    PRIOR = "prior: "
    DEFAULT = "the default (auto)"
    ERROR = "Monte Carlo error "
    NO_SUPPORT = "the data support no "
    FALLS_SHORT = "falls short of its level"
    UNDECIDED = "undecided: "
    TOO_CLOSE = "too close to call: "
    FAILED_CHECK = "the model fails the check "
    CONFLICT = "the prior and the data conflict "
    SAMPLING = "sampling trouble: "
    COARSE = "the times look too coarse to be exact, "
    RIVAL_FAMILY = "the verdict rests on the family: "
    READING = "the table's reading is in doubt: "
    REMARK = ""


# The kinds that are a reason not to rely on a result, as a headline names them.
DOUBTS = {
    Kind.READING: "the table's reading is in doubt",
    Kind.FAILED_CHECK: "the model fails a check",
    Kind.CONFLICT: "the prior conflicts with the data",
    Kind.SAMPLING: "the sampler had trouble",
    Kind.COARSE: "the times look too coarse to be exact",
    Kind.FALLS_SHORT: "the method falls short of its level",
    Kind.TOO_CLOSE: "it is too close to call",
    Kind.RIVAL_FAMILY: "another family would reverse it",
}


@dataclass(frozen=True)
class Note:
    words: str = ""  # after those of its kind; with figures, a template for them
    kind: Kind = Kind.REMARK
    figures: tuple[Any, ...] = ()
    part: str = ""  # the component or mode that it is about
    warning: str = ""  # what to warn of, where a result that bears it is handed out

    @property
    def is_doubt(self) -> bool:
        return self.kind in DOUBTS

    def __str__(self) -> str:
        about = f"for {self.part}, " if self.part else ""
        words = self.words.format(*self.figures) if self.figures else self.words
        return about + self.kind.value + words


def error_note(errors: Iterable[float]) -> Note:
    """With a Monte Carlo standard error for each end of a bound."""
    rounded = tuple(float(f"{each:.2g}") for each in errors)
    return Note(", ".join(["{:g}"] * len(rounded)), Kind.ERROR, rounded)


def p_words(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def note_text(notes: Iterable[Note]) -> str:
    """A cell of the `note` column."""
    return _SEPARATOR.join(dict.fromkeys(map(str, notes)))


def notes_in(cell: str) -> list[Note]:
    """The inverse of `note_text`, for a table that a user hands back, perhaps from a file."""
    openings = "|".join(re.escape(kind.value) for kind in Kind if kind.value)
    notes = []
    for text in filter(None, cell.split(_SEPARATOR)):
        match = re.fullmatch(f"(?:for (.+?), )?({openings})(.*)", text, re.DOTALL)
        notes.append(Note(match[3], Kind(match[2]), part=match[1] or "") if match else Note(text))
    return notes
