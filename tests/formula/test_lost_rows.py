"""No unit is lost, or changes its fate, without the user's word."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from helpers import ONE_SAMPLE, REFERENCE

import weibinf as wi

TIME, NAN = [31.2, 52.5, 70.9, 96.1, 141.7], np.nan
INTERVALS = 'Surv(low, high, type="interval2") ~ 1'


def offered_subsets(error):
    quoted = re.findall(r"""subset=('(?:[^'\\]|\\.)*'|"[^"]*")""", str(error.value))
    return list(map(ast.literal_eval, quoted))


@pytest.mark.parametrize("call", [wi.survreg, wi.survfit])
@pytest.mark.parametrize(
    ("formula", "columns", "options"),
    [
        (ONE_SAMPLE, {"time": [31.2, NAN, *TIME[2:]], "status": [1, 1, 1, 0, 0]}, {}),
        (ONE_SAMPLE, {"time": TIME, "status": [1, NAN, 1, 0, 0]}, {}),
        (ONE_SAMPLE, {"time": TIME, "status": ["F", "n/a", "F", "S", "S"]}, {}),
        (ONE_SAMPLE, {"time": TIME, "status": [1, NAN, 1, 0, 0]}, {"subset": "time > 1"}),
        (ONE_SAMPLE, {"time": TIME, "status": 1, "n": [1, NAN, 1, 1, 1]}, {"weights": "n"}),
        ("Surv(`test time`) ~ 1", {"test time": [31.2, NAN, *TIME[2:]]}, {}),
        ("Surv(a, time, s) ~ 1", {"a": [1, NAN, 0, 0, 5], "time": TIME, "s": 1}, {}),
        (INTERVALS, {"low": [NAN, NAN, 3, 4, 5], "high": [2, NAN, 4, NAN, NAN]}, {}),
        (
            INTERVALS,
            {"low": [1, 2, 3, 4, 5], "high": [2, NAN, 4, NAN, NAN], "n": [1, NAN, 1, 1, 1]},
            {"weights": "n"},
        ),
    ],
)
def test_a_row_without_its_life_is_named_and_the_remedy_drops_it_alone(
    call, formula, columns, options
):
    data = pd.DataFrame(columns)
    with pytest.raises(wi.DataError, match=r"missing in row 2 of the data \(index 1\)\.") as error:
        call(formula, data, **options)
    (subset,) = offered_subsets(error)
    assert "keeps 4 of 5 rows" in repr(call(formula, data, **options | {"subset": subset}))


def test_failures_without_times_stop_the_command_line(run):
    path = REFERENCE / "exports/failures_without_times.csv"
    result = run("fit", path, "--require", "B10 >= 500")
    assert result.code == 2 and "(line 2)" in result.err and "(line 3)" in result.err
    assert "n = 6 units" in run("fit", path, "--subset", "!is.na(hours)").out


@pytest.mark.no_warning
def test_a_row_that_is_no_unit_needs_no_time():
    data = {"unit": [*"abcd", "Total"], "time": [*TIME[:3], NAN, NAN], "n": [1, 1, 1, 0, 3]}
    assert wi.survreg(ONE_SAMPLE, data | {"status": [1, 1, 0, 1, NAN]}, "n").n == 3


def test_a_failure_is_no_total_whatever_its_label():
    data = {"operator": ["Ann"] * 4 + ["Max"], "time": [*TIME[:4], NAN], "status": 1}
    with pytest.raises(wi.DataError, match="missing in row 5"):
        wi.survreg(ONE_SAMPLE, data)


def test_a_failure_without_its_date_is_not_given_the_tables_last():
    ends = ["2024-03-01", "2024-05-09", None, "2024-09-01", None]
    data = {"installed": "2024-01-01", "removed": ends, "failed": [1, 1, 1, 0, 0]}
    with pytest.raises(wi.DataError, match="4 units and 2 failures, and 1 row to fill in") as error:
        wi.life_data(data)
    table = wi.life_data(data, re.search("--layout '(.*)'", str(error.value))[1])
    with pytest.raises(wi.DataError, match="missing in row 3"):
        wi.survreg(INTERVALS, table, "count")


