import json

import numpy as np
import pytest
from helpers import fit, lower, printed, survivors, within
from scipy import integrate, stats

import weibinf as wi

BRAKE = fit(wi.datasets.brake())


@pytest.mark.parametrize("method", ["fisher", "lr", "rrx", "conditional", "bayes-quad"])
def test_the_bound_at_the_confidence_demonstrated_is_the_requirement(method):
    row = BRAKE.demonstrate("B1 ≥ 700,000", method).iloc[0]
    assert row.accepted == (row.lower >= 700_000) == (row.confidence >= 0.9)
    assert lower(BRAKE, "B1", method, row.confidence) == pytest.approx(700_000, rel=1e-6)


def test_requirements_on_either_side_and_beyond_reach():
    at_most = BRAKE.demonstrate("B1 <= 750000").confidence.item()
    assert at_most == pytest.approx(
        1 - BRAKE.demonstrate("R(750000) >= 99%").confidence.item(), abs=1e-5
    )
    assert BRAKE.demonstrate("B1 >= 1e7").confidence.item() == 0
    none = fit(survivors(22, 300))
    assert none.demonstrate("B10 >= 300").accepted.item()
    assert none.demonstrate("B10 >= 300", "binomial").confidence.item() == pytest.approx(
        1 - 0.9**22
    )
    assert not none.demonstrate("B10 >= 301").accepted.item()


@pytest.mark.parametrize(
    "text", ["B1", "B1 >= much", "R(5) >= 95", "B1 >= 0,95", "B1 >= -1", "B1 >= 5 at 90%"]
)
def test_bad_requirements(text):
    with pytest.raises(wi.DataError):
        BRAKE.demonstrate(text)


def test_the_verdict_is_the_exit_status(run):
    failed = run("fit", "brake", "--require", "B1 >= 750,000")
    assert failed.code == 1 and "NOT DEMONSTRATED at 90%" in failed.out
    assert run("fit", "brake", "--require", "B1 >= 600000").code == 0
    assert run("fit", "skf", "--require", "B1 >= 5", "--method", "rrx").code == 3


@pytest.mark.parametrize("requirement", ["B10 >= 500", "R(80) >= 0.99", "mean >= 2e6"])
@pytest.mark.parametrize("shape", [1.5, (0.8, 3)])
@pytest.mark.parametrize("n", [3, 400])
def test_a_planned_zero_failure_test_demonstrates_exactly_its_requirement(requirement, shape, n):
    time = wi.plan_demonstration(requirement, shape=shape, n=n, failures=0).table.time.item()
    row = fit(survivors(n, time), shape=shape).demonstrate(requirement, "nelson").iloc[0]
    assert row.accepted and row.lower == pytest.approx(row.required, rel=1e-8)
    assert row.confidence == pytest.approx(0.9, abs=1e-6)


def test_units_and_the_chance_of_passing_follow_the_binomial_law(run):
    planned = wi.plan_demonstration("B10 >= 500", shape=2, time=800, level=0.95)

    def passing(n, allowed, life):
        return stats.binom.cdf(allowed, n, 1 - 0.9 ** ((800 / life) ** 2))

    for row in planned.table.itertuples():
        assert passing(row.n, row.failures, 500) <= 0.05 < passing(row.n - 1, row.failures, 500)
    chances = planned.pass_chance([500, 1000, 4000])
    assert chances.pass_chance.tolist() == pytest.approx(
        passing(chances.n, chances.failures, chances.truth)
    )
    printed_rows = run(
        "plan", "B10 >= 500", "--shape", 2, "--time", 800, "--level", 0.95, "--format", "json"
    )
    assert [row["n"] for row in json.loads(printed_rows.out)] == planned.table.n.tolist()


@pytest.mark.parametrize(
    "options", [{"n": 5}, {"shape": 2}, {"shape": 2, "n": 2}, {"shape": 9, "time": 1e-9}]
)
def test_a_test_that_cannot_be_planned(options):
    with pytest.raises(wi.DataError):
        wi.plan_demonstration("B10 >= 500", **options)


def test_families_beside_each_other():
    table = wi.choose_family(fit(wi.datasets.field40()), "B99.9", method="lr").set_index("dist")
    assert table.estimate[["lognormal", "frechet"]].tolist() == [printed("2494"), printed("11413")]
    assert table.by_aic.idxmax() == "lognormal" and table.by_moments.sum() == 1
    assert table.moment_level["frechet"] == 1  # its higher moments are infinite


@pytest.mark.parametrize("stop", [np.inf, 700])
def test_moment_levels_match_a_plain_calculation(stop):
    times, rng = wi.datasets.field40().time.to_numpy(float), np.random.default_rng(1)
    found = fit({"time": np.minimum(times, stop), "status": times <= stop})
    law, failures = stats.weibull_min(found.shape, scale=found.scale), times[times <= stop]
    span = (failures.min(), failures.max()) if stop < np.inf else (0, 1e4)
    drawn = np.ma.masked_greater(rng.choice(times, (4000, 40)), stop)
    levels = []
    for k in range(1, 5):
        moment = (
            integrate.quad(lambda t, k=k: t**k * law.pdf(t), *span)[0] / np.diff(law.cdf(span))[0]
        )
        levels.append(abs(2 * np.mean((drawn**k).mean(axis=1) < moment) - 1))
    table = wi.choose_family(found, dists="weibull", method="fisher", replicates=4000)
    assert table.moment_level.item() == pytest.approx(max(levels), abs=4 * np.sqrt(2 / 4000))


