"""What a method is, and what it returns."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from ..likelihood.mle import why_infinite, why_no_maximum
from ..model.arrays import Array
from ..model.draws import Draws
from ..model.errors import counted
from ..model.levels import Tail
from ..model.model import Model
from ..model.notes import Note
from ..model.refusals import ASSUME_SHAPE, AUTO, LR, SOME_SHAPE, Refusal, Remedy, refused, use
from ..model.targets import Estimand, Quantile, Trait
from .problem import Evidence, Problem
from .workload import Work

P = TypeVar("P", bound=Evidence)


@dataclass(eq=False)
class Explanation:
    """Of the first trial."""

    refusal: Refusal = Refusal("the computation did not converge on these data")  # of a NaN
    notes: list[Note] = field(default_factory=list)
    errors: Array | None = None  # (tails,): the bounds' Monte Carlo standard errors
    independent: int = 0  # what a prediction's draws are worth; 0 if they are not random


@dataclass(eq=False)
class Answer:
    """On the target's working scale. NaN is no bound; +-inf is a bound that claims nothing."""

    estimate: Array  # (trials,)
    bounds: Array  # (tails, trials)
    explain: Callable[[], Explanation] = Explanation  # a later step, for a bound that is shown


@dataclass(eq=False)
class Predictive:
    """The points over which a method averages a prediction's law, for some of the trials."""

    draws: Draws
    centre: Draws | None  # where the estimate is taken; None for the median over the draws
    explain: Callable[[], Explanation] = Explanation


