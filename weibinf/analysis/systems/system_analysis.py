"""What the components' fits add to a bound on their system."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from ...methods.problem import Problem
from ...methods.protocol import Method
from ...methods.registry import SYSTEM_METHODS
from ...methods.system.combining import Combining
from ...methods.system.problem import SystemProblem, fitted_mode, system_estimand
from ...model.arrays import quiet
from ...model.errors import listed
from ...model.notes import Note
from ...model.refusals import refused
from ...model.seeds import Seed
from ...model.targets import Request
from ...study.cells import Cell, SampleCell
from ...study.system_cells import ModesCell
from ..bounds.analysis import Analysis, OpenQuestion
from ..bounds.rows import Row
from ..checks.findings import Finding, failed
from ..fit.fitted import Fitted
from ..fit.open_questions import of_a_check, of_coarse_times, of_the_table

_TRUTHS = "simulated with the fitted modes as the truth"


def failed_checks(fits: Mapping[str, Fitted], seed: Seed) -> list[tuple[str, Finding]]:
    """With each one's component. The checks of all components share one level."""
    among = [each for fit in dict.fromkeys(fits.values()) for each in fit.findings(seed)]
    return [(name, f) for name, fit in fits.items() for f in failed(fit.findings(seed), among)]


def alarms_of(fits: Mapping[str, Fitted], seed: Seed) -> list[Note]:
    return [replace(finding.alarm, part=name) for name, finding in failed_checks(fits, seed)]


@dataclass(frozen=True, eq=False)
class SystemAnalysis(Analysis[SystemProblem]):
    problem: SystemProblem
    fits: Mapping[str, Fitted]  # by component
    notes: list[Note]  # that every bound bears
    check: bool = True
    remodelled: tuple[Fitted, ...] = ()  # the fits whose failed checks have been answered

    def requests(self, targets: Any) -> list[Request]:
        return [Request(system_estimand(each), {}) for each in listed("target", targets)]

    def remarks(self, row: Row, is_default: bool, in_full: bool = True) -> list[Note]:
        return self.notes

    def alarms(self) -> list[Note]:
        return alarms_of(self.fits, self.problem.seed) if self.check else []

    def open_questions(self, row: Row) -> Iterator[OpenQuestion]:
        yield from self._of_the_tables(row)
        for name, finding in failed_checks(self.fits, self.problem.seed) if self.check else []:
            if (fitted := self.fits[name]) in self.remodelled:
                continue
            if finding.other and finding.other.method:  # which bounds no system
                finding = replace(finding, other=None)
            yield _about(name, of_a_check(fitted, finding, row, partial(self._with_model_of, name)))

    def _of_the_tables(self, row: Row) -> Iterator[OpenQuestion]:
        for fitted, name in {fit: name for name, fit in self.fits.items()}.items():
            questions = list(of_the_table(fitted, self.problem.seed, partial(self._with_fit, name)))
            questions += of_coarse_times(fitted.coarseness, row, self) if fitted.coarseness else []
            yield from (_about(name, question) for question in questions)

    def _with_test(self, name: str, change: Callable[[Problem], Problem]) -> SystemProblem:
        problem = self.problem
        test_number = problem.test_of[problem.structure.components.index(name)]
        tests = tuple(
            change(test) if k == test_number else test for k, test in enumerate(problem.tests)
        )
        return replace(problem, tests=tests)

    def _with_fit(self, name: str, fitted: Fitted) -> Self:
        fits = {key: fitted if each is self.fits[name] else each for key, each in self.fits.items()}
        problem = self._with_test(name, lambda test: fitted.problem(test.seed))
        return replace(self, problem=problem, fits=fits)

    def _with_model_of(self, name: str, fitted: Fitted) -> Self:
        problem = self._with_test(name, lambda test: test.with_model(fitted.model))
        return replace(self, problem=problem, remodelled=(*self.remodelled, self.fits[name]))

    @quiet()
    def last_columns(self, row: Row) -> dict[str, Any]:
        assert isinstance(row.method, Combining)
        estimand = row.request.estimand
        bound = float(estimand.working(np.array(row.ends[-1 if estimand.falls else 0])))
        if not np.isfinite(bound):
            return {"limiting": ""}
        return {"limiting": row.method.limiting(self.problem, estimand, row.tails[0], bound)}


def _about(name: str, question: OpenQuestion) -> OpenQuestion:
    readings = (replace(each, words=f"{each.words} for {name}") for each in question.readings)
    return OpenQuestion(f"for {name}, {question.finding}", question.remedy, readings)


@dataclass(frozen=True, eq=False, kw_only=True)
class ModesAnalysis(SystemAnalysis):
    """The components are the failure modes of one test."""

    whole: Fitted  # all failures, whatever their mode

    def _of_the_tables(self, row: Row) -> Iterator[OpenQuestion]:
        """Another reading of the table would not say which unit had which mode."""
        yield from of_the_table(self.whole, self.problem.seed, lambda _: None)
        if self.whole.coarseness:
            yield from of_coarse_times(self.whole.coarseness, row, self)

    def usual_methods(self, requests: Sequence[Request]) -> list[Method[SystemProblem]]:
        # Johnston's double Monte Carlo refits each component on a test of its own.
        return [each for name, each in SYSTEM_METHODS.items() if name != "double-monte-carlo"]

    def cells(self, requests: Sequence[Request]) -> tuple[Sequence[Cell], str]:
        problem, seed = self.problem, self.problem.seed.child("coverage")
        if not all(test.likelihood.maximum.exists[0] for test in problem.tests):
            raise refused("a mode has no finite estimate to take as the truth")

        def cell(test: Problem) -> SampleCell:
            assert problem.shared_plan is not None
            population = fitted_mode(test).of(test.samples.unit_design)
            return SampleCell(problem.shared_plan, "", (), seed, population, test.model)

        parts = [cell(problem.tests[each]) for each in problem.test_of]
        kept = ModesCell.of(problem.structure, parts, [r.estimand.target for r in requests], seed)
        return [replace(kept, designed_out=tuple(map(cell, problem.designed_out)))], _TRUTHS
