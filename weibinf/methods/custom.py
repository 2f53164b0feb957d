"""A user's own method: any object with `bound(sample, target, level, side)`, with
`estimate(sample, target)`, or with both."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any, Protocol

import numpy as np
from scipy import special

from ..model.arrays import Array
from ..model.errors import DataError, NotEstimable, is_number, warn
from ..model.levels import Tail
from ..model.refusals import Refusal
from ..model.targets import Estimand, Trait
from ..plans.plans import Plan
from .problem import Problem
from .protocol import Answer, Explanation, Method


@dataclass(frozen=True, eq=False)
class Sample:
    """One life test, as a user's own method receives it. Arrays have an entry per row."""

    time: Array
    status: Array  # 1: failed; 0: suspended
    count: Array
    start: Array  # a failure lies in (start, time]; equal to time where it is exact
    entry: Array  # left truncation; 0 where there is none
    design: Array  # (rows, coefficients)
    row: Array  # the design row at which the target is asked
    dist: str
    shape: float | None  # the assumed shape, if any
    plan: Plan
    rng: np.random.Generator


class OwnMethod(Protocol):
    def bound(self, sample: Sample, target: Any, level: float, side: str) -> float: ...


class OwnEstimator(Protocol):
    def estimate(self, sample: Sample, target: Any) -> float: ...


def _sample(problem: Problem, estimand: Estimand, trial: int) -> Sample:
    one = problem.samples.take(slice(trial, trial + 1))
    counts = np.column_stack([one.failed[:, 0], one.suspended[:, 0]])
    row, suspended = np.nonzero(counts)
    order = np.argsort(one.y[row, 0], kind="stable")
    row, suspended = row[order], suspended[order]
    time, design = one.time[row, 0], one.design
    start = time if one.y_start is None else one.transform.time(one.y_start[row, 0])
    entry = None if design is None else design.y_entry
    return Sample(
        time=time,
        status=1 - suspended,
        count=counts[row, suspended],
        start=np.where(suspended, time, start),
        entry=np.zeros(len(row)) if entry is None else one.transform.time(entry[row]),
        design=np.ones((len(row), 1)) if design is None else design.matrix[row],
        row=np.array(estimand.row),
        dist=problem.model.dist,
        shape=problem.model.shape,
        plan=problem.plan,
        rng=problem.seed.child(trial).generator(),
    )


@dataclass(frozen=True)
class Custom(Method[Problem]):
    bound_of: Callable[..., Any] | None = field(default=None, repr=False, hash=False)
    estimate_of: Callable[..., Any] | None = field(default=None, repr=False, hash=False)
    paradigm = "custom"
    needs = Trait(0)
    one_process = True  # it may be neither thread-safe nor picklable

    @classmethod
    def of(cls, custom: Any) -> "Custom":
        name = str(getattr(custom, "name", type(custom).__name__))
        bound, estimate = (
            member if callable(member := getattr(custom, each, None)) else None
            for each in ("bound", "estimate")
        )
        if isinstance(custom, type) or not (bound or (estimate and _takes_two(estimate))):
            raise DataError(
                "A method is a name, the result of wi.method(), or an object with a method "
                f"bound(sample, target, level, side) or estimate(sample, target), not {custom!r}."
            )
        if estimate and not _takes_two(estimate):
            warn(f"{name}.estimate does not take (sample, target), so it is not used.")
            estimate = None
        return cls(name, bound, estimate)

    def answer(self, problem: Problem, estimand: Estimand, tails: Sequence[Tail]) -> Answer:
        results = np.full((1 + len(tails), problem.trials), np.nan)
        refusal = Refusal("it returned NaN" if self.bound_of else "it gives an estimate only")
        calls: list[tuple[str, Any, tuple[Any, ...]]] = [("estimate", self.estimate_of, ())]
        for tail in tails:
            side = "lower" if tail.lower != estimand.falls else "upper"
            calls.append(("bound", self.bound_of, (float(special.ndtr(tail.score)), side)))
        for trial, (row, (name, function, more)) in product(
            range(problem.trials), enumerate(calls)
        ):
            if function is None:
                continue
            try:
                value = function(_sample(problem, estimand, trial), estimand.target, *more)
            except NotEstimable as error:
                if name == "bound":
                    refusal = Refusal(str(error).rstrip(".") or "it refused")
                continue
            if not is_number(value):
                raise DataError(f"{self.name}.{name} must return a number, not {value!r}.")
            results[row, trial] = value
        results = estimand.working(np.clip(results, *estimand.edges))
        return Answer(results[0], results[1:], partial(Explanation, refusal))

    def trials_at_once(self, problem: Problem, estimand: Estimand) -> int:
        return 256


def _takes_two(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind("sample", "target")
    except (TypeError, ValueError):
        return False
    return True
