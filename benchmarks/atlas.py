"""The coverage atlas: every method, on every kind of plan.

python benchmarks/atlas.py auto quick        # simulate these studies into results/
python benchmarks/atlas.py                   # only rewrite the tables in docs/validation/
"""

import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from report import RESULTS, markdown, write_section
from scipy import integrate, optimize, stats

import weibinf as wi

TRUTH = wi.Weibull(shape=2, scale=1000)
LIFE = stats.weibull_min(2, scale=1000)
TARGETS = ["B1", "B10", "median", "R(400)", "shape"]
STATEMENTS = {"level": [0.90, 0.95], "side": ["lower", "upper"]}
KINDS = ["complete", "failure", "progressive", "time", "random"]
EXACT = KINDS[:3]
KEPT = [
    "target",
    "method",
    "level",
    "side",
    "trials",
    "defined",
    "coverage",
    "mc_se",
    "median_ratio",
]


def time_censored(n, expected):
    return wi.TypeI(n, float(LIFE.ppf(expected / n)))


def randomly_censored(n, expected):
    """Withdrawal times are Weibull with shape 3, scaled to give the expected failures."""

    def excess(scale):
        withdrawal = stats.weibull_min(3, scale=scale)
        return n * integrate.quad(lambda u: LIFE.cdf(withdrawal.ppf(u)), 0, 1)[0] - expected

    return wi.RandomCensoring(n, wi.Weibull(3, round(optimize.brentq(excess, 1, 1e5), 2)))


def plans():
    """(kind, expected failures, plan)."""
    for n in (3, 10, 20):
        yield "complete", n, wi.Complete(n)
    for n, failures in ((10, 2), (6, 3), (30, 5), (100, 20)):
        yield "failure", failures, wi.TypeII(n, failures)
    for removals in ([2, 0, 2], [4] * 6, [45] + [5] * 9):
        yield "progressive", len(removals), wi.Progressive(removals)
    for n in (3, 6, 10, 30, 100):
        for expected in (0.5, 1, 2, 3, 5, 10, 20):
            if expected < n:
                yield "time", expected, time_censored(n, expected)
    for n in (3, 10, 30, 100):
        for expected in (0.5, 2, 5, 10, 20):
            if expected < n:
                yield "random", expected, randomly_censored(n, expected)


def simulate(cases, methods, trials, targets=TARGETS, **options):
    """Each plan runs whole in one process, so its table of critical values is built once."""

    def one(seed, kind, expected, plan):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            settings = {"truth": TRUTH, "trials": trials, "rng": seed} | STATEMENTS | options
            table = wi.coverage(plan, targets, methods, workers=1, **settings).table
        table = table[KEPT]
        return table.assign(kind=kind, n=plan.n, expected=round(expected, 2))

    jobs = (delayed(one)(seed, *case) for seed, case in enumerate(cases))
    return pd.concat(Parallel(-1, batch_size=1)(jobs), ignore_index=True)


def crossing():
    """The hardest place for any method: the wanted quantile is close to the stopping time."""
    tables = []
    for target, p, sizes in (("B10", 0.1, (30, 40, 50, 70)), ("median", 0.5, (6, 8, 12))):
        chances = 1 - (1 - p) ** np.exp([-0.4, -0.25, -0.12, -0.04, 0.04, 0.12, 0.25])
        cases = [("time", n * f, time_censored(n, n * f)) for n in sizes for f in chances]
        tables.append(simulate(cases, "auto", 20_000, target, side="lower"))
    return pd.concat(tables)


def bayesian():
    """The truth has shape 2 and B10 = 325: central under one prior, far out under the other."""
    priors = {
        "default prior": None,
        "well-placed prior": wi.Prior(shape=(1, 4), life=(100, 1000)),
        "badly placed prior": wi.Prior(shape=(3, 8), life=(500, 2000)),
    }
    return pd.concat(
        simulate(plans(), "bayes-quad", 1000, ["B1", "median"], prior=prior).assign(
            method=f"bayes-quad, {name}"
        )
        for name, prior in priors.items()
    )


def named_priors():
    """The measurement behind the default prior for time-censored tests."""
    cases, rows = [case for case in plans() if case[0] == "time" and case[2].n >= 6], []
    for shape in (2, None):
        for prior in ("flat", "jeffreys", "uniform-rate", "matching"):
            table = simulate(cases, "bayes-quad", 4000, "B10", prior=prior, shape=shape, level=0.9)
            row = {"Shape": "known" if shape else "flat prior", "Prior on life": f"`{prior}`"}
            for side, own in table[table.defined >= 0.5].groupby("side"):
                row[f"Worst {side}"] = f"{own.coverage.min():.3f}"
                row[f"Mean miss, {side}"] = f"{(own.coverage - 0.9).abs().mean():.3f}"
            rows.append(row | {"Bound given": f"{table.defined.mean():.0%}"})
    return pd.DataFrame(rows)


