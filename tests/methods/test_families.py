"""Bounds that hold under any of several families, and coverage under another truth."""

import numpy as np
import pytest
from helpers import fit, interval, random_censored, time_censored, within

import weibinf as wi

BOTH = ["weibull", "lognormal"]


@pytest.mark.parametrize("method", ["auto", "lr"])
@pytest.mark.parametrize("target", ["B1", "B90", "R(40)", "mean"])
def test_the_bound_is_the_worst_of_each_familys_own(target, method):
    data, method = (
        time_censored(3, stop=90.0),
        wi.method(method, **{"replicates": 499} if method == "auto" else {}),
    )
    each = np.array([interval(fit(data, dist=dist), target, method) for dist in BOTH])
    for dist in ("lognormal", "loglogistic"):
        found = interval(fit(data, dist=dist), target, method, families=BOTH)
        assert found == pytest.approx((each[:, 0].min(), each[:, 1].max()), rel=1e-9)


def test_the_row_names_each_familys_bound_and_keeps_the_fits_estimate():
    found = fit(wi.datasets.brake(), dist="lognormal")
    row = found.bounds("B1", level=0.9, families=BOTH).iloc[0]
    assert "weibull 648,179 by conditional, lognormal 7" in row.note
    assert row.estimate == pytest.approx(found.bounds("B1", "lr").estimate.item())


def test_a_wrong_family_falls_short_and_naming_both_restores_the_level():
    options = {"level": 0.9, "truth": wi.Weibull(2, 1000), "dist": "lognormal", "trials": 4000}
    assert wi.coverage(wi.Complete(15), "B1", **options).table.coverage.item() < 0.5
    table = wi.coverage(wi.Complete(15), ["B1", "R(100)"], families=BOTH, **options).table
    within(table, 0.9)


@pytest.mark.slow
def test_a_study_that_tests_the_truth_takes_any_familys_acceptance():
    plan = wi.RandomCensoring(12, wi.Weibull(2, 1200))
    options = {"level": 0.7, "truth": wi.Weibull(2, 1000), "trials": 400}
    alone = [wi.coverage(plan, "R(300)", dist=dist, **options).table.coverage[0] for dist in BOTH]
    assert wi.coverage(plan, "R(300)", families=BOTH, **options).table.coverage[0] >= max(alone)


def test_an_acceptance_says_when_a_family_that_fits_as_well_would_reverse_it():
    found = fit(wi.datasets.brake(), dist="lognormal")
    verdict = found.demonstrate("B1 >= 690000").iloc[0]
    assert (
        verdict.accepted and "reversed by the bound of the weibull (about 646,000)" in verdict.note
    )
    assert not found.demonstrate("B1 >= 690000", families=BOTH).accepted.item()
    for requirement in ("B1 >= 500000", "B1 >= 800000"):
        assert "reversed" not in found.demonstrate(requirement).note.item()


def test_compare_measures_coverage_under_a_given_truth():
    found, truth = fit(wi.datasets.field40()), wi.Lognormal(sigma=0.5, scale=900)
    row = found.compare("B90", ["conditional"], truth=truth).iloc[0]
    wanted = wi.coverage(found.plan, "B90", "conditional", level=0.9, truth=truth).table
    within(wanted, row.coverage, reference_trials=4000)
    assert repr(truth) in row.note


def test_compare_gives_the_default_a_row_of_its_own():
    table = fit(random_censored(1)).compare(
        "B10", ["auto", "rrx", "km"], families=BOTH, coverage=False
    )
    assert "the default" in table.note[0] and "worst over the families" in table.note[0]
    assert "families" not in table.note[2]


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ({}, {"families": ["weibull", "lognorm"]}, "Did you mean 'lognormal'"),
        ({}, {"families": []}, "families is empty"),
        ({"shape": 2}, {"families": BOTH}, "assumed shape"),
        ({}, {"families": BOTH, "calibrate": True}, "would undo families"),
        ({}, {"families": BOTH, "target": "shape"}, "something else in each family"),
    ],
)
def test_what_cannot_hold_across_families_is_refused(model, options, message):
    with pytest.raises(wi.DataError, match=message):
        fit(wi.datasets.brake(), **model).bounds(**{"target": "B1"} | options)


def test_the_command_line_takes_families_and_a_truth(run):
    asked = ["fit", "brake", "--dist", "lognormal", "--require", "B1 >= 690000"]
    assert (run(*asked).code, run(*asked, "--families", "weibull,lognormal").code) == (0, 1)
    shown = run(
        *["compare", "brake", "--methods", "lr", "--true-dist", "lognormal", "--true-shape", "20"]
    ).out
    assert "Lognormal(sigma=0.05" in " ".join(shown.split())
