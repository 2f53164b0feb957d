"""The change of variables in which a posterior is roughly standard normal.

The importance sampler and PyMC's model both move in it. A standard point has, in this order, any
further parameter, the free log shapes, any log ratio of the batches' spread to sigma, and the
coefficients. Each part's law is approximated given those before it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ...model.arrays import Array
from ...model.families.maths import log1mexp
from ..likelihood import Likelihood
from . import namespace
from .density import Density, Point, Stated
from .laplace import Expansion, Laplace, at_the_mode, first_coefficients
from .namespace import Numbers, for_all
from .posterior import Posterior, rough_shape

_WIDEST_LOGIT = 14.0
_MOST_NARROWINGS = 4
_PADDING = 0.5  # failures


@dataclass(frozen=True, eq=False)
class Support(Numbers):
    """Folds the real line into a prior's range, and leaves what is well inside as it is."""

    low: Any
    high: Any
    width: Any  # of the fold at each end

    def folded(self, x: Any, m: Any) -> tuple[Any, Any]:
        """With the log Jacobian, up to a constant."""
        below = m.softplus((self.low - x) / self.width)
        above = m.softplus((x - self.high) / self.width)
        inside = m.minimum(m.maximum(x + self.width * (below - above), self.low), self.high)
        return inside, -(below + above).sum(axis=0)

    def unfolded(self, value: Array) -> Array:
        room = np.maximum(np.array([value - self.low, self.high - value]) / self.width, 1e-12)
        return value + self.width * (log1mexp(room[0]) - log1mexp(room[1]))


@dataclass(frozen=True, eq=False)
class Ridge(Numbers):
    """Nodes along a further parameter's logit. The other parameters' approximation is made at each
    and interpolated, which straightens the ridge that they lie on."""

    nodes: Any  # evenly spaced
    middles: Any  # of the cells between them, on the standard axis
    widths: Any

    @classmethod
    def of(cls, nodes: Array, log_mass: Array) -> "Ridge":
        height = np.exp(0.8 * (log_mass - log_mass.max(axis=0)))  # flattened, to be safe
        chance = np.nan_to_num(height[1:] + height[:-1]) + 1e-3
        chance /= chance.sum(axis=0)
        reached = np.vstack([0 * chance[:1], np.cumsum(chance, axis=0)])
        edges = special.ndtri(np.clip(reached, chance[0] / 3, 1 - chance[-1] / 3))
        middles, widths = (edges[1:] + edges[:-1]) / 2, np.maximum(np.diff(edges, axis=0), 0.05) / 2
        return cls(nodes[..., None], middles[..., None], widths[..., None])

    def logit(self, standard: Any, m: Any) -> tuple[Any, Any]:
        """With its log slope. Each cell is crossed in a smooth step that is as long as the cell is
        likely, so that a sampler meets no valley between two peaks."""
        odds = m.exp(m.minimum(m.maximum((self.middles - standard) / self.widths, -300.0), 300.0))
        crossed = 1 / (1 + odds)
        slope = (crossed * (crossed * odds) / self.widths).sum(axis=0)
        return self.nodes[0] + (self.nodes[1] - self.nodes[0]) * crossed.sum(axis=0), m.log(slope)

    def weights(self, logit: Any, m: Any) -> Any:
        return m.maximum(1 - m.absolute(logit - self.nodes) / (self.nodes[1] - self.nodes[0]), 0.0)


@dataclass(frozen=True, eq=False)
class Scales(Numbers):
    """The log shapes, and with batches ln(their spread / sigma)."""

    centre: Any
    unit: Any
    typical: Any  # the weights that give a typical ln sigma
    support: Support | None  # of the shapes
    strata: int
    free_shapes: int
    has_batches: bool

    @property
    def size(self) -> int:
        return self.free_shapes + self.has_batches

    def point(self, standard: Any, m: Any) -> tuple[Point, Any]:
        """Without coefficients; and the log Jacobian."""
        log_shape, log_jacobian = self.centre[: self.strata], 0.0
        if self.free_shapes:
            log_shape = log_shape + self.unit[: self.strata] * standard[: self.strata]
        if self.support:
            log_shape, log_jacobian = self.support.folded(log_shape, m)
        at = Point(None, -log_shape, -m.dot(self.typical, log_shape))
        if self.has_batches:
            log_ratio = self.centre[-1] + self.unit[-1] * standard[self.free_shapes]
            at = replace(at, log_batch_sd=log_ratio + at.log_typical_sigma)
        return at, log_jacobian

    def standard(self, at: Point) -> Array:
        values = [self.support.unfolded(-at.log_sigma) if self.support else -at.log_sigma]
        values += [(at.log_batch_sd - at.log_typical_sigma)[None]] if self.has_batches else []
        moving = slice(self.strata - self.free_shapes, None)
        return (np.concatenate(values) - self.centre)[moving] / self.unit[moving]


