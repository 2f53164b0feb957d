import dataclasses
import shlex

import pandas as pd
import pytest
import typer

from weibinf.cli import options
from weibinf.cli.app import app

BOUND = "fit brake --target B1 --method lr"
COMPARISON = "compare brake --methods lr --no-coverage"
STUDY = "coverage --n 5 --methods fisher --trials 20"
MODES = "modes modes.csv --formula 'Surv(time, mode) ~ 1' --suspended running"
VOLTS = "fit volts.csv --formula '~ volts'"


@pytest.fixture
def call(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    times = [4.2, 19.1, 55.5, 140.3, 171.7, 230.8, 262.4, 288.3, 300, 300]
    modes = ["surge"] * 4 + ["wear"] * 4 + ["running"] * 2
    pd.DataFrame({"time": times, "mode": modes}).to_csv("modes.csv", index=False)
    volts = pd.DataFrame({"time": times, "status": [1] * 8 + [0] * 2, "volts": [1, 2] * 5})
    volts.to_csv("volts.csv", index=False)
    volts.to_excel("volts.xlsx", index=False)
    return lambda command: run(*shlex.split(command))


@pytest.mark.parametrize(
    ("command", "unused"),
    [
        (BOUND, "--sep ; --decimal , --encoding cp1250 --sheet a --date-order dmy"),
        (VOLTS, "--sheet a"),
        ("fit volts.xlsx --formula '~ volts'", "--sep ; --encoding cp1250"),
        (BOUND, "--unit hours"),
        ("fit brake", "--method lr --level 0.8 --side upper --calibrate"),
        (VOLTS, "--at volts=1"),
        (f"{VOLTS} --plot a.svg", "--method lr --level 0.8"),
        ("fit brake --require 'B1 >= 750000' --method lr", "--side lower"),
        ("fit skf --target B10 --shape 2 --sensitivity", "--method lr --calibrate"),
        (COMPARISON, "--trials 10 --workers 1 --required 5 --unit hours"),
        (STUDY, "--prior-p 0.5 --prior flat --prior-shape 1,3"),
        (f"{STUDY} --true-dist exponential", "--true-shape 3"),
        (f"{STUDY} --plot a.svg", "--unit hours"),
        ("plan 'B10 >= 500' --shape 2 --n 10", "--unit hours"),
        (MODES, "--method pivotal --level 0.8 --side upper --trials 10"),
        pytest.param(
            f"{MODES} --target B10 --compare --trials 2", "--method pivotal", marks=pytest.mark.slow
        ),
    ],
)
def test_a_flag_without_effect_is_named_and_changes_nothing(call, command, unused):
    plain, warned = call(command), call(f"{command} {unused}")
    assert plain.code in (0, 1) and "no effect" not in plain.err
    assert (warned.code, warned.out) == (plain.code, plain.out)
    for flag in (word for word in unused.split() if word.startswith("--")):
        assert warned.err.count(f"Warning: {flag} has no effect") == 1


@pytest.mark.parametrize(
    ("command", "flag"),
    [
        (f"{BOUND} --at volts=1", "--at"),
        (f"{BOUND} --prior-p 0.5", "--prior-p"),
        ("fit brake --plan failure:2", "--plan"),
        ("fit skf --target B10 --shape 2 --sensitivity --prior flat", "--prior"),
    ],
)
def test_a_flag_that_is_only_echoed_is_named(call, command, flag):
    result = call(command)
    assert result.code == 0 and f"Warning: {flag} has no effect" in result.err


@pytest.mark.parametrize(
    "command",
    [
        f"{VOLTS} --sep , --plot a.svg --at volts=1 --method lr --level 0.8 --unit $",
        f"{COMPARISON} --plot a.svg --required 5 --unit hours",
        "coverage --n 5 --methods bayes-quad --trials 5 --prior-life 10,900 --prior-p 0.5",
    ],
)
def test_a_flag_that_acts_is_not_named(call, command):
    result = call(command)
    assert result.code == 0 and "no effect" not in result.err


def test_an_unused_flag_casts_no_doubt_on_a_report(call, tmp_path):
    result = call("report brake --method lr --no-pymc --trials 20 --sheet a")
    assert "--sheet has no effect" in result.err
    assert "no effect" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_commands_flags_are_its_fields_with_its_own_first():
    names = [each.name for each in typer.main.get_command(app).commands["fit"].params]
    assert {*names, "context"} == {each.name for each in dataclasses.fields(options.FitOptions)}
    assert names[:2] == ["target", "require"]


def test_options_cannot_be_changed():
    given = options.FitOptions(context=None, data="brake")
    with pytest.raises(dataclasses.FrozenInstanceError):
        given.level = "0.9"
