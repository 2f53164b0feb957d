"""The second null point, where failures are very few."""

import numpy as np
import pytest
from helpers import fit

from weibinf.methods.bootstrap.guard import guard_points
from weibinf.model.levels import Tail
from weibinf.model.model import Parameters
from weibinf.regression.analysis import FitAnalysis


@pytest.mark.parametrize("dist", ["loglogistic", "frechet"])
@pytest.mark.parametrize("sigma", [0.25, 0.5, 0.9])
def test_in_a_heavy_tail_it_keeps_the_mean_that_is_tested(dist, sigma):
    found = fit({"time": [700] + [1250] * 17, "status": [1] + [0] * 17}, dist=dist)
    analysis = FitAnalysis.of(found._fitted, 0)
    estimand, own = analysis.requests("mean")[0].estimand, np.array([sigma])
    for value in np.arange(7.0, 9.0, 0.1):
        at = Parameters.of(estimand.location(np.array([value]), own).mu, own)
        with np.errstate(all="ignore"):
            other = guard_points(analysis.problem, estimand, Tail(1.3, True), at, np.zeros(1, int))
        assert estimand.value(other[1]) == pytest.approx([value])
