"""The commands that simulate: from their flags to plans and truths."""

import ast
import itertools
from typing import Any

from ..model.errors import DataError, is_number, unknown
from ..model.families import family_name
from ..plans.hybrid import Hybrid
from ..plans.plans import Complete, Plan, Progressive, TypeI, TypeII
from ..study.building import usual_shape
from . import inputs, options


def plans_of(given: options.Simulated) -> list[Plan]:
    sizes, failures, times = (
        [None] if text is None else [_plain(each) for each in inputs.numbers_of(flag, text)]
        for flag, text in (("--n", given.n), ("--failures", given.failures), ("--time", given.time))
    )
    if given.removals is not None:
        if (given.failures, given.time) != (None, None):
            raise DataError("--removals stands alone. Drop --failures and --time.")
        plan = Progressive(tuple(inputs.numbers_of("--removals", given.removals)))
        if sizes not in ([None], [plan.n]):
            raise DataError(f"These removals and their failures make {plan.n} units. Drop --n.")
        return [plan]
    if given.n is None:
        raise DataError("Give the number of units, as in --n 6 --failures 3.")
    return [_plan(*each) for each in itertools.product(sizes, failures, times)]


def _plain(value: float) -> Any:
    return int(value) if value.is_integer() else value


def _plan(n: Any, failures: int | None, time: float | None) -> Plan:
    if time is None:
        return Complete(n) if failures is None else TypeII(n, failures)
    return TypeI(n, time) if failures is None else Hybrid(n, failures, time)


def truths_of(given: options.Simulated, dist: str, shape: float | None) -> list[Any]:
    """`dist` and `shape` stand where the flags say nothing."""
    if given.truth:
        given.warn_unused(
            [f"--true-{each}" for each in ("dist", "shape", "scale", "defective", "threshold")],
            "with --truth",
        )
        return [_from_scipy(each) for each in given.truth]
    scales = inputs.numbers_of("--true-scale", given.true_scale)
    furthers = itertools.product(
        inputs.numbers_of("--true-defective", given.true_defective),
        inputs.numbers_of("--true-threshold", given.true_threshold),
    )
    truths = []
    for (share, period), name in itertools.product(
        furthers, inputs.words_of(given.true_dist or dist)
    ):
        shapes = [shape or usual_shape(family_name("--true-dist", name))]
        if given.true_shape is not None:
            shapes = inputs.numbers_of("--true-shape", given.true_shape)
        for each in itertools.product(shapes, scales):
            truths.append(inputs.truth_at(given, name, *each, defective=share, threshold=period))
    return list(dict.fromkeys(truths))


def _from_scipy(text: str) -> Any:
    """The text is parsed, never evaluated."""
    from scipy import stats

    try:
        call = ast.parse(text.strip(), mode="eval").body
        if not isinstance(call, ast.Call):
            raise ValueError(text)
        name = ast.unparse(call.func).removeprefix("scipy.").removeprefix("stats.")
        values = [ast.literal_eval(each) for each in call.args]
        named = {str(each.arg): ast.literal_eval(each.value) for each in call.keywords}
        if not all(map(is_number, [*values, *named.values()])):
            raise ValueError(text)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise DataError(
            f"--truth takes a SciPy distribution with numbers, such as 'gamma(3, scale=300)', "
            f"not {text!r}."
        ) from None
    laws = {key: law for key, law in vars(stats).items() if isinstance(law, stats.rv_continuous)}
    if name not in laws:
        raise unknown("continuous SciPy distribution", name, laws)
    try:
        return laws[name](*values, **named)
    except TypeError:
        wanted = ", ".join(filter(None, [laws[name].shapes, "loc=0, scale=1"]))
        raise DataError(f"--truth {text!r} does not fit {name}({wanted}).") from None
