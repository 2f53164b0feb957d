"""The prior in force for a model and plan, and whether it gives a proper posterior."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...likelihood.newton import NewtonLikelihood
from ...model.arrays import Array
from ...model.errors import DataError, unknown
from ...model.model import Model
from ...model.priors import NAMED_PRIORS, PriorName, is_pymc, normal_between, pymc_name
from ...model.samples import INTERCEPT, Design
from ...model.targets import Estimand, Quantile
from ...plans.plans import Plan
from ..frequentist.conditional import exactness_caveat
from ..protocol import Problem

# Chosen by measured coverage under time censoring: see docs/bayesian.md.
_DEFAULT: PriorName = "jeffreys"


def _log_normal(part: Any) -> tuple[float, float]:
    """The mean and precision of the logarithm; a precision of 0 is flat."""
    if not isinstance(part, tuple):
        return 0.0, 0.0
    mean, deviation = normal_between(*map(math.log, part))
    return mean, deviation**-2


@dataclass(frozen=True)
class Beliefs:
    model: Model
    plan: Plan

    @property
    def life_name(self) -> PriorName | None:
        prior = self.model.prior
        if prior.life is not None:
            return None
        return prior.name or ("flat" if self.plan._invariant else _DEFAULT)

    @property
    def hazard_power(self) -> float:
        """Where the number of failures is fixed so is the information, and Jeffreys's is flat."""
        if self.life_name is None or (self.life_name == "jeffreys" and self.plan._invariant):
            return 0.0
        return NAMED_PRIORS[self.life_name]

    @property
    def log_shape(self) -> tuple[float, float]:
        return _log_normal(self.model.prior.shape)

    @property
    def log_life(self) -> tuple[float, float]:
        return _log_normal(self.model.prior.life)

    @property
    def w(self) -> float:
        return float(self.model.family.quantile(self.model.prior.p))

    @property
    def needs_pymc(self) -> bool:
        prior = self.model.prior
        return any(map(is_pymc, (prior.shape, prior.life, *(prior.coef or {}).values())))

    def describe(self, flat_shape: str = "flat in log shape") -> str:
        prior, model = self.model.prior, self.model

        def shown(name: str, part: Any) -> str:
            stated = pymc_name(part) if is_pymc(part) else "{:g} to {:g} (95%)".format(*part)
            return f"{name} {stated}"

        life = f"{self.life_name} on life"
        parts = [life if prior.life is None else shown(Quantile(prior.p).label, prior.life)]
        if model.shape_range:
            parts.append("shape log-uniform from {:g} to {:g}".format(*model.shape_range))
        elif model.free_shape:
            parts.append(flat_shape if prior.shape is None else shown("shape", prior.shape))
        parts += [shown(name, part) for name, part in (prior.coef or {}).items()]
        return ", ".join(part for part in parts if part)

    def check_names(self, design: Design) -> None:
        slopes = [name for name in design.names if name != INTERCEPT]
        for name in self.model.prior.coef or {}:
            if name not in slopes:
                raise unknown("coefficient in the prior", name, slopes or ["(none)"])
        if self.model.prior.life is not None and INTERCEPT not in design.names:
            raise DataError("A prior on life needs an intercept. Put it back in the formula.")


_SHAPE_REMEDY = "Assume a shape, or give it a prior such as wi.Prior(shape=(1, 3))"


