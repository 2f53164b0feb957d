"""Model: what is assumed. Parameters: one point of the model for each trial."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from .arrays import Array, Pick, pick
from .errors import DataError, is_number, listed, one_of, positive, positive_range
from .families import FAMILIES, Family
from .priors import Prior, PriorName, as_prior
from .refusals import Remedy
from .samples import Design

AssumedShape: TypeAlias = float | tuple[float, float] | None


@dataclass(frozen=True)
class Model:
    dist: str = "weibull"
    shape: float | None = None
    shape_range: tuple[float, float] | None = None
    prior: Prior = Prior()
    families: tuple[str, ...] = ()  # if any, a bound has to hold whichever of these is true

    @classmethod
    def from_arguments(cls, dist: Any, shape: Any, prior: Any = None) -> "Model":
        model = replace(cls._without_prior(dist, shape), prior=as_prior(prior))
        if model.prior.shape is not None and not model.free_shape:
            if model.family.fixed_shape:
                raise DataError(
                    f"The {model.dist} has no shape to put a prior on. Drop that prior, or "
                    f"{model.freed.words}."
                )
            raise DataError("The shape is assumed, so it cannot also have a prior. Drop one.")
        return model

    @classmethod
    def _without_prior(cls, dist: Any, shape: Any) -> "Model":
        dist = one_of("dist", dist, FAMILIES)
        family = FAMILIES[dist]
        if family.fixed_shape:
            if shape is not None and not (is_number(shape) and shape == family.fixed_shape):
                raise DataError(
                    f"The {dist} has shape {family.fixed_shape:g}. Drop shape=, or use "
                    f"dist={family.name!r} with it."
                )
            return cls(dist, family.fixed_shape)
        if shape is None:
            return cls(dist)
        if np.ndim(shape) == 0:
            return cls(dist, positive("shape", shape))
        low, high = positive_range("shape", shape)
        return cls(dist, low) if low == high else cls(dist, None, (low, high))

    def with_families(self, families: Any) -> "Model":
        if families is None:
            return self
        names = [one_of("family", each, FAMILIES) for each in listed("families", families)]
        if not (self.free_shape or self.family.fixed_shape) or self.prior.shape is not None:
            raise DataError(
                "A shape means something else in each family, so families= cannot go with an "
                "assumed shape or a prior on it. Drop one of the two."
            )
        return replace(self, families=tuple(dict.fromkeys(names)))

    def in_family(self, dist: str) -> "Model":
        """With the shape left to that family."""
        return replace(
            self._without_prior(dist, None), prior=replace(self.prior, shape=None, _family="")
        )

    def after(self, remedy: Remedy) -> "Model":
        """Raises DataError as the user's call with that change would."""
        changed = replace(self, **remedy.model)
        model = self.from_arguments(changed.dist, changed.shape or changed.shape_range, self.prior)
        return model.with_families(self.families or None)

    def with_life_prior(self, name: PriorName | None) -> "Model":
        if name is None:
            return self
        return replace(self, prior=replace(self.prior, name=name, life=None))

    def with_shape(self, shape: float | None) -> "Model":
        """Whatever was assumed or believed of the shape."""
        return Model(self.family.name, shape, prior=replace(self.prior, shape=None))

    def check_design(self, design: Design | None) -> None:
        if design is not None and design.strata > 1 and not self.free_shape:
            raise DataError(
                "strata() estimates a shape per group, so the shape cannot also be assumed."
            )

    @property
    def freed(self) -> Remedy:
        """How to have the shape estimated."""
        own = self.family
        words = f"fit dist={own.name!r}" if own.fixed_shape else "fit without shape="
        return Remedy(words, model={"dist": own.name, "shape": None, "shape_range": None})

    @property
    def family(self) -> Family:
        return FAMILIES[self.dist]

    @property
    def sigma(self) -> float | None:
        return None if self.shape is None else 1 / self.shape

    @property
    def free_shape(self) -> bool:
        return self.shape is None and self.shape_range is None

    @property
    def typical_shape(self) -> float:
        """The shape of a study's truth where none is given."""
        return self.shape or (
            float(np.sqrt(np.prod(self.shape_range))) if self.shape_range else 2.0
        )

    def describe(self) -> str:
        name = self.dist.capitalize()
        if self.shape_range:
            return "{}, shape assumed between {:g} and {:g}".format(name, *self.shape_range)
        if self.family.fixed_shape:
            return name
        return f"{name}, shape " + ("estimated" if self.free_shape else f"assumed {self.shape:g}")


@dataclass(frozen=True, eq=False)
class Parameters:
    coef: Array  # (coefficients, trials); without covariates the one row is mu
    sigma: Array  # (strata, trials)

    @classmethod
    def of(cls, mu: Array | float, sigma: Array | float) -> "Parameters":
        mu, sigma = np.broadcast_arrays(np.atleast_1d(mu), np.atleast_1d(sigma))
        return cls(mu[None].astype(float), sigma[None].astype(float))

    @classmethod
    def joined(cls, parts: Sequence["Parameters"]) -> "Parameters":
        return cls(np.hstack([at.coef for at in parts]), np.hstack([at.sigma for at in parts]))

    def take(self, trials: Pick) -> "Parameters":
        return Parameters(pick(self.coef, trials), pick(self.sigma, trials))

    def by_row(self, design: Design | None) -> tuple[Array, Array]:
        """mu and sigma, each broadcasting to (rows, trials)."""
        if design is None:
            return self.coef, self.sigma
        return design.matrix @ self.coef + design.offset[:, None], design.sigma_by_row(self.sigma)
