"""Coverage in the models beyond the plain one, on plans that are drawn at random.

    python benchmarks/models.py [--methods auto,fisher] [--models threshold] [--trials 1500]

The methods and models that are named replace their rows in results/models.csv.
"""

import argparse
import itertools
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from report import markdown, write_section

import weibinf as wi
from weibinf.formula.dataset import read_design
from weibinf.methods.registry import resolve_methods
from weibinf.model.distributions import distribution_at
from weibinf.model.levels import parse_statements
from weibinf.model.model import Model
from weibinf.model.seeds import Seed
from weibinf.study.building import build_cells
from weibinf.study.runner import Job, Run

RESULTS = Path(__file__).parent / "results" / "models.csv"
PLANS = 6  # for each model
SEED = 25  # of the plans. No constant was chosen on them
METHODS = ("auto", "fisher", "lr", "bayes-quad")
STATEMENTS = parse_statements([0.9, 0.95], ["lower", "upper"])


def life_at(truth, share):
    """The time by which that share has failed, where all covariates are 0."""
    mu, sigma = truth._location_scale()
    return float(f"{truth._family.transform.time(mu + sigma * truth._family.quantile(share)):.4g}")


def log_uniform(rng, low, high):
    return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.2g}")


def censored(rng, truth, place):
    """With 10 to 30 failures expected, and each kind of plan in turn."""
    failures, share = log_uniform(rng, 10, 30), rng.uniform(0.25, 0.8)
    n = int(np.ceil(failures / share))
    if place % 3 == 0:
        return wi.TypeI(n, life_at(truth, share))
    if place % 3 == 1:
        return wi.TypeII(n, round(failures))
    return wi.TypeI(
        n, [life_at(truth, each) for each in np.linspace(share - 0.15, share + 0.15, n)]
    )


def untransformed(rng, place):
    dist = ("gaussian", "logistic", "extreme")[place // 2 % 3]
    truth = distribution_at(dist, 1000, log_uniform(rng, 30, 200))
    return {"plan": censored(rng, truth, place), "truth": truth, "dist": dist}


def varying_shape(rng, place):
    dist, slope = ("weibull", "lognormal")[place % 2], round(rng.uniform(-0.8, 0.8), 2)
    coef = {"x": -round(rng.uniform(0.5, 1.5), 2), "Log(scale):x": slope}
    truth = distribution_at(dist, 1000, 1 / log_uniform(rng, 1, 4), coef=coef)
    levels, each = rng.integers(3, 5), rng.integers(5, 9)
    x = np.repeat(np.linspace(0, 1, levels), each)
    return {
        "plan": wi.TypeI(len(x), life_at(truth, rng.uniform(0.45, 0.9))),
        "truth": truth,
        "dist": dist,
        "shape": "~ x",
        "x": x,
        "at": round(rng.uniform(-0.3, 0.5), 1),
    }


def defective(rng, place):
    dist, share = ("weibull", "lognormal")[place % 2], log_uniform(rng, 0.03, 0.7)
    truth = distribution_at(dist, 100, 1 / log_uniform(rng, 0.6, 3), defective=share)
    seen = rng.uniform(0.5, 0.99)  # of those that can fail
    n = int(np.ceil(log_uniform(rng, 10, 30) / (share * seen)))
    plan = wi.TypeI(n, life_at(truth, share * seen))
    return {"plan": plan, "truth": truth, "dist": dist, "defective": True}


def threshold(rng, place):
    dist = "lognormal" if place % 3 == 2 else "weibull"
    shape, period = log_uniform(rng, 0.8, 4), log_uniform(rng, 100, 3000)
    truth = distribution_at(dist, 1000, 1 / shape, threshold=period)
    complete = wi.Complete(7 if place in (0, 2) else int(rng.integers(8, 21)))
    plan = complete if place < 3 else censored(rng, truth, place)
    return {"plan": plan, "truth": truth, "dist": dist, "threshold": True}


MODELS = {
    "untransformed time": untransformed,
    "varying shape": varying_shape,
    "defective": defective,
    "threshold": threshold,
}


def measure(name, place, methods, trials):
    """By the harness's own jobs, which spare the search for each trial's bound."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([SEED, list(MODELS).index(name), place])
    case = MODELS[name](rng, place)
    truth, further = case["truth"], [each for each in ("defective", "threshold") if each in case]
    model = Model.for_a_fit(case["dist"], case.get("shape"), None, **dict.fromkeys(further, True))
    time = life_at(truth, min(0.2, truth.defective / 2))
    targets, units, newdata = ["B1", "B10", f"R({time:g})", *further], None, None
    if "x" in case:
        units, newdata = read_design("~ x", {"x": case["x"]}, {}, "~ x"), {"x": [case["at"]]}
    (cell,) = build_cells(case["plan"], truth, targets, model, Seed(place), units, newdata)
    job = Job(
        cell, resolve_methods(methods), np.full((len(targets), len(methods)), trials), STATEMENTS
    )
    return [
        {
            "model": name,
            "place": place,
            "plan": repr(case["plan"])[:60],
            "truth": repr(truth),
            "target": "R(t)" if targets[q].startswith("R") else targets[q],
            "method": methods[m],
            "level": float(STATEMENTS[s].level),
            "side": STATEMENTS[s].side,
        }
        | {key: round(found[key], 4) for key in ("trials", "defined", "coverage")}
        for (q, m, s), found in Run([job]).execute(1).figures[0].items()
    ]


def spans(rows, by):
    """The lowest and the median coverage over the plans and targets."""
    cells = rows.groupby([*by, "method"], sort=False).coverage.agg(
        lambda each: f"{each.min():.3f} ({each.median():.2f})"
    )
    table = cells.unstack(sort=False).reindex(columns=METHODS).rename(columns="`{}`".format)
    return markdown(table.reset_index().rename(columns=str.capitalize))


def write(results):
    results = results.sort_values(
        "model", key=lambda names: names.map(list(MODELS).index), kind="stable"
    )
    is_further = results.target.isin(["defective", "threshold"])
    write_section("models.md", "lives", spans(results[~is_further], ["model", "level", "side"]))
    write_section("models.md", "thirds", spans(results[is_further], ["target", "level", "side"]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", default=",".join(METHODS))
    parser.add_argument("--models", default=",".join(MODELS))
    parser.add_argument("--trials", type=int, default=1500)
    given = parser.parse_args()
    methods, models = given.methods.split(","), given.models.split(",")
    with ProcessPoolExecutor() as pool:
        cases = itertools.product(models[::-1], range(PLANS))
        runs = [pool.submit(measure, *each, methods, given.trials) for each in cases]
        results = pd.DataFrame([row for run in runs for row in run.result()])
    if RESULTS.exists():
        kept = pd.read_csv(RESULTS)
        results = pd.concat([kept[~(kept.method.isin(methods) & kept.model.isin(models))], results])
    results.to_csv(RESULTS, index=False)
    write(results)
