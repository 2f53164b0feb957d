"""A range of shapes means the least favourable shape, in a system as in one test."""

import itertools

import numpy as np
import pytest
from helpers import fit, lower, survivors, time_censored, within

import weibinf as wi

RANGE = (1, 4)
TESTS = {"a": time_censored(1, n=12), "b": survivors(10, 20.0)}


def bound(system, shapes, target, method, side):
    fits = {name: fit(data, shape=shapes[name]) for name, data in TESTS.items()}
    return system.bounds(fits, target, method, level=0.9, side=side)[side].item()


@pytest.mark.parametrize("side", ["lower", "upper"])
@pytest.mark.parametrize("target", ["R(10)", "R(30)", "B10", "mean"])
@pytest.mark.parametrize("structure", ["a & b", "a | b"])
def test_it_is_the_worst_of_the_bounds_at_fixed_shapes(structure, target, side):
    method, system = wi.method("pivotal", replicates=4000), wi.System(structure)
    fixed = [
        bound(system, dict(zip(TESTS, shapes, strict=True)), target, method, side)
        for shapes in itertools.product([1, 2, 4], repeat=2)
    ]
    found = bound(system, dict.fromkeys(TESTS, RANGE), target, method, side)
    assert found == pytest.approx(min(fixed) if side == "lower" else max(fixed), rel=0.01)


def test_the_worst_shape_can_lie_inside_the_range():
    data = {"time": [10.0] * 20 + [300.0], "status": 0}
    alone = fit(data, shape=(0.3, 4))
    row = wi.System("a").bounds({"a": alone}, "R(100)", "pivotal", level=0.9).iloc[0]
    ends = [lower(fit(data, shape=each), "R(100)", "nelson") for each in (0.3, 4)]
    assert row.lower == pytest.approx(lower(alone, "R(100)", "nelson"), abs=0.005)
    assert row.lower < min(ends) - 0.1 and "least favourable shapes: a 1." in row.note


def test_the_default_is_its_bound_at_the_shapes_that_it_names():
    system = wi.System("a & b")
    found = bound(system, dict.fromkeys(TESTS, RANGE), "R(30)", "auto", "lower")
    assert found == bound(system, {"a": 1, "b": 4}, "R(30)", "auto", "lower")


def test_a_posterior_still_takes_the_range_as_a_prior():
    fits = {"a": fit(TESTS["a"], shape=RANGE)}
    assert "log-uniform" in wi.System("a").bounds(fits, "B10", "bayes").note.item()


@pytest.mark.slow
@pytest.mark.parametrize("shape", RANGE)
def test_it_keeps_its_level_at_the_ends_of_the_range(shape):
    truth = dict.fromkeys("ab", wi.Weibull(shape, 100))
    options = {"level": 0.9, "side": ["lower", "upper"], "shape": RANGE, "trials": 600}
    table = wi.coverage(
        wi.TypeII(10, 5), "R(20)", system=wi.System("a & b"), truth=truth, **options
    ).table
    within(table, np.where(table.coverage > 0.97, table.coverage, 0.9), errors=3)
