"""shape="~ terms", against a plain likelihood and against strata()."""

import numpy as np
import pandas as pd
import pytest
from helpers import censored_loglik, highest, noted_error, within
from scipy import stats

import weibinf as wi

X = np.repeat([0.0, 0.5, 1.0, 2.0], 10)
TRUTH = wi.Weibull(2, 100, coef={"x": -0.5, "Log(scale):x": -0.5})
DATA = wi.simulate(wi.TypeI(40, 120), TRUTH, formula="~ x", design={"x": X})
AT = {"x": [1.5]}


@pytest.fixture(scope="module")
def varying():
    return wi.survreg("Surv(time, status) ~ x", DATA, shape="~ x")


@pytest.mark.parametrize("target", ["B10", "shape"])
def test_estimates_and_profile_are_those_of_a_plain_likelihood(varying, target):
    def loglik(value, other, slope, sigma_slope):
        """With the log of the target as a parameter, and all else measured from x = 1.5."""
        w = np.log(-np.log(0.9))
        mu, log_sigma = (other, -value) if target == "shape" else (value - w * np.exp(other), other)
        shape = np.exp(-log_sigma - sigma_slope * (X - 1.5))
        return censored_loglik(stats.weibull_min(shape, scale=np.exp(mu + slope * (X - 1.5))), DATA)

    best, top = highest(lambda p: loglik(*p), [1, 4, 0, 0] if target == "shape" else [3, -1, 0, 0])
    row = varying.bounds(target, "lr", level=0.9, newdata=AT).iloc[0]
    held = highest(lambda p: loglik(np.log(row.lower), *p), best[1:])[1]
    assert (np.log(row.estimate), varying.loglik) == pytest.approx((best[0], top), abs=1e-5)
    assert varying.coef_table.estimate["Log(scale):x"] == pytest.approx(best[3], abs=1e-5)
    assert 2 * (top - held) == pytest.approx(stats.norm.ppf(0.9) ** 2, rel=1e-4)


@pytest.mark.parametrize("method", ["fisher", "lr", "r-star"])
@pytest.mark.parametrize("versus", [None, {"g": ["a"]}])
def test_a_factor_gives_what_strata_give(method, versus):
    data = DATA.assign(g=np.where(X < 1, "a", "b"))
    terms = wi.survreg("Surv(time, status) ~ g", data, shape="~ g")
    strata = wi.survreg("Surv(time, status) ~ g + strata(g)", data)
    asked = {"side": "two-sided", "newdata": {"g": ["b"]}, "versus": versus}
    targets = ["B10", "mean", "shape"] + ([] if versus else ["R(30)", "h(30)"])
    first, second = (
        each.bounds(targets, method, **asked)[["lower", "upper"]] for each in (terms, strata)
    )
    assert first.to_numpy() == pytest.approx(second.to_numpy(), rel=1e-4)


def test_a_coefficient_of_sigma_is_a_target(varying):
    row = varying.coef_table.loc["Log(scale):x"]
    found = varying.bounds("Log(scale):x", "fisher", side="two-sided").iloc[0]
    assert [found.lower, found.upper] == pytest.approx(
        stats.norm.interval(0.95, row.estimate, row.se)
    )


def test_predictions_have_the_errors_of_fisher(varying):
    value, error = varying.predict(AT, "uquantile", p=0.1, se_fit=True).iloc[0]
    bound = varying.bounds("B10", "fisher", newdata=AT).lower.item()
    assert np.log(bound) == pytest.approx(value - stats.norm.ppf(0.95) * error)
    assert varying.shape.iloc[-1] == pytest.approx(
        varying.bounds("shape", "lr", newdata={"x": [2]}).estimate.item()
    )


def test_one_shape_falls_short_under_a_truth_whose_shape_varies():
    asked = {
        "formula": "~ x",
        "design": {"x": X},
        "newdata": {"x": [0]},
        "truth": TRUTH,
        "level": 0.9,
    }
    one, own = (
        wi.coverage(wi.TypeI(40, 120), "B1", "r-star", trials=1000, shape=shape, **asked).table
        for shape in (None, "~ x")
    )
    within(own, 0.9)
    assert one.coverage.item() < 0.75 and one.true_value.item() == pytest.approx(
        own.true_value.item()
    )


def test_a_failed_check_names_the_terms_and_anova_tests_them():
    x = np.repeat([0.0, 1.0, 2.0], 40)
    data = wi.simulate(wi.Complete(120), TRUTH, formula="~ x", design={"x": x})
    plain, varying = (
        wi.survreg("Surv(time) ~ x + I(x^2)", data, shape=each) for each in (None, "~ x")
    )
    assert "Try shape='~ x'" in plain.check().set_index("check").note["common shape"]
    pd.testing.assert_series_equal(
        plain.anova(varying).iloc[-1, 1:], varying.anova().iloc[-1, 1:], check_names=False
    )
    assert varying.anova().p_chisq.iloc[-1] == pytest.approx(
        stats.chi2.sf(2 * (varying.loglik - plain.loglik), 1)
    )


@pytest.mark.compiles_pymc
def test_the_sampler_and_the_weighted_draws_agree(varying):
    sampled, weighted = (
        varying.bounds("B10", m, newdata=AT).iloc[0] for m in ("bayes", "bayes-quad")
    )
    error = np.hypot(noted_error(sampled), noted_error(weighted))
    assert sampled.lower == pytest.approx(weighted.lower, abs=4 * error)


def test_what_cannot_be_estimated_is_named():
    data = {
        "time": [3.1, 5.37, 8.2, 1.1, 2.3, 2.9],
        "status": [1, 1, 1, 0, 0, 0],
        "k": list("aaabbb"),
    }
    with pytest.warns(UserWarning, match=r"^The data do not determine the shape Log\(scale\):kb"):
        found = wi.survreg("Surv(time, status) ~ 1", data, shape="~ k")
    alone = wi.survreg("Surv(time) ~ 1", {"time": data["time"][:3]})
    assert found.coef.item() == pytest.approx(alone.coef.item())
    with pytest.raises(wi.DataError, match="Only the shape differs"):
        found.bounds("B10", "lr", newdata={"k": ["a"]}, versus={"k": ["b"]})
    with pytest.raises(wi.DataError, match="shape='~ k'"):
        wi.survreg("Surv(time, status) ~ 1", data, shape="k")
