"""What r* costs beside lr, and a power curve beside one study of coverage.

python benchmarks/study_speed.py
"""

from functools import partial

import numpy as np
import pandas as pd
from report import markdown, write_section
from timing import SEEDS, in_words, seconds

import weibinf as wi

TRUTH = wi.Weibull(2, 1000)
TRUTHS = [wi.Weibull(2, scale) for scale in np.geomspace(700, 1500, 10)]
PLANS = {
    "3 failures of 6": wi.TypeII(6, 3),
    "20 units, time-censored": wi.TypeI(20, 600),
    "15 units, randomly censored": wi.RandomCensoring(15, wi.Weibull(3, 900)),
    "20 units, 4 inspections": wi.Inspections(20, [200, 400, 600, 800]),
}


def study(plan, target, method, truth, trials):
    wi.coverage(plan, target, method, level=0.9, truth=truth, trials=trials, rng=next(SEEDS))


def row(name, plan):
    lr, r_star = (
        seconds(partial(study, plan, "B10", method, TRUTH, 50_000), 5) / 50_000
        for method in ("lr", "r-star")
    )
    coverage = seconds(partial(study, plan, "B10", "auto", TRUTH, 10_000))
    power = seconds(partial(study, plan, "B10 >= 250", "auto", TRUTHS, 10_000))
    return {
        "Test": name,
        "A trial of `lr`": in_words(lr),
        "`r-star` / `lr`": f"{r_star / lr:.1f}",
        "Coverage of `auto`": in_words(coverage),
        "Power at 10 truths / coverage": f"{power / coverage:.1f}",
    }


if __name__ == "__main__":
    rows = [row(name, plan) for name, plan in PLANS.items()]
    write_section("performance.md", "studies", markdown(pd.DataFrame(rows)))
