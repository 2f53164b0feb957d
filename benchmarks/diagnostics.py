"""How often the warning on coarse times and the model's checks fire, and how often bands hold.

python benchmarks/diagnostics.py coarse size power bands   # simulate these into results/
python benchmarks/diagnostics.py                           # only rewrite their tables in the docs
"""

import sys
import warnings
import zlib
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import table_tests as tests
from joblib import Parallel, delayed
from report import RESULTS, markdown, write_section
from table_tests import INTERVALS, WEIBULL, lives, stop_for, stopped

import weibinf as wi
from weibinf.methods.precision import ONE_OF_MANY
from weibinf.methods.registry import METHODS
from weibinf.model.levels import Statement
from weibinf.model.simultaneous import along_a_line
from weibinf.model.targets import Estimand
from weibinf.study.cells import Block, Question
from weibinf.study.judging import verdicts as verdicts_on

ONE = "Surv(time, status) ~ 1"
STRESS = "Surv(time, status) ~ stress"


def repeated(name, work, trials):
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return pd.DataFrame([work(rng) for _ in range(trials)])


def table_of(label, cases, trials, summary):
    def one(name, work):
        return {label: name} | summary(repeated(name, work, trials))

    return pd.DataFrame(Parallel(-1, batch_size=1)(delayed(one)(*case) for case in cases.items()))


def coarse():
    def warns(n, shape, step, stop, rng):
        time = step * np.ceil(1000 * rng.weibull(shape, n) / step)
        return ["too coarse" in wi.survreg(ONE, stopped(time, stop)).summary()]

    cases = {
        f"{n} units, shape {shape}, to the next {step}"
        + f", until {stop}" * (stop < np.inf): partial(warns, n, shape, step, stop)
        for n, shape, step, stop in (
            (30, 2, 168, np.inf),
            (30, 2, 168, 672),
            (10, 2, 250, np.inf),
            (10, 2, 100, np.inf),
            (30, 2, 1, np.inf),
            (30, 2, 1, 400),
            (30, 0.7, 1, np.inf),
            (10, 8, 1, np.inf),
            (1000, 2, 1, np.inf),
        )
    }
    return table_of(
        "Times, at a scale of 1,000", cases, 2000, lambda f: {"Warned": f"{f[0].mean():.1%}"}
    )


def p_values(table, formula, options, rng):
    found = wi.survreg(formula, table(rng), **options).check(rng=rng)
    return dict(zip(found.check, found.p_value, strict=True))


def rejections(found):
    return {check: f"{(found[check] <= 0.05).mean():.3f}" for check in found}


def checking(table, formula=ONE, **options):
    return partial(p_values, table, formula, options)


def censored(n, expected, dist="weibull"):
    stop = stop_for(n, expected, dist) if expected < n else np.inf
    return partial(tests.time_censored, n, stop, dist)


def size():
    visits = stop_for(50, 20) * np.arange(1, 6) / 5
    cases = {
        "10 units, complete": checking(censored(10, 10)),
        "30 units, 5 failures expected": checking(censored(30, 5)),
        "30 units, 5 expected, shape assumed": checking(censored(30, 5), shape=2),
        "30 lognormal units, 10 expected": checking(
            censored(30, 10, "lognormal"), dist="lognormal"
        ),
        "50 staggered units, 10 expected": checking(partial(tests.staggered, 50, 880, False)),
        "40 units with late entry": checking(
            partial(tests.late_entry, 40, 560), "Surv(entry, time, status) ~ 1"
        ),
        "50 units, 5 inspections": checking(
            partial(tests.on_schedule, 50, visits), f"{INTERVALS} ~ 1"
        ),
        "3 stresses of 10, 14 expected": checking(
            partial(tests.accelerated, 10, 65, "weibull"), STRESS
        ),
        "3 stresses of 4, complete": checking(
            partial(tests.accelerated, 4, np.inf, "weibull"), STRESS
        ),
    }
    return table_of("True model", cases, 1000, rejections)


