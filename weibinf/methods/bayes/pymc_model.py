"""The PyMC model that `bayes` samples, and that users get.

Its one free variable is the standard point of the posterior's coordinates. PyMC's and ArviZ's own
tools need an observed variable and no potentials, so the prior is that variable's density.
"""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ...likelihood.posterior import twins
from ...likelihood.posterior.coordinates import Coordinates, coordinates_of
from ...likelihood.posterior.density import Density, Point, Units
from ...likelihood.posterior.libraries import pm, pt
from ...likelihood.posterior.namespace import Numbers, for_all, leaves
from ...likelihood.posterior.posterior import Posterior
from ...likelihood.posterior.prior_draws import prior_draws
from ...likelihood.rows import row_terms
from ...model.arrays import Array, quiet
from ...model.samples import INTERCEPT, Samples

# isort: split
import pytensor

PymcModel: TypeAlias = pm.Model


@dataclass(frozen=True, eq=False)
class ModelData(Numbers):
    """All that the model's graph takes from one data set."""

    density: Density
    coordinates: Coordinates
    units: Units
    times: Any

    @classmethod
    @quiet()
    def of(cls, posterior: Posterior, samples: Samples) -> "ModelData":
        """`samples` are the posterior's units, with a row for each entry of `time`."""
        density = replace(Density.of(posterior), parts=())
        units = Units.of(samples, density.link and density.link.mapped(np.ravel))
        # Both kinds, so that complete and censored samples share a graph.
        kinds = {name: for_all(getattr(samples, name)[:, 0]) for name in ("exact", "suspended")}
        units = replace(units, rows=replace(units.rows, y=None, **kinds))
        times = for_all(samples.transform.written(samples.y[:, 0]))
        return cls(density, coordinates_of(posterior), units, times)

    @property
    def form(self) -> tuple[Any, ...]:
        """Data sets with equal forms have one graph."""
        return tuple(self._static(e) if isinstance(e, np.ndarray) else e for e in leaves(self))

    def _static(self, values: Array) -> tuple[int | None, ...]:
        """Its shape in the graph, where the number of rows is left open."""
        return tuple(None if 1 < n == len(self.times) else n for n in values.shape[:-2])

    def in_graph(self) -> "ModelData":
        """As shared variables, so that PyTensor's compiled code serves other data too."""
        return self.mapped(lambda each: pytensor.shared(_of_one(each), shape=self._static(each)))

    def assign(self, other: "ModelData") -> None:
        """Gives those variables the numbers of another data set."""
        for variable, value in zip(leaves(self), leaves(other), strict=True):
            if isinstance(value, np.ndarray):
                variable.set_value(_of_one(value))


def _of_one(values: Array) -> Array:
    return np.array(values[..., 0, 0], float)


def build(posterior: Posterior, samples: Samples) -> tuple[Any, ModelData]:
    """The model, and its shared variables."""
    numbers = ModelData.of(posterior, samples)
    data = numbers.in_graph()

    def point(standard: Any) -> tuple[Point, Any]:
        return data.coordinates.point(pt.specify_shape(standard, data.coordinates.size), twins)

    def log_prior(standard: Any, start: Any) -> Any:
        at, log_jacobian = point(standard)
        return data.density.log_prior(at, twins) + log_jacobian

    def from_prior(start: Array, rng: Any = None, size: Any = None) -> Array:
        at, batch_sd = prior_draws(posterior, int(np.prod(size or ())), rng)
        with quiet():
            drawn = numbers.coordinates.standard(at.coef, at.sigma, batch_sd)
        return drawn.T.reshape(*(size or ()), -1)

    with pm.Model() as model:
        standard = pm.CustomDist(
            "standard",
            np.zeros(numbers.coordinates.size),
            logp=log_prior,
            random=from_prior,
            support_point=lambda variable, size, start: start,
            signature="(n)->(n)",
        )
        at = point(standard)[0]
        _add_parameters(posterior, at, data.density.further(at, twins))
        _add_times(posterior, samples, data, at)
    return model, data


def _add_parameters(posterior: Posterior, at: Point, further: Any) -> None:
    """What users read, as deterministics."""
    design, family = posterior.design, posterior.model.family
    coef, shape = at.coef[: design.fixed.width], pt.exp(-at.log_sigma)
    if design.fixed.names == (INTERCEPT,):
        pm.Deterministic("scale", pt.exp(coef[0]) if family.transform.is_log else coef[0])
    pm.Deterministic("coef", pt.specify_shape(coef, design.fixed.width))
    is_one_sample = posterior.samples.design is None and further is None
    pm.Deterministic("shape", shape[0] if is_one_sample else pt.specify_shape(shape, design.strata))
    if family.further:
        pm.Deterministic(str(family.further), family.further.shown(further, pt))
    if design.effects:
        effects = pt.specify_shape(at.coef[design.fixed.width :], design.effects)
        pm.Deterministic("batch_effect", effects)
        pm.Deterministic("batch_sd", pt.exp(at.log_batch_sd))


def _add_times(posterior: Posterior, samples: Samples, data: ModelData, at: Point) -> None:
    """A draw is a new life for each unit, cut where that unit would have been stopped."""
    family, is_log = posterior.model.family, samples.transform.is_log
    times, entry = samples.transform.written(samples.y[:, 0]), samples.full_design.y_entry
    limit = np.where(samples.suspended[:, 0] > 0, times, posterior.plan._stop_time or np.inf)

    @quiet()
    def draw(mu: Array, sigma: Array, *further: Array, rng: Any, size: Any) -> Array:
        law, hazard = family.given(*further or [None]), rng.exponential(size=size)
        if entry is not None:
            hazard += np.where(np.isfinite(entry), law.cumulative_hazard((entry - mu) / sigma), 0)
        return np.minimum(
            law.transform.time(mu + sigma * law.from_cumulative_hazard(hazard)), limit
        )

    def log_density(time: Any, mu: Any, sigma: Any, further: Any = None) -> Any:
        rows = replace(data.units.rows, y=pt.log(time) if is_log else time)
        value = row_terms(rows, family, mu, sigma, further, m=twins.law)[()]
        return value - rows.exact * rows.y if is_log else value

    further = data.density.further(at, twins)
    parameters = *data.units.mu_and_sigma(at, twins), *([] if further is None else [further])
    pm.modelcontext(None).add_coord("unit", np.arange(samples.rows))
    pm.CustomDist(
        "time", *parameters, random=draw, logp=log_density, observed=data.times, dims="unit"
    )
