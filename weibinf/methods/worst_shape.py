"""The worst simulated bound over a range of shapes, from simulations at only a few of them.

A critical value changes slowly with the shape. So one that was simulated limits those nearby, and
the likelihood alone then shows which shapes cannot be the worst.
"""

from collections.abc import Callable

import numpy as np

from ..likelihood.likelihood import Likelihood
from ..likelihood.mle import likelihood_at
from ..likelihood.profile import signed_root, value_at_root
from ..model.arrays import Array
from ..model.levels import Tail
from ..model.targets import Estimand
from .problem import Problem

# How far a critical value may lie above what its simulated neighbours suggest.
_PER_LOG_SHAPE = 1.0
_BEND = 0.15  # per log shape, between two of them
_NEGLIGIBLE = 0.02  # about one Monte Carlo error


def at_each_shape(problem: Problem, shapes: Array) -> Likelihood:
    """One data set's likelihood, with a trial for each shape."""
    samples = problem.samples.spread(len(shapes))
    return likelihood_at(samples, problem.model.family, 1 / shapes).bounded


def worst_place(
    likelihood: Likelihood, estimand: Estimand, tail: Tail, simulate: Callable[[int], float]
) -> tuple[int, Array] | None:
    """The trial whose bound is the worst, and about what each one's is, signed so that low is safe.

    None if the likelihood cannot tell.
    """
    assert likelihood.fixed_sigma is not None
    place, sign = -np.log(likelihood.fixed_sigma), 1 if tail.lower else -1
    critical = np.full(len(place), np.nan)
    if not likelihood.identifies(estimand).all():
        return None
    while True:
        known = np.flatnonzero(~np.isnan(critical))
        most = _most(place, place[known], critical[known]) if known.size else tail.score
        claims = sign * value_at_root(likelihood, estimand, sign * most)
        if not np.isfinite(claims).all():
            return None
        if (worst := int(claims.argmin())) in known:
            likely = np.interp(place, place[known], critical[known])
            return worst, sign * value_at_root(likelihood, estimand, sign * likely)
        if (bound := simulate(worst)) == tail.open_end:
            return worst, claims
        if not np.isfinite(bound):
            return None
        root = signed_root(likelihood.take(np.array([worst])), estimand, np.array([bound]))[0][0]
        if np.isnan(root):
            return None
        critical[worst] = sign * root


def _most(place: Array, known: Array, critical: Array) -> Array:
    distance = np.abs(place[:, None] - known).min(axis=1)
    allowance, below = _PER_LOG_SHAPE * distance, np.searchsorted(known, place) - 1
    inside = (below >= 0) & (below < len(known) - 1)
    between = np.abs(np.diff(critical))[below[inside]] / 2 + _BEND * distance[inside]
    allowance[inside] = np.minimum(allowance[inside], between)
    return np.interp(place, known, critical) + np.maximum(allowance - _NEGLIGIBLE, 0)
