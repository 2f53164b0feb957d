"""From a study's arguments to its cells."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..formula.conditions import as_plan
from ..formula.dataset import read_design
from ..formula.predictors import Predictors
from ..formula.requests import requests_of
from ..model.arrays import Array, quiet
from ..model.distributions import Distribution, distribution_at
from ..model.errors import DataError, listed, unknown, warn
from ..model.families import FAMILIES
from ..model.model import Model, Parameters
from ..model.refusals import refused
from ..model.requirement import Requirement
from ..model.samples import INTERCEPT, Design
from ..model.seeds import Seed
from ..model.targets import Request, Trait
from ..model.truths import as_truth
from ..plans.plans import Plan, Unrepeatable
from ..plans.population import Population
from ..tables.files.tables import as_frame
from .cells import Question, SampleCell

_BATCH = "batch"


def build_cells(
    plans: Any,
    truths: Any,
    targets: Any,
    model: Model,
    seed: Seed,
    units: tuple[Predictors, Design | None, list[Any]] | None = None,
    newdata: Any = None,
    versus: Any = None,
    hidden: Design | None = None,
) -> list[SampleCell]:
    """`hidden` is the design with batches that the truth has and the formula leaves out."""
    predictors, design, labels = units or read_design(None, None, {})
    design = hidden or design
    model.check_design(design)
    requested = [
        (request, requirement and requirement.on(request.estimand))
        for target, requirement in with_requirements(
            targets, predictors.names + predictors.sigma_names
        )
        for request in requests_of(target, newdata, predictors, model, versus)
    ]
    given = (
        None
        if truths is None
        else [as_truth(each, model.family.transform) for each in listed("truth", truths)]
    )
    cells = []
    for plan in (checked_plan(each, labels, design) for each in listed("plan", plans)):
        for truth in given or [default_truth(plan, model)]:
            population = population_of(truth, predictors, design, model)
            questions = tuple(
                replace(question(request, population), requirement=requirement)
                for request, requirement in requested
            )
            cell = SampleCell(plan, repr(truth), questions, seed, population, model)
            cells.append(replace(cell, hides_batches=bool(hidden), truth_factors=truth._factors))
    return cells


def checked_plan(given: Any, labels: list[Any], design: Design | None) -> Plan:
    plan = as_plan(given, labels)
    if not isinstance(plan, Plan):
        raise DataError(f"plan must be a plan such as wi.TypeII(n=6, failures=3), not {plan!r}.")
    if isinstance(plan, Unrepeatable):
        raise refused(f"that plan cannot be simulated, as {plan.reason}")
    if design is not None and len(design.matrix) != plan.n:
        raise DataError(f"design needs a row for each of the plan's {plan.n} units.")
    return plan


def with_requirements(
    targets: Any, coefficients: Sequence[str] = ()
) -> list[tuple[Any, Requirement | None]]:
    """Each target, with the requirement if it came as one, such as "B10 >= 200"."""
    questions: list[tuple[Any, Requirement | None]] = []
    for each in listed("target", targets):
        compares = isinstance(each, str) and re.search("[<>≤≥]", each)
        if compares and each.strip().removeprefix("coef:") not in coefficients:
            requirement = Requirement.parse(each)
            questions.append((requirement.target, requirement))
        else:
            questions.append((each, None))
    return questions


def hidden_batches(
    units: tuple[Predictors, Design | None, list[Any]], table: Any, truths: Any
) -> Design | None:
    predictors, design, _ = units
    given = [] if truths is None else listed("truth", truths)
    if predictors.batches or table is None or not any(getattr(e, "batch_sd", 0) for e in given):
        return None
    if _BATCH not in (frame := as_frame(table, "design")).columns:
        return None
    batches = read_design(f"~ (1 | {_BATCH})", frame, {})[1]
    assert batches is not None
    design = design or Design.intercept(len(frame))
    matrix = np.hstack([design.matrix, batches.matrix[:, 1:]])
    return replace(
        design, matrix=matrix, names=design.names + batches.names[1:], effects=batches.effects
    )


def population_of(
    truth: Distribution, predictors: Predictors | None, design: Design | None, model: Model
) -> Population:
    names = predictors.active_names if predictors else [INTERCEPT]
    at = truth._parameters(names)
    strata, effects = (1, 0) if design is None else (design.strata, design.effects)
    if truth.batch_sd and not effects:
        raise DataError(
            f"{truth} needs units in batches. Use wi.coverage with formula= and a design= that "
            f"has a column {_BATCH!r}, or with (1 | {_BATCH}) in the formula."
        )
    sigma, hidden = np.repeat(at.sigma, strata, 0), None
    if predictors and predictors.of_sigma:
        slopes = _sigma_slopes(truth, predictors.of_sigma.active_names)
        slopes[0] = np.log(at.sigma[0, 0])
        sigma = np.exp(np.linalg.solve(predictors.to_sigma_coef, slopes))[:, None]
    elif truth._sigma_slopes:
        hidden = _sigma_slopes(truth, names)
    at = Parameters(np.vstack([at.coef, np.zeros((effects, 1))]), sigma)
    recorded_on = model.family.transform
    return Population(
        truth._family, at, design, recorded_on, batch_sd=truth.batch_sd, sigma_slopes=hidden
    )


def _sigma_slopes(truth: Distribution, names: list[str]) -> Array:
    """For the columns of the analyst's shape=, or else of the formula."""
    columns = [name for name in names if name != INTERCEPT]
    for name in truth._sigma_slopes:
        if name not in columns:
            raise unknown("column for the truth's ln sigma", name, columns or ["(none)"])
    return np.array([truth._sigma_slopes.get(name, 0.0) for name in names])


def default_truth(plan: Plan, model: Model) -> Distribution:
    if not model.is_location_scale:
        raise DataError(
            f"With {model.further_words}, coverage depends on the truth. Give one, such as "
            f"wi.Weibull(2, 1000, {model.further_example})."
        )
    if not plan._invariant:
        warn(
            f"Under {plan} coverage depends on the true life, and no truth= was given, so a scale "
            "of 1000 is simulated. Give truth=wi.Weibull(shape, scale) in the plan's time unit."
        )
    shape = usual_shape(model.dist) if model.free_shape else model.typical_shape
    return distribution_at(model.dist, 1000.0, 1 / shape)


def usual_shape(dist: str) -> float:
    """Of a truth that is not given. On untransformed time its sigma is a fifth of its location."""
    return 2.0 if FAMILIES[dist].transform.is_log else 1 / 200


def question(request: Request, population: Population) -> Question:
    """The request with its true value, which may come from another family than the assumed."""
    estimand, target = request.estimand, request.estimand.target
    if population.family.name != estimand.family.name and not estimand.has(Trait.ANY_FAMILY):
        raise DataError(
            f"A {population.family.name} truth has no {estimand.family.name} {target.label}. "
            "Ask for a quantile, a reliability or the mean."
        )
    with quiet():
        fixed = estimand.has(Trait.FIXED) and not population.has_batches
        truth = float(population.true_value(estimand)[0]) if fixed else population
    return Question(estimand, request.covariates, truth)
