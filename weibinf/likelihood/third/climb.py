"""The maximum of a function of one variable on [0, end], for each trial of a batch.

Each step looks at the best point and its neighbours, and tries the top of the parabola through them
where that can be trusted.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ...model.model import Parameters

# From places, their trials and starts: the best points there, and their heights.
Height = Callable[[Array, Array, Parameters | None], tuple[Parameters, Array]]

_STEPS = 60
# A search ends after so many steps in a row that each gain under this share of `drop`.
_PATIENCE, _NO_GAIN = 8, 1e-3
_LOPSIDED = 4.0  # the ratio of the gaps to two neighbours, beyond which a parabola misleads
_CLOSEST = 1e-9


@dataclass(frozen=True, eq=False)
class Peak:
    place: Array
    at: Parameters
    height: Array  # NaN where no point had one


def heights_at(
    height: Height, places: Array, start: Parameters | None, at_once: bool
) -> tuple[list[Parameters], Array]:
    """For (points, trials) of places. One after another, each starts from the one before."""
    trials = np.arange(places.shape[1])
    if at_once:
        every = np.tile(trials, len(places))
        at, found = height(places.ravel(), every, start and start.take(every))
        points = [at.take(row) for row in np.arange(places.size).reshape(places.shape)]
        return points, _known(found.reshape(places.shape))
    points, heights = [], np.empty(places.shape)
    for row, place in enumerate(places):
        at, heights[row] = height(place, trials, start)
        points.append(at)
        start = start or at
    return points, _known(heights)


def _known(heights: Array) -> Array:
    return np.where(np.isnan(heights), -np.inf, heights)


def climb(
    height: Height, places: Array, points: list[Parameters], heights: Array, end: Array, drop: float
) -> Peak:
    """From three or more tried places, until the best has neighbours within `drop` of it.

    The height is then that of their parabola, whose error is far below `drop`.
    """
    waiting = np.arange(places.shape[1])
    at, best = points[0].spread(len(waiting)), heights.argmax(axis=0)
    for row, own in enumerate(points):
        at.put(chosen := np.flatnonzero(best == row), own.take(chosen))
    peak = Peak(places[best, waiting], at, heights[best, waiting])
    idle = np.zeros(len(waiting))  # steps in a row that gained nothing
    for _ in range(_STEPS):
        order = np.argsort(places, axis=0)
        places, heights = (np.take_along_axis(each, order, axis=0) for each in (places, heights))
        following, top, done = _next_place(places, heights, end[waiting], drop)
        peak.place[waiting[done]], peak.height[waiting[done]] = following[done], top[done]
        done |= idle[waiting] >= _PATIENCE
        if not (waiting := waiting[~done]).size:
            break
        places, heights, following = places[:, ~done], heights[:, ~done], following[~done]
        moved, found = height(following, waiting, at.take(waiting))
        gained = _known(found) > peak.height[waiting] + drop * _NO_GAIN
        idle[waiting] = np.where(gained, 0, idle[waiting] + 1)
        better = np.flatnonzero(_known(found) > peak.height[waiting])
        at.put(waiting[better], moved.take(better))
        peak.place[waiting[better]], peak.height[waiting[better]] = following[better], found[better]
        places, heights = np.vstack([places, following]), np.vstack([heights, _known(found)])
    peak.height[peak.height == -np.inf] = np.nan
    return peak


def _next_place(
    places: Array, heights: Array, end: Array, drop: float
) -> tuple[Array, Array, Array]:
    """For sorted places: where to look next or where the top is, its height, and which are done."""
    trials, last = np.arange(places.shape[1]), len(places) - 1
    best = heights.argmax(axis=0)
    three = np.clip(best, 1, last - 1) + np.array([[-1], [0], [1]])
    (left, middle, right), (low, centre, high) = places[three, trials], heights[three, trials]
    here, top = places[best, trials], heights[best, trials]
    rise, fall = (centre - low) / (middle - left), (high - centre) / (right - middle)
    bend = (fall - rise) / (right - left)
    vertex = (left + middle) / 2 - rise / (2 * bend)
    is_peak = (bend < 0) & np.isfinite(vertex + bend)

    # Between two neighbours.
    way = np.where(right - middle > middle - left, 1.0, -1.0)
    narrow, wide = np.sort([middle - left, right - middle], axis=0)
    lopsided = wide > _LOPSIDED * narrow
    step = np.where(is_peak, vertex - middle, way * wide / 2)
    # The top's own place tells nothing new once it is known, so a neighbour is moved in instead.
    near = np.minimum(np.sqrt(drop / 2 / np.where(is_peak, -bend, np.nan)), wide / 3)
    closing = np.where(lopsided, np.fmax(near, np.fmin(2 * narrow, np.sqrt(narrow * wide))), near)
    following = middle + np.where(np.abs(step) < closing, way * closing, step)
    done = (top - np.minimum(low, high) < drop) & ~lopsided | (
        top - np.minimum(low, high) < drop / 30
    )

    # At the first or the last place: further out, or else to see that the top is at the end.
    outer = (best == 0) | (best == last)
    inner, inward = np.abs(middle - here), np.sign(middle - here)
    at_end = np.where(best == 0, here <= 0, here >= end)
    outward = np.clip(here - inward * 1.6 * inner, 0, end)
    turns = is_peak & ((vertex - here) * inward > 0.02 * inner)
    back = np.where(turns, vertex, here + inward * inner / 4)
    following = np.where(outer, np.where(at_end, back, outward), following)
    done = np.where(outer, at_end & ~turns & (top - centre < drop), done)

    done |= (right - left < _CLOSEST) | ~np.isfinite(top)
    trusted = done & is_peak & ~outer & (right - left >= _CLOSEST)
    top = np.where(trusted, centre - bend * (vertex - middle) ** 2, top)
    return np.where(done, np.where(trusted, vertex, here), following), top, done
