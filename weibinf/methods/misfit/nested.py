"""The likelihood-ratio test of a model against a wider one, at its real level.

With few failures the ratio is larger than chi-square, and at the edge of a parameter's range it is
smaller. So the test is simulated under the plan, with the narrower model's fit as the truth.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ...likelihood.likelihood import Likelihood
from ...likelihood.mle import likelihood_of
from ...model.arrays import Array, quiet
from ...model.model import Model, Parameters
from ...model.refusals import refused
from ...model.samples import Design, Samples
from ..problem import Problem
from ..simulation import simulated_in_batches

_FIRST, _MOST, _FEWEST = 400, 4000, 199  # replicates; the rest are drawn only for a p-value under
_DOUBTFUL = 0.25
_SIMULATED_ROWS, _MOST_ROWS = 1_000_000, 200_000  # in all replicates, and in one
_NO_GAIN = 1e-6
# Chi-square serves where it misses a level of 0.10 by under about 0.005. That takes enough failures
# for the parameters, and some ten that bear on each of those which are tested.
_MOST_INFLATION, _MOST_LEVERAGE = 0.03, 0.1


@dataclass(frozen=True, eq=False)
class Submodel:
    design: Design  # of the data's rows
    model: Model

    @property
    def parameters(self) -> int:
        shapes = self.design.strata * (self.model.shape is None)
        return self.design.width + shapes + (not self.model.is_location_scale)


@dataclass(frozen=True, eq=False)
class _Coding:
    """A submodel's columns as sums of the whole model's, which are those that a plan simulates."""

    part: Submodel
    location: Array
    shift: Array  # the coefficients that make up the difference in offset
    log_sigma: Array

    @classmethod
    def of(cls, part: Submodel, whole: Design) -> "_Coding":
        narrow = part.design
        columns = np.column_stack([narrow.matrix, narrow.offset - whole.offset])
        location = whole.basis[1] @ (whole.basis[0].T @ columns) / len(columns)
        log_sigma = np.linalg.lstsq(whole.sigma_columns, narrow.sigma_columns)[0]
        return cls(part, location[:, :-1], location[:, -1], log_sigma)

    def widened(self, at: Parameters) -> Parameters:
        sigma = np.exp(self.log_sigma @ np.log(at.sigma))
        return Parameters(self.location @ at.coef + self.shift[:, None], sigma, at.further)

    def narrowed(self, at: Parameters) -> Parameters:
        """The inverse, for a point of the submodel."""
        coef = np.linalg.lstsq(self.location, at.coef - self.shift[:, None])[0]
        sigma = np.exp(np.linalg.lstsq(self.log_sigma, np.log(at.sigma))[0])
        return self.part.model.adopted(Parameters(coef, sigma, at.further))

    def recoded(self, samples: Samples) -> Samples:
        whole, narrow = samples.full_design, self.part.design
        of_sigma, by_terms = whole.sigma_columns @ self.log_sigma, narrow.sigma_matrix is not None
        design = replace(
            narrow,
            matrix=whole.matrix @ self.location,
            offset=whole.offset + whole.matrix @ self.shift,
            stratum=of_sigma.argmax(axis=1) * (not by_terms),
            y_entry=whole.y_entry,
            sigma_matrix=of_sigma if by_terms else None,
        )
        return replace(samples, design=samples.design and design)


@dataclass(frozen=True, eq=False)
class Nested:
    """`whole` has the data and the plan, and a model that holds both of the others."""

    whole: Problem
    narrow: Submodel
    wide: Submodel

    @cached_property
    def _codings(self) -> list[_Coding]:
        design = self.whole.samples.full_design
        return [_Coding.of(each, design) for each in (self.narrow, self.wide)]

    @cached_property
    def _fits(self) -> list[Likelihood]:
        samples = self.whole.samples
        return [likelihood_of(each.recoded(samples), each.part.model) for each in self._codings]

    @cached_property
    @quiet()
    def deviance(self) -> float:
        return float(_deviance(*self._fits)[0])

    @quiet()
    def p_value(self) -> float:
        """Raises NotEstimable if it takes a simulation that cannot be run."""
        if self.deviance < _NO_GAIN:
            return 1.0
        narrow, wide, whole = self.narrow, self.wide, self.whole
        if whole.simulated_rows <= _MOST_ROWS and not is_regular(narrow, wide, whole.samples):
            most = int(np.clip(_SIMULATED_ROWS // whole.simulated_rows, _FEWEST, _MOST))
            statistics = self._simulated(min(_FIRST, most), "first")
            if most > _FIRST and self._share_reaching(statistics) < _DOUBTFUL:
                statistics = np.append(statistics, self._simulated(most - _FIRST, "more"))
            return self._share_reaching(statistics)
        if not _has_many_failures(narrow, wide, whole.samples):
            raise refused("it has too few failures for chi-square, and cannot be simulated")
        is_at_an_edge = narrow.model.is_location_scale and not wide.model.is_location_scale
        chi_square = special.chdtrc(wide.parameters - narrow.parameters, self.deviance)
        return float(chi_square / 2 if is_at_an_edge else chi_square)

    def _simulated(self, count: int, name: str) -> Array:
        truth = self._codings[0].widened(self._fits[0].maximum.at)
        source = self.whole.with_model(self.narrow.model)

        def again(size: int, rng: np.random.Generator) -> Array:
            samples = source.simulate(truth, size, rng)
            fits = (
                likelihood_of(each.recoded(samples), each.part.model, each.narrowed(truth))
                for each in self._codings
            )
            return _deviance(*fits)[samples.failures > 0]

        seed = self.whole.seed.child("anova", name)
        statistics = np.concatenate(simulated_in_batches(self.whole, count, seed, again))
        return statistics[np.isfinite(statistics)]  # as the data's is

    def _share_reaching(self, simulated: Array) -> float:
        reaching = np.count_nonzero(simulated >= self.deviance * (1 - 1e-4))
        return (reaching + 1) / (len(simulated) + 1)


def _deviance(narrow: Likelihood, wide: Likelihood) -> Array:
    """A threshold is compared by its bounded likelihood, on whose scale the plain fit is put."""
    narrow, wide = narrow.bounded, wide.bounded
    null = narrow.height + wide.penalty(narrow.maximum.at)
    return 2 * (wide.maximum.loglik - null)


def is_regular(narrow: Submodel, wide: Submodel, samples: Samples) -> bool:
    """Whether chi-square serves."""
    return wide.model.is_location_scale and _has_many_failures(narrow, wide, samples)


@quiet()
def _has_many_failures(narrow: Submodel, wide: Submodel, samples: Samples) -> bool:
    """In a normal model, Bartlett's factor is about 1 + inflation."""
    failed, degrees = samples.failed[:, 0], wide.parameters - narrow.parameters
    inflation = (wide.parameters - degrees / 2) / failed.sum()
    if inflation * np.sqrt(degrees) > _MOST_INFLATION:
        return False
    if samples.design is None:
        return True
    before, after = (
        sum(_squared_leverage(columns, failed) for columns in (design.matrix, design.sigma_columns))
        for design in (narrow.design, wide.design)
    )
    return bool(after - before <= _MOST_LEVERAGE * degrees)


def _squared_leverage(columns: Array, failed: Array) -> float:
    """Summed over the failures. A group with r of them adds 1 / r, and one with none infinity."""
    weights, columns = failed[failed > 0], columns[failed > 0]
    scaled = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    values, vectors = np.linalg.eigh((scaled.T * weights) @ scaled)
    if values[0] <= 1e-13 * values[-1]:
        return np.inf
    return float(weights @ ((scaled @ vectors) ** 2 @ (1 / values)) ** 2)
