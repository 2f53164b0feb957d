"""A target at a given value, as a constraint on a search.

A target depends on a point only through the few parameters at its own condition: mu, ln sigma, for
a ratio a second ln sigma, and any further parameter. Here those are called local.
"""

from copy import copy
from functools import cache
from itertools import combinations
from typing import NamedTuple, Self

import numpy as np

from ..model.arrays import Array, Pick
from ..model.targets import Estimand, Trait
from ..model.targets.target import Location
from .further import Link
from .layout import Layout
from .rows import MU

_STEP = 1e-4  # of a difference quotient, in each local parameter's unit
_SETTLED = 1e-6  # after so short a Newton step, the error is its square
_MOST_STEPS = 60


class Slopes(NamedTuple):
    """Of a function that is 0 on the constraint, in the shared parameters of a point."""

    gradient: Array
    hessian: Array
    by_value: Array


def weights_of(estimand: Estimand, sigmas: int) -> Array:
    """Of each local parameter, on the model's parameters."""
    width, further = len(estimand.row), bool(estimand.family.further)
    of_sigma = [each.sigma_weights(sigmas) for each in (estimand, estimand.versus) if each]
    weights = np.zeros((1 + len(of_sigma) + further, width + sigmas + further))
    weights[0, :width] = np.multiply(
        estimand.row, not (estimand.is_shape or estimand.has(Trait.FURTHER))
    )
    weights[1 : 1 + len(of_sigma), width : width + sigmas] = of_sigma
    if further:
        weights[-1, -1] = 1.0
    return weights


