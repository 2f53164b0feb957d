"""Planning for precision: the size of test at which the default's bound lies near the truth."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...methods.registry import METHODS
from ...methods.run import procedure_for
from ...model.arrays import chunks, quiet
from ...model.distributions import Distribution
from ...model.errors import DataError, NotEstimable, fraction, positive, whole
from ...model.families import FamilyName
from ...model.families.transform import LOG
from ...model.levels import Side, Statement, one_statement
from ...model.model import AssumedShape, Model
from ...model.seeds import RandomSeed, Seed
from ...model.targets import Estimand, TargetLike, Trait, parse_target
from ...model.truths import Truth, as_truth
from ...plans.plans import Complete, Plan, TypeI
from ...reporting.progress import progress
from ...study.building import build_cells, population_of

_MOST_UNITS, _MOST_FAILURES = 10**7, 5000
_MOST_TRIALS = 100_000
_CLOSE = 0.04  # the search ends once its two sizes differ by less, as a log ratio


@dataclass(frozen=True, eq=False)
class _Tests:
    """Simulated tests of any size, each with the factor between its bound and the truth."""

    estimand: Estimand
    statement: Statement
    truth: Distribution
    model: Model
    chance: float
    trials: int
    seed: Seed
    _found: dict[tuple[Plan, str], float] = field(default_factory=dict)

    def factor(self, plan: Plan, method: str = "auto") -> float:
        """The factor that the share `chance` of the tests stays within."""
        if (plan, method) not in self._found:
            with quiet():
                factors = self._factors(plan, method)
            self._found[plan, method] = np.quantile(factors, self.chance, method="inverted_cdf")
        return float(self._found[plan, method])

    def _factors(self, plan: Plan, method: str) -> Any:
        (cell,) = build_cells(plan, self.truth, self.estimand.target, self.model, self.seed)
        (question,), factors = cell.questions, []
        tails = self.estimand.on_working_scale(self.statement).tails
        for index, part in enumerate(chunks(self.trials, cell.block_size)):
            problem = cell.block(index, part.stop - part.start).problem
            bounds = procedure_for(METHODS[method], problem, self.estimand).answer(tails).bounds
            ratios = self._size(bounds) / self._size(np.array(question.truth))
            # A test without a bound is as far off as can be.
            ratios = np.nan_to_num(ratios, nan=np.inf, posinf=np.inf)
            factors.append(np.maximum(ratios, 1 / ratios).max(axis=0))
        return np.concatenate(factors)

    def _size(self, value: Any) -> Any:
        """A reliability is judged by its chance of failure."""
        natural = self.estimand.natural(value)
        return 1 - natural if self.estimand.edges[1] == 1 and not self.estimand.falls else natural


def _least(
    enough: Callable[[float], bool], start: float, step: float, most: float, whole_number: bool
) -> float:
    """The least size that is enough, to within `_CLOSE`; inf if none up to `most` is."""

    def at(size: float) -> float:
        return float(min(max(round(size), 1) if whole_number else float(f"{size:.3g}"), most))

    low, high, size = 0.0, np.inf, at(start)
    while True:
        low, high = (low, size) if enough(size) else (size, high)
        if low >= most or high - low <= whole_number or high < low * np.exp(_CLOSE):
            return high
        if not low:
            size = at(min(high * np.exp(-step), high - whole_number))
        elif np.isinf(high):
            size = at(max(low * np.exp(step), low + whole_number))
        else:
            size = at(np.sqrt(low * high))
        step = min(2 * step, 2.0)


@progress("Planning")
def plan_precision(
    target: TargetLike,
    factor: float,
    *,
    truth: Truth,
    n: int | None = None,
    time: float | None = None,
    level: float = 0.90,
    side: Side | None = None,
    chance: float = 0.5,
    dist: FamilyName | None = None,
    shape: AssumedShape = None,
    trials: int = 1000,
    rng: RandomSeed = 0,
) -> pd.DataFrame:
    """Find the units or the time at which the default's bound lies within a factor of the truth.

    Parameters
    ----------
    target : str, Quantile or Reliability
        As in `Fit.bounds`, but no prediction. For a reliability the factor applies to 1 - R.
    factor : float
        Above 1. With 1.5, a lower bound on a life is to be at least two thirds of the truth.
    truth : distribution
        What the lives are expected to follow, such as `Weibull(2, 1000)`.
    n : int, optional
        The units at hand, to find the time.
    time : float, optional
        The time at hand, to find the units. With inf, all units run to failure.
    level : float, default 0.90
        The bound's confidence.
    side : {"lower", "upper", "two-sided"}, optional
        By default lower, and upper for F(t), the hazard and sigma. Both ends of an interval count.
    chance : float, default 0.5
        The share of tests whose bound is to lie that near. By default the median test's does.
    dist : str, optional
        The family that the analyst will assume. By default the truth's.
    shape : float or (float, float), optional
        A shape, or a range of shapes, that the analyst will assume.
    trials : int, default 1000
        How many tests to simulate at each size that is tried.
    rng : int, numpy.random.Generator or None, default 0
        The seed of all simulation.

    Returns
    -------
    pandas.DataFrame
        One row: `target`, `level`, `side`, `n`, `time`, `expected_failures`, and the `factor` that
        this test reaches. A time of inf says that all units must run to failure.

    Raises
    ------
    NotEstimable
        If no test with these units or this time is precise enough.

    Notes
    -----
    The search simulates time-censored tests with the harness, and stops within 4% of the least
    size. With 1,000 trials, another seed moves the number of units by about 7%.

    Examples
    --------
    >>> import weibinf as wi
    >>> planned = wi.plan_precision("B10", 1.25, truth=wi.Weibull(2, 1000), shape=2, time=500)
    >>> 35 < planned.n.item() < 50
    True
    """
    truth = as_truth(truth, LOG)
    model = Model.from_arguments(dist or truth._dist or "weibull", shape)
    if not model.family.transform.is_log:
        raise DataError(
            f"factor is a ratio of lives, and under the {model.dist} they can be negative. Plan "
            "under the lognormal or the Weibull, or try sizes in wi.coverage."
        )
    population = population_of(truth, None, None, model)
    estimand = Estimand(parse_target(target)._in_family(model.family), model.family)
    if not estimand.has(Trait.FIXED | Trait.PROFILED):
        raise DataError(
            f"No size of test pins down {estimand.target.label}. Ask for a life, a reliability or "
            "the shape."
        )
    if positive("factor", factor) <= 1:
        raise DataError(f"factor must lie above 1, not at {factor:g}. For 20% off, give 1.2.")
    if (n is None) == (time is None):
        raise DataError("Give either n, to find the time, or time, to find the units.")
    statement = one_statement(level, side or ("upper" if estimand.falls else "lower"))
    checked = fraction("chance", chance), whole("trials", trials, 20, _MOST_TRIALS)
    tests = _Tests(estimand, statement, truth, model, *checked, Seed.from_argument(rng))

    def failing(stop: float) -> float:
        return (
            1.0
            if stop == np.inf
            else -np.expm1(-population.cumulative_hazard_at(population.transform.y(stop)).item())
        )

    if time is None:
        units = whole("n", n, most=_MOST_UNITS)
        start, most = population.transform.time(
            population.log_lives(np.array([[min(5 / units, 1), 12.0]]))
        )[0]
        stop = _search(tests, factor, lambda size: TypeI(units, size), start, most, False)
        if np.isinf(stop) and tests.factor(Complete(units)) > factor:
            raise NotEstimable(
                f"Even if all {units:,} units run to failure, the bound lies a factor of "
                f"{tests.factor(Complete(units)):.3g} from the truth. Give time= to find the "
                "units that it takes, or assume a shape."
            )
    else:
        stop = np.inf if time == np.inf else positive("time", time)
        share = max(failing(stop), 1e-300)
        most = round(min(_MOST_FAILURES / share, _MOST_UNITS))
        size_needed = _search(
            tests, factor, lambda size: _plan(int(size), stop), 5 / share, most, True
        )
        if np.isinf(size_needed):
            raise NotEstimable(
                f"Even {most:,} units do not reach this precision in that time. Lengthen the "
                "test, or raise the factor."
            )
        units = int(size_needed)
    row = {"target": estimand.target.label, "level": float(statement.level), "side": statement.side}
    row |= {"n": units, "time": stop, "expected_failures": units * failing(stop)}
    return pd.DataFrame([row | {"factor": tests.factor(_plan(units, stop))}])


def _plan(n: int, time: float) -> Plan:
    return Complete(n) if time == np.inf else TypeI(n, time)


def _search(
    tests: _Tests,
    factor: float,
    plan_of: Callable[[float], Plan],
    start: float,
    most: float,
    whole_number: bool,
) -> float:
    """First by `lr`, which is quick and about as wide, and from there by the default."""
    size = start
    for method, step in (("lr", 0.7), ("auto", 0.12)):

        def enough(size: float, method: str = method) -> bool:
            return tests.factor(plan_of(size), method) <= factor

        size = _least(enough, min(size, most), step, most, whole_number)
    return size
