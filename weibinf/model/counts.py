"""The law of a count of independent events whose chances differ."""

from collections.abc import Iterable

import numpy as np
from scipy import special

from .arrays import Array

MOST_LISTED = 40  # up to so many units, the law is found by adding them one at a time


class Count:
    """`groups` yields (units, chances), arrays that start with an axis of groups.

    Beyond `MOST_LISTED` units it is the shifted binomial with the same three moments (Pekoz,
    Rollin, Cekanavicius and Shwartz, 2009), which is exact where the chances are equal.
    """

    def __init__(self, groups: Iterable[tuple[Array, Array]], shape: tuple[int, ...]) -> None:
        self.most, self.mean, self.variance, skew = np.zeros((4, *shape))
        listed: list[Array] = []
        size = kinds = 0
        for units, chances in groups:
            expected = units * chances
            spread = expected * (1 - chances)
            self.most += units.sum(axis=0)
            self.mean += expected.sum(axis=0)
            self.variance += spread.sum(axis=0)
            skew += (spread * chances).sum(axis=0)
            largest = units.reshape(len(units), -1).max(axis=1).astype(int)
            size, kinds = size + largest.sum(), kinds + len(units)
            if size <= MOST_LISTED:
                rows = zip(units, chances, largest, strict=True)
                listed += [chance * (k < units) for units, chance, top in rows for k in range(top)]
        self._table = _tail_table(listed, shape) if size <= MOST_LISTED and kinds > 1 else None
        self._chance = np.clip(skew / np.maximum(self.variance, 1e-300), 1e-15, 1 - 1e-15)
        self._size = self.variance / (self._chance * (1 - self._chance))
        self._shift = self.mean - self._size * self._chance

    def at_least(self, count: Array) -> Array:
        count = np.broadcast_to(count, self.mean.shape)
        if self._table is not None:
            place = np.clip(np.nan_to_num(count), 0, len(self._table) - 1).astype(int)
            return np.take_along_axis(self._table, place[None], axis=0)[0]
        needed = count - self._shift
        spare = self._size - needed + 1
        tail = special.betainc(np.maximum(needed, 1e-9), np.maximum(spare, 1e-9), self._chance)
        never, surely = (spare < 1e-9) | (count > self.most), (needed < 1e-9) | (count <= 0)
        return np.where(never, 0.0, np.where(surely, 1.0, tail))


def _tail_table(chances: list[Array], shape: tuple[int, ...]) -> Array:
    """The chance of at least 0, 1, 2, ... events, up to one more than there can be."""
    tail = np.zeros((len(chances) + 2, *shape))
    tail[0] = 1
    for units, chance in enumerate(chances, 1):
        tail[1 : units + 1] += chance * (tail[:units] - tail[1 : units + 1])
    return tail
