"""Width, error, power and calibration. Tolerances are 4 Monte Carlo standard errors."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import ONE_SAMPLE, within
from scipy import special, stats

import weibinf as wi

FAILURES = 4
PLAN, CHI2 = wi.TypeII(9, FAILURES), stats.chi2(2 * FAILURES)
EXPONENTIAL = {"dist": "exponential", "level": 0.9, "trials": 20_000}
TRUTH = wi.Weibull(2, 1000)


def agrees(table, name, wanted):
    assert (np.abs(table[name] - wanted) <= 4 * table[f"{name}_se"] + 1e-6).all(), table[name]


def test_width_bias_and_error_match_the_exponentials_closed_forms():
    table = wi.coverage(PLAN, "mean", side="two-sided", **EXPONENTIAL).table
    bias, variance = special.digamma(FAILURES) - np.log(FAILURES), special.polygamma(1, FAILURES)
    agrees(table, "width", CHI2.ppf(0.95) / CHI2.ppf(0.05))
    agrees(table, "bias", bias)
    agrees(table, "rmse", np.sqrt(bias**2 + variance))
    assert table.bias_se.item() == pytest.approx(np.sqrt(variance / 20_000), rel=0.03)
    assert table.upper_ratio.item() == pytest.approx(CHI2.median() / CHI2.ppf(0.05), rel=0.02)


def test_a_reliability_is_judged_by_differences():
    table = wi.coverage(PLAN, "R(500)", **EXPONENTIAL).table
    agrees(table, "bias", CHI2.expect(lambda x: np.exp(-FAILURES / x)) - np.exp(-0.5))


def test_the_stated_errors_are_the_spread_between_seeds():
    asked = {"side": "two-sided", "trials": 500, "workers": 1}
    tables = pd.concat(wi.coverage(PLAN, "B10", "fisher", rng=k, **asked).table for k in range(60))
    for name in ("width", "bias", "rmse"):  # a spread of 60 is known to a tenth
        assert tables[name].std() == pytest.approx(tables[f"{name}_se"].mean(), rel=0.4)


@pytest.mark.parametrize(
    ("requirement", "method"),
    [
        ("mean >= 1000", "auto"),
        ("scale >= 1000", "lr-bootstrap"),
        (f"F(100) <= {-np.expm1(-0.1)}", "auto"),
        ("h(50) < 0.001", "conditional"),
    ],
)
def test_power_matches_the_closed_form(requirement, method):
    means = np.array([700, 1000, 1500, 3000])
    truths = [wi.Exponential(each) for each in means]
    table = wi.coverage(PLAN, requirement, method, truth=truths, **EXPONENTIAL).table
    agrees(table, "accepted", CHI2.sf(CHI2.ppf(0.9) * 1000 / means))
    assert table.true_scale.tolist() == means.tolist()


def test_a_test_without_a_bound_is_not_accepted():
    """Zero failures among 5 units accept by Nelson's bound, and by no other."""
    asked = {"truth": TRUTH, "shape": 2, "level": 0.9}
    table = wi.coverage(wi.TypeI(5, 300), "B10 >= 140", ["nelson", "fisher"], **asked).table
    agrees(table[:1], "accepted", np.exp(-5 * 0.3**2))
    assert table.accepted[1] <= table.defined[1] < 0.4


@pytest.mark.parametrize("requirement", ["B10 >= 200", "B10 >= 400", "failures(200) <= 3"])
def test_testing_the_requirement_agrees_with_finding_each_bound(requirement):
    method = "fisher" if "failures" in requirement else wi.method("auto", replicates=199)
    asked = {"truth": TRUTH, "level": 0.8, "trials": 250}
    tested, found = (
        wi.coverage(wi.TypeI(12, 700), requirement, method, keep_trials=keep, **asked)
        for keep in (False, True)
    )
    assert tested.table.accepted.item() == pytest.approx(found.table.accepted.item(), abs=0.04)
    trials, required = found.by_trial, found.table.required.item()
    meets = trials.upper <= required if "<" in requirement else trials.lower >= required
    assert trials.accepted.equals(meets)


