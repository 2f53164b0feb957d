"""A normal approximation to the coefficients' posterior, at any sigma and spread of batches.

The log-likelihood is taken as quadratic in each row's z, about one point for each trial. Its mean
and precision then follow sigma in closed form, which straightens the funnel of a small sample. In
a basis where the precision is diagonal at two sets of sigmas it is nearly so at all, and only that
diagonal is kept. The weights of the draws, or the sampler, make up for what that leaves out.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model.arrays import Array, spread, weighted_products
from ...model.model import Parameters
from ..likelihood import Maximum
from ..rows import LOG_SIGMA, MU, Rows, row_terms
from ..solvers import cholesky, solve_symmetric, solve_triangular
from . import namespace
from .density import Density, Point
from .namespace import Numbers
from .posterior import Posterior

_STEPS = 60
_CLOSE, _FARTHEST = 1e-3, 20.0  # of a step's largest change in a z
_LEAST_CURVATURE = 1e-3  # of all the units together, in z
_ONE_SIDED = 1.5  # the most that survivors alone are taken to add to an effect's precision


@dataclass(frozen=True, eq=False)
class Batches(Numbers):
    """Their evidence on their own effects. The last axis of the first four is the stratum."""

    pull: Any  # as in `Laplace`
    pull_squared: Any
    curvature: Any
    cross: Any  # (fixed, batches, strata)
    centre: Any
    one_sided: Any  # 1 where nothing failed
    fixed: int  # the coefficients before them


@dataclass(frozen=True, eq=False)
class Laplace(Numbers):
    """Its gradient and precision are sums over the strata, in powers of their 1 / sigma."""

    centre: Any  # of the fixed coefficients
    basis: Any  # a step's effect on them
    pull: Any  # (fixed, strata), times 1 / sigma
    pull_squared: Any  # times its square
    curvature: Any  # times its square too
    prior_pull: Any
    prior_lever: Any  # times the typical sigma
    prior_precision: Any
    batches: Batches | None
    groups: int  # of sigmas; any terms on the shape stay as they were at the centre

    def coefficients(self, at: Point, noise: Any, m: Any = namespace) -> tuple[Any, Any]:
        """At the scales of `at`, from standard normal `noise`; and that map's log Jacobian."""
        rate = m.exp(-at.log_sigma[: self.groups])
        gradient = m.dot(self.pull, rate) + m.dot(self.pull_squared, rate**2)
        gradient = gradient + self.prior_pull + self.prior_lever * m.exp(at.log_typical_sigma)
        precision = m.dot(self.curvature, rate**2) + self.prior_precision
        if (batches := self.batches) is None:
            step = gradient / precision + noise / m.sqrt(precision)
            return self.centre + m.dot(self.basis, step), -m.log(precision).sum(axis=0) / 2
        # The effects are integrated out first, and then drawn given the fixed part.
        size, between = batches.fixed, m.exp(-2 * at.log_batch_sd)
        of_effects, cross = self.effects_precision(at, m), m.dot(batches.cross, rate**2)
        pull = m.dot(batches.pull, rate) + m.dot(batches.pull_squared, rate**2)
        pull = (pull - batches.centre * between) / of_effects
        precision = m.maximum(precision - m.dot(cross**2, 1 / of_effects), 1e-12 * precision)
        step = (gradient - m.dot(cross, pull)) / precision + noise[:size] / m.sqrt(precision)
        effects = batches.centre + pull - m.dot(cross.swapaxes(0, 1), step) / of_effects
        of_effects = m.where(
            batches.one_sided > 0, m.minimum(of_effects, _ONE_SIDED * between), of_effects
        )
        coef = [self.centre + m.dot(self.basis, step), effects + noise[size:] / m.sqrt(of_effects)]
        return m.joined(coef), -(m.log(precision).sum(axis=0) + m.log(of_effects).sum(axis=0)) / 2

    def effects_precision(self, at: Point, m: Any = namespace) -> Any:
        assert self.batches
        by_data = m.dot(self.batches.curvature, m.exp(-2 * at.log_sigma[: self.groups]))
        return by_data + m.exp(-2 * at.log_batch_sd)