def r_star_models():
    """r* beside lr, outside the atlas's one Weibull sample."""
    slope = {"x": -0.5}
    stresses = {"formula": "~ x", "design": {"x": np.repeat([0, 1, 2], 4)}, "newdata": {"x": [0]}}
    stresses["truth"] = wi.Weibull(2, 1000, coef=slope)
    cases = {
        "Lognormal, 4 failures of 8": (wi.TypeII(8, 4), wi.Lognormal(0.5, 600)),
        "Loglogistic, 4 failures of 8": (wi.TypeII(8, 4), wi.Loglogistic(3, 600)),
        "Frechet, 3 failures of 6": (wi.TypeII(6, 3), wi.Frechet(3, 400)),
        "Hybrid: 10 units, failure 4 or time 800": (wi.Hybrid(10, 4, 800), TRUTH),
        "20 units, 4 inspections": (wi.Inspections(20, [200, 400, 600, 800]), TRUTH),
        "3 stresses of 4, complete": (wi.Complete(12), None),
        "3 stresses of 4, time-censored": (wi.TypeI(12, 800), None),
        "3 stresses of 4, 5 inspections": (wi.Inspections(12, [200, 400, 600, 900, 1200]), None),
    }
    rows = []
    for name, (plan, truth) in cases.items():
        model = {"truth": truth, "dist": type(truth).__name__.lower()} if truth else stresses
        asked = {"level": 0.9, "side": ["lower", "upper"], "trials": 10_000}
        table = wi.coverage(plan, TARGETS, ["lr", "r-star"], **asked, **model).table
        spans = {f"`{method}`": span(own) for method, own in table.groupby("method")}
        rows.append({"Test": name, **spans, "`r-star` gave a bound": f"{table.defined.min():.0%}"})
    return pd.DataFrame(rows)


QUICK = "rrx rry rrx-mle rrx-fisher fisher lr conditional km binomial beta-product"
NESTED = "lr-bartlett pivotal boot-percentile boot-basic boot-bca boot-t boot-rank"
STUDIES = {
    "auto": lambda: simulate(plans(), "auto", 20_000),
    "crossing": crossing,
    "quick": lambda: simulate(plans(), QUICK.split(), 4000),
    "r-star": lambda: simulate(plans(), "r-star", 20_000),
    "r-star-models": r_star_models,
    "known-shape": lambda: simulate(
        plans(), ["fisher", "lr", "conditional", "nelson", "exact", "auto"], 10_000, "B10", shape=2
    ),
    "exact-lr-bootstrap": lambda: simulate(
        [case for case in plans() if case[0] in EXACT], "lr-bootstrap", 4000
    ),
    "bayesian": bayesian,
    "named-priors": named_priors,
    "nested": lambda: simulate(plans(), NESTED.split(), 1000),
}


def load(*names):
    return pd.concat([pd.read_csv(RESULTS / f"atlas-{name}.csv") for name in names])


def groups(table):
    exact = table.kind.isin(EXACT)
    yield "Complete, failure-censored, progressive", table[exact]
    for kind, name in (("time", "Time-censored"), ("random", "Randomly censored")):
        yield f"{name}, under 5 expected", table[(table.kind == kind) & (table.expected < 5)]
        yield f"{name}, 5 or more", table[(table.kind == kind) & (table.expected >= 5)]


def span(rows):
    return f"{rows.coverage.min():.3f} to {rows.coverage.max():.3f}"


def auto_table(table):
    return pd.DataFrame(
        {"Plans": name, "Cells": len(rows)}
        | {
            f"{side} {level:.2f}": span(part)
            for (side, level), part in rows.groupby(["side", "level"])
        }
        | {"Bound given": f"{rows.defined.min():.0%}"}
        for name, rows in groups(table)
        if len(rows)
    )


def methods_table(table, side):
    """Median (worst) coverage at 0.90, over the cells where a method answers half the time."""
    table = table[(table.level == 0.9) & (table.side == side)]
    rows = []
    for method, own in table.groupby("method", sort=False):
        row = {"Method": "`{}`{}{}".format(*method.partition(","))}
        for name, part in zip(
            ("Exact plans", "Time, < 5", "Time, ≥ 5", "Random, < 5", "Random, ≥ 5"),
            groups(own),
            strict=True,
        ):
            found = part[1].coverage[part[1].defined >= 0.5]
            row[name] = f"{found.median():.2f} ({found.min():.2f})" if len(found) else "-"
        rows.append(row | {"Bound given": f"{own.defined.mean():.0%}"})
    return pd.DataFrame(rows)


def write_tables():
    auto, r_star = load("auto"), load("r-star")
    as_bootstrap = auto[~auto.kind.isin(EXACT)].assign(method="lr-bootstrap")
    everything = pd.concat(
        [
            load("quick", "r-star", "nested", "exact-lr-bootstrap"),
            as_bootstrap,
            load("bayesian"),
            auto,
        ]
    )
    tables = {
        "auto": auto_table(auto),
        "crossing": auto_table(load("crossing")),
        "r-star": auto_table(r_star[r_star.expected >= 3]),
        "r-star-models": pd.read_csv(RESULTS / "atlas-r-star-models.csv"),
        "lower": methods_table(everything, "lower"),
        "upper": methods_table(everything, "upper"),
        "known-shape": methods_table(load("known-shape"), "lower"),
    }
    for name, table in tables.items():
        write_section("coverage.md", name, markdown(table))
    priors = pd.read_csv(RESULTS / "atlas-named-priors.csv", dtype=str)
    write_section("bayesian.md", "named-priors", markdown(priors))


if __name__ == "__main__":
    for name in sys.argv[1:]:
        STUDIES[name]().to_csv(RESULTS / f"atlas-{name}.csv", index=False, float_format="%.5g")
        print(f"{name}: done", flush=True)
    if not sys.argv[1:]:
        write_tables()
