"""The default in each further model, beside 2,000 refits of the plain model in R.

    python benchmarks/model_speed.py

The data are generated, with the build of four well-known data sets.
"""

import subprocess
import tempfile
from functools import partial

import numpy as np
import pandas as pd
from report import markdown, write_section
from timing import SEEDS, in_words, seconds

import weibinf as wi

REFITS = """
library(survival)
d <- read.csv("{file}")
cat(system.time(for (i in 1:2000) survreg(Surv(time, status) ~ {terms}, d, count, dist =
"{dist}"))[[3]])
"""


def case(plan, truth, target, x=None, **model):
    design = {} if x is None else {"formula": "~ x", "design": {"x": x}}
    data = wi.simulate(plan, truth, **design).value_counts().reset_index()
    return data, "1" if x is None else "x", target, {"dist": truth._dist} | model


CASES = {
    "Gaussian, 106 units in 2 groups": case(
        wi.RandomCensoring(106, wi.Weibull(2, 900)),
        wi.Gaussian(1060, 300, coef={"x": -90}),
        "B10",
        [0, 1] * 53,
    ),
    "Varying shape, 26 units": case(
        wi.RandomCensoring(26, wi.Weibull(3, 250)),
        wi.Weibull(2, 200, coef={"x": -3, "Log(scale):x": -0.7}),
        "B1",
        np.linspace(0, 1, 26),
        shape="~ x",
    ),
    "Defective, 4,000 units": case(
        wi.TypeI(4000, 1400), wi.Weibull(0.5, 30, defective=0.007), "B0.1", defective=True
    ),
    "Threshold, 72 units": case(
        wi.TypeI(72, 300), wi.Lognormal(0.6, 90, threshold=70), "B1", threshold=True
    ),
}


def bound(data, terms, target, model):
    fit = wi.survreg(f"Surv(time, status) ~ {terms}", data, "count", **model)
    newdata = None if terms == "1" else {"x": [0]}
    fit.bounds(target, level=0.9, newdata=newdata, rng=next(SEEDS))


def in_r(data, terms, dist):
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        data.to_csv(file.name, index=False)
        script = REFITS.format(file=file.name, terms=terms, dist=dist)
        return float(subprocess.check_output(["Rscript", "-e", script], text=True))


def row(name, data, terms, target, model):
    ours = seconds(partial(bound, data, terms, target, model), 5)
    theirs = in_r(data, terms, model["dist"])
    return {
        "Data": name,
        "The default": in_words(ours),
        "R": in_words(theirs),
        "Ratio": f"{ours / theirs:.2f}",
    }


if __name__ == "__main__":
    table = pd.DataFrame([row(name, *each) for name, each in CASES.items()])
    write_section("models.md", "speed", markdown(table))
