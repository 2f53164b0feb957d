"""Model: what is assumed. Parameters: one point of the model for each trial."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .arrays import Array, Pick, pick, spread
from .errors import DataError, is_number, listed, positive, positive_range
from .families import FAMILIES, Family, Further, family_name
from .priors import Prior, PriorName, as_prior
from .refusals import Remedy
from .samples import Design

AssumedShape: TypeAlias = float | tuple[float, float] | None
_WITH_THRESHOLD = ("weibull", "lognormal")


@dataclass(frozen=True)
class Model:
    dist: str = "weibull"
    shape: float | None = None
    shape_range: tuple[float, float] | None = None
    prior: Prior = Prior()
    families: tuple[str, ...] = ()  # if any, a bound has to hold whichever of these is true
    further: Further | None = None
    shape_terms: str | None = None  # such as "~ x", where ln sigma is linear in them

    @classmethod
    def for_a_fit(
        cls, dist: Any, shape: Any, prior: Any, defective: Any = False, threshold: Any = False
    ) -> "Model":
        """As `from_arguments`, with the options that only a fit and its studies take."""
        terms = shape.strip() if isinstance(shape, str) and "~" in shape else None
        model = cls.from_arguments(dist, None if terms else shape, prior)
        if terms and model.family.fixed_shape:
            raise DataError(
                f"The {model.dist} has a fixed shape. Drop shape=, or {model.freed.words}."
            )
        return replace(model, shape_terms=terms).with_further(further_of(defective, threshold))

    def with_further(self, further: Further | None) -> "Model":
        if further is Further.THRESHOLD and self.family.name not in _WITH_THRESHOLD:
            raise DataError(
                f"threshold=True is for the Weibull and the lognormal, not the {self.dist}. Fit "
                "one of those, or drop it."
            )
        return replace(self, further=further)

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
        dist = family_name("dist", dist)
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
        if isinstance(shape, str) and shape.isidentifier():
            raise DataError(
                f"shape must be a positive number, not {shape!r}. For a shape that varies with a "
                f"column, survreg takes shape='~ {shape}'."
            )
        if np.ndim(shape) == 0:
            return cls(dist, positive("shape", shape))
        low, high = positive_range("shape", shape)
        return cls(dist, low) if low == high else cls(dist, None, (low, high))

    def with_families(self, families: Any) -> "Model":
        if families is None:
            return self
        names = [family_name("family", each) for each in listed("families", families)]
        if not (self.free_shape or self.family.fixed_shape) or self.prior.shape is not None:
            raise DataError(
                "A shape means something else in each family, so families= cannot go with an "
                "assumed shape or a prior on it. Drop one of the two."
            )
        for name in names:
            self.in_family(name)
        return replace(self, families=tuple(dict.fromkeys(names)))

    @property
    def rivals(self) -> list[str]:
        """The other families that can take this model's place, each with a shape of its own."""
        return [
            dist
            for dist, family in FAMILIES.items()
            if dist != self.dist and not family.fixed_shape
            if family.transform.is_log == self.family.transform.is_log
            if self.further is not Further.THRESHOLD or dist in _WITH_THRESHOLD
        ]

    def in_family(self, dist: str) -> "Model":
        """With the shape left to that family."""
        other = self.for_a_fit(dist, self.shape_terms, None).with_further(self.further)
        if other.family.transform.is_log != self.family.transform.is_log:
            raise DataError(
                f"Of the {self.dist} and the {other.dist}, one is a model of time and the other of "
                "log time. Fit each on its own, and compare their aic and their bounds."
            )
        return replace(other, prior=replace(self.prior, shape=None, _family=""))

    def after(self, remedy: Remedy) -> "Model":
        """Raises DataError as the user's call with that change would."""
        changed = replace(self, **remedy.model)
        model = self.from_arguments(changed.dist, changed.shape or changed.shape_range, self.prior)
        model = replace(model, shape_terms=self.shape_terms).with_further(changed.further)
        return model.with_families(self.families or None)

    def with_life_prior(self, name: PriorName | None) -> "Model":
        if name is None:
            return self
        return replace(self, prior=replace(self.prior, name=name, life=None))

    def with_shape(self, shape: float | None) -> "Model":
        """Whatever was assumed or believed of the shape."""
        prior = replace(self.prior, shape=None)
        return replace(
            self, dist=self.family.name, shape=shape, shape_range=None, prior=prior, families=()
        )

    def check_design(self, design: Design | None) -> None:
        if design is None:
            return
        if design.strata > 1 and not self.free_shape:
            source = "strata()" if design.sigma_matrix is None else f"shape={self.shape_terms!r}"
            raise DataError(
                f"{source} estimates a shape per group, so the shape cannot also be assumed."
            )
        if self.further and design.effects:
            raise DataError(
                f"{self.further}=True does not go with (1 | batch). Fit the batches as a factor."
            )
        if self.further is Further.THRESHOLD and design.y_entry is not None:
            raise DataError(
                "threshold=True does not go with late entry, as such units say little of when "
                "failures begin. Fit those that were seen from time 0, or drop threshold=True."
            )

    @property
    def freed(self) -> Remedy:
        """How to have the shape estimated."""
        family = self.family
        words = f"fit dist={family.name!r}" if family.fixed_shape else "fit without shape="
        return Remedy(words, model={"dist": family.name, "shape": None, "shape_range": None})

    @cached_property
    def family(self) -> Family:
        return (
            replace(FAMILIES[self.dist], further=self.further)
            if self.further
            else FAMILIES[self.dist]
        )

    @property
    def sigma(self) -> float | None:
        return None if self.shape is None else 1 / self.shape

    @property
    def free_shape(self) -> bool:
        return self.shape is None and self.shape_range is None

    @property
    def is_location_scale(self) -> bool:
        """Whether mu and sigma are all that it has."""
        return self.further is None

    @property
    def further_words(self) -> str:
        """For a model that is not location-scale, what else it has."""
        return self.further.words if self.further else ""

    @property
    def further_name(self) -> str:
        """That of its option, and of its target."""
        return str(self.further or "")

    @property
    def further_example(self) -> str:
        """As an argument of a truth."""
        return f"{self.further}={0.1 if self.further is Further.CURE else 500}"

    @property
    def is_regular(self) -> bool:
        """Whether large-sample theory applies. A threshold moves the range of the data."""
        return self.further is not Further.THRESHOLD

    @property
    def typical_shape(self) -> float:
        """The shape of a study's truth where none is given."""
        return self.shape or (
            float(np.sqrt(np.prod(self.shape_range))) if self.shape_range else 2.0
        )

    def any_parameters(self, design: Design | None) -> "Parameters":
        """A point of the model, for where it does not matter which."""
        width, strata = (1, 1) if design is None else (design.width, design.strata)
        sigma = np.full((strata, 1), self.sigma or 1.0)
        return self.adopted(Parameters(np.zeros((width, 1)), sigma))

    def adopted(self, at: "Parameters") -> "Parameters":
        """A point of a model that has a further parameter or lacks one, as a point of this one."""
        further = np.zeros(1) if at.further is None else at.further
        return replace(at, further=further if self.further else None)

    def describe(self) -> str:
        name = self.dist.capitalize() + (f" with {self.further.words}" if self.further else "")
        if self.shape_terms:
            return f"{name}, ln sigma {self.shape_terms}"
        if not self.family.transform.is_log and not self.shape_range:
            return f"{name}, sigma " + (f"assumed {self.sigma:g}" if self.shape else "estimated")
        if self.shape_range:
            return "{}, shape assumed between {:g} and {:g}".format(name, *self.shape_range)
        if self.family.fixed_shape:
            return name
        return f"{name}, shape " + ("estimated" if self.free_shape else f"assumed {self.shape:g}")


