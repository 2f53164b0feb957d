"""A sufficient rule for a posterior to be proper: each of its tails is shown to fall.

With the coefficients integrated out, the density of the log shape goes as a power of the shape at
either end. Each exact failure adds 1 to that power. A flat coefficient spreads as sigma does, and
a row that the data pin down leaves a width of sigma, so each of those takes 1 away. Rows are
compared only with those of equal covariates, and where that shows nothing the MLE is asked.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...model.arrays import Array, quiet, spread
from ...model.errors import counted
from ...model.families import Further
from ...model.samples import INTERCEPT
from ...model.targets import Estimand, Shape
from ..likelihood import FEWEST_FAILURES
from ..mle import likelihood_of
from .beliefs import SPREAD_DEGREES, average_row
from .posterior import Posterior

_TIE = 1e-7  # in units of y, or between powers
# Under a slower fall, some percent of the mass lies at shapes too large for floating point.
_SLOWEST = 0.1
_EXPONENTIAL = 100  # an order of growth that stands for one beyond any power


def faults(posterior: Posterior) -> Iterator[tuple[Array, str]]:
    """The trials that each cause affects, and that cause in words that fit the first trial."""
    if posterior.model.further:
        few = posterior.samples.failures < FEWEST_FAILURES
        yield few, f"the model needs {FEWEST_FAILURES} failures"
        posterior = _at_its_loosest(posterior)
    samples, design, beliefs = posterior.samples, posterior.design, posterior.beliefs
    tails = _Tails(posterior)

    free = "a coefficient with a flat prior has no finite estimate, as for a level without failures"
    if [design.names[each] for each in beliefs.flat_columns(design)] == [INTERCEPT]:
        free = "these data limit life on one side only"
    if design.y_entry is not None:
        free += ", allowing for late entry"
    yield tails.free_coefficients(), free

    too_few = "under this prior there are too few failures"
    if design.sigma_groups > 1:
        too_few += " in a stratum"
    if design.y_entry is not None:
        too_few += " among units seen from time 0"
    too_few += " to rule out a shape near 0"
    if early := samples.left_censored[:, 0].sum():
        too_few += f", as {counted(early, 'failure')} came before the first look"
    yield tails.small_shapes(), too_few

    endless = "the data put no limit on the shape"
    if posterior.named.matches:
        endless += ", or too weak a one to compute with"
    if design.effects:
        endless += ", as the batches' effects can fit them exactly"
    if posterior.model.prior.shape is not None:
        endless += ", and its prior has too heavy a tail"
    yield tails.large_shapes(), endless

    outgrown = f"over these intervals the {beliefs.life_name} prior can outgrow the likelihood"
    yield tails.outgrown(), outgrown


def _at_its_loosest(posterior: Posterior) -> Posterior:
    """The plain model on what still holds it, where the further parameter takes most away.

    Its prior is proper, so the posterior is if that one is. A share near 0 explains all survivors.
    A threshold near the first failure makes that one's interval start at 0.
    """
    samples = posterior.samples
    if posterior.model.further is Further.CURE:
        samples = replace(samples, suspended=0 * samples.suspended)
    elif samples.y_start is not None:
        early = (samples.y_start < samples.first_failure) & (samples.failed > 0)
        samples = replace(samples, y_start=np.where(early, -np.inf, samples.y_start))
    model = replace(posterior.model, further=None).with_life_prior("flat")
    return Posterior(samples, model, posterior.plan, likelihood_of(samples, model))


class _Groups:
    """The rows that are equal in some columns of a design, and so have one mu."""

    def __init__(self, columns: Array) -> None:
        self.columns = columns / np.maximum(np.abs(columns).max(axis=0), 1e-300)
        key = (self.columns * np.random.default_rng(0).random(columns.shape[1])).sum(axis=1)
        _, self._first, self._group = np.unique(key, return_index=True, return_inverse=True)
        self.rank = _rank(self.columns[self._first])

    def largest(self, by_row: Array) -> Array:
        """For each row, the largest in its group."""
        order = np.argsort(self._group, kind="stable")
        starts = np.unique(self._group[order], return_index=True)[1]
        return np.maximum.reduceat(by_row[order], starts)[self._group]

    def spanned(self, chosen: Array) -> Array:
        """The rank of each trial's chosen rows."""
        chosen, rows = self.largest(chosen)[self._first], self.columns[self._first]
        if self.rank == len(rows):
            return chosen.sum(axis=0)
        return np.array([_rank(rows[each]) for each in chosen.T])

    def pinned(self, ran: Array, failed: Array) -> Array:
        """The rows whose mu can run off to neither side."""
        pinned = self.largest(ran) & self.largest(failed > 0)
        return pinned | (self.spanned(pinned) == self.rank)

    @quiet()
    def growth(self, low: Array, high: Array, failed: Array, power: Array | float) -> Array:
        """The most that the Weibull's log-likelihood, plus power * ln H, gains per unit of shape.

        No mu may lie below `low`. Each failure costs the distance from `high` up to mu, and H gains
        the largest distance from mu up to `high`. Without H, it is negative in any family if the
        rows of a group contradict each other.
        """
        low, latest = self.largest(low), self.largest(np.where(failed > 0, high, -np.inf))
        gain = np.where((latest > low) & (power > 0), power * (latest - low), 0.0)
        return gain.max(axis=0) - (failed * np.maximum(low - high, 0)).sum(axis=0)


