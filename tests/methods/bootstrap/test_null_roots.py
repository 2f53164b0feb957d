"""The simulated test behind lr-bootstrap, and its savings."""

import numpy as np
import pytest
from helpers import fit, lower, time_censored

from weibinf.methods.bootstrap.null_roots import NullRoots, exceedances_until_clear, null_roots
from weibinf.methods.registry import METHODS
from weibinf.model.arrays import quiet
from weibinf.model.families import WEIBULL
from weibinf.model.levels import one_statement
from weibinf.model.model import Parameters
from weibinf.model.seeds import Seed
from weibinf.model.targets import Estimand, Quantile, Request, parse_target
from weibinf.plots import bands

B10 = Estimand(parse_target("B10"), WEIBULL)
LOWER, UPPER = one_statement(0.8, "two-sided").tails
DATA = time_censored(0)


def test_a_sample_without_a_maximum_counts_only_where_the_exact_rule_rejects_it():
    null = NullRoots(np.array([[0.5, 2, np.nan, np.nan]]), np.log([[1, 1, 0.05, 0.5]]))
    assert null.exceedances(LOWER, np.array([1.0])).ravel().tolist() == [2, 3]
    assert null.exceedances(UPPER, np.array([-1.0])).ravel().tolist() == [1, 2]


def test_replicates_are_topped_up_where_most_have_no_failure():
    rare = Parameters.of(np.log(1000), 0.5)  # 0.09 failures expected
    with quiet():
        null = null_roots(fit(DATA)._fitted.problem(), B10, rare, 2000, Seed.from_argument(0))
    assert 800 < np.isfinite(null.roots).sum() < 1500


def test_stopping_early_accepts_as_often_as_the_full_test():
    """Within 4 standard errors, at roots on either side of the critical one."""
    problem, at, points = fit(DATA)._fitted.problem(), Parameters.of(np.log(100), 0.5), 400
    many = Parameters(*(np.repeat(each, points, axis=1) for each in (at.coef, at.sigma)))
    with quiet():
        full = null_roots(problem, B10, many, 199, Seed.from_argument(0))
        for root in (0.5, 1.2, 1.4, 1.6, 2.5):
            seen = np.full(points, root)
            beyond, counted = full.exceedances(LOWER, seen)
            wanted = np.mean((beyond + 1) / (counted + 1) > 0.1 + 1e-9)
            beyond, counted = exceedances_until_clear(problem, B10, LOWER, many, seen, 199, Seed(1))
            found = np.mean((beyond + 1) / (counted + 1) > 0.1 + 1e-9)
            assert abs(found - wanted) <= 4 * np.sqrt(2 * (wanted * (1 - wanted) + 0.003) / points)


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
