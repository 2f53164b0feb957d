"""A PyMC distribution read into plain numbers: a table, its tails, and its arguments."""

import contextlib
import inspect
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...model.arrays import Array, quiet
from .libraries import pm

_NOTHING = -1e30


@dataclass(frozen=True, eq=False)
class Table:
    mean: float  # of a normal that is like it
    precision: float
    x: Array
    density: Array  # its logarithm, which is 0 at the peak

    @cached_property
    def support(self) -> tuple[float, float]:
        inside = self.x[self.density > _NOTHING / 2]
        return float(inside[0]), float(inside[-1])

    def log_density(self, x: Array) -> Array:
        return np.interp(x, self.x, self.density, _NOTHING, _NOTHING)


_TABLES: dict[tuple[int, bool], tuple[Any, Table]] = {}  # each holds its distribution, and its id


def tabulated(distribution: Any, of_log: bool) -> Table:
    """Of it, or of its logarithm."""
    if (key := (id(distribution), of_log)) not in _TABLES:
        with quiet():
            _TABLES[key] = distribution, _table(distribution, of_log)
    return _TABLES[key][1]


@lru_cache(maxsize=64)
@quiet()
def tails_of(distribution: Any) -> tuple[float, float, float]:
    """As `Marginal.tails`."""
    x = np.array([[-40.0, -60.0, -80.0], [40.0, 60.0, 80.0]])
    density = pm.logp(distribution, np.exp(x)).eval(mode="FAST_COMPILE") + x
    near, far = -np.diff(density).T / 20
    # A slope that keeps steepening is beyond any power, as is the end of the support.
    at_zero, at_infinity = np.where(np.abs(far - near) < 1e-6, far, np.inf)
    rate = (density[1, 1] - density[1, 2]) / np.exp(80)
    return at_zero, at_infinity, rate if rate < 1e6 else np.inf


def _table(distribution: Any, of_log: bool) -> Table:
    draws = pm.draw(distribution, 400, random_seed=0, mode="FAST_COMPILE")
    low, middle, high = np.nanquantile(np.log(draws) if of_log else draws, [0.16, 0.5, 0.84])
    unit = (high - low) / 2
    if of_log and not unit < 100:  # so vague that its draws underflow, and say nothing of the place
        middle, unit = 0.0, 1.0
    x = middle + unit * np.sinh(np.linspace(-7, 7, 20_001))
    density = pm.logp(distribution, np.exp(x) if of_log else x).eval(mode="FAST_COMPILE")
    density = np.nan_to_num(density + x * of_log, nan=_NOTHING, neginf=_NOTHING, posinf=_NOTHING)
    return Table(float(middle), float(unit**-2), x, density - density.max())


def as_pymc_call(distribution: Any) -> tuple[str, dict[str, float]] | None:
    """The class and the arguments that build the very same graph, if plain numbers do."""
    from pytensor.graph import ancestors
    from pytensor.graph.basic import equal_computations

    def parameters(variable: Any) -> list[Any]:
        return list(variable.owner.op.dist_params(variable.owner))

    for name in pm.distributions.continuous.__all__:
        kind = getattr(pm, name)
        if type(distribution.owner.op) is not getattr(kind, "rv_type", None):
            continue
        given = parameters(distribution)
        leaves = [leaf for each in given for leaf in ancestors([each]) if leaf.owner is None]
        names = [each for each in inspect.signature(kind.dist).parameters if each != "tau"]
        for first in (0, 1):  # some put a location of 0 before their arguments
            with contextlib.suppress(AttributeError, TypeError, ValueError):
                numbers = [leaf.data.item() for leaf in leaves[first:]]
                arguments = dict(zip(names, numbers, strict=False))
                if equal_computations(parameters(kind.dist(**arguments)), given):
                    return name, arguments
    return None
