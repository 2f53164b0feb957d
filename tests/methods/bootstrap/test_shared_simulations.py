"""Shared simulations: they change no row, and agree with the search that they stand for."""

import re

import numpy as np
import pandas as pd
import pytest

import weibinf as wi
from weibinf.methods.bootstrap import signed_root
from weibinf.methods.lattice import Lattice, Scores, cell_of
from weibinf.methods.least_favourable import shapes_over
from weibinf.methods.precision import Precision

SEARCH = wi.method("lr-bootstrap", replicates=20_000)  # given replicates, it takes no shortcut


def stressed(seed=1, stop=3000):
    rng, volts = np.random.default_rng(seed), np.repeat([10.0, 20, 30], 10)
    life = 1e5 * volts**-1.5 * rng.weibull(2, 30)
    data = {"volts": volts, "heat": rng.random(30), "time": np.minimum(life, stop)}
    return pd.DataFrame(data).assign(status=life <= stop)


def fitted(right="log(volts)", **options):
    return wi.survreg(f"Surv(time, status) ~ {right}", stressed(), **options)


def errors_of(table):
    found = (re.search(r"Monte Carlo error ([\d.,e-]+)", note)[1] for note in table.note)
    return np.array([float(each.replace(",", "")) for each in found])


@pytest.fixture
def simulations(monkeypatch):
    """The replicates of each simulation that the default runs."""
    sizes, original = [], signed_root.null_roots

    def counted(problem, estimand, value, points, replicates, seed):
        sizes.append(replicates)
        return original(problem, estimand, value, points, replicates, seed)

    monkeypatch.setattr(signed_root, "null_roots", counted)
    return sizes


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_a_cell_has_its_position_as_its_mean(axes):
    positions = np.random.default_rng(axes).normal(0, 3, (axes, 50))
    corners, weights = cell_of(positions)
    assert weights.sum(axis=0) == pytest.approx(1)
    assert (corners * weights).sum(axis=1) == pytest.approx(positions)
    assert (np.abs(corners - positions[:, None]) < 1).all() and not (corners % 1).any()


def test_the_lattice_is_refined_until_interpolation_is_as_good_as_a_simulation():
    def curve(x):
        return 0.02 * x + 0.3 * np.tanh(2 * (x - 3.3)) + (x > 8.4)

    made, x = [], np.linspace(0, 10, 501)

    def make(position):
        made.append(position.item())
        return curve(position.item())

    def read(node, some):
        return Scores(np.full(len(some), node), np.zeros(len(some)))

    found = Lattice(make, 3).scores(x[None], read).score
    assert np.nanmax(np.abs(found - curve(x))) < 0.015
    assert np.isnan(found).tolist() == ((x > 8.375) & (x < 8.5)).tolist()  # the jump's cell
    assert len(made) == len(set(made)) < 25


@pytest.mark.parametrize("right", ["log(volts)", "log(volts) + heat"])
def test_a_row_does_not_depend_on_the_others(right):
    rows = pd.DataFrame({"volts": [6.0, 7, 14, 20], "heat": [0.1, 0.9, 0.5, 1.4]})
    together = fitted(right).bounds("B10", newdata=rows).lower
    assert together[1] == fitted(right).bounds("B10", newdata=rows[1:2]).lower.item()


def test_many_rows_share_a_few_simulations_and_lie_on_a_rising_curve(simulations):
    found = fitted().bounds("B10", newdata={"volts": np.linspace(30, 5, 60)}).lower
    assert sum(size > 2000 for size in simulations) <= 20
    assert (np.diff(found) > 0).all()


@pytest.mark.parametrize(
    ("target", "side"), [("B10", "lower"), ("R(900)", "lower"), ("mean", "upper")]
)
@pytest.mark.slow
def test_the_lattice_agrees_with_the_search_within_4_errors(target, side):
    asked = {"side": side, "newdata": {"volts": [5.5, 16]}}
    quick, searched = (
        fitted().bounds(target, **asked),
        fitted().bounds(target, SEARCH, rng=1, **asked),
    )
    errors = np.hypot(errors_of(quick), errors_of(searched))
    assert (np.abs(quick[side] - searched[side]) < 4 * errors).all()
    # It has a third of the replicates, spread over the corners of its cell.
    assert errors_of(quick) == pytest.approx(2 * errors_of(searched), rel=0.3)


def test_few_failures_share_no_simulation():
    fit = wi.survreg("Surv(time, status) ~ log(volts)", stressed(stop=450))
    assert 1 < fit._fitted.dataset.samples.failures[0] < 8
    usual = fit.bounds("B10", newdata={"volts": [8]}).lower.item()
    alone = wi.method(
        "auto", replicates=int(0.6 * Precision().replicates_for(20_000, 0.05, 35, False))
    )
    assert usual == fit.bounds("B10", alone, newdata={"volts": [8]}).lower.item()


def test_with_an_assumed_shape_all_targets_lie_on_one_line(simulations):
    table = fitted(shape=2).bounds(["B1", "B50", "R(700)"], newdata={"volts": [20]})
    b1, b50, survival = table.lower
    assert b50 / b1 == pytest.approx((np.log(0.5) / np.log(0.99)) ** 0.5)
    assert survival == pytest.approx(0.5 ** ((700 / b50) ** 2))
    together = len(simulations)
    fitted(shape=2).bounds("B1", newdata={"volts": [20]})
    assert len(simulations) == 2 * together


@pytest.mark.parametrize("method", ["auto", "boot-t"])
@pytest.mark.parametrize("target", ["B1", "B50"])  # worst at an end, and within the range
@pytest.mark.slow
def test_a_range_gives_the_worst_of_its_shapes_within_2_errors(method, target):
    asked = {"target": target, "method": method, "newdata": {"volts": [20]}}
    found = fitted(shape=(1, 4)).bounds(**asked)
    each = [fitted(shape=shape).bounds(**asked).lower.item() for shape in shapes_over((1, 4), 2)]
    assert abs(found.lower.item() - min(each)) < 2 * errors_of(found)[0]


def test_strata_whose_shapes_can_collapse_put_no_jump_in_the_search(simulations):
    rng = np.random.default_rng(9)
    x, z = rng.uniform(1, 3, 36), rng.normal(size=36)
    life = 100 * np.exp(-0.5 * x + 0.2 * z) * rng.weibull(2, 36)
    stop, group = np.median(life), [f"g{k % 9}" for k in range(36)]
    data = {"time": np.minimum(life, stop), "status": life <= stop, "x": x, "g": group}
    fit = wi.survreg("Surv(time, status) ~ x + strata(g)", data)
    table = fit.bounds("B10", newdata={"x": [2.0], "g": ["g7"]})
    assert errors_of(table)[0] > 0 and sum(simulations) < 20_000  # three full candidates


def test_a_node_with_one_score_stands_beside_those_with_several():
    def read(node, some):
        return Scores(np.full((1 + 2 * node, len(some)), 0.1 * node), np.zeros((1 + 2 * node, 1)))

    found = Lattice(lambda position: int(position.item()), 0).scores(np.array([[0.25]]), read)
    assert found.score.ravel() == pytest.approx([0.025] * 3)
