"""The nominal level at which a method's real coverage is the one wanted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..display.progress import progress
from ..methods.precision import FEWEST_REPLICATES, is_small_enough, scaled
from ..methods.problem import Problem
from ..methods.protocol import Method
from ..methods.registry import MethodLike, resolve_method
from ..methods.simulation import quantile_error
from ..methods.worst import RANGE_NODES
from ..model.arrays import Array, chunks
from ..model.errors import whole
from ..model.families import FamilyName
from ..model.levels import NominalLevel, Side, Statement, one_statement
from ..model.model import AssumedShape, Model, third_of
from ..model.priors import PriorLike
from ..model.refusals import AUTO, Remedy, refused
from ..model.seeds import RandomSeed, Seed
from ..model.targets import Targets, Trait
from ..model.truths import Truth
from ..plans.plans import Plan
from .building import build_cells
from .cells import Block, Cell, SampleCell
from .judging import verdicts as verdicts_on
from .runner import trials_at_once

MAX_TRIALS = 5_000_000
_USUAL_TRIALS = 200_000
_TRIALS_WITH_DRAWS = 4000
_TRIALS_ON_A_GRID = 20_000  # as with a stated prior on life, which has no closed form
_SCORES = (-3.0, 1e4)  # the search's ends; fisher with 2 failures needs a score in the hundreds


@progress("Calibrating")
def calibrate(
    plan: Plan | Sequence[Plan],
    target: Targets,
    method: MethodLike,
    *,
    level: float = 0.95,
    side: Side = "lower",
    truth: Truth | Sequence[Truth] | None = None,
    dist: FamilyName = "weibull",
    shape: AssumedShape = None,
    defective: bool = False,
    threshold: bool = False,
    prior: PriorLike = None,
    trials: int | None = None,
    rng: RandomSeed = 0,
) -> float:
    """Find the level to ask of a method, so that its bound really holds as often as wanted.

    Parameters
    ----------
    plan : Plan or list of them
        How the test stops. With several plans, targets or truths, the level suffices for all.
    target : str, Quantile, Reliability or list of them
        As in `Fit.bounds`.
    method : str or method
        As in `Fit.bounds`.
    level : float, default 0.95
        The real coverage wanted.
    side : {"lower", "upper", "two-sided"}, default "lower"
        Which bound is wanted.
    truth : distribution or list of them, optional
        As in `coverage`.
    dist : str, default "weibull"
        The family that the analyst assumes, as in `survreg`.
    shape : float or (float, float), optional
        A shape, or a range of shapes, that the analyst assumes.
    defective : bool, default False
        Whether the analyst estimates a share that can fail, as in `survreg`.
    threshold : bool, default False
        Whether the analyst estimates a failure-free period.
    prior : Prior or str, optional
        For the Bayesian methods.
    trials : int, optional
        How many tests to simulate. By default up to 200,000.
    rng : int, numpy.random.Generator or None, default 0
        The seed of all simulation. It is fixed by default, so that a decision can be repeated;
        None draws a fresh one.

    Returns
    -------
    float
        The nominal level. It can be too near 1 for a float to tell, and remembers its exact value,
        so pass it on unchanged.

    Examples
    --------
    >>> import weibinf as wi
    >>> round(wi.calibrate(wi.TypeII(7, 6), "B1", method="rrx-mle", level=0.90), 2)
    0.97
    """
    model = Model.from_arguments(dist, shape, prior).with_third(third_of(defective, threshold))
    seed = Seed.from_argument(rng)
    statement = one_statement(level, side)
    trials = None if trials is None else whole("trials", trials, least=100, most=MAX_TRIALS)
    cells = build_cells(plan, truth, target, model, seed)
    return nominal_level(cells, resolve_method(method), statement, trials)[0]


def nominal_level(
    cells: Sequence[SampleCell],
    method: Method[Problem],
    statement: Statement,
    trials: int | None = None,
) -> tuple[NominalLevel, float]:
    """The level, and the Monte Carlo standard error of its normal score."""
    if trials is None:
        example = cells[0].block(0, 1).problem
        rows = (
            example.simulated_rows
            * len(cells)
            * (len(RANGE_NODES) if cells[0].model.shape_range else 1)
        )
        loops = trials_at_once(cells[0], [method]).any()
        trials = (
            FEWEST_REPLICATES if loops else scaled(_USUAL_TRIALS, rows + 5, example.plain_weibull)
        )
        if _takes_draws(cells[0], method, example):
            trials = min(trials, _TRIALS_WITH_DRAWS)
        elif method.uses_prior and method.assumed(example.model).prior.life is not None:
            trials = min(trials, _TRIALS_ON_A_GRID)
        trials = max(trials, int(20 / (1 - statement.level)))
        if trials > MAX_TRIALS or not is_small_enough(
            rows * (25 if loops else 1), example.plain_weibull
        ):
            go_ahead = Remedy("give wi.calibrate trials=")
            raise refused("calibrating it here would be very slow", go_ahead)
    searches = [
        Search(cell, question, method, statement, trials)
        for cell in cells
        for question in range(len(cell.questions))
    ]
    scores = [search.score() for search in searches]
    if np.isnan(scores).all():
        raise refused(f"here {method.label} gives too few bounds to be calibrated")
    highest = int(np.nanargmax(scores))
    return NominalLevel(scores[highest], statement.side == "two-sided"), searches[highest].error()


def _takes_draws(cell: SampleCell, method: Method[Problem], example: Problem) -> bool:
    """Whether each trial's bound is read from hundreds of draws."""
    predicts = any(each.estimand.has(Trait.PREDICTED) for each in cell.questions)
    return predicts or (method.uses_prior and not example.plain_weibull)


class Search:
    """Bisection on the normal score. A trial whose verdict is the same at both ends of the
    bracket is settled, so all steps together cost about three studies."""

    def __init__(
        self,
        cell: Cell,
        question: int,
        method: Method[Any],
        statement: Statement,
        trials: int,
        min_failures: int = 0,
    ) -> None:
        self.method, self.statement, self.question = method, statement, cell.questions[question]
        self.cell = cell
        self.coverages: dict[float, float] = {}  # by the scores tried
        self.defined = 0
        spans = enumerate(chunks(trials, cell.block_size))
        self.blocks = (
            cell.block(i, span.stop - span.start).with_failures(min_failures) for i, span in spans
        )
        self.open: list[Block] = []

    def _verdicts(self, score: float) -> list[Array]:
        side = self.statement.side
        asked = Statement(NominalLevel(score, side == "two-sided"), side)
        tails = self.question.estimand.on_working_scale(asked).tails
        method = self.cell.as_run(self.method, self.open[0].problem)
        return [verdicts_on(method, each, self.question, tails).prod(axis=0) for each in self.open]

    def _keep(self, which: list[Array]) -> None:
        pairs = zip(self.open, which, strict=True)
        self.open = [block.take(np.flatnonzero(kept)) for block, kept in pairs if kept.any()]

    def error(self) -> float:
        """The score is a quantile, among the trials, of the least score at which a bound holds."""
        scores, coverages = zip(*sorted(self.coverages.items()), strict=True)
        level = np.array(float(self.statement.level))
        return float(quantile_error(lambda p: np.interp(p, coverages, scores), level, self.defined))

    def score(self) -> float:
        """NaN if the method gives too few bounds."""
        self.open = [block for block in self.blocks if block.numbers.size]
        if not self.open:
            return np.nan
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
                raise refused(
                    f"there is no nominal level that gives {self.method.label} this coverage", AUTO
                )
            verdicts = self._verdicts(score)
