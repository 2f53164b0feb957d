"""Counts repeat, so a replicate that equals the data has to tie with them."""

import numpy as np
import pandas as pd
import pytest

import weibinf as wi
from weibinf.analysis.fit.fit_analysis import FitAnalysis
from weibinf.likelihood.mle import likelihood_of
from weibinf.methods.registry import METHODS
from weibinf.model.levels import Statement

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def inspected(failures, units, x=0):
    """At 168, 336 and so on."""
    looks = 168.0 * np.arange(len(failures) + 1)
    counts = {"n": [*failures, units - sum(failures)], "x": x}
    return pd.DataFrame({"low": [np.nan, *looks[1:]], "high": [*looks[1:], np.nan]} | counts)


def simulated_test(data, target, side, dist="weibull"):
    terms = "x" if data.x.any() else "1"
    formula = f"Surv(low, high, type='interval2') ~ {terms}"
    fit = wi.survreg(formula, data[data.n > 0], weights="n", dist=dist)
    analysis = FitAnalysis.of(fit._fitted, 0, newdata={"x": [0]} if data.x.any() else None)
    (tail,), estimand = Statement(0.9, side).tails, analysis.requests(target)[0].estimand
    return METHODS["lr-bootstrap"].test(analysis.problem, estimand, tail, [tail])


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic", "frechet"])
@pytest.mark.parametrize("seed", range(6))
@np.errstate(all="ignore")
def test_the_data_have_one_root_as_data_and_as_a_replicate(dist, seed):
    rng = np.random.default_rng(seed)
    looks, groups = rng.integers(2, 4), range(1 + seed % 2)
    last = np.arange(looks) == looks - 1
    data = pd.concat(inspected(rng.poisson(0.4, looks) + last, 30, x) for x in groups)
    test, trial = (
        simulated_test(data, rng.choice(["B10", "B1", "R(300)"]), "lower", dist),
        np.zeros(1, int),
    )
    problem, (centre, _) = test.problem, test.scale()
    for value in centre + np.array([[-0.5], [-0.2], [-0.06], [0.1]]):
        for point in test._null_points(value, trial, trial):
            again = likelihood_of(problem.samples, problem.model, point)
            root = again.root_at(test.estimand, value)[0]
            assert root**2 == pytest.approx(test.statistic(value, trial) ** 2, abs=1e-3)


@np.errstate(all="ignore")
def test_one_late_failure_does_not_reject_the_quantile_that_makes_it_likely():
    """Under the true B10 of 324.6, these counts alone have a chance of 0.09."""
    test = simulated_test(inspected([0, 1], 30), "B10", "lower")
    values = np.log(np.arange(316, 336, 1.5))
    assert [test.accepts(value).item() for value in values] == [1] * len(values)
