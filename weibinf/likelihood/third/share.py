"""Only a share p of the units can fail: F(t) = p W(t)."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...model.arrays import Array
from ...model.model import Parameters
from ...model.samples import Samples
from ...model.targets import Estimand, Trait
from ..newton import NewtonLikelihood
from ..tangents import Line
from .likelihood import Path, Restated, ThirdLikelihood, on_paper

_STEP = 0.25
_CLEARLY = 1e-6  # higher, in log-likelihood
_USUAL_END = 1.5  # the odds against failing are then over three times those that were seen


class ShareLikelihood(ThirdLikelihood):
    usual_distance = 0.5

    @cached_property
    def _odds(self) -> Array:
        """Against failing, as seen. The likelihood is smooth in multiples of them."""
        failures = np.maximum(self.samples.failures, 0.5)
        return np.maximum(self.samples.units - failures, 0.5) / failures

    @cached_property
    def _all_can_fail(self) -> Parameters:
        trials = np.arange(self.samples.trials)
        return self.plain_at(0.0 * trials, trials)[0].climbed(None)[0]

    def highest(
        self, plain: NewtonLikelihood, trials: Array, start: Parameters | None
    ) -> tuple[Parameters, Array]:
        """At one p there can be two peaks: most that can fail have done so, or few of them have."""
        at, loglik = plain.climbed(start)
        if self.is_loose:
            return at, loglik
        other, height = plain.climbed(self._few_failed(plain.samples, trials))
        higher = np.flatnonzero(height > loglik + _CLEARLY)
        at.put(higher, other.take(higher))
        loglik[higher] = height[higher]
        return at, loglik

    def _few_failed(self, held: Samples, trials: Array) -> Parameters:
        """The plain fit, moved so that as many fail at the share that is held."""
        assert held.log_share is not None
        at, design, law = self._all_can_fail.take(trials), held.full_design, self.family.plain
        failed = 1 / (1 + self._odds[trials])
        of_weak = np.minimum(failed * np.exp(-held.log_share), 0.9)
        shift = design.sigma_by_row(at.sigma).mean(axis=0) * (
            law.quantile(failed) - law.quantile(of_weak)
        )
        constant = np.linalg.lstsq(design.matrix, np.ones(held.rows), rcond=None)[0]
        return Parameters(at.coef + np.outer(constant, shift), at.sigma)

    def path(self, estimand: Estimand | None, value: Array | None) -> Path:
        if estimand is not None and value is not None and estimand.has(Trait.ON_CURVE):
            return self._through(estimand, *on_paper(estimand, value))
        plain = estimand and estimand.in_family(self.family.plain)

        def at(place: Array, trials: Array) -> Restated:
            third = 0.0 - np.log1p(self._odds[trials] * np.expm1(place))
            return third, plain, None if value is None else value[trials]

        def place_of(point: Parameters) -> Array:
            assert point.third is not None
            return np.log1p(np.expm1(-point.third) / self._odds)

        every = np.ones(self.samples.trials)
        return Path(at, place_of, 10 * every, _USUAL_END * every, _STEP)

    def _through(self, estimand: Estimand, y: Array, w: Array) -> Path:
        """The place fixes W's cumulative hazard at y. That gives p, and still moves mu once p is
        all but the share failed by y."""
        family = self.family.plain
        line = replace(estimand, target=Line(), family=family)
        log_failed, least = family.log_cdf(w), family.cumulative_hazard(w)
        unit = np.minimum(least * self._odds, np.maximum(least, 1.0))

        def at(place: Array, trials: Array) -> Restated:
            own = family.from_cumulative_hazard(least[trials] + unit[trials] * np.expm1(place))
            own = np.where(place > 0, own, w[trials])
            third = np.minimum(log_failed[trials] - family.log_cdf(own), 0.0)
            return third, line, np.array([y[trials], -own])

        def place_of(point: Parameters) -> Array:
            mu, sigma = estimand.location_scale(point)
            return np.log1p((family.cumulative_hazard((y - mu) / sigma) - least) / unit)

        return Path(at, place_of, 280 + 0 * y, 2 * _USUAL_END + 0 * y, _STEP)
