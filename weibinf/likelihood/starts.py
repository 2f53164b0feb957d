"""Where searches start: from one point, or from several where there can be two peaks."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..model.arrays import Array, spread
from ..model.families import Family
from ..model.samples import Samples
from .rows import LOG_SIGMA, MU
from .search import ITERATIONS, Peak, Search

_OTHER_LOG_SIGMAS = -2.0, -1.0, 0.0, 1.5, 4.0  # about the rough one
# A far-off value needs a wide sigma, and a mean in a heavy tail a narrow one.
_WIDENINGS = np.log(8) * np.array([0, 1, 2, 3, 4, 5, 6, 7, -1, -2])
# How readily mu, ln sigma and a further parameter give way, as a start is put on a constraint.
_MU_FIRST, _FURTHER_FIRST = np.array([1, 1e-2, 1e-4]), np.array([1e-3, 1e-3, 1])
_CLEARLY = 1e-7  # higher, in log-likelihood


@dataclass(frozen=True, eq=False)
class Starts:
    """For a search that has one entry for each trial."""

    samples: Samples
    family: Family
    search: Search
    fixed_sigma: Array | None
    fixed_further: Array | None
    are_replicates: bool  # which start where they were simulated

    @cached_property
    def rough(self) -> Array:
        """Least squares on y, with a sigma wide enough that no row starts far out."""
        samples, layout = self.samples, self.search.layout
        x, response = layout.shared_columns[MU], samples.y - layout.design.offset[:, None]
        coef = x.T @ response / len(response)
        residual = np.abs(response - x @ coef).max(axis=0)
        sigma = np.where(residual > 1e-7 * samples.y_unit, residual / 2, samples.y_unit)
        sigma = spread(sigma if self.fixed_sigma is None else self.fixed_sigma, samples.trials)
        point = layout.unit_stretch * np.log(sigma)
        point[layout.own_size :][layout.coef] = coef
        return point

    def from_one(self, start: Array, tolerance: float) -> Peak:
        """The other starts are tried only where this one fails."""
        start = self._placed(self.search, start, self._ease(_MU_FIRST))
        start = start if self.are_replicates else self._unless_poor(self.search, start)
        peak = self.search.climb(start, tolerance, *self._patience)
        lost = np.flatnonzero(np.isnan(peak.loglik))
        if lost.size and self.are_replicates and not self.search.link:
            # From a fair start such a search runs on only if there is no maximum.
            lost = lost[~np.isfinite(self.search.take(lost).loglik(start[:, lost]))]
        if lost.size:
            peak.put(lost, self._best(lost, self._others(lost), tolerance))
        return peak

    @property
    def _patience(self) -> tuple[int, float]:
        """Of replicates, the slowest few must not hold up the rest."""
        return (60, 0.05) if self.are_replicates else (ITERATIONS, 1e-4)

    def from_all(self, start: Array, tolerance: float) -> Peak:
        trials = self.search.trials
        return self._best(trials, [start, *self._others(trials)], tolerance)

    def _others(self, trials: Array) -> list[Array]:
        search, rough = self.search.take(trials), self.rough[:, trials]
        layout = search.layout
        if search.link is None:
            steps = _OTHER_LOG_SIGMAS if self.fixed_sigma is None else [0.0]
            return [rough + layout.unit_stretch * each for each in steps]
        plain = replace(search, constraint=None).holding(-1).climb(rough, 0.1)
        plain_point = np.where(np.isfinite(plain.loglik), plain.point, rough)
        return search.link.starts(layout, self.family.plain, plain_point)

    def _ease(self, of_predictors: Array) -> Array:
        layout = self.search.layout
        return of_predictors[layout.of_system[layout.slots :], None]

    def _best(self, trials: Array, starts: list[Array], tolerance: float) -> Peak:
        """The highest peak; of equally high ones, that from the first start."""
        ways = [_MU_FIRST, *[_FURTHER_FIRST] * bool(self.search.link and self.search.constraint)]
        count = len(starts) * len(ways)
        ease = np.hstack([self._ease(way) for way in ways]).repeat(len(starts) * len(trials), 1)
        peaks = self._climbed(
            np.tile(trials, count), np.hstack(starts * len(ways)), ease, tolerance
        )
        heights = np.nan_to_num(peaks.loglik, nan=-np.inf, posinf=np.inf).reshape(count, -1)
        best = (heights >= heights.max(axis=0) - _CLEARLY).argmax(axis=0)
        return peaks.take(best * len(trials) + np.arange(len(trials)))

    def _climbed(self, trials: Array, start: Array, ease: Array, tolerance: float) -> Peak:
        search = self.search.take(trials)
        start = self._placed(search, start, ease)
        return _finished(search, self._unless_poor(search, start), tolerance, *self._patience)

    def _placed(self, search: Search, start: Array, ease: Array) -> Array:
        """With what is fixed at its value, and on any constraint."""
        if search.link and self.fixed_further is not None:
            start = search.link.shifted(
                search.layout, start, search.link.place(self.fixed_further[search.trials])
            )
        if self.fixed_sigma is not None:
            start[search.layout.of_point == LOG_SIGMA] = np.log(self.fixed_sigma[search.trials])
        return search.restored(start, ease, patient=True)

    def _unless_poor(self, search: Search, start: Array) -> Array:
        """Newton's method crawls down an exponential, so a start far out gets another sigma."""
        fair = -10 * (self.samples.failures[search.trials] + 3)
        loglik = np.nan_to_num(search.loglik(start), nan=-np.inf)
        poor, start = np.flatnonzero(loglik < fair), start.copy()
        for widening in _WIDENINGS if self.fixed_sigma is None else [0.0]:
            if not poor.size:
                break
            part = search.take(poor)
            wider = self.rough[:, part.trials] + search.layout.unit_stretch * widening
            wider = self._placed(part, wider, self._ease(_MU_FIRST))
            better = (heights := part.loglik(wider)) > loglik[poor]
            start[:, poor[better]], loglik[poor[better]] = wider[:, better], heights[better]
            poor = poor[loglik[poor] < fair[poor]]
        return start


def _finished(search: Search, start: Array, tolerance: float, most: int, slack: float) -> Peak:
    """A search sticks at the cusp where a threshold meets an inspection, or an age in the target.
    The other parameters then go on alone."""
    peak = search.climb(start, tolerance, most, slack)
    stuck = np.flatnonzero(np.isnan(peak.loglik) & np.isfinite(peak.point).all(axis=0))
    if search.link and stuck.size:
        others = search.take(stuck).holding(-1)
        peak.put(stuck, others.climb(peak.point[:, stuck], tolerance, most, slack))
    return peak
