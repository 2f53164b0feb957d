"""The one way in which any method is run, for a user's bound and for a study alike."""

import dataclasses
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ..model.arrays import Array, chunks, quiet
from ..model.errors import NotEstimable
from ..model.levels import Tail
from ..model.model import Model
from ..model.targets import Estimand, Trait
from .any_family import converted, in_each_family, runs_per_family, worst_answer
from .prediction import estimate_of, predicted, prediction_holds
from .protocol import Answer, Method, Problem, held

# A bound is a smooth function of the log shape, so a few Chebyshev nodes pin it down everywhere.
RANGE_NODES = chebyshev.chebpts2(17)
_BETWEEN_NODES = chebyshev.chebvander(chebyshev.chebpts2(801), 16) @ np.linalg.inv(
    chebyshev.chebvander(RANGE_NODES, 16)
)


def runs_per_shape(method: Method, model: Model) -> bool:
    return bool(method.parametric and not method.spans_shapes and model.shape_range)


def run_method(
    method: Method, problem: Problem, estimand: Estimand, tails: Sequence[Tail]
) -> Answer:
    if estimand.with_batches and not method.uses_prior:
        raise NotEstimable("it cannot take a random intercept such as (1 | batch). Use 'bayes'")
    if not method.serves(estimand):
        raise NotEstimable(f"{_why_unserved(method, estimand)}. Use {estimand.target._served_by!r}")
    with quiet():
        if runs_per_family(method, problem):
            return _worst_over_families(method, problem, estimand, tails)
        if method.parametric and estimand.is_shape:
            _require_free_shape(problem)
        if runs_per_shape(method, problem.model):
            return _worst_over_shapes(method, problem, estimand, tails)
        return _answer(method, problem, estimand, tails)


def _answer(method: Method, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
    if method.predicts and estimand.has(Trait.PREDICTED):
        return predicted(method, problem, estimand, tails)
    return method.answer(problem, estimand, tails)


def _why_unserved(method: Method, estimand: Estimand) -> str:
    if Trait.ON_CURVE in method.needs:
        return "without a family only quantiles, R(t) and F(t) can be bounded"
    if estimand.has(Trait.PREDICTED):
        return "it bounds what the model fixes, and makes no prediction"
    if Trait.PREDICTED in method.needs:
        return "it serves predictions only, such as 'next'"
    if estimand.has(Trait.SMOOTH):
        return f"it cannot hold {estimand.target.label} at a value"
    return f"its model has no {estimand.target.label}"


def run_test(
    method: Method, problem: Problem, estimand: Estimand, tails: Sequence[Tail], truth: Any
) -> Array | None:
    """`Method.holds`, where the method has that shortcut."""
    with quiet():
        assumed = estimand.is_shape and not problem.model.free_shape
        if assumed or not method.serves(estimand):
            return None
        if runs_per_family(method, problem):
            return _holds_in_any_family(method, problem, estimand, tails, truth)
        problems = _at_each_shape(problem) if runs_per_shape(method, problem.model) else [problem]
        predicts = method.predicts and estimand.has(Trait.PREDICTED)
        holds, verdicts = partial(prediction_holds, method) if predicts else method.holds, []
        for each in problems:
            if (verdict := holds(each, estimand, tails, truth)) is None:
                return None
            verdicts.append(verdict)
        return np.max(verdicts, axis=0)  # the worst bound holds if any shape's does


def caveat_of(method: Method, problem: Problem, estimand: Estimand) -> str:
    if not runs_per_family(method, problem):
        return method.caveat(problem, estimand)
    with quiet():
        caveats = [m.caveat(p, e) for m, p, e in in_each_family(method, problem, estimand)]
    return next(filter(None, caveats), "")


def _worst_over_families(
    method: Method, problem: Problem, estimand: Estimand, tails: Sequence[Tail]
) -> Answer:
    found = []
    for chosen, own, asked in in_each_family(method, problem, estimand):
        try:
            found.append((chosen, asked, run_method(chosen, own, asked, tails)))
        except NotEstimable as refusal:
            raise NotEstimable(f"for the {own.model.dist}, {refusal}") from None
    return worst_answer(problem, estimand, tails, found)


def _holds_in_any_family(
    method: Method, problem: Problem, estimand: Estimand, tails: Sequence[Tail], truth: Any
) -> Array | None:
    each = list(in_each_family(method, problem, estimand))
    truths = [converted(truth, estimand, asked) for _, _, asked in each]
    verdicts = [run_test(*asked, tails, own) for asked, own in zip(each, truths, strict=True)]
    if all(verdict is None for verdict in verdicts):
        return None
    return np.max(
        [
            held(run_method(*asked, tails).bounds, tails, own) if verdict is None else verdict
            for asked, own, verdict in zip(each, truths, verdicts, strict=True)
        ],
        axis=0,
    )


def _at_each_shape(problem: Problem) -> Iterator[Problem]:
    assert problem.model.shape_range
    low, high = problem.model.shape_range
    for shape in low * (high / low) ** ((RANGE_NODES + 1) / 2):
        yield problem.with_model(dataclasses.replace(problem.model, shape=shape, shape_range=None))


def _require_free_shape(problem: Problem) -> None:
    if not problem.model.free_shape:
        raise NotEstimable("the shape is assumed here, not estimated. Fit without shape=")


def _worst_over_shapes(
    method: Method, problem: Problem, estimand: Estimand, tails: Sequence[Tail]
) -> Answer:
    assert problem.model.shape_range
    low, high = problem.model.shape_range
    answers = [_answer(method, each, estimand, tails) for each in _at_each_shape(problem)]
    signs = np.array([1.0 if tail.lower else -1.0 for tail in tails])[:, None]
    at_nodes = signs * np.stack([each.bounds for each in answers])
    bounds = signs * at_nodes.min(axis=0)
    if not estimand.is_count:
        bounds = signs * _least(at_nodes.reshape(len(answers), -1)).reshape(bounds.shape)
    # Without an MLE, a method's stand-in for the estimate is also taken at its worst.
    estimate = estimate_of(problem, estimand)
    if np.isnan(estimate).any():
        stand_in = _least(np.stack([each.estimate for each in answers]))
        estimate = np.where(np.isnan(estimate), stand_in, estimate)
    notes = [*answers[0].notes, f"the worst bound over shapes from {low:g} to {high:g}"]
    errors = None
    if any(each.errors is not None for each in answers):  # those at the worst node
        none = np.zeros(len(tails))
        by_node = np.array([none if each.errors is None else each.errors for each in answers])
        errors = by_node[np.nan_to_num(at_nodes[..., 0]).argmin(axis=0), np.arange(len(tails))]
    return Answer(estimate, bounds, answers[0].reason, notes, errors)


def _least(at_nodes: Array) -> Array:
    """The minimum over the whole range, for each column of values at the nodes."""
    least = at_nodes.min(axis=0)
    smooth = np.flatnonzero(np.isfinite(at_nodes).all(axis=0))
    for part in chunks(len(smooth), 256):
        columns = smooth[part]
        least[columns] += (_BETWEEN_NODES @ (at_nodes[:, columns] - least[columns])).min(axis=0)
    return least
