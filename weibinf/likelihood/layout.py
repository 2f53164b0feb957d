"""Where a search keeps each parameter.

A factor's levels, or the strata, are blocks of rows with parameters of their own. The derivatives
are kept for each block, so that the cost follows the rows, however many levels there are. The other
coefficients are shared, and are taken in an orthogonal basis, so their units do not matter.
"""

from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ..model.arrays import Array
from ..model.samples import INTERCEPT, Design, orthogonal
from .blocks import Blocks
from .rows import FURTHER, LOG_SIGMA, MU, PREDICTORS


class Layout:
    """A point is (each own slot of each block, shared coefficients, shared ln sigmas, any further).

    A block's system has its own slots, and then all that is shared. `must_share` marks the
    model's parameters that no block may own, such as a target's.
    """

    def __init__(self, design: Design, has_further: bool, must_share: Array) -> None:
        self.design, self.has_further = design, has_further
        self.blocks = blocks = Blocks.of(design, must_share)
        own_mu, own_sigma = blocks.columns[MU].shape[1], blocks.columns[LOG_SIGMA].shape[1]
        self.slots, self.own_size = own_mu + own_sigma, blocks.places.size
        is_shared = np.ones(design.width + design.strata, dtype=bool)
        is_shared[blocks.places[blocks.places >= 0]] = False
        self.shared = np.flatnonzero(is_shared)
        coef, sigmas = np.split(self.shared, [np.count_nonzero(is_shared[: design.width])])
        x, self.change = orthogonal(design.matrix[:, coef]) if self.slots else design.basis
        self.shared_columns = x, design.sigma_columns[:, sigmas - design.width]
        self.coef, self.sigmas = slice(len(coef)), slice(len(coef), len(self.shared))
        self.shared_size = len(self.shared) + has_further
        self.size = self.slots + self.shared_size
        in_system = self.slots + np.arange(self.shared_size)
        self.places = [
            np.append(np.arange(own_mu), in_system[self.coef]),
            np.append(np.arange(own_mu, self.slots), in_system[self.sigmas]),
            in_system[len(self.shared) :],
        ]
        # Which predictor each entry of a point belongs to.
        of_system = np.zeros(self.size, int)
        of_system[self.places[LOG_SIGMA]], of_system[self.places[FURTHER]] = LOG_SIGMA, FURTHER
        self.of_system = of_system
        self.of_point = np.repeat(of_system, [blocks.count] * self.slots + [1] * self.shared_size)

    def point(self, vector: Array) -> Array:
        """From the model's coefficients, its ln sigmas and any further parameter."""
        shared = np.vstack([vector[self.shared], vector[len(vector) - self.has_further :]])
        shared[self.coef] = self._to_basis @ shared[self.coef]
        if not self.slots:
            return shared
        block_places = self.blocks.places.ravel()
        return np.vstack(
            [vector[block_places] * (self.blocks.scales * (block_places >= 0))[:, None], shared]
        )

    def vector(self, point: Array) -> Array:
        """The inverse of `point`."""
        block_places, shared = self.blocks.places.ravel(), point[self.own_size :]
        size = self.design.width + self.design.strata
        vector = np.empty((size + self.has_further, point.shape[1]))
        vector[block_places[block_places >= 0]] = (
            point[: self.own_size] / self.blocks.scales[:, None]
        )[block_places >= 0]
        vector[self.shared], vector[size:] = shared[: len(self.shared)], shared[len(self.shared) :]
        vector[self.shared[self.coef]] = self.change @ shared[self.coef]
        return vector

    def weights(self, on_vector: Array) -> Array:
        """Those on the shared parameters of a point, of a linear function that has no others."""
        weights = np.concatenate(
            [on_vector[self.shared], on_vector[len(on_vector) - self.has_further :]]
        )
        weights[self.coef] = self.change.T @ weights[self.coef]
        return weights

    @cached_property
    def entries(self) -> dict[tuple[int, ...], tuple[Any, Any]]:
        """Of a system, that the rows' terms of each key add to."""
        keys = [*product(PREDICTORS, repeat=1), *product(PREDICTORS, repeat=2)]
        return {key: self._entries(key) for key in keys}

    def _entries(self, key: tuple[int, ...]) -> tuple[Any, Any]:
        first = self.places[key[0]]
        second = self.places[key[1]] if len(key) == 2 else np.array([self.size])
        if all(each.size and each[-1] - each[0] == len(each) - 1 for each in (first, second)):
            return slice(first[0], first[-1] + 1), slice(second[0], second[-1] + 1)
        return first[:, None], second

    def by_block(self, values: Array) -> Array:
        """From the first parameters of a point to those of each block's system."""
        count, trials = self.blocks.count, values.shape[1]
        of_blocks, shared = values[: self.own_size], values[self.own_size :, None]
        shared = np.broadcast_to(shared, (len(shared), count, trials))
        return np.concatenate([of_blocks.reshape(self.slots, count, trials), shared])

    @property
    def can_stretch(self) -> bool:
        """Whether `by_stratum` can tell which sigma the coefficients go with."""
        return self.design.strata == 1 or not (self.slots or self.design.sigma_matrix is not None)

    def by_stratum(self, coef: Array) -> Array:
        """Splits coefficients into parts that each give the same mu in one stratum's rows, and
        0 in the others, as nearly as the design can."""
        return coef[None] if self.design.strata == 1 else np.tensordot(self._projections, coef, 1)

    @cached_property
    def _projections(self) -> Array:
        x, strata = self.shared_columns
        return np.stack([(x.T * members) @ x for members in strata.T]) / len(x)

    @cached_property
    def _to_basis(self) -> Array:
        return np.linalg.inv(self.change)

    @cached_property
    def unit_shift(self) -> Array:
        """The change of a point that adds 1 to each row's mu, or as nearly as the design can."""
        design = self.design
        vector = np.zeros((design.width + design.strata + self.has_further, 1))
        if design.names[:1] == (INTERCEPT,) and (design.matrix[:, 0] == 1).all():
            vector[0] = 1.0
        else:
            vector[: design.width, 0] = np.linalg.lstsq(design.matrix, np.ones(len(design.matrix)))[
                0
            ]
        return self.point(vector)

    @cached_property
    def unit_stretch(self) -> Array:
        """The same for each row's ln sigma."""
        design = self.design
        vector = np.zeros((design.width + design.strata + self.has_further, 1))
        vector[design.width :][: design.strata, 0] = design.widening
        return self.point(vector)
