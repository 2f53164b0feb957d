"""The likelihood for given samples and model, and why it may have no maximum."""

import numpy as np

from ..model.arrays import Array
from ..model.families import WEIBULL, Family, Further
from ..model.model import Model, Parameters
from ..model.refusals import AUTO, Refusal, Remedy
from ..model.samples import Samples
from ..model.targets import Estimand
from .likelihood import FEWEST_FAILURES, Likelihood
from .threshold import LocalLikelihood
from .weibull import WeibullLikelihood

NO_LIKELIHOOD = Refusal(
    "this needs a maximum-likelihood fit, and a model with (1 | batch) has a posterior only",
    Remedy("use bounds() with the method 'bayes'"),
    Remedy("fit the batches as a factor"),
)


def likelihood_of(samples: Samples, model: Model, near: Parameters | None = None) -> Likelihood:
    """With a range of shapes, the shape is held at its best value inside the range.

    `near` is where a batch of replicates was simulated.
    """
    likelihood = likelihood_at(samples, model.family, model.sigma, near)
    if model.shape_range is None:
        return likelihood
    low, high = model.shape_range
    sigma = np.clip(likelihood.maximum.at.sigma[0], 1 / high, 1 / low)
    return likelihood_at(samples, model.family, np.where(np.isnan(sigma), 1 / low, sigma), near)


def likelihood_at(
    samples: Samples, family: Family, sigma: Array | float | None, near: Parameters | None = None
) -> Likelihood:
    if samples.has_batches:
        raise NO_LIKELIHOOD.error()
    if samples.plain and family == WEIBULL:
        return WeibullLikelihood(samples, family, sigma, near)
    kind = LocalLikelihood if family.further is Further.THRESHOLD else Likelihood
    return kind(samples, family, sigma, near)


def why_no_maximum(likelihood: Likelihood) -> str:
    """The cause, for the first trial."""
    loglik, samples = likelihood.maximum.loglik[0], likelihood.samples
    if samples.failures[0] == 0:
        return "there are no failures, so the likelihood has no maximum"
    columns = samples.full_design.sigma_matrix
    if columns is not None and np.linalg.matrix_rank(columns[samples.failed[:, 0] > 0]) < len(
        columns.T
    ):
        return "a level of the shape's terms has no failures, so its shape has no estimate"
    if np.isnan(loglik):
        return "the search for the likelihood's maximum did not converge"
    if further := likelihood.family.further:
        if samples.failures[0] < FEWEST_FAILURES:
            return f"a model with {further.words} needs {FEWEST_FAILURES} failures"
    elif samples.plain:
        return "every failure lies at the largest time, so the estimated shape is infinite"
    if np.isinf(loglik):
        return "the model can fit the failures exactly, so the estimated shape is infinite"
    return (
        "the likelihood keeps rising as a parameter goes to infinity, as it does for a group "
        "without failures"
    )


def why_infinite(likelihood: Likelihood, estimand: Estimand) -> Refusal:
    """For an estimate that is infinite on the working scale."""
    if (further := likelihood.maximum.at.further) is None:
        heavy = "the fitted tail is so heavy that the mean is infinite"
        return Refusal(heavy, Remedy("ask for a quantile"))
    if likelihood.family.further is Further.THRESHOLD:
        return Refusal(f"by the fit, no unit fails before the threshold of {further[0]:.4g}", AUTO)
    return Refusal(
        f"by the fit only {100 * np.exp(further[0]):.3g}% of the units can fail, so the estimate "
        f"of {estimand.target.label} is infinite",
        AUTO,
    )