@pytest.mark.parametrize(
    ("plan", "assumed"),
    [
        (wi.RandomCensoring(12, TRUTH), {}),
        pytest.param(
            wi.RandomCensoring(12, TRUTH),
            {"dist": "lognormal", "shape": 1.1},
            marks=pytest.mark.slow,
        ),
        pytest.param(wi.Inspections(20, [200, 400, 600, 800]), {}, marks=pytest.mark.slow),
    ],
)
def test_shared_null_points_give_the_power_of_each_trials_own_simulation(plan, assumed):
    """On the same 1,500 tests, so that only those next to the line can differ."""
    methods = ["auto", wi.method("auto", replicates=999)]
    asked = {"truth": TRUTH, "level": 0.9, "trials": 1500, **assumed}
    shared, own = wi.coverage(plan, "B10 >= 200", methods, **asked).table.accepted
    assert shared == pytest.approx(own, abs=0.025) and 0.2 < own < 0.8


def test_a_requirement_leaves_the_coverage_as_it_is_and_takes_its_own_side():
    plain = wi.coverage(PLAN, "F(100)", "lr", side="upper", trials=500).table
    mixed = wi.coverage(PLAN, ["B10 >= 1", "F(100) <= 0.1"], "lr", trials=500).table
    assert mixed.side.tolist() == ["lower", "upper"] and mixed.coverage[1] == plain.coverage[0]
    with pytest.raises(wi.DataError, match="shown by the upper bound"):
        wi.coverage(PLAN, "F(100) <= 0.1", side="lower")
    with pytest.raises(wi.DataError, match="must lie between 0 and 1"):
        wi.coverage(PLAN, "R(100) >= 95")


def test_calibrated_methods_that_order_the_tests_alike_have_the_exact_power():
    truths = [wi.Exponential(each) for each in (1000, 2500)]
    asked = {"truth": truths, "calibrate": True, **EXPONENTIAL}
    table = wi.coverage(PLAN, "mean >= 1000", ["fisher", "lr"], **asked).table
    assert table.coverage.tolist() == pytest.approx([0.9] * 4, abs=2e-4)
    wanted = special.ndtr(np.sqrt(FAILURES) * np.log(CHI2.ppf(0.9) / (2 * FAILURES)))
    assert table.nominal_level[0] == pytest.approx(wanted, abs=0.01)
    assert table.accepted[2:].tolist() == pytest.approx(
        [CHI2.sf(CHI2.ppf(0.9) / 2.5)] * 2, abs=0.02
    )


def test_an_operating_curve_keeps_the_level_that_is_set_at_the_requirement():
    truths = [
        wi.Weibull(shape, b10 * 9.491 ** (1 / shape)) for shape in (1, 3) for b10 in (300, 200)
    ]
    asked = {"truth": truths, "level": 0.9, "trials": 2000, "calibrate": True, "min_failures": 2}
    table = wi.coverage(wi.TypeI(20, 600), "B10 >= 200", "fisher", **asked).table
    assert table.groupby("true_shape").nominal_level.nunique().tolist() == [1, 1]
    assert table.accepted[1::2].tolist() == pytest.approx([0.1, 0.1], abs=0.002)


def test_calibration_holds_the_customers_risk_where_outcomes_are_few():
    """No failure in 10 units has the chance 0.35 at the requirement, so it must not accept."""
    truths = [wi.Weibull(2, scale) for scale in (500, 617, 1200)]
    asked = {"shape": 2, "level": 0.9, "truth": truths, "calibrate": True, "trials": 2000}
    table = wi.coverage(wi.TypeI(10, 200), "B10 >= 200", ["auto", "lr"], **asked).table
    assert (table.accepted[table.true_scale < 1000] <= 0.1).all()


@pytest.mark.parametrize("requirement", ["B10 >= 200", "F(200) <= 0.1", "shape >= 1.5"])
def test_the_calibrated_level_does_not_depend_on_the_truths_asked(requirement):
    asked = {"level": 0.9, "calibrate": True, "trials": 2000}
    near, far = (
        wi.coverage(PLAN, requirement, "lr", truth=wi.Weibull(2, scale), **asked).table
        for scale in (616, 5000)
    )
    assert near.nominal_level.item() == pytest.approx(far.nominal_level.item(), abs=1e-4)


def test_a_method_that_cannot_be_calibrated_keeps_its_estimates():
    plain = wi.coverage(wi.TypeII(10, 2), "B10", "rrx", trials=300).table
    with pytest.warns(UserWarning, match="too few bounds"):
        own = wi.coverage(wi.TypeII(10, 3), "B10", "rrx", trials=20, calibrate=True).table
    alike = wi.coverage(wi.TypeII(10, 3), "B10", "rrx", trials=20).table
    assert plain.estimated.item() == 1
    assert (own.defined.item(), own.rmse.item()) == (0, alike.rmse.item())


