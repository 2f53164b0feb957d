"""The other families, fitted to the same data."""

import numpy as np

from ..bounds.rows import Row
from ..display.text import about
from ..likelihood.likelihood import Likelihood
from ..likelihood.mle import likelihood_of
from ..likelihood.profile import value_at_same_root
from ..methods.protocol import Problem
from ..model.arrays import quiet
from ..model.families import FAMILIES
from ..model.priors import Prior
from ..model.requirement import Requirement
from ..model.targets import Estimand, Trait

AS_WELL = 4.0  # in the AIC


@quiet()
def rivals_of(problem: Problem) -> dict[str, tuple[float, Likelihood]]:
    """Each one's AIC less the model's own, and its likelihood; the best first."""
    own, found = problem.likelihood.maximum.loglik[0], {}
    for dist, family in FAMILIES.items():
        if dist != problem.model.dist and not family.fixed_shape:
            rival = likelihood_of(problem.samples, problem.model.in_family(dist))
            gap = 2 * (own - rival.maximum.loglik[0]) + 2 * (problem.model.shape is not None)
            if np.isfinite(gap):
                found[dist] = float(gap), rival
    return dict(sorted(found.items(), key=lambda item: item[1][0]))


@quiet()
def reversal_note(problem: Problem, row: Row, requirement: Requirement) -> str:
    """For a bound that meets the requirement: the families that fit as well and would not."""
    model, estimand = problem.model, row.request.estimand
    informed = row.method.uses_prior and model.prior != Prior(model.prior.name)
    assumed = not (model.free_shape or model.family.fixed_shape)
    if informed or assumed or model.families or not row.method.parametric:
        return ""
    if estimand.with_batches or not estimand.has(Trait.ANY_FAMILY | Trait.SMOOTH | Trait.PROFILED):
        return ""
    end = row.lower if requirement.at_least else row.upper
    value, reversing = float(estimand.working(np.array(end))), {}
    for dist, (gap, rival) in problem.remember("rivals", lambda: rivals_of(problem)).items():
        if gap <= AS_WELL:
            moved = np.array(value_at_same_root(problem.likelihood, estimand, value, rival))
            bound = float(Estimand(estimand.target, rival.family).natural(moved))
            if bound < requirement.value if requirement.at_least else bound > requirement.value:
                reversing[dist] = bound
    if not reversing:
        return ""
    bounds = ", ".join(f"{dist} (about {about(bound)})" for dist, bound in reversing.items())
    return (
        f"the verdict rests on the family: it would be reversed by the bound of the {bounds}, "
        f"which fit{'s' * (len(reversing) == 1)} as well. Give families={[model.dist, *reversing]} "
        "for a bound that holds under each"
    )
