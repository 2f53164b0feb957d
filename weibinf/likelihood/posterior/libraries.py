"""PyMC and ArviZ, which take seconds to load. Import this module on first use only."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def without_notice(pattern: str) -> Iterator[None]:
    """Hides one warning that a library gives once and has no switch for. Only its own filter is
    taken out again: `catch_warnings` would also undo what other threads have set meanwhile."""
    filters: Any = warnings.filters
    filters.insert(0, ignoring := ("ignore", re.compile(pattern), Warning, None, 0))
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):  # the filters were reset
            filters.remove(ignoring)


with without_notice(r"\s*ArviZ is undergoing"):  # ArviZ 0.x announces 1.x
    import arviz as az
    import pymc as pm
    import pytensor.tensor as pt

__all__ = ["az", "pareto_k", "pm", "pt", "without_notice"]


def pareto_k(log_weight: Any) -> float:
    """The shape of the weights' upper tail. Above 0.7, their average converges too slowly."""
    if az.__version__ < "1":
        return float(az.psislw(log_weight)[1])
    from arviz_stats.base import array_stats

    return float(array_stats.pareto_khat(log_weight, tail="right", log_weights=True))
