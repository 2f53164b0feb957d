"""A method's bounds on a run of quantiles or reliabilities, for the probability plot."""

from collections.abc import Sequence

import numpy as np

from ..analysis.bounds.rows import Row, bound_row
from ..methods.bootstrap.intervals import Resampling
from ..methods.problem import Problem
from ..methods.protocol import Method
from ..model.arrays import Array
from ..model.levels import Statement
from ..model.targets import Request
from ..reporting.progress import progress

_REPLICATES = 1200


def band(
    method: Method[Problem], problem: Problem, requests: Sequence[Request], statement: Statement
) -> tuple[Array, Row]:
    """The lower and upper ends, and a row that has the method's label and any refusal."""
    # One set of refits serves all of a resampling method's bounds, so it needs no saving.
    if not isinstance(method.chosen(problem, requests[0].estimand), Resampling):
        problem = problem.for_a_picture(_REPLICATES)
    rows = []
    with progress("Plotting", len(requests)) as advance:
        for request in requests:
            rows.append(bound_row(method, problem, request, statement))
            advance(1)
    ends = np.array([(row.lower, row.upper) for row in rows]).T
    return ends, min(rows, key=lambda row: bool(row.refusal))
