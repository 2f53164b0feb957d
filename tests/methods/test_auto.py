"""The default bound. Tolerances add 4 Monte Carlo standard errors to what is promised."""

import numpy as np
import pandas as pd
import pytest
from helpers import fit, interval, lower, printed, reference, survivors, time_censored, within
from scipy import integrate, optimize, stats

import weibinf as wi

TRUTH = wi.Weibull(2, 1000)


def stopping_at(n, expected):
    return wi.TypeI(n, stats.weibull_min.ppf(expected / n, 2, scale=1000))


@pytest.mark.parametrize(
    ("data", "options", "method"),
    [
        (wi.datasets.brake(), {}, "conditional"),
        (wi.datasets.centerguide(), {"checked_every": 0}, "conditional"),
        (wi.datasets.centerguide(), {}, "auto"),
        (wi.datasets.brake(), {"shape": (20, 40)}, "conditional"),
        (wi.datasets.brake(), {"dist": "lognormal"}, "pivotal"),
        (wi.datasets.skf(), {}, "lr-bootstrap"),
        (wi.datasets.skf(), {"shape": 1.5}, "nelson"),
        (wi.datasets.skf(None), {"shape": (1, 2)}, "nelson"),
        (wi.datasets.skf(None), {"shape": 2, "dist": "lognormal"}, "lr-bootstrap"),
        (wi.datasets.vanes(), {}, "lr-bootstrap"),
        (reference("one_failure_last"), {}, "lr-bootstrap"),
        (time_censored(0, n=20_000), {}, "r-star"),
    ],
)
def test_the_choice_follows_from_plan_and_model(data, options, method):
    assert fit(data, **options).bounds("B10").method.item() == method


def test_the_mean_has_no_pivot_and_still_keeps_its_level():
    brake = fit(wi.datasets.brake())
    assert brake.bounds(["B10", "mean"]).method.tolist() == ["conditional", "lr-bootstrap"]
    assert "not exact" in brake.bounds("mean", "conditional").note.item()
    study = wi.coverage(wi.TypeII(8, 4), "mean", level=0.9, trials=3000)
    within(study.table, 0.9)


@pytest.mark.compiles_pymc
def test_compare_marks_the_default_and_lists_every_method():
    table = fit(wi.datasets.brake()).compare("B1", coverage=False).set_index("method")
    assert table.index.is_unique and len(table) >= 19
    assert table.index[table.note.str.contains("auto)", regex=False)].tolist() == ["conditional"]
    assert table.lower["conditional"] == printed("648179")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "expected"), [(3, 1), (6, 2), (30, 0.5), (30, 2), (30, 2.7), (100, 2)]
)
def test_few_expected_failures(n, expected):
    options = {"level": [0.9, 0.95], "side": ["lower", "upper"], "truth": TRUTH, "trials": 8000}
    table = wi.coverage(stopping_at(n, expected), ["B10", "median"], **options).table
    assert (table.defined == 1).all()
    assert (table.coverage >= table.level - 0.015).all()


@pytest.mark.slow
@pytest.mark.parametrize("plan", [stopping_at(30, 7), wi.RandomCensoring(12, wi.Weibull(3, 1100))])
def test_five_or_more_expected_failures(plan):
    options = {"level": 0.9, "side": ["lower", "upper"], "truth": TRUTH, "trials": 8000}
    within(wi.coverage(plan, ["B1", "shape"], **options).table, 0.9, rounding=0.005)


@pytest.mark.parametrize(
    ("method", "dist"), [("pivotal", "weibull"), ("lr-bootstrap", "weibull"), ("auto", "lognormal")]
)
def test_simulated_pivots_are_exact_under_failure_censoring(method, dist):
    targets = ["B1", "shape"] + ["R(500)"] * (method != "lr-bootstrap")
    options = {"level": 0.9, "side": ["lower", "upper"], "dist": dist, "trials": 4000}
    within(
        wi.coverage(wi.TypeII(6, 3), targets, method, **options).table, 0.9, reference_trials=1e5
    )


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic", "frechet"])
def test_no_failures_give_the_binomial_statement(dist):
    # 0.9^22 = 0.098 and 0.9^21 = 0.109.
    assert lower(fit(survivors(22, 300), dist=dist), "B10", "auto") == pytest.approx(300)
    row = fit(survivors(21, 300), dist=dist).bounds("B10", level=0.9).iloc[0]
    assert row.lower == 0 and "no lower bound" in row.note
    found = fit(survivors(21, 300), dist=dist)
    assert lower(found, "R(200)", "auto") == pytest.approx(0.1 ** (1 / 21))
    assert lower(found, "R(400)", "auto") == 0
    assert interval(found, "shape", "auto") == (0, np.inf)


