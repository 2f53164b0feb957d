"""The default's coverage on cells drawn at random from every model, plan, target, side and level.

    python benchmarks/random_cells.py screen [CELLS] [SEED]   # through the harness
    python benchmarks/random_cells.py confirm [TABLES]        # the lowest, and one of each model
    python benchmarks/random_cells.py                         # only rewrite the tables

`confirm` calls `survreg(...).bounds(...)` on tables that were made without weibinf.
"""

import sys
import time
import warnings
from dataclasses import asdict

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from random_tests import MODELS, ONLY_IN_TABLES, Cell
from report import RESULTS, markdown, write_section

from weibinf.study import harness

SCREENED, CONFIRMED = RESULTS / "random-cells.csv", RESULTS / "random-cells-confirmed.csv"
FIRST_TRIALS, MOST_TRIALS = 400, 6400
LOWEST = 10


def described(cell):
    return asdict(cell) | {
        "target": cell.target,
        "expected_failures": round(cell.expected_failures, 1),
    }


def errors_below(row):
    return (row["level"] - row["coverage"]) / np.sqrt(
        row["level"] * (1 - row["level"]) / row["trials"]
    )


def screened(cell, seed):
    """A cell that may be low gets four times the trials, twice over. Each round stands alone."""
    warnings.simplefilter("ignore")
    harness._BOUNDED_TRIALS = 0  # only coverage is wanted
    trials, start = FIRST_TRIALS, time.perf_counter()
    while True:
        found = cell.study(trials=trials, rng=seed + trials, workers=1).iloc[0]
        row = described(cell) | {
            "trials": round(trials * found.defined),
            "coverage": round(found.coverage, 4),
        }
        if trials == MOST_TRIALS or not (row["trials"] and errors_below(row) > 1.3):
            return row | {"seconds": round(time.perf_counter() - start, 1)}
        trials *= 4


def screen(count=300, seed=0):
    rng, rows = np.random.default_rng(seed), []
    cells = [Cell.drawn(rng) for _ in range(count)]
    work = (delayed(screened)(cell, 10_000 * number) for number, cell in enumerate(cells))
    for row in Parallel(-1, return_as="generator_unordered", batch_size=1)(work):
        rows.append(row)
        pd.DataFrame(rows).to_csv(SCREENED, index=False)


def confirmed(cell, reason, tables, seed):
    """A cell that may be low gets four times the tables, and all of them count."""
    warnings.simplefilter("ignore")
    rng, covered, start = np.random.default_rng(seed), [], time.perf_counter()
    for count in (tables, 3 * tables):
        covered += [cell.covers(rng) for _ in range(count)]
        figures = {"trials": np.isfinite(covered).sum(), "coverage": np.nanmean(covered).round(4)}
        row = described(cell) | {"chosen": reason} | figures
        if not errors_below(row) > 1.3:
            break
    return row | {"seconds": round(time.perf_counter() - start, 1)}


def confirm(tables=400):
    table = read(SCREENED)
    lowest = table.loc[(table.level - table.coverage).nlargest(LOWEST).index]
    chosen = [
        (Cell(**row), "lowest") for row in lowest[list(Cell.__annotations__)].to_dict("records")
    ]
    rng = np.random.default_rng(1)
    chosen += [(Cell.drawn(rng, models=[model]), "model") for model in MODELS]
    chosen += [(Cell.drawn(rng, plans=[plan]), "plan") for plan in ONLY_IN_TABLES * 2]
    work = (delayed(confirmed)(*each, tables, number) for number, each in enumerate(chosen))
    rows = []
    for row in Parallel(-1, return_as="generator", batch_size=1)(work):
        rows.append(row)
        pd.DataFrame(rows).to_csv(CONFIRMED, index=False)


def summary(table, by):
    """A figure's distance from its level, and that in its own Monte Carlo errors."""
    table = table.assign(gap=table.coverage - table.level, errors=-errors_below(table))
    return pd.DataFrame(
        {
            by.capitalize(): name,
            "Cells": len(rows),
            "Median gap": f"{rows.gap.median():+.3f}",
            "Least gap": f"{rows.gap.min():+.3f}",
            "Least gap in errors": f"{rows.errors.min():+.1f}",
        }
        for name, rows in table.groupby(by)
    )


def read(path):
    return pd.read_csv(path, keep_default_na=False, na_values={"coverage": ""}).dropna()


def write_tables():
    write_section("coverage.md", "screened", markdown(summary(read(SCREENED), "model")))


if __name__ == "__main__":
    if sys.argv[1:]:
        {"screen": screen, "confirm": confirm}[sys.argv[1]](*map(int, sys.argv[2:]))
    write_tables()
