import numpy as np
import oracles
import pandas as pd
import pytest
from helpers import fit, interval, lower, random_censored, survivors
from scipy import stats

import weibinf as wi

TARGETS = ["B10", "R(50)", "scale", "mean", "shape"]
EARLY_SUSPENSIONS = pd.DataFrame(
    {"time": [80, 5, 31, 31, 12, 31, 55, 90, 70], "status": [1, 0, 1, 0, 0, 1, 1, 0, 1]}
)
TWO_FAILURES = pd.DataFrame({"time": [40, 70, 70, 70, 70], "status": [1, 1, 0, 0, 0]})


@pytest.mark.parametrize("dist", oracles.STANDARD)
def test_mle_matches_a_general_optimiser(dist):
    data = random_censored(1)
    found = fit(data, dist=dist)
    wanted = oracles.mle(data, dist)
    assert (found.coef.item(), found.sigma, found.loglik) == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize(
    ("target", "dist"),
    [(t, d) for d in oracles.STANDARD for t in TARGETS if t != "mean" or d in "weibull lognormal"],
)
def test_lr_bounds_lie_where_the_profile_has_dropped_by_z(target, dist):
    data = random_censored(2)
    for end in interval(fit(data, dist=dist), target, "lr"):
        root = oracles.signed_root_size(data, target, end, dist)
        assert root == pytest.approx(stats.norm.ppf(0.9), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("data", [random_censored(3), TWO_FAILURES, random_censored(4, n=60)])
def test_conditional_is_the_flat_prior_posterior(target, data):
    ends = interval(fit(data), target, "conditional", level=0.7)
    below = [oracles.flat_posterior_below(data, target, end) for end in ends]
    assert below == pytest.approx([0.15, 0.85], abs=2e-5)


@pytest.mark.parametrize("positions", ["median", "benard"])
def test_rank_regression_matches_least_squares_with_suspensions_anywhere(positions):
    times, ranks = oracles.johnson_ranks(EARLY_SUSPENSIONS)
    n, r, y = len(EARLY_SUSPENSIONS), len(ranks), np.log(times)
    median = stats.beta.median(ranks, n - ranks + 1)
    w = stats.gumbel_l.ppf(median if positions == "median" else (ranks - 0.3) / (n + 0.4))
    w10, t = stats.gumbel_l.ppf(0.1), stats.t.ppf(0.9, r - 2)
    found = fit(EARLY_SUSPENSIONS)

    on_w = stats.linregress(w - w10, y)
    rrx = wi.method("rrx", positions=positions)
    assert lower(found, "B10", rrx) == pytest.approx(
        np.exp(on_w.intercept - t * on_w.intercept_stderr)
    )

    on_y = stats.linregress(y - np.log(50), w)
    rry = wi.method("rry", positions=positions)
    worst_w = on_y.intercept + t * on_y.intercept_stderr
    assert lower(found, "R(50)", rry) == pytest.approx(stats.gumbel_l.sf(worst_w))
    assert lower(found, "shape", rry) == pytest.approx(
        on_y.slope * np.exp(-t * on_y.stderr / on_y.slope)
    )


def test_fixed_shape_bounds_match_their_closed_forms():
    data = random_censored(5)
    exposure, r, found = (data.time**1.5).sum(), data.status.sum(), fit(data, shape=1.5)

    def scale(probability, freedom):
        return (2 * exposure / stats.chi2.ppf(probability, freedom)) ** (1 / 1.5)

    assert interval(found, "scale", "nelson") == pytest.approx(
        (scale(0.9, 2 * r + 2), scale(0.1, 2 * r))
    )
    assert interval(found, "scale", "conditional") == pytest.approx(
        (scale(0.9, 2 * r), scale(0.1, 2 * r))
    )
    wald = found.scale * np.exp(-stats.norm.ppf(0.9) / (1.5 * np.sqrt(r)))
    assert lower(found, "scale", "fisher") == pytest.approx(wald)
    assert found.vcov.shape == (1, 1)


def test_no_failures_give_no_upper_bound_and_say_so():
    row = fit(survivors(6, 300), shape=1.5).bounds("B10", "nelson", side="upper").iloc[0]
    assert (row.lower, row.upper) == (0, np.inf)
    assert "no upper bound" in row.note


@pytest.mark.parametrize("method", ["nelson", "lr"])
def test_the_worst_shape_can_lie_inside_the_range(method):
    data = pd.DataFrame({"time": [50] * 150 + [400] * 3, "status": 0})
    each = [lower(fit(data, shape=shape), "B10", method) for shape in np.geomspace(0.5, 4, 300)]
    assert 0 < np.argmin(each) < 299
    assert lower(fit(data, shape=(0.5, 4)), "B10", method) == pytest.approx(min(each), rel=2e-5)


def test_a_range_holds_the_estimate_inside_it():
    data = random_censored(1)
    free = fit(data)
    assert fit(data, shape=(0.2, 20)).vcov.equals(free.vcov)
    assert fit(data, shape=(8, 9)).shape == pytest.approx(8)
    assert fit(data, shape=(8, 9)).scale == pytest.approx(fit(data, shape=8).scale)
    upper = [interval(fit(data, shape=shape), "B10", "fisher")[1] for shape in (8, 9, (8, 9))]
    assert upper[2] == pytest.approx(max(upper[:2]))


def test_a_billion_suspensions_cost_one_row():
    data = pd.DataFrame({"time": [2, 3, 5, 9], "status": [1, 1, 1, 0], "count": [1, 1, 1, 1e9]})
    found = fit(data)
    # In the limit the failures follow a power law, whose exponent has a closed form.
    assert found.shape == pytest.approx(3 / np.log(9**3 / 30), rel=1e-6)
    bounds = [lower(found, "B1", method) for method in ("fisher", "lr", "conditional", "rrx")]
    assert all(9 < bound < np.inf for bound in bounds)


def test_rank_regression_with_an_assumed_shape_is_a_mean_with_students_bound():
    data = random_censored(5)
    times, ranks = oracles.johnson_ranks(data)
    scales = np.log(times) - np.log(-np.log1p(-stats.beta.median(ranks, 13 - ranks))) / 2
    found, r = fit(data, shape=2), len(times)
    hazard = ((data.time / np.exp(scales.mean())) ** 2).sum()
    margins = {
        "rrx": stats.t.ppf(0.9, r - 1) * stats.sem(scales),
        "rry": stats.t.ppf(0.9, r - 1) * stats.sem(scales),
        "rrx-mle": stats.t.ppf(0.9, r - 1) / (2 * np.sqrt(r)),
        "rrx-fisher": stats.norm.ppf(0.9) / np.sqrt(6 * hazard - 2 * r),
    }
    for method, margin in margins.items():
        assert lower(found, "scale", method) == pytest.approx(np.exp(scales.mean() - margin))
    with pytest.raises(wi.NotEstimable, match="at least 2 failures"):
        fit(wi.datasets.skf(), shape=1.5).bounds("L10", "rrx")
