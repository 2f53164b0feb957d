"""The one way in which any method is run, for a user's bound and for a study alike."""

from dataclasses import replace
from typing import Any

from ..model.refusals import AUTO, refusals_about, refused, use
from ..model.targets import Estimand, Trait
from .least_favourable import AnyFamily, AnyReading, AnyShape, shapes_over
from .prediction import Predicting
from .problem import Evidence, Problem
from .procedure import Procedure
from .protocol import Method, Predictor
from .simulation import Simulating
from .system.least_favourable import LeastFavourable
from .system.problem import SystemProblem

_USUAL_RANGE = 4.0  # of the highest shape to the lowest


def procedure_for(method: Method[Any], problem: Evidence, estimand: Estimand) -> Procedure:
    """Raises NotEstimable if the method does not serve such a question."""
    method = method.chosen(problem, estimand)
    predicts = isinstance(method, Predictor) and estimand.has(Trait.PREDICTED)
    if not (predicts or estimand.has(method.needs)):
        raise refused(_why_unserved(method, estimand), estimand.target._remedy or AUTO)
    if method.name == "auto" and problem.readings:
        parts = [procedure_for(method, each, estimand) for each in problem.readings]
        return AnyReading(method, problem, estimand, parts)
    if isinstance(problem, Problem):
        return _under_the_model(method, problem, estimand)
    assert isinstance(problem, SystemProblem)
    if not method.uses_prior and any(test.model.shape_range for test in problem.tests):
        return LeastFavourable(method, problem, estimand)
    return Procedure(method, problem, estimand)


def _under_the_model(method: Method[Any], problem: Problem, estimand: Estimand) -> Procedure:
    """Where the model leaves the family or the shape open, a method runs at each."""
    model, parts = problem.model, []
    if problem.samples.has_batches and not method.uses_prior:
        raise refused("it cannot take a random intercept such as (1 | batch)", use("bayes"))
    if method.needs_location_scale and not model.is_location_scale:
        raise refused(f"it has no form for a model with {model.further_words}", AUTO)
    if method.parametric and model.families:
        for dist in model.families:
            assumed = problem.with_model(model.in_family(dist))
            with refusals_about(f"the {dist}"):
                parts.append(
                    procedure_for(method, assumed, estimand.in_family(assumed.model.family))
                )
        return AnyFamily(method, problem, estimand, parts)
    if method.parametric and estimand.is_shape and not model.free_shape:
        raise refused("the shape is assumed here, not estimated", model.freed)
    if method.parametric and model.shape_range and not method.uses_prior:
        # A simulated bound's noise would swamp what more shapes could add.
        low, high = model.shape_range
        every = (4 if high <= _USUAL_RANGE * low else 2) if isinstance(method, Simulating) else 1
        for shape in shapes_over(model.shape_range, every):
            assumed = problem.with_model(replace(model, shape=shape, shape_range=None))
            parts.append(procedure_for(method, assumed, estimand))
        return AnyShape(method, problem, estimand, parts)
    if isinstance(method, Predictor) and estimand.has(Trait.PREDICTED):
        return Predicting(method, problem, estimand)
    return Procedure(method, problem, estimand)


def _why_unserved(method: Method[Any], estimand: Estimand) -> str:
    if Trait.ON_CURVE in method.needs:
        return "without a family only quantiles, R(t) and F(t) can be bounded"
    if estimand.has(Trait.PREDICTED):
        return "it bounds what the model fixes, and makes no prediction"
    if Trait.PREDICTED in method.needs:
        return "it serves predictions only, such as 'next'"
    if estimand.has(Trait.SMOOTH):
        return f"it cannot hold {estimand.target.label} at a value"
    return f"its model has no {estimand.target.label}"
