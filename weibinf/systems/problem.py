"""A batch of tests of each component, with the structure that joins them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..methods.precision import Precision
from ..methods.protocol import Problem
from ..model.arrays import Array, Pick, spread
from ..model.errors import DataError
from ..model.families import WEIBULL, Family
from ..model.model import Model
from ..model.seeds import Seed
from ..model.targets import Estimand, Trait, parse_target
from .structure import Structure

# From log times (trials, 1) to draws (trials, draws) of one test's chance of having failed.
Failing = Callable[[Array], Array]


def system_estimand(target: object) -> Estimand:
    """The Weibull only lends its working scale: log time, or -ln(-ln R)."""
    estimand = Estimand(parse_target(target), WEIBULL)
    if not estimand.has(Trait.ON_CURVE):
        raise DataError(f"A system has no {estimand.target.label}. Ask for R(t) or a B-life.")
    return estimand


def failing_by(family: Family, mu: Array, sigma: Array) -> Failing:
    if family == WEIBULL:
        return lambda log_time: -np.expm1(-np.exp((log_time - mu) / sigma))
    return lambda log_time: np.exp(family.log_cdf((log_time - mu) / sigma))


@dataclass(frozen=True, eq=False)
class SystemProblem:
    structure: Structure
    tests: tuple[Problem, ...]
    test_of: tuple[int, ...]  # for each component; units of one kind share a test
    seed: Seed
    first_trial: int = 0
    model = Model()  # a system as a whole has no shape to range over

    @property
    def trials(self) -> int:
        return self.tests[0].trials

    @property
    def failures(self) -> Array:
        return np.min([test.failures for test in self.tests], axis=0)

    @property
    def precision(self) -> Precision:
        return self.tests[0].precision

    def name_of(self, test: int) -> str:
        pairs = zip(self.structure.components, self.test_of, strict=True)
        return " and ".join(sorted(name for name, own in pairs if own == test))

    def take(self, trials: Pick) -> "SystemProblem":
        return replace(self, tests=tuple(test.take(trials) for test in self.tests))

    def unreliability(self, by_test: Sequence[Array]) -> Array:
        return self.structure._unreliability([by_test[test] for test in self.test_of])

    def joined(self, parts: Sequence[Failing]) -> Failing:
        return lambda log_time: self.unreliability([part(log_time) for part in parts])

    @property
    def typical_log_time(self) -> Array:
        lasts = [spread(test.samples.last_log_time, self.trials) for test in self.tests]
        return np.mean(lasts, axis=0)


def hypothesis(estimand: Estimand, value: float) -> tuple[float, float]:
    """Either target's value, as a log time and the system's chance of having failed by then."""
    if estimand.log_time is None:
        return value, estimand.share
    return estimand.log_time, float(-np.expm1(-np.exp(-value)))


def crossing(rises_past: Callable[[Array], Array], start: Array, steps: int = 36) -> Array:
    """Where a condition turns true as its argument grows: bisection on a sinh scale."""
    low, width = np.full(start.shape, -8.0), 16.0
    for _ in range(steps):
        width /= 2
        low = np.where(rises_past(start + np.sinh(low + width)), low, low + width)
    found = start + np.sinh(low + width / 2)
    return np.where(np.abs(low) > 7.99, low * np.inf, found)


def read_off(failing: Failing, problem: SystemProblem, estimand: Estimand, below: Any) -> Array:
    """The target's value with the share `below` of the draws under it, for each trial."""
    if estimand.log_time is not None:
        draws = failing(np.full((problem.trials, 1), estimand.log_time))
        return -np.log(-np.log1p(-np.quantile(draws, 1 - below, axis=1, method="weibull")))
    known = ~np.isnan(failing(problem.typical_log_time[:, None])).any(axis=1)
    found = crossing(
        lambda log_time: (failing(log_time[:, None]) >= estimand.share).mean(axis=1) > below,
        problem.typical_log_time,
        steps=round(-4 * np.log2(problem.precision.tolerance)),
    )
    return np.where(known, found, np.nan)
