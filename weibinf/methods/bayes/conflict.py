"""What a Bayesian bound says where the data contradict its prior."""

from dataclasses import replace

from ...likelihood.posterior.conflict import Conflict, conflict_in
from ...model.arrays import quiet
from ...model.notes import Kind, Note, p_words
from ...model.priors import Prior
from ...reporting.text import sentence
from ..problem import Problem
from .propriety import proper_trials


def is_informed(prior: Prior) -> bool:
    return prior != Prior(prior.name, p=prior.p)


@quiet()
def conflict_of(problem: Problem) -> Conflict | None:
    """Of one data set. None without a stated prior, or without a posterior."""
    if not is_informed(problem.model.prior) or problem.posterior.beliefs.refusal:
        return None
    if not proper_trials(problem)[0][0]:
        return None
    return problem.keep("conflict", lambda: conflict_in(problem.posterior))


def conflict_notes(problem: Problem, component: str = "") -> list[Note]:
    if not (conflict := conflict_of(problem)) or not conflict.failed:
        return []
    note = Note(f"({p_words(conflict.p_value)}): {conflict.advice}", Kind.CONFLICT, part=component)
    return [replace(note, warning=sentence(str(note)))]