def test_the_remedy_for_a_missing_covariate_keeps_the_subset():
    data = {"time": TIME, "x": [1, NAN, 2, 1, 2]}
    with pytest.warns(UserWarning, match=re.escape("subset='(time > 40) & !is.na(x)'")):
        wi.survreg("Surv(time) ~ x", data, subset="time > 40")


@pytest.mark.parametrize("other", ["Wear", "wear "])
def test_a_second_spelling_loses_no_failure(other):
    data = {"time": TIME, "mode": ["wear", other, "wear", "ok", "ok"]}
    with pytest.raises(wi.DataError, match=f"looks for 'wear'.*{other!r}"):
        wi.survreg("Surv(time, mode == 'wear') ~ 1", data)
    assert wi.survreg(f"Surv(time, mode %in% c('wear', {other!r})) ~ 1", data).failures == 3


def test_a_mode_without_its_time_is_an_error():
    data = {"time": [31.2, NAN, *TIME[2:]], "mode": [*"aabb", "running"]}
    with pytest.raises(wi.DataError, match="'time' is missing in row 2"):
        wi.competing("Surv(time, mode) ~ 1", data)


def test_a_row_that_subset_cannot_decide_is_not_dropped():
    table = wi.read_table(REFERENCE / "exports/blank_lot.csv")
    with pytest.raises(wi.DataError, match="cannot decide 1 row, starting with row 1") as error:
        wi.survreg(ONE_SAMPLE, table, subset="lot != 'trial'")
    assert [wi.survreg(ONE_SAMPLE, table, subset=s).n for s in offered_subsets(error)] == [6, 7]
    with pytest.raises(wi.DataError, match="cannot decide"):
        wi.survreg(ONE_SAMPLE, table, subset=pd.array([None] + [True] * 7, "boolean"))


@pytest.mark.parametrize(
    ("status", "written", "failures"),
    [
        ([2, 2, 1, 1, 1], "status", 0),
        (["2", "2", "1", "1", "1"], "status", 0),
        ([1, 1, 0, 0, 0], "status + 1", 0),
        ([0, 0, 1, 1, 1], "status", 3),
        ([2, 9, 0, 1, 1], "status", 2),
        (["T", "T", "F", "F", "F"], "status", 0),
        (["S", "S", "F", "F", "F"], "status", 3),
        (["wear", "wear", "other", "other", "rust"], "status == 'wear'", 0),
    ],
)
@pytest.mark.no_warning
def test_the_whole_table_settles_the_coding(status, written, failures):
    formula, data = f"Surv(time, {written}) ~ 1", {"time": TIME, "status": status}
    assert wi.survreg(formula, data, subset="time > 60").failures == failures
    assert wi.survfit(formula, data, subset="time > 60").table.n_event.sum() == failures


def test_the_coding_of_a_variable_is_settled_too():
    time, status = np.array(TIME), np.array([2, 2, 1, 1, 1])  # noqa: F841
    assert wi.survreg(ONE_SAMPLE, subset=time > 60).failures == 0


@pytest.mark.parametrize("status", [[0, 2, 1, 1, 1], [0, 0, 1, 2, 1], [2, 3, 1, 1, 1]])
def test_a_cut_does_not_hide_that_the_coding_is_unknown(status):
    with pytest.raises(wi.DataError, match="neither the 0/1 nor R's 1/2"):
        wi.survreg(ONE_SAMPLE, {"time": TIME, "status": status}, subset="time > 60")


def test_a_cut_does_not_turn_a_blank_into_a_running_unit(tmp_path):
    (path := tmp_path / "test.csv").write_text("time,state\n5,running\n7,cracked\n9,\n")
    with pytest.raises(wi.DataError, match="missing in row 2"):
        wi.survreg("Surv(time, state == 'cracked') ~ 1", wi.read_table(path), subset="time > 6")


def test_rs_coding_survives_a_subset_on_the_command_line(run):
    path = REFERENCE / "exports/coded_one_two.csv"
    for formula in ([], ["--formula", ONE_SAMPLE]):
        assert "0 failed, 5 suspended" in run("fit", path, "--subset", 'g == "b"', *formula).out
