"""wi.coverage: how often each method's bound holds, by simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..display.study import study_text
from ..formula.dataset import read_design
from ..formula.expressions import caller_scope
from ..methods.advice import without_advice_to_use
from ..methods.registry import resolve_methods, resolve_system_method
from ..model.errors import DataError, listed, one_of, warn, whole
from ..model.levels import parse_statements
from ..model.model import Model
from ..model.seeds import Seed
from ..plans.plans import Plan, TypeI
from ..systems.cells import build_system_cells
from .building import build_cells
from .runner import Job, Run

MAX_TRIALS = 100_000_000
_BOUNDED_TRIALS = 100


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """The result of `coverage`. `table` has a row per plan, truth, target, method and statement."""

    table: pd.DataFrame
    _lengths: dict[str, tuple[str, float]]  # by plan: what its length is counted in, and how long

    def plot(self, kind: str | None = None, *, unit: str = "", ax: Any = None) -> Any:
        """Real coverage against the "nominal" level, the test's "length", or the bound's
        "tightness". By default, against whichever the study varies. Returns the Axes."""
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


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a study. `study` holds the trials that were finished."""

    def __init__(self, study: Study) -> None:
        super().__init__("the finished trials are in this exception's .study")
        self.study = study


def coverage(
    plan: Any,
    target: Any,
    methods: Any = "auto",
    *,
    level: Any = 0.95,
    side: Any = "lower",
    truth: Any = None,
    dist: str = "weibull",
    shape: Any = None,
    prior: Any = None,
    formula: str | None = None,
    design: Any = None,
    newdata: Any = None,
    system: Any = None,
    trials: int = 10_000,
    min_failures: int = 0,
    rng: Any = 0,
    workers: Any = None,
) -> Study:
    """Simulate a test many times, and count how often each method's bound holds.

    `plan`, `target`, `methods`, `level`, `side` and `truth` each take one value or a list.
    `dist`, `shape` and `prior` are what the analyst assumes, and `truth` is what the data follow:
    by default the assumed family, with the assumed shape or else 2, and a scale of 1000.
    Trials with fewer than `min_failures` failures are discarded. Coverage is counted among the
    rest that gave a bound, whose share is `defined`.

    For covariates, give a `formula` such as "~ stress", a `design` table with a row per unit,
    the `newdata` at which the target is asked, and a truth with `coef`. For a `system`, `truth`
    is a dict by component, and `plan`, `dist`, `shape` and `prior` can be.

    `workers` is a number or a Dask client, and never changes the result. Ctrl-C raises a
    KeyboardInterrupt whose `study` holds the finished trials.

    >>> import weibinf as wi
    >>> study = wi.coverage(wi.TypeII(6, 3), "B1", ["fisher", "conditional"], level=0.9)
    >>> study.table.coverage.round(1).tolist()
    [0.5, 0.9]
    """
    seed, statements = Seed.from_argument(rng), parse_statements(level, side)
    cells: Sequence[Any]
    if system is None:
        model, chosen = Model.from_arguments(dist, shape, prior), resolve_methods(methods)
        units = read_design(formula, design, caller_scope())
        cells = build_cells(plan, truth, target, model, seed, units, newdata)
    elif formula is None and design is None and newdata is None:
        chosen = [resolve_system_method(each) for each in listed("methods", methods)]
        assumed = {"dist": dist, "shape": shape, "prior": prior}
        cells = build_system_cells(system, plan, truth, target, assumed, seed)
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
            if found["refusal"] and not found["defined"]:
                ran = job.methods[m]
                refusals[ran.label] = without_advice_to_use({ran.name}, found["refusal"])
            asked, method, statement = job.cell.questions[q], job.methods[m], job.statements[s]
            row = {
                "plan": job.cell.plan_text,
                "truth": job.cell.truth,
                "target": asked.estimand.target.label,
                "method": method.label,
                "level": float(statement.level),
                "side": statement.side,
            }
            row |= {name: value for name, value in found.items() if name != "refusal"}
            if any(each.name.startswith("bayes") for each in job.methods):
                row["prior"] = job.cell.prior_text if method.name.startswith("bayes") else ""
            rows.append(asked.beside(row))
    for name, reason in refusals.items():
        warn(f"{name} gave no bounds in part or all of the study: {reason}.")
    plans = {job.cell.plan_text: job.cell.plan for job in run.jobs}
    return Study(pd.DataFrame(rows), _lengths(plans))


def _lengths(plans: dict[str, Plan]) -> dict[str, tuple[str, float]]:
    """Each plan's length: its time or failures where these vary, and else its units."""
    found = {
        text: ("time", plan.time)
        if isinstance(plan, TypeI) and plan._single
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
