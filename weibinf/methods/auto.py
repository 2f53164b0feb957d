"""The default: the method that keeps its level under the plan and model at hand."""

from dataclasses import dataclass

from ..model.arrays import quiet
from ..model.targets import Estimand, Trait
from ..plans.plans import Unrepeatable
from .bayes.sampled import Bayes
from .bootstrap.boot_predictive import BootPredictive
from .bootstrap.intervals import Percentile
from .bootstrap.lr_bootstrap import LrBootstrap
from .frequentist.conditional import Conditional, exactness_caveat
from .frequentist.fisher import Fisher
from .frequentist.lr import LikelihoodRatio
from .frequentist.nelson import Nelson
from .frequentist.pivotal import Pivotal
from .problem import Problem
from .protocol import Method
from .simulation import Simulating, can_simulate

# lr misses its level by about 0.2 * coefficients / sqrt(failures), so here by about 0.005.
_MANY_FAILURES = 1500


@dataclass(frozen=True)
class Auto(Simulating[Problem]):
    """`replicates` goes to the chosen method, if that simulates."""

    paradigm = "auto"
    needs = Trait(0)
    predicts = takes_third = True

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
        point = problem.any_parameters
        width = len(point.coef) + len(point.sigma) - 1
        many = problem.failures.min() >= _MANY_FAILURES * width and not problem.model.third
        simulable = not isinstance(problem.plan, Unrepeatable) and can_simulate(problem)
        predicts = estimand.has(Trait.PREDICTED)
        if many or (not simulable and problem.failures.any()):
            profiled = not (predicts or (problem.model.third and not estimand.has(Trait.PROFILED)))
            return LikelihoodRatio("lr") if profiled else Fisher("fisher")
        if problem.model.third and not estimand.has(Trait.PROFILED):
            return Percentile("boot-percentile", self.replicates)
        if exact:
            return Pivotal("pivotal", self.replicates)
        if predicts:
            return BootPredictive("boot-predictive", self.replicates)
        return LrBootstrap("lr-bootstrap", self.replicates)

    def stand_in(self, problem: Problem) -> Method[Problem]:
        return Bayes("bayes").stand_in(problem) if problem.samples.has_batches else self
