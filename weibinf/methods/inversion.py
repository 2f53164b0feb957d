"""A simulated test of a target's value, and the bounds that invert it.

A bound covers a value when the test accepts that value. So a study finds coverage by the test at
the truth, and only a bound that is to be shown needs the search.

The p-value's normal score is a large-sample statistic plus a simulated correction. Between two
candidates the correction is taken as linear, and where they disagree, one is put between them.
None of that depends on the level. The bound is the furthest value that is accepted, and the search
comes to it from outside, so it widens with the level whatever the p-value's course.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..likelihood.profile import REACH
from ..model.arrays import Array
from ..model.levels import Tail
from ..model.targets import Estimand
from .lattice import Scores, agree
from .precision import Precision
from .protocol import P
from .simulation import Simulating

CERTAIN = 40.0  # the score of a test whose outcome needs no simulation
# The first candidates, in x = asinh(distance from the centre, in units), which grows outwards.
_OUTWARD = np.array([*np.arange(0.25, 2.1, 0.25), 2.5, 3, 4, 5, 7, REACH])
_KNOTS = np.concatenate([-_OUTWARD[::-1], [0], _OUTWARD])
_WIDEST_CELL = 0.6  # in the statistic
_SCORE_BEYOND = 0.55  # of the margin, by which a score is far beyond the level's
_HIDDEN = 0.3  # how far the correction may dip inside a cell that is too wide
_ROUGH_SHARE = 32  # a first look takes one in so many of the replicates
_FIRST_LOOK, _GROWTH = 24, 3  # of a test that only has to decide
_SOLVED = 2e-3  # in the score


@dataclass(frozen=True, eq=False)
class SimulatedTest:
    """Of one side, on each trial of a batch. A value comes with the trial that it is tested on."""

    tail: Tail
    replicates: int
    exact: Array  # the bounds of the trials that an exact rule settles, and else NaN

    def scale(self) -> tuple[Array, Array]:
        """Where each trial's search is centred, and its unit of distance."""
        raise NotImplementedError

    def statistic(self, value: Array, trials: Array) -> Array:
        """What the score would be in a large sample."""
        raise NotImplementedError

    def scores(self, value: Array, trials: Array, replicates: int) -> Scores:
        raise NotImplementedError

    def known_scores(self, value: Array, trials: Array) -> Scores | None:
        """Those that the trials can share, if any; NaN for the others."""
        return None

    def anchor(self) -> Array | float:
        """A value that has to be among the candidates, or NaN."""
        return np.nan

    def accepts(self, value: float) -> Array:
        """For each trial: 1, 0, or NaN without an outcome. It draws only until that is clear."""
        if value == -self.tail.open_end:  # such as a life that no unit reaches
            return np.ones(len(self.exact))
        verdicts = 1.0 * (self.exact <= value if self.tail.lower else self.exact >= value)
        waiting, count = np.flatnonzero(np.isnan(self.exact)), _FIRST_LOOK
        if waiting.size and (known := self.known_scores(value + 0.0 * waiting, waiting)):
            verdicts[waiting] = known.score < self.tail.score
            waiting = waiting[np.isnan(known.score)]
        while waiting.size:
            count = self.replicates if 2 * count > self.replicates else count
            score, error = self.scores(value + 0.0 * waiting, waiting, count)
            verdicts[waiting] = np.where(np.isnan(score), np.nan, score < self.tail.score)
            is_close = ~Scores(score, error).is_clear_of(self.tail.score)
            waiting, count = waiting[is_close & (count < self.replicates)], _GROWTH * count
        return verdicts

    def bounds(self, precision: Precision) -> Array:
        """A row of bounds, and one of their Monte Carlo errors."""
        bounds = np.array([self.exact, np.zeros(len(self.exact))])
        if np.isnan(self.exact).any():
            centre, unit = self.scale()
            trials = np.flatnonzero(np.isnan(self.exact) & np.isfinite(centre + unit))
            if trials.size:
                bounds[:, trials] = _Inversion(self, trials, precision).bounds()
        return bounds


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
        return np.stack([each.bounds(problem.precision) for each in tests], axis=1)

    def covers(self, problem: P, estimand: Estimand, tails: Sequence[Tail], value: float) -> Array:
        return np.array(
            [self.test(problem, estimand, each, [each]).accepts(value) for each in tails]
        )


