"""Whether a posterior is proper, and if not why, and what would make it so."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from ...likelihood.likelihood import FEWEST_FAILURES
from ...likelihood.posterior.beliefs import Beliefs
from ...likelihood.posterior.named_prior import named_prior
from ...likelihood.posterior.tails import Tails
from ...model.arrays import Array, quiet
from ...model.errors import counted
from ...model.families import Further
from ...model.model import Model
from ...model.priors import Prior, is_pymc
from ...model.refusals import ASSUME_SHAPE, AUTO, Refusal, Remedy, refused
from ...model.samples import INTERCEPT
from ..problem import Problem

Change = tuple[str, dict[str, Any]]  # in words, and as parts of the prior


def proper_trials(problem: Problem) -> tuple[Array, str]:
    """Which trials have a proper posterior, and why the first has not."""

    def decide() -> tuple[Array, str]:
        Beliefs(problem.model, problem.plan).check_names(problem.samples.full_design)
        if problem.model.further:
            _check_prior_with_further(problem.model)
        faults = list(_faults(problem))
        proper = ~np.any([improper for improper, _ in faults], axis=0)
        return proper, next((cause for improper, cause in faults if improper[0]), "")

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
    return Refusal(f"the posterior is improper: {cause}", *remedies)


def require_proper(problem: Problem) -> None:
    if refusal := impropriety(problem):
        raise refusal.error()


def _check_prior_with_further(model: Model) -> None:
    assert model.further
    prior, words = model.prior, model.further.words
    if prior.life is not None or prior.name not in (None, "flat"):
        raise refused(
            f"with {words}, the prior on life is flat", Remedy("leave that part of the prior out")
        )
    if any(map(is_pymc, (prior.shape, *(prior.coef or {}).values()))):
        raise refused(f"with {words}, it takes no PyMC prior", Remedy("give ranges in wi.Prior"))
    if model.shape_range:
        instead = Remedy("fit without shape=, and give the range in wi.Prior(shape=...)")
        raise refused(f"with {words}, it takes no range of shapes", instead, AUTO)


def _at_its_loosest(problem: Problem) -> Problem:
    """The plain model on what still holds it, where the further parameter takes most away.

    Its prior is proper, so the posterior is if that one is. A share near 0 explains all survivors.
    A threshold near the first failure makes that one's interval start at 0.
    """
    samples = problem.samples
    if problem.model.further is Further.CURE:
        samples = replace(samples, suspended=0 * samples.suspended)
    elif samples.y_start is not None:
        early = (samples.y_start < samples.first_failure) & (samples.failed > 0)
        samples = replace(samples, y_start=np.where(early, -np.inf, samples.y_start))
    model = replace(problem.model, further=None).with_life_prior("flat")
    return replace(problem, samples=samples, model=model)


def _faults(problem: Problem) -> Iterator[tuple[Array, str]]:
    """The trials that each cause affects, and that cause in words that fit the first trial."""
    if problem.model.further:
        yield problem.failures < FEWEST_FAILURES, f"the model needs {FEWEST_FAILURES} failures"
        problem = _at_its_loosest(problem)
    samples, tails = problem.samples, Tails(problem, named_prior(problem))
    design, beliefs = samples.full_design, Beliefs(problem.model, problem.plan)

    free = "a coefficient with a flat prior has no finite estimate, as for a level without failures"
    if [design.names[each] for each in beliefs.flat_columns(design)] == [INTERCEPT]:
        free = "these data limit life on one side only"
    if design.y_entry is not None:
        free += ", allowing for late entry"
    yield tails.free_coefficients(), free

    few = "under this prior there are too few failures"
    if design.sigma_groups > 1:
        few += " in a stratum"
    if design.y_entry is not None:
        few += " among units seen from time 0"
    few += " to rule out a shape near 0"
    if early := samples.left_censored[:, 0].sum():
        few += f", as {counted(early, 'failure')} came before the first look"
    yield tails.small_shapes(), few

    endless = "the data put no limit on the shape"
    if named_prior(problem).matches[0]:
        endless += ", or too weak a one to compute with"
    if design.effects:
        endless += ", as the batches' effects can fit them exactly"
    if problem.model.prior.shape is not None:
        endless += ", and its prior has too heavy a tail"
    yield tails.large_shapes(), endless

    outgrown = f"over these intervals the {beliefs.life_name} prior outgrows the likelihood"
    yield tails.outgrown(), outgrown
    yield tails.wide_spread(), "the data put no limit on the spread between batches"


def _remedies(problem: Problem) -> list[Remedy]:
    """Those that make one trial's posterior proper, with as few changes as will do."""

    def works(chosen: tuple[Change, ...]) -> bool:
        parts = {name: value for _, own in chosen for name, value in own.items()}
        model = replace(problem.model, shape=parts.pop("assumed", problem.model.shape))
        changed = problem.with_model(replace(model, prior=replace(model.prior, **parts)))
        if is_pymc(changed.model.prior.shape) and not problem.samples.exact.any():
            return False  # proper or not, its draws seldom cover so level a likelihood
        return not any(improper[0] for improper, _ in _faults(changed))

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
