"""The log posterior, written once for NumPy and PyTensor: `m` is `namespace` or its `twins`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.arrays import ALL, Array, Pick
from ...model.families import Family
from ...model.model import Parameters
from ...model.samples import Samples
from ..further import Link, link_of
from ..rows import Rows, row_terms, rows_by_kind
from . import namespace
from .beliefs import SHAPE_SLOPE_SD, SPREAD_DEGREES, SPREAD_SCALE, Marginal, average_row
from .namespace import Numbers, for_all
from .posterior import Posterior


@dataclass(frozen=True, eq=False)
class Point(Numbers):
    """The parameters, on the scales in which the density is stated."""

    coef: Any  # the fixed ones, and then the batches' effects
    log_sigma: Any  # of each stratum, or the coefficients of ln sigma
    log_typical_sigma: Any
    log_batch_sd: Any = None
    logit: Any = None  # of a further parameter, as its link has it


@dataclass(frozen=True, eq=False)
class Units(Numbers):
    """Some rows with their design, which is None where all are alike."""

    rows: Rows
    columns: Any = None
    offset: Any = None
    sigma_columns: Any = None

    @classmethod
    def of(cls, samples: Samples, link: Link | None = None, rows: Pick = ALL) -> "Units":
        by_kind = Rows.of(samples, link and link.gap, rows).mapped(lambda e: 1.0 * e[..., None])
        if samples.design is None:
            return cls(by_kind)
        design = samples.design.take(rows)
        of_sigma = for_all(design.sigma_columns) if design.strata > 1 else None
        return cls(by_kind, for_all(design.matrix), for_all(design.offset), of_sigma)

    def mu_and_sigma(self, at: Point, m: Any) -> tuple[Any, Any]:
        mu = at.coef[0] if self.columns is None else m.dot(self.columns, at.coef) + self.offset
        if self.sigma_columns is None:
            return mu, m.exp(at.log_sigma[0])
        return mu, m.exp(m.dot(self.sigma_columns, at.log_sigma))


@dataclass(frozen=True, eq=False)
class Marginals(Numbers):
    """Independent priors on the entries of a vector, each 0 at its peak."""

    mean: Any  # of a normal that is like it
    precision: Any
    is_normal: Any
    others: tuple[tuple[int, Any, bool], ...]  # place, PyMC distribution, and `Marginal.of_log`

    @classmethod
    def of(cls, parts: list[Marginal]) -> "Marginals":
        numbers = for_all([[e.mean, e.precision, e.is_normal] for e in parts]).reshape(-1, 3, 1, 1)
        others = tuple(
            (place, each.distribution, each.of_log)
            for place, each in enumerate(parts)
            if each.distribution is not None
        )
        return cls(numbers[:, 0], numbers[:, 1], numbers[:, 2], others)

    def log_density(self, x: Any, m: Any) -> Any:
        value = -(self.is_normal * self.precision * (x - self.mean) ** 2).sum(axis=0) / 2
        for place, distribution, of_log in self.others:
            value = value + m.log_density(distribution, x[place], of_log)
        return value


@dataclass(frozen=True, eq=False)
class Stated(Numbers):
    """The priors on slopes and a log life, each of which is row' coef + lever * sigma + shift."""

    rows: Any
    levers: Any
    shifts: Any
    priors: Marginals

    @classmethod
    def of(cls, posterior: Posterior) -> "Stated | None":
        beliefs, design = posterior.beliefs, posterior.design
        if not (parts := beliefs.on_coefficients):
            return None
        rows = np.array([np.array(design.names) == name for name in parts], float)
        levers, shifts = np.zeros((2, len(parts)))
        if posterior.model.prior.life is not None:
            count = posterior.samples.count[:, 0]
            rows[-1], levers[-1] = average_row(count, design), beliefs.w
            shifts[-1] = count @ design.offset / count.sum()
        priors = Marginals.of(list(parts.values()))
        return cls(for_all(rows), for_all(levers), for_all(shifts), priors)

    def values(self, at: Point, m: Any) -> Any:
        return m.dot(self.rows, at.coef) + self.levers * m.exp(at.log_typical_sigma) + self.shifts


