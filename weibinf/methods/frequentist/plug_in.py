"""The prediction that takes the estimates as the truth."""

from dataclasses import dataclass
from functools import partial

from ...model.arrays import Array
from ...model.levels import Tail
from ...model.targets import Estimand, Trait
from ..problem import Problem
from ..protocol import Predictive, Predictor, at_estimates, from_estimate


@dataclass(frozen=True)
class PlugIn(Predictor):
    paradigm = "likelihood"
    needs = Trait.PREDICTED

    def predictive(
        self, problem: Problem, estimand: Estimand, tail: Tail, trials: Array
    ) -> Predictive:
        fitted = at_estimates(problem, estimand, trials)
        return Predictive(fitted, fitted, partial(from_estimate, problem, estimand))

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return (
            "it ignores the error of the estimates, so its real coverage can be well below the "
            "level (compare() measures it)"
        )