@dataclass(frozen=True, eq=False)
class Expansion:
    """The log posterior of the coefficients, as quadratic about `at`. Arrays end in trials."""

    posterior: Posterior
    density: Density
    at: Point
    height: Array
    shift: Array  # (rows, ...): the slope under a shift of z
    drift: Array  # how that changes as z is stretched
    weight: Array  # the curvature

    @classmethod
    def about(
        cls, posterior: Posterior, density: Density, at: Point, padding: Array
    ) -> "Expansion":
        """`padding` failures, shared among all units, keep the mode finite where the MLE is not."""
        samples, design, link = posterior.samples, posterior.design, density.link
        point = Parameters(*(each[..., 0] for each in density.parameters(at).arrays))
        (mu, sigma), share = point.by_row(design), samples.count / samples.units
        rows = Rows.of(samples, None if link is None or link.gap is None else link.gap[:, 0])
        if padding.any():
            rows = replace(rows, exact=padding * share + (0 if rows.exact is None else rows.exact))
        terms = row_terms(rows, density.family, mu, sigma, point.further, by=(MU, LOG_SIGMA))
        height = terms[()].sum(axis=0)
        if stated := density.stated:
            miss = stated.values(at, namespace) - stated.priors.mean
            height = height - (stated.priors.precision * miss**2).sum(axis=0)[:, 0] / 2
        if density.effects:
            height = height + density.log_effects(at)[:, 0]
        relative = 1.0 if design.sigma_matrix is None else point.sigma[:1] / sigma
        curvature = -terms[MU, MU] * sigma**2
        # After late entry, or among the cured, a row can curve upward. The others make up for it.
        weight = np.maximum(curvature, _LEAST_CURVATURE * share)
        weight *= np.clip(curvature.sum(axis=0) / weight.sum(axis=0), 0.2, 1) * relative**2
        shift = -terms[MU,] * sigma * relative
        drift = terms[MU, LOG_SIGMA] * sigma * relative - shift
        return cls(posterior, density, at, height, shift, drift, weight)

    def _precision(self, change: Array, widening: Array) -> Array:
        """Of the fixed coefficients in a basis, with each stratum's sigma wider by a factor."""
        design, size = self.posterior.design, len(change)
        sigma = np.exp(self.at.log_sigma[: design.sigma_groups, :, 0]) * widening[:, None]
        weight = self.weight / design.without_shape_terms.sigma_by_row(sigma) ** 2
        columns, batches = design.fixed.matrix @ change, design.matrix[:, size:]
        precision = weighted_products(columns, weight, columns)
        if stated := self.density.stated:
            rows = stated.rows[:, :size, 0, 0] @ change
            precision += weighted_products(rows, stated.priors.precision[..., 0], rows)
        if design.effects:
            cross = weighted_products(columns, weight, batches)
            of_effects = batches.T @ weight + np.exp(-2 * self.at.log_batch_sd[:, 0])
            precision -= np.einsum("ibt,jbt->ijt", cross / of_effects, cross)
        return precision

    def basis(self) -> Array:
        """(fixed, fixed, trials), in which the precision is diagonal here and at wider sigmas."""
        design = self.posterior.design
        change, groups = design.fixed.basis[1], design.sigma_groups
        factor, size = cholesky(self._precision(change, np.ones(groups))), len(change)
        identity = spread(np.eye(size)[..., None], factor.shape[-1])
        undo = np.moveaxis(solve_triangular(factor[:, :, None], identity), -1, 0)
        if size == 1:
            return change[..., None] * np.moveaxis(undo, 0, -1)
        wider = np.moveaxis(self._precision(change, np.linspace(1.3, 2, groups)), -1, 0)
        # Where any rotation would do, the last term keeps rounding from choosing one.
        ratios = np.nan_to_num(undo @ wider @ undo.mT) + np.diag(np.linspace(0, 1e-6, size))
        rotation = np.linalg.eigh(ratios)[1]
        rotation *= np.where(np.sqrt(np.arange(2, size + 2)) @ rotation < 0, -1, 1)[:, None]
        return np.moveaxis(change @ undo.mT @ rotation, 0, -1)

    def laplace(self, basis: Array) -> Laplace:
        design, at, size = self.posterior.design, self.at, len(basis)
        strata = design.without_shape_terms.sigma_columns
        sigma = np.exp(at.log_sigma[: design.sigma_groups, :, 0])
        columns = np.tensordot(design.fixed.matrix, basis, 1)

        def by_stratum(rows: Array) -> Array:
            return np.tensordot(strata, rows, (0, 0)).swapaxes(0, 1)[..., None]

        prior = np.zeros((3, size, basis.shape[-1]))
        if stated := self.density.stated:
            rows = np.tensordot(stated.rows[:, :size, 0, 0], basis, 1)
            miss = namespace.dot(stated.rows, at.coef) + stated.shifts - stated.priors.mean
            weighted = rows * stated.priors.precision
            factors = -miss.swapaxes(1, 2), -stated.levers, rows
            prior[:] = [(weighted * each).sum(axis=0) for each in factors]
        return Laplace(
            centre=at.coef[:size],
            basis=basis[..., None],
            pull=by_stratum(columns * (self.drift - self.shift)[:, None]),
            pull_squared=-by_stratum(columns * self.drift[:, None]) * sigma[..., None],
            curvature=by_stratum(columns**2 * self.weight[:, None]),
            prior_pull=prior[0, ..., None],
            prior_lever=prior[1, ..., None],
            prior_precision=prior[2, ..., None],
            batches=self._batches(columns, strata, sigma) if design.effects else None,
            groups=design.sigma_groups,
        )

    def _batches(self, columns: Array, strata: Array, sigma: Array) -> Batches:
        design, size = self.posterior.design, columns.shape[1]
        members = design.matrix[:, size:]
        cells = (members[:, :, None] * strata[:, None]).transpose(1, 2, 0)
        cross = np.array([cells @ (self.weight * each) for each in columns.swapaxes(0, 1)])
        one_sided = spread(1.0 * (members.T @ self.posterior.samples.failed == 0), len(self.height))
        return Batches(
            pull=(cells @ (self.drift - self.shift))[..., None],
            pull_squared=-(cells @ self.drift * sigma)[..., None],
            curvature=(cells @ self.weight)[..., None],
            cross=cross[..., None],
            centre=self.at.coef[size:],
            one_sided=one_sided[..., None],
            fixed=size,
        )


