"""Judges a method's bounds on a block of trials, and counts the outcomes."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..methods.protocol import Method, held
from ..methods.run import procedure_for
from ..model.arrays import Array, quiet
from ..model.errors import NotEstimable
from ..model.levels import Statement, Tail, tails_of
from ..model.refusals import Refusal
from ..model.targets import Trait
from .cells import Block, Question

_USUAL_SCORE = 2.33  # of a tail of 0.01


@dataclass
class Tally:
    """What the trials so far say of one method's statement on one question."""

    trials: int = 0
    defined: int = 0
    covered: int = 0
    bound_sum: float = 0.0
    ratios: list[Array] = field(default_factory=list)  # the one number kept per trial
    refusal: Refusal | None = None

    def add(self, other: "Tally") -> None:
        self.trials += other.trials
        self.defined += other.defined
        self.covered += other.covered
        self.bound_sum += other.bound_sum
        self.ratios += other.ratios
        self.refusal = self.refusal or other.refusal

    def figures(self) -> dict[str, float]:
        ratios = np.concatenate([np.empty(0, np.float32), *self.ratios])
        coverage = self.covered / self.defined if self.defined else np.nan
        with quiet():
            middle = float(np.median(ratios, overwrite_input=True)) if ratios.size else np.nan
        return {
            "trials": self.trials,
            "defined": self.defined / self.trials if self.trials else np.nan,
            "coverage": coverage,
            "mc_se": np.sqrt(coverage * (1 - coverage) / max(self.defined, 1)),
            "mean_bound": self.bound_sum / ratios.size if ratios.size else np.nan,
            "median_ratio": middle,
        }


def judge(
    method: Method[Any], block: Block, question: Question, tails: Sequence[Tail], bounded: int = 0
) -> tuple[Array, Array]:
    """Each tail's bounds, and whether they hold: 1, 0, or NaN where there is no bound.

    A method that can test the truth finds the bounds of the study's first `bounded` trials only,
    unless they are cheap.
    """
    problem, estimand, truth = block.problem, question.estimand, block.truth_of(question)
    procedure = procedure_for(method, problem, estimand)
    # Those tests take one true value, and batches give each trial its own.
    varies = np.ndim(truth) and estimand.has(Trait.FIXED)
    if varies or (holds := procedure.holds(tails, truth)) is None:
        bounds = procedure.answer(tails).bounds
        return bounds, held(bounds, tails, truth)
    if bounded and all(each.method.shares(each.problem, each.estimand) for each in procedure.parts):
        return procedure.answer(tails).bounds, holds
    bounds = np.full(holds.shape, np.nan)
    if (count := bounded - block.first_trial) > 0:
        first = procedure_for(procedure.method, problem.take(slice(0, count)), estimand)
        bounds[:, :count] = first.answer(tails).bounds
    return bounds, holds


def tally(
    method: Method[Any],
    block: Block,
    question: Question,
    statements: Sequence[Statement],
    bounded: int,
) -> list[Tally]:
    """Levels share a run only where that changes nothing: simulations grow for a rarer tail."""
    working = [question.estimand.on_working_scale(each) for each in statements]
    trials, tails = block.problem.trials, tails_of(working)

    def apart(groups: Sequence[Sequence[Statement]]) -> list[Tally]:
        parts = (zip(g, tally(method, block, question, g, bounded), strict=True) for g in groups)
        found = dict(itertools.chain(*parts))
        return [found[each] for each in statements]

    rare = [each for each in dict.fromkeys(statements) if abs(each.tails[0].score) > _USUAL_SCORE]
    if rare and len(set(statements)) > 1:
        usual = [each for each in statements if each not in rare]
        return apart(([usual] if usual else []) + [[each] for each in rare])
    try:
        bounds, holds = judge(method, block, question, tails, bounded)
    except NotEstimable as error:
        if len(set(statements)) > 1:
            return apart([[each] for each in statements])
        return [Tally(trials, refusal=Refusal.of(error)) for _ in statements]

    tallies = []
    for statement in working:
        rows = [tails.index(tail) for tail in statement.tails]
        rows = rows[::-1] if question.estimand.falls else rows
        verdict = holds[rows[0]] * holds[rows[-1]]
        gaps = np.isnan(verdict)
        with quiet():
            found = question.estimand.natural(bounds[rows[0]])
            known = ~(gaps | np.isnan(found))
            truth = question.estimand.natural(np.array(block.truth_of(question)))
            ratios = np.where(found == truth, 1.0, found / truth)  # both can be a count of 0
            found, ratios = found[known], ratios[known].astype(np.float32)
            defined, covered = trials - np.count_nonzero(gaps), np.count_nonzero(verdict == 1)
            tallies.append(Tally(trials, int(defined), int(covered), float(found.sum()), [ratios]))
    return tallies
