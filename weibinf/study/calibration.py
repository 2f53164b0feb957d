"""The nominal level at which a method's real coverage is the one wanted."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..methods.protocol import Method, Problem
from ..methods.registry import resolve_method
from ..methods.simulation import quantile_error
from ..model.arrays import Array, chunks
from ..model.errors import NotEstimable, whole
from ..model.levels import NominalLevel, Statement, one_statement
from ..model.model import Model
from ..model.seeds import Seed
from ..plans.plans import Plan
from .building import build_cells
from .cells import Cell, judge
from .runner import work_per_trial

MAX_TRIALS = 5_000_000
_TRIALS = (1000, 200_000)
_USUAL_WORK = 3e7  # in the units of Problem.fit_cost
_MOST_WORK = 5e9
_SCORES = (-3.0, 1e4)  # the search's ends; fisher with 2 failures needs a score in the hundreds


def calibrate(
    plan: Plan,
    target: Any,
    method: Any,
    *,
    level: float = 0.95,
    side: str = "lower",
    truth: Any = None,
    dist: str = "weibull",
    shape: Any = None,
    prior: Any = None,
    trials: int | None = None,
    rng: Any = 0,
) -> float:
    """The level to ask of `method` so that its bound really holds with probability `level`.

    With several plans, targets or truths, the level that suffices for all. The result can be too
    near 1 for a float to tell; it remembers its exact value, so pass it on unchanged.

    >>> import weibinf as wi
    >>> round(wi.calibrate(wi.TypeII(7, 6), "B1", method="rrx-mle", level=0.90), 2)
    0.97
    """
    model, seed = Model.from_arguments(dist, shape, prior), Seed.from_argument(rng)
    statement = one_statement(level, side)
    trials = None if trials is None else whole("trials", trials, least=100, most=MAX_TRIALS)
    cells = build_cells(plan, truth, target, model, seed)
    return nominal_level(cells, resolve_method(method), statement, trials)[0]


def nominal_level(
    cells: Sequence[Cell], method: Method, statement: Statement, trials: int | None = None
) -> tuple[NominalLevel, float]:
    """The level, and the Monte Carlo standard error of its normal score."""
    if trials is None:
        work = sum(work_per_trial(cell, [method]).max() for cell in cells)
        trials = max(int(np.clip(_USUAL_WORK / work, *_TRIALS)), int(20 / (1 - statement.level)))
        if trials * work > _MOST_WORK or trials > MAX_TRIALS:
            raise NotEstimable(
                "calibrating it here would be very slow. Use 'auto', or give wi.calibrate trials="
            )
    searches = [
        _Search(cell, question, method, statement, trials)
        for cell in cells
        for question in range(len(cell.questions))
    ]
    scores = [search.score() for search in searches]
    if np.isnan(scores).all():
        raise NotEstimable(f"{method.label} gives too few bounds under this plan to be calibrated")
    highest = int(np.nanargmax(scores))
    return NominalLevel(scores[highest], statement.side == "two-sided"), searches[highest].error()


class _Search:
    """Bisection on the normal score. A trial whose verdict is the same at both ends of the
    bracket is settled, so all steps together cost about three studies."""

    def __init__(
        self, cell: Cell, question: int, method: Method, statement: Statement, trials: int
    ) -> None:
        self.method, self.statement, self.question = method, statement, cell.questions[question]
        self.coverages: dict[float, float] = {}  # by the scores tried
        self.defined = 0
        spans = enumerate(chunks(trials, cell.block_size))
        self.blocks = (cell.block(i, span.stop - span.start) for i, span in spans)
        self.open: list[Problem] = []

    def _verdicts(self, score: float) -> list[Array]:
        side = self.statement.side
        tails = Statement(NominalLevel(score, side == "two-sided"), side).tails
        return [
            judge(self.method, each, self.question, tails)[1].prod(axis=0) for each in self.open
        ]

    def _keep(self, which: list[Array]) -> None:
        pairs = zip(self.open, which, strict=True)
        self.open = [problem.take(np.flatnonzero(kept)) for problem, kept in pairs if kept.any()]

    def error(self) -> float:
        """The score is a quantile, among the trials, of the least score at which a bound holds."""
        scores, coverages = zip(*sorted(self.coverages.items()), strict=True)
        level = np.array(float(self.statement.level))
        return float(quantile_error(lambda p: np.interp(p, coverages, scores), level, self.defined))

    def score(self) -> float:
        self.open = list(self.blocks)
        start = score = self.statement.tails[0].score
        verdicts = self._verdicts(score)
        self.defined = defined = sum(int(np.count_nonzero(~np.isnan(each))) for each in verdicts)
        if defined * (1 - self.statement.level) < 3:
            return np.nan
        floor = 0.0 if self.statement.side == "two-sided" else _SCORES[0]
        low, high, settled, stride = -np.inf, np.inf, 0, 0.5
        while True:
            held = sum(int(np.count_nonzero(each == 1)) for each in verdicts)
            self.coverages[score] = (settled + held) / defined
            if settled + held >= self.statement.level * defined:
                high = score
                self._keep([each == 1 for each in verdicts])
            else:
                low, settled = score, settled + held
                self._keep([each == 0 for each in verdicts])
            if high - low < 2e-4 * max(1, abs(score)):
                return high
            score, stride = (low + high) / 2, 2 * stride
            if np.isinf(score):
                score = low + stride / 2 if np.isfinite(low) else high - stride / 2
            if score <= floor:  # it holds at any level under this truth, which shows nothing
                return start
            if score > _SCORES[1] or not self.open:
                raise NotEstimable(
                    f"no nominal level gives {self.method.label} this coverage. Use 'auto'"
                )
            verdicts = self._verdicts(score)
