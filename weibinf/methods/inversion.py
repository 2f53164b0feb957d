"""A simulated test of a target's value, and the bounds that invert it.

A bound holds for a value when the test accepts that value. So a study finds coverage by the test at
the truth, and only a bound that is to be shown needs the search.

The search runs on a lattice of candidates that does not depend on the level. So each is simulated
once for all the levels that a call asks about, and a bound is the same whichever others were asked.
It lies where the p-value's normal score, taken as linear between two neighbours, meets the level's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..likelihood.profile import REACH
from ..model.arrays import Array
from ..model.levels import Tail
from ..model.targets import Estimand
from .protocol import P
from .simulation import Simulating, score_error

_SPACING = 0.125  # of x = asinh(distance from the centre, in units), which grows towards rejection
_WIDEST_GAP = 0.4  # in the normal score; a wider cell holds a jump or a bend, and is halved
_JUMP_WIDTH = 1 / 8  # of the precision's tolerance: how closely a jump is located
_ROUGH_SHARE = 16  # the search's first steps use one in so many of the replicates
_ROUGH_STEPS = 3
_LEVEL = 0.2  # of the way to rejection: a whole step that gains less has met a plateau
CERTAIN = 9.0  # the excess of a test whose outcome needs no simulation


class Outcome(NamedTuple):
    """Of a test, for each trial. NaN is no outcome."""

    excess: Array  # the p-value's normal score less the level's: 0 or more rejects
    statistic: Array  # what that score would be in a large sample
    counted: Array  # the replicates behind it


Testing = Callable[[Array, Array], Outcome]  # at some places, for these trials
Bracket = tuple[Array, Array, Array]


class Ending(NamedTuple):
    """Of a search, for the next one to follow."""

    offset: float  # from its usual start
    slope: float  # of the excess there


@dataclass(frozen=True, eq=False)
class SimulatedTest:
    """Of one side, on each trial of a batch."""

    tail: Tail
    replicates: int
    exact: Array  # the bounds of the trials that an exact rule settles, and else NaN

    def __call__(self, value: Array, trials: Array, replicates: int | None = None) -> Outcome:
        """With a value for each of `trials`. Without `replicates`, only the sign is wanted."""
        bound, rest = self.exact[trials], np.isnan(self.exact[trials])
        found = np.ones((3, len(trials)))
        found[0] = np.where(value < bound if self.tail.lower else value > bound, CERTAIN, -CERTAIN)
        if rest.any():
            found[:, rest] = self.simulated(value[rest], trials[rest], replicates)
        return Outcome(*found)

    def simulated(self, value: Array, trials: Array, replicates: int | None) -> Outcome:
        raise NotImplementedError

    def scale(self) -> tuple[Array, Array]:
        """Where each trial's search starts, and its unit of distance."""
        raise NotImplementedError

    def peaks(self) -> list[Array]:
        """Values at which the p-value can be higher than nearer the estimate, nearest first."""
        return []

    def trail(self) -> list[Ending]:
        """Of the searches that this one may follow. It adds its own."""
        return []

    def bounds(self, tolerance: float) -> Array:
        """A row of bounds, and one of their Monte Carlo errors."""
        return _Inversion(self, tolerance).bounds()

    def excess_of(self, beyond: Array, counted: Array) -> Array:
        """The test rejects up to a count of alpha * (counted + 1) - 1, so 0 lies half past that."""
        return -special.ndtri((beyond + 0.5) / (counted + 1)) - self.tail.score


