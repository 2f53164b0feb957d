"""The posterior of a model with a further parameter, as a chain of conditional laws.

That parameter's axis x is the logit of the share that can fail, or of threshold / first failure. At
some nodes on x the other parameters get a normal approximation. Between the nodes it is
interpolated, which straightens the ridge that they lie on.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ...likelihood.posterior.beliefs import SHAPE_SLOPE_SD, Beliefs
from ...likelihood.posterior.density import Density, stated_priors
from ...likelihood.solvers import cholesky, invert_symmetric
from ...model.arrays import CACHE_CELLS, Array, chunks
from ...model.families import Further
from ...model.model import Parameters
from ..problem import Problem
from .propriety import proper_trials
from .weighted import Weighted, normalised, uniforms

_NODES = {True: 41, False: 13}  # by whether it is for one bound
_DROP = {True: 13.0, False: 7.0}  # in the log density of x, between its peak and the outer nodes
_WIDEST = 14.0
_HEAVY = 0.4  # how much heavier than normal the proposal's tails are


@dataclass(frozen=True, eq=False)
class Ridge:
    """Arrays end in (nodes, trials). A point is each free ln sigma, and then the coefficients."""

    x: Array  # evenly spaced
    centre: Array  # (point, ...)
    factor: Array  # (point, point, ...): the lower Cholesky factor of the covariance
    log_mass: Array

    @property
    def cell_chances(self) -> Array:
        """(trials, cells) between the nodes: the posterior of x, somewhat flattened."""
        below_peak = np.nan_to_num(self.log_mass - self.log_mass.max(axis=0), nan=-np.inf)
        height = np.exp(0.8 * below_peak)
        chance = (height[1:] + height[:-1] + 1e-3).T
        return chance / chance.sum(axis=1, keepdims=True)


def further_at(problem: Problem, x: Array) -> Array:
    """For (trials, ...) places on the axis."""
    if problem.model.further is Further.CURE:
        return special.log_expit(x)
    return problem.samples.transform.time(problem.samples.first_failure)[:, None] * special.expit(x)


def _log_prior(problem: Problem, x: Array) -> Array:
    """As a density of x. It is flat in the threshold, or in the log of the share."""
    return special.log_expit(-x) + special.log_expit(x) * (
        problem.model.further is Further.THRESHOLD
    )


def ridge_of(problem: Problem) -> Ridge:
    """From wide nodes, to nodes that span the posterior."""
    fine, samples = problem.precision.fine, problem.samples
    ends = np.outer([-_WIDEST, _WIDEST], np.ones(problem.trials))
    if (
        problem.model.further is Further.CURE
    ):  # the share is hardly below that which was seen to fail
        ends[0] = special.logit(samples.failures / (samples.units + 1)) - 4
    for _ in range(3 if fine else 2):
        ridge = _at_nodes(problem, np.linspace(ends[0], ends[1], _NODES[fine]))
        inside = ridge.log_mass > ridge.log_mass.max(axis=0) - _DROP[fine]
        first, last = inside.argmax(axis=0), len(inside) - 1 - inside[::-1].argmax(axis=0)
        places = np.clip([first - 1, last + 1], 0, len(inside) - 1)
        ends = np.take_along_axis(ridge.x, places, axis=0)
    return ridge


def _at_nodes(problem: Problem, x: Array) -> Ridge:
    likelihood, design = problem.likelihood.bounded, problem.samples.full_design
    size, trials = len(design.names), np.tile(np.arange(problem.trials), len(x))
    plain = likelihood.at_further(further_at(problem, x.T).T.ravel(), trials)
    best = plain.maximum
    free = np.arange(design.strata if problem.model.free_shape else 0)
    order = np.append(size + free, np.arange(size))
    point = np.vstack([best.at.coef, np.log(best.at.sigma)])[order]
    information = invert_symmetric(plain.covariance[np.ix_(order, order)])[0]
    mean, precision = _normal_priors(problem, len(free))
    covariance = invert_symmetric(information + np.diag(precision)[..., None])[0]
    pull = precision[:, None] * (mean[:, None] - point)
    step = np.einsum("ijt,jt->it", covariance, pull)
    factor = cholesky(covariance)
    log_mass = (
        best.loglik
        + _log_prior(problem, x.ravel())
        + np.log(np.einsum("iit->it", factor)).sum(axis=0)
    )
    log_mass -= (pull * (mean[:, None] - point - step)).sum(axis=0) / 2
    usable = (best.exists & np.isfinite(log_mass)).reshape(x.shape)
    # A node without a maximum borrows from the nearest that has one.
    nodes = np.arange(len(x))
    nearest = np.where(usable, np.abs(nodes[:, None] - nodes)[..., None], len(x)).argmin(axis=1)
    own = nearest * problem.trials + np.arange(problem.trials)
    log_mass = np.where(usable, log_mass.reshape(x.shape), -np.inf)
    return Ridge(x, (point + step)[..., own], factor[..., own], log_mass)


def _normal_priors(problem: Problem, shapes: int) -> tuple[Array, Array]:
    """The mean and precision of each entry of a point."""
    design = problem.samples.full_design
    mean, precision = np.zeros((2, shapes + len(design.names)))
    log_shape, groups = (
        Beliefs(problem.model, problem.plan).log_shape,
        min(shapes, design.sigma_groups),
    )
    mean[:groups], precision[:groups] = -log_shape[0], log_shape[1]
    precision[groups:shapes] = SHAPE_SLOPE_SD**-2
    for each in stated_priors(problem):
        place = shapes + int(each.row.argmax())
        mean[place], precision[place] = each.marginal.mean, each.marginal.precision
    return mean, precision


def point_from(centre: Any, factor: Any, noise: Any, shapes: int, m: Any) -> tuple[Any, Any, Any]:
    """ln sigma and the coefficients, as lists, from standard noise; and the log Jacobian.

    The coefficients drift and spread in proportion to sigma, which straightens the funnel of a
    small sample. `m` is NumPy or PyTensor.
    """
    width = len(noise)
    moves = [sum(factor[i][j] * noise[j] for j in range(i + 1)) for i in range(shapes)]
    growth = moves[0] if shapes else 0 * noise[0]
    coef = []
    for i in range(shapes, width):
        drift = factor[i][0] / factor[0][0] * m.expm1(growth) if shapes else 0.0
        own = sum(factor[i][j] * noise[j] for j in range(min(shapes, 1), i + 1))
        coef.append(centre[i] + drift + m.exp(growth) * own)
    log_jacobian = sum(m.log(factor[i][i]) for i in range(width)) + (width - shapes) * growth
    return [centre[i] + moves[i] for i in range(shapes)], coef, log_jacobian


def draws_with_further(problem: Problem, trials: Array, size: int, shifts: int) -> Weighted:
    like, shape = problem.any_parameters, (len(trials), size)
    at = Parameters(
        np.zeros((len(like.coef), *shape)), np.ones((len(like.sigma), *shape)), np.zeros(shape)
    )
    found = Weighted(at, np.ones(shape), np.zeros(shape))
    if not (proper := np.flatnonzero(proper_trials(problem)[0][trials])).size:
        return found
    own = problem if len(proper) == problem.trials else problem.take(trials[proper])
    drawn, log_weight = _draw(
        own, size, shifts, problem.seed.child("importance", trials[0]).generator()
    )
    for kept, each in zip(at.arrays, drawn.arrays, strict=True):
        kept[..., proper, :] = each
    found.weight[proper] = normalised(log_weight)
    return found


def _draw(
    problem: Problem, size: int, shifts: int, rng: np.random.Generator
) -> tuple[Parameters, Array]:
    ridge, density = ridge_of(problem), Density.of(problem)
    uniform = uniforms(1 + len(ridge.centre), problem.trials, shifts, size // shifts, rng)
    cell, share, log_weight = _on_axis(ridge, uniform[0])
    trial = np.arange(problem.trials)[:, None]
    x, centre, factor = (
        each[..., cell, trial] * (1 - share) + each[..., cell + 1, trial] * share
        for each in (ridge.x, ridge.centre, ridge.factor)
    )
    normal = special.ndtri(np.clip(uniform[1:], 1e-15, 1 - 1e-15))
    heavy = min(_HEAVY, 0.8 * len(normal) ** -0.5)
    log_weight += (normal**2 / 2 + np.log(np.cosh(heavy * normal))).sum(axis=0) + _log_prior(
        problem, x
    )
    shapes = len(normal) - len(density.design.names)
    log_sigma, coef, log_jacobian = point_from(
        centre, factor, np.sinh(heavy * normal) / heavy, shapes, np
    )
    sigma = np.exp(log_sigma) if shapes else np.full((1, *x.shape), problem.model.sigma)
    at = Parameters(np.array(coef), sigma, further_at(problem, x))
    rows = problem.samples.rows
    for some in chunks(problem.trials, CACHE_CELLS // (rows * size)):
        part = replace(density, samples=density.samples.take(some))
        for draws in chunks(size, max(CACHE_CELLS // rows, 16)):
            there = Parameters(*(each[..., some, draws] for each in at.arrays))
            log_weight[some, draws] += part.log_likelihood(there) + part.log_stated(there)
    return at, np.nan_to_num(log_weight + log_jacobian, nan=-np.inf, posinf=-np.inf, neginf=-np.inf)


def _on_axis(ridge: Ridge, uniform: Array) -> tuple[Array, Array, Array]:
    """Each draw's cell, its share of the way across it, and minus the log of that chance."""
    chance = ridge.cell_chances
    reached = np.cumsum(chance, axis=1)
    cell = (uniform[..., None] > reached[:, None, :-1]).sum(axis=-1)
    own, end = (np.take_along_axis(each, cell, axis=1) for each in (chance, reached))
    return cell, 1 - (end - uniform) / own, -np.log(own)
