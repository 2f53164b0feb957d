"""Cells of a study in which each component of a system has its own test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..methods.problem import Problem
from ..methods.protocol import Method
from ..methods.system.problem import SystemProblem, system_estimand
from ..methods.system.reading import crossing, log_means
from ..model.arrays import quiet
from ..model.errors import DataError, listed, unknown
from ..model.families.transform import LOG
from ..model.model import Model
from ..model.seeds import Seed
from ..model.structure import Structure
from ..model.targets import Estimand, Trait
from ..plans.modes import SharedTest
from ..plans.plans import Plan, Unrepeatable
from ..plans.population import Population
from .building import build_cells, with_requirements
from .cells import Block, Cell, Question, SampleCell


@dataclass(frozen=True, eq=False)
class SystemCell(Cell):
    """Its `plan` is that of the first component."""

    structure: Structure
    parts: tuple[SampleCell, ...]

    @classmethod
    def of(
        cls, structure: Structure, parts: Sequence[SampleCell], targets: Any, seed: Seed
    ) -> Self:
        populations = [part.population.of(None) for part in parts]
        questions = []
        for target, requirement in with_requirements(targets):
            estimand = system_estimand(target)
            value = _true_value(structure, populations, estimand)
            questions.append(
                Question(estimand, {}, value, requirement and requirement.on(estimand))
            )
        truth = f"{cls._subject(structure)} of {_joined(structure, [p.truth for p in parts])}"
        return cls(parts[0].plan, truth, tuple(questions), seed, structure, tuple(parts))

    @staticmethod
    def _subject(structure: Structure) -> str:
        return repr(structure)

    @cached_property
    def block_size(self) -> int:
        return min(1024, *(part.block_size for part in self.parts))

    def block(self, index: int, size: int) -> Block:
        return Block(self._problem(index, size, self.seed.child(index)), self.numbers(index, size))

    def _problem(self, index: int, size: int, seed: Seed) -> SystemProblem:
        places = _places(self.structure)
        tests = tuple(self.parts[k].block(index, size).problem for k in np.argsort(places))
        return SystemProblem(self.structure, tests, places, seed=seed, precision=self.precision)

    @property
    def plans(self) -> tuple[Plan, ...]:
        return tuple(part.plan for part in self.parts)

    @property
    def populations(self) -> tuple[Population, ...]:
        return tuple(part.population for part in self.parts)

    def moved(self, step: float) -> Self:
        """All components' lives change by one factor."""
        parts, question = tuple(part.moved(step) for part in self.parts), self.questions[0]
        lives = [part.population.of(None) for part in parts]
        truth = _true_value(self.structure, lives, question.estimand)
        return replace(self, parts=parts, questions=(replace(question, truth=truth),))

    @property
    def truth_parts(self) -> dict[tuple[str, str], Any]:
        return {
            (component, name): value
            for component, part in zip(self.structure.components, self.parts, strict=True)
            for name, value in part.truth_factors.items()
        }

    @property
    def plan_text(self) -> str:
        return _joined(self.structure, [part.plan_text for part in self.parts])

    @property
    def factors(self) -> dict[str, Any]:
        """Words are given by component, and numbers where all components agree."""
        each = [part.factors for part in self.parts]
        factors: dict[str, Any] = {}
        for name, first in each[0].items():
            values: list[Any] = [truth.get(name) for truth in each]
            if isinstance(first, str):
                factors[name] = _joined(self.structure, values)
            else:
                factors[name] = first if len(set(values)) == 1 else np.nan
        return factors

    def prior_text(self, method: Method[Any]) -> str:
        return _joined(self.structure, [part.prior_text(method) for part in self.parts])


