"""The search for a bound, on tests whose outcome is a known function."""

from dataclasses import dataclass, field

import numpy as np
import pytest

import weibinf as wi
from weibinf.methods.inversion import Outcome, SimulatedTest
from weibinf.model.levels import Tail

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@dataclass(frozen=True, eq=False)
class Known(SimulatedTest):
    """Its p-value's normal score is `root` of the distance below 0."""

    root: object
    summit: float = np.nan
    followed: list = field(default_factory=list)
    tried: list = field(default_factory=list)

    def scale(self):
        return np.zeros(1), np.ones(1)

    def peaks(self):
        return [np.array([self.summit])]

    def trail(self):
        return self.followed

    def simulated(self, value, trials, replicates):
        self.tried.append((value[0], replicates))
        root = self.root(-value)
        return Outcome(root - self.tail.score, root, 0 * root + replicates)


def searched(root, score=1.645, **more):
    test = Known(Tail(score, True), 20_000, np.full(1, np.nan), root, **more)
    return test.bounds(2e-3)[0, 0], set(test.tried)


def test_a_plateau_short_of_rejection_ends_the_search_at_once():
    bound, tried = searched(lambda distance: 0.6 * np.tanh(distance))
    assert bound == -np.inf
    assert len(tried) <= 4 and max(count for _, count in tried) < 20_000


@pytest.mark.parametrize("end", [30.0, 2000.0])
def test_a_bound_beyond_a_plateau_is_still_found(end):
    bound, _ = searched(lambda distance: 0.6 * np.tanh(distance) + 2 * (distance > end))
    assert bound == pytest.approx(-end, rel=1e-3)


def test_following_a_neighbour_gives_the_same_bounds_from_fewer_simulations():
    trail, alone, following = [], 0, 0
    for slope in np.linspace(0.15, 0.3, 8):

        def root(distance, slope=slope):
            return slope * distance

        (own, tried), (found, fewer) = searched(root), searched(root, followed=trail)
        assert found == own == pytest.approx(-1.645 / slope, rel=3e-3)
        alone, following = alone + len(tried), following + len(fewer)
    assert following < 0.75 * alone


@pytest.mark.parametrize(("summit", "wanted"), [(1.7, 2.645), (2.4, 2.645), (2.9, 1.645)])
def test_the_bound_is_the_furthest_value_that_is_accepted(summit, wanted):
    bound, _ = searched(lambda distance: distance - (distance >= summit - 1e-9), summit=-summit)
    assert bound == pytest.approx(-wanted, rel=3e-3)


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


def test_one_failure_after_late_entry_has_a_caveat():
    fit = wi.survreg("Surv(entry, time, status) ~ 1", ONE_FAILURE | {"entry": [0, 50] * 6})
    assert "two peaks" in fit.bounds("B10", wi.method("auto", replicates=199)).note[0]


def test_the_confidence_curve_of_one_failure_meets_the_table():
    fit = wi.survreg("Surv(time, status) ~ 1", ONE_FAILURE)
    ax = fit.plot("confidence", target="B19", level=0.8, methods=["auto"])
    values, levels = ax.lines[0].get_data()
    drawn = values[np.argmin(np.abs(levels - 0.8))]
    assert drawn == pytest.approx(fit.bounds("B19", level=0.8).lower[0], rel=0.05)
