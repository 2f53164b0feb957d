"""Tables in the layouts that people bring. Each gives R's fit, or asks and shows how to answer."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import ONE_SAMPLE, REFERENCE, printed, random_censored

import weibinf as wi
from weibinf.cli.app import main

EXPORTS = REFERENCE / "exports"
INTERVALS = 'Surv(low, high, type="interval2") ~ 1'
# The Weibull shape and scale from R's survreg.
FROM_R = {
    "serial_and_dates.csv": ("1.423517", "218.0069"),
    "dates.xlsx": ("1.423517", "218.0069"),
    "last_inspected.csv": ("0.753095", "3426.086"),
    "start_end_star.csv": ("1.979761", "5730.056"),
    "status_left_right.csv": ("2.639527", "2564.413"),
    "readouts_at_risk.csv": ("1.020371", "47134.13"),
    "returns_by_month.csv": ("1.655868", "24.69355"),
    "two_columns.csv": ("1.111528", "523.1934"),
    "count_named_events.csv": ("1.137427", "508.8083"),
    "units_row.csv": ("2.890364", "1070.867"),
}


def shape_and_scale(result):
    assert result.code == 0, result.err
    intercept, log_sigma = (row["estimate"] for row in json.loads(result.out))
    return np.exp(-log_sigma), np.exp(intercept)


def table(text):
    """From rows separated by |, as a file would give it."""
    return text.replace("|", "\n") + "\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "test.csv").write_text(table(text), encoding="utf-8")
        return tmp_path / "test.csv"

    return save


@pytest.fixture
def options_offered(capsys):
    """The options that the command line shows in place of a result."""

    def offered(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["fit", *map(str, arguments)])
        out, err = capsys.readouterr()
        assert (stop.value.code, out) == (2, "")
        return [shlex.split(line) for line in re.findall(r"^  (--.*)$", err, re.M)]

    return offered


def lives(frame):
    """In a canonical form, with 0 and inf for the open ends."""
    ends = frame.fillna({"low": 0, "high": np.inf}).groupby(["low", "high"])["count"].sum()
    return [(*key, count) for key, count in ends.items()]


@pytest.mark.no_warning
@pytest.mark.parametrize("name", FROM_R)
def test_each_export_gives_rs_fit_and_says_how_it_was_read(name, run):
    wanted = tuple(map(printed, FROM_R[name]))
    result = run("fit", EXPORTS / name, "--format", "json")
    assert shape_and_scale(result) == wanted and "Read in the layout" in result.err
    fit = wi.survreg(INTERVALS, wi.life_data(EXPORTS / name), "count")
    assert (fit.shape, fit.scale) == wanted and "Read in the layout" in fit.summary()


@pytest.mark.parametrize(
    "name", [each for each in FROM_R if each not in ("units_row.csv", "dates.xlsx")]
)
def test_a_table_from_pandas_reads_like_its_file(name):
    assert lives(wi.life_data(pd.read_csv(EXPORTS / name))) == lives(wi.life_data(EXPORTS / name))


@pytest.mark.parametrize(
    ("name", "requirement", "code"),
    [
        ("serial_and_dates.csv", "B10 >= 365", 1),
        ("last_inspected.csv", "B10 >= 120", 1),
        ("censor_flag.csv", "B10 >= 600", 2),
    ],
)
def test_no_false_acceptance(name, requirement, code, run):
    result = run("fit", EXPORTS / name, "--require", requirement)
    assert result.code == code and "ACCEPTED" not in result.out


@pytest.mark.parametrize(
    ("name", "wanted"),
    [("censor_flag.csv", ("1.779612", "3379.76")), ("blank_mode.csv", ("2.365209", "3337.62"))],
)
def test_one_of_the_options_offered_gives_rs_fit(name, wanted, run, options_offered):
    options = options_offered(EXPORTS / name)
    fits = [shape_and_scale(run("fit", EXPORTS / name, *o, "--format", "json")) for o in options]
    assert tuple(map(printed, wanted)) in fits
    with pytest.raises(wi.DataError, match="--formula"):
        wi.life_data(EXPORTS / name)


INF = np.inf
TIMED = [(5, 5, 1), (8, 8, 1), (9, INF, 1)]
COUNTED = [(5, 5, 2), (8, 8, 1), (9, INF, 4)]
BINNED = [(0, 10, 2), (10, 20, 3), (20, INF, 5)]
DATED = [(10, 10, 1), (31, 31, 1), (60, INF, 1)]
RETURNED = [(0, 1, 3), (1, 2, 3), (1, INF, 48), (2, INF, 96)]


@pytest.mark.no_warning
@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("S/N,TimeToFailure,Failed|71,5,1|72,8,1|73,9,0", TIMED),
        ("Unit,Kilometres driven,Result|1,5,fail|2,8,fail|3,9,pass", TIMED),
        ("Part No,Betätigungen,Ausfall|71,5,1|72,8,1|74,9,0", TIMED),
        ("Number of cycles,is_censored|5,false|8,false|9,true", TIMED),
        ("hours,Still running?|5,no|8,no|9,yes", TIMED),
        ("hours,failed,censored|5,1,0|8,1,0|9,0,1", TIMED),
        ("start,stop,event|0,5,1|0,8,1|0,9,0", TIMED),
        ("life,status|[h],[-]|5,F|8,F|9,S", TIMED),
        ("Time,State|-,|5,F|8,F|9,S", TIMED),
        ("Jan,Dec,Shipped,Month|3,1,100,Nov|2,,50,Dec", RETURNED),
        ("Time,State|hours,F/S|5,F|8,F|9,S", TIMED),
        ("run time,status|120:00:00,F|192:00:00,F|216:00:00,S", TIMED),
        ("duration,status|5 days,F|8 days 00:00:00,F|9 days,S", TIMED),
        ("Failure times,Suspension times|5,9|8,", TIMED),
        ("Survivors (h),Failed (h)|9,5|,8", TIMED),
        ("lower,upper|5,5|8,8|9,", TIMED),
        *(
            (f"time,status,{name}|5,F,2|8,F,1|9,S,4", COUNTED)
            for name in ("# of units", "No. of items", "Anzahl", "n_obs", "Qty.")
        ),
        *(
            (f"From,To,Freq|{a},10,2|10,20,3|20,{b},5", BINNED)
            for a, b in (("0", "inf"), ("-", "-"), ("NA", "NA"), ("", "∞"), (".", "."))
        ),
        ("Interval start (h),Interval end (h),Count|0,10,2|10,20,3|20,,5", BINNED),
        ("L,R,n|,10,2|10,20,3|20,Inf,5", BINNED),
        ("Last OK,Found failed,Qty|0,10,2|10,20,3|20,*,5", BINNED),
        ("previous_inspection,time,failed,n|0,10,1,2|10,20,1,3|10,20,0,5", BINNED),
        ("left,right,type,count|,10,left,2|10,20,interval,3|20,,right,5", BINNED),
        ("Readout (h),At risk,Failures|10,10,2|20,8,3", BINNED),
        ("Inspection time,Number failed,Number removed|10,2,0|20,3,5", BINNED),
        (
            "hours,Units on test,Failed|10,10,2|20,6,1",
            [(0, 10, 2), (10, 20, 1), (10, INF, 2), (20, INF, 5)],
        ),
        ("age,censoring,n|10,L,2|10,R,5|20,E,1", [(0, 10, 2), (10, INF, 5), (20, 20, 1)]),
        (
            "In service,Out of service,State|2024-01-01,2024-01-11,F|2024-01-01,2024-02-01,F|"
            "2024-01-01,2024-03-01,S",
            DATED,
        ),
        (
            "id,start_date,end_date,event|1,21/01/2024,31/01/2024,1|2,01/01/2024,01/02/2024,1|"
            "3,01/01/2024,01/03/2024,0",
            DATED,
        ),
        (
            "Removed,Installed,Status|1/31/2024,1/21/2024,F|2/1/2024,1/1/2024,F|"
            "3/1/2024,1/1/2024,S",
            DATED,
        ),
        (
            'Installed,Removed,Status|1-Jan-24,11-Jan-24,F|"Jan 1, 2024",1 February 2024,F|'
            "2024/01/01,2024-03-01,S",
            DATED,
        ),
        (
            "Installed,Removed,Status|20240101,20240111,F|20240101,20240201,F|20240101,20240301,S",
            DATED,
        ),
        (
            "Start,End,Status|2024-01-01T23:00:00Z,2024-01-12T01:00:00+02:00,F|"
            "2024-01-01 12:00 PM,2024-02-01 12:00,F|2024-01-01,2024-03-01,S",
            DATED,
        ),
        ("Ship month,Units sold,Dec,Jan|Nov,100,1,3|Dec,50,,2", RETURNED),
        ("Lot,Quantity,2024-12,2025-01|2024-11,100,1,3|2024-12,50,0,2", RETURNED),
        ("Period,Shipped,Dec-24,Jan-25|Nov-24,100,1,3|Dec-24,50,-,2", RETURNED),
        ("Month,Shipped,2024-12-01,2025-01-01|2024-11-01,100,1,3|2024-12-01,50,,2", RETURNED),
        ("Quarter,Sales,Q4,Q1|Q3,100,1,3|Q4,50,,2", RETURNED),
        ("Month,Shipped,1,2|Nov,100,1,3|Dec,50,2,", RETURNED),
        ("Week,Shipped,2,3|1,100,1,3|2,50,,2", RETURNED),
    ],
    ids=lambda value: value[:60] if isinstance(value, str) else "",
)
def test_other_spellings_of_each_layout(text, wanted, saved):
    assert lives(wi.life_data(saved(text))) == wanted


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        "time,cens|5,0|8,0|7,1|9,1",
        "time,CNSR|5,0|8,0|7,1|9,1",
        "time,survived|5,0|8,0|7,1|9,1",
        "time,flag|5,0|8,0|7,1|9,1",
        "time,censor code|5,1|8,1|7,2|9,2",
        "time,status,censored|5,1,1|8,1,1|7,0,0|6,0,0|9,0,0",
        "time,age,status|5,50,1|8,70,1|9,60,0",
        "Life (h),`odd` cycles,Life (km),status|5,x,50,1|8,x,70,1|9,x,90,0",
        "time,status,weight|5,1,2|8,1,1|9,0,4",
        "time,status,k|5,1,2|8,1,1|9,0,4",
        "time,status,number of bearings|5,1,2|8,1,3|9,0,4",
        "entry,exit,status|1,5,1|2,8,1|3,4,1|2,9,0",
        "start,end|1,5|2,8|6,9|9,12",
        "time,failures,suspensions|5,2,0|8,3,1|9,1,6",
        "time,failures|5,1|8,2|9,1",
        "time,n,failed|5,40,1|8,37,0|9,30,1",
        "time,units,failed|5,20,2|8,15,4|9,10,7",
        "time,mode|5,wear|8,crack|6,wear|7,crack|9,censored",
        "First,Second,Status|2024-01-01,2024-01-11,F|2024-01-01,2024-02-01,F|"
        "2024-01-01,2024-03-01,S",
        "Installed,Failed on,Last seen|2024-01-01,2024-01-11,|2024-01-01,2024-02-01,|"
        "2024-01-01,,2024-03-01",
        "Last inspected,Time,Censor|0,10,0|10,20,0|20,30,0|30,30,1|0,5,1",
    ],
)
def test_a_doubtful_table_gives_no_result_but_options_that_work(text, saved, run, options_offered):
    options = options_offered(saved(text))
    results = [run("fit", saved(text), *each) for each in options]
    only_one = text.startswith("First")  # the other order of its dates gives negative lives
    assert (len(options) == 1) == only_one and options
    assert [each.err for each in results if each.code] == []
    with pytest.raises(wi.DataError):
        wi.life_data(saved(text))


def test_the_options_settle_it_in_python_too(saved):
    flagged = saved("time,Censor,weight|5,0,2|8,0,1|9,1,4")
    assert lives(wi.life_data(flagged, "censor-flag", weights="weight")) == COUNTED
    assert lives(wi.life_data(flagged, "censor-flag", weights=False)) == TIMED
    assert lives(wi.life_data(flagged, "status", weights=False))[0] == (5, INF, 1)
    counts = saved("time,failures,suspensions|10,2,0|20,3,5")
    assert lives(wi.life_data(counts, "readouts")) == BINNED
    assert lives(wi.life_data(counts, "counts")) == [(10, 10, 2), (20, 20, 3), (20, INF, 5)]
    assert lives(wi.life_data(counts, "one-shot")) == [(0, 10, 2), (0, 20, 3), (20, INF, 5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Serial,Status|1001,F|1007,F|1003,S", "No column looks like the time"),
        ("x,Status|1,F|2,F|3,S|4,S", "No column looks like the time"),
        ("Voltage,Status|10,F|30,F|20,S", "No column looks like the time"),
        ("Code,Removed,Status|17,2024-01-11,F|33,2024-01-15,F|20,2024-01-19,S", "the time"),
        (
            "Installed,Removed,Status|01/02/2024,03/04/2024,F|01/02/2024,05/06/2024,S",
            "--date-order",
        ),
        ("Installed,Removed,Status|13/02/2024,03/24/2024,F", "different orders"),
        ("Installed,Removed,Status|2024-01-01,2024-02-30,F|2024-01-01,2024-02-03,S", "not a date"),
        ("Installed,Removed,Status|2024-01-01,2024-02-03,F|2024-01-01,,S", "YYYY-MM-DD"),
        ("time,status|36:15,F|40:10,S", "36:15:00"),
        ("time,status|5,F|8,F|9,", "ambiguous"),
        ("time,status|5,failed|8,failed|9,", r"!is.na\(status\)"),
        ("time,status|5,|8,|9,S", r"write is.na\(status\)"),
        ("time,at risk,failed|10,10,2|20,9,1", r"line 3\): that is more than survived"),
        ("time,at risk,failed|10,10,2|20,8,9", "more units failed"),
        ("Month,Shipped,Jun,Jul|May,5,3,4|Jun,6,,2", "at least the sum"),
        ("Month,Shipped,Jun,Jul|May,50,3,4|Jun,60,,2|Total,110,3,6", "totals"),
        ("Month,Shipped,Jun,Aug|May,50,3,4|Jun,60,,2", "consecutive"),
        ("Month,Shipped,Jun,Jul|May,50,3,4|Jul,60,1,", "before they are shipped"),
        ("Month,Shipped,Jun,Jul|Mar,50,3,4|Jun,60,,2", "missing columns"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(text, message, saved):
    with pytest.raises(wi.DataError, match=message):
        wi.life_data(saved(text))


def test_the_order_of_day_and_month_can_be_given(saved, run):
    path = saved("Installed,Removed,Status|01/02/2024,03/04/2024,F|01/02/2024,01/06/2024,S")
    assert wi.life_data(path, date_order="dmy").low.tolist() == [62, 121]
    assert wi.life_data(path, date_order="mdy").low.tolist() == [62, 4]
    assert wi.read_table(path, date_order="mdy").Removed[0] == pd.Timestamp("2024-03-04")
    assert wi.read_table(path, date_order="dmy").Removed[0] == pd.Timestamp("2024-04-03")
    assert run("fit", path, "--date-order", "dmy").code == 0


def test_unused_columns_are_named_and_a_stress_draws_a_warning(saved, run, warned):
    path = saved("Serial,hours,status,Volts,Notes|A,5.1,F,10,x|B,8,F,20,y|C,6.3,F,20,z|D,9,S,10,")
    result = run("fit", path)
    assert "Columns not used: Serial, Volts, Notes" in result.out
    assert result.err.count("Warning") == 1 and "--formula '~ Volts'" in result.err
    result = run("fit", path, "--formula", "~ Volts")
    assert result.err == "" and "Surv(hours, status) ~ Volts" in result.out
    read = wi.life_data(path)
    assert list(read) == ["low", "high", "count", "Serial", "Volts", "Notes"]
    wi.survreg(INTERVALS.replace("~ 1", "~ Volts"), read, "count")
    assert not warned()
    with pytest.warns(UserWarning, match="'Volts' may be a stress"):
        wi.survreg(INTERVALS, read, "count")


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("Last inspected", [0, 4, 9], "seen working"),
        ("entry", [1, 4, 2], "late entry"),
        ("upper", [7, 9, None], "end of an interval"),
        ("censored", [0, 1, 1], "censoring flag"),
        ("number of events", [2, 1, 4], "counts of identical units"),
        ("weight", [2, 1, 4], "counts of identical units"),
    ],
)
def test_a_doubtful_column_beside_a_formula_draws_a_warning(name, values, message):
    with pytest.warns(UserWarning, match=message):
        wi.survreg(ONE_SAMPLE, {"time": [5, 8, 9], "status": [1, 1, 0], name: values})


@pytest.mark.no_warning
@pytest.mark.filterwarnings("ignore:The times look too coarse")
@pytest.mark.parametrize(
    "data",
    [
        wi.datasets.brake(),
        wi.datasets.centerguide(),
        wi.datasets.skf(),
        wi.datasets.skf(None),
        wi.datasets.field40(),
        random_censored(3),
    ],
)
def test_exact_times_as_intervals_infer_the_same_plan(data):
    plain = wi.survreg(ONE_SAMPLE, data, data.get("count"))
    read = wi.survreg(INTERVALS, wi.life_data(data), "count")
    assert repr(read.plan) == repr(plain.plan)
    pd.testing.assert_frame_equal(read.bounds("B10"), plain.bounds("B10"))
