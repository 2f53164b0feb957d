"""The PyMC model that users get. PyMC's and ArviZ's own tools need it to have an observed
variable, no potentials and no initial values. Its posterior is that of `model.build`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ...likelihood.posterior.beliefs import Beliefs
from ...likelihood.posterior.libraries import pm, pt
from ...likelihood.posterior.named_prior import named_prior
from ...model.arrays import Array, quiet
from ...model.errors import NotEstimable
from ...model.families import Family, Further
from ...model.samples import INTERCEPT, Samples
from ..problem import Problem
from .export import by_unit
from .further_graph import FurtherGraph
from .graph import Graph, dot
from .model import add_parameters, add_proper_variables, empty_graph, to_time
from .propriety import require_proper
from .standardise import graph_form_of, model_data, pymc_priors

PymcModel: TypeAlias = pm.Model

_USUAL_DRAWS = 2500  # by which the size of a pointwise log-likelihood is judged
_LOG_HAZARDS = np.linspace(-40, 6.5, 9301)


def observed_model(problem: Problem, by_row: Samples) -> Any:
    require_proper(problem)
    form, rows = graph_form_of(problem), by_unit(by_row, _USUAL_DRAWS) or problem.samples
    with quiet():
        values = model_data(problem, 0, rows)
    with pm.Model(coords={"unit": np.arange(rows.rows)}) as model:
        graph = empty_graph(form, values)
        if form.family.further:
            _add_improper(graph, {"standard": (form.size_with_further,)}, carried=())
        else:
            _add_plain_variables(graph, problem, rows, values)
        add_parameters(graph)
        if not form.scalar and rows.full_design.fixed.names == (INTERCEPT,):  # as in posterior()
            pm.Deterministic("scale", to_time(form, model["coef"][0]))
        _add_times(graph, problem, rows, values)
        # These stay within reach by name, without a place in the trace.
        likelihood = graph.log_likelihood(*graph.by_row, graph.data("log_time")).sum()
        for name, term in (graph.log_priors | {"likelihood": likelihood}).items():
            if name not in model.named_vars:
                model.add_named_variable(term.copy(name))
    return model


def _add_plain_variables(
    graph: Graph, problem: Problem, rows: Samples, values: dict[str, Array]
) -> None:
    form, priors = graph.form, pymc_priors(problem)
    carried: tuple[str, ...] = ("shape_prior",)
    if form.shape == "free" and -1 not in priors:
        graph.free["standard_shape"] = _standard_shape(graph, values)
        carried = carried if values["log_shape_precision"].all() else ()
    add_proper_variables(graph, priors)
    flat = Beliefs(problem.model, problem.plan).flat_columns(rows.full_design)
    if flat or named_prior(problem).power[0] or (form.shape_terms and not carried):
        _add_improper(graph, form.location_sizes, carried)
    else:
        _add_normal_location(graph, values)


def _standard_shape(graph: Graph, values: dict[str, Array]) -> Any:
    data, size = graph.data, graph.form.shape_size
    if not values["log_shape_precision"].all():
        return pm.Flat("standard_shape", shape=size)
    unit = data("log_shape_unit")
    mean = (data("log_shape_mean") - data("log_shape_centre")) / unit
    deviation = data("log_shape_precision") ** -0.5 / unit
    return pm.Normal("standard_shape", mean, deviation, shape=size)


def _add_normal_location(graph: Graph, values: dict[str, Array]) -> None:
    """The standard variables are linear in the coefficients, so their priors are normal too."""
    form, data, free = graph.form, graph.data, graph.free
    if moving := list(form.moving):
        origin, log_stretch = graph.location_map
        mean = data("prior_mean") - graph.sigma * data("prior_lever")
        deviation = data("prior_precision") ** -0.5
        if not form.scalar:
            mean, deviation = mean[moving], deviation[moving]
        mean, deviation = (each * pt.exp(-log_stretch) for each in (mean - origin, deviation))
        if form.scalar:
            law = partial(pm.Normal, mu=mean / data("spread"), sigma=deviation / data("spread"))
        else:
            undo = np.tril(np.linalg.inv(values["spread"]))
            law = partial(pm.MvNormal, mu=dot(undo, mean), chol=undo * deviation)
        free["standard_location"] = law(
            "standard_location", shape=form.location_sizes["standard_location"]
        )
    if form.effects:
        mean, deviation = graph.batch_map
        arguments = -mean / deviation, graph.batch_sd / deviation
        free["standard_batch"] = pm.Normal("standard_batch", *arguments, shape=form.effects)


def _add_improper(
    graph: Graph, sizes: dict[str, tuple[int, ...]], carried: tuple[str, ...]
) -> None:
    """The last variable has the terms of the prior that are not `carried` by others."""
    if not sizes:
        pm.Potential("life_prior", graph.log_priors["life_prior"])
        return
    *others, last = sizes
    graph.free.update({name: pm.Flat(name, shape=sizes[name]) for name in others})
    parents = dict(graph.free)

    def log_density(value: Any, start: Any, *given: Any) -> Any:
        own = dict(zip(parents, given, strict=True))
        terms = replace(graph, free=own | {last: value}).log_priors
        return sum(term for name, term in terms.items() if name not in carried)

    def no_draws(*given: Any, **options: Any) -> Array:
        raise NotEstimable("The prior is improper, so it has no draws. Give ranges in wi.Prior.")

    start = pt.zeros(sizes[last])
    replace(graph, free=parents | {last: start}).log_priors  # noqa: B018, so that its data exist
    axes = [
        f"(n{place})" if each.ndim else "()"
        for place, each in enumerate([start, *parents.values()])
    ]
    graph.free[last] = pm.CustomDist(
        last,
        start,
        *parents.values(),
        logp=log_density,
        random=no_draws,
        support_point=lambda variable, size, start, *given: start,
        signature=f"{','.join(axes)}->{axes[0]}",
    )


def _add_times(graph: Graph, problem: Problem, rows: Samples, values: dict[str, Array]) -> None:
    """A draw is a new life for each unit, cut where that unit would have been stopped."""
    times, stop = rows.transform.written(rows.y[:, 0]), problem.plan._stop_time or np.inf
    limit = np.where(rows.suspended[:, 0] > 0, times, stop)
    entry = rows.full_design.y_entry
    quantile = _quantile_function(graph.form.family)
    with_constants = replace(graph, data=values.__getitem__)  # PyMC allows no pm.Data in a draw
    form, further = graph.form, [graph.further] if isinstance(graph, FurtherGraph) else []

    def given(own: Graph, value: list[Any]) -> Graph:
        """With the further parameter as the distribution was handed it."""
        own = replace(own)
        vars(own).update(zip(["further"], value, strict=False))
        return own

    def draw(mu: Any, sigma: Any, *more: Any) -> Any:
        *value, size = more
        hazard = pm.Exponential.dist(1.0, shape=size)
        if entry is not None:
            hazard += np.isfinite(entry) * given(with_constants, value).hazard_to(
                "y_entry", mu, sigma
            )
        if form.family.further is not Further.CURE:
            return pt.minimum(to_time(form, mu + sigma * quantile(hazard)) + sum(value), limit)
        failed = -pt.expm1(-hazard) * pt.exp(-value[0])
        life = to_time(form, mu + sigma * quantile(-pt.log1p(-pt.minimum(failed, 1 - 1e-15))))
        return pt.minimum(pt.switch(failed < 1, life, np.inf), limit)

    def log_density(time: Any, mu: Any, sigma: Any, *value: Any) -> Any:
        y = pt.log(time) if form.family.transform.is_log else time
        return given(graph, list(value)).log_likelihood(mu, sigma, y)

    graph.log_likelihood(*graph.by_row, graph.data("log_time"))  # so that its data exist
    pm.CustomDist(
        "time", *graph.by_row, *further, dist=draw, logp=log_density, observed=times, dims="unit"
    )


def _quantile_function(family: Family) -> Callable[[Any], Any]:
    """Z from its cumulative hazard. A family states this for NumPy alone, so it is a table."""
    with quiet():
        table = pt.constant(family.from_cumulative_hazard(np.exp(_LOG_HAZARDS)))
    step, last = _LOG_HAZARDS[1] - _LOG_HAZARDS[0], len(_LOG_HAZARDS) - 2

    def quantile(hazard: Any) -> Any:
        place = (pt.log(hazard) - _LOG_HAZARDS[0]) / step
        left = pt.clip(pt.floor(place), 0, last).astype("int64")
        return table[left] + (place - left) * (table[left + 1] - table[left])

    return quantile
