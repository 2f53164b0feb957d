"""Ratios by versus=, against normal theory, separate fits and the harness."""

import json

import numpy as np
import oracles
import pandas as pd
import pytest
from helpers import interval, time_censored, within
from scipy import optimize, stats

import weibinf as wi

B_TO_A = {"newdata": {"steel": ["B"]}, "versus": {"steel": ["A"]}}
A, B = time_censored(1, 15, 110), time_censored(2, 15, 90).assign(time=lambda d: 3 * d.time**0.9)
DATA = pd.concat([A.assign(steel="A"), B.assign(steel="B")], ignore_index=True)
COMMON = wi.survreg("Surv(time, status) ~ steel", DATA)
APART = wi.survreg("Surv(time, status) ~ steel + strata(steel)", DATA)


def test_with_a_common_shape_all_lives_have_the_coefficients_ratio():
    table = COMMON.bounds(["B10", "mean", "scale ratio"], **B_TO_A)
    assert table.lower.tolist() == pytest.approx([np.exp(COMMON.bounds("steelB").lower.item())] * 3)
    assert table.target[0] == "B10 ratio" and list(table)[-2:] == ["steel", "versus_steel"]
    low, high = interval(COMMON, "B10", "lr", **B_TO_A)
    turned = {"newdata": B_TO_A["versus"], "versus": B_TO_A["newdata"]}
    assert interval(COMMON, "B10", "lr", **turned) == pytest.approx((1 / high, 1 / low))


def test_complete_lognormal_groups_have_students_and_fishers_intervals():
    y = np.random.default_rng(0).normal([[3], [4]], 0.5, (2, 7))
    data = {"time": np.exp(y.ravel()), "steel": np.repeat(["A", "B"], 7)}
    found = wi.survreg("Surv(time) ~ steel", data, dist="lognormal")
    wanted = np.exp(stats.ttest_ind(y[1], y[0]).confidence_interval(0.8))
    assert interval(found, "median", "auto", **B_TO_A) == pytest.approx(wanted, rel=0.005)
    found = wi.survreg("Surv(time) ~ steel + strata(steel)", data, dist="lognormal")
    wanted = np.sqrt(y[1].var() / y[0].var() / stats.f.ppf([0.9, 0.1], 6, 6))
    for method in ("auto", "pivotal"):
        assert interval(found, "sigma", method, **B_TO_A) == pytest.approx(wanted, rel=0.025)


@pytest.mark.parametrize("target", ["B10", "mean", "shape"])
def test_with_strata_lr_matches_a_plain_search(target):
    (mu_a, sigma_a, top_a), (mu_b, sigma_b, top_b) = oracles.mle(A), oracles.mle(B)

    def value(mu, sigma):
        return 1 / sigma if target == "shape" else np.exp(mu - oracles.location(target, 1, sigma))

    row = APART.bounds(target, "lr", level=0.9, side="two-sided", **B_TO_A).iloc[0]
    assert row.estimate == pytest.approx(value(mu_b, sigma_b) / value(mu_a, sigma_a), rel=1e-6)
    for end in (row.lower, row.upper):
        found = optimize.minimize(
            lambda p: -oracles.loglik(A, *p[:2]) - oracles.loglik(B, *p[2:]),
            [mu_a, sigma_a, mu_b, sigma_b],
            constraints={
                "type": "eq",
                "fun": lambda p, end=end: value(*p[2:]) / value(*p[:2]) - end,
            },
            bounds=[(0, 10), (0.1, 3)] * 2,
            tol=1e-10,
        )
        root = np.sqrt(2 * (top_a + top_b + found.fun))
        assert root == pytest.approx(stats.norm.ppf(0.95), abs=1e-4)


def test_with_strata_the_two_errors_add():
    def error(**where):
        row = APART.bounds("B10", "fisher", **where).iloc[0]
        return np.log(row.estimate / row.lower)

    parts = [error(newdata={"steel": [each]}) for each in "AB"]
    assert error(**B_TO_A) == pytest.approx(np.hypot(*parts))