def _rank(matrix: Array) -> int:
    return int(np.linalg.matrix_rank(matrix)) if matrix.size else 0


class _Tails:
    """The public members give the trials in which that tail is not shown to fall."""

    def __init__(self, posterior: Posterior) -> None:
        samples, design, named = posterior.samples, posterior.design, posterior.named
        self.posterior, self.samples, self.design = posterior, samples, design
        self.hazard_power = named.power * (not named.matches)
        self.determinant_power = 2 * named.power * named.matches  # for each flat coefficient
        self.default_spread = samples.has_batches and not posterior.model.prior.batch_sd
        # The power of z with which the family's cumulative hazard grows.
        near, far = posterior.model.family.cumulative_hazard(np.array([100.0, 200.0]))
        self.hazard_order = round(np.log2(far / near))
        entry = np.full((1, 1), -np.inf) if design.y_entry is None else design.y_entry[:, None]
        self.start = samples.y if samples.y_start is None else samples.y_start
        self.failed, self.from_start = spread(samples.failed, samples.trials), np.isinf(entry)
        self.ran_then_failed = self.failed * (self.start > entry)
        self.ran = self.ran_then_failed + samples.suspended > 0

    def free_coefficients(self) -> Array:
        """At any one shape, some flat coefficients can run off at no cost."""
        flat, size = self._flat, self._flat.columns.shape[1]
        # Where the hazard levels off, a unit that entered late is as likely under any short life.
        counts = self.from_start | (self.hazard_order > 1)
        ran = self.ran & counts
        is_free = flat.spanned(flat.pinned(ran, self.failed)) < size
        # A named prior vanishes as lives grow: H as all do, and the determinant as any does.
        is_free &= ~((self.determinant_power > 0) & (flat.spanned(ran) == size))
        if size == 1 and (flat.columns > 0).all():
            is_free &= ~((self.hazard_power > 0) & ran.any(axis=0))
        if is_free.any() and counts.all() and not self.samples.has_batches:
            is_free &= ~self.posterior.likelihood.maximum.exists
        return is_free

    def small_shapes(self) -> Array:
        at_zero, wide = self._shape_prior[0], np.zeros(self.samples.trials, bool)
        for strata, rows in self._sets_of_strata if np.isfinite(at_zero) else []:
            power = self.posterior.named.shape_power[strata].sum(axis=0) + len(strata) * at_zero
            power += (self.determinant_power - 1) * self._own_coefficients(rows)
            failures = self.ran_then_failed * rows
            if not self.from_start.all():
                # Units that entered late can sit far in the upper tail, where their hazard makes
                # up for the small shape, unless the other units hold them back.
                ran, flat = self.ran & (self.from_start | ~rows), self._flat
                effects = self.design.matrix[:, self.design.fixed.width :]
                groups = (
                    _Groups(np.hstack([flat.columns, effects])) if self.default_spread else flat
                )
                pinned = groups.pinned(ran, self.failed)
                failures = failures * (self.from_start | pinned)
                loose = flat.columns.shape[1] - flat.spanned(ran | pinned)
                power -= loose * (self.hazard_order == 2)  # the lognormal's reach is wider
            wide |= power + failures.sum(axis=0) < _TIE
        return wide

    def large_shapes(self) -> Array:
        """The model may fit the data exactly as sigma falls to 0, and no prior prevents it."""
        at_infinity, endless = self._shape_prior[1], np.zeros(self.samples.trials, bool)
        # By default the batches' spread shrinks with sigma, and pays a power to stay as it is.
        ways = [(self.design.matrix, SPREAD_DEGREES * self.default_spread)]
        ways += [(self.design.fixed.matrix, 0)] if self.default_spread else []
        for columns, price in ways if np.isfinite(at_infinity) else []:
            unsettled = np.ones(len(endless), bool)
            if self.samples.design is not None and columns.shape[1] == self.design.fixed.width:
                unsettled = ~self._has_estimated_shape
            for strata, rows in self._sets_of_strata if unsettled.any() else []:
                power = self._power_of_exact_fit(_Groups(columns), rows, unsettled) - price
                power += self.posterior.named.shape_power[strata].sum(axis=0)
                endless |= power - len(strata) * at_infinity > -_SLOWEST
        return endless

    def _power_of_exact_fit(self, groups: _Groups, rows: Array, trials: Array) -> Array:
        """-inf where these rows have no exact fit, and outside the chosen trials."""
        low, high, failed = self._ends(rows)
        fits = trials & (groups.growth(low, high, failed, 0.0) > -_TIE)
        exact = spread(self.samples.exact * rows, len(fits))
        for trial in np.flatnonzero(fits & (exact.sum(axis=0) > 1)) if groups.rank > 1 else []:
            columns, y = (each[exact[:, trial] > 0] for each in (groups.columns, high[:, trial]))
            fits[trial] = np.abs(y - columns @ np.linalg.lstsq(columns, y)[0]).max() < _TIE
        pinned = groups.spanned(fits & (-groups.largest(-high) - groups.largest(low) < _TIE))
        # A named prior keeps to where some hazard is left, which pins rows too.
        pinned = np.maximum(pinned, self._own_coefficients(rows) * (self.determinant_power > 0))
        pinned = np.maximum(pinned, rows.all() & (self.hazard_power > 0) & ~failed.any(axis=0))
        power = exact.sum(axis=0) - pinned
        power += self.determinant_power * np.minimum(pinned, self._flat.columns.shape[1])
        if self.hazard_order < _EXPONENTIAL:  # the Weibull's turn comes in `outgrown`
            rises = groups.growth(low, high, failed, self.hazard_power) > _TIE
            power += self.hazard_power * self.hazard_order * rises
        return np.where(fits, power, -np.inf)

    def outgrown(self) -> Array:
        """H, summed to the ends of intervals, rises exponentially, faster than the rest falls."""
        outgrown = np.zeros(self.samples.trials, bool)
        if self.samples.y_start is None or self.hazard_order < _EXPONENTIAL:
            return outgrown
        for _, rows in self._sets_of_strata if self.hazard_power.any() else []:
            rate = _Groups(self.design.matrix).growth(*self._ends(rows), self.hazard_power)
            outgrown |= rate >= self._shape_prior[2] / self.samples.y_unit + _TIE
        return outgrown

    @property
    def _has_estimated_shape(self) -> Array:
        likelihood = self.posterior.likelihood
        if self.design.strata > 1:
            return likelihood.maximum.exists
        row = (1.0,) * self.design.fixed.width
        return likelihood.identifies(Estimand(Shape(), likelihood.family, row))

    @cached_property
    def _shape_prior(self) -> tuple[float, float, float]:
        if not self.posterior.model.free_shape:
            return np.inf, np.inf, np.inf
        return self.posterior.beliefs.log_shape.tails

    @cached_property
    def _flat(self) -> _Groups:
        columns = self.design.matrix
        if self.posterior.model.prior.life is not None:  # the life at the average row is pinned
            columns = columns - average_row(self.samples.count[:, 0], self.design)
        return _Groups(columns[:, self.posterior.beliefs.flat_columns(self.design)])

    @property
    def _sets_of_strata(self) -> list[tuple[list[int], Array]]:
        """Those whose shapes run off together, with their rows: all, and each alone."""
        every = list(range(self.design.sigma_groups))
        sets = [every, *([each] for each in every)] if len(every) > 1 else [every]
        return [(strata, np.isin(self.design.stratum, strata)[:, None]) for strata in sets]

    def _own_coefficients(self, rows: Array) -> Array | int:
        """How many flat ones the other rows leave free."""
        flat, size = self._flat, self._flat.columns.shape[1]
        if rows.all():
            return size
        return size - flat.spanned(flat.pinned(self.ran & ~rows, self.failed * ~rows))

    def _ends(self, rows: Array) -> tuple[Array, Array, Array]:
        """The limits that these rows put on mu, and their failures."""
        samples, failed, offset = self.samples, self.failed * rows, self.design.offset[:, None]
        low = (np.where(samples.suspended > 0, samples.y, self.start) - offset) / samples.y_unit
        high = np.where(failed > 0, samples.y - offset, np.inf) / samples.y_unit
        return np.where(self.ran & rows, low, -np.inf), high, failed
