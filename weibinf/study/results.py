"""Study: the figures of a run as tables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from ..methods.remedies import with_working_remedies
from ..model.errors import one_of, warn
from ..reporting.study import StudyView, study_text
from ..reporting.text import ShownAsReport, number
from .runner import CalibratedLevel, Job, Key, Run

if TYPE_CHECKING:
    from ..plots.axes import Axes

StudyPlotKind = Literal["nominal", "length", "tightness", "power", "estimates"]
_COVERAGE = ("trials", "defined", "defined_se", "coverage", "mc_se")
_TIGHTNESS = ("mean_bound", "mean_bound_se", "median_ratio", "median_ratio_se", "bound_trials")
_INTERVAL = ("upper_ratio", "upper_ratio_se", "width", "width_se")
_ESTIMATE = ("estimated", "estimated_se", "bias", "bias_se", "rmse", "rmse_se", "estimate_trials")


@dataclass(frozen=True, repr=False, eq=False)
class Study(ShownAsReport):
    """A simulation study: the result of `coverage`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each `plan`, `truth`, `target`, `method`, `level` and `side`. Each simulated
        figure has its Monte Carlo standard error, in a column that ends in `_se`.

        - `defined` is the share of the `trials` that gave a bound, and `coverage` the share of
          those in which it held, with the error `mc_se`.
        - `mean_bound` and `median_ratio`, of bound to truth, show its tightness. For an interval
          they are of the lower end. `upper_ratio` is of the upper end, and `width` is the median
          of upper / lower. All four rest on `bound_trials` trials, which can be as few as 100.
        - `bias` and `rmse` are of ln(estimate / truth), in the share of trials that gave a finite
          one, `estimated`. Those number `estimate_trials`. They and `width` are of differences
          unless the target is a life, a shape or a ratio.
        - With a requirement, `accepted` is the share of all trials that show the `required` value.
        - With `calibrate=True`, `nominal_level` is the level that was asked of the method.
        - `dist` and `model` say what was assumed. `n`, `failures` and `time` describe the plan, and
          `true_dist`, `true_shape`, `true_scale` and `true_value` the truth.
    by_trial : pandas.DataFrame or None
        With `keep_trials=True`, each `trial` of each row: its `estimate`, `lower`, `upper` and
        `failures`, the `true_value`, and whether it was `covered` and `accepted`.
    """

    table: pd.DataFrame
    by_trial: pd.DataFrame | None
    _covariates: tuple[Any, ...]  # the columns from newdata
    _row_facts: pd.DataFrame  # what text and plots need to know of each row, beyond its columns

    def plot(
        self,
        kind: StudyPlotKind | None = None,
        *,
        unit: str = "",
        ax: Axes | None = None,
    ) -> Axes:
        """Plot the study, with a line for each method and a panel for each further factor.

        Parameters
        ----------
        kind : {"nominal", "length", "tightness", "power", "estimates"}, optional
            The real coverage against the nominal level, the test's length or the bound's
            tightness; the chance of acceptance against the true value; or the estimates' bias and
            error. By default one that shows what the study varies.
        unit : str, optional
            The time unit, for the labels.
        ax : matplotlib.axes.Axes, optional
            Where to draw. Several panels share its room. By default on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The first panel. Its `figure` has them all.

        Examples
        --------
        >>> import weibinf as wi
        >>> ax = wi.coverage(wi.TypeII(6, 3), "B1", "fisher", level=[0.8, 0.9]).plot()
        """
        from ..plots.study import STUDY_PLOTS, usual_kind

        view = self._view
        chosen = one_of("kind of plot", usual_kind(view) if kind is None else kind, STUDY_PLOTS)
        return STUDY_PLOTS[chosen](view, unit, ax)

    @property
    def _view(self) -> StudyView:
        return StudyView(self.table.drop(columns=list(self._covariates)).join(self._row_facts))

    def __repr__(self) -> str:
        return study_text(self._view)


def study_of(run: Run) -> Study:
    _warn_of_refusals(run)
    rows, facts, kept = [], [], []
    covariates: dict[Any, None] = {}
    moving = _moving_factors(run)
    for job, figures in zip(run.jobs, run.figures, strict=True):
        factors = job.cell.factors
        for key, measured in figures.items():
            question, names = job.cell.questions[key[0]], _names(job, key)
            first = names | _prior(job, key)
            rest = _figures(job, key, measured) | factors | {"true_value": question.true_value}
            rows.append(row := question.beside(first, rest))
            covariates |= dict.fromkeys(name for name in row if name not in first | rest)
            facts.append(_facts(job, key, moving))
            if question.requirement:
                names["required"] = question.requirement.value
            kept += [pd.DataFrame(question.beside(names, part)) for part in measured["kept"]]
    by_trial = None
    if run.jobs[0].detail.keeps_trials:
        by_trial = pd.concat(kept, ignore_index=True) if kept else pd.DataFrame()
    return Study(pd.DataFrame(rows), by_trial, tuple(covariates), pd.DataFrame(facts))


def _names(job: Job, key: Key) -> dict[str, Any]:
    (q, m, s), cell = key, job.cell
    return {
        "plan": cell.plan_text,
        "truth": cell.truth,
        "target": cell.questions[q].estimand.target.label,
        "method": job.methods[m].label,
        "level": float(job.statements[s].level),
        "side": job.statements[s].side,
    }


def _prior(job: Job, key: Key) -> dict[str, str]:
    if not any(each.uses_prior for each in job.methods):
        return {}
    method = job.methods[key[1]]
    return {"prior": job.cell.prior_text(method) if method.uses_prior else ""}


def _figures(job: Job, key: Key, figures: dict[str, Any]) -> dict[str, Any]:
    columns = {name: figures[name] for name in (*_COVERAGE, *_TIGHTNESS)}
    if any(each.side == "two-sided" for each in job.statements):
        columns |= {name: figures[name] for name in _INTERVAL}
    if requirement := job.cell.questions[key[0]].requirement:
        columns["required"] = requirement.value
        columns |= {name: figures[name] for name in ("accepted", "accepted_se")}
    if calibration := job.calibrated.get(key):
        columns |= {"nominal_level": np.nan, "nominal_level_se": np.nan}
        if isinstance(calibration, CalibratedLevel):
            columns["nominal_level"], columns["nominal_level_se"] = (
                float(calibration.statement.level),
                calibration.error,
            )
    return columns | {name: figures[name] for name in _ESTIMATE}


def _moving_factors(run: Run) -> tuple[str, ...]:
    """Those of the truth that vary along an operating curve. The rest tell curves apart."""
    scales = {
        tuple(value for (_, name), value in job.cell.truth_parts.items() if name == "scale")
        for job in run.jobs
    }
    return ("scale", "coef_") if len(scales) > 1 else ("scale", "coef_", "loc", "threshold")


def _facts(job: Job, key: Key, moving: tuple[str, ...]) -> dict[str, Any]:
    question = job.cell.questions[key[0]]
    label, requirement = question.estimand.target.label, question.requirement
    if requirement:
        label += f" {'>=' if requirement.at_least else '<='} {number(requirement.value, 12)}"
    moving += ("shape",) if question.estimand.is_shape else ()
    words = [
        f"{component} {'' if name == 'dist' else name} {number(value)}".split()
        for (component, name), value in job.cell.truth_parts.items()
        if not name.startswith(moving)
    ]
    return {
        "question": ", ".join(
            [label, *(f"{n} = {number(v)}" for n, v in question.covariates.items())]
        ),
        "curve": "truth: " + ", ".join(map(" ".join, words)),
        "by_ratio": question.estimand.is_judged_by_ratio,
    }


def _warn_of_refusals(run: Run) -> None:
    reasons = {}
    for job, figures in zip(run.jobs, run.figures, strict=True):
        for (q, m, s), measured in figures.items():
            method, estimand = job.methods[m], job.cell.questions[q].estimand
            if measured["refusal"] and not measured["defined"] and method.label not in reasons:
                example = job.cell.block(0, 1).problem.with_precision(shared_replicates=0)
                reasons[method.label] = with_working_remedies(
                    measured["refusal"], method, example, estimand, job.statements[s].tails
                )
    for name, reason in reasons.items():
        warn(f"{name} gave no bounds in part or all of the study: {reason}.")
