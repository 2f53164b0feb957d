"""The default's two shortcuts against the test that they stand for, with many replicates.

Each case is a random test, data set and question. At the shortcut's bound, the plain test's p-value
should be at the level.

    python benchmarks/shortcuts.py [CASES] [SEED]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from random_tests import MODELS, PLANS, Cell
from report import RESULTS, markdown, write_section

import weibinf as wi
from weibinf.analysis.fit.fit_analysis import FitAnalysis
from weibinf.methods.bootstrap.neighbours import bearing_failures
from weibinf.methods.registry import METHODS
from weibinf.methods.run import procedure_for
from weibinf.model.levels import Statement

SIMULATED_ROWS = 2e6
REGULAR = [each for each in MODELS if each not in ("range of shapes", "threshold", "cure fraction")]
BEARING = [0, 10, 30, 100, np.inf]


def drawn(rng):
    while True:
        cell = Cell.drawn(rng, REGULAR, (*PLANS, "late entry"), 900)
        if cell.kind not in ("next", "failures") and cell.expected_failures >= 10:
            return cell


@np.errstate(all="ignore")
def case(seed):
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(seed)
    cell = drawn(rng)
    fitted = cell.fit(cell.table(rng))._fitted
    analysis = FitAnalysis.of(fitted, 1, newdata=cell.question["newdata"])
    problem, estimand = analysis.problem, analysis.requests(cell.target)[0].estimand
    (tail,) = Statement(cell.level, cell.side).tails
    if not problem.likelihood.maximum.exists[0]:
        return []
    many = int(np.clip(SIMULATED_ROWS / problem.simulated_rows, 10_000, 40_000))
    test = wi.method("lr-bootstrap", replicates=many).test(problem, estimand, tail, [tail])
    bearing, rows = bearing_failures(problem.likelihood, estimand), []
    for name in ("r-star", "lr-bootstrap")[: 1 + (bearing < 100)]:
        bound = procedure_for(METHODS[name], problem, estimand).answer([tail]).bounds[0]
        if np.isfinite(bound[0]):
            score, error = test.scores(bound, np.zeros(1, int), many)
            found = {"difference": score[0] - tail.score, "error": error[0]}
            rows.append({"method": name, "model": cell.model, "bearing": bearing} | found)
    return rows


def summary(table):
    labels = ["Under 10", "10 to 29", "30 to 99", "100 or more"]
    table = table.assign(failures=pd.cut(table.bearing + 1e-6, BEARING, labels=labels))
    return pd.DataFrame(
        {
            "Bound by": f"`{method}`",
            "Failures that bear on it": failures,
            "Cases": len(own),
            "Mean": f"{own.difference.mean():+.3f}",
            "Root mean square": f"{np.sqrt((own.difference**2).mean()):.3f}",
            "Least": f"{own.difference.min():+.3f}",
            "The reference's error": f"{np.sqrt((own.error**2).mean()):.3f}",
        }
        for (method, failures), own in table.groupby(["method", "failures"], observed=True)
    )


if __name__ == "__main__":
    cases, seed = [*map(int, sys.argv[1:]), *(300, 0)[len(sys.argv) - 1 :]]
    found = Parallel(-1)(delayed(case)([seed, number]) for number in range(cases))
    table = pd.DataFrame([row for rows in found for row in rows])
    table.round(4).to_csv(RESULTS / "shortcuts.csv", index=False)
    write_section("performance.md", "shortcuts", markdown(summary(table)))
