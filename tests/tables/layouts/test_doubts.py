"""Whatever a reading leaves unexplained goes with every bound and verdict."""

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from helpers import ONE_SAMPLE

import weibinf as wi

INTERVALS = 'Surv(low, high, type="interval2") ~ 1'
TIMES, STATUS = [513.2, 817.9, 1204.4, 1466.1, 1873.5, 2011.7], [1, 1, 1, 1, 0, 0]
DATA = pd.DataFrame({"time": TIMES, "status": STATUS})
RESTS_ON = "the table's reading is in doubt: it was read as 6 units with 4 failures"


def test_a_verdict_names_the_doubt_in_the_terminal_and_the_report(tmp_path, run):
    DATA.assign(serial=list("aabbcc")).to_csv(path := tmp_path / "test.csv", index=False)
    asked = ["--formula", ONE_SAMPLE, "--require", "B10 >= 10", "--method", "lr"]
    before, _, verdict = " ".join(run("fit", path, *asked).out.split()).partition("UNDECIDED")
    assert "6 units with 4 failures" in before and "'serial' repeats" in verdict
    quick = ["--no-pymc", "--trials", "100", "--output", tmp_path / "report.html"]
    assert "reading is in doubt" in " ".join(run("report", path, *asked, *quick).out.split())
    page = BeautifulSoup((tmp_path / "report.html").read_text(encoding="utf-8"), "html.parser")
    assert RESTS_ON in " ".join(page.get_text().lower().split())


def test_a_repeated_identifier_beside_a_formula_points_to_a_batch():
    with pytest.warns(UserWarning, match=r"'serial' repeats.*\(1 \| serial\)"):
        fit = wi.survreg(ONE_SAMPLE, DATA.assign(serial=list("aabbcc")))
    tables = [
        fit.bounds("B10", "lr"),
        fit.demonstrate("B10 >= 10", "lr"),
        fit.compare("B10", ["lr", "km"], coverage=False),
        wi.System("a").bounds({"a": fit}, "B10", "bivariate"),
    ]
    assert all(RESTS_ON in each.note[0] and "'serial' repeats" in each.note[0] for each in tables)


@pytest.mark.no_warning
def test_a_table_that_is_explained_has_no_doubt():
    table = DATA.assign(serial=list("abcdef"), censored=[0, 0, 0, 0, 1, 1], rig=7, notes="fine")
    fit = wi.survreg(INTERVALS, wi.life_data(table), "count")
    assert "doubt" not in fit.demonstrate("B10 >= 10", "lr").note.item()


def test_a_doubt_outlives_life_data_and_is_warned_of_once(warned):
    table = wi.life_data({"cycles": [355, 470, 610, 1000, 1000, 1000]})
    note = wi.survreg(INTERVALS, table, "count").bounds("B10", "lr").note.item()
    assert len(warned()) == 1 and "3 rows tie at the largest time" in note and "coarse" not in note


def test_the_weightiest_warning_comes_first(warned):
    stresses = {f"load {k}": [1, 2, 3] * 2 for k in range(12)}
    table = DATA.assign(**stresses, temp=[80, 90, 80, 95, None, None])
    wi.survreg(INTERVALS.replace("~ 1", "~ temp"), wi.life_data(table), "count")
    lost, pooled = warned()
    assert "held all 2 suspensions. Fill in 'temp'" in lost and "and 6 more" in pooled


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("Comment", ["F", "F", "S", "F", "S", "S"], "censoring flag"),
        ("Remarks", ["", "", "run-out, no crack", "", "", ""], "censoring flag"),
        ("truncated", [0, 1, 1, 0, 0, 1], "speaks of truncation"),
        ("Truncation", ["right"] * 6, "right truncation"),
        ("entrada", [400, 700, 1100, 1300, 1700, 1900], "before the time in every row"),
    ],
)
def test_a_column_that_tells_against_the_reading_is_a_doubt(name, values, message):
    with pytest.warns(UserWarning, match=message):
        wi.survreg(INTERVALS, wi.life_data(DATA.assign(**{name: values})), "count")
