"""What the components' fits add to a bound on their system."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..bounds.analysis import Analysis
from ..bounds.rows import Row
from ..methods.problem import Problem
from ..methods.protocol import Method
from ..methods.registry import SYSTEM_METHODS
from ..methods.system.combining import Combining
from ..methods.system.problem import SystemProblem, fitted_mode, system_estimand
from ..model.arrays import quiet
from ..model.errors import listed
from ..model.notes import Note
from ..model.refusals import refused
from ..model.seeds import Seed
from ..model.targets import Request
from ..regression.fitted import Fitted
from ..study.cells import Cell, SampleCell
from ..study.system_cells import ModesCell

_TRUTHS = "simulated with the fitted modes as the truth"


def alarms_of(fits: Mapping[str, Fitted], seed: Seed) -> list[Note]:
    return [
        replace(finding.alarm, part=name)
        for name, fitted in fits.items()
        for finding in fitted.findings(seed)
        if finding.failed
    ]


@dataclass(frozen=True, eq=False)
class SystemAnalysis(Analysis[SystemProblem]):
    problem: SystemProblem
    fits: Mapping[str, Fitted]  # by component
    notes: list[Note]  # that every bound bears

    def requests(self, targets: Any) -> list[Request]:
        return [Request(system_estimand(each), {}) for each in listed("target", targets)]

    def remarks(self, row: Row, is_default: bool, in_full: bool = True) -> list[Note]:
        return self.notes

    def alarms(self) -> list[Note]:
        return alarms_of(self.fits, self.problem.seed)

    @quiet()
    def last_columns(self, row: Row) -> dict[str, Any]:
        assert isinstance(row.method, Combining)
        estimand = row.request.estimand
        bound = float(estimand.working(np.array(row.ends[-1 if estimand.falls else 0])))
        if not np.isfinite(bound):
            return {"limiting": ""}
        return {"limiting": row.method.limiting(self.problem, estimand, row.tails[0], bound)}


class ModesAnalysis(SystemAnalysis):
    """The components are the failure modes of one test."""

    def usual_methods(self, requests: Sequence[Request]) -> list[Method[SystemProblem]]:
        # Johnston's double Monte Carlo refits each component on a test of its own.
        return [each for name, each in SYSTEM_METHODS.items() if name != "double-monte-carlo"]

    def cells(self, requests: Sequence[Request]) -> tuple[Sequence[Cell], str]:
        problem, seed = self.problem, self.problem.seed.child("coverage")
        if not all(test.likelihood.maximum.exists[0] for test in problem.tests):
            raise refused("a mode has no finite estimate to take as the truth")

        def cell(test: Problem) -> SampleCell:
            assert problem.shared_plan is not None
            population = fitted_mode(test, 0).of(test.samples.unit_design)
            return SampleCell(problem.shared_plan, "", (), seed, population, test.model)

        parts = [cell(problem.tests[each]) for each in problem.test_of]
        kept = ModesCell.of(problem.structure, parts, [r.estimand.target for r in requests], seed)
        return [replace(kept, designed_out=tuple(map(cell, problem.designed_out)))], _TRUTHS
