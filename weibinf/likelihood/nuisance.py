"""The points of a constraint that lie one standard error from its maximum, along a nuisance.

A test's critical value depends on the parameters that its hypothesis leaves open. These are the
points at which the least favourable rule tries it again.
"""

import numpy as np

from ..model.arrays import Array
from .search import Search

DROP = 0.5  # in the log-likelihood
_LADDER = 2.0 ** np.arange(-2, 3)[:, None]  # the distances that are tried first, in rough errors
_FARTHEST = 3.0  # in ln sigma, or in a parameter's own unit
_REFINEMENTS = 2
_TOLERANCE, _MOST_STEPS = 1e-2, 12
_LOST = 10.0  # the root of a point that was not reached


def aside(search: Search, peak: Array, places: list[int], error: Array) -> Array:
    """(point, 2 for each of the shared parameters' `places`, entries): below and above the peak.

    At each, that parameter is held and the others are at their best. Where the likelihood falls
    less, it is the edge of the parameter's range. `error` is about the distance, for each entry.
    """
    count, entries = 2 * len(places), np.tile(np.arange(peak.shape[1]), 2 * len(places))
    line = _Line(search.take(entries), peak[:, entries], np.repeat(places, 2 * peak.shape[1]))
    way = np.tile(np.repeat([-1.0, 1.0], peak.shape[1]), len(places))
    ladder = way * np.minimum(_LADDER * np.where(line.is_further, 1.0, error[entries]), _FARTHEST)
    ladder = np.vstack([0 * way, line.within_range(ladder)])
    roots = np.vstack([0 * way, line.at(ladder[1:])[1]])
    is_past, which = roots >= np.sqrt(2 * DROP), np.arange(len(way))
    past = np.where(is_past.any(axis=0), is_past.argmax(axis=0), len(ladder) - 1)
    ends, heights = ladder[[past - 1, past], which], roots[[past - 1, past], which]
    for _ in range(_REFINEMENTS):  # the root is about linear in the distance
        share = np.nan_to_num((np.sqrt(2 * DROP) - heights[0]) / (heights[1] - heights[0]), nan=1)
        distance = ends[0] + (ends[1] - ends[0]) * np.where(is_past.any(axis=0), share, 1.0)
        points, (root,) = line.at(distance[None])
        side = (root >= np.sqrt(2 * DROP)).astype(int)
        ends[side, which], heights[side, which] = distance, root
    points = np.where(root < 2 * np.sqrt(2 * DROP), points, line.peak)
    return points.reshape(len(peak), count, -1)


class _Line:
    """The constrained maxima along one parameter, for each entry."""

    def __init__(self, search: Search, peak: Array, places: Array) -> None:
        layout = search.layout
        self.search, self.peak, self.top = search.holding(places), peak, search.loglik(peak)
        self.place = layout.own_size + places
        self.is_further = places == len(layout.shared)
        self.unit = search.units(peak)[layout.slots + places, np.arange(len(places))]

    def within_range(self, distances: Array) -> Array:
        if (link := self.search.link) is None:
            return distances
        inside = np.clip(self.peak[-1] + distances, 0, link.most) - self.peak[-1]
        return np.where(self.is_further, inside, distances)

    def at(self, distances: Array) -> tuple[Array, Array]:
        """The points at these (distances, entries), and the roots of their likelihood ratios."""
        entries = np.tile(np.arange(len(self.top)), len(distances))
        search, start = self.search.take(entries), self.peak[:, entries]
        moved = start.copy()
        moved[self.place[entries], np.arange(len(entries))] += (distances * self.unit).ravel()
        if search.link:
            shifted = search.link.shifted(search.layout, start, np.maximum(moved[-1], 0))
            shared, is_further = slice(search.layout.own_size, -1), self.is_further[entries]
            shifted[shared] = np.where(search.free[:-1], shifted[shared], start[shared])
            moved = np.where(is_further, shifted, moved)
        peak = search.climb(search.restored(moved, patient=True), _TOLERANCE, _MOST_STEPS, np.inf)
        roots = np.sqrt(2 * np.maximum(self.top[entries] - peak.loglik, 0))
        return peak.point, np.fmin(roots, _LOST).reshape(distances.shape)
