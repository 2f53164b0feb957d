"""Fitted: a model with its data and its plan, and all that follows from them alone."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from ...formula.conditions import as_plan
from ...formula.dataset import Dataset, with_checks, with_main_terms_on_shape
from ...likelihood.likelihood import Likelihood
from ...likelihood.mle import likelihood_of
from ...methods.bayes.conflict import conflict_of
from ...methods.problem import Problem
from ...model.doubts import Change, Doubt, Weight
from ...model.errors import DataError, warnings_kept
from ...model.model import Model
from ...model.seeds import Seed
from ...plans.plans import Plan
from ...plans.validation import checked_plan
from ...reporting.progress import progress
from ...reporting.text import sentence
from ..checks.alternatives import Alternative
from ..checks.coarse import Coarseness, coarseness_of
from ..checks.findings import Finding, check_table, findings_of
from .estimates import AtMaximum, Estimates, FromPosterior
from .summary import heading


@dataclass(frozen=True, eq=False)
class Fitted:
    """Nothing in it changes, so what it keeps cannot go stale. Another plan makes another one."""

    dataset: Dataset
    model: Model
    given_plan: Plan | None = None
    checked_every: Any = None  # the argument as it was given
    of_modes: bool = False  # whether it is part of `competing`
    warned: list[str] = field(default_factory=list)  # what reading the data warned of
    plan_misfits: bool = False  # whether the data's suspensions speak against the given plan
    _sampler_runs: dict[Hashable, Any] = field(default_factory=dict, init=False)
    _findings: dict[Hashable, list[Finding]] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        model = self.model
        model.check_design(self.dataset.samples.design)
        if model.prior._family not in ("", model.family.name):
            raise DataError(
                f"The prior comes from a {model.prior._family} fit, and a shape means something "
                f"else in the {model.family.name}. Fit the earlier test with dist={model.dist!r}."
            )

    @property
    def plan(self) -> Plan:
        return self.given_plan or self.dataset.inferred_plan

    def with_plan(self, plan: Any) -> "Fitted":
        if plan is None or plan is vars(self.dataset).get("inferred_plan"):
            return replace(self, given_plan=None, plan_misfits=False)
        with warnings_kept() as said:
            given = checked_plan(as_plan(plan, self.dataset.labels), self.dataset.samples)
        return replace(self, given_plan=given, plan_misfits=bool(said))

    def with_model(self, model: Model) -> "Fitted":
        """For terms on the shape, the covariates are coded again."""
        if model.shape_terms == self.model.shape_terms:
            return replace(self, model=model)
        dataset = with_main_terms_on_shape(self.dataset)
        plan = self.given_plan and self.given_plan._redesigned(dataset.samples)
        return replace(self, model=model, dataset=dataset, given_plan=plan)

    def reread(self, change: Change, doubts: tuple[Doubt, ...]) -> "Fitted":
        """Under another reading of its table, which leaves these doubts. Can raise DataError."""
        dataset = replace(self.dataset.reread(change), doubts=doubts)
        if self.checked_every is not None:
            dataset = with_checks(dataset, self.checked_every)
        return replace(self, dataset=dataset, given_plan=None, plan_misfits=False)

    def under(self, other: Alternative) -> "Fitted":
        """As a failed check advises. Can raise DataError."""
        if other.kept is None:
            return self.with_model(other.model)
        kept = self.dataset.lives.used.copy()
        kept[kept] = other.kept
        return self.reread({"kept": kept}, self.dataset.doubts)

    @cached_property
    def _pooled(self) -> Likelihood:
        return likelihood_of(self.dataset.samples.pooled, self.model)

    def problem(self, rng: Any = 0, families: Any = None) -> Problem:
        seed = rng if isinstance(rng, Seed) else Seed.from_argument(rng)
        samples, model = self.dataset.samples, self.model.with_families(families)
        problem = Problem(
            samples,
            model,
            self.plan,
            sampler_runs=self._sampler_runs,
            as_checked=self.coarseness.as_checked if self.coarseness else None,
            seed=seed,
        )
        return problem.knowing(self._pooled)

    @cached_property
    def estimates(self) -> Estimates:
        if self.dataset.samples.has_batches:
            return FromPosterior(self.dataset, self.problem())
        return AtMaximum(self.dataset, self.model, self._pooled)

    @cached_property
    def coarseness(self) -> Coarseness | None:
        ties_explained = any(d.weight == Weight.UNMARKED_SURVIVORS for d in self.dataset.doubts)
        if self.dataset.trusts_times or ties_explained:
            return None
        return coarseness_of(
            self.dataset.samples, self._pooled, self.model, self.given_plan, not self.of_modes
        )

    @progress("Checking the model")
    def findings(self, seed: Seed, dist: str | None = None) -> list[Finding]:
        """Of its own model, or of another family on its data."""
        if (key := (seed, dist or self.model.dist)) not in self._findings:
            model = self.model if key[1] == self.model.dist else self.model.in_family(key[1])
            problem = self.problem(seed).with_model(model)
            self._findings[key] = findings_of(problem, self.coarseness, self.dataset)
        return self._findings[key]

    def checks(self, rng: Any) -> pd.DataFrame:
        problem = self.problem(rng)
        return check_table(self.findings(problem.seed), conflict_of(problem))

    def heading(self) -> list[tuple[str, str]]:
        lines = heading(self.dataset, self.model, self.plan, inferred=self.given_plan is None)
        return lines + ([("Note", sentence(self.coarseness.advice()))] if self.coarseness else [])
