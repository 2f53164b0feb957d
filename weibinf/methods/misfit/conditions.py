"""Statistics that set a model with covariates against one that treats its conditions apart."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...likelihood.likelihood import Likelihood
from ...likelihood.rows import LOG_SIGMA, MU, terms_at
from ...model.arrays import Array
from ...model.samples import Design, Samples

_MOST_LEVELS = 20
_LEAST_INFORMATION = 1e-4


@dataclass(frozen=True, eq=False)
class Conditions:
    """The data's design, and its fitted coefficients."""

    design: Design
    coef: Array
    units: float

    @cached_property
    def _levels(self) -> Array | None:
        """The distinct rows of covariates, where units are tested in groups."""
        levels = np.unique(self.design.matrix, axis=0)
        return levels if len(levels) <= min(self.units / 2, _MOST_LEVELS) else None

    @cached_property
    def _middle(self) -> float:
        return float(np.median(self.design.matrix @ self.coef))

    def group_of(self, design: Design) -> Array:
        """Without groups, the half that each row's fitted life lies in."""
        if self._levels is None:
            return (design.matrix @ self.coef > self._middle).astype(int)
        return (design.matrix[:, None] == self._levels).all(axis=2).argmax(axis=1)

    def widened(self, design: Design) -> Design:
        """With a level for each group; without groups, with the square of the fitted log life."""
        if self._levels is not None:
            return replace(design, matrix=np.eye(len(self._levels))[self.group_of(design)])
        square = (design.matrix @ self.coef - self._middle) ** 2
        return replace(design, matrix=np.column_stack([design.matrix, square]))

    @cached_property
    def further_parameters(self) -> int:
        wider = self.widened(self.design).matrix
        rank = np.linalg.matrix_rank(wider / np.maximum(np.abs(wider).max(axis=0), 1e-300))
        return max(int(rank) - self.design.matrix.shape[1], 0)

    def telling_groups(self, samples: Samples) -> int:
        """How many groups have the two failures that say something of a shape."""
        failures = np.bincount(self.group_of(samples.full_design), samples.failed[:, 0])
        return int(np.count_nonzero(failures >= 2))


def shape_spread(fitted: Likelihood, group: Array) -> Array:
    """The score statistic for a shape per group, given a level for each."""
    samples, member = fitted.samples, np.eye(group.max() + 1)[group].T
    terms = terms_at(samples, fitted.family, at := fitted.maximum.at)
    sigma = at.by_row(samples.design)[1]

    def summed(values: Array) -> Array:
        return member @ np.where(samples.count > 0, values, 0)

    # In a shift of z and in 1 / sigma, where the log-likelihood is concave.
    by_shift, by_stretch = -sigma * terms[MU,], -terms[LOG_SIGMA,]
    mixed = summed(sigma * terms[MU, LOG_SIGMA] - by_shift)
    lever = mixed / summed(sigma * sigma * terms[MU, MU])
    score = summed(by_stretch) - lever * summed(by_shift)
    information = summed(by_stretch - terms[LOG_SIGMA, LOG_SIGMA]) + lever * mixed
    telling = (summed(samples.failed) >= 2) & (information > _LEAST_INFORMATION)
    return np.where(telling, score**2 / information, 0).sum(axis=0)
