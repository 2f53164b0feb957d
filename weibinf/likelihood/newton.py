"""Newton's method for any family, covariates, strata and censoring, on a batch."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..model.arrays import Array, pick, quiet, spread
from ..model.model import Parameters
from ..model.samples import Design, Samples
from ..model.targets import Estimand
from .contributions import Expansion, expand
from .likelihood import Likelihood, Maximum, Profile
from .solvers import invert_symmetric, solve_symmetric

_ITERATIONS = 300
_GAIN = 1e-13  # stop once a full step would gain less log-likelihood than this
# A sigma outside this range is on its way to 0 or infinity.
SIGMA_RANGE = (1e-9, 1e7)
# A standard error of this many sigmas is a direction in which the likelihood only levels off.
_FLAT = 1e4


class NewtonLikelihood(Likelihood):
    """Works in an orthogonal basis of the design, so the covariates' units do not matter."""

    @cached_property
    def _basis(self) -> tuple[Design, Array]:
        """The orthogonal design, and the matrix that takes its coefficients to the user's."""
        design = self.samples.design
        if design is None:
            return Design.intercept(self.samples.rows), np.eye(1)
        columns, change = design.basis
        return replace(design, matrix=columns), change

    def _to_user(self, at: Parameters) -> Parameters:
        return Parameters(self._basis[1] @ at.coef, at.sigma)

    def _from_user(self, at: Parameters) -> Parameters:
        return Parameters(np.linalg.inv(self._basis[1]) @ at.coef, at.sigma)

    @cached_property
    def _rough(self) -> Parameters:
        """Least squares on log time, with a sigma wide enough that no row starts far out."""
        design, trials = self._basis[0], self.samples.trials
        response = self.samples.log_time - design.offset[:, None]
        coef = design.matrix.T @ response / len(response)
        residual = np.abs(response - design.matrix @ coef).max(axis=0)
        sigma = np.where(residual > 1e-7, residual / 2, 1.0)
        if self.fixed_sigma is not None:
            sigma = self.fixed_sigma
        return Parameters(spread(coef, trials), spread(np.tile(sigma, (design.strata, 1)), trials))

    @cached_property
    @quiet()
    def maximum(self) -> Maximum:
        at, loglik = self._free_search()
        covariance = self._basis_covariance(at)
        relative = np.einsum("iib->ib", covariance).copy()
        relative[: len(at.coef)] /= at.sigma.max(axis=0) ** 2
        exists = (relative < _FLAT**2).all(axis=0) & self._sigma_exists(at, loglik)
        return Maximum(self._to_user(at), loglik, exists)

    def _free_search(self) -> tuple[Parameters, Array]:
        """This and the next two work in the orthogonal basis. A compiled twin replaces them."""
        return _Search(self, None, None).run(self._rough)[:2]

    def _held_search(
        self, estimand: Estimand, value: Array, hint: Parameters | None
    ) -> tuple[Parameters, Array, Array]:
        search = _Search(self, estimand, value)
        return search.run(self._start(search, hint))

    def _information(self, at: Parameters) -> Array:
        return -expand(self.samples, self.family, at, self._basis[0]).in_log_sigma()[1]

    def _sigma_exists(self, at: Parameters, loglik: Array) -> Array:
        settled = np.isfinite(loglik) & (self.samples.failures > 0)
        if self.fixed_sigma is not None:
            return settled
        return settled & ((at.sigma > SIGMA_RANGE[0]) & (at.sigma < SIGMA_RANGE[1])).all(axis=0)

    def _basis_covariance(self, at: Parameters) -> Array:
        information = self._information(at)
        free = len(information) if self.fixed_sigma is None else len(at.coef)
        covariance = np.zeros_like(information)
        covariance[:free, :free] = invert_symmetric(information[:free, :free])[0]
        return covariance

    @cached_property
    @quiet()
    def covariance(self) -> Array:
        at = self.maximum.at
        change = np.eye(len(at.coef) + len(at.sigma))
        change[: len(at.coef), : len(at.coef)] = self._basis[1]
        inner = self._basis_covariance(self._from_user(at))
        return np.moveaxis(change @ np.moveaxis(inner, -1, 0) @ change.T, 0, -1)

    def identifies(self, estimand: Estimand) -> Array:
        best = self.maximum
        if best.exists.all():
            return best.exists
        # The error that the target would have if every direction were as well known as sigma.
        gradient, size = estimand.gradient(best.at), len(best.at.coef)
        gradient[:size] = self._basis[1].T @ gradient[:size] * best.at.sigma.max(axis=0)
        usual = np.sqrt((gradient**2).sum(axis=0))
        steady = estimand.standard_error(best.at, self.covariance) < _FLAT / 10 * usual
        log_sigma_variance = np.einsum("iib->ib", self.covariance)[size + estimand.stratum]
        sound = self._sigma_exists(best.at, best.loglik) & (log_sigma_variance < _FLAT)
        return best.exists | (steady & sound)

    def profile(self, estimand: Estimand, value: Array, start: Parameters | None = None) -> Profile:
        row = tuple(self._basis[1].T @ np.array(estimand.row))
        value = spread(value, self.samples.trials)
        at, loglik, slope = self._held_search(replace(estimand, row=row), value, start)
        return Profile(self._to_user(at), loglik, slope)

    def _start(self, search: "_Search", hint: Parameters | None) -> Parameters:
        """The best of the hint and of ever wider sigmas: a far-off value needs a wide one."""
        everyone = np.arange(self.samples.trials)
        best = search.restore(self._rough if hint is None else self._from_user(hint), everyone)
        coef, sigma = spread(best.coef, len(everyone)), spread(best.sigma, len(everyone))
        loglik = np.nan_to_num(search.expand(best, everyone).loglik, nan=-np.inf)
        poor = np.flatnonzero(loglik < -10 * (self.samples.failures + 3))
        for widening in 8.0 ** np.arange(8 if search.frees_sigma else 1):
            if not poor.size:
                break
            rough = self._rough.take(poor)
            wider = search.restore(Parameters(rough.coef, rough.sigma * widening), poor)
            found = search.expand(wider, poor).loglik
            better = found > loglik[poor]
            coef[:, poor[better]] = wider.coef[:, better]
            sigma[:, poor[better]] = wider.sigma[:, better]
            loglik[poor[better]] = found[better]
            poor = poor[loglik[poor] < -10 * (self.samples.failures[poor] + 3)]
        return Parameters(coef, sigma)


