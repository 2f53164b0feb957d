"""Holds a hazard at a value, by maximising along tangents to that constraint.

The constraint is a curve in z, at the hazard's age, and ln sigma. In a heavy tail it runs almost
parallel to z, so mu cannot be solved for. There a tangent is a line mu = a + b sigma, along which
the likelihood is concave. Elsewhere it also takes the curve's bend, as few failures would let it
lead far away. The curve's best point is the one that is also the best on its own tangent.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..model.arrays import Array
from ..model.families import Family
from ..model.model import Parameters
from ..model.targets import Estimand, Trait
from ..model.targets.hazards import OfHazard
from ..model.targets.target import Location, Target

_ROUNDS = 8  # a trial that needs more is near an edge, where a scan does better
_LEAST_SLOPE = 1e-6  # in z, which keeps b finite
_LONGEST_STEP = 2.0
_IN_SIGMA = 0.01  # the curve is reached through z where it can be, as sigma is far better known
_NUDGE = 1e-5  # in ln sigma, for the bend
_MOST_DRIFT = 4.0  # of z with ln sigma, beyond which the curve counts as parallel to z
_EXTREME = 1000.0  # a log hazard beyond what a float can show

# From a `Tangent`, its value, the trials and a start: the maximum, its value and its slope in a.
TangentSearch = Callable[[Estimand, Array, Array, Parameters], tuple[Parameters, Array, Array]]


class Line(Target):
    """Its value is the pair (a, b)."""

    _traits = Trait.LINEAR

    def _location(self, family: Family, value: Array, sigma: Array) -> Location:
        return Location(value[0] + value[1] * sigma, value[1], 0.0, 1.0)


class Tangent(Target):
    """Its value is (a, b, c), in mu = a + b sigma + c sigma^2."""

    def _location(self, family: Family, value: Array, sigma: Array) -> Location:
        a, b, c = value
        return Location(a + (b + c * sigma) * sigma, b + 2 * c * sigma, 2 * c, 1.0)


def _onto_curve(target: OfHazard, family: Family, value: Array, point: Array) -> Array:
    """A near point of the curve, with the hazard's gradient there: (z, ln sigma, both slopes)."""
    for _ in range(_ROUNDS):
        log_hazard, *slopes = target._log_hazard(family, point[0], np.exp(point[1]))
        gradient, miss = np.array(np.broadcast_arrays(*slopes, value)[:2]), log_hazard + value
        if not (np.abs(miss) > 1e-9).any():
            break
        way = gradient * [[1], [_IN_SIGMA]]
        step = way * miss / (way * gradient).sum(axis=0)
        point = point - step / np.maximum(np.abs(step[0]) / (1 + np.abs(point[0])), 1)
    return np.array([*point, np.maximum(gradient[0], _LEAST_SLOPE), gradient[1]])


def _tangent_at(target: OfHazard, family: Family, point: Array) -> Array:
    """The value of the `Tangent`, at a point from `_onto_curve`."""
    z, log_sigma, by_z, by_log_sigma = point
    sigma, drift = np.exp(log_sigma), -by_log_sigma / by_z
    first, further = -z - drift, z + _NUDGE * drift
    _, by_z, by_log_sigma = target._log_hazard(family, further, sigma * np.exp(_NUDGE))
    bend = (by_log_sigma / by_z - further - first) / (2 * _NUDGE * sigma)
    c = np.where(np.abs(drift) < _MOST_DRIFT, bend, 0.0)
    return np.array([target._y(family) + sigma * (drift + c * sigma), first - 2 * c * sigma, c])


def held_along_tangents(
    estimand: Estimand, value: Array, start: Parameters, search: TangentSearch, tolerance: float
) -> tuple[Parameters, Array, Array]:
    """The constrained maximum, its log-likelihood (NaN if not found), and the slope."""
    target, family, tangent = estimand.target, estimand.family, replace(estimand, target=Tangent())
    assert isinstance(target, OfHazard)
    found, (loglik, slope) = start, np.full((2, len(value)), np.nan)

    def place(at: Parameters) -> Array:
        mu, sigma = estimand.location_scale(at)
        return np.array([(target._y(family) - mu) / sigma, np.log(sigma)])

    waiting, point = np.arange(len(value)), np.clip(place(start), -30, 30)
    last_pull, last_step = np.zeros((2, len(value)))
    value = np.clip(value, -_EXTREME, _EXTREME)
    for _ in range(_ROUNDS):
        z, log_sigma, by_z, by_log_sigma = touched = _onto_curve(
            target, family, value[waiting], point
        )
        near, sigma = Parameters(found.coef[:, waiting], found.sigma[:, waiting]), np.exp(log_sigma)
        near.sigma[estimand.stratum] = sigma
        moved, best, by_a = search(tangent, _tangent_at(target, family, touched), waiting, near)
        found.coef[:, waiting], found.sigma[:, waiting] = moved.coef, moved.sigma
        slope[waiting], miss = by_a * sigma / by_z, value[waiting] - estimand.value(moved)
        correction = slope[waiting] * miss
        done = (np.abs(correction) < tolerance) & (np.abs(miss) < 0.01) | (np.abs(miss) < 1e-8)
        loglik[waiting] = np.where(done, best + correction, np.nan)
        # A secant step towards where the tangent's best point no longer pulls away from the curve.
        along, point = np.array([-by_log_sigma, by_z]), np.array([z, log_sigma])
        along /= np.hypot(*along)
        pull = ((place(moved) - point) * along).sum(axis=0)
        gain = last_step / (last_pull - pull)
        step = np.clip(
            pull * np.where(gain > 0, np.minimum(gain, 3), 1), -_LONGEST_STEP, _LONGEST_STEP
        )
        going = ~done & np.isfinite(step + best)
        if not going.any():
            break
        waiting, point = waiting[going], (point + step * along)[:, going]
        last_pull, last_step = pull[going], step[going]
    return found, loglik, slope
