"""Chi-square bounds for a Weibull of known shape, with any number of failures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...likelihood.weibull import WeibullLikelihood
from ...model.arrays import Array
from ...model.errors import NotEstimable
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.targets import Estimand, Trait
from ..protocol import Answer, Method, Problem, require_plain_weibull

MEDIAN_NOTE = "no failures: the estimate is Nelson's 50% bound, not an MLE"


def value_at_hazard(problem: Problem, estimand: Estimand, hazard: Array | float) -> Array:
    """The target at the scale for which the units' cumulative hazards add up to `hazard`."""
    likelihood, sigma = problem.likelihood, problem.model.sigma
    assert isinstance(likelihood, WeibullLikelihood) and sigma is not None
    exposure = problem.remember("exposure", lambda: likelihood.exposure(np.array([1 / sigma])))
    mu = problem.samples.last_log_time + sigma * np.log(exposure / hazard)
    return estimand.value(Parameters.of(mu, sigma))


def gamma_bound(problem: Problem, estimand: Estimand, events: Array, tail: Tail) -> Array:
    """The bound that follows if the total hazard is Gamma(events): chi-square on 2 * events."""
    distinct, place = np.unique(events, return_inverse=True)
    inverse = special.gammainccinv if tail.lower else special.gammaincinv
    hazard = np.where(distinct > 0, inverse(distinct, tail.alpha), 0.0)
    return value_at_hazard(problem, estimand, hazard[place])


def estimate_or_median(problem: Problem, estimand: Estimand) -> Array:
    failures = problem.failures
    return value_at_hazard(problem, estimand, np.where(failures > 0, failures, np.log(2)))


@dataclass(frozen=True)
class Nelson(Method):
    paradigm = "likelihood"
    needs = Trait.SMOOTH

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        require_plain_weibull(problem)
        if problem.model.shape is None:
            raise NotEstimable("it needs an assumed shape. Give one, such as 1.5, or use 'auto'")
        failures = problem.failures
        bounds = [gamma_bound(problem, estimand, failures + tail.lower, tail) for tail in tails]
        notes = [MEDIAN_NOTE] if failures[0] == 0 else []
        return Answer(estimate_or_median(problem, estimand), np.stack(bounds), notes=notes)
