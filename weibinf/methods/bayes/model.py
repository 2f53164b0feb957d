"""The PyMC model that `bayes` samples. Its numbers are pm.Data, so a graph serves many tests."""

import copy
from typing import Any

from ...likelihood.posterior.beliefs import SPREAD_DEGREES, SPREAD_SCALE
from ...likelihood.posterior.libraries import pm, pt
from ...model.arrays import Array
from ...model.families import Further
from .further_graph import FurtherGraph
from .graph import Graph, dot
from .standardise import GraphForm


def build(form: GraphForm, values: dict[str, Array], pymc_priors: dict[int, Any]) -> Any:
    with pm.Model() as model:
        graph = empty_graph(form, values)
        if form.family.further:
            graph.free["standard"] = pm.Flat("standard", shape=form.size_with_further)
        else:
            if form.shape == "free" and -1 not in pymc_priors:
                graph.free["standard_shape"] = pm.Flat("standard_shape", shape=form.shape_size)
            add_proper_variables(graph, pymc_priors)
            for name, size in form.location_sizes.items():
                graph.free[name] = pm.Flat(name, shape=size)
        for name, term in graph.log_priors.items():
            pm.Potential(name, term)
        pm.Potential(
            "likelihood", graph.log_likelihood(*graph.by_row, graph.data("log_time")).sum()
        )
        add_parameters(graph)
    return model


def empty_graph(form: GraphForm, values: dict[str, Array]) -> Graph:
    """In the current model, to which each number is added as it is first needed."""
    model, known = pm.modelcontext(None), {}

    def data(name: str) -> Any:
        if name not in known:
            known[name] = pm.Data(name, values[name], model=model)
        return known[name]

    return (FurtherGraph if form.family.further else Graph)(form, data, {})


def add_proper_variables(graph: Graph, pymc_priors: dict[int, Any]) -> None:
    """Those that PyMC has a distribution for: a range of shapes, users' own, and the spread."""
    form, free, model = graph.form, graph.free, pm.modelcontext(None)
    if form.shape == "range":
        free["standard_shape"] = pm.Normal("standard_shape", shape=form.shape_size)
    for place, distribution in pymc_priors.items():
        for name in [f"shape_{k}" for k in range(form.strata)] if place < 0 else [f"prior_{place}"]:
            # On a copy, so that it can serve several models.
            free[name] = model.register_rv(copy.deepcopy(distribution), name)
    if form.stated_spread:
        centre = graph.data("log_batch_sd_mean") - pt.log(graph.sigma)
        free["batch_ratio"] = pm.LogNormal("batch_ratio", centre, graph.data("log_batch_sd_unit"))
    elif form.effects:
        free["batch_ratio"] = pm.HalfStudentT("batch_ratio", SPREAD_DEGREES, sigma=SPREAD_SCALE)


def add_parameters(graph: Graph) -> None:
    """What users read, as deterministics."""
    form, location, shape = graph.form, graph.location, pt.exp(graph.log_shape)
    if form.scalar:
        pm.Deterministic("scale", to_time(form, location))
        coef = location[None]
    else:
        coef = pt.specify_shape(dot(graph.data("to_coef"), location), form.coefficients)
        shape = pt.specify_shape(shape, form.strata)
    pm.Deterministic("coef", coef)
    pm.Deterministic("shape", shape)
    if isinstance(graph, FurtherGraph):
        is_share = form.family.further is Further.CURE
        pm.Deterministic(
            str(form.family.further), pt.exp(graph.further) if is_share else graph.further
        )
    if form.effects:
        pm.Deterministic("batch_effect", pt.specify_shape(graph.effects, form.effects))
        pm.Deterministic("batch_sd", graph.batch_sd)


def to_time(form: GraphForm, y: Any) -> Any:
    return pt.exp(y) if form.family.transform.is_log else y
