import numpy as np
import oracles
import pandas as pd
import pytest
from helpers import ONE_SAMPLE, fit, interval, lower, printed, reference, survivors
from scipy import stats

import weibinf as wi
from weibinf.methods.registry import usual_methods
from weibinf.model.families import WEIBULL
from weibinf.model.targets import Estimand

WITHOUT_PYMC = [
    name for name in usual_methods([Estimand(wi.Quantile(0.1), WEIBULL)]) if name != "bayes"
]
R_CURVES = reference("survfit_curves").groupby(["formula", "interval", "method"])


def at_failures(data, method, formula=ONE_SAMPLE, **options):
    return wi.survfit(formula, data, method=method, **options).table.query("n_event > 0")


def digits(text):
    return [printed(each) for each in text.split()]


def test_vanes():
    vanes = wi.datasets.vanes()
    km = at_failures(vanes, "km")
    assert km.survival.tolist() == pytest.approx([0.9, 0.7875, 0.675, 0.54, 0.27, 0])
    assert km.std_err.tolist()[:5] == digits(".095 .134 .155 .173 .210")
    assert at_failures(vanes, "mpl").survival.tolist() == digits(".909 .808 .707 .589 .393 .196")
    assert at_failures(vanes, "ranks").survival.tolist() == digits(".933 .826 .719 .594 .387 .179")


def test_one_part_of_a_series_system():
    curve = at_failures(wi.datasets.series_parts(), "mpl", 'Surv(time, failed_part == "C1") ~ 1')
    assert curve.survival.tolist() == digits(".9091 .8081 .7071 .5892 .4714 .2357")


def test_engines_life_table():
    engines = wi.datasets.engines()
    table = wi.life_table(200, engines.failures, engines.removals)
    assert table.survival.tolist() == digits(".975 .925 .864 .822 .770 .690 .640 .595 .572 .555")
    assert table.std_err.iloc[[0, -1]].tolist() == digits(".011 .036")
    with pytest.raises(wi.DataError, match="period 3"):
        wi.life_table(30, engines.failures, engines.removals)


def test_one_failure_in_twenty_launches():
    row = wi.pass_fail(20, 1, level=0.9, side="two-sided").iloc[0]
    assert [row.lower, row.upper] == digits("0.78389 0.99744")
    launches = pd.DataFrame({"time": 1, "status": [1] + [0] * 19})
    for method in ("binomial", "beta-product"):
        assert list(interval(fit(launches), "R(1)", method, 0.9)) == digits("0.78389 0.99744")


def test_rank_bounds_of_the_first_of_five():
    five = pd.DataFrame({"time": [1, 2, 3, 4, 5], "status": 1})
    first = at_failures(five, "ranks", level=0.8).iloc[0]
    median = at_failures(five, "ranks", level=0.5, side="lower").iloc[0].lower
    assert [1 - first.upper, 1 - median, 1 - first.lower] == digits(".0209 .1294 .3690")


def test_adjusted_ranks_follow_johnsons_recursion_through_ties():
    data = reference("survfit_data")[["time", "status"]]
    times, ranks = oracles.johnson_ranks(data)
    last_of_tie = pd.Series(ranks).groupby(times).max()
    assert at_failures(data, "ranks")["rank"].tolist() == pytest.approx(last_of_tie.tolist())


@pytest.mark.parametrize("case", list(R_CURVES.groups), ids=str)
def test_curves_match_r_with_ties_groups_and_late_entry(case):
    formula, kind, method = case
    wanted = R_CURVES.get_group(case).iloc[:, 3:].reset_index(drop=True)
    curves = wi.survfit(
        formula, reference("survfit_data"), "count", method=method, interval=kind, level=0.9
    )
    pd.testing.assert_frame_equal(curves.table[list(wanted)], wanted, check_dtype=False, rtol=1e-8)
    assert ("group" in curves.table) == ("group" in formula)


@pytest.mark.parametrize(
    "row", list(reference("survfit_quantiles").itertuples()), ids=lambda r: r.Index
)
def test_km_quantiles_match_r(row):
    method = wi.method("km", interval=row.interval)
    found = fit(reference("survfit_data")).bounds(
        wi.Quantile(row.p), method, level=0.9, side="two-sided"
    )
    assert found.iloc[0][["estimate", "lower", "upper"]].tolist() == pytest.approx(row[3:])


