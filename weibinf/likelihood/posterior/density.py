"""The log posterior of a batch at many points at once. Arrays end in (trials, draws)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ...methods.problem import Problem
from ...model.arrays import Array, Pick
from ...model.model import Model, Parameters
from ...model.samples import Design, Samples
from ..further import Link, link_of
from ..rows import Rows, row_terms, rows_by_kind
from ..solvers import cholesky
from .beliefs import SHAPE_SLOPE_SD, SPREAD_DEGREES, SPREAD_SCALE, Beliefs, Marginal, average_row
from .named_prior import NamedPrior, named_prior

_FARTHEST = 60.0  # on any axis


@dataclass(frozen=True, eq=False)
class Stated:
    """A prior on row' coefficients + lever * sigma + shift, which is a slope or a log life."""

    name: str
    marginal: Marginal
    row: Array
    lever: float = 0.0
    shift: float = 0.0

    def value(self, coef: Array, sigma: Array) -> Array:
        return np.tensordot(self.row, coef, 1) + self.lever * sigma + self.shift


def stated_priors(problem: Problem) -> list[Stated]:
    prior, samples = problem.model.prior, problem.samples
    design, count = samples.full_design, samples.count[:, 0]
    found = [
        Stated(name, Marginal.of(part, of_log=False), 1.0 * (np.array(design.names) == name))
        for name, part in (prior.coef or {}).items()
    ]
    if prior.life is not None:
        lever, shift = Beliefs(problem.model, problem.plan).w, count @ design.offset / count.sum()
        found.append(
            Stated("life", Marginal.of(prior.life), average_row(count, design), lever, shift)
        )
    return found


