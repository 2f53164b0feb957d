"""Speed as a ratio to peers in the same run, with a check that the answers agree.

Run it as `make speed`. It needs Rscript with survival and boot, and an otherwise idle machine.
"""

import logging
import os
import platform
import resource
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from corner_speed import corners, growth
from field_speed import default_bounds, everyday_calls, field_like, large_work, other_targets
from matplotlib import pyplot
from report import markdown, write_section
from timing import SEEDS, in_words, output_of, ratio_row, seconds

import weibinf as wi

HERE = Path(__file__).parent
FORMULA, PLAN, TRUTH = "Surv(time, status) ~ 1", wi.TypeII(12, 6), wi.Weibull(2, 1000)
REGRESSION = "Surv(time, status) ~ x1 + x2 + x3 + x4 + x5"


def study(method, trials, plan=PLAN, **options):
    return wi.coverage(
        plan, "B1", method, level=0.9, truth=TRUTH, trials=trials, rng=next(SEEDS), **options
    )


def data_sets():
    rng = np.random.default_rng(5)
    life = np.sort(1000 * rng.weibull(2, 12))
    small = pd.DataFrame({"time": np.minimum(life, life[5]), "status": 1 * (life <= life[5])})
    x = rng.normal(size=(10**6, 5))
    life = np.exp(5 + x @ [0.3, -0.2, 0.1, 0, 0.5]) * rng.weibull(1.5, 10**6)
    columns = {f"x{k + 1}": x[:, k] for k in range(5)}
    return small, pd.DataFrame(
        {"time": np.minimum(life, 200), "status": 1.0 * (life <= 200)} | columns
    )


def run_peers(small, large, peer_python):
    with tempfile.TemporaryDirectory() as folder:
        small.to_csv(Path(folder) / "small.csv", index=False)
        np.ascontiguousarray(large.to_numpy()).tofile(Path(folder) / "large.bin")
        text = output_of("Rscript", HERE / "peers/survival.R", folder)
        text += output_of(peer_python, HERE / "peers/python_peers.py", folder)
    return {name: float(value) for name, value in (line.split(",") for line in text.split())}


def check_answers(small, large, peer):
    fit = wi.survreg(FORMULA, small)

    def bound(method):
        return fit.bounds("B1", method, level=0.9).lower.item()

    boot = wi.method("boot-percentile", replicates=100_000)
    checks = [  # ours, theirs, and the relative tolerance; for simulations, 4 of the peer's errors
        (bound("fisher"), peer["r_fisher"], 1e-6),
        (bound("fisher"), peer["surpyval_fisher_answer"], 1e-4),
        (bound("lr"), peer["surpyval_lr_answer"], 1e-3),
        (fit.shape, peer["lifelines_fit_answer"], 1e-3),
        (fit.shape, peer["reliability_fit_answer"], 1e-3),
        (wi.survreg(REGRESSION, large).loglik, peer["r_loglik"], 1e-9),
        (study("fisher", 200_000).table.coverage.item(), peer["r_coverage"], 0.05),
        (bound(boot), peer["r_boot_bound"], 0.15),
    ]
    for ours, theirs, tolerance in checks:
        if abs(ours / theirs - 1) > tolerance:
            raise SystemExit(f"The answers disagree: {ours} against {theirs}")


def against_peers(small, large, peer):
    def per_trial(method, trials):
        return seconds(lambda: study(method, trials)) / trials

    def bound(method):
        return seconds(lambda: wi.survreg(FORMULA, small).bounds("B1", method, level=0.9), 41)

    timed, one_fit = wi.TypeI(30, 550), bound("fisher")
    yield ratio_row(
        "`fisher` study, per trial", "R loop", peer["r_trial"], per_trial("fisher", 4_000_000)
    )
    yield ratio_row(
        "`lr` study, per trial",
        "surpyval LR bound",
        peer["surpyval_lr"],
        per_trial("lr", 500_000),
    )
    yield ratio_row(
        "`conditional` study, per trial",
        "surpyval LR bound",
        peer["surpyval_lr"],
        per_trial("conditional", 150_000),
    )
    yield ratio_row(
        "`auto` study, 20,000 time-censored trials",
        "10,000 R trials",
        10_000 * peer["r_trial"],
        seconds(lambda: study("auto", 20_000, timed)),
    )
    yield ratio_row("One fit and Fisher bound", "surpyval", peer["surpyval_fisher"], one_fit)
    yield ratio_row("The same", "lifelines, fit only", peer["lifelines_fit"], one_fit)
    yield ratio_row("The same", "reliability, fit only", peer["reliability_fit"], one_fit)
    yield ratio_row(
        "Bootstrap bound, 200 replicates",
        "surpyval",
        peer["surpyval_boot"],
        bound(wi.method("boot-percentile", replicates=200)),
    )
    yield ratio_row(
        "Bootstrap bound, 2,000 replicates",
        "R boot",
        peer["r_boot"],
        bound(wi.method("boot-percentile", replicates=2000)),
    )
    yield ratio_row(
        "Regression, 1,000,000 rows, 5 covariates",
        "R survreg",
        peer["r_regression"],
        seconds(lambda: wi.survreg(REGRESSION, large).vcov),
    )


