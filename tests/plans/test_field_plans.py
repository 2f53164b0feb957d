"""Hybrid tests, a plan for each condition, staggered entry, and inspections on many schedules."""

import numpy as np
import pandas as pd
import pytest
from helpers import fit, lower, within
from scipy import stats

import weibinf as wi
from weibinf.model.families import WEIBULL
from weibinf.model.model import Parameters
from weibinf.model.samples import Design
from weibinf.plans.population import Population

TRIALS = 20_000
LIFE = stats.weibull_min(2, scale=100)
GROUPS = "Surv(time, status) ~ steel"
INTERVALS = 'Surv(low, high, type="interval2") ~ 1'


def simulate(plan, design=None, by_unit=False):
    population = Population(WEIBULL, Parameters.of(np.log(100), 0.5), design, by_unit=by_unit)
    with np.errstate(all="ignore"):
        return plan._simulate(population, TRIALS, np.random.default_rng(1))


def close_in_mean(values, wanted):
    """Within 4 Monte Carlo standard errors."""
    return abs(values.mean() - wanted) <= 4 * values.std() / np.sqrt(len(values))


def two_steels(seed=0, size=8, failures=(3, 3)):
    life = np.sort(100 * np.random.default_rng(seed).weibull(2, (2, size))) * [[1], [1.5]]
    limit = life[[0, 1], np.array(failures) - 1, None]
    return pd.DataFrame(
        {
            "time": np.minimum(life, limit).ravel(),
            "status": (life <= limit).ravel(),
            "steel": np.repeat(["A", "B"], size),
        }
    )


@pytest.mark.parametrize("design", [None, Design.intercept(12)], ids=["alike", "by row"])
def test_a_hybrid_test_stops_at_whichever_comes_first(design):
    samples, counts = simulate(wi.Hybrid(12, 3, 55), design), stats.binom(12, LIFE.cdf(55))
    assert (samples.units == 12).all() and samples.y.max() <= np.log(55)
    assert close_in_mean(samples.failures, counts.expect(lambda k: np.minimum(k, 3)))
    assert close_in_mean(samples.last_y < np.log(55), counts.sf(2))


def test_the_default_keeps_its_level_on_a_hybrid_test():
    options = {"level": 0.9, "side": ["lower", "upper"], "truth": wi.Weibull(2, 1000)}
    within(wi.coverage(wi.Hybrid(20, 8, 700), "B10", trials=4000, **options).table, 0.9)


def test_a_hybrid_plan_is_checked_against_the_data(run):
    brake = wi.datasets.brake()
    assert fit(brake, plan=wi.Hybrid(7, 6, 1e6)).bounds("B1").method.item() == "lr-bootstrap"
    for plan in (wi.Hybrid(7, 5, 1e6), wi.Hybrid(7, 6, 9e5)):
        with pytest.raises(wi.DataError, match="Correct the plan"):
            fit(brake, plan=plan)
    with pytest.warns(UserWarning, match="not where the plan"):
        fit(brake, plan=wi.Hybrid(7, 7, 1e6))
    with pytest.raises(wi.DataError, match="cannot exceed n"):
        wi.Hybrid(3, 4, 10)
    assert "whichever" in run("fit", "brake", "--plan", "hybrid:6,1e6").out
    assert (
        "Hybrid"
        in run(*["coverage", "--n", "9", "--failures", "3", "--time", "500", "--methods", "lr"]).out
    )


def test_groups_that_each_end_on_a_failure_get_an_exact_bound_in_any_row_order():
    data = two_steels(failures=(3, 5))
    found, shuffled = (wi.survreg(GROUPS, each) for each in (data, data[::-1]))
    assert found.plan.plans == (wi.TypeII(8, 3), wi.TypeII(8, 5)) == shuffled.plan.plans[::-1]
    row = found.bounds("steelB").iloc[0]
    assert row.method == "pivotal" and "not exact" not in row.note
    error = float(row.note.removeprefix("Monte Carlo error"))
    assert abs(lower(shuffled, "steelB", "auto", 0.95) - row.lower) < 4 * np.sqrt(2) * error


def test_that_bound_is_the_f_interval_for_exponential_lives():
    data = two_steels(failures=(3, 5))
    means = data.groupby("steel").time.sum() / [3, 5]
    wanted = np.log(means["B"] / means["A"] / stats.f.ppf(0.9, 10, 6))
    found = wi.survreg(GROUPS, data, dist="exponential")
    assert lower(found, "steelB", "auto") == pytest.approx(wanted, abs=0.015)


def test_a_study_takes_a_plan_for_each_group():
    options = {"formula": "~ steel", "design": two_steels(), "level": 0.9, "trials": 4000}
    options["truth"] = wi.Weibull(2, 100, coef={"steelB": 0.4})
    plans = {"B": wi.Progressive([3, 3]), "A": wi.TypeII(8, 3)}
    table = wi.coverage(plans, ["steelB", "shape"], side=["lower", "upper"], **options).table
    within(table, 0.9, reference_trials=4000)


def test_sudden_death_is_recognised_alone_and_in_groups():
    life = 100 * np.random.default_rng(2).weibull(2, (6, 4))
    first = life.min(axis=1, keepdims=True)
    data = {"time": first.repeat(4), "status": (life == first).ravel()}
    assert fit(data).plan == wi.Progressive([3] * 6) and "sudden death" in fit(data).summary()
    found = wi.survreg(GROUPS, data | {"steel": ["A"] * 12 + ["B"] * 12})
    assert found.plan.plans == (wi.Progressive([3] * 3),) * 2


