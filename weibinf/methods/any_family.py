"""What a bound needs in order to hold whichever of several families is true."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..display.text import number
from ..model.arrays import Array
from ..model.levels import Tail
from ..model.targets import Estimand
from .protocol import Answer, Method, Problem


def runs_per_family(method: Method, problem: Problem) -> bool:
    return bool(method.parametric and problem.model.families)


def in_each_family(
    method: Method, problem: Problem, estimand: Estimand
) -> Iterator[tuple[Method, Problem, Estimand]]:
    """The same question for each family, with the method that really runs there."""
    for dist in problem.model.families:
        own = problem.with_model(problem.model.in_family(dist))
        asked = replace(estimand, family=own.model.family)
        yield method.chosen(own, asked), own, asked


def converted(value: Array, source: Estimand, wanted: Estimand) -> Array:
    """From one family's working scale to another's."""
    if source.log_time is None or source.family == wanted.family:
        return value
    return wanted.working(source.natural(value))


def worst_answer(
    problem: Problem,
    estimand: Estimand,
    tails: Sequence[Tail],
    found: Sequence[tuple[Method, Estimand, Answer]],
) -> Answer:
    """The estimate is that of the model's own family, or if that is not named, of the first."""
    names = problem.model.families
    signs = np.array([1.0 if tail.lower else -1.0 for tail in tails])[:, None]
    bounds = np.stack([converted(answer.bounds, own, estimand) for _, own, answer in found])
    _, own, answer = found[names.index(problem.model.dist) if problem.model.dist in names else 0]
    worst = Answer(converted(answer.estimate, own, estimand), signs * (signs * bounds).min(axis=0))
    if not problem.precision.explains:
        return worst
    worst.errors, parts = np.zeros(len(tails)), []
    decides = np.nan_to_num(signs * bounds)[..., 0].argmin(axis=0)
    for place, (name, (method, own, answer)) in enumerate(zip(names, found, strict=True)):
        if np.isnan(answer.bounds[:, 0]).any():
            worst.reason = worst.reason or f"for the {name}, {answer.reason}"
        ends = answer.bounds[:, 0]
        if answer.errors is not None:
            error = np.abs(converted(ends + answer.errors, own, estimand) - bounds[place, :, 0])
            worst.errors = np.where(decides == place, error, worst.errors)
        shown = " to ".join(map(number, np.sort(own.natural(ends)).tolist()))
        parts.append(f"{name} {shown} by {method.name}")
        worst.notes += answer.notes
    worst.notes.append(f"the worst over the families: {', '.join(parts)}")
    worst.errors = worst.errors if worst.errors.any() else None
    return worst
