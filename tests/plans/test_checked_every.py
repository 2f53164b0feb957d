"""Failures typed at the check that found them, and the warning where that goes unsaid."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import ONE_SAMPLE, fit, lower
from scipy import optimize, stats

import weibinf as wi

INTERVALS = 'Surv(low, high, type="interval2") ~ 1'


def typed(seed, n=30, step=168, stop=1344.0, shape=2):
    time = step * np.ceil(1000 * np.random.default_rng(seed).weibull(shape, n) / step)
    return pd.DataFrame({"time": np.minimum(time, stop), "status": time <= stop})


def warnings_of(data, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit(data, **options)
    return [str(each.message) for each in caught]


def test_the_fit_is_that_of_the_intervals():
    data = typed(1)
    found = fit(data, checked_every=168)

    def loss(point):
        life = stats.weibull_min(np.exp(point[0]), scale=np.exp(point[1]))
        within = life.cdf(data.time) - life.cdf(data.time - 168)
        return -np.log(np.where(data.status, within, life.sf(data.time))).sum()

    best = optimize.minimize(loss, [0.5, 7], method="Nelder-Mead", options={"xatol": 1e-8})
    assert [found.shape, found.scale] == pytest.approx(np.exp(best.x), rel=1e-5)
    assert found.plan == wi.Inspections(30, range(168, 1345, 168))
    assert "checked_every=168" in found.summary()


@pytest.mark.parametrize("unit", [1 / 168, 0.1 / 168, 1e6])
def test_a_period_and_a_list_agree_in_any_time_unit_and_row_order(unit):
    data = typed(2)
    wanted = fit(data, checked_every=168)
    scaled = data.assign(time=data.time * unit).sample(frac=1, random_state=0)
    counted = scaled.value_counts().reset_index()
    for table, checks in ((scaled, 168 * unit), (counted, 168 * unit * np.arange(12)[::-1])):
        found = fit(table, checked_every=checks)
        assert lower(found, "B10", "lr") == pytest.approx(unit * lower(wanted, "B10", "lr"))
        assert found.plan.times == pytest.approx(unit * np.array(wanted.plan.times))


def test_a_last_look_between_checks_ends_the_schedule():
    data = {"time": [168, 336, 400, 400], "status": [1, 1, 1, 0]}
    wanted = wi.survreg(INTERVALS, {"low": [0, 168, 336, 400], "high": [168, 336, 400, None]})
    assert warnings_of(data, checked_every=168) == []
    assert fit(data, checked_every=168).loglik == pytest.approx(wanted.loglik)
    assert fit(data, checked_every=168).plan == wi.Inspections(4, [168, 336, 400])


def test_units_with_checks_of_their_own_get_a_full_period_and_a_warning():
    data = {"time": [100, 431, 515, 700], "status": [1, 1, 1, 0]}
    wanted = wi.survreg(INTERVALS, {"low": [0, 263, 347, 700], "high": [100, 431, 515, None]})
    with pytest.warns(UserWarning, match="checks of its own"):
        assert fit(data, checked_every=168).loglik == pytest.approx(wanted.loglik)


def test_a_time_between_checks_is_named():
    data = {"time": [168, 200, 336, 504, 504], "status": [1, 1, 1, 1, 0]}
    assert "starting with 200 in" in warnings_of(data, checked_every=168)[0]


def test_an_interval_starts_no_earlier_than_a_late_entry():
    data = {"entry": [0, 200, 0, 0], "time": [168, 336, 504, 504], "status": [1, 1, 1, 0]}
    found = wi.survreg("Surv(entry, time, status) ~ 1", data, checked_every=168)
    life = stats.weibull_min(found.shape, scale=found.scale).sf
    chances = [1 - life(168), 1 - life(336) / life(200), life(336) - life(504), life(504)]
    assert found.loglik == pytest.approx(np.log(chances).sum())


def test_each_stress_keeps_its_own_end():
    data = pd.concat([typed(3, stop=672.0).assign(x=0), typed(4, stop=336.0).assign(x=1)])
    found = wi.survreg("Surv(time, status) ~ x", data, checked_every=168)
    assert [plan.times for plan in found.plan.plans] == [(168, 336, 504, 672), (168, 336)]


def test_very_many_checks_cost_no_more_than_the_units():
    data = typed(5, step=0.001)
    found = lower(fit(data, checked_every=0.001), "B10", wi.method("auto", replicates=4000))
    assert found == pytest.approx(lower(fit(data), "B10", "auto"), rel=0.03)


@pytest.mark.parametrize("given", [-1, np.nan, np.inf, "weekly", [], [0], [168, None], True])
def test_a_bad_argument_is_named(given):
    with pytest.raises(wi.DataError, match="checked_every"):
        fit(typed(1), checked_every=given)


def test_intervals_cannot_be_checked_again():
    with pytest.raises(wi.DataError, match="intervals already"):
        wi.survreg(INTERVALS, {"low": [1, 2, 3], "high": [2, 3, None]}, checked_every=1)


def test_weekly_times_draw_the_warning_and_fine_rounding_does_not():
    assert all("checked_every=168" in warnings_of(typed(seed))[0] for seed in range(40))
    fine = [
        typed(seed, n, 1, shape=shape) for seed in range(20) for n, shape in ((30, 2), (500, 1))
    ]
    assert [each for data in fine for each in warnings_of(data)] == []


def test_the_note_shows_where_the_bound_would_go():
    with pytest.warns(UserWarning, match=r"B10 by about -\d+%"):
        found = fit(typed(1))
    note = found.bounds("B10", "lr", level=0.9).note.item()
    shown = float(note.split("is about ")[1].split(";")[0])
    assert shown == pytest.approx(lower(fit(typed(1), checked_every=168), "B10", "lr"), rel=0.04)
    assert shown < 0.85 * lower(found, "B10", "lr")
    assert "too coarse" in found.demonstrate("B10 >= 100").note.item()
    assert found.compare("B10", ["lr", "km"], coverage=False).note.str.contains("coarse").all()


def test_ties_at_irregular_times_suggest_those_times_and_zero_silences_it():
    data = wi.datasets.centerguide()
    assert "checked_every=[2021, 2337, 2523, 2833, 3049]" in warnings_of(data)[0]
    assert warnings_of(data, checked_every=0) == []
    assert fit(data, checked_every=0).bounds("B1").note.item() == ""


@pytest.mark.parametrize("name", ["brake", "skf", "vanes", "field40"])
def test_the_other_bundled_sets_are_fine_enough(name):
    assert warnings_of(getattr(wi.datasets, name)()) == []


def test_the_command_line_takes_a_period_or_a_list(run, tmp_path):
    typed(1).to_csv(path := tmp_path / "weekly.csv", index=False)
    assert "--checked-every" in run("fit", path).err
    wanted = f"{wi.survreg(ONE_SAMPLE, typed(1), checked_every=168).shape:.6g}"
    for checks in ("168", ",".join(map(str, range(168, 1345, 168)))):
        result = run("fit", path, "--checked-every", checks)
        assert wanted in result.out and "coarse" not in result.err
