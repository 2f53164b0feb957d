"""Surv(): the response of a formula, in each of R's forms."""

import contextlib
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..model.doubts import doubts_kept
from ..model.errors import DataError, counted, one_of, unknown
from ..tables.files.dates import as_days, holds_dates, holds_durations
from ..tables.files.tables import OPEN_ENDS, Rows, is_numeric, numbers, without_marks, words
from .events import Uncut, doubt_unmarked_survivors, read_events
from .expressions import Expression, Scope
from .tokens import as_call, split

_ARGUMENTS = ("time", "time2", "event", "type")
_FORMS = {
    "right": ("time", "event"),
    "left": ("time", "event"),
    "counting": ("time", "time2", "event"),
    "interval": ("time", "time2", "event"),
    "interval2": ("time", "time2"),
}


@dataclass
class Response:
    """Each life lies in (low, high]: equal ends for an exact failure, high = inf if suspended."""

    low: Array
    high: Array
    entry: Array | None = None
    notes: list[str] = field(default_factory=list)
    earliest: float = 0.0  # the `low` of a life that was never seen running

    @property
    def missing(self) -> Array:
        missing = np.isnan(self.low) | np.isnan(self.high)
        return missing if self.entry is None else missing | np.isnan(self.entry)

    @property
    def never_ran(self) -> Array:
        """The units that were suspended as they entered, which says nothing of life."""
        return (self.low == self._first_seen(self.entry)) & np.isinf(self.high)

    def _first_seen(self, entry: Array | None) -> Array | float:
        """An entry of 0 is none, also where lives can be negative."""
        return self.earliest if entry is None else np.where(entry == 0, self.earliest, entry)

    def entered_at(self, entry: Array, label: str, rows: Rows) -> "Response":
        """A unit is seen only from its entry on, and was working then."""
        if self.entry is not None:
            raise DataError("Surv(entry, exit, status) has an entry already. Leave entry= out.")
        remedy = "It is the age at which a unit came under observation, or 0."
        rows.refuse((entry < 0) | np.isinf(entry), label, entry, "that is no age", remedy)
        too_late = np.where(np.isinf(self.high), self.low < entry, self.high <= entry) & (entry > 0)
        problem = "the unit's failure or suspension must come after its entry"
        rows.refuse(too_late, label, entry, problem, "Correct the row.")
        notes = list(self.notes)
        first = self._first_seen(entry)
        if cut := np.count_nonzero((self.low > self.earliest) & (self.low < first)):
            notes.append(f"in {counted(cut, 'row')} the interval was cut to start at the entry")
        return Response(np.maximum(self.low, first), self.high, entry, notes, self.earliest)


