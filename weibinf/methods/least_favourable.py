"""Bounds that hold whichever of several families, shapes or readings of the times is true."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ..model.arrays import Array, chunks, quiet
from ..model.errors import NotEstimable
from ..model.levels import Tail
from ..model.notes import Note
from ..model.refusals import Refusal, Remedy, refusals_about
from ..model.targets import Estimand
from ..reporting.text import number
from .inversion import Inverting
from .prediction import estimate_of
from .problem import Problem
from .procedure import Procedure
from .protocol import Answer, Explanation, covered
from .workload import Work

# A bound is a smooth function of the log shape, so a few Chebyshev nodes pin it down everywhere.
RANGE_NODES = chebyshev.chebpts2(17)


def shapes_over(shape_range: tuple[float, float], every: int = 1) -> Array:
    low, high = shape_range
    return low * (high / low) ** ((RANGE_NODES[::every] + 1) / 2)


@cache
def _between_nodes(nodes: int) -> Array:
    fine, coarse = (chebyshev.chebvander(chebyshev.chebpts2(n), nodes - 1) for n in (801, nodes))
    return fine @ np.linalg.inv(coarse)


@dataclass(frozen=True, eq=False)
class _LeastFavourable(Procedure):
    each: list[Procedure]

    @property
    def parts(self) -> list[Procedure]:
        return [part for each in self.each for part in each.parts]

    @quiet()
    def covers(self, tails: Sequence[Tail], value: Any) -> Array | None:
        """The worst bound holds if any does."""
        values = [converted(value, self.estimand, part.estimand) for part in self.each]
        verdicts = [
            part.covers(tails, part_value)
            for part, part_value in zip(self.each, values, strict=True)
        ]
        if all(verdict is None for verdict in verdicts):
            return None
        for place, (part, value_there) in enumerate(zip(self.each, values, strict=True)):
            if verdicts[place] is None:
                verdicts[place] = covered(part.answer(tails).bounds, tails, value_there)
        return np.array(verdicts).max(axis=0)

    @quiet()
    def p_values(self, tails: Sequence[Tail], value: Any) -> Array | None:
        by_part = []
        for part in self.each:
            p_values = part.p_values(tails, converted(value, self.estimand, part.estimand))
            if p_values is None:
                return None
            by_part.append(p_values)
        return np.max(by_part, axis=0)

    def work(self, tails: Sequence[Tail]) -> Work:
        parts = enumerate(self.each)
        return [((k, key), rows) for k, part in parts for key, rows in part.work(tails)]

    def _claims(self, answers: Sequence[Answer], tails: Sequence[Tail]) -> Array:
        """(parts, tails, trials): the bounds on this working scale, signed so that low is safe."""
        pairs = zip(self.each, answers, strict=True)
        bounds = [converted(answer.bounds, part.estimand, self.estimand) for part, answer in pairs]
        return _signs(tails) * np.stack(bounds)

    def _errors(self, answers: Sequence[Answer], tails: Sequence[Tail]) -> Array | None:
        """Those of the part that decides each tail."""
        errors = None
        for row, place in enumerate(self._claims(answers, tails)[..., 0].argmin(axis=0)):
            if (part_errors := answers[place].explain().errors) is not None:
                ends = answers[place].bounds[row, 0] + np.array([0, part_errors[row]])
                errors = np.zeros(len(tails)) if errors is None else errors
                errors[row] = np.ptp(converted(ends, self.each[place].estimand, self.estimand))
        return errors

    def caveat(self) -> str:
        return next(filter(None, (part.caveat() for part in self.each)), "")


class AnyReading(_LeastFavourable):
    """Of times that look coarse. The estimate is that of the first, which takes them as exact."""

    @quiet()
    def answer(self, tails: Sequence[Tail]) -> Answer:
        exact = self.each[0].answer(tails)
        try:
            answers = [exact, self.each[1].answer(tails)]
        except NotEstimable as error:
            raise _as_checked(Refusal.of(error)).error() from None
        bounds = _signs(tails) * self._claims(answers, tails).min(axis=0)
        return Answer(exact.estimate, bounds, partial(self._explain, answers, tails))

    def _explain(self, answers: Sequence[Answer], tails: Sequence[Tail]) -> Explanation:
        (exact, checked), shown = (answer.explain() for answer in answers), []
        if np.isnan(answers[0].bounds).any():
            return exact
        if np.isnan(answers[1].bounds).any():
            return Explanation(_as_checked(checked.refusal))
        for part, answer in zip(self.each, answers, strict=True):
            ends = np.sort(self.estimand.natural(answer.bounds[:, 0])).tolist()
            shown.append(f"{' to '.join(map(number, ends))} by {part.method.name}")
        both = "the more cautious of {} with exact times, and {} with those of checks".format(
            *shown
        )
        notes = list(dict.fromkeys([*exact.notes, *checked.notes, Note(both)]))
        return Explanation(notes=notes, errors=self._errors(answers, tails))


def _as_checked(refusal: Refusal) -> Refusal:
    cause = f"the times look coarse, and if they are those of checks, {refusal.cause}"
    return Refusal(cause, Remedy("give checked_every=0 if they are exact"), *refusal.remedies)


class AnyFamily(_LeastFavourable):
    problem: Problem

    @property
    def _fitted_place(self) -> int:
        """The part that gives the estimate: the model's own family, or else the first."""
        model = self.problem.model
        return model.families.index(model.dist) if model.dist in model.families else 0

    @quiet()
    def estimate(self) -> Array | None:
        fitted_part = self.each[self._fitted_place]
        estimate = fitted_part.estimate()
        return (
            None if estimate is None else converted(estimate, fitted_part.estimand, self.estimand)
        )

    @quiet()
    def answer(self, tails: Sequence[Tail]) -> Answer:
        answers = []
        for dist, part in zip(self.problem.model.families, self.each, strict=True):
            with refusals_about(f"the {dist}"):
                answers.append(part.answer(tails))
        place = self._fitted_place
        estimate = converted(answers[place].estimate, self.each[place].estimand, self.estimand)
        bounds = _signs(tails) * self._claims(answers, tails).min(axis=0)
        return Answer(estimate, bounds, partial(self._explain, answers, tails))

    def _explain(self, answers: Sequence[Answer], tails: Sequence[Tail]) -> Explanation:
        notes, shown = [], []
        for dist, part, answer in zip(self.problem.model.families, self.each, answers, strict=True):
            ends, explanation = (
                np.sort(part.estimand.natural(answer.bounds[:, 0])),
                answer.explain(),
            )
            if np.isnan(ends).any():
                return Explanation(explanation.refusal.about(f"the {dist}"))
            notes += explanation.notes
            shown.append(f"{dist} {' to '.join(map(number, ends.tolist()))} by {part.method.name}")
        notes.append(Note(f"the worst over the families: {', '.join(shown)}"))
        return Explanation(notes=notes, errors=self._errors(answers, tails))


