import json
import os
import signal
import subprocess
import sys
import threading
import time

import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster
from helpers import fit
from scipy import stats

import weibinf as wi
from weibinf.study import runner, workers


def study(**options):
    plans, methods = [wi.TypeII(12, 6), wi.TypeI(10, 700)], ["fisher", "lr", "pivotal"]
    return wi.coverage(
        plans, "B1", methods, truth=wi.Weibull(2, 1000), trials=40_000, **options
    ).table


def power(**options):
    truths = [stats.gamma(3, scale=each) for each in (200, 400)]
    asked = {"truth": truths, "trials": 500, "calibrate": True, "keep_trials": True}
    found = wi.coverage(wi.TypeII(8, 4), "B10 >= 200", ["auto", "r-star"], **asked, **options)
    return found.table, found.by_trial


@pytest.fixture(scope="module")
def serial():
    return study(workers=1)


@pytest.mark.parametrize("process_work", [0, float("inf")], ids=["processes", "threads"])
@pytest.mark.slow
def test_the_table_does_not_depend_on_the_workers(serial, process_work, monkeypatch):
    monkeypatch.setattr(workers, "_PROCESS_SECONDS", process_work)
    pd.testing.assert_frame_equal(study(workers=2), serial, check_exact=True)


@pytest.mark.slow
def test_dask_gives_the_serial_table_though_a_worker_is_stopped_mid_run(serial, monkeypatch):
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        pd.testing.assert_frame_equal(study(workers=client), serial, check_exact=True)
        for local, remote in zip(power(workers=1), power(workers=client), strict=True):
            pd.testing.assert_frame_equal(local, remote, check_exact=True)
        victim, add, stopped = (
            next(iter(client.run(os.getpid).values())),
            runner.Tally.add,
            threading.Event(),
        )

        def add_and_stop_a_worker(self, other):
            if not stopped.is_set():
                stopped.set()
                psutil.Process(victim).kill()
            add(self, other)

        monkeypatch.setattr(runner.Tally, "add", add_and_stop_a_worker)
        pd.testing.assert_frame_equal(study(workers=client), serial, check_exact=True)
        assert stopped.is_set() and victim not in client.run(os.getpid).values()


def test_an_interrupted_study_keeps_its_finished_trials():
    class Impatient:
        calls = 0

        def bound(self, sample, target, level, side):
            self.calls += 1
            if self.calls > 1500:
                raise KeyboardInterrupt
            return 0.0

    with pytest.raises(KeyboardInterrupt) as stop:
        wi.coverage(wi.Complete(3), "B1", Impatient(), trials=10**6)
    row = stop.value.study.table.iloc[0]
    assert 0 < row.trials <= 1500 and row.coverage == 1


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_prints_the_finished_trials_and_leaves_no_worker():
    options = "coverage --n 12 --methods conditional --trials 100000000 --workers 2 --format json"
    command = [sys.executable, "-m", "weibinf", *options.split()]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as program:
        try:
            parent, children = psutil.Process(program.pid), []
            while program.poll() is None and sum(each.cpu_times().user for each in children) < 5:
                time.sleep(0.2)
                children = parent.children(recursive=True)
            os.killpg(program.pid, signal.SIGINT)  # as a terminal does
            out, err = program.communicate(timeout=60)
        finally:
            program.kill()
    assert program.returncode == 130 and "Traceback" not in err
    assert 0 < json.loads(out)[0]["trials"] < 10**8
    alive = psutil.wait_procs(children, timeout=5)[1]
    assert not [each for each in alive if each.status() != psutil.STATUS_ZOMBIE]


def test_help_does_not_load_the_numerical_stack():
    command = [sys.executable, "-X", "importtime", "-m", "weibinf", "compare", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--target" in result.stdout
    assert not any(f" {name}\n" in result.stderr for name in ("numpy", "scipy", "pandas"))


@pytest.mark.parametrize("status", [0, 1], ids=["suspended", "failed"])
def test_a_count_of_a_billion_is_answered_or_refused(status):
    data = {"time": [2, 3, 5, 7, 9], "status": [1, 1, 1, 0, status], "count": [1, 2, 1, 1, 10**9]}
    methods = [
        "fisher",
        "lr",
        "auto",
        "rrx",
        "conditional",
        "pivotal",
        "boot-t",
        "boot-rank",
        "km",
        "beta-product",
        "bayes-quad",
    ]
    table = fit(data).compare("B1", methods, trials=20)
    assert table.lower[:3].notna().all()
    assert (table.lower.notna() | (table.note != "")).all()
    assert table.note.str.contains("limit|very slow").any() == bool(status)
