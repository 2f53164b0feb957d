"""Judges a method on a block of trials: against the truth, and against a requirement."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..methods.procedure import Procedure
from ..methods.protocol import Method, covered
from ..methods.run import procedure_for
from ..model.arrays import Array, quiet
from ..model.levels import Tail
from ..model.requirement import ROUNDING
from ..model.targets import Trait
from .cells import Block, Question


@dataclass(frozen=True, eq=False)
class Judged:
    """On the working scale. All but `estimate` have a row for each tail."""

    estimate: Array  # of the block's first trials, and as a rule of all
    bounds: Array  # NaN where there is none, or where none was sought
    covers: Array  # 1, 0, or NaN where there is no bound
    accepts: Array | None  # whether the bound meets the requirement, if there is one


def verdicts(method: Method[Any], block: Block, question: Question, tails: Sequence[Tail]) -> Array:
    """Whether each tail's bound holds: 1, 0, or NaN where there is no bound."""
    procedure = procedure_for(method, block.problem, question.estimand)
    truth = block.truth_of(question)
    covers = _tested(procedure, tails, truth)
    return covered(procedure.answer(tails).bounds, tails, truth) if covers is None else covers


def p_values(
    method: Method[Any], block: Block, question: Question, tails: Sequence[Tail]
) -> Array | None:
    """Of the truth, if the method has them."""
    procedure = procedure_for(method, block.problem, question.estimand)
    truth = block.truth_of(question)
    if _varies(procedure, truth) or not np.isfinite(truth).all():
        return None
    return procedure.p_values(tails, truth)


def not_rejected(p_values: Array, tails: Sequence[Tail]) -> Array:
    """As `verdicts`."""
    alphas = np.array([tail.alpha for tail in tails])[:, None]
    return np.where(np.isnan(p_values), np.nan, p_values >= alphas)


def judge(
    method: Method[Any],
    block: Block,
    question: Question,
    tails: Sequence[Tail],
    bounded: int | None = None,
) -> Judged:
    """A method that can test a value finds the bounds of the block's first `bounded` trials only,
    unless they are cheap."""
    only_coverage = bounded is None and question.requirement is None
    if only_coverage and (p_values_known := p_values(method, block, question, tails)) is not None:
        return Judged(
            np.empty(0),
            np.full(p_values_known.shape, np.nan),
            not_rejected(p_values_known, tails),
            None,
        )
    problem, estimand, truth = block.problem, question.estimand, block.truth_of(question)
    procedure = procedure_for(method, problem, estimand)
    covers = _tested(procedure, tails, truth)
    are_cheap = all(each.method.shares(each.problem, each.estimand) for each in procedure.parts)
    if covers is None or (bounded is not None and (are_cheap or bounded >= problem.trials)):
        answer = procedure.answer(tails)
        covers = covered(answer.bounds, tails, truth) if covers is None else covers
        accepts = _accepts(question, tails, covers, truth, answer.bounds, procedure)
        return Judged(answer.estimate, answer.bounds, covers, accepts)
    bounds, estimate = np.full(covers.shape, np.nan), procedure.estimate()
    if bounded:
        first = procedure_for(procedure.method, problem.take(slice(0, bounded)), estimand)
        answer = first.answer(tails)
        bounds[:, :bounded] = answer.bounds
        estimate = answer.estimate if estimate is None else estimate
    accepts = _accepts(question, tails, covers, truth, None, procedure)
    return Judged(np.empty(0) if estimate is None else estimate, bounds, covers, accepts)


def _varies(procedure: Procedure, truth: Any) -> bool:
    """A method's tests take one true value, and batches give each trial its own."""
    return bool(np.ndim(truth)) and procedure.estimand.has(Trait.FIXED)


def _tested(procedure: Procedure, tails: Sequence[Tail], truth: Any) -> Array | None:
    return None if _varies(procedure, truth) else procedure.covers(tails, truth)


@quiet()
def _accepts(
    question: Question,
    tails: Sequence[Tail],
    covers: Array,
    truth: Any,
    bounds: Array | None,
    procedure: Procedure,
) -> Array | None:
    """A bound meets a requirement if it would not hold for a value that just misses it."""
    if question.requirement is None:
        return None
    estimand, is_floor, missing = question.estimand, question.is_floor, question.just_missing
    rows = [row for row, tail in enumerate(tails) if tail.lower == is_floor]
    some_tails, accepts = [tails[row] for row in rows], np.zeros(covers.shape, dtype=bool)
    if bounds is not None:
        accepts[rows] = covered(bounds[rows], some_tails, missing) == 0
        return accepts
    if estimand.has(Trait.FIXED) and abs(truth - missing) < 2 * ROUNDING:  # the two tests are one
        accepts[rows] = covers[rows] == 0
        return accepts
    accepts[rows] = procedure.covers(some_tails, missing) == 0
    return accepts
