"""The exact statement that data support when their likelihood has no maximum.

If nothing failed, a value of the target is rejected when survival so far has a chance of at most
alpha under every model with that value. For one stopping time T this is the binomial rule:
t_p >= T if (1 - p)^n <= alpha. Failures that all lie at the last time are counted as survivors up
to that moment, which is valid as the total hazard up to a first failure is exponential.
"""

from dataclasses import replace

import numpy as np

from ...likelihood.likelihood import Likelihood
from ...likelihood.mle import likelihood_of
from ...likelihood.solvers import solve_decreasing
from ...model.arrays import Array, Pick, spread
from ...model.levels import Tail
from ...model.model import Model, Parameters
from ...model.notes import Note
from ...model.samples import Samples
from ...model.targets import Estimand, Trait
from .no_shape import counted_bounds, counted_log_chance


def lacks_maximum(likelihood: Likelihood, estimand: Estimand) -> Array:
    lacking = (likelihood.samples.failures == 0) | np.isposinf(likelihood.maximum.loglik)
    return lacking | likelihood.rests_on_empty_stratum(estimand)


def own_units(samples: Samples, estimand: Estimand) -> tuple[Samples, Estimand] | None:
    """With strata, those at the target's own condition, as one sample, and the target in it."""
    design = samples.design
    if design is None or design.strata == 1 or design.y_entry is not None or estimand.versus:
        return None
    rows = estimand.is_at(design)
    if not (rows.any() and estimand.has(Trait.RISES_WITH_LIFE)):
        return None
    return replace(samples.take_rows(rows), design=None), Estimand(estimand.target, estimand.family)


def notes(model: Model) -> list[Note]:
    if not model.is_location_scale:
        too_few = f"the data are too few for {model.further_words}"
        return [Note(f"{too_few}, so the bound rests on their counts")]
    notes = [Note("the likelihood has no maximum, so the bound is the exact zero-failure one")]
    if model.free_shape:
        notes.append(Note("assuming a shape, or a range of shapes, would show more"))
    return notes


def _survivors(
    samples: Samples, model: Model, one_value: bool = True, near: Parameters | None = None
) -> Likelihood:
    """All units as suspended; just one trial if all are alike."""
    parts = (samples.y, samples.count)
    if one_value and all((part == part[:, :1]).all() for part in parts):
        samples = samples.take(slice(0, 1))
    alive = replace(samples, failed=0 * samples.count, suspended=samples.count, y_start=None)
    return likelihood_of(alive.without_padding(), model, near)


def _applies(samples: Samples, estimand: Estimand) -> Array:
    is_intercept = estimand.row == (1.0,) and estimand.has(Trait.IN_Y)
    if not (estimand.has(Trait.RISES_WITH_LIFE) or is_intercept):
        return np.zeros(samples.trials, dtype=bool)
    return (samples.failures == 0) | samples.plain


def log_chance(
    samples: Samples, model: Model, estimand: Estimand, value: Array, near: Parameters | None = None
) -> Array:
    """The exact log p-value against a target of at most `value`. Replicates give their `near`."""
    if not model.is_location_scale:
        return counted_log_chance(samples, estimand, value)
    applies = _applies(samples, estimand)
    if not applies.any():
        return np.zeros(samples.trials)
    survivors = _survivors(samples, model, len(value) == 1, near)
    loglik = survivors.profile(estimand, value).loglik
    return np.where(applies, np.nan_to_num(loglik), 0.0)


def lower_bound(samples: Samples, model: Model, estimand: Estimand, tail: Tail) -> Array:
    if (
        not model.is_location_scale
    ):  # either can put all failures just before the target, as no shape could
        return counted_bounds(samples, estimand, tail)
    alpha, applies = tail.alpha, _applies(samples, estimand)
    if not applies.any():
        return np.full(samples.trials, -np.inf)
    survivors = _survivors(samples, model)
    last = spread(survivors.samples.last_y, survivors.samples.trials)
    centre, unit = (last, samples.y_unit) if estimand.has(Trait.IN_Y) else (0 * last, 1.0)

    def excess(x: Array, trials: Pick) -> tuple[Array, Array]:
        profile = survivors.take(trials).profile(estimand, centre[trials] + unit * np.sinh(x))
        hazard = np.maximum(-profile.loglik, 1e-300)
        slope = np.where(hazard > 1e-6, -profile.slope / hazard * unit * np.cosh(x), 0.0)
        return np.log(hazard / -np.log(alpha)), slope

    bound = centre + unit * np.sinh(
        solve_decreasing(excess, 0 * last - 1e-3, reach=6.0, bracket=1e-7, slack=1e-3)
    )
    if model.free_shape and samples.plain and estimand.has(Trait.LINEAR | Trait.IN_Y):
        bound = np.where(bound > last - 1e-6 * unit, last, bound)  # the chance jumps to 1 there
    return np.where(applies & np.isfinite(bound), bound, -np.inf)
