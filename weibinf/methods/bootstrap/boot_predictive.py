"""The default prediction where no method is exact: the widest of several.

Where few of many units fail, pivotal draws lean towards short lives, and studentised ones lack the
longest tail of the shape. Each then falls short on a side on which the other covers. With hardly
more failures than parameters both claim too much, so the posterior is a third.

Along a threshold or a cure fraction the likelihood can be almost level, and a posterior then
follows its prior. So such a model takes its refits, and a posterior that leans to each end.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...model.arrays import Array
from ...model.levels import Tail
from ...model.model import Model
from ...model.priors import Prior
from ...model.targets import Estimand, Trait
from ..bayes.importance import is_within_reach
from ..bayes.quadrature import BayesQuad
from ..frequentist.pivotal import Pivotal
from ..problem import Problem
from ..protocol import Predictive, Predictor
from ..simulation import Simulating
from .intervals import Percentile, Studentised

_DOUBTFUL = 0.005  # a p-value of the plain model, below which its weight falls in proportion
_LEANING = 5  # the power of a draw's rank by which its weight is multiplied


@dataclass(frozen=True)
class _ReferencePosterior(BayesQuad):
    """The fit's own prior has no part in a frequentist bound."""

    def assumed(self, model: Model) -> Model:
        return replace(model, prior=Prior())


@dataclass(frozen=True)
class _NearPlain(_ReferencePosterior):
    """The plain model's posterior, until the data speak against that model."""

    def predictive(
        self, problem: Problem, estimand: Estimand, tail: Tail, trials: Array
    ) -> Predictive:
        plain = problem.with_model(problem.model.with_further(None))
        of_model, of_plain = (
            _ReferencePosterior.predictive(self, each, estimand, tail, trials)
            for each in (problem, plain)
        )
        bounded = problem.likelihood.bounded
        at_edge = plain.likelihood.maximum.loglik + bounded.penalty(plain.likelihood.maximum.at)
        root = np.sqrt(2 * np.maximum(bounded.maximum.loglik - at_edge, 0))[trials]
        share = np.nan_to_num(np.minimum(special.ndtr(-root) / _DOUBTFUL, 1))
        return replace(of_model, draws=of_model.draws.mixed(of_plain.draws, share))


@dataclass(frozen=True)
class _FarFromPlain(_ReferencePosterior):
    def predictive(
        self, problem: Problem, estimand: Estimand, tail: Tail, trials: Array
    ) -> Predictive:
        whole = super().predictive(problem, estimand, tail, trials)
        weight = whole.draws.weight * whole.draws.ranks_from_plain() ** _LEANING
        return replace(whole, draws=replace(whole.draws, weight=weight))


@dataclass(frozen=True)
class BootPredictive(Simulating[Problem], Predictor):
    paradigm = "bootstrap"
    needs = Trait.PREDICTED
    predicts_without_estimate = True

    def predictors(self, problem: Problem) -> tuple[Predictor, ...]:
        if problem.model.is_location_scale:
            refits = Pivotal("pivotal", self.replicates), Studentised("boot-t", self.replicates)
            # After late entry the posterior is often improper, which would leave no bound.
            if problem.samples.full_design.y_entry is not None or not is_within_reach(problem):
                return refits
            return _ReferencePosterior("bayes-quad"), *refits
        posteriors = _NearPlain("bayes-quad"), _FarFromPlain("bayes-quad")
        return *posteriors, Percentile("boot-percentile", self.replicates)
