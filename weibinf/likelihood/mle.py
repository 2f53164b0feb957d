"""The likelihood for given samples and model, and why it may have no maximum."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..model.arrays import Array
from ..model.blocks import BlockDesign
from ..model.families import WEIBULL, Family, Third
from ..model.model import Model, Parameters
from ..model.refusals import Refusal, Remedy
from ..model.samples import Samples
from .by_block import BlockLikelihood
from .compiled.likelihood import CompiledLikelihood
from .likelihood import Likelihood
from .newton import NewtonLikelihood
from .third.likelihood import FEWEST_FAILURES
from .third.share import ShareLikelihood
from .third.threshold import ThresholdLikelihood
from .weibull import REFIT_TOLERANCE, WeibullLikelihood

_WITH_THIRD = {Third.SHARE: ShareLikelihood, Third.THRESHOLD: ThresholdLikelihood}
NO_LIKELIHOOD = Refusal(
    "this needs a maximum-likelihood fit, and a model with (1 | batch) has a posterior only",
    Remedy("use bounds() with the method 'bayes'"),
    Remedy("fit the batches as a factor"),
)


def likelihood_of(
    samples: Samples, model: Model, near: Parameters | None = None, *, compiles: bool = True
) -> Likelihood:
    """With a range of shapes, the shape is held at its best value inside the range.

    One data set never waits for the compiler. `near` is where a batch was simulated.
    """
    at_sigma = partial(likelihood_at, samples, model.family, near=near, compiles=compiles)
    likelihood = at_sigma(model.sigma)
    if model.shape_range is None:
        return likelihood
    low, high = model.shape_range
    sigma = np.clip(likelihood.maximum.at.sigma[0], 1 / high, 1 / low)
    return at_sigma(np.where(np.isnan(sigma), 1 / low, sigma))


def likelihood_at(
    samples: Samples,
    family: Family,
    sigma: Array | float | None,
    near: Parameters | None = None,
    compiles: bool = True,
) -> Likelihood:
    if samples.has_batches:
        raise NO_LIKELIHOOD.error()
    if isinstance(samples.design, BlockDesign):
        if near is not None and compiles and samples.failures.any():
            return BlockLikelihood(samples, family, sigma, near)
        samples = replace(samples, design=samples.design.whole)
    if samples.plain and family == WEIBULL:
        closed = WeibullLikelihood(samples, family, sigma)
        if near is not None:
            closed.tolerance = REFIT_TOLERANCE
        return closed
    compiles = compiles and (samples.trials > 1 or near is not None)
    kind = CompiledLikelihood if compiles else NewtonLikelihood
    if family.third:
        return _WITH_THIRD[family.third](samples, family, sigma, kind, near)
    found = kind(samples, family, sigma)
    found.near = near if compiles else None
    return found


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
    if third := likelihood.family.third:
        if samples.failures[0] < FEWEST_FAILURES:
            return f"a model with {third.words} needs {FEWEST_FAILURES} failures"
    elif samples.plain:
        return "every failure lies at the largest time, so the estimated shape is infinite"
    if np.isinf(loglik):
        return "the model can fit the failures exactly, so the estimated shape is infinite"
    return (
        "the likelihood keeps rising as a parameter goes to infinity, as it does for a group "
        "without failures"
    )