@dataclass(frozen=True, eq=False)
class Walls(Numbers):
    """Keeps the coefficients within the ranges of their stated priors."""

    stated: Stated
    support: Support
    directions: Any  # (coefficients, priors): each moves the value of one prior alone

    def inside(self, at: Point, m: Any) -> tuple[Point, Any]:
        values = self.stated.values(at, m)
        folded, log_jacobian = self.support.folded(values, m)
        return replace(at, coef=at.coef + m.dot(self.directions, folded - values)), log_jacobian

    def outside(self, at: Point) -> Point:
        values = self.stated.values(at, namespace)
        moves = namespace.dot(self.directions, self.support.unfolded(values) - values)
        return replace(at, coef=at.coef + moves)


@dataclass(frozen=True, eq=False)
class Coordinates(Numbers):
    """With a ridge, the numbers of `laplace` and the centre of `scales` have an axis of nodes
    before that of the trials."""

    scales: Scales
    laplace: Laplace
    ridge: Ridge | None
    walls: Walls | None
    coefficients: int

    @property
    def axes(self) -> int:
        """How many entries come before the coefficients."""
        return (self.ridge is not None) + self.scales.size

    @property
    def size(self) -> int:
        return self.axes + self.coefficients

    def on_axes(self, standard: Any, m: Any = namespace) -> tuple[Point, Laplace, Any]:
        """The point without its coefficients, their approximation there, and the log Jacobian."""
        if self.ridge is None:
            at, log_jacobian = self.scales.point(standard, m)
            return at, self.laplace, log_jacobian
        logit, log_slope = self.ridge.logit(standard[0], m)
        weights = self.ridge.weights(logit, m)
        scales = replace(self.scales, centre=m.dot(self.scales.centre, weights))
        at, log_jacobian = scales.point(standard[1:], m)
        laplace = replace(self.laplace, basis=None).mapped(lambda each: m.dot(each, weights))
        laplace = replace(laplace, basis=self.laplace.basis)
        return replace(at, logit=logit), laplace, log_jacobian + log_slope

    def point(self, standard: Any, m: Any = namespace) -> tuple[Point, Any]:
        """With the log Jacobian, up to a constant."""
        at, laplace, of_axes = self.on_axes(standard, m)
        coef, of_coef = laplace.coefficients(at, standard[self.axes :], m)
        at, of_walls = replace(at, coef=coef), 0.0
        if self.walls:
            at, of_walls = self.walls.inside(at, m)
        return at, of_axes + of_coef + of_walls

    def standard(self, coef: Array, sigma: Array, batch_sd: Array | None) -> Array:
        """The inverse of `point` for (..., draws) of one trial, where there is no ridge."""
        log_sigma = np.log(sigma)[:, None]
        at = Point(coef[:, None], log_sigma, namespace.dot(self.scales.typical, log_sigma))
        at = at if batch_sd is None else replace(at, log_batch_sd=np.log(batch_sd)[None])
        wanted = (self.walls.outside(at) if self.walls else at).coef
        noise, size = np.zeros(wanted.shape), len(self.laplace.centre)
        undo = np.eye(len(wanted))
        undo[:size, :size] = np.linalg.inv(self.laplace.basis[..., 0, 0])
        # In the basis each entry is linear in its own noise, the effects given the fixed part.
        for part in (slice(size), slice(size, None)):
            unit = np.zeros(noise.shape)
            unit[part] = 1
            mean, moved = (self.laplace.coefficients(at, noise + e)[0] for e in (0, unit))
            miss, slope = (np.tensordot(undo[part], each - mean, 1) for each in (wanted, moved))
            noise[part] = miss / slope
        return np.concatenate([self.scales.standard(at), noise])[:, 0]


def coordinates_of(
    posterior: Posterior, nodes: int = 41, shift: Array | float = 0.0
) -> Coordinates:
    """`shift` moves the centre of the scales, by standard (scales, trials)."""
    width = posterior.design.width
    if posterior.model.further:
        return Coordinates(*_along_ridge(posterior, nodes, shift), None, width)
    scales, near = _approximated(posterior, posterior.likelihood, None, shift)
    laplace = near.laplace(near.basis())
    return Coordinates(scales, laplace, None, _walls(near, laplace), width)


