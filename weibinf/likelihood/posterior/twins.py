"""PyTensor's twins of the functions in `namespace.py`."""

from types import SimpleNamespace
from typing import Any

from .libraries import pm, pt

exp, log, sqrt, softplus = pt.exp, pt.log, pt.sqrt, pt.softplus
minimum, maximum, where, absolute = pt.minimum, pt.maximum, pt.where, pt.abs
joined = pt.concatenate
law = SimpleNamespace(
    **{
        name: getattr(pt, name)
        for name in ("exp", "expm1", "log", "log1p", "minimum", "maximum", "softplus", "where")
    },
    may_hold=lambda condition: True,
    log1mexp=lambda x: pt.log1mexp(-x),
    log_ndtr=lambda z: pm.logcdf(pm.Normal.dist(), z),
    normal_tail=lambda z: (pm.logcdf(pm.Normal.dist(), -z), z),  # PyTensor finds the slopes itself
)


def dot(matrix: Any, vector: Any) -> Any:
    """Not PyTensor's, which would tie the compiled code to a BLAS."""
    if vector.type.shape == (1,):
        return matrix[..., 0] * vector[0]
    if matrix.ndim > 1:
        # Or PyTensor would rewrite the vector's own graph for each use, and then fail to fuse them.
        vector = pt.concatenate([vector[:1], vector[1:]])
    return (matrix * vector).sum(axis=-1)


def log_density(distribution: Any, x: Any, of_log: bool) -> Any:
    return pm.logp(distribution, pt.exp(x)) + x if of_log else pm.logp(distribution, x)
