"""A target at one condition, divided by the same target at another."""

from dataclasses import dataclass, replace
from typing import Any

from ..arrays import Array
from ..errors import DataError
from ..families import Family, Further
from .estimand import Estimand, same_sigma
from .lives import Scale
from .others import Coefficient
from .target import Location, Target, Trait

SUFFIX = " ratio"


@dataclass(frozen=True)
class LifeRatio(Scale):
    """With a common shape all lives have one ratio: the scale at the difference of two rows."""

    name: str
    _traits = Coefficient._traits

    @property
    def label(self) -> str:  # type: ignore[override]
        return self.name + SUFFIX


@dataclass(frozen=True)
class StrataRatio(Target):
    """It gives the terms in one sigma. Its estimand takes away those in the other."""

    of: Target

    @property
    def label(self) -> str:
        return self.of.label + SUFFIX

    @property
    def _traits(self) -> Trait:  # type: ignore[override]
        return self.of._traits & ~(Trait.RISES_WITH_LIFE | Trait.ON_CURVE) | Trait.CONTRAST

    @property
    def _falls(self) -> bool:  # type: ignore[override]
        return self.of._falls

    def _natural(self, family: Family, value: Array) -> Array:
        return self.of._natural(family, value)

    def _working(self, family: Family, natural: Array) -> Array:
        return self.of._working(family, natural)

    def _value(self, family: Family, mu: Array, sigma: Array) -> Array:
        return self.of._value(family, mu, sigma)

    def _slopes(self, family: Family, mu: Array, sigma: Array) -> tuple[Any, Any]:
        return self.of._slopes(family, mu, sigma)

    def _location(self, family: Family, value: Array, sigma: Array) -> Location:
        return self.of._location(family, value, sigma)


def ratio_of(above: Estimand, below: Estimand) -> Estimand:
    target, shared = above.target, same_sigma(above, below)
    if not (above.is_shape or (above.is_time and above.has(Trait.SMOOTH))):
        raise DataError(
            f"versus= gives the ratio of two lives or of two shapes, and {target.label} is "
            "neither. Ask for a B-life, the median, the mean, the scale or the shape."
        )
    family = above.family
    if not (above.is_shape or family.transform.is_log):
        raise DataError(
            f"In the {family.name} a term adds to life, so lives have no one ratio. Ask for the "
            "term's coefficient, which is their difference."
        )
    if (
        family.further
        and not above.is_shape
        and (family.further is Further.THRESHOLD or not shared)
    ):
        raise DataError(
            f"With {family.further.words} these lives have no one ratio. Ask for a coefficient, or "
            "for a bound at each condition."
        )
    if above.is_shape and shared:
        raise DataError(
            f"The model gives both conditions one {target.label}. To compare two, add strata() "
            "to the formula, as in '~ steel + strata(steel)'."
        )
    row = tuple(first - second for first, second in zip(above.row, below.row, strict=True))
    if not (any(row) or above.is_shape or shared):
        raise DataError(
            "Only the shape differs between newdata and versus, and a ratio of lives is bounded "
            "only where the scale can differ too. Add the shape's terms to the formula."
        )
    if not (any(row) or above.is_shape):
        raise DataError(
            "The model gives newdata and versus the same coefficients, so it has no ratio to "
            "estimate. Give two conditions that differ in a term of the formula."
        )
    ratio = LifeRatio(target.label) if shared else StrataRatio(target)
    offset = above.offset - below.offset
    return replace(above, target=ratio, row=row, offset=offset, versus=None if shared else below)
