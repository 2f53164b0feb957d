"""wi.competing: a fit for each failure mode of one test, and bounds on the unit."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from ..display.bounds import NOTE_SEPARATOR
from ..display.progress import progress
from ..display.text import ShownAsReport, blocks, fields, frame_text, paragraph
from ..files.tables import TableLike, as_frame
from ..fit.fit import Fit
from ..fit.survreg import fit_formula
from ..formula.expressions import Scope, caller_scope
from ..formula.modes import mode_formulas
from ..formula.vectors import level_name
from ..methods.protocol import Method
from ..methods.registry import SystemMethodName
from ..methods.system.problem import SystemProblem
from ..model.errors import DataError, listed, unknown, warn
from ..model.families import FamilyName
from ..model.levels import Levels, Side, Sides, one_statement, parse_statements
from ..model.model import AssumedShape, Model
from ..model.priors import PriorLike
from ..model.seeds import RandomSeed, Seed
from ..model.targets import Targets
from ..plans.inspections import Inspections
from ..plans.plans import Plan
from ..study.harness import ByComponent
from ..study.system_cells import ModesCell, SystemCell, build_system_cells, mode_plan, models_of
from ..study.workers import Workers
from .comparison import modes_comparison
from .registry import resolve_system_method
from .system import System, system_bounds, system_verdict

if TYPE_CHECKING:
    from ..display.axes import Axes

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
    _whole: Fit  # all failures, whatever their mode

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
        table = system_bounds(self._problem(without, rng), target, method, level, side)
        return self._noted(table, without, [])

    @progress("Demonstrating")
    def demonstrate(
        self,
        requirement: str,
        method: SystemMethodName | Method = "auto",
        *,
        level: float = 0.90,
        without: Modes = None,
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
        >>> modes.demonstrate("R(5) >= 0.9", "pivotal", without="a").accepted.item()
        True
        """
        table = system_verdict(self._problem(without, rng), requirement, method, level)
        alarms = self._alarms(without, rng)
        for alarm in alarms if table.accepted.any() else []:
            warn(f"The requirement is met, but {alarm}.")
        return self._noted(table, without, alarms)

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
        asked = target, methods, parse_statements(level, side), coverage, trials, workers
        table = modes_comparison(self._problem(without, rng), *asked)
        return self._noted(table, without, self._alarms(without, rng))

    @progress("Plotting")
    def plot(
        self,
        *,
        method: SystemMethodName | Method = "pivotal",
        level: float = 0.90,
        side: Side = "two-sided",
        without: Modes = None,
        unit: str = "",
        ax: "Axes | None" = None,
        rng: RandomSeed = 0,
    ) -> "Axes":
        """Plot the failures by mode on Weibull paper, with each mode's fit and the unit's.

        Parameters
        ----------
        method : str or method, default "pivotal"
            For the unit's band. "auto" keeps its level better, and takes some ten seconds.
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
        from .plots import modes_plot

        named = {level_name(mode): fit for mode, fit in self.fits.items()}
        problem, statement = self._problem(without, rng), one_statement(level, side)
        return modes_plot(named, self._whole, problem, method, statement, unit, ax)

    def _study(
        self, methods: Any, plans: Any, truths: Any, targets: Any, assumed: Any, seed: Seed
    ) -> tuple[list[Method], list[SystemCell]]:
        """What `coverage` needs of a system."""
        if assumed != {"dist": "weibull", "shape": None, "prior": None}:
            raise DataError("Give dist=, shape= and prior= to competing(). The study keeps them.")
        if any(isinstance(each, Mapping | Inspections) for each in listed("plan", plans)):
            raise DataError("Competing modes share one plan, which must give exact times.")
        fits, chosen = self._kept(None), map(resolve_system_method, listed("methods", methods))
        asked = System._in_series(fits), plans, truths, targets
        models = [fit._model for fit in fits.values()]
        return list(chosen), build_system_cells(*asked, models, seed, ModesCell)

    def _kept(self, without: Modes) -> dict[str, Fit]:
        named = {level_name(mode): fit for mode, fit in self.fits.items()}
        for name in dict.fromkeys(_names(without)):
            if named.pop(name, None) is None:
                raise unknown("mode", name, map(level_name, self.fits))
        if not named:
            raise DataError("without= names every mode, so nothing is left to fail. Keep one.")
        return named

    def _problem(self, without: Modes, rng: RandomSeed) -> SystemProblem:
        if not self._whole._dataset.predictors.constant:
            raise DataError(
                "Bounds on the unit need a formula without covariates. Each of .fits has its own "
                "mode's bounds at newdata."
            )
        kept, plan = self._kept(without), self._whole.plan
        problem = System._in_series(kept)._problem(kept, rng)
        others = (fit for fit in self.fits.values() if fit not in kept.values())
        return replace(
            problem,
            tests=tuple(replace(test, plan=mode_plan(plan)) for test in problem.tests),
            shared_plan=plan,
            designed_out=tuple(fit._problem(0) for fit in others),
        )

    def _alarms(self, without: Modes, rng: RandomSeed) -> list[str]:
        seed = Seed.from_argument(rng)
        return [
            f"for {name}, {alarm}"
            for name, fit in self._kept(without).items()
            for alarm in fit._remarks(fit._problem(seed)).alarms
        ]

    def _noted(self, table: pd.DataFrame, without: Modes, alarms: list[str]) -> pd.DataFrame:
        notes = [f"with {' and '.join(names)} designed out"] if (names := _names(without)) else []
        if self._whole._coarseness:
            notes.append(self._whole._coarseness.finding)
        joined = [NOTE_SEPARATOR.join(filter(None, [own, *notes, *alarms])) for own in table.note]
        return table.assign(note=joined)

    def _heading(self) -> list[tuple[str, str]]:
        return [line for line in self._whole._heading() if line[0] != "Model"]

    def _estimates(self) -> pd.DataFrame:
        rows = []
        for mode, fit in self.fits.items():
            row = {"mode": level_name(mode), "failures": fit.failures, "dist": fit._model.dist}
            if fit._dataset.predictors.constant:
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
    return fit_modes(formula, data, weights, suspended, assumed, caller_scope(), plan)


def fit_modes(
    formula: str,
    data: Any,
    weights: Any,
    suspended: Any,
    assumed: dict[str, Any],
    scope: Scope,
    plan: Any = None,
) -> Competing:
    frame = as_frame(data)
    formulas = mode_formulas(formula, frame, suspended, scope)
    models = models_of(System._in_series(map(level_name, formulas.modes)), assumed)
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        whole = fit_formula(formulas.counting(formulas.modes), frame, weights, Model(), scope, plan)
        fits = {
            mode: fit_formula(formulas.counting([mode]), frame, weights, model, scope)
            for mode, model in zip(formulas.modes, models, strict=True)
        }
    for message in dict.fromkeys(str(each.message) for each in raised):  # the fits share their rows
        warn(message)
    return Competing(fits, whole)
