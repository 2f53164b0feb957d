"""The coverage of posterior bounds: the matching prior, batches, and priors that conflict.

python benchmarks/priors.py STUDY...   # simulate these STUDIES into results/
python benchmarks/priors.py            # only rewrite docs/validation's tables
"""

import contextlib
import sys
import warnings

import numpy as np
import pandas as pd
from atlas import LIFE, TRUTH, randomly_censored, time_censored
from joblib import Parallel, delayed
from report import RESULTS, markdown, write_section
from scipy import stats

import weibinf as wi

TARGETS, BOTH = ["B1", "B10", "median"], {"level": 0.9, "side": ["lower", "upper"]}
PRIORS = {name: wi.method("bayes-quad", prior=name) for name in ("jeffreys", "matching")}
SIZES = ((10, 5), (10, 8), (30, 5), (30, 10), (200, 6), (200, 15))
Z = {"lognormal": stats.norm, "loglogistic": stats.logistic, "frechet": stats.gumbel_r}


def one_stop():
    for n in (10, 15, 20, 30, 50, 100, 300, 2000):
        for expected in sorted({5, 6, 7, 9, 12, 20, 0.95 * min(n, 30)}):
            if expected < n:
                yield time_censored(n, expected), {"trials": 20_000}


def several_stops():
    for n, expected in SIZES:
        yield randomly_censored(n, expected), {}
        ages = LIFE.ppf(expected / n) * np.resize([0.5, 0.9, 1.2, 1.4], n)
        yield wi.TypeI(n, ages.tolist()), {}


def inspections():
    for n, expected in SIZES[1:]:
        for looks in (3, 6):
            yield wi.Inspections(n, LIFE.ppf(expected / n) * np.arange(1, looks + 1) / looks), {}


def one_look():
    for n, last in ((30, 0.9), (60, 0.5), (200, 0.2), (400, 0.8)):
        looks = np.resize(np.linspace(0.2, 1, 5), n) * LIFE.ppf(last)
        yield wi.Inspections(n, looks[:, None].tolist()), {}


def covariates():
    """Accelerated tests with the target at a stress of 0, and the weaker of two groups."""
    truth = wi.Weibull(2, 1000, coef={"x": -1})
    for each, stop in ((8, 250), (8, 120), (30, 80), (100, 35)):
        design = {"x": np.repeat([1.0, 1.5, 2.0], each)}
        options = {"formula": "~ x", "design": design, "newdata": {"x": [0]}, "truth": truth}
        yield wi.TypeI(3 * each, stop), options
    for each, stop in ((10, 900), (50, 330)):
        design, truth = {"x": np.repeat([0, 1], each)}, wi.Weibull(2, 1000, coef={"x": -0.2})
        for formula in ("~ x", "~ x + strata(x)"):
            options = {"formula": formula, "design": design, "newdata": {"x": [1]}, "truth": truth}
            yield wi.TypeI(2 * each, stop), options


def family(dist):
    truth = getattr(wi, dist.capitalize())(0.5 if dist == "lognormal" else 2, 1000)
    for n, expected in (*SIZES, (2000, 6)):
        stop = 1000 * np.exp(Z[dist].ppf(expected / n) / 2)
        yield wi.TypeI(n, stop), {"dist": dist, "truth": truth}


KINDS = {
    "One stopping time": one_stop,
    "Several, or random": several_stops,
    "3 or 6 inspections": inspections,
    "One inspection each": one_look,
    "Covariates, strata": covariates,
} | {dist.capitalize(): lambda dist=dist: family(dist) for dist in Z}


def simulated(seed, plan, targets, methods, **options):
    settings = {"truth": TRUTH, "trials": 4000, "rng": seed, "workers": 1} | BOTH | options
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        table = wi.coverage(plan, targets, list(methods.values()), **settings).table
    names = dict(zip(table.method.unique(), methods, strict=True))
    kept = table[["target", "side", "trials", "defined", "coverage", "median_ratio"]]
    return kept.assign(method=table.method.map(names), n=plan.n, case=seed)


