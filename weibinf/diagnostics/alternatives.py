"""The model to try where a check fails."""

from dataclasses import dataclass, replace

import numpy as np

from ..methods.misfit.p_values import Check
from ..methods.problem import Problem
from ..model.arrays import quiet
from ..model.errors import DataError
from ..model.families import Third
from ..model.model import Model
from .rivals import rivals_of

_CLEARLY = 2.0  # lower in the AIC


@dataclass(frozen=True)
class Alternative:
    model: Model
    option: str  # as it is written in the call
    gain: float = np.nan  # by how much its AIC is lower


@quiet()
def model_to_try(
    problem: Problem, check: Check, terms: str, has_batches: bool
) -> Alternative | None:
    """`terms` are those of the formula that the shape might follow."""
    if check is Check.COMMON_SHAPE and terms:
        written = f"~ {terms}"
        return Alternative(replace(problem.model, shape_terms=written), f"shape={written!r}")
    thirds = {} if has_batches else {each: _with(problem, each) for each in Third}
    if check is Check.LEVELLING:
        return thirds.get(Third.SHARE)
    if check is not Check.FAMILY:
        return None
    others = [each for each in thirds.values() if each]
    for dist, (gap, _) in rivals_of(problem).items():
        others.append(Alternative(problem.model.in_family(dist), f"dist={dist!r}", -gap))
    return max(
        (each for each in others if each.gain > _CLEARLY), key=lambda each: each.gain, default=None
    )


def _with(problem: Problem, third: Third) -> Alternative | None:
    """None if the model cannot take it."""
    if problem.model.third or (third is Third.SHARE and not problem.samples.suspended.any()):
        return None
    try:
        model = problem.model.with_third(third)
        model.check_design(problem.samples.design)
    except DataError:
        return None
    gain = problem.with_model(model).likelihood.height[0] - problem.likelihood.height[0]
    return Alternative(model, f"{third}=True", 2 * float(gain) - 2) if np.isfinite(gain) else None
