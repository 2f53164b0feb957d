"""Barndorff-Nielsen's modified signed root, r* = r + ln(q / r) / r, and its inverse.

Near the data the model is taken for an exponential family with a canonical parameter phi(theta).
With ^ for the maximum, ~ for the maximum at the tested value, and g for the target's gradient at ~,

    q = g' phi_theta(~)^-1 (phi(^) - phi(~)) * |phi_theta(~)| / |phi_theta(^)|
        * sqrt(|j(^)| / (|j(~)| g' j(~)^-1 g)).

j is the observed information, and j(~) includes the bend of the constraint. This is the formula of
Fraser, Reid and Wu (1999), written so that the nuisance parameters need no names.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.arrays import ALL, Array, Pick, pick, spread, weighted_products
from ..model.families import Family
from ..model.model import Parameters
from ..model.samples import Design, Samples
from ..model.targets import Estimand
from .likelihood import Likelihood, Profile
from .profile import REACH, search_scale, signed_root
from .rows import LOG_SIGMA, MU, Terms, terms_at
from .solvers import solve_decreasing

# Within so many standard errors of the estimate, ln(q / r) / r is 0 / 0 and is interpolated.
_CENTRE = 0.05
_STEP = 1e-6  # of the difference quotient for the target's curvature
# A determinant of the scores' covariance below this share of the information's is rounding error.
_SINGULAR = 1e-9


@dataclass(frozen=True, eq=False)
class _Local:
    """The likelihood at one point of each trial, in (orthogonal coefficients, ln sigma)."""

    phi: Array  # (parameters, trials)
    phi_slope: Array  # (parameters, parameters, trials)
    information: Array


class _Tangent:
    """The exponential family that stands for the model near the data."""

    def __init__(self, samples: Samples, family: Family) -> None:
        self.samples, self.family = samples, family
        design = samples.design or Design.intercept(1)
        self.change = design.basis[1]
        columns = design.basis[0], design.sigma_columns, np.ones((len(design.matrix), 1))
        self.columns = columns[: 2 + bool(family.further)]

    def at(self, point: Parameters, trials: Pick) -> _Local:
        terms = terms_at(self.samples.take(trials), self.family, point)
        phi, slopes = self._by_row(terms, point, trials)
        count = range(len(self.columns))
        curvatures = [[terms.get((min(i, j), max(i, j)), 0 * phi[0]) for j in count] for i in count]
        sums = [x.T @ self._merged(each) for x, each in zip(self.columns, phi, strict=True)]
        return _Local(np.vstack(sums), self._matrix(slopes), -self._matrix(curvatures))

    def _by_row(self, terms: Terms, point: Parameters, trials: Pick) -> tuple[Any, Any]:
        """Each row's part of phi for each predictor, and the slopes of those in each predictor."""
        raise NotImplementedError

    def _merged(self, values: Array) -> Array:
        """Rows that share mu and sigma act as one."""
        return values if self.samples.design else values.sum(axis=0)[None]

    def _matrix(self, by_row: Any) -> Array:
        return np.vstack(
            [
                np.hstack(
                    [
                        weighted_products(x, self._merged(each), y)
                        for y, each in zip(self.columns, terms, strict=True)
                    ]
                )
                for x, terms in zip(self.columns, by_row, strict=True)
            ]
        )


class _Directions(_Tangent):
    """phi is the log-likelihood's derivative as the log times are shifted and stretched.

    That is right to further order where the test stops at failures, and so moves with its data.
    """

    def __init__(self, samples: Samples, family: Family, best: Parameters) -> None:
        super().__init__(samples, family)
        self.best_mu = best.by_row(samples.design)[0]

    def _by_row(self, terms: Terms, point: Parameters, trials: Pick) -> tuple[Any, Any]:
        gap = point.by_row(self.samples.design)[0] - pick(self.best_mu, trials)
        by_mu, twice, mixed = terms[MU,], terms[MU, MU], terms[MU, LOG_SIGMA]
        stretched = [mixed + by_mu + gap * twice, terms[LOG_SIGMA, LOG_SIGMA] + gap * mixed]
        return [by_mu, terms[LOG_SIGMA,] + gap * by_mu], [[twice, mixed], stretched]


