"""What a bound's note says of the data and the model, beyond its method's own words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..bounds.rows import Row, bound_row
from ..diagnostics.coarse import Coarseness
from ..diagnostics.findings import Finding
from ..display.text import number
from ..methods.bayes.bayesian import Bayesian
from ..methods.bayes.conflict import conflict_note
from ..methods.frequentist.exact import has_one_stop
from ..methods.protocol import Problem
from ..methods.registry import METHODS

_WORTH_SAYING = 0.01  # on the working scale
_MOST_FAILURES = 100  # beyond which the two bounds agree to that


@dataclass(frozen=True, eq=False)
class Remarks:
    problem: Problem
    coarseness: Coarseness | None
    findings: Sequence[Finding] = ()

    def on(self, row: Row, is_default: bool, in_full: bool = True) -> list[str]:
        """Without `in_full`, rows of a table share the same words."""
        notes = [self._sharper(row)] if is_default else []
        if self.coarseness:
            notes.append(self.coarseness.note(row.request.estimand, row.ends if in_full else []))
        if isinstance(row.method, Bayesian) and not row.reason:
            notes.append(conflict_note(row.method.posed(self.problem)))
        return notes + (self.alarms if row.method.parametric else [])

    @property
    def alarms(self) -> list[str]:
        return [each.alarm for each in self.findings if each.failed]

    def _sharper(self, row: Row) -> str:
        """`auto` keeps Nelson's bound, which errs high, where an exact one exists."""
        problem = self.problem
        few = 0 < problem.failures[0] <= _MOST_FAILURES
        if row.method != METHODS["nelson"] or not (few and has_one_stop(problem)):
            return ""
        exact = bound_row(METHODS["exact"], problem, row.request, row.statement)
        with np.errstate(all="ignore"):
            own, other = row.request.estimand.working(
                np.array([[r.lower, r.upper] for r in (row, exact)])
            )
            gains = (other - own) * ([-1, 1] if row.request.estimand.falls else [1, -1])
        if not (gains > _WORTH_SAYING).any():
            return ""
        return (
            f"the method 'exact' also keeps its level, and shows more: "
            f"{' to '.join(map(number, exact.ends))}"
        )
