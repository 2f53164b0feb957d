"""The statement that inspections support when they give the shape no estimate.

That is so when older units had failed no more often than younger ones, or when one look at each
unit fits a step. The bound then comes from Clopper and Pearson's limits on the share failed by each
inspection, and holds in any family.
"""

import numpy as np
from scipy import special

from ...model.arrays import Array
from ...model.levels import Tail
from ...model.notes import Note
from ...model.samples import Samples
from ...model.targets import Estimand, Trait
from ..nonparametric.curves import clopper_pearson
from ..problem import Problem

NOTE = Note("the inspections give the shape no estimate, so the bound rests on the counts alone")
_WIDEST_SIGMA = 1e4


def lacks_shape(problem: Problem, estimand: Estimand) -> Array:
    start = problem.samples.y_start
    if (
        start is None
        or estimand.is_shape
        or not problem.model.free_shape
        or not problem.model.is_location_scale
    ):
        return np.zeros(problem.trials, dtype=bool)
    samples, best = problem.samples, problem.likelihood.maximum
    lacking = estimand.own_sigma(best.at.sigma) > _WIDEST_SIGMA * samples.y_unit
    if samples.design is None and (estimand.has(Trait.ON_CURVE) or estimand.has(Trait.OF_HAZARD)):
        bracketed = (samples.failed * np.isfinite(start)).any(axis=0)
        lacking = lacking | ~(best.exists | bracketed)
    return lacking & (problem.failures > 0)


def counted_bounds(samples: Samples, estimand: Estimand, tail: Tail) -> Array:
    if samples.design is not None or not estimand.has(Trait.ON_CURVE):
        return np.full(samples.trials, tail.open_end)
    trials = (samples.take(slice(k, k + 1)).without_padding() for k in range(samples.trials))
    return np.array([_bound(each, estimand, tail) for each in trials])


def counted_log_chance(samples: Samples, estimand: Estimand, value: Array) -> Array:
    """The log p-value, against a target of at most `value`, that the lower bound inverts."""
    if samples.design is not None or not estimand.has(Trait.ON_CURVE):
        return np.zeros(samples.trials)
    y, w = estimand.on_paper(value)
    start = samples.y if samples.y_start is None else samples.y_start
    units = samples.units - (samples.suspended * (samples.y < y)).sum(axis=0)
    failures = (samples.failed * (start < y)).sum(axis=0)
    chance = special.bdtr(failures, units.astype(int), np.exp(estimand.family.log_cdf(w)))
    return np.nan_to_num(np.log(chance), nan=0.0)


def _bound(one: Samples, estimand: Estimand, tail: Tail) -> float:
    end = one.y[:, 0]
    start = end if one.y_start is None else one.y_start[:, 0]
    failed, suspended, times = one.failed[:, 0], one.suspended[:, 0], np.unique(end)

    def up_to(at: Array, count: Array, inclusive: bool) -> Array:
        order = np.argsort(at)
        place = np.searchsorted(at[order], times, "right" if inclusive else "left")
        return np.append(0, np.cumsum(count[order]))[place]

    if tail.lower:  # failures as early as can be, among the units that were seen that long
        units = one.units[0] - up_to(end, suspended, inclusive=False)
        failures = up_to(start, failed, inclusive=False)
    else:
        units, failures = one.units[0], up_to(end, failed, inclusive=True)
    survival = clopper_pearson(units, units - failures, tail.lower).bound(tail)
    if estimand.y is None:
        if tail.lower:
            return times[survival >= 1 - estimand.share].max(initial=-np.inf)
        return times[survival <= 1 - estimand.share].min(initial=np.inf)
    if tail.lower:
        return float(estimand.at_survival(survival[times >= estimand.y].max(initial=0)))
    return float(estimand.at_survival(survival[times <= estimand.y].min(initial=1)))
