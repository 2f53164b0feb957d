"""Bounds on Turnbull's curve, and bands that hold at all times at once."""

import numpy as np
import pandas as pd
import pytest
from helpers import ONE_SAMPLE, fit, time_censored
from scipy import optimize, stats

import weibinf as wi
from weibinf.model.levels import Statement
from weibinf.model.simultaneous import along_a_curve, along_a_line

INTERVALS = 'Surv(low, high, type="interval2") ~ 1'
OVERLAPPING = pd.DataFrame(
    {
        "low": [0, 0, 1, 2, 1, 3, 2],
        "high": [1, 2, 3, 3, 2, None, None],
        "count": [2, 3, 4, 2, 1, 6, 2],
    }
)


def test_one_schedule_gives_clopper_and_pearsons_bounds():
    data = {"low": [0, 1, 2, 3], "high": [1, 2, 3, None], "count": [1, 3, 4, 12]}
    table, failed = wi.survfit(INTERVALS, data, "count", level=0.9).table, np.array([1, 4, 8])
    assert table.lower.tolist() == pytest.approx(stats.beta.ppf(0.05, 20 - failed, failed + 1))
    assert table.upper.tolist() == pytest.approx(stats.beta.ppf(0.95, 21 - failed, failed))


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_overlapping_intervals_invert_the_likelihood_ratio(side):
    """Against a general optimiser, on the cells (0, 1], (1, 2], (2, 3] and beyond."""
    ends = np.array([1, 2, 3, 4])
    rows = (ends > OVERLAPPING.low.values[:, None]) & (
        ends <= OVERLAPPING.high.fillna(4).values[:, None]
    )
    adverse = ends <= 2 if side == "lower" else ends > 2
    rows, weights = np.vstack([rows, adverse]), np.append(OVERLAPPING["count"], 2 / 3)

    def best(*held):
        sums = [lambda p: p.sum() - 1, *(lambda p, r=r: p[2:].sum() - r for r in held)]
        return -optimize.minimize(
            lambda p: -weights @ np.log(rows @ p),
            np.full(4, 0.25),
            bounds=[(1e-9, 1)] * 4,
            constraints=[{"type": "eq", "fun": each} for each in sums],
            tol=1e-12,
        ).fun

    table = wi.survfit(INTERVALS, OVERLAPPING, "count", level=0.9, side=side).table
    row = table[table.time == 2].iloc[0]
    assert np.sqrt(2 * (best() - best(row[side]))) == pytest.approx(stats.norm.ppf(0.9), abs=0.01)
    assert row.lower < row.survival < row.upper


def test_turnbulls_bounds_ignore_the_time_unit_and_widen_with_the_level():
    usual = wi.survfit(INTERVALS, OVERLAPPING, "count", level=0.8).table
    units = OVERLAPPING.loc[OVERLAPPING.index.repeat(OVERLAPPING["count"]), ["low", "high"]]
    same = wi.survfit(INTERVALS, 7.5 * units[::-1], level=0.8).table
    assert same[["lower", "upper"]].values == pytest.approx(usual[["lower", "upper"]].values)
    for options in ({"level": 0.95}, {"level": 0.8, "simultaneous": True}):
        wider = wi.survfit(INTERVALS, OVERLAPPING, "count", **options).table
        assert (wider.lower < usual.lower).all() and (wider.upper > usual.upper).all()


def test_a_simultaneous_curve_holds_where_pointwise_bounds_do_not():
    """Over 100 samples, a share of 0.9 has the standard error 0.03."""
    held = np.zeros(2)
    for seed in range(100):
        for simultaneous in (0, 1):
            options = {"method": "beta-product", "level": 0.9, "simultaneous": bool(simultaneous)}
            rows = wi.survfit(ONE_SAMPLE, time_censored(seed, stop=100.0), **options).table
            truth = np.exp(-((rows.time / 100) ** 2))
            held[simultaneous] += truth.between(rows.lower.shift(fill_value=0), rows.upper).all()
    assert held[0] / 100 < 0.9 - 3 * 0.03 < held[1] / 100 < 1


def test_the_equal_precision_score_is_that_of_a_brownian_bridge():
    share, rng = np.linspace(0, 1, 2001)[1:], np.random.default_rng(0)
    walk = np.cumsum(rng.standard_normal((2000, 2000)), axis=1) / np.sqrt(2000)
    inner = (share >= 0.1) & (share <= 0.9)
    bridge = (walk - share * walk[:, -1:])[:, inner] / np.sqrt(share * (1 - share))[inner]
    score = along_a_curve(Statement(0.9, "two-sided"), 10**6, 81).tails[0].score
    # 3 standard errors, and 0.01 for the grid, which misses some crossings
    assert (np.abs(bridge).max(axis=1) < score).mean() == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize("side", ["lower", "two-sided"])
def test_a_lines_score_covers_half_a_circle_of_directions(side):
    angle = np.linspace(0, np.pi, 200)
    scores = np.random.default_rng(1).standard_normal((20_000, 2)) @ [np.cos(angle), np.sin(angle)]
    largest = (np.abs(scores) if side == "two-sided" else scores).max(axis=1)
    held = (largest < along_a_line(Statement(0.9, side)).tails[0].score).mean()
    assert held == pytest.approx(0.9, abs=4 * 0.0021)


def test_km_hands_a_simultaneous_band_to_the_beta_product_and_says_so():
    curves = wi.survfit(ONE_SAMPLE, wi.datasets.vanes(), simultaneous=True)
    assert "95% two-sided simultaneous beta-product bounds" in repr(curves)


def test_the_probability_plot_widens_its_band():
    from matplotlib import pyplot

    found = fit(wi.datasets.brake())
    ax = found.plot(methods="conditional", simultaneous=True)
    same = found.plot(
        methods="conditional", level=2 * stats.norm.cdf(np.sqrt(stats.chi2.ppf(0.9, 2))) - 1
    )
    assert "90% two-sided simultaneous" in ax.get_title()
    for ours, theirs in zip(ax.lines, same.lines, strict=True):
        assert np.asarray(ours.get_xdata()) == pytest.approx(np.asarray(theirs.get_xdata()))
    pyplot.close("all")
