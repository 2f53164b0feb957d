"""What the methods ask of a likelihood: its maximum, free or with a target held at a value."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..model.arrays import Array, Pick, pick, spread
from ..model.families import Family
from ..model.model import Parameters
from ..model.samples import Samples
from ..model.targets import Estimand
from .contributions import row_scores

_UNKNOWN = 1e4  # a variance of ln sigma


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where no maximum exists, `loglik` is the supremum and `at` is far along the way to it."""

    at: Parameters
    loglik: Array  # on log time; NaN where the search failed
    exists: Array

    def take(self, trials: Pick) -> "Maximum":
        return Maximum(self.at.take(trials), pick(self.loglik, trials), pick(self.exists, trials))


@dataclass(frozen=True, eq=False)
class Profile:
    """The maximum with a target held at a value, and its slope in that value.

    `loglik` is NaN where it was not found. Rows that can run away are far along their way in `at`.
    """

    at: Parameters
    loglik: Array
    slope: Array

    def put(self, trials: Array, part: "Profile") -> None:
        self.at.put(trials, part.at)
        self.loglik[trials], self.slope[trials] = part.loglik, part.slope


class Likelihood:
    """The likelihood of each trial of a batch. `sigma` is fixed, per trial or for all, or None."""

    def __init__(self, samples: Samples, family: Family, sigma: Array | float | None) -> None:
        self.samples, self.family = samples, family
        self.fixed_sigma = None if sigma is None else spread(sigma, samples.trials)

    @cached_property
    def maximum(self) -> Maximum:
        raise NotImplementedError

    @cached_property
    def covariance(self) -> Array:
        """The inverse information in (coefficients, ln sigma, any third); 0 for a fixed sigma."""
        raise NotImplementedError

    def profile(self, estimand: Estimand, value: Array, start: Parameters | None = None) -> Profile:
        raise NotImplementedError

    def score(self, at: Parameters) -> Array:
        """The gradient in the same parameters."""
        return np.sum(row_scores(self.samples, self.family, at), axis=1)

    @property
    def free_parameters(self) -> Array:
        """Their places among those."""
        at = self.maximum.at
        places = np.arange(len(at.coef) + len(at.sigma) + (at.third is not None))
        if self.fixed_sigma is None:
            return places
        return np.delete(places, len(at.coef) + np.arange(len(at.sigma)))

    @property
    def bounded(self) -> "Likelihood":
        """What a simulated test compares: this one, unless it rises without limit on all data."""
        return self

    @property
    def height(self) -> Array:
        """The log-likelihood at the estimates."""
        return self.maximum.loglik

    def search_start(self, estimand: Estimand) -> tuple[Array, Array]:
        """Where a search for a bound starts, and its unit of distance; NaN if it has none."""
        return estimand.value(self.maximum.at), self.standard_error(estimand)

    def loosen(self) -> None:
        """From here on, searches need only be good enough for their log-likelihood."""

    def bearing_on(
        self, estimand: Estimand, start: Parameters
    ) -> tuple["Likelihood", Estimand, Parameters]:
        """A likelihood with the same ratio for this target, and the target and a start in it."""
        return self, estimand, start

    def slower(self, trials: Array) -> "Likelihood | None":
        """For the trials whose search failed, if there is a surer way."""
        return None

    def off_plateau(self, at: Parameters) -> Parameters:
        """A start for a search: `at`, unless the likelihood is too flat there to show the way."""
        return at

    def supremum(self, start: Parameters) -> tuple[Parameters, Array]:
        """As `maximum`, without the work of telling whether all parameters are finite."""
        return self.maximum.at, self.maximum.loglik

    def identifies(self, estimand: Estimand) -> Array:
        """Whether the target has a finite estimate, which it can while another has none."""
        return self.maximum.exists

    def rests_on_empty_stratum(self, estimand: Estimand) -> Array:
        """Whether the target needs the shape of a stratum without failures."""
        design, failed = self.samples.design, self.samples.failed
        empty = np.zeros(self.samples.trials, dtype=bool)
        if design is not None and design.sigma_matrix is not None:
            variances = np.einsum("iib->ib", self.covariance)[len(estimand.row) :][: design.strata]
            empty = ~self.maximum.exists & ~(variances < _UNKNOWN).all(axis=0)
        elif design is not None and design.strata > 1 and self.fixed_sigma is None:
            for stratum in range(design.strata):
                empty |= ~failed[design.stratum == stratum].any(axis=0)
        return empty & ~self.identifies(estimand) if empty.any() else empty

    def fixed_sigma_of(self, trials: Pick) -> Array | None:
        return None if self.fixed_sigma is None else self.fixed_sigma[trials]

    def take(self, trials: Pick) -> Self:
        if isinstance(trials, slice) and trials == slice(None):
            return self
        part = type(self)(self.samples.take(trials), self.family, self.fixed_sigma_of(trials))
        if "maximum" in vars(self):
            part.maximum = self.maximum.take(trials)
        return part

    def repeated(self, count: int) -> Self:
        """One data set as so many equal trials."""
        best, copies = self.maximum, self.take(np.zeros(1, int))
        copies.samples = self.samples.spread(count)
        copies.fixed_sigma = self.fixed_sigma_of(np.zeros(count, int))
        copies.maximum = Maximum(
            best.at.spread(count), spread(best.loglik, count), spread(best.exists, count)
        )
        return copies

    def estimate(self, estimand: Estimand) -> Array:
        return np.where(self.identifies(estimand), estimand.value(self.maximum.at), np.nan)

    def standard_error(self, estimand: Estimand) -> Array:
        error = estimand.standard_error(self.maximum.at, self.covariance)
        return np.where(self.identifies(estimand), error, np.nan)