class Constraint:
    """For any smooth target. `value` and `link` have an entry for each point of the search."""

    def __init__(self, estimand: Estimand, value: Array, layout: Layout, link: Link | None) -> None:
        self.estimand, self.value, self.layout, self.link = estimand, value, layout, link
        self.weights = layout.weights(weights_of(estimand, layout.design.strata).T).T

    def take(self, entries: Pick) -> Self:
        part = copy(self)
        part.value, part.link = self.value[entries], self.link and self.link.take(entries)
        return part

    @property
    def movers(self) -> Array | float:
        """Which of the shared parameters `restored` may move."""
        return 1.0

    def _local(self, point: Array) -> Array:
        local = self.weights @ point[self.layout.own_size :]
        local[0] += self.estimand.offset
        return local

    def _miss(self, local: Array, value: Array) -> Array:
        estimand, mu, sigma = self.estimand, local[0], np.exp(local[1])
        if self.link and estimand.has(Trait.ON_CURVE):
            return self.link.miss(estimand.family, *estimand.on_paper(value), mu, sigma, local[-1])
        if self.link and estimand.has(Trait.FURTHER):
            return local[-1] - self.link.place(value)
        further = self.link and self.link.value(local[-1])
        return estimand.value_at(mu, sigma, further, estimand.versus and np.exp(local[2])) - value

    def _units(self, local: Array) -> Array:
        units = np.ones(local.shape)
        units[0] = np.exp(local[1])
        return units

    def slopes(self, point: Array) -> Slopes:
        centre = self._local(point)
        steps, inward = _STEP * self._units(centre), 0.0
        if self.link:  # it has no values below 0
            inward = np.maximum(_STEP - centre[-1], 0.0)
            centre[-1] += inward
        stencil, to_gradient, to_hessian = _stencil(len(centre))
        misses = self._miss(centre[:, None] + stencil[..., None] * steps[:, None], self.value)
        hessian = to_hessian @ misses / (steps * steps[:, None])
        gradient = to_gradient @ misses / steps - hessian[-1] * inward
        by_value = -np.ones(1)
        if self.link and self.estimand.has(Trait.ON_CURVE):
            ends = self._miss(centre, self.value + _STEP * np.array([[-1], [1]]))
            by_value = (ends[1] - ends[0]) / (2 * _STEP)
        if self.link and self.estimand.has(Trait.FURTHER):
            by_value = -1 / self.link.slopes(centre[-1])[0]
        return self._in_point(gradient, hessian, by_value)

    def _in_point(self, gradient: Array, hessian: Array, by_value: Array) -> Slopes:
        by_one = self.weights.T @ hessian
        by_both = (self.weights.T @ by_one.reshape(len(hessian), -1)).reshape(-1, *by_one.shape[1:])
        return Slopes(self.weights.T @ gradient, by_both, by_value)

    def restored(self, point: Array, ease: Array, patient: bool = False) -> Array:
        """A near point on the constraint, by Newton's steps; NaN if none is found.

        `ease` says how readily each shared parameter moves, in its own unit.
        """
        point, waiting, part = point.copy(), np.arange(point.shape[1]), self
        for _ in range(_MOST_STEPS if patient else _MOST_STEPS // 8):
            step, is_last = part._towards(point[:, waiting], ease[:, waiting])
            point[self.layout.own_size :, waiting] += step
            going = np.flatnonzero(~is_last & np.isfinite(step).all(axis=0))
            if not (waiting := waiting[going]).size:
                return point
            part = part.take(going)
        point[:, waiting] = np.nan
        return point

    def _towards(self, point: Array, ease: Array) -> tuple[Array, Array]:
        """One step, and whether it is the last."""
        local = self._local(point)
        steps, size = _SETTLED * self._units(local), len(local)
        nudges = np.eye(size, size + 1)[..., None] * steps[:, None]
        misses = self._miss(local[:, None] + nudges, self.value)
        miss, gradient = misses[-1], self.weights.T @ ((misses[:-1] - misses[-1]) / steps)
        units = np.ones(gradient.shape)
        units[self.layout.coef] = np.exp(local[1])
        way = ease * units * units * gradient
        if self.link:
            wants = -miss * gradient[-1]
            way[-1] *= ~(
                (local[-1] <= 0) & (wants < 0) | (local[-1] >= self.link.most) & (wants > 0)
            )
        step = np.where(miss == 0, 0.0, -miss * way / (way * gradient).sum(axis=0))
        length = np.abs(step / units).max(axis=0)
        # Far out a slope is no guide. Each step of mu may go as far as the miss is large.
        limits = np.full(step.shape, 2.0)
        limits[self.layout.coef] = (3 + np.abs(miss)) * units[0]
        step /= np.maximum(np.abs(step / limits).max(axis=0), 1)
        is_last = length < _SETTLED
        if self.link:
            inside = np.clip(local[-1] + step[-1], 0, self.link.most) - local[-1]
            is_last &= np.abs(inside - step[-1]) <= 1e-9 * np.abs(step[-1]) + 1e-15 * local[-1]
            step[-1] = inside
        return step, is_last


class SolvedForMu(Constraint):
    """A shortcut, for a target that can tell the mu at which it has the value."""

    @property
    def movers(self) -> Array:
        return self.layout.of_system[self.layout.slots :, None] == MU

    def _mu(self, local: Array) -> list[Location]:
        """Its part from each sigma."""
        parts = [self.estimand.location(self.value, np.exp(local[1]))]
        if self.estimand.versus:
            other = self.estimand.location(0 * self.value, np.exp(local[2]))
            parts.append(Location(*(-each for each in other)))
        return parts

    def slopes(self, point: Array) -> Slopes:
        local = self._local(point)
        gradient, hessian = np.ones(local.shape), np.zeros((len(local), *local.shape))
        parts = self._mu(local)
        for place, (_, first, second, _) in enumerate(parts, 1):
            sigma = np.exp(local[place])
            gradient[place] = -sigma * first
            hessian[place, place] = -sigma * (first + sigma * second)
        return self._in_point(gradient, hessian, -parts[0].by_value)

    def restored(self, point: Array, ease: Array, patient: bool = False) -> Array:
        local, row = self._local(point), self.weights[0, :, None]
        miss, way = local[0] - sum(part.mu for part in self._mu(local)), row * ease
        point = point.copy()
        point[self.layout.own_size :] -= way * (miss / (way * row).sum(axis=0))
        return point


def constraint_for(
    estimand: Estimand, value: Array, layout: Layout, link: Link | None, has_free_sigma: bool
) -> Constraint:
    # In a heavy tail no mu may give a hazard its value, until sigma has moved.
    is_general = link or estimand.is_shape or (estimand.has(Trait.OF_HAZARD) and has_free_sigma)
    return (Constraint if is_general else SolvedForMu)(estimand, value, layout, link)


@cache
def _stencil(size: int) -> tuple[Array, Array, Array]:
    """The points of central differences, and their weights in the gradient and the Hessian."""
    axes, pairs = np.eye(size), list(combinations(range(size), 2))
    ahead = np.vstack([axes, *(axes[i] + axes[j] for i, j in pairs)])
    picks = np.eye(2 * len(ahead) + 1)
    forward, back, centre = picks[: len(ahead)], picks[len(ahead) : -1], picks[-1]
    bends = forward + back - 2 * centre
    hessian = axes[..., None] * bends[:size]
    for bend, (i, j) in zip(bends[size:], pairs, strict=True):
        hessian[i, j] = hessian[j, i] = (bend - bends[i] - bends[j]) / 2
    return np.vstack([ahead, -ahead, 0 * axes[:1]]).T, (forward - back)[:size] / 2, hessian
