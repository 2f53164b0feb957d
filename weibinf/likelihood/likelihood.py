"""What the methods ask of a likelihood: its maximum, free or with a target constrained."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..model.arrays import Array, Pick, quiet, spread
from ..model.families import Family
from ..model.model import Parameters
from ..model.samples import Design, Samples
from ..model.targets import Estimand, Shape, Trait
from .bearing import bearing_part
from .blocks import WORTH_BLOCKS
from .constraints import constraint_for, weights_of
from .further import Link, link_of
from .layout import Layout
from .nuisance import aside
from .rows import FURTHER, LOG_SIGMA, MU, scores_of
from .search import Peak, Search, among_shared
from .solvers import invert_symmetric
from .starts import Starts
from .sums import Sums

# Errors of twice the log-likelihood. The last two are for a replicate's signed root, and
# the first so small that a direction without a maximum shows as flat.
_FOR_MAXIMUM, _FOR_PROFILE, _FOR_TIES, _FOR_ROOT = 1e-13, 1e-11, 1e-5, 5e-4
# A standard error of this many sigmas is a direction in which the likelihood only levels off.
_FLAT = 1e4
_UNKNOWN = 1e4  # a variance of ln sigma
# In units of y. Beyond these a sigma is on its way to 0 or infinity, as far as rounding lets it.
_NARROWEST, _WIDEST, _WIDEST_AFTER_ENTRY = 1e-9, 1e7, 300.0
_STEEPER = 20.0  # times the shape that the data's spread suggests
_LONGEST_MEAN = 20.0  # in log time, beyond mu
_FARTHEST = 30.0  # beyond which a target is as good as infinite: in z, or in units of y
_FARTHEST_Z = 100.0  # likewise, where only sigma can take the curve there
_FEW_FAILURES = 30  # with which a likelihood that is not concave can have two peaks
FEWEST_FAILURES = 3  # for a model with a further parameter


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where no maximum exists, `loglik` is the supremum and `at` is far along the way to it."""

    at: Parameters
    loglik: Array  # with densities of y; NaN where the search failed
    exists: Array

    def take(self, trials: Pick) -> "Maximum":
        loglik = self.loglik[trials]
        return Maximum(self.at.take(trials).spread(len(loglik)), loglik, self.exists[trials])


@dataclass(frozen=True, eq=False)
class Profile:
    """The maximum with a target constrained to a value, and its slope in that value.

    `loglik` is NaN where it was not found. Rows that can run away are far along their way in `at`.
    """

    at: Parameters
    loglik: Array
    slope: Array

    def put(self, trials: Array, part: "Profile") -> None:
        self.at.put(trials, part.at)
        self.loglik[trials], self.slope[trials] = part.loglik, part.slope


