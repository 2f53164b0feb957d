"""A method's bounds on a run of quantiles, for the probability plot."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..likelihood.profile import signed_root, value_at_root
from ..methods.protocol import Method, Problem
from ..model.arrays import Array, quiet
from ..model.levels import Statement
from ..model.targets import Request
from .bounds import Row, bound_row

_EVERY = 4  # one in so many of a band's bounds is simulated, where the rest follow from those
_WIDEST_STEP = 0.15  # in the critical value; it can bend sharply near a stopping time
_REPLICATES = 2000  # by default: the noise is then thinner than the line


def band(
    method: Method, problem: Problem, requests: Sequence[Request], statement: Statement
) -> tuple[Array, Row]:
    """The lower and upper ends, and a row that has the method's label and any reason.

    A simulated test's critical value changes slowly along the band. So it is interpolated, and
    the likelihood alone then gives the bounds between.
    """
    with quiet():
        chosen = method.chosen(problem, requests[0].estimand)
    if chosen.has_smooth_root and vars(chosen).get("replicates") is None:
        problem = replace(problem, precision=replace(problem.precision, replicates=_REPLICATES))
    ends, rows = np.full((2, len(requests)), np.nan), []

    def compute(place: int) -> None:
        rows.append(bound_row(method, problem, requests[place], statement))
        ends[:, place] = rows[-1].lower, rows[-1].upper

    def fill(first: int, last: int) -> None:
        inner = slice(first, last + 1)
        if last - first > 1 and not _interpolate(
            problem, requests[inner], statement, ends[:, inner]
        ):
            compute(middle := (first + last) // 2)
            fill(first, middle)
            fill(middle, last)

    anchors = range(0, len(requests), _EVERY if chosen.has_smooth_root else 1)
    for place in anchors:
        compute(place)
    for first, last in zip(anchors, anchors[1:], strict=False):
        fill(first, last)
    return ends, min(rows, key=lambda row: bool(row.reason))


def _interpolate(
    problem: Problem, requests: Sequence[Request], statement: Statement, ends: Array
) -> bool:
    """Fills the inner columns of `ends` from the outer two; False if those cannot tell them."""
    ends[:, 1:-1], likelihood = ends[:, :1], problem.likelihood
    for tail in statement.tails:
        side = ends[0 if tail.lower else 1]
        with quiet():
            values = np.log(side[[0, -1]])
            if not (np.isfinite(values).all() and likelihood.maximum.exists[0]):
                return False
            outer = zip((requests[0], requests[-1]), values[:, None], strict=True)
            first, last = (signed_root(likelihood, each.estimand, v)[0][0] for each, v in outer)
            if abs(last - first) > _WIDEST_STEP:
                return False
            roots = np.linspace(first, last, len(requests))
            for place in range(1, len(requests) - 1):
                side[place] = np.exp(
                    value_at_root(likelihood, requests[place].estimand, roots[place])[0]
                )
    return True
