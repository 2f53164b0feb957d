"""Coverage and error rates of the system bounds and of the tools around a bound.

python benchmarks/decisions.py systems growth   # simulate these studies into results/
python benchmarks/decisions.py                  # only rewrite the tables in docs/
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from report import RESULTS, markdown, write_section
from scipy import stats

import weibinf as wi
from weibinf.study import harness

PUBLISHED = pd.read_csv(Path(__file__).parents[1] / "tests/reference/system_coverage.csv")
PARTS = [(2, 250), (3, 210), (2, 300), (3.5, 150), (2.5, 250)]
COMPONENTS = {number: wi.Weibull(*each) for number, each in enumerate(PARTS, 1)}
SYSTEMS = {1: "1 & 2 & 3", 2: "1 & (2 | 3)", 3: "1 | 2 | 3", 4: "1 & (2 | 5 & (3 | 4))"}
FIGURES = ["target", "method", "level", "side", "trials", "defined", "coverage", "mc_se"]


def in_parallel(function, cases):
    return pd.concat(Parallel(-1, batch_size=1)(delayed(function)(*case) for case in cases))


def system_study(number, n, methods, trials):
    harness._BOUNDED_TRIALS = 0  # only coverage is wanted
    options = {"level": [0.99, 0.95, 0.9, 0.8], "trials": trials, "rng": number, "workers": 1}
    if methods == "auto":
        options["level"] = [0.95, 0.9]
    system = wi.System(SYSTEMS[number])
    study = wi.coverage(
        wi.Complete(n), "R(100)", methods, system=system, truth=COMPONENTS, **options
    )
    return study.table[FIGURES].assign(system=number, n=n)


def systems():
    cases = [(k, 10, "auto", 4000) for k in SYSTEMS]
    cases += [(k, 10, "pivotal", 8000) for k in SYSTEMS]
    cases += [(k, 20, ["univariate", "bivariate"], 8000) for k in SYSTEMS]
    cases += [(k, n, "double-monte-carlo", 8000) for k in SYSTEMS for n in (10, 15, 20, 30)]
    return in_parallel(system_study, cases)


def censored_systems():
    """Short tests with an assumed shape, in which most components show no failure."""

    def study(expression, time):
        harness._BOUNDED_TRIALS = 0
        options = {"truth": wi.Weibull(2, 1000), "shape": 2, "level": 0.9, "trials": 1000}
        system, plan = wi.System(expression), wi.TypeI(10, time)
        table = wi.coverage(
            plan, "R(200)", ["auto", "pivotal"], system=system, workers=1, **options
        ).table
        expected = round(10 * stats.weibull_min.cdf(time, 2, scale=1000), 1)
        return table[FIGURES].assign(system=expression, expected=expected)

    return in_parallel(study, [(e, t) for e in ("a & b & c", "a | b") for t in (325, 600)])


def accelerated():
    """3 stresses with 5 units each, stopped at one time with 8 failures expected."""

    def study(seed, side):
        truth = wi.Weibull(2, 3300, coef={"stress": -0.55})
        design, use = {"stress": np.repeat([1, 2, 3], 5)}, {"stress": [0]}
        options = {"level": [0.9, 0.95], "side": side, "trials": 5000, "rng": seed, "workers": 1}
        methods, plan = ["auto", "lr", "fisher"], wi.TypeI(15, 965)
        table = wi.coverage(
            plan,
            "B10",
            methods,
            formula="~ stress",
            design=design,
            newdata=use,
            truth=truth,
            **options,
        ).table
        scales = 3300 * np.exp(-0.55 * design["stress"])
        return table[FIGURES].assign(expected=stats.weibull_min.cdf(965, 2, scale=scales).sum())

    return in_parallel(study, enumerate(["lower", "upper"]))


def families():
    truths = {
        "weibull": stats.weibull_min(2),
        "exponential": stats.expon(),
        "lognormal": stats.lognorm(0.5),
        "loglogistic": stats.fisk(4),
        "frechet": stats.invweibull(3),
    }

    def study(dist, n, trials=300):
        rng, hits = np.random.default_rng(n), []
        for _ in range(trials):
            fit = wi.survreg("Surv(time) ~ 1", {"time": truths[dist].rvs(n, random_state=rng)})
            table = wi.choose_family(fit, method="fisher", replicates=1000, rng=rng)
            hits.append(table.set_index("dist").loc[dist, ["by_moments", "by_aic"]])
        return pd.DataFrame(hits).mean().to_frame().T.assign(truth=dist, n=n)

    return in_parallel(study, [(dist, n) for dist in truths for n in (7, 20, 40)])


def growth():
    """A power-law process with alpha = 0.4 and K = 1, and two-sided 90% intervals."""

    def study(stop, n, trials=1000):
        rng, rows, time = np.random.default_rng(n), [], n ** (1 / 0.6)
        while len(rows) < 2 * trials:
            times = np.cumsum(rng.standard_exponential(5 * n + 20)) ** (1 / 0.6)
            times, end = (times[:n], None) if stop == "failure" else (times[times < time], time)
            if len(times) >= 3:
                found = wi.growth(times, end, replicates=399, rng=rng)
                band = found.band(time).itertuples()
                for row, at in zip(found.table.itertuples(), band, strict=True):
                    held = row.lower <= 0.4 <= row.upper, at.lower <= time**0.4 <= at.upper
                    rows.append((row.model, *held, row.chosen))
        table = pd.DataFrame(rows, columns=["model", "alpha", "band", "chosen"])
        return table.groupby("model", as_index=False).mean().assign(stop=stop, n=n)

    return in_parallel(study, [(stop, n) for stop in ("failure", "time") for n in (5, 20)])


STUDIES = {
    each.__name__: each
    for each in (
        systems,
        censored_systems,
        accelerated,
        families,
        growth,
    )
}


def wide(table, index, columns, values="coverage"):
    table = table.pivot(index=index, columns=columns, values=values).map("{:.3f}".format)
    table.columns = [" ".join(map(str, np.atleast_1d(np.array(each, object)))) for each in table]
    return table.reset_index().replace("nan", "-")


def write_tables():
    found = {name: pd.read_csv(RESULTS / f"{name}.csv") for name in STUDIES}
    ours = found["systems"].merge(PUBLISHED, on=["system", "n", "method", "level"], how="left")
    ten = ours[(ours.n == 10) & ours.level.isin([0.9, 0.95])]
    checked = ours.dropna(subset="recomputed")
    z = (checked.coverage - checked.recomputed) / (np.sqrt(2) * checked.mc_se)
    beside = ours[ours.published.notna() & ((ours.level == 0.9) & ours.n.isin([10, 20]))]
    beside = beside[["method", "system", "n", "published", "recomputed", "coverage"]].sort_values(
        ["method", "n", "system"]
    )
    censored = found["censored_systems"].assign(
        system=lambda t: "`" + t.system.str.replace("|", "\\|") + "`"
    )
    sections = {
        ("systems.md", "coverage"): markdown(wide(ten, "system", ["method", "level"])),
        ("systems.md", "censored"): markdown(wide(censored, ["system", "expected"], "method")),
        ("systems.md", "published"): markdown(
            beside.round(3).astype(object).fillna("-").rename(columns={"coverage": "weibinf"})
        )
        + f"\n\nOver all {len(z)} recomputed figures, the differences have a root mean square of "
        f"{np.sqrt((z**2).mean()):.2f} standard errors, and the largest is {z.abs().max():.1f}.",
        ("coverage.md", "accelerated"): markdown(
            wide(found["accelerated"], "method", ["side", "level"])
        ),
        ("decisions.md", "families"): markdown(
            wide(
                found["families"].rename(
                    columns={"by_moments": "moments, n =", "by_aic": "AIC, n ="}
                ),
                "truth",
                "n",
                ["moments, n =", "AIC, n ="],
            )
        ),
        ("decisions.md", "growth"): markdown(
            found["growth"][["stop", "n", "model", "alpha", "band", "chosen"]].round(3)
        ),
    }
    for (page, name), text in sections.items():
        write_section(page, name, text)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for name in sys.argv[1:]:
        STUDIES[name]().to_csv(RESULTS / f"{name}.csv", index=False, float_format="%.5g")
        print(f"{name}: done", flush=True)
    if not sys.argv[1:]:
        write_tables()
