import io
import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from helpers import printed, survivors

from weibinf.reporting.progress import _screen


@pytest.mark.compiles_pymc
def test_the_demo_fits_80_columns(run):
    result = run("compare", "brake", "--target", "B1", "--level", "0.90")
    lines = result.out.splitlines()
    assert result.code == 0 and max(map(len, lines)) < 80
    fisher, exact = (next(x for x in lines if f" {m} " in x) for m in ("fisher", "conditional"))
    assert "711,141" in fisher and "LOW" in fisher
    assert "648,179" in exact and "LOW" not in exact


def test_a_file_with_no_failures(run, tmp_path):
    survivors(6, 300).to_csv(tmp_path / "none.csv", index=False)
    options = ["--target", "L10", "--level", 0.95, "--shape", 1.5, "--trials", 200, "--no-pymc"]
    result = run("compare", tmp_path / "none.csv", *options)
    assert result.code == 0 and max(map(len, result.out.splitlines())) < 80
    assert "106.33" in result.out and "worst over" in " ".join(result.out.split())


def test_csv_and_json_hold_the_same_columns(run):
    command = ["compare", "brake", "--target", "B1", "--methods", "lr,nelson", "--no-coverage"]
    table = pd.read_csv(io.StringIO(run(*command, "--format", "csv").out))
    rows = json.loads(run(*command, "--format", "json").out, parse_constant=pytest.fail)
    assert list(rows[0]) == list(table)
    assert rows[0]["lower"] == table.lower[0] == printed("692014")
    assert (rows[0]["upper"], rows[1]["lower"]) == ("Infinity", None)


def test_fit_finds_the_counts_and_says_so(run):
    result = run("fit", "centerguide", "--target", "B1", "--method", "fisher", "--level", 0.8)
    assert "weights = count" in result.out and "1,719.3" in result.out
    assert "n = 7 units" in run("fit", "centerguide", "--no-weights").out


def test_the_plan_can_be_overridden(run):
    assert "time-censored: 7 units" in run("fit", "brake", "--plan", "time").out


def test_coverage(run):
    command = (
        "coverage --n 6 --failures 3 --target B1 --methods fisher,lr --level 0.9 --trials 20000"
    )
    rows = json.loads(run(*command.split(), "--format", "json").out)
    assert rows[0]["coverage"] == pytest.approx(0.545, abs=4 * rows[0]["mc_se"])
    assert "TypeII(n=6, failures=3)" in run(*command.split()).out


@pytest.mark.parametrize(
    ("command", "code", "message"),
    [
        ("compare brake --level 90", 2, "write 0.9"),
        ("compare brake --level high", 2, "takes numbers"),
        ("compare brak", 2, "Did you mean 'brake'"),
        ("compare nowhere.csv", 2, "nowhere.csv"),
        ("fit brake --formula Surv(tim,status)~1", 2, "Did you mean 'time'"),
        ("fit brake --weights n", 2, "weights column"),
        ("fit skf --target B10 --method rrx", 3, "at least 3 failures"),
        ("coverage --failures 3", 2, "--n"),
        ("coverage --n 3 --failures 5", 2, "cannot exceed"),
    ],
)
def test_errors_are_short_and_exit_non_zero(run, command, code, message):
    result = run(*command.split())
    assert (result.code, result.out) == (code, "")
    assert message in result.err and len(result.err) < 400


@pytest.mark.slow
def test_the_installed_program_prints_no_traceback(tmp_path):
    (tmp_path / "bad.csv").write_text("time,status\n-1,1\n")
    command = [sys.executable, "-m", "weibinf", "fit", tmp_path / "bad.csv"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 2
    assert "negative" in result.stderr and "Traceback" not in result.stderr


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_the_progress_bar_shows_on_a_terminal_only(run, monkeypatch):
    monkeypatch.setattr("weibinf.reporting.progress._PATIENCE", -1)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("WEIBINF_QUIET", raising=False)
    command = ["coverage", "--n", 5, "--methods", "fisher", "--trials", 10]
    assert run(*command).err == ""
    screen, terminal = os.openpty()
    with open(terminal, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        run(*command)
        assert b"Simulating" in os.read(screen, 10_000)
        patch.setenv("WEIBINF_QUIET", "1")
        assert _screen() is None
    os.close(screen)


def program(*arguments, stdout=subprocess.PIPE, **environment):
    command = [sys.executable, "-m", "weibinf", *map(str, arguments)]
    return subprocess.run(
        command, stdout=stdout, stderr=subprocess.PIPE, env=os.environ | environment
    )


@pytest.mark.slow
def test_a_header_outside_the_outputs_code_page_is_escaped(tmp_path):
    (tmp_path / "test.csv").write_text("Life (μs),status\n5,1\n7,1\n9,0\n", encoding="utf-8")
    result = program("fit", tmp_path / "test.csv", PYTHONIOENCODING="cp1252")
    assert result.returncode == 0 and rb"Life (\u03bcs)" in result.stdout


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_or_a_closed_pipe_is_not_a_verdict():
    reading, writing = os.pipe()
    os.close(reading)
    with open("/dev/full", "w") as full, open(writing, "w") as closed:
        for stream in (full, closed):
            result = program("fit", "brake", "--require", "B1 >= 750000", stdout=stream)
            assert result.returncode == 4 and b"Traceback" not in result.stderr


def test_a_fault_of_ours_is_not_a_verdict(run, monkeypatch):
    monkeypatch.setattr("weibinf.cli.fitting.fit_of", lambda given: 1 / 0)
    result = run("fit", "brake", "--require", "B1 >= 1")
    assert result.code == 4 and "ZeroDivisionError" in result.err


@pytest.mark.compiles_pymc
def test_an_unwritable_home_costs_the_pymc_row_at_most(tmp_path):
    (tmp_path / "file").touch()  # nobody can make a folder in it, not even root
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "USERPROFILE"), str(tmp_path / "file/home"))
    options = ["--methods", "fisher,bayes", "--no-coverage", "--format", "json"]
    result = program("compare", "brake", *options, **homes, PYTENSOR_FLAGS="")
    fisher, bayes = json.loads(result.stdout)
    assert result.returncode == 0 and fisher["lower"] > 0
    assert bayes["lower"] or "bayes-quad" in bayes["note"]