def test_simulate_keeps_the_order_of_units_that_the_call_tells_apart():
    table = wi.simulate(wi.TypeI(3, [9, 1, 5]), TRUTH)
    assert table.time.tolist() == [9, 1, 5]
    assert wi.simulate(wi.Complete(2), TRUTH, design={"id": ["b", "a"]}).id.tolist() == ["b", "a"]
    withdrawn = wi.simulate(wi.RandomCensoring(50, stats.uniform(10, 1)), TRUTH)
    assert withdrawn.time.between(10, 11).all()


def test_a_method_that_cannot_be_calibrated_says_so_and_spares_the_others():
    with pytest.warns(UserWarning, match="nelson gave no bounds.*assumed shape"):
        table = wi.coverage(PLAN, "B10", ["nelson", "lr"], calibrate=True, trials=1000).table
    assert table.defined.tolist() == [0, 1] and table.coverage[1] == 0.95


def test_the_trials_add_up_to_the_table():
    asked = {"truth": TRUTH, "side": ["two-sided", "upper"], "trials": 300, "min_failures": 1}
    study = wi.coverage(wi.TypeI(8, 500), "B10", ["fisher", "rrx"], keep_trials=True, **asked)
    assert study.table.equals(
        wi.coverage(wi.TypeI(8, 500), "B10", ["fisher", "rrx"], **asked).table
    )
    for row in study.table.itertuples():
        own = study.by_trial.query("method == @row.method and side == @row.side")
        assert len(own) == row.trials and own.trial.is_unique and own.failures.min() == 1
        assert np.log(own.estimate / row.true_value).mean() == pytest.approx(row.bias)
        own = own.dropna(subset="lower")
        held = (own.lower <= row.true_value) & (row.true_value <= own.upper)
        assert held.equals(own.covered) and held.mean() == pytest.approx(row.coverage)


class HalfAFailure:
    """The exposure over the failures and a half, which exists without failures."""

    def estimate(self, sample, target):
        return sample.count @ sample.time / (sample.count @ sample.status + 0.5)


def test_an_estimator_of_the_users_own_is_measured_on_tests_without_failures():
    asked = {"truth": wi.Exponential(1000), "dist": "exponential", "trials": 400}
    study = wi.coverage(
        wi.TypeI(4, 100), "mean", [HalfAFailure(), "fisher"], keep_trials=True, **asked
    )
    own = study.by_trial.query("method == 'HalfAFailure' and failures == 0")
    assert own.estimate.tolist() == pytest.approx([800] * len(own)) and len(own) > 200
    assert study.table.estimated.tolist() == pytest.approx([1, 1 - len(own) / 400])


def test_an_estimate_with_other_arguments_is_not_called():
    class Older:
        def estimate(self, sample):
            raise AssertionError

        def bound(self, sample, target, level, side):
            return 0.0

    with pytest.warns(UserWarning, match="does not take"):
        assert wi.coverage(PLAN, "B10", Older(), trials=5).table.coverage.item() == 1


def test_a_study_says_what_it_assumed_and_a_covariate_keeps_its_column():
    study = wi.coverage(PLAN, "B10", "lr", truth=wi.Lognormal(0.5, 900), trials=10)
    factors = ["dist", "n", "failures", "true_dist", "true_shape", "true_scale"]
    assert study.table.loc[0, factors].tolist() == ["weibull", 9, 4, "lognormal", 2, 900]
    assert "Assumed: Weibull, shape estimated (not the true family)" in repr(study)
    asked = {"formula": "~ n", "design": {"n": [0, 1] * 4}, "newdata": {"n": [0.5]}}
    truth = wi.Weibull(2, 1000, coef={"n": 1})
    study = wi.coverage(wi.Complete(8), "B10", "lr", truth=truth, trials=10, **asked)
    assert study.table.loc[0, ["n_newdata", "n", "true_coef_n"]].tolist() == [0.5, 8, 1]
    assert "B10, n = 0.5" in repr(study)