def at_the_mode(posterior: Posterior, density: Density, start: Point, padding: Array) -> Expansion:
    """Of the coefficients, at the scales of `start`. Each approximation's mean is the centre of
    the next, or a point on the way to it if that fits no better."""
    design, coef = posterior.design, start.coef.copy()
    waiting, length = np.arange(coef.shape[1]), np.ones(coef.shape[1])
    there, step, height = start, np.zeros(coef.shape), np.full(len(length), -np.inf)
    for done in range(_STEPS):
        part = (
            (posterior, density)
            if done == 0
            else (_some(posterior, waiting), density.take(waiting))
        )
        near = Expansion.about(*part, there, padding[waiting])
        mean = near.laplace(near.basis()).coefficients(there, 0 * there.coef)[0]
        moves = design.matrix @ (mean - there.coef)[..., 0]
        reach = np.abs(moves / design.sigma_by_row(np.exp(there.log_sigma[..., 0]))).max(axis=0)
        is_better = near.height >= height[waiting]
        better, reach = waiting[is_better], reach[is_better]
        coef[:, better], height[better] = there.coef[:, is_better], near.height[is_better]
        step[:, better] = (mean - there.coef)[:, is_better] / reach[:, None]
        length[waiting] /= 4
        length[better] = np.minimum(reach, _FARTHEST)
        if not (waiting := waiting[(length[waiting] > _CLOSE) & (height[waiting] > -np.inf)]).size:
            break
        moved = (coef + step * length[:, None])[:, waiting]
        there = replace(start.take(waiting), coef=moved)
    if done == 0:
        return near
    return Expansion.about(posterior, density, replace(start, coef=coef), padding)


def _some(posterior: Posterior, trials: Array) -> Posterior:
    return replace(posterior, samples=posterior.samples.take(trials))


def first_coefficients(posterior: Posterior, best: Maximum, log_sigma: Array) -> Array:
    """Those of the `Maximum` where there is one, and else least squares; with no batch effects."""
    samples, design = posterior.samples, posterior.design.fixed
    (columns, change), coef = design.basis, best.at.coef
    if not best.exists.all():
        count, response = (
            spread(samples.count, len(best.exists)),
            samples.y - design.offset[:, None],
        )
        right = (columns.T @ (count * response))[:, None]
        fitted = solve_symmetric(weighted_products(columns, count, columns), right)[0][:, 0]
        coef = np.where(best.exists, coef, change @ fitted)
    coef = spread(coef, log_sigma.shape[1])
    if posterior.model.is_location_scale:
        # Steps are slow from where a unit has run far past its life, so lives are lengthened.
        ran = samples.y if samples.y_start is None else samples.y_start
        ran = np.where(samples.suspended > 0, samples.y, ran)
        excess = ran - design.location(coef) - 4 * design.sigma_by_row(np.exp(log_sigma))
        excess = np.where(samples.count > 0, excess, 0.0).max(axis=0, initial=0.0)
        coef += (change @ columns.mean(axis=0))[:, None] * excess
    return np.vstack([coef, np.zeros((posterior.design.effects, coef.shape[1]))])