class Inverting(Simulating[P]):
    """A method whose bounds invert a simulated test."""

    def test(
        self, problem: P, estimand: Estimand, tail: Tail, tails: Sequence[Tail]
    ) -> SimulatedTest:
        """Of one of `tails`, whose rarest sets the replicates."""
        raise NotImplementedError

    def inverted(self, problem: P, estimand: Estimand, tails: Sequence[Tail]) -> Array:
        """(2, tails, trials): the bounds, and their Monte Carlo errors."""
        tests = [self.test(problem, estimand, tail, tails) for tail in tails]
        return np.stack([each.bounds(problem.precision.tolerance) for each in tests], axis=1)

    def holds(self, problem: P, estimand: Estimand, tails: Sequence[Tail], value: float) -> Array:
        values, trials = np.full(problem.trials, value), np.arange(problem.trials)
        tests = [self.test(problem, estimand, tail, [tail]) for tail in tails]
        # No bound lies beyond an infinite truth, such as a life that no unit reaches.
        excess = np.array(
            [
                np.full(len(trials), -CERTAIN)
                if value == -test.tail.open_end
                else test(values, trials).excess
                for test in tests
            ]
        )
        return np.where(np.isnan(excess), np.nan, excess < 0)


def rough_replicates(replicates: int, tail: Tail) -> int:
    """For a search's first steps."""
    return int(
        min(max(replicates / _ROUGH_SHARE, 20 / min(tail.alpha, 1 - tail.alpha)), replicates)
    )


