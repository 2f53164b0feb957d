"""Tolerances are 4 Monte Carlo standard errors, of our study and the reference together."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import fit, reference, survivors, within
from scipy import stats

import weibinf as wi

B1 = reference("b1_coverage")
B1_PLANS = list(B1.groupby(["n", "failures"]).groups)
L10 = reference("l10_coverage")
LEVELS = [0.8, 0.9, 0.95, 0.99]


@pytest.mark.parametrize(("n", "failures"), B1_PLANS)
def test_b1_coverage_matches_the_recomputed_table(n, failures):
    wanted = B1[(B1.n == n) & (B1.failures == failures)]
    methods = list(wanted.method.unique())
    study = wi.coverage(wi.TypeII(n, failures), "B1", methods, level=LEVELS, trials=100_000)
    table = wanted.merge(study.table, on=["method", "level"])
    assert len(table) == len(wanted)
    within(table, table.recomputed, reference_trials=200_000, rounding=0.0005)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "failures"), B1_PLANS)
def test_conditional_covers_at_its_level(n, failures):
    table = wi.coverage(wi.TypeII(n, failures), "B1", "conditional", level=LEVELS).table
    assert (table.defined == 1).all()
    within(table, table.level)


@pytest.mark.parametrize("shape", [None, 2])
def test_conditional_is_exact_for_each_side_and_target_under_removals(shape):
    targets = ["median", "R(400)", "scale"] + ([] if shape else ["shape"])
    sides = ["lower", "upper", "two-sided"]
    plan = wi.Progressive([3, 0, 4])
    study = wi.coverage(
        plan, targets, "conditional", level=0.9, side=sides, shape=shape, trials=4000
    )
    within(study.table, 0.9)


@pytest.mark.parametrize("case", list(L10.groupby(["true_shape", "n", "time"]).groups), ids=str)
def test_l10_coverage_and_mean_bounds_match_the_recomputed_table(case):
    true_shape, n, time = case
    wanted = L10[(L10.true_shape == true_shape) & (L10.n == n) & (L10.time == time)]
    study = wi.coverage(
        wi.TypeI(n, time),
        "L10",
        ["fisher", "nelson", "lr"],
        level=[0.95, 0.975],
        truth=wi.Weibull(true_shape, 1283),
        shape=1.5,
        trials=40_000,
        min_failures=1,
    )
    table = wanted.merge(study.table, on=["method", "level"])
    assert len(table) == 3
    within(table, table.recomputed_coverage, reference_trials=200_000, rounding=0.0005)
    # The bounds' coefficient of variation is below 0.25.
    tolerance = 4 * 0.25 * np.sqrt(1 / table.trials[0] + 1 / 200_000) + 0.0008
    assert table.mean_bound.to_numpy() == pytest.approx(table.recomputed_mean_bound, rel=tolerance)


def test_trials_without_failures_are_counted_or_discarded():
    options = {"truth": wi.Weibull(1.5, 1283), "shape": 1.5, "trials": 20_000}
    some = 1 - stats.weibull_min.sf(300, 1.5, scale=1283) ** 6
    error = 4 * np.sqrt(some * (1 - some) / 20_000)
    table = wi.coverage(wi.TypeI(6, 300), "L10", ["fisher", "nelson"], **options).table
    assert table.defined.tolist() == [pytest.approx(some, abs=error), 1]
    kept = wi.coverage(wi.TypeI(6, 300), "L10", "fisher", min_failures=1, **options).table
    assert (kept.trials.item(), kept.defined.item()) == (round(20_000 * table.defined[0]), 1)
    assert kept.mc_se.item() == table.mc_se[0]


def test_tightness_matches_the_chi_square_law():
    table = wi.coverage(
        wi.Complete(5), "scale", "conditional", dist="exponential", trials=40_000
    ).table
    ratio = stats.chi2(10, scale=1 / stats.chi2.ppf(0.95, 10))
    error = 4 * ratio.std() / np.sqrt(40_000)
    assert table.mean_bound.item() / 1000 == pytest.approx(ratio.mean(), abs=error)
    assert table.median_ratio.item() == pytest.approx(ratio.median(), abs=1.26 * error)


def test_a_truth_from_another_family_is_judged_by_its_own_quantile():
    class Known:
        def __init__(self, factor):
            self.name, self.factor = str(factor), factor

        def bound(self, sample, target, level, side):
            return self.factor * stats.lognorm.ppf(target.p, 0.5, scale=100)

    truth = wi.Lognormal(sigma=0.5, scale=100)
    table = wi.coverage(
        wi.Complete(3), "B1", [Known(0.999), Known(1.001)], truth=truth, trials=5
    ).table
    assert table.coverage.tolist() == [1, 0]


def test_a_users_method_sees_the_same_samples_and_works_everywhere():
    class PlainNelson:
        name = "mine"

        def bound(self, sample, target, level, side):
            failures, exposure = (
                sample.count @ sample.status,
                sample.count @ sample.time**sample.shape,
            )
            hazard = stats.chi2.ppf(level, 2 * failures + 2) / 2
            return (-np.log1p(-target.p) * exposure / hazard) ** (1 / sample.shape)

    methods = [PlainNelson(), "nelson"]
    study = wi.coverage(
        wi.TypeI(6, 700), "B10", methods, truth=wi.Weibull(2, 1e3), shape=2, trials=300
    )
    assert study.table.mean_bound[0] == pytest.approx(study.table.mean_bound[1])
    table = fit(wi.datasets.skf(), shape=1.5).compare("B10", methods, trials=100)
    assert table.method.tolist() == ["mine", "nelson"]
    assert table.lower[0] == pytest.approx(table.lower[1])
    assert table.coverage[0] == table.coverage[1]


def test_a_grid_has_a_row_per_combination_and_rows_do_not_affect_each_other():
    plans, truths = [wi.TypeII(6, 3), wi.TypeI(8, 900)], [wi.Weibull(2, 1000), wi.Weibull(1, 700)]
    options = {"level": [0.9, 0.95], "trials": 30_000}
    grid = wi.coverage(plans, ["B1", "R(99)"], ["fisher", "lr"], truth=truths, workers=2, **options)
    assert len(grid.table) == 32
    one = wi.coverage(plans[1], "R(99)", "lr", truth=truths[1], workers=1, **options)
    pd.testing.assert_frame_equal(
        grid.table.tail(2).reset_index(drop=True)[list(one.table)], one.table, check_exact=True
    )


@pytest.mark.parametrize("method", ["auto", "boot-t", "pivotal"])
def test_nor_do_the_rows_of_methods_that_simulate(method):
    plans, truths = [wi.TypeII(6, 3), wi.TypeI(8, 900)], [wi.Weibull(2, 1000), wi.Weibull(1, 700)]
    options = {"level": 0.9, "trials": 150}
    grid = wi.coverage(
        plans, ["shape", "B10"], ["boot-basic", method], truth=truths, workers=2, **options
    )
    one = wi.coverage(plans[1], "B10", method, truth=truths[1], workers=1, **options)
    pd.testing.assert_frame_equal(
        grid.table.tail(1).reset_index(drop=True)[list(one.table)], one.table, check_exact=True
    )


def test_rng_takes_a_seed_a_generator_or_none():
    def mean(rng):
        return wi.coverage(wi.Complete(4), "B1", "fisher", trials=50, rng=rng).table.mean_bound[0]

    assert mean(3) == mean(3) != mean(4)
    assert mean(np.random.default_rng(1)) == mean(np.random.default_rng(1))
    assert mean(None) != mean(None)


def test_memory_grows_by_at_most_two_numbers_per_trial():
    def peak(trials):
        tracemalloc.start()
        wi.coverage(wi.TypeII(12, 6), "B1", "fisher", trials=trials, workers=1)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(1_100_000) - peak(100_000) < 16 * 1_000_000


def test_a_method_that_never_applies_is_reported():
    with pytest.warns(UserWarning, match="nelson.*assumed shape"):
        table = wi.coverage(wi.Complete(5), "B1", "nelson", trials=10).table
    assert table.defined.item() == 0 and np.isnan(table.coverage.item())


def test_compare_flags_the_methods_that_fall_short_and_names_the_truth():
    methods = ["fisher", "rrx-mle", "conditional", "nelson"]
    table = fit(wi.datasets.brake()).compare("B1", methods)
    wanted = "target method level side estimate lower upper note paradigm coverage mc_se defined"
    assert list(table) == wanted.split()
    within(table[:3].assign(trials=4000), [0.696, 0.814, 0.9], reference_trials=200_000)
    assert table.note.str.contains("falls short").tolist() == [True, True, False, False]
    assert "Weibull(shape=30.8042, scale=886417)" in table.note[0]
    assert np.isnan(table.lower[3]) and "assumed shape" in table.note[3]


def test_compare_without_failures_reports_the_worst_truth():
    table = fit(survivors(6, 300), shape=1.5).compare("L10", ["nelson", "lr"], level=0.95)
    assert table.note.str.contains("worst over").all()
    # lr's zero-failure bound fails for truths with over ln 2 + z^2 / 2 = 2.05 expected failures.
    assert np.exp(-2.05) > 1 - table.coverage[1] > 0.075
    assert table.note.str.contains("falls short").tolist() == [False, True]


def test_the_simulation_error_counts_only_trials_with_a_bound():
    plan, truth = wi.TypeI(10, 300), wi.Weibull(2, 1000)
    row = wi.coverage(plan, "B10", "fisher", truth=truth, trials=2000).table.iloc[0]
    assert row.defined < 0.7
    variance = row.coverage * (1 - row.coverage) / (row.trials * row.defined)
    assert row.mc_se == pytest.approx(np.sqrt(variance))