def test_a_model_without_a_threshold_names_the_one_that_has_it():
    with pytest.raises(wi.NotEstimable, match="threshold=True"):
        BRAKE.bounds("threshold")


def test_a_truth_with_a_threshold_runs_in_the_harness():
    truth = wi.Weibull(1.5, 100, threshold=200)
    plans = [wi.Complete(10), wi.TypeI(15, 320)]
    table = wi.coverage(
        plans, "median", ["lr", "binomial"], level=0.8, threshold=True, truth=truth, trials=30
    ).table
    true_median = 200 + 100 * np.log(2) ** (1 / 1.5)
    assert (table.mean_bound / true_median).tolist() == pytest.approx(
        table.median_ratio.tolist(), rel=0.03
    )
    assert (table.coverage > 0.8 - 4 * np.sqrt(0.16 / 30)).all()


TIMES = np.array([4, 9, 30, 65, 140, 260, 410, 700.0])


@pytest.mark.parametrize(("end", "freedom"), [(None, 14), (900, 16)])
def test_growth_matches_least_squares_and_crows_exact_interval(end, freedom):
    table = wi.growth(TIMES, end, replicates=40_000).table.set_index("model")
    duane = stats.linregress(np.log(TIMES), np.log(TIMES / np.arange(1, 9)))
    assert table.loc["duane", ["alpha", "K"]].tolist() == pytest.approx(
        [duane.slope, np.exp(-duane.intercept)]
    )
    total = np.log((end or 700) / TIMES).sum()
    crow = table.loc["crow-amsaa"]
    assert crow.alpha == pytest.approx(1 - 8 / total)
    above = stats.chi2.cdf(2 * total * (1 - np.array([crow.upper, crow.lower])), freedom)
    assert above == pytest.approx([0.05, 0.95], abs=4 * np.sqrt(0.0475 / 40_000))
    assert table.chosen.sum() == 1 and table.wins.sum() == pytest.approx(1)


def test_the_growth_band_at_the_last_failure_is_the_gamma_interval():
    row = wi.growth(TIMES, replicates=40_000).band(700).iloc[1]
    below = stats.gamma.cdf(700 / np.array([row.upper, row.lower]), 8)
    assert below == pytest.approx([0.05, 0.95], abs=4 * np.sqrt(0.0475 / 40_000))
    assert row.mtbf == pytest.approx(700 / 8)


@pytest.mark.parametrize(
    ("times", "end"), [([5, 3, 9], None), ([0, 3, 9], None), ([1, 3, 9], 5), ([1, 2], None)]
)
def test_bad_growth_data(times, end):
    with pytest.raises((wi.DataError, wi.NotEstimable)):
        wi.growth(times, end)


@pytest.mark.parametrize(
    "options", [{"shape": 2}, {"shape": (1.5, 3)}, {"shape": 1.3, "dist": "lognormal"}]
)
@pytest.mark.parametrize("allowed", [0, 1, 2])
def test_a_planned_test_is_judged_by_its_own_rule(options, allowed):
    planned = wi.plan_demonstration("B10 >= 500", n=10, failures=allowed, **options)
    assert "parametric-binomial" in repr(planned)
    shown = float(repr(planned).split("\n\n")[1].split()[-2].replace(",", ""))

    def verdict(failures, time):
        data = {"time": [300] * failures + [time] * (10 - failures)}
        found = fit(data | {"status": 1 * (np.arange(10) < failures)}, **options)
        return found.demonstrate("B10 >= 500", "parametric-binomial").iloc[0]

    exact = verdict(allowed, planned.table.time.item())
    assert exact.accepted and (exact.lower, exact.confidence) == pytest.approx((500, 0.9))
    assert verdict(allowed, shown).accepted and not verdict(allowed + 1, shown).accepted


def test_the_default_points_to_the_planned_rule_where_they_disagree():
    data = {"time": [300] + [988] * 9, "status": [1] + [0] * 9}
    row = fit(data, shape=2).demonstrate("B10 >= 500").iloc[0]
    assert not row.accepted and "passes by the rule of plan_demonstration" in row.note
    assert "plan_demonstration" not in fit(data, shape=2).demonstrate("B10 >= 600").note.item()
    with pytest.raises(wi.NotEstimable, match="suspended before the test ended"):
        fit(data | {"status": 0}, shape=2).bounds("B10", "parametric-binomial")


def test_parametric_binomial_keeps_its_level_on_both_sides():
    options = {"truth": wi.Weibull(2, 1000), "shape": 2, "level": 0.9, "side": ["lower", "upper"]}
    table = wi.coverage(wi.TypeI(400, 600), "B10", "parametric-binomial", **options).table
    failing, r = -np.expm1(-0.36), np.arange(1, 400)
    held = (
        stats.beta.ppf(0.9, r + 1, 400 - r) >= failing,
        stats.beta.ppf(0.1, r, 401 - r) <= failing,
    )
    within(table, [stats.binom.pmf(r, 400, failing) @ each for each in held])


def test_choose_family_keeps_an_assumed_shape_for_its_own_family():
    found = fit(wi.datasets.skf(), shape=1.5)
    table = wi.choose_family(found, "L10", dists=["weibull", "lognormal"], method="lr")
    assert table.lower[0] == found.bounds("L10", "lr", level=0.9).lower.item()
    assert table.aic[0] == found.aic and "shape is estimated" in table.note[1]
