"""Bartholomew's bound for a known shape under a stopping time."""

from decimal import Decimal, getcontext
from math import comb, factorial

import numpy as np
import pytest
from helpers import fit, interval, lower, survivors, time_censored, within
from scipy import optimize, stats

import weibinf as wi
from weibinf.methods.frequentist.stopped_mean import chance_of_at_least


def in_many_digits(mean, n, rate):
    """The closed form, whose terms cancel: a signed mixture of shifted gamma laws."""
    getcontext().prec = 200
    mean, rate = Decimal(mean), Decimal(rate)
    total = (-n * rate).exp()
    for k in range(1, n + 1):
        for j in range(k + 1):
            x = rate * max(k * mean - (n - k + j), 0)
            beyond = (-x).exp() * (1 + sum(x**i / factorial(i) for i in range(1, k)))
            total += (-1) ** j * comb(n, k) * comb(k, j) * (-rate * (n - k + j)).exp() * beyond
    return float(total)


@pytest.mark.parametrize(
    ("n", "rate"),
    [(1, 1), (6, 0.05), (10, 0.5), (40, 0.01), (40, 0.6), (40, 2), (40, 9), (14, 1.8)],
)
def test_the_law_matches_the_closed_form(n, rate):
    for mean in np.array([0.45, 0.8, 1.07, 1.6]) / rate:
        wanted = in_many_digits(mean, n, rate)
        assert chance_of_at_least(mean, n, rate) == pytest.approx(wanted, abs=1e-9)


def test_one_failure_has_a_closed_form():
    """No failure, or one later than the 150 hours seen, gives a larger estimate."""

    def chance(scale):
        life = stats.weibull_min(1.5, scale=scale)
        return life.sf(300) ** 6 + 6 * life.sf(300) ** 5 * (life.sf(150) - life.sf(300))

    scale = optimize.brentq(lambda each: chance(each) - 0.05, 100, 1e4)
    assert lower(fit(wi.datasets.skf(), shape=1.5), "scale", "exact", 0.95) == pytest.approx(scale)


def test_it_is_nelsons_bound_without_failures_and_the_conditional_one_on_exact_plans():
    none, brake = fit(survivors(6, 300), shape=1.5), fit(wi.datasets.brake(), shape=20)
    assert interval(none, "B10", "exact") == pytest.approx(interval(none, "B10", "nelson"))
    assert interval(brake, "B1", "exact") == pytest.approx(interval(brake, "B1", "conditional"))


def test_it_covers_at_its_level_where_nelsons_errs_high():
    options = {"shape": 2, "level": 0.9, "side": ["lower", "upper"], "truth": wi.Weibull(2, 1000)}
    table = wi.coverage(
        wi.TypeI(10, 715), "B10", ["exact", "nelson"], trials=40_000, **options
    ).table
    within(table[table.method == "exact"], 0.9)
    assert table[table.method == "nelson"].coverage.min() > 0.915


def test_a_study_counts_the_bounds_that_a_user_gets():
    class Plain:
        def bound(self, sample, target, level, side):
            data = {"time": sample.time, "status": sample.status, "count": sample.count}
            found = fit(data, shape=2, plan=sample.plan)
            return found.bounds(target, "exact", level=level, side=side)[side].item()

    options = {"shape": 2, "level": 0.6, "side": "two-sided", "truth": wi.Weibull(2, 1000)}
    table = wi.coverage(wi.TypeI(8, 500), "R(400)", ["exact", Plain()], trials=60, **options).table
    assert table.coverage[0] == table.coverage[1]


@pytest.mark.parametrize("count", [1, 30, 10**9])
def test_it_falls_with_the_level_and_lies_within_nelsons(count):
    data = time_censored(1).assign(count=lambda d: np.where(d.status, min(count, 30), count))
    found = fit(data, shape=2, checked_every=0)
    exact, nelson = (
        found.bounds("B10", m, level=[0.6, 0.9, 0.999]).lower for m in ("exact", "nelson")
    )
    assert exact.is_monotonic_decreasing and exact.tolist() == pytest.approx(
        nelson.tolist(), rel=0.08
    )


def test_the_default_stays_and_says_when_exact_shows_more():
    found = fit(wi.datasets.skf(), shape=1.5)
    row = found.bounds("L10").iloc[0]
    assert (
        row.method == "nelson" and "'exact' also keeps its level, and shows more: 80.27" in row.note
    )
    assert found.bounds("L10", "nelson").note.item() == ""


def test_it_names_what_it_needs():
    with pytest.raises(wi.NotEstimable, match="assumed shape"):
        fit(wi.datasets.skf()).bounds("B10", "exact")
    with pytest.raises(wi.NotEstimable, match="one stopping time"):
        fit(wi.datasets.vanes(), shape=2).bounds("B10", "exact")
