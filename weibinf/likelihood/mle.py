"""The likelihood for given samples and model, and why it may have no maximum."""

import numpy as np

from ..model.families import WEIBULL
from ..model.model import Model
from ..model.samples import Samples
from .likelihood import Likelihood
from .newton import NewtonLikelihood
from .weibull import WeibullLikelihood


def likelihood_of(samples: Samples, model: Model) -> Likelihood:
    """With a range of shapes, the shape is held at its best value inside the range."""
    engine = WeibullLikelihood if samples.plain and model.family == WEIBULL else NewtonLikelihood
    likelihood = engine(samples, model.family, model.sigma)
    if model.shape_range is None:
        return likelihood
    low, high = model.shape_range
    sigma = np.clip(likelihood.maximum.at.sigma[0], 1 / high, 1 / low)
    return engine(samples, model.family, np.where(np.isnan(sigma), 1 / low, sigma))


def why_no_maximum(likelihood: Likelihood) -> str:
    """The cause, for the first trial."""
    loglik, samples = likelihood.maximum.loglik[0], likelihood.samples
    if samples.failures[0] == 0:
        return "there are no failures, so the likelihood has no maximum"
    if np.isnan(loglik):
        return "the search for the likelihood's maximum did not converge"
    if samples.plain:
        return "every failure lies at the largest time, so the estimated shape is infinite"
    if np.isinf(loglik):
        return "the model can fit the failures exactly, so the estimated shape is infinite"
    return (
        "the likelihood keeps rising as a parameter goes to infinity, as it does for a group "
        "without failures"
    )
