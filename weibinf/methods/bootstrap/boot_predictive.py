"""The default prediction where no method is exact: the wider of two.

Where few of many units fail, pivotal draws lean towards short lives, and studentised ones lack the
longest tail of the shape. Each then falls short on a side on which the other covers. A model that
has no pivots even in complete samples takes its refits and its posterior, which differ likewise.
"""

from dataclasses import dataclass, replace

from ...model.model import Model
from ...model.priors import Prior
from ...model.targets import Trait
from ..bayes.quadrature import BayesQuad
from ..frequentist.pivotal import Pivotal
from ..problem import Problem
from ..protocol import Predictor
from ..simulation import Simulating
from .intervals import Percentile, Studentised


@dataclass(frozen=True)
class _ReferencePosterior(BayesQuad):
    """The fit's own prior has no part in a frequentist bound."""

    def assumed(self, model: Model) -> Model:
        return replace(model, prior=Prior())


@dataclass(frozen=True)
class BootPredictive(Simulating[Problem], Predictor):
    paradigm = "bootstrap"
    needs = Trait.PREDICTED
    predicts_without_estimate = True

    def predictors(self, problem: Problem) -> tuple[Predictor, ...]:
        if problem.model.is_location_scale:
            return Pivotal("pivotal", self.replicates), Studentised("boot-t", self.replicates)
        return _ReferencePosterior("bayes-quad"), Percentile("boot-percentile", self.replicates)
