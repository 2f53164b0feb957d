"""The families on time itself. R's estimates are in formula/test_against_r.py."""

import numpy as np
import pandas as pd
import pytest
from helpers import censored_loglik, fit, highest, noted_error, random_censored, within
from scipy import stats

import weibinf as wi

LAWS = {"gaussian": stats.norm, "logistic": stats.logistic, "extreme": stats.gumbel_l}
FEW = {"replicates": 500}


@pytest.mark.parametrize("dist", LAWS)
def test_each_target_is_that_of_the_fitted_law(dist):
    data = random_censored(2, 20)
    data["time"] -= 70
    found = fit(data, dist=dist)
    best, top = highest(lambda x: censored_loglik(LAWS[dist](*x), data), [20, 40])
    assert (found.scale, found.sigma, found.loglik) == pytest.approx((*best, top), rel=1e-6)
    law, targets = LAWS[dist](*best), ["B1", "R(-5)", "h(60)", "R(20 | 60)", "mean"]
    wanted = (
        law.ppf(0.01),
        law.sf(-5),
        law.pdf(60) / law.sf(60),
        law.sf(80) / law.sf(60),
        law.mean(),
    )
    table = found.bounds(targets, "lr")
    assert table.estimate.tolist() == pytest.approx(wanted, rel=1e-5)
    assert table.lower[0] < 0 and found.bounds("B1", "lr", side="upper").lower.item() == -np.inf


def test_a_complete_normal_sample_gives_students_and_the_tolerance_bounds():
    """Within 4 errors of the replicates."""
    time = np.random.default_rng(0).normal(1, 10, 8)
    found = fit(pd.DataFrame({"time": time, "status": 1}), dist="normal")
    median, b10, new = found.bounds(
        ["median", "B10", "next"], wi.method("auto", replicates=20_000), level=0.9
    ).lower
    levels = [
        stats.t.sf((median - time.mean()) / stats.sem(time), 7),
        stats.nct.cdf((time.mean() - b10) / stats.sem(time), 7, stats.norm.isf(0.1) * np.sqrt(8)),
        stats.t.sf((new - time.mean()) / stats.sem(time) / 3, 7),
    ]
    assert levels == pytest.approx([0.9] * 3, abs=4 * np.sqrt(0.09 / 20_000))


@pytest.mark.parametrize("unit", [1e-12, 1e11])
@pytest.mark.parametrize(
    "method", ["lr", "r-star", "bayes-quad", wi.method("auto", **FEW)], ids=str
)
def test_bounds_follow_any_unit(method, unit):
    data = random_censored(3, 15)
    own, scaled = (fit(data.assign(time=data.time * u), dist="gaussian") for u in (1, unit))
    for target in ["B10", "sigma"] + ["next"] * (method not in ("lr", "r-star")):
        first, second = (each.bounds(target, method).iloc[0] for each in (own, scaled))
        assert second.lower / unit == pytest.approx(
            first.lower, rel=1e-3, abs=5 * noted_error(first)
        )
    assert scaled.check().p_value.tolist() == pytest.approx(own.check().p_value.tolist())


@pytest.mark.parametrize("truth", [wi.Gaussian(0, 5), stats.norm(0, 5)], ids=["ours", "scipy"])
def test_a_study_keeps_negative_lives(truth):
    options = {"truth": truth, "dist": "gaussian", "level": 0.9, "trials": 2000}
    table = wi.coverage(wi.TypeII(8, 5), "B10", side="two-sided", **options).table
    within(table, 0.9)
    assert table.true_value.item() == pytest.approx(stats.norm.ppf(0.1, 0, 5))


def test_a_truth_is_recorded_on_the_analysts_scale():
    """A lognormal this narrow is all but normal, and the other way round."""
    for truth, dist in (
        (wi.Lognormal(0.01, 1000), "gaussian"),
        (wi.Gaussian(1000, 10), "lognormal"),
    ):
        options = {"truth": truth, "dist": dist, "level": 0.9, "trials": 2000}
        for plan in (wi.TypeI(300, 1005), wi.Inspections(300, [990, 1000, 1010])):
            within(wi.coverage(plan, ["median", "R(1000)"], "fisher", **options).table, 0.9)


def test_a_test_that_stopped_below_zero_has_its_plan():
    data = pd.DataFrame({"time": [-9, -7, -6, -4, -2, -2], "status": [1, 1, 1, 1, 0, 0]})
    found = fit(data, dist="gaussian")
    assert repr(found.plan) == "TypeI(n=6, time=-2)"
    assert found.bounds("median", wi.method("auto", **FEW)).lower.item() < found.scale


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda data: fit(data.assign(time=data.time - 70)), "dist='gaussian'"),
        (lambda data: fit(data).bounds("R(-5)"), "must be a positive"),
        (lambda data: fit(data).bounds("B1", families=["weibull", "gaussian"]), "on its own"),
        (lambda data: fit(data, dist="t"), "not here"),
    ],
)
def test_what_does_not_go_together_is_named(call, words):
    with pytest.raises(wi.DataError, match=words):
        call(random_censored(2, 20))


def test_a_system_starts_at_time_0_and_says_what_that_cuts_off():
    def component(shift):
        times = np.array([-9, -4, -1, 2, 3, 5, 8, 12, 15, 21.0]) + shift
        return {
            "a": wi.survreg("Surv(time) ~ 1", {"time": times}, dist="gaussian", checked_every=0)
        }

    with pytest.raises(wi.DataError, match="'a' has times below 0"):
        wi.System("a").bounds(component(0), "mean", "pivotal")
    share = stats.norm.cdf(0, 15.2, component(10)["a"].sigma)
    with pytest.warns(UserWarning, match=f"the fit puts {100 * share:.2g}% there"):
        wi.System("a").bounds(component(10), "mean", "pivotal")
    far = wi.System("a").bounds(component(100), "mean", "bayes").iloc[0]
    assert "below 0" not in far.note
    assert far.lower == pytest.approx(component(100)["a"].bounds("mean").lower.item(), abs=0.3)
