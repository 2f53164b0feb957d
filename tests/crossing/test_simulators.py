"""Every plan simulates what the likelihood describes: at the truth, the score has mean 0."""

import itertools

import numpy as np
import pytest

import weibinf as wi
from weibinf.analysis.fit.fit_analysis import FitAnalysis
from weibinf.likelihood.rows import row_scores
from weibinf.model.arrays import quiet

from .arguments import Arguments, Wording
from .cases import TABLES, Case

TRIALS = 3000
NOT_SIMULATED = {"no-failures"}  # no fit, and no whole units


def mean_scores(case, seed=0):
    """In Monte Carlo standard errors; none if there is no fit to simulate from."""
    try:
        problem = FitAnalysis.of(Arguments(case, seed, Wording()).fit._fitted, seed).problem
        if not problem.likelihood.maximum.exists[0]:
            return np.empty(0)
        at = problem.likelihood.maximum.at
        with quiet():
            samples = problem.simulate(at, TRIALS, np.random.default_rng(seed))
            scores = np.sum(row_scores(samples, problem.model.family, at), axis=1)
    except (wi.DataError, wi.NotEstimable):
        return np.empty(0)
    scores = scores[: len(at.coef) + len(at.sigma)]
    return scores.mean(axis=1) / scores.std(axis=1) * np.sqrt(TRIALS)


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(each, marks=[pytest.mark.slow] * (each != "late-interval"))
        for each in TABLES["data"]
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_mean_score_is_zero(data):
    others = ["term=factor", "checked_every=period", "family=gaussian"]
    checked = 0
    for chosen in itertools.product(*(["", each] for each in others)):
        case = Case.of(" ".join([f"data={data}", *filter(None, chosen)]))
        scores = mean_scores(case)
        assert (np.abs(scores) < 4.5).all(), case
        checked += scores.size
    assert bool(checked) == (data not in NOT_SIMULATED)
