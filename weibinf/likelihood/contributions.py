"""The log-likelihood on log time, row by row, for every family and kind of censoring."""

from dataclasses import dataclass, replace

import numpy as np

from ..model.arrays import Array, chunks
from ..model.families import WEIBULL, Family
from ..model.model import Parameters
from ..model.samples import Design, Samples
from .held import held_at, steps_in_third

# Without an exact failure the supremum can lie at sigma = inf. This trace of one keeps it finite.
BARRIER = 1e-11
_BLOCK_ROWS = 16_384  # so many rows and their contributions stay in the cache


@dataclass
class Contributions:
    """Each row's log-likelihood, and its derivatives when z = (ln t - mu) / sigma is shifted
    to z + a or stretched to z * b. The density's factor 1 / sigma is left out."""

    value: Array
    shift: Array
    stretch: Array
    shift_shift: Array
    shift_stretch: Array
    stretch_stretch: Array

    @classmethod
    def at(cls, z: Array, value: Array, slope: Array, curvature: Array) -> "Contributions":
        mixed = curvature * z
        return cls(value, slope, slope * z, curvature, mixed, mixed * z)

    def add(self, weight: Array, other: "Contributions") -> None:
        for name, part in vars(other).items():
            setattr(self, name, getattr(self, name) + np.where(weight != 0, weight * part, 0.0))


def latest_entry(family: Family) -> float:
    """In z. At the Weibull's cap on exp(z), the hazards at entry and exit would cancel."""
    return 299.0 if family.formulas is WEIBULL.formulas else np.inf


def row_contributions(samples: Samples, family: Family, mu: Array, sigma: Array) -> Contributions:
    z = (samples.log_time - mu) / sigma
    exact, suspended = samples.exact, samples.suspended
    if samples.log_share is not None:
        family = family.among(samples.log_share)
    if family == WEIBULL:  # density and survival share their one exponential
        curvature = family.log_survival(z)[0]
        curvature = curvature * (samples.count if samples.log_start is None else exact + suspended)
        parts = Contributions.at(z, exact * z + curvature, exact + curvature, curvature)
    else:
        pairs = zip(family.log_density(z), family.log_survival(z), strict=True)
        parts = Contributions.at(
            z, *(exact * failing + suspended * surviving for failing, surviving in pairs)
        )
    if samples.log_start is not None:
        start = (samples.log_start - mu) / sigma
        parts.add(samples.failed - exact, _interval_contributions(family, start, z))
    if samples.design is not None and samples.design.log_entry is not None:
        entry = samples.design.log_entry[:, None]
        late = np.isfinite(entry)
        z_entry = np.where(late, (entry - mu) / sigma, 0.0)
        z_entry = np.minimum(z_entry, latest_entry(family))
        parts.add(-samples.count * late, Contributions.at(z_entry, *family.log_survival(z_entry)))
    return parts


def row_logliks(samples: Samples, family: Family, at: Parameters) -> Array:
    """With densities on the scale of the samples' y."""
    held, jacobian = held_at(samples, family, at.third)
    mu, sigma = at.by_row(samples.design)
    value = row_contributions(held, family.plain, mu, sigma).value
    return value + samples.exact * (jacobian - np.log(sigma))


def row_scores(samples: Samples, family: Family, at: Parameters) -> list[Array]:
    """Each row's derivatives of the log-likelihood in (coefficients, ln sigma, any third)."""
    design = samples.full_design
    mu, sigma = at.by_row(samples.design)
    parts = row_contributions(held_at(samples, family, at.third)[0], family.plain, mu, sigma)
    by_mu, by_sigma = -parts.shift / sigma, -parts.stretch - samples.exact
    scores = [by_mu * column[:, None] for column in design.matrix.T]
    scores += [by_sigma * column[:, None] for column in design.sigma_columns.T]
    if at.third is None:
        return scores
    low, _, high = steps_in_third(samples, family, at.third)
    below, above = (row_logliks(samples, family, replace(at, third=each)) for each in (low, high))
    return [*scores, (above - below) / (high - low)]


def log_interval(family: Family, start: Array, end: Array) -> Array:
    """ln P(start < Z <= end), from the cumulative hazards unless those underflow."""
    before, after = family.cumulative_hazard(start), family.cumulative_hazard(end)
    value = np.log(-np.expm1(before - after)) - before
    if not (early := after < 1e-250).any():
        return value
    outer = family.log_cdf(end)
    return np.where(early, outer + np.log(-np.expm1(family.log_cdf(start) - outer)), value)


def _interval_contributions(family: Family, start: Array, end: Array) -> Contributions:
    value = log_interval(family, start, end)
    sums = []
    for sign, z in ((-1, start), (1, end)):
        finite = np.isfinite(z)
        z = np.where(finite, z, 0.0)
        density, density_slope, _ = family.log_density(z)
        slope = np.where(finite, sign * np.exp(density - value), 0.0)
        sums.append(Contributions.at(z, value, slope, slope * density_slope))
    first, second = sums
    shift, stretch = first.shift + second.shift, first.stretch + second.stretch
    return Contributions(
        value,
        shift,
        stretch,
        first.shift_shift + second.shift_shift - shift * shift,
        first.shift_stretch + second.shift_stretch - shift * stretch,
        first.stretch_stretch + second.stretch_stretch - stretch * stretch,
    )


