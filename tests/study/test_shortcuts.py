"""Each shortcut for studies against a plain loop over `fit.bounds`, on the same samples.

Both sides simulate, so they can disagree on a trial whose bound lies next to the truth. A Monte
Carlo test with 399 replicates flips about 1.5% of verdicts at the 0.90 level, in both directions.
"""

import numpy as np
import pytest
from helpers import ONE_SAMPLE

import weibinf as wi

TRUTH = wi.Weibull(2, 1000)
TRIALS = 100
FAILURE, TIME, RANDOM = (
    wi.TypeII(8, 4),
    wi.TypeI(12, 650),
    wi.RandomCensoring(8, wi.Weibull(2, 900)),
)


class PlainLoop:
    """Runs inside the study, so it sees the samples that the shortcut sees."""

    def __init__(self, method):
        self.name, self.method = "plain", wi.method(method, replicates=2000)

    def bound(self, sample, target, level, side):
        data = {"time": sample.time, "status": sample.status}
        fit = wi.survreg(ONE_SAMPLE, data, sample.count, plan=sample.plan)
        return fit.bounds(target, self.method, level=level, side=side, rng=sample.rng)[side].item()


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
        ("boot-rank", wi.Complete(12), "median"),
    ],
    ids=str,
)
def test_the_shortcut_agrees_with_a_plain_loop(method, plan, target):
    options = {"level": 0.8, "truth": TRUTH, "trials": TRIALS}
    quick, plain = wi.coverage(
        plan, target, [method, PlainLoop(method)], **options
    ).table.itertuples()
    assert quick.defined == plain.defined
    assert abs(quick.coverage - plain.coverage) <= 4 * np.sqrt(0.015 / TRIALS)
    assert quick.median_ratio == pytest.approx(plain.median_ratio, rel=0.06)


def test_explicit_replicates_switch_the_pooling_off():
    def bounds(replicates):
        method = wi.method("pivotal", replicates=replicates)
        return wi.coverage(FAILURE, "B10", method, level=0.95, trials=2000).table

    # With 19 replicates the bound is the extreme one: still exact, but far more erratic.
    assert bounds(19).coverage.item() == pytest.approx(0.95, abs=4 * np.sqrt(0.0475 / 2000))
    assert bounds(19).median_ratio.item() != pytest.approx(
        bounds(None).median_ratio.item(), rel=0.02
    )