def power():
    def weak_share(n, rng):
        """A fifth of the units can fail, and the test is long enough for nearly all of those."""
        return stopped(np.where(rng.random(5 * n) < 0.2, lives(rng, 5 * n), np.inf), 2000)

    def stressed(n, bend, shapes, rng):
        stress = np.repeat([0, 1, 2], n // 3)
        life = rng.weibull(np.array(shapes)[stress]) * np.exp(bend * (stress == 1) - stress)
        return stopped(life, np.inf, stress=stress)

    def cases(n):
        return {
            ("family", "Lognormal lives fitted as Weibull"): checking(censored(n, n, "lognormal")),
            ("family", "Weibull lives fitted as lognormal"): checking(
                censored(n, n), dist="lognormal"
            ),
            ("family", "The same, with half of the units suspended"): checking(
                censored(2 * n, n), dist="lognormal"
            ),
            ("levelling off", "Only a fifth can fail"): checking(partial(weak_share, n)),
            ("assumed shape", "Shape 2, assumed to be 3"): checking(censored(n, n), shape=3),
            ("life-stress line", "The middle of 3 stresses lasts 1.5 times as long"): checking(
                partial(stressed, n, np.log(1.5), (2, 2, 2)), STRESS
            ),
            ("common shape", "Shapes 1.5, 2 and 3 at 3 stresses"): checking(
                partial(stressed, n, 0, (1.5, 2, 3)), STRESS
            ),
        }

    def one(n, check, name, work):
        share = (repeated(f"{name} {n}", work, 300)[check] <= 0.05).mean()
        return {"Check": check, "Truth": name, "n": f"{n} failures", "power": f"{share:.2f}"}

    jobs = (delayed(one)(n, *key, work) for n in (12, 30, 90) for key, work in cases(n).items())
    rows = pd.DataFrame(Parallel(-1, batch_size=1)(jobs))
    return rows.pivot_table("power", ["Check", "Truth"], "n", "first", sort=False).reset_index()


def bands():
    def curve(table, formula, simultaneous, rng):
        """Whether the band holds at every row; or for pointwise bounds, the share that hold."""
        rows = wi.survfit(formula, table(rng), level=0.9, simultaneous=simultaneous).table
        holds = WEIBULL.sf(rows.time) <= rows.upper
        # A step curve's lower bound is nearest to failing just before it drops.
        before = rows.lower if "start" in rows else rows.lower.shift(fill_value=0)
        holds &= np.maximum(rows.lower, before) <= WEIBULL.sf(rows.time)
        return [holds.all() if simultaneous else holds.mean()]

    def line(table, rng):
        fit = wi.survreg(ONE, table(rng))
        problem = replace(fit._fitted.problem(rng), precision=replace(ONE_OF_MANY, replicates=999))
        tails = along_a_line(Statement(0.9, "two-sided")).tails
        for p in (0.005, 0.05, 0.2, 0.4, 0.6, 0.8, 0.93):
            asked = Question(
                Estimand(wi.Quantile(p), fit._fitted.model.family), {}, np.log(WEIBULL.ppf(p))
            )
            if not verdicts_on(METHODS["auto"], Block(problem, np.arange(1)), asked, tails).all():
                return [False]
        return [True]

    intervals, looks = f"{INTERVALS} ~ 1", np.arange(250, 1251, 250)
    tables = {
        "20 units, 5 inspections": partial(tests.on_schedule, 20, looks),
        "20 units, irregular inspections": partial(tests.irregular, 20, 300),
        "40 units, one inspection each": partial(tests.one_look, 40, 1500),
    }
    cases = {}
    for name, table in tables.items():
        cases[f"Turnbull, pointwise: {name}"] = partial(curve, table, intervals, False)
        cases[f"Turnbull, simultaneous: {name}"] = partial(curve, table, intervals, True)
    for n, expected in ((10, 10), (30, 10), (200, 150)):
        name, table = f"{n} units, {expected} failures expected", censored(n, expected)
        cases[f"Kaplan-Meier, simultaneous: {name}"] = partial(curve, table, ONE, True)
        if n < 100:
            cases[f"Probability plot, simultaneous: {name}"] = partial(line, table)
    return table_of("Band", cases, 500, lambda found: {"Coverage": f"{found[0].mean():.3f}"})


STUDIES = {
    "coarse": (coarse, "input.md"),
    "size": (size, "checks.md"),
    "power": (power, "checks.md"),
    "bands": (bands, "coverage.md"),
}

if __name__ == "__main__":
    for name, (study, page) in STUDIES.items():
        path = RESULTS / f"diagnostics-{name}.csv"
        if name in sys.argv[1:]:
            study().to_csv(path, index=False)
        elif not sys.argv[1:]:
            write_section(page, name, markdown(pd.read_csv(path, dtype=str).fillna("-")))
