"""Fit.check(), and where its failures show."""

import numpy as np
import pandas as pd
import pytest
from helpers import fit, random_censored, time_censored
from scipy import integrate, stats

import weibinf as wi
from weibinf.methods.misfit.hazards import Hazards

STRESS = "Surv(time, status) ~ stress"


def p_values(fitted, **options):
    return fitted.check(**options).set_index("check").p_value


def weak_batch(seed=0, n=400):
    rng = np.random.default_rng(seed)
    life = np.where(rng.random(n) < 0.08, 100 * rng.weibull(1.5, n), np.inf)
    return pd.DataFrame({"time": np.minimum(life, 1000), "status": life < 1000})


def stressed(seed, bend=0.0, shapes=(3, 3, 3), each=15):
    stress = np.repeat([0, 1, 2], each)
    life = np.random.default_rng(seed).weibull(np.array(shapes)[stress])
    return pd.DataFrame(
        {"time": life * np.exp(bend * (stress == 1) - stress), "status": 1, "stress": stress}
    )


def test_the_score_is_the_slope_of_a_plain_likelihood_with_a_bent_hazard():
    data = {
        "entry": [0, 20, 0, 50, 0],
        "time": [100, 200, 300, 300, 400],
        "status": [1, 1, 1, 0, 1],
    }
    found = wi.survreg("Surv(entry, time, status) ~ 1", data, checked_every=100)

    def loglik(a):
        def survival(time):
            hazard = (time / found.scale) ** found.shape
            return np.exp(-integrate.quad(lambda h: np.exp(a * h * h), 0, hazard)[0])

        rows = zip(*data.values(), strict=True)
        return sum(
            np.log((survival(max(t - 100, e)) - survival(t) if s else survival(t)) / survival(e))
            for e, t, s in rows
        )

    with np.errstate(all="ignore"):
        hazards = Hazards.of(
            found._fitted.dataset.samples,
            found._fitted.model.family,
            found._fitted.estimates.likelihood.maximum.at,
        )
        score = hazards.score(lambda h: h * h, lambda h: h**3 / 3)
    assert score.item() == pytest.approx((loglik(1e-5) - loglik(-1e-5)) / 2e-5, rel=1e-5)


@pytest.mark.slow
def test_a_true_model_fails_no_more_often_than_the_level():
    """Over 150 samples at 0.2, a share's standard error is 0.033."""
    found = pd.DataFrame(p_values(fit(time_censored(seed)), rng=seed) for seed in range(150))
    shares = (found <= 0.2).mean()
    assert shares.max() < 0.2 + 3 * 0.033 and shares["family"] > 0.2 - 3 * 0.033


def test_a_wrong_family_fails_and_the_note_names_a_better_one():
    data = {"time": stats.lognorm(1).rvs(200, random_state=1), "status": [1] * 200}
    row = fit(data).check().iloc[0]
    assert row.p_value < 0.01 and "Try dist='lognormal'" in row.note
    assert fit(data, dist="lognormal").check().note.tolist() == ["passes"]


def test_failures_that_level_off_are_found_with_exact_times_and_with_inspections():
    inspected = weak_batch().assign(time=lambda d: 50 * np.ceil(d.time / 50))
    for found in (fit(weak_batch()), fit(inspected, checked_every=50)):
        row = found.check().set_index("check").loc["levelling off"]
        assert row.p_value < 0.01 and "Do not extrapolate" in row.note


def test_the_line_is_tested_by_the_likelihood_ratio_against_a_level_for_each_stress():
    data = stressed(1, bend=0.5)
    line = wi.survreg(STRESS, data)
    table = line.check().set_index("check")
    wanted = line.anova(wi.survreg("Surv(time, status) ~ factor(stress)", data)).deviance[1]
    assert table.statistic["life-stress line"] == pytest.approx(wanted)
    assert table.p_value["life-stress line"] < 0.01 < table.p_value["common shape"]


def test_a_line_through_ungrouped_stresses_is_tested_against_a_curve():
    stress, rng = np.linspace(-1, 1, 60), np.random.default_rng(2)
    data = {
        "time": rng.weibull(3, 60) * np.exp(stress**2 - stress),
        "status": [1] * 60,
        "stress": stress,
    }
    assert p_values(wi.survreg(STRESS, data))["life-stress line"] < 0.01


def test_unequal_shapes_are_found_unless_the_model_has_them():
    data = stressed(3, shapes=(1, 3, 6))
    assert p_values(wi.survreg(STRESS, data))["common shape"] < 0.01
    assert "common shape" not in p_values(wi.survreg(f"{STRESS} + strata(stress)", data))


def test_the_test_of_an_assumed_shape_agrees_with_the_exact_bound_on_it():
    brake = wi.datasets.brake()
    assert p_values(fit(brake, shape=30))["assumed shape"] > 0.5
    assert p_values(fit(brake, shape=(20, 40)))["assumed shape"] == 1
    beyond = fit(brake).bounds("shape", level=0.999).lower.item()
    found = p_values(fit(brake, shape=beyond))
    assert found["assumed shape"] < 0.05 < found["family"]


def test_p_values_ignore_the_time_unit_and_the_row_order():
    data = random_censored(4, n=25)
    other = data.assign(time=data.time * 1024)[::-1]
    assert p_values(fit(data)).tolist() == pytest.approx(p_values(fit(other)).tolist())


@pytest.mark.filterwarnings("ignore")
def test_it_says_when_the_data_are_too_few_to_tell():
    assert fit(wi.datasets.skf()).check().note.str.contains("it needs 3 failures").all()
    assert "6 failures are too few to tell" in fit(wi.datasets.brake()).check().note[0]
    twice = {"time": [1, 2, 2], "status": [1, 1, 0], "count": [20, 30, 50]}
    assert fit(twice, checked_every=1).check().p_value.isna().all()


def test_data_too_large_to_simulate_get_large_sample_p_values():
    table = fit(
        pd.concat([weak_batch()] * 100, ignore_index=True).assign(
            time=lambda d: d.time + d.index / 1e6
        )
    ).check()
    assert (table.p_value < 0.001).all() and table.note.str.endswith("large-sample p-value").all()


def test_a_failed_check_shows_in_compare_in_a_verdict_and_on_the_command_line(run, tmp_path):
    found, words = fit(weak_batch()), "fails the check 'levelling off'"
    table = found.compare("B1", ["lr", "beta-product"], coverage=False)
    assert words in table.note[0] and words not in table.note[1]
    assert words in found.demonstrate("R(10) >= 0.5", "lr").note.item()
    weak_batch().to_csv(path := tmp_path / "chips.csv", index=False)
    assert words in run("fit", path).err
    assert "fails the check" not in run("fit", "brake").err


def test_a_failed_check_recommends_only_what_takes_the_data():
    inspected = weak_batch().assign(time=lambda d: 50 * np.ceil(d.time / 50))
    for data, options in ((weak_batch(), {}), (inspected, {"checked_every": 50})):
        assert fit(data, **options).check().note.str.contains("Try defective=True").all()
        assert fit(data, defective=True, **options).defective == pytest.approx(0.08, abs=0.005)


@pytest.mark.filterwarnings("ignore:The times look too coarse")
def test_coarse_times_are_tested_as_intervals():
    data = time_censored(5, n=60, stop=160.0).assign(time=lambda d: 20 * np.ceil(d.time / 20))
    table = fit(data).check()
    assert table.p_value.tolist() == pytest.approx(p_values(fit(data, checked_every=20)).tolist())
    assert table.note.str.endswith("tested with checked_every=20").all()
