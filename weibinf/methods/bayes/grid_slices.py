"""The location's posterior at each shape, tabulated, for any family and prior on life."""

from functools import cached_property, partial

import numpy as np

from ...likelihood.likelihood import Likelihood
from ...likelihood.posterior.beliefs import Beliefs
from ...likelihood.posterior.named_prior import NamedPrior
from ...likelihood.rows import MU, Rows, row_terms
from ...likelihood.solvers import solve_decreasing
from ...likelihood.weibull import WeibullLikelihood
from ...model.arrays import ALL, Array, Pick, pick
from ...model.families import Derivatives

_DROP = 16.0
_POINTS = [3 * 2**power + 1 for power in range(3, 11)]
# How well odd and even points must agree, by whether it is for a study. The error is far smaller.
_AGREEMENT = {True: 3e-2, False: 1e-3}


class GridSlices:
    """Works on the flattened (nodes, trials), in v = (mu - origin) / sigma."""

    def __init__(
        self, likelihood: Likelihood, sigma: Array, beliefs: Beliefs, named: NamedPrior, rough: bool
    ) -> None:
        self._rough = rough
        samples, self._beliefs, self._shape = likelihood.samples, beliefs, sigma.shape
        self._family, self._sigma = likelihood.family, sigma.ravel()
        self._trial = np.tile(np.arange(sigma.shape[1]), len(sigma))
        self._rows, self._failures = Rows.of(samples), samples.failures[self._trial]
        self._origin = (samples.last_y + 0 * sigma).ravel()
        self._constant, self._power = None, named.power[self._trial]
        self._exposure = Rows.of(named.exposure(samples))
        self._shape_term = -(named.whole_shape_power * np.log(sigma)).ravel()
        if isinstance(likelihood, WeibullLikelihood):  # the total hazard is then exp(-v)
            log_exposure = np.log(likelihood.exposures(1 / sigma, rough))
            self._origin = self._origin + (sigma * log_exposure).ravel()
            log_ratios = likelihood.failure_log_ratios / sigma
            self._constant = (
                log_ratios - samples.failures * (log_exposure + np.log(sigma))
            ).ravel()
        start = -np.log(self._failures + 1) * (self._constant is not None)
        mode = solve_decreasing(
            lambda v, own: self._log_posterior(v, own)[1:], start, reach=1e12, tolerance=1e-3
        )
        self._mode, (self._peak, _, curve) = mode, self._log_posterior(mode)
        self._width = 1 / np.sqrt(-curve)
        if beliefs.life_name and samples.y_start is not None:
            # Intervals with a common stretch leave a level top, no wider than their span.
            ends = np.where(np.isinf(samples.y_start), samples.y, samples.y_start)
            span = samples.y.max() - ends.min()
            self._width = np.fmin(self._width, 100 + span / self._sigma)
        self.rough_log_weight = (self._peak + np.log(self._width * self._sigma)).reshape(
            self._shape
        )
        self.location = (self._origin + self._sigma * mode).reshape(self._shape)
        self.spread = (self._sigma * self._width).reshape(self._shape)

    def _sums(self, rows: Rows, own: Pick, mu: Array) -> Derivatives:
        """The log-likelihood, and its two derivatives in v."""
        sigma, rows = self._sigma[own], rows.mapped(partial(pick, trials=self._trial[own]))
        terms = row_terms(rows, self._family, mu, sigma, by=(MU,))
        value, slope, curve = (terms[key].sum(axis=0) for key in ((), (MU,), (MU, MU)))
        return value, sigma * slope, sigma * sigma * curve

    def _log_posterior(self, v: Array, own: Pick = ALL) -> Derivatives:
        """The log posterior, and its two derivatives in v."""
        sigma, power = self._sigma[own], self._power[own]
        mu = self._origin[own] + sigma * v
        if self._constant is not None:
            hazard, events = np.exp(np.minimum(-v, 300)), self._failures[own] + power
            value, slope, curve = (
                self._constant[own] - events * v - hazard,
                hazard - events,
                -hazard,
            )
        else:
            value, slope, curve = self._sums(self._rows, own, mu)
            if power.any():
                survival, by_v, twice = self._sums(self._exposure, own, mu)
                hazard = np.maximum(-survival, 1e-300)
                rate = -by_v / hazard
                value, slope = value + power * np.log(hazard), slope + power * rate
                curve = curve - power * (twice / hazard + rate * rate)
        mean, precision = self._beliefs.log_life
        miss = mu + sigma * self._beliefs.w - mean
        pull, value = precision * sigma, value + self._shape_term[own]
        return value - precision * miss * miss / 2, slope - pull * miss, curve - pull * sigma

    def _end(self, side: int) -> Array:
        def excess(x: Array, own: Pick) -> tuple[Array, Array]:
            value, slope, _ = self._log_posterior(
                self._mode[own] + side * self._width[own] * x, own
            )
            depth = np.maximum(self._peak[own] - value, 1e-9)
            return np.log(_DROP / depth), side * slope * self._width[own] / depth

        x = solve_decreasing(
            excess, np.full(len(self._mode), 5.0), low=0.0, reach=1e6, tolerance=0.02
        )
        return self._mode + side * self._width * x

    @cached_property
    def _table(self) -> tuple[Array, ...]:
        """The grid's start and step; on it the distribution function and density; the log mass."""
        start, end = self._end(-1), self._end(1)
        rough = np.nan_to_num(self.rough_log_weight, nan=-np.inf)
        importance = np.exp(rough - rough.max(axis=0)).ravel()
        for points in _POINTS[0 if self._rough else 1 :]:
            step = (end - start) / (points - 1)
            density, below = np.empty((2, points, len(start)))
            mass = np.zeros(len(start))
            for index in range(points):
                value, slope, _ = self._log_posterior(start + index * step)
                density[index] = own = np.exp(value - self._peak)
                mass += own
                # The trapezoid rule with its Euler-Maclaurin correction.
                below[index] = mass - own * (0.5 + step / 12 * slope)
            gap = importance * np.abs(2 * density[::2].sum(axis=0) / mass - 1)
            if not (gap > _AGREEMENT[self._rough]).any():
                break
        below /= mass
        density /= mass
        log_mass = self._peak + np.log(mass * step * self._sigma)
        return start, step, below, density, log_mass

    @property
    def log_weight(self) -> Array:
        return np.nan_to_num(self._table[4], nan=-np.inf).reshape(self._shape)

    def below(self, mu: Array, nodes: slice, trials: Pick) -> tuple[Array, Array]:
        start, step, below, density, _ = self._table
        own = pick(np.arange(len(start)).reshape(self._shape)[nodes], trials)
        scale = self._sigma[own] * step[own]
        place = (mu - self._origin[own]) / scale - start[own] / step[own]
        place = np.clip(np.nan_to_num(place), 0, len(below) - 1 - 1e-9)
        left = place.astype(int)
        t, rise = place - left, below[left + 1, own] - below[left, own]
        first, second = density[left, own], density[left + 1, own]
        square, cube = 3 * rise - 2 * first - second, first + second - 2 * rise  # Hermite's cubic
        value = below[left, own] + t * (first + t * (square + t * cube))
        return np.nan_to_num(value), np.nan_to_num(
            (first + t * (2 * square + 3 * t * cube)) / scale
        )

    def sample(self, cells: Array, sigma: Array, order: Array) -> Array:
        start, step, below, _, _ = self._table
        # Each slice's distribution function, lifted by twice its number: one rising curve.
        rising = np.maximum.accumulate(np.clip(np.nan_to_num(below), 0, 1), axis=0)
        rising = (rising + 2 * np.arange(len(start))).T.ravel()
        place = np.interp(2 * cells + (order + 0.5) / len(order), rising, np.arange(rising.size))
        return self._origin[cells] + sigma * (
            start[cells] + step[cells] * (place - cells * len(below))
        )
