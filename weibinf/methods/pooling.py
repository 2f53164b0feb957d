"""How a study's trials share the replicates of a method that refits at the estimates.

On many plans one number, the index, fixes the law of the standardised estimate. What depends on a
trial only through its index is computed with more replicates at a few values, and interpolated.
"""

from collections.abc import Callable

import numpy as np

from ..model.arrays import Array, between, evenly_picked
from ..model.model import Parameters
from ..model.targets import Estimand, Trait
from .problem import Problem

# From some trials and the replicates for each, to a result whose last axis is those trials.
ByTrial = Callable[[Array, int], Array]
_KNOTS = 33


def index_of(problem: Problem, estimand: Estimand, at: Parameters) -> Array | None:
    if estimand.has(Trait.PREDICTED):
        return None
    if problem.has_pivots:
        return estimand.pivot_index(at)
    if problem.stop is None or not estimand.is_equivariant:
        return None
    return (problem.stop - at.coef[0]) / at.sigma[0]


def pooled(
    problem: Problem, estimand: Estimand, trials: Array, count: int, compute: ByTrial
) -> Array:
    if len(trials) <= _KNOTS:
        return compute(trials, count)
    index = index_of(problem, estimand, problem.likelihood.maximum.at.take(trials))
    assert index is not None
    knots, first = np.unique(index, return_index=True)
    ranks = evenly_picked(len(knots), _KNOTS)
    values = compute(trials[first[ranks]], max(count, min(30 * len(trials) // len(ranks), 200_000)))
    return between(values, np.interp(index, knots[ranks], np.arange(len(ranks))))
