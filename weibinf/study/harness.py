"""wi.coverage: how often each method's bound holds, by simulation."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np

from ..formula.dataset import read_design
from ..formula.expressions import caller_scope
from ..methods.registry import Methods, SystemMethodName, resolve_methods
from ..methods.system.problem import SystemProblem
from ..model.errors import DataError, listed, whole
from ..model.families import FamilyName
from ..model.levels import Levels, Sides, Statement, parse_statements
from ..model.model import AssumedShape, Model
from ..model.priors import PriorLike
from ..model.seeds import RandomSeed, Seed
from ..model.targets import Targets, Unasked
from ..model.truths import Truth
from ..plans.plans import Plan
from ..tables.files.tables import TableLike
from .building import build_cells, hidden_batches
from .cells import Cell, Question
from .equal_coverage import calibrated
from .results import Study, study_of
from .runner import Job, Run
from .tallies import Detail
from .workers import Workers

MAX_TRIALS = 100_000_000
_BOUNDED_TRIALS = 100
_MOST_KEPT = 20_000_000
_LOWER: Any = Unasked("lower")

T = TypeVar("T")
ByComponent: TypeAlias = T | Mapping[Any, T]
Plans: TypeAlias = ByComponent[Plan] | Sequence[ByComponent[Plan]]
Truths: TypeAlias = ByComponent[Truth] | Sequence[ByComponent[Truth]]


class SystemLike(Protocol):
    """A `System` or competing modes, whose package lies above this one."""

    def _cells(
        self, plans: Any, truths: Any, targets: Any, assumed: Any, seed: Seed
    ) -> list[Cell]: ...


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a study. `study` holds the trials that were finished."""

    def __init__(self, study: Study) -> None:
        super().__init__("the finished trials are in this exception's .study")
        self.study = study


