"""How a study's trials share replicates.

On many plans one number, the index, fixes the law of the standardised estimate. What depends on a
trial only through its index is computed with more replicates at a few values, and interpolated.
"""

from dataclasses import replace

import numpy as np

from ..methods.precision import ONE_OF_MANY
from ..methods.problem import Problem
from ..methods.simulation import ByTrial, interpolate
from ..model.arrays import Array, evenly_picked
from ..model.levels import Tail
from ..model.model import Parameters
from ..model.targets import Estimand, Trait
from .critical_table import critical_along_sigma, one_stop_time, shared_critical

_KNOTS = 33


class SharedReplicates:
    def applies(self, problem: Problem, estimand: Estimand) -> bool:
        return _index(problem, estimand, problem.any_parameters) is not None

    def pooled(
        self, problem: Problem, estimand: Estimand, trials: Array, count: int, compute: ByTrial
    ) -> Array:
        if len(trials) <= _KNOTS:
            return compute(trials, count)
        index = _index(problem, estimand, problem.likelihood.maximum.at.take(trials))
        assert index is not None
        values, first = np.unique(index, return_index=True)
        ranks = evenly_picked(len(values), _KNOTS)
        count = max(count, min(30 * len(trials) // len(ranks), 200_000))
        return interpolate(values[ranks], compute(trials[first[ranks]], count), index)

    def has_critical(self, problem: Problem, estimand: Estimand) -> bool:
        return estimand.is_equivariant and self.applies(problem, estimand)

    def critical(self, problem: Problem, estimand: Estimand, at: Parameters, tail: Tail) -> Array:
        index = _index(problem, estimand, at)
        assert index is not None
        return shared_critical(problem, estimand, index, tail)


class SharedAtOneValue(SharedReplicates):
    """For the test of a requirement, which is the same under every truth.

    With the target held, sigma alone fixes a null point of identical units, whatever the plan.
    """

    def has_critical(self, problem: Problem, estimand: Estimand) -> bool:
        along_sigma = problem.samples.design is None and not (
            estimand.is_shape or problem.model.third
        )
        return along_sigma or super().has_critical(problem, estimand)

    def critical(self, problem: Problem, estimand: Estimand, at: Parameters, tail: Tail) -> Array:
        if super().has_critical(problem, estimand):
            return super().critical(problem, estimand, at, tail)
        return critical_along_sigma(problem, estimand, at, tail)


STUDY = replace(ONE_OF_MANY, sharing=SharedReplicates())
STUDY_WITH_THIRD = replace(STUDY, replicates=199)  # each takes some ten fits


def _index(problem: Problem, estimand: Estimand, at: Parameters) -> Array | None:
    if estimand.has(Trait.PREDICTED) or problem.model.third:
        return None
    if problem.has_pivots:
        return estimand.pivot_index(at)
    stop = one_stop_time(problem)
    if stop is None or not estimand.is_equivariant:
        return None
    return (stop - at.coef[0]) / at.sigma[0]