def matching(kinds=KINDS, **more):
    cases = [(kind, *case) for kind in kinds for case in KINDS[kind]()]
    jobs = (
        delayed(simulated)(seed, plan, TARGETS, PRIORS, **options | more)
        for seed, (_, plan, options) in enumerate(cases)
    )
    tables = Parallel(-1, batch_size=1)(jobs)
    return pd.concat(each.assign(kind=case[0]) for each, case in zip(tables, cases, strict=True))


def matching_table(table):
    rows = []
    for kind, own in table.groupby("kind", sort=False):
        row = {"Tests": kind, "Cells": (own.method == "matching").sum()}
        for prior, cells in own.dropna(subset="coverage").groupby("method"):
            row[f"{prior.capitalize()}: mean miss"] = f"{(cells.coverage - 0.9).abs().mean():.3f}"
            row[f"{prior.capitalize()}: worst"] = f"{cells.coverage.min():.3f}"
        rows.append(row)
    return pd.DataFrame(rows).fillna("-")


def batches():
    """Complete tests unless they are stopped. The truth's sigma is 0.5."""
    cases = [(5, 6, ratio, None) for ratio in (0, 0.5, 1, 2)]
    cases += [(3, 10, 1, None), (10, 3, 1, None), (5, 6, 1, 700)]

    def one(seed, count, each, ratio, stop):
        plan = wi.TypeI(count * each, stop) if stop else wi.Complete(count * each)
        options = {"design": {"batch": np.repeat(np.arange(count), each)}}
        options["truth"] = wi.Weibull(2, 1000, batch_sd=0.5 * ratio)
        tables = [
            simulated(seed, plan, "B10", {name: method}, formula=formula, **options)
            for name, method, formula in (
                ("with", "bayes-quad", "~ (1 | batch)"),
                ("without", "bayes-quad", "~ 1"),
                ("auto", "auto", "~ 1"),
            )
        ]
        test = f"{count} of {each}" + f", stopped at {stop}" * bool(stop)
        return pd.concat(tables).assign(test=test, ratio=ratio)

    return pd.concat(Parallel(-1)(delayed(one)(seed, *case) for seed, case in enumerate(cases)))


def batches_table(table):
    rows = []
    for (test, ratio), own in table.groupby(["test", "ratio"], sort=False):
        shown = {name: cells.coverage.map("{:.3f}".format) for name, cells in own.groupby("method")}
        lower = own[own.side == "lower"].set_index("method").median_ratio
        rows.append(
            {"Batches": test, "Spread / σ": f"{ratio:g}"}
            | {"With the term": " / ".join(shown["with"]), "Without": " / ".join(shown["without"])}
            | {"`auto`, without": " / ".join(shown["auto"])}
            | {"Lower bound, with / without": f"{lower['with'] / lower['without']:.2f}"}
        )
    return pd.DataFrame(rows)


def conflict():
    """The atlas's badly placed prior; and truths drawn from it, for the false alarms."""
    prior = wi.Prior(shape=(3, 8), life=(500, 2000))

    def one(seed, n, failures, honest, trials=1000):
        rng, found = np.random.default_rng(seed), []
        for _ in range(trials):
            shape, life = 2.0, LIFE.ppf(0.1)
            if honest:
                ends = np.log([prior.shape, prior.life])
                shape, life = np.exp(rng.normal(ends.mean(axis=1), np.ptp(ends, axis=1) / 3.92))
            lives = np.sort(life * rng.weibull(shape, n) / (-np.log(0.9)) ** (1 / shape))
            data = {
                "time": np.minimum(lives, lives[failures - 1]),
                "status": np.arange(n) < failures,
            }
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                fit = wi.survreg("Surv(time, status) ~ 1", data, prior=prior, checked_every=0)
                row = fit.bounds("B10", "bayes-quad", level=0.9).iloc[0]
            found.append(("conflict" in row.note, row.lower <= life))
        warned, held = np.array(found).T
        shares = {"warned": warned.mean(), "silent_miss": (~warned & ~held).mean()}
        return {"n": n, "failures": failures, "honest": honest, "coverage": held.mean()} | shares

    cases = [
        (*size, each) for size in ((3, 3), (6, 3), (10, 10), (30, 5)) for each in (False, True)
    ]
    return pd.DataFrame(Parallel(-1)(delayed(one)(seed, *case) for seed, case in enumerate(cases)))


