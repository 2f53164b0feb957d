"""Bounds that assume no family: Kaplan-Meier, binomial and beta-product."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...model.arrays import Array, spread
from ...model.errors import one_of
from ...model.levels import Tail
from ...model.refusals import AUTO, Refusal, use
from ...model.samples import Samples
from ...model.targets import Estimand, Trait
from ..problem import Problem
from ..protocol import (
    Answer,
    Explanation,
    Method,
    few_failures,
    require_plain,
    require_whole_counts,
)
from .curves import (
    INTERVALS,
    Beta,
    BetaProduct,
    clopper_pearson,
    kaplan_meier,
    normal_band,
    step_quantile,
)

OUT_OF_REACH = Refusal(
    "the target lies outside the span of the failures, where an empirical curve says nothing",
    use("beta-product"),
    AUTO,
)
_STAGGERED = Refusal("units were suspended while others went on to fail", use("beta-product"))


def ordered_samples(problem: Problem) -> Samples:
    require_plain(problem)
    return problem.samples.ordered


def _failed_by(samples: Samples, y: float) -> Array:
    return samples.failed * (samples.y <= y)


def _estimate(samples: Samples, estimand: Estimand) -> Array:
    """Kaplan-Meier's, as far as the curve reaches."""
    if (y := estimand.y) is not None:
        survival = kaplan_meier(_failed_by(samples, y), samples.at_risk)[0][-1]
        known = (y <= samples.last_y) | (survival == 0)
        return np.where(known, estimand.at_survival(survival), np.nan)
    curve = kaplan_meier(samples.failed, samples.at_risk)[0]
    quantile = step_quantile(samples, curve, 1 - estimand.share)
    return np.where(np.isfinite(quantile), quantile, np.nan)


@dataclass(frozen=True)
class Nonparametric(Method[Problem]):
    paradigm = "nonparametric"
    parametric = False
    needs = Trait.ON_CURVE


@dataclass(frozen=True)
class KaplanMeier(Nonparametric):
    interval: str = "log"

    def __post_init__(self) -> None:
        one_of("interval", self.interval, INTERVALS)

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        samples = ordered_samples(problem)
        bounds = np.stack([self._bound(samples, estimand, tail) for tail in tails])
        return Answer(_estimate(samples, estimand), bounds, partial(Explanation, OUT_OF_REACH))

    def _bound(self, samples: Samples, estimand: Estimand, tail: Tail) -> Array:
        if estimand.y is not None:
            survival, error = kaplan_meier(_failed_by(samples, estimand.y), samples.at_risk)
            bound = estimand.at_survival(normal_band(survival[-1], error[-1], tail, self.interval))
            return np.where(estimand.y <= samples.last_y, bound, np.nan)
        survival, error = kaplan_meier(samples.failed, samples.at_risk)
        band = normal_band(survival, error, tail, self.interval)
        if not tail.lower:
            quantile = step_quantile(samples, band, 1 - estimand.share)
            return np.where(samples.failures > 0, quantile, np.nan)
        quantile = step_quantile(samples, np.where(survival > 0, band, 0), 1 - estimand.share)
        # Before the first failure the band is 1 only for lack of a variance. Unless that many
        # survivors really show the target, the first failure is no lower bound.
        first = np.where(samples.failed > 0, samples.y, np.inf).min(axis=0)
        survivors = np.where(samples.failed > 0, samples.at_risk, 0).max(axis=0)
        unsupported = (quantile <= first) & (
            survivors * np.log1p(-estimand.share) > np.log(tail.alpha)
        )
        quantile = np.minimum(quantile, samples.last_y)
        return np.where(unsupported | (samples.failures == 0), np.nan, quantile)

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return few_failures(problem)


@dataclass(frozen=True)
class BetaProductBand(Nonparametric):
    """Fay, Brittain and Proschan's extension of Clopper-Pearson to censored data."""

    def law(self, failed: Array, at_risk: Array, survivors: Array, lower: bool) -> Beta:
        """The confidence distribution of R after each row, with `survivors` known to remain."""
        product = BetaProduct.of(failed, at_risk).running()
        return (product.with_next_failure(survivors) if lower else product).matched()

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        samples = ordered_samples(problem)
        require_whole_counts(problem)
        bounds = np.stack([self._bound(samples, estimand, tail) for tail in tails])
        return Answer(_estimate(samples, estimand), bounds)

    def _bound(self, samples: Samples, estimand: Estimand, tail: Tail) -> Array:
        time, at_risk = samples.y, samples.at_risk
        if estimand.y is not None:
            failed = _failed_by(samples, estimand.y)
            survivors = ((samples.count - failed) * (time >= estimand.y)).sum(axis=0)
            law = self.law(failed, at_risk, survivors, tail.lower)
            return estimand.at_survival(Beta(law.a[-1], law.b[-1]).bound(tail))
        if not tail.lower:
            below = self.law(samples.failed, at_risk, at_risk, False).below(1 - estimand.share)
            return np.where(1 - below <= tail.alpha, time, np.inf).min(axis=0)
        # Just before each row: the earlier rows' failures, with this row's units still running.
        failed = np.concatenate([0 * samples.failed[:1], samples.failed[:-1]])
        earlier = np.concatenate([at_risk[:1], at_risk[:-1]])
        below = self.law(failed, earlier, at_risk, True).below(1 - estimand.share)
        return np.where(below <= tail.alpha * (1 + 1e-12), time, -np.inf).max(axis=0)


@dataclass(frozen=True)
class Binomial(BetaProductBand):
    """Clopper-Pearson, and the order-statistic bounds that invert it."""

    def law(self, failed: Array, at_risk: Array, survivors: Array, lower: bool) -> Beta:
        units, failures = at_risk[0], np.cumsum(failed, axis=0)
        # A unit suspended earlier counts against the bound, whichever side that is.
        return clopper_pearson(
            units, survivors + 0 * failures if lower else units - failures, lower
        )

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        answer, samples = super().answer(problem, estimand, tails), problem.samples
        first_stop = np.where(samples.suspended > 0, samples.y, np.inf).min(axis=0)
        needed = np.where(samples.failed > 0, samples.y, -np.inf).max(axis=0)
        if estimand.y is not None:
            needed = np.minimum(needed, estimand.y)
        answer.bounds[:, spread(first_stop < needed, samples.trials)] = np.nan
        return replace(answer, explain=partial(Explanation, _STAGGERED))
