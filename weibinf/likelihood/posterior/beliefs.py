"""The prior in force for a model and plan."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.errors import DataError, unknown
from ...model.families import Further
from ...model.model import Model
from ...model.priors import PriorName, is_pymc, normal_between, pymc_name
from ...model.samples import INTERCEPT, Design
from ...model.targets import Quantile
from ...plans.plans import Plan

# Chosen by measured coverage under time censoring: see docs/validation/bayesian.md.
_DEFAULT: PriorName = "matching"
# The batches' standard deviation is by default sigma times a half-t with these parameters.
SPREAD_DEGREES, SPREAD_SCALE = 3, 1.0
# With terms on the shape, each orthogonal one moves ln sigma by a normal with this root mean
# square.
SHAPE_SLOPE_SD = 1.0
_OF_FURTHER = {
    Further.CURE: "flat in the log of the share that can fail",
    Further.THRESHOLD: "the threshold uniform from 0 and fading out at the first failure",
}


def log_normal(part: Any) -> tuple[float, float]:
    """The mean and precision of the logarithm; a precision of 0 is flat."""
    if not isinstance(part, tuple):
        return 0.0, 0.0
    mean, deviation = normal_between(*map(math.log, part))
    return mean, deviation**-2


@dataclass(frozen=True, eq=False)
class Marginal:
    """One stated prior, on the scale where it is unbounded, with the normal that is like it."""

    mean: float
    precision: float
    table: Callable[[Array], Array] | None = None  # where it is not that normal

    @classmethod
    def of(cls, part: Any, of_log: bool = True) -> "Marginal":
        if is_pymc(part):
            from .tabulated import tabulated

            return cls(*tabulated(part, of_log))
        if of_log:
            return cls(*log_normal(part))
        mean, deviation = normal_between(*part)
        return cls(mean, deviation**-2)

    def log_density(self, x: Array) -> Array:
        """0 at its peak."""
        return self.table(x) if self.table else -self.precision * (x - self.mean) ** 2 / 2


@dataclass(frozen=True)
class Beliefs:
    model: Model
    plan: Plan

    @property
    def life_name(self) -> PriorName | None:
        prior = self.model.prior
        if prior.life is not None:
            return None
        return prior.name or ("flat" if self.plan._invariant or self.model.further else _DEFAULT)

    @property
    def log_shape(self) -> tuple[float, float]:
        return log_normal(self.model.prior.shape)

    @property
    def log_life(self) -> tuple[float, float]:
        return log_normal(self.model.prior.life)

    @property
    def w(self) -> float:
        return float(self.model.family.quantile(self.model.prior.p))

    @property
    def needs_pymc(self) -> bool:
        prior = self.model.prior
        return any(map(is_pymc, (prior.shape, prior.life, *(prior.coef or {}).values())))

    @property
    def flat_shape(self) -> bool:
        return self.model.free_shape and self.model.prior.shape is None

    def flat_columns(self, design: Design) -> list[int]:
        """The coefficients that have no stated prior."""
        prior = self.model.prior
        stated = [*(prior.coef or {}), *[INTERCEPT] * (prior.life is not None)]
        return [index for index, name in enumerate(design.fixed.names) if name not in stated]

    def describe(self) -> str:
        prior, model = self.model.prior, self.model

        def shown(name: str, part: Any) -> str:
            stated = pymc_name(part) if is_pymc(part) else "{:g} to {:g} (95%)".format(*part)
            return f"{name} {stated}"

        parts = [f"{self.life_name} (noninformative)"]
        if prior.life is not None:
            parts = [shown(Quantile(prior.p).label, prior.life)]
        elif model.shape_range or prior.shape is not None:
            parts[0] += " for life"
        if model.shape_range:
            parts.append("shape log-uniform from {:g} to {:g}".format(*model.shape_range))
        elif prior.shape is not None:
            parts.append(shown("shape", prior.shape))
        elif self.flat_shape and prior.life is not None:
            parts.append("noninformative for the shape")
        parts += [shown(name, part) for name, part in (prior.coef or {}).items()]
        parts += [shown("batch_sd", prior.batch_sd)] if prior.batch_sd else []
        if model.shape_terms:
            parts.append(f"the shape's terms normal with sd {SHAPE_SLOPE_SD:g} in ln sigma")
        parts += [_OF_FURTHER[model.further]] if model.further else []
        return ", ".join(part for part in parts if part)

    def check_names(self, design: Design) -> None:
        prior, slopes = self.model.prior, [n for n in design.fixed.names if n != INTERCEPT]
        for name in prior.coef or {}:
            if name not in slopes:
                raise unknown("coefficient in the prior", name, slopes or ["(none)"])
        if prior.life is not None and INTERCEPT not in design.names:
            raise DataError("A prior on life needs an intercept. Put it back in the formula.")
        if prior.life is not None and not self.model.family.transform.is_log:
            raise DataError(
                f"A prior on life is stated for log time, and under the {self.model.dist} life "
                "can be negative. Drop life=, or extend fit.pymc_model()."
            )
        if design.sigma_matrix is not None and is_pymc(prior.shape):
            raise DataError(
                "With terms on the shape, its prior is a range: wi.Prior(shape=(1, 3))."
            )
        if prior.batch_sd and not design.effects:
            raise DataError("A prior on batch_sd needs a term such as (1 | batch) in the formula.")


def average_row(count: Array, design: Design) -> Array:
    """Of the fixed columns. The batches' effects average 0."""
    return np.append(count @ design.fixed.matrix / count.sum(), np.zeros(design.effects))
