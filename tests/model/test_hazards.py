"""F(t), the hazard, conditional reliability and sigma, against SciPy's distributions."""

import json

import numpy as np
import oracles
import pandas as pd
import pytest
from helpers import fit, interval, random_censored, survivors, within
from scipy import optimize, stats

import weibinf as wi

DATA = random_censored(1, n=20)
BRAKE = fit(wi.datasets.brake())


def plain(target, mu, sigma, dist):
    law = oracles.STANDARD[dist]
    with np.errstate(all="ignore"):
        z = {time: (np.log(time) - mu) / sigma for time in (40, 60)}
        if target == "h(60)":
            return np.exp(law.logpdf(z[60]) - law.logsf(z[60])) / (sigma * 60)
        lasting = law.logsf(z[60]) - law.logsf(z[40])
    return np.exp(lasting) if target == "R(20 | 40)" else -np.expm1(lasting)


@pytest.mark.parametrize("target", ["h(60)", "R(20 | 40)", "F(20 | 40)"])
@pytest.mark.parametrize("dist", oracles.STANDARD)
def test_the_estimate_and_the_lr_bounds_match_a_plain_search(dist, target):
    row = fit(DATA, dist=dist).bounds(target, "lr", level=0.9, side="two-sided").iloc[0]
    mu, sigma, top = oracles.mle(DATA, dist)
    assert row.estimate == pytest.approx(plain(target, mu, sigma, dist), rel=1e-6)
    for end in (row.lower, row.upper):
        held = {"type": "eq", "fun": lambda p, end=end: plain(target, p[0], p[1], dist) / end - 1}
        found = optimize.minimize(
            lambda p: -oracles.loglik(DATA, *p, dist), [mu, sigma], constraints=held, tol=1e-10
        )
        assert np.sqrt(2 * (top + found.fun)) == pytest.approx(stats.norm.ppf(0.95), abs=1e-4)
    assert row.lower < row.estimate < row.upper


@pytest.mark.parametrize("dist", ["weibull", "frechet"])
def test_fishers_bound_on_the_hazard_is_the_delta_methods(dist):
    found = fit(DATA, dist=dist)
    point = np.array([found.coef.iloc[0], np.log(found.sigma)])
    slope = optimize.approx_fprime(
        point, lambda p: np.log(plain("h(60)", p[0], np.exp(p[1]), dist))
    )
    row = found.bounds("h(60)", "fisher", side="upper").iloc[0]
    error = np.sqrt(slope @ found.vcov.to_numpy() @ slope)
    assert np.log(row.upper / row.estimate) == pytest.approx(stats.norm.ppf(0.95) * error, 1e-5)
    assert row.lower == 0


@pytest.mark.parametrize("dist", ["loglogistic", "frechet"])
def test_a_hazard_far_beyond_the_data_is_a_bound_on_the_shape(dist):
    found = fit(DATA, dist=dist)
    hazard, shape = (np.array(interval(found, each, "lr")) for each in ("h(1e6)", "shape"))
    assert hazard * 1e6 == pytest.approx(shape, rel=2e-3)


@pytest.mark.parametrize(
    "method", ["auto", "lr", "rrx", "boot-t", "km", "beta-product", "boot-rank", "bayes-quad"]
)
def test_f_is_one_less_r_with_the_sides_swapped(method):
    found = fit(DATA)
    low, high = interval(found, "R(60)", method)
    assert interval(found, "F(60)", method) == pytest.approx((1 - high, 1 - low))
    row = found.bounds("F(60)", method, level=0.9, side="upper").iloc[0]
    assert (row.lower, row.upper) == pytest.approx((0, 1 - low))


def test_a_tiny_f_keeps_its_digits():
    row = BRAKE.bounds("F(100000)", "lr", side="two-sided").iloc[0]
    assert row.estimate == pytest.approx((1e5 / BRAKE.scale) ** BRAKE.shape, rel=1e-9, abs=0)
    assert 0 < row.lower < row.estimate < row.upper < 1e-10 and "e-30" in wi.report(
        row.to_frame().T
    )
    both = BRAKE.bounds("F(100000)", "lr", side="upper", families=["weibull", "lognormal"])
    assert both.upper.item() == pytest.approx(
        BRAKE.bounds("F(100000)", "lr", side="upper").upper.item(), rel=1e-9, abs=0
    )


def test_sigma_and_the_other_names():
    low, high = interval(BRAKE, "beta", "auto")
    assert interval(BRAKE, "sigma", "auto") == pytest.approx((1 / high, 1 / low))
    assert BRAKE.bounds(["eta", "MTTF"], "lr").target.tolist() == ["scale", "mean"]
    assert BRAKE.bounds("R(8e5 | 0)").equals(BRAKE.bounds("R(8e5)"))


@pytest.mark.parametrize("name", ["sigma", "next"])
def test_a_coefficient_keeps_its_name(name):
    found = wi.survreg(f"Surv(time, status) ~ {name}", DATA.assign(**{name: np.arange(20)}))
    assert found.bounds(name, "fisher").estimate.item() == pytest.approx(found.coef[name])


