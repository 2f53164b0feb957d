"""A call that would take many minutes says so before it starts."""

import itertools
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import weibinf as wi

RNG = np.random.default_rng(0)
LIFE = 1000 * RNG.weibull(2, 3000)
DATA = pd.DataFrame(
    {"time": np.minimum(LIFE, 1200), "status": LIFE < 1200, "x": RNG.random(3000)}
).assign(g=np.resize([f"g{k}" for k in range(50)], 3000))
MILLION = wi.method("lr-bootstrap", replicates=1_000_000)


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.bounds("B10", MILLION, newdata=DATA[:1]),
        lambda fit: fit.bounds(["B1", "B10"], "lr-bootstrap", side="two-sided", newdata=DATA[:500]),
        lambda fit: fit.demonstrate("B10 >= 5", MILLION, newdata=DATA[:1]),
        lambda fit: fit.compare("B10", [MILLION, "lr"], newdata=DATA[:1]),
        lambda fit: wi.coverage(
            wi.RandomCensoring(500, wi.Weibull(1, 900)),
            "B10",
            "lr-bootstrap",
            truth=wi.Weibull(2, 1000),
            trials=10**6,
        ),
    ],
)
def test_it_warns_at_once_and_names_a_quicker_method(call):
    fit = wi.survreg("Surv(time, status) ~ x + g", DATA)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*roughly")  # so the call ends there
        with pytest.raises(UserWarning, match=r"roughly [\d,]+ minutes.*'lr-bootstrap'.*'r-star'"):
            call(fit)


def test_rows_that_share_their_simulations_are_counted_once(monkeypatch):
    totals = []

    def stop(work, *_):
        totals.append(work.total())
        raise KeyboardInterrupt

    monkeypatch.setattr("weibinf.analysis.bounds.workload.warn_of_work", stop)
    fit = wi.survreg("Surv(time, status) ~ x", DATA)
    for rows in (30, 300):
        with pytest.raises(KeyboardInterrupt):
            fit.bounds("B10", "lr-bootstrap", newdata={"x": np.linspace(0, 1, rows)})
    assert totals[0] == totals[1] > 0


def test_a_slow_pace_is_told_once_where_the_count_did_not_foresee_it(monkeypatch):
    clock = SimpleNamespace(monotonic=itertools.count(0, 100).__next__)
    monkeypatch.setattr("weibinf.analysis.bounds.workload.time", clock)
    fit = wi.survreg("Surv(time, status) ~ x", DATA[:40])
    with pytest.warns(UserWarning, match="roughly 5 minutes") as caught:
        fit.bounds("B10", "boot-percentile", newdata={"x": np.linspace(0, 1, 5)})
    assert len(caught) == 1
