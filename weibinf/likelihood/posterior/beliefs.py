"""The prior in force for a model and plan."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.errors import DataError, unknown
from ...model.families import Further
from ...model.model import Model
from ...model.priors import PriorName, is_pymc, normal_between, pymc_name
from ...model.refusals import AUTO, Refusal, Remedy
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
_ENDLESS = 1e100
_OF_FURTHER = {
    Further.CURE: "flat in the log of the share that can fail",
    Further.THRESHOLD: "the threshold uniform from 0 and fading out at the first failure",
}


@dataclass(frozen=True, eq=False)
class Marginal:
    """One prior, on the scale of the density, with the normal that is like it."""

    mean: float = 0.0
    precision: float = 0.0  # 0 is flat
    support: tuple[float, float] = (-_ENDLESS, _ENDLESS)
    distribution: Any = None  # from PyMC; without one it is that normal, or flat on its support
    of_log: bool = True  # whether the density's scale is the logarithm of the distribution's

    @classmethod
    def of(cls, part: Any, of_log: bool = True) -> "Marginal":
        if part is None:
            return cls()
        if is_pymc(part):
            from .tabulated import tabulated

            table = tabulated(part, of_log)
            return cls(table.mean, table.precision, table.support, part, of_log)
        mean, deviation = normal_between(*(map(math.log, part) if of_log else part))
        return cls(mean, deviation**-2)

    @property
    def is_normal(self) -> bool:
        return self.support == (-_ENDLESS, _ENDLESS)

    @property
    def tails(self) -> tuple[float, float, float]:
        """How a logarithm's density falls: by a power at 0, by one at infinity, and at a rate."""
        if self.distribution is not None:
            from .tabulated import tails_of

            return tails_of(self.distribution)
        return (np.inf, np.inf, 0.0) if self.precision else (0.0, 0.0, 0.0)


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
    def log_shape(self) -> Marginal:
        if not self.model.shape_range:
            return Marginal.of(self.model.prior.shape)
        low, high = map(math.log, self.model.shape_range)
        return Marginal((low + high) / 2, 12 / (high - low) ** 2, (low, high))

    @property
    def has_slow_tail(self) -> bool:
        """Whether the posterior may fall by only a small power as the shape nears 0."""
        return self.model.free_shape and self.log_shape.tails[0] < 2

    @property
    def on_coefficients(self) -> dict[str, Marginal]:
        """By name: the slopes, and last the log life, in the intercept's place."""
        prior = self.model.prior
        parts = {name: Marginal.of(each, False) for name, each in (prior.coef or {}).items()}
        return parts if prior.life is None else parts | {INTERCEPT: Marginal.of(prior.life)}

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

    def describe(self, has_batches: bool = False) -> str:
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
        if has_batches and not prior.batch_sd:
            parts.append(f"batch_sd / sigma half-t on {SPREAD_DEGREES} d.f.")
        return ", ".join(part for part in parts if part)

    @property
    def refusal(self) -> Refusal | None:
        """Of a prior that the model does not take."""
        model, prior = self.model, self.model.prior
        if not model.further:
            return None
        cause = f"with {model.further.words}, "
        if prior.life is not None or prior.name not in (None, "flat"):
            leave = Remedy("leave that part of the prior out")
            return Refusal(cause + "the prior on life is flat", leave)
        if self.needs_pymc:
            return Refusal(cause + "it takes no PyMC prior", Remedy("give ranges in wi.Prior"))
        if model.shape_range:
            instead = Remedy("fit without shape=, and give the range in wi.Prior(shape=...)")
            return Refusal(cause + "it takes no range of shapes", instead, AUTO)
        return None

    def check(self, design: Design) -> None:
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
        if refusal := self.refusal:
            raise refusal.error()


def average_row(count: Array, design: Design) -> Array:
    """Of the fixed columns. The batches' effects average 0."""
    return np.append(count @ design.fixed.matrix / count.sum(), np.zeros(design.effects))
