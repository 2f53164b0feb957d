"""Planning for precision, against the chi-square law and a fresh study."""

import json

import numpy as np
import pytest
from scipy import stats

import weibinf as wi

TRUTH = wi.Weibull(2, 1000)


@pytest.mark.parametrize("chance", [0.5, 0.8])
def test_a_complete_test_with_a_known_shape_follows_the_chi_square_law(chance):
    """The bound over the truth, to the power of the shape, is chi2(2 n) / its own quantile."""
    options = {"truth": TRUTH, "shape": 2, "time": np.inf, "chance": chance, "trials": 20_000}
    row = wi.plan_precision("B10", 1.2, **options).iloc[0]
    n = np.arange(2, 200)
    factors = np.sqrt(stats.chi2.ppf(0.9, 2 * n) / stats.chi2.ppf(1 - chance, 2 * n))
    assert row.n == pytest.approx(n[factors <= 1.2][0], rel=0.08) and row.expected_failures == row.n
    assert 1.19 < row.factor <= 1.2


@pytest.mark.slow
def test_a_fresh_study_of_the_planned_test_reaches_the_factor():
    row = wi.plan_precision("median", 1.2, truth=TRUTH, n=25).iloc[0]
    study = wi.coverage(
        wi.TypeI(25, row.time), "median", level=0.9, truth=TRUTH, trials=4000, rng=1
    )
    assert 1 / study.table.median_ratio.item() == pytest.approx(1.2, abs=0.025)
    assert row.expected_failures == pytest.approx(
        25 * stats.weibull_min.cdf(row.time, 2, scale=1000)
    )


def test_a_reliability_is_judged_by_its_chance_of_failure(run):
    options = {"truth": wi.Exponential(1000), "time": 200}
    failing, lasting = (wi.plan_precision(t, 2, **options).iloc[0] for t in ("F(50)", "R(50)"))
    assert (failing.n, failing.side, lasting.side) == (lasting.n, "upper", "lower")
    asked = "precision F(50) --factor 2 --true-scale 1000 --dist exponential --time 200"
    assert json.loads(run(*asked.split(), "--format", "json").out)[0]["n"] == failing.n


def test_too_few_units_are_told_what_they_can_reach():
    with pytest.raises(wi.NotEstimable, match="all 4 units run to failure.*factor of 1.3"):
        wi.plan_precision("B10", 1.05, truth=TRUTH, shape=2, n=4)


@pytest.mark.parametrize(
    ("target", "factor", "options", "message"),
    [
        ("B10", 0.8, {"n": 5}, "above 1"),
        ("B10", 2, {}, "either n"),
        ("next", 2, {"n": 5}, "No size of test"),
        ("shape", 2, {"n": 5, "shape": 2}, "assumed"),
    ],
)
def test_bad_requests(target, factor, options, message):
    with pytest.raises(ValueError, match=message):
        wi.plan_precision(target, factor, truth=TRUTH, **options)