@dataclass(frozen=True, eq=False)
class Exposure(Numbers):
    """What a `NamedPrior` is computed from."""

    units: Units
    power: Any
    shape_power: Any
    products: Any  # (flat, flat, rows) of an orthogonal basis, where it takes a determinant
    size: int  # of that determinant

    @classmethod
    def of(cls, posterior: Posterior) -> "Exposure | None":
        named, flat = posterior.named, posterior.beliefs.flat_columns(posterior.design)
        if not named.may_vary or (named.matches and not flat):
            return None
        samples, products, size = named.exposure(posterior.samples), None, 0
        if named.matches and samples.design is not None:
            basis = np.linalg.qr(samples.design.matrix[:, flat])[0].T
            products, size = for_all(basis[:, None] * basis), len(flat)
        shape_power = named.shape_power if size else named.shape_power_beside_hazard
        return cls(Units.of(samples), named.power[:, None], shape_power[..., None], products, size)

    def log_prior(self, family: Family, at: Point, m: Any) -> Any:
        mu, sigma = self.units.mu_and_sigma(at, m)
        hazard = m.maximum(-row_terms(self.units.rows, family, mu, sigma, m=m.law)[()], 0.0)
        if self.size:
            size = _log_determinant(m.dot(self.products, hazard / sigma**2), self.size, m)
        else:
            size = m.log(m.maximum(hazard.sum(axis=0), 1e-300))
        return self.power * size - m.dot(self.shape_power, at.log_sigma)


def _log_determinant(matrix: Any, size: int, m: Any) -> Any:
    """By elimination, which needs no LAPACK and cannot raise."""
    total = 0.0
    for done in range(1, size + 1):
        pivot, column = m.maximum(matrix[0, 0], 1e-300), matrix[1:, 0]
        total = total + m.log(pivot)
        if done < size:
            matrix = matrix[1:, 1:] - column[:, None] * (column / pivot)
    return total


@dataclass(frozen=True, eq=False)
class Density(Numbers):
    """Of the coefficients, the log shapes, and any log spread of batches or further logit."""

    family: Family
    parts: tuple[Units, ...]  # by their kinds of unit, so that none computes a term in vain
    link: Link | None
    shapes: Marginals
    stated: Stated | None
    exposure: Exposure | None
    effects: int
    batch_sd: Marginals | None  # if that prior is stated

    @classmethod
    def of(cls, posterior: Posterior) -> "Density":
        samples, design, prior = posterior.samples, posterior.design, posterior.model.prior
        link, slopes = link_of(samples, posterior.model.family), design.strata - design.sigma_groups
        shapes = [posterior.beliefs.log_shape] * design.sigma_groups
        return cls(
            posterior.model.family,
            tuple(Units.of(samples, link, rows) for rows in rows_by_kind(samples)),
            link and link.mapped(lambda each: each[:, None]),
            Marginals.of(shapes + [Marginal(0.0, SHAPE_SLOPE_SD**-2)] * slopes),
            Stated.of(posterior),
            Exposure.of(posterior),
            design.effects,
            Marginals.of([Marginal.of(prior.batch_sd)]) if prior.batch_sd else None,
        )

    def __call__(self, at: Point) -> Array:
        return self.log_likelihood(at) + self.log_prior(at)

    def further(self, at: Point, m: Any = namespace) -> Any:
        return self.link and self.link.from_logit(at.logit, m)

    def parameters(self, at: Point) -> Parameters:
        sigma = np.exp(np.broadcast_to(at.log_sigma, (len(at.log_sigma), *at.coef.shape[1:])))
        return Parameters(at.coef, sigma, self.further(at))

    def log_likelihood(self, at: Point) -> Array:
        """With densities on the scale of the samples' y. With a threshold, the bounded one."""
        further, value = self.further(at), np.zeros(1)
        for units in self.parts:
            terms = row_terms(units.rows, self.family, *units.mu_and_sigma(at, namespace), further)
            value = value + terms[()].sum(axis=0)
        return value

    def log_prior(self, at: Point, m: Any = namespace) -> Any:
        value = self.log_stated(at, m)
        if self.exposure:
            value = value + self.exposure.log_prior(self.family, at, m)
        if self.link:
            value = value + self.link.log_prior(at.logit, m)
        if self.effects:
            value = value + self.log_effects(at, m)
        if self.effects and not self.batch_sd:
            log_ratio = at.log_batch_sd - at.log_typical_sigma - np.log(SPREAD_SCALE)
            log_square = 2 * log_ratio - np.log(SPREAD_DEGREES)
            value = value + log_ratio - (SPREAD_DEGREES + 1) / 2 * m.softplus(log_square)
        return value

    def log_stated(self, at: Point, m: Any = namespace) -> Any:
        value = self.shapes.log_density(-at.log_sigma, m)
        if self.stated:
            value = value + self.stated.priors.log_density(self.stated.values(at, m), m)
        if self.batch_sd:
            value = value + self.batch_sd.log_density(at.log_batch_sd[None], m)
        return value

    def log_effects(self, at: Point, m: Any = namespace) -> Any:
        standard = at.coef[-self.effects :] * m.exp(-at.log_batch_sd)
        return -(standard**2).sum(axis=0) / 2 - self.effects * at.log_batch_sd
