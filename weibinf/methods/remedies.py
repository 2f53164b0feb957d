"""Tries a refusal's remedies, so that it offers only those that really work."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.errors import DataError, NotEstimable
from ..model.levels import Tail
from ..model.refusals import AUTO, Refusal, Remedy
from ..model.targets import Estimand
from .problem import Evidence, Problem
from .protocol import Method
from .registry import resolve_method
from .run import procedure_for


def with_working_remedies(
    refusal: Refusal,
    requested_method: Method[Any],
    problem: Evidence,
    estimand: Estimand,
    tails: Sequence[Tail],
) -> Refusal:
    """If none of its own works, they are tried with the default method."""

    def works(remedy: Remedy) -> bool:
        if not (remedy.method or remedy.model):
            return True
        try:
            changed = problem.after(remedy)
            method = (
                resolve_method(remedy.method, type(problem)) if remedy.method else requested_method
            )
            restated = estimand
            if isinstance(changed, Problem) and remedy.model:
                family = changed.model.family
                restated = replace(
                    estimand.in_family(family), target=estimand.target._in_family(family)
                )
        except (DataError, NotEstimable):
            return False
        if changed is problem and method.name == requested_method.name:
            return False
        key = answer_key(method.chosen(changed, restated), restated, tails)
        return changed.remember(key, lambda: _answers(method, changed, restated, tails))

    by_default = (
        replace(each, words=f"{each.words} and use 'auto'", method="auto")
        for each in refusal.remedies
        if not each.method
    )
    working = list(filter(works, refusal.remedies)) or list(filter(works, [AUTO]))
    return Refusal(refusal.cause, *(working or filter(works, by_default)))


def answer_key(method: Method[Any], estimand: Estimand, tails: Sequence[Tail]) -> Hashable:
    """Under which a problem remembers whether the method gave a bound."""
    return "answers", method, estimand, *tails


def _answers(
    method: Method[Any], problem: Evidence, estimand: Estimand, tails: Sequence[Tail]
) -> bool:
    # Few replicates show as well as many whether there is a bound.
    rough = problem.with_precision(replicates=199, in_tail=1, tolerance=0.05)
    try:
        answer = procedure_for(method.stand_in(rough), rough, estimand).answer(tails)
    except NotEstimable:
        return False
    return not np.isnan(answer.bounds[:, 0]).any()