class _Search:
    """An uphill search, optionally along the surface where `estimand` equals `value`."""

    def __init__(
        self, likelihood: NewtonLikelihood, estimand: Estimand | None, value: Array | None
    ) -> None:
        self.samples: Samples = likelihood.samples
        self.family, self.design = likelihood.family, likelihood._basis[0]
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
        if not self.ties_location:
            sigma = spread(at.sigma, len(trials))
            sigma[self.estimand.stratum] = np.exp(-value)
            return Parameters(spread(at.coef, len(trials)), sigma)
        row = np.array(self.estimand.row)[:, None]
        mu, sigma = self.estimand.location_scale(at)
        miss = self.estimand.location(value, sigma)[0] - mu
        return Parameters(at.coef + row * miss / (row**2).sum(), spread(at.sigma, len(trials)))

    def direction(self, near: Expansion, at: Parameters, trials: Array) -> tuple[Array, ...]:
        """The Newton step, twice the gain that it predicts, and the profile's slope."""
        if self.design.strata > 1:
            near.add_cross()
        gradient, hessian = near.gradient, near.hessian
        slope = np.zeros(len(trials)) if self.estimand is None else gradient[self.pivot].copy()
        follows = None
        if self.estimand is not None and self.ties_location:
            # The constraint row'coef = mu(value, sigma) makes the pivot coefficient a function of
            # the other coordinates, with gradient `follows` = f. By the chain rule the gradient
            # becomes g + f g_p, and the Hessian H + f H_p' + H_p f' + H_pp f f' + g_p (its own).
            row, pivot = np.array(self.estimand.row), self.pivot
            own, sigma = self.size + self.estimand.stratum, at.sigma[self.estimand.stratum]
            _, first, second, by_value = self.estimand.location(pick(self.value, trials), sigma)
            follows = np.zeros_like(gradient)
            follows[: self.size] = -row[:, None] / row[pivot]
            follows[own], follows[pivot] = -sigma * first / row[pivot], 0.0
            bend = sigma * sigma * second + (2 * sigma * first if self.design.strata > 1 else 0)
            mixed = follows[:, None] * (hessian[pivot] + hessian[pivot, pivot] * follows / 2)
            hessian = hessian + mixed + mixed.swapaxes(0, 1)
            hessian[own, own] += slope * bend / row[pivot]
            gradient = gradient + follows * slope
            slope = slope * by_value / row[pivot]
        free = [index for index in range(len(gradient)) if index not in self.held]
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
        return 1 / np.maximum(np.maximum(*limits), np.maximum(shift / at.sigma.max(axis=0) / 50, 1))

    def run(self, start: Parameters) -> tuple[Parameters, Array, Array]:
        """The maximum, its log-likelihood (inf if unbounded, NaN if not found), and the slope."""
        trials = np.arange(self.samples.trials)
        coef, sigma = start.coef.copy(), start.sigma.copy()
        near = self.expand(start, trials)
        loglik = near.loglik
        step, gain, slope = self.direction(near, start, trials)
        length = self.safe_length(start, step)
        for _ in range(_ITERATIONS):
            if not trials.size:
                break
            here = Parameters(coef[:, trials], sigma[:, trials])
            there = self.move(here, step[:, trials] * length[trials], trials)
            near = self.expand(there, trials)
            new_step, new_gain, new_slope = self.direction(near, there, trials)
            noise = 1e-12 * (1 + np.abs(loglik[trials]))
            better = (near.loglik >= loglik[trials] - noise) & np.isfinite(new_gain)
            # One step past a small gain polishes the last digits, if convergence is quadratic.
            arrived = better & ((gain[trials] < _GAIN) | (new_gain < _GAIN**2 * 1e4))
            arrived |= (gain[trials] < 100 * noise) & (~better | (new_gain >= gain[trials]))
            moved = trials[better]
            coef[:, moved], sigma[:, moved] = there.coef[:, better], there.sigma[:, better]
            loglik[moved], slope[moved] = near.loglik[better], new_slope[better]
            step[:, moved], gain[moved] = new_step[:, better], new_gain[better]
            length[trials] = np.where(better, self.safe_length(there, new_step), length[trials] / 3)
            if self.frees_sigma:
                collapsed = (sigma[:, trials] < SIGMA_RANGE[0]).any(axis=0)
                loglik[trials[collapsed & (gain[trials] > 0.1)]] = np.inf
                arrived |= collapsed
            stuck = length[trials] < 1e-20
            arrived |= stuck & (gain[trials] < 1e-6)
            loglik[trials[stuck & ~arrived]] = np.nan
            trials = trials[~arrived & ~stuck]
        loglik[trials] = np.nan
        return Parameters(coef, sigma), loglik, slope
