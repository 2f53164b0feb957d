"""A PyMC distribution as a table, for the methods that work on arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...model.arrays import Array, quiet
from .libraries import pm

_Table = tuple[float, float, Callable[[Array], Array]]
_TABLES: dict[tuple[int, bool], tuple[Any, _Table]] = {}  # each holds its distribution, and its id
_NOTHING = -1e30


def tabulated(distribution: Any, of_log: bool) -> _Table:
    """Of it or of its logarithm: a like normal's mean and precision, and the log density."""
    if (key := (id(distribution), of_log)) not in _TABLES:
        with quiet():
            _TABLES[key] = distribution, _table(distribution, of_log)
    return _TABLES[key][1]


def _table(distribution: Any, of_log: bool) -> _Table:
    draws = pm.draw(distribution, 400, random_seed=0, mode="FAST_COMPILE")
    low, middle, high = np.nanquantile(np.log(draws) if of_log else draws, [0.16, 0.5, 0.84])
    unit = (high - low) / 2
    x = middle + unit * np.sinh(np.linspace(-7, 7, 20_001))
    density = pm.logp(distribution, np.exp(x) if of_log else x).eval(mode="FAST_COMPILE")
    density = np.nan_to_num(density + x * of_log, nan=_NOTHING, neginf=_NOTHING, posinf=_NOTHING)
    density -= density.max()
    return float(middle), float(unit**-2), lambda at: np.interp(at, x, density, _NOTHING, _NOTHING)