def improprieties(problem: Problem, beliefs: Beliefs) -> list[tuple[Array, str]]:
    """For each way in which a posterior can be improper, the trials affected and what to say."""
    samples, model, prior = problem.samples, problem.model, problem.model.prior
    design = samples.full_design
    beliefs.check_names(design)
    pinned = [*(prior.coef or {}), *[INTERCEPT] * (prior.life is not None)]
    flat = [index for index, name in enumerate(design.names) if name not in pinned]
    from_start = (
        np.ones(samples.rows, bool) if design.log_entry is None else np.isinf(design.log_entry)
    )
    found = []
    if model.free_shape and prior.shape is None:
        # Only a failure that is bounded on both sides and seen from time 0 limits sigma above.
        telling = samples.failed * from_start[:, None]
        if samples.log_start is not None:
            telling = telling * np.isfinite(samples.log_start)
        needed = max(len(flat), 1) + 1
        few = telling.sum(axis=0) < needed
        for stratum in range(design.strata if design.strata > 1 else 0):
            own = design.stratum == stratum
            shared = np.linalg.matrix_rank(design.matrix[~own][:, flat]) if flat else 0
            few = few | (telling[own].sum(axis=0) < max(len(flat) - shared, 1) + 1)
        kind = "failures" if samples.plain else "exact or interval failures seen from time 0"
        found.append((few, f"a flat prior on the shape needs {needed} {kind}. {_SHAPE_REMEDY}"))
        best = problem.likelihood.maximum
        endless = ~np.isfinite(best.loglik) | (best.at.sigma > 1e6).any(axis=0)
        if samples.log_start is not None:  # as sigma falls to 0, intervals can all be met
            halved = NewtonLikelihood(samples, model.family, best.at.sigma.min(axis=0) / 2)
            endless |= (halved.maximum.loglik > best.loglik - 1e-6) | (best.at.sigma < 1e-8).any(
                axis=0
            )
        found.append((endless, f"the data put no limit on the shape. {_SHAPE_REMEDY}"))
    if flat:
        found.append(_unlimited_location(problem, beliefs, design, flat))
        if not from_start.any() and not model.family.proper_after_late_entry:
            found.append(
                (np.ones(1, bool), "all units entered late. Give wi.Prior(life=(low, high))")
            )
    return [
        (np.broadcast_to(bad, samples.trials), f"the posterior is improper: {why}")
        for bad, why in found
    ]


def _unlimited_location(
    problem: Problem, beliefs: Beliefs, design: Design, flat: list[int]
) -> tuple[Array, str]:
    samples, only_life = problem.samples, [design.names[each] for each in flat] == [INTERCEPT]
    if only_life:
        survival = samples.suspended + samples.failed * (
            1 if samples.log_start is None else np.isfinite(samples.log_start)
        )
        unlimited = (samples.failures == 0) & (beliefs.hazard_power == 0) | ~survival.any(axis=0)
        return unlimited, (
            "these data limit life on one side only, so it cannot have a flat prior. Use "
            "wi.Prior(life=(low, high)), or with no failures prior='jeffreys'"
        )
    columns = design.matrix[:, flat]
    if problem.model.prior.life is not None:  # the life at the average row is pinned
        columns = columns - average_row(samples.count[:, 0], design)[flat]
    free = replace(samples, design=replace(design, matrix=columns))
    wide = 1 + np.ptp(samples.log_time - design.offset[:, None], axis=0)
    return ~NewtonLikelihood(free, problem.model.family, wide).maximum.exists, (
        "a coefficient with a flat prior has no finite estimate, as for a level without failures. "
        "Give it a range with wi.Prior(coef={name: (low, high)})"
    )


def average_row(count: Array, design: Design) -> Array:
    return count @ design.matrix / count.sum()


def proper_trials(problem: Problem, beliefs: Beliefs) -> tuple[Array, str]:
    """Which trials have a proper posterior, and why the first has not."""
    found = improprieties(problem, beliefs)
    improper = np.any([np.zeros(problem.trials, bool), *(bad for bad, _ in found)], axis=0)
    return ~improper, next((why for bad, why in found if bad[0]), "")


def rough_shape(problem: Problem, beliefs: Beliefs) -> tuple[Array, Array]:
    """About where the log shape's posterior lies, and its spread: (strata, trials) each."""
    best, failures = problem.likelihood.maximum, problem.failures
    if problem.model.shape:
        return 0 * failures[None] + np.log(problem.model.shape), 0 * failures[None]
    estimate = -np.log(best.at.sigma)
    usable = np.isfinite(best.loglik) & (np.abs(estimate) < 15)
    evidence = np.where(usable, failures / len(estimate), 0)
    mean, precision = beliefs.log_shape
    total = evidence + precision + 1e-9
    centre = (np.where(usable, estimate, 0) * evidence + mean * precision) / total
    return centre, 1 / np.sqrt(np.maximum(total, 1))


def prior_caveat(problem: Problem, estimand: Estimand) -> str:
    beliefs = Beliefs(problem.model, problem.plan)
    if not exactness_caveat(problem, estimand) and beliefs.life_name and not beliefs.hazard_power:
        prior = problem.model.prior
        if prior.shape is None and not prior.coef and not problem.model.shape_range:
            return ""
    return "a credible bound: its coverage depends on the prior (compare() measures it)"
