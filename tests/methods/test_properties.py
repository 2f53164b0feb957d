"""Seeded properties that every method must have."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import fit, interval, random_censored

import weibinf as wi

FREE = ["rrx", "rry", "rrx-mle", "rrx-fisher", "fisher", "lr", "conditional"]
SIMULATING = ["lr-bootstrap", "lr-bartlett", "pivotal", "boot-bca", "boot-t", "boot-rank"]
METHODS = [*FREE, "nelson", "km", "binomial", "beta-product", "bayes-quad"]
METHODS += [wi.method(name, replicates=199) for name in SIMULATING]
CASES = [(method, None) for method in FREE]
CASES += [(method, shape) for method in ("fisher", "lr", "nelson") for shape in (1.5, (1.2, 2.0))]
CASES += [(name, None) for name in ("lr-bartlett", "pivotal", "lr-bootstrap", "boot-percentile")]
CASES += [(name, None) for name in ("boot-basic", "boot-t", "km", "beta-product", "boot-rank")]
CASES += [(wi.method("boot-bca", scheme=each), None) for each in ("parametric", "cases", "weights")]
CASES += [("bayes-quad", shape) for shape in (None, 1.5, (1.2, 2.0))]
every_method = pytest.mark.parametrize(("method", "shape"), CASES, ids=str)


@every_method
@pytest.mark.parametrize("unit", [1e-12, 1e-3, 1e12])
def test_results_scale_with_the_time_unit(method, shape, unit):
    data = random_censored(7)
    plain, scaled = fit(data, shape=shape), fit(data.assign(time=data.time * unit), shape=shape)
    assert scaled.shape == pytest.approx(plain.shape, rel=1e-11)
    wanted = np.multiply(interval(plain, "B30", method), unit)
    assert interval(scaled, "B30", method) == pytest.approx(wanted, rel=1e-9, abs=0)
    wanted = interval(plain, "R(60)", method)
    assert interval(scaled, wi.Reliability(60 * unit), method) == pytest.approx(wanted, rel=1e-9)


@every_method
def test_row_order_and_counts_do_not_matter(method, shape):
    counted = random_censored(8, n=8).assign(count=[1, 3, 1, 2, 1, 1, 4, 1])
    repeated = counted.loc[counted.index.repeat(counted["count"]), ["time", "status"]]
    shuffled = repeated.sample(frac=1, random_state=0)
    wanted = interval(fit(counted, shape=shape), "B30", method)
    assert interval(fit(shuffled, shape=shape), "B30", method) == wanted


@every_method
@pytest.mark.parametrize("target", ["B30", "R(60)"])
def test_bounds_widen_with_the_level_and_sides_agree(method, shape, target):
    found = fit(random_censored(9), shape=shape)
    table = found.bounds(target, method, level=[0.5, 0.8, 0.9, 0.98], side="two-sided")
    assert table.lower.is_monotonic_decreasing and table.upper.is_monotonic_increasing
    assert table.lower.iloc[0] > table.lower.iloc[-1] and table.upper.iloc[0] > table.lower.iloc[0]
    one_sided = found.bounds(target, method, level=0.9, side=["lower", "upper"])
    ends = [one_sided.lower[0], one_sided.upper[1]]
    assert ends == pytest.approx([table.lower[1], table.upper[1]], rel=1e-5)
    assert [one_sided.lower[1], one_sided.upper[0]] == [0, 1 if target == "R(60)" else np.inf]


@pytest.mark.parametrize("method", ["lr", "conditional"])
def test_quantile_and_reliability_bounds_are_one_statement(method):
    found = fit(random_censored(10))
    life = found.bounds("B5", method).lower.item()
    assert found.bounds(wi.Reliability(life), method).lower.item() == pytest.approx(0.95, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_awkward_data_give_an_ordered_interval_or_a_reason(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 9)
    data = pd.DataFrame(
        {
            "time": np.exp(rng.normal(0, rng.choice([1e-4, 1, 6]), n)).take(
                rng.integers(n, size=n)
            ),
            "status": 1 * (rng.random(n) < 0.7),
            "count": rng.choice([1, 1, 1, 2, 40], n),
        }
    )
    shape = [None, None, 0.3, (1, 40)][seed % 4]
    with warnings.catch_warnings(action="error"):
        found = fit(data, shape=shape, checked_every=0)
        across = f"F({np.ptp(data.time) or 1} | {data.time.min()})"
        others = ["h(1)", across, "next(2)", "failures(1)", "sigma"]
        targets = ["B0.1", "R(1)", "mean", "shape", others[seed % 5]]
        table = found.compare(targets, METHODS, side="two-sided", coverage=False)
    answered = table.lower.notna()
    assert (table.lower <= table.upper)[answered].all()
    assert (table.note[~answered] != "").all()
    assert not table.note.str.contains("converge").any()
