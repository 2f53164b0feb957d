"""Row: one bound on a user's data, with what is said of it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...methods.problem import Evidence
from ...methods.protocol import Answer, Method
from ...methods.remedies import answer_key, with_working_remedies
from ...methods.run import procedure_for
from ...model.arrays import quiet
from ...model.errors import NotEstimable, warn
from ...model.levels import Statement, Tail
from ...model.notes import Kind, Note, error_note, note_text
from ...model.refusals import Refusal
from ...model.targets import Request
from ...reporting.bounds import COLUMNS
from ...reporting.progress import progress

Question = tuple[Method[Any], Request, Statement]


@dataclass
class Row:
    problem: Evidence
    request: Request
    statement: Statement
    requested: Method[Any]
    method: Method[Any]  # the one that ran
    estimate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    refusal: Refusal | None = None  # why there is no bound
    notes: list[Note] = field(default_factory=list)
    errors: Sequence[float] = ()  # Monte Carlo standard errors of the ends, on the working scale
    on_coverage: list[Note] = field(
        default_factory=list
    )  # the method's caveat, or what was measured

    @property
    def ends(self) -> list[float]:
        """Those that were asked for."""
        return [self.lower if tail.lower else self.upper for tail in self.statement.tails]

    @property
    def tails(self) -> tuple[Tail, ...]:
        return self.request.estimand.on_working_scale(self.statement).tails

    def add(self, notes: Iterable[Note]) -> None:
        """A note's warning is given once for each problem."""
        for note in notes:
            self.notes.append(note)
            if note.warning:
                self.problem.remember(note, partial(warn, note.warning))

    def brought_to(self, problem: Evidence) -> "Row":
        """A row from another process, whose warnings are given here."""
        row = replace(self, problem=problem, notes=[])
        row.add(self.notes)
        return row

    @property
    def reason(self) -> str:
        """The refusal as text. This tries its remedies, so ask only in order to show it."""
        assert self.refusal
        estimand = self.request.estimand
        return str(
            with_working_remedies(self.refusal, self.requested, self.problem, estimand, self.tails)
        )

    @property
    def all_notes(self) -> list[Note]:
        if self.refusal:
            return [Note(self.reason)]
        return list(dict.fromkeys([*self.notes, *self._error_notes(), *self.on_coverage]))

    @quiet()
    def _error_notes(self) -> list[Note]:
        estimand, errors = self.request.estimand, np.array(self.errors)
        ends = estimand.working(np.array(self.ends))
        if not (errors.size and (np.isfinite(ends) & ~np.isin(self.ends, estimand.edges)).any()):
            return []
        natural = np.abs(estimand.natural(ends + errors) - estimand.natural(ends - errors)) / 2
        return [error_note(np.where(np.isfinite(ends), natural, 0))]

    def record(self) -> dict[str, Any]:
        values = (
            self.request.estimand.target.label,
            self.method.label,
            float(self.statement.level),
            self.statement.side,
            self.estimate,
            self.lower,
            self.upper,
            note_text(self.all_notes),
        )
        return dict(zip(COLUMNS, values, strict=True))


def bound_row(
    requested_method: Method[Any],
    problem: Evidence,
    request: Request,
    statement: Statement,
    explained: bool = True,
) -> Row:
    """Each level is run on its own, since a method sizes its simulation by the level."""
    estimand = request.estimand
    row = Row(
        problem, request, statement, requested_method, requested_method.chosen(problem, estimand)
    )
    try:
        with quiet(), progress(f"Bounding {estimand.target.label} by {row.method.name}"):
            procedure = procedure_for(row.method, problem, estimand)
            answer = procedure.answer(row.tails)
            if np.isnan(answer.bounds).any():
                return replace(row, refusal=answer.explain().refusal)
            problem.memo[answer_key(row.method, estimand, row.tails)] = True
            ends = estimand.on_working_scale(statement).ends(row.tails, answer.bounds)
            values = np.concatenate([answer.estimate, *(ends[::-1] if estimand.falls else ends)])
            row.estimate, row.lower, row.upper = estimand.natural(values).tolist()
            if explained:
                _explain(row, answer, procedure.caveat())
    except NotEstimable as error:
        row.refusal = Refusal.of(error)
    return row


def rows_apart(problem: Evidence, questions: Iterable[Question]) -> list[Row]:
    """For another process. The rows leave their problem behind, with all that it has kept."""
    rows = [
        bound_row(method, problem, request, statement) for method, request, statement in questions
    ]
    return [replace(row, problem=Evidence(seed=problem.seed)) for row in rows]


def _explain(row: Row, answer: Answer, caveat: str) -> None:
    explanation, falls = answer.explain(), row.request.estimand.falls
    row.add([Note(row.request.remark)] if row.request.remark else [])
    row.add(explanation.notes)
    for tail, bound in zip(row.tails, answer.bounds[:, 0], strict=True):
        if bound == tail.open_end:
            figures = ("lower", row.lower) if tail.lower != falls else ("upper", row.upper)
            row.add([Note("{} bound at this level, so it is {:g}", Kind.NO_SUPPORT, figures)])
    if explanation.errors is not None:
        errors = np.nan_to_num(explanation.errors, nan=0, posinf=np.inf).tolist()
        row.errors = errors[::-1] if falls else errors
    row.on_coverage = [Note(caveat)] if caveat else []


def required(row: Row) -> Row:
    if row.refusal:
        target = row.request.estimand.target.label
        raise NotEstimable(f"{row.method.label} gives no bound on {target}: {row.reason}.")
    return row


def frame_of(records: Sequence[dict[Any, Any]]) -> pd.DataFrame:
    return pd.DataFrame({name: [each[name] for each in records] for name in records[0]})
