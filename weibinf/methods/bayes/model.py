"""The PyMC model. Every number in it is pm.Data, so one compiled graph serves many data sets."""

import copy
import warnings
from types import SimpleNamespace
from typing import Any, TypeAlias

from ...model.arrays import Array
from ...model.families import Family
from .standardise import GraphForm

with warnings.catch_warnings(action="ignore", category=FutureWarning):  # ArviZ 0.x announces 1.x
    import arviz as az
    import pymc as pm
    import pytensor.tensor as pt

__all__ = ["PymcModel", "az", "build", "pm"]

PymcModel: TypeAlias = pm.Model


# PyTensor's twins of the functions in model/families/maths.py.
_MATHS = SimpleNamespace(
    **{
        name: getattr(pt, name)
        for name in ("exp", "expm1", "log", "minimum", "maximum", "softplus")
    },
    function=lambda formula: formula,
    log1mexp=lambda x: pt.log1mexp(-x),
    log_ndtr=lambda z: pm.logcdf(pm.Normal.dist(), z),
    normal_tail=lambda z: (pm.logcdf(pm.Normal.dist(), -z), z),  # PyTensor finds the slopes itself
)


def _log_terms(family: Family, z: Any) -> tuple[Any, Any, Any]:
    """Log density, log survival and log distribution function."""
    log_density, log_survival, log_cdf = family.formulas(_MATHS)
    return log_density(z)[0], log_survival(z)[0], log_cdf(z)


def _dot(matrix: Any, vector: Any) -> Any:
    # Not dot(), which would tie the compiled code to a BLAS.
    return (matrix * vector).sum(axis=1) if vector.ndim else matrix * vector


def _log_shape(graph: GraphForm, data: Any, pymc_priors: dict[int, Any]) -> Any:
    if graph.shape == "fixed":
        return data("log_shape_centre")
    if -1 in pymc_priors:
        own = [_own(pymc_priors[-1], f"shape_{stratum}") for stratum in range(graph.strata)]
        return pt.log(own[0] if graph.scalar else pt.stack(own))
    size = () if graph.scalar else graph.strata
    if graph.shape == "range":
        share = pm.math.invprobit(pm.Normal("standard_shape", shape=size))
        return data("log_shape_low") + share * (data("log_shape_high") - data("log_shape_low"))
    standard = pm.Flat("standard_shape", shape=size)
    log_shape = data("log_shape_centre") + data("log_shape_unit") * standard
    miss = log_shape - data("log_shape_mean")
    pm.Potential("shape_prior", -data("log_shape_precision") * (miss**2).sum() / 2)
    return log_shape


def _own(distribution: Any, name: str) -> Any:
    """A user's distribution as a variable, on a copy so that it can serve several models."""
    return pm.modelcontext(None).register_rv(copy.deepcopy(distribution), name)


def _location(graph: GraphForm, data: Any, pymc_priors: dict[int, Any], sigma: Any) -> Any:
    moving = [index for index in range(graph.coefficients) if index not in pymc_priors]
    if moving:
        standard = pm.Flat("standard_location", shape=() if graph.scalar else len(moving))
        log_stretch = data("growth") * pt.log(sigma / data("anchor_sigma"))
        spread = pt.exp(log_stretch) * _dot(data("spread"), standard)
        values = data("anchor") + data("drift") * (sigma - data("anchor_sigma")) + spread
        pm.Potential("jacobian", log_stretch.sum())
    if len(moving) < graph.coefficients:
        own = {
            place: _own(each, f"prior_{place}") for place, each in pymc_priors.items() if place >= 0
        }
        if graph.life_from_pymc:
            own[0] = pt.log(own[0]) - sigma * data("prior_lever").ravel()[0] - data("life_shift")
        parts = own | {place: values[index] for index, place in enumerate(moving)}
        values = own[0] if graph.scalar else pt.stack([parts[k] for k in sorted(parts)])
    miss = values + sigma * data("prior_lever") - data("prior_mean")
    pm.Potential("location_prior", -(data("prior_precision") * miss**2).sum() / 2)
    return values


def _likelihood(graph: GraphForm, data: Any, mu: Any, sigma: Any) -> None:
    def terms(name: str) -> tuple[Any, Any, Any]:
        return _log_terms(graph.family, (data(name) - mu) / sigma)

    density, survival, cdf = terms("log_time")
    by_row = (
        data("exact") * (density - pt.log(sigma) - data("log_time")) + data("suspended") * survival
    )
    units = data("exact") + data("suspended")
    if graph.intervals:
        _, start_survival, start_cdf = terms("log_start")
        right = data("log_start") > mu  # whichever tail keeps its digits
        outer, inner = pt.switch(right, start_survival, cdf), pt.switch(right, survival, start_cdf)
        between = outer + pt.log1mexp(pt.minimum(inner - outer, -1e-100))
        by_row += data("between") * between + data("before") * cdf
        units += data("between") + data("before")
    hazard = -(units * survival).sum()
    if graph.truncation:
        unseen = data("late") * terms("log_entry")[1]
        by_row, hazard = by_row - unseen, hazard + unseen.sum()
    pm.Potential("likelihood", by_row.sum())
    pm.Potential("life_prior", data("hazard_power") * pt.log(pt.maximum(hazard, 1e-300)))


def build(graph: GraphForm, values: dict[str, Array], pymc_priors: dict[int, Any]) -> Any:
    with pm.Model() as model:

        def data(name: str) -> Any:
            return model[name] if name in model.named_vars else pm.Data(name, values[name])

        log_shape = _log_shape(graph, data, pymc_priors)
        sigma = pt.exp(-log_shape.mean())
        location = _location(graph, data, pymc_priors, sigma)
        if graph.scalar:  # scalars fuse into one loop, which samples twice as fast
            pm.Deterministic("scale", pt.exp(location))
            mu, coef = location, location[None]
        else:
            mu = _dot(data("design"), location) + data("offset")
            coef = pt.specify_shape(_dot(data("to_coef"), location), graph.coefficients)
            log_shape = pt.specify_shape(log_shape, graph.strata)
        if graph.strata > 1:
            sigma = _dot(data("stratum"), pt.exp(-log_shape))
        _likelihood(graph, data, mu, sigma)
        pm.Deterministic("coef", coef)
        pm.Deterministic("shape", pt.exp(log_shape))
    return model
