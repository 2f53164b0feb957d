"""Cells of a study in which each component of a system has its own test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..methods.precision import STUDY
from ..methods.protocol import Method, Problem
from ..methods.system.problem import SystemProblem, system_estimand
from ..methods.system.reading import crossing, log_means
from ..model.arrays import quiet
from ..model.errors import DataError, listed, unknown
from ..model.model import Model
from ..model.seeds import Seed
from ..model.structure import Structure
from ..model.targets import Estimand, Trait
from ..plans.modes import SharedTest
from ..plans.plans import Plan, Unrepeatable
from .building import build_cells
from .cells import Cell, Question


@dataclass(frozen=True, eq=False)
class SystemCell:
    structure: Structure
    parts: tuple[Cell, ...]
    questions: tuple[Question, ...]
    seed: Seed
    model = Model()

    @property
    def block_size(self) -> int:
        return min(1024, *(part.block_size for part in self.parts))

    def block(self, index: int, size: int) -> SystemProblem:
        tests, seed = tuple(part.block(index, size) for part in self.parts), self.seed.child(index)
        # Draws are seeded by a test's place, so that place follows its name, not the expression.
        places = tuple(map(sorted(self.structure.components).index, self.structure.components))
        by_name = tuple(tests[index] for index in np.argsort(places))
        return SystemProblem(self.structure, by_name, places, seed, index * self.block_size)

    def asking(self, targets: Any) -> Self:
        estimands = [system_estimand(target) for target in listed("target", targets)]
        questions = tuple(Question(each, {}, _true_value(self, each)) for each in estimands)
        return replace(self, questions=questions)

    def _joined(self, texts: Sequence[str]) -> str:
        if len(set(texts)) == 1:
            return texts[0]
        return ", ".join(f"{n}: {t}" for n, t in zip(self.structure.components, texts, strict=True))

    @property
    def plan(self) -> Plan:
        return self.parts[0].plan

    @property
    def plan_text(self) -> str:
        return self._joined([part.plan_text for part in self.parts])

    def prior_text(self, method: Method) -> str:
        return self._joined([part.prior_text(method) for part in self.parts])

    @property
    def truth(self) -> str:
        return f"{self.structure!r} of {self._joined([part.truth for part in self.parts])}"


@dataclass(frozen=True, eq=False)
class ModesCell(SystemCell):
    """The components are the failure modes of one test."""

    designed_out: tuple[Cell, ...] = ()

    def block(self, index: int, size: int) -> SystemProblem:
        cells, seed = (*self.parts, *self.designed_out), self.seed.child(index)
        design, first = cells[0].population.design, index * self.block_size
        shared = SharedTest(self.plan, [each.population.of(None) for each in cells], design)
        with quiet():
            by_mode = shared.simulate(size, seed.child("shared").generator())
        tests = tuple(
            Problem(
                samples, cell.model, mode_plan(self.plan), seed.child(k), STUDY, first, units=design
            )
            for k, (cell, samples) in enumerate(zip(cells, by_mode, strict=True))
        )
        kept = len(self.parts)
        return SystemProblem(
            self.structure, tests[:kept], tuple(range(kept)), seed, first, self.plan, tests[kept:]
        )

    @property
    def truth(self) -> str:
        return f"the first of {self._joined([part.truth for part in self.parts])}"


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
    """From `dist`, `shape` and `prior`, each for all components or by component."""
    given = (by_component(structure, k, v, optional=True) for k, v in assumed.items())
    options = zip(*given, strict=True)
    return [Model.from_arguments(dist or "weibull", shape, prior) for dist, shape, prior in options]


def build_system_cells(
    structure: Any,
    plans: Any,
    truths: Any,
    targets: Any,
    models: Sequence[Model],
    seed: Seed,
    kind: type[SystemCell] = SystemCell,
) -> list[SystemCell]:
    cells, places = [], list(map(sorted(structure.components).index, structure.components))
    for plan in listed("plan", plans):
        for truth in listed("truth", truths):
            each = zip(
                by_component(structure, "plan", plan),
                by_component(structure, "truth", truth),
                models,
                strict=True,
            )
            parts = tuple(
                build_cells([own], [life], "median", model, seed.child("component", place))[0]
                for place, (own, life, model) in zip(places, each, strict=True)
            )
            cells.append(kind(structure, parts, (), seed).asking(targets))
    return cells


def _true_value(cell: SystemCell, estimand: Estimand) -> float:
    def failing(log_time: Any) -> Any:
        hazards = (part.population.of(None).cumulative_hazard_at(log_time) for part in cell.parts)
        return cell.structure._unreliability([-np.expm1(-hazard) for hazard in hazards])

    start = cell.parts[0].population.at.coef[0]
    with quiet():
        if not estimand.has(Trait.ON_CURVE):
            return log_means(failing, start).item()
        if estimand.log_time is None:
            return crossing(lambda log_time: failing(log_time) >= estimand.share, start, 56).item()
        return -np.log(-np.log1p(-failing(estimand.log_time))).item()