def test_an_exponential_has_the_chi_square_bound_on_its_rate_and_no_memory():
    found = fit(survivors(10, 100), dist="exponential")
    rate = stats.chi2.ppf(0.95, 2) / 2000
    assert found.bounds("h(7)", side="upper").upper.item() == pytest.approx(rate)
    assert found.bounds("R(50 | 900)").lower.item() == pytest.approx(np.exp(-50 * rate))


def test_without_failures_or_a_shape_the_bound_is_the_worst_over_all_shapes():
    # R(20 | 40) >= exp(-H), and 10 units survive to 100 with a chance of exp(-10 H(100)).
    shapes = np.geomspace(1e-3, 50, 100_000)
    share = ((60**shapes - 40**shapes) / 100**shapes).max()
    found = fit(survivors(10, 100)).bounds("R(20 | 40)", level=0.9).lower.item()
    assert found == pytest.approx(np.exp(np.log(0.1) / 10 * share), rel=1e-5)


def test_a_requirement_in_either_direction_gives_one_verdict(run):
    for required in (0.01, 0.05):
        most = BRAKE.demonstrate(f"F(700000) <= {required}").iloc[0]
        least = BRAKE.demonstrate(f"R(700000) >= {1 - required}").iloc[0]
        assert most.accepted == least.accepted == (required == 0.05)
        assert most.confidence == pytest.approx(least.confidence, abs=1e-6)
    assert run("fit", "brake", "--require", "F(700000) <= 5%").code == 0
    assert run("fit", "brake", "--require", "h(700000) <= 1e-9").code == 1
    out = run("fit", "brake", "--target", "R(1e5 | 6e5),F(7e5)", "--format", "json").out
    assert [row["target"] for row in json.loads(out)] == ["R(100000 | 600000)", "F(700000)"]
    plans = [
        wi.plan_demonstration(each, shape=2, n=10) for each in ("F(100) <= 0.1", "R(100) >= 0.9")
    ]
    pd.testing.assert_frame_equal(plans[0].table, plans[1].table)


def test_the_harness_and_a_method_of_ones_own_see_the_sides_as_asked():
    class Sides:
        def bound(self, sample, target, level, side):
            return {"lower": 0.1, "upper": 0.9}[side]

    assert interval(BRAKE, "F(1)", Sides()) == pytest.approx((0.1, 0.9))
    options = {"level": 0.9, "side": ["lower", "upper"], "trials": 2000}
    table = wi.coverage(wi.TypeII(6, 3), ["R(300)", "F(300)"], "fisher", **options).table
    assert table.coverage[:2].tolist() == table.coverage[:1:-1].tolist()
    assert table.median_ratio[2] < 1 < table.median_ratio[3]
    levels = [
        wi.calibrate(wi.TypeII(6, 3), target, "lr", side=side, trials=2000)
        for target, side in (("R(300)", "lower"), ("F(300)", "upper"))
    ]
    assert levels[0] == levels[1]


@pytest.mark.slow
def test_the_default_keeps_its_level():
    """Within 4 Monte Carlo errors."""
    options = {"level": 0.9, "side": ["lower", "upper"], "trials": 1200}
    plan, truth = wi.TypeI(20, 700), wi.Weibull(2, 1000)
    within(wi.coverage(plan, ["h(500)", "R(200 | 600)"], truth=truth, **options).table, 0.9)


def test_the_truth_follows_a_threshold():
    class Fixed:
        def bound(self, sample, target, level, side):
            return 0.001

    options = {"truth": wi.Weibull(2, 1000, threshold=200), "trials": 2}
    targets = ["h(500)", "R(200 | 300)", "R(400 | 100)"]
    table = wi.coverage(wi.Complete(3), targets, Fixed(), **options).table
    truths = [2 * 300 / 1000**2, np.exp(0.1**2 - 0.3**2), np.exp(-(0.3**2))]
    assert (0.001 / table.median_ratio).tolist() == pytest.approx(truths, rel=1e-6)


def test_the_time_unit_does_not_matter():
    hours, seconds = fit(DATA), fit(DATA.assign(time=DATA.time * 3600))
    wanted = interval(hours, "h(60)", "auto")
    assert np.multiply(interval(seconds, "h(216000)", "auto"), 3600) == pytest.approx(wanted, 1e-4)


@pytest.mark.parametrize(
    ("target", "message"),
    [("F(0)", "time in F"), ("h(-1)", "time in h"), ("R(0 | 5)", "further"), ("R(5|-1)", "age")],
)
def test_bad_targets(target, message):
    with pytest.raises(wi.DataError, match=message):
        BRAKE.bounds(target)


def test_a_tiny_hazard_has_about_the_bounds_of_f():
    """Early in a lognormal life h is about F |z| / (sigma t), and ln F about -z^2 / 2."""
    found = fit(DATA, dist="lognormal")
    hazard, failing = (np.log(interval(found, each, "lr")) for each in ("h(1e-6)", "F(1e-6)"))
    factor = np.sqrt(-2 * failing) / (found.sigma * 1e-6)
    assert hazard[0] < -300 and hazard - failing == pytest.approx(np.log(factor), abs=0.4)
