"""Whether a posterior is proper, and if not why, and what would make it so."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from ...likelihood.posterior.tails import faults
from ...model.arrays import Array, quiet
from ...model.priors import Prior, is_pymc
from ...model.refusals import ASSUME_SHAPE, Refusal, Remedy
from ...model.samples import INTERCEPT
from ..problem import Problem

Change = tuple[str, dict[str, Any]]  # in words, and as parts of the prior


def proper_trials(problem: Problem) -> tuple[Array, str]:
    """Which trials have a proper posterior, and why the first has not."""

    def decide() -> tuple[Array, str]:
        problem.posterior.beliefs.check(problem.samples.full_design)
        found = list(faults(problem.posterior))
        proper = ~np.any([improper for improper, _ in found], axis=0)
        return proper, next((cause for improper, cause in found if improper[0]), "")

    with quiet():
        return problem.remember("proper", decide)


def proper_part(problem: Problem, trials: Array) -> Problem:
    """Some trials that are known to have a proper posterior, with their likelihood."""
    part = problem.take(trials).knowing(problem.pooled.likelihood.take(trials))
    part.memo["proper"] = np.ones(len(trials), dtype=bool), ""
    return part


@quiet()
def impropriety(problem: Problem) -> Refusal | None:
    """Of the first trial."""
    if not (cause := proper_trials(problem)[1]):
        return None
    remedies = problem.remember("remedies", lambda: _remedies(problem.take(slice(0, 1))))
    # The rule is sufficient, and for one sample it is also necessary.
    verb = "is" if problem.samples.design is None else "may be"
    return Refusal(f"the posterior {verb} improper: {cause}", *remedies)


def require_proper(problem: Problem) -> None:
    if refusal := impropriety(problem):
        raise refusal.error()


def _remedies(problem: Problem) -> list[Remedy]:
    """Those that make one trial's posterior proper, with as few changes as will do."""

    def works(chosen: tuple[Change, ...]) -> bool:
        parts = {name: value for _, own in chosen for name, value in own.items()}
        model = replace(problem.model, shape=parts.pop("assumed", problem.model.shape))
        changed = problem.with_model(replace(model, prior=replace(model.prior, **parts)))
        if is_pymc(changed.model.prior.shape) and not problem.samples.exact.any():
            return False  # proper or not, its draws seldom cover so level a likelihood
        return not any(improper[0] for improper, _ in faults(changed.posterior))

    for count in (1, 2, 3):
        if found := list(filter(works, combinations(_changes(problem, count == 1), count))):
            joined = (" and ".join(words for words, _ in chosen) for chosen in found[:3])
            return [ASSUME_SHAPE if each == ASSUME_SHAPE.words else Remedy(each) for each in joined]
    if further := problem.model.further:
        return [Remedy(f"drop {further}=True", model={"further": None})]
    return [Remedy("give each parameter a range in wi.Prior")]


def _changes(problem: Problem, alone: bool) -> Iterator[Change]:
    """Whether one of them works does not depend on its numbers."""
    model, prior, design = problem.model, problem.model.prior, problem.samples.full_design
    some_range = (1.0, 3.0)
    if model.free_shape:
        yield "give the shape a range such as wi.Prior(shape=(1, 3))", {"shape": some_range}
        if design.strata == 1:
            yield ASSUME_SHAPE.words, {"shape": None, "assumed": 2.0}
    if slopes := [name for name in design.fixed.names if name != INTERCEPT]:
        words = "give each slope a range with wi.Prior(coef={name: (low, high)})"
        yield words, {"coef": dict.fromkeys(slopes, some_range)}
    if prior.life is None and not model.further:
        name = "matching" if problem.failures[0] or slopes else "jeffreys"
        whole = alone and prior == Prior(prior.name)  # else prior= would drop the other parts
        yield f"use prior={name!r}" if whole else f"put {name!r} first in wi.Prior", {"name": name}
        if INTERCEPT in design.names and model.family.transform.is_log:
            words = "give life a range with wi.Prior(life=(low, high))"
            yield words, {"name": None, "life": some_range}
    if prior.batch_sd:
        yield "leave batch_sd out of the prior", {"batch_sd": None}
    elif design.effects:
        yield (
            "give the spread a range with wi.Prior(batch_sd=(low, high))",
            {"batch_sd": some_range},
        )