def test_km_reliability_matches_r():
    wanted = R_CURVES.get_group((ONE_SAMPLE, "log", "km")).query("time == 5").iloc[0]
    for target in ("R(5)", "R(5.5)"):
        found = interval(fit(reference("survfit_data")), target, "km", 0.9)
        assert found == pytest.approx((wanted.lower, wanted.upper))


@pytest.mark.parametrize("method", ["binomial", "beta-product"])
def test_quantile_bounds_are_order_statistics(method):
    data = wi.datasets.field40()
    count = stats.binom(40, 0.3)
    low, high = int(count.ppf(0.1)), int(count.ppf(0.9)) + 1
    wanted = data.time[low - 1], data.time[high - 1]
    assert interval(fit(data), "B30", method) == pytest.approx(wanted)


def test_beta_product_is_close_to_simulating_the_product():
    rng, vanes = np.random.default_rng(0), wi.datasets.vanes()
    so_far = np.prod([rng.beta(at_risk, 1, 400_000) for at_risk in (10, 8, 7)], axis=0)
    ends = interval(fit(vanes), "R(1200)", "beta-product")
    # Matching two moments is an approximation, good to well under 0.005 here.
    assert np.mean(so_far * rng.beta(5, 1, 400_000) < ends[0]) == pytest.approx(0.1, abs=0.005)
    assert np.mean(so_far > ends[1]) == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize("shape", [None, 1.5])
@pytest.mark.parametrize("target", ["R(100)", "R(300)", "R(301)"])
def test_no_failures_never_give_a_lower_bound_of_one(shape, target):
    table = (
        fit(survivors(6, 300), shape=shape)
        .compare(target, WITHOUT_PYMC, coverage=False)
        .set_index("method")
    )
    assert not (table.lower >= 1).any()
    wanted = 0 if target == "R(301)" else 0.1 ** (1 / 6)
    assert table.lower[["binomial", "beta-product"]].tolist() == pytest.approx([wanted] * 2)
    assert table.lower[["km", "boot-rank", "boot-percentile"]].isna().all()


@pytest.mark.parametrize("method", ["km", "beta-product", "mpl", "ranks", "nelson-aalen"])
def test_no_curve_claims_certainty_without_failures(method):
    curves = wi.survfit(ONE_SAMPLE, survivors(6, 300), method=method)
    assert not (curves.table.lower >= 1).any()
    assert "300" in repr(curves)


@pytest.mark.parametrize("method", ["km", "boot-rank"])
@pytest.mark.parametrize("target", ["B1", "R(750000)", "R(950000)", "shape"])
def test_an_empirical_curve_does_not_extrapolate(method, target):
    with pytest.raises(wi.NotEstimable):
        lower(fit(wi.datasets.brake()), target, method)


def test_binomial_refuses_multiply_censored_data():
    with pytest.raises(wi.NotEstimable, match="beta-product"):
        lower(fit(wi.datasets.vanes()), "median", "binomial")


def test_beta_product_never_falls_short():
    plans = [wi.TypeI(25, 300), wi.TypeII(8, 5), wi.RandomCensoring(15, wi.Weibull(1, 900))]
    options = {
        "level": 0.9,
        "side": ["lower", "upper"],
        "truth": wi.Weibull(2, 1000),
        "trials": 3000,
    }
    table = wi.coverage(plans, ["B10", "median", "R(250)"], "beta-product", **options).table
    assert (table.defined == 1).all()
    assert (table.coverage >= 0.9 - 4 * np.sqrt(0.09 / 3000)).all()


@pytest.mark.slow
def test_boot_rank_matches_a_plain_loop():
    vanes, rng, lives, chances = wi.datasets.vanes(), np.random.default_rng(1), [], []
    while len(lives) < 1500:
        drawn = vanes.iloc[rng.integers(10, size=10)]
        if drawn.status.any():
            times, ranks = oracles.johnson_ranks(drawn)
            lives.append(np.interp(0.3, ranks / 11, times, left=0, right=np.inf))
            chances.append(1 - ranks[times <= 1720].max(initial=0) / 11)
    error = 4 * np.sqrt(0.09 / 1500 + 0.09 / 10_000)
    for target, values in (("B30", np.array(lives)), ("R(1720)", np.array(chances))):
        for end, share in zip(interval(fit(vanes), target, "boot-rank"), (0.1, 0.9), strict=True):
            assert np.mean(values < end * (1 - 1e-9)) - error <= share
            assert np.mean(values <= end * (1 + 1e-9)) + error >= share
