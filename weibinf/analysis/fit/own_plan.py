"""The truths under which a user's own test is simulated again."""

import numpy as np
import scipy

from ...methods.problem import Problem
from ...model.arrays import quiet
from ...model.distributions import distribution_of
from ...model.model import Parameters
from ...model.refusals import refused

# Coverage is saw-toothed in the expected number of failures, with its troughs in this range.
_EXPECTED_FAILURES = np.geomspace(0.25, 8, 16)
_FEW_FAILURES = 5
_FREE_SHAPES = (0.7, 3.0)


@quiet()
def fitted_truths(problem: Problem, cautious: bool) -> tuple[list[Parameters], str]:
    """With `cautious`, a fit to a few failures is not trusted as the only truth."""
    best, model = problem.likelihood.maximum, problem.model
    discrete = problem.samples.design is None and not problem.has_pivots
    discrete = discrete and not model.further
    if best.exists[0] and not (cautious and discrete and problem.failures[0] < _FEW_FAILURES):
        if problem.samples.design is not None:
            return [best.at], "simulated with the fitted model as the truth"
        truth = distribution_of(model, best.at)
        return [best.at], f"simulated with the fitted {truth} as the truth"
    if problem.samples.design is not None or model.further:
        raise refused("the model has no finite estimate to take as the truth")
    free = tuple(each / problem.samples.y_unit for each in _FREE_SHAPES)
    shapes = model.shape_range or ((model.shape,) if model.shape else free)
    named = f"shape {' or '.join(f'{each:g}' for each in shapes)}"
    if problem.plan._invariant:
        last = problem.samples.last_y[0]
        return [
            Parameters.of(last, 1 / each) for each in shapes
        ], f"the worst over truths of {named}"
    expected = _EXPECTED_FAILURES[:: len(shapes)]
    expected = expected * min(1.0, 0.98 * problem.samples.units[0] / expected[-1])
    points = [_expecting(problem, count, 1 / each) for each in shapes for count in expected]
    return points, (
        f"the worst over {len(points)} truths of {named} with {expected[0]:.2g} to "
        f"{expected[-1]:.2g} expected failures, as no fitted truth can be trusted"
    )


def _expecting(problem: Problem, failures: float, sigma: float) -> Parameters:
    """The truth under which so many units are expected to fail by the times seen."""
    samples, family = problem.samples, problem.model.family

    def excess(mu: float) -> float:
        failing = np.exp(family.log_cdf((samples.y - mu) / sigma))
        return float((samples.count * failing).sum() - failures)

    ends = samples.y.min() - 50 * sigma, samples.y.max() + 50 * sigma
    return Parameters.of(scipy.optimize.brentq(excess, *ends), sigma)
