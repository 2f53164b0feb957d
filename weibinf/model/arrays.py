"""Batches keep trials on the last axis. An axis of length 1 is shared by all trials."""

from collections.abc import Iterator
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Pick: TypeAlias = slice | Array

ALL = slice(None)
# Arrays of this many numbers stay in the cache across the steps of a Newton iteration.
CACHE_CELLS = 65_536


def pick(values: Array, trials: Pick) -> Array:
    """The given trials of a batch array."""
    if values.shape[-1] == 1:
        return values
    return values[..., trials] if isinstance(trials, slice) else values.take(trials, axis=-1)


def total(weights: Array, values: Array) -> Array:
    """The weighted sum over rows, for each trial."""
    if weights.shape[1] == 1:
        return np.einsum("i,ij->j", weights[:, 0], values)
    if values.shape[1] == 1:
        return np.einsum("i,ij->j", values[:, 0], weights)
    return np.einsum("ij,ij->j", weights, values)


def spread(values: Array | float, trials: int) -> Array:
    """A writable copy with one entry per trial."""
    shared = np.atleast_1d(values)
    return np.broadcast_to(shared, (*shared.shape[:-1], trials)).copy()


def chunks(length: int, size: int) -> Iterator[slice]:
    size = max(size, 1)
    return (slice(start, min(start + size, length)) for start in range(0, length, size))


def evenly_picked(length: int, most: int) -> Array:
    """Up to `most` places in a sequence, evenly spaced from its first to its last."""
    return np.linspace(0, length - 1, min(length, most)).round().astype(int)


def quiet() -> np.errstate:
    """Trials without an estimate carry NaN or inf through the arithmetic by design."""
    return np.errstate(all="ignore")


@cache
def keep_freed_memory() -> None:
    """Once glibc has freed one large block, it stops handing our temporaries back to the system,
    only to fault them in again."""
    np.empty(30_000_000, dtype=np.uint8)


def weighted_products(first: Array, weights: Array, second: Array) -> Array:
    """first' diag(w) second, for each trial's column of weights."""
    if weights.shape[1] <= first.shape[1]:
        return np.stack([(first.T * each) @ second for each in weights.T], axis=-1)
    by_column = [(second.T * each) @ weights for each in first.T]
    return np.array(by_column).reshape(first.shape[1], second.shape[1], weights.shape[1])


def between(values: Array, position: Array) -> Array:
    """Linear in the last axis; next to a value that is not finite, the nearer one."""
    below = position.astype(int)
    left, right = values[..., below], values[..., np.minimum(below + 1, values.shape[-1] - 1)]
    interpolated = left + (right - left) * (position - below)
    return np.where(
        np.isfinite(interpolated), interpolated, values[..., position.round().astype(int)]
    )
