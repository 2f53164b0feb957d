"""Quantiles of a posterior or confidence distribution that is one integral over the shape.

Each shape gives a slice: a weight, and a distribution of the location. The trapezoid rule over
slices converges geometrically, and each trial's grid is halved until odd and even nodes agree.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy import special

from ..model.arrays import ALL, CACHE_CELLS, Array, Pick, chunks, pick
from ..model.draws import Draws
from ..model.levels import P_VALUE_REACH
from ..model.model import Parameters
from ..model.targets import Estimand
from .solvers import solve_decreasing
from .weibull import WeibullLikelihood

_GRIDS = [3 * 2**power + 1 for power in range(4, 14)]
_PROBES = np.sinh(np.linspace(-4.2, 4.2, 21))[:, None]


class Surface(Protocol):
    """A batch of two-parameter densities. The axis x is the log shape, or a function of it."""

    centre: Array  # on the axis
    unit: Array  # about one standard deviation; 0 for a fixed shape

    def log_shape(self, x: Array) -> Array: ...

    def log_prior(self, x: Array) -> Array: ...

    def slices(self, sigma: Array, trials: Array) -> "GammaSlices": ...


def _gamma_tail(events: Array, log_x: Array) -> tuple[Array, Array]:
    """P(Gamma(events) > x), and the density of its logarithm at ln x."""
    count = events[0]
    common = bool((events == count).all())
    events = events[:1] if common else events
    log_x = np.clip(log_x, -600 / np.minimum(events, 1), np.log(events + 700) + 0.5)
    x = np.exp(log_x)
    density = np.exp(events * log_x - x - special.gammaln(events))
    if not common or count > 30 or count % 0.5:
        return special.gammaincc(events, x), density
    # The finite sum is many times faster than the general function.
    series = np.zeros_like(x)
    for term in np.arange(count - 1, -0.25, -1):
        series *= x
        series += special.rgamma(term + 1)
    if count % 1:
        return special.erfc(np.sqrt(x)) + series * np.exp(log_x / 2 - x), density
    return series * np.exp(-x), density


class GammaSlices:
    """Weibull slices in which the units' total cumulative hazard is Gamma(failures + extra).

    With u = ln(t / largest t) and A = sum over all units of exp(shape * u), a slice of the log
    shape weighs shape^(r - 1) * exp(shape * sum of the failures' u) / A^r, as in Lawless's
    conditional method. The total cumulative hazard is A * exp((largest ln t - mu) * shape). A prior
    may add to the shape's power. Arrays are (nodes, trials), and `location` and `spread` are a
    typical mu of each slice and its width.
    """

    def __init__(
        self,
        likelihood: WeibullLikelihood,
        sigma: Array,
        extra: Array | float,
        shape_power: Array | float = 0.0,
        rough: bool = False,
    ) -> None:
        failures, shape = likelihood.samples.failures, 1 / sigma
        log_exposure = np.log(likelihood.exposures(shape, rough))
        self._sigma, self._events = sigma, failures + extra
        self._origin = likelihood.samples.last_y + sigma * log_exposure
        failure_terms = shape * likelihood.failure_log_ratios
        self.log_weight = failure_terms - failures * log_exposure
        self.log_weight += (failures - 1 + shape_power) * np.log(shape)
        self.location = self._origin - sigma * np.log(self._events)
        self.spread = sigma / np.sqrt(self._events)

    def below(self, mu: Array, nodes: slice, trials: Pick) -> tuple[Array, Array]:
        """The distribution function and density of mu."""
        sigma = pick(self._sigma[nodes], trials)
        log_hazard = (pick(self._origin[nodes], trials) - mu) / sigma
        below, density = _gamma_tail(self._events[trials], log_hazard)
        return below, density / sigma

    def sample(self, cells: Array, sigma: Array, order: Array) -> Array:
        """(trials, draws): mu at evenly spaced probabilities in this order, in the slices that
        have these places in the flattened arrays, and these sigmas."""
        events, place = np.unique(self._events, return_inverse=True)
        mu = np.array([_log_gamma_grid(each, len(order))[order] for each in events])[place]
        mu *= -sigma
        mu += self._origin.take(cells)
        return mu


@lru_cache(maxsize=1024)
def _log_gamma_grid(events: float, count: int) -> Array:
    return np.log(special.gammainccinv(events, (np.arange(count) + 0.5) / count))


def _span(surface: Surface, trials: Array, drop: float) -> Array:
    """The ends of the stretch on which the log weight stays within `drop` of its peak.

    The weight is probed at a few shapes. depth = sqrt(fall from the peak / drop) is linear in x
    for a normal law, so each end lies where the line between two probes reaches a depth of 1.
    """
    centre, unit = surface.centre[trials], surface.unit[trials]
    span, waiting = np.full((2, len(trials)), np.nan), np.arange(len(trials))
    for _ in range(8):
        x = centre[waiting] + unit[waiting] * _PROBES
        sigma = np.exp(-np.clip(surface.log_shape(x), -100, 100))
        log_weight = surface.slices(sigma, trials[waiting]).log_weight + surface.log_prior(x)
        log_weight = np.nan_to_num(log_weight, nan=-1e300, neginf=-1e300)
        depth = np.sqrt((log_weight.max(axis=0) - log_weight) / drop)
        column, peak = np.arange(len(waiting)), depth.argmin(axis=0)
        for end, order in enumerate((ALL, slice(None, None, -1))):
            first_inside = np.maximum((depth[order] < 1).argmax(axis=0), 1)
            x_inside, x_outside = x[order][[first_inside, first_inside - 1], column]
            inside, outside = depth[order][[first_inside, first_inside - 1], column]
            share = np.clip((1 - inside) / (outside - inside), 0.3, 1)
            span[end, waiting] = x_inside + (x_outside - x_inside) * share
        # Probe again around the peak: wider if the stretch runs past the outermost probe, and
        # closer if fewer than 5 probes lie inside it.
        runs_past, coarse = (depth[0] < 1) | (depth[-1] < 1), (depth < 1).sum(axis=0) < 5
        centre[waiting] = x[peak, column]
        width = np.diff(span[:, waiting], axis=0)[0]
        unit[waiting] = np.where(runs_past, 3 * unit[waiting], width / 10)
        if not (waiting := waiting[runs_past | coarse]).size:
            break
    span[:, waiting] = np.nan
    return span


class _Integral:
    """The distribution of a target, on one grid of shapes for each trial."""

    def __init__(self, surface: Surface, trials: Array, estimand: Estimand, x: Array) -> None:
        self.x, self.estimand = x, estimand
        self.sigma = np.exp(-surface.log_shape(x))
        self.slices = surface.slices(self.sigma, trials)
        log_weight = self.slices.log_weight + surface.log_prior(x)
        self.weight = np.exp(log_weight - log_weight.max(axis=0))
        self.weight /= self.weight.sum(axis=0)

    def centre_and_spread(self) -> tuple[Array, Array]:
        """A typical value of the target, and about its standard deviation."""
        values, spread = self.x, 0 * self.x
        if not self.estimand.is_shape:
            mu, sigma = self.slices.location, self.sigma
            values = self.estimand.value(Parameters(mu[None], sigma[None]))
            spread = self.slices.spread / self.estimand.location(values, sigma).by_value
        # Quartiles, as the moments can be infinite.
        reached = np.cumsum(self.weight, axis=0)
        nodes = np.stack([(reached < share).sum(axis=0) for share in (0.2, 0.5, 0.8)])
        low, middle, high = np.take_along_axis(np.nan_to_num(values, posinf=50), nodes, axis=0)
        within = np.take_along_axis(spread, nodes, axis=0)[1]
        return middle, np.hypot((high - low) / 1.7, within) + 1e-12

    def at(self, value: Array, trials: Pick = ALL, every: int = 1) -> tuple[Array, Array]:
        """The distribution function and the density, from every `every`-th node."""
        nodes = slice(None, None, every)
        if self.estimand.is_shape:  # the integral of the sinc interpolant
            x = pick(self.x[nodes], trials)
            steps = (value - x) / (x[1] - x[0])
            below = 0.5 + special.sici(np.pi * steps)[0] / np.pi
            density = np.sinc(steps) / (x[1] - x[0])
        else:
            mu, _, _, by_value = self.estimand.location(value, pick(self.sigma[nodes], trials))
            below, density = self.slices.below(mu, nodes, trials)
            density *= by_value
        weight = pick(self.weight[nodes], trials)
        return tuple(every * np.einsum("ij,ij->j", weight, each) for each in (below, density))

    def quantile(self, score: float, start: Array) -> Array:
        centre, unit = self.centre_and_spread()

        def shortfall(x: Array, trials: Pick) -> tuple[Array, Array]:
            below, density = self.at(centre[trials] + unit[trials] * np.sinh(x), trials)
            reached = special.ndtri(np.clip(below, 1e-300, 1 - 1e-16))
            density *= np.sqrt(2 * np.pi) * np.exp(reached * reached / 2)
            return score - reached, -density * unit[trials] * np.cosh(x)

        x = np.arcsinh(np.where(np.isfinite(start), (start - centre) / unit, score))
        return centre + unit * np.sinh(solve_decreasing(shortfall, x, tolerance=1e-4, slack=0.01))

    def is_settled(self, value: Array, score: float) -> Array:
        if len(self.x) == 1:
            return np.ones(len(value), dtype=bool)
        (below, density), (rough_below, rough_density) = self.at(value), self.at(value, every=2)
        close = np.abs(below - rough_below) < 2e-3 * special.ndtr(-abs(score)) + 1e-15
        if len(self.x) == _GRIDS[-1]:  # each slice may be a step, but then no step weighs much
            return np.abs(below - special.ndtr(score)) + self.weight.max(axis=0) < 1e-3
        return (close & (np.abs(density - rough_density) <= 0.1 * density)) | np.isinf(value)

    def share_below(self, value: Array, rarest: float) -> tuple[Array, Array]:
        """And whether it has settled."""
        below = self.at(value)[0].clip(0, 1)
        if len(self.x) in (1, _GRIDS[-1]):
            return below, (len(self.x) == 1) | (self.weight.max(axis=0) < 1e-3)
        tail = np.maximum(np.minimum(below, 1 - below), rarest)
        return below, np.abs(below - self.at(value, every=2)[0]) < 2e-3 * tail + 1e-15


def _spans(surface: Surface, trials: Array, score: float) -> Array:
    """Wide enough for a tail with this normal score."""
    if not surface.unit[trials].any():
        return np.stack([surface.centre[trials]] * 2)
    drop = 17 + max(score, 3) ** 2 / 2
    parts = chunks(len(trials), CACHE_CELLS // len(_PROBES))
    return np.hstack([_span(surface, trials[part], drop) for part in parts])


def _ever_finer(
    surface: Surface, trials: Array, estimand: Estimand, span: Array, unsettled: Array
) -> Iterator[tuple[Array, _Integral]]:
    """Some of the trials and their integral, while the caller leaves any of them `unsettled`."""
    for nodes in _GRIDS if surface.unit[trials].any() else [1]:
        waiting = np.flatnonzero(unsettled.any(axis=0))
        for part in chunks(len(waiting), CACHE_CELLS // 2 // nodes):
            active_trials = waiting[part]
            x = np.linspace(span[0, active_trials], span[1, active_trials], nodes)
            yield active_trials, _Integral(surface, trials[active_trials], estimand, x)


def quantiles(surface: Surface, trials: Array, estimand: Estimand, scores: Array) -> Array:
    """(scores, trials): the target's quantiles at these normal scores; NaN if they never settle."""
    ends = np.full((len(scores), len(trials)), np.nan)
    span = _spans(surface, trials, np.abs(scores).max())
    unsettled = np.isfinite(span.sum(axis=0)) & np.ones(ends.shape, dtype=bool)
    for active_trials, integral in _ever_finer(surface, trials, estimand, span, unsettled):
        for row, score in enumerate(scores):
            if unsettled[row, active_trials].any():
                ends[row, active_trials] = integral.quantile(score, ends[row, active_trials])
                unsettled[row, active_trials] = ~integral.is_settled(
                    ends[row, active_trials], score
                )
    ends[unsettled] = np.nan
    return surface.log_shape(ends) if estimand.is_shape else ends


def shares_below(
    surface: Surface, trials: Array, estimand: Estimand, value: float, score: float
) -> Array:
    """The distribution function at `value`, on the surface's axis if that is of the shape.

    It is as precise as the quantiles are, in tails up to P_VALUE_REACH times rarer than `score`'s.
    """
    shares, rarest = np.full(len(trials), np.nan), special.ndtr(-abs(score)) / P_VALUE_REACH
    span = _spans(surface, trials, abs(score))
    unsettled = np.isfinite(span.sum(axis=0))[None]
    for active_trials, integral in _ever_finer(surface, trials, estimand, span, unsettled):
        shares[active_trials], settled = integral.share_below(
            np.full(len(active_trials), value), rarest
        )
        unsettled[0, active_trials] = ~settled
    return np.where(unsettled[0], np.nan, shares)


def draw(surface: Surface, trials: Array, shape_order: Array, order: Array) -> tuple[Array, Array]:
    """(trials, draws) of mu and sigma: a Latin hypercube, with the shape kept to a grid."""
    count, x = len(order), surface.centre[trials][None]
    if surface.unit[trials].any():
        low, high = _span(surface, trials, drop=10.0)
        x = np.linspace(low, high, 97 if count > 5000 else 33)
    sigma = np.exp(-surface.log_shape(x))
    slices = surface.slices(sigma, trials)
    log_weight = slices.log_weight + surface.log_prior(x)
    reached = np.cumsum(np.exp(np.nan_to_num(log_weight - log_weight.max(axis=0))), axis=0)
    repeats = np.diff(np.round(count * reached / reached[-1]), axis=0, prepend=0).astype(int)
    cells = np.arange(sigma.size).reshape(sigma.shape).T
    cells = np.repeat(cells, repeats.T.ravel()).reshape(-1, count).take(shape_order, axis=1)
    sigma = sigma.take(cells)
    return slices.sample(cells, sigma, order), sigma


def weighted_grid(
    surface: Surface, usable: Array, trials: Array, grid: tuple[int, int], digits: int
) -> Draws:
    """Nodes and weights of the trapezoid rule in both parameters, for the `usable` trials."""
    fixed = not surface.unit[trials][usable].any()
    shapes, steps = (1, 4 * grid[1] - 3) if fixed else grid
    mu, sigma, weight = np.zeros((3, steps, shapes, len(trials)))
    if (usable_trials := trials[usable]).size:
        x = surface.centre[usable_trials][None]
        if not fixed:
            low, high = _span(surface, usable_trials, drop=1.5 * digits)
            x = np.linspace(low, high, shapes)
        sigma[..., usable] = sigmas = np.exp(-surface.log_shape(x))
        slices = surface.slices(sigmas, usable_trials)
        # Each shape's nodes are offset, so that a sharp function of them is no staircase.
        offsets = np.arange(steps)[:, None] + (0.5 + 0.618 * np.arange(shapes)) % 1
        position = (3.6 + digits / 3) * (offsets / steps - 0.5)[..., None]
        mu[..., usable] = nodes = slices.location + slices.spread * np.sinh(position)
        density = np.array([slices.below(each, ALL, ALL)[1] for each in nodes]) * np.cosh(position)
        log_weight = slices.log_weight + surface.log_prior(x)
        density *= np.exp(log_weight - log_weight.max(axis=0)) / density.sum(axis=0)
        weight[..., usable] = np.maximum(np.nan_to_num(density), 0)
    mu, sigma, weight = (each.reshape(-1, len(trials)) for each in (mu, sigma, weight))
    return Draws(mu[None, None], sigma[None], weight)


def by_failures(failures: Array, usable: Array) -> list[Array]:
    """Groups of trials that need similar grids, and share a fast gamma function."""
    capped = np.minimum(failures, 31)
    return [np.flatnonzero(usable & (capped == count)) for count in np.unique(capped[usable])]
