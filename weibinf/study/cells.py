"""A cell of a study is one plan under one truth. Its trials are simulated in seeded blocks."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..methods.bayes.bayesian import Bayesian
from ..methods.bayes.beliefs import Beliefs
from ..methods.precision import STUDY
from ..methods.protocol import Method, Problem, held
from ..methods.run import run_method, run_test
from ..model.arrays import CACHE_CELLS, Array, quiet
from ..model.errors import NotEstimable
from ..model.levels import Statement, Tail, tails_of
from ..model.model import Model
from ..model.seeds import Seed
from ..model.targets import Request, Trait
from ..plans.plans import Plan
from ..plans.population import Population

_USUAL_SCORE = 2.33  # of a tail of 0.01


@dataclass(frozen=True)
class Question(Request):
    truth: float | Population  # on the working scale; or what a random truth is drawn from

    def truth_in(self, problem: Problem) -> Any:
        if not isinstance(self.truth, Population):
            return self.truth
        draw = quiet()(partial(self._drawn, self.truth, problem))
        return problem.remember(("outcomes", self.estimand), draw)

    def _drawn(self, population: Population, problem: Problem) -> Array:
        estimand, samples = self.estimand, problem.samples
        if problem.drawn:
            at, design = problem.drawn
            population, samples = replace(population, at=at), replace(samples, design=design)
            if estimand.row and not estimand.with_batches:  # the bound will be used on a new batch
                of_lives = estimand.has(Trait.RISES_WITH_LIFE) and not estimand.is_count
                if estimand.is_count and design.fixed.unless_constant() is not None:
                    raise NotEstimable("it cannot count one condition's failures across batches")
                effects = (*[0.0] * (design.effects - 1), float(of_lives))
                estimand = replace(
                    estimand, row=() if estimand.is_count else estimand.row + effects
                )
        if estimand.has(Trait.FIXED):
            return population.true_value(estimand)
        return population.outcomes(estimand, samples, problem.seed.child("outcomes").generator())

    def part_of(self, problem: Problem, trials: Array) -> Problem:
        """Some of the trials, each with the truth that it had."""
        part = problem.take(trials)
        if isinstance(self.truth, Population):
            part.memo["outcomes", self.estimand] = self.truth_in(problem)[trials]
        return part


@dataclass(frozen=True, eq=False)
class Cell:
    plan: Plan
    truth: str
    population: Population
    model: Model
    questions: tuple[Question, ...]
    seed: Seed

    @cached_property
    def block_size(self) -> int:
        """Never depends on the methods, so that all of them see the same samples."""
        with quiet():
            example = self.plan._simulate(self.population, 1, self.seed.generator())
        return int(
            np.clip(
                2 * CACHE_CELLS // max(self.plan._rows_like(example), example.rows - 1), 1, 16_384
            )
        )

    @property
    def plan_text(self) -> str:
        return repr(self.plan)

    def prior_text(self, method: Method) -> str:
        model = method.assumed(self.model) if isinstance(method, Bayesian) else self.model
        return Beliefs(model, self.plan).describe()

    def block(self, index: int, size: int) -> Problem:
        # Free of the time unit and of the truth: these only stretch the same random numbers.
        seed = self.seed.child(type(self.plan).__name__, self.plan.n, self.plan._rows, index)
        population, drawn = self.population, None
        if population.has_batches:
            population = population.with_effects(size, seed.child("batches").generator())
        with quiet():
            samples, units = (
                self.plan._simulate(population, size, seed.generator()),
                population.design,
            )
        if units and units.effects:
            drawn = population.at, samples.full_design
            if not self.questions[0].estimand.with_batches:  # the analyst ignores them
                samples, units = samples.pooled, units.fixed.unless_constant()
        return Problem(
            samples,
            self.model,
            self.plan,
            seed,
            STUDY,
            first_trial=index * self.block_size,
            units=units,
            drawn=drawn,
        )


@dataclass
class Tally:
    """What the trials so far say of one method's statement on one question."""

    trials: int = 0
    defined: int = 0
    covered: int = 0
    bound_sum: float = 0.0
    ratios: list[Array] = field(default_factory=list)  # the one number kept per trial
    refusal: str = ""

    def add(self, other: "Tally") -> None:
        self.trials += other.trials
        self.defined += other.defined
        self.covered += other.covered
        self.bound_sum += other.bound_sum
        self.ratios += other.ratios
        self.refusal = self.refusal or other.refusal

    def figures(self) -> dict[str, float]:
        ratios = np.concatenate([np.empty(0, np.float32), *self.ratios])
        coverage = self.covered / self.defined if self.defined else np.nan
        with quiet():
            middle = float(np.median(ratios, overwrite_input=True)) if ratios.size else np.nan
        return {
            "trials": self.trials,
            "defined": self.defined / self.trials if self.trials else np.nan,
            "coverage": coverage,
            "mc_se": np.sqrt(coverage * (1 - coverage) / max(self.defined, 1)),
            "mean_bound": self.bound_sum / ratios.size if ratios.size else np.nan,
            "median_ratio": middle,
        }


