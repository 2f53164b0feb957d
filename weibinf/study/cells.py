"""A cell of a study is one plan under one truth. Its trials are simulated in seeded blocks."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..likelihood.posterior.beliefs import Beliefs
from ..methods.precision import STUDY, Precision
from ..methods.problem import Problem
from ..methods.protocol import Method
from ..model.arrays import CACHE_CELLS, Array, Pick, quiet
from ..model.model import Model, Parameters
from ..model.refusals import refused
from ..model.requirement import ROUNDING, Requirement
from ..model.samples import Design
from ..model.seeds import Seed
from ..model.targets import Estimand, Request, Trait
from ..plans.plans import Plan
from ..plans.population import Population


@dataclass(frozen=True)
class Question(Request):
    truth: float | Population  # on the working scale; or what a random truth is drawn from
    requirement: Requirement | None = None

    @property
    def true_value(self) -> float:
        """On its natural scale. NaN where each trial has its own."""
        if isinstance(self.truth, Population):
            return np.nan
        with quiet():
            return float(self.estimand.natural(np.array(self.truth)))

    @property
    def is_floor(self) -> bool:
        """Whether its requirement asks for at least some working value."""
        assert self.requirement is not None
        return self.requirement.at_least != self.estimand.falls

    @property
    @quiet()
    def just_missing(self) -> float:
        """The best working value that does not meet its requirement."""
        assert self.requirement is not None
        required = float(self.estimand.working(np.array(self.requirement.value)))
        step = 1.0 if self.estimand.is_count else ROUNDING
        return required - step if self.is_floor else required + step


@dataclass(frozen=True, eq=False)
class Block:
    """Some trials of a cell, with what the methods do not see."""

    problem: Any  # the kind of Evidence that its cell makes
    numbers: Array  # of its trials in the study, in rising order
    drawn: tuple[Parameters, Design] | None = None  # with batches, each trial's truth
    truths: dict[Estimand, Array] = field(default_factory=dict)  # those that differ by trial

    def take(self, trials: Pick) -> "Block":
        drawn = self.drawn and (self.drawn[0].take(trials), self.drawn[1])
        truths = {estimand: values[trials] for estimand, values in self.truths.items()}
        return Block(self.problem.take(trials), self.numbers[trials], drawn, truths)

    def with_failures(self, fewest: int) -> "Block":
        """Without the trials that have fewer."""
        return self.take(np.flatnonzero(self.problem.failures >= fewest)) if fewest else self

    def truth_of(self, question: Question) -> Any:
        if not isinstance(question.truth, Population):
            return question.truth
        if question.estimand not in self.truths:
            self.truths[question.estimand] = self._draw(question.truth, question.estimand)
        return self.truths[question.estimand]

    @quiet()
    def _draw(self, population: Population, estimand: Estimand) -> Array:
        samples = self.problem.samples
        if self.drawn:
            at, design = self.drawn
            population, samples = replace(population, at=at), replace(samples, design=design)
            if 0 < len(estimand.row) < len(at.coef):
                estimand = _for_a_new_batch(estimand, design)
        if estimand.has(Trait.FIXED):
            return population.true_value(estimand)
        rng = self.problem.seed.child("outcomes").generator()
        return population.outcomes(estimand, samples, rng)


def _for_a_new_batch(estimand: Estimand, design: Design) -> Estimand:
    """What an analyst who ignores the batches will use the bound for."""
    if not estimand.is_count:
        effects = (*[0.0] * (design.effects - 1), float(estimand.has(Trait.RISES_WITH_LIFE)))
        return replace(estimand, row=estimand.row + effects)
    if design.fixed.unless_constant() is not None:
        raise refused("it cannot count one condition's failures across batches")
    return replace(estimand, row=())


@dataclass(frozen=True, eq=False)
class Cell:
    """Subclasses say what is tested: one sample of units, or the components of a system."""

    plan: Plan
    truth: str
    questions: tuple[Question, ...]
    seed: Seed
    precision: Precision = field(default=STUDY, kw_only=True)

    @cached_property
    def block_size(self) -> int:
        """Never depends on the methods, so that all of them see the same samples."""
        raise NotImplementedError

    def block(self, index: int, size: int) -> Block:
        raise NotImplementedError

    @property
    def plans(self) -> tuple[Plan, ...]:
        return (self.plan,)

    @property
    def populations(self) -> tuple[Population, ...]:
        raise NotImplementedError

    def moved(self, step: float) -> "Cell":
        """With a truth that lies so far along the operating curve of its one question."""
        raise NotImplementedError

    @property
    def plan_text(self) -> str:
        return repr(self.plan)

    def numbers(self, index: int, size: int) -> Array:
        return index * self.block_size + np.arange(size)

    @property
    def factors(self) -> dict[str, Any]:
        """The columns that say what was assumed, how the test ran, and what was true."""
        raise NotImplementedError

    @property
    def truth_parts(self) -> dict[tuple[str, str], Any]:
        """The truth's factors, by component and name."""
        raise NotImplementedError

    def prior_text(self, method: Method[Any]) -> str:
        raise NotImplementedError

    def as_run(self, method: Method[Any], problem: Any) -> Method[Any]:
        """The default reaches its bounds by the way that suits many trials."""
        return method.stand_in(problem) if method.name == "auto" else method


@dataclass(frozen=True, eq=False)
class SampleCell(Cell):
    population: Population
    model: Model
    hides_batches: bool = False  # whether the analyst ignores those of the population
    truth_factors: dict[str, Any] = field(default_factory=dict)

    @property
    def factors(self) -> dict[str, Any]:
        model = self.model
        words = model.describe()
        if model.families:
            words = f"the worst over the families {', '.join(model.families)}"
        assumed = {
            "dist": ", ".join(model.families or [model.dist]),
            "model": f"{words}, with the batches ignored" if self.hides_batches else words,
        }
        true = {f"true_{name}": value for name, value in self.truth_factors.items()}
        return assumed | self.plan._factors | true

    @property
    def truth_parts(self) -> dict[tuple[str, str], Any]:
        return {("", name): value for name, value in self.truth_factors.items()}

    @property
    def populations(self) -> tuple[Population, ...]:
        return (self.population,)

    def moved(self, step: float) -> "SampleCell":
        question = self.questions[0]
        population = self.population.moved(question.estimand, step)
        truth = float(population.true_value(question.estimand)[0])
        return replace(self, population=population, questions=(replace(question, truth=truth),))

    @cached_property
    @quiet()
    def block_size(self) -> int:
        example = self.plan._run(self.population, 1, self.seed.generator())
        rows = max(self.plan._rows_like(example), example.rows - 1)
        return int(np.clip(2 * CACHE_CELLS // rows, 1, 16_384))

    def prior_text(self, method: Method[Any]) -> str:
        return Beliefs(method.assumed(self.model), self.plan).describe()

    @quiet()
    def block(self, index: int, size: int) -> Block:
        # Free of the time unit and of the truth: these only stretch the same random numbers.
        seed = self.seed.child(type(self.plan).__name__, self.plan.n, self.plan._rows, index)
        population = self.population.with_effects(size, seed.child("batches").generator())
        samples, units = self.plan._run(population, size, seed.generator()), population.design
        drawn = (population.at, samples.full_design) if population.has_batches else None
        if units and self.hides_batches:
            samples, units = samples.pooled, units.fixed.unless_constant()
        problem = Problem(
            samples, self.model, self.plan, units, seed=seed, precision=self.precision
        )
        return Block(problem, self.numbers(index, size), drawn)
