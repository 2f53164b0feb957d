"""Draws from a prior that is proper."""

from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.errors import NotEstimable
from ...model.model import Parameters
from ...model.priors import is_pymc, normal_between
from ...model.samples import INTERCEPT
from ...model.targets import Estimand
from .beliefs import SHAPE_SLOPE_SD, SPREAD_DEGREES, SPREAD_SCALE, average_row
from .posterior import Posterior


def prior_draws(
    posterior: Posterior, size: int, rng: np.random.Generator, only_for: Estimand | None = None
) -> tuple[Parameters, Array | None]:
    """With the spread of any batches. What the target `only_for` does not need may be improper."""
    model, prior, samples = posterior.model, posterior.model.prior, posterior.samples
    design, count = samples.full_design, samples.count[:, 0]
    row = np.ones(len(design.names)) if only_for is None else np.array(only_for.row)
    row *= only_for is None or not only_for.is_shape
    needs_life = INTERCEPT in design.names and row[0] != 0

    if model.further:
        raise NotEstimable(
            f"With {model.further.words} the prior on life is improper, so it has no draws."
        )

    def draw(name: str, part: Any, needed: Any, scale: Any = np.log) -> Array:
        if part is None and needed:
            raise NotEstimable(
                f"The prior on {name} is improper, so it has no draws. Give it a range in wi.Prior."
            )
        if is_pymc(part):
            from .libraries import pm

            return scale(pm.draw(part, size, random_seed=rng))
        return np.zeros(size) if part is None else rng.normal(*normal_between(*scale(part)), size)

    if model.free_shape:
        needed = needs_life or only_for is None or only_for.is_shape or only_for.versus
        needed = needed or row[len(design.fixed.names) :].any()
        log_shape = np.array(
            [draw("the shape", prior.shape, needed) for _ in range(design.sigma_groups)]
        )
        slopes = rng.normal(0, SHAPE_SLOPE_SD, (design.strata - design.sigma_groups, size))
        log_shape = np.vstack([log_shape, slopes])
    else:
        low, high = np.log(model.shape_range or [model.typical_shape] * 2)
        log_shape = rng.uniform(low, high, (1, size))
    sigma, coef, spread = np.exp(-log_shape), np.zeros((len(design.names), size)), None
    for place, name in enumerate(design.fixed.names):
        if name != INTERCEPT:
            coef[place] = draw(
                name, (prior.coef or {}).get(name), needs_life or row[place], np.asarray
            )
    if INTERCEPT in design.names:
        mu = draw("life", prior.life, needs_life) - posterior.beliefs.w * design.typical_sigma(
            sigma
        )
        coef[0] = mu - average_row(count, design) @ coef - count @ design.offset / count.sum()
    if design.effects:
        spread = (
            SPREAD_SCALE
            * np.abs(rng.standard_t(SPREAD_DEGREES, size))
            * design.typical_sigma(sigma)
        )
        spread = np.exp(draw("batch_sd", prior.batch_sd, True)) if prior.batch_sd else spread
        coef[-design.effects :] = spread * rng.standard_normal((design.effects, size))
    return Parameters(coef, sigma), spread
