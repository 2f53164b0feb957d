"""Blocks: sets of rows that have parameters of their own, as a factor's levels or strata do.

Stored by block, a design takes room and time in proportion to its rows, however many levels it has.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from .arrays import Array
from .samples import Design, Samples

_WORTH_BLOCKS = 8  # own parameters. With fewer, the whole design is as quick
# After late entry a block's own parameters can form a ridge, which the whole design follows better.
_WORTH_RIDGES = 40


@dataclass(frozen=True, eq=False)
class Coding:
    """Where each block's parameters lie among the model's. -1 is none.

    A block's own coefficient is the model's at `columns` plus that at `bases`, as a level's
    intercept is its contrast plus the first level's.
    """

    width: int  # the model's coefficients
    shared: Array  # the places of those that belong to no block
    columns: Array  # (blocks, own coefficients)
    bases: Array  # (blocks, own coefficients)
    own_sigmas: bool  # whether the blocks are the strata

    @property
    def is_separable(self) -> bool:
        """Whether the blocks share no parameter, so that each has a likelihood of its own."""
        return self.own_sigmas and not self.shared.size

    def own(self, coef: Array) -> Array:
        """(blocks, own coefficients, trials)."""
        padded = np.vstack([coef, 0 * coef[:1]])
        return padded[self.columns] + padded[self.bases]

    def joined(self, shared: Array, own: Array) -> Array:
        """The model's coefficients."""
        coef = np.zeros((self.width + 1, own.shape[-1]))
        coef[self.shared], coef[self.columns] = shared, own
        coef[-1] = 0.0
        coef[self.columns] -= coef[self.bases]
        return coef[:-1]

    def own_weights(self, row: Array) -> Array:
        """A row of weights on the model's coefficients, as weights on the blocks' own."""
        weights = np.append(row, 0.0)
        taken = np.bincount(self.bases.ravel() + 1, weights[self.columns].ravel(), len(weights))
        return (weights - np.append(taken[1:], 0.0))[self.columns]


@dataclass(frozen=True, eq=False, kw_only=True)
class BlockDesign(Design):
    """`matrix` has the shared columns only."""

    block: Array  # (rows,)
    own: Array  # (rows, own coefficients)
    coding: Coding

    @property
    def _by_row(self) -> dict[str, Any]:
        return super()._by_row | {"block": self.block, "own": self.own}

    @property
    def _covariates(self) -> list[Array]:
        return [self.matrix, self.block, self.own]

    @property
    def width(self) -> int:
        return self.coding.width

    def location(self, coef: Array) -> Array:
        mu = self.matrix @ coef[self.coding.shared] + self.offset[:, None]
        for column, own in zip(self.own.T, self.coding.own(coef).swapaxes(0, 1), strict=True):
            mu += column[:, None] * own[self.block]
        return mu

    @cached_property
    def whole(self) -> Design:
        """With a column for each of the model's coefficients."""
        matrix = self.location(np.eye(self.coding.width)) - self.offset[:, None]
        return Design(**_parts(self, matrix))


_FOUND: WeakKeyDictionary[Design, BlockDesign | None] = WeakKeyDictionary()


def with_blocks(samples: Samples) -> Samples:
    """The same samples, if blocks do not pay."""
    blocks = samples.design and in_blocks(samples.design)
    return replace(samples, design=blocks) if blocks else samples


def in_blocks(design: Design) -> BlockDesign | None:
    """By its strata or its largest factor, whichever has more parameters; None if neither pays."""
    if isinstance(design, BlockDesign) or design.sigma_matrix is not None or design.effects:
        return None
    if design.strata == 1 and design.width < _WORTH_BLOCKS:
        return None
    if design not in _FOUND:
        _FOUND[design] = _best_blocks(design)
    return _FOUND[design]


def _best_blocks(design: Design) -> BlockDesign | None:
    filled = design.matrix != 0
    ways = [_by_partition(design, filled, _levels(design.matrix, filled), own_sigmas=False)]
    if design.strata > 1:
        ways.append(_by_partition(design, filled, design.stratum, own_sigmas=True))
    best = max(ways, key=lambda way: _own_parameters(way.coding))
    has_ridges = design.log_entry is not None and best.own.shape[1] + best.coding.own_sigmas > 1
    fewest = _WORTH_RIDGES if has_ridges else _WORTH_BLOCKS
    pays = best.coding.is_separable or _own_parameters(best.coding) >= fewest
    return best if pays else None


def _parts(design: Design, matrix: Array) -> dict[str, Any]:
    return {each.name: getattr(design, each.name) for each in fields(Design)} | {"matrix": matrix}


def _own_parameters(coding: Coding) -> int:
    return int((coding.columns >= 0).sum()) + coding.own_sigmas * len(coding.columns)


def _levels(matrix: Array, filled: Array) -> Array:
    """Each row's level in the longest run of indicator columns of which no two overlap."""
    best = level = np.zeros(len(matrix), np.intp)
    most = count = 0
    for column in np.flatnonzero((matrix == filled).all(axis=0)):
        if level[filled[:, column]].any():
            level, count = np.zeros_like(level), 0
        count += 1
        level[filled[:, column]] = count
        if count > most:
            best, most = level, count
    return np.unique(best, return_inverse=True)[1]


def _by_partition(design: Design, filled: Array, block: Array, own_sigmas: bool) -> BlockDesign:
    """A column is a block's own if it is 0 in all other rows."""
    count = design.strata if own_sigmas else int(block.max()) + 1
    row, column = np.nonzero(filled)
    least, most = np.full(filled.shape[1], count), np.full(filled.shape[1], -1)
    np.minimum.at(least, column, block[row])
    np.maximum.at(most, column, block[row])
    owned: list[list[int]] = [[] for _ in range(count)]
    for each in np.flatnonzero(least == most).tolist():
        owned[least[each]].append(each)
    columns = np.full((count, max(map(len, owned))), -1)
    for place, own_columns in enumerate(owned):
        columns[place, : len(own_columns)] = own_columns
    shared, bases = np.flatnonzero(least != most).tolist(), np.full(columns.shape, -1)
    rows = np.arange(len(block))

    # Under treatment coding the first level's column runs through the other levels as well.
    for slot in range(columns.shape[1]):
        has_own = columns[:, slot] >= 0
        inside, own = has_own[block], design.matrix[rows, columns[block, slot]]
        twins = [each for each in shared if (design.matrix[inside, each] == own[inside]).all()]
        if twins and np.count_nonzero(~has_own) == 1:
            shared.remove(twins[0])
            bases[has_own, slot] = columns[~has_own, slot] = twins[0]

    return BlockDesign(
        **_parts(design, design.matrix[:, shared]),
        block=block,
        own=design.matrix[rows[:, None], columns[block]] * (columns[block] >= 0),
        coding=Coding(filled.shape[1], np.array(shared, np.intp), columns, bases, own_sigmas),
    )
