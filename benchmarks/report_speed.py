"""The time of a report beside that of its comparison. It rewrites that table in the docs."""

import tempfile
import time
import warnings
from functools import partial

import pandas as pd
from field_speed import BUILDS, generated
from report import markdown, write_section
from timing import in_words

import weibinf as wi


def tests():
    one_sample = partial(wi.survreg, "Surv(time, status) ~ 1")
    yield "The brake part", partial(one_sample, wi.datasets.brake()), None
    yield "6 bearings, no failure", partial(one_sample, wi.datasets.skf(None), shape=1.5), None
    for name, build in BUILDS.items():
        test = generated(build)
        yield name, test.fit, test.newdata


def timed(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def row(name, fit, newdata, path):
    """A fit keeps its posterior and its checks, so each call gets a new one."""
    required = f"B10 >= {fit().bounds('B10', newdata=newdata).lower.item():.3g}"
    fit().report(path, required, newdata=newdata, trials=1)  # so that all is compiled
    compare = timed(lambda: fit().compare("B10", newdata=newdata))
    report = timed(lambda: fit().report(path, required, newdata=newdata))
    times = {"`compare`": in_words(compare), "`report`": in_words(report)}
    return {"Test": name} | times | {"Ratio": f"{report / compare:.1f}"}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        rows = [row(*each, f"{folder}/report.html") for each in tests()]
    write_section("performance.md", "report", markdown(pd.DataFrame(rows)))