class _Candidates(NamedTuple):
    """One for each of some searches."""

    place: Array  # among the knots
    x: Array
    statistic: Array
    score: Array
    error: Array
    replicates: Array

    @property
    def correction(self) -> Scores:
        return Scores(self.score - self.statistic, self.error)

    def take(self, searches: Array) -> "_Candidates":
        return _Candidates(*(each[searches] for each in self))

    def put(self, searches: Array, part: "_Candidates") -> None:
        for kept, new in zip(self, part, strict=True):
            kept[searches] = new


class _Inversion:
    """A search for each of `trials`. Its candidates are the knots, and halvings between them."""

    def __init__(self, test: SimulatedTest, trials: Array, precision: Precision) -> None:
        self.test, self.trials = test, trials
        self.tolerance, self.margin = precision.tolerance, precision.margin
        self.level, alpha = test.tail.score, min(test.tail.alpha, 1 - test.tail.alpha)
        few = int(max(test.replicates / _ROUGH_SHARE, 20 / alpha, 100))
        self.few = few if 3 * few < test.replicates else test.replicates
        centre, unit = test.scale()
        unit = -unit if test.tail.lower else unit
        anchor = np.nan_to_num(np.arcsinh((test.anchor() - centre) / unit), nan=-REACH)[trials]
        knots = np.broadcast_to(_KNOTS[:, None], (len(_KNOTS), len(trials)))
        self.knots = np.sort(np.vstack([knots, anchor.clip(-REACH, REACH)]), axis=0)
        self.centre, self.unit = centre[trials], unit[trials]

    def value(self, x: Array, searches: Array) -> Array:
        return self.centre[searches] + self.unit[searches] * np.sinh(x)

    def at(self, place: Array, searches: Array) -> _Candidates:
        """Before any simulation."""
        knot = np.minimum(place.astype(int), len(self.knots) - 2)
        low, high = self.knots[knot, searches], self.knots[knot + 1, searches]
        x = np.where(place == knot + 1, high, low + (high - low) * (place - knot))
        statistic = self.test.statistic(self.value(x, searches), self.trials[searches])
        return _Candidates(place, x, statistic, np.nan * x, np.nan * x, np.zeros(len(searches)))

    def simulate(
        self, candidates: _Candidates, searches: Array, wanted: Array, replicates: int
    ) -> None:
        """Those that are `wanted`, and have had fewer replicates."""
        if not (some := np.flatnonzero(wanted & (candidates.replicates < replicates))).size:
            return
        value, trials = self.value(candidates.x[some], searches[some]), self.trials[searches[some]]
        if known := self.test.known_scores(value, trials):
            candidates.score[some], candidates.error[some] = known
            candidates.replicates[some] = np.where(np.isnan(known.score), 0, self.test.replicates)
            rest = np.isnan(known.score)
            some, value, trials = some[rest], value[rest], trials[rest]
        if some.size:
            candidates.score[some], candidates.error[some] = self.test.scores(
                value, trials, replicates
            )
            candidates.replicates[some] = replicates

    def outside(self) -> _Candidates:
        """The first knot that is well beyond the bound; or the last, if none is."""
        searches = np.arange(len(self.trials))
        first = (self.knots < np.arcsinh(self.level + self.margin) - 0.05).sum(axis=0)
        outer = latest = self.at(np.minimum(first, len(self.knots) - 1.0), searches)
        while True:
            is_last = latest.x >= REACH
            is_far = ~(latest.statistic < self.level + self.margin)
            self.simulate(latest, searches, is_far | is_last, self.few)
            is_beyond = is_far & ~(latest.score < self.level + _SCORE_BEYOND * self.margin)
            self.simulate(latest, searches, is_last & ~self.is_clear(latest), self.test.replicates)
            outer.put(searches, latest)
            if not (searches := searches[~(is_beyond | is_last)]).size:
                return outer
            latest = self.at(outer.place[searches] + 1, searches)

    def is_clear(self, candidates: _Candidates) -> Array:
        return Scores(candidates.score, candidates.error).is_clear_of(self.level)

    def bounds(self) -> Array:
        """A row of bounds, and one of their errors. A candidate without an outcome counts as
        rejected, and leaves its NaN if the bound lies next to it."""
        outer = self.outside()
        x, error = np.full(len(self.trials), np.inf), np.zeros(len(self.trials))
        searches = np.flatnonzero(~(outer.score < self.level))
        step = np.ones(len(searches))
        while searches.size:
            far, near = outer.take(searches), self.at(outer.place[searches] - step, searches)
            is_passed, is_straight = self.judge(near, far, searches)
            is_accepted, is_tiny = near.score < self.level, far.x - near.x < self.tolerance
            is_passed |= (is_straight | is_tiny) & ~is_accepted
            if (done := np.flatnonzero(is_accepted & is_straight)).size:
                x[searches[done]], error[searches[done]] = self.solve(
                    near.take(done), far.take(done), searches[done]
                )
            # Where the p-value jumps, the rejected side is the safe one.
            jumps = is_accepted & is_tiny & ~is_straight
            x[searches[jumps]] = np.where(np.isnan(far.score), np.nan, far.x)[jumps]
            none_left = is_passed & (near.place == 0)
            x[searches[none_left]] = np.where(np.isnan(near.score), np.nan, -np.inf)[none_left]
            outer.put(searches, far)
            outer.put(searches[is_passed], near.take(is_passed))
            going = np.where(is_passed, near.place > 0, ~(is_accepted & (is_straight | is_tiny)))
            step = np.where(is_passed, _widest_step(near.place), step / 2)[going]
            searches = searches[going]
        every = np.arange(len(x))
        spread = np.abs(self.value(x + error, every) - self.value(x - error, every)) / 2
        return np.array([self.value(x, every), np.where(error > 0, spread, 0.0)])

    def judge(self, near: _Candidates, far: _Candidates, searches: Array) -> tuple[Array, Array]:
        """Whether all of each cell is rejected, and whether the correction is straight across it.

        A cell gets all the replicates only if a few leave both in doubt.
        """
        is_narrow = np.abs(far.statistic - near.statistic) <= _WIDEST_CELL
        is_tiny, full = far.x - near.x < self.tolerance, self.test.replicates
        # A wide cell whose statistic comes near the level is halved unseen.
        is_seen = is_narrow | is_tiny | ~(near.statistic < self.level + _HIDDEN)
        is_near_level = near.statistic + far.correction.score < self.level
        self.simulate(near, searches, is_narrow & is_near_level & (far.replicates == full), full)
        self.simulate(near, searches, is_seen, self.few)
        is_open = is_narrow & agree(near.correction, far.correction)
        is_open &= ~self.is_rejected_between(near, far, is_narrow)
        self.simulate(near, searches, is_open | is_tiny, full)
        self.simulate(
            far, searches, is_open & ~self.is_rejected_between(near, far, is_narrow), full
        )
        is_full = np.minimum(near.replicates, far.replicates) == full
        is_straight = is_narrow & is_full & agree(near.correction, far.correction)
        return is_seen & self.is_rejected_between(near, far, is_narrow), is_straight

    def is_rejected_between(self, near: _Candidates, far: _Candidates, is_narrow: Array) -> Array:
        is_sure = self.is_clear(near) | (near.replicates == self.test.replicates)
        is_far_out = np.fmin(near.score, far.score) >= self.level + _SCORE_BEYOND * self.margin
        # The score at the near end, if the far end's correction reached all the way in.
        reached = np.fmin(near.statistic, far.statistic) + far.correction.score + far.error
        lowest = np.fmin(near.score, reached) - _HIDDEN * ~is_narrow
        return np.isnan(near.score) | is_sure & (is_far_out | (lowest >= self.level))

    def solve(self, near: _Candidates, far: _Candidates, searches: Array) -> tuple[Array, Array]:
        """Where the score meets the level inside a cell, by false position; and its error."""
        width, every = far.x - near.x, np.arange(len(searches))
        shares = np.outer([0.0, 1.0], np.ones(len(searches)))
        misses = np.array([near.score, np.maximum(far.score, self.level)]) - self.level
        for round in range(4):
            share = shares[0] - misses[0] * (shares[1] - shares[0]) / (misses[1] - misses[0])
            if round == 3 or not (np.abs(misses).min(axis=0) > _SOLVED).any():
                break
            miss = self.test.statistic(
                self.value(near.x + share * width, searches), self.trials[searches]
            )
            miss = (
                miss
                + (1 - share) * near.correction.score
                + share * far.correction.score
                - self.level
            )
            side = (~(miss < 0)).astype(int)
            shares[side, every], misses[side, every] = share, np.nan_to_num(miss)
        # The scores' own slope is noisy, so the statistic's keeps it within limits.
        steady = np.abs(far.statistic - near.statistic)
        rise = np.clip(far.score - near.score, steady / 2, steady + 1e-9)
        error = np.hypot((1 - share) * near.error, share * far.error) * width / rise
        return near.x + share * width, np.minimum(error, width + 1)


def _widest_step(place: Array) -> Array:
    """Back from each place, to where the halving that made it began."""
    whole = (place * 2**30).astype(np.int64) | 2**30
    return (whole & -whole) / 2**30