@pytest.mark.parametrize(
    "law", [stats.gamma(3, scale=300), stats.invgauss(0.5, 40, 900)], ids=["gamma", "shifted"]
)
def test_a_scipy_truth_has_its_own_values_and_lives(law):
    targets = ["B10", "mean", "R(400)", "h(400)", "R(100 | 400)"]
    table = wi.coverage(PLAN, targets, "fisher", truth=law, trials=10).table
    hazard, further = law.pdf(400) / law.sf(400), law.sf(500) / law.sf(400)
    wanted = [law.ppf(0.1), law.mean(), law.sf(400), hazard, further]
    assert table.true_value.tolist() == pytest.approx(wanted)
    assert stats.kstest(wi.simulate(wi.Complete(2000), law).time, law.cdf).pvalue > 0.001
    # The least of 12 lives bounds B10 with the chance 1 - 0.9^12, whatever the law.
    table = wi.coverage(wi.TypeI(12, 5000), "B10", "binomial", level=0.7, truth=law).table
    within(table, 1 - 0.9**12)


def test_scipys_weibull_is_ours():
    first, second = (
        wi.coverage(PLAN, "shape", "lr", truth=each, trials=50).table
        for each in (stats.weibull_min(2, scale=1000), TRUTH)
    )
    assert first.equals(second)


def test_lives_below_zero_are_cut_off_with_a_warning():
    with pytest.warns(UserWarning, match="0.023 below 0"):
        table = wi.coverage(PLAN, ["mean", "B10"], "lr", truth=stats.norm(10, 5), trials=9).table
    kept = stats.truncnorm(-2, np.inf, 10, 5)
    assert table.true_value.tolist() == pytest.approx([kept.mean(), kept.ppf(0.1)])


@pytest.mark.parametrize(
    ("truth", "words"),
    [
        (stats.gamma, "Freeze it"),
        (stats.gamma(-1), "one valid number"),
        (stats.gamma([1, 2]), "one valid number"),
        (stats.poisson(9), "discrete"),
        (stats.norm(), "50% of the lives below 0"),
        ("gamma", "must be a distribution"),
    ],
)
def test_a_truth_that_is_no_law_of_life_is_refused(truth, words):
    with pytest.raises(wi.DataError, match=words):
        wi.coverage(PLAN, "B10", truth=truth)


@pytest.mark.parametrize(
    "plan",
    [
        wi.Complete(7),
        wi.TypeII(7, 3),
        wi.TypeI(7, 900),
        wi.Progressive([2, 0, 2]),
        wi.Hybrid(7, 5, 700),
    ],
    ids=repr,
)
def test_a_simulated_table_has_a_row_for_each_unit_and_follows_its_plan(plan):
    table = wi.simulate(plan, TRUTH, rng=3)
    assert list(table) == ["time", "status"] and table.equals(wi.simulate(plan, TRUTH, rng=3))
    assert wi.survreg(ONE_SAMPLE, table, plan=plan).n == len(table) == 7


def test_simulated_inspections_and_covariates_give_back_the_truth():
    design = pd.DataFrame({"x": np.arange(4000) % 2}, index=np.arange(4000)[::-1])
    truth = wi.Weibull(2, 1000, coef={"x": -0.5})
    table = wi.simulate(wi.Inspections(4000, [300, 600, 900]), truth, formula="~ x", design=design)
    found = wi.survreg('Surv(low, high, type="interval2") ~ x', table)
    assert (np.abs(found.coef - [np.log(1000), -0.5]) < 4 * np.sqrt(np.diag(found.vcov))[:2]).all()


def test_every_figure_has_its_error_and_says_how_many_trials_it_rests_on():
    plan, truth = wi.RandomCensoring(15, wi.Weibull(2, 900)), wi.Weibull(2, 1000)
    options = {"level": 0.9, "truth": truth, "trials": 300, "side": "two-sided"}
    study = wi.coverage(plan, "B10", ["auto", "rrx"], **options)
    assert study.table.bound_trials.tolist() == [100, round(300 * study.table.defined[1])]
    assert re.search(r"auto .* 100\n", repr(study))
    options |= {"truth": wi.Weibull(2, 1500)}
    tables = pd.concat(wi.coverage(plan, "B10", "rrx", rng=k, **options).table for k in range(60))
    for name in ("defined", "mean_bound", "median_ratio", "upper_ratio", "width", "estimated"):
        # The spread of 60 figures is known to 9%.
        assert tables[f"{name}_se"].mean() == pytest.approx(tables[name].std(), rel=0.3), name


def test_a_calibrated_level_has_its_error():
    options = {"level": 0.9, "trials": 1000, "calibrate": True}
    tables = pd.concat(
        wi.coverage(wi.Complete(8), "B10", "lr", rng=k, **options).table for k in range(30)
    )
    assert tables.nominal_level_se.mean() == pytest.approx(tables.nominal_level.std(), rel=0.4)
