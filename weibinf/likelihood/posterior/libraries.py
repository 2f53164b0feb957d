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
    filters.insert(0, own := ("ignore", re.compile(pattern), Warning, None, 0))
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):  # the filters were reset
            filters.remove(own)


with without_notice(r"\s*ArviZ is undergoing"):  # ArviZ 0.x announces 1.x
    import arviz as az
    import pymc as pm
    import pytensor.tensor as pt

__all__ = ["az", "pm", "pt", "without_notice"]
