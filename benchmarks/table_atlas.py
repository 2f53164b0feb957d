"""The default's coverage from the user's table on: through survreg, with the plan inferred.

It does not call `fit.bounds`. Each trial runs the test that the bound inverts, at the true value
and with a study's replicates. tests/study/test_shortcuts.py holds that to the plain call.

python benchmarks/table_atlas.py all          # simulate every kind of test into results/
python benchmarks/table_atlas.py "Late entry" # or only some
python benchmarks/table_atlas.py              # only rewrite the tables in docs/validation
"""

import sys
import warnings
import zlib
from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from report import RESULTS, markdown, write_section
from table_tests import CASES

import weibinf as wi
from weibinf.formula.requests import requests_of
from weibinf.methods.precision import ONE_OF_MANY
from weibinf.methods.registry import METHODS
from weibinf.model.levels import one_statement
from weibinf.study.cells import Block, Question
from weibinf.study.judging import verdicts as verdicts_on

RESULT = RESULTS / "table-atlas.csv"
LEVELS, SIDES = (0.90, 0.95), ("lower", "upper")
COLUMNS = [f"{side} {level:.2f}" for side in SIDES for level in LEVELS]
NOMINAL = np.array(LEVELS * 2)
# A case gets further rounds while a figure is too near a limit to call.
ROUND, MOST_ROUNDS, BELOW, ABOVE = 1000, 4, 0.015, 0.02


def trial(case, rng, seed):
    """The failures, and whether each bound holds. As in a study, a test is run at the truth."""
    options = dict(case.fit)
    if "plan" in options:
        options["plan"] = wi.Hybrid(*options["plan"])
    fit = wi.survreg(case.formula, case.table(rng), **options)
    problem = replace(fit._fitted.problem(seed, case.families), precision=ONE_OF_MANY)
    estimand = requests_of(
        case.target, case.newdata, fit._fitted.dataset.predictors, problem.model
    )[0].estimand
    question = Question(estimand, {}, float(estimand.working(np.array(case.truth))))
    with np.errstate(all="ignore"):
        excess = problem.likelihood.estimate(estimand)[0] - question.truth
    verdicts = []
    for side in SIDES:
        # A bound lies beyond the estimate, and beyond the bound of a lower level.
        is_safe = excess < 0 if side == "lower" else excess > 0
        for level in LEVELS:
            if is_safe or (level > LEVELS[0] and verdicts[-1] == 1):
                verdicts.append(1.0)
                continue
            try:
                tails = one_statement(level, side).tails
                verdicts.append(
                    verdicts_on(METHODS["auto"], Block(problem, np.arange(1)), question, tails)[
                        0, 0
                    ]
                )
            except wi.NotEstimable:
                verdicts.append(np.nan)
    return [fit.failures, *verdicts]


def measure(case):
    rng = np.random.default_rng(zlib.crc32(f"{case.kind} {case.name}".encode()))
    found = np.empty((0, 5))
    while len(found) < ROUND * MOST_ROUNDS:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            more = [trial(case, rng, len(found) + k) for k in range(ROUND)]
        found = np.vstack([found, more])
        miss = np.nanmean(found[:, 1:], axis=0) - NOMINAL
        error = np.sqrt(NOMINAL * (1 - NOMINAL) / len(found))
        near_top = (np.abs(miss - ABOVE) < error) & (found[:, 0].mean() > 9.5)
        if not (case.advised and ((np.abs(miss + BELOW) < error) | near_top).any()):
            break
    row = {"kind": case.kind, "test": case.name, "advised": case.advised}
    row |= {"families": bool(case.families), "failures": found[:, 0].mean(), "trials": len(found)}
    row |= {"defined": np.isfinite(found[:, 1:]).mean(axis=0).min()}
    print(*row.values(), (miss + NOMINAL).round(3), flush=True)
    return row | dict(zip(COLUMNS, miss + NOMINAL, strict=True))


def simulate(kinds):
    cases = [case for case in CASES if case.kind in kinds or kinds == ["all"]]
    table = pd.DataFrame(Parallel(-1, batch_size=1)(map(delayed(measure), cases)))
    if RESULT.exists():
        table = pd.concat([pd.read_csv(RESULT).query("kind not in @table.kind"), table])
    order = list(dict.fromkeys(case.kind for case in CASES))
    table = table.sort_values("kind", key=lambda kind: kind.map(order.index), kind="stable")
    table.to_csv(RESULT, index=False, float_format="%.4g")


def span(values):
    low, high = f"{values.min():.3f}", f"{values.max():.3f}"
    return low if low == high else f"{low} to {high}"


def write_tables():
    table = pd.read_csv(RESULT)
    table["Failures"] = np.where(table.failures < 9.5, "under 10", "10 or more")
    summary = pd.DataFrame(
        {"Tests": kind, "Failures": failures, "Cases": len(rows)}
        | {name: span(rows[name]) for name in COLUMNS}
        for kind, own in table[table.advised].groupby("kind", sort=False)
        for failures, rows in reversed(list(own.groupby("Failures")))
    )
    write_section("coverage.md", "from-tables", markdown(summary))
    pairs = table[~table.advised].merge(table[table.advised], on="test", suffixes=("", " advised"))
    shown = {"test": "Test", COLUMNS[0]: "Without the option", f"{COLUMNS[0]} advised": "With it"}
    write_section(
        "coverage.md", "unadvised", markdown(pairs[list(shown)].rename(columns=shown).round(3))
    )


if __name__ == "__main__":
    simulate(sys.argv[1:]) if sys.argv[1:] else write_tables()
