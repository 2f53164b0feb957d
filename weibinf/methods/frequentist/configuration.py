"""What a Weibull sample says of its parameters, given its configuration."""

import numpy as np

from ...likelihood.shape_integral import GammaSlices
from ...likelihood.weibull import WeibullLikelihood
from ...model.arrays import Array
from ..problem import Problem


class Configuration:
    """With an assumed shape, the total hazard can be given `extra` failures, as Nelson does."""

    def __init__(self, problem: Problem, extra: float = 0.0) -> None:
        assert isinstance(problem.likelihood, WeibullLikelihood)
        self.likelihood, self.extra = problem.likelihood, extra
        if problem.model.shape:
            self.unit = np.zeros(problem.trials)
            self.centre = self.unit + np.log(problem.model.shape)
        else:
            self.centre = -np.log(self.likelihood.maximum.at.sigma[0])
            self.unit = np.sqrt(self.likelihood.covariance[1, 1])

    def log_shape(self, x: Array) -> Array:
        return x

    def log_prior(self, x: Array) -> Array:
        return np.zeros(1)

    def slices(self, sigma: Array, trials: Array) -> GammaSlices:
        return GammaSlices(self.likelihood.take(trials), sigma, self.extra)
