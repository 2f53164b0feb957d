"""Prediction bounds: quantiles of the target's law, averaged over a method's draws."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..model.arrays import Array, chunks, quiet
from ..model.levels import Tail
from ..model.notes import Note
from ..model.samples import Samples
from ..model.targets import Estimand, Trait
from ..model.targets.predictions import Law, Prediction
from .problem import Problem
from .procedure import Procedure
from .protocol import Answer, Explanation, Predictive, Predictor, at_estimates, covered, tail_shares
from .simulation import Simulating

_TRIALS_AT_ONCE = 128
_STRAIGHT = 1e-4  # of a tail; the error of taking the law as straight is about its square
_RARE = 0.001  # a rarer tail gets more replicates, so it cannot share those of other levels
_WITHOUT_MODEL = Note(
    "the model has no finite estimate, so the bound is one that holds in any family"
)


@dataclass(frozen=True, eq=False)
class _Mixture:
    source: Predictive
    estimand: Estimand
    samples: Samples

    @property
    def target(self) -> Prediction:
        assert isinstance(self.estimand.target, Prediction)
        return self.estimand.target

    @cached_property
    def law(self) -> Law:
        return self.target._law(self.estimand, self.samples, self.source.draws)

    def mean(self, values: Array) -> Array:
        """Over the draws; NaN for a trial without any."""
        weight = self.source.draws.weight
        return np.where(weight > 0, weight * values, 0.0).sum(axis=0) / weight.sum(axis=0)

    def at_most(self, value: Array) -> Array:
        return self.mean(self.law.at_most(value))

    @cached_property
    def median(self) -> Array:
        """Of the typical value, over the draws."""
        order = np.argsort(self.law.typical, axis=0)
        reached = np.cumsum(np.take_along_axis(self.source.draws.weight, order, axis=0), axis=0)
        middle = np.take_along_axis(order, (reached < reached[-1] / 2).sum(axis=0)[None], axis=0)
        median = np.take_along_axis(self.law.typical, middle, axis=0)[0]
        return np.where(reached[-1] > 0, median, np.nan)

    @cached_property
    def estimate(self) -> Array:
        if (centre := self.source.centre) is None:
            return self.median
        typical = self.target._law(self.estimand, self.samples, centre).typical
        return np.where(centre.weight > 0, typical, np.nan)[0]

    def quantile(self, share: float, steps: int) -> Array:
        """The least value with that share of the law at or below it."""
        if self.law.variance is not None:
            return self._count_quantile(share, self.law.variance)
        low, width = np.full(len(self.median), -8.0), 16.0
        # The median is infinite where most units cannot fail.
        centre = np.where(self.median == np.inf, self.samples.last_y, self.median)
        unit = self.samples.y_unit
        # The law's values at the bracket's ends. Where they are close, it is straight between.
        below, above = np.zeros(len(low)), np.ones(len(low))
        for _ in range(steps):
            width /= 2
            reached = self.at_most(centre + unit * np.sinh(low + width))
            is_short = reached < share
            low += width * is_short
            below, above = np.where(is_short, reached, below), np.where(is_short, above, reached)
            if not (above - below > _STRAIGHT * min(share, 1 - share)).any():
                break
        x = low + width * np.nan_to_num((share - below) / (above - below), nan=0.5)
        return centre + unit * np.where(np.abs(low) > 7.99, low * np.inf, np.sinh(x))

    def _count_quantile(self, share: float, variance: Array) -> Array:
        mean = self.mean(self.law.typical)
        variance = self.mean(variance + (self.law.typical - mean) ** 2)
        # Cantelli's inequality brackets it.
        low = np.ceil(mean - np.sqrt(variance * (1 - share) / share) - 1e-9) - 1
        high = np.minimum(np.ceil(mean + np.sqrt(variance * share / (1 - share))), 0)
        while (high - low > 1).any():
            middle = np.where(high - low > 1, np.floor((low + high) / 2), high)
            enough = self.at_most(middle) >= share
            low, high = (
                np.where(enough, low, np.minimum(middle, high - 1)),
                np.where(enough, middle, high),
            )
        return high

    def error(self, bound: Array, share: float, independent: int) -> float:
        """For one trial. A count's bound has a third of any step that another seed could take."""
        if not independent or not np.isfinite(bound[0]):
            return 0.0
        chances = self.law.at_most(bound)
        noise = np.sqrt(self.mean((chances - self.mean(chances)) ** 2)[0] / independent)
        shares = np.clip([share - 3 * noise, share + 3 * noise], share / 2, (1 + share) / 2)
        moved = np.abs([self.quantile(each, 28)[0] - bound[0] for each in shares])
        return float(moved.mean() / 3 if self.law.variance is None else moved.max() / 2.95)


def _share(tail: Tail) -> float:
    return float(np.clip(tail.alpha if tail.lower else 1 - tail.alpha, 1e-15, 1 - 1e-15))


