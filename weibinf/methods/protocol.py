"""What a method is given and what it returns."""

import dataclasses
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, ClassVar, TypeVar

import numpy as np

from ..likelihood.likelihood import Likelihood
from ..likelihood.mle import likelihood_of, why_no_maximum
from ..model.arrays import Array, Pick
from ..model.draws import Draws
from ..model.errors import NotEstimable, counted
from ..model.families import WEIBULL
from ..model.levels import Tail
from ..model.model import Model, Parameters
from ..model.samples import Design, Samples
from ..model.seeds import Seed
from ..model.targets import Estimand, Quantile, Trait
from ..plans.plans import Plan
from ..plans.population import Population
from .precision import ONE_BOUND, Precision

T = TypeVar("T")
_KEPT_RUNS = 8


@dataclass(frozen=True, eq=False)
class Problem:
    """A batch of samples with what is assumed of them. Methods share its intermediate results."""

    samples: Samples
    model: Model
    plan: Plan
    seed: Seed
    precision: Precision = ONE_BOUND
    first_trial: int = 0  # the batch's place in its study
    memo: dict[Hashable, Any] = field(default_factory=dict)
    sampler_runs: dict[Hashable, Any] = field(default_factory=dict)  # a Fit keeps these
    units: Design | None = None  # in a study, the covariates of each unit that goes on test
    drawn: tuple[Parameters, Design] | None = None  # in a study with batches, each trial's truth

    @cached_property
    def likelihood(self) -> Likelihood:
        return likelihood_of(self.samples, self.model)

    @property
    def pooled(self) -> "Problem":
        """The same data with any batches ignored, which gives a posterior somewhere to start."""
        if not self.samples.has_batches:
            return self
        pooled = partial(dataclasses.replace, self, samples=self.samples.pooled, memo={})
        return self.remember("pooled", pooled)

    @property
    def trials(self) -> int:
        return self.samples.trials

    @property
    def failures(self) -> Array:
        return self.samples.failures

    @property
    def plain_weibull(self) -> bool:
        return self.samples.plain and self.model.family == WEIBULL

    @property
    def has_pivots(self) -> bool:
        """Whether the standardised MLEs have one distribution for all true parameters."""
        design = self.samples.design
        if design is None:
            return self.plan._invariant
        return self.plan._invariant_by_condition and design.strata == 1 and design.log_entry is None

    @property
    def simulated_rows(self) -> int:
        """About how many rows a simulated sample has."""
        return self.plan._rows_like(self.samples)

    @property
    def any_parameters(self) -> Parameters:
        """A point of the model, for where it does not matter which."""
        design = self.samples.design
        width, strata = (1, 1) if design is None else (design.matrix.shape[1], design.strata)
        return Parameters(np.zeros((width, 1)), np.full((strata, 1), self.model.sigma or 1.0))

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self.memo:
            self.memo[key] = compute()
        return self.memo[key]

    def keep(self, key: Hashable, compute: Callable[[], T]) -> T:
        """As `remember`, for a posterior's draws. A Fit keeps the latest between calls."""
        runs, key = self.sampler_runs, (key, self.model, self.seed)
        if key not in runs:
            if len(runs) >= _KEPT_RUNS * self.trials:
                del runs[next(iter(runs))]
            runs[key] = compute()
        return runs[key]

    def identifies(self, estimand: Estimand) -> Array:
        return self.remember(("identifies", estimand), lambda: self.likelihood.identifies(estimand))

    def take(self, trials: Pick) -> "Problem":
        drawn = self.drawn and (self.drawn[0].take(trials), self.drawn[1])
        return dataclasses.replace(
            self, samples=self.samples.take(trials), memo={}, sampler_runs={}, drawn=drawn
        )

    def with_model(self, model: Model) -> "Problem":
        return self.remember(model, lambda: dataclasses.replace(self, model=model, memo={}))

    def simulate(self, at: Parameters, trials: int, rng: np.random.Generator) -> Samples:
        """The same test run again, on units whose true parameters are `at`."""
        population = Population(self.model.family, at, self.units or self.samples.unit_design)
        return self.plan._simulate(population, trials, rng)


@dataclass(eq=False)
class Answer:
    """On the target's working scale. NaN is no bound; +-inf is a bound that claims nothing."""

    estimate: Array  # (trials,)
    bounds: Array  # (tails, trials)
    reason: str = ""  # why a bound is NaN, with the remedy; true of the first trial
    notes: list[str] = field(default_factory=list)  # true of the first trial
    errors: Array | None = None  # (tails,): Monte Carlo standard errors of the first trial's bounds


@dataclass(eq=False)
class Predictive:
    """The points over which a method averages a prediction's law, for some of the trials."""

    draws: Draws
    centre: Draws | None  # where the estimate is taken; None for the median over the draws
    reason: str = ""  # as in an Answer
    notes: list[str] = field(default_factory=list)
    independent: int = 0  # how many independent draws they are worth; 0 if they are not random


