"""Loads the sampler in a process of our own, without what sampling does not need."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def _as_if_absent(*names: str) -> Iterator[None]:
    modules: dict[str, Any] = sys.modules
    hidden = [name for name in names if name not in modules]
    modules.update(dict.fromkeys(hidden))  # None makes an import fail
    try:
        yield
    finally:
        for name in hidden:
            del modules[name]


def load_for_sampling() -> None:
    """The libraries' optional extras take a second. Never for a user's process, which would then
    lack them."""
    with _as_if_absent("numba"):  # ArviZ 0.x would compile functions that run once, or never
        import arviz  # noqa: F401
    with _as_if_absent("IPython", "numcodecs", "zarr"):
        import pymc  # noqa: F401
    from . import nuts  # noqa: F401
