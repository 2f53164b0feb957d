"""A formula whose event is a failure mode, as one formula for each mode."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..model.errors import DataError
from ..tables.files.status import SUSPENDED_WORDS
from ..tables.files.tables import Rows, is_numeric, words
from .expressions import Scope
from .surv import Surv
from .terms import sides
from .vectors import level_name, sorted_levels


@dataclass(frozen=True)
class ModeFormulas:
    modes: list[Any]
    before: str  # the text on each side of the modes that count as failures
    after: str

    def counting(self, modes: Sequence[Any]) -> str:
        spelt = [
            json.dumps(each, ensure_ascii=False) if isinstance(each, str) else repr(each)
            for each in modes
        ]
        return (
            self.before + (spelt[0] if len(spelt) == 1 else f"c({', '.join(spelt)})") + self.after
        )


def mode_formulas(formula: str, frame: pd.DataFrame, suspended: Any, scope: Scope) -> ModeFormulas:
    left, right = sides(formula)
    surv = Surv(left, frame, scope)
    if surv.kind not in ("right", "counting") or "event" not in surv.parts:
        raise DataError(
            "Competing modes need each failure's time and mode, as in Surv(time, mode) or "
            "Surv(entry, exit, mode). Within an interval, the modes' order is unknown."
        )
    event = surv.parts["event"]
    column = pd.Series(event.evaluate(frame))
    column = column * 1 if column.dtype.kind == "b" else column.astype(object).infer_objects()
    modes = _modes(column, event.text, suspended, Rows(frame.index))
    times = ", ".join(surv.parts[name].text for name in ("time", "time2") if name in surv.parts)
    spelt = event.text if event.is_column else f"({event.text})"
    return ModeFormulas(modes, f"Surv({times}, {spelt} %in% ", f") ~ {right.strip()}")


def _modes(column: pd.Series, label: str, suspended: Any, rows: Rows) -> list[Any]:
    blank = (column.isna() | (words(column) == "")).to_numpy()
    levels = [getattr(each, "item", lambda e=each: e)() for each in sorted_levels(column[~blank])]
    listing = ", ".join(map(repr, levels[:12]))
    running = [each for each in levels if _key(each) in SUSPENDED_WORDS - {"s", "c", "right"}]
    running += [0] * bool(is_numeric(column) and 0 in levels)
    if suspended is None and not running:
        raise DataError(
            f"{label!r} holds {listing}{', and blanks' * bool(blank.any())}. None is a known word "
            "for a unit that had not failed, so name it in suspended= ('' for a blank), or give "
            "suspended=[] (--suspended -) if all units failed."
        )
    marks = (
        running
        if suspended is None
        else [suspended]
        if pd.api.types.is_scalar(suspended)
        else list(suspended)
    )
    names = {level_name(each) for each in marks}
    for name in sorted(names - {""} - set(map(level_name, levels))):
        raise DataError(
            f"No row of {label!r} is {name!r}: it holds {listing}. Correct suspended=, or give "
            "suspended=[] if all units failed."
        )
    if "" not in names:
        remedy = (
            "If a blank marks a unit that had not failed, add '' to suspended=. Else fill it in."
        )
        rows.refuse(blank, label, column, "the unit's mode is missing", remedy)
    modes = [each for each in levels if level_name(each) not in names]
    seen: dict[str, Any] = {_key(each): each for each in marks}
    for mode in modes:
        if mode in running and not is_numeric(column):
            raise DataError(
                f"{mode!r} in {label!r} reads as a unit that had not failed. Add it to suspended=, "
                "or rename the mode."
            )
        if (twin := seen.setdefault(_key(mode), mode)) != mode:
            raise DataError(f"{label!r} holds both {twin!r} and {mode!r}. Spell them alike.")
    if not modes:
        raise DataError(f"{label!r} has no failure of any mode. Use survreg, which can bound that.")
    return modes


def _key(value: Any) -> str:
    return " ".join(level_name(value).lower().split())
