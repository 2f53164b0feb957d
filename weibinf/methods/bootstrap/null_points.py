"""Where null points lie on the lattice on which a study's trials share their simulations."""

from dataclasses import replace

import numpy as np

from ...likelihood.solvers import solve_decreasing
from ...model.arrays import Array, Pick
from ...model.model import Parameters
from ...model.targets import Estimand
from ..problem import Problem

_MOST_AXES = 3
_SPACING = 0.9  # in the asinh of a distance in robust standard deviations
# A test's law changes with the log of a small distance from the quantile to the stopping time, in
# sigmas. The lattice is even in the asinh of that over _NEAR, and further out in the distance.
_NEAR, _LOG_SPACING, _WIDEST_SPACING = 0.01, 0.7, 0.5
_NUDGE = 1e-6


class Chart:
    """Takes null points to places on a lattice, and back."""

    def places(self, at: Parameters) -> Array:
        raise NotImplementedError

    def point(self, place: Array) -> tuple[Array, Parameters]:
        """The target's value there, and the null point; NaN if there is none."""
        raise NotImplementedError


class Invariant(Chart):
    """For a target whose test depends on the truth only through the z at which the test stops.

    On an exact plan it does not depend on the truth at all.
    """

    def __init__(self, problem: Problem, estimand: Estimand) -> None:
        self.problem, self.estimand, family = problem, estimand, problem.model.family
        self.w = (
            0.0
            if estimand.is_shape
            else estimand.value(Parameters.of(0.0, 1.0))[0]
            if problem.stop is not None
            else 0.0
        )
        # Beyond these a failure is rare, or a survivor is, and nothing changes any more.
        n = problem.plan.n
        self.ends = family.quantile(0.004 / n), family.from_cumulative_hazard(np.log(1000 * n))
        self.distances = np.sinh(np.linspace(-9.5, 9.5, 3801)) * _NEAR

    def _place(self, distance: Array) -> Array:
        """With a whole step across the jump at 0, so that no cell holds it."""
        size = np.abs(distance)
        place = np.arcsinh(size / _NEAR) / _LOG_SPACING + size / _WIDEST_SPACING
        return np.where(distance > 0, 1 + place, -place)

    def places(self, at: Parameters) -> Array:
        if self.problem.stop is None:
            return np.empty((0, at.sigma.shape[1]))
        z = np.clip((self.problem.stop - at.coef[0]) / at.sigma[0], *self.ends)
        return self._place(z - self.w)[None]

    def point(self, place: Array) -> tuple[Array, Parameters]:
        at = self.problem.any_parameters
        if self.problem.stop is not None:
            size = np.interp(
                max(place[0] - 1, -place[0]),
                -self._place(-self.distances[1900:]),
                self.distances[1900:],
            )
            z = self.w + np.copysign(max(size, _NUDGE), place[0] - 0.5)
            at = replace(at, coef=self.problem.stop - at.sigma * z)
        return self.estimand.value(at), at


class AtOneValue(Chart):
    """For null points that all give the target one value. The axes are those of their spread."""

    def __init__(self, estimand: Estimand, value: Array, points: Parameters) -> None:
        self.estimand, self.value, self.like = estimand, value, points.take(slice(0, 1))
        vectors = points.vector
        self.centre = np.median(vectors, axis=1, keepdims=True)
        low, high = np.quantile(vectors, [0.1, 0.9], axis=1)
        spread = (high - low) / 2.56
        # The parameter that moves the target most follows from the others.
        pull = np.abs(estimand.gradient(self.like.at_vector(self.centre))[:, 0]) * (spread + _NUDGE)
        width = len(points.coef)
        self.pivot = int(np.argmax(pull[:width] if pull[:width].any() else pull))
        is_free = (spread > 1e-9 * np.abs(self.centre[:, 0])) & (
            np.arange(len(spread)) != self.pivot
        )
        self.free = np.flatnonzero(is_free)[::-1]
        deviations = np.clip((vectors - self.centre)[self.free].T / spread[self.free], -2.5, 2.5)
        correlation = np.atleast_2d(np.corrcoef(deviations.T)) if self.free.size else np.eye(0)
        self.axes = spread[self.free, None] * np.linalg.cholesky(
            correlation + 1e-4 * np.eye(len(self.free))
        )
        self.step = spread[self.pivot] or 1.0

    @staticmethod
    def has_few_axes(problem: Problem) -> bool:
        return len(problem.likelihood.free_parameters) <= _MOST_AXES + 1

    def places(self, at: Parameters) -> Array:
        deviations = (at.vector - self.centre)[self.free]
        return (
            np.arcsinh(np.linalg.solve(self.axes, deviations) if self.free.size else deviations)
            / _SPACING
        )

    def point(self, place: Array) -> tuple[Array, Parameters]:
        vector, family = self.centre.copy(), self.estimand.family
        vector[self.free, 0] += self.axes @ np.sinh(place * _SPACING)
        at = self.like.at_vector(vector)
        vector = replace(at, further=family.within_range(at.further)).vector
        along = np.eye(len(vector))[:, [self.pivot]] * self.step
        way = -np.sign(self.estimand.gradient(self.like.at_vector(self.centre))[self.pivot])

        def miss(x: Array, _: Pick) -> tuple[Array, Array]:
            ends = self.estimand.value(self.like.at_vector(vector + along * (x + [0, _NUDGE])))
            return way * (ends[0] - self.value), way * (ends[1] - ends[0]) / _NUDGE

        at = self.like.at_vector(vector + along * solve_decreasing(miss, np.zeros(1), slack=1e-6))
        return np.where(np.abs(self.estimand.value(at) - self.value) < 1e-7, self.value, np.nan), at
