"""The search for a bound, on tests whose outcome is a known function."""

from dataclasses import dataclass, field

import numpy as np
import pytest

import weibinf as wi
from weibinf.methods.inversion import SimulatedTest
from weibinf.methods.lattice import Scores
from weibinf.methods.precision import Precision
from weibinf.model.levels import Tail

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@dataclass(frozen=True, eq=False)
class Known(SimulatedTest):
    """Its statistic is `root` of the distance below 0, and its score that plus `correction`."""

    root: object
    correction: object = np.zeros_like
    stop: float = np.nan
    tried: list = field(default_factory=list)

    def scale(self):
        return np.zeros(1), np.ones(1)

    def anchor(self):
        return self.stop

    def statistic(self, value, trials):
        return self.root(-value)

    def scores(self, value, trials, replicates):
        self.tried.append(replicates)
        return Scores(self.root(-value) + self.correction(-value), 0 * value + 2 / replicates**0.5)


def searched(root, score=1.645, **more):
    test = Known(Tail(score, True), 20_000, np.full(1, np.nan), root, **more)
    return test.bounds(Precision(tolerance=2e-3))[0, 0], test.tried


@pytest.mark.parametrize("shift", [-0.6, 0, 0.4])
def test_a_steady_correction_takes_two_or_three_full_simulations(shift):
    bound, tried = searched(
        lambda distance: distance, correction=lambda distance: shift + 0.02 * distance
    )
    assert bound == pytest.approx(-(1.645 - shift) / 1.02, abs=0.005)
    assert tried.count(20_000) <= 3


def test_a_plateau_short_of_rejection_ends_the_search_at_once():
    bound, tried = searched(lambda distance: 0.6 * np.tanh(distance))
    assert bound == -np.inf
    assert len(tried) <= 4 and max(tried) < 20_000


@pytest.mark.parametrize("end", [30.0, 2000.0])
def test_a_bound_beyond_a_plateau_is_still_found(end):
    bound, _ = searched(lambda distance: 0.6 * np.tanh(distance) + 2 * (distance > end))
    assert bound == pytest.approx(-end, rel=2e-3)


@pytest.mark.parametrize(("jump", "wanted"), [(1.7, 2.445), (2.3, 2.445), (2.9, 1.645)])
def test_the_bound_is_the_furthest_value_that_is_accepted(jump, wanted):
    """The p-value rises again at the jump."""
    bound, _ = searched(
        lambda distance: distance,
        correction=lambda distance: -0.8 * (distance >= jump - 1e-9),
        stop=-jump,
    )
    assert bound == pytest.approx(-wanted, rel=3e-3)


@pytest.mark.parametrize("seed", range(10))
def test_a_bound_widens_with_the_level_whatever_the_p_values_course(seed):
    size, rate, phase = np.random.default_rng(seed).uniform([0.1, 1, 0], [0.45, 4, 6])

    def wavy(distance):
        return size * np.sin(rate * distance + phase)

    grid, scores = np.linspace(-3, 6, 90_001), np.linspace(0.2, 3, 29)
    bounds = [searched(lambda distance: distance, each, correction=wavy)[0] for each in scores]
    assert (np.diff(bounds) <= 0).all()
    for score, bound in zip(scores, bounds, strict=True):  # no value beyond is clearly accepted
        assert (grid + wavy(grid))[grid > -bound].min() > score - 0.08


ONE_FAILURE = {"time": [99] + [350] * 11, "status": [1] + [0] * 11}


@pytest.mark.parametrize("target", ["B26", "B27"])
def test_one_failure_shows_no_more_than_the_tests_end_while_that_is_accepted(target):
    # At 349 the p-values are 0.116 and 0.103, and at 500 they are 0.089 and 0.080.
    fit = wi.survreg("Surv(time, status) ~ 1", ONE_FAILURE)
    assert 320 < fit.bounds(target, wi.method("auto", replicates=100_000), level=0.9).lower[0] < 350


def test_so_it_is_for_one_group_of_two():
    other = {"time": [350] * 4, "status": [0] * 4}
    data = {name: own + other[name] for name, own in ONE_FAILURE.items()}
    fit = wi.survreg("Surv(time, status) ~ lot", data | {"lot": ["a"] * 12 + ["b"] * 4})
    assert 250 < fit.bounds("B20", level=0.8, newdata={"lot": ["a"]}).lower[0] < 350


def test_an_offset_only_stretches_that_bound():
    fit = wi.survreg("Surv(time, status) ~ offset(x)", ONE_FAILURE | {"x": [0.0] * 12})
    own, doubled = fit.bounds("B26", level=0.9, newdata={"x": [0, np.log(2)]}).lower
    assert own < 350 and doubled == pytest.approx(2 * own, rel=1e-3)


@pytest.mark.parametrize("target", ["B10", "B30", "R(200)"])
@pytest.mark.parametrize("entry", [[0, 50] * 6, [90, 0, 200] * 4])
def test_after_late_entry_one_failures_bound_falls_with_the_level(target, entry):
    fit = wi.survreg("Surv(entry, time, status) ~ 1", ONE_FAILURE | {"entry": entry})
    levels = [0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95]
    bounds = fit.bounds(target, wi.method("auto", replicates=999), level=levels).lower
    assert (np.diff(bounds) <= 0).all() and bounds[0] > 0


def test_the_confidence_curve_of_one_failure_meets_the_table():
    fit = wi.survreg("Surv(time, status) ~ 1", ONE_FAILURE)
    ax = fit.plot("confidence", target="B19", level=0.8, methods=["auto"])
    values, levels = ax.lines[0].get_data()
    drawn = values[np.argmin(np.abs(levels - 0.8))]
    assert drawn == pytest.approx(fit.bounds("B19", level=0.8).lower[0], rel=0.05)


def test_a_test_without_any_outcome_gives_no_bound():
    """With a sigma a thousand times too small, the likelihood overflows."""
    data = {"time": [50.1, 328.9, 968.6, 1233.3, 1250, 1250], "status": [1, 1, 1, 1, 0, 0]}
    fit = wi.survreg("Surv(time, status) ~ 1", data, dist="extreme", shape=1.5)
    with pytest.raises(wi.NotEstimable, match="did not converge"):
        fit.bounds("B10", "lr-bootstrap")
