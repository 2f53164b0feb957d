"""Blocks: sets of rows that have parameters of their own, as a factor's levels or strata do."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Array
from ..model.samples import Design

WORTH_BLOCKS = 10  # own parameters. With fewer, the whole design is as quick


@dataclass(frozen=True, eq=False)
class Blocks:
    """Each block has the same slots for its own parameters: coefficients, then any ln sigma."""

    of_row: Array
    places: Array  # (slots, blocks): among the model's parameters, or -1 for an empty slot
    columns: tuple[Array, Array]  # (rows, slots), of mu and of ln sigma
    scales: Array  # by which each own parameter is multiplied, so that its column is about 1

    @property
    def count(self) -> int:
        return self.places.shape[1]

    @classmethod
    def of(cls, design: Design, is_shared: Array) -> "Blocks":
        """By the strata or the largest factor. `is_shared` marks what may be no block's own."""
        rows = len(design.matrix)
        none = cls(
            np.zeros(rows, int), np.zeros((0, 1), int), (np.zeros((rows, 0)),) * 2, np.ones(0)
        )
        if np.count_nonzero(~is_shared) < WORTH_BLOCKS:
            return none
        can_own, filled = ~is_shared, design.matrix != 0
        can_own[[0, design.width]] = False  # a search takes its units from what is shared
        ways = [cls._by_partition(design, filled, _levels(design.matrix, filled), can_own, False)]
        if design.sigma_groups > 1:
            ways.append(cls._by_partition(design, filled, design.stratum, can_own, True))
        sizes = [np.count_nonzero(way.places >= 0) for way in ways]
        return ways[np.argmax(sizes)] if max(sizes) >= WORTH_BLOCKS else none

    @classmethod
    def _by_partition(
        cls, design: Design, filled: Array, block: Array, can_own: Array, are_strata: bool
    ) -> "Blocks":
        """A column is a block's own if it is 0 in all other rows."""
        count = design.strata if are_strata else int(block.max()) + 1
        row, column = np.nonzero(filled)
        least, most = np.full(design.width, count), np.full(design.width, -1)
        np.minimum.at(least, column, block[row])
        np.maximum.at(most, column, block[row])
        owned = np.flatnonzero((least == most) & can_own[: design.width])
        owned = owned[np.argsort(least[owned], kind="stable")]
        slot = np.arange(len(owned)) - np.searchsorted(least[owned], least[owned])
        places = np.full((slot.max(initial=-1) + 1, count), -1)
        places[slot, least[owned]] = owned

        columns = design.matrix[np.arange(len(block)), places[:, block]] * (places[:, block] >= 0)
        scales = np.zeros(places.shape)
        np.maximum.at(scales.T, block, np.abs(columns.T))
        scales[places < 0] = 1.0
        of_mu, of_sigma = (columns / scales[:, block]).T, np.zeros((len(block), 0))
        if are_strata:
            is_own = can_own[design.width :][:count]
            places = np.vstack([places, np.where(is_own, design.width + np.arange(count), -1)])
            of_sigma, scales = 1.0 * is_own[block, None], np.vstack([scales, np.ones(count)])
        return cls(block, places, (of_mu, of_sigma), scales.ravel())


def _levels(matrix: Array, filled: Array) -> Array:
    """Each row's level in the longest run of indicator columns of which no two overlap."""
    column, row = np.nonzero(filled.T)
    ends = np.searchsorted(column, np.arange(matrix.shape[1] + 1))
    best = level = np.zeros(len(matrix), np.intp)
    most = count = 0
    for each in np.setdiff1d(column, column[matrix[row, column] != 1]).tolist():
        rows = row[ends[each] : ends[each + 1]]
        if level[rows].any():
            level, count = np.zeros_like(level), 0
        count += 1
        level[rows] = count
        if count > most:
            best, most = level, count
    return np.unique(best, return_inverse=True)[1]
