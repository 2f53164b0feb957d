"""Newton's method for any family, covariates, strata and censoring, on a batch."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..model.arrays import Array, quiet, spread
from ..model.model import Parameters
from ..model.samples import Design, Samples
from ..model.targets import Estimand, Trait
from .contributions import expand
from .likelihood import Likelihood, Maximum, Profile
from .own_sigmas import OwnSigmas
from .scan import Scan
from .search import GAIN, Search, sigma_range
from .separation import reductions
from .solvers import invert_symmetric
from .tangents import held_along_tangents

# A standard error of this many sigmas is a direction in which the likelihood only levels off.
FLAT = 1e4
_RIDGE = 0.1 / FLAT**2
# After late entry the likelihood is not concave, and with fewer failures it can have two peaks.
_FEW_FAILURES = 30
_PLATEAU = 0.99  # a share failed before entry, beyond which the likelihood hardly feels mu
_NEAR_EDGE = 100.0  # a sigma at which the likelihood is within about 1e-3 of its limit
_STEEPER = 20.0  # times the shape that the data's spread suggests
_LONGEST_MEAN = 20.0  # in log time, beyond mu
_EXACT = 1e-8  # in log-likelihood. Only replicates ask for less


def may_have_peaks(samples: Samples) -> Array:
    enters_late = samples.design is not None and samples.design.log_entry is not None
    return (samples.failures < _FEW_FAILURES) & enters_late


class NewtonLikelihood(Likelihood):
    """Works in an orthogonal basis of the design, so the covariates' units do not matter."""

    tolerance = GAIN
    near: Parameters | None = None  # a start for the free search, for all trials or for each

    @cached_property
    def _basis(self) -> tuple[Design, Array]:
        """The orthogonal design, and the matrix that takes its coefficients to the user's."""
        design = self.samples.design
        if design is None:
            return Design.intercept(self.samples.rows), np.eye(1)
        columns, change = design.basis
        return replace(design, matrix=columns), change

    @property
    def _enters_late(self) -> bool:
        return self._basis[0].log_entry is not None

    def _to_user(self, at: Parameters) -> Parameters:
        return Parameters(self._basis[1] @ at.coef, at.sigma)

    def _from_user(self, at: Parameters) -> Parameters:
        return Parameters(self._to_basis @ at.coef, at.sigma)

    @cached_property
    def _to_basis(self) -> Array:
        return np.linalg.inv(self._basis[1])

    @cached_property
    def _rough(self) -> Parameters:
        """Least squares on log time, with a sigma wide enough that no row starts far out."""
        design, trials = self._basis[0], self.samples.trials
        response = self.samples.log_time - design.offset[:, None]
        coef = design.matrix.T @ response / len(response)
        residual = np.abs(response - design.matrix @ coef).max(axis=0)
        sigma = np.where(residual > 1e-7 * self.samples.y_unit, residual / 2, self.samples.y_unit)
        if self.fixed_sigma is not None:
            sigma = self.fixed_sigma
        return Parameters(spread(coef, trials), spread(sigma ** design.widening[:, None], trials))

    @cached_property
    @quiet()
    def maximum(self) -> Maximum:
        at, loglik = self._free_search()
        widest = self._basis[0].widest_sigma(at.sigma)
        # After late entry the supremum can lie at a hazard of c / t, which the search only nears.
        creeping = (
            np.isnan(loglik) & (widest > _NEAR_EDGE * self.samples.y_unit) & self._enters_late
        )
        if (some := np.flatnonzero(creeping)).size:
            reached = expand(self.samples.take(some), self.family, at.take(some), self._basis[0])
            loglik[some] = reached.loglik
        covariance = self._basis_covariance(at)
        relative = np.einsum("iib->ib", covariance).copy()
        relative[: len(at.coef)] /= widest**2
        exists = (relative < FLAT**2).all(axis=0) & self._sigma_exists(at, loglik)
        return Maximum(self._to_user(at), loglik, exists & ~creeping)

    def _free_search(self) -> tuple[Parameters, Array]:
        """This and the next two work in the orthogonal basis. A compiled twin replaces them."""
        search = Search(self, self._basis[0], None, None)
        return search.run(self._start(search, self.near) if self.near else self._rough)[:2]

    def climbed(self, start: Parameters | None) -> tuple[Parameters, Array]:
        """The free search alone, from `start`."""
        self.near = start
        at, loglik = self._free_search()
        return self._to_user(at), loglik

    def held(self, estimand: Estimand, value: Array, start: Parameters | None) -> Profile:
        """The held search alone. A target's value may have several rows, as a `Line`'s has."""
        if estimand.sigma_row:
            return self._on_own_sigmas(NewtonLikelihood.held, estimand, value, start)
        at, loglik, slope = self._held_search(self._in_basis(estimand), value, start)
        return Profile(self._to_user(at), loglik, slope)

    def _in_basis(self, estimand: Estimand) -> Estimand:
        return replace(estimand, row=tuple(self._basis[1].T @ np.array(estimand.row)))

    def _on_own_sigmas(
        self,
        find: Callable[..., Profile],
        estimand: Estimand,
        value: Array,
        start: Parameters | None,
    ) -> Profile:
        own = OwnSigmas(self.samples.full_design, estimand)
        recoded = type(self)(replace(self.samples, design=own.design), self.family, None)
        recoded.tolerance = self.tolerance
        found = find(recoded, own.estimand, value, start and own.recoded(start))
        return replace(found, at=own.restored(found.at))

    def _held_search(
        self, estimand: Estimand, value: Array, hint: Parameters | None
    ) -> tuple[Parameters, Array, Array]:
        search = Search(self, self._basis[0], estimand, value)
        return search.run(self._start(search, hint))

    def _information(self, at: Parameters) -> Array:
        return -expand(self.samples, self.family, at, self._basis[0]).in_log_sigma()[1]

    def _sigma_exists(self, at: Parameters, loglik: Array) -> Array:
        settled = np.isfinite(loglik) & (self.samples.failures > 0)
        if self.fixed_sigma is not None:
            return settled
        least, most = sigma_range(self.samples, self._basis[0])
        return settled & ((at.sigma > least) & (at.sigma < most)).all(axis=0)

    def _basis_covariance(self, at: Parameters, ridge: Array | float = 0.0) -> Array:
        information = self._information(at)
        information[np.diag_indices(len(at.coef))] += ridge
        free = len(information) if self.fixed_sigma is None else len(at.coef)
        covariance = np.zeros_like(information)
        covariance[:free, :free] = invert_symmetric(information[:free, :free])[0]
        return covariance

    @cached_property
    @quiet()
    def covariance(self) -> Array:
        at = self.maximum.at
        change = np.eye(len(at.coef) + len(at.sigma))
        change[: len(at.coef), : len(at.coef)] = self._basis[1]
        # Without it, a flat direction's variance is so large that rounding it swamps the others.
        ridge = np.where(
            self.maximum.exists, 0.0, _RIDGE / self._basis[0].widest_sigma(at.sigma) ** 2
        )
        inner = self._basis_covariance(self._from_user(at), ridge)
        return np.moveaxis(change @ np.moveaxis(inner, -1, 0) @ change.T, 0, -1)

    def identifies(self, estimand: Estimand) -> Array:
        best = self.maximum
        if best.exists.all():
            return best.exists
        # The error that the target would have if every direction were as well known as sigma.
        gradient, size = estimand.gradient(best.at), len(best.at.coef)
        widest = self._basis[0].widest_sigma(best.at.sigma)
        gradient[:size] = self._basis[1].T @ gradient[:size] * widest
        usual = np.sqrt((gradient**2).sum(axis=0))
        steady = estimand.standard_error(best.at, self.covariance) < FLAT / 10 * usual
        weights, samples = estimand.sigma_weights(len(best.at.sigma))[:, None], self.samples
        if (columns := samples.full_design.sigma_matrix) is not None and not estimand.sigma_row:
            weights = columns.T @ samples.failed / samples.failures  # a coefficient rests on these
        log_sigma_variance = (weights * self.covariance[size:, size:] * weights[:, None]).sum(
            (0, 1)
        )
        sound = self._sigma_exists(best.at, best.loglik) & (log_sigma_variance < FLAT)
        return best.exists | (steady & sound)

    @quiet()
    def profile(self, estimand: Estimand, value: Array, start: Parameters | None = None) -> Profile:
        if estimand.sigma_row:
            return self._on_own_sigmas(NewtonLikelihood.profile, estimand, value, start)
        value = spread(value, self.samples.trials)
        known_finite = "maximum" in vars(self) and self.maximum.exists.all()
        parts = [] if known_finite else list(reductions(self.samples, estimand))
        if not parts:
            return self._whole_profile(estimand, value, start)
        sizes = len(estimand.row), self._basis[0].strata
        blank = Parameters(*(np.empty((size, len(value))) for size in sizes))
        found = Profile(blank, *np.empty((2, len(value))))
        for trials, reduction in parts:
            sigma = self.fixed_sigma_of(trials)
            smaller = type(self)(reduction.samples, self.family, sigma)
            smaller.tolerance = self.tolerance
            near = start and reduction.reduced(start.take(trials))
            part = smaller._whole_profile(reduction.estimand, value[trials], near)
            found.put(trials, replace(part, at=reduction.restored(part.at)))
        rest = np.delete(np.arange(len(value)), np.concatenate([trials for trials, _ in parts]))
        if rest.size:
            near = start and start.take(rest)
            found.put(rest, self.take(rest)._whole_profile(estimand, value[rest], near))
        return found

    def _whole_profile(self, estimand: Estimand, value: Array, hint: Parameters | None) -> Profile:
        held = self._in_basis(estimand)
        value = self._within_reach(held, value)
        if estimand.has(Trait.OF_HAZARD) and self.fixed_sigma is None:
            near = self._rough if hint is None else self._from_user(hint)
            near = Parameters(spread(near.coef, len(value)), spread(near.sigma, len(value)))
            tolerance = max(self.tolerance, _EXACT)
            at, loglik, slope = held_along_tangents(held, value, near, self._on_tangent, tolerance)
        else:
            at, loglik, slope = self._held_search(held, value, hint)
        found = Profile(at, loglik, slope)
        if self._can_scan(estimand):
            doubtful = np.isnan(loglik) | may_have_peaks(self.samples) & (self.tolerance < _EXACT)
            if doubtful.any():
                scan = Scan(self.samples, self._at_point, held, value, self._rough, self.tolerance)
                scan.improve(found, np.flatnonzero(doubtful))
        return replace(found, at=self._to_user(at))

    def _can_scan(self, estimand: Estimand) -> bool:
        return self.fixed_sigma is None and not (estimand.is_shape or estimand.versus)

    def _at_point(
        self, line: Estimand, mu: Array, trials: Array, start: Parameters, steps: int
    ) -> tuple[Parameters, Array]:
        """The best that so many steps reach, with the line's mu held, and its sigma as at
        `start`."""
        samples, everyone = self.samples.take(trials).spread(len(trials)), np.arange(len(trials))
        repeated = Likelihood(samples, self.family, None)
        search = Search(repeated, self._basis[0], line, np.array([mu, 0 * mu]))
        search.held.append(search.size + line.stratum)
        at = search.restore(start, everyone)
        if len(search.held) < search.size + self._basis[0].strata:
            at = search.run(at, steps, self.tolerance)[0]
        return at, search.expand(at, everyone).loglik

    def _within_reach(self, estimand: Estimand, value: Array) -> Array:
        """Beyond these values a profile has reached its limit, and rounding would swamp it."""
        if estimand.is_shape and self._enters_late:
            return np.maximum(value, -np.log(10 * _NEAR_EDGE * self.samples.y_unit))
        one_shape = estimand.is_shape and not estimand.versus and not estimand.has(Trait.CONTRAST)
        if one_shape and self.fixed_sigma is None and not self.samples.exact.any():
            # Inspections can leave the likelihood level from some shape on.
            sigma = np.fmin(self.maximum.at.sigma, self._rough.sigma)[estimand.stratum]
            level_beyond = np.where(self.identifies(estimand), np.inf, np.log(_STEEPER / sigma))
            return np.minimum(value, level_beyond)
        if self.fixed_sigma is not None or estimand.has(Trait.LINEAR):
            return value
        # In a heavy tail any mean is had as sigma nears 1, until it rounds to 1.
        heavy = np.isinf(estimand.target._value(self.family, np.zeros(1), np.ones(1)))
        longest = estimand.location_scale(self._rough)[0] + _LONGEST_MEAN
        return np.minimum(value, longest) if heavy else value

    def off_plateau(self, at: Parameters) -> Parameters:
        if (entry := self._basis[0].log_entry) is None:
            return at
        mu, sigma = at.by_row(self.samples.design)
        stuck = ((entry[:, None] - mu) / sigma).max(axis=0) > self.family.quantile(_PLATEAU)
        rough = self._to_user(self._rough)
        return Parameters(
            np.where(stuck, rough.coef, at.coef), np.where(stuck, rough.sigma, at.sigma)
        )

    def _on_tangent(
        self, tangent: Estimand, terms: Array, trials: Array, start: Parameters
    ) -> tuple[Parameters, Array, Array]:
        """Some trials' maxima along the `Tangent` that has these `terms`."""
        part = self if len(trials) == self.samples.trials else self.take(trials)
        return part._held_search(tangent, terms, self._to_user(start))

    def _start(self, search: Search, hint: Parameters | None) -> Parameters:
        """The best of the hint and of other sigmas: a far-off value needs a wide one, and a mean
        in a heavy tail a narrow one."""
        everyone = np.arange(self.samples.trials)
        best = search.restore(self._rough if hint is None else self._from_user(hint), everyone)
        best = best.spread(len(everyone))
        coef, sigma = best.coef, best.sigma
        loglik = np.nan_to_num(search.expand(best, everyone).loglik, nan=-np.inf)
        poor = np.flatnonzero(loglik < -10 * (self.samples.failures + 3))
        for widening in 8.0 ** np.array([*range(8), -1, -2] if search.frees_sigma else [0]):
            if not poor.size:
                break
            rough = self._rough.take(poor)
            widened = rough.sigma * widening ** self._basis[0].widening[:, None]
            wider = search.restore(Parameters(rough.coef, widened), poor)
            found = search.expand(wider, poor).loglik
            better = found > loglik[poor]
            coef[:, poor[better]] = wider.coef[:, better]
            sigma[:, poor[better]] = wider.sigma[:, better]
            loglik[poor[better]] = found[better]
            poor = poor[loglik[poor] < -10 * (self.samples.failures[poor] + 3)]
        return Parameters(coef, sigma)