def test_a_group_without_failures_has_a_one_sided_bound():
    data = pd.concat(
        [A.assign(steel="A"), pd.DataFrame({"time": [150] * 8, "status": 0, "steel": "B"})]
    )
    with pytest.warns(UserWarning, match="infinite|infinity"):
        found = wi.survreg("Surv(time, status) ~ steel", data)
    quick = wi.method("auto", replicates=1000)
    low, high = interval(found, "B10", quick, **B_TO_A)
    assert 1.5 < low < 5 and high == np.inf
    assert found.demonstrate("B10 >= 1.5", quick, **B_TO_A).accepted.item()


def test_an_acceleration_factor_follows_from_the_activation_energy():
    celsius = np.repeat([60, 90, 120], 6)
    life = np.exp(0.7 * 11605 / (celsius + 273.15) - 17) * np.random.default_rng(1).weibull(2, 18)
    found = wi.survreg("Surv(time) ~ arrhenius(celsius)", {"time": life, "celsius": celsius})
    energy = found.bounds("arrhenius(celsius)").iloc[0]
    assert energy.lower < 0.7 and energy.estimate == pytest.approx(0.7, abs=0.1)
    table = found.bounds("B10", newdata={"celsius": [25, 40]}, versus={"celsius": [120]})
    steps = 11605 / (np.array([25, 40]) + 273.15) - 11605 / 393.15
    assert table.lower.tolist() == pytest.approx(np.exp(energy.lower * steps))


def test_the_default_is_exact_on_failure_censored_groups():
    """Within 4 Monte Carlo errors."""
    study = wi.coverage(
        {"A": wi.Progressive([3] * 3), "B": wi.TypeII(6, 2)},
        "B10",
        level=0.9,
        side=["lower", "upper"],
        truth=wi.Weibull(1.5, 100, coef={"steelB": 0.7}),
        formula="~ steel",
        design={"steel": ["A"] * 12 + ["B"] * 6},
        trials=4000,
        **B_TO_A,
    )
    within(study.table, 0.9)
    assert "versus_steel = A" in repr(study)


@pytest.mark.slow
def test_compare_measures_ratios_across_strata():
    """Within 4 Monte Carlo errors."""
    table = APART.compare(["B10", "shape"], ["auto"], trials=600, **B_TO_A)
    within(table.assign(trials=600), 0.9)


def test_the_command_line(run, tmp_path):
    DATA.to_csv(path := tmp_path / "steels.csv", index=False)
    asked = "fit", path, "--formula", "~ steel", "--at", "steel=B", "--versus", "steel=A"
    (row,) = json.loads(run(*asked, "--target", "B10", "--method", "lr", "--format", "json").out)
    assert row["lower"] == pytest.approx(COMMON.bounds("B10", "lr", **B_TO_A).lower.item())
    assert "B10 ratio >= 5" in (result := run(*asked, "--require", "B10 >= 5")).out
    assert result.code == 1 and run(*asked).code == 2


@pytest.mark.parametrize(
    ("target", "where", "message"),
    [
        ("R(50)", B_TO_A, "two lives or of two shapes"),
        ("steelB", B_TO_A, "two lives or of two shapes"),
        ("next", B_TO_A, "two lives or of two shapes"),
        ("shape", B_TO_A, "add strata"),
        ("B10", {"versus": {"steel": ["A"]}}, "as newdata"),
        ("B10", B_TO_A | {"newdata": {"steel": ["A"]}}, "same coefficients"),
        ("B10", B_TO_A | {"versus": {"steel": ["A", "B"]}}, "2 rows and newdata 1"),
        ("B10", B_TO_A | {"versus": {"steel": ["C"]}}, "versus"),
        ("B10 ratio", {"newdata": {"steel": ["A"]}}, "needs versus="),
    ],
)
def test_bad_requests(target, where, message):
    with pytest.raises(wi.DataError, match=message):
        COMMON.bounds(target, **where)
