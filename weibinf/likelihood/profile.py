"""The signed root of the profile likelihood ratio, and its inverse."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..model.arrays import CACHE_CELLS, Array, Pick, spread
from ..model.model import Parameters
from ..model.targets import Estimand, Trait
from .likelihood import Likelihood, Profile
from .solvers import solve_decreasing

REACH = 10.0  # sinh(10) standard errors away, a bound is as good as none
_FLATTEST = 5.0  # a larger error, beside that of one failure, is no guide to a distance


def signed_root(
    likelihood: Likelihood, estimand: Estimand, value: Array, start: Parameters | None = None
) -> tuple[Array, Profile]:
    """Positive where the data favour more than `value`; about standard normal at the truth."""
    best, profile = likelihood.maximum, likelihood.profile(estimand, value, start)
    size = np.sqrt(2 * np.maximum(best.loglik - profile.loglik, 0))
    size[np.isposinf(profile.loglik)] = np.nan  # no constraint raises a likelihood
    return np.where(estimand.value(best.at) < value, -size, size), profile


def search_scale(likelihood: Likelihood, estimand: Estimand) -> tuple[Array, Array]:
    """Where a search for a bound starts, and its unit of distance: the estimate and its error."""
    centre, error = likelihood.search_start(estimand)
    if estimand.has(Trait.FURTHER):  # whose link has capped the error already
        return centre, error
    step = _unit_step(estimand, likelihood.maximum.at, likelihood.samples.y_unit)
    unit = np.where(np.isfinite(error), np.fmin(error, _FLATTEST * step), step)
    # A steep fit puts a standardised value very far out, and 0 has to stay within reach.
    return centre, unit if estimand.has(Trait.IN_Y) else np.fmax(unit, np.abs(centre) / 1000)


def value_at_root(likelihood: Likelihood, estimand: Estimand, root: Array | float) -> Array:
    """The value whose signed root is `root`: +-inf if none is, NaN without a finite maximum."""
    best = likelihood.maximum
    root = spread(root, likelihood.samples.trials)
    values = np.full(len(root), np.nan)
    centre, unit = search_scale(likelihood, estimand)
    error = likelihood.standard_error(estimand)
    usable = np.isfinite(best.loglik + centre + root) & (likelihood.samples.failures > 0)
    if not estimand.has(Trait.ON_CURVE) or estimand.is_time or estimand.versus:
        # Of an empty stratum's profiles, only that of the share failed by a time has no jump.
        usable &= ~likelihood.rests_on_empty_stratum(estimand)
    # So near the top the ratio is all rounding, and the quadratic form is exact.
    central = usable & (np.abs(root) < 1e-5)
    values[central] = (estimand.value(best.at) - root * np.nan_to_num(error))[central]
    values[central & ~likelihood.identifies(estimand)] = np.nan
    chosen = np.flatnonzero(usable & ~central)
    if not chosen.size:
        return values
    part = likelihood if chosen.size == len(root) else likelihood.take(chosen)
    centre, unit, root = centre[chosen], unit[chosen], root[chosen]
    latest = part.maximum.at.spread(len(root))
    lost = np.full(len(root), np.inf)  # the latest x whose profile was not found

    # On a sinh scale, since with few failures a bound can lie thousands of errors away.
    def excess(x: Array, trials: Pick) -> tuple[Array, Array]:
        value = centre[trials] + unit[trials] * np.sinh(x)
        # A point on the way to an infinite estimate is a poor start.
        start = latest.take(trials) if part.maximum.exists[trials].all() else None
        roots, profile = signed_root(part.take(trials), estimand, value, start)
        latest.put(trials, profile.at)
        slope = -profile.slope / roots * unit[trials] * np.cosh(x)
        # A search can overshoot to absurd values, and then only needs to turn back.
        lost[trials] = np.where(np.isnan(roots), x, lost[trials])
        roots = np.where(np.isnan(roots), -np.inf * x, roots)
        return roots - root[trials], slope

    x = solve_decreasing(excess, np.arcsinh(-root), reach=REACH, tolerance=1e-6, slack=0.01)
    values[chosen] = np.where(np.abs(x - lost) < 2e-6, np.nan, centre + unit * np.sinh(x))
    return values


def at_each_root(
    likelihood: Likelihood,
    roots: Sequence[float],
    solver: Callable[[Likelihood], Callable[[Array | float], Array]],
) -> Array:
    """(roots, trials). Many roots of one small data set, as on a curve, are sought as one batch."""
    samples = likelihood.samples
    if samples.trials == 1 and 1 < len(roots) < CACHE_CELLS / samples.rows:
        likelihood.maximum  # noqa: B018  # so that the copies have it
        return solver(likelihood.take(np.zeros(len(roots), int)))(np.array(roots))[:, None]
    return np.stack(list(map(solver(likelihood), roots)))


def value_at_same_root(
    likelihood: Likelihood, estimand: Estimand, value: float, other: Likelihood
) -> float:
    """About where a bound at `value` would lie under another likelihood, without simulating.

    It keeps the bound's own critical value. The result is on the other family's working scale.
    """
    if not (np.isfinite(value) and likelihood.maximum.exists[0]):
        return np.nan
    root = signed_root(likelihood, estimand, np.array([value]))[0]
    return float(value_at_root(other, replace(estimand, family=other.family), root)[0])


def _unit_step(estimand: Estimand, at: Parameters, y_unit: float) -> Array:
    """About the error that one failure would leave."""
    least = 1e-3 * (y_unit if estimand.has(Trait.IN_Y) else 1.0)
    slopes = estimand.gradient(at)[: len(at.coef) + len(at.sigma)]
    slopes[: len(at.coef)] *= estimand.own_sigma(at.sigma)
    used = slopes[: len(at.coef)] if estimand.has(Trait.ON_CURVE) else slopes
    return np.linalg.norm(used, axis=0) + least
