"""Normal bounds from the observed information."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...model.arrays import Array
from ...model.draws import Draws
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.targets import Estimand, Trait
from ..problem import Problem
from ..protocol import (
    Answer,
    Predictive,
    Predictor,
    at_estimates,
    few_failures,
    from_estimate,
    signed_scores,
)

_DRAWS = 10_000


@dataclass(frozen=True)
class Fisher(Predictor):
    paradigm = "likelihood"
    needs = Trait.SMOOTH

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        estimate = problem.likelihood.estimate(estimand)
        bounds = estimate + signed_scores(tails) * problem.likelihood.standard_error(estimand)
        return Answer(estimate, bounds, partial(from_estimate, problem, estimand))

    def predictive(
        self, problem: Problem, estimand: Estimand, tail: Tail, trials: Array
    ) -> Predictive:
        """The normal law of the coefficients and of ln sigma."""
        fitted = at_estimates(problem, estimand, trials)
        covariance = np.moveaxis(problem.likelihood.covariance[..., trials], -1, 0)
        covariance = np.where(fitted.weight.T[..., None] > 0, np.nan_to_num(covariance), 0.0)
        # As correlations, since the coefficients' units can differ by many powers of ten.
        error = np.sqrt(np.maximum(np.einsum("bii->bi", covariance), 1e-300))
        values, vectors = np.linalg.eigh(covariance / error[:, None] / error[..., None])
        root = error[..., None] * vectors * np.sqrt(np.maximum(values, 0))[:, None]
        count = (problem.precision.replicates or _DRAWS) * problem.precision.effort
        rng = problem.seed.child("normal", trials[0]).generator()
        moves = np.moveaxis(root @ rng.standard_normal((*error.shape, count)), 0, -1)
        centre = Parameters(fitted.coef[0], fitted.sigma, fitted.further)
        at = centre.moved(moves, estimand.family)
        draws = Draws(at.coef[None], at.sigma, fitted.weight.repeat(count, axis=0), at.further)
        return Predictive(
            draws, fitted, partial(from_estimate, problem, estimand, independent=count)
        )

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return few_failures(problem, enough=300)
