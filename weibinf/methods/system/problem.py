"""A batch of tests of each component, with the structure that joins them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...model.arrays import Array, Pick, spread
from ...model.errors import DataError
from ...model.families import WEIBULL, Family
from ...model.families.transform import LOG
from ...model.model import Parameters
from ...model.refusals import Remedy
from ...model.samples import Samples
from ...model.structure import Structure
from ...model.targets import Estimand, Trait, parse_target
from ...model.targets.lives import Mean
from ...plans.modes import Bins, SharedTest
from ...plans.plans import Plan
from ...plans.population import Generator, Population
from ..problem import Evidence, Problem

# From log times (trials, 1) to draws (trials, draws) of one test's chance of having failed.
Failing = Callable[[Array], Array]
_MOST_SUSPENSIONS = 50


def system_estimand(target: object) -> Estimand:
    """The Weibull only lends its working scale: log time, or -ln(-ln R)."""
    parsed = parse_target(target)
    estimand = Estimand(
        parsed if Trait.FURTHER in parsed._traits else parsed._in_family(WEIBULL), WEIBULL
    )
    if not (estimand.has(Trait.ON_CURVE) or estimand.target == Mean()):
        raise DataError(
            f"A system has no {estimand.target.label}. Ask for R(t), F(t), a B-life or the mean."
        )
    return estimand


def failing_by(family: Family, mu: Array, sigma: Array, further: Array | None = None) -> Failing:
    """A system's components meet on log time, whatever their own scales."""
    if family == WEIBULL:
        return lambda log_time: -np.expm1(-np.exp((log_time - mu) / sigma))
    law = family.given(further)
    return lambda log_time: np.exp(
        law.log_cdf((law.transform.converted(log_time, LOG) - mu) / sigma)
    )


@dataclass(frozen=True, eq=False)
class SystemProblem(Evidence):
    structure: Structure
    tests: tuple[Problem, ...]
    test_of: tuple[int, ...]  # for each component; units of one kind share a test
    shared_plan: Plan | None = None  # where the tests are the failure modes of one test
    designed_out: tuple[Problem, ...] = ()  # that test's other modes, which only censor these

    @property
    def failures(self) -> Array:
        return np.min([test.failures for test in self.tests], axis=0)

    @property
    def plain_weibull(self) -> bool:
        return all(test.plain_weibull for test in self.tests)

    @property
    def simulated_rows(self) -> int:
        return max(test.samples.rows for test in self.tests)

    @property
    def readings(self) -> tuple[Self, ...]:
        return self.remember("readings", self._readings)

    def _readings(self) -> tuple[Self, ...]:
        if not any(test.readings for test in self.tests):
            return ()
        exact, checked = zip(*(test.readings or (test, test) for test in self.tests), strict=True)
        # Within an interval the modes' order is unknown, so each then has a test of its own.
        apart = replace(self, tests=checked, shared_plan=None, designed_out=())
        return replace(self, tests=exact), apart

    def name_of(self, test: int) -> str:
        pairs = zip(self.structure.components, self.test_of, strict=True)
        return " and ".join(sorted(name for name, place in pairs if place == test))

    def with_each(self, change: Callable[[Problem], Problem]) -> Self:
        return replace(self, tests=tuple(map(change, self.tests)))

    def take(self, trials: Pick) -> Self:
        others = tuple(test.take(trials) for test in self.designed_out)
        return replace(self.with_each(lambda test: test.take(trials)), designed_out=others)

    def with_precision(self, **changes: Any) -> Self:
        changed = self.with_each(lambda test: test.with_precision(**changes))
        return replace(changed, precision=replace(self.precision, **changes))

    def after(self, remedy: Remedy) -> Self:
        """A remedy for one component is tried on each that can take it."""

        def changed(test: Problem) -> Problem:
            try:
                return test.after(remedy)
            except DataError:
                return test

        return self.with_each(changed) if remedy.model else self

    @cached_property
    def _bins(self) -> Bins | None:
        """Each of many modes has all the others' failures as suspensions. Merged, those make the
        cost follow the units, and not their product with the modes."""
        samples = self.tests[0].samples
        if self.shared_plan is None or not samples.plain or self.trials > 1:
            return None
        others = samples.rows - max(np.count_nonzero(test.samples.failed) for test in self.tests)
        return Bins.for_rows(samples.rows) if others > _MOST_SUSPENSIONS else None

    @cached_property
    def as_repeated(self) -> tuple[Problem, ...]:
        """The tests in the form that `repeated` gives, so that one statistic serves both."""
        if not (bins := self._bins):
            return self.tests
        return tuple(replace(test, samples=bins.thinned(test.samples)) for test in self.tests)

    def repeated(
        self, points: Sequence[Parameters], count: int, rng: Callable[[int], Generator]
    ) -> list[Samples]:
        """One trial's tests, run again at a point for each. `rng` takes a test's place."""
        pairs = list(zip(self.tests, points, strict=True))
        if self.shared_plan is None:
            return [test.simulate(at, count, rng(place)) for place, (test, at) in enumerate(pairs)]
        modes = [Population(test.model.family, at) for test, at in pairs]
        modes += [fitted_mode(each) for each in self.designed_out if each.failures[0]]
        design = self.tests[0].units or self.tests[0].samples.unit_design
        by_mode = SharedTest(self.shared_plan, modes, design).simulate(count, rng(0))
        if self._bins:
            return by_mode.thinned(len(pairs), self._bins)
        return [by_mode.of(mode) for mode in range(len(pairs))]

    def unreliability(self, by_test: Sequence[Array]) -> Array:
        return self.structure._unreliability([by_test[test] for test in self.test_of])

    def joined(self, parts: Sequence[Failing]) -> Failing:
        return lambda log_time: self.unreliability([part(log_time) for part in parts])

    def failing_at(self, drawn: Sequence[tuple[Array, ...]]) -> Failing:
        """From each test's mu, sigma and any further parameter."""
        pairs = zip(self.tests, drawn, strict=True)
        return self.joined([failing_by(test.model.family, *each) for test, each in pairs])

    @property
    def typical_log_time(self) -> Array:
        lasts = []
        for samples in (test.samples for test in self.tests):
            last = LOG.converted(samples.last_y, samples.transform)
            lasts.append(
                spread(np.where(np.isfinite(last), last, np.log(samples.y_unit)), self.trials)
            )
        return np.mean(lasts, axis=0)


def fitted_mode(test: Problem) -> Population:
    """At the MLE; or for a mode with failures but no MLE, at the best constant hazard."""
    best = test.likelihood.maximum
    if best.exists[0]:
        return Population(test.model.family, best.at)
    mean = (test.samples.count * test.samples.time).sum() / test.failures[0]
    return Population(WEIBULL, Parameters.of(WEIBULL.transform.y(mean), 1.0))
