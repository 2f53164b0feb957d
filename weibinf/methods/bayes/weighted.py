"""Weighted draws from a posterior, and the evenly spread points that they are made from."""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ...model.draws import Draws
from ...model.model import Parameters

_HEAVIEST = 0.01, 20  # a draw stands out with this share of all the weight, and times the mean
_WORST_PARETO_K = 0.7
# With more of these, some pairs of coordinates line up.
_LATTICE_STEPS = np.array([(1 + np.sqrt(5)) / 2, *np.sqrt([2, 11])])


@dataclass(frozen=True, eq=False)
class Weighted:
    """Arrays end in (trials, draws). A trial without a posterior has weights of 0."""

    at: Parameters
    batch_sd: Array
    weight: Array

    @classmethod
    def without_draws(cls, like: Parameters, trials: int, size: int) -> "Weighted":
        at = Parameters(*(np.tile(each[..., None], (trials, size)) for each in like.arrays))
        return cls(at, np.ones((trials, size)), np.zeros((trials, size)))

    def put(self, trials: Array, other: "Weighted", chosen: Array) -> None:
        """The other's chosen trials, in the place of these."""
        for kept, given in zip(self._arrays, other._arrays, strict=True):
            kept[..., trials, :] = given[..., chosen, :]

    @property
    def _arrays(self) -> tuple[Array, ...]:
        return (*self.at.arrays, self.batch_sd, self.weight)

    @property
    def effective(self) -> Array:
        return effective(self.weight)

    @property
    def draws(self) -> Draws:
        coef, sigma, *further = (each.swapaxes(-1, -2) for each in self.at.arrays)
        return Draws(coef[None], sigma, self.weight.T, *further)

    def resampled(self, size: int, rng: np.random.Generator) -> Parameters:
        """Equally likely points of the first trial."""
        return self.at_shares(rng.random(size), 0)

    def at_shares(self, shares: Array, trial: int) -> Parameters:
        """The points at which the summed weights reach these shares."""
        reached = np.cumsum(self.weight[trial])
        places = np.searchsorted(reached, shares * reached[-1], side="right")
        return Parameters(*(each[..., trial, places] for each in self.at.arrays))


def _ordered(values: Array, weight: Array) -> tuple[Array, Array]:
    """The draws in order, those without weight last; and the share that each one reaches."""
    order = np.argsort(np.where(weight > 0, values, np.nan), axis=-1)
    values, weight = (np.take_along_axis(each, order, axis=-1) for each in (values, weight))
    return values, (np.cumsum(weight, axis=-1) - weight / 2) / weight.sum(axis=-1, keepdims=True)


def weighted_quantiles(values: Array, weight: Array, shares: Array, beyond: int = 1) -> Array:
    """(shares, trials); NaN where fewer than `beyond` draws lie on either side."""
    values, reached = _ordered(values, weight)
    quantiles, trial = [], np.arange(len(values))
    for share in shares:
        below = (reached < share).sum(axis=-1)
        right = np.clip(below, 1, values.shape[-1] - 1)
        (low, high), (start, end) = (e[trial, [right - 1, right]] for e in (values, reached))
        value = np.where(np.isinf(high), high, low + (high - low) * (share - start) / (end - start))
        enough = np.minimum(below, (weight > 0).sum(axis=-1) - below) >= beyond
        quantiles.append(np.where(enough, np.where(np.isinf(low), low, value), np.nan))
    return np.array(quantiles)


def weighted_share_below(values: Array, weight: Array, value: float, shares: Array) -> Array:
    """The inverse of `weighted_quantiles`; NaN where the draws do not reach all of `shares`."""
    (values, reached), trial = _ordered(values, weight), np.arange(len(values))
    drawn = (weight > 0).sum(axis=-1)
    below = ((values <= value) & (np.arange(values.shape[-1]) < drawn[:, None])).sum(axis=-1)
    right = np.clip(below, 1, values.shape[-1] - 1)
    (low, high), (start, end) = (e[trial, [right - 1, right]] for e in (values, reached))
    way = np.where(np.isinf(low), 1.0, (value - low) / (high - low))
    share = np.select([below == 0, below == drawn], [0.0, 1.0], start + (end - start) * way)
    enough = (reached[:, 0] < shares.min()) & (reached[trial, drawn - 1] >= shares.max())
    return np.where(enough, share, np.nan)


def quantile_errors(values: Array, weight: Array, shares: Array, lattices: int) -> Array:
    """The Monte Carlo errors of one trial's quantiles, from how its lattices differ."""
    quantiles = weighted_quantiles(values, weight, shares)
    excess = (weight * ((values <= quantiles) - shares[:, None])).reshape(len(shares), lattices, -1)
    noise = np.sqrt(lattices) * excess.sum(axis=2).std(axis=1, ddof=1)
    step = np.minimum(shares, 1 - shares) / 5
    low, high = (weighted_quantiles(values, weight, shares + each)[:, 0] for each in (-step, step))
    return np.where(low == high, 0.0, noise * (high - low) / (2 * step))


def effective(weight: Array) -> Array:
    return weight.sum(axis=-1) ** 2 / np.maximum((weight**2).sum(axis=-1), 1e-300)


def has_heavy_tail(weight: Array) -> Array:
    """Whether each trial's weights fail the Pareto k diagnostic. ArviZ takes seconds to load, so it
    is asked only where some weight stands out."""
    is_heavy = weight.max(axis=-1) > max(_HEAVIEST[0], _HEAVIEST[1] / weight.shape[-1])
    for trial in np.flatnonzero(is_heavy):
        from ...likelihood.posterior.libraries import pareto_k

        is_heavy[trial] = pareto_k(np.log(weight[trial] + 1e-300)) > _WORST_PARETO_K
    return is_heavy


def normalised(log_weight: Array) -> Array:
    weight = np.nan_to_num(np.exp(log_weight - log_weight.max(axis=-1, keepdims=True)))
    return weight / np.maximum(weight.sum(axis=-1, keepdims=True), 1e-300)


def uniforms(width: int, trials: int, shifts: int, size: int, rng: np.random.Generator) -> Array:
    """(width, trials, shifts * size): Richtmyer's lattice, and beyond it a Latin hypercube."""
    lattice = np.append(1 / size, _LATTICE_STEPS)[:width, None, None] * np.arange(size)
    steps = np.broadcast_to(np.arange(size) / size, (width - len(lattice), shifts, size))
    points = np.vstack([np.repeat(lattice, shifts, axis=1), rng.permuted(steps, axis=-1)])
    return (points[:, None] + rng.random((width, trials, shifts, 1))).reshape(width, trials, -1) % 1
