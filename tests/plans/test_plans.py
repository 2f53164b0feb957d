from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import fit, random_censored, survivors
from scipy import stats

import weibinf as wi
from weibinf.model.families import WEIBULL
from weibinf.model.model import Parameters
from weibinf.model.samples import Design
from weibinf.plans.inference import infer_plan
from weibinf.plans.population import Population

TRIALS = 20_000
LIFE = stats.weibull_min(2, scale=100)


def simulate(plan, design=None):
    population = Population(WEIBULL, Parameters.of(np.log(100), 0.5), design)
    return plan._simulate(population, TRIALS, np.random.default_rng(1))


def close_in_mean(values, wanted):
    """Within 4 Monte Carlo standard errors."""
    return abs(values.mean() - wanted) <= 4 * values.std() / np.sqrt(len(values))


@pytest.mark.parametrize(
    ("data", "plan"),
    [
        (wi.datasets.field40(), wi.Complete(40)),
        (wi.datasets.brake(), wi.TypeII(7, 6)),
        (wi.datasets.skf(), wi.TypeI(6, 300)),
        (survivors(4, 0.1), wi.TypeI(4, 0.1)),
        (pd.DataFrame({"time": [9, 5, 9], "status": 0}), wi.TypeI(3, (5, 9, 9))),
        (wi.datasets.centerguide(), wi.Progressive([0] * 7 + [2] + [0] * 14 + [179])),
    ],
)
def test_the_plan_is_inferred_and_shown(data, plan):
    assert fit(data).plan == plan
    assert "(inferred)" in fit(data).summary()


def test_scattered_suspensions_are_random_censoring():
    assert isinstance(fit(wi.datasets.vanes()).plan, wi.RandomCensoring)


def test_a_given_plan_replaces_the_inferred_one():
    timed = fit(wi.datasets.brake(), plan=wi.TypeI(7, 901713))
    assert "(given)" in timed.summary()
    assert "not exact" in timed.bounds("B1", "conditional").note.item()
    assert fit(wi.datasets.brake()).bounds("B1", "conditional").note.item() == ""


@pytest.mark.parametrize("plan", [wi.TypeII(8, 6), wi.TypeII(7, 5), wi.Complete(7), wi.TypeI(7, 9)])
def test_a_plan_that_contradicts_the_data_is_refused(plan):
    with pytest.raises(wi.DataError, match="Correct the plan"):
        fit(wi.datasets.brake(), plan=plan)


@pytest.mark.parametrize(
    "plan", [wi.TypeII(10, 6), wi.TypeI(10, 7000), wi.Progressive([4] + [0] * 5)]
)
def test_a_plan_that_misplaces_the_suspensions_warns(plan):
    with pytest.warns(UserWarning, match="suspensions are not where"):
        fit(wi.datasets.vanes(), plan=plan)


@pytest.mark.parametrize("unit_by_unit", [False, True])
def test_failure_censoring_stops_at_a_beta_quantile(unit_by_unit):
    samples = simulate(wi.TypeII(9, 4), Design.intercept(9) if unit_by_unit else None)
    assert (samples.failures == 4).all() and (samples.units == 9).all()
    reached = LIFE.cdf(np.exp(samples.last_y))
    assert stats.kstest(reached, stats.beta(4, 6).cdf).pvalue > 0.001


def test_progressive_spacings_match_removing_units_one_by_one():
    plan = wi.Progressive([3, 0, 2, 1])
    quick, plain = simulate(plan), simulate(plan, Design.intercept(10))
    assert (plain.failures == 4).all()
    assert stats.ks_2samp(quick.last_y, plain.last_y).pvalue > 0.001


@pytest.mark.parametrize("times", [[40] * 30, [40] * 12 + [90] * 2 + [np.inf], [20, 50, 80]])
def test_time_censoring_fails_a_binomial_share(times):
    samples = simulate(wi.TypeI(len(times), times))
    assert (samples.units == len(times)).all()
    assert close_in_mean(samples.failures, LIFE.cdf(times).sum())
    assert close_in_mean(samples.failures == 0, LIFE.sf(times).prod())


