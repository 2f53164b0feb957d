"""Whether a posterior is proper, decided from each trial's data."""

from dataclasses import replace

import numpy as np

from ...likelihood.mle import likelihood_at
from ...model.arrays import Array, quiet
from ...model.errors import NotEstimable, counted
from ...model.samples import INTERCEPT, Samples
from ..protocol import Problem
from .beliefs import Beliefs, average_row
from .named_prior import named_prior, outgrows_likelihood, seen_from_start, wide_shapes

_SHAPE_REMEDY = "assume a shape, or give it a prior such as wi.Prior(shape=(1, 3))"
Fault = tuple[Array, str]  # the trials affected, and what to say of the first


def proper_trials(problem: Problem) -> tuple[Array, str]:
    """Which trials have a proper posterior, and why the first has not."""

    def decide() -> tuple[Array, str]:
        found = [(np.broadcast_to(bad, problem.trials), why) for bad, why in _faults(problem)]
        improper = np.any([np.zeros(problem.trials, bool), *(bad for bad, _ in found)], axis=0)
        reasons = (f"the posterior is improper: {why}" for bad, why in found if bad[0])
        return ~improper, next(reasons, "")

    with quiet():
        return problem.remember("proper", decide)


def require_proper(problem: Problem) -> None:
    proper, reason = proper_trials(problem)
    if not proper[0]:
        raise NotEstimable(f"{reason[0].upper()}{reason[1:]}.")


def _faults(problem: Problem) -> list[Fault]:
    beliefs, design = Beliefs(problem.model, problem.plan), problem.samples.full_design
    beliefs.check_names(design)
    flat, found = beliefs.flat_columns(design), []
    if beliefs.flat_shape:
        prior = named_prior(problem)
        found += [
            (wide_shapes(problem, prior), _too_few(problem, len(flat))),
            (_endless_shape(problem), f"the data put no limit on the shape. A{_SHAPE_REMEDY[1:]}"),
            (
                outgrows_likelihood(problem, prior),
                f"over so long an interval the {beliefs.life_name} prior rises with the shape "
                f"faster than the likelihood falls. Use prior='matching', or {_SHAPE_REMEDY}",
            ),
        ]
    if flat:
        found.append(_unlimited_location(problem, flat))
        if not (
            seen_from_start(problem.samples).any() or problem.model.family.proper_after_late_entry
        ):
            found.append(
                (np.ones(1, bool), "all units entered late. Give wi.Prior(life=(low, high))")
            )
    return found


def _too_few(problem: Problem, coefficients: int) -> str:
    samples, needed = problem.samples, max(coefficients, 1) + 1
    if named_prior(problem).matches[0]:
        late = " among units seen from time 0" * (not seen_from_start(samples).all())
        return f"there are too few failures{late} to learn the shape. A{_SHAPE_REMEDY[1:]}"
    each = ", and 2 in each stratum" * (samples.full_design.strata > 1)
    text = f"a flat prior on the shape needs {needed} failures{each}"
    if not seen_from_start(samples).all():
        text += ", among units seen from time 0"
    if not (early := samples.left_censored[:, 0].sum()):
        return f"{text}. A{_SHAPE_REMEDY[1:]}"
    return (
        f"{text}, each after a time when it was seen running, and {counted(early, 'failure')} "
        f"came before the first look. Use prior='matching', or {_SHAPE_REMEDY}"
    )


def _endless_shape(problem: Problem) -> Array:
    samples, best = problem.samples.pooled, problem.pooled.likelihood.maximum
    endless = ~np.isfinite(best.loglik) | (best.at.sigma > 1e6).any(axis=0)
    if samples.log_start is not None:  # as sigma falls to 0, intervals can all be met
        halved = likelihood_at(samples, problem.model.family, best.at.sigma.min(axis=0) / 2)
        endless |= halved.maximum.loglik > best.loglik - 1e-6
        endless |= (best.at.sigma < 1e-8).any(axis=0)
    return endless


def _unlimited_location(problem: Problem, flat: list[int]) -> Fault:
    samples, prior = problem.samples.pooled, named_prior(problem)
    design = samples.full_design
    ran = samples.suspended + samples.failed * (
        samples.log_start is None or np.isfinite(samples.log_start)
    )
    if [design.names[each] for each in flat] == [INTERCEPT]:
        return (samples.failures == 0) & (prior.power == 0) | ~ran.any(axis=0), (
            "these data limit life on one side only, so it cannot have a flat prior. Use "
            "wi.Prior(life=(low, high)), or with no failures prior='jeffreys'"
        )
    columns = design.matrix[:, flat]
    if problem.model.prior.life is not None:  # the life at the average row is pinned
        columns = columns - average_row(samples.count[:, 0], design)[flat]
    # The determinant vanishes as a level's life grows, if units that ran span the coefficients.
    damped = prior.matches & (prior.power > 0)
    if damped.any():
        basis = np.linalg.qr(columns)[0]
        spanned = np.einsum("ri,rt,rj->tij", basis, 1.0 * (ran > 0), basis, optimize=True)
        damped = damped & (np.linalg.eigvalsh(spanned)[:, 0] > 1e-10)
    unlimited = ~(problem.pooled.likelihood.maximum.exists | damped)
    if (own := np.flatnonzero(unlimited)).size:
        free: Samples = replace(samples.take(own), design=replace(design, matrix=columns))
        wide = 1 + np.ptp(free.log_time - design.offset[:, None], axis=0)
        unlimited[own] = ~likelihood_at(free, problem.model.family, wide).maximum.exists
    other = ", or use prior='matching'" * (not prior.matches[0] and not problem.plan._invariant)
    return unlimited, (
        "a coefficient with a flat prior has no finite estimate, as for a level without failures. "
        f"Give it a range with wi.Prior(coef={{name: (low, high)}}){other}"
    )