def _approximated(
    posterior: Posterior, likelihood: Likelihood, logit: Array | None, shift: Array | float
) -> tuple[Scales, Expansion]:
    scales = _scales(posterior, likelihood, shift)
    at = scales.point(np.zeros((scales.size, 1, 1)), namespace)[0]
    coef = first_coefficients(posterior, likelihood.maximum, at.log_sigma[..., 0])
    padding = _PADDING * (~likelihood.maximum.exists & (logit is None))
    start = replace(at, coef=coef[..., None], logit=logit)
    return scales, at_the_mode(posterior, Density.of(posterior), start, padding)


def _scales(posterior: Posterior, likelihood: Likelihood, shift: Array | float) -> Scales:
    model, design, prior = posterior.model, posterior.design, posterior.beliefs.log_shape
    (centre, unit), support = rough_shape(posterior, likelihood), None
    # Each coefficient uses up a failure.
    lost = np.minimum(design.fixed.width * unit**2 / 2, unit) * design.widening[:, None]
    centre = centre - lost * prior.is_normal
    if not prior.is_normal:
        centre = np.clip(centre, *prior.support)
        low, high = for_all(prior.support)
        support = Support(low, high, unit[..., None] / 2)
    if design.effects:
        every = np.ones((1, centre.shape[1]))
        more = model.free_shape  # as the pooled sigma takes in the batches' spread
        centre = np.vstack([centre + 0.3 * more, -0.3 * every])
        unit = np.vstack([unit + 0.1 * more, 0.8 * every])
    moving = slice(1 if model.shape else 0, None)
    centre[moving] += unit[moving] * shift
    typical = np.log(design.typical_sigma(np.exp(np.eye(design.strata))))
    sizes = design.strata, 0 if model.shape else design.strata, design.effects > 0
    return Scales(centre[..., None], unit[..., None], for_all(typical), support, *sizes)


def _walls(near: Expansion, laplace: Laplace) -> Walls | None:
    if not (stated := near.density.stated) or not stated.priors.others:
        return None
    size, priors = len(laplace.centre), near.posterior.beliefs.on_coefficients.values()
    # The basis has a precision of 1 at the centre, so its products are the covariance.
    basis, rows = np.moveaxis(laplace.basis[..., 0], -1, 0), stated.rows[:, :size, 0, 0]
    with_each = basis @ (rows @ basis).mT
    directions = np.zeros((len(near.at.coef), len(rows), len(basis), 1))
    directions[:size, ..., 0] = np.moveaxis(with_each @ np.linalg.pinv(rows @ with_each), 0, -1)
    deviation = np.sqrt(np.einsum("tii->it", rows @ with_each))[..., None]
    low, high = for_all([each.support for each in priors]).swapaxes(0, 1)
    return Walls(stated, Support(low, high, deviation / 2), directions)


def _along_ridge(
    posterior: Posterior, nodes: int, shift: Array | float
) -> tuple[Scales, Laplace, Ridge]:
    """From wide nodes, to nodes that span the posterior."""
    likelihood, trials = posterior.likelihood.bounded, np.arange(posterior.trials)
    link, repeated = likelihood.link, np.tile(trials, nodes)
    assert link
    at_nodes, drop = posterior.take(repeated), 2 * np.sqrt(nodes)
    shift = shift if np.ndim(shift) == 0 else np.tile(shift, nodes)
    low, high = (
        np.maximum(link.least_logit, -_WIDEST_LOGIT) + 0 * trials,
        _WIDEST_LOGIT + 0 * trials,
    )
    for _ in range(_MOST_NARROWINGS):
        logit = np.linspace(low, high, nodes)
        plain = likelihood.at_further(link.from_logit(logit, namespace).ravel(), repeated)
        scales, near = _approximated(at_nodes, plain, logit.reshape(-1, 1), shift)
        basis = near.basis()
        log_mass = near.density(near.at) + np.linalg.slogdet(basis.transpose(2, 0, 1))[1][:, None]
        log_mass = np.nan_to_num(log_mass, nan=-np.inf, neginf=-np.inf).reshape(nodes, -1)
        inside = log_mass > log_mass.max(axis=0) - drop
        if not (is_coarse := inside.sum(axis=0) < nodes / 2).any():
            break
        first, last = inside.argmax(axis=0) - 1, nodes - inside[::-1].argmax(axis=0)
        ends = logit[np.clip([first, last], 0, nodes - 1), trials]
        low, high = np.where(is_coarse, ends, [low, high])

    def by_node(values: Array) -> Array:
        return np.nan_to_num(values).reshape(*values.shape[:-2], nodes, -1, 1)

    peak = log_mass.argmax(axis=0) * len(trials) + trials
    laplace = near.laplace(np.tile(basis[..., peak], nodes)).mapped(by_node)
    laplace = replace(laplace, basis=basis[..., peak, None])
    scales = replace(scales.take(peak), centre=by_node(scales.centre))
    return scales, laplace, Ridge.of(logit, log_mass)
