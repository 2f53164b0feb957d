"""A search comes in from far candidates, and must neither stop there nor miss the bound."""

import numpy as np
import pytest
from helpers import fit

import weibinf as wi

LIVES = np.array([2210, 2290, 2361, 2442, 2512, 2592, 2663, 2754, 2834, 2944, 3055, 3196, 3626.0])


@pytest.mark.parametrize("method", ["auto", "lr"])
def test_the_bound_on_a_threshold_follows_the_time_unit(method):
    def ends(unit):
        found = wi.survreg("Surv(time) ~ 1", {"time": LIVES * unit}, threshold=True)
        row = found.bounds("threshold", method, level=0.8, side="two-sided").iloc[0]
        return [row.lower / unit, row.upper / unit]

    assert 1000 < ends(1e-3)[0] < ends(1e-3)[1] <= LIVES[0] + 1e-6
    assert ends(1e3) == pytest.approx(ends(1e-3), rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "lr"])
def test_a_failure_just_before_the_stop_leaves_reliability_in_order(method):
    found = fit({"time": [199.999] + [200] * 29, "status": [1] + [0] * 29}, checked_every=0)
    assert (found.bounds(["R(20)", "R(100)", "R(180)"], method, level=0.9).lower > 0.99).all()


@pytest.mark.parametrize("seed", range(3))
def test_an_upper_bound_is_finite_where_hardly_any_replicate_fails(seed):
    """After late entry, a far null point has a hazard of almost 0."""
    data = {
        "entry": [384.0, 8.1, 489.3, 309.8, 738.0, 13.8, 96.8, 446.3, 137.3],
        "time": [1233.3, 50.1, 1155.2, 1061.5, 1250, 32.5, 328.9, 968.6, 538.4],
        "status": [1, 1, 1, 1, 0, 1, 1, 1, 1],
    }
    found = wi.survreg("Surv(entry, time, status) ~ 1", data)
    by_lr, upper = (
        found.bounds(["B1", "B10"], method, side="upper", rng=seed).upper
        for method in ("lr", "auto")
    )
    assert np.abs(np.log(upper / by_lr)).max() < np.log(2)


@pytest.mark.slow
@pytest.mark.parametrize("level", [0.95, 0.99])
def test_no_seed_throws_the_upper_bound_of_competing_modes_far_out(level):
    times = [12.3, 40.1, 77.7, 95.2, 101.4, 108.9, 113.3, 120.6, 130, 130]
    data = {"time": times, "mode": list("aaabbabbrr")}
    modes = wi.competing("Surv(time, mode) ~ 1", data, suspended="r")
    uppers = np.array(
        [modes.bounds(["B10", "B50"], level=level, side="upper", rng=k).upper for k in (1, 4, 5)]
    )
    assert (uppers[:, 0] < uppers[:, 1]).all()
    assert (uppers.max(axis=0) < 1.15 * uppers.min(axis=0)).all()


@pytest.mark.filterwarnings("ignore:Weights count")
def test_a_weight_that_misses_a_whole_number_by_rounding_stands_for_as_many_units():
    data = {"time": [43.3, 67.1, 92.7, 118.2, 151.9, 200], "status": [1] * 5 + [0]}
    whole, rounded = (
        fit(data | {"count": [weight] * 6}, checked_every=0).bounds("B10").lower[0]
        for weight in (2, 2 - 1e-12)
    )
    assert rounded == pytest.approx(whole, rel=0.05)
