"""Fit.sensitivity(): one posterior bound under several priors and assumed shapes."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ...likelihood.posterior.beliefs import Beliefs
from ...methods.problem import Problem
from ...methods.registry import METHODS
from ...model.errors import listed
from ...model.levels import Statement
from ...model.model import Model
from ...model.priors import NAMED_PRIORS, Prior, as_prior
from ...model.targets import Request
from ..bounds.rows import bound_row, frame_of

_USUAL_SHAPES = (0.5, 1, 1.5, 2, 3, 5)
_MULTIPLES = (0.5, 0.75, 1, 1.5, 2)


def default_shapes(problem: Problem) -> list[Any]:
    model, best = problem.model, problem.pooled.likelihood.maximum
    if model.family.fixed_shape or len(best.at.sigma) > 1:
        return [None]
    if model.shape:
        return [model.shape * each for each in _MULTIPLES]
    if model.shape_range:
        return [model.shape_range, model.shape_range[0], model.typical_shape, model.shape_range[1]]
    if best.exists[0] and problem.failures[0] >= 3:
        return [None, *(float(f"{each / best.at.sigma[0, 0]:.2g}") for each in _MULTIPLES)]
    return [None, *(each / problem.samples.y_unit for each in _USUAL_SHAPES)]


def default_priors(problem: Problem) -> list[Prior]:
    prior = problem.model.prior
    if problem.model.further:  # its prior on life is flat
        return [prior]
    named = [problem.model.with_life_prior(name).prior for name in NAMED_PRIORS]
    return named if prior.life is None else [prior, *named]


def sensitivity_table(
    problem: Problem,
    requests: Sequence[Request],
    statements: Sequence[Statement],
    priors: Any,
    shapes: Any,
) -> pd.DataFrame:
    priors = default_priors(problem) if priors is None else listed("priors", priors)
    shapes = default_shapes(problem) if shapes is None else listed("shapes", shapes)
    records = []
    for shape in shapes:
        assumed = Model.from_arguments(problem.model.dist, shape).with_further(
            problem.model.further
        )
        assumed = replace(assumed, shape_terms=problem.model.shape_terms)
        assumed.check_design(problem.samples.design)
        shown = " to ".join(f"{s:g}" for s in assumed.shape_range or [assumed.shape] if s)
        for prior in map(as_prior, priors):
            usable = prior if assumed.free_shape else replace(prior, shape=None)
            varied = problem.with_model(replace(assumed, prior=usable))
            name = Beliefs(Model(prior=prior), problem.plan).describe()
            for request, statement in itertools.product(requests, statements):
                row = bound_row(METHODS["bayes"].stand_in(varied), varied, request, statement)
                record = replace(row, on_coverage=[]).record()
                records.append(request.beside(record | {"prior": name, "shape": shown or "free"}))
    return frame_of(records)
