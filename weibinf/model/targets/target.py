"""What every target says about itself.

Methods work on a scale where the target is unbounded: y for a life, -w = (mu - y) / sigma
for R(t) and F(t), and log shape. Bounds therefore stay inside the target's range. That scale rises
with life, so a target such as F(t) falls along it, and its upper bound is a method's lower one.
"""

import math
from collections.abc import Sequence
from enum import Flag, auto
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..arrays import Array
from ..families import Family
from ..refusals import Remedy


class Trait(Flag):
    """What a target offers. It has none unless it says so, and a method names those it needs."""

    FIXED = auto()  # the true model fixes its value
    PREDICTED = auto()  # it is yet to be observed: a `Prediction`
    SMOOTH = auto()  # it has `_value` and `_slopes`
    PROFILED = auto()  # it has a constrained maximum
    LINEAR = auto()  # at a given value, mu is linear in sigma, so exact plans give exact bounds
    SIGMA_ONLY = auto()  # it is the log shape
    IN_Y = auto()  # its working value is in the units of y, so its error grows with sigma
    RISES_WITH_LIFE = auto()  # its working value rises when every unit lasts longer
    ANY_FAMILY = auto()  # it means the same in every family
    OF_HAZARD = auto()  # it has the members of `OfHazard`
    CONTRAST = auto()  # it is a coefficient or a ratio, and belongs to no one condition
    FURTHER = auto()  # it is the model's further parameter
    ON_CURVE = auto()  # it is a point of the distribution function, at `_share` or `_time`


class Location(NamedTuple):
    """The mu at which a target has a given value, and its derivatives."""

    mu: Any
    by_sigma: Any
    by_sigma_twice: Any
    by_value: Any


class Target:
    """Subclasses write the members that their traits promise."""

    _traits: ClassVar[Trait] = Trait(0)
    _edges: ClassVar[tuple[float, float]] = (0.0, math.inf)  # of its natural range
    _falls: ClassVar[bool] = False  # whether it falls as its working value rises
    _can_be_zero: ClassVar[bool] = False  # although it is a time
    _remedy: ClassVar[Remedy | None] = None  # where a method cannot serve it, if not the default

    @property
    def label(self) -> str:
        """The target's name in a table of results."""
        raise NotImplementedError

    @property
    def _share(self) -> float | None:
        """The share failed, for a point of the curve whose time is asked."""
        return None

    @property
    def _time(self) -> float | None:
        """The time, for a point of the curve whose height is asked."""
        return None

    def _in_family(self, family: Family) -> "Target":
        """What it means there. Raises if it means nothing."""
        return self

    def _natural(self, family: Family, value: Array) -> Array:
        """From the working scale to the user's."""
        return family.transform.time(value) if Trait.IN_Y in self._traits else np.exp(value)

    def _working(self, family: Family, natural: Array) -> Array:
        return family.transform.y(natural) if Trait.IN_Y in self._traits else np.log(natural)

    def _row(self, names: Sequence[str], row: Array | None) -> Array | None:
        """The weights of the coefficients in its mu, given a row of newdata if there is one.

        None if it depends on covariates that were not given. A ratio is a difference of rows.
        """
        return row

    def _value(self, family: Family, mu: Array, sigma: Array) -> Array:
        raise NotImplementedError

    def _slopes(self, family: Family, mu: Array, sigma: Array) -> tuple[Any, Any]:
        """Derivatives of the value in mu and in ln sigma."""
        raise NotImplementedError

    def _location(self, family: Family, value: Array, sigma: Array) -> Location:
        raise NotImplementedError

    def _pivot_index(self, value: Array, sigma: Array) -> Array | None:
        """One number that fixes the law of its standardised estimate on an exact plan, if any."""
        return None

    def _true_value(self, assumed: Family, true: Family, mu: Array, sigma: Array) -> Array:
        """On the `assumed` family's working scale."""
        return self._value(true, mu, sigma)


# What a regular function of the parameters offers.
PARAMETER = Trait.FIXED | Trait.SMOOTH | Trait.PROFILED
