"""Competing modes, against closed forms, plain simulation and the harness."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import within
from scipy import integrate, special, stats

import weibinf as wi
from weibinf.model.arrays import quiet
from weibinf.model.model import Model
from weibinf.plans.modes import SharedTest
from weibinf.study.building import population_of

FORMULA = "Surv(time, mode) ~ 1"
TRUTH = {"Power surge": wi.Weibull(0.7, 450), "Wear": wi.Weibull(4, 340)}


def generated(seed, n=30, stop=300):
    rng = np.random.default_rng(seed)
    lives = np.array([450 * rng.weibull(0.7, n), 340 * rng.weibull(4, n), np.full(n, stop)])
    return pd.DataFrame(
        {"time": lives.min(0), "mode": np.array([*TRUTH, "Suspended"])[lives.argmin(0)]}
    )


DATA = generated(0)
MODES = wi.competing(FORMULA, DATA, suspended="Suspended")


def reliability(time, fits):
    return np.exp(-sum((time / each.scale) ** each.shape for each in fits))


def test_each_mode_is_its_own_fit_and_the_unit_their_product():
    for mode, found in MODES.fits.items():
        assert found.coef.equals(wi.survreg(f"Surv(time, mode == '{mode}') ~ 1", DATA).coef)
    fits = MODES.fits.values()
    r, f, b10, mean = MODES.bounds(["R(100)", "F(100)", "B10", "mean"], "pivotal").estimate
    assert (r, 1 - f, 0.9) == pytest.approx(reliability(np.array([100, 100, b10]), fits))
    assert mean == pytest.approx(integrate.quad(reliability, 0, 2000, (fits,))[0], rel=1e-6)
    assert "independent" in repr(MODES) and "stopped at time 300" in repr(MODES)


def test_a_mode_can_be_designed_out():
    wear = MODES.fits["Wear"]
    row = MODES.bounds("mean", level=0.9, without="Power surge").iloc[0]
    assert row.estimate == pytest.approx(wear.scale * special.gamma(1 + wear.sigma), rel=1e-6)
    assert row.lower == pytest.approx(wear.bounds("mean", level=0.9).lower.item(), rel=0.02)
    assert row.limiting == "Wear" and "Power surge designed out" in row.note


def test_a_heavy_tail_has_no_mean():
    found = wi.competing(FORMULA, DATA, dist="loglogistic", shape={"Power surge": 0.8})
    assert found.bounds("mean", "pivotal", without="Wear", side="upper").estimate.item() == np.inf


@pytest.mark.parametrize("plan", [wi.TypeI(10, 300), wi.TypeII(10, 6)], ids=repr)
def test_the_shared_test_is_the_first_of_its_modes(plan):
    """Within 4 Monte Carlo errors of a plain simulation."""
    trials, rng = 4000, np.random.default_rng(1)
    with quiet():
        modes = [population_of(each, None, None, Model()) for each in TRUTH.values()]
        by_mode = list(map(SharedTest(plan, modes).simulate(trials, rng).of, range(len(modes))))
    lives = np.array([450 * rng.weibull(0.7, (10, trials)), 340 * rng.weibull(4, (10, trials))])
    stop = 300 if isinstance(plan, wi.TypeI) else np.sort(lives.min(0), axis=0)[5]
    for own, samples in zip(lives, by_mode, strict=True):
        failed = (own == lives.min(0)) & (own <= stop)
        error = failed.sum(0).std() * np.sqrt(2 / trials)
        assert samples.failures.mean() == pytest.approx(failed.sum(0).mean(), abs=4 * error)
        times = np.exp(samples.y[samples.failed > 0])
        assert stats.ks_2samp(times, own[failed]).pvalue > 1e-4 and (samples.units == 10).all()


@pytest.mark.slow
def test_the_default_keeps_its_level(monkeypatch):
    options = {"system": MODES, "truth": TRUTH, "level": 0.9, "trials": 400, "workers": 1}
    table = MODES.compare("R(100)", [wi.method("auto", replicates=99)], trials=200, workers=1)
    within(table.assign(trials=200), 0.9)
    monkeypatch.setattr("weibinf.study.harness._BOUNDED_TRIALS", 8)
    study = wi.coverage(
        wi.TypeI(30, 300), "mean", wi.method("auto", replicates=99), **options
    ).table
    within(study, 0.9, errors=2.5)
    assert 0.7 < study.median_ratio.item() < 1


def test_counts_order_codes_and_the_time_unit_do_not_matter():
    wanted = MODES.bounds("B10", "pivotal").lower.item()
    counted = DATA.value_counts().reset_index().sample(frac=1, random_state=0)
    coded = counted.assign(
        time=60 * counted.time,
        mode=counted["mode"].map({"Power surge": 7, "Wear": 2, "Suspended": 0}),
    )
    found = wi.competing(FORMULA, coded, "count")
    assert list(found.fits) == [2, 7]
    assert found.bounds("B10", "pivotal").lower.item() == pytest.approx(60 * wanted)
    blank = DATA.assign(
        mode=DATA["mode"].mask(DATA["mode"] == "Suspended").replace("Wear", 'a "$b$" \\é')
    )
    found = wi.competing(FORMULA, blank, suspended="")
    assert found.bounds("B10", "pivotal").lower.item() == pytest.approx(wanted)
    found.plot(method="pivotal").figure.canvas.draw()


def test_the_plot_has_the_band_of_the_default():
    """Pivotal draws lean towards short lives in series, so their upper bound is too low."""
    lines = MODES.plot(side="upper").get_lines()
    lower = [line.get_label() for line in lines].index("auto")
    times, heights = lines[lower + 1].get_data()
    drawn = np.exp(np.interp(np.log(-np.log(0.9)), heights, np.log(times)))
    default, pivotal = (
        MODES.bounds("B10", each, level=0.9, side="upper").upper.item()
        for each in ("auto", "pivotal")
    )
    assert abs(drawn - default) < abs(drawn - pivotal)


def test_late_entry_and_covariates():
    late = DATA.assign(entry=np.where(np.arange(30) % 3, 0, DATA.time / 2), lot=np.arange(30) % 2)
    found = wi.competing("Surv(entry, time, mode) ~ 1", late)
    row = found.compare("R(100)", ["univariate"]).iloc[0]
    assert row.lower < row.estimate == pytest.approx(reliability(100, found.fits.values()))
    assert 0.7 < row.coverage < 0.97
    with pytest.raises(wi.DataError, match="without covariates"):
        wi.competing("Surv(entry, time, mode) ~ lot", late).bounds("R(100)")


def test_a_mode_with_one_failure_needs_a_shape_or_to_be_designed_out():
    data = pd.concat([DATA, pd.DataFrame({"time": [77.7], "mode": "Leak"})])
    with pytest.raises(wi.NotEstimable, match="for Leak.*Assume one"):
        wi.competing(FORMULA, data).bounds("R(100)")
    quick = wi.method("auto", replicates=99)
    assumed = wi.competing(FORMULA, data, shape={"Leak": 1}).bounds("R(100)", quick).iloc[0]
    without = wi.competing(FORMULA, data).bounds("R(100)", quick, without="Leak").iloc[0]
    assert 0.4 < assumed.lower < assumed.estimate < without.estimate


def test_the_command_line(run, tmp_path):
    DATA.to_csv(path := tmp_path / "modes.csv", index=False)
    asked = "modes", path, "--formula", FORMULA, "--method", "pivotal"
    (row,) = json.loads(run(*asked, "--target", "B10", "--format", "json").out)
    assert row["lower"] == pytest.approx(MODES.bounds("B10", "pivotal").lower.item())
    assert run(*asked, "--require", "F(100) <= 0.1").code == 1
    assert run(*asked, "--require", "F(100) <= 0.1", "--without", "Power surge").code == 0
    assert "Power surge" in run(*asked, "--shape", "Wear=4").out


@pytest.mark.parametrize(
    ("change", "suspended", "message"),
    [
        ({}, "Suspnded", "No row of 'mode' is 'Suspnded'"),
        ({}, [], "reads as a unit that had not failed"),
        ({"Suspended": "none"}, None, "name it in suspended="),
        ({"Suspended": None}, [], "row .*mode is missing"),
        ({"Power surge": "wear "}, None, "Spell them alike"),
        ({"Power surge": "ok", "Wear": "ok"}, None, "no failure"),
    ],
)
def test_a_suspension_never_passes_for_a_mode(change, suspended, message):
    with pytest.raises(wi.DataError, match=message):
        wi.competing(FORMULA, DATA.replace(change), suspended=suspended)


def test_bad_requests():
    with pytest.raises(wi.DataError, match="Did you mean 'Wear'"):
        MODES.bounds("B10", without="Waer")
    with pytest.raises(wi.DataError, match="every mode"):
        MODES.bounds("B10", without=list(TRUTH))
    with pytest.raises(wi.DataError, match="each failure's time and mode"):
        wi.competing('Surv(time, time, type="interval2") ~ 1', DATA)
    with pytest.raises(wi.NotEstimable, match="separate test"):
        MODES.bounds("B10", "double-monte-carlo")


def test_coarse_times_get_no_advice_that_competing_cannot_take():
    life = np.ceil(np.random.default_rng(0).weibull(2, 40) * 4) * 250
    with pytest.warns(UserWarning, match="too coarse") as raised:
        modes = wi.competing(
            "Surv(time, mode) ~ 1", {"time": life, "mode": ["a", "b"] * 20}, suspended=[]
        )
    notes = (
        modes.bounds("B10", "pivotal").note.item(),
        modes.fits["a"].bounds("B10", "lr").note.item(),
    )
    said = [*(str(each.message) for each in raised), repr(modes), *notes]
    assert all("coarse" in each and not re.search("checked_every=[^0]", each) for each in said)


def test_where_all_units_enter_late_the_refusal_says_so_and_its_advice_works():
    rng = np.random.default_rng(1)
    lives = np.array([150 * rng.weibull(1, 80), 100 * rng.weibull(3, 80)])
    table = pd.DataFrame({"entry": rng.uniform(0, 40, 80), "time": lives.min(axis=0)})
    table = table.assign(mode=np.array(["A", "B"])[lives.argmin(axis=0)]).query("time > entry")[:30]

    def bound(method, **assumed):
        modes = wi.competing("Surv(entry, time, mode) ~ 1", table, suspended=[], **assumed)
        return modes.bounds("R(50)", method).lower[0]

    with pytest.raises(wi.NotEstimable, match=r"seen from time 0.*each part, or use 'bivariate'"):
        bound("pivotal")
    assert 0 < bound("bivariate") < 1 and 0 < bound("pivotal", shape={"A": 1, "B": 3}) < 1


@pytest.mark.filterwarnings("ignore:Weights count")
def test_weights_near_one_give_about_the_bound_without_weights():
    times = [12.3, 40.1, 77.7, 95.2, 101.4, 108.9, 113.3, 120.6, 130, 130]
    data = {"time": times, "mode": list("aaabbabbrr"), "w": [0.99, 1.01] * 5}
    plain, weighted = (
        wi.competing("Surv(time, mode) ~ 1", data, weights=each, suspended="r").bounds("B50")
        for each in (None, "w")
    )
    assert weighted.lower[0] == pytest.approx(plain.lower[0], rel=0.1)