def test_a_group_that_ran_to_a_time_keeps_that_rule():
    data = two_steels()
    data.loc[(data.steel == "B") & ~data.status, "time"] = 500
    found = wi.survreg(GROUPS, data)
    assert found.plan.plans == (wi.TypeII(8, 3), wi.TypeI(8, 500))
    assert found.bounds("steelB", wi.method("auto", replicates=99)).method[0].startswith("lr-boot")


@pytest.mark.parametrize("by_unit", [False, True])
def test_each_condition_is_simulated_by_its_own_plan(by_unit):
    data = two_steels().iloc[np.arange(16).reshape(2, 8).T.ravel()]  # A, B, A, B, ...
    found = wi.survreg(GROUPS, data, plan={"A": wi.TypeII(8, 3), "B": wi.Hybrid(8, 3, 1e4)})
    design = found._fitted.dataset.samples.design
    population = Population(
        WEIBULL, Parameters(np.array([[0.0], [5]]), np.ones((1, 1))), design, by_unit=by_unit
    )
    samples = found.plan._simulate(population, TRIALS, np.random.default_rng(1))
    in_b = samples.design.matrix[:, 1] == 1
    assert not by_unit or in_b.tolist() == (data.steel == "B").tolist()
    for rows, mean in ((~in_b, 1), (in_b, np.exp(5))):
        part = samples.take_rows(rows)
        assert (part.failures == 3).all() and (part.units == 8).all()
        assert close_in_mean((part.count * np.exp(part.y)).sum(axis=0), 3 * mean)


@pytest.mark.parametrize(
    ("plans", "message"),
    [
        ({"A": wi.TypeII(8, 3)}, "for the condition 'B'"),
        ({"A": wi.TypeII(8, 3), "b": wi.TypeII(8, 3)}, "Did you mean 'B'"),
        ({"A": wi.TypeII(8, 3), "B": wi.TypeII(8, 4)}, "ends with 4 failures"),
        ({"A": wi.TypeII(9, 3), "B": wi.TypeII(7, 3)}, "has 9 units"),
    ],
)
def test_a_dict_of_plans_has_to_fit_the_groups(plans, message):
    with pytest.raises(wi.DataError, match=message):
        wi.survreg(GROUPS, two_steels(), plan=plans)


def test_a_plan_by_condition_needs_its_conditions():
    with pytest.raises(wi.DataError, match="put the units in groups"):
        fit(two_steels(), plan={"A": wi.TypeII(8, 3)})
    with pytest.raises(wi.DataError, match="the design that it was made for"):
        wi.coverage(wi.survreg(GROUPS, two_steels()).plan, "B10", trials=10)


def test_dates_of_entry_give_failed_units_their_age_at_the_analysis():
    start = pd.to_datetime(["2024-01-01", "2024-02-01", "2024-03-10", "2024-05-05", "2024-06-01"])
    age = (pd.Timestamp("2024-12-31") - start).days.to_numpy()
    data = pd.DataFrame({"sold": start, "time": age * 24.0, "status": [1, 0, 0, 1, 0]})
    data.loc[data.status == 1, "time"] = [4000.5, 987.25]
    assert fit(data).plan.time == pytest.approx(age * 24)
    assert "staggered by sold" in fit(data).summary()
    data.loc[2, "time"] -= 24  # withdrawn a day early
    assert isinstance(fit(data).plan, wi.RandomCensoring)


def test_units_can_each_have_their_own_inspections():
    plan = wi.Inspections(3, [[50], [40, 90, 120], [100]])
    samples = simulate(plan)
    for row, (start, end) in ((0, (0, 50)), (1, (40, 90)), (1, (90, 120)), (2, (0, 100))):
        seen = (samples.failed[row] > 0) & (samples.y[row] == np.log(end))
        assert close_in_mean(seen, LIFE.cdf(end) - LIFE.cdf(start))
        assert np.exp(samples.y_start[row, seen]) == pytest.approx(start)
    data = {"low": [None, 40, 100], "high": [50, 90, None]}
    assert wi.survreg(INTERVALS, data, plan=plan).plan == plan
    with pytest.raises(wi.DataError, match="Unit 2 of the data"):
        wi.survreg(INTERVALS, data | {"high": [50, 95, None]}, plan=plan)
    with pytest.raises(wi.DataError, match="2 schedules for n = 3"):
        wi.Inspections(3, [[1], [2]])


def test_equal_intervals_imply_the_inspections_that_found_nothing():
    data = {"low": [None, 300, 500], "high": [100, 400, None], "count": [1, 2, 7]}
    found = wi.survreg(INTERVALS, data, "count")
    assert found.plan == wi.Inspections(10, [100, 200, 300, 400, 500])


@pytest.mark.parametrize("by_unit", [False, True])
def test_cohorts_share_a_schedule_and_leave_it_as_seen(by_unit):
    data = {"low": [None, 30, 30, 80], "high": [30, 80, None, None], "count": [4, 6, 18, 12]}
    plan = wi.survreg(INTERVALS, data, "count").plan
    samples = simulate(plan, by_unit=by_unit)
    assert plan.times == (30, 80) and (samples.units == 40).all()
    stay = 18 + 4 * 0.5  # half of those who passed the first inspection went on to the second
    late = (samples.failed * (samples.y == np.log(80))).sum(axis=0)
    assert close_in_mean(late, stay * (LIFE.cdf(80) - LIFE.cdf(30)))
    assert close_in_mean(samples.failures - late, 40 * LIFE.cdf(30))