class AnyShape(_LeastFavourable):
    problem: Problem

    @quiet()
    def answer(self, tails: Sequence[Tail]) -> Answer:
        answers = [part.answer(tails) for part in self.each]
        claims = self._claims(answers, tails)
        least = claims.min(axis=0)
        if not self.estimand.is_count:
            least = _least(claims.reshape(len(answers), -1)).reshape(least.shape)
        estimate = self._estimate([each.estimate for each in answers])
        return Answer(estimate, _signs(tails) * least, partial(self._explain, answers, tails))

    @quiet()
    def estimate(self) -> Array | None:
        at_nodes = [estimate for part in self.each if (estimate := part.estimate()) is not None]
        return self._estimate(at_nodes) if len(at_nodes) == len(self.each) else None

    @quiet()
    def covers(self, tails: Sequence[Tail], value: Any) -> Array | None:
        """Most trials hold at an end of the range, so only the others are tested at the rest."""
        if not isinstance(self.method, Inverting) or np.ndim(value):
            return super().covers(tails, value)
        waiting = np.arange(self.problem.trials)
        verdicts = np.zeros((len(tails), len(waiting)))
        for part in (self.each[-1], *self.each[:-1]):
            whole = len(waiting) == self.problem.trials
            active_part = part if whole else replace(part, problem=part.problem.take(waiting))
            part_covers = active_part.covers(tails, value)
            assert part_covers is not None
            verdicts[:, waiting] = np.maximum(verdicts[:, waiting], part_covers)
            if not (waiting := np.flatnonzero((verdicts == 0).any(axis=0))).size:
                break
        return verdicts

    @property
    def _note(self) -> Note:
        shapes = self.problem.model.shape_range or ()
        return Note("the worst bound over shapes from {:g} to {:g}", figures=shapes)

    def _estimate(self, at_nodes: Sequence[Array]) -> Array:
        """Without an MLE, a method's stand-in for the estimate is also taken at its worst."""
        estimate = estimate_of(self.problem, self.estimand)
        if not np.isnan(estimate).any():
            return estimate
        return np.where(np.isnan(estimate), _least(np.stack(at_nodes)), estimate)

    def _explain(self, answers: Sequence[Answer], tails: Sequence[Tail]) -> Explanation:
        for answer in answers:
            if np.isnan(answer.bounds[:, 0]).any():
                return answer.explain()
        notes = [*answers[0].explain().notes, self._note]
        return Explanation(notes=notes, errors=self._errors(answers, tails))


def _signs(tails: Sequence[Tail]) -> Array:
    return np.array([1.0 if tail.lower else -1.0 for tail in tails])[:, None]


def converted(value: Array, source: Estimand, wanted: Estimand) -> Array:
    """From one family's working scale to another's."""
    if source.y is None or source.family == wanted.family:
        return value
    return wanted.working(source.natural(value))


def _least(at_nodes: Array) -> Array:
    """The minimum over the whole range, for each column of values at the nodes."""
    least = at_nodes.min(axis=0)
    smooth = np.flatnonzero(np.isfinite(at_nodes).all(axis=0))
    for part in chunks(len(smooth), 256):
        columns = smooth[part]
        least[columns] += (
            _between_nodes(len(at_nodes)) @ (at_nodes[:, columns] - least[columns])
        ).min(axis=0)
    return least
