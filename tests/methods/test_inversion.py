"""The search for a bound, on tests whose outcome is a known function."""

from dataclasses import dataclass, field

import numpy as np
import pytest

from weibinf.methods.inversion import Outcome, SimulatedTest
from weibinf.model.levels import Tail

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@dataclass(frozen=True, eq=False)
class Known(SimulatedTest):
    """Its p-value's normal score is `root` of the distance below 0."""

    root: object
    followed: list = field(default_factory=list)
    tried: list = field(default_factory=list)

    def scale(self):
        return np.zeros(1), np.ones(1)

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