def test_two_failures_a_hair_apart_still_give_a_bound():
    found = fit({"time": [500, 500.001, 500.001], "status": [1, 1, 0], "count": [1, 1, 8]})
    assert interval(found, "R(400)", "auto") == (1, 1)
    assert 499.9 < lower(found, "B1", "auto") < 500


def test_no_failures_at_staggered_times_give_nelsons_worst_shape():
    data = pd.DataFrame({"time": [50] * 30 + [400] * 3, "status": 0})
    worst = lower(fit(data, shape=(0.2, 3)), "B10", "nelson")
    assert lower(fit(data), "B10", "auto") == pytest.approx(worst, rel=1e-4)


def test_lr_bootstrap_bound_has_the_stated_p_value_in_a_plain_simulation():
    data, w = time_censored(1), np.log(-np.log(0.9))
    bound = lower(fit(data), "B10", "auto")

    def root(time, failed):
        u, r = np.log(time / bound), failed.sum()

        def best(loglik):
            return optimize.minimize_scalar(lambda s: -loglik(np.exp(s)), bounds=(-3, 4))

        held = best(lambda b: r * (np.log(b) + w) + b * u[failed].sum() - np.exp(w + b * u).sum())
        free = best(lambda b: r * (np.log(b * r / np.exp(b * u).sum()) - 1) + b * u[failed].sum())
        above = np.log(r / np.exp(np.exp(free.x) * u).sum()) < w
        return np.sqrt(2 * max(held.fun - free.fun, 0)) * (1 if above else -1), np.exp(held.x)

    seen, shape = root(data.time.to_numpy(), data.status.to_numpy() == 1)
    lives = bound * np.exp(-w / shape) * np.random.default_rng(0).weibull(shape, (4000, 30))
    roots = [root(np.minimum(each, 55), each < 55)[0] for each in lives if each.min() < 55]
    assert np.mean(np.array(roots) > seen) == pytest.approx(0.1, abs=4 * np.sqrt(0.09 / 3333))


def test_bartlett_factor_for_the_exponential():
    law = stats.gamma(6, scale=1 / 6)
    mean = integrate.quad(lambda x: 12 * (x - 1 - np.log(x)) * law.pdf(x), 0, np.inf)[0]
    found = fit(wi.datasets.brake(), dist="exponential")
    ratio = found.scale / lower(found, "scale", wi.method("lr-bartlett", replicates=400_000))
    statistic = 12 * (ratio - 1 - np.log(ratio))
    assert statistic / stats.norm.ppf(0.9) ** 2 == pytest.approx(mean, rel=4 * np.sqrt(2 / 400_000))


@pytest.mark.parametrize("data", [time_censored(1), time_censored(2, stop=30), wi.datasets.vanes()])
def test_another_seed_moves_the_bound_little(data):
    rows = pd.concat([fit(data).bounds("B10", level=0.9, rng=seed) for seed in range(5)])
    assert rows.lower.nunique() == 5
    assert rows.lower.std() < 0.02 * (rows.estimate - rows.lower).mean()


CALIBRATION = reference("b1_calibration")


@pytest.mark.parametrize("row", list(CALIBRATION.itertuples()), ids=lambda r: f"{r.failures}/{r.n}")
def test_calibration_matches_the_recomputed_table(row):
    level = wi.calibrate(
        wi.TypeII(row.n, row.failures), "B1", row.method, level=0.9, trials=200_000
    )
    # The nominal level moves at most 0.65 times as far as the coverage here.
    assert level == pytest.approx(
        row.recomputed_nominal, abs=4 * 0.65 * np.sqrt(2 * 0.09 / 200_000)
    )


def test_a_level_too_near_one_for_a_float_still_works():
    level = wi.calibrate(wi.TypeII(6, 3), "B1", "fisher", level=0.95)
    assert float(level) == 1 and repr(level).startswith("1 - ")
    study = wi.coverage(wi.TypeII(6, 3), "B1", "fisher", level=level, trials=50_000, rng=1)
    within(study.table, 0.95, reference_trials=200_000)


@pytest.mark.parametrize("side", ["lower", "upper", "two-sided"])
@pytest.mark.slow
def test_calibrated_bounds_report_their_nominal_level(side):
    brake = fit(wi.datasets.brake())
    row = brake.bounds("B1", "lr", level=0.9, side=side, calibrate=True).iloc[0]
    nominal = float(row.note.split("nominal level ")[1])
    assert row.level == 0.9
    plain = brake.bounds("B1", "lr", level=nominal, side=side).iloc[0]
    assert (row.lower, row.upper) == pytest.approx((plain.lower, plain.upper), rel=2e-4)
    study = wi.coverage(brake.plan, "B1", "lr", level=nominal, side=side, trials=20_000, rng=1)
    within(study.table, 0.9, reference_trials=100_000)


