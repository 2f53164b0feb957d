"""wi.System: bounds on a system's reliability and life from its components' fits."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ..bounds.rows import bounds_table, required_rows
from ..bounds.verdicts import verdict_table
from ..display.progress import progress
from ..fit.fit import Fit
from ..methods.protocol import Method
from ..methods.registry import SystemMethodName
from ..methods.system.problem import SystemProblem, system_estimand
from ..model.arrays import quiet
from ..model.errors import DataError, listed
from ..model.levels import Levels, Sides, parse_statements
from ..model.seeds import RandomSeed, Seed
from ..model.structure import Structure
from ..model.targets import Request, Targets
from ..study.system_cells import SystemCell, build_system_cells, by_component, models_of
from .registry import resolve_system_method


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
        return system_bounds(self._problem(fits, rng), target, method, level, side)

    @progress("Demonstrating")
    def demonstrate(
        self,
        fits: Mapping[Any, Fit],
        requirement: str,
        method: SystemMethodName | Method = "auto",
        *,
        level: float = 0.90,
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
        return system_verdict(self._problem(fits, rng), requirement, method, level)

    @classmethod
    def _in_series(cls, names: Iterable[str]) -> Self:
        """With names that no expression could hold."""
        given = tuple(names)
        system = cls(" & ".join(f"part{place}" for place in range(len(given))))
        system.components, system._relevant = given, set(given)
        return system

    def _study(
        self, methods: Any, plans: Any, truths: Any, targets: Any, assumed: Any, seed: Seed
    ) -> tuple[list[Method], list[SystemCell]]:
        """What `coverage` needs of a system."""
        chosen: list[Method] = [resolve_system_method(each) for each in listed("methods", methods)]
        models = models_of(self, assumed)
        return chosen, build_system_cells(self, plans, truths, targets, models, seed)

    def _problem(self, fits: Any, rng: Any) -> SystemProblem:
        if not isinstance(fits, Mapping):
            raise DataError("Give the fits as a dict, with one for each name in the system.")
        chosen, seed = by_component(self, "The dict of fits", fits), Seed.from_argument(rng)
        for name, fit in zip(self.components, chosen, strict=True):
            if not isinstance(fit, Fit) or not fit._dataset.predictors.constant:
                raise DataError(f"The component {name!r} needs a survreg fit without covariates.")
        # Seeds follow this order, so it must not depend on how the structure was written.
        named = sorted(
            zip(self.components, chosen, strict=True),
            key=lambda pair: (pair[0] not in self._relevant, *_rank(pair[1]), pair[0]),
        )
        distinct = list({id(fit): fit for _, fit in named}.values())
        tests = tuple(
            replace(fit._problem(0), seed=seed.child("test", i)) for i, fit in enumerate(distinct)
        )
        return SystemProblem(self, tests, tuple(distinct.index(fit) for fit in chosen), seed)


def system_bounds(
    problem: SystemProblem, target: Any, method: Any, level: Any, side: Any
) -> pd.DataFrame:
    chosen = resolve_system_method(method)
    requests = [Request(system_estimand(each), {}) for each in listed("target", target)]
    rows = required_rows(chosen, problem, requests, parse_statements(level, side))
    limiting = []
    with quiet():
        for row in rows:
            estimand = row.request.estimand
            tail = estimand.on_working_scale(row.statement).tails[0]
            bound = float(estimand.working(row.ends[-1 if estimand.falls else 0]))
            limiting.append(
                chosen.limiting(problem, estimand, tail, bound) if np.isfinite(bound) else ""
            )
    return bounds_table(rows).assign(limiting=limiting)


def system_verdict(
    problem: SystemProblem, requirement: str, method: Any, level: float
) -> pd.DataFrame:
    chosen = resolve_system_method(method)
    return verdict_table(
        chosen, problem, requirement, level, lambda t: [Request(system_estimand(t), {})]
    )


def _rank(fit: Fit) -> tuple[float, ...]:
    """Orders fits by their data, in the same way in any time unit."""
    samples = fit._dataset.samples
    return fit.n, fit.failures, float((samples.count * samples.log_time).sum() / samples.units[0])
