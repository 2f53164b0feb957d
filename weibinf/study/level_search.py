"""The search for the nominal level at which a method has some coverage, under one truth."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special

from ..methods.protocol import Method
from ..methods.simulation import quantile_error
from ..methods.threads import mapped
from ..model.arrays import Array, chunks
from ..model.levels import P_VALUE_REACH, NominalLevel, Statement, Tail
from ..model.refusals import AUTO, refused
from .cells import Block, Cell, Question
from .judging import not_rejected, p_values, verdicts

_SCORES = (-3.0, 1e4)  # the search's ends; fisher with 2 failures needs a score in the hundreds


class LevelSearch:
    """Bisection on the normal score. A trial whose verdict is the same at both ends of the
    bracket is settled, so all steps together cost about three studies. Where the method has
    p-values they cost one."""

    def __init__(
        self,
        cell: Cell,
        question: int,
        method: Method[Any],
        statement: Statement,
        trials: int,
        min_failures: int = 0,
        threads: int = 1,
    ) -> None:
        self.cell, self.question = cell, cell.questions[question]
        self.method, self.statement, self.threads = method, statement, threads
        self.trials, self.min_failures = trials, min_failures
        self.start, self.low, self.high = statement.tails[0].score, -np.inf, np.inf
        self.coverages: dict[float, float] = {}  # by the scores tried
        self.defined = self.settled = 0  # trials with a bound; those that hold at `low`
        self.open: list[Block] = []
        self.p_values: list[Array] = []  # of the open blocks, if the method has them

    def begin(self, advance: Callable[[int], None], alone: bool = True) -> None:
        """The first and dearest step, at the level that is wanted. It comes before `score`."""

        def first(span: slice) -> tuple[Block, Array | None, Array] | None:
            block = self.cell.block(span.start // self.cell.block_size, span.stop - span.start)
            if not (block := block.with_failures(self.min_failures)).numbers.size:
                return None
            arguments = self._arguments(block, self.start)
            known = p_values(*arguments)
            covers = verdicts(*arguments) if known is None else not_rejected(known, arguments[-1])
            advance(span.stop - span.start)
            return block, known, covers.prod(axis=0)

        spans = list(chunks(self.trials, self.cell.block_size))
        steps = [each for each in mapped(first, spans, self.threads if alone else 1) if each]
        self.open, verdicts_of_blocks = [each[0] for each in steps], [each[2] for each in steps]
        known = [each[1] for each in steps if each[1] is not None]
        self.p_values = known if len(known) == len(steps) else []
        self.defined = sum(int(np.count_nonzero(~np.isnan(each))) for each in verdicts_of_blocks)
        self._narrow(self.start, verdicts_of_blocks)

    @property
    def first_coverage(self) -> float:
        return self.coverages[self.start]

    def score(self, enough: float = -np.inf) -> float:
        """NaN if the method gives too few bounds. The search ends if `enough` is high enough."""
        if self.defined * (1 - self.statement.level) < 3:
            return np.nan
        floor, stride = 0.0 if self.statement.side == "two-sided" else _SCORES[0], 0.5
        score = self.start
        while self.high > enough and self.high - self.low >= 2e-4 * max(1, abs(score)):
            score = (self.low + self.high) / 2
            if np.isinf(score):
                score = self.low + stride if np.isfinite(self.low) else self.high - stride
            score, stride = enough if self.low < enough else score, 2 * stride
            if score <= floor:  # it holds at any level under this truth, which shows nothing
                return self.start
            if score > _SCORES[1] or not self.open:
                raise refused(
                    f"there is no nominal level that gives {self.method.label} this coverage", AUTO
                )
            self._narrow(score, self._verdicts(score))
        return self.high

    def error(self) -> float:
        """The score is a quantile, among the trials, of the least score at which a bound holds."""
        scores, coverages = zip(*sorted(self.coverages.items()), strict=True)
        level = np.array(float(self.statement.level))
        return float(quantile_error(lambda p: np.interp(p, coverages, scores), level, self.defined))

    def _tails(self, score: float) -> Sequence[Tail]:
        side = self.statement.side
        statement = Statement(NominalLevel(score, side == "two-sided"), side)
        return self.question.estimand.on_working_scale(statement).tails

    def _arguments(
        self, block: Block, score: float
    ) -> tuple[Method[Any], Block, Question, Sequence[Tail]]:
        method = self.cell.as_run(self.method, block.problem)
        return method, block, self.question, self._tails(score)

    def _verdicts(self, score: float) -> list[Array]:
        if special.ndtr(-abs(score)) < special.ndtr(-abs(self.start)) / P_VALUE_REACH:
            self.p_values = []
        if self.p_values:
            covers = [not_rejected(each, self._tails(score)) for each in self.p_values]
        else:
            covers = mapped(
                lambda block: verdicts(*self._arguments(block, score)), self.open, self.threads
            )
        return [each.prod(axis=0) for each in covers]

    def _narrow(self, score: float, covers: list[Array]) -> None:
        """Moves one end of the bracket to `score`, and keeps the trials that this leaves open."""
        covered = self.settled + sum(int(np.count_nonzero(each == 1)) for each in covers)
        self.coverages[score] = covered / max(self.defined, 1)
        if suffices := covered >= self.statement.level * self.defined:
            self.high = score
        else:
            self.low, self.settled = score, covered
        kept = [each == suffices for each in covers]
        if self.p_values:
            known = zip(self.p_values, kept, strict=True)
            self.p_values = [
                p_values_of_block[:, which] for p_values_of_block, which in known if which.any()
            ]
        pairs = zip(self.open, kept, strict=True)
        self.open = [block.take(np.flatnonzero(which)) for block, which in pairs if which.any()]
