"""Coverage of the targets beyond a quantile: hazards, predictions, ratios and competing modes.

python benchmarks/questions.py hazards predictions ratios modes   # simulate these into results/
python benchmarks/questions.py                # only rewrite their tables in docs/validation
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from report import RESULTS, markdown, write_section
from scipy import optimize, stats
from table_atlas import COLUMNS, LEVELS, SIDES, span

import weibinf as wi
from weibinf.formula.dataset import read_design
from weibinf.methods.registry import SYSTEM_METHODS, resolve_methods
from weibinf.model.levels import parse_statements
from weibinf.model.model import Model, Parameters
from weibinf.model.seeds import Seed
from weibinf.study.building import build_cells, question
from weibinf.study.runner import Job, Run
from weibinf.study.system_cells import ModesCell, build_system_cells

WEIBULL, LIFE = wi.Weibull(2, 1000), stats.weibull_min(2, scale=1000)
EXACT, TIMED, RANDOM = "Exact plans", "Time-censored", "Randomly censored"


def withdrawal(n, expected, survival=LIFE.sf):
    """Withdrawals of shape 3, so early that so many failures are expected."""
    standard = stats.weibull_min.ppf((np.arange(400) + 0.5) / 400, 3)
    scale = optimize.brentq(lambda s: n * (1 - survival(s * standard).mean()) - expected, 1, 1e5)
    return wi.RandomCensoring(n, wi.Weibull(3, round(scale)))


def timed(n, expected):
    return wi.TypeI(n, round(LIFE.ppf(expected / n)))


PLANS = [
    *((EXACT, plan) for plan in (wi.TypeII(6, 5), wi.TypeII(30, 10), wi.Progressive([3] * 5))),
    *((TIMED, timed(*sizes)) for sizes in ((10, 5), (100, 5), (30, 10), (100, 20))),
    (TIMED, wi.TypeI(900, np.repeat([40, 70, 100], 300))),
    *((RANDOM, withdrawal(*sizes)) for sizes in ((10, 5), (100, 5), (30, 15))),
]


def measured(cases, methods, trials):
    """`cases` has a kind of test and a cell each. Bounds are judged, but not found."""
    statements, rows = parse_statements(LEVELS, SIDES), []
    for kind, cell in cases:
        counts = np.full((len(cell.questions), len(methods)), trials)
        (figures,) = Run([Job(cell, methods, counts, statements)]).execute(None).figures
        for q, m in np.ndindex(counts.shape):
            row = {"kind": kind, "plan": cell.plan_text, "truth": cell.truth, "trials": trials}
            row |= {"target": cell.questions[q].estimand.target.label, "method": methods[m].name}
            row |= {"defined": min(figures[q, m, s]["defined"] for s in range(len(statements)))}
            for s, each in enumerate(statements):
                row[f"{each.side} {each.level:.2f}"] = figures[q, m, s]["coverage"]
            rows.append(row)
            if not m:
                print(
                    kind,
                    row["plan"][:30],
                    row["target"],
                    *(f"{row[c]:.3f}" for c in [*COLUMNS, "defined"]),
                    flush=True,
                )
    return pd.DataFrame(rows)


def one_sample(targets, plans, truth=WEIBULL, dist="weibull"):
    for kind, plan in plans:
        yield kind, build_cells(plan, truth, targets, Model(dist), Seed(0))[0]


def lognormal(targets):
    plans = [("Lognormal", wi.TypeII(10, 5)), ("Lognormal", wi.TypeI(30, 450))]
    return one_sample(targets, plans, wi.Lognormal(0.6, 800), "lognormal")


def hazards():
    targets = ["h(400)", "h(1200)", "R(300 | 600)"]
    cases = [*one_sample(targets, PLANS), *lognormal(targets)]
    return measured(cases, resolve_methods(["auto", "fisher"]), 4000)


def predictions():
    targets = ["next", "next(10)", "failures(100)", "failures(500)"]
    inspected = [("Inspected", wi.Inspections(50, [120, 240, 360, 480]))]
    cases = [*one_sample(targets, PLANS + inspected), *lognormal(targets)]
    return measured(cases, resolve_methods(["auto", "fisher", "plug-in"]), 4000)


def two_groups(kind, plan, size, shapes=None):
    """B lasts 1.5 times as long as A. With `shapes` each has its own, and is fitted so."""
    formula = "~ steel" + " + strata(steel)" * bool(shapes)
    units = read_design(formula, {"steel": ["A"] * size + ["B"] * size}, {})
    truth, targets = wi.Weibull(2, 1000, coef={"steelB": np.log(1.5)}), ["B10", "shape"]
    asked = truth, targets[: 1 + bool(shapes)], Model(), Seed(0), units, {"steel": ["B"]}
    (cell,) = build_cells(plan, *asked, {"steel": ["A"]})
    if not shapes:
        return f"Common shape, {kind}", cell
    at = Parameters(cell.population.at.coef, 1 / np.array(shapes)[:, None])
    population = replace(cell.population, at=at)
    questions = tuple(question(each, population) for each in cell.questions)
    cell = replace(cell, truth=f"shapes {shapes}", population=population, questions=questions)
    return f"A shape each, {kind}", cell


def ratios():
    def stopped(size, failures):
        return "failure-censored", dict.fromkeys("AB", wi.TypeII(size, failures)), size

    def timed_together(size, stop):
        return "time-censored", wi.TypeI(2 * size, stop), size

    def at_random(size, expected):
        return "randomly censored", withdrawal(2 * size, expected), size

    sudden = "failure-censored", dict.fromkeys("AB", wi.Progressive([3] * 3)), 12
    common = [stopped(4, 2), stopped(20, 10), sudden, timed_together(10, 650)]
    common += [timed_together(50, 390), at_random(15, 7), at_random(15, 15)]
    apart = [stopped(8, 3), stopped(20, 10), timed_together(15, 950), at_random(15, 16)]
    cases = [two_groups(*each) for each in common] + [two_groups(*e, (1.5, 3)) for e in apart]
    return measured(cases, resolve_methods(["auto", "fisher"]), 4000)


def modes():
    """Early failures beside wear-out, of which the rarer has about 5 expected, or 10."""
    truth = {"early": wi.Weibull(0.7, 450), "wear": wi.Weibull(4, 340)}

    def survival(time):
        return np.exp(-((time / 450) ** 0.7) - (time / 340) ** 4)

    cases, system = [], wi.System("early & wear")
    plans = (EXACT, wi.Complete(20)), (TIMED, wi.TypeI(25, 300))
    for kind, plan in (*plans, (RANDOM, withdrawal(30, 20, survival))):
        asked = plan, truth, ["R(200)", "mean"], [Model()] * 2, Seed(0), ModesCell
        (cell,) = build_system_cells(system, *asked)
        cases.append((kind, cell))
        if kind == TIMED:
            alone = ModesCell.of(wi.System("wear"), cell.parts[1:], "B10", Seed(0))
            cases.append(
                (f"{kind}, one mode designed out", replace(alone, designed_out=cell.parts[:1]))
            )
    return measured(cases, [SYSTEM_METHODS[name] for name in ("auto", "univariate")], 2000)


def summary(table):
    """The default's range over each kind's cells, and the worst of the others at 0.90."""
    table = table.assign(asked=table.target.str.replace(r"\([^|]*\)", "", regex=True))
    rows = []
    for (asked, kind), own in table.groupby(["asked", "kind"], sort=False):
        default, row = own[own.method == "auto"], {"Target": f"`{asked}`".replace("|", r"\|")}
        row |= {"Tests": kind, "Cells": len(default)} | {c: span(default[c]) for c in COLUMNS}
        for method, others in own[own.method != "auto"].groupby("method"):
            row[f"`{method}`"] = f"{others[COLUMNS[::2]].min(axis=None):.2f}".replace("nan", "-")
        rows.append(row)
    order = list(dict.fromkeys(row["Target"] for row in rows))
    return pd.DataFrame(sorted(rows, key=lambda row: order.index(row["Target"])))


if __name__ == "__main__":
    for study in (hazards, predictions, ratios, modes):
        path = RESULTS / f"questions-{study.__name__}.csv"
        if study.__name__ in sys.argv[1:]:
            study().to_csv(path, index=False, float_format="%.4g")
        elif not sys.argv[1:]:
            write_section("questions.md", study.__name__, markdown(summary(pd.read_csv(path))))