class _Inversion:
    def __init__(self, test: SimulatedTest, tolerance: float) -> None:
        self.test, self.jump_width = test, _JUMP_WIDTH * tolerance
        self.alpha = min(test.tail.alpha, 1 - test.tail.alpha)
        self.few = rough_replicates(test.replicates, test.tail)
        self.usual_start = np.arcsinh(test.tail.score + 0.3)
        self.centre, unit = test.scale()
        self.unit = -unit if test.tail.lower else unit

    def value(self, x: Array, trials: Array) -> Array:
        return self.centre[trials] + self.unit[trials] * np.sinh(x)

    def rough(self, x: Array, trials: Array) -> Outcome:
        return self.test(self.value(x, trials), trials, self.few)

    def bounds(self) -> Array:
        """A row of bounds, and one of their errors."""
        found = np.array([self.test.exact, np.zeros(len(self.centre))])
        trials = np.flatnonzero(np.isnan(found[0]) & np.isfinite(self.centre + self.unit))
        start = np.zeros(len(self.centre))
        trail = self.test.trail()
        start[trials] = self.nearest(trials, trail[-1] if trail else Ending(np.nan, np.nan))

        def outcome(x: Array, own: Array) -> Outcome:
            """Away from the start, few replicates do wherever they are clear."""
            far = (np.abs(x - start[own]) > _SPACING) | (x % _SPACING > 0) | (np.abs(x) == REACH)
            result = np.zeros((3, len(x)))
            result[:, far] = self.rough(x[far], own[far])
            close = ~(np.abs(result[0]) > self.gap(self.few))
            value = self.value(x[close], own[close])
            result[:, close] = self.test(value, own[close], self.test.replicates)
            return Outcome(*result)

        widest = self.gap(self.test.replicates)
        bracket = self.bracket(outcome, start[trials], trials, widest)
        for peak in self.test.peaks():
            self.look_past(peak, bracket, outcome, trials, widest)
        (low, high), (below, above), counted = bracket
        per_score = (high - low) / (above - below)
        # Where the p-value jumps, the rejected side is the safe one.
        sharp = np.isinf(high) | np.isinf(low) | (above - below > widest)
        x = np.where(sharp, np.where(np.isinf(low), low, high), low - below * per_score)
        x[np.isnan(above + below)] = np.nan
        trail += map(Ending, x - self.usual_start, np.where(sharp, np.nan, 1 / per_score))
        error = np.where(sharp, 0.0, per_score * score_error(self.alpha, counted))
        spread = np.abs(self.value(x + error, trials) - self.value(x - error, trials)) / 2
        found[:, trials] = self.value(x, trials), np.where(sharp, 0.0, spread)
        return found

    def gap(self, replicates: int) -> float:
        return _WIDEST_GAP + 3 * score_error(self.alpha, replicates)

    def nearest(self, trials: Array, last: Ending) -> Array:
        """The lattice point next to each bound, so that two full simulations usually settle it.

        The p-value's score rises about as the statistic does, which is 0 at the centre. Where the
        `last` search found a neighbouring bound, the start is close enough for a full simulation.
        """
        count, start = self.few, self.usual_start
        if np.isfinite(last.offset):
            count, start = self.test.replicates, np.clip(start + last.offset, -REACH, REACH)
        x, before = np.full((2, len(trials)), [[_on_lattice(start)], [np.nan]])
        own = np.arange(len(trials))
        for _ in range(_ROUGH_STEPS):
            excess, statistic, _ = self.test(self.value(x[own], trials[own]), trials[own], count)
            slope = np.where(x[own] == 0, 1.0, np.abs(statistic / x[own]))
            step = np.nan_to_num(
                np.clip(-excess / np.fmax(np.fmax(slope, last.slope), 1e-9), -1, 1)
            )
            # Where the profile has levelled off well short of rejection, the search's end is next.
            is_level = (np.abs(statistic - before[own]) < _LEVEL * -excess) & (step == 1)
            before[own] = np.where(step == 1, statistic, np.nan)
            x[own] = np.where(is_level, REACH, _on_lattice(x[own] + step).clip(-REACH, REACH))
            own, count = own[(np.abs(step) > 1.5 * _SPACING) & ~is_level], self.few
        low, high = self.bracket(self.rough, x[own], trials[own], np.inf)[0]
        x[own] = np.clip(np.where(np.isinf(high), high, low), -REACH, REACH)
        return x

    def look_past(
        self, peak: Array, bracket: Bracket, outcome: Testing, trials: Array, widest: float
    ) -> None:
        """Moves the bracket on where the peak is accepted: the bound is the furthest such value."""
        x = np.arcsinh((peak - self.centre) / self.unit)[trials]
        if not (own := np.flatnonzero((x > bracket[0][0]) & (x < REACH))).size:
            return
        excess = outcome(x[own], trials[own]).excess
        if (own := own[excess < 0]).size:
            start, known = _SPACING * (np.floor(x[own] / _SPACING) + 1), excess[excess < 0]
            further = self.bracket(outcome, start, trials[own], widest, (x[own], known))
            for whole, part in zip(bracket, further, strict=True):
                whole[..., own] = part

    def bracket(
        self,
        outcome: Testing,
        start: Array,
        trials: Array,
        widest: float,
        accepted: tuple[Array, Array] | None = None,
    ) -> Bracket:
        """Neighbours, the first accepted and the second rejected; their excesses; and a count.

        An end is infinite if the search's reach holds none. A candidate without an outcome only
        turns the search back, and leaves its NaN unless a nearer candidate takes its place.
        """
        ends = np.outer([-np.inf, np.inf], np.ones(len(trials)))
        heights, counts = np.zeros(ends.shape), np.ones(ends.shape)
        if accepted:  # a place, with its excess
            ends[0], heights[0] = accepted
        x, own = start, np.arange(len(trials))
        while own.size:
            excess, _, counted = outcome(x, trials[own])
            is_falling = np.isinf(ends[0, own]) & np.isfinite(ends[1, own])
            side = np.where(np.isnan(excess), ~is_falling, excess >= 0).astype(int)
            ends[side, own], heights[side, own], counts[side, own] = x, excess, counted
            (low, high), (below, above) = ends[:, own], heights[:, own]
            way, middle = np.where(side, -1, 1), (low + high) / 2
            further = np.clip(x + way * np.maximum(np.abs(x - start[own]), _SPACING), -REACH, REACH)
            is_open, is_wide = np.isinf(high - low), high - low > _SPACING
            is_steep = (above - below > widest) & (high - low > self.jump_width)
            going = np.where(is_open, way * x < REACH, is_wide | is_steep)
            x = np.where(is_open, further, np.where(is_wide, _on_lattice(middle), middle))
            x, own = x[going], own[going]
        return ends, heights, counts[1]


def _on_lattice(x: Any) -> Any:
    return _SPACING * np.round(x / _SPACING)
