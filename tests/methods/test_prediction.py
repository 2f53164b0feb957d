"""Prediction bounds, against closed forms, plain convolutions and the harness."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import fit, interval, lower, random_censored, survivors, time_censored, within
from scipy import stats

import weibinf as wi
from weibinf.model.counts import Count

BRAKE = fit(wi.datasets.brake())
BOTH = {"level": 0.9, "side": ["lower", "upper"]}


def fleet(seed, ages=12, each=60):
    rng = np.random.default_rng(seed)
    age, life = np.repeat(np.linspace(100, 1200, ages), each), 6000 * rng.weibull(2, ages * each)
    return pd.DataFrame({"time": np.minimum(life, age), "status": 1 * (life < age)})


def convolved(units, chances):
    law = np.ones(1)
    for count, chance in zip(units, chances, strict=True):
        law = np.convolve(law, stats.binom.pmf(np.arange(count + 1), count, chance))
    return law


def test_the_brakes_bounds():
    table = BRAKE.bounds(["next", "next(4)"], level=0.9)
    assert table.lower.round().tolist() == [803_670, 746_117]
    assert set(table.method) == {"conditional"}
    assert lower(BRAKE, "next(4)", "bayes-quad") == pytest.approx(746_117, abs=1)
    assert lower(BRAKE, "next(4)", "pivotal") == pytest.approx(746_117, rel=0.01)
    assert lower(BRAKE, "next", "plug-in") == pytest.approx(BRAKE.bounds("B10").estimate.item())


@pytest.mark.compiles_pymc
def test_pymcs_posterior_predicts_as_the_integral_does():
    assert lower(BRAKE, "next", "bayes") == pytest.approx(803_670, rel=0.004)


def test_a_lognormal_has_students_interval():
    time = np.exp(np.random.default_rng(0).normal(3, 0.5, 8))
    found, y = fit({"time": time, "status": 1}, dist="lognormal"), np.log(time)
    half = stats.t.ppf(0.9, 7) * y.std(ddof=1) * np.sqrt(1 + 1 / 8)
    wanted = np.exp([y.mean() - half, y.mean() + half])
    assert interval(found, "next", "bayes-quad") == pytest.approx(wanted, rel=1e-4)
    assert interval(found, "next", "auto") == pytest.approx(wanted, rel=0.012)


@pytest.mark.parametrize("failure", [150, None])
def test_an_assumed_shape_has_a_closed_form(failure):
    """P(life > t) = (1 + t^b / sum of t^b)^-(r + 1) for the lower bound."""
    data = wi.datasets.skf(failure)
    exposure = (data.time**1.5 * data.get("count", 1)).sum()
    wanted = (exposure * (0.9 ** (-1 / (1 + bool(failure))) - 1)) ** (1 / 1.5)
    found = fit(data, shape=1.5)
    assert lower(found, "next", "auto") == pytest.approx(wanted, rel=1e-5)
    ends = [lower(fit(data, shape=each), "next", "auto") for each in (1.2, 2)]
    assert lower(fit(data, shape=(1.2, 2)), "next", "auto") == pytest.approx(min(ends))


def test_without_an_estimate_the_default_holds_in_any_family():
    found = fit(survivors(9, 100))
    assert [lower(found, "next", "auto", level) for level in (0.9, 0.91)] == pytest.approx([100, 0])
    assert lower(found, "next(2)", "auto") == 0
    assert interval(found, "failures(5)", "auto") == (0, 9)
    assert "any family" in found.bounds("next").note.item()
    with pytest.raises(wi.NotEstimable, match="no failures"):
        found.bounds("next", "plug-in")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_group_without_failures_predicts_from_its_own_survivors():
    data = pd.concat([time_censored(1).assign(lot="a"), survivors(9, 80).assign(lot="b")])
    table = wi.survreg("Surv(time, status) ~ lot", data).bounds(
        "next", level=0.9, newdata={"lot": ["a", "b"]}
    )
    assert table.lower.tolist() == pytest.approx([data.time.min(), 80])
    assert table.note.str.contains("any family").all()


@pytest.mark.parametrize(
    ("units", "chances", "tolerance"),
    [
        ([1, 1, 3], [0.9, 0.1, 0.5], 1e-12),
        ([500], [0.02], 1e-12),
        ([100, 200], [0.3, 0.3], 1e-9),
        ([300, 900, 500], [0.01, 0.002, 0.0001], 1e-4),
        ([10, 1000], [0.9, 0.002], 0.012),
        ([30, 30, 30], [0.1, 0.5, 0.8], 1e-3),
    ],
)
def test_the_law_of_a_count_matches_a_convolution(units, chances, tolerance):
    law = convolved(units, chances)
    count = Count([(np.array(units, float)[:, None], np.array(chances)[:, None])], (1,))
    found = [count.at_least(np.array(k))[0] for k in range(len(law) + 1)]
    assert found == pytest.approx(np.append(np.cumsum(law[::-1])[::-1], 0), abs=tolerance)


def test_each_survivor_fails_from_its_own_age():
    data = fleet(1)
    found, ages = fit(data), data.query("status == 0").time.value_counts()
    law = stats.weibull_min(found.shape, scale=found.scale)
    chances = 1 - law.sf(ages.index + 500) / law.sf(ages.index)
    row = found.bounds("failures(500)", "plug-in", level=0.9, side="two-sided").iloc[0]
    assert row.estimate == pytest.approx(ages.to_numpy() @ chances)
    reached = np.cumsum(convolved(ages, chances))
    assert [row.lower, row.upper] == np.searchsorted(reached, [0.05, 0.95]).tolist()
    wider = interval(found, "failures(500)", "auto", 0.9)
    assert wider[0] < row.lower and wider[1] > row.upper


def test_an_exponential_count_is_nearly_negative_binomial():
    found = fit({"time": [500, 700, 1000], "status": [1, 1, 0], "count": [1, 1, 10**5]}, shape=1)
    assert interval(found, "failures(4000)", "auto", 0.9) == (
        stats.nbinom.ppf(0.05, 2, 0.2),
        stats.nbinom.ppf(0.95, 3, 0.2),
    )


def test_the_conditions_counts_add_up():
    data = pd.concat([time_censored(k, stop=80).assign(lot=k) for k in (1, 2)], ignore_index=True)
    found = wi.survreg("Surv(time, status) ~ factor(lot) + strata(lot)", data)
    parts = found.bounds("failures(20)", side="upper", newdata={"lot": [1, 2]})
    whole = found.bounds("failures(20)", side="upper").iloc[0]
    assert (
        whole.estimate == pytest.approx(parts.estimate.sum()) and whole.upper <= parts.upper.sum()
    )
    alone = fit(time_censored(2, stop=80))
    assert lower(found, "next", "auto", newdata={"lot": [2]}) == pytest.approx(
        lower(alone, "next", "auto"), rel=0.02
    )
    with pytest.raises(wi.NotEstimable, match="no unit of the data is at this condition"):
        wi.survreg("Surv(time, status) ~ lot", data).bounds("failures(20)", newdata={"lot": [3]})


@pytest.mark.parametrize("method", ["auto", "conditional", "fisher", "boot-percentile"])
def test_units_order_and_levels(method):
    data = random_censored(4, n=30)
    other = fit(data.sample(frac=1, random_state=0).assign(time=lambda d: 60 * d.time))
    life = fit(data).bounds("next(3)", method, level=[0.5, 0.8, 0.95]).lower
    assert life.is_monotonic_decreasing
    assert lower(other, "next(3)", method, 0.8) == pytest.approx(60 * life[1])
    assert interval(other, "failures(3000)", method) == interval(fit(data), "failures(50)", method)


def test_the_default_is_exact_on_an_exact_plan_and_the_plug_in_is_not():
    """Within 4 Monte Carlo errors."""
    table = wi.coverage(wi.TypeII(8, 3), ["next", "next(5)"], trials=4000, **BOTH).table
    within(table, 0.9)
    plug_in = wi.coverage(wi.TypeII(8, 3), "next(5)", "plug-in", trials=2000, **BOTH).table
    assert (plug_in.coverage < 0.85).all()


@pytest.mark.slow
def test_a_fleets_forecast_keeps_its_level():
    """No more than 4 Monte Carlo errors below it."""
    plan, truth = wi.TypeI(600, np.repeat([400, 800, 1200], 200)), wi.Weibull(2, 8000)
    study = wi.coverage(plan, "failures(900)", ["auto", "plug-in"], truth=truth, trials=500, **BOTH)
    assert (study.table.coverage[:2] > 0.9 - 4 * 0.0134).all()
    assert (study.table.coverage[2:] < 0.8).all()


@pytest.mark.parametrize("target", ["next(2)", "failures(400)"])
def test_a_study_judges_as_the_bounds_would(target):
    class Plain:
        def bound(self, sample, target, level, side):
            table = {"time": sample.time, "status": sample.status, "count": sample.count}
            return (
                fit(table, checked_every=0)
                .bounds(target, "plug-in", level=level, side=side)[side]
                .item()
            )

    study = wi.coverage(wi.TypeII(12, 4), target, ["plug-in", Plain()], trials=60, **BOTH).table
    assert study.coverage[:2].tolist() == study.coverage[2:].tolist()


def test_a_random_truth_is_drawn_for_each_trial():
    class FirstFailure:
        def bound(self, sample, target, level, side):
            return sample.time.min()

    # A new life beats the least of 4 with chance 4 / 5, whatever their law.
    truth = wi.Lognormal(1, 100, threshold=50)
    within(wi.coverage(wi.Complete(4), "next", FirstFailure(), truth=truth, trials=1500).table, 0.8)


def test_the_plug_in_can_be_calibrated():
    level = wi.calibrate(wi.TypeII(8, 4), "next", "plug-in", level=0.9, trials=20_000)
    study = wi.coverage(wi.TypeII(8, 4), "next", "plug-in", level=level, trials=20_000, rng=1)
    within(study.table, 0.9, reference_trials=20_000)


@pytest.mark.filterwarnings("ignore:The verdict")
def test_a_requirement_on_a_count():
    found = fit(fleet(1))
    most = found.bounds("failures(300)", "plug-in", level=0.9, side="upper").upper.item()
    verdicts = [f"<= {most}", f"< {most}", f"< {most + 1}", f"<= {most - 0.5}", "<= 0"]
    accepted = [
        found.demonstrate(f"failures(300) {each}", "plug-in").accepted.item() for each in verdicts
    ]
    assert accepted == [True, False, True, False, False]
    assert found.demonstrate("failures(0.01) < 1").accepted.item()


def test_compare_lists_the_methods_that_predict(run):
    out = run(
        "compare", "brake", "--target", "next", "--no-pymc", "--trials", 50, "--format", "json"
    )
    names = [row["method"] for row in json.loads(out.out) if row["coverage"]]
    assert names == [
        "plug-in",
        "fisher",
        "conditional",
        "pivotal",
        "boot-percentile",
        "boot-t",
        "boot-predictive",
        "bayes-quad",
    ]
    with pytest.raises(wi.NotEstimable, match="makes no prediction"):
        BRAKE.bounds("next", "lr")
    with pytest.raises(wi.NotEstimable, match="predictions only"):
        BRAKE.bounds("B1", "plug-in")


def test_several_families_take_the_worst():
    own = [
        lower(fit(wi.datasets.brake(), dist=d), "next", "auto") for d in ("weibull", "lognormal")
    ]
    assert lower(BRAKE, "next", "auto", families=["weibull", "lognormal"]) == pytest.approx(
        min(own)
    )


def test_the_forecast_plot_ends_at_the_bounds(run, tmp_path):
    found = fit(fleet(1))
    ax = found.plot("forecast", target="failures(300)", methods=["plug-in"], unit="hours")
    row = found.bounds("failures(300)", "plug-in", level=0.9, side="two-sided").iloc[0]
    ends = [line.get_ydata()[-1] for line in ax.lines]
    assert ends == pytest.approx([row.estimate, row.lower, row.upper]) and ax.get_xlim() == (0, 300)
    with pytest.raises(wi.NotEstimable, match="nothing to forecast"):
        fit(wi.datasets.field40()).plot("forecast")
    asked = "--target", "failures(1e4)", "--plot", tmp_path / "forecast.svg"
    assert run("fit", "brake", *asked).code == 0
    assert "Further time" in (tmp_path / "forecast.svg").read_text()


@pytest.mark.parametrize("target", ["next(0)", "next(1.5)", "failures(0)", "failures"])
def test_bad_targets(target):
    with pytest.raises(wi.DataError, match="units|positive|Did you mean"):
        BRAKE.bounds(target)


def test_the_studentised_draws_do_not_depend_on_how_a_covariate_is_coded():
    data = pd.concat(
        [time_censored(k, 4, np.inf).assign(x=k) for k in (1, 2, 3)], ignore_index=True
    )
    fits = [wi.survreg(f"Surv(time, status) ~ {right}", data) for right in ("x", "I(900 - 70 * x)")]
    first, second = (interval(each, "next", "boot-t", newdata={"x": [0]}) for each in fits)
    assert first == pytest.approx(second, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plan", "truth", "target", "options"),
    [
        (
            wi.TypeI(60, 350),
            wi.Weibull(2, 1000, defective=0.85),
            "failures(300)",
            {"defective": True, "side": "upper"},
        ),
        (
            wi.TypeII(40, 5),
            wi.Weibull(1.2, 1000, threshold=1200),
            "failures(300)",
            {"threshold": True, "side": "lower"},
        ),
    ],
    ids=["cure fraction", "threshold"],
)
def test_the_default_covers_where_a_short_test_hardly_tells_the_further_parameter(
    plan, truth, target, options
):
    """Within 3 Monte Carlo errors below the level."""
    study = wi.coverage(plan, target, "auto", truth=truth, level=0.9, trials=400, **options)
    assert study.table.coverage[0] > 0.9 - 3 * np.sqrt(0.09 / 400)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_study_goes_on_past_trials_whose_failures_share_one_condition():
    """Their shape's slope has no estimate, though rounding can make it seem to have one."""
    x, truth = np.repeat([0.0, 0.5, 1.0], 10), wi.Lognormal(0.25, 100, coef={"x": -0.8})
    study = wi.coverage(
        wi.TypeI(30, np.resize([35.0, 42, 49, 56, 60], 30).tolist()),
        "failures(15)",
        wi.method("auto", replicates=39),
        truth=truth,
        dist="lognormal",
        shape="~ x",
        formula="~ x",
        design=pd.DataFrame({"x": x}),
        level=0.9,
        trials=100,
    )
    assert study.table.defined[0] == 1 and study.table.coverage[0] > 0.9 - 3 * 0.03


@pytest.mark.slow
def test_the_next_failure_is_covered_where_many_tests_have_a_lone_failure():
    """Within 2 Monte Carlo errors below the level. The refits alone cover 0.88."""
    truth, method = wi.Loglogistic(3, 100), wi.method("auto", replicates=199)
    options = {"truth": truth, "dist": "loglogistic", "level": 0.9, "trials": 2000}
    study = wi.coverage(wi.Hybrid(15, 2, 55), "next", method, **options)
    assert study.table.coverage[0] > 0.9 - 2 * np.sqrt(0.09 / 2000)
