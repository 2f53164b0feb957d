"""The default: the method that covers at its level under the plan and model at hand."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import quiet
from ..model.targets import Estimand, Trait
from .bayes.sampled import Bayes
from .bootstrap.boot_predictive import BootPredictive
from .bootstrap.lr_bootstrap import LrBootstrap
from .bootstrap.neighbours import bearing_failures
from .frequentist.conditional import Conditional, exactness_caveat
from .frequentist.fisher import Fisher
from .frequentist.lr import LikelihoodRatio
from .frequentist.nelson import Nelson
from .frequentist.pivotal import Pivotal
from .frequentist.r_star import RStar
from .problem import Problem
from .protocol import Method, Predictor
from .simulation import Simulating, can_simulate

# From so many failures that bear on a target, r* and the simulated test agree within the latter's
# Monte Carlo error (benchmarks/shortcuts.py).
FAILURES_FOR_R_STAR = 100
_FAILURES_FOR_NORMAL_DRAWS = 1500  # for each parameter, in a prediction


@dataclass(frozen=True)
class Auto(Simulating[Problem], Predictor):
    """`replicates` goes to the chosen method, if that simulates."""

    paradigm = "auto"
    needs = Trait(0)

    @quiet()
    def chosen(self, problem: Problem, estimand: Estimand) -> Method[Problem]:
        """Never looks at which bound would be best."""
        if problem.samples.has_batches:
            return Bayes("bayes")
        if problem.model.families or problem.readings:
            return self  # it chooses within each of them
        if problem.plain_weibull and not problem.model.free_shape:
            return Conditional("conditional") if problem.has_pivots else Nelson("nelson")
        exact = not exactness_caveat(problem, estimand) and problem.likelihood.maximum.exists.all()
        if exact and problem.plain_weibull:
            return Conditional("conditional")
        simulable = can_simulate(problem) or not problem.failures.any()
        if estimand.has(Trait.PREDICTED):
            parameters = len(problem.any_parameters.vector) - 1
            many = problem.failures.min() >= _FAILURES_FOR_NORMAL_DRAWS * parameters
            if not simulable or (many and problem.model.is_location_scale):
                return Fisher("fisher")
        elif not simulable:
            return RStar("r-star") if _has_r_star(problem, estimand) else LikelihoodRatio("lr")
        elif _has_many_failures(problem, estimand) and _has_r_star(problem, estimand):
            return RStar("r-star")
        if exact:
            return Pivotal("pivotal", self.replicates)
        if estimand.has(Trait.PREDICTED):
            return BootPredictive("boot-predictive", self.replicates)
        return LrBootstrap("lr-bootstrap", self.replicates)

    def stand_in(self, problem: Problem) -> Method[Problem]:
        return Bayes("bayes").stand_in(problem) if problem.samples.has_batches else self


def _has_many_failures(problem: Problem, estimand: Estimand) -> bool:
    """In each trial, on the models and data for which the rule was measured."""
    fewest = problem.failures.min()
    is_measured = problem.model.is_location_scale and problem.model.shape_range is None
    if fewest < FAILURES_FOR_R_STAR or not (is_measured and problem.samples.whole_counts):
        return False
    share = bearing_failures(problem.likelihood, estimand) / problem.failures[0]
    return bool(share * fewest >= FAILURES_FOR_R_STAR - 1e-6)


def _has_r_star(problem: Problem, estimand: Estimand) -> bool:
    if not (problem.model.is_regular and estimand.has(RStar.needs)):
        return False
    likelihood = problem.likelihood
    has_errors = np.isfinite(likelihood.estimate(estimand) + likelihood.standard_error(estimand))
    return bool((likelihood.maximum.exists & has_errors).all())
