"""Bootstrap bounds on the MLE, formed on the target's working scale."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from ...likelihood.rows import row_scores
from ...model.arrays import Array
from ...model.draws import Draws
from ...model.errors import one_of
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.notes import Note
from ...model.refusals import AUTO, Refusal
from ...model.targets import Estimand, Trait
from ..problem import Problem
from ..protocol import (
    Answer,
    Explanation,
    Predictive,
    Predictor,
    at_estimates,
    few_failures,
    from_estimate,
    signed_scores,
    too_little,
)
from ..simulation import (
    Refitting,
    below_probability,
    score_error,
)
from ..workload import Work, refit_cost
from .resampling import SCHEMES, Replicates, is_kept, replicates_of, replicates_of_each
from .studentised_draws import studentised_draws

_PREDICTING_REPLICATES = 10_000


def _lost(lost: int, count: int) -> list[Note]:
    return [Note("{:,} of {:,} replicates had no estimate", figures=(lost, count))] if lost else []


@dataclass(frozen=True)
class Resampling(Refitting):
    """A bound of the form estimate + unit * offset, with the offset found from replicates."""

    usual_replicates = 10_000
    needs = Trait.SMOOTH

    @property
    def resampling(self) -> str:
        return "parametric"

    def offsets(self, replicates: Replicates, estimand: Estimand, tails: Sequence[Tail]) -> Array:
        """Two rows, divided by `unit`: each tail's bound less the estimate, and its error."""
        raise NotImplementedError

    def unit(self, problem: Problem, estimand: Estimand) -> Array:
        sigma = estimand.own_sigma(problem.likelihood.maximum.at.sigma)
        return sigma if estimand.has(Trait.IN_Y) else np.ones_like(sigma)

    def notes(
        self, replicates: Replicates, estimand: Estimand, tails: Sequence[Tail]
    ) -> list[Note]:
        return []

    def shares(self, problem: Problem, estimand: Estimand) -> bool:
        return self.resampling == "parametric" and super().shares(problem, estimand)

    def work(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Work:
        usual = _PREDICTING_REPLICATES if estimand.has(Trait.PREDICTED) else self.usual_replicates
        count = self.replicates_for(problem, tails, usual)
        shared = is_kept(problem, self.resampling, count)
        return [((self.resampling, count, shared or (self, estimand)), count * refit_cost(problem))]

    def points(self, replicates: Replicates) -> list[Parameters]:
        """For a method that predicts: its draws, or a set of them for each stratum."""
        raise NotImplementedError

    def predictive(
        self, problem: Problem, estimand: Estimand, tail: Tail, trials: Array
    ) -> Predictive:
        fitted, points = at_estimates(problem, estimand, trials), []
        count = self.replicates_for(problem, [tail], _PREDICTING_REPLICATES)
        for trial in trials.tolist():
            if problem.likelihood.maximum.exists[trial]:
                points.append(self.points(replicates_of(problem, trial, self.resampling, count)))
            else:
                points.append([])
        draws = Draws.of_trials(points, problem.any_parameters)
        kept = int(np.count_nonzero(draws.weight[:, 0]))
        notes = _lost(count - kept, count) if kept else []
        explain = partial(from_estimate, problem, estimand, notes=notes, independent=kept)
        return Predictive(draws, fitted, explain)

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        estimate = problem.likelihood.estimate(estimand)
        bounds = np.full((len(tails), len(estimate)), np.nan)
        if not (trials := np.flatnonzero(np.isfinite(estimate))).size:
            return Answer(estimate, bounds, partial(from_estimate, problem, estimand))
        count = self.replicates_for(problem, tails, self.usual_replicates)

        def compute(active_trials: Array, count: int) -> Array:
            each = replicates_of_each(problem, active_trials, self.resampling, count)
            return np.stack([self.offsets(one, estimand, tails) for one in each], axis=-1)

        results = self.by_trial(problem, estimand, trials, count, compute)
        offsets, errors = self.unit(problem, estimand)[trials] * results
        bounds[:, trials] = estimate[trials] + offsets

        def explain() -> Explanation:
            replicates = replicates_of(problem, 0, self.resampling, count)
            lost = int(np.count_nonzero(np.isnan(replicates.estimates(estimand))))
            notes = _lost(lost, count) + self.notes(replicates, estimand, tails)
            refusal = too_little(problem, "its replicates are too few or too alike for this level")
            return Explanation(refusal, notes, errors[:, 0])

        return Answer(estimate, bounds, explain)


@dataclass(frozen=True)
class Bootstrap(Resampling):
    scheme: str = "parametric"
    paradigm = "bootstrap"

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("scheme", self.scheme, SCHEMES)

    @property
    def resampling(self) -> str:
        return self.scheme

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return few_failures(problem)

    def divisor(self, replicates: Replicates, estimand: Estimand) -> Array:
        return self.unit(replicates.problem, estimand)[replicates.trial]

    def shifts(self, replicates: Replicates, estimand: Estimand) -> Array:
        """The replicates' estimates less the data's, in units and sorted; empty if all alike."""
        shifts = replicates.estimates(estimand) - estimand.value(replicates.source)
        shifts /= self.divisor(replicates, estimand)
        shifts = np.sort(shifts[~np.isnan(shifts)])  # an infinite estimate still has its rank
        return shifts if shifts.size and shifts[-1] - shifts[0] >= 1e-9 else shifts[:0]


@dataclass(frozen=True)
class Percentile(Bootstrap, Predictor):
    def points(self, replicates: Replicates) -> list[Parameters]:
        return [replicates.fitted()]

    def offsets(self, replicates: Replicates, estimand: Estimand, tails: Sequence[Tail]) -> Array:
        return replicates.read_off(self.shifts(replicates, estimand), below_probability(tails))


@dataclass(frozen=True)
class Basic(Bootstrap):
    """The percentiles, reflected about the estimate."""

    def offsets(self, replicates: Replicates, estimand: Estimand, tails: Sequence[Tail]) -> Array:
        return replicates.read_off(
            -self.shifts(replicates, estimand)[::-1], below_probability(tails)
        )

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        answer = super().answer(problem, estimand, tails)
        if not estimand.has(Trait.FURTHER) or not (at_edge := answer.estimate == 0).any():
            return answer
        # Every replicate lies on one side of such an estimate, so the reflection has no width.
        cause = "the estimate lies at the edge of its range"
        explain = partial(Explanation, Refusal(cause, AUTO)) if at_edge[0] else answer.explain
        return Answer(answer.estimate, np.where(at_edge, np.nan, answer.bounds), explain)


@dataclass(frozen=True)
class Studentised(Basic, Predictor):
    """As `Basic`, with each estimate in units of its own standard error."""

    def points(self, replicates: Replicates) -> list[Parameters]:
        return studentised_draws(replicates)

    def unit(self, problem: Problem, estimand: Estimand) -> Array:
        return problem.likelihood.standard_error(estimand)

    def divisor(self, replicates: Replicates, estimand: Estimand) -> Array:
        return replicates.errors(estimand)


@dataclass(frozen=True)
class BiasCorrected(Bootstrap):
    """Efron's BCa: the percentile at Phi(z0 + (z0 + z) / (1 - a (z0 + z))).

    z0 is the normal score of the share of replicates below the estimate, and a the acceleration.
    """

    def _percentiles(
        self, shifts: Array, replicates: Replicates, estimand: Estimand, tails: Sequence[Tail]
    ) -> tuple[Array, Array, float]:
        """For each tail the share wanted and its slope in z0, as scores; and z0."""
        ties = np.count_nonzero(np.abs(shifts) < 1e-9)
        bias = special.ndtri((np.count_nonzero(shifts <= -1e-9) + ties / 2) / len(shifts))
        scores = bias + signed_scores(tails)[:, 0]
        stretch = np.maximum(1 - self._acceleration(replicates, estimand) * scores, 0)
        return special.ndtr(bias + scores / stretch), 1 + stretch**-2, bias

    def offsets(self, replicates: Replicates, estimand: Estimand, tails: Sequence[Tail]) -> Array:
        if not (count := len(shifts := self.shifts(replicates, estimand))):
            return np.full((2, len(tails)), np.nan)
        wanted, by_bias, bias = self._percentiles(shifts, replicates, estimand, tails)
        # As in R's boot.ci, a percentile beyond the replicates takes the extreme one.
        below = np.clip(wanted, 1 / (count + 1), count / (count + 1))
        offsets, errors = replicates.read_off(shifts, below)
        # z0 is simulated too. Its error is correlated with that of the percentile.
        ratio = by_bias * score_error(special.ndtr(bias), count) / score_error(below, count)
        correlation = np.sqrt(np.minimum(below, 1 - below) / np.maximum(below, 1 - below))
        return np.array([offsets, errors * np.sqrt(1 + ratio**2 - 2 * correlation * ratio)])

    def notes(
        self, replicates: Replicates, estimand: Estimand, tails: Sequence[Tail]
    ) -> list[Note]:
        if not (count := len(shifts := self.shifts(replicates, estimand))):
            return []
        wanted = self._percentiles(shifts, replicates, estimand, tails)[0]
        extreme = bool((np.minimum(wanted, 1 - wanted) < 1 / (count + 1)).any())
        return [Note("it needs a percentile beyond the most extreme replicate")] if extreme else []

    def _acceleration(self, replicates: Replicates, estimand: Estimand) -> float:
        """A sixth of the skewness of the score, in the direction that moves the target most."""
        problem, source, trial = replicates.problem, replicates.source, replicates.trial
        gradient = estimand.gradient(source)[:, 0]
        if self.scheme == "parametric":
            scores = replicates.scores()
            scores = scores[:, np.isfinite(scores).all(axis=0)]
            scores -= scores.mean(axis=1, keepdims=True)
            free_gradient = (
                gradient[problem.likelihood.free_parameters] if problem.model.shape else gradient
            )
            effect = np.linalg.lstsq(scores @ scores.T, free_gradient)[0] @ scores
            return float(np.mean(effect**3) / np.mean(effect**2) ** 1.5 / 6)
        one = problem.samples.take(slice(trial, trial + 1))
        direction = problem.likelihood.covariance[..., trial] @ gradient
        each, cubes, squares = np.ones((one.rows, 1)), 0.0, 0.0
        for count, failed in ((one.failed, each), (one.suspended, 0 * each)):
            scores = np.array(
                row_scores(
                    replace(one, failed=failed, suspended=1 - failed), estimand.family, source
                )
            )
            influence = np.where(count > 0, np.tensordot(direction, scores, 1), 0)
            cubes += (count * influence**3).sum()
            squares += (count * influence**2).sum()
        return float(cubes / squares**1.5 / 6)
