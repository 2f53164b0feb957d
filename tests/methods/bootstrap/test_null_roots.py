"""The simulated test behind lr-bootstrap, and its savings."""

import numpy as np
import pytest
from helpers import fit, lower, time_censored
from scipy import special

from weibinf.analysis.fit.fit_analysis import FitAnalysis
from weibinf.likelihood.rows import loglik_of
from weibinf.methods.bootstrap.null_roots import NullRoots, null_roots
from weibinf.methods.registry import METHODS
from weibinf.model.arrays import quiet
from weibinf.model.families import WEIBULL
from weibinf.model.levels import one_statement
from weibinf.model.model import Parameters
from weibinf.model.seeds import Seed
from weibinf.model.targets import Estimand, Quantile, Request, parse_target
from weibinf.plots import bands

B10 = Estimand(parse_target("B10"), WEIBULL)
DATA = time_censored(0)


def test_a_sample_without_a_maximum_counts_only_where_the_exact_rule_rejects_it():
    roots, chances = np.array([[0.5, 2, np.nan, np.nan]]), np.log([[1, 1, 0.05, 0.9]])
    null = NullRoots(roots, chances, np.ones((1, 1, 4)))
    lower_p, upper_p = (
        special.ndtr(-null.scores(np.array([seen]), side).score.item())
        for seen, side in ((1.0, True), (-1.0, False))
    )
    assert (lower_p, upper_p) == pytest.approx(((2 + 0.5) / (3 + 1), (1 + 0.5) / (2 + 1)))


def simulated(points, replicates, seed=0):
    value = B10.value(points[0])
    with quiet():
        return null_roots(fit(DATA)._fitted.problem(), B10, value, points, replicates, Seed(seed))


def with_b10(life, sigma):
    return Parameters.of(np.log(life) - sigma * np.log(-np.log(0.9)), sigma)


def test_replicates_are_topped_up_where_most_have_no_failure():
    rare = Parameters.of(np.log(1000), 0.5)  # 0.09 failures expected
    assert 800 < np.isfinite(simulated([rare], 2000).roots).sum() < 1500


def test_points_that_share_replicates_have_the_p_values_of_their_own():
    """Within 4 Monte Carlo errors."""
    points, seen = [with_b10(30, sigma) for sigma in (0.5, 0.35, 0.75)], np.array([1.2])
    shared = simulated(points, 20_000).scores(seen, True)
    for place, point in enumerate(points):
        own = simulated([point], 20_000, place + 1).scores(seen, True)
        assert abs(shared.score[place] - own.score[0]) < 4 * np.hypot(
            shared.error[place], own.error[0]
        )


@pytest.mark.parametrize("dist", ["weibull", "loglogistic", "frechet"])
@pytest.mark.parametrize("target", ["B10", "h(40)", "R(40)"])
def test_the_other_null_points_keep_the_value_and_lie_half_a_unit_of_log_likelihood_lower(
    dist, target
):
    analysis = FitAnalysis.of(fit(time_censored(0, 40), dist=dist)._fitted, 0)
    likelihood, estimand = analysis.problem.likelihood, analysis.requests(target)[0].estimand
    with quiet():
        value = likelihood.estimate(estimand) - likelihood.standard_error(estimand)
        peak = likelihood.profile(estimand, value)
        points = likelihood.aside(estimand, value, peak.at)
        drops = [
            peak.loglik - loglik_of(likelihood.samples, estimand.family, each) for each in points
        ]
    assert [estimand.value(each).item() for each in points] == pytest.approx([value.item()] * 2)
    assert np.ravel(drops) == pytest.approx([0.5, 0.5], abs=0.1)
    assert points[0].sigma < peak.at.sigma < points[1].sigma


def test_seed_noise_is_under_3_percent_of_the_distance_from_the_estimate():
    found = fit(DATA)
    estimate = found.bounds("B10", "fisher").estimate.item()
    distances = [np.log(estimate / lower(found, "B10", "auto", rng=seed)) for seed in range(10)]
    assert np.std(distances, ddof=1) < 0.03 * np.mean(distances)


def test_an_interpolated_band_is_the_band_of_separate_bounds():
    """Within 12% of the distance from the estimate: 4 errors of the band's 2,000 replicates."""
    found, shares = fit(DATA), -np.expm1(-np.exp(np.linspace(-5.3, 1, 13)))
    targets = [Quantile(each) for each in shares]
    requests = [Request(Estimand(each, WEIBULL), {}) for each in targets]
    ends, _ = bands.band(
        METHODS["auto"], found._fitted.problem(), requests, one_statement(0.9, "lower")
    )
    table = found.bounds(targets, level=0.9)
    distance = np.log(table.estimate / table.lower)
    assert np.log(table.estimate / ends[0]).tolist() == pytest.approx(distance.tolist(), rel=0.12)