def against_pymc():
    script, command = (
        [sys.executable, HERE / "peers/plain_pymc.py"],
        [sys.executable, "-m", "weibinf", "compare", "brake", "--target", "B1"],
    )
    if abs(float(output_of(*script)) / 648179 - 1) > 0.06:  # this run also fills PyTensor's cache
        raise SystemExit("The plain PyMC script disagrees")
    output_of(*command)
    plain = seconds(lambda: output_of(*script))
    yield ratio_row(
        "`weibinf compare brake`, whole process",
        "plain PyMC script",
        plain,
        seconds(lambda: output_of(*command)),
    )
    yield ratio_row(
        "The same with `--no-pymc`",
        "plain PyMC script",
        plain,
        seconds(lambda: output_of(*command, "--no-pymc")),
    )

    from peers import plain_pymc

    logging.getLogger("pymc").setLevel(logging.ERROR)
    call, plan = seconds(plain_pymc.bound), wi.TypeII(7, 6)
    yield ratio_row(
        "`bayes` study, 200 trials",
        "20 `pm.sample` calls",
        20 * call,
        seconds(lambda: study("bayes", 200, plan), 1),
    )
    yield ratio_row(
        "`bayes-quad` study, 10,000 trials",
        "2 `pm.sample` calls",
        2 * call,
        seconds(lambda: study("bayes-quad", 10_000, plan)),
    )
    prior = wi.Prior(shape=(1, 3), life=(100, 5000))
    yield ratio_row(
        "The same with a prior on life",
        "2 `pm.sample` calls",
        2 * call,
        seconds(lambda: study("bayes-quad", 10_000, plan, prior=prior), 1),
    )


def scaling(small, large):
    def tenfold(work, size):
        return f"{seconds(lambda: work(10 * size)) / seconds(lambda: work(size)):.1f}× the time"

    fit = wi.survreg(FORMULA, small)
    life = 1000 * np.random.default_rng(1).weibull(2, 30)
    timed = wi.survreg(FORMULA, {"time": np.minimum(life, 550), "status": life < 550})
    counted = small.assign(count=np.where(small.status, 1, 10**9))
    serial, parallel = (
        seconds(lambda w=w: study("lr", 3_000_000, workers=w), 1) for w in (1, None)
    )
    peak = output_of(sys.executable, __file__, "--peak")
    brake = wi.survreg(FORMULA, wi.datasets.brake())
    rows = {
        "Two workers against one, `lr`, 3,000,000 trials": f"{serial / parallel:.2f}× as fast",
        "Ten times the trials, from 400,000": tenfold(lambda n: study("fisher", n), 400_000),
        "Ten times the rows, from 100,000": tenfold(
            lambda n: wi.survreg(REGRESSION, large[:n]), 100_000
        ),
        "Ten times the replicates, from 20,000": tenfold(
            lambda n: fit.bounds("B1", wi.method("boot-t", replicates=n)), 20_000
        ),
        "Peak memory, 10,000,000 trials of `fisher`": f"{float(peak):.0f} MB",
        "`lr` bound with counts of a billion": in_words(
            seconds(lambda: wi.survreg(FORMULA, counted, "count").bounds("B1", "lr"))
        ),
        "`auto` bound, brake data": in_words(seconds(lambda: brake.bounds("B1"))),
        "`auto` bound, 30 units, time-censored": in_words(seconds(lambda: timed.bounds("B1"))),
        "`weibinf --help`": in_words(
            seconds(lambda: output_of(sys.executable, "-m", "weibinf", "--help"))
        ),
    } | large_work()
    return pd.DataFrame({"Check": rows.keys(), "Measured": rows.values()})


def hardware():
    info = Path("/proc/cpuinfo")
    names = (
        [line.partition(": ")[2] for line in info.read_text().splitlines() if "model name" in line]
        if info.exists()
        else []
    )
    chip, versions = (names or [platform.machine()])[0], (platform.python_version(), np.__version__)
    return "Measured on {} cores of {}, with Python {} and NumPy {}.".format(
        os.cpu_count(), chip, *versions
    )


if __name__ == "__main__":
    if sys.argv[1] == "--peak":
        study("fisher", 10_000_000, workers=1)
        # Linux starts a child's figure at its parent's, so prefer the fresh address space's own.
        status = Path("/proc/self/status")
        own = status.read_text().split("VmHWM:")[1].split()[0] if status.exists() else None
        print(int(own) / 1e3 if own else resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
        sys.exit()
    warnings.simplefilter("ignore", UserWarning)
    pyplot.switch_backend("Agg")
    data = data_sets()
    peers = run_peers(*data, peer_python=sys.argv[1])
    check_answers(*data, peers)
    ratios = pd.DataFrame([*against_peers(*data, peers), *default_bounds(), *against_pymc()])
    text = "\n\n".join([markdown(ratios), markdown(scaling(*data)), hardware()])
    print(text)
    write_section("performance.md", "speed", text)
    tests = list(field_like())
    for name, rows in (("everyday", everyday_calls), ("questions", other_targets)):
        print(text := markdown(pd.DataFrame(rows(tests))))
        write_section("performance.md", name, text)
    for name, rows in (("corners", corners), ("growth", growth)):
        print(text := markdown(pd.DataFrame(rows())))
        write_section("performance.md", name, text)
