"""A simulated bound states its Monte Carlo error, and depends on nothing but its own question."""

import numpy as np
import pandas as pd
import pytest
from helpers import fit, random_censored, time_censored

import weibinf as wi

SIMULATING = ["lr-bootstrap", "lr-bartlett", "pivotal", "boot-percentile", "boot-basic"]
SIMULATING += ["boot-bca", "boot-t", "boot-rank"]
SEEDS = 30


def assert_errors_match_the_spread(rows):
    """The deviation of 30 bounds has a relative error of 13%, and 4 of those are allowed."""
    errors = rows.note.str.extract(r"Monte Carlo error ([\d.e+-]+)")[0].astype(float)
    stated = np.sqrt(np.mean(errors**2))
    assert abs(np.log(rows.lower.std() / stated)) < 4 / np.sqrt(2 * (SEEDS - 1))


@pytest.mark.parametrize("name", SIMULATING)
def test_the_stated_error_is_the_spread_over_seeds(name):
    found = fit(random_censored(7, n=40) if name == "boot-rank" else time_censored(1))
    method = wi.method(name, replicates=599)
    assert_errors_match_the_spread(
        pd.concat(found.bounds("B20", method, rng=k) for k in range(SEEDS))
    )


def test_so_it_is_for_calibration_systems_and_statistics(monkeypatch):
    monkeypatch.setattr("weibinf.study.calibration._USUAL_TRIALS", 1000)
    found, method = fit(wi.datasets.brake()), wi.method("bivariate", replicates=999)
    for bound in (
        lambda k: found.bounds("B1", "fisher", calibrate=True, rng=k),
        lambda k: wi.System("a & b").bounds(
            {"a": found, "b": fit(wi.datasets.brake())}, "B1", method, rng=k
        ),
        lambda k: wi.bootstrap(wi.datasets.field40().time, replicates=399, rng=k),
    ):
        assert_errors_match_the_spread(pd.concat(map(bound, range(SEEDS))))


def test_only_simulated_bounds_state_one():
    table = fit(wi.datasets.brake()).compare("B1", ["conditional", "pivotal"], coverage=False)
    assert table.note.str.contains("Monte Carlo error").tolist() == [False, True]
    assert "Monte Carlo errors of the bounds: pivotal" in wi.report(table)


@pytest.mark.parametrize("method", [*SIMULATING, "bayes-quad"])
def test_a_bound_does_not_change_with_the_other_levels_and_targets(method):
    data = time_censored(2, n=10, stop=90)
    alone = fit(data).bounds("B30", method, level=0.9)
    among = fit(data).compare(["B50", "B30"], method, level=[0.998, 0.9], coverage=False)
    assert among.lower.iloc[-1] == alone.lower.item()


def test_a_level_beyond_the_replicates_costs_that_row_alone():
    method, levels = wi.method("pivotal", replicates=19), [0.9, 0.99]
    table = fit(wi.datasets.brake()).compare("B1", method, level=levels, trials=20)
    assert table.coverage.notna().tolist() == table.lower.notna().tolist() == [True, False]


@pytest.mark.parametrize("method", ["lr-bootstrap", "boot-t"])
def test_a_studys_row_does_not_change_with_the_others(method):
    options = {"plan": wi.TypeI(8, 800), "truth": wi.Weibull(2, 1000), "trials": 60}
    alone = wi.coverage(target="B10", methods=method, level=0.9, **options).table
    among = wi.coverage(
        target=["R(500)", "B10"], methods=["lr-bartlett", method], level=[0.992, 0.9], **options
    ).table
    pd.testing.assert_frame_equal(among.tail(1).reset_index(drop=True), alone)


def test_a_comparisons_coverage_does_not_change_with_the_other_rows():
    found = fit(random_censored(7))
    alone = found.compare("B10", "rrx")
    among = found.compare(["mean", "B10"], ["fisher", "rrx"])
    assert among.coverage.iloc[-1] == alone.coverage.item()


def test_a_study_does_not_change_with_earlier_ones():
    def study(scale):
        options = {"truth": wi.Weibull(2, scale), "trials": 20}
        return wi.coverage(wi.TypeI(260, 1500), "B10", "lr-bootstrap", **options).table

    first = study(1000)
    study(1010)
    assert study(1000).equals(first)
