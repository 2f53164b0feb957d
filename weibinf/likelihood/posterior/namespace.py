"""The functions that a posterior is written in, here on NumPy's arrays.

A point's arrays end in (trials, draws). All other numbers end in (trials, 1), or in (1, 1) where
the trials share them. PyTensor's twins of these functions take one point, without those axes.
"""

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from typing import Any, Self

import numpy as np

from ...model.arrays import Array, Pick
from ...model.families import maths

law = maths  # for the formulas of a family
exp, log, sqrt, softplus = np.exp, np.log, np.sqrt, maths.softplus
minimum, maximum, where, absolute = np.minimum, np.maximum, np.where, np.abs


def joined(parts: list[Array]) -> Array:
    """Along the first axis."""
    tail = np.broadcast_shapes(*(each.shape[1:] for each in parts))
    return np.concatenate([np.broadcast_to(each, (len(each), *tail)) for each in parts])


def dot(matrix: Array, vector: Array) -> Array:
    """Over the matrix's last axis before its trials, and the vector's first."""
    *outer, inner, trials, draws = matrix.shape
    if draws > 1 or inner == 1:
        return np.einsum("...itd,itd->...td", matrix, vector)
    if trials == 1:
        return np.tensordot(matrix[..., 0, 0], vector, 1)
    product = matrix.reshape(-1, inner, trials).transpose(2, 0, 1) @ vector.swapaxes(0, 1)
    return product.swapaxes(0, 1).reshape(*outer, trials, vector.shape[-1])


def log_density(distribution: Any, x: Array, of_log: bool) -> Array:
    """Of a PyMC distribution or of its logarithm, up to a constant."""
    from .tabulated import tabulated

    return tabulated(distribution, of_log).log_density(x)


def for_all(values: Any) -> Array:
    """Numbers that all trials share."""
    return np.asarray(values, float)[..., None, None]


class Numbers:
    """A dataclass whose arrays, and those of its parts, can all be changed at once."""

    def mapped(self, change: Callable[[Any], Any]) -> Self:
        instance: Any = self
        return replace(
            instance,
            **{e.name: _mapped(getattr(instance, e.name), change) for e in fields(instance)},
        )

    def take(self, trials: Pick) -> Self:
        return self.mapped(lambda each: each if each.shape[-2] == 1 else each[..., trials, :])


def _mapped(part: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(part, np.ndarray) or hasattr(part, "get_value"):  # PyTensor's shared numbers
        return change(part)
    if isinstance(part, tuple):
        return tuple(_mapped(each, change) for each in part)
    return part.mapped(change) if hasattr(part, "mapped") else part


def leaves(part: Any) -> Iterator[Any]:
    """All that `Numbers` hold, in order, each class before its contents."""
    if isinstance(part, tuple):
        for each in part:
            yield from leaves(each)
    elif hasattr(part, "mapped"):
        yield type(part)
        yield from leaves(tuple(getattr(part, each.name) for each in fields(part)))
    else:
        yield part
