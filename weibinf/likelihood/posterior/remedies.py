"""The changes of prior that would make an improper posterior proper."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

from ...model.priors import Prior, is_pymc
from ...model.refusals import ASSUME_SHAPE, Remedy
from ...model.samples import INTERCEPT
from ..mle import likelihood_of
from .posterior import Posterior
from .tails import faults

Change = tuple[str, dict[str, Any]]  # in words, and as parts of the prior


def remedies_for(posterior: Posterior) -> list[Remedy]:
    """Those that make one trial's posterior proper, with as few changes as will do."""

    def works(chosen: tuple[Change, ...]) -> bool:
        parts = {
            name: value for _, changed_parts in chosen for name, value in changed_parts.items()
        }
        model = replace(posterior.model, shape=parts.pop("assumed", posterior.model.shape))
        changed = posterior.under(replace(model.prior, **parts))
        if model != posterior.model:
            model, pooled = replace(model, prior=changed.model.prior), posterior.samples.pooled
            changed = replace(changed, model=model, likelihood=likelihood_of(pooled, model))
        if is_pymc(changed.model.prior.shape) and not posterior.samples.exact.any():
            return False  # proper or not, its draws seldom cover so level a likelihood
        return not any(improper[0] for improper, _ in faults(changed))

    for count in (1, 2, 3):
        if working := list(filter(works, combinations(_changes(posterior, count == 1), count))):
            joined = (" and ".join(words for words, _ in chosen) for chosen in working[:3])
            return [ASSUME_SHAPE if each == ASSUME_SHAPE.words else Remedy(each) for each in joined]
    if further := posterior.model.further:
        return [Remedy(f"drop {further}=True", model={"further": None})]
    return [Remedy("give each parameter a range in wi.Prior")]


def _changes(posterior: Posterior, alone: bool) -> Iterator[Change]:
    """Whether one of them works does not depend on its numbers."""
    model, prior, design = posterior.model, posterior.model.prior, posterior.design
    some_range = (1.0, 3.0)
    if model.free_shape:
        yield "give the shape a range such as wi.Prior(shape=(1, 3))", {"shape": some_range}
        if design.strata == 1:
            yield ASSUME_SHAPE.words, {"shape": None, "assumed": 2.0}
    if slopes := [name for name in design.fixed.names if name != INTERCEPT]:
        words = "give each slope a range with wi.Prior(coef={name: (low, high)})"
        yield words, {"coef": dict.fromkeys(slopes, some_range)}
    if prior.life is None and not model.further:
        name = "matching" if posterior.samples.failures[0] or slopes else "jeffreys"
        whole = alone and prior == Prior(prior.name)  # else prior= would drop the other parts
        instead = f" in place of {prior.name!r}" if prior.name else ""
        words = f"use prior={name!r}" if whole else f"put {name!r} first in wi.Prior{instead}"
        yield words, {"name": name}
        if INTERCEPT in design.names and model.family.transform.is_log:
            words = f"give life a range with wi.Prior(life=(low, high)){instead}"
            yield words, {"name": None, "life": some_range}
    if prior.batch_sd:
        yield "leave batch_sd out of the prior", {"batch_sd": None}
    elif design.effects:
        yield (
            "give the spread a range with wi.Prior(batch_sd=(low, high))",
            {"batch_sd": some_range},
        )