def judge(
    method: Method, problem: Problem, question: Question, tails: Sequence[Tail], bounded: int = 0
) -> tuple[Array, Array]:
    """Each tail's bounds, and whether they hold: 1, 0, or NaN where there is no bound.

    A method that can judge without finding its bounds finds those of the first `bounded` trials.
    """
    with quiet():
        method = method.chosen(problem, question.estimand)
    truth = question.truth_in(problem)
    # Those shortcuts test one true value, and batches give each trial its own.
    varies = np.ndim(truth) and question.estimand.has(Trait.FIXED)
    holds = None if varies else run_test(method, problem, question.estimand, tails, truth)
    if holds is not None:
        bounds = np.full(holds.shape, np.nan)
        if bounded > 0:
            first = problem.take(slice(0, bounded))
            bounds[:, :bounded] = run_method(method, first, question.estimand, tails).bounds
        return bounds, holds
    bounds = run_method(method, problem, question.estimand, tails).bounds
    return bounds, held(bounds, tails, truth)


def tally(
    method: Method,
    problem: Problem,
    question: Question,
    statements: Sequence[Statement],
    bounded: int,
) -> list[Tally]:
    """Levels share a run only where that changes nothing: simulations grow for a rarer tail."""
    working = [question.estimand.on_working_scale(each) for each in statements]
    trials, tails = problem.trials, tails_of(working)

    def apart(groups: Sequence[Sequence[Statement]]) -> list[Tally]:
        parts = (zip(g, tally(method, problem, question, g, bounded), strict=True) for g in groups)
        found = dict(itertools.chain(*parts))
        return [found[each] for each in statements]

    rare = [each for each in dict.fromkeys(statements) if abs(each.tails[0].score) > _USUAL_SCORE]
    if rare and len(set(statements)) > 1:
        usual = [each for each in statements if each not in rare]
        return apart([usual] * bool(usual) + [[each] for each in rare])
    try:
        bounds, holds = judge(method, problem, question, tails, bounded - problem.first_trial)
    except NotEstimable as refusal:
        if len(set(statements)) > 1:
            return apart([[each] for each in statements])
        return [Tally(trials, refusal=str(refusal)) for _ in statements]
    tallies = []
    for statement in working:
        rows = [tails.index(tail) for tail in statement.tails]
        rows = rows[::-1] if question.estimand.falls else rows
        verdict = holds[rows[0]] * holds[rows[-1]]
        gaps = np.isnan(verdict)
        with quiet():
            found = question.estimand.natural(bounds[rows[0]])
            known = ~(gaps | np.isnan(found))
            truth = question.estimand.natural(np.array(question.truth_in(problem)))
            ratios = np.where(found == truth, 1.0, found / truth)  # both can be a count of 0
            found, ratios = found[known], ratios[known].astype(np.float32)
            defined, covered = trials - np.count_nonzero(gaps), np.count_nonzero(verdict == 1)
            tallies.append(Tally(trials, int(defined), int(covered), float(found.sum()), [ratios]))
    return tallies
