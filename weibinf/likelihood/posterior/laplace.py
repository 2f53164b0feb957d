"""A normal approximation to the coefficients' posterior, at any sigma and spread of batches.

The log-likelihood is taken as quadratic in each row's z, about one point for each trial. Its mean
and precision then follow sigma in closed form, which straightens the funnel of a small sample.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...methods.problem import Problem
from ...model.arrays import Array, Pick, pick, spread
from ...model.model import Parameters
from ..rows import LOG_SIGMA, MU, Rows, row_terms
from ..solvers import cholesky, solve_triangular
from .beliefs import SHAPE_SLOPE_SD, Beliefs, Marginal
from .density import Density, Stated

_STEPS = 60
_CLOSE, _FARTHEST = 1e-3, 20.0  # of a step's largest change in a z


def rough_shape(problem: Problem) -> tuple[Array, Array]:
    """About where the log shape's posterior lies, and its spread: (strata, trials) each."""
    best, failures = problem.pooled.likelihood.maximum, problem.failures
    if problem.model.shape:
        return 0 * failures[None] + np.log(problem.model.shape), 0 * failures[None]
    design = problem.samples.full_design
    usual = -np.log(problem.samples.y_unit) * design.widening[:, None]
    estimate = -np.log(best.at.sigma) - usual
    usable = np.isfinite(best.loglik) & (np.abs(estimate) < 15)
    evidence = np.where(usable, failures / len(estimate), 0)
    stated = Beliefs(problem.model, problem.plan).log_shape
    is_slope = (design.widening == 0)[:, None]
    mean = np.where(is_slope, 0, stated[0] - usual)
    precision = np.where(is_slope, SHAPE_SLOPE_SD**-2, stated[1])
    total = evidence + precision + 1e-9
    centre = (np.where(usable, estimate, 0) * evidence + mean * precision) / total
    return centre + usual, 1 / np.sqrt(np.maximum(total, 1))


def rough_axes(problem: Problem) -> tuple[Array, Array]:
    """About where the posterior lies on the density's axes, and its spread."""
    model, (centre, unit) = problem.model, rough_shape(problem)
    if model.shape:
        centre, unit = centre[:0], unit[:0]
    elif model.shape_range:
        centre, unit = 0 * centre, 1 + 0 * unit
    elif (stated := Marginal.of(model.prior.shape)).table:
        centre, unit = 0 * centre + stated.mean, 0 * unit + stated.precision**-0.5
    else:  # each coefficient uses up a failure
        lost = len(problem.samples.full_design.fixed.names) * unit**2
        centre = centre - np.minimum(lost / 2, unit) * problem.samples.full_design.widening[:, None]
    if problem.samples.has_batches:
        every = np.ones((1, problem.trials))
        centre, unit = np.vstack([centre + 0.3, -0.3 * every]), np.vstack([unit + 0.1, 0.8 * every])
    return centre, unit


@dataclass(frozen=True, eq=False)
class Laplace:
    """In an orthogonal basis of the fixed columns. Arrays end in (trials, 1)."""

    change: Array  # from that basis to the user's coefficients
    stated: list[Stated]  # in that basis
    centre: Array  # (coefficients, ...)
    sigma: Array  # (strata, ...)
    slope: Array  # (strata, coefficients, ...): the derivatives under a shift of z
    drift: Array  # how they change as z is stretched
    curvature: Array  # (strata, fixed, coefficients, ...)
    batch_curvature: Array  # (strata, effects, ...): batches share no rows, so this is a diagonal
    one_sided: Array  # (effects, ...): the batches in which nothing failed

    @property
    def _by_trial(self) -> dict[str, Array]:
        return dict(list(vars(self).items())[2:])

    def take(self, trials: Pick) -> "Laplace":
        parts: dict[str, Any] = {name: own[..., trials, :] for name, own in self._by_trial.items()}
        return replace(self, **parts)

    def with_trials(self, trials: Array, part: "Laplace") -> "Laplace":
        """With those of `part` in the place of these trials."""
        arrays: dict[str, Any] = {name: own.copy() for name, own in self._by_trial.items()}
        for name, own in part._by_trial.items():
            arrays[name][..., trials, :] = own
        return replace(self, **arrays)

    def coefficients(self, sigma: Array, spread: Array, noise: Array) -> tuple[Array, Array]:
        """From standard normal `noise`; and the log of that map's Jacobian."""
        step, log_jacobian = self._step(sigma, spread, noise)
        return np.tensordot(self.change, self.centre + step, 1), log_jacobian

    def _step(self, sigma: Array, spread: Array, noise: Array) -> tuple[Array, Array]:
        sigma = sigma[: len(self.sigma)]  # any terms on the shape stay where they were
        rate, size = 1 / sigma[:, None], self.curvature.shape[1]
        stretch = self.sigma[:, None] * rate - 1
        gradient = -(rate * (self.slope + self.drift * stretch)).sum(axis=0)
        rows = (rate[:, None] ** 2 * self.curvature).sum(axis=0)
        precision, cross = rows[:, :size], rows[:, size:]
        for each in self.stated:
            miss = each.value(self.centre, np.exp(np.log(sigma).mean(axis=0))) - each.marginal.mean
            row = each.row[:size, None, None]
            gradient[:size] -= each.marginal.precision * row * miss
            precision += each.marginal.precision * row[:, None] * row
        # The batches' effects are integrated out first, and then drawn given the fixed part.
        own = (rate**2 * self.batch_curvature).sum(axis=0) + spread**-2
        pull = (gradient[size:] - self.centre[size:] / spread**2) / own
        factor = cholesky(precision - np.einsum("ib...,jb...->ij...", cross / own, cross))
        gradient = gradient[:size] - (cross * pull).sum(axis=1)
        fixed = solve_triangular(factor, solve_triangular(factor, gradient) + noise[:size], True)
        effects = pull - (cross * fixed[:, None]).sum(axis=0) / own
        own = np.where(self.one_sided, np.minimum(own, 1.5 / spread**2), own)
        effects += noise[size:] / np.sqrt(own)
        log_scale = np.log(np.einsum("ii...->i...", factor)).sum(axis=0) + np.log(own).sum(0) / 2
        return np.concatenate([fixed, effects]), -log_scale