def further_of(defective: Any, threshold: Any) -> Further | None:
    for name, given in ((Further.CURE, defective), (Further.THRESHOLD, threshold)):
        if not isinstance(given, bool | np.bool_):
            raise DataError(
                f"{name} says whether to estimate {name.words}: True or False, not {given!r}."
            )
    if defective and threshold:
        raise DataError("A model takes defective=True or threshold=True, but not both. Drop one.")
    return Further.CURE if defective else Further.THRESHOLD if threshold else None


@dataclass(frozen=True, eq=False)
class Parameters:
    coef: Array  # (coefficients, trials); without covariates the one row is mu
    sigma: Array  # (strata, trials)
    further: Array | None = None  # (trials,): the value of the model's further parameter

    @classmethod
    def of(
        cls, mu: Array | float, sigma: Array | float, further: Array | None = None
    ) -> "Parameters":
        mu, sigma = np.broadcast_arrays(np.atleast_1d(mu), np.atleast_1d(sigma))
        return cls(mu[None].astype(float), sigma[None].astype(float), further)

    @classmethod
    def joined(cls, parts: Sequence["Parameters"]) -> "Parameters":
        return cls(*map(np.hstack, zip(*(at.arrays for at in parts), strict=True)))

    @property
    def arrays(self) -> tuple[Array, ...]:
        return (self.coef, self.sigma, *(() if self.further is None else (self.further,)))

    @property
    def vector(self) -> Array:
        """The coefficients, the ln sigmas and any further parameter."""
        return np.vstack([self.coef, np.log(self.sigma), *self.arrays[2:]])

    @property
    def is_at_edge(self) -> Array:
        """Where a further parameter has the value that leaves the plain model."""
        return np.zeros(self.sigma.shape[1:], bool) if self.further is None else self.further == 0

    def at_vector(self, vector: Array) -> "Parameters":
        """Other points of the same model."""
        coef, log_sigma, rest = np.split(vector, np.cumsum([len(self.coef), len(self.sigma)]))
        return Parameters(coef, np.exp(log_sigma), *rest)

    def moved(self, steps: Array, family: Family) -> "Parameters":
        """By these steps in the entries of `vector`, within the family's range."""
        coef, log_sigma, rest = np.split(steps, np.cumsum([len(self.coef), len(self.sigma)]))
        further = None if self.further is None else family.within_range(self.further + rest[0])
        return Parameters(self.coef + coef, self.sigma * np.exp(log_sigma), further)

    def take(self, trials: Pick) -> "Parameters":
        return Parameters(*(pick(each, trials) for each in self.arrays))

    def spread(self, trials: int) -> "Parameters":
        """A writable copy with a point for each trial."""
        return Parameters(*(spread(each, trials) for each in self.arrays))

    def put(self, trials: Pick, part: "Parameters") -> None:
        for kept, given in zip(self.arrays, part.arrays, strict=True):
            kept[..., trials] = given

    def by_row(self, design: Design | None) -> tuple[Array, Array]:
        """mu and sigma, each broadcasting to (rows, trials)."""
        if design is None:
            return self.coef, self.sigma
        return design.location(self.coef), design.sigma_by_row(self.sigma)
