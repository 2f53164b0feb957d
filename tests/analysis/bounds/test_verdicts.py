"""An acceptance holds under every reading that is still open, or the verdict is undecided."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from helpers import ONE_SAMPLE, REFERENCE, fit, lower, noted_error, time_censored

import weibinf as wi
from weibinf.methods.bayes.sampled import trouble_notes

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
INTERVALS = 'Surv(low, high, type="interval2") ~ 1'
TIMES = np.array([513.2, 817.9, 1204.4, 1466.1, 1612.8, 1873.5, 2011.7, 2240.3])
STATUS = np.array([1, 1, 1, 1, 1, 0, 0, 0])
DATA = pd.DataFrame({"time": TIMES, "status": STATUS})
EARLY = np.array([40.2, 395.1, 950.7, 1300.2, 1405.9, 1873.5, 2011.7, 2240.3])


def verdict(found, required, method="lr", **options):
    row = found.demonstrate(f"B10 >= {required}", method, **options).iloc[0]
    assert row.accepted == (row.verdict == "accepted")
    return row.verdict


def by_layout(table, **options):
    return wi.survreg(INTERVALS, wi.life_data(table, **options), "count")


def holds_under_both(doubtful, other, method="lr", **options):
    """`other` is fitted from the right table, and has the lower bound."""
    low, high = (lower(each, "B10", method, **options) for each in (other, doubtful))
    assert low < 0.97 * high
    required = [0.99 * low, 1.01 * low, 1.01 * high]
    found = [verdict(doubtful, each, method, **options) for each in required]
    assert found == ["accepted", "undecided", "not demonstrated"]


SURVIVORS = {"time": [355.1, 470.6, 610.2, 733.9, 801.3, 1000, 1000, 1000, 1000]}
READINGS = {
    "a flag for survivors": lambda: (
        wi.survreg("Surv(time, censored) ~ 1", {"time": TIMES, "censored": 1 - STATUS}),
        fit(DATA),
    ),
    "the codes 1 and 2": lambda: (by_layout(DATA.assign(status=2 - STATUS)), fit(DATA)),
    "unmarked survivors": lambda: (
        by_layout(SURVIVORS),
        wi.survreg("Surv(time, time < 1000) ~ 1", SURVIVORS),
    ),
    "unused counts": lambda: (
        wi.survreg(ONE_SAMPLE, DATA.assign(count=[3, 1, 1, 1, 1, 1, 1, 1])),
        fit(DATA.assign(count=[3, 1, 1, 1, 1, 1, 1, 1])),
    ),
    "an unused last inspection": lambda: (
        fit(DATA.assign(last_inspected=EARLY)),
        wi.survreg(INTERVALS, {"low": EARLY, "high": np.where(STATUS, TIMES, np.nan)}),
    ),
    "unused truncation": lambda: (
        fit(DATA.assign(truncated=0.2 * TIMES)),
        fit(DATA, entry=0.2 * TIMES),
    ),
    "failures so far": lambda: (
        by_layout({"hours": [200, 400, 600, 800], "failed": [2, 3, 5, 7]}, tested=200),
        by_layout({"hours": [200, 400, 600, 800], "failed": [2, 1, 2, 2]}, tested=200),
    ),
}


@pytest.mark.parametrize("name", [each for each in READINGS if each != "failures so far"])
def test_a_doubt_leaves_open_only_what_its_other_reading_would_reverse(name):
    holds_under_both(*READINGS[name]())


def test_failures_that_only_rise_are_also_read_as_a_total_so_far():
    doubtful, other = READINGS["failures so far"]()
    low, high = (lower(each, "B0.1", "lr") for each in (other, doubtful))
    asked = [f"B0.1 >= {each}" for each in (0.99 * low, 0.99 * high)]
    found = [doubtful.demonstrate(each, "lr").verdict.item() for each in asked]
    assert found == ["accepted", "undecided"]


def test_a_table_that_was_changed_after_it_was_read_keeps_its_doubt():
    table = wi.life_data({"hours": [200, 400, 600, 800], "failed": [2, 3, 5, 7]}, tested=200)
    json.dumps(table.attrs)  # so that it can still be saved
    table[["low", "high"]] /= 24
    assert verdict(wi.survreg(INTERVALS, table, "count"), 0.01) == "undecided"


def test_a_doubt_from_an_earlier_release_still_opens():
    table = wi.life_data(DATA)
    table.attrs["weibinf.doubts"] = [[1, "the flag is in doubt", "Settle it.", True]]
    assert verdict(wi.survreg(INTERVALS, table, "count"), 1) == "undecided"


def test_two_doubts_are_also_tried_together():
    data = {"time": TIMES, "censored": 1 - STATUS, "count": [6, 1, 1, 1, 1, 1, 1, 1]}
    one, both = (wi.survreg("Surv(time, censored == 0) ~ 1", data, w) for w in (None, "count"))
    between = (lower(one, "B10", "lr") + lower(both, "B10", "lr")) / 2
    row = wi.survreg("Surv(time, censored) ~ 1", data).demonstrate(f"B10 >= {between}", "lr")
    assert row.verdict.item() == "undecided"


def test_a_row_without_its_covariate_leaves_it_open_until_subset_confirms():
    data, at = DATA.assign(x=[None, 1, 2, 1, 2, 1, 2, 1]), {"newdata": {"x": [1]}}
    for subset, outcome in ((None, "undecided"), ("!is.na(x)", "accepted")):
        found = wi.survreg("Surv(time, status) ~ x", data, subset=subset)
        assert verdict(found, 10, **at) == outcome


def test_a_comparison_that_no_row_meets_is_settled_by_a_status_of_0():
    data = {"time": TIMES, "state": ["cracked", "fine"] * 4}
    for status, outcome in (("state == 'craked'", "undecided"), ("0", "accepted")):
        assert (
            verdict(wi.survreg(f"Surv(time, {status}) ~ 1", data, shape=2), 10, "auto") == outcome
        )


def test_pooled_groups_are_open_only_where_they_differ():
    data = time_censored(3, n=40, stop=150.0).assign(lot=["a", "b"] * 20)
    assert verdict(by_layout(data), 0.99 * lower(by_layout(data), "B10", "lr")) == "accepted"
    data = data.assign(time=data.time * np.where(data.lot == "a", 1, 4))
    pooled, alone = by_layout(data), fit(data[data.lot == "a"])
    low, high = lower(alone, "B50", "lr"), lower(pooled, "B50", "lr")
    asked = [f"B50 >= {each}" for each in (0.99 * low, 0.99 * high)]
    found = [pooled.demonstrate(each, "lr", check=False).verdict.item() for each in asked]
    assert found == ["accepted", "undecided"]


@pytest.mark.filterwarnings("error::UserWarning:test_")
def test_pooled_modes_get_a_remark_and_no_doubt():
    found = by_layout(DATA.assign(mode=["wear", "crack"] * 2 + ["wear"] + ["none"] * 3))
    row = found.demonstrate("B10 >= 100", "lr").iloc[0]
    assert row.accepted and "all modes" in row.note and "doubt" not in row.note


def test_a_named_method_has_to_hold_under_both_readings_of_coarse_times():
    weekly = wi.read_table(REFERENCE / "exports/weekly_checks.csv")
    formula = "Surv(hours, failed) ~ 1"
    holds_under_both(wi.survreg(formula, weekly), wi.survreg(formula, weekly, checked_every=168))
    assert verdict(wi.survreg(formula, weekly, checked_every=0), 170) == "accepted"


def test_a_plan_that_the_data_do_not_follow_is_tried_beside_the_inferred_one():
    data = {"time": [30.1, 41.7, 44.2, 60.3, 250.9, 260.4], "status": [0, 0, 0, 0, 1, 1]}
    holds_under_both(fit(data, shape=2, plan=wi.TypeII(6, 2)), fit(data, shape=2), "auto")


def test_a_failed_check_leaves_open_what_the_model_that_it_names_would_reverse():
    data = time_censored(1, n=60, stop=120.0)
    holds_under_both(fit(data, shape=5), fit(data))
    assert verdict(fit(data, shape=5), 35, check=False) == "accepted"
    with pytest.raises(wi.DataError, match="True or False"):
        verdict(fit(data), 35, check="no")


def stress_test(seed=0):
    """Another mode takes over at the top stress."""
    rng, volts = np.random.default_rng(seed), np.repeat([100, 120, 160, 220, 360], 10)
    life = 1e3 * (volts / 100) ** -4 * np.where(volts == 360, 0.05, 1) * rng.lognormal(0, 0.7, 50)
    return pd.DataFrame({"time": life, "volts": volts})


def test_a_broken_line_is_tried_without_its_top_stress_for_milder_conditions_only():
    formula, options = "Surv(time) ~ log(volts)", {"dist": "lognormal"}
    whole = wi.survreg(formula, stress_test(), **options)
    assert "subset='volts != 360'" in whole.check().set_index("check").note["life-stress line"]
    milder = wi.survreg(formula, stress_test(), subset="volts != 360", **options)
    holds_under_both(whole, milder, newdata={"volts": [50]})
    assert verdict(whole, 1e-6, newdata={"volts": [360]}) == "undecided"


def test_a_borderline_check_does_not_count():
    fits = (fit(time_censored(seed, n=40, stop=100.0)) for seed in range(200))
    found = next(each for each in fits if each.check().note.str.startswith("borderline").any())
    assert 0.013 < found.check().p_value.min() <= 0.05
    assert verdict(found, 0.999 * lower(found, "B10", "lr")) == "accepted"


def test_a_prior_in_conflict_decides_nothing():
    found = fit(time_censored(1), prior=wi.Prior(life=(2000, 9000)))
    assert verdict(found, 1, "bayes-quad") == "undecided"
    assert verdict(found, 1, wi.method("bayes-quad", prior="matching")) == "accepted"
    assert verdict(found, 1) == "accepted"


def test_sampling_trouble_decides_nothing(monkeypatch):
    troubled = trouble_notes(["3 divergences"])
    monkeypatch.setattr("weibinf.methods.bayes.bayesian.prior_notes", lambda _: troubled)
    row = fit(time_censored(1)).demonstrate("B10 >= 1", "bayes-quad").iloc[0]
    assert row.verdict == "undecided" and "3 divergences" in row.note


def test_a_close_verdict_draws_more_replicates_until_every_seed_agrees():
    found = fit(time_censored(1))
    usual = found.bounds("B10", level=0.9).iloc[0]
    centre = lower(found, "B10", wi.method("auto", replicates=1_000_000))
    for errors, outcome in ((-1.5, "accepted"), (1.5, "not demonstrated")):
        asked = f"B10 >= {centre + errors * noted_error(usual)}"
        rows = pd.concat(found.demonstrate(asked, rng=seed) for seed in range(3))
        assert set(rows.verdict) == {outcome} and "times the usual replicates" in "".join(rows.note)


@pytest.mark.parametrize("method", ["auto", wi.method("auto", replicates=999)])
def test_a_verdict_that_stays_too_close_is_undecided(method):
    found = fit(time_censored(1))
    required = found.demonstrate(f"B10 >= {lower(found, 'B10', method)}", method).lower.item()
    required = found.demonstrate(f"B10 >= {required}", method).lower.item()
    with pytest.warns(UserWarning, match="too close to call.*Raise replicates="):
        row = found.demonstrate(f"B10 >= {required * (1 - 1e-6)}", method).iloc[0]
    assert row.verdict == "undecided" and ("16 times" in row.note) == (method == "auto")


@pytest.mark.parametrize("name", ["a flag for survivors", "a wrong shape"])
def test_a_components_doubt_or_failed_check_reaches_the_system(name):
    data, system = time_censored(1, n=60, stop=120.0), wi.System("a")
    doubtful, right = READINGS[name]() if name in READINGS else (fit(data, shape=5), fit(data))
    low = system.bounds({"a": right}, "B10", "pivotal", level=0.9).lower.item()

    def outcome(required, **options):
        asked = {"a": doubtful}, f"B10 >= {required}", "pivotal"
        return system.demonstrate(*asked, **options).verdict.item()

    assert [outcome(0.95 * low), outcome(1.05 * low)] == ["accepted", "undecided"]
    assert (outcome(1.05 * low, check=False) == "accepted") == (name == "a wrong shape")


def test_the_failed_checks_of_two_components_count_together():
    rng, system = np.random.default_rng(1), wi.System("a | b")
    tables = {name: {"time": 1000 * rng.weibull(0.7, 30), "status": 1} for name in "ab"}
    assumed, free = ({n: fit(t, shape=s) for n, t in tables.items()} for s in (3, None))
    low = system.bounds(free, "B10", "pivotal", level=0.9).lower.item()
    asked = [f"B10 >= {each * low}" for each in (0.8, 2)]
    found = [system.demonstrate(assumed, each, "pivotal").verdict.item() for each in asked]
    assert found == ["accepted", "undecided"]


def test_the_model_that_a_check_names_takes_coarse_times_both_ways():
    times = 100 * np.array([1, 1, 1, 2, 2, 2, 3, 3, 4, 4, 5, 6, 8, 9, 12, 15])
    data = {"time": times, "status": 1}
    holds_under_both(fit(data, shape=3), fit(data, checked_every=100))


def test_another_reading_has_to_pass_its_own_checks():
    data = {"time": [112.3, 633.1, 790.7, 951.2, 1103.9, 1500], "status": [1] * 5 + [0]}
    assert verdict(fit(data | {"qty": [9, 1, 1, 1, 2, 10]}, shape=2), 200, "auto") == "undecided"


def test_the_model_that_a_check_names_keeps_the_families():
    formula, at = "Surv(time) ~ log(volts)", {"newdata": {"volts": [50]}}
    whole, milder = (
        wi.survreg(formula, stress_test(), dist="lognormal", subset=each)
        for each in (None, "volts != 360")
    )
    holds_under_both(whole, milder, families=["weibull", "lognormal"], **at)


def test_a_failure_without_an_end_is_a_doubt_beside_a_formula():
    data = {
        "low": [50, 60, 70, 80, 90],
        "high": [None, 70, 85, None, None],
        "failed": [1, 1, 1, 0, 0],
    }
    assert verdict(wi.survreg(INTERVALS, data), 1) == "undecided"


def test_a_column_that_records_the_outcome_is_no_group():
    data = time_censored(1, n=40, stop=80.0)
    data["finding"] = np.where(data.status, "pitting", "no defect")
    assert verdict(by_layout(data), 5) == "accepted"


def test_the_command_line_can_set_the_replicates(run):
    asked = "fit", "vanes", "--require", "B10 >= 1", "--replicates", 999, "--format", "csv"
    assert "lr-bootstrap(replicates=999)" in run(*asked).out


def test_a_doubt_about_the_modes_table_leaves_it_open():
    data = DATA.assign(mode=list("ababa") + ["running"] * 3, count=2).drop(columns="status")
    for weights, outcome in ((None, "undecided"), ("count", "accepted")):
        modes = wi.competing("Surv(time, mode) ~ 1", data, weights, shape=2)
        assert verdict(modes, 1, "pivotal", check=False) == outcome


def test_the_command_line_exits_with_3_and_the_report_is_not_green(run, tmp_path):
    path, page = REFERENCE / "exports/censored_is_one.csv", tmp_path / "report.html"
    asked = ["--require", "B10 >= 600", "--formula"]
    result = run("fit", path, *asked, "Surv(hours, censored) ~ 1")
    assert result.code == 3 and "UNDECIDED" in result.out and "ACCEPTED" not in result.out
    assert "censored == 0" in result.out
    codes = [run("fit", path, *asked, f"Surv(hours, censored == {k}) ~ 1").code for k in (0, 1)]
    assert codes == [1, 0]
    quick = ["--no-pymc", "--trials", 100, "--output", page]
    assert run("report", path, *asked, "Surv(hours, censored) ~ 1", *quick).code == 3
    header = BeautifulSoup(page.read_text(encoding="utf-8"), "html.parser").header
    assert header["class"] == ["verdict", "undecided"] and "censored == 0" in header.li.text


def test_no_check_takes_the_model_as_given_on_the_command_line(run, tmp_path):
    stress_test().to_csv(path := tmp_path / "test.csv", index=False)
    asked = [path, "--formula", "Surv(time) ~ log(volts)", "--dist", "lognormal", "--method", "lr"]
    asked += ["--at", "volts=50", "--require", "B10 >= 10000"]
    assert [run("fit", *asked, *more).code for more in ([], ["--no-check"])] == [3, 0]


def test_a_table_of_verdicts_is_laid_out_from_a_file_and_without_the_verdict_column():
    table = READINGS["a flag for survivors"]()[0].demonstrate("B10 >= 1000", "lr")
    assert wi.report(pd.read_csv(io.StringIO(table.to_csv(index=False)))) == wi.report(table)
    older = fit(DATA).demonstrate("B10 >= 100", "lr").drop(columns="verdict")
    assert "ACCEPTED at 90%" in wi.report(older)
