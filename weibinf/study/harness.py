"""wi.coverage: how often each method's bound holds, by simulation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from ..display.study import study_text
from ..display.text import ShownAsReport
from ..files.tables import TableLike
from ..formula.dataset import read_design
from ..formula.expressions import caller_scope
from ..methods.registry import Methods, SystemMethodName, resolve_methods
from ..methods.remedies import with_working_remedies
from ..methods.system.problem import SystemProblem
from ..model.distributions import Distribution
from ..model.errors import DataError, one_of, warn, whole
from ..model.families import FamilyName
from ..model.levels import Levels, Sides, parse_statements
from ..model.model import AssumedShape, Model
from ..model.priors import PriorLike
from ..model.seeds import RandomSeed, Seed
from ..model.targets import Targets
from ..plans.plans import Plan
from .building import build_cells, hidden_batches
from .cells import Cell
from .runner import Job, Run
from .workers import Workers

if TYPE_CHECKING:
    from ..display.axes import Axes

MAX_TRIALS = 100_000_000
_BOUNDED_TRIALS = 100

T = TypeVar("T")
ByComponent: TypeAlias = T | Mapping[Any, T]


@dataclass(frozen=True, repr=False, eq=False)
class Study(ShownAsReport):
    """A coverage study: the result of `coverage`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each `plan`, `truth`, `target`, `method`, `level` and `side`. `defined` is the
        share of the `trials` that gave a bound, and `coverage` the share of those in which it held,
        with the standard error `mc_se`. `mean_bound` and `median_ratio`, of bound to truth, show
        its tightness.
    """

    table: pd.DataFrame
    _lengths: dict[str, tuple[str, float]]  # by plan: what its length is counted in, and how long

    def plot(
        self,
        kind: Literal["nominal", "length", "tightness"] | None = None,
        *,
        unit: str = "",
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Plot the real coverage.

        Parameters
        ----------
        kind : {"nominal", "length", "tightness"}, optional
            Against the nominal level, the test's length, or the bound's tightness. By default
            against whichever the study varies.
        unit : str, optional
            The time unit, for the labels.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> import weibinf as wi
        >>> ax = wi.coverage(wi.TypeII(6, 3), "B1", "fisher", level=[0.8, 0.9]).plot()
        """
        from ..display.axes import with_unit
        from ..display.coverage_plots import study_plot

        table, measures = self.table, {measure for measure, _ in self._lengths.values()}
        if kind is None:
            by_length = len(self._lengths) > 1 and len(measures) == 1
            kind = (
                "length" if by_length else "nominal" if table.level.nunique() > 1 else "tightness"
            )
        if one_of("kind of plot", kind, ("nominal", "length", "tightness")) == "nominal":
            return study_plot(table, table.level, ["level"], "Nominal level", ax)
        if kind == "tightness":
            return study_plot(
                table, table.median_ratio, ["level"], "Median of bound / true value", ax
            )
        if len(measures) > 1:
            raise DataError(
                "These plans' lengths differ in kind. Plot a study of one kind of plan."
            )
        label = with_unit("Test time", unit) if measures == {"time"} else measures.pop()
        return study_plot(
            table, table.plan.map(lambda plan: self._lengths[plan][1]), ["plan"], label, ax
        )

    def __repr__(self) -> str:
        return study_text(self.table)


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
    plan: ByComponent[Plan] | Sequence[ByComponent[Plan]],
    target: Targets,
    methods: Methods | SystemMethodName | Sequence[SystemMethodName] = "auto",
    *,
    level: Levels = 0.95,
    side: Sides = "lower",
    truth: ByComponent[Distribution] | Sequence[ByComponent[Distribution]] | None = None,
    dist: ByComponent[FamilyName] = "weibull",
    families: FamilyName | Sequence[FamilyName] | None = None,
    shape: ByComponent[AssumedShape] = None,
    prior: ByComponent[PriorLike] = None,
    formula: str | None = None,
    design: TableLike | None = None,
    newdata: TableLike | None = None,
    versus: TableLike | None = None,
    system: SystemLike | None = None,
    trials: int = 10_000,
    min_failures: int = 0,
    rng: RandomSeed = 0,
    workers: Workers = None,
) -> Study:
    """Simulate a test many times, and count how often each method's bound holds.

    Parameters
    ----------
    plan : Plan or list of them
        How the test stops, such as `TypeII(n=6, failures=3)`. With `design`, a dict gives each
        condition its own plan, as in `survreg`.
    target : str, Quantile, Reliability or list of them
        As in `Fit.bounds`.
    methods : str, method or list of them, default "auto"
        As in `Fit.bounds`. All of them see the same samples.
    level : float or list of float, default 0.95
        The nominal confidence.
    side : {"lower", "upper", "two-sided"} or list of them, default "lower"
        Which bound is wanted.
    truth : distribution or list of them, optional
        What the lives follow, such as `Weibull(2, 1000)`. By default the assumed family, with the
        assumed shape or else 2, and a scale of 1000.
    dist : str, default "weibull"
        The family that the analyst assumes, as in `survreg`.
    families : list of str, optional
        Each bound is then the worst over these families, as in `Fit.bounds`.
    shape : float or (float, float), optional
        A shape, or a range of shapes, that the analyst assumes.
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
        Then `truth` is a dict by component, and `plan`, `dist`, `shape` and `prior` can be.
        Competing modes share one `plan`, and keep the models that they were fitted with.
    trials : int, default 10000
        How many tests to simulate.
    min_failures : int, default 0
        Trials with fewer failures are discarded.
    rng : int, numpy.random.Generator or None, default 0
        The seed of all simulation. It is fixed by default, so that a decision can be repeated;
        None draws a fresh one.
    workers : int or distributed.Client, optional
        How many threads or processes to use, or a Dask client. All cores by default. It never
        changes the result.

    Returns
    -------
    Study
        With `table` and `plot`.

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
    """
    seed, statements = Seed.from_argument(rng), parse_statements(level, side)
    cells: Sequence[Cell]
    if system is None:
        model = Model.from_arguments(dist, shape, prior).with_families(families)
        chosen = resolve_methods(methods)
        units = read_design(formula, design, caller_scope())
        hidden = hidden_batches(units, design, truth)
        cells = build_cells(plan, truth, target, model, seed, units, newdata, versus, hidden)
    elif families is not None:
        raise DataError("A study of a system does not take families=. Give each component's dist.")
    elif all(each is None for each in (formula, design, newdata, versus)):
        if not hasattr(system, "_cells") or truth is None:
            raise DataError(
                "A study of a system needs system=wi.System(...) and truth={name: ...}."
            )
        assumed = {"dist": dist, "shape": shape, "prior": prior}
        chosen = resolve_methods(methods, SystemProblem)
        cells = system._cells(plan, truth, target, assumed, seed)
    else:
        raise DataError("A study takes a system or covariates, but not both.")
    counts = np.full(
        (len(cells[0].questions), len(chosen)), whole("trials", trials, most=MAX_TRIALS)
    )
    min_failures = whole("min_failures", min_failures, least=0)
    jobs = [Job(cell, chosen, counts, statements, min_failures, _BOUNDED_TRIALS) for cell in cells]
    run = Run(jobs)
    try:
        return _study(run.execute(workers))
    except KeyboardInterrupt:
        raise Interrupted(_study(run)) from None


