"""The one-sample, right-censored Weibull, where the scale has a closed form given the shape.

With r failures, u = ln(t / largest t) and the exposure A = sum over all units of exp(shape * u),
the best scale has (largest t / scale)^shape = r / A. The profile score in sigma = 1 / shape is
then zero where sigma = (mean of u, weighted by the terms of A) - (mean of the failures' u).
"""

from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np

from ..model.arrays import ALL, Array, Pick, pick, quiet, spread, total
from ..model.model import Parameters
from ..model.targets import Estimand, Trait
from .likelihood import Likelihood, Maximum, Profile
from .solvers import solve_decreasing

# The fitted lines that give a target one value. From a shape and its trials: z at the largest time,
# its slope in the shape, and its curvature if it has any.
Line = Callable[[Array, Pick], tuple[Array, Array, Array | None]]

_REFIT_TOLERANCE = 1e-3  # for a replicate's estimates, which then have six digits
_STEEPEST = 25.0  # of a log shape
_SINGLE, _SINGLE_ROWS = 5e-4, 1000  # the least tolerance and the most rows for single precision


def _moments(shape: Array, log_ratios: Array, count: Array) -> tuple[Array, Array, Array]:
    work = shape * log_ratios
    np.exp(work, out=work)
    exposure = total(count, work)
    work *= log_ratios
    mean = total(count, work) / exposure
    work *= log_ratios
    return exposure, mean, total(count, work) / exposure - mean * mean