@dataclass(frozen=True)
class Method:
    """Fields other than `name` are the options that `wi.method` can set."""

    name: str
    paradigm: ClassVar[str]
    parametric: ClassVar[bool] = True  # whether the assumed family and shape matter to it
    spans_shapes: ClassVar[bool] = False  # whether it has its own use for a range of shapes
    needs: ClassVar[Trait] = Trait.SMOOTH | Trait.PROFILED  # of a target, to serve it
    predicts: ClassVar[bool] = False  # whether it has `predictive`
    predicts_by_side: ClassVar[bool] = False  # whether that differs between the two sides
    predicts_without_estimate: ClassVar[bool] = False  # by a bound that holds in any family
    has_smooth_root: ClassVar[bool] = False  # whether a few of a band's bounds can give the rest
    uses_prior: ClassVar[bool] = False
    one_process: ClassVar[bool] = False  # whether a study should by default run it serially

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        """Raises NotEstimable if no sample of this kind could give a bound."""
        raise NotImplementedError

    def predictive(
        self, problem: Problem, estimand: Estimand, tail: Tail, trials: Array
    ) -> Predictive:
        """In place of `answer`, for a prediction."""
        raise NotImplementedError

    @property
    def predictors(self) -> tuple["Method", ...]:
        """The methods of whose predictions it takes the widest."""
        return (self,)

    def serves(self, estimand: Estimand) -> bool:
        if estimand.with_batches and not self.uses_prior:
            return False
        return estimand.has(self.needs) or (self.predicts and estimand.has(Trait.PREDICTED))

    def holds(
        self, problem: Problem, estimand: Estimand, tails: Sequence[Tail], truth: float
    ) -> Array | None:
        """A shortcut for studies: whether each bound would hold (1, 0, NaN), without finding it."""
        return None

    def chosen(self, problem: Problem, estimand: Estimand) -> "Method":
        """The method that really runs."""
        return self

    def stand_in(self, problem: Problem) -> "Method":
        """A faster method with the same bounds, by which `compare` measures coverage."""
        return self

    def caveat(self, problem: Problem, estimand: Estimand) -> str:
        """Why the bound may not keep its level on this test; empty if it should."""
        return ""

    def trials_at_once(self, problem: Problem, estimand: Estimand) -> int | None:
        """For a method that loops over trials, how many a study hands it at a time.

        Their seeds follow from this number. None is a whole block, for a method on arrays.
        """
        return None

    @property
    def label(self) -> str:
        options = [
            f"{option.name}={getattr(self, option.name)}"
            for option in dataclasses.fields(self)[1:]
            if option.repr and getattr(self, option.name) != option.default
        ]
        return f"{self.name}({', '.join(options)})" if options else self.name


def signed_scores(tails: Sequence[Tail]) -> Array:
    return np.array([tail.signed for tail in tails])[:, None]


def held(bounds: Array, tails: Sequence[Tail], truth: Array | float) -> Array:
    """Whether each bound holds: 1, 0, or NaN where there is none."""
    holds = np.empty(bounds.shape, dtype=np.float32)
    for row, bound, tail in zip(holds, bounds, tails, strict=True):
        row[:] = bound <= truth if tail.lower else bound >= truth
        row[np.isnan(bound)] = np.nan
    return holds


def require_plain(problem: Problem) -> None:
    if not problem.samples.plain:
        raise NotEstimable(
            "it needs one right-censored sample, without covariates, intervals or truncation. "
            "Use 'auto' or 'lr'"
        )


def require_plain_weibull(problem: Problem) -> None:
    require_plain(problem)
    if not problem.plain_weibull:
        raise NotEstimable("it is defined for the Weibull and exponential only. Use 'auto' or 'lr'")


def require_whole_counts(problem: Problem) -> None:
    if not problem.samples.whole_counts:
        raise NotEstimable("it needs weights that are whole numbers of units. Use 'lr'")


def remedy(problem: Problem) -> str:
    if not problem.plain_weibull:
        return "Use 'auto'" + ", or assume a shape" * problem.model.free_shape
    if problem.model.free_shape:
        return "Use 'auto', or assume a shape and use 'nelson'"
    return "Use 'nelson'"


def no_estimate(problem: Problem, estimand: Estimand) -> str:
    """The reason for a missing bound, for a method that starts from the MLE."""
    if not problem.precision.explains:
        return ""
    if estimand.has(Trait.PREDICTED):
        return f"{why_no_maximum(problem.likelihood)}. {remedy(problem)}"
    if np.isinf(problem.likelihood.estimate(estimand)[0]):
        return "the fitted tail is so heavy that the mean is infinite. Ask for a quantile"
    if problem.likelihood.identifies(estimand)[0]:
        return f"the computation did not converge on these data. {remedy(problem)}"
    return f"{why_no_maximum(problem.likelihood)}. {remedy(problem)}"


def at_estimates(problem: Problem, estimand: Estimand, trials: Array) -> Draws:
    """The MLE of each of these trials, if that is finite where a prediction needs it."""
    likelihood = problem.likelihood
    usable = likelihood.maximum.exists
    if estimand.row:
        usable = problem.identifies(dataclasses.replace(estimand, target=Quantile(0.5)))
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
