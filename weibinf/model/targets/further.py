"""Targets that are a model's further parameter, and so no function of mu and sigma."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import DataError
from ..families import Family, Further
from ..refusals import Remedy
from .target import PARAMETER, Target, Trait


class _OfAllUnits(Target):
    def _row(self, names: Sequence[str], row: Array | None) -> Array:
        return np.ones(len(names)) if row is None else row


@dataclass(frozen=True)
class Threshold(_OfAllUnits):
    """The failure-free period, in a model that has none. A method may still estimate one."""

    label = "threshold"
    _traits = Trait.FIXED | Trait.IN_Y | Trait.ANY_FAMILY
    _can_be_zero = True
    _remedy = Remedy(
        "fit with survreg(..., threshold=True)", "auto", model={"further": Further.THRESHOLD}
    )

    def _in_family(self, family: Family) -> Target:
        return FittedThreshold() if family.further is Further.THRESHOLD else self

    def _true_value(self, assumed: Family, true: Family, mu: Array, sigma: Array) -> Array:
        return assumed.transform.y(true.transform.threshold + np.zeros_like(mu))


@dataclass(frozen=True)
class FittedThreshold(_OfAllUnits):
    """Its working value is the time itself, as its estimate is often 0."""

    label = "threshold"
    _traits = PARAMETER | Trait.FURTHER | Trait.ANY_FAMILY

    def _in_family(self, family: Family) -> Target:
        return Threshold()._in_family(family)

    def _natural(self, family: Family, value: Array) -> Array:
        return np.maximum(value, 0.0)

    def _working(self, family: Family, natural: Array) -> Array:
        return natural

    def _true_value(self, assumed: Family, true: Family, mu: Array, sigma: Array) -> Array:
        return true.transform.threshold + np.zeros_like(mu)


@dataclass(frozen=True)
class Share(_OfAllUnits):
    """The share of the units that can fail. Its working value is its log."""

    label = "defective"
    _traits = FittedThreshold._traits
    _edges = (0.0, 1.0)

    def _in_family(self, family: Family) -> Target:
        if family.further is not Further.CURE:
            raise DataError(
                "In this model all units can fail. For the target 'defective', fit with "
                "survreg(..., defective=True)."
            )
        return self

    def _natural(self, family: Family, value: Array) -> Array:
        return np.exp(np.minimum(value, 0.0))

    def _true_value(self, assumed: Family, true: Family, mu: Array, sigma: Array) -> Array:
        return true.log_share + np.zeros_like(mu)
