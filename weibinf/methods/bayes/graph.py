"""The posterior as a PyTensor graph of the free variables, which are roughly standard normal."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any

from ...likelihood.posterior.libraries import pm, pt
from ...likelihood.rows import Rows, row_terms
from .standardise import GraphForm

# PyTensor's twins of the functions in model/families/maths.py.
_MATHS = SimpleNamespace(
    **{
        name: getattr(pt, name)
        for name in ("exp", "expm1", "log", "log1p", "minimum", "maximum", "softplus", "where")
    },
    may_hold=lambda condition: True,
    log1mexp=lambda x: pt.log1mexp(-x),
    log_ndtr=lambda z: pm.logcdf(pm.Normal.dist(), z),
    normal_tail=lambda z: (pm.logcdf(pm.Normal.dist(), -z), z),  # PyTensor finds the slopes itself
)


def dot(matrix: Any, vector: Any) -> Any:
    # Not PyTensor's, which would tie the compiled code to a BLAS.
    return (matrix * vector).sum(axis=1) if vector.ndim else matrix * vector


def _log_determinant(matrix: Any, size: int) -> Any:
    """By elimination, which needs no LAPACK and cannot raise."""
    total = 0.0
    for _ in range(size):
        pivot, column = pt.maximum(matrix[0, 0], 1e-300), matrix[1:, 0]
        total, matrix = total + pt.log(pivot), matrix[1:, 1:] - column[:, None] * column / pivot
    return total


@dataclass(frozen=True, eq=False)
class Graph:
    """`free` holds the variables by name. Each property needs only those that come before it."""

    form: GraphForm
    data: Callable[[str], Any]
    free: dict[str, Any]

    @cached_property
    def log_shape(self) -> Any:
        form, data = self.form, self.data
        if form.shape == "fixed":
            return data("log_shape_centre")
        if "shape_0" in self.free:
            own = [self.free[f"shape_{stratum}"] for stratum in range(form.strata)]
            return pt.log(own[0] if form.scalar else pt.stack(own))
        standard = self.free["standard_shape"]
        if form.shape == "range":
            width = data("log_shape_high") - data("log_shape_low")
            return data("log_shape_low") + pm.math.invprobit(standard) * width
        return data("log_shape_centre") + data("log_shape_unit") * standard

    @cached_property
    def sigma(self) -> Any:
        """A typical one, over the strata."""
        return pt.exp(-(self.log_shape[0] if self.form.shape_terms else self.log_shape.mean()))

    @cached_property
    def batch_sd(self) -> Any:
        return self.free["batch_ratio"] * self.sigma

    @cached_property
    def location_map(self) -> tuple[Any, Any]:
        """The origin of the coefficients without a PyMC prior, and their log stretch."""
        data = self.data
        log_stretch = data("growth") * pt.log(self.sigma / data("anchor_sigma"))
        if self.form.effects:
            log_stretch += pt.log1p(data("batch_growth") * self.free["batch_ratio"] ** 2) / 2
        return data("anchor") + data("drift") * (self.sigma - data("anchor_sigma")), log_stretch

    @cached_property
    def location(self) -> Any:
        """The coefficients, with the intercept at the average row."""
        form, data, moving = self.form, self.data, self.form.moving
        if moving:
            origin, log_stretch = self.location_map
            values = origin + pt.exp(log_stretch) * dot(
                data("spread"), self.free["standard_location"]
            )
        if len(moving) == form.coefficients:
            return values
        own = {k: self.free[f"prior_{k}"] for k in range(form.coefficients) if k not in moving}
        if form.life_from_pymc:
            lever = self.sigma * data("prior_lever").ravel()[0]
            own[0] = pt.log(own[0]) - lever - data("life_shift")
        parts = own | {place: values[index] for index, place in enumerate(moving)}
        return own[0] if form.scalar else pt.stack([parts[k] for k in sorted(parts)])

    @cached_property
    def batch_map(self) -> tuple[Any, Any]:
        """About each effect's mean and deviation given the rest: its data's, shrunk towards 0."""
        data = self.data
        evidence = data("batch_information") * self.free["batch_ratio"] ** 2
        seen = data("batch_level") + data("batch_lever") * self.sigma
        seen -= dot(data("batch_rows"), self.location)
        return seen * evidence / (1 + evidence), self.batch_sd / pt.sqrt(1 + evidence)

    @cached_property
    def effects(self) -> Any:
        return self.batch_map[0] + self.batch_map[1] * self.free["standard_batch"]

    @cached_property
    def by_row(self) -> tuple[Any, Any]:
        """mu and sigma."""
        form, data = self.form, self.data
        if form.scalar:  # scalars fuse into one loop, which samples twice as fast
            return self.location, self.sigma
        mu = dot(data("design"), self.location) + data("offset")
        mu += dot(data("batch"), self.effects) if form.effects else 0.0
        if form.shape_terms:
            return mu, pt.exp(-dot(data("stratum"), self.log_shape))
        return mu, dot(data("stratum"), pt.exp(-self.log_shape)) if form.strata > 1 else self.sigma

    @property
    def further(self) -> Any:
        return None

    def log_likelihood(self, mu: Any, sigma: Any, y: Any) -> Any:
        """Of each row, on the time scale."""
        form, data = self.form, self.data
        rows = Rows(y, data("exact"), data("suspended"))
        if form.intervals:
            rows = replace(
                rows,
                bracketed=data("bracketed"),
                start=data("y_start"),
                has_start=data("has_start"),
            )
        if form.truncation:
            rows = replace(rows, late=data("late"), entry=data("y_entry"))
        value = row_terms(rows, form.family, mu, sigma, self.further, m=_MATHS)[()]
        return value - data("exact") * y if form.family.transform.is_log else value

    def hazard_to(self, time: str, mu: Any, sigma: Any) -> Any:
        """The cumulative hazard of each row, up to the log times of that name."""
        return -self.form.family.over(_MATHS).log_survival((self.data(time) - mu) / sigma)[0]

    def _named_prior(self) -> Any:
        form, data, (mu, sigma) = self.form, self.data, self.by_row
        hazard_to = partial(self.hazard_to, mu=mu, sigma=sigma)
        hazard = data("exposed") * hazard_to("log_time")
        if form.intervals:
            hazard += data("exposed_to_start") * hazard_to("y_start")
        if form.truncation:
            hazard -= data("exposed_late") * hazard_to("y_entry")
        if form.determinant:
            basis = data("flat_basis")
            weighted = (hazard / sigma**2)[:, None, None] * basis[:, :, None] * basis[:, None]
            size = _log_determinant(weighted.sum(axis=0), form.determinant)
        else:
            size = pt.log(pt.maximum(hazard.sum(), 1e-300))
        return data("hazard_power") * size + (data("shape_power") * self.log_shape).sum()

    @cached_property
    def log_priors(self) -> dict[str, Any]:
        """The terms of the prior, as a density of the free variables that are flat."""
        form, data = self.form, self.data
        miss = self.location + self.sigma * data("prior_lever") - data("prior_mean")
        terms = {"location_prior": -(data("prior_precision") * miss**2).sum() / 2}
        if form.moving:
            terms["jacobian"] = self.location_map[1].sum()
        if form.shape == "free" and "standard_shape" in self.free:
            miss = self.log_shape - data("log_shape_mean")
            terms["shape_prior"] = -(data("log_shape_precision") * miss**2).sum() / 2
        if form.effects:
            standard = self.effects / self.batch_sd
            terms["batch_prior"] = (
                pt.log(self.batch_map[1] / self.batch_sd) - standard**2 / 2
            ).sum()
        return terms | {"life_prior": self._named_prior()}