@pytest.mark.slow
def test_calibration_without_failures_takes_the_worst_truth():
    found = fit(survivors(6, 300), shape=1.5)
    row = found.bounds("L10", "lr", level=0.95, calibrate=True).iloc[0]
    assert row.lower < 0.9 * lower(found, "L10", "lr", 0.95) and "worst over" in row.note


def test_calibration_on_one_failure_does_not_trust_the_fitted_truth():
    # At the fitted truth nelson holds at any level above 0.68, which would raise it by 60%.
    found = fit(wi.datasets.skf(), shape=1.5)
    calibrated = lower(found, "L10", "nelson", 0.95, calibrate=True)
    assert calibrated == pytest.approx(lower(found, "L10", "nelson", 0.95), rel=0.05)


def test_a_method_that_no_level_can_mend_is_refused():
    class Hopeless:
        def bound(self, sample, target, level, side):
            return sample.time.max()

    with pytest.raises(wi.NotEstimable, match="no nominal level"):
        wi.calibrate(wi.Complete(3), "B1", Hopeless(), trials=100)


def test_it_covers_where_the_quantile_is_near_the_stopping_time():
    # B10 is 325. Without the test at a nearby shape, this covers 0.767.
    options = {"truth": wi.Weibull(2, 1000), "level": 0.8, "trials": 20_000}
    row = wi.coverage(wi.TypeI(40, 306), "B10", **options).table.iloc[0]
    assert row.coverage > 0.8 - 4 * row.mc_se


@pytest.mark.parametrize(("failures", "method"), [(99, "lr-bootstrap"), (100, "r-star")])
def test_r_star_takes_over_where_it_agrees_with_the_simulation(failures, method):
    rows = {"low": [None, 100, 200], "high": [100, 200, None], "n": [30, failures - 30, 500]}
    found = wi.survreg('Surv(low, high, type="interval2") ~ 1', rows, "n")
    assert found.bounds("B10").method.item() == method


def test_compare_flags_a_shortfall_only_beyond_simulation_error():
    brake = fit(wi.datasets.brake())
    tables = [brake.compare("B1", ["conditional", "fisher"], rng=seed) for seed in range(6)]
    rows = pd.concat(tables).set_index("method")
    assert (rows.coverage["conditional"] < 0.9).any()
    assert (rows.note.str.contains("falls short") == (rows.index == "fisher")).all()


@pytest.mark.slow
@pytest.mark.parametrize("shape", [None, 2])
def test_an_accelerated_test_in_which_the_lower_stresses_seldom_fail(shape):
    """They expect 1.7 failures between them, and have none in a sixth of the tests."""
    options = {"formula": "~ x", "design": {"x": np.repeat([1, 2, 3], 10)}, "newdata": {"x": [0]}}
    truth = wi.Weibull(2, 1000, coef={"x": -1.2})
    options |= {"level": 0.9, "truth": truth, "shape": shape, "trials": 4000}
    within(wi.coverage(wi.TypeI(30, 36.7), "B10", **options).table, 0.9)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("shape", [2, None])
def test_a_group_without_failures_shows_no_more_than_its_survivors_do(shape):
    """Five survivors to 80 show F(80) <= 1 - 0.1 ** (1 / 5), whatever the other group says."""
    data = pd.concat([time_censored(1, 10, 90).assign(x="a"), survivors(5, 80).assign(x="b")])
    found = wi.survreg("Surv(time, status) ~ x", data, shape=shape)
    quick, where = wi.method("auto", replicates=2000), {"newdata": {"x": ["b"]}}
    assert interval(found, "F(80)", quick, **where) == pytest.approx((0, 1 - 0.1**0.2), rel=0.12)
    low, high = interval(found, "F(79 | 1)", quick, **where)
    assert low == 0 and high > 0.88 * (1 - 0.1**0.2)


@pytest.mark.slow
def test_it_covers_near_the_stopping_time_beyond_the_first_few_failures():
    plan = stopping_at(150, 10)
    targets = [wi.Quantile(failures / 150) for failures in (9.5, 10, 10.5, 11)]
    table = wi.coverage(plan, targets, truth=TRUTH, level=0.9, trials=20_000).table
    assert table.coverage.between(0.9 - 3 * table.mc_se, 0.925 + 3 * table.mc_se).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Weights count")
def test_it_covers_with_fractional_weights():
    """Within 3 Monte Carlo errors, where lr covers 0.75."""
    rng, quick, covered = np.random.default_rng(0), wi.method("auto", replicates=399), []
    for _ in range(300):
        life = np.sort(1000 * rng.weibull(2, 8))
        data = {"time": np.minimum(life, life[3]), "status": life <= life[3]}
        found = fit(data | {"count": rng.uniform(0.5, 1.5, 8)})
        covered.append(
            lower(found, "B10", quick, rng=rng) <= stats.weibull_min.ppf(0.1, 2, scale=1000)
        )
    assert np.mean(covered) == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / 300))
