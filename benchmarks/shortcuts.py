"""The default's shortcuts against the test that they stand for, inverted with many replicates.

Each case is a random design, data set and question. A shortcut should lie as near to that reference
as the plain search does with the usual replicates.

    python benchmarks/shortcuts.py [CASES] [SEED]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from report import RESULTS, markdown, write_section

import weibinf as wi
from weibinf.likelihood.profile import signed_root
from weibinf.methods.bootstrap.steady import is_steady
from weibinf.methods.registry import METHODS
from weibinf.methods.run import procedure_for
from weibinf.model.levels import Statement
from weibinf.regression.analysis import FitAnalysis

REFERENCE = 100_000
NOISE = {
    "weibull": lambda rng, n: np.log(rng.exponential(size=n)),
    "lognormal": lambda rng, n: rng.normal(size=n),
    "loglogistic": lambda rng, n: 0.6 * rng.logistic(size=n),
}


def random_fit(rng, with_range):
    n, dist = int(rng.integers(20, 70)), str(rng.choice(list(NOISE)))
    x = rng.choice([0, 0.5, 1], n) if rng.random() < 0.6 else rng.random(n)
    data = pd.DataFrame({"x": x, "w": rng.random(n), "group": rng.choice(["a", "b"], n)})
    right = str(rng.choice(["x", "x", "x + w", "x + group", "x + strata(group)"][: 5 - with_range]))
    life = np.exp(7 - rng.uniform(0, 2) * x + 0.5 * NOISE[dist](rng, n))
    stop, kind = np.quantile(life, rng.uniform(0.15, 0.9)), rng.choice(4)
    options = {"shape": (1, 4)} if with_range else {}
    if kind == 1:
        stop = stop * rng.uniform(0.5, 2, n)
    if kind == 2:
        options["checked_every"] = period = float(f"{stop / 4:.2g}")
        life, stop = np.ceil(life / period) * period, 4 * period
    data = data.assign(time=np.minimum(life, stop), status=1 * (life <= stop))
    if kind == 3:
        data = data.assign(entry=stop * rng.uniform(0, 0.4, n)).query("time > entry")
    left = "Surv(entry, time, status)" if kind == 3 else "Surv(time, status)"
    return wi.survreg(f"{left} ~ {right}", data, dist=dist, **options)


def random_question(rng, fit):
    newdata = {"x": [rng.uniform(-1.5, 1.2)], "w": [rng.uniform(-0.3, 1.3)], "group": ["a"]}
    analysis = FitAnalysis.of(fit._fitted, int(rng.integers(2**31)), newdata=newdata)
    (request,) = analysis.requests(str(rng.choice(["B1", "B10", "median", "mean", "R(500)"])))
    (tail,) = Statement(float(rng.choice([0.9, 0.95])), str(rng.choice(["lower", "upper"]))).tails
    return analysis.problem, request.estimand, tail


def roots(problem, estimand, tail):
    """Of the default, of the plain search with as many replicates, and of the reference."""
    default = METHODS["lr-bootstrap"]
    procedure = procedure_for(default, problem, estimand)
    parts, sign = procedure.parts, 1 if tail.lower else -1
    usual = default.test(parts[0].problem, estimand, tail, [tail]).replicates

    def plain(part, replicates, name):
        own = type(problem)(part.problem.samples, part.problem.model, problem.plan, seed=name)
        method = wi.method("lr-bootstrap", replicates=replicates)
        return sign * procedure_for(method, own, estimand).answer([tail]).bounds[0, 0]

    each = [plain(part, usual, problem.seed.child("plain")) for part in parts]
    worst = [parts[k] for k in np.argsort(each)[:3]]
    best = [plain(part, REFERENCE, problem.seed.child("reference")) for part in worst]
    bounds = procedure.answer([tail]).bounds[0, 0], sign * min(each), sign * min(best)
    likelihood = worst[int(np.argmin(best))].problem.likelihood
    return [sign * signed_root(likelihood, estimand, np.array([each]))[0][0] for each in bounds]


def cases(count, rng, with_range):
    while count:
        try:
            problem, estimand, tail = random_question(rng, random_fit(rng, with_range))
        except (wi.DataError, wi.NotEstimable):
            continue
        applies = with_range or is_steady(problem, estimand)
        if applies and np.isfinite(problem.likelihood.estimate(estimand)[0]):
            default, plain, reference = roots(problem, estimand, tail)
            count -= 1
            yield {
                "shortcut": "The worst shape" if with_range else "One simulation, on the lattice",
                "failures": problem.failures[0],
                "default": default - reference,
                "plain": plain - reference,
            }


def summary(table):
    def figures(gaps):
        return f"{gaps.mean():+.3f}, {np.sqrt((gaps**2).mean()):.3f}, {gaps.min():+.3f}"

    for name, own in table.dropna().groupby("shortcut", sort=False):
        yield {
            "Shortcut": name,
            "Cases": len(own),
            "The default: mean, root mean square, least": figures(own.default),
            "The plain search": figures(own.plain),
        }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    count, seed = (int(each) for each in (*sys.argv[1:], *("60", "1")[len(sys.argv) - 1 :]))
    rng = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        table = pd.DataFrame([*cases(count, rng, False), *cases(count // 4, rng, True)])
    table.round(4).to_csv(RESULTS / "shortcuts.csv", index=False)
    print(text := markdown(pd.DataFrame(summary(table))))
    write_section("performance.md", "shortcuts", text)