class Likelihood:
    """The likelihood of each trial of a batch.

    `sigma` is fixed, per trial or for all, or None. `near` is where replicates were simulated, and
    their searches start there. Those of data start from several points, if there can be two peaks.
    """

    def __init__(
        self,
        samples: Samples,
        family: Family,
        sigma: Array | float | None,
        near: Parameters | None = None,
    ) -> None:
        self.samples, self.family, self.near = samples, family, near
        self.fixed_sigma = None if sigma is None else spread(sigma, samples.trials)
        self.fixed_further: Array | None = None
        self._sums: dict[bytes, Sums] = {}
        self._covariances: dict[Sums, Array] = {}

    @cached_property
    def link(self) -> Link | None:
        return link_of(self.samples, self.family)

    @cached_property
    def design(self) -> Design:
        return self.samples.full_design

    @property
    def bounded(self) -> "Likelihood":
        """What a simulated test compares: this one, unless it rises without limit on all data."""
        return self

    @property
    def remark(self) -> str:
        """On the first trial's estimates."""
        return self.link.at_edge if self.link and self.maximum.at.further == 0 else ""

    # The free maximum.

    @cached_property
    @quiet()
    def maximum(self) -> Maximum:
        search = self._search()
        peak = self._highest(search, self.near, _FOR_MAXIMUM)
        at, loglik = self._parameters(search, peak.point), self._if_enough(peak.loglik)
        return Maximum(at, loglik, (peak.firmness > _FLAT**-2) & self._has_sigma(at, loglik))

    def penalty(self, at: Parameters) -> Array | float:
        """What its bound adds at a point of this model, or of the plain one."""
        return (
            self.link.penalty(self.samples, 0.0 if at.further is None else at.further)
            if self.link
            else 0.0
        )

    @property
    def height(self) -> Array:
        """The log-likelihood at the estimates."""
        return self.maximum.loglik - self.penalty(self.maximum.at)

    @property
    def free_parameters(self) -> Array:
        """Their places among the coefficients, the ln sigmas and any further parameter."""
        width, strata = self.design.width, self.design.strata
        places = np.arange(width + strata + bool(self.link))
        return places if self.fixed_sigma is None else np.delete(places, width + np.arange(strata))

    def score(self, at: Parameters) -> Array:
        """The gradient in all of those."""
        return scores_of(self.samples, self.family, at)

    @cached_property
    def covariance(self) -> Array:
        """The inverse information in all of those; 0 for a fixed sigma."""
        layout, inner = self._shared_covariance(None)
        change = layout.vector(np.eye(layout.size))
        return np.moveaxis(change @ np.moveaxis(inner, -1, 0) @ change.T, 0, -1)

    def _shared_covariance(self, estimand: Estimand | None) -> tuple[Layout, Array]:
        """Of a layout's shared parameters: all that the target depends on, or all there are."""
        sums = self._sums_for(estimand, in_blocks=estimand is not None and self.samples.trials > 1)
        if sums not in self._covariances:
            self._covariances[sums] = self._inverse_information(sums)
        return sums.layout, self._covariances[sums]

    @quiet()
    def _inverse_information(self, sums: Sums) -> Array:
        best, layout = self.maximum, sums.layout
        point = self._point(layout, None, best.at)
        system = sums(point, best.at.further, np.arange(self.samples.trials))[1]
        # Without it, a flat direction's variance is so large that rounding it swamps the others.
        ridge = np.where(
            best.exists, 0.0, 0.1 / (_FLAT * self.design.widest_sigma(best.at.sigma)) ** 2
        )
        system[layout.places[MU], layout.places[MU]] += ridge / layout.blocks.count
        information = among_shared(system, layout.slots)[:, :-1]
        free = np.flatnonzero(self._free(layout))
        covariance = np.zeros_like(information)
        covariance[np.ix_(free, free)], is_definite = invert_symmetric(
            information[np.ix_(free, free)]
        )
        # At its edge a further parameter can lie on a slope without curvature, and is then held.
        if self.link and self.fixed_further is None and not is_definite.all():
            held, rest = np.zeros_like(information), np.ix_(free[:-1], free[:-1])
            held[rest] = invert_symmetric(information[rest])[0]
            covariance = np.where(is_definite, covariance, held)
        return covariance

    def _variance(self, estimand: Estimand, gradient: Array) -> Array:
        """By the delta method, of a function of the parameters that the target depends on."""
        layout, covariance = self._shared_covariance(estimand)
        weights = layout.weights(gradient)
        return np.einsum("ib,ijb,jb->b", weights, covariance, weights)

    @quiet()
    def identifies(self, estimand: Estimand) -> Array:
        """Whether the target has a finite estimate, which it can while another has none."""
        best, design = self.maximum, self.design
        if best.exists.all():
            return best.exists
        # A further parameter can make a life infinite, but has no say in whether it is known.
        proxy = replace(estimand, target=Shape()) if estimand.has(Trait.FURTHER) else estimand
        gradient = proxy.in_family(self.family.plain).gradient(replace(best.at, further=None))
        gradient = np.vstack([gradient, *[0 * gradient[:1]] * bool(self.link)])
        # Against the error that it would have if every direction were as well known as sigma.
        layout = self._shared_covariance(estimand)[0]
        usual = layout.weights(gradient)
        usual[layout.coef] *= design.widest_sigma(best.at.sigma)
        is_steady = self._variance(estimand, gradient) < (_FLAT / 10) ** 2 * (usual**2).sum(axis=0)
        of_sigma = np.zeros_like(gradient)
        of_sigma[design.width :][: design.strata] = self._sigma_weights(estimand)
        has_sigma = self._has_sigma(best.at, best.loglik)
        return best.exists | (
            is_steady & has_sigma & (self._variance(estimand, of_sigma) < _UNKNOWN)
        )

    def _sigma_weights(self, estimand: Estimand) -> Array:
        columns, samples = self.design.sigma_matrix, self.samples
        if columns is not None and not estimand.sigma_row:  # a coefficient rests on the failures'
            return columns.T @ samples.failed / samples.failures
        return estimand.sigma_weights(self.design.strata)[:, None]

    def rests_on_empty_stratum(self, estimand: Estimand) -> Array:
        """Whether the target needs the shape of a stratum without failures."""
        design, failed = self.design, self.samples.failed
        empty = np.zeros(self.samples.trials, dtype=bool)
        if design.sigma_matrix is not None:
            variances = np.einsum("iib->ib", self.covariance)[design.width :][: design.strata]
            empty = ~self.maximum.exists & ~(variances < _UNKNOWN).all(axis=0)
        elif design.strata > 1:
            empty |= (design.sigma_columns.T @ failed == 0).any(axis=0)
        return empty & ~self.identifies(estimand) if empty.any() else empty

    def estimate(self, estimand: Estimand) -> Array:
        return np.where(self.identifies(estimand), estimand.value(self.maximum.at), np.nan)

    @quiet()
    def standard_error(self, estimand: Estimand) -> Array:
        error = np.sqrt(self._variance(estimand, estimand.gradient(self.maximum.at)))
        return np.where(self.identifies(estimand) & (error > 0), error, np.nan)

    def search_start(self, estimand: Estimand) -> tuple[Array, Array]:
        """Where a search for a bound starts, and its unit of distance; NaN if it has none.

        A life beyond the share that can fail is infinite, and R(t) within a threshold is 1.
        """
        best, samples = self.maximum, self.samples
        centre, error = estimand.value(best.at), self.standard_error(estimand)
        if self.link is None or estimand.has(Trait.IN_Y | Trait.CONTRAST):
            return centre, error
        if estimand.has(Trait.FURTHER):
            return centre, np.fmin(error, self.link.usual_error)
        if estimand.is_time:
            far, unit = samples.last_y, estimand.own_sigma(best.at.sigma)
        else:
            far = -self.family.quantile(0.01 / samples.units)
            far, unit = far + samples.last_y * estimand.has(Trait.OF_HAZARD), np.ones(1)
        return np.where(centre == np.inf, far, centre), np.fmin(error, 3 * unit)

    # Constrained maxima.

    @quiet()
    def profile(self, estimand: Estimand, value: Array, start: Parameters | None = None) -> Profile:
        """Beyond the reach of a target it stays level, so that a bound there claims nothing."""
        search = self._search(estimand, value)
        peak = self._highest(search, start or self.near, _FOR_PROFILE)
        assert search.constraint
        slope, loglik = np.where(search.constraint.value == value, peak.slope, 0.0), peak.loglik
        if self.link and estimand.has(Trait.FURTHER):
            loglik = np.where(self.link.is_possible(value), loglik, -np.inf)
        return Profile(self._parameters(search, peak.point), loglik, slope)

    @quiet()
    def root_at(self, estimand: Estimand, value: Array) -> tuple[Array, Array]:
        """For replicates of a point that has this value: the signed root to about 1e-4, and the
        likelihood's supremum."""
        if part := bearing_part(self.samples, estimand, self.near):
            return Likelihood(part.samples, self.family, None, part.near).root_at(
                part.estimand, value
            )
        search = self._search(estimand, value)
        # Counts repeat, so their roots have to tie even where the likelihood only levels off.
        tolerance = _FOR_ROOT if self.samples.exact.any() else _FOR_TIES
        constrained = self._highest(search, self.near, tolerance)
        free = replace(search, constraint=None, link=self.link)
        top = self._highest(free, self._parameters(search, constrained.point), tolerance)
        loglik = self._if_enough(top.loglik)
        size = np.sqrt(2 * np.maximum(loglik - constrained.loglik, 0))
        is_below = estimand.value(self._parameters(free, top.point)) < value
        return np.where(is_below, -size, size), loglik

    @quiet()
    def aside(self, estimand: Estimand, value: Array, at: Parameters) -> list[Parameters]:
        """From the constrained MLE `at`: the points to either side of it along each nuisance.

        Those are the target's own ln sigma and any further parameter. Where sigma is assumed or is
        the target, the units' mean mu takes its place.
        """
        search = self._search(estimand, value)
        layout, places = search.layout, []
        if self.fixed_sigma is None and not estimand.is_shape:
            sigma_place = self.design.width + estimand.stratum
            places.append(int(np.searchsorted(layout.shared, sigma_place)))
        elif estimand.is_shape or self.design.width > 1:
            places.append(0)
        if self.link and not estimand.has(Trait.FURTHER):
            places.append(layout.shared_size - 1)
        if not places:
            return []
        peak, error = self._point(layout, search.link, at), 1 / np.sqrt(self.samples.failures)
        points = aside(search, peak, places, error)
        return [self._parameters(search, points[:, k]) for k in range(points.shape[1])]

    def _within_reach(self, estimand: Estimand, value: Array) -> Array:
        """Beyond these values a profile has reached its limit, and rounding would swamp it."""
        samples, is_late = self.samples, self.design.y_entry is not None
        if self.link and estimand.has(Trait.FURTHER):
            return self.link.within(value)
        if self.link and (estimand.has(Trait.ON_CURVE) or estimand.has(Trait.OF_HAZARD)):
            in_y = estimand.is_time or estimand.has(Trait.OF_HAZARD)
            unit = samples.y_unit if estimand.is_time else 1.0
            return np.minimum(value, samples.last_y * in_y + _FARTHEST * unit)
        if self.fixed_sigma is not None:
            return value
        if estimand.y is not None and estimand.has(Trait.ON_CURVE):
            return np.clip(value, -_FARTHEST_Z, _FARTHEST_Z)
        if estimand.is_shape and not estimand.has(Trait.CONTRAST):
            value = np.clip(
                value, *-np.log(np.array([_WIDEST, _NARROWEST]) * samples.y_unit) + [1, -1]
            )
        if estimand.is_shape and is_late:
            return np.maximum(value, -np.log(_WIDEST_AFTER_ENTRY * samples.y_unit))
        if estimand.is_shape and not (estimand.has(Trait.CONTRAST) or samples.exact.any()):
            # Inspections can leave the likelihood level from some shape on.
            spread = np.ptp(samples.y, axis=0) / 4
            sigma = np.fmin(
                estimand.own_sigma(self.maximum.at.sigma),
                np.where(spread > 0, spread, samples.y_unit),
            )
            return np.minimum(
                value, np.where(self.identifies(estimand), np.inf, np.log(_STEEPER / sigma))
            )
        # In a heavy tail any mean is had as sigma nears 1, until it rounds to 1.
        if estimand.is_time and np.isinf(
            estimand.target._value(self.family.plain, np.zeros(1), np.ones(1))
        ):
            return np.minimum(value, samples.last_y + _LONGEST_MEAN)
        return value

    # Searches.

    def _search(self, estimand: Estimand | None = None, value: Array | None = None) -> Search:
        sums, link, constraint = self._sums_for(estimand), self.link, None
        layout, trials = sums.layout, np.arange(self.samples.trials)
        if estimand is not None and value is not None:
            link = link and link.for_target(estimand)
            value = self._within_reach(estimand, spread(value, len(trials)))
            constraint = constraint_for(estimand, value, layout, link, self.fixed_sigma is None)
        least = np.full((len(layout.of_point), 1), -np.inf)
        if self.fixed_sigma is None:
            least = np.where(layout.unit_stretch != 0, np.log(self._sigma_range[0, 0]), least)
        return Search(sums, trials, self._free(layout), least, link, constraint)

    def _free(self, layout: Layout) -> Array:
        free = np.ones((layout.shared_size, 1))
        free[layout.sigmas] = self.fixed_sigma is None
        free[-1] *= self.fixed_further is None
        return free

    def _sums_for(self, estimand: Estimand | None, in_blocks: bool = True) -> Sums:
        """With the parameters that the target depends on among the shared ones."""
        design, has_further = self.design, self.link is not None
        is_shared: Any = np.full(design.width + design.strata + has_further, True)
        if in_blocks and len(is_shared) > WORTH_BLOCKS:
            is_shared = weights_of(estimand, design.strata).any(axis=0) if estimand else ~is_shared
        if (key := is_shared.tobytes()) not in self._sums:
            layout = Layout(design, has_further, is_shared)
            by = (MU, *[LOG_SIGMA] * (self.fixed_sigma is None), *[FURTHER] * has_further)
            self._sums[key] = Sums(
                self.samples, self.family, layout, by, self.link and self.link.gap
            )
        return self._sums[key]

    def _point(self, layout: Layout, link: Link | None, at: Parameters) -> Array:
        sigma = (
            at.sigma
            if self.fixed_sigma is None
            else self.fixed_sigma ** self.design.widening[:, None]
        )
        parts = [at.coef, np.log(sigma)]
        if layout.has_further:
            further = np.zeros(1) if at.further is None else at.further
            parts.append(link.place(further) if link else further)
        return layout.point(np.vstack([spread(each, self.samples.trials) for each in parts]))

    def _parameters(self, search: Search, point: Array) -> Parameters:
        vector, width = search.layout.vector(point), self.design.width
        sigma = np.exp(vector[width:][: self.design.strata])
        if self.fixed_sigma is not None:
            sigma = self.fixed_sigma[search.trials] ** self.design.widening[:, None]
        return Parameters(vector[:width], sigma, search.link and search.link.value(vector[-1]))

    def _highest(self, search: Search, hint: Parameters | None, tolerance: float) -> Peak:
        fixed = self.fixed_sigma, self.fixed_further
        starts = Starts(self.samples, self.family, search, *fixed, self.near is not None)
        start = starts.rough if hint is None else self._point(search.layout, search.link, hint)
        if self.near is None and self._may_have_peaks(search):
            return starts.from_all(start, tolerance)
        return starts.from_one(start, tolerance)

    def _may_have_peaks(self, search: Search) -> bool:
        constraint = search.constraint
        is_curved = constraint is not None and not constraint.estimand.has(Trait.LINEAR)
        is_concave = self.design.y_entry is None and not (is_curved and self.fixed_sigma is None)
        return bool(self.link or (not is_concave and self.samples.failures.min() < _FEW_FAILURES))

    def _if_enough(self, loglik: Array) -> Array:
        """With too few failures, a further parameter could make up for any shape."""
        if not self.link:
            return loglik
        failures = self.samples.failures
        return np.where(failures >= FEWEST_FAILURES, loglik, np.where(failures > 0, np.inf, 0.0))

    @cached_property
    def _sigma_range(self) -> Array:
        """(2, sigmas, 1)."""
        widest = _WIDEST if self.design.y_entry is None else _WIDEST_AFTER_ENTRY
        return np.outer([_NARROWEST, widest], self.samples.y_unit**self.design.widening)[..., None]

    def _has_sigma(self, at: Parameters, loglik: Array) -> Array:
        settled = np.isfinite(loglik) & (self.samples.failures > 0)
        if self.fixed_sigma is not None:
            return settled
        least, most = self._sigma_range
        return settled & ((at.sigma > least) & (at.sigma < most)).all(axis=0)

    # Parts of the batch.

    def fixed_sigma_of(self, trials: Pick) -> Array | None:
        return None if self.fixed_sigma is None else self.fixed_sigma[trials]

    def at_further(self, values: Array, trials: Array) -> "Likelihood":
        """Of these trials, with the further parameter fixed at a value for each."""
        taken = self.take(trials)
        fixed = Likelihood(taken.samples, self.family, taken.fixed_sigma, taken.near)
        fixed.link, fixed.fixed_further = self.link and self.link.take(trials), values
        return fixed

    def take(self, trials: Pick) -> Self:
        """A trial may be taken several times."""
        if isinstance(trials, slice) and trials == slice(None):
            return self
        samples, near = self.samples.take(trials), self.near and self.near.take(trials)
        count = len(np.arange(self.samples.trials)[trials])
        samples = samples if samples.trials == count else samples.spread(count)
        part = type(self)(samples, self.family, self.fixed_sigma_of(trials), near)
        if "maximum" in vars(self):
            part.maximum = self.maximum.take(trials)
        if "link" in vars(self):
            part.link = self.link and self.link.take(trials)
        return part