class Surv:
    def __init__(
        self,
        text: str,
        frame: pd.DataFrame,
        scope: Scope,
        earliest: float = 0.0,
        uncut: Uncut | None = None,
    ) -> None:
        """`earliest` is 0, or -inf for a family whose lives can be negative. `uncut` is for a
        `frame` that is a subset."""
        given, self._earliest, self._uncut = _arguments(text), earliest, uncut
        kind = given.pop("type", None)
        if kind is None:
            self.kind = "counting" if len(given) == 3 else "right"
        else:
            self.kind = one_of(
                "Surv type", Expression(kind, frame, scope).vector(frame).to_python(), _FORMS
            )
        wanted = _FORMS[self.kind]
        if "time2" in given and "time2" not in wanted and "event" not in given:
            given["event"] = given.pop("time2")
        if set(given) != set(wanted) and (self.kind, set(given)) != ("right", {"time"}):
            raise DataError(
                f"Surv() of type {self.kind!r} takes ({', '.join(wanted)}), unlike {text}."
            )
        self.parts = {name: Expression(part, frame, scope) for name, part in given.items()}
        self._frame, self._rows = frame, Rows(frame.index)

    def as_uncut(self) -> Uncut | None:
        """For a subset of its rows. A fault in a row that is cut away is no error."""
        if (event := self.parts.get("event")) is None:
            return None
        if event.is_column and event.columns:
            return Uncut(self._frame, self._frame[next(iter(event.columns.values()))])
        with contextlib.suppress(DataError), doubts_kept():
            return Uncut(self._frame, pd.Series(event.evaluate(self._frame)))
        return None

    def read(self) -> Response:
        readers = {"interval": self._coded_intervals, "interval2": self._intervals}
        response = readers.get(self.kind, self._timed)()
        last = self.parts["time2" if self.kind in ("counting", "interval2") else "time"]
        self._rows.refuse(
            response.high == self._earliest,
            last.text,
            response.high,
            "a failure at time 0 is impossible in a model of log time",
            "If the unit was found failed at a first check, enter it as left-censored at that "
            "check: Surv(low, high, type='interval2') with low missing. If it was dead on "
            "arrival, remove the row and report it separately.",
        )
        response.notes = [note for note in response.notes if note]
        return response

    def _column(self, name: str) -> tuple[pd.Series, str]:
        part = self.parts[name]
        column = pd.Series(part.evaluate(self._frame))
        if holds_dates(column):
            raise DataError(
                f"{part.text!r} holds dates, and a life is a difference of two. Write it as in "
                "Surv(end - start, status), which counts in days."
            )
        if holds_durations(column):
            part.units[part.text] = "days"
            column = pd.Series(as_days(column, part.text, self._rows))
        return column, part.text

    def _times(self, name: str, open_end: float = np.nan) -> Array:
        column, label = self._column(name)
        if np.isinf(open_end) and not is_numeric(column):
            column = column.astype(object).mask(words(column).isin(OPEN_ENDS))
        return self._checked(column, label, open_end)

    def _checked(self, column: pd.Series, label: str, open_end: float = np.nan) -> Array:
        times, refuse = numbers(column, label, self._rows), self._rows.refuse
        closed = times != open_end
        remedy = "Enter a unit that never failed as suspended at its last known time."
        refuse(np.isinf(times) & closed, label, times, "a time cannot be infinite", remedy)
        remedy = "Times count from the start of the test; correct the row. Values that can be "
        remedy += "negative need a fit with dist='gaussian', 'logistic' or 'extreme', and a "
        remedy += "formula that names their column."
        if np.isinf(open_end):
            remedy = (
                f"If it marks an open end, write ifelse({label} < 0, NA, {label}) in its place."
            )
        refuse((times < self._earliest) & closed, label, times, "a time cannot be negative", remedy)
        return times

    def _timed(self) -> Response:
        column, label = self._column("time2" if self.kind == "counting" else "time")
        bare, later, earlier = without_marks(column)
        time = self._checked(column if self.kind == "left" else bare, label)
        status, found_failed = 1.0 - later, earlier
        notes: list[str] = []
        if "event" in self.parts:
            status, found_failed, notes = read_events(
                self.parts["event"], self._frame, time, self._uncut
            )
            problem = "its + or > marks a suspension, but the status says failed"
            self._rows.refuse(later & (status == 1), label, time, problem, "Correct one of them.")
            problem = "its < marks a failure, but the status says suspended"
            self._rows.refuse(earlier & (status == 0), label, time, problem, "Correct one of them.")
            found_failed = found_failed | earlier
        elif later.any():
            notes.append("times marked by + or > were read as suspended")
        else:
            doubt_unmarked_survivors(label, time)
        if earlier.any():
            notes.append("times marked by < were read as failures at some time before")
        time = np.where(np.isnan(status), np.nan, time)
        if self.kind == "left":
            problem = "the row is left-censored, which type='left' does not take in words"
            self._rows.refuse(found_failed, label, time, problem, "Drop type='left'.")
            return self._response(time, status == 0, time, notes)
        response = self._response(time, found_failed, np.where(status == 1, time, np.inf), notes)
        if self.kind != "counting":
            return response
        entry = self._times("time")
        self._rows.refuse(
            ((time <= entry) & (time > 0) | (time < entry)) & (entry != 0),
            label,
            time,
            f"the exit must come after the entry {self.parts['time'].text!r}",
            "Correct the row. For interval-censored data, give type='interval'.",
        )
        return response.entered_at(entry, self.parts["time"].text, self._rows)

    def _response(self, low: Array, is_open: Array, high: Array, notes: list[str]) -> Response:
        low = np.where(is_open & ~np.isnan(low), self._earliest, low)
        return Response(low, high, notes=notes, earliest=self._earliest)

    def _intervals(self) -> Response:
        low, high = self._times("time", -np.inf), self._times("time2", np.inf)
        unknown_life = ~np.isfinite(low) & ~np.isfinite(high)
        low = np.where(unknown_life, np.nan, np.where(np.isfinite(low), low, self._earliest))
        return self._ordered(low, np.where(np.isnan(high), np.inf, high))

    def _coded_intervals(self) -> Response:
        column, label = self._column("event")
        code = numbers(column * 1 if column.dtype.kind == "b" else column, label, self._rows)
        self._rows.refuse(
            ~np.isin(code, (0, 1, 2, 3)) & ~np.isnan(code),
            label,
            code,
            "that is not a status code of type='interval'",
            "Use 0 (suspended), 1 (failed at time), 2 (failed before time) or 3 (failed between).",
        )
        time = self._times("time")
        column, label = self._column("time2")
        time2 = self._checked(column.where(code == 3), label, np.inf)
        high = np.select([code == 0, code == 3, code > 0], [np.inf, time2, time], np.nan)
        return self._ordered(np.where((code == 2) & ~np.isnan(time), self._earliest, time), high)

    def _ordered(self, low: Array, high: Array) -> Response:
        problem = f"the interval ends before its start {self.parts['time'].text!r}"
        self._rows.refuse(high < low, self.parts["time2"].text, high, problem, "Swap the ends.")
        return Response(low, high, earliest=self._earliest)


def _arguments(text: str) -> dict[str, str]:
    call = as_call(text)
    if call is None or call[0] != "Surv":
        raise DataError(
            f"The left side of the formula must be a call of Surv(), not {text!r}. "
            'Write, for example, "Surv(time, status) ~ 1".'
        )
    named, positional = {}, []
    for argument in call[1]:
        *name, value = split(argument, "=")
        if not name:
            positional.append(value)
        elif name[0] in _ARGUMENTS and name[0] not in named:
            named[name[0]] = value
        else:
            raise unknown("Surv() argument", name[0], [a for a in _ARGUMENTS if a not in named])
    unfilled = [name for name in _ARGUMENTS if name not in named]
    if len(positional) > len(unfilled):
        raise DataError(f"{text} has too many arguments. Surv() takes {', '.join(_ARGUMENTS)}.")
    return named | dict(zip(unfilled, positional, strict=False))