class Predicting(Procedure):
    method: Predictor
    problem: Problem

    def _mixtures(self, tails: Sequence[Tail]) -> Iterator[tuple[int, Array, list[_Mixture]]]:
        """For each tail's place and each run of trials, those of the method's predictors."""
        problem, estimand = self.problem, self.estimand
        for part in chunks(problem.trials, _TRIALS_AT_ONCE):
            trials = np.arange(part.start, part.stop)
            kept = problem.memo if problem.trials == 1 else {}
            for place, tail in enumerate(tails):
                score = tail.score if min(tail.alpha, 1 - tail.alpha) < _RARE else 0.0
                mixtures = []
                for predictor in self.method.predictors(problem):
                    side_tail = Tail(score, tail.lower and predictor.predicts_by_side)
                    if (key := (predictor, estimand, side_tail)) not in kept:
                        source = predictor.predictive(problem, estimand, side_tail, trials)
                        kept[key] = _Mixture(source, estimand, problem.samples.take(trials))
                    mixtures.append(kept[key])
                yield place, trials, mixtures

    def _without_model(self, mixture: _Mixture, tail: Tail) -> Array:
        """The bounds of trials that have no draws."""
        if not self.method.predicts_without_estimate:
            return np.full(mixture.samples.trials, np.nan)
        bounds = mixture.target._without_model(mixture.estimand, mixture.samples, tail.alpha)
        return bounds[0 if tail.lower else 1]

    @quiet()
    def answer(self, tails: Sequence[Tail]) -> Answer:
        estimate = np.empty(self.problem.trials)
        bounds = np.empty((len(tails), self.problem.trials))
        steps, deciding = math.ceil(math.log2(10) * self.problem.precision.integration.digits), []
        for place, trials, mixtures in self._mixtures(tails):
            tail = tails[place]
            by_mixture = np.array([each.quantile(_share(tail), steps) for each in mixtures])
            widest = by_mixture.min(axis=0) if tail.lower else by_mixture.max(axis=0)
            mixture = mixtures[int(np.argmax(by_mixture[:, 0] == widest[0]))]
            if trials[0] == 0:
                deciding.append((mixture, tail, widest))
            if (lacking := np.isnan(widest)).any():
                widest = np.where(lacking, self._without_model(mixture, tail), widest)
            bounds[place, trials], estimate[trials] = widest, mixtures[-1].estimate
        return Answer(estimate, bounds, partial(self._explain, deciding))

    def _explain(self, deciding: list[tuple[_Mixture, Tail, Array]]) -> Explanation:
        """From the mixture that gave each tail's bound."""
        errors = []
        for mixture, tail, bound in deciding:
            explanation = mixture.source.explain()
            errors.append(mixture.error(bound, _share(tail), explanation.independent))
        notes = [
            Note(mixture.target._remark(self.estimand, self.problem.samples)),
            *explanation.notes,
        ]
        if np.isnan(bound[0]) and not self.method.predicts_by_side:
            return Explanation(explanation.refusal, [*notes, _WITHOUT_MODEL])
        return Explanation(
            explanation.refusal, notes, np.array(errors) if explanation.independent else None
        )

    @quiet()
    def covers(self, tails: Sequence[Tail], value: Any) -> Array:
        """A bound holds unless the law puts the outcome in its tail, which takes one evaluation."""
        covers = np.empty((len(tails), self.problem.trials))
        for place, trials, mixtures in self._mixtures(tails):
            tail, outcome = tails[place], np.broadcast_to(value, self.problem.trials)[trials]
            reached = self._reached(mixtures, tail, outcome)
            verdict = (reached >= _share(tail)) == tail.lower
            if (lacking := np.isnan(reached)).any():
                bounds = self._without_model(mixtures[0], tail)
                verdict = np.where(lacking, covered(bounds[None], [tail], outcome)[0], verdict)
            covers[place, trials] = verdict
        return covers

    @quiet()
    def p_values(self, tails: Sequence[Tail], value: Any) -> Array | None:
        if isinstance(self.method, Simulating) or self.method.predicts_without_estimate:
            return None  # what they predict from depends on the level
        p_values = np.empty((len(tails), self.problem.trials))
        for place, trials, mixtures in self._mixtures(tails):
            tail, outcome = tails[place], np.broadcast_to(value, self.problem.trials)[trials]
            p_values[place, trials] = tail_shares(self._reached(mixtures, tail, outcome), [tail])[0]
        return p_values

    def _reached(self, mixtures: list[_Mixture], tail: Tail, outcome: Array) -> Array:
        """The share of the widest law that lies below the outcome."""
        edge = outcome - (self.estimand.is_count and not tail.lower)
        shares = np.array([each.at_most(edge) for each in mixtures])
        return shares.max(axis=0) if tail.lower else shares.min(axis=0)


def estimate_of(problem: Problem, estimand: Estimand) -> Array:
    """The MLE of any target, which for a prediction is that of its typical value."""
    if not estimand.has(Trait.PREDICTED):
        return problem.likelihood.estimate(estimand)
    fitted = at_estimates(problem, estimand, np.arange(problem.trials))
    return _Mixture(Predictive(fitted, fitted), estimand, problem.samples).estimate
