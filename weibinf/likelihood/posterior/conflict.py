"""Whether the data contradict a stated prior.

The statistic is twice the log-likelihood that the best compromise gives up, counting what it
gives up of the log prior too. If the prior is right, that is about chi-square, with a degree of
freedom for each stated part. In a normal model it is Box's prior predictive check.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ...model.samples import INTERCEPT
from ...model.targets import Quantile
from . import namespace
from .beliefs import Marginal
from .coordinates import coordinates_of
from .density import Density, Point
from .laplace import at_the_mode
from .posterior import Posterior

_LEVEL = 0.05
_CANDIDATES, _ZOOMS = 40, 7
_SHAPE, _SPREAD = "the shape", "the spread"  # no coefficient has such a name


@dataclass(frozen=True)
class Conflict:
    statistic: float
    p_value: float
    pull: str  # the part whose removal helps most, and which way it then moves

    @property
    def failed(self) -> bool:
        return self.p_value <= _LEVEL

    @property
    def advice(self) -> str:
        return (
            f"the data point to {self.pull} than the prior allows, so a Bayesian bound can be far "
            "off. Check the prior and its time unit, widen it, or use prior='matching'"
        )


def conflict_in(posterior: Posterior) -> Conflict | None:
    """Of one proper posterior. None if no part of its prior can be left out."""
    prior, best = posterior.model.prior, posterior.likelihood.bounded.maximum.loglik[0]
    # Where the likelihood alone rises with the shape for ever, that prior has to stay.
    endless = not np.isfinite(best)
    parts = list(posterior.beliefs.on_coefficients)
    parts += [_SHAPE] * (prior.shape is not None and not endless) + [_SPREAD] * bool(prior.batch_sd)
    if not parts:
        return None
    alone = _peak(_without(posterior, parts))[0] if endless or posterior.design.effects else best
    statistic = max(2 * float(alone - _peak(posterior)[0]), 0.0)
    if (p_value := float(special.chdtrc(len(parts), statistic))) > _LEVEL:
        return Conflict(statistic, p_value, "")
    peaks = {part: _peak(_without(posterior, [part])) for part in parts}
    part = max(parts, key=lambda each: peaks[each][0])
    return Conflict(statistic, p_value, _pull(posterior, part, peaks[part][1]))


def _without(posterior: Posterior, parts: Sequence[str]) -> Posterior:
    prior, fields = posterior.model.prior, {INTERCEPT: "life", _SHAPE: "shape", _SPREAD: "batch_sd"}
    gone: dict[str, Any] = {field: None for part, field in fields.items() if part in parts}
    coef = {name: each for name, each in (prior.coef or {}).items() if name not in parts}
    return posterior.under(replace(prior, coef=coef, **gone))


def _pull(posterior: Posterior, part: str, at: Point) -> str:
    prior, stated = posterior.model.prior, Density.of(posterior).stated
    if part == _SHAPE:
        name, excess = "shape", -at.log_typical_sigma - posterior.beliefs.log_shape.mean
    elif part == _SPREAD:
        name, excess = "batch_sd", at.log_batch_sd - Marginal.of(prior.batch_sd).mean
    else:
        assert stated
        place = list(posterior.beliefs.on_coefficients).index(part)
        name = Quantile(prior.p).label if part == INTERCEPT else f"coefficient of {part}"
        excess = (stated.values(at, namespace) - stated.priors.mean)[place]
    return f"a {'higher' if excess.item() > 0 else 'lower'} {name}"


def _peak(posterior: Posterior) -> tuple[float, Point]:
    """Of the likelihood times the stated priors, with those on coefficients as their like normals.

    Batches' effects are integrated out, by Laplace's method.
    """
    coordinates, density = coordinates_of(posterior), Density.of(posterior)
    of_scales, axes = replace(density, stated=None, effects=0), coordinates.axes
    count, rng = _CANDIDATES * axes + 1, np.random.default_rng(0)
    centre, unit = np.zeros((axes, 1)), 1.0
    for _ in range(_ZOOMS * axes or 1):
        standard = centre + unit * rng.uniform(-4, 4, (axes, count)) * (np.arange(count) > 0)
        at, laplace, _ = coordinates.on_axes(standard[:, None])
        noise = np.zeros((coordinates.coefficients, 1, count))
        start = replace(at, coef=laplace.coefficients(at, noise)[0])
        start = start.mapped(lambda each: each.swapaxes(-1, -2))  # each candidate as a trial
        near = at_the_mode(posterior, density, start, np.zeros(count))
        value = near.height + of_scales.log_stated(near.at)[:, 0]
        if density.effects:
            value -= np.log(near.laplace(near.basis()).effects_precision(near.at)).sum(0)[:, 0] / 2
        best = int(np.nan_to_num(value, nan=-np.inf).argmax())
        is_inside = (np.abs(standard[:, [best]] - centre) < 3 * unit).all()
        centre, unit = standard[:, [best]], unit * (0.35 if is_inside else 1.5)
    return float(value[best]), near.at.take(np.array([best]))
