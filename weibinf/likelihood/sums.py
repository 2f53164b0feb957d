"""Adds up the rows' terms to the log-likelihood of each trial, and to its derivatives."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy

from ..model.arrays import Array, chunks, pick, weighted_products
from ..model.families import Family
from ..model.samples import Samples
from .layout import Layout
from .rows import FURTHER, LOG_SIGMA, MU, Rows, per_unit, rows_by_kind, standard_terms

_CELLS = 20_000  # so many rows times trials stay in the cache
_MOST_ROWS = 250  # at once, where there are trials enough to fill it
_WORTH_SORTING = 4000  # cells, from which rows of one kind are best taken apart from the others
_MOST_PRODUCTS = 2_000_000  # of two columns each, that are kept


class Sums:
    """The log-likelihood of each trial, and its derivatives `by` some predictors."""

    def __init__(
        self,
        samples: Samples,
        family: Family,
        layout: Layout,
        by: tuple[int, ...],
        gap: Array | None = None,
    ) -> None:
        self.family, self.layout, self.by = family, layout, by
        self.middle = (
            (samples.y - layout.design.offset[:, None]).mean(axis=0)
            if layout.design.y_entry is not None
            else np.zeros(1)
        )
        self._parts = [
            _Part(samples, layout, rows, gap)
            for rows in _sorted_rows(samples, layout.blocks.of_row)
        ]

    def __call__(self, point: Array, further: Array | None, trials: Array) -> tuple[Array, Array]:
        """For these trials, at a point for each: the log-likelihood, and each block's system.

        That is (size, size + 1, blocks, trials): the information, and then a column of scores.
        """
        layout, loglik = self.layout, np.zeros(len(trials))
        system = np.zeros((layout.size, layout.size + 1, layout.blocks.count, len(trials)))
        for part, some, sigma, terms in self._terms(point, further, trials, self.by):
            loglik[some] += terms.pop(()).sum(axis=0)
            for key, values in terms.items():
                if all(each in self.by for each in key):
                    factor, (rows, columns) = per_unit(key, sigma), layout.entries[key]
                    if len(sigma) == 1 or MU not in key:
                        sums = part.summed(key, values) * factor
                    else:
                        sums = part.summed(key, values * factor)
                    system[rows, columns, part.blocks, some] += sums
                    if len(set(key)) == 2:
                        rows, columns = layout.entries[key[::-1]]
                        system[rows, columns, part.blocks, some] += sums.swapaxes(0, 1)
        return loglik, system

    def loglik(self, point: Array, further: Array | None, trials: Array) -> Array:
        loglik = np.zeros(len(trials))
        for _, some, _, terms in self._terms(point, further, trials, ()):
            loglik[some] += terms[()].sum(axis=0)
        return loglik

    def _terms(
        self, point: Array, further: Array | None, trials: Array, by: tuple[int, ...]
    ) -> Iterator[tuple["_Part", slice, Array, Any]]:
        are_all = bool((trials == np.arange(len(trials))).all())  # which spares a copy
        for part in self._parts:
            for some in chunks(len(trials), _CELLS // part.size):
                rows = part.rows.mapped(partial(pick, trials=some if are_all else trials[some]))
                mu, sigma = part.predictors(point[:, some])
                some_further = None if further is None else further[some]
                yield (
                    part,
                    some,
                    sigma,
                    standard_terms(rows, self.family, mu, sigma, some_further, by),
                )


def _sorted_rows(samples: Samples, block: Array) -> Iterator[Any]:
    """Sets of rows that hold the same kinds of unit, and that fit the cache."""
    if samples.rows * samples.trials < _WORTH_SORTING:
        yield slice(None)
        return
    for rows in rows_by_kind(samples):
        rows = rows[np.argsort(block[rows], kind="stable")]
        if len(rows) == samples.rows <= _MOST_ROWS and not block.any():
            yield slice(None)
        else:
            size = max(_CELLS // samples.trials, _MOST_ROWS)
            yield from (rows[some] for some in chunks(len(rows), size))


class _Part:
    """Some rows, with their columns."""

    def __init__(self, samples: Samples, layout: Layout, rows: Any, gap: Array | None) -> None:
        self.layout, design = layout, layout.design
        self.rows = Rows.of(samples, gap, rows)
        self.size, self.are_alike = len(self.rows.y), samples.design is None
        self.block, self.offset = layout.blocks.of_row[rows], design.offset[rows, None]
        self.blocks = slice(self.block.min(), self.block.max() + 1)
        self.of_blocks = [each[rows] for each in layout.blocks.columns]
        self.shared = [each[rows] for each in layout.shared_columns]
        self.columns = [*map(np.hstack, zip(self.of_blocks, self.shared, strict=True))]
        self.columns.append(np.ones((self.size, 1)))
        self._adders: dict[tuple[int, ...], Any] = {}

    @property
    def _block_count(self) -> int:
        return self.blocks.stop - self.blocks.start

    def predictors(self, point: Array) -> tuple[Array, Array]:
        """mu and sigma."""
        layout = self.layout
        shared = point[layout.own_size :]
        if self.are_alike:
            return shared[:1], np.exp(shared[1:2])
        of_blocks = iter(
            point[: layout.own_size].reshape(layout.slots, layout.blocks.count, len(point[0]))
        )
        mu, log_sigma = self.shared[MU] @ shared[layout.coef], shared[layout.sigmas]
        for column in self.of_blocks[MU].T:
            mu += column[:, None] * next(of_blocks)[self.block]
        if layout.design.strata > 1:
            log_sigma = self.shared[LOG_SIGMA] @ log_sigma
        for column in self.of_blocks[LOG_SIGMA].T:
            log_sigma += column[:, None] * next(of_blocks)[self.block]
        return mu + self.offset if self.offset.any() else mu, np.exp(log_sigma)

    def summed(self, key: tuple[int, ...], values: Array) -> Array:
        """Over each block's rows, times each pair of columns. Curvatures change their sign."""
        first = self.columns[key[0]]
        second = self.columns[key[1]] if len(key) == 2 else self.columns[FURTHER]
        shape = first.shape[1], second.shape[1], self._block_count, values.shape[1]
        if key not in self._adders:
            if not self.layout.slots and first.size * shape[1] > _MOST_PRODUCTS:
                return weighted_products(first, values, second).reshape(shape) * (
                    -1 if len(key) == 2 else 1
                )
            self._adders[key] = self._adder(first, -second if len(key) == 2 else second)
        return (self._adders[key] @ values).reshape(shape)

    def _adder(self, first: Array, second: Array) -> Any:
        products = (first.T[:, None] * second.T).reshape(-1, self.size)
        if not self.layout.slots:
            return products
        count, (pair, row) = self._block_count, np.nonzero(products)
        places = pair * count + self.block[row] - self.blocks.start, row
        return scipy.sparse.csr_array(
            (products[pair, row], places), (len(products) * count, self.size)
        )
