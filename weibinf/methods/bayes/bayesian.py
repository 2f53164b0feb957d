"""What the two Bayesian methods share: the prior that they use, and what they say of it."""

from dataclasses import dataclass
from typing import Any

from ...likelihood.posterior.beliefs import Beliefs
from ...model.errors import one_of
from ...model.model import Model
from ...model.notes import Kind, Note
from ...model.priors import NAMED_PRIORS, PriorName
from ...model.refusals import Refusal
from ...model.targets import Estimand
from ..frequentist.conditional import exactness_caveat
from ..problem import Problem
from ..protocol import Explanation, Predictor
from .propriety import impropriety

_CREDIBLE = "a credible bound: its coverage depends on the prior (compare() measures it)"


@dataclass(frozen=True)
class Bayesian(Predictor):
    """`prior` names a prior on life, to use in place of the model's."""

    prior: PriorName | None = None
    paradigm = "Bayesian"
    uses_prior = True

    def __post_init__(self) -> None:
        if self.prior is not None:
            object.__setattr__(self, "prior", one_of("prior", self.prior, NAMED_PRIORS))

    def assumed(self, model: Model) -> Model:
        return model.with_life_prior(self.prior)

    def posed(self, problem: Problem) -> Problem:
        """The problem under this method's prior."""
        return problem.with_model(self.assumed(problem.model))

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        problem = self.posed(problem)
        model, prior = problem.model, problem.model.prior
        stated = (
            prior.life is not None or prior.shape is not None or prior.coef or model.shape_range
        )
        if stated or problem.samples.has_batches or problem.posterior.named.power[0]:
            return _CREDIBLE
        return _CREDIBLE if exactness_caveat(problem, estimand) else ""


def prior_words(problem: Problem) -> str:
    return Beliefs(problem.model, problem.plan).describe(problem.samples.has_batches)


def prior_notes(problem: Problem) -> list[Note]:
    return [Note(prior_words(problem), Kind.PRIOR)]


def from_posterior(problem: Problem, refusal: Refusal, **more: Any) -> Explanation:
    """`refusal` is why a proper posterior may give no bound."""
    if improper := impropriety(problem):
        return Explanation(improper)
    return Explanation(refusal, prior_notes(problem), **more)