class _Covariances(_Tangent):
    """phi is the log-likelihood's covariance with the score at the maximum (Skovgaard, 1996).

    It is summed over the units that were seen (Severini, 1999), so it takes any censoring.
    """

    def __init__(self, samples: Samples, family: Family, best: Parameters) -> None:
        super().__init__(samples := _one_outcome_per_row(samples), family)
        terms, per_unit = (
            terms_at(samples, family, best),
            1 / np.where(samples.count > 0, samples.count, np.inf),
        )
        self.scores = [terms[each,] * per_unit for each in range(len(self.columns))]

    def _by_row(self, terms: Terms, point: Parameters, trials: Pick) -> tuple[Any, Any]:
        scores = [pick(each, trials) for each in self.scores]
        slopes = [[score * terms[each,] for each in range(len(scores))] for score in scores]
        return [score * terms[()] for score in scores], slopes


class ModifiedRoot:
    """For trials that have a maximum, and that all did or all did not stop at failures."""

    def __init__(self, likelihood: Likelihood, estimand: Estimand, stops_at_failures: bool) -> None:
        self.likelihood, self.estimand, best = likelihood, estimand, likelihood.maximum.at
        stops_at_failures = stops_at_failures and not likelihood.family.further
        kind = _Directions if stops_at_failures else _Covariances
        self.tangent = kind(likelihood.samples, likelihood.family, best)
        self.free = likelihood.free_parameters
        self.centre, self.unit = search_scale(likelihood, estimand)
        self.latest = best.spread(len(self.centre))
        top = self._local(best, ALL)
        self.top_phi = top.phi
        (sign, slope), (_, information) = map(_log_determinant, (top.phi_slope, top.information))
        self.top_sign, self.top_log_factor = sign, information / 2 - slope
        # Too few different units leave their scores without a covariance.
        self.exists = stops_at_failures | (slope - information > np.log(_SINGULAR))

    def value_at(self, root: Array | float) -> Array:
        """The value at which r* is `root`: +-inf if there is none, NaN if it was not found."""
        usable = np.flatnonzero(self.exists)
        values = np.full(len(self.centre), np.nan)
        if not usable.size:
            return values
        wanted = spread(root, len(values))[usable]
        last_x, last_shift, lost = np.full((3, len(usable)), np.nan)

        # On the same sinh scale as the plain root's search.
        def excess(x: Array, trials: Pick) -> tuple[Array, Array]:
            plain, slope, shift = self._at(x, trials if self.exists.all() else usable[trials])
            if (central := np.flatnonzero(np.abs(x) < _CENTRE)).size:
                shift[central] = self._central(x[central], usable[trials][central])
                slope[central] = -1.0
            # The correction's own slope is taken from the last step.
            secant = np.nan_to_num((shift - last_shift[trials]) / (x - last_x[trials]))
            last_x[trials], last_shift[trials] = x, shift
            r_star = plain + shift
            lost[trials] = np.where(np.isnan(r_star), x, lost[trials])
            r_star = np.where(np.isnan(r_star), -np.inf * x, r_star)
            return r_star - wanted[trials], np.minimum(slope + secant, slope / 4)

        start = np.arcsinh(-wanted)
        x = solve_decreasing(excess, start, reach=REACH, tolerance=1e-5, bracket=1e-6, slack=0.01)
        x[np.abs(x - lost) < 2e-5] = np.nan
        values[usable] = self.centre[usable] + self.unit[usable] * np.sinh(x)
        return values

    def _central(self, x: Array, trials: Array) -> Array:
        below, above = (self._at(np.full(len(x), end), trials)[2] for end in (-_CENTRE, _CENTRE))
        return below + (above - below) * (x + _CENTRE) / (2 * _CENTRE)

    def _at(self, x: Array, trials: Pick) -> tuple[Array, Array, Array]:
        """r, its slope in x, and r* - r."""
        part, unit = self.likelihood.take(trials), self.unit[trials]
        value = self.centre[trials] + unit * np.sinh(x)
        root, profile = signed_root(part, self.estimand, value, self.latest.take(trials))
        has_root = np.isfinite(root)
        for kept, new in zip(self.latest.arrays, profile.at.arrays, strict=True):
            kept[..., trials] = np.where(has_root, new, kept[..., trials])
        shift = self._log_q_over(root, profile, trials) / root
        if profile.at.further is not None:  # at its boundary the model is not regular, and r stands
            shift = np.where(profile.at.further == 0, 0.0, shift)
        return root, -profile.slope / root * unit * np.cosh(x), shift

    def _log_q_over(self, root: Array, profile: Profile, trials: Pick) -> Array:
        """ln(q / r), which is NaN where the two differ in sign."""
        here = self._local(profile.at, trials)
        gradient, curvature = self._target_derivatives(profile.at)
        sign, along = _bordered(here.phi_slope, pick(self.top_phi, trials) - here.phi, gradient)
        bent = here.information + profile.slope * curvature
        is_peak, nuisance = _bordered(bent, gradient, gradient)
        ratio = along + self.top_log_factor[trials] - nuisance / 2
        return ratio - np.log(np.where(is_peak > 0, root * sign * self.top_sign[trials], np.nan))

    def _target_derivatives(self, at: Parameters) -> tuple[Array, Array]:
        """The target feels the coefficients only through its mu, so one step serves them all."""
        estimand, size = self.estimand, len(at.coef)
        gradient, row = self._target_gradient(at), np.array(estimand.row)
        curvature = np.zeros((len(self.free), *gradient.shape))
        # With a further parameter the gradient is itself a difference quotient.
        small = _STEP if at.further is None else 100 * _STEP
        for place in range(size, len(self.free)):
            other = at.spread(len(gradient[0]))
            if other.further is not None and place == len(self.free) - 1:
                other.further[:] -= small
            else:
                other.sigma[place - size] *= np.exp(-small)
            curvature[:, place] = curvature[place] = (
                gradient - self._target_gradient(other)
            ) / small
        if not estimand.is_shape:
            step = small * estimand.own_sigma(at.sigma)
            further = replace(at, coef=at.coef + row[:, None] / (row @ row) * step)
            by_mu = (self._target_gradient(further) - gradient)[:size] / step
            curvature[:size, :size] = by_mu[:, None] * (self.tangent.change.T @ row)[:, None]
        return gradient, curvature

    def _target_gradient(self, at: Parameters) -> Array:
        gradient, size = self.estimand.gradient(at), len(at.coef)
        gradient[:size] = self.tangent.change.T @ gradient[:size]
        return gradient[self.free]

    def _local(self, at: Parameters, trials: Pick) -> _Local:
        tangent, both = self.tangent.at(at, trials), np.ix_(self.free, self.free)
        return _Local(tangent.phi[self.free], tangent.phi_slope[both], tangent.information[both])


def _one_outcome_per_row(samples: Samples) -> Samples:
    mixed = np.flatnonzero(((samples.failed > 0) & (samples.suspended > 0)).any(axis=1))
    if not mixed.size:
        return samples
    longer = samples.take_rows(np.append(np.arange(samples.rows), mixed))
    longer.failed[samples.rows :] = longer.suspended[mixed] = 0
    return longer


def _log_determinant(matrix: Array) -> tuple[Array, Array]:
    """Its sign, and the logarithm of its size."""
    return np.linalg.slogdet(np.moveaxis(matrix, -1, 0))


def _bordered(matrix: Array, column: Array, row: Array) -> tuple[Array, Array]:
    """|matrix| row' matrix^-1 column, as a determinant, so that the matrix may be singular."""
    corner = np.zeros((1, 1, matrix.shape[-1]))
    return _log_determinant(
        np.vstack([np.hstack([matrix, column[:, None]]), np.hstack([-row[None], corner])])
    )
