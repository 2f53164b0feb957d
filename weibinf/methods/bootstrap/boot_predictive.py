"""The default prediction where no method is exact: the wider of two from one set of replicates.

Where few of many units fail, pivotal draws lean towards short lives, and studentised ones lack the
longest tail of the shape. Each then falls short on a side on which the other keeps its level.
"""

from dataclasses import dataclass

from ...model.errors import counted
from ...model.targets import Estimand, Trait
from ..frequentist.pivotal import Pivotal
from ..problem import Problem
from ..protocol import Method
from ..simulation import Simulating
from .intervals import Studentised

_FEW_FAILURES = 4


@dataclass(frozen=True)
class BootPredictive(Simulating[Problem]):
    paradigm = "bootstrap"
    needs = Trait.PREDICTED
    predicts = predicts_without_estimate = True

    @property
    def predictors(self) -> tuple[Method[Problem], ...]:
        return Pivotal("pivotal", self.replicates), Studentised("boot-t", self.replicates)

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        failures = problem.failures[0]
        if failures >= _FEW_FAILURES or not problem.likelihood.maximum.exists[0]:
            return ""
        return (
            f"approximate: with {counted(failures, 'failure')} its real coverage can be below the "
            "level (compare() measures it)"
        )
