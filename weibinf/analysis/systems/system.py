"""wi.System: bounds on a system's reliability and life from its components' fits."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ...methods.protocol import Method
from ...methods.registry import SystemMethodName
from ...methods.system.problem import SystemProblem
from ...model.arrays import quiet
from ...model.errors import DataError, flag
from ...model.levels import Levels, Sides
from ...model.notes import Note
from ...model.seeds import RandomSeed, Seed
from ...model.structure import Structure
from ...model.targets import Estimand, Targets
from ...model.targets.others import Unreliability
from ...reporting.progress import progress
from ...study.cells import Cell
from ...study.system_cells import build_system_cells, by_component, models_of
from ..bounds.table import bounds_table
from ..bounds.verdicts import verdict_table
from ..fit.fit import Fit
from ..fit.fitted import Fitted
from .system_analysis import SystemAnalysis

_NEGLIGIBLE_SHARE = 1e-3


class System(Structure):
    """A system of independent components, each with its own test.

    Parameters
    ----------
    expression : str
        Names in series (`&`), in parallel (`|`) or as in `2 of (a, b, c)`, nested with brackets. A
        name that appears twice is one physical component. The text is parsed, never evaluated.

    Attributes
    ----------
    components : tuple of str
        The names, in order of first appearance.

    Examples
    --------
    >>> System("a & (b | c)").components
    ('a', 'b', 'c')
    """

    def reliability(self, components: Mapping[Any, float]) -> float:
        """Compute the system's reliability from its components'.

        Parameters
        ----------
        components : dict
            The reliability of each, by name.

        Returns
        -------
        float
            The chance that the system works.

        Examples
        --------
        >>> round(System("a & (b | c)").reliability({"a": 0.9, "b": 0.8, "c": 0.5}), 3)
        0.81
        """
        given = np.array(by_component(self, "components", components), dtype=float)
        if not ((given >= 0) & (given <= 1)).all():
            raise DataError("Each component's reliability must lie from 0 to 1.")
        return float(1 - self._unreliability(list(1 - given)))

    @progress("Bounding the system")
    def bounds(
        self,
        fits: Mapping[Any, Fit],
        target: Targets,
        method: SystemMethodName | Method = "auto",
        *,
        level: Levels = 0.95,
        side: Sides = "lower",
        rng: RandomSeed = 0,
    ) -> pd.DataFrame:
        """Give confidence bounds on the system's reliability or life.

        Parameters
        ----------
        fits : dict of Fit
            A fit without covariates for each name. One Fit under two names is two units that share
            its uncertainty.
        target : str, Quantile, Reliability or list of them
            R(t), F(t), a B-life or the mean, such as "R(100)" or "B10".
        method : str or method, default "auto"
            "auto", "pivotal", "bayes", "double-monte-carlo", "univariate" or "bivariate".
        level : float or list of float, default 0.95
            The confidence.
        side : {"lower", "upper", "two-sided"} or list of them, default "lower"
            Which bound is wanted.
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation. It is fixed by default, so that a decision can be repeated;
            None draws a fresh one.

        Returns
        -------
        pandas.DataFrame
            The columns of `Fit.bounds`, and `limiting`: the component that holds the bound back
            most.

        Notes
        -----
        Each method combines draws of the components through the structure. "pivotal" and "bayes"
        draw from posteriors, and "auto" calibrates the former by a bootstrap. The other three are
        Johnston's [1]_, and can fall far short of their level.

        References
        ----------
        .. [1] J. W. Johnston Jr., thesis AFIT/GOR/OS/80D-5, 1980.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> System("a | b").bounds({"a": fit, "b": fit}, "B1", "pivotal").lower.item() > 700_000
        True
        """
        return bounds_table(self._analysis(fits, rng), target, method, level, side)

    @progress("Demonstrating")
    def demonstrate(
        self,
        fits: Mapping[Any, Fit],
        requirement: str,
        method: SystemMethodName | Method = "auto",
        *,
        level: float = 0.90,
        check: bool = True,
        rng: RandomSeed = 0,
    ) -> pd.DataFrame:
        """Judge whether the components' tests demonstrate a requirement on the system.

        Parameters
        ----------
        fits : dict of Fit
            A fit without covariates for each name. One Fit under two names is two units that share
            its uncertainty.
        requirement : str
            Such as "R(100) >= 0.9".
        method : str or method, default "auto"
            "auto", "pivotal", "bayes", "double-monte-carlo", "univariate" or "bivariate".
        level : float, default 0.90
            The confidence required.
        check : bool, default True
            False takes the components' models as given, as in `Fit.demonstrate`.
        rng : int, numpy.random.Generator or None, default 0
            The seed of all simulation. It is fixed by default, so that a decision can be repeated;
            None draws a fresh one.

        Returns
        -------
        pandas.DataFrame
            As from `Fit.demonstrate`.

        Examples
        --------
        >>> import weibinf as wi
        >>> fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> fits = {"a": fit, "b": fit}
        >>> System("a & b").demonstrate(fits, "B1 >= 750000", "pivotal").accepted.item()
        False
        """
        analysis = replace(self._analysis(fits, rng), check=flag("check", check))
        return verdict_table(analysis, requirement, method, level)

    @classmethod
    def _in_series(cls, names: Iterable[str]) -> Self:
        """With names that no expression could hold."""
        given = tuple(names)
        system = cls(" & ".join(f"part{place}" for place in range(len(given))))
        system.components, system._relevant = given, set(given)
        return system

    def _cells(self, plans: Any, truths: Any, targets: Any, assumed: Any, seed: Seed) -> list[Cell]:
        """What `coverage` needs of a system."""
        return build_system_cells(self, plans, truths, targets, models_of(self, assumed), seed)

    def _analysis(self, fits: Any, rng: Any) -> SystemAnalysis:
        if not isinstance(fits, Mapping):
            raise DataError("Give the fits as a dict, with one for each name in the system.")
        tests, notes = {}, []
        for name, fit in zip(
            self.components, by_component(self, "The dict of fits", fits), strict=True
        ):
            if not isinstance(fit, Fit) or not fit._fitted.dataset.predictors.constant:
                raise DataError(f"The component {name!r} needs a survreg fit without covariates.")
            tests[name] = fit._fitted
            notes += [replace(each, part=name) for each in fit._fitted.dataset.doubt_notes]
            if coarseness := fit._fitted.coarseness:
                notes.append(replace(coarseness.finding, part=name))
            notes += _lives_below_zero(name, fit._fitted)
        return SystemAnalysis(self._problem(tests, Seed.from_argument(rng)), tests, notes)

    def _problem(self, fits: Mapping[str, Fitted], seed: Seed) -> SystemProblem:
        # Seeds follow this order, so it must not depend on how the structure was written.
        names = sorted(
            fits, key=lambda name: (name not in self._relevant, *_rank(fits[name]), name)
        )
        distinct = list(dict.fromkeys(fits[name] for name in names))
        tests = tuple(fit.problem(seed.child("test", k)) for k, fit in enumerate(distinct))
        test_of = tuple(distinct.index(fits[name]) for name in self.components)
        return SystemProblem(self, tests, test_of, seed=seed)


def _lives_below_zero(name: str, fit: Fitted) -> list[Note]:
    """A system starts at time 0, where a model of untransformed time has no edge."""
    samples = fit.dataset.samples
    if samples.transform.is_log:
        return []
    if (samples.time[samples.count > 0] < 0).any():
        raise DataError(
            f"The component {name!r} has times below 0, and a system starts at time 0. Add one "
            "constant to the times of all components, so that they are positive."
        )
    with quiet():
        at_start = Estimand(Unreliability(0.0, _any_sign=True), fit.model.family)
        share = float(at_start.natural(np.array(fit.estimates.estimate(at_start))))
    if share < _NEGLIGIBLE_SHARE:
        return []
    words = (
        "lives below 0 count as failures at time 0, which raises the mean and the lowest B-lives"
    )
    words += f", and the fit puts {100 * share:.2g}% there" * bool(np.isfinite(share))
    return [Note(words, part=name, warning=f"For the component {name!r}, {words}.")]


def _rank(fit: Fitted) -> tuple[float, ...]:
    """Orders fits by their data, in the same way in any time unit."""
    samples = fit.dataset.samples
    mean = float((samples.count * samples.y).sum() / samples.units[0])
    return fit.dataset.units, samples.failures[0], mean
