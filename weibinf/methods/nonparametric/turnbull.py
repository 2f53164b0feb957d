"""Turnbull's nonparametric MLE of a life distribution from interval-censored data."""

import numpy as np
import scipy

from ...model.arrays import Array
from ...model.errors import NotEstimable


def turnbull(low: Array, high: Array, count: Array) -> tuple[Array, Array, Array]:
    """The intervals that can hold probability, as (start, end], and their probabilities.

    Each life lies in (low, high], or at that time if the two are equal.
    """
    start, end, first, beyond = innermost_intervals(low, high)
    return start, end, np.diff(maximise(first, beyond, count, np.linspace(0, 1, len(start) + 1)))


def innermost_intervals(low: Array, high: Array) -> tuple[Array, Array, Array, Array]:
    """Their starts and ends; and for each life, the first of them in it and the first past it."""
    # At one time: an exact failure's opening, then all closings, then the open openings.
    times = np.concatenate([low, high])
    kinds = np.concatenate([np.where(low == high, 0, 2), np.ones(len(high), int)])
    order = np.lexsort((kinds, times))
    closing = kinds[order] == 1
    innermost = np.append(~closing[:-1] & closing[1:], False)
    passed = np.empty(len(times), int)
    passed[order] = np.cumsum(innermost) - innermost
    first, beyond = passed[: len(low)], passed[len(low) :]
    starts = np.flatnonzero(innermost)
    return times[order][starts], times[order][starts + 1], first, beyond


def maximise(first: Array, beyond: Array, count: Array, cdf: Array, slack: float = 1e-9) -> Array:
    """The distribution function at the intervals' ends, from a start that rises at each.

    Self-consistency steps are each followed by an iterative convex minorant step, for speed.
    """
    weight, size = count / count.sum(), len(cdf) - 1

    def loglik(cdf: Array) -> float:
        return float(weight @ np.log(np.maximum(cdf[beyond] - cdf[first], 1e-300)))

    def at_ends(values: Array, sign: int) -> Array:
        return np.bincount(beyond, values, size + 1) + sign * np.bincount(first, values, size + 1)

    for _ in range(20_000):
        pull = -np.cumsum(at_ends(weight / (cdf[beyond] - cdf[first]), -1))[:-1]
        if pull.max() < 1 + slack:  # no interval would gain from more probability
            return cdf
        cdf = np.append(0.0, np.cumsum(np.diff(cdf) * pull))
        chance = cdf[beyond] - cdf[first]
        slope, curve = at_ends(weight / chance, -1)[1:-1], at_ends(weight / chance**2, 1)[1:-1]
        aim = scipy.optimize.isotonic_regression(cdf[1:-1] + slope / curve, weights=curve).x
        step = np.concatenate([[0.0], np.clip(aim, 0, 1), [1.0]]) - cdf
        better = (cdf + step / 2**k for k in range(6) if loglik(cdf + step / 2**k) > loglik(cdf))
        cdf = next(better, cdf)
    raise NotEstimable("Turnbull's estimate did not converge on these data. Use wi.survreg.")
