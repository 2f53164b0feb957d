"""A method's bounds on a run of quantiles or reliabilities, for the probability plot."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..bounds.rows import Row, bound_row
from ..display.progress import progress
from ..likelihood.profile import signed_root, value_at_root
from ..methods.problem import Problem
from ..methods.protocol import Method
from ..model.arrays import Array, quiet
from ..model.levels import NominalLevel, Statement, Tail
from ..model.targets import Request

_EVERY = 4  # one in so many of a band's bounds is simulated, where the rest follow from those
_WIDEST_STEP = 0.15  # in the critical value; it can bend sharply near a stopping time
_REPLICATES = 2000  # by default


def band(
    method: Method[Problem], problem: Problem, requests: Sequence[Request], statement: Statement
) -> tuple[Array, Row]:
    """The lower and upper ends, and a row that has the method's label and any refusal.

    A simulated test's critical value changes slowly along the band. So it is interpolated, and
    the likelihood alone then gives the bounds between. The worst over a range of shapes has kinks,
    and no one likelihood.
    """
    chosen = method.chosen(problem, requests[0].estimand)
    if chosen.name == "auto" and problem.readings:
        (exact, first), (checked, second) = (
            band(method, each, requests, statement) for each in problem.readings
        )
        ends = np.array([np.minimum(exact[0], checked[0]), np.maximum(exact[1], checked[1])])
        return ends, replace(first if first.refusal else second, method=chosen)
    if chosen.has_smooth_root and "replicates" not in chosen.options:
        problem = problem.for_a_picture(_REPLICATES)
    if not chosen.has_smooth_root or problem.model.shape_range:
        rows = [bound_row(method, problem, each, statement) for each in requests]
        ends = np.array([(row.lower, row.upper) for row in rows]).T
        return ends, min(rows, key=lambda row: bool(row.refusal))
    ends, rows = np.outer(requests[0].estimand.edges, np.ones(len(requests))), []
    with progress("Plotting", len(statement.tails)) as advance:
        for tail in statement.tails:
            ends[0 if tail.lower else 1], computed = _side(method, problem, requests, tail)
            rows += computed
            advance(1)
    return ends, min(rows, key=lambda row: bool(row.refusal))


def _side(
    method: Method[Problem], problem: Problem, requests: Sequence[Request], tail: Tail
) -> tuple[Array, list[Row]]:
    """One side of the band, and the rows of the bounds that were simulated for it."""
    statement = Statement(NominalLevel(tail.score), "lower" if tail.lower else "upper")
    bounds, rows = np.full(len(requests), np.nan), []

    def compute(place: int) -> None:
        rows.append(bound_row(method, problem, requests[place], statement))
        bounds[place] = rows[-1].lower if tail.lower else rows[-1].upper

    def fill(first: int, last: int) -> None:
        inner = slice(first, last + 1)
        if last - first > 1 and not _interpolate(problem, requests[inner], bounds[inner]):
            compute(middle := (first + last) // 2)
            fill(first, middle)
            fill(middle, last)

    anchors = range(0, len(requests), _EVERY)
    with progress("Plotting", len(anchors)) as advance:
        compute(0)
        advance(1)
        for first, last in pairwise(anchors):
            compute(last)
            fill(first, last)
            advance(1)
    return bounds, rows


@quiet()
def _interpolate(problem: Problem, requests: Sequence[Request], bounds: Array) -> bool:
    """Fills the inner `bounds` from the outer two; False if those cannot tell them."""
    likelihood, values = problem.likelihood.bounded, requests[0].estimand.working(bounds[[0, -1]])
    if not (np.isfinite(values).all() and likelihood.maximum.exists[0]):
        return False
    outer = zip((requests[0], requests[-1]), values[:, None], strict=True)
    first, last = (signed_root(likelihood, each.estimand, value)[0][0] for each, value in outer)
    if abs(last - first) > _WIDEST_STEP:
        return False
    roots = np.linspace(first, last, len(requests))
    for place in range(1, len(requests) - 1):
        estimand = requests[place].estimand
        bounds[place] = estimand.natural(value_at_root(likelihood, estimand, roots[place]))[0]
    return True