@dataclass(frozen=True)
class Method(Generic[P]):
    """Fields other than `name` are the options that `wi.method` can set."""

    name: str

    paradigm: ClassVar[str]
    parametric: ClassVar[bool] = True  # whether the assumed family and shape matter to it
    needs_location_scale: ClassVar[bool] = False  # whether its model may have only mu and sigma
    needs: ClassVar[Trait] = Trait.SMOOTH | Trait.PROFILED  # of a target, to serve it
    uses_prior: ClassVar[bool] = False  # a range of shapes is then part of that
    one_process: ClassVar[bool] = False  # whether a study should by default run it serially
    size_option: ClassVar[str] = "replicates"  # the one that lowers its Monte Carlo error

    def answer(self, problem: P, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        """Raises NotEstimable if no sample of this kind could give a bound."""
        raise NotImplementedError

    def covers(
        self, problem: P, estimand: Estimand, tails: Sequence[Tail], value: float
    ) -> Array | None:
        """Whether each bound would hold for this value (1, 0, NaN), if a test can tell that."""
        return None

    def p_values(
        self, problem: P, estimand: Estimand, tails: Sequence[Tail], value: float
    ) -> Array | None:
        """For each tail the alpha up to which its bound would hold for this value, if one
        calculation tells that for all levels within P_VALUE_REACH."""
        return None

    def estimate(self, problem: P, estimand: Estimand) -> Array | None:
        """That of `answer`, for a method that has `covers`, if it costs little without bounds."""
        return None

    def chosen(self, problem: P, estimand: Estimand) -> "Method[P]":
        """The method that really runs."""
        return self

    def stand_in(self, problem: P) -> "Method[P]":
        """A method with the same bounds that needs no sampler, if there is one."""
        return self

    def assumed(self, model: Model) -> Model:
        """The model under this method's options."""
        return model

    def caveat(self, problem: P, estimand: Estimand) -> str:
        """Why the bound may not keep its level on this test; empty if it should."""
        return ""

    def trials_at_once(self, problem: P, estimand: Estimand) -> int | None:
        """For a method that loops over trials, how many to hand it at a time.

        Their seeds follow from this number. None is any number, for a method on arrays.
        """
        return None

    def shares(self, problem: P, estimand: Estimand) -> bool:
        """Whether its trials share their replicates, which makes each one's bound cheap."""
        return False

    def work(self, problem: P, estimand: Estimand, tails: Sequence[Tail]) -> Work:
        """What it would simulate for one data set."""
        return []

    def is_slow(self, problem: P) -> bool:
        """Whether its coverage takes too long to be simulated unasked."""
        return False

    @property
    def option_names(self) -> list[str]:
        return [each.name for each in dataclasses.fields(self)[1:] if each.repr]

    @property
    def options(self) -> dict[str, Any]:
        """Those that were set."""
        given = {name: getattr(self, name) for name in self.option_names}
        return {name: value for name, value in given.items() if value != getattr(type(self), name)}

    @property
    def label(self) -> str:
        options = ", ".join(f"{name}={value}" for name, value in self.options.items())
        return f"{self.name}({options})" if options else self.name


class Predictor(Method[Problem]):
    """A method that also bounds what is yet to be observed."""

    predicts_by_side: ClassVar[bool] = False  # whether its draws differ between the two sides
    predicts_without_estimate: ClassVar[bool] = False  # by a bound that holds in any family

    def predictive(
        self, problem: Problem, estimand: Estimand, tail: Tail, trials: Array
    ) -> Predictive:
        """In place of `answer`."""
        raise NotImplementedError

    def predictors(self, problem: Problem) -> tuple["Predictor", ...]:
        """The methods of whose predictions it takes the widest. The last gives the estimate."""
        return (self,)


def signed_scores(tails: Sequence[Tail]) -> Array:
    return np.array([tail.signed for tail in tails])[:, None]


def covered(bounds: Array, tails: Sequence[Tail], truth: Array | float) -> Array:
    """Whether each bound holds: 1, 0, or NaN where there is none."""
    covers = np.empty(bounds.shape, dtype=np.float32)
    for row, bound, tail in zip(covers, bounds, tails, strict=True):
        row[:] = bound <= truth if tail.lower else bound >= truth
        row[np.isnan(bound)] = np.nan
    return covers


def tail_shares(below: Array, tails: Sequence[Tail]) -> Array:
    """p-values, from the share of a distribution of the target that lies below the value."""
    return np.array([below if tail.lower else 1 - below for tail in tails])


def require_plain(problem: Problem) -> None:
    if not problem.samples.plain:
        raise refused(
            "it needs one right-censored sample, without covariates, intervals or truncation",
            AUTO,
            LR,
        )


def require_plain_weibull(problem: Problem) -> None:
    require_plain(problem)
    if not problem.plain_weibull:
        raise refused("it is defined for the Weibull and exponential only", AUTO, LR)


def require_whole_counts(problem: Problem) -> None:
    if not problem.samples.whole_counts:
        raise refused("it needs weights that are whole numbers of units", LR)


def assumed_sigma(problem: Problem) -> float:
    require_plain_weibull(problem)
    if problem.model.sigma is None:
        give_one = Remedy("give one, such as 1.5", model=SOME_SHAPE)
        raise refused("it needs an assumed shape", give_one, AUTO)
    return problem.model.sigma


def too_little(problem: Problem, cause: str) -> Refusal:
    """For data that say too little for a method."""
    if not problem.plain_weibull:
        return Refusal(cause, AUTO, ASSUME_SHAPE)
    if problem.model.free_shape:
        return Refusal(cause, AUTO, Remedy("assume a shape and use 'nelson'", "nelson", SOME_SHAPE))
    return Refusal(cause, use("nelson"))


def from_estimate(problem: Problem, estimand: Estimand, **more: Any) -> Explanation:
    """For a method that starts from the MLE."""
    likelihood, cause = problem.likelihood, why_no_maximum(problem.likelihood)
    if estimand.has(Trait.SMOOTH) and likelihood.identifies(estimand)[0]:
        cause = Explanation.refusal.cause
        if np.isinf(likelihood.estimate(estimand)[0]):
            return Explanation(why_infinite(likelihood, estimand), **more)
        if not problem.model.is_location_scale and np.isnan(likelihood.standard_error(estimand)[0]):
            cause = "its estimate lies at the edge of its range, and has no standard error"
    return Explanation(too_little(problem, cause), **more)


def at_estimates(problem: Problem, estimand: Estimand, trials: Array) -> Draws:
    """The MLE of each of these trials, if that is finite where a prediction needs it."""
    likelihood = problem.likelihood
    usable = likelihood.maximum.exists
    if estimand.row:
        usable = problem.identifies(replace(estimand, target=Quantile(0.5)))
    return Draws.at(likelihood.maximum.at.take(trials), usable[trials])


def few_failures(problem: Problem, enough: int = 100) -> str:
    """The caveat of a method that rests on large-sample theory."""
    failures = problem.failures[0]
    if failures >= enough:
        return ""
    return (
        f"approximate: with {counted(failures, 'failure')} its real coverage can be well below "
        "the level (compare() measures it)"
    )