def conflict_table(table):
    wrong, right = (table[table.honest == each].reset_index() for each in (False, True))
    return pd.DataFrame(
        {
            "Failures": [f"{row.failures} of {row.n}" for row in wrong.itertuples()],
            "Coverage": wrong.coverage.map("{:.2f}".format),
            "Warned": wrong.warned.map("{:.2f}".format),
            "Wrong, and not warned": wrong.silent_miss.map("{:.2f}".format),
            "Warned under a right prior": right.warned.map("{:.3f}".format),
        }
    )


def drawn_from_the_prior(trial):
    """Whether each bound holds, on one test, for the methods that give one."""
    prior, batch = wi.Prior(shape=(1, 3), life=(100, 5000)), np.arange(30) // 6
    rng, ends = np.random.default_rng(trial), np.log([prior.shape, prior.life])
    shape, life = np.exp(rng.normal(ends.mean(axis=1), np.ptp(ends, axis=1) / 3.92))
    own = life * np.exp(rng.normal(0, abs(rng.standard_t(3)) / shape, 6))
    lives = own[batch] * rng.weibull(shape, 30) / (-np.log(0.9)) ** (1 / shape)
    data = {"time": np.minimum(lives, 4000), "status": lives < 4000, "batch": batch}
    methods = [wi.method("bayes", draws=300, tune=150, chains=1), "bayes-quad"]
    asked = {"level": [0.1, 0.5, 0.9], "newdata": {"batch": [0, 5]}, "rng": trial}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fit = wi.survreg("Surv(time, status) ~ (1 | batch)", data, prior=prior, checked_every=0)
        tables = []
        for method in methods:
            with contextlib.suppress(wi.NotEstimable):
                table = fit.bounds("B10", method, **asked)
                tables.append(table.assign(coverage=table.lower <= own[table.batch]))
    return tables


def calibration(trials=1600):
    """Simulation-based calibration of the batch model."""
    found = Parallel(-1)(delayed(drawn_from_the_prior)(trial) for trial in range(trials))
    groups = pd.concat(sum(found, [])).groupby(["method", "batch", "level"]).coverage
    return groups.agg(coverage="mean", bounds="size").reset_index()


def calibration_table(table):
    table = table.assign(
        Method="`" + table.method.str.partition("(")[0] + "`",
        Batch=np.where(table.batch == 0, "Known", "New"),
    )
    table = table.rename(columns={"bounds": "Bounds given"})
    shares = table.pivot(
        index=["Method", "Batch", "Bounds given"], columns="level", values="coverage"
    )
    return shares.map("{:.3f}".format).rename(columns="Level {:g}".format).reset_index()


STUDIES = {
    "calibration": (calibration, calibration_table),
    "matching": (matching, matching_table),
    "batches": (batches, batches_table),
    "conflict": (conflict, conflict_table),
}

if __name__ == "__main__":
    for name in sys.argv[1:]:
        STUDIES[name][0]().to_csv(RESULTS / f"priors-{name}.csv", index=False, float_format="%.5g")
        print(f"{name}: done", flush=True)
    for name, (_, summary) in () if sys.argv[1:] else STUDIES.items():
        table = summary(pd.read_csv(RESULTS / f"priors-{name}.csv"))
        write_section("bayesian.md", name, markdown(table))
