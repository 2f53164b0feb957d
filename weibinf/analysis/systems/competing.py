"""wi.competing: a fit for each failure mode of one test, and bounds on the unit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...formula.expressions import Scope, caller_scope
from ...formula.modes import mode_formulas
from ...formula.vectors import level_name
from ...methods.protocol import Method
from ...methods.registry import SystemMethodName
from ...model.errors import DataError, flag, listed, unknown, warnings_kept
from ...model.families import FamilyName
from ...model.levels import Levels, Side, Sides, one_statement, parse_statements
from ...model.model import AssumedShape, Model
from ...model.notes import Note
from ...model.priors import PriorLike
from ...model.samples import Samples
from ...model.seeds import RandomSeed, Seed
from ...model.targets import Targets
from ...plans.checked_every import Checks
from ...plans.inference import infer_plan
from ...plans.inspections import Inspections
from ...plans.plans import Plan
from ...reporting.progress import progress
from ...reporting.text import ShownAsReport, blocks, fields, frame_text, paragraph
from ...study.cells import Cell
from ...study.harness import ByComponent
from ...study.system_cells import ModesCell, build_system_cells, mode_plan, models_of
from ...study.workers import Workers
from ...tables.files.tables import TableLike, as_frame
from ..bounds.comparison import compare
from ..bounds.table import bounds_table
from ..bounds.verdicts import verdict_table
from ..fit.fit import Fit
from ..fit.fitted import Fitted
from ..fit.survreg import fit_formula
from .system import System
from .system_analysis import ModesAnalysis, alarms_of

if TYPE_CHECKING:
    from ...plots.axes import Axes

Modes = str | float | Sequence[str | float] | None


@dataclass(frozen=True, repr=False, eq=False)
class Competing(ShownAsReport):
    """The failure modes of one test: the result of `competing`.

    Attributes
    ----------
    fits : dict of Fit
        By mode. Each takes the other modes' failures as suspensions.
    """

    fits: dict[Any, Fit]
    _whole: Fitted  # all failures, whatever their mode

    @progress("Bounding the unit")
    def bounds(
        self,
        target: Targets,
        method: SystemMethodName | Method = "auto",
        *,
        level: Levels = 0.95,
        side: Sides = "lower",
        without: Modes = None,
        rng: RandomSeed = 0,
    ) -> pd.DataFrame:
        """Give confidence bounds on the unit, which fails by whichever mode comes first.

        Parameters
        ----------
        target : str, Quantile, Reliability or list of them
            R(t), F(t), a B-life or the mean.
        method : str or method, default "auto"
            As in `System.bounds`, but not "double-monte-carlo".
        level : float or list of float, default 0.95
            The confidence.
        side : {"lower", "upper", "two-sided"} or list of them, default "lower"
            Which bound is wanted.
        without : str or list of str, optional
            Modes that are to be designed out.
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation.

        Returns
        -------
        pandas.DataFrame
            As from `System.bounds`, with a mode as `limiting`.

        Examples
        --------
        >>> import weibinf as wi
        >>> data = {"time": [3.1, 9.4, 20, 14.2, 17, 25.3], "mode": ["a", "a", "a", "b", "b", "b"]}
        >>> modes = wi.competing("Surv(time, mode) ~ 1", data, suspended=[])
        >>> modes.bounds("R(10)", "pivotal").limiting.item()
        'a'
        """
        return bounds_table(self._analysis(without, rng), target, method, level, side)

    @progress("Demonstrating")
    def demonstrate(
        self,
        requirement: str,
        method: SystemMethodName | Method = "auto",
        *,
        level: float = 0.90,
        without: Modes = None,
        check: bool = True,
        rng: RandomSeed = 0,
    ) -> pd.DataFrame:
        """Judge whether the test demonstrates a requirement on the unit.

        Parameters
        ----------
        requirement : str
            Such as "R(100) >= 0.9".
        method : str or method, default "auto"
            As in `bounds`.
        level : float, default 0.90
            The confidence required.
        without : str or list of str, optional
            Modes that are to be designed out.
        check : bool, default True
            False takes the modes' models as given, as in `Fit.demonstrate`.
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation.

        Returns
        -------
        pandas.DataFrame
            As from `Fit.demonstrate`. `note` shows any mode's failed check.

        Examples
        --------
        >>> import weibinf as wi
        >>> data = {"time": [3.1, 9.4, 20, 14.2, 17, 25.3], "mode": ["a", "a", "a", "b", "b", "b"]}
        >>> modes = wi.competing("Surv(time, mode) ~ 1", data, suspended=[])
        >>> modes.demonstrate("R(5) >= 0.85", "pivotal", without="a").accepted.item()
        True
        """
        analysis = replace(self._analysis(without, rng), check=flag("check", check))
        return verdict_table(analysis, requirement, method, level)

    def compare(
        self,
        target: Targets,
        methods: Sequence[SystemMethodName | Method] | None = None,
        *,
        level: Levels = 0.90,
        side: Sides = "lower",
        without: Modes = None,
        coverage: bool = True,
        trials: int | None = None,
        rng: RandomSeed = 0,
        workers: Workers = None,
    ) -> pd.DataFrame:
        """Show every method's bound on the unit beside its real coverage on a test like this one.

        Parameters
        ----------
        target : str, Quantile, Reliability or list of them
            As in `bounds`.
        methods : list of str or of methods, optional
            As in `bounds`. By default all of them.
        level : float or list of float, default 0.90
            The confidence.
        side : {"lower", "upper", "two-sided"} or list of them, default "lower"
            Which bound is wanted.
        without : str or list of str, optional
            Modes that are to be designed out. They still occur in the simulated test.
        coverage : bool, default True
            Whether to simulate the coverage.
        trials : int, optional
            Simulated tests for each method. By default 2,000 for "auto" and 400 for the others.
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation.
        workers : int or distributed.Client, optional
            As in `Fit.compare`.

        Returns
        -------
        pandas.DataFrame
            As from `Fit.compare`.

        Examples
        --------
        >>> import weibinf as wi
        >>> data = {"time": [3.1, 9.4, 20, 14.2, 17, 25.3], "mode": ["a", "a", "a", "b", "b", "b"]}
        >>> modes = wi.competing("Surv(time, mode) ~ 1", data, suspended=[])
        >>> modes.compare("R(10)", ["pivotal"]).coverage.item() > 0.9
        True
        """
        analysis = self._analysis(without, rng)
        requests, statements = analysis.requests(target), parse_statements(level, side)
        return compare(
            analysis,
            requests,
            methods,
            statements,
            coverage=coverage,
            trials=trials,
            workers=workers,
        ).table()

    @progress("Plotting")
    def plot(
        self,
        *,
        method: SystemMethodName | Method = "auto",
        level: float = 0.90,
        side: Side = "two-sided",
        without: Modes = None,
        unit: str = "",
        ax: Axes | None = None,
        rng: RandomSeed = 0,
    ) -> Axes:
        """Plot the failures by mode on Weibull paper, with each mode's fit and the unit's.

        Parameters
        ----------
        method : str or method, default "auto"
            For the unit's band. "pivotal" is quicker, but its upper bounds are too low.
        level : float, default 0.90
            The confidence.
        side : {"lower", "upper", "two-sided"}, default "two-sided"
            Which bounds on the unit's life are drawn.
        without : str or list of str, optional
            Modes that the unit's curve leaves out.
        unit : str, optional
            The time unit, for the labels.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default on a new figure.
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> import weibinf as wi
        >>> data = {"time": [3.1, 9.4, 20, 14.2, 17, 25.3], "mode": ["a", "a", "a", "b", "b", "b"]}
        >>> ax = wi.competing("Surv(time, mode) ~ 1", data, suspended=[]).plot(unit="hours")
        """
        from ...plots.modes import modes_plot

        problem, statement = self._analysis(without, rng).problem, one_statement(level, side)
        return modes_plot(self._kept(None), self._whole, problem, method, statement, unit, ax)

    def _cells(self, plans: Any, truths: Any, targets: Any, assumed: Any, seed: Seed) -> list[Cell]:
        """What `coverage` needs of a system."""
        if any(value not in (None, "weibull") for value in assumed.values()):
            raise DataError("Give dist=, shape= and prior= to competing(). The study keeps them.")
        if any(isinstance(each, Mapping | Inspections) for each in listed("plan", plans)):
            raise DataError("Competing modes share one plan, which must give exact times.")
        fits = self._kept(None)
        series, models = System._in_series(fits), [fit.model for fit in fits.values()]
        return build_system_cells(series, plans, truths, targets, models, seed, ModesCell)

    def _kept(self, without: Modes) -> dict[str, Fitted]:
        named = {level_name(mode): fit._fitted for mode, fit in self.fits.items()}
        for name in dict.fromkeys(_names(without)):
            if named.pop(name, None) is None:
                raise unknown("mode", name, map(level_name, self.fits))
        if not named:
            raise DataError("without= names every mode, so nothing is left to fail. Keep one.")
        return named

    def _analysis(self, without: Modes, rng: RandomSeed) -> ModesAnalysis:
        if not self._whole.dataset.predictors.constant:
            raise DataError(
                "Bounds on the unit need a formula without covariates. Each of .fits has its own "
                "mode's bounds at newdata."
            )
        kept, plan = self._kept(without), self._whole.plan
        separate = System._in_series(kept)._problem(kept, Seed.from_argument(rng))
        by_test = dict(zip(separate.test_of, kept.values(), strict=True))
        tests = (
            replace(
                test, plan=mode_plan(plan), sampler_runs={}, as_checked=self._as_checked(by_test[k])
            )
            for k, test in enumerate(separate.tests)
        )
        problem = replace(
            separate,
            tests=tuple(tests),
            shared_plan=plan,
            designed_out=tuple(
                f.problem() for name, f in self._kept(None).items() if name not in kept
            ),
        )
        notes = (
            [Note(f"with {' and '.join(names)} designed out")] if (names := _names(without)) else []
        )
        notes += self._whole.dataset.doubt_notes
        notes += [self._whole.coarseness.finding] if self._whole.coarseness else []
        return ModesAnalysis(problem, kept, notes, whole=self._whole)

    def _as_checked(self, mode: Fitted) -> tuple[Samples, Plan] | None:
        """A unit that failed otherwise withstood this mode until the check before."""
        if not (coarseness := self._whole.coarseness):
            return None
        whole = coarseness.checks.intervals(self._whole.dataset.by_row)
        assert whole.y_start is not None
        by_row = mode.dataset.by_row
        end = np.where(by_row.failed > 0, whole.y, whole.y_start)
        samples = replace(by_row, y=end, y_start=whole.y_start)
        entry = by_row.full_design.y_entry
        samples = samples.take_rows(end[:, 0] > (-np.inf if entry is None else entry))
        return samples, infer_plan(samples, coarseness.checks)

    def _alarms(self, without: Modes, rng: RandomSeed) -> list[Note]:
        return alarms_of(self._kept(without), Seed.from_argument(rng))

    def _heading(self) -> list[tuple[str, str]]:
        return [line for line in self._whole.heading() if line[0] != "Model"]

    def _estimates(self) -> pd.DataFrame:
        rows = []
        for mode, fit in self.fits.items():
            row = {
                "mode": level_name(mode),
                "failures": fit.failures,
                "dist": fit._fitted.model.dist,
            }
            if fit._fitted.dataset.predictors.constant:
                row |= {"shape": fit.shape, "scale": fit.scale}
            rows.append(row)
        return pd.DataFrame(rows)

    def __repr__(self) -> str:
        assumed = "The modes are assumed to be independent, which the data cannot check."
        return blocks(fields(self._heading()), frame_text(self._estimates()), paragraph(assumed))


def _names(modes: Modes) -> list[str]:
    is_empty = modes is None or (isinstance(modes, list | tuple) and not modes)
    return [] if is_empty else [level_name(each) for each in listed("without", modes)]


def competing(
    formula: str,
    data: TableLike,
    weights: str | ArrayLike | None = None,
    *,
    suspended: Modes = None,
    dist: ByComponent[FamilyName] = "weibull",
    shape: ByComponent[AssumedShape] = None,
    prior: ByComponent[PriorLike] = None,
    plan: Plan | Mapping[Any, Plan] | None = None,
    checked_every: Literal[0] | None = None,
) -> Competing:
    """Fit each failure mode of one test, for bounds on the modes and on the unit.

    Parameters
    ----------
    formula : str
        Such as "Surv(time, mode) ~ 1", or "Surv(entry, exit, mode) ~ 1" with late entry.
    data : table
        As in `survreg`.
    weights : str or array_like, optional
        As in `survreg`.
    suspended : str or list of str, optional
        The values of the mode that mark a unit which had not failed: "" for a blank, and [] if all
        failed. By default 0, or words such as "suspended" and "censored".
    dist : str or dict, default "weibull"
        The family, for all modes or by mode.
    shape : float, (float, float) or dict, optional
        An assumed shape or range, for all modes or by mode. A mode with one failure needs it.
    prior : Prior, str or dict, optional
        For the Bayesian methods, for all modes or by mode.
    plan : Plan, optional
        How the whole test stopped, counting failures of any mode. By default inferred.
    checked_every : 0, optional
        Says that the times are exact. Without it, times that look coarse are also read as those of
        checks, and the default bound is the more cautious one.

    Returns
    -------
    Competing
        With `fits`, `bounds`, `demonstrate`, `compare` and `plot`.

    Notes
    -----
    The unit is a series `System` of its modes, which are assumed independent. The default
    calibrates its bound on the one shared test, in which each mode censors the others.

    Examples
    --------
    >>> import weibinf as wi
    >>> data = {"time": [3.1, 9.4, 14.2, 17, 20], "mode": ["a", "a", "b", "b", "running"]}
    >>> wi.competing("Surv(time, mode) ~ 1", data, suspended="running").fits["b"].failures
    2
    """
    assumed = {"dist": dist, "shape": shape, "prior": prior}
    return fit_modes(
        formula, data, weights, suspended, assumed, caller_scope(), plan, checked_every
    )


def fit_modes(
    formula: str,
    data: Any,
    weights: Any,
    suspended: Any,
    assumed: dict[str, Any],
    scope: Scope,
    plan: Any = None,
    checked_every: Any = None,
) -> Competing:
    if checked_every is not None and Checks.from_argument(checked_every):
        raise DataError(
            "Within an interval the modes' order is unknown, so checked_every can only be 0 here, "
            "for exact times. Leave it out for a bound that allows for the checks that times show."
        )
    frame = as_frame(data)
    formulas = mode_formulas(formula, frame, suspended, scope)
    models = models_of(System._in_series(map(level_name, formulas.modes)), assumed)

    if untransformed := [each.dist for each in models if not each.family.transform.is_log]:
        raise DataError(
            f"Competing modes are fitted on log time, so a mode cannot be {untransformed[0]}. Give "
            "it the lognormal or the Weibull, which are close where lives vary little."
        )

    def fit(modes: list[Any], model: Model, plan: Any = None) -> Fit:
        formula = formulas.counting(modes)
        return fit_formula(
            formula, frame, weights, model, scope, plan, checked_every, of_modes=True
        )

    with warnings_kept():  # the fits share their rows, and so their warnings
        whole = fit(formulas.modes, Model(), plan)
        fits = {m: fit([m], model) for m, model in zip(formulas.modes, models, strict=True)}
    return Competing(fits, whole._fitted)
