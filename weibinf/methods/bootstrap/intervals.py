"""Bootstrap bounds on the MLE, formed on the target's working scale."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...likelihood.contributions import row_scores
from ...model.arrays import Array
from ...model.errors import one_of
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.targets import Estimand, Reliability, Shape
from ..protocol import Answer, Problem, few_failures, no_estimate, remedy, signed_scores
from ..simulation import (
    Simulating,
    below_probability,
    order_error,
    order_quantile,
    sampling_index,
    score_error,
)
from .resampling import SCHEMES, Replicates, replicates_of


@dataclass(frozen=True)
class Resampling(Simulating):
    """A bound of the form estimate + unit * offset, with the offset found from replicates."""

    usual_replicates = 10_000

    @property
    def resampling(self) -> str:
        return "parametric"

    def offsets(self, replicates: Replicates, estimand: Estimand, tails: Sequence[Tail]) -> Array:
        """Two rows, divided by `unit`: each tail's bound less the estimate, and its error."""
        raise NotImplementedError

    def unit(self, problem: Problem, estimand: Estimand) -> Array:
        sigma = problem.likelihood.maximum.at.sigma[estimand.stratum]
        return np.ones_like(sigma) if isinstance(estimand.target, Reliability | Shape) else sigma

    def _index(self, problem: Problem, estimand: Estimand, at: Parameters) -> Array | None:
        return sampling_index(problem, estimand, at) if self.resampling == "parametric" else None

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        estimate = problem.likelihood.estimate(estimand)
        answer = Answer(estimate, np.full((len(tails), len(estimate)), np.nan))
        trials = np.flatnonzero(np.isfinite(estimate))
        if not trials.size:
            answer.reason = no_estimate(problem, estimand)
            return answer
        count = self.replicates_for(problem, tails, self.usual_replicates)

        def compute(place: int, count: int) -> Array:
            replicates = replicates_of(problem, trials[place], self.resampling, count)
            return self.offsets(replicates, estimand, tails)

        index = self._index(problem, estimand, problem.likelihood.maximum.at.take(trials))
        found = self.pooled(problem, index, len(trials), count, compute)
        offsets, errors = self.unit(problem, estimand)[trials] * found
        answer.bounds[:, trials], answer.errors = estimate[trials] + offsets, errors[:, 0]
        if not problem.in_study:
            values = replicates_of(problem, 0, self.resampling, count).estimates(estimand)
            if lost := np.count_nonzero(~np.isfinite(values)):
                answer.notes.append(f"{lost:,} of {count:,} replicates had no estimate")
            if problem.memo.pop("extreme", False):
                answer.notes.append("it needs a percentile beyond the most extreme replicate")
            answer.reason = (
                f"its replicates are too few or too alike for this level. {remedy(problem)}"
            )
        return answer

    def cost(self, problem: Problem, estimand: Estimand) -> float:
        return self.cost_given(problem, self._index(problem, estimand, problem.any_parameters))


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

    def unit(self, problem: Problem, estimand: Estimand) -> Array:
        if self.name == "boot-t":
            return problem.likelihood.standard_error(estimand)
        return super().unit(problem, estimand)

    def offsets(self, replicates: Replicates, estimand: Estimand, tails: Sequence[Tail]) -> Array:
        shifts = replicates.estimates(estimand) - estimand.value(replicates.source)
        if self.name == "boot-t":
            shifts /= replicates.errors(estimand)
        else:
            shifts /= self.unit(replicates.problem, estimand)[replicates.trial]
        shifts, below = np.sort(shifts[np.isfinite(shifts)]), below_probability(tails)
        if not shifts.size or shifts[-1] - shifts[0] < 1e-9:
            return np.full((2, len(tails)), np.nan)
        if self.name in ("boot-basic", "boot-t"):
            return np.array([-order_quantile(shifts, 1 - below), order_error(shifts, 1 - below)])
        inflation = np.ones(len(tails))
        if self.name == "boot-bca":
            ties = np.count_nonzero(np.abs(shifts) < 1e-9)
            bias = special.ndtri((np.count_nonzero(shifts <= -1e-9) + ties / 2) / len(shifts))
            scores = bias + signed_scores(tails)[:, 0]
            stretch = np.maximum(1 - self._acceleration(replicates, estimand) * scores, 0)
            # As in R's boot.ci, a percentile beyond the replicates takes the extreme one.
            least = 1 / (len(shifts) + 1)
            wanted = special.ndtr(bias + scores / stretch)
            below = np.clip(wanted, least, 1 - least)
            if (below != wanted).any():
                replicates.problem.memo["extreme"] = True
            # The bias is simulated too, and moves the percentile's score about twice as far.
            by_bias = (1 + stretch**-2) * score_error(float(special.ndtr(bias)), len(shifts))
            own = np.array([score_error(each, len(shifts)) for each in below])
            odds = np.minimum(below, 1 - below) / np.maximum(below, 1 - below)
            inflation = np.sqrt(1 + (by_bias / own) ** 2 - 2 * np.sqrt(odds) * by_bias / own)
        return np.array([order_quantile(shifts, below), order_error(shifts, below) * inflation])

    def _acceleration(self, replicates: Replicates, estimand: Estimand) -> float:
        """A sixth of the skewness of the score, in the direction that moves the target most."""
        problem, source, trial = replicates.problem, replicates.source, replicates.trial
        gradient = estimand.gradient(source)[:, 0]
        if self.scheme == "parametric":
            scores = replicates.scores()
            scores -= scores.mean(axis=1, keepdims=True)
            effect = np.linalg.lstsq(scores @ scores.T, gradient[: len(scores)])[0] @ scores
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

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return few_failures(problem)
