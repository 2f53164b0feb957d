"""What one test's fit adds to a bound: remarks, alarms, and truths to simulate it under."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...formula.requests import requests_of
from ...methods.bayes.conflict import conflict_notes
from ...methods.frequentist.exact import has_one_stop
from ...methods.problem import Problem
from ...methods.protocol import Method
from ...methods.registry import METHODS, resolve_methods, usual_methods
from ...model.arrays import quiet
from ...model.notes import Note
from ...model.requirement import Requirement
from ...model.targets import Request, Trait
from ...model.truths import as_truth
from ...reporting.text import number
from ...study.building import population_of, question
from ...study.cells import SampleCell
from ..bounds.analysis import Analysis, OpenQuestion
from ..bounds.rows import Row, bound_row
from ..bounds.verdicts import margin_of
from ..checks.findings import Finding, failed
from ..checks.rivals import reversal_notes
from .fitted import Fitted
from .open_questions import of_a_check, of_coarse_times, of_the_table

_WORTH_SAYING = 0.01  # on the working scale
_MOST_FAILURES = 100  # beyond which the exact bound and Nelson's agree to that


@dataclass(frozen=True, eq=False)
class FitAnalysis(Analysis[Problem]):
    fitted: Fitted
    problem: Problem
    newdata: Any = None
    versus: Any = None
    truth: Any = None  # to simulate under, in place of the fit
    check: bool = True

    @classmethod
    def of(cls, fitted: Fitted, rng: Any, families: Any = None, **options: Any) -> Self:
        return cls(fitted, fitted.problem(rng, families), **options)

    def requests(self, targets: Any) -> list[Request]:
        predictors = self.fitted.dataset.predictors
        return requests_of(targets, self.newdata, predictors, self.problem.model, self.versus)

    def remarks(self, row: Row, is_default: bool, in_full: bool = True) -> list[Note]:
        problem, notes = self.problem, self.fitted.dataset.doubt_notes
        notes += self._sharper(row) if is_default else []
        if coarseness := self.fitted.coarseness:
            would_move = in_full and row.method.parametric and row.method.name != "auto"
            notes.append(
                coarseness.note(problem, row.request.estimand, row.ends if would_move else [])
            )
        if row.method.uses_prior:
            notes += conflict_notes(problem.with_model(row.method.assumed(problem.model)))
        return notes

    def alarms(self) -> list[Note]:
        return [finding.alarm for finding in self._failed_checks()]

    def _failed_checks(self) -> list[Finding]:
        """With several families, the fit's own may be wrong as long as another is right."""
        if not self.check:
            return []
        model, seed = self.problem.model, self.problem.seed
        by_family = (self.fitted.findings(seed, dist) for dist in model.families or [model.dist])
        return min(map(failed, by_family), key=len)

    def open_questions(self, row: Row) -> Iterator[OpenQuestion]:
        fitted = self.fitted
        yield from of_the_table(fitted, self.problem.seed, self.refitted)
        if fitted.coarseness:
            yield from of_coarse_times(fitted.coarseness, row, self)
        for finding in self._failed_checks() if row.method.parametric else []:
            yield of_a_check(fitted, finding, row, replace(self, check=False).refitted)

    def refitted(self, fitted: Fitted) -> Self:
        """The same question of another fit. Its family joins any that a bound has to hold under."""
        families = self.problem.model.families
        is_new = families and fitted.model.dist != self.fitted.model.dist
        families = (*families, fitted.model.dist) if is_new else families
        return replace(
            self, fitted=fitted, problem=fitted.problem(self.problem.seed, families or None)
        )

    def verdict_remarks(self, row: Row, requirement: Requirement) -> list[Note]:
        if margin_of(row.ends[0], row.request.estimand, requirement) >= 0:
            return reversal_notes(self.problem, row, requirement)
        return self._planned_rule(row, requirement)

    @quiet()
    def usual_methods(self, requests: Sequence[Request]) -> list[Method[Problem]]:
        estimands, problem = [each.estimand for each in requests], self.problem
        is_no_one_method = METHODS["auto"].chosen(problem, estimands[0]).name == "auto"
        return resolve_methods(["auto"] * is_no_one_method + usual_methods(estimands))

    def cells(
        self, requests: Sequence[Request], cautious: bool = False
    ) -> tuple[list[SampleCell], str]:
        problem, cells = self.problem, []
        if self.truth is None:
            populations, words = self.fitted.estimates.truths(problem, cautious)
        else:
            predictors, design = self.fitted.dataset.predictors, problem.samples.unit_design
            truth = as_truth(self.truth, problem.samples.transform)
            populations = [population_of(truth, predictors, design, problem.model)]
            words = f"simulated with {truth!r} as the truth"
        for population in populations:
            questions = tuple(question(each, population) for each in requests)
            seed = problem.seed.child("coverage")
            cells.append(SampleCell(problem.plan, "", questions, seed, population, problem.model))
        return cells, words

    @quiet()
    def _sharper(self, row: Row) -> list[Note]:
        """`auto` keeps Nelson's bound, which errs high, where an exact one exists."""
        problem, estimand = self.problem, row.request.estimand
        few = 0 < problem.failures[0] <= _MOST_FAILURES
        if row.method != METHODS["nelson"] or not (few and has_one_stop(problem)):
            return []
        exact = bound_row(METHODS["exact"], problem, row.request, row.statement, explained=False)
        ends, other = estimand.working(np.array([[r.lower, r.upper] for r in (row, exact)]))
        if not ((other - ends) * ([-1, 1] if estimand.falls else [1, -1]) > _WORTH_SAYING).any():
            return []
        shown = " to ".join(map(number, exact.ends))
        return [Note(f"the method 'exact' also keeps its level, and shows more: {shown}")]

    def _planned_rule(self, row: Row, requirement: Requirement) -> list[Note]:
        """Points to the rule of `plan_demonstration`, where that may give another verdict."""
        problem, rule, estimand = self.problem, METHODS["parametric-binomial"], row.request.estimand
        applies = estimand.has(Trait.RISES_WITH_LIFE | Trait.FIXED) and not problem.model.families
        if row.method == rule or problem.model.further or not applies:
            return []
        if problem.model.free_shape:
            passes = has_one_stop(problem) and problem.samples.plain
            words = (
                "to judge a test by the rule of plan_demonstration, fit it with the planned shape "
                "and"
            )
        else:
            other = bound_row(rule, problem, row.request, row.statement, explained=False)
            passes = margin_of(other.ends[0], estimand, requirement) >= 0
            words = (
                "the test passes by the rule of plan_demonstration, which counts failures and "
                "ignores their times. If it was planned under that rule,"
            )
        return [Note(f"{words} use the method {rule.name!r}")] if passes else []
