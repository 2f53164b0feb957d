"""Each shortcut for studies against plain calls of `fit.bounds`, on the same samples.

Counting verdicts would need thousands of plain calls to resolve 0.01. So each study bound is
turned into the level at which the plain call gives it. That has a Monte Carlo error of about
0.022, and its mean over 48 trials, which is the shift in coverage, one of 0.003.
"""

import numpy as np
import pytest
from helpers import ONE_SAMPLE
from scipy import stats

import weibinf as wi
from weibinf.formula.dataset import read_design
from weibinf.methods.custom import _sample
from weibinf.model.levels import Statement
from weibinf.model.model import Model
from weibinf.model.seeds import Seed
from weibinf.study.building import build_cells
from weibinf.study.judging import judge

TRUTH = wi.Weibull(2, 1000)
TRIALS, LEVELS = 48, (0.8, 0.86)
FAILURE, TIME, RANDOM = (
    wi.TypeII(8, 4),
    wi.TypeI(12, 650),
    wi.RandomCensoring(8, wi.Weibull(2, 900)),
)


INSPECTED, STRESSED = wi.Inspections(16, [400, 800, 1200]), wi.TypeI(16, 1000)
AT = {"x": [0.5]}


def plain_bounds(problem, estimand, trial, method, side):
    """At both levels, on the working scale."""
    sample, formula, newdata = _sample(problem, estimand, trial), ONE_SAMPLE, None
    data = {"time": sample.time, "status": sample.status, "x": sample.design[:, -1]}
    if sample.plan is INSPECTED:
        formula = "Surv(low, high, type='interval2') ~ 1"
        data |= {"low": sample.start, "high": np.where(sample.status, sample.time, np.nan)}
    if sample.plan is STRESSED:
        formula, newdata = "Surv(time, status) ~ x", AT
    fit = wi.survreg(formula, data, sample.count, plan=sample.plan)
    many = wi.method(method, replicates=2000)
    try:
        table = fit.bounds(
            estimand.target, many, level=LEVELS, side=side, newdata=newdata, rng=trial
        )
    except wi.NotEstimable:
        return np.full(2, np.nan)
    with np.errstate(divide="ignore"):
        return estimand.working(table[side].to_numpy())


def cell_of(plan, target):
    if plan is not STRESSED:
        return build_cells(plan, TRUTH, target, Model(), Seed(0))[0]
    units = read_design("~ x", {"x": np.repeat([0.0, 1.0], 8)}, {})
    truth = wi.Weibull(2, 1000, coef={"x": -0.5})
    return build_cells(plan, truth, target, Model(), Seed(0), units, AT)[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "plan", "target", "side"),
    [
        ("lr-bootstrap", TIME, "B10", "upper"),
        ("lr-bootstrap", RANDOM, "R(500)", "upper"),
        ("lr-bootstrap", STRESSED, "B10", "lower"),
        ("lr-bootstrap", STRESSED, "B10", "upper"),
        ("lr-bootstrap", INSPECTED, "median", "lower"),
        ("lr-bootstrap", INSPECTED, "median", "upper"),
        ("boot-t", TIME, "B10", "upper"),
        ("lr-bootstrap", FAILURE, "B10", "lower"),
        ("lr-bootstrap", TIME, "B10", "lower"),
        ("lr-bootstrap", TIME, "shape", "lower"),
        ("lr-bootstrap", TIME, "R(500)", "lower"),
        ("lr-bootstrap", RANDOM, "median", "lower"),
        ("lr-bartlett", FAILURE, "R(500)", "lower"),
        ("lr-bartlett", TIME, "B10", "lower"),
        ("pivotal", FAILURE, "R(500)", "lower"),
        ("pivotal", FAILURE, "mean", "lower"),
        ("pivotal", TIME, "median", "lower"),
        ("boot-percentile", TIME, "B10", "lower"),
        ("boot-basic", FAILURE, "shape", "lower"),
        ("boot-bca", TIME, "median", "lower"),
        ("boot-t", TIME, "B10", "lower"),
        ("boot-t", RANDOM, "B10", "lower"),
        ("boot-rank", wi.Complete(150), "median", "lower"),
    ],
    ids=str,
)
def test_the_shortcut_agrees_with_a_plain_loop(method, plan, target, side):
    cell = cell_of(plan, target)
    (question,), shortcut = cell.questions, wi.method(method)
    loops = shortcut.trials_at_once(cell.block(0, 1).problem, question.estimand)
    block, tails = cell.block(0, TRIALS if loops else 4000), Statement(LEVELS[0], side).tails
    judged = judge(shortcut, block, question, tails, TRIALS)
    bounds, holds = judged.bounds[0, :TRIALS], judged.covers[0, :TRIALS]
    plain = np.array(
        [plain_bounds(block.problem, question.estimand, k, method, side) for k in range(TRIALS)]
    ).T
    assert np.array_equal(np.isnan(holds), np.isnan(plain[0]))

    sign = 1 if side == "lower" else -1

    def plain_level(values):
        low, high = stats.norm.ppf(LEVELS)
        with np.errstate(all="ignore"):
            score = low + (high - low) * (values - plain[0]) / (plain[1] - plain[0])
        return np.where(
            np.isfinite(plain).all(axis=0) & (sign * plain[1] < sign * plain[0]),
            stats.norm.cdf(score),
            np.nan,
        )

    levels = plain_level(bounds)
    assert np.isfinite(levels).sum() >= TRIALS / 2 and abs(np.nanmean(levels) - LEVELS[0]) < 0.01
    # A verdict may differ only where the truth lies within 4 errors of the bound.
    differs = (holds == 1) != (sign * plain[0] <= sign * question.truth)
    assert not (np.abs(plain_level(question.truth) - LEVELS[0])[differs] > 0.09).any()


@pytest.mark.slow
def test_explicit_replicates_switch_the_pooling_off():
    def bounds(replicates):
        method = wi.method("pivotal", replicates=replicates)
        return wi.coverage(FAILURE, "B10", method, level=0.95, trials=2000).table

    # With 19 replicates the bound is the extreme one: still exact, but far more erratic.
    assert bounds(19).coverage.item() == pytest.approx(0.95, abs=4 * np.sqrt(0.0475 / 2000))
    assert bounds(19).median_ratio.item() != pytest.approx(
        bounds(None).median_ratio.item(), rel=0.02
    )
