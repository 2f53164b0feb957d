"""A design in blocks against the same design in full, on seeded random batches."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import weibinf as wi
from weibinf.analysis.fit.fit_analysis import FitAnalysis
from weibinf.likelihood import blocks
from weibinf.likelihood.bearing import bearing_part
from weibinf.likelihood.layout import Layout
from weibinf.likelihood.mle import likelihood_of
from weibinf.likelihood.profile import signed_root
from weibinf.model.arrays import quiet

LEVELS = [f"g{k}" for k in range(12)]


def table(seed=0, each=9, stop=1300, levels=LEVELS):
    rng, n = np.random.default_rng(seed), each * len(levels)
    x = rng.random(n)
    life = 1000 * rng.weibull(2, n) * np.exp(-0.4 * x)
    data = pd.DataFrame({"g": np.resize(levels, n), "x": x, "time": np.minimum(life, stop)})
    return data.assign(status=1 * (life <= stop), entry=data.time * rng.uniform(0, 0.3, n))


def design_of(right):
    return wi.survreg(f"Surv(time, status) ~ {right}", table())._fitted.dataset.samples.design


def layout_of(design):
    return Layout(design, False, np.zeros(design.width + design.strata, bool))


def whole(samples, model, monkeypatch):
    """Its likelihood, with all parameters shared."""
    monkeypatch.setattr(blocks, "WORTH_BLOCKS", 1000)
    return likelihood_of(samples, model)


@pytest.mark.parametrize(
    ("right", "shared", "slots"),
    [
        ("g", 2, 1),
        ("0 + g", 2, 1),
        ("x + g", 3, 1),
        ("g * x", 3, 2),
        ("strata(g)", 2, 1),
        ("x + g + strata(g)", 3, 2),
        ("x + I(g == 'g1')", 4, 0),
    ],
)
def test_blocks_are_found_and_hold_all_parameters(right, shared, slots):
    design = design_of(right)
    layout = layout_of(design)
    assert (layout.shared_size, layout.slots) == (shared, slots)
    vector = np.random.default_rng(1).normal(size=(design.width + design.strata, 3))
    assert layout.vector(layout.point(vector)) == pytest.approx(vector)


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
def test_it_finds_what_the_whole_design_does(formula, options, monkeypatch):
    fit = wi.survreg(formula, table(), **options)
    asked = {"newdata": {"g": ["g0", "g4"], "x": [0.2, 1.1]}}
    analysis = FitAnalysis.of(fit._fitted, 0, **asked)
    problem, requests = analysis.problem, analysis.requests(["B10", "mean", "h(400)"])
    if not formula.endswith("~ strata(g)"):
        requests += replace(analysis, versus={"g": ["g7"], "x": [0.5]}).requests("B10")
    truth = problem.likelihood.maximum.at

    def found_by(likelihood):
        found = [likelihood.maximum.exists, likelihood.maximum.loglik, likelihood.maximum.at.coef]
        for estimand in (each.estimand for each in requests):
            root, profile = signed_root(likelihood, estimand, estimand.value(truth), truth)
            found += [root, profile.at.sigma, likelihood.standard_error(estimand)]
        return found

    with quiet():
        samples = problem.simulate(truth, 12, np.random.default_rng(2))
        replicates = likelihood_of(samples, problem.model, truth)
        ours = found_by(replicates)
        quick = [replicates.root_at(each.estimand, each.estimand.value(truth)) for each in requests]
        wanted = found_by(whole(samples, problem.model, monkeypatch))
    assert wanted[0].all()
    for own, other in zip(ours, wanted, strict=True):
        assert own == pytest.approx(other, 1e-4, 1e-4)
    ours, wanted = (each * abs(each) for each in (np.array(quick)[:, 0], np.array(wanted[3::3])))
    assert ours == pytest.approx(wanted, abs=2e-3)


def test_levels_without_failures_leave_the_others_estimates_as_they_are(monkeypatch):
    analysis = FitAnalysis.of(wi.survreg("Surv(time, status) ~ g", table())._fitted, 0)
    problem, (request,) = analysis.problem, replace(analysis, newdata={"g": ["g4"]}).requests("B10")
    truth, estimand = problem.likelihood.maximum.at, request.estimand
    with quiet():
        samples = problem.simulate(truth, 5, np.random.default_rng(3))
        matrix = samples.design.matrix
        empty = ((matrix.sum(axis=1) == 1) | (matrix[:, 2] == 1))[:, None]  # the first level too
        failed = samples.failed * ~empty
        samples = replace(samples, failed=failed, suspended=samples.count - failed)
        ours = likelihood_of(samples, problem.model, truth)
        assert not ours.maximum.exists.any() and ours.identifies(estimand).all()
        estimate, wanted = ours.estimate(estimand), whole(samples, problem.model, monkeypatch)
        assert estimate == pytest.approx(wanted.estimate(estimand), abs=1e-6)


@pytest.mark.parametrize(
    ("right", "rows"),
    [("g + strata(g)", 9), ("g * x + strata(g)", 9), ("x + g + strata(g)", None), ("g", None)],
)
def test_only_strata_that_share_no_parameter_are_left_out_of_a_refit(right, rows):
    fit = wi.survreg(f"Surv(time, status) ~ {right}", table())
    analysis = FitAnalysis.of(fit._fitted, 0, newdata={"g": ["g1"], "x": [0.5]})
    part = bearing_part(analysis.problem.samples, analysis.requests("B10")[0].estimand, None)
    assert (part and part.samples.units[0]) == rows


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
