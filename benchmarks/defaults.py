"""Plain loops over the calls that users make, on tables that NumPy draws.

python benchmarks/defaults.py STUDY...   # simulate these STUDIES into results/
python benchmarks/defaults.py            # only rewrite their tables in docs/validation/defaults.md
"""

import sys
import warnings
import zlib
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from report import RESULTS, markdown, write_section
from scipy import stats

import weibinf as wi

ONE, BY_X = "Surv(time, status) ~ 1", "Surv(time, status) ~ x"
INTERVALS = 'Surv(low, high, type="interval2") ~ 1'
BOTH = {"level": 0.8, "side": "two-sided"}  # a 0.90 bound on each side
PART = 100  # trials of one task


def weibull(shape=2, scale=1000):
    return stats.weibull_min(shape, scale=scale)


def stopped(life, stop, **columns):
    return pd.DataFrame({"time": np.minimum(life, stop), "status": life <= stop, **columns})


def at_checks(life, checks):
    """Each failure is typed at the check that found it."""
    found = np.append(checks, np.inf)[np.searchsorted(checks, life)]
    return stopped(found, checks[-1])


def holds(row, truth):
    return {"Lower": row.lower <= truth, "Upper": row.upper >= truth}


def repeated(name, trial, trials):
    """A trial whose call is refused has no entries."""

    def part(number):
        rng, found = np.random.default_rng([zlib.crc32(name.encode()), number]), []
        for _ in range(PART):
            try:
                with warnings.catch_warnings(action="ignore", category=UserWarning):
                    found.append(trial(rng))
            except wi.NotEstimable:
                found.append({})
        return found

    parts = Parallel(-1)(map(delayed(part), range(trials // PART)))
    return pd.DataFrame([each for own in parts for each in own], dtype=float)


def shares(cases, first="Test"):
    rows = []
    for name, (trial, trials) in cases.items():
        found = repeated(name, trial, trials)
        answered = found.notna().any(axis=1).sum()
        rows.append({first: name, "Trials": f"{answered:,}", **found.mean().map("{:.3f}".format)})
        print(*rows[-1].values(), flush=True)
    return pd.DataFrame(rows)


def coarse():
    def typed(n, checks, law, target, rng, **options):
        truth = law.ppf(0.1) if target == "B10" else law.sf(float(target[2:-1]))
        fit = wi.survreg(ONE, at_checks(law.rvs(n, random_state=rng), checks), **options)
        return holds(fit.bounds(target, **BOTH).iloc[0], truth)

    def every(period, count):
        return period * np.arange(1, count + 1)

    quarters, lognormal = np.cumsum([90, 91, 92, 92] * 8), stats.lognorm(0.6, scale=800)
    cases = {
        "30 units, every 168 until 1,344, B10": (30, every(168, 8), weibull(), "B10"),
        "10 units, every 250, B10": (10, every(250, 20), weibull(), "B10"),
        "30 units, every 100 until 400, B10": (30, every(100, 4), weibull(), "B10"),
        "40 units at 24, 168, 500 and 1,000, R(300)": (
            40,
            np.array([24, 168, 500, 1000]),
            weibull(1),
            "R(300)",
        ),
        "23 units, every 165 until 330, B10": (23, every(165, 2), weibull(), "B10"),
        "20 units, each calendar quarter, B10": (20, quarters, weibull(), "B10"),
    }
    trials = {name: (partial(typed, *case), 800) for name, case in cases.items()}
    trials["20 lognormal units, every 200 until 1,200, B10"] = (
        partial(typed, 20, every(200, 6), lognormal, "B10", dist="lognormal"),
        800,
    )
    return shares(trials)


def prior():
    def trial(n, stop, share, rng):
        fit = wi.survreg(ONE, stopped(weibull().rvs(n, random_state=rng), stop(rng, n)))
        row = fit.bounds(wi.Quantile(share), "bayes-quad", **BOTH).iloc[0]
        return holds(row, weibull().ppf(share))

    cases = {
        "30 units until 500, B1": (30, lambda *_: 500, 0.01),
        "30 units until 700, B10": (30, lambda *_: 700, 0.1),
        "200 units until 220, B1": (200, lambda *_: 220, 0.01),
        "100 units until 330, median": (100, lambda *_: 330, 0.5),
        "25 units, randomly censored, B10": (25, lambda rng, n: rng.uniform(0, 1400, n), 0.1),
    }
    return shares({name: (partial(trial, *case), 4000) for name, case in cases.items()})


def ranges():
    def trial(structure, shapes, stop, target, rng):
        laws = {name: weibull(shape, 100) for name, shape in zip("ab", shapes, strict=True)}
        fits = {
            name: wi.survreg(ONE, stopped(law.rvs(10, random_state=rng), stop), shape=(1, 3))
            for name, law in laws.items()
        }
        times = np.geomspace(1, 1000, 5000)
        a, b = (law.cdf(times) for law in laws.values())
        failing = a + b - a * b if "&" in structure else a * b
        truth = np.interp(0.1, failing, times)
        if target != "B10":
            truth = 1 - np.interp(float(target[2:-1]), times, failing)
        return holds(wi.System(structure).bounds(fits, target, **BOTH).iloc[0], truth)

    cases = {
        "In series, true shapes 1 and 1, R(20)": ("a & b", (1, 1), 60, "R(20)"),
        "In series, true shapes 3 and 3, R(90)": ("a & b", (3, 3), 70, "R(90)"),
        "In parallel, true shapes 1 and 1, B10": ("a | b", (1, 1), np.inf, "B10"),
    }
    return shares({name: (partial(trial, *case), 500) for name, case in cases.items()})


def groups(rng, sizes, failures=None, stop=np.inf):
    """They are alike, so x has a coefficient of 0."""
    parts = []
    for place, size in enumerate(sizes):
        life = np.sort(weibull().rvs(size, random_state=rng))
        parts.append(stopped(life, life[failures - 1] if failures else stop, x="abc"[place]))
    return pd.concat(parts, ignore_index=True)


GROUPS = {
    "2 groups, 3 failures of 6 in each": partial(groups, sizes=[6, 6], failures=3),
    "3 groups of 3, complete": partial(groups, sizes=[3, 3, 3]),
    "Groups of 8 and 16, until 700": partial(groups, sizes=[8, 16], stop=700),
    "2 groups of 60, until 600": partial(groups, sizes=[60, 60], stop=600),
    "2 groups of 4,000, until 400": partial(groups, sizes=[4000, 4000], stop=400),
}


def coefficients():
    def trial(table, rng):
        fit = wi.survreg(BY_X, table(rng))
        ours, found = fit.confint(0.8), {}
        for name, truth in (("(Intercept)", np.log(1000)), ("xb", 0.0)):
            label = "Group" if name == "xb" else "Intercept"
            if not ours.loc[name].hasnans:
                found |= {
                    f"{label}, {k.lower()}": v for k, v in holds(ours.loc[name], truth).items()
                }
        if np.isfinite(wald := fit.coef_table.z["xb"]):
            found["Group, Wald's lower"] = wald <= stats.norm.ppf(0.9)
        return found

    trials = dict(zip(GROUPS, (1000, 1000, 1000, 3000, 3000), strict=True))
    return shares({name: (partial(trial, table), trials[name]) for name, table in GROUPS.items()})


def anova():
    def trial(table, rng):
        row = wi.survreg(BY_X, table(rng)).anova().iloc[1]
        return {"`p`": row.p <= 0.1, "`p_chisq`": row.p_chisq <= 0.1}

    cases = GROUPS | {"2 groups of 45, complete": partial(groups, sizes=[45, 45])}
    return shares({name: (partial(trial, table), 3000) for name, table in cases.items()})


def curves():
    def trial(table, formula, time, rng):
        data, found = table(rng), {}
        for label, options in (("", {}), (", Greenwood's", {"interval": "log"})):
            curve = wi.survfit(formula, data, level=0.8, **options)
            if not (row := curve.at(time).iloc[0])[["lower", "upper"]].hasnans:
                found |= {k + label: v for k, v in holds(row, weibull().sf(time)).items()}
        median = wi.survfit(formula, data, level=0.8).quantile().fillna(np.inf).iloc[0]
        return found | {
            f"Median, {k.lower()}": v for k, v in holds(median, weibull().median()).items()
        }

    def censored(n, stop, rng):
        return stopped(weibull().rvs(n, random_state=rng), stop(rng, n))

    def late(rng):
        life, entry = weibull().rvs(40, random_state=rng), rng.uniform(-200, 900, 40).clip(0)
        return stopped(life, entry + 900, entry=entry)[life > entry]

    complete = partial(censored, 15, lambda *_: np.inf)
    random = partial(censored, 15, lambda rng, n: rng.uniform(0, 2500, n))
    thinned = partial(censored, 60, lambda _, n: np.where(np.arange(n) < 5, np.inf, 300))
    cases = {
        "15 units, complete, at 450": (complete, ONE, 450),
        "15 units, complete, at 1,200": (complete, ONE, 1200),
        "15 units, randomly censored, at 800": (random, ONE, 800),
        "60 units, 55 withdrawn at 300, at 500": (thinned, ONE, 500),
        "40 units with late entry, at 700": (late, "Surv(entry, time, status) ~ 1", 700),
    }
    return shares({name: (partial(trial, *case), 3000) for name, case in cases.items()})


def undecided():
    def one_sample(n, stop, rng, **options):
        return wi.survreg(ONE, stopped(weibull().rvs(n, random_state=rng), stop), **options), None

    def accelerated(stresses, each, stop, rng):
        x = np.repeat(stresses, each)
        data = stopped(weibull().rvs(len(x), random_state=rng) * np.exp(-x), stop, x=x)
        return wi.survreg(BY_X, data), {"x": [0]}

    def exported(rng):
        """As from a file: whole hours, with columns that play no part."""
        data = stopped(np.ceil(weibull().rvs(24, random_state=rng)), 1100)
        mode = np.where(data.status, rng.choice(["wear", "crack"], 24), "none")
        data = data.assign(serial=range(501, 525), lot=list("abc") * 8, mode=mode)
        return wi.survreg(INTERVALS, wi.life_data(data), "count"), None

    def trial(fitted, required, rng):
        fit, newdata = fitted(rng)
        verdict = fit.demonstrate(f"B10 >= {required}", newdata=newdata).verdict.item()
        is_met = verdict != "not demonstrated"
        return {
            "Bound meets it": is_met,
            "Of those, undecided": verdict == "undecided" if is_met else np.nan,
        }

    cases = {
        "12 units, complete": (partial(one_sample, 12, np.inf), 150),
        "30 units until 700": (partial(one_sample, 30, 700), 200),
        "The same, with the shape assumed": (partial(one_sample, 30, 700, shape=2), 240),
        "24 units with a lot, a mode and a serial number": (exported, 190),
        "3 stresses of 10, until 500": (partial(accelerated, [0.5, 1, 1.5], 10, 500), 180),
        "5 stresses of 8, complete": (partial(accelerated, np.arange(2, 7) / 4, 8, np.inf), 190),
    }
    return shares({name: (partial(trial, *case), 1000) for name, case in cases.items()})


STUDIES = {
    each.__name__: each for each in (undecided, coarse, prior, ranges, coefficients, anova, curves)
}

if __name__ == "__main__":
    for name, study in STUDIES.items():
        path = RESULTS / f"defaults-{name}.csv"
        if name in sys.argv[1:]:
            study().to_csv(path, index=False)
        elif not sys.argv[1:]:
            write_section("defaults.md", name, markdown(pd.read_csv(path, dtype=str).fillna("-")))
