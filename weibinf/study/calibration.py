"""The nominal level at which a method's real coverage is the one wanted."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..methods.least_favourable import RANGE_NODES
from ..methods.precision import FEWEST_REPLICATES, MOST_THREADS, is_small_enough, scaled
from ..methods.problem import Problem
from ..methods.protocol import Method
from ..methods.registry import MethodLike, resolve_method
from ..methods.threads import mapped
from ..model.errors import whole
from ..model.families import FamilyName
from ..model.levels import NominalLevel, Side, Statement, one_statement
from ..model.model import AssumedShape, Model, further_of
from ..model.priors import PriorLike
from ..model.refusals import Remedy, refused
from ..model.seeds import RandomSeed, Seed
from ..model.targets import Targets
from ..model.truths import Truth
from ..plans.plans import Plan
from ..reporting.progress import progress
from .building import build_cells
from .cells import SampleCell
from .level_search import LevelSearch
from .runner import trials_at_once

MAX_TRIALS = 5_000_000
_USUAL_TRIALS = 200_000
_WHOLE_SEARCH = 1.3  # takes about so many times as long as its first step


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
        Whether the analyst estimates a cure fraction, as in `survreg`.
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
    model = Model.from_arguments(dist, shape, prior).with_further(further_of(defective, threshold))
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
    least: float = -np.inf,
) -> tuple[NominalLevel, float]:
    """The level, and the Monte Carlo standard error of its normal score. No score below `least`
    is sought."""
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
        trials = max(trials, int(20 / (1 - statement.level)))
        if trials > MAX_TRIALS or not is_small_enough(
            rows * (25 if loops else 1), example.plain_weibull
        ):
            go_ahead = Remedy("give wi.calibrate trials=")
            raise refused("calibrating it here would be very slow", go_ahead)
    searches = [
        LevelSearch(
            cell,
            question,
            method,
            statement,
            trials,
            threads=1 if method.one_process else MOST_THREADS,
        )
        for cell in cells
        for question in range(len(cell.questions))
    ]
    with progress("Calibrating", trials * len(searches) * _WHOLE_SEARCH) as advance:
        several = len(searches) > 1 and not method.one_process
        mapped(
            lambda search: search.begin(advance, alone=not several),
            searches,
            MOST_THREADS if several else 1,
        )
        score, search = _highest(searches, least)
    return NominalLevel(score, statement.side == "two-sided"), search.error()


def _highest(searches: list[LevelSearch], least: float) -> tuple[float, LevelSearch]:
    """The likeliest comes first, as the others then need only show that they ask for no more."""
    highest: tuple[float, LevelSearch] | None = None
    for search in sorted(searches, key=lambda search: search.first_coverage):
        # A search that holds at any level gives its start, so a lower score cannot end one.
        if highest and highest[0] >= search.start:
            least = max(least, highest[0])
        score = search.score(enough=least)
        if score > (highest[0] if highest else -np.inf):
            highest = score, search
    if highest is None:
        raise refused(f"here {searches[0].method.label} gives too few bounds to be calibrated")
    return highest
