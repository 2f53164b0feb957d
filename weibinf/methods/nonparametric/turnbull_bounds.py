"""Bounds on R(t) from interval-censored data, without a family."""

from functools import cache

import numpy as np
import scipy

from ...model.arrays import Array, evenly_picked
from ...model.levels import Tail
from .curves import BetaProduct
from .turnbull import innermost_intervals, maximise

# With this part of a unit added on the adverse side, the likelihood ratio's bound on a binomial
# share is within a few percent of Clopper and Pearson's, even without failures.
_ADVERSE = 2 / 3
_MOST_KNOTS, _FEWEST_KNOTS, _KNOT_ROWS = 30, 8, 60_000


def turnbull_bounds(low: Array, high: Array, count: Array, times: Array, tail: Tail) -> Array:
    """At sorted `times`. Each life lies in (low, high], or at that time if the two are equal."""
    if on_one_schedule(low, high):
        return _beta_product(low, high, count, times, tail)
    rows, place = np.unique(np.column_stack([low, high]), axis=0, return_inverse=True)
    count, knots = np.bincount(place.ravel(), count), knots_of(len(rows), len(times))
    bounds = np.array(
        [_by_likelihood(rows[:, 0], rows[:, 1], count, times[k], tail) for k in knots]
    )
    # R falls, so a later lower bound and an earlier upper bound hold between the knots too.
    if tail.lower:
        return np.maximum.accumulate(bounds[::-1])[::-1][np.searchsorted(knots, range(len(times)))]
    return np.minimum.accumulate(bounds)[np.searchsorted(knots, range(len(times)), "right") - 1]


def knots_of(rows: int, times: int) -> Array:
    most = np.clip(_KNOT_ROWS // rows, _FEWEST_KNOTS, _MOST_KNOTS)
    return evenly_picked(times, most)


def on_one_schedule(low: Array, high: Array) -> bool:
    """Whether no time that the data name lies inside a failure's interval."""
    failed = np.isfinite(high)
    named = np.unique(np.concatenate([low, high]))
    places = np.searchsorted(named, high[failed]) - np.searchsorted(named, low[failed])
    return bool((places <= 1).all())


def _beta_product(low: Array, high: Array, count: Array, times: Array, tail: Tail) -> Array:
    """At each inspection the units at risk are known, as they are with exact times."""
    failing = np.isfinite(high)
    ends, place = np.unique(np.where(failing, high, low), return_inverse=True)
    failed, at_risk = np.bincount(place, count * failing), np.bincount(place, count)
    at_risk = np.cumsum(at_risk[::-1])[::-1]
    product = BetaProduct.of(failed, at_risk).running()
    law = product.with_next_failure(at_risk - failed) if tail.lower else product
    return law.matched().bound(tail)[np.searchsorted(ends, times)]


def _by_likelihood(low: Array, high: Array, count: Array, time: float, tail: Tail) -> float:
    """Where the nonparametric likelihood has dropped by half the squared normal score.

    The maximum with R(time) held at a value is the free maximum of the data with more adverse
    units, whose number is the Lagrange multiplier. So the search is over that number.
    """
    adverse = (-np.inf, time) if tail.lower else (time, np.inf)
    _, end, first, beyond = innermost_intervals(
        np.append(low, adverse[0]), np.append(high, adverse[1])
    )
    weights, even = np.append(count, _ADVERSE), np.linspace(0, 1, len(end) + 1)
    latest = even

    def fitted(more: float) -> tuple[float, float]:
        """The log-likelihood, and the adverse side's probability."""
        nonlocal latest
        tilted = np.append(count, _ADVERSE + more)
        latest = maximise(first, beyond, tilted, 0.99 * latest + 0.01 * even, 1e-3 / tilted.sum())
        chance = latest[beyond] - latest[first]
        return float(weights @ np.log(chance)), float(chance[-1])

    top, chance = fitted(0.0)

    @cache
    def at(log_more: float) -> tuple[float, float]:
        loglik, chance = fitted(np.exp(log_more))
        return np.sqrt(2 * max(top - loglik, 0)) - tail.score, chance

    if tail.score > 0:
        above = np.log(tail.score**2 + tail.score * np.sqrt(count.sum() * chance))
        below = above - 1
        while at(above)[0] < 0 and above < np.log(1e4 * count.sum()):
            below, above = above, above + 1
        while at(below)[0] > 0:
            below, above = below - 1, below
        if at(above)[0] < 0:
            return 0.0 if tail.lower else 1.0
        chance = at(scipy.optimize.brentq(lambda x: at(x)[0], below, above, xtol=3e-3))[1]
    return 1 - chance if tail.lower else chance
