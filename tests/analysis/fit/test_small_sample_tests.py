"""confint() and anova() keep their level with few failures, and are R's with many."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import weibinf as wi

BY_GROUP = "Surv(time, status) ~ g"


def groups(seed, sizes, stop=np.inf, spread=0.0):
    rng, g = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    life = np.exp(spread * g + rng.normal(size=len(g)))
    return pd.DataFrame(
        {"time": np.minimum(life, stop), "status": life <= stop, "g": np.array(list("abc"))[g]}
    )


def near(p_value, wanted, replicates):
    """Within 4 Monte Carlo errors."""
    return abs(p_value - wanted) < 4 * np.sqrt(wanted * (1 - wanted) / replicates)


def test_two_complete_lognormal_groups_get_students_interval():
    data = groups(0, [3, 3], spread=1.5)
    wanted = stats.ttest_ind(np.log(data.time[3:]), np.log(data.time[:3])).confidence_interval(0.8)
    found = wi.survreg(BY_GROUP, data, dist="lognormal").confint(0.8)
    assert list(found) == ["lower", "upper"]
    assert found.loc["gb"].tolist() == pytest.approx(wanted, abs=0.02 * np.ptp(wanted))


@pytest.mark.parametrize("seed", range(3))
def test_complete_lognormal_groups_get_the_f_test(seed):
    data = groups(seed, [3, 2, 3], spread=1.0)
    wanted = stats.f_oneway(*(np.log(own.time) for _, own in data.groupby("g"))).pvalue
    row = wi.survreg(BY_GROUP, data, dist="lognormal").anova().iloc[1]
    assert near(row.p, wanted, 4000 if wanted < 0.15 else 400) and row.p_chisq < 0.6 * wanted


def test_a_shape_for_each_of_two_groups_gets_the_test_of_two_variances():
    data = groups(1, [4, 4]).assign(time=lambda d: d.time ** np.repeat([1, 5], 4))
    ratio = np.divide(*sorted(np.log(own.time).var() for _, own in data.groupby("g")))
    small, large = (
        wi.survreg(BY_GROUP + more, data, dist="lognormal") for more in ("", " + strata(g)")
    )
    varying = wi.survreg(BY_GROUP, data, dist="lognormal", shape="~ g")
    for table in (small.anova(large), large.anova(small), varying.anova()):
        assert near(table.p.iloc[-1], 2 * stats.f.cdf(ratio, 3, 3), 4000)


def test_an_offset_is_tested_as_a_coefficients_value():
    data = groups(2, [3, 3], spread=3.0).assign(x=np.repeat([0, 1], 3))
    y = np.log(data.time) - 0.5 * data.x
    small, large = (
        wi.survreg(f"Surv(time) ~ {right}", data, dist="lognormal")
        for right in ("offset(0.5 * x)", "x")
    )
    assert near(small.anova(large).p[1], stats.ttest_ind(y[:3], y[3:]).pvalue, 4000)


def test_an_assumed_shape_is_tested_by_the_law_of_the_variance():
    data = groups(0, [5])
    squares = 4 * np.log(data.time).var() * 0.6**2
    small, large = (
        wi.survreg("Surv(time) ~ 1", data, dist="lognormal", shape=each) for each in (0.6, None)
    )
    drawn = np.append(squares, stats.chi2.rvs(4, size=10**6, random_state=0))
    deviance = drawn - 5 * np.log(drawn)
    assert near(small.anova(large).p[1], np.mean(deviance >= deviance[0]), 4000)


def test_many_failures_need_no_simulation(monkeypatch):
    monkeypatch.delattr("weibinf.methods.problem.Problem.simulate")
    found = wi.survreg(BY_GROUP, groups(0, [1500, 1500], stop=2.0))
    assert found.anova().p[1] == found.anova().p_chisq[1]
    pd.testing.assert_frame_equal(found.confint(), found.confint(method="fisher").iloc[:, :2])
    fewer = wi.survreg(BY_GROUP, groups(0, [60, 60], stop=2.0))
    pd.testing.assert_frame_equal(fewer.confint(), fewer.confint(method="r-star").iloc[:, :2])


def test_a_rare_level_among_many_failures_is_still_simulated():
    found = wi.survreg(BY_GROUP, groups(0, [1200, 2]))
    assert found.anova().p[1] != found.anova().p_chisq[1]
    ours, wald = found.confint(), found.confint(method="fisher")
    assert ours.upper["(Intercept)"] == pytest.approx(wald.upper["(Intercept)"])
    assert ours.upper["gb"] > wald.upper["gb"] + 0.3


@pytest.mark.filterwarnings("ignore:Weights count")
def test_equal_fractional_weights_scale_the_deviance_and_leave_the_simulated_p_value():
    """Within 4 errors of 400 replicates."""
    data = groups(0, [4, 4])
    whole, scaled = (wi.survreg(BY_GROUP, data, np.full(8, w)).anova().iloc[1] for w in (1, 1.7))
    assert scaled.p_chisq < whole.p_chisq and scaled.p == pytest.approx(whole.p, abs=0.1)


@pytest.mark.filterwarnings("ignore:The coefficient")
def test_a_group_without_failures_has_one_end_and_a_p_value():
    data = groups(0, [8, 8], stop=1.5, spread=9.0)
    found = wi.survreg(BY_GROUP, data)
    low, high = found.confint().loc["gb"]
    assert 0 < low < high == np.inf and 0 < found.anova().p[1] < 0.05
