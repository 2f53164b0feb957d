"""Whether a posterior is proper, and if not why, and what would make it so."""

import numpy as np

from ...likelihood.posterior.remedies import remedies_for
from ...likelihood.posterior.tails import faults
from ...model.arrays import Array, quiet
from ...model.refusals import Refusal
from ..problem import Problem


def proper_trials(problem: Problem) -> tuple[Array, str]:
    """Which trials have a proper posterior, and why the first has not."""

    def decide() -> tuple[Array, str]:
        problem.posterior.beliefs.check(problem.samples.full_design)
        causes = list(faults(problem.posterior))
        proper = ~np.any([improper for improper, _ in causes], axis=0)
        return proper, next((cause for improper, cause in causes if improper[0]), "")

    with quiet():
        return problem.remember("proper", decide)


def proper_part(problem: Problem, trials: Array) -> Problem:
    """Some trials that are known to have a proper posterior, with their likelihood."""
    part = problem.take(trials).knowing(problem.pooled.likelihood.take(trials))
    part.memo["proper"] = np.ones(len(trials), dtype=bool), ""
    return part


@quiet()
def impropriety(problem: Problem) -> Refusal | None:
    """Of the first trial."""
    if not (cause := proper_trials(problem)[1]):
        return None
    remedies = problem.remember(
        "remedies", lambda: remedies_for(problem.take(slice(0, 1)).posterior)
    )
    # The rule is sufficient, and for one sample it is also necessary.
    verb = "is" if problem.samples.design is None else "may be"
    return Refusal(f"the posterior {verb} improper: {cause}", *remedies)


def require_proper(problem: Problem) -> None:
    if refusal := impropriety(problem):
        raise refusal.error()
