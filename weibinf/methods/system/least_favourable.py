"""A system's bound that holds at every shape in its components' ranges.

The combinations of shapes are too many to try. But at one time, a few pivotal draws show which of a
component's shapes makes the system weakest. So the method runs at the shapes that are least
favourable at a first guess of its bound, and again if others are so at the bound that it finds.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...model.arrays import Array, chunks, quiet
from ...model.levels import Tail
from ...model.notes import Note
from ...model.targets import Trait
from ..bayes.draws import posterior_parameters
from ..inversion import Inverting
from ..least_favourable import RANGE_NODES, shapes_over
from ..problem import Problem
from ..procedure import Procedure
from ..protocol import Answer, Explanation
from ..simulation import below_probability
from .draws import confidence_model
from .problem import SystemProblem, failing_by
from .reading import quantile_function

_DRAWS = 256
_ROUNDS = 3
_AROUND_THE_MEAN = np.linspace(-5, 3, 54)  # log times, over which F(t) is summed
_CELLS = 4_000_000
_MIDDLE = len(RANGE_NODES) // 2


@dataclass(frozen=True, eq=False)
class LeastFavourable(Procedure):
    """`places` are (tests, trials), and say which of its range's nodes each test is given."""

    problem: SystemProblem

    @quiet()
    def answer(self, tails: Sequence[Tail]) -> Answer:
        bounds, deciding = zip(*map(self._least_favourable, tails), strict=True)
        estimate = self.method.estimate(self.problem, self.estimand)
        assert estimate is not None
        return Answer(estimate, np.array(bounds), partial(self._explain, deciding, tails))

    @quiet()
    def covers(self, tails: Sequence[Tail], value: Any) -> Array | None:
        if not isinstance(self.method, Inverting):
            return None
        verdicts, values = (
            np.empty((len(tails), self.problem.trials)),
            np.full(self.problem.trials, value),
        )
        for row, tail in zip(verdicts, tails, strict=True):
            for trials, procedure in self._at(self._places_at(values, tail)):
                row[trials] = procedure.covers([tail], value)
        return verdicts

    def _least_favourable(self, tail: Tail) -> tuple[Array, Array]:
        """Each trial's bound, and the first one's places."""
        sign = 1 if tail.lower else -1
        places = self._places_at(self._first_guess(tail), tail)
        bounds, deciding = np.full(self.problem.trials, sign * np.inf), places[:, 0]
        waiting = np.arange(self.problem.trials)
        for _ in range(_ROUNDS):
            for trials, procedure in self._at(places, waiting):
                at_shapes = self._answer(procedure, tail).bounds[0]
                if trials[0] == 0 and not sign * at_shapes[0] >= sign * bounds[0]:
                    deciding = places[:, 0]
                bounds[trials] = sign * np.minimum(sign * bounds[trials], sign * at_shapes)
            earlier, places = places, self._places_at(bounds, tail)
            waiting = np.flatnonzero((places != earlier).any(axis=0) & np.isfinite(bounds))
        return bounds, deciding

    def _answer(self, procedure: Procedure, tail: Tail) -> Answer:
        key = self.method, self.estimand, tail
        return procedure.problem.remember(key, partial(procedure.answer, [tail]))

    def _at(self, places: Array, trials: Array | None = None) -> Iterator[tuple[Array, Procedure]]:
        """The trials that share their shapes, and the method at work on them."""
        trials = np.arange(self.problem.trials) if trials is None else trials
        for shared in np.unique(places[:, trials], axis=1).T:
            alike = trials[(shared == places[:, trials].T).all(axis=1)]
            problem = self._with_shapes(shared)
            problem = problem if len(alike) == problem.trials else problem.take(alike)
            yield alike, Procedure(self.method, problem, self.estimand)

    def _with_shapes(self, places: Array) -> SystemProblem:
        pairs = zip(self.problem.tests, places.tolist(), strict=True)
        tests = tuple(_at_node(test, place) for test, place in pairs)
        return self.problem.remember(tests, partial(replace, self.problem, tests=tests))

    @cached_property
    def _ranged(self) -> list[int]:
        return [index for index, test in enumerate(self.problem.tests) if test.model.shape_range]

    def _drawn(self, index: int, place: int, tail: Tail) -> tuple[Array, ...]:
        """All shapes get the same random numbers, so few draws rank them."""
        test = _at_node(self.problem.tests[index], place)
        test = test.with_model(confidence_model(test, tail))
        seed = self.problem.seed.child("shapes", index)
        return test.remember(seed, partial(posterior_parameters, test, _DRAWS, seed))

    def _first_guess(self, tail: Tail) -> Array:
        drawn = [self._drawn(index, _MIDDLE, tail) for index in range(len(self.problem.tests))]
        quantile = quantile_function(self.problem.failing_at(drawn), self.problem, self.estimand)
        return quantile(below_probability([tail])[0])

    def _places_at(self, value: Array, tail: Tail) -> Array:
        """The least favourable ones where the target has this value, for each trial."""
        estimand, problem = self.estimand, self.problem
        offsets = np.zeros(1) if estimand.has(Trait.ON_CURVE) else _AROUND_THE_MEAN
        centre = np.where(np.isfinite(value), value, problem.typical_log_time)
        if estimand.y is not None:
            centre[:] = estimand.y
        size = max(_CELLS // (len(RANGE_NODES) * len(offsets) * _DRAWS), 1)
        parts = [
            self._places_for(part, centre[part], offsets, tail)
            for part in chunks(problem.trials, size)
        ]
        return np.hstack(parts)

    def _places_for(self, trials: slice, centre: Array, offsets: Array, tail: Tail) -> Array:
        """One test after another, with the others at their best so far."""
        tests, log_times = self.problem.tests, (centre + offsets[:, None])[..., None]

        def failing(index: int, place: int) -> Array:
            """(times, trials, draws)."""
            drawn = (each[trials] for each in self._drawn(index, place, tail))
            return failing_by(tests[index].model.family, *drawn)(log_times)

        parts = [failing(index, _MIDDLE) for index in range(len(tests))]
        places = np.full((len(tests), len(centre)), _MIDDLE)
        for index in self._ranged * min(len(self._ranged), 2):
            parts[index] = np.array([failing(index, k) for k in range(len(RANGE_NODES))])
            whole = np.broadcast_to(self.problem.unreliability(parts), parts[index].shape)
            lost = np.tensordot(whole, np.exp(offsets), (1, 0))  # life, or for one time its chance
            ends = np.quantile(lost if tail.lower else -lost, 1 - tail.alpha, axis=-1)
            places[index] = np.nan_to_num(ends, nan=-np.inf).argmax(axis=0)
            parts[index] = np.take_along_axis(parts[index], places[index, None, None, :, None], 0)[
                0
            ]
        return places

    def _explain(self, deciding: Sequence[Array], tails: Sequence[Tail]) -> Explanation:
        notes, errors = [], []
        for places, tail in zip(deciding, tails, strict=True):
            problem = self._with_shapes(places)
            answer = self._answer(Procedure(self.method, problem, self.estimand), tail)
            explanation = answer.explain()
            if np.isnan(answer.bounds).any():
                return explanation
            shapes = (
                f"{problem.name_of(k)} {problem.tests[k].model.shape:.3g}" for k in self._ranged
            )
            notes += [*explanation.notes, Note(f"the least favourable shapes: {', '.join(shapes)}")]
            errors.append(np.zeros(1) if explanation.errors is None else explanation.errors)
        return Explanation(notes=list(dict.fromkeys(notes)), errors=np.concatenate(errors))


def _at_node(test: Problem, place: int) -> Problem:
    if (shape_range := test.model.shape_range) is None:
        return test
    shape = float(shapes_over(shape_range)[place])
    return test.with_model(replace(test.model, shape=shape, shape_range=None))