class WeibullLikelihood(Likelihood):
    @cached_property
    def tolerance(self) -> float:
        """On the last Newton step, so a parameter's error is about its square."""
        return 1e-7 if self.near is None else _REFIT_TOLERANCE

    def take(self, trials: Pick) -> Self:
        part = super().take(trials)
        if "_at_maximum" in vars(self):
            count = self.samples.trials
            part._at_maximum = tuple(spread(each, count)[trials] for each in self._at_maximum)
        return part

    @quiet()
    def root_at(self, estimand: Estimand, value: Array) -> tuple[Array, Array]:
        # The log-likelihood's error is about the failures times the fourth power of this.
        self.tolerance = 0.015 / max(self.samples.failures.max(), 1) ** 0.25
        profile, best = self.profile(estimand, value, self.near), self.maximum
        size = np.sqrt(2 * np.maximum(best.loglik - profile.loglik, 0))
        return np.where(estimand.value(best.at) < value, -size, size), best.loglik

    def identifies(self, estimand: Estimand) -> Array:
        return self.maximum.exists

    def _variance(self, estimand: Estimand, gradient: Array) -> Array:
        return np.einsum("ib,ijb,jb->b", gradient, self.covariance, gradient)

    @cached_property
    def _single(self) -> tuple[Array, Array]:
        """u and the counts in single precision, in which exponentials take a quarter of the
        time."""
        return self.log_ratios.astype(np.float32), self.samples.count.astype(np.float32)

    @property
    def _is_rough(self) -> bool:
        """Whether single precision has the digits that the tolerance needs."""
        return self.tolerance >= _SINGLE and self.samples.rows <= _SINGLE_ROWS

    def _terms(self, shape: Array, trials: Pick, rough: bool) -> tuple[Array, Array, Array]:
        """The shape, u and the counts."""
        if not rough:
            return shape, pick(self.log_ratios, trials), pick(self.samples.count, trials)
        log_ratios, count = (pick(each, trials) for each in self._single)
        return np.minimum(shape, 1e30).astype(np.float32), log_ratios, count

    @cached_property
    def log_ratios(self) -> Array:
        """u = ln(t / largest t), so that exp(shape * u) cannot overflow."""
        log_ratios = self.samples.y - self.samples.last_y
        return np.minimum(log_ratios, 0.0, out=log_ratios)  # a row without units can lie later

    @cached_property
    def failure_log_ratios(self) -> Array:
        """The sum of the failures' u."""
        return spread(total(self.samples.failed, self.log_ratios), self.samples.trials)

    def exposure(self, shape: Array, trials: Pick = ALL) -> Array:
        """The sum over all units of exp(shape * u)."""
        shape, log_ratios, count = self._terms(shape, trials, self._is_rough)
        return total(count, np.exp(shape * log_ratios)).astype(float, copy=False)

    def exposures(self, shapes: Array, rough: bool = False) -> Array:
        """The exposure at each row of `shapes`, looping over the shorter of the two axes.

        A `rough` one has six digits, and takes a further of the time.
        """
        shapes, log_ratios, count = self._terms(shapes, ALL, rough)
        if len(shapes) < self.samples.rows:
            sums = np.stack([total(count, np.exp(shape * log_ratios)) for shape in shapes])
        else:
            terms = (units * np.exp(shapes * u) for units, u in zip(count, log_ratios, strict=True))
            sums = sum(terms, np.zeros_like(shapes))
        return sums.astype(float, copy=False)

    def moments(self, shape: Array, trials: Pick = ALL) -> tuple[Array, ...]:
        """The exposure, and the mean and variance of u when weighted by its terms."""
        moments = _moments(*self._terms(shape, trials, self._is_rough))
        return tuple(each.astype(float, copy=False) for each in moments)

    def score(self, at: Parameters) -> Array:
        mu, sigma = at.coef[0], at.sigma[0]
        failures, last_z = self.samples.failures, (self.samples.last_y - mu) / sigma
        exposure, mean, _ = self.moments(spread(1 / sigma, self.samples.trials))
        hazard = np.exp(np.minimum(last_z, 600)) * exposure
        by_log_sigma = hazard * (last_z + mean / sigma) - failures * (1 + last_z)
        return np.array(
            [(hazard - failures) / sigma, by_log_sigma - self.failure_log_ratios / sigma]
        )

    def _best_sigma(self) -> Array:
        """The root of the profile score, which lies between 0 and minus the failures' mean u."""
        largest = -self.failure_log_ratios / self.samples.failures
        unit = np.where(largest > 0, largest, np.nan)

        def score(share: Array, trials: Pick) -> tuple[Array, Array]:
            shape = 1 / (share * unit[trials])
            _, mean, variance = self.moments(shape, trials)
            return 1 + mean / unit[trials] - share, -1 - shape * shape * variance

        start = np.full(len(unit), 0.75)
        share = solve_decreasing(score, start, low=0.0, high=1.0 + 1e-9, tolerance=self.tolerance)
        return np.where(largest == 0, 0.0, share * unit)

    def _given_sigma(self, sigma: Array, exposure: Array) -> tuple[Parameters, Array]:
        failures = self.samples.failures
        log_rate = np.log(failures / exposure)
        loglik = failures * (log_rate - np.log(sigma) - 1) + self.failure_log_ratios / sigma
        at = Parameters.of(self.samples.last_y - sigma * log_rate, sigma)
        return at, np.where(failures > 0, loglik, 0.0)

    @cached_property
    def _at_maximum(self) -> tuple[Array, ...]:
        sigma = self._best_sigma() if self.fixed_sigma is None else self.fixed_sigma
        return sigma, *self.moments(1 / sigma)

    @cached_property
    @quiet()
    def maximum(self) -> Maximum:
        sigma, exposure, _, _ = self._at_maximum
        at, loglik = self._given_sigma(sigma, exposure)
        exists = (self.samples.failures > 0) & (sigma > 0)
        if not exists.all():
            collapsed = sigma == 0
            at.coef[0] = np.where(collapsed, self.samples.last_y, at.coef[0])
            loglik[collapsed] = np.inf
        return Maximum(at, loglik, exists)

    @cached_property
    @quiet()
    def covariance(self) -> Array:
        sigma, exposure, mean, variance = self._at_maximum
        failures = self.samples.failures
        covariance = np.zeros((2, 2, len(sigma)))
        covariance[0, 0] = sigma * sigma / failures
        if self.fixed_sigma is None:
            lever = mean + sigma * np.log(failures / exposure)
            covariance[1, 1] = 1 / (failures * (1 + variance / (sigma * sigma)))
            covariance[0, 1] = covariance[1, 0] = -lever * covariance[1, 1]
            covariance[0, 0] += lever * lever * covariance[1, 1]
        return covariance

    def profile(self, estimand: Estimand, value: Array, start: Parameters | None = None) -> Profile:
        value = spread(value, self.samples.trials)
        failures = self.samples.failures
        if estimand.is_shape:
            shape = np.exp(value)
            exposure, mean, _ = self.moments(shape)
            at, loglik = self._given_sigma(1 / shape, exposure)
            return Profile(
                at, loglik, failures + shape * (self.failure_log_ratios - failures * mean)
            )
        if self.fixed_sigma is not None:
            sigma = self.fixed_sigma
            last_z = (self.samples.last_y - estimand.location(value, sigma).mu) / sigma
        else:
            line = self._line_at(estimand, value)
            sigma = self._best_sigma_along(line, start)
            last_z = line(1 / sigma, ALL)[0]
        mu, _, _, by_value = estimand.location(value, sigma)
        hazard = np.exp(np.minimum(last_z, 600)) * self.exposure(1 / sigma)
        loglik = failures * (last_z - np.log(sigma)) + self.failure_log_ratios / sigma - hazard
        return Profile(Parameters.of(mu, sigma), loglik, (hazard - failures) * by_value / sigma)

    def _line_at(self, estimand: Estimand, value: Array) -> Line:
        last = spread(self.samples.last_y, len(value))
        if estimand.has(Trait.LINEAR):  # all lines pass through one point of the paper
            y, minus_w, _, _ = estimand.location(value, np.zeros(1))
            d, w = last - y, spread(-minus_w, len(value))
            return lambda shape, trials: (w[trials] + shape * d[trials], d[trials], None)

        def curved(shape: Array, trials: Pick) -> tuple[Array, Array, Array]:
            mu, first, second, _ = estimand.location(value[trials], 1 / shape)
            return (
                shape * (last[trials] - mu),
                last[trials] - mu + first / shape,
                -second / shape**3,
            )

        return curved

    def _best_sigma_along(self, line: Line, start: Parameters | None) -> Array:
        """With z at the largest time, and d its slope in the shape, the total cumulative hazard is
        H = exp(z) A. The score is r / shape + (sum of the failures' u + d) - H (mean of u + d).
        """
        failures = self.samples.failures

        def score(log_shape: Array, trials: Pick) -> tuple[Array, Array]:
            shape, r = np.exp(log_shape), failures[trials]
            z, d, bend = line(shape, trials)
            exposure, mean, variance = self.moments(shape, trials)
            hazard = np.exp(np.minimum(z, 600)) * exposure
            mean += d
            r_over_shape = r / shape
            value = r_over_shape + self.failure_log_ratios[trials] + r * d - hazard * mean
            slope = -r_over_shape - shape * hazard * (variance + mean * mean)
            if bend is not None:
                slope += shape * (r - hazard) * bend
                variance += bend
            if r.all():
                return value, slope
            # Without failures, minimise the hazard's logarithm: Newton would crawl down the hazard.
            return np.where(r > 0, value, -mean), np.where(r > 0, slope, -shape * variance)

        guess = 1 / (self.maximum.at if start is None else start).sigma[0]
        guess = spread(np.where(np.isfinite(guess) & (guess > 0), guess, 1.0), len(failures))
        # Start where the last unit's hazard is moderate: Newton crawls down an exponential.
        z, d, bend = line(guess, ALL)
        ceiling = (np.maximum(np.log(failures + 1) - z + guess * d, 0) + 1) / d
        guess = np.where(d > 0, np.minimum(guess, ceiling), guess)
        if bend is None:  # if nothing failed or reached the lines' point, the steepest one is best
            guess = np.where((failures == 0) & (d < 0), np.exp(_STEEPEST + 1), guess)
        log_shape = solve_decreasing(
            score, np.log(guess), reach=_STEEPEST, tolerance=self.tolerance
        )
        return np.exp(-np.clip(log_shape, -40, _STEEPEST))
