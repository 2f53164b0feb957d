"""The other families, fitted to the same data."""

import numpy as np

from ...likelihood.likelihood import Likelihood
from ...likelihood.mle import likelihood_of
from ...likelihood.profile import value_at_same_root
from ...methods.bayes.conflict import is_informed
from ...methods.problem import Problem
from ...model.arrays import quiet
from ...model.notes import Kind, Note
from ...model.requirement import Requirement
from ...model.targets import Trait
from ...reporting.text import about
from ..bounds.rows import Row
from ..bounds.verdicts import margin_of

AS_WELL = 4.0  # in the AIC


def rivals_of(problem: Problem) -> dict[str, tuple[float, Likelihood]]:
    """Each one's AIC less the model's own, and its likelihood; the best first."""
    if problem.samples.has_batches or not problem.failures[0]:
        return {}
    return problem.remember("rivals", lambda: _rivals(problem))


@quiet()
def _rivals(problem: Problem) -> dict[str, tuple[float, Likelihood]]:
    height, rivals = problem.likelihood.height[0], {}
    for dist in problem.model.rivals:
        rival = likelihood_of(problem.samples, problem.model.in_family(dist))
        gap = 2 * (height - rival.height[0]) + 2 * (problem.model.shape is not None)
        if np.isfinite(gap):
            rivals[dist] = float(gap), rival
    return dict(sorted(rivals.items(), key=lambda item: item[1][0]))


@quiet()
def carried_bound(problem: Problem, row: Row, end: float, rival: Likelihood) -> float:
    """Where the rival's likelihood has dropped as far as the model's has at this end of the row.

    NaN where the bound rests on more than the likelihood.
    """
    estimand = row.request.estimand
    if row.method.uses_prior and is_informed(problem.model.prior):
        return np.nan
    if not estimand.has(Trait.ANY_FAMILY | Trait.SMOOTH | Trait.PROFILED):
        return np.nan
    value = float(estimand.working(np.array(end)))
    moved = value_at_same_root(problem.likelihood, estimand, value, rival)
    return float(estimand.in_family(rival.family).natural(np.array(moved)))


def reversal_notes(problem: Problem, row: Row, requirement: Requirement) -> list[Note]:
    """For a bound that meets the requirement: the families that fit as well and would not."""
    model, reversing = problem.model, {}
    assumed = not (model.free_shape or model.family.fixed_shape)
    if assumed or model.families or not row.method.parametric:
        return []
    for dist, (gap, rival) in rivals_of(problem).items():
        bound = carried_bound(problem, row, row.ends[0], rival) if gap <= AS_WELL else np.nan
        if not np.isnan(bound) and margin_of(bound, row.request.estimand, requirement) < 0:
            reversing[dist] = bound
    if not reversing:
        return []
    bounds = ", ".join(f"{dist} (about {about(bound)})" for dist, bound in reversing.items())
    words = (
        f"it would be reversed by the bound of the {bounds}, which "
        f"{'fits' if len(reversing) == 1 else 'fit'} as well. Give "
        f"families={[model.dist, *reversing]} for a bound that holds under each"
    )
    return [Note(words, Kind.RIVAL_FAMILY)]