@dataclass
class Expansion:
    """The log-likelihood near a point, in the coordinates (d, b) of z' = b * z - x'd / sigma.

    With one stratum these are linear in (coef / sigma, 1 / sigma), where the log-likelihood of
    censored data is concave. `cross` is the term that the coordinates z' = b * (z - x'd / sigma)
    add to the Hessian's (d, b) block.
    """

    loglik: Array  # (trials,)
    gradient: Array  # (coefficients + strata, trials)
    hessian: Array
    cross: Array  # (coefficients, strata, trials)

    def add_cross(self) -> None:
        size = len(self.cross)
        self.hessian[:size, size:] += self.cross
        self.hessian[size:, :size] += self.cross.swapaxes(0, 1)

    def in_log_sigma(self) -> tuple[Array, Array]:
        """The gradient and Hessian in (coefficients, ln sigma), as R reports them."""
        self.add_cross()
        size = len(self.cross)
        sign = np.where(np.arange(len(self.gradient)) < size, 1.0, -1.0)
        hessian = self.hessian * np.outer(sign, sign)[..., None]
        for index in range(size, len(sign)):
            hessian[index, index] += self.gradient[index]
        return self.gradient * sign[:, None], hessian


def expand(samples: Samples, family: Family, at: Parameters, design: Design) -> Expansion:
    if samples.rows <= _BLOCK_ROWS:
        return _expand_rows(samples, family, at, design)
    blocks = [
        vars(_expand_rows(samples.take_rows(rows), family, at, design.take(rows))).values()
        for rows in chunks(samples.rows, _BLOCK_ROWS)
    ]
    return Expansion(*(np.sum(parts, axis=0) for parts in zip(*blocks, strict=True)))


def _expand_rows(samples: Samples, family: Family, at: Parameters, design: Design) -> Expansion:
    mu, sigma = at.by_row(design)
    parts = row_contributions(samples, family, mu, sigma)
    if design.sigma_matrix is not None:
        return _with_any_sigmas(parts, samples.exact, 1 / sigma, design)
    size, trials = design.matrix.shape[1], parts.value.shape[1]
    width = size + design.strata
    loglik = parts.value.sum(axis=0)
    gradient, hessian = np.zeros((width, trials)), np.zeros((width, width, trials))
    cross = np.empty((size, design.strata, trials))
    for stratum in range(design.strata):
        rows = slice(None) if design.strata == 1 else np.flatnonzero(design.stratum == stratum)
        x, rate, own = design.matrix[rows], 1 / at.sigma[stratum], size + stratum
        exact = np.maximum(samples.exact[rows].sum(axis=0), BARRIER)
        loglik += exact * np.log(rate)
        cross[:, stratum] = -rate * (x.T @ parts.shift[rows])
        gradient[own] = parts.stretch[rows].sum(axis=0) + exact
        hessian[:size, :size] += rate * rate * weighted_gram(x, parts.shift_shift[rows])
        hessian[:size, own] = hessian[own, :size] = -rate * (x.T @ parts.shift_stretch[rows])
        hessian[own, own] = parts.stretch_stretch[rows].sum(axis=0) - exact
    gradient[:size] = cross.sum(axis=1)
    return Expansion(loglik, gradient, hessian, cross)


def _with_any_sigmas(parts: Contributions, exact: Array, rate: Array, design: Design) -> Expansion:
    """A row's stretch is the product of the coefficients' stretches, each to its entry's power."""
    x, powers = design.matrix, design.sigma_columns
    cross, mixed = (
        -np.einsum("ri,rk,rt->ikt", x, powers, rate * each)
        for each in (parts.shift, parts.shift_stretch)
    )
    by_stretch = powers.T @ (parts.stretch + exact)
    stretches = weighted_gram(powers, parts.stretch_stretch + parts.stretch)
    stretches[np.diag_indices(len(by_stretch))] -= by_stretch
    shifts = weighted_gram(x, rate * rate * parts.shift_shift)
    hessian = np.vstack([np.hstack([shifts, mixed]), np.hstack([mixed.swapaxes(0, 1), stretches])])
    gradient = np.vstack([-x.T @ (rate * parts.shift), by_stretch])
    return Expansion((parts.value + exact * np.log(rate)).sum(axis=0), gradient, hessian, cross)


def weighted_gram(x: Array, weights: Array) -> Array:
    """X' diag(w) X for each trial."""
    if weights.shape[1] <= x.shape[1]:
        return np.stack([(x.T * column) @ x for column in weights.T], axis=-1)
    return np.stack([(x.T * column) @ weights for column in x.T]) if x.size else np.empty((0, 0, 1))