def _study(run: Run) -> Study:
    rows, refusals = [], {}
    for job, figures in zip(run.jobs, run.figures, strict=True):
        for (q, m, s), found in figures.items():
            asked, method, statement = job.cell.questions[q], job.methods[m], job.statements[s]
            if found["refusal"] and not found["defined"] and method.label not in refusals:
                example = job.cell.block(0, 1).problem.with_precision(sharing=None)
                refusals[method.label] = with_working_remedies(
                    found["refusal"], method, example, asked.estimand, statement.tails
                )
            row = {
                "plan": job.cell.plan_text,
                "truth": job.cell.truth,
                "target": asked.estimand.target.label,
                "method": method.label,
                "level": float(statement.level),
                "side": statement.side,
            }
            row |= {name: value for name, value in found.items() if name != "refusal"}
            if any(each.uses_prior for each in job.methods):
                row["prior"] = job.cell.prior_text(method) if method.uses_prior else ""
            rows.append(asked.beside(row))
    for name, reason in refusals.items():
        warn(f"{name} gave no bounds in part or all of the study: {reason}.")
    plans = {job.cell.plan_text: job.cell.plan for job in run.jobs}
    return Study(pd.DataFrame(rows), _lengths(plans))


def _lengths(plans: dict[str, Plan]) -> dict[str, tuple[str, float]]:
    """Each plan's length: its time or failures where these vary, and else its units."""
    found: dict[str, tuple[str, float]] = {
        text: ("time", plan._stop_time)
        if plan._stop_time
        else ("Failures", plan._rows)
        if plan._invariant
        else ("Units", plan.n)
        for text, plan in plans.items()
    }
    return (
        found
        if len(set(found.values())) > 1
        else {text: ("Units", plan.n) for text, plan in plans.items()}
    )