def test_time_censoring_of_a_billion_units_draws_only_the_failures():
    samples = simulate(wi.TypeI(10**9, LIFE.ppf(3e-9)))
    assert samples.rows < 25 and close_in_mean(samples.failures, 3)


def test_a_unit_that_enters_after_the_test_has_stopped_runs_for_no_time():
    entry = np.array([-np.inf, -np.inf, np.log(500)])
    samples = simulate(wi.TypeII(3, 1), replace(Design.intercept(3), y_entry=entry))
    assert (samples.y[2] == entry[2]).all()


def test_random_censoring_with_proportional_hazards_fails_a_known_share():
    samples = simulate(wi.RandomCensoring(10, wi.Weibull(2, 50)))
    assert close_in_mean(samples.failures, 10 / (1 + 4))


def test_censoring_like_the_data_draws_from_kaplan_meier_beyond_each_failure():
    plan = fit(pd.DataFrame({"time": [10, 20, 30, 40, 50], "status": [1, 0, 1, 0, 0]})).plan
    limits = np.exp(plan._limits_by_unit(TRIALS, np.random.default_rng(0))).round()
    assert (limits[[1, 3, 4]].T == [20, 40, 50]).all()
    for row, time, chance in [(0, 20, 1 / 4), (0, 40, 3 / 8), (2, 40, 1 / 2), (2, 20, 0)]:
        assert close_in_mean(limits[row] == time, chance)


def test_random_censoring_without_a_distribution_needs_data():
    data = random_censored(0)
    assert fit(data, plan=wi.RandomCensoring(12)).compare("B10", "fisher").coverage.item() > 0.5
    with pytest.raises(wi.DataError, match="distribution of the censoring times"):
        wi.coverage(wi.RandomCensoring(12), "B10", "fisher", truth=wi.Weibull(2, 1))


INSPECTED = {"low": [None, 100, 200, 400], "high": [100, 200, 400, None], "n": [1, 2, 3, 4]}


def inspected(**options):
    return wi.survreg("Surv(low, high, type='interval2') ~ 1", INSPECTED, "n", **options)


@pytest.mark.parametrize("times", [(1, 2, 4), (100, 200), (100, 400), (100, 250, 400)])
def test_inspections_at_other_times_than_the_datas_are_refused(times):
    with pytest.raises(wi.DataError, match="does not fit the plan"):
        inspected(plan=wi.Inspections(10, times))


@pytest.mark.parametrize("times", [(100, 150, 200, 400), (100, 200, 400, 800)])
def test_inspections_that_the_data_skip_warn(times):
    with pytest.warns(UserWarning, match="only if it really describes"):
        inspected(plan=wi.Inspections(10, times))


@pytest.mark.no_warning
def test_an_assigned_plan_is_checked_and_used():
    assert inspected(plan=wi.Inspections(10, (100, 200, 400))).plan == inspected().plan
    found = fit(wi.datasets.brake())
    for bad in (wi.TypeII(8, 6), wi.TypeI(7, 10), "time"):
        with pytest.raises(wi.DataError):
            found.plan = bad
    found.plan = wi.TypeI(7, 901_713)
    assert "(given)" in found.summary() and found.bounds("B1").method.item() == "lr-bootstrap"
    found.plan = None
    assert found.plan == wi.TypeII(7, 6)


def test_units_with_their_own_schedules_are_simulated_as_intervals_on_them():
    data = {"low": [None, 1, 2, None, 1, 3, 2], "high": [1, 2, 3, 1.5, 2, None, None]}
    found = wi.survreg("Surv(low, high, type='interval2') ~ 1", data, [2, 3, 2, 1, 1, 9, 6])
    with np.errstate(all="ignore"):
        again = found._fitted.problem().simulate(
            found._fitted.estimates.likelihood.maximum.at, 500, np.random.default_rng(0)
        )
    start, end, failed = np.broadcast_arrays(again.y_start, again.y, again.failed > 0)
    assert (again.units == 24).all() and (start < end)[failed].all()
    assert set(np.exp(end[failed]).round(9)) <= {1, 1.5, 2, 3}


