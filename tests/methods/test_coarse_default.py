"""Where times look coarse, the default takes the more cautious of their two readings."""

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, fit, interval, lower, time_censored

import weibinf as wi

pytestmark = pytest.mark.filterwarnings("ignore:The times look too coarse")
WEEKLY = time_censored(5, n=30, stop=120.0).assign(time=lambda d: 20 * np.ceil(d.time / 20))


@pytest.mark.parametrize("target", ["B10", "R(50)", "F(50)", "shape", "next", "failures(20)"])
def test_each_end_is_the_more_cautious_one(target):
    exact, checked = (interval(fit(WEEKLY, checked_every=k), target, "auto") for k in (0, 20))
    wanted = min(exact[0], checked[0]), max(exact[1], checked[1])
    assert interval(fit(WEEKLY), target, "auto") == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("options", "asked"),
    [({"shape": 2}, {}), ({"shape": (1, 3)}, {}), ({}, {"families": ["weibull", "lognormal"]})],
)
def test_it_goes_with_other_assumptions(options, asked):
    checked = lower(fit(WEEKLY, checked_every=20, **options), "B10", "auto", **asked)
    assert lower(fit(WEEKLY, **options), "B10", "auto", **asked) == pytest.approx(checked)


def test_estimates_and_named_methods_take_the_times_as_exact():
    found, exact = fit(WEEKLY), fit(WEEKLY, checked_every=0)
    assert found.bounds("B10").estimate.item() == exact.bounds("B10").estimate.item()
    for method in ("fisher", "lr-bootstrap"):
        assert lower(found, "B10", method) == lower(exact, "B10", method)


def test_compare_and_the_band_show_the_same_default():
    found = fit(WEEKLY)
    row = found.compare("B10", coverage=False, methods=["auto", "lr-bootstrap"]).iloc[0]
    assert row.lower == lower(found, "B10", "auto") and "the default" in row.note
    (line,) = (
        e for e in found.plot(methods=["auto"], side="lower").lines if "auto" in e.get_label()
    )
    times, heights = line.get_data()
    assert np.interp(np.log(-np.log(0.9)), heights, times) == pytest.approx(row.lower, rel=0.05)


@pytest.mark.parametrize(
    "data",
    [
        {"time": [100, 200, 200, 300, 400, 437, 500, 600, 700, 800], "status": 1},
        {"time": [100, 100, 200, 200, 300, 400, 500, 500], "status": ["left"] + ["failed"] * 7},
    ],
)
def test_a_stray_or_a_left_censored_time_does_not_hide_the_checks(data):
    checked = lower(fit(data, checked_every=100), "B10", "auto")
    assert lower(fit(data), "B10", "auto") == pytest.approx(checked)


def test_one_failure_at_the_end_may_have_been_found_there():
    """22 survivors show B10 at 0.90, and 21 of 22 do not."""
    data = {"time": [1000, 1000], "status": [1, 0], "count": [1, 21]}
    assert lower(fit(data), "B10", "auto") < 1000
    for settled in ({"checked_every": 0}, {"plan": wi.TypeII(22, 1)}):
        assert lower(fit(data, **settled), "B10", "auto") == pytest.approx(1000)


def test_weekly_checks_do_not_demonstrate_what_only_exact_times_would(run):
    asked = "fit", REFERENCE / "exports/weekly_checks.csv", "--require", "B10 >= 170"
    assert [run(*asked, *more).code for more in ([], ["--checked-every", 0])] == [1, 0]


@pytest.mark.slow
def test_a_system_and_competing_modes_take_both_readings():
    def of_system(**options):
        fits = {"a": fit(WEEKLY, **options), "b": fit(time_censored(2))}
        return wi.System("a & b").bounds(fits, "B10", level=0.9).lower.item()

    assert of_system() == of_system(checked_every=20) < of_system(checked_every=0)
    mode = pd.Series(np.resize(["a", "b"], 30)).where(WEEKLY.status == 1, "running")
    data = pd.DataFrame({"time": WEEKLY.time, "mode": mode})
    both, exact = (
        lower(wi.competing("Surv(time, mode) ~ 1", data, checked_every=each), "B10", "auto")
        for each in (None, 0)
    )
    assert both < 0.9 * exact


def test_competing_modes_take_no_period():
    with pytest.raises(wi.DataError, match="can only be 0"):
        wi.competing(
            "Surv(time, mode) ~ 1", WEEKLY.assign(mode="a"), suspended=[], checked_every=20
        )
