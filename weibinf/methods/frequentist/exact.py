"""Exact bounds for a Weibull of known shape, from the MLE's own law under a stopping time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import scipy

from ...likelihood.weibull import WeibullLikelihood
from ...model.arrays import Array
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.refusals import AUTO, refused, use
from ...model.targets import Estimand
from ...plans.plans import TypeI
from ..problem import Problem
from ..protocol import Answer, Method, assumed_sigma
from .nelson import estimate_or_median, from_median, gamma_bound
from .stopped_mean import chance_of_at_least

_LEAST_ALPHA = 1e-7  # the law is good to about 1e-10


def has_one_stop(problem: Problem) -> bool:
    return isinstance(problem.plan, TypeI) and problem.plan._single


@dataclass(frozen=True)
class Exact(Method[Problem]):
    paradigm = "pivotal"
    needs_location_scale = True

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        sigma = _checked_sigma(problem, tails)
        if problem.has_pivots:
            bounds = [gamma_bound(problem, estimand, problem.failures, tail) for tail in tails]
        else:
            means, place = np.unique(_means(problem, sigma), return_inverse=True)
            rates = np.array([[_rate(m, problem.plan.n, tail) for m in means] for tail in tails])
            locations = log_stop(problem) - sigma * np.log(rates[:, place])
            bounds = [estimand.value(Parameters.of(mu, sigma)) for mu in locations]
        estimate = self.estimate(problem, estimand)
        return Answer(estimate, np.stack(bounds), partial(from_median, problem))

    def estimate(self, problem: Problem, estimand: Estimand) -> Array:
        return estimate_or_median(problem, estimand)

    def covers(
        self, problem: Problem, estimand: Estimand, tails: Sequence[Tail], value: float
    ) -> Array | None:
        """A bound rises with the MLE, so it holds on one side of a quantile of the MLE's law."""
        sigma = _checked_sigma(problem, tails)
        if problem.has_pivots:
            return None
        mu = estimand.location(np.array([value]), np.array([sigma])).mu
        rate = float(np.exp(np.clip((log_stop(problem) - mu[0]) / sigma, -600, 600)))
        means, covers = _means(problem, sigma), []
        for tail in tails:
            critical = _critical_mean(problem.plan.n, rate, tail)
            covers.append(means <= critical if tail.lower else means >= critical)
        return np.array(covers, dtype=float)


def _checked_sigma(problem: Problem, tails: Sequence[Tail]) -> float:
    sigma = assumed_sigma(problem)
    if problem.has_pivots:
        return sigma
    if not has_one_stop(problem):
        raise refused("it needs one stopping time for all units, or an exact plan", AUTO)
    if min(min(tail.alpha, 1 - tail.alpha) for tail in tails) < _LEAST_ALPHA:
        raise refused("it cannot resolve a level so near 0 or 1", use("nelson"))
    return sigma


def log_stop(problem: Problem) -> float:
    assert problem.plan._stop_time is not None
    return float(problem.samples.transform.y(problem.plan._stop_time))


def _means(problem: Problem, sigma: float) -> Array:
    """The MLE of the mean of (life / stopping time)^shape."""
    likelihood = problem.likelihood
    assert isinstance(likelihood, WeibullLikelihood)
    stretch = np.exp((problem.samples.last_y - log_stop(problem)) / sigma)
    return likelihood.exposure(np.array([1 / sigma])) * stretch / problem.failures


def _wanted(tail: Tail) -> float:
    return tail.alpha if tail.lower else 1 - tail.alpha


def _rate(mean: float, n: int, tail: Tail) -> float:
    """The hazard at the stopping time under which this MLE lies just at the level."""
    if np.isinf(mean):
        return -np.log(tail.alpha) / n if tail.lower else 0.0
    return _root(lambda rate: chance_of_at_least(mean, n, rate) - _wanted(tail), 1 / mean)


@lru_cache(maxsize=256)
def _critical_mean(n: int, rate: float, tail: Tail) -> float:
    if np.exp(-n * rate) >= _wanted(tail):  # even a test without failures is not that rare
        return np.inf
    return _root(lambda mean: chance_of_at_least(mean, n, rate) - _wanted(tail), min(1 / rate, n))


def _root(falling: Callable[[float], float], guess: float) -> float:
    low, high = np.log(guess) - 0.5, np.log(guess) + 0.5
    while falling(np.exp(low)) < 0:
        low, high = low - 2, low
    while falling(np.exp(high)) > 0:
        low, high = high, high + 2
    return float(np.exp(scipy.optimize.brentq(lambda x: falling(np.exp(x)), low, high, xtol=1e-12)))