@dataclass(frozen=True, eq=False)
class ModesCell(SystemCell):
    """The components are the failure modes of one test."""

    designed_out: tuple[SampleCell, ...] = ()

    @staticmethod
    def _subject(structure: Structure) -> str:
        return "the first"

    @property
    def populations(self) -> tuple[Population, ...]:
        return tuple(part.population for part in (*self.parts, *self.designed_out))

    @quiet()
    def _problem(self, index: int, size: int, seed: Seed) -> SystemProblem:
        cells, kept = (*self.parts, *self.designed_out), len(self.parts)
        design, plan = cells[0].population.design, mode_plan(self.plan)
        shared = SharedTest(self.plan, [each.population.of(None) for each in cells], design)
        by_mode = shared.simulate(size, seed.child("shared").generator())
        tests = tuple(
            Problem(
                by_mode.of(k),
                cell.model,
                plan,
                design,
                seed=seed.child(k),
                precision=self.precision,
            )
            for k, cell in enumerate(cells)
        )
        kept_tests, others, places = tests[:kept], tests[kept:], tuple(range(kept))
        return SystemProblem(
            self.structure,
            kept_tests,
            places,
            self.plan,
            others,
            seed=seed,
            precision=self.precision,
        )


def _places(structure: Structure) -> tuple[int, ...]:
    """Draws are seeded by a test's place, so that place follows its name, not the expression."""
    return tuple(map(sorted(structure.components).index, structure.components))


def _joined(structure: Structure, texts: Sequence[str]) -> str:
    if len(set(texts)) == 1:
        return texts[0]
    return ", ".join(f"{n}: {t}" for n, t in zip(structure.components, texts, strict=True))


def mode_plan(shared: Plan) -> Plan:
    return Unrepeatable(shared.n, "the other modes censor it")


def by_component(structure: Structure, name: str, given: Any, optional: bool = False) -> list[Any]:
    """One value for all components, or a dict with one for each."""
    if not isinstance(given, Mapping):
        return [given] * len(structure.components)
    named = {str(key): value for key, value in given.items()}
    missing = [each for each in structure.components if each not in named]
    if missing and not optional:
        raise DataError(f"{name} lacks the system's component {missing[0]!r}. Add it.")
    if optional and (stray := [key for key in named if key not in structure.components]):
        raise unknown("component", stray[0], structure.components)
    return [named.get(each) for each in structure.components]


def models_of(structure: Structure, assumed: dict[str, Any]) -> list[Model]:
    """From the options of `survreg`, each for all components or by component."""
    given = {k: by_component(structure, k, v, optional=True) for k, v in assumed.items()}
    models = []
    for values in zip(*given.values(), strict=True):
        options = {
            name: value for name, value in zip(given, values, strict=True) if value is not None
        }
        model = Model.for_a_fit(**{"dist": "weibull", "shape": None, "prior": None} | options)
        if model.shape_terms:
            raise DataError("A component has no covariates, so its shape takes no terms.")
        models.append(model)
    return models


def build_system_cells(
    structure: Structure,
    plans: Any,
    truths: Any,
    targets: Any,
    models: Sequence[Model],
    seed: Seed,
    kind: type[SystemCell] = SystemCell,
) -> list[Cell]:
    cells: list[Cell] = []
    for plan in listed("plan", plans):
        for truth in listed("truth", truths):
            each = zip(
                by_component(structure, "plan", plan),
                by_component(structure, "truth", truth),
                models,
                strict=True,
            )
            parts = tuple(
                build_cells(
                    [component_place], [life], "median", model, seed.child("component", place)
                )[0]
                for place, (component_place, life, model) in zip(
                    _places(structure), each, strict=True
                )
            )
            cells.append(kind.of(structure, parts, targets, seed))
    return cells


def _true_value(structure: Structure, lives: Sequence[Population], estimand: Estimand) -> float:
    lives = [replace(each, recorded_on=LOG) for each in lives]

    def failing(log_time: Any) -> Any:
        hazards = (each.cumulative_hazard_at(log_time) for each in lives)
        return structure._unreliability([-np.expm1(-hazard) for hazard in hazards])

    with quiet():
        start = lives[0].log_lives(np.array([[1.0], [0.1], [1e-3], [1e-6], [10.0]]))
        start = start[[np.isfinite(start).argmax()], 0]
        if not estimand.has(Trait.ON_CURVE):
            return log_means(failing, start).item()
        if estimand.y is None:
            return crossing(lambda log_time: failing(log_time) >= estimand.share, start, 56).item()
        return -np.log(-np.log1p(-failing(estimand.y))).item()