def grouped_fits():
    """Generated data of the builds that field data have."""
    rng = np.random.default_rng(3)
    x = np.repeat([0.0, 1, 2], 30)
    life, stop = np.exp(5 - x / 2) * rng.weibull(2, 90), np.tile([40.0, 80, 120], 30)
    timed = pd.DataFrame({"time": np.minimum(life, stop), "status": life <= stop, "x": x})
    by_stress = timed.assign(time=np.minimum(life, 90 - 20 * x), status=life <= 90 - 20 * x)
    high = np.where(timed.status, 40 * np.ceil(life / 40), np.nan)
    checked = timed.assign(low=np.where(timed.status, high - 40, stop), high=high)
    once = checked.assign(low=stop * ~timed.status, high=np.where(timed.status, stop, np.nan))
    shared = checked[stop == 120]
    intervals = "Surv(low, high, type='interval2') ~ "
    return {
        "random": wi.survreg("Surv(time, status) ~ 1", timed),
        "random with covariates": wi.survreg("Surv(time, status) ~ x", timed),
        "a time for each stress": wi.survreg("Surv(time, status) ~ x", by_stress, dist="lognormal"),
        "late entry": wi.survreg("Surv(pmin(time / 2, 10), time, status) ~ x", by_stress),
        "own schedules": wi.survreg(intervals + "x", checked),
        "one look": wi.survreg(intervals + "1", once),
        "one schedule": wi.survreg(intervals + "x", shared),
    }


GROUPED = grouped_fits()


@pytest.mark.parametrize("name", GROUPED)
def test_simulating_by_groups_has_the_law_of_simulating_each_unit(name):
    found, trials = GROUPED[name], 4000
    samples, at = found._fitted.dataset.samples, found._fitted.estimates.likelihood.maximum.at
    summaries = []
    for by_unit in (False, True):
        population = Population(
            found._fitted.model.family, at, samples.unit_design, by_unit=by_unit
        )
        with np.errstate(all="ignore"):
            again = found.plan._simulate(population, trials, np.random.default_rng(by_unit))
        assert (again.units == found.n).all()
        x = 1 + again.full_design.matrix[:, -1:]
        start = again.y if again.y_start is None else again.y_start
        parts = (again.failed * x, again.failed * np.exp(start), again.count * again.y * x)
        summaries.append(np.array([each.sum(axis=0) for each in np.broadcast_arrays(*parts)]))
    for first, second in (summaries, [(each - each.mean(1)[:, None]) ** 2 for each in summaries]):
        error = np.sqrt((first.var(axis=1) + second.var(axis=1)) / trials)
        assert (np.abs(first.mean(axis=1) - second.mean(axis=1)) <= 4 * error + 1e-9).all()


@pytest.mark.parametrize("name", ["own schedules", "one look", "one schedule"])
def test_an_inspected_samples_rows_do_not_grow_with_its_counts(name):
    found = GROUPED[name]
    samples = found._fitted.dataset.samples
    many = replace(samples, failed=1000 * samples.failed, suspended=1000 * samples.suspended)
    population = Population(
        WEIBULL, found._fitted.estimates.likelihood.maximum.at, many.unit_design
    )
    with np.errstate(all="ignore"):
        again = infer_plan(many)._simulate(population, 2, np.random.default_rng(0))
    assert again.rows <= 20 and (again.units == 1000 * found.n).all()


@pytest.mark.parametrize("shape", [0.5, 3, 40])
def test_very_many_stopping_times_are_binned_without_changing_the_failures_expected(shape):
    stops = np.random.default_rng(0).uniform(1, 1000, 20_000)
    scale = (np.sum(stops**shape) / 5) ** (1 / shape)
    population = Population(WEIBULL, Parameters.of(np.log(scale), 1 / shape))
    again = wi.TypeI(20_000, stops)._simulate(population, 20_000, np.random.default_rng(1))
    assert again.rows < 120 and (again.units == 20_000).all()
    assert again.failures.mean() == pytest.approx(5, abs=4 * np.sqrt(5 / 20_000))
