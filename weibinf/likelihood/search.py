"""An uphill search by Newton's method, free or with a target held at a value."""

import numpy as np

from ..model.arrays import Array, pick, spread
from ..model.model import Parameters
from ..model.samples import Design, Samples
from ..model.targets import Estimand
from .contributions import Expansion, expand
from .likelihood import Likelihood
from .solvers import solve_symmetric

ITERATIONS = 300
GAIN = 1e-13  # stop once a full step would gain less log-likelihood than this
_MANY_STRATA = 16
_SIGMA_RANGE = np.array([1e-9, 1e7])


def sigma_range(samples: Samples, design: Design) -> Array:
    """(2, sigmas, 1): a sigma outside it is on its way to 0 or infinity."""
    return np.outer(_SIGMA_RANGE, samples.y_unit**design.widening)[..., None]


class Search:
    """In the basis of `design`, and optionally where `estimand` equals `value`."""

    def __init__(
        self, likelihood: Likelihood, design: Design, estimand: Estimand | None, value: Array | None
    ) -> None:
        self.samples: Samples = likelihood.samples
        self.family, self.design = likelihood.family, design
        self.size = self.design.matrix.shape[1]
        self.estimand, self.value = estimand, np.empty(0) if value is None else value
        self.held: list[int] = []  # coordinates that the search does not choose
        if likelihood.fixed_sigma is not None:
            self.held += range(self.size, self.size + self.design.strata)
        self.ties_location = estimand is not None and not estimand.is_shape
        if estimand is not None:
            own_sigma = self.size + estimand.stratum
            self.pivot = int(np.argmax(np.abs(estimand.row))) if self.ties_location else own_sigma
            self.held.append(self.pivot)
        self.frees_sigma = any(self.size + s not in self.held for s in range(self.design.strata))

    def expand(self, at: Parameters, trials: Array) -> Expansion:
        whole = len(trials) == self.samples.trials
        samples = self.samples if whole else self.samples.take(trials)
        return expand(samples, self.family, at, self.design)

    def restore(self, at: Parameters, trials: Array) -> Parameters:
        """The nearest point that meets the constraint exactly."""
        if self.estimand is None:
            return at
        value = pick(self.value, trials)
        sigma = spread(at.sigma, len(trials))
        if not self.ties_location:
            sigma[self.estimand.stratum] = self.estimand.sigma_at(value, sigma)
            return Parameters(spread(at.coef, len(trials)), sigma)
        row, parts = np.array(self.estimand.row)[:, None], self.estimand.constraint(value, sigma)
        miss = sum(part.mu for part in parts.values()) - self.estimand.location_scale(at)[0]
        return Parameters(at.coef + row * miss / (row**2).sum(), sigma)

    def _tie(self, near: Expansion, at: Parameters, trials: Array) -> tuple[Array, Array, Array]:
        """The pivot as a function of the other coordinates: its gradient, its Hessian, and its
        slope in the value."""
        estimand = self.estimand
        assert estimand is not None
        follows, bends = np.zeros(near.gradient.shape), np.zeros(near.hessian.shape)
        if not self.ties_location:  # a ratio of shapes stretches both alike
            if estimand.versus:
                follows[self.size + estimand.versus.stratum] = 1.0
            return follows, bends, np.ones(1)
        row = np.array(estimand.row)
        parts = estimand.constraint(pick(self.value, trials), at.sigma)
        follows[: self.size] = -row[:, None]
        for stratum, (_, first, second, _) in parts.items():
            own, sigma = self.size + stratum, at.sigma[stratum]
            follows[own] = -sigma * first
            bends[own, own] = sigma * (sigma * second + 2 * first * (self.design.strata > 1))
        follows[self.pivot], entry = 0.0, row[self.pivot]
        return follows / entry, bends / entry, parts[estimand.stratum].by_value / entry

    def direction(self, near: Expansion, at: Parameters, trials: Array) -> tuple[Array, ...]:
        """The Newton step, twice the gain that it predicts, and the profile's slope."""
        if self.design.strata > 1:
            near.add_cross()
        gradient, hessian = near.gradient, near.hessian
        slope = np.zeros(len(trials)) if self.estimand is None else gradient[self.pivot].copy()
        follows = None
        if self.estimand is not None and (self.ties_location or self.design.strata > 1):
            # The constraint makes the pivot a function of the other coordinates, with gradient
            # `follows` = f. By the chain rule the gradient becomes g + f g_p, and the Hessian
            # H + f H_p' + H_p f' + H_pp f f' + g_p (its own).
            (follows, bends, by_value), pivot = self._tie(near, at, trials), self.pivot
            mixed = follows[:, None] * (hessian[pivot] + hessian[pivot, pivot] * follows / 2)
            # Where that cancels to nothing, a trace of curvature keeps the step finite.
            trace = 1e-14 * np.abs(hessian[pivot, pivot]) * follows * follows
            hessian = hessian + mixed + mixed.swapaxes(0, 1) + slope * bends
            hessian[np.diag_indices(len(gradient))] -= trace
            gradient, slope = gradient + follows * slope, slope * by_value
        free = [index for index in range(len(gradient)) if index not in self.held]
        if self.design.strata >= _MANY_STRATA:
            # Their sigmas go first. After a coefficient, each mended pivot would enlarge the next.
            free.reverse()
        step = np.zeros_like(gradient)
        step[free] = solve_symmetric(-hessian[free][:, free], gradient[free, None])[0][:, 0]
        gain = (step * gradient).sum(axis=0)
        if follows is not None:
            step[self.pivot] = (follows * step).sum(axis=0)
        return step, gain, slope

    def move(self, at: Parameters, step: Array, trials: Array) -> Parameters:
        stretch = 1 + step[self.size :]
        shift = step[: self.size] / (stretch if self.design.strata == 1 else 1)
        return self.restore(Parameters(at.coef + shift, at.sigma / stretch), trials)

    def safe_length(self, at: Parameters, step: Array) -> Array:
        """The share of a step that keeps sigma positive and goes no absurd distance."""
        stretch, shift = step[self.size :], np.abs(step[: self.size]).max(axis=0, initial=0)
        limits = (-stretch.min(axis=0) / 0.9, stretch.max(axis=0) / 9)
        return 1 / np.maximum(
            np.maximum(*limits), np.maximum(shift / self.design.widest_sigma(at.sigma) / 50, 1)
        )

    def run(
        self, start: Parameters, most: int | None = None, enough: float = GAIN**2 * 1e4
    ) -> tuple[Parameters, Array, Array]:
        """The maximum, its log-likelihood (inf if unbounded, NaN if not found), and the slope.

        It takes at `most` so many steps, and stops once less than `enough` is left to gain.
        """
        trials = np.arange(self.samples.trials)
        coef, sigma = start.coef.copy(), start.sigma.copy()
        near = self.expand(start, trials)
        loglik = near.loglik
        step, gain, slope = self.direction(near, start, trials)
        length = self.safe_length(start, step)
        for _ in range(most or ITERATIONS):
            if not trials.size:
                break
            here = Parameters(coef[:, trials], sigma[:, trials])
            there = self.move(here, step[:, trials] * length[trials], trials)
            near = self.expand(there, trials)
            new_step, new_gain, new_slope = self.direction(near, there, trials)
            noise = 1e-12 * (1 + np.abs(loglik[trials]))
            better = (near.loglik >= loglik[trials] - noise) & np.isfinite(new_gain)
            # One step past a small gain polishes the last digits, if convergence is quadratic.
            arrived = better & ((gain[trials] < GAIN) | (new_gain < enough))
            arrived |= (gain[trials] < 100 * noise) & (~better | (new_gain >= gain[trials]))
            moved = trials[better]
            coef[:, moved], sigma[:, moved] = there.coef[:, better], there.sigma[:, better]
            loglik[moved], slope[moved] = near.loglik[better], new_slope[better]
            step[:, moved], gain[moved] = new_step[:, better], new_gain[better]
            length[trials] = np.where(better, self.safe_length(there, new_step), length[trials] / 3)
            if self.frees_sigma:
                collapsed = (sigma[:, trials] < sigma_range(self.samples, self.design)[0]).any(
                    axis=0
                )
                loglik[trials[collapsed & (gain[trials] > 0.1)]] = np.inf
                arrived |= collapsed
            stuck = length[trials] < 1e-20
            arrived |= stuck & (gain[trials] < 1e-6)
            loglik[trials[stuck & ~arrived]] = np.nan
            trials = trials[~arrived & ~stuck]
        loglik[trials] = np.nan
        return Parameters(coef, sigma), loglik, slope
