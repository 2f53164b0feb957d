"""Published and independently recomputed values, to the digits given."""

import numpy as np
import pytest
from helpers import fit, lower, printed, reference, survivors

import weibinf as wi


def test_brake_estimates():
    brake = fit(wi.datasets.brake())
    assert (brake.n, brake.failures) == (7, 6)
    assert brake.shape == printed("30.80422")
    assert brake.scale == printed("886416.6")
    assert brake.bounds("B1", "fisher").estimate.item() == printed("763453.3")
    assert brake.bounds("B1", "rrx").estimate.item() == printed("746272.5")


@pytest.mark.parametrize(
    ("method", "level", "bound"),
    [
        ("fisher", 0.9, "711141"),
        ("rrx", 0.9, "719422"),
        ("rrx-mle", 0.9, "685516"),
        ("rrx-fisher", 0.9, "688103"),
        ("lr", 0.9, "692014"),
        ("conditional", 0.9, "648179"),
        ("rrx-mle", 0.961, "654976"),
    ],
)
def test_brake_bounds(method, level, bound):
    assert lower(fit(wi.datasets.brake()), "B1", method, level) == printed(bound)


def test_centerguide():
    guides = fit(wi.datasets.centerguide())
    assert (guides.n, guides.failures) == (204, 23)
    assert guides.shape == printed("5.13644")
    assert guides.scale == printed("4602.254")
    assert guides.bounds("B1", "fisher").estimate.item() == printed("1879.405")
    assert lower(guides, "B1", "fisher", 0.8) == printed("1719.33")
    assert lower(guides, "B1", "fisher", 0.938) == printed("1597.21")
    assert lower(guides, "scale", "fisher") == printed("4077.01")
    assert lower(guides, "shape", "fisher") == printed("3.9527")


@pytest.mark.parametrize(
    ("hours", "values"),
    [
        (50, "197.45 65.95 69.94 83.34"),
        (150, "204.80 68.41 72.54 86.45"),
        (250, "215.06 71.83 76.17 90.78"),
    ],
)
def test_skf(hours, values):
    bearings = fit(wi.datasets.skf(hours), shape=1.5)
    found = [bearings.bounds("L10", "fisher").estimate.item()]
    found += [lower(bearings, "L10", method, 0.95) for method in ("fisher", "nelson", "lr")]
    assert found == [printed(each) for each in values.split()]


@pytest.mark.parametrize(
    "row", list(reference("l10_zero_failures").itertuples()), ids=lambda r: r.Index
)
def test_zero_failures(row):
    bound = fit(survivors(row.n, row.time), shape=row.shape).bounds(
        "L10", row.method, level=row.level
    )
    assert bound.lower.item() == printed(f"{row.recomputed:.3f}")
    assert "50% bound" in bound.note.item()
    assert ("optimistic" in bound.note.item()) == (row.method == "lr")


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("early_failures_mass_suspension", "1.405131 1048.299 -49.153524"),
        ("wide_range", "0.217474 19392.10 -76.278620"),
    ],
)
@pytest.mark.parametrize("expanded", [False, True])
def test_hard_inputs(name, values, expanded):
    data = reference(name)
    if expanded and "count" in data:
        data = data.loc[data.index.repeat(data.pop("count"))]
    found = fit(data)
    assert [found.shape, found.scale, found.loglik] == [printed(each) for each in values.split()]


def test_one_failure_last_has_no_mle_unless_the_shape_is_fixed():
    data = reference("one_failure_last")
    free = fit(data)
    assert np.isnan([free.shape, free.scale, free.loglik, *free.coef, *free.vcov.values.flat]).all()
    assert "largest time" in " ".join(free.summary().split())
    for method in ("fisher", "lr", "conditional", "rrx"):
        with pytest.raises(wi.NotEstimable, match="nelson"):
            free.bounds("B10", method)
    assert fit(data, shape=2).scale == printed("21707.03")


def test_a_failure_at_time_zero_is_refused_and_a_suspension_is_harmless():
    data = reference("zero_time")
    with pytest.raises(wi.DataError, match="row 1 .*left-censored"):
        fit(data)
    data.loc[0, "status"] = 0
    assert fit(data).shape == fit(data[1:]).shape
    assert fit(data).n == 8
    assert "suspended at time 0" in fit(data).summary()


@pytest.mark.parametrize(
    ("dist", "loglik", "quantile"),
    [
        ("lognormal", "-279.166", "2494"),
        ("loglogistic", "-279.252", "3769"),
        ("frechet", "-280.878", "11413"),
        ("weibull", "-283.924", "1883"),
        ("exponential", "-294.183", "3973"),
    ],
)
def test_field40(dist, loglik, quantile):
    found = fit(wi.datasets.field40(), dist=dist)
    assert found.loglik == printed(loglik)
    assert found.bounds("B99.9", "fisher").estimate.item() == printed(quantile)