@dataclass(frozen=True, eq=False)
class Density:
    """Its axes are those of the free log shapes, and with batches ln(their spread / sigma).

    With a range of shapes the axis is the range's normal score, on which the prior is smooth.
    """

    samples: Samples
    model: Model
    named: NamedPrior
    stated: list[Stated]
    flat_basis: Array  # (rows, flat coefficients), for the matching prior

    @classmethod
    def of(cls, problem: Problem) -> "Density":
        design = problem.samples.full_design
        flat = Beliefs(problem.model, problem.plan).flat_columns(design)
        basis = np.linalg.qr(design.matrix[:, flat])[0] if flat else design.matrix[:, :0]
        return cls(
            problem.samples, problem.model, named_prior(problem), stated_priors(problem), basis
        )

    def take(self, trials: Pick) -> "Density":
        return replace(self, samples=self.samples.take(trials), named=self.named.take(trials))

    @cached_property
    def design(self) -> Design:
        return self.samples.full_design

    @property
    def shape_axes(self) -> int:
        return 0 if self.model.shape else self.design.strata

    def scales(self, axes: Array) -> tuple[Array, Array]:
        """Each stratum's sigma, and the standard deviation between batches."""
        log_shape = axes[: self.shape_axes]
        if self.model.shape:
            log_shape = np.full((1, *axes.shape[1:]), np.log(self.model.shape))
        elif self.model.shape_range:
            low, high = np.log(self.model.shape_range)
            log_shape = low + (high - low) * special.ndtr(log_shape)
        sigma = np.exp(-np.clip(log_shape, -_FARTHEST, _FARTHEST))
        ratio = np.exp(np.clip(axes[-1], -_FARTHEST, _FARTHEST)) if self.design.effects else 1.0
        return sigma, ratio * self.design.typical_sigma(sigma)

    def __call__(self, coef: Array, axes: Array) -> Array:
        sigma, spread = self.scales(axes)
        at = Parameters(coef, sigma)
        value = self.log_likelihood(at) + self._log_named(at) + self.log_stated(at)
        if self.model.shape_range:
            value -= axes[0] ** 2 / 2
        if self.design.effects:
            value += self.log_batches(coef, spread) + self.log_spread(axes[-1], spread)
        value[(np.abs(axes) > _FARTHEST).any(axis=0)] = -np.inf
        return np.nan_to_num(value, nan=-np.inf, posinf=-np.inf, neginf=-np.inf)

    def log_stated(self, at: Parameters) -> Any:
        sigma, shape = self.design.typical_sigma(at.sigma), self.model.prior.shape
        value = sum(each.marginal.log_density(each.value(at.coef, sigma)) for each in self.stated)
        log_shape, slopes = np.split(-np.log(at.sigma), [self.design.sigma_groups])
        value = value - (slopes**2).sum(axis=0) / (2 * SHAPE_SLOPE_SD**2)
        if shape is None:
            return value
        return value + Marginal.of(shape).log_density(log_shape).sum(axis=0)

    def log_batches(self, coef: Array, spread: Array) -> Array:
        effects = coef[-self.design.effects :]
        return -((effects / spread) ** 2).sum(axis=0) / 2 - len(effects) * np.log(spread)

    def log_spread(self, log_ratio: Array, spread: Array) -> Array:
        if self.model.prior.batch_sd:
            return Marginal.of(self.model.prior.batch_sd).log_density(np.log(spread))
        square = 2 * (log_ratio - np.log(SPREAD_SCALE)) - np.log(SPREAD_DEGREES)
        return log_ratio - (SPREAD_DEGREES + 1) / 2 * np.logaddexp(0, square)

    def log_likelihood(self, at: Parameters) -> Array:
        """With densities on the scale of the samples' y. With a threshold, the bounded one."""
        value, gap = np.zeros(at.sigma.shape[1:]), self._link and self._link.gap
        for own in rows_by_kind(self.samples):
            rows, design = Rows.of(self.samples, gap, own), self.design.take(own)
            mu = np.tensordot(design.matrix, at.coef, 1) + design.offset[:, None, None]
            rows, sigma = rows.mapped(lambda each: each[..., None]), design.sigma_by_row(at.sigma)
            value += row_terms(rows, self.model.family, mu, sigma, at.further)[()].sum(axis=0)
        return value

    @cached_property
    def _link(self) -> Link | None:
        return link_of(self.samples, self.model.family)

    def _entry_hazard(self, design: Design, at: Parameters) -> Array:
        assert design.y_entry is not None
        late = np.isfinite(design.y_entry)[:, None]
        z = _standardised(np.where(late, design.y_entry[:, None], 0.0)[..., None], design, at)
        return self.model.family.given(at.further).cumulative_hazard(z) * late[..., None]

    @cached_property
    def _exposure(self) -> Samples:
        return self.named.exposure(self.samples)

    def _log_named(self, at: Parameters) -> Any:
        named, exposed = self.named, self._exposure
        value = -np.einsum("st,std->td", named.shape_power, np.log(at.sigma))
        if not named.power.any():
            return value
        design = exposed.full_design
        hazard = self.model.family.cumulative_hazard(
            _standardised(exposed.y[..., None], design, at)
        )
        if design.y_entry is not None:
            hazard = np.maximum(hazard - self._entry_hazard(design, at), 0)
        size = np.log(_summed(exposed.count, hazard))
        if named.matches.any():
            rate = 1 / design.sigma_by_row(at.sigma)
            hazard *= exposed.count[..., None] * rate * rate
            basis = np.tile(self.flat_basis, (len(hazard) // len(self.flat_basis), 1))
            information = np.tensordot(basis.T[:, None] * basis.T, hazard, 1)
            determinant = 2 * np.log(np.einsum("ii...->i...", cholesky(information))).sum(axis=0)
            size = np.where(named.matches[:, None], determinant, size)
        return value + np.where(named.power[:, None] > 0, named.power[:, None] * size, 0.0)


def _standardised(y: Array, design: Design, at: Parameters) -> Array:
    z = np.tensordot(design.matrix, at.coef, 1)
    np.subtract(y - design.offset[:, None, None], z, out=z)
    z /= design.sigma_by_row(at.sigma)
    return z


def _summed(count: Array, values: Array) -> Array:
    return np.einsum("rt,rtd->td", np.broadcast_to(count, values.shape[:2]), values)