def coverage(
    plan: Plans,
    target: Targets,
    methods: Methods | SystemMethodName | Sequence[SystemMethodName] = "auto",
    *,
    level: Levels = 0.95,
    side: Sides = _LOWER,
    truth: Truths | None = None,
    dist: ByComponent[FamilyName] = "weibull",
    families: FamilyName | Sequence[FamilyName] | None = None,
    shape: ByComponent[AssumedShape] | str = None,
    defective: ByComponent[bool] = False,
    threshold: ByComponent[bool] = False,
    prior: ByComponent[PriorLike] = None,
    formula: str | None = None,
    design: TableLike | None = None,
    newdata: TableLike | None = None,
    versus: TableLike | None = None,
    system: SystemLike | None = None,
    trials: int = 10_000,
    min_failures: int = 0,
    calibrate: bool = False,
    keep_trials: bool = False,
    rng: RandomSeed = 0,
    workers: Workers = None,
) -> Study:
    """Simulate a test many times, and measure each method's coverage, error and power.

    Parameters
    ----------
    plan : Plan or list of them
        How the test stops, such as `TypeII(n=6, failures=3)`. With `design`, a dict gives each
        condition its own plan, as in `survreg`.
    target : str, Quantile, Reliability or list of them
        As in `Fit.bounds`. A requirement such as "B10 >= 200" also gives the chance of acceptance.
    methods : str, method or list of them, default "auto"
        As in `Fit.bounds`. All of them see the same samples.
    level : float or list of float, default 0.95
        The nominal confidence.
    side : {"lower", "upper", "two-sided"} or list of them, default "lower"
        Which bound is wanted. A requirement takes the side that can show it.
    truth : distribution or list of them, optional
        What the lives follow, such as `Weibull(2, 1000)` or `scipy.stats.gamma(3, scale=300)`. By
        default the assumed family, with the assumed shape or else 2, and a scale of 1000.
    dist : str, default "weibull"
        The family that the analyst assumes, as in `survreg`.
    families : list of str, optional
        Each bound is then the worst over these families, as in `Fit.bounds`.
    shape : float, (float, float) or str, optional
        A shape or a range of shapes that the analyst assumes, or terms of `design`, as in
        `survreg`.
    defective : bool, default False
        Whether the analyst estimates a cure fraction, as in `survreg`.
    threshold : bool, default False
        Whether the analyst estimates a failure-free period.
    prior : Prior or str, optional
        For the Bayesian methods.
    formula : str, optional
        For covariates, a right side such as "~ stress". The truth then needs `coef`.
    design : table, optional
        The covariates, with a row for each unit. A truth with `batch_sd` draws new effects for the
        batches in each trial: those of the formula's `(1 | batch)`, or else those of the column
        "batch", which the methods then ignore. The target is that of a new batch.
    newdata : table, optional
        The covariates at which the target is asked, a row for each condition.
    versus : table, optional
        The condition to divide by, for a ratio, as in `Fit.bounds`.
    system : System or the result of `competing`, optional
        Then `truth` is a dict by component, and `plan` and the model's options can be.
        Competing modes share one `plan`, and keep the models that they were fitted with.
    trials : int, default 10000
        How many tests to simulate.
    min_failures : int, default 0
        Trials with fewer failures are discarded.
    calibrate : bool, default False
        Whether to run each method at the nominal level that makes its real coverage `level`. With
        a requirement, that level is set with the truth's scale moved until it just misses the
        requirement, so that all methods have one customer's risk.
    keep_trials : bool, default False
        Whether to keep each trial's results, in `by_trial`.
    rng : int, numpy.random.Generator or None, default 0
        The seed of all simulation. It is fixed by default, so that a decision can be repeated;
        None draws a fresh one.
    workers : int or distributed.Client, optional
        How many threads or processes to use, or a Dask client. All cores by default. It never
        changes the result.

    Returns
    -------
    Study
        With `table`, `by_trial` and `plot`.

    Raises
    ------
    KeyboardInterrupt
        On Ctrl-C. Its `study` holds the finished trials.

    Examples
    --------
    >>> import weibinf as wi
    >>> study = wi.coverage(wi.TypeII(6, 3), "B1", ["fisher", "conditional"], level=0.9)
    >>> study.table.coverage.round(1).tolist()
    [0.5, 0.9]
    >>> truths = [wi.Weibull(2, scale) for scale in (616, 2000)]  # B10 is 200, and 649
    >>> study = wi.coverage(wi.TypeII(6, 3), "B10 >= 200", level=0.9, truth=truths)
    >>> study.table.accepted.round(1).tolist()
    [0.1, 0.4]
    """
    seed = Seed.from_argument(rng)
    parse_statements(level, side)  # so that a mistake in them is named first
    cells: Sequence[Cell]
    if system is None:
        model = Model.for_a_fit(dist, shape, prior, defective, threshold).with_families(families)
        chosen = resolve_methods(methods)
        units = read_design(formula, design, caller_scope(), model.shape_terms)
        hidden = hidden_batches(units, design, truth)
        cells = build_cells(plan, truth, target, model, seed, units, newdata, versus, hidden)
    elif families is not None:
        raise DataError("A study of a system does not take families=. Give each component's dist.")
    elif all(each is None for each in (formula, design, newdata, versus)):
        if not hasattr(system, "_cells") or truth is None:
            raise DataError(
                "A study of a system needs system=wi.System(...) and truth={name: ...}."
            )
        assumed: dict[str, Any] = {"dist": dist, "shape": shape, "prior": prior}
        assumed |= {"defective": defective or None, "threshold": threshold or None}
        chosen = resolve_methods(methods, SystemProblem)
        cells = system._cells(plan, truth, target, assumed, seed)
    else:
        raise DataError("A study takes a system or covariates, but not both.")
    trials = whole("trials", trials, most=MAX_TRIALS)
    min_failures = whole("min_failures", min_failures, least=0)
    detail = Detail(trials if keep_trials else _BOUNDED_TRIALS, bool(keep_trials))
    jobs = []
    for cell in cells:
        for part, statements in _by_side(cell, level, side):
            counts = np.full((len(part.questions), len(chosen)), trials)
            jobs.append(Job(part, chosen, counts, statements, min_failures, detail))
    if keep_trials:
        _check_kept(sum(job.trials.sum() * len(job.statements) for job in jobs))
    run = Run(calibrated(jobs, workers) if calibrate else jobs)
    try:
        return study_of(run.execute(workers))
    except KeyboardInterrupt:
        raise Interrupted(study_of(run)) from None


def _check_kept(rows: int) -> None:
    if rows > _MOST_KEPT:
        raise DataError(
            f"keep_trials=True would keep {rows:,} rows, above the limit of {_MOST_KEPT:,}. Lower "
            "trials=, or split the study."
        )


def _by_side(cell: Cell, level: Any, side: Any) -> Iterator[tuple[Cell, list[Statement]]]:
    """The cell's questions, in runs that share their statements. A requirement has its own side."""

    def side_of(question: Question) -> Any:
        if (requirement := question.requirement) is None:
            return side
        if side is _LOWER:
            return requirement.side
        if any(each not in (requirement.side, "two-sided") for each in listed("side", side)):
            raise DataError(
                f"This requirement on {requirement.target} is shown by the {requirement.side} "
                "bound. Drop side=."
            )
        return side

    for question_side, questions in itertools.groupby(cell.questions, side_of):
        yield replace(cell, questions=tuple(questions)), parse_statements(level, question_side)
