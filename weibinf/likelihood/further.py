"""How a search moves along a model's further parameter: a threshold, or a cure fraction.

Its link takes it to a place x, which is 0 at the plain model and rises from there.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np

from ..model.arrays import Array, Pick, quiet, spread
from ..model.families import Family, Further
from ..model.samples import Samples
from ..model.targets import Estimand
from ..model.targets.hazards import OfHazard
from .layout import Layout
from .rows import LOG_SIGMA, MU

_CLOSEST = 1e-12  # of a threshold to the first failure, as a share of its time
_NO_SIGN = "The data show no sign of {}, so the estimates are those of the plain model"
_LEAST_RANGE = 1e-3  # of the failures, as a share of the first one's time


@dataclass(frozen=True, eq=False)
class Link:
    """Each array has an entry for each trial."""

    most: Array  # of x
    at_edge: ClassVar[str]  # what to say of an estimate at 0

    def __bool__(self) -> Literal[True]:
        return True

    def take(self, trials: Pick) -> Self:
        return self.mapped(lambda each: each[trials])

    def mapped(self, change: Callable[[Any], Any]) -> Self:
        return type(self)(*map(change, vars(self).values()))

    @property
    def usual_error(self) -> Array | float:
        """The most that a standard error of the value is taken to be."""
        raise NotImplementedError

    def within(self, value: Array) -> Array:
        """The nearest value that a search can reach."""
        return np.clip(value, *np.sort([0 * self.most, self.value(self.most)], axis=0))

    def is_possible(self, value: Array) -> Array | bool:
        return True

    def penalty(self, samples: Samples, value: Array | float) -> Array | float:
        """What the bounded likelihood adds."""
        return 0.0

    @property
    def gap(self) -> Array | None:
        """For the rows of a bounded likelihood."""
        return None

    def value(self, x: Array) -> Array:
        raise NotImplementedError

    def place(self, value: Array) -> Array:
        raise NotImplementedError

    def slopes(self, x: Array) -> tuple[Array, Array]:
        """The first two derivatives of `value`."""
        raise NotImplementedError

    def starts(self, layout: Layout, family: Family, plain: Array) -> list[Array]:
        """Points that fit about as the `plain` one does, near each peak that there may be."""
        raise NotImplementedError

    def valley(self, layout: Layout, point: Array) -> Array | float:
        """How the other parameters change with x, in `shifted`."""
        return 0.0

    def shifted(self, layout: Layout, point: Array, x: Array) -> Array:
        """The point at another x."""
        return np.vstack([point[:-1], x])

    def miss(self, family: Family, y: Array, w: Array, mu: Array, sigma: Array, x: Array) -> Array:
        """0 where the curve passes through the point (y, w) of the plain family's paper.

        It rises with life, and unlike a quantile or R(t) it is smooth for all parameters.
        """
        raise NotImplementedError

    def for_target(self, estimand: Estimand) -> Self:
        """With the range in which that target is finite."""
        return self

    # A posterior moves along a logit, which is unbounded. `m` is its namespace.

    def from_logit(self, logit: Any, m: Any) -> Any:
        raise NotImplementedError

    def log_prior(self, logit: Any, m: Any) -> Any:
        """As a density of the logit, for a prior that is flat in the value."""
        raise NotImplementedError

    @property
    def least_logit(self) -> Array | float:
        """Below which a posterior has no weight."""
        return -np.inf


@dataclass(frozen=True, eq=False)
class CureLink(Link):
    """The log of the share that can fail is -x, in units that suit the share seen to fail."""

    unit: Array
    failing: Array
    usual_error = 0.5
    at_edge = _NO_SIGN.format("failures levelling off")

    @classmethod
    def of(cls, samples: Samples) -> "CureLink":
        failures = np.maximum(samples.failures, 0.5)
        survivors = np.maximum(samples.units - failures, 0.5)
        unit = np.minimum(survivors / failures, 1.0)
        return cls(100 / unit, unit, failures / (failures + survivors))

    def value(self, x: Array) -> Array:
        return 0.0 - self.unit * x

    def place(self, value: Array) -> Array:
        return np.clip(-value / self.unit, 0, self.most)

    def slopes(self, x: Array) -> tuple[Array, Array]:
        return -self.unit, 0 * self.unit

    def starts(self, layout: Layout, family: Family, plain: Array) -> list[Array]:
        """Few of those that can fail have done so, or most have. As many fail either way."""
        sigma, points = np.exp(plain[layout.own_size + layout.sigmas.start]), [plain]
        for of_weak in (0.5, 0.95):
            share = self.failing + (1 - self.failing) * self.failing * (1 - of_weak) / of_weak
            shift = family.quantile(self.failing) - family.quantile(self.failing / share)
            moved = plain + layout.unit_shift * sigma * shift
            points.append(self.shifted(layout, moved, self.place(np.log(share))))
        return points

    def miss(self, family: Family, y: Array, w: Array, mu: Array, sigma: Array, x: Array) -> Array:
        return family.log_cdf(w) - family.log_cdf((y - mu) / sigma) - self.value(x)

    def from_logit(self, logit: Any, m: Any) -> Any:
        return -m.softplus(-logit)

    def log_prior(self, logit: Any, m: Any) -> Any:
        return -m.softplus(logit)

    @property
    def least_logit(self) -> Array:
        """The share is hardly below that which was seen to fail."""
        return np.log(self.failing / (1 - self.failing)) - 4


@dataclass(frozen=True, eq=False)
class ThresholdLink(Link):
    """The threshold is top * (1 - exp(-x)), where `top` is at most the first failure's time."""

    top: Array
    first: Array
    spread: Array  # the failures' mean distance from the first
    h: Array  # of the bounded likelihood, and 0 for the likelihood itself
    at_edge = _NO_SIGN.format("a failure-free period")

    @classmethod
    @quiet()
    def of(cls, samples: Samples) -> "ThresholdLink":
        """h is about the gap between the first two failures, but does not vanish as they near.

        It is the largest (t - first) / k^2 over the failures, where k failures precede that at t.
        """
        first = samples.transform.time(samples.first_failure)
        beyond, failed = np.broadcast_arrays(samples.time - first, samples.failed)
        beyond = np.where(failed > 0, beyond, 0.0)
        order = np.argsort(beyond, axis=0, kind="stable")
        beyond, failed = (np.take_along_axis(each, order, axis=0) for each in (beyond, failed))
        earlier, least = np.maximum(np.cumsum(failed, axis=0) - failed, 1), _LEAST_RANGE * first
        h = np.maximum((beyond / earlier**2).max(axis=0), least / samples.failures**2)
        mean = np.maximum((failed * beyond).sum(axis=0) / samples.failures, least)
        parts = -np.log(_CLOSEST), first, first, mean, h
        return cls(*(spread(each, samples.trials) for each in parts))

    @property
    def gap(self) -> Array:
        return self.h

    @property
    def usual_error(self) -> Array:
        return np.minimum(self.spread, self.first)

    def is_possible(self, value: Array) -> Array:
        return value < self.first

    @quiet()
    def penalty(self, samples: Samples, value: Array | float) -> Array:
        factors = np.log1p((self.h / (samples.time - value)) ** 2)
        return -np.where(samples.exact > 0, samples.exact * factors, 0.0).sum(axis=0) / 2

    def value(self, x: Array) -> Array:
        return self.top * (0.0 - np.expm1(-x))

    def place(self, value: Array) -> Array:
        return np.clip(-np.log1p(-np.minimum(value / self.top, 1.0)), 0, self.most)

    def slopes(self, x: Array) -> tuple[Array, Array]:
        return self.top * np.exp(-x), -self.top * np.exp(-x)

    def starts(self, layout: Layout, family: Family, plain: Array) -> list[Array]:
        nearest = np.log1p(self.top / np.maximum(self.h, self.spread / 100))
        places = np.minimum(nearest, self.most) * np.array([[0], [1 / 3], [2 / 3], [1]])
        return [self.shifted(layout, plain, x) for x in places]

    def _anchors(self, x: Array) -> Array:
        """The times beyond the threshold of an early and a late failure, whose z hardly moves."""
        return self.first + self.spread * np.array([[0.5], [2.0]]) - self.value(x)

    def valley(self, layout: Layout, point: Array) -> Array:
        anchors = self._anchors(point[-1])
        y, by_x = np.log(anchors), -self.slopes(point[-1])[0] / anchors
        stretch = (by_x[1] - by_x[0]) / (y[1] - y[0])
        lever = np.where(layout.of_point[:, None] == MU, point - layout.unit_shift * y[0], 0.0)
        return layout.unit_shift * by_x[0] + (lever + layout.unit_stretch) * stretch

    def shifted(self, layout: Layout, point: Array, x: Array) -> Array:
        old, new = np.log(self._anchors(point[-1])), np.log(self._anchors(x))
        stretch, kind = (new[1] - new[0]) / (old[1] - old[0]), layout.of_point[:, None]
        coef = layout.unit_shift * new[0] + (point - layout.unit_shift * old[0]) * stretch
        sigmas = point + layout.unit_stretch * np.log(stretch)
        return np.where(kind == MU, coef, np.where(kind == LOG_SIGMA, sigmas, x))

    def miss(self, family: Family, y: Array, w: Array, mu: Array, sigma: Array, x: Array) -> Array:
        return self.value(x) * np.exp(-y) + np.expm1(np.minimum(mu + sigma * w - y, 300))

    def for_target(self, estimand: Estimand) -> Self:
        if not isinstance(target := estimand.target, OfHazard):
            return self
        top = np.minimum(self.top, np.exp(target._y(estimand.family)))
        most = -np.log(np.maximum(1 - self.value(self.most) / top, _CLOSEST))
        return replace(self, top=top, most=most)

    def from_logit(self, logit: Any, m: Any) -> Any:
        return self.first * m.exp(-m.softplus(-logit))

    def log_prior(self, logit: Any, m: Any) -> Any:
        return -m.softplus(logit) - m.softplus(-logit)


def link_of(samples: Samples, family: Family) -> Link | None:
    if family.further is None:
        return None
    return (ThresholdLink if family.further is Further.THRESHOLD else CureLink).of(samples)
