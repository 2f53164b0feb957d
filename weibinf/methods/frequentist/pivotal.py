"""Bounds from the simulated distribution of the standardised MLEs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter

from ...model.arrays import Array
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.targets import Estimand
from ..bootstrap.intervals import Resampling
from ..bootstrap.resampling import Replicates
from ..problem import Problem
from ..protocol import Predictor
from ..simulation import below_probability
from .conditional import exactness_caveat


def pivotal_draws(replicates: Replicates, sigma_of: Callable[[Array], Array]) -> Parameters:
    """For each replicate, the truth under which its pivots would have given the data's MLE.

    `sigma_of` picks the sigma with which the coefficients' errors grow.
    """
    source, fitted = replicates.source, replicates.fitted()
    ratio = source.sigma / fitted.sigma
    return Parameters(
        source.coef - sigma_of(ratio) * (fitted.coef - source.coef), source.sigma * ratio
    )


@dataclass(frozen=True)
class Pivotal(Resampling, Predictor):
    paradigm = "pivotal"
    needs_location_scale = True
    usual_replicates = 100_000

    def points(self, replicates: Replicates) -> list[Parameters]:
        groups = replicates.problem.samples.full_design.sigma_groups
        return [pivotal_draws(replicates, itemgetter(each)) for each in range(groups)]

    def offsets(self, replicates: Replicates, estimand: Estimand, tails: Sequence[Tail]) -> Array:
        points = pivotal_draws(replicates, estimand.own_sigma)
        draws = estimand.value(points)
        if versus := estimand.versus:  # the denominator has pivots of its own
            draws += versus.value(points) - versus.value(
                pivotal_draws(replicates, versus.own_sigma)
            )
        draws.sort()
        quantiles = replicates.read_off(draws, below_probability(tails))
        quantiles[0] -= estimand.value(replicates.source)
        return quantiles / self.unit(replicates.problem, estimand)[replicates.trial]

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        return exactness_caveat(problem, estimand)
