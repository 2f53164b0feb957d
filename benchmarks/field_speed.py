"""The rows of `make speed` for tests like the field's."""

import tempfile
import tracemalloc
from dataclasses import replace
from functools import partial
from pathlib import Path

import field_tests
import numpy as np
from matplotlib import pyplot
from timing import SEEDS, in_words, output_of, ratio_row, seconds

import weibinf as wi

HERE = Path(__file__).parent
BUILDS = {
    "38 units, withdrawn at random": field_tests.withdrawn,
    "A fleet of 1,700, at 19 ages": field_tests.fleet,
    "300 units, inspected yearly": field_tests.yearly,
    "1,940 one-shot units": field_tests.one_shot,
    "165 units at 4 temperatures, lognormal": field_tests.accelerated,
    "250 units at 5 temperatures, inspected": field_tests.accelerated_and_inspected,
}


def r_refits(test, refits=2000):
    """R's seconds for 2,000 weighted refits, each with a predicted quantile."""
    with tempfile.TemporaryDirectory() as folder:
        test.table.to_csv(path := Path(folder) / "test.csv", index=False)
        at = [str(each) for pair in test.at.items() for each in pair]
        script = HERE / "peers/refits.R"
        return float(output_of("Rscript", script, path, test.right, test.dist, refits, *at))


def generated(build, **options):
    return build(np.random.default_rng(1), **options)


def field_like():
    """Each test's name, the test, and R's time for it."""
    for name, build in BUILDS.items():
        test = generated(build)
        yield name, test, r_refits(test)


def everyday_calls(tests):
    """Times as shares of R's."""
    for name, test, peer in tests:
        fit = test.fit()
        row = {"Test": name, "R": in_words(peer)}
        for call, work in everyday(fit, test.newdata).items():
            row[call] = f"{seconds(work) / peer:.2f}"
        bounds = [fit.bounds("B10", newdata=test.newdata, rng=seed) for seed in range(12)]
        distances = [np.log(each.estimate.item() / each.lower.item()) for each in bounds]
        yield row | {"Seed noise": f"{np.std(distances, ddof=1) / np.mean(distances):.1%}"}


def other_targets(tests):
    def share(work, peer):
        return f"{seconds(lambda: work(rng=next(SEEDS))) / peer:.2f}"

    for name, test, peer in tests:
        fit, half, row = test.fit(), test.table.low.max() / 2, {"Test": name}
        for column, target in {
            "`h`": f"h({half})",
            r"`R(s \| t)`": f"R({half} | {half})",
            "`next`": "next",
            "`failures`": f"failures({half})",
        }.items():
            newdata = None if column == "`failures`" else test.newdata
            row[column] = share(partial(fit.bounds, target, newdata=newdata), peer)
        versus = {name: [test.table[name].max()] for name in test.at}
        ratio = partial(fit.bounds, "B10", newdata=test.newdata, versus=versus)
        yield row | {"A ratio, or the unit's mean": share(ratio, peer) if versus else ""}
    test, blank = generated(field_tests.two_modes), dict.fromkeys(row, "")
    modes = wi.competing("Surv(low, mode) ~ 1", test.table.drop(columns="high"), "count")
    mean = share(partial(modes.bounds, "mean"), r_refits(test))
    yield blank | {"Test": "30 units with two modes", "A ratio, or the unit's mean": mean}


def everyday(fit, newdata):
    rows = ["auto", "fisher", "lr", "lr-bartlett", "boot-percentile", "boot-bca", "boot-t"]

    def compare():
        table = fit.compare("B10", rows, newdata=newdata, rng=next(SEEDS))
        if table.coverage.isna().any():
            raise SystemExit(f"A row has no coverage:\n{table}")

    return {
        "`bounds`": lambda: fit.bounds("B10", newdata=newdata, rng=next(SEEDS)),
        "`plot`": lambda: (fit.plot(newdata=newdata, rng=next(SEEDS)), pyplot.close("all")),
        "`compare`, 7 methods": compare,
    }


def default_bounds():
    for work, build, target, refits in (
        ("`auto` on a coefficient, 2 groups of 8", field_tests.two_groups, "group", 2000),
        ("`auto`, 23,000 suspensions and 3 failures", field_tests.suspensions, "B10", 50),
    ):
        test = generated(build)
        ours = seconds(lambda t=test, asked=target: t.fit().bounds(asked, rng=next(SEEDS)))
        yield ratio_row(work, "2,000 R refits", r_refits(test, refits), ours)


def large_work():
    def fleet_bound(**options):
        fit = generated(field_tests.fleet, **options).fit()
        return lambda: fit.bounds("B10", rng=next(SEEDS))

    def counted(times):
        test = generated(field_tests.yearly)
        fit = replace(test, table=test.table.assign(count=test.table["count"] * times)).fit()
        return lambda: fit.bounds("B10", rng=next(SEEDS))

    def tenfold(small, large):
        time, memory = seconds(large) / seconds(small), peak_bytes(large) / peak_bytes(small)
        return f"{time:.1f}× the time, {memory:.1f}× the memory"

    stresses = {
        "formula": "~ x",
        "design": {"x": np.repeat([0, 0.5, 1], 5)},
        "newdata": {"x": [-0.5]},
        "truth": wi.Weibull(2, 2000, coef={"x": -1}),
    }
    lives = [(2, 250), (3, 210), (2, 300), (3.5, 150)]
    system = {
        "system": wi.System("a & (b | c) & d"),
        "truth": {name: wi.Weibull(*each) for name, each in zip("abcd", lives, strict=True)},
    }

    def studied(plan, target, trials, options):
        options = options | {"level": 0.9, "trials": trials}
        return in_words(seconds(lambda: wi.coverage(plan, target, rng=next(SEEDS), **options)))

    return {
        "`auto` bound, ten times a fleet's ages, from 19": tenfold(
            fleet_bound(), fleet_bound(ages=190)
        ),
        "`auto` bound, ten times the counts at inspections": tenfold(counted(1), counted(10)),
        "`auto` study, 3 stresses × 5 units, 5,000 trials": studied(
            wi.TypeI(15, 1500), "B10", 5000, stresses
        ),
        "`auto` study, a system of 4, 2,000 trials": studied(
            wi.Complete(10), "R(100)", 2000, system
        ),
    }


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
