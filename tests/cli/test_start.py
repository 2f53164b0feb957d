"""What a command prints first, what it loads, and its second process."""

import os
import subprocess
import sys
from concurrent.futures import Future
from functools import partial

import pytest

import weibinf as wi
from weibinf.analysis.bounds import comparison
from weibinf.analysis.bounds.rows import rows_apart
from weibinf.analysis.fit.fit_analysis import FitAnalysis
from weibinf.cli.second_process import second_process
from weibinf.methods.bayes.sampled import Bayes
from weibinf.model.levels import Statement


def brake():
    fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
    analysis = FitAnalysis.of(fit._fitted, 0)
    return analysis, analysis.requests("B1"), [Statement(0.9, "lower")]


def test_compare_prints_the_default_before_any_other_row_is_begun(run, monkeypatch):
    original = comparison.bound_row

    def only_the_default(method, *arguments):
        if method.name != "conditional":
            raise KeyboardInterrupt
        return original(method, *arguments)

    monkeypatch.setattr(comparison, "bound_row", only_the_default)
    result = run("compare", "brake", "--target", "B1", "--level", "0.90")
    assert result.code == 130
    assert (
        result.out.startswith("With 90% confidence, B1 is at least 648,179")
        and "Plan:" in result.out
    )


def test_rows_that_another_process_failed_to_make_are_made_here(monkeypatch):
    class Broken:
        def submit(self, work):
            future = Future()
            future.set_exception(EOFError())
            return future

    monkeypatch.setattr(
        Bayes, "answer", lambda self, *asked: wi.method("bayes-quad").answer(*asked)
    )
    analysis, requests, statements = brake()
    options = {"coverage": False, "trials": None, "workers": 1, "elsewhere": Broken()}
    table = comparison.compare(analysis, requests, ["bayes", "lr"], statements, **options).table()
    assert table.method.tolist() == ["bayes", "lr"] and table.lower.notna().all()


@pytest.mark.slow
@pytest.mark.compiles_pymc
def test_the_other_process_gives_the_same_row_and_its_warning():
    analysis, (request,), (statement,) = brake()
    asked = [(wi.method("bayes", draws=40, tune=40), request, statement)]
    with second_process(True, False) as process:
        if process is None:
            pytest.skip("needs two cores")
        (row,) = process.submit(partial(rows_apart, analysis.problem, asked)).result()
    with pytest.warns(UserWarning, match="Sampling trouble"):
        record = row.brought_to(analysis.problem).record()
    with pytest.warns(UserWarning, match="Sampling trouble"):
        assert record == rows_apart(brake()[0].problem, asked)[0].record()


@pytest.mark.slow
@pytest.mark.parametrize("dies", [False, True])
def test_the_study_is_the_same_whichever_process_takes_a_task(dies):
    def table(elsewhere):
        analysis, requests, statements = brake()
        options = {"coverage": True, "trials": 5000, "workers": None, "elsewhere": elsewhere}
        return comparison.compare(analysis, requests, ["lr", "rrx"], statements, **options).table()

    with second_process(False, True) as process:
        if process is None:
            pytest.skip("needs two cores")
        assert process.submit(os.getpid).result() == process.if_free(os.getpid) != os.getpid()
        assert process.if_free(lambda: os.getpid()) == os.getpid()  # it cannot be sent
        if dies:
            process._process.kill()
        assert table(process).equals(table(None))
        assert (process.if_free(os.getpid) == os.getpid()) == dies


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "unused"),
    [
        (
            ["fit", "brake", "--target", "B1"],
            ["weibinf.analysis.planning", "weibinf.analysis.systems"],
        ),
        (
            ["plan", "B10 >= 100", "--shape", "2", "--n", "6"],
            ["weibinf.analysis.fit", "weibinf.tables.layouts"],
        ),
    ],
)
def test_a_command_loads_only_what_it_uses(command, unused):
    script = "import sys, atexit; atexit.register(lambda: print(*sys.modules)); import runpy; "
    script += "runpy.run_module('weibinf', run_name='__main__')"
    done = subprocess.run([sys.executable, "-c", script, *command], capture_output=True, text=True)
    loaded = set(done.stdout.splitlines()[-1].split())
    assert done.returncode == 0 and "weibinf.cli.app" in loaded
    assert not loaded & {*unused, "pymc", "numba", "matplotlib", "scipy.stats"}


@pytest.mark.slow
def test_a_reader_may_leave_after_the_opening():
    command = [sys.executable, "-m", "weibinf", "compare", "brake", "--target", "B1", "--no-pymc"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert b"648,179" in process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
