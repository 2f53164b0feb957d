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

from ...likelihood.posterior.beliefs import Marginal
from ...likelihood.posterior.density import Density
from ...likelihood.posterior.laplace import first_coefficients, laplace_at, rough_axes
from ...likelihood.profile import signed_root
from ...model.arrays import Array, quiet
from ...model.model import Parameters
from ...model.notes import Kind, Note, p_words
from ...model.priors import Prior
from ...model.targets import Coefficient, Estimand, Quantile, Shape
from ...reporting.text import sentence
from ..problem import Problem
from .propriety import proper_trials

_LEVEL = 0.05
_CANDIDATES, _ZOOMS = 40, 7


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


def is_informed(prior: Prior) -> bool:
    return prior != Prior(prior.name, p=prior.p)


def conflict_of(problem: Problem) -> Conflict | None:
    """Of one data set. None without a stated prior, or without a posterior."""
    if not is_informed(problem.model.prior):
        return None
    return problem.keep("conflict", quiet()(lambda: _conflict(problem)))


def conflict_notes(problem: Problem, component: str = "") -> list[Note]:
    if not (conflict := conflict_of(problem)) or not conflict.failed:
        return []
    note = Note(f"({p_words(conflict.p_value)}): {conflict.advice}", Kind.CONFLICT, part=component)
    return [replace(note, warning=sentence(str(note)))]


def _conflict(problem: Problem) -> Conflict | None:
    if problem.model.further:
        return _conflict_with_further(problem)
    if not proper_trials(problem)[0][0]:
        return None
    prior, density = problem.model.prior, Density.of(problem)
    # Newton's method needs smooth priors, so those on life and slopes count as their like normals.
    smooth = {e.name: replace(e, marginal=replace(e.marginal, table=None)) for e in density.stated}
    # Where the likelihood alone rises with the shape for ever, that prior has to stay.
    endless = not np.isfinite(problem.pooled.likelihood.maximum.loglik[0])
    scales = ["shape"] * (prior.shape is not None and not endless)
    scales += ["batch_sd"] * bool(prior.batch_sd)
    if not (parts := [*smooth, *scales]):
        return None

    def peak_without(dropped: Sequence[str]) -> tuple[float, Parameters, Array]:
        gone: dict[str, Any] = {name: None for name in scales if name in dropped}
        model = replace(problem.model, prior=replace(prior, **gone))
        stated = [each for name, each in smooth.items() if name not in dropped]
        return _peak(problem.with_model(model), replace(density, model=model, stated=stated))

    searched = endless or problem.samples.has_batches
    alone = peak_without(parts)[0] if searched else problem.likelihood.maximum.loglik[0]
    statistic = max(2 * float(alone - peak_without([])[0]), 0.0)
    if (p_value := float(special.chdtrc(len(parts), statistic))) > _LEVEL:
        return Conflict(statistic, p_value, "")
    name, (_, at, spread) = max(((n, peak_without([n])) for n in parts), key=lambda e: e[1][0])
    if name in scales:
        value = np.log(spread if name == "batch_sd" else 1 / density.design.typical_sigma(at.sigma))
        higher = value > Marginal.of(getattr(prior, name)).mean
    else:
        higher = (
            smooth[name].value(at.coef, density.design.typical_sigma(at.sigma))
            > smooth[name].marginal.mean
        )
        name = Quantile(prior.p).label if name == "life" else f"coefficient of {name}"
    return Conflict(statistic, p_value, f"a {'higher' if higher else 'lower'} {name}")


def _conflict_with_further(problem: Problem) -> Conflict | None:
    """Each stated part along its own profile likelihood, and the worst of them."""
    prior, likelihood, names = (
        problem.model.prior,
        problem.likelihood.bounded,
        problem.samples.full_design.names,
    )
    family, some_row = likelihood.family, (1.0,) * len(names)
    parts = {}
    for name, part in (prior.coef or {}).items():
        row = tuple(float(each == name) for each in names)
        parts[f"coefficient of {name}"] = (
            Estimand(Coefficient(name), family, row),
            Marginal.of(part, of_log=False),
        )
    if prior.shape is not None and problem.samples.full_design.strata == 1:
        parts["shape"] = Estimand(Shape(), family, some_row), Marginal.of(prior.shape)
    found = []
    for name, (estimand, marginal) in parts.items() if likelihood.maximum.exists[0] else ():
        if not any(estimand.row):
            continue
        own = likelihood.estimate(estimand)[0]
        values = np.linspace(own, marginal.mean, _CANDIDATES)
        roots = np.array(
            [signed_root(likelihood, estimand, each)[0][0] for each in values[:, None]]
        )
        statistic = float(np.nanmin(roots**2 - 2 * marginal.log_density(values)))
        p_value = min(len(parts) * float(special.chdtrc(1, statistic)), 1.0)
        found.append(
            Conflict(statistic, p_value, f"a {'higher' if own > marginal.mean else 'lower'} {name}")
        )
    return max(found, key=lambda each: each.statistic, default=None)


def _peak(problem: Problem, density: Density) -> tuple[float, Parameters, Array]:
    """Of the likelihood times the stated priors. Batches' effects are integrated out (Laplace)."""
    (centre, unit), start = rough_axes(problem), first_coefficients(problem)
    count, rng = _CANDIDATES * len(centre) + 1, np.random.default_rng(0)
    for _ in range(_ZOOMS * len(centre) or 1):
        axes = centre + unit * rng.uniform(-4, 4, (len(centre), count)) * (np.arange(count) > 0)
        near = laplace_at(density, axes, start, np.zeros(1))
        sigma, spread = density.scales(axes[..., None])
        at = Parameters(np.tensordot(near.change, near.centre, 1), sigma)
        value = density.log_likelihood(at) + density.log_stated(at)
        if density.design.effects:
            information = (near.batch_curvature / sigma[: len(near.sigma), None] ** 2).sum(
                axis=0
            ) + spread**-2
            value += density.log_batches(at.coef, spread) - np.log(information).sum(axis=0) / 2
        if density.model.prior.batch_sd:
            value += density.log_spread(axes[-1], spread)
        best = int(np.nan_to_num(value[:, 0], nan=-np.inf).argmax())
        inside = (np.abs(axes[:, best] - centre[:, 0]) < 3 * unit[:, 0]).all()
        centre, start, unit = axes[:, [best]], at.coef[:, best], unit * (0.35 if inside else 1.5)
    return float(value[best, 0]), Parameters(start, sigma[:, best]), spread[best]