def laplace_at(density: Density, axes: Array, start: Array, padding: Array) -> Laplace:
    """About the coefficients' mode at these (axes, trials), by Newton's method from `start`.

    `padding` failures, shared among all units, keep the mode finite where the MLE is not.
    """
    family, design = density.model.family, density.design
    (sigmas, between), size = density.scales(axes), len(design.fixed.names)
    change = np.eye(len(design.names))
    change[:size, :size] = design.fixed.basis[1]
    columns, row_sigmas = design.matrix @ change, design.sigma_by_row(sigmas)
    stated = [replace(each, row=each.row @ change) for each in density.stated]
    strata = design.without_shape_terms.sigma_columns
    own = (strata[:, :, None] * columns[:, None]).transpose(1, 2, 0)
    one_sided = spread(design.matrix[:, size:].T @ density.samples.failed == 0, len(between))

    def expand(centre: Array, trials: Array) -> tuple[Array, Laplace]:
        samples, mu = density.samples.take(trials), columns @ centre + design.offset[:, None]
        sigma, by_row = sigmas[: design.sigma_groups, trials], pick(row_sigmas, trials)
        share, rows = samples.count / samples.units, Rows.of(samples)
        exact = pick(padding, trials) * share + (0 if rows.exact is None else rows.exact)
        terms = row_terms(replace(rows, exact=exact), family, mu, by_row, by=(MU, LOG_SIGMA))
        value = terms[()].sum(axis=0) - ((centre[size:] / between[trials]) ** 2).sum(axis=0) / 2
        for each in stated:
            miss = each.value(centre, design.typical_sigma(sigma)) - each.marginal.mean
            value -= each.marginal.precision * miss**2 / 2
        relative = 1.0 if design.sigma_matrix is None else sigma / by_row
        weight = np.maximum(-terms[MU, MU] * by_row**2, 1e-3 * share) * relative**2
        shift = -terms[MU,] * by_row * relative
        drift = terms[MU, LOG_SIGMA] * by_row * relative - shift
        curvature = np.stack([own @ (weight * each[:, None]) for each in columns.T[:size]], axis=1)
        arrays = centre, sigma, own @ shift, own @ drift, curvature, own[:, size:] @ weight
        return value, Laplace(
            change, stated, *(each[..., None] for each in (*arrays, one_sided[:, trials]))
        )

    centre = np.linalg.solve(change, _not_far_out(density, Parameters(start, sigmas)))
    waiting, length = np.arange(len(between)), np.ones(len(between))
    value, near = expand(centre, waiting)
    for _ in range(_STEPS):
        here, no_noise = near.take(waiting), np.zeros((len(centre), 1, 1))
        step = here._step(here.sigma, between[waiting, None], no_noise)[0][..., 0]
        reach = np.abs(columns @ step / pick(row_sigmas, waiting)).max(axis=0)
        moved = here.centre[..., 0] + step * length[waiting] / np.maximum(reach / _FARTHEST, 1)
        going = length[waiting] * np.minimum(reach, _FARTHEST) > _CLOSE
        if not (waiting := waiting[going]).size:
            break
        found, there = expand(moved[:, going], waiting)
        better = found >= value[waiting]
        near = near.with_trials(waiting[better], there.take(np.flatnonzero(better)))
        value[waiting[better]] = found[better]
        length[waiting] = np.where(better, 1.0, length[waiting] / 4)
    return near


def _not_far_out(density: Density, at: Parameters) -> Array:
    """With lives lengthened until no unit has run far past them, whence Newton's steps are slow."""
    samples, design = density.samples, density.design
    coef, (mu, sigma) = spread(at.coef, at.sigma.shape[1]), at.by_row(design)
    ran = samples.y
    if samples.y_start is not None:
        ran = np.where(samples.suspended > 0, ran, samples.y_start)
    excess = np.where(samples.count > 0, ran - mu - 4 * sigma, 0.0).max(axis=0, initial=0.0)
    columns, change = design.fixed.basis
    coef[: len(change)] += (change @ columns.mean(axis=0))[:, None] * excess
    return coef


def first_coefficients(problem: Problem) -> Array:
    """The MLE where there is one, and else least squares; with no effects of batches."""
    samples, best = problem.samples.pooled, problem.pooled.likelihood.maximum
    columns, change = samples.full_design.basis
    response = samples.y - samples.full_design.offset[:, None]
    coef = np.where(best.exists, best.at.coef, change @ columns.T @ response / samples.rows)
    return np.vstack([coef, np.zeros((problem.samples.full_design.effects, coef.shape[1]))])
