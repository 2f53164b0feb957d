"""The posterior's tails, and the trials in which one of them has an infinite mass.

With the coefficients integrated out, the density of the log shape goes as a power of the shape at
either end. Each exact failure adds 1 to that power. A flat coefficient spreads as sigma does, and
a row that the data pin down leaves a width of sigma, so each of those takes 1 away.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...methods.bayes.limits import TIE, Limits
from ...methods.problem import Problem
from ...model.arrays import Array
from ...model.priors import is_pymc
from .beliefs import SPREAD_DEGREES, Beliefs, average_row

if TYPE_CHECKING:
    from .named_prior import NamedPrior

_LEVEL = 1e-6  # a power that cannot be told from 0
# Under a slower fall, some percent of the mass lies at shapes too large for floating point.
_SLOWEST = 0.1
_EXPONENTIAL = 100  # an order of growth that stands for one beyond any power


@dataclass(frozen=True, eq=False)
class Tails:
    """The public members give the trials in which that tail is at fault."""

    problem: Problem
    prior: "NamedPrior"

    def free_coefficients(self) -> Array:
        """At any one shape, some flat coefficients can run off at no cost."""
        size = self._flat.shape[1]
        # Where the hazard levels off, a unit that entered late is as likely under any short life.
        ran = self._ran & (self._from_start | (self._hazard_order > 1))
        pinned = self._pinned(self._flat_limits, ran, self._failed > 0)
        # A named prior vanishes as lives grow: H as all do, and the determinant as any does.
        damped = (self._determinant_power > 0) & (self._flat_limits.spanned(ran) == size)
        if size == 1 and (self._flat > 0).all():
            damped |= (self._hazard_power > 0) & ran.any(axis=0)
        return (pinned < size) & ~damped

    def wide_spread(self) -> Array:
        """Flat coefficients spread with the batches, which the half-t checks only by a power."""
        size = self._flat.shape[1]
        if not self._default_spread or size < SPREAD_DEGREES:
            return np.zeros(self.problem.trials, bool)
        pinned = self._pinned(self._loose_limits, self._ran, self._failed > 0)
        return (size - pinned >= SPREAD_DEGREES) & (self._determinant_power == 0)

    def small_shapes(self) -> Array:
        wide = np.zeros(self.problem.trials, bool)
        for strata, rows in self._sets_of_strata if np.isfinite(self._shape_prior[0]) else []:
            own, counted = self._own_coefficients(rows), self._ran_then_failed * rows
            power = self.prior.shape_power[strata].sum(axis=0) + len(strata) * self._shape_prior[0]
            power += (self._determinant_power - 1) * own
            if not self._from_start.all():
                # Units that entered late can sit far in the upper tail, where their hazard makes
                # up for the small shape, unless the other units hold them back.
                ran = self._ran & (self._from_start | ~rows)
                limits = self._loose_limits if self._default_spread else self._flat_limits
                pinned = limits.pinned(*_cone(ran, self._failed > 0))
                counted = counted * (self._from_start | pinned)
                loose = self._flat.shape[1] - self._flat_limits.spanned(ran | pinned)
                power -= loose * (self._hazard_order == 2)  # the lognormal's reach is wider
            wide |= power + counted.sum(axis=0) < _LEVEL
        return wide

    def large_shapes(self) -> Array:
        """The model fits the data exactly as sigma falls to 0, and no prior prevents it."""
        problem, endless = self.problem, np.zeros(self.problem.trials, bool)
        design = problem.samples.full_design
        if np.isinf(self._shape_prior[1]):
            return endless
        timed = problem.samples.y_start is None and not design.effects
        if timed and problem.likelihood.maximum.exists.all():
            return endless
        # By default the batches' spread shrinks with sigma, and pays a power to stay as it is.
        ways = [(design.matrix, SPREAD_DEGREES * self._default_spread)]
        ways += [(design.fixed.matrix, 0)] if self._default_spread else []
        for columns, price in ways:
            limits = Limits(columns)
            for strata, rows in self._sets_of_strata:
                power = self._power_of_exact_fit(limits, rows) - price
                power += self.prior.shape_power[strata].sum(axis=0)
                endless |= power - len(strata) * self._shape_prior[1] > -_SLOWEST
        return endless

    def _power_of_exact_fit(self, limits: Limits, rows: Array) -> Array:
        """-inf where these rows have no exact fit."""
        low, high, failed = self._ends(rows)
        fits = limits.growth(low, high, failed, np.zeros(self.problem.trials)) > -TIE
        low, high, failed = self._ends(rows & fits)
        pinned, own = limits.spanned(limits.pinned(low, high)), self._own_coefficients(rows)
        # A named prior keeps to where some hazard is left, which pins rows too.
        pinned = np.maximum(pinned, own * (self._determinant_power > 0))
        pinned = np.maximum(pinned, rows.all() & (self._hazard_power > 0) & ~failed.any(axis=0))
        power = (self.problem.samples.exact * rows).sum(axis=0) - pinned
        power += self._determinant_power * np.minimum(pinned, self._flat.shape[1])
        if self._hazard_order < _EXPONENTIAL:  # the Weibull's turn comes in `outgrown`
            rises = limits.growth(low, high, failed, self._hazard_power) > TIE
            power += self._hazard_power * self._hazard_order * rises
        return np.where(fits, power, -np.inf)

    def outgrown(self) -> Array:
        """H, summed to the ends of intervals, rises exponentially, faster than the rest falls."""
        samples, rate = self.problem.samples, self._shape_prior[2]
        outgrown = np.zeros(self.problem.trials, bool)
        if samples.y_start is None or self._hazard_order < _EXPONENTIAL:
            return outgrown
        # With a bounded shape, only a coefficient that no normal prior holds can carry H away.
        limits = self._loose_limits if np.isinf(rate) else Limits(samples.full_design.matrix)
        for _, rows in self._sets_of_strata if self._hazard_power.any() else []:
            outgrown |= limits.growth(*self._ends(rows), self._hazard_power) >= rate + TIE
        return outgrown

    @cached_property
    def _shape_prior(self) -> tuple[float, float, float]:
        """How the log shape's density falls: by a power at 0, by one at infinity, and at a rate."""
        shape: Any = self.problem.model.prior.shape
        if not self.problem.model.free_shape:
            return np.inf, np.inf, np.inf
        if is_pymc(shape):
            from .tabulated import tails_of

            return tails_of(shape)
        return (0.0, 0.0, 0.0) if shape is None else (np.inf, np.inf, 0.0)

    @cached_property
    def _hazard_order(self) -> int:
        """The power of z with which the family's cumulative hazard grows."""
        near, far = self.problem.model.family.cumulative_hazard(np.array([100.0, 200.0]))
        return round(np.log2(far / near))

    @property
    def _hazard_power(self) -> Array:
        return np.where(self.prior.matches, 0.0, self.prior.power)

    @property
    def _determinant_power(self) -> Array:
        """Of the shape, for each flat coefficient."""
        return np.where(self.prior.matches, 2 * self.prior.power, 0.0)

    @property
    def _default_spread(self) -> bool:
        return self.problem.samples.has_batches and not self.problem.model.prior.batch_sd

    @cached_property
    def _flat(self) -> Array:
        problem, design = self.problem, self.problem.samples.full_design
        columns = design.matrix
        if problem.model.prior.life is not None:  # the life at the average row is pinned
            columns = columns - average_row(problem.samples.count[:, 0], design)
        return columns[:, Beliefs(problem.model, problem.plan).flat_columns(design)]

    @cached_property
    def _flat_limits(self) -> Limits:
        return Limits(self._flat)

    @cached_property
    def _loose_limits(self) -> Limits:
        """With the batches' effects, whose tails are heavy."""
        design = self.problem.samples.full_design
        return Limits(np.hstack([self._flat, design.matrix[:, len(design.fixed.names) :]]))

    @property
    def _sets_of_strata(self) -> list[tuple[list[int], Array]]:
        """Those whose shapes run off together, with their rows: all, and each alone."""
        design = self.problem.samples.full_design
        every = list(range(design.sigma_groups))
        sets = [every, *([each] for each in every)] if len(every) > 1 else [every]
        return [(strata, np.isin(design.stratum, strata)[:, None]) for strata in sets]

    def _own_coefficients(self, rows: Array) -> Array | int:
        """How many flat ones the other rows leave free."""
        others = self._ran & ~rows, (self._failed > 0) & ~rows
        return self._flat.shape[1] - (0 if rows.all() else self._pinned(self._flat_limits, *others))

    @staticmethod
    def _pinned(limits: Limits, ran: Array, failed: Array) -> Array:
        """In how many directions these rows stop the coefficients, both ways."""
        return limits.spanned(limits.pinned(*_cone(ran, failed)))

    @cached_property
    def _entry(self) -> Array:
        entry = self.problem.samples.full_design.y_entry
        return np.full((1, 1), -np.inf) if entry is None else entry[:, None]

    @property
    def _from_start(self) -> Array:
        return np.isinf(self._entry)

    @cached_property
    def _failed(self) -> Array:
        samples = self.problem.samples
        return np.broadcast_to(samples.failed, (samples.rows, samples.trials))

    @cached_property
    def _start(self) -> Array:
        samples = self.problem.samples
        return samples.y if samples.y_start is None else samples.y_start

    @cached_property
    def _ran_then_failed(self) -> Array:
        """The failures that were seen running for a while."""
        return self._failed * (self._start > self._entry)

    @cached_property
    def _ran(self) -> Array:
        return self._ran_then_failed + self.problem.samples.suspended > 0

    def _ends(self, rows: Array) -> tuple[Array, Array, Array]:
        """The limits that these rows put on mu, and their failures."""
        samples, failed = self.problem.samples, self._failed * rows
        offset = samples.full_design.offset[:, None]
        low = np.where(samples.suspended > 0, samples.y, self._start) - offset
        high = np.where(failed > 0, samples.y - offset, np.inf)
        return np.where(self._ran & rows, low, -np.inf), high, failed


def _cone(ran: Array, failed: Array) -> tuple[Array, Array]:
    """The limits as seen from so far away that all times are alike."""
    return np.where(ran, 0.0, -np.inf), np.where(failed, 0.0, np.inf)
