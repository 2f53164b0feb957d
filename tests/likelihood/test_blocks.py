"""A design in blocks against the same design in full, on seeded random batches."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import weibinf as wi
from weibinf.bounds.rows import bound_row
from weibinf.likelihood.by_block import BlockLikelihood
from weibinf.likelihood.mle import likelihood_of
from weibinf.likelihood.newton import NewtonLikelihood
from weibinf.likelihood.profile import quick_signed_root, signed_root
from weibinf.methods.problem import Problem
from weibinf.model.arrays import quiet
from weibinf.model.blocks import in_blocks
from weibinf.model.levels import Statement
from weibinf.regression.analysis import FitAnalysis

LEVELS = [f"g{k}" for k in range(10)]


def table(seed=0, each=9, stop=1300, levels=LEVELS):
    rng, n = np.random.default_rng(seed), each * len(levels)
    x = rng.random(n)
    life = 1000 * rng.weibull(2, n) * np.exp(-0.4 * x)
    data = pd.DataFrame({"g": np.resize(levels, n), "x": x, "time": np.minimum(life, stop)})
    return data.assign(status=1 * (life <= stop), entry=data.time * rng.uniform(0, 0.3, n))


def design_of(right):
    return wi.survreg(f"Surv(time, status) ~ {right}", table())._fitted.dataset.samples.design


@pytest.mark.parametrize(
    ("right", "shared", "own", "separable"),
    [
        ("g", 0, 1, False),
        ("0 + g", 0, 1, False),
        ("x + g", 1, 1, False),
        ("g * x", 0, 2, False),
        ("strata(g)", 1, 0, False),
        ("x + g + strata(g)", 1, 1, False),
        ("g + strata(g)", 0, 1, True),
    ],
)
def test_blocks_are_found_and_hold_the_whole_design(right, shared, own, separable):
    design = design_of(right)
    blocks, rng = in_blocks(design), np.random.default_rng(1)
    assert (blocks.matrix.shape[1], blocks.own.shape[1]) == (shared, own)
    assert blocks.coding.is_separable == separable
    assert blocks.whole.matrix == pytest.approx(design.matrix)
    coding, coef, row = (
        blocks.coding,
        rng.normal(size=(design.width, 3)),
        rng.normal(size=design.width),
    )
    assert coding.joined(coef[coding.shared], coding.own(coef)) == pytest.approx(coef)
    by_block = np.einsum("bj,bjt->t", coding.own_weights(row), coding.own(coef))
    assert by_block + row[coding.shared] @ coef[coding.shared] == pytest.approx(row @ coef)


def test_a_small_design_stays_whole():
    assert in_blocks(design_of("x + I(g == 'g1')")) is None


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("Surv(time, status) ~ g", {}),
        ("Surv(time, status) ~ g", {"shape": 2}),
        ("Surv(time, status) ~ g * x", {}),
        ("Surv(time, status) ~ strata(g)", {}),
        ("Surv(time, status) ~ x + g + strata(g)", {}),
        ("Surv(time, status) ~ g + strata(g)", {}),
        ("Surv(entry, time, status) ~ x + g", {}),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_it_finds_what_the_whole_design_does(formula, options):
    fit = wi.survreg(formula, table(), **options)
    asked = {"newdata": {"g": ["g0", "g4"], "x": [0.2, 1.1]}}
    analysis = FitAnalysis.of(fit._fitted, 0, **asked)
    problem, requests = analysis.problem, analysis.requests(["B10", "mean", "h(400)"])
    if not formula.endswith("~ strata(g)"):
        requests += replace(analysis, versus={"g": ["g7"], "x": [0.5]}).requests("B10")
    truth = problem.likelihood.maximum.at
    with quiet():
        samples = problem.compact.simulate(truth, 12, np.random.default_rng(2))
        ours = likelihood_of(samples, problem.model, truth)
        whole = replace(samples, design=samples.design.whole)
        plain = NewtonLikelihood(whole, problem.model.family, problem.model.sigma)
        assert isinstance(ours, BlockLikelihood) and plain.maximum.exists.all()
        assert ours.maximum.exists.all()
        assert ours.maximum.loglik == pytest.approx(plain.maximum.loglik, abs=1e-7)
        assert ours.maximum.at.coef == pytest.approx(plain.maximum.at.coef, abs=1e-5)
        for estimand in (each.estimand for each in requests):
            value = estimand.value(truth) + np.zeros(12)
            wanted, profile = signed_root(plain, estimand, value, truth)
            found, own = signed_root(ours, estimand, value, ours.maximum.at)
            assert found == pytest.approx(wanted, abs=1e-4)
            assert own.at.sigma == pytest.approx(profile.at.sigma, rel=1e-3)
            assert quick_signed_root(ours, estimand, value, truth)[0] == pytest.approx(
                wanted, abs=2e-3
            )
            assert ours.standard_error(estimand) == pytest.approx(
                plain.standard_error(estimand), 1e-4
            )


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("method", ["pivotal", "boot-t", "boot-percentile", "lr-bootstrap"])
def test_few_strata_give_the_whole_designs_bounds(monkeypatch, count, method):
    def bound():
        fit = wi.survreg("Surv(time, status) ~ g + strata(g)", table(1, 15, levels=LEVELS[:count]))
        analysis = FitAnalysis.of(fit._fitted, 0, newdata={"g": ["g1"]})
        (request,), few = analysis.requests("B10"), wi.method(method, replicates=999)
        return bound_row(few, analysis.problem, request, Statement(0.9, "lower"))

    ours = bound()
    monkeypatch.setattr(Problem, "_in_blocks", lambda problem: None)
    whole = bound()
    assert ours.notes == whole.notes  # which count any replicates without an estimate
    error = np.hypot(ours.errors[0], whole.errors[0])
    assert abs(np.log(ours.lower / whole.lower)) < 4 * error


def test_levels_without_failures_leave_the_others_estimates_as_they_are():
    analysis = FitAnalysis.of(wi.survreg("Surv(time, status) ~ g", table())._fitted, 0)
    problem, (request,) = analysis.problem, replace(analysis, newdata={"g": ["g4"]}).requests("B10")
    truth, estimand = problem.likelihood.maximum.at, request.estimand
    with quiet():
        samples = problem.compact.simulate(truth, 5, np.random.default_rng(3))
        empty = np.isin(samples.design.block, [0, 6])[:, None]  # the first level among them
        failed = samples.failed * ~empty
        samples = replace(samples, failed=failed, suspended=samples.count - failed)
        ours = likelihood_of(samples, problem.model, truth)
        whole = replace(samples, design=samples.design.whole)
        plain = NewtonLikelihood(whole, problem.model.family, None)
        assert not ours.maximum.exists.any() and ours.identifies(estimand).all()
        assert ours.estimate(estimand) == pytest.approx(plain.estimate(estimand), abs=1e-6)


def test_replicates_that_the_blocks_lose_are_found_in_the_whole_design():
    fit = wi.survreg("Surv(time, status) ~ strata(g)", table(each=3, stop=900))
    analysis = FitAnalysis.of(fit._fitted, 0, newdata={"g": ["g1"]})
    problem, estimand = analysis.problem, analysis.requests("mean")[0].estimand
    truth = problem.likelihood.maximum.at
    with quiet():
        samples = problem.compact.simulate(truth, 100, np.random.default_rng(0))
        ours, whole = (
            quick_signed_root(
                likelihood_of(each, problem.model, truth), estimand, estimand.value(truth), truth
            )[0]
            for each in (samples, replace(samples, design=samples.design.whole))
        )
    assert np.isfinite(ours).sum() >= np.isfinite(whole).sum() - 1 > 90


def test_a_separate_stratum_has_the_bound_of_its_own_units():
    data = table(each=14, stop=1000)
    together = wi.survreg("Surv(time, status) ~ g + strata(g)", data)
    alone = wi.survreg("Surv(time, status) ~ 1", data[data.g == "g3"])
    found, wanted = together.bounds("B10", newdata={"g": ["g3"]}), alone.bounds("B10")
    errors = [float(each.note.item().split()[-1]) for each in (found, wanted)]
    assert abs(found.lower.item() - wanted.lower.item()) < 4 * np.hypot(*errors)  # 4 errors


def test_hundreds_of_strata_with_one_location_are_fitted_and_simulated():
    data = table(each=12, stop=1200, levels=[f"g{k}" for k in range(200)])
    fit = wi.survreg("Surv(time, status) ~ strata(g)", data)
    assert fit.loglik > wi.survreg("Surv(time, status) ~ 1", data).loglik
    analysis = FitAnalysis.of(fit._fitted, 0, newdata={"g": ["g1"]})
    chosen = analysis.method("auto").chosen(analysis.problem, analysis.requests("B10")[0].estimand)
    assert data.status.sum() > 1500 and chosen.name == "lr-bootstrap"  # each shape has only ten
