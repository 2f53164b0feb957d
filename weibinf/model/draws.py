"""Draws: weighted points of the model, which stand for what the data leave uncertain."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .model import Parameters
from .samples import Design


@dataclass(frozen=True, eq=False)
class Draws:
    """Arrays end in (draws, trials). A trial whose weights are all 0 has no draws."""

    coef: Array  # (1, coefficients, ...); or a set for each stratum, where their pivots differ
    sigma: Array  # (strata, ...)
    weight: Array
    further: Array | None = None

    @classmethod
    def at(cls, point: Parameters, usable: Array | bool = True) -> "Draws":
        """One draw for each trial."""
        weight = np.ones((1, point.coef.shape[1])) * usable
        further = None if point.further is None else point.further[None]
        return cls(point.coef[None, :, None], point.sigma[:, None], weight, further)

    @classmethod
    def of_trials(cls, trials: list[list[Parameters]], like: Parameters) -> "Draws":
        """From each trial's equally likely points: one set, a set for each stratum, or none."""
        sets = max([1, *map(len, trials)])
        shape = (max([1, *(points[0].coef.shape[1] for points in trials if points)]), len(trials))
        draws = cls(
            np.zeros((sets, len(like.coef), *shape)),
            np.ones((len(like.sigma), *shape)),
            np.zeros(shape),
            None if like.further is None else np.zeros(shape),
        )
        for trial, points in enumerate(trials):
            if points and (count := points[0].coef.shape[1]):
                draws.coef[..., :count, trial] = [each.coef for each in points]
                draws.sigma[:, :count, trial] = points[0].sigma
                draws.weight[:count, trial] = 1 / count
                if draws.further is not None:
                    draws.further[:count, trial] = points[0].further
        return draws

    def mixed(self, plain: "Draws", share: Array) -> "Draws":
        """With the draws of the plain model, which get this share of each trial's weight."""
        assert self.further is not None
        totals = [each.weight.sum(axis=0) for each in (self, plain)]
        share = share * (totals[0] > 0) * (totals[1] > 0)
        weights = self.weight * (1 - share) / totals[0], plain.weight * share / totals[1]
        return Draws(
            np.concatenate([self.coef, plain.coef], axis=-2),
            np.concatenate([self.sigma, plain.sigma], axis=-2),
            np.nan_to_num(np.vstack(weights)),
            np.vstack([self.further, 0 * plain.weight]),
        )

    def ranks_from_plain(self) -> Array:
        """For each draw, the share of its trial's weight that lies nearer to the plain model."""
        assert self.further is not None
        order, ranks = np.argsort(np.abs(self.further), axis=0), np.empty(self.weight.shape)
        weight = np.take_along_axis(self.weight, order, axis=0)
        np.put_along_axis(ranks, order, np.cumsum(weight, axis=0) - weight / 2, axis=0)
        return np.nan_to_num(ranks / weight.sum(axis=0))

    def location_scale(self, design: Design) -> tuple[Array, Array]:
        """mu and sigma, each broadcasting to (rows, draws, trials)."""
        mu = np.tensordot(design.matrix, self.coef[0], 1)
        for stratum in range(1, len(self.coef)):
            rows = design.stratum == stratum
            mu[rows] = np.tensordot(design.matrix[rows], self.coef[stratum], 1)
        return mu + design.offset[:, None, None], design.sigma_by_row(self.sigma)
