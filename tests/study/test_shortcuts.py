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
from weibinf.methods.custom import _sample
from weibinf.model.levels import Statement
from weibinf.model.model import Model
from weibinf.model.seeds import Seed
from weibinf.study.building import build_cells
from weibinf.study.cells import judge

TRUTH = wi.Weibull(2, 1000)
TRIALS, LEVELS = 48, (0.8, 0.86)
FAILURE, TIME, RANDOM = (
    wi.TypeII(8, 4),
    wi.TypeI(12, 650),
    wi.RandomCensoring(8, wi.Weibull(2, 900)),
)


def plain_bounds(problem, estimand, trial, method):
    """At both levels, on the working scale."""
    sample = _sample(problem, estimand, trial)
    data = {"time": sample.time, "status": sample.status}
    fit = wi.survreg(ONE_SAMPLE, data, sample.count, plan=sample.plan)
    many = wi.method(method, replicates=2000)
    table = fit.compare(estimand.target, many, level=LEVELS, coverage=False, rng=trial)
    with np.errstate(divide="ignore"):
        return estimand.working(table.lower.to_numpy())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "plan", "target"),
    [
        ("lr-bootstrap", FAILURE, "B10"),
        ("lr-bootstrap", TIME, "B10"),
        ("lr-bootstrap", TIME, "shape"),
        ("lr-bootstrap", TIME, "R(500)"),
        ("lr-bootstrap", RANDOM, "median"),
        ("lr-bartlett", FAILURE, "R(500)"),
        ("lr-bartlett", TIME, "B10"),
        ("pivotal", FAILURE, "R(500)"),
        ("pivotal", FAILURE, "mean"),
        ("pivotal", TIME, "median"),
        ("boot-percentile", TIME, "B10"),
        ("boot-basic", FAILURE, "shape"),
        ("boot-bca", TIME, "median"),
        ("boot-t", TIME, "B10"),
        ("boot-t", RANDOM, "B10"),
        ("boot-rank", wi.Complete(150), "median"),
    ],
    ids=str,
)
def test_the_shortcut_agrees_with_a_plain_loop(method, plan, target):
    (cell,) = build_cells(plan, TRUTH, target, Model(), Seed(0))
    (question,), shortcut = cell.questions, wi.method(method)
    loops = shortcut.trials_at_once(cell.block(0, 1), question.estimand)
    problem, tails = cell.block(0, TRIALS if loops else 4000), Statement(LEVELS[0], "lower").tails
    bounds, holds = (each[0, :TRIALS] for each in judge(shortcut, problem, question, tails, TRIALS))
    plain = np.array([plain_bounds(problem, question.estimand, k, method) for k in range(TRIALS)]).T
    assert np.array_equal(np.isnan(holds), np.isnan(plain[0]))

    def plain_level(values):
        low, high = stats.norm.ppf(LEVELS)
        with np.errstate(all="ignore"):
            score = low + (high - low) * (values - plain[0]) / (plain[1] - plain[0])
        return np.where(
            np.isfinite(plain).all(axis=0) & (plain[1] < plain[0]), stats.norm.cdf(score), np.nan
        )

    levels = plain_level(bounds)
    assert np.isfinite(levels).sum() >= TRIALS / 2 and abs(np.nanmean(levels) - LEVELS[0]) < 0.01
    # A verdict may differ only where the truth lies within 4 errors of the bound.
    differs = (holds == 1) != (plain[0] <= question.truth)
    assert not (np.abs(plain_level(question.truth) - LEVELS[0])[differs] > 0.09).any()


def test_explicit_replicates_switch_the_pooling_off():
    def bounds(replicates):
        method = wi.method("pivotal", replicates=replicates)
        return wi.coverage(FAILURE, "B10", method, level=0.95, trials=2000).table

    # With 19 replicates the bound is the extreme one: still exact, but far more erratic.
    assert bounds(19).coverage.item() == pytest.approx(0.95, abs=4 * np.sqrt(0.0475 / 2000))
    assert bounds(19).median_ratio.item() != pytest.approx(
        bounds(None).median_ratio.item(), rel=0.02
    )
