"""What a method is given: the trials of one test, or of the tests of a system."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np

from ..likelihood.likelihood import Likelihood
from ..likelihood.mle import likelihood_of
from ..likelihood.posterior.posterior import Posterior
from ..model.arrays import Array, Pick
from ..model.families import WEIBULL
from ..model.model import Model, Parameters
from ..model.refusals import Remedy
from ..model.samples import Design, Samples
from ..model.seeds import Seed
from ..model.targets import Estimand
from ..plans.plans import Plan
from ..plans.population import Population
from .precision import Precision

T = TypeVar("T")
_KEPT_RUNS = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    """A batch of trials with what is assumed of them. Methods share its intermediate results."""

    seed: Seed
    precision: Precision = Precision()
    memo: dict[Hashable, Any] = field(default_factory=dict, init=False)

    @property
    def trials(self) -> int:
        return len(self.failures)

    @property
    def failures(self) -> Array:
        raise NotImplementedError

    @property
    def plain_weibull(self) -> bool:
        """Whether the Weibull's closed forms apply."""
        raise NotImplementedError

    @property
    def simulated_rows(self) -> int:
        """About how many rows a simulated sample has."""
        raise NotImplementedError

    @property
    def readings(self) -> tuple[Self, ...]:
        """Where the times look coarse: with them as exact, and as those of checks. Else none."""
        raise NotImplementedError

    def take(self, trials: Pick) -> Self:
        raise NotImplementedError

    def with_precision(self, **changes: Any) -> Self:
        raise NotImplementedError

    def after(self, remedy: Remedy) -> Self:
        """With that change of the model. Raises DataError if it does not go with the rest."""
        raise NotImplementedError

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self.memo:
            self.memo[key] = compute()
        return self.memo[key]


@dataclass(frozen=True, eq=False)
class Problem(Evidence):
    """The trials of one test."""

    samples: Samples
    model: Model
    plan: Plan
    units: Design | None = None  # the covariates of each unit, if the samples' rows merge them
    sampler_runs: dict[Hashable, Any] = field(default_factory=dict)  # a fit keeps these
    as_checked: tuple[Samples, Plan] | None = None  # the other reading of times that look coarse

    @property
    def readings(self) -> tuple[Self, ...]:
        if self.as_checked is None:
            return ()
        (samples, plan), exact = self.as_checked, partial(replace, self, as_checked=None)
        return self.remember(
            "readings",
            lambda: (exact().knowing(self.pooled.likelihood), exact(samples=samples, plan=plan)),
        )

    @property
    def likelihood(self) -> Likelihood:
        return self.remember("likelihood", lambda: likelihood_of(self.samples, self.model))

    @property
    def pooled(self) -> "Problem":
        """The same data with any batches ignored, which gives a posterior somewhere to start."""
        if self.samples.pooled is self.samples:
            return self
        return self.remember("pooled", partial(replace, self, samples=self.samples.pooled))

    @property
    def posterior(self) -> Posterior:
        parts = self.samples, self.model, self.plan
        return self.remember("posterior", lambda: Posterior(*parts, self.pooled.likelihood))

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
        if not self.model.is_location_scale:
            return False
        if design is None:
            return self.plan._invariant
        return self.plan._invariant_by_condition and design.strata == 1 and design.y_entry is None

    @property
    def stop(self) -> float | None:
        """The y at which a test of identical units stops, if it has one."""
        time = self.plan._stop_time
        return float(self.samples.transform.y(time)) if time and self.samples.plain else None

    @property
    def simulated_rows(self) -> int:
        return self.plan._rows_like(self.samples)

    @property
    def any_parameters(self) -> Parameters:
        return self.model.any_parameters(self.samples.design)

    def keep(self, key: Hashable, compute: Callable[[], T]) -> T:
        """As `remember`, for a posterior's draws. A fit keeps the latest between calls."""
        runs, key = (
            self.sampler_runs,
            (key, self.samples, self.model, self.seed, self.precision.effort),
        )
        if key not in runs:
            if len(runs) >= _KEPT_RUNS * self.trials:
                del runs[next(iter(runs))]
            runs[key] = compute()
        return runs[key]

    def identifies(self, estimand: Estimand) -> Array:
        return self.remember(("identifies", estimand), lambda: self.likelihood.identifies(estimand))

    def take(self, trials: Pick) -> Self:
        return replace(self, samples=self.samples.take(trials), sampler_runs={})

    def knowing(self, likelihood: Likelihood) -> Self:
        """With the pooled likelihood that was found already."""
        self.pooled.memo["likelihood"] = likelihood
        return self

    def with_precision(self, **changes: Any) -> Self:
        precision = replace(self.precision, **changes)
        return replace(self, precision=precision).knowing(self.pooled.likelihood)

    def for_a_picture(self, replicates: int, tolerance: float = 0.04) -> Self:
        """For a run of neighbouring bounds, whose noise need only be thinner than their line."""
        savings = {"failures_to_share": 0, "failures_for_one_point": 8, "margin": 0.3}
        return self.with_precision(replicates=replicates, tolerance=tolerance, **savings)

    def with_model(self, model: Model) -> Self:
        def changed() -> Any:
            other = replace(self, model=model)
            only_the_prior = replace(model, prior=self.model.prior) == self.model
            return other.knowing(self.pooled.likelihood) if only_the_prior else other

        return self if model == self.model else self.remember(model, changed)

    def after(self, remedy: Remedy) -> Self:
        model = self.model.after(remedy)
        model.check_design(self.samples.design)
        return self.with_model(model)

    def simulate(self, at: Parameters, trials: int, rng: np.random.Generator) -> Samples:
        """The same test run again, on units whose true parameters are `at`."""
        population = Population(self.model.family, at, self.units or self.samples.unit_design)
        return self.plan._run(population, trials, rng)
