"""The rows of `make speed` for calls off the usual path, and for ten times their size."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import field_tests
import numpy as np
import pandas as pd
from field_speed import generated, peak_bytes, r_refits
from matplotlib import pyplot
from timing import SEEDS, in_words, output_of, seconds

import weibinf as wi

RIGHT, LATE = "Surv(time, status) ~ ", "Surv(entry, time, status) ~ "


def lives(count, shape=2):
    return 1000 * np.random.default_rng(3).weibull(shape, count)


def stopped(life, end, **columns):
    return pd.DataFrame({"time": np.minimum(life, end), "status": life <= end, **columns})


def in_levels(count, right):
    level = np.resize([f"lot {k}" for k in range(count)], 10 * count)
    fit = wi.survreg(RIGHT + right, stopped(lives(10 * count), 1200, lot=level))
    return partial(fit.bounds, "B10", newdata={"lot": ["lot 1"]})


def in_modes(count):
    life = np.sqrt(count) * lives((10 * count, count))
    mode = np.where(life.min(axis=1) < 1800, life.argmin(axis=1).astype(str), "none")
    table = pd.DataFrame({"time": life.min(axis=1).clip(max=1800), "mode": mode})
    return partial(wi.competing("Surv(time, mode) ~ 1", table, suspended="none").bounds, "B10")


def stressed(**options):
    load = np.repeat([1.0, 2, 3], 10)
    return wi.survreg(
        RIGHT + "log(load)", stopped(3 * lives(30) / load**1.5, 3000, load=load), **options
    )


def at_loads(count):
    return partial(stressed().bounds, "B10", newdata={"load": np.linspace(0.5, 3, count)})


def entered_late(count, end, right, shape=2, **options):
    entry = np.random.default_rng(4).uniform(0, 0.6 * end, count)
    table = stopped(lives(count, shape), end, entry=entry, lot=np.resize(["a", "b"], count))
    return wi.survreg(LATE + right, table[table.time > table.entry], **options)


def calls():
    checked = stopped(np.ceil(lives(24) / 300) * 300, 1200)
    inspected = wi.survreg(RIGHT + "1", checked, checked_every=300, shape=(1, 3))
    both = {"side": "two-sided", "newdata": {"lot": ["b"]}}
    return {
        "A verdict with a range of shapes, on inspections": partial(
            inspected.demonstrate, "B10 >= 90"
        ),
        "A plot with a range of shapes and a covariate": partial(
            stressed(shape=(1, 3)).plot, newdata={"load": [0.8]}
        ),
        "100 rows of `newdata`": at_loads(100),
        "A factor of 300 levels": in_levels(300, "lot"),
        "100 strata": in_levels(100, "lot + strata(lot)"),
        "A fleet of 6,000 with late entry": partial(entered_late(6000, 470, "1", 3).bounds, "B10"),
        "A hazard, with late entry and a few failures": partial(
            entered_late(60, 270, "lot", dist="loglogistic").bounds, "h(200)", **both
        ),
        "A mean, with late entry and strata": partial(
            entered_late(14, 1100, "lot + strata(lot)").bounds, "mean", **both
        ),
        "15 failure modes": in_modes(15),
    }


def seeded(call):
    return lambda: (call(rng=next(SEEDS)), pyplot.close("all"))


def corners():
    unit = r_refits(generated(field_tests.withdrawn))
    times = {name: seconds(seeded(call)) for name, call in calls().items()}
    with tempfile.TemporaryDirectory() as folder:
        generated(field_tests.fleet).table.to_csv(path := Path(folder) / "fleet.csv", index=False)
        command = partial(
            output_of, sys.executable, "-m", "weibinf", "compare", path, "--target", "B10"
        )
        times["`weibinf compare` on the fleet of 1,700"] = seconds(command)
        times["The same with `--no-pymc`"] = seconds(partial(command, "--no-pymc"))
    for name, time in times.items():
        yield {"Call": name, "Time": in_words(time), "Multiple of R's": f"{time / unit:.2f}"}


def growth():
    for name, call, size in (
        ("Levels of a factor", partial(in_levels, right="lot"), 30),
        ("Strata", partial(in_levels, right="lot + strata(lot)"), 20),
        ("Strata with one location", partial(in_levels, right="strata(lot)"), 20),
        ("Failure modes", in_modes, 5),
        ("Rows of `newdata`", at_loads, 100),
    ):
        small, large = seeded(call(size)), seeded(call(10 * size))
        yield {
            "Of": name,
            "From": size,
            "Time": f"{seconds(large, 1) / seconds(small):.1f}×",
            "Memory": f"{peak_bytes(large) / peak_bytes(small):.1f}×",
        }
