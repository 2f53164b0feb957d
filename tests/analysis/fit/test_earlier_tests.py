"""Priors from earlier tests, and priors that the data contradict."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import fit, interval, lower, time_censored, within
from scipy import stats

import weibinf as wi

LIVES = 1000 * np.random.default_rng(0).weibull(2, 80)
EARLIER, LATER = ({"time": each, "status": 1} for each in (LIVES[:60], LIVES[60:]))


def test_the_shape_range_is_the_earlier_interval_stretched_by_the_discount():
    earlier = fit(wi.datasets.brake())
    wanted = interval(earlier, "shape", "conditional", level=0.95)
    whole, quarter = (wi.Prior.from_fit(earlier, discount=each) for each in (0, 0.75))
    assert whole.shape == pytest.approx(wanted, rel=0.01) and whole.life is None
    assert np.ptp(np.log(quarter.shape)) == pytest.approx(2 * np.ptp(np.log(whole.shape)), rel=0.01)
    assert np.prod(quarter.shape) == pytest.approx(np.prod(whole.shape), rel=0.01)


def test_without_a_discount_it_is_nearly_the_two_tests_pooled():
    prior = wi.Prior.from_fit(fit(EARLIER), life=True, discount=0)
    pooled = interval(fit({"time": LIVES, "status": 1}), "B10", "conditional")
    assert interval(fit(LATER, prior=prior), "B10", "bayes-quad") == pytest.approx(pooled, rel=0.03)


def test_an_earlier_regression_is_carried_over_at_one_condition():
    data = pd.DataFrame(EARLIER).assign(x=np.arange(60) % 2)
    earlier = wi.survreg("Surv(time) ~ x", data.assign(time=data.time * 10.0**data.x))
    low, high = (wi.Prior.from_fit(earlier, life=True, newdata={"x": [x]}) for x in (0, 1))
    assert low.life[1] < 2000 < high.life[0]
    with pytest.raises(wi.DataError, match="newdata"):
        wi.Prior.from_fit(earlier, life=True)


@pytest.mark.parametrize(("options", "shape"), [({"shape": 2}, 2), ({"dist": "exponential"}, 1)])
@pytest.mark.parametrize("failures", [0, 60])
def test_with_an_assumed_shape_life_alone_is_carried_over(options, shape, failures):
    """The total hazard is then gamma, with half a failure more if there was none."""
    earlier = fit(EARLIER | {"status": 1 * bool(failures)}, **options)
    prior = wi.Prior.from_fit(earlier, life=True, discount=0)
    hazards = stats.gamma(failures or 0.5).ppf([0.975, 0.025])
    wanted = (-np.log(0.9) * np.sum(LIVES[:60] ** shape) / hazards) ** (1 / shape)
    assert prior.life == pytest.approx(wanted, rel=0.02) and prior.shape is None
    with warnings.catch_warnings(action="ignore"):  # the prior may conflict with these data
        for later in ({}, options, {"shape": (1, 3)}, {"dist": "lognormal"}):
            assert lower(fit(LATER, prior=prior, **later), "B10", "bayes-quad") > 0


def test_bad_arguments_are_refused():
    earlier = fit(EARLIER)
    for options, message in (({"discount": 1}, "below 1"), ({"life": (1, 2)}, "True or False")):
        with pytest.raises(wi.DataError, match=message):
            wi.Prior.from_fit(earlier, **options)
    with pytest.raises(wi.DataError, match="result of wi.survreg"):
        wi.Prior.from_fit(EARLIER)
    with pytest.raises(wi.DataError, match="assumes its shape"):
        wi.Prior.from_fit(fit(EARLIER, shape=2))
    with pytest.raises(wi.DataError, match="dist='lognormal'"):
        fit(LATER, dist="lognormal", prior=wi.Prior.from_fit(earlier))
    with pytest.raises(wi.NotEstimable, match="too little"):
        wi.Prior.from_fit(fit(wi.datasets.skf(None), shape=0.005), life=True)
    with pytest.raises(wi.NotEstimable, match="improper"):
        wi.Prior.from_fit(fit(wi.datasets.skf(None)))


def test_with_a_known_sigma_the_check_is_boxs():
    """The mean log life is then normal under the prior."""
    y, prior = np.log(LIVES[:5]), wi.Prior(life=(1000, 4000), p=0.5)
    found = fit({"time": LIVES[:5], "status": 1}, dist="lognormal", shape=2, prior=prior)
    deviation = np.hypot(np.log(4) / 2 / stats.norm.ppf(0.975), 0.5 / np.sqrt(5))
    wanted = 2 * stats.norm.sf(abs(y.mean() - np.log(2000)) / deviation)
    assert found.check().set_index("check").p_value["prior"] == pytest.approx(wanted, rel=1e-3)


def test_a_conflict_reaches_a_warning_the_note_and_the_check():
    found = fit(LATER, prior=wi.Prior(shape=(3, 8), life=(500, 2000)))
    with pytest.warns(UserWarning, match="prior and the data conflict.*a lower"):
        assert "conflict" in found.bounds("B10", "bayes-quad").note.item()
    with pytest.warns(UserWarning, match="conflict"):
        assert "conflict" in found.demonstrate("B10 >= 300", "bayes-quad").note.item()
    assert "prior" in found.check().query("p_value <= 0.05").check.tolist()
    with warnings.catch_warnings(action="error"):  # a bound that does not use the prior
        assert "conflict" not in found.bounds("B10", "lr").note.item()


def test_a_prior_in_the_wrong_time_unit_is_caught_with_few_failures_or_none():
    for data, life in ((wi.datasets.skf(), (6e4, 3e6)), (wi.datasets.skf(None), (1, 20))):
        found = fit(data, prior=wi.Prior(shape=(1.2, 2), life=life))
        with pytest.warns(UserWarning, match="conflict"):
            lower(found, "L10", "bayes-quad")


def test_a_system_passes_on_a_components_conflict():
    wrong = fit(LATER, prior=wi.Prior(shape=(3, 8), life=(500, 2000)))
    system = wi.System("pump & valve")
    with pytest.warns(UserWarning, match="pump.*conflict"):
        table = system.bounds({"pump": wrong, "valve": fit(time_censored(0))}, "R(20)", "bayes")
    assert "conflict" in table.note.item()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The prior and the data")
def test_a_right_prior_is_seldom_doubted():
    rng, trials, prior = np.random.default_rng(1), 150, wi.Prior(shape=(1, 4), life=(100, 1000))
    ends, doubted = np.log([prior.shape, prior.life]), []
    for shape, life in np.exp(rng.normal(ends.mean(1), np.ptp(ends, 1) / 3.92, (trials, 2))):
        lives = life * rng.weibull(shape, 8) / (-np.log(0.9)) ** (1 / shape)
        found = fit({"time": lives, "status": 1}, prior=prior, checked_every=0)
        doubted.append("conflict" in found.bounds("B10", "bayes-quad").note.item())
    within(pd.DataFrame({"coverage": [np.mean(doubted)], "trials": trials, "defined": 1}), 0.05, 3)


@pytest.mark.parametrize(
    ("prior", "pull"),
    [
        (wi.Prior(shape=(5.99, 6.01), life=(10, 10_000)), "a lower shape"),
        (wi.Prior(shape=(1, 4), life=(9.99, 10.01), p=0.5), "a higher B50"),
    ],
    ids=str,
)
def test_the_part_at_fault_is_named_however_tight_it_is(prior, pull):
    assert pull in fit(LATER, prior=prior).check().set_index("check").note["prior"]
