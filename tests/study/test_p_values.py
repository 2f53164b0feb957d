"""A p-value of the truth must give the verdict of the bound itself, at every level."""

import numpy as np
import pytest
from scipy import stats

import weibinf as wi
from weibinf.methods.protocol import covered
from weibinf.methods.run import procedure_for
from weibinf.model.levels import Statement
from weibinf.model.model import Model
from weibinf.model.seeds import Seed
from weibinf.study import level_search
from weibinf.study.building import build_cells
from weibinf.study.judging import not_rejected, p_values

TRUTH, TIME = wi.Weibull(2, 1000), wi.TypeI(12, 700)
LIFE = wi.Prior(life=(150, 900), shape=(1, 4))


@pytest.mark.parametrize(
    ("method", "target", "model"),
    [
        ("conditional", "B10", {}),
        ("conditional", "F(300)", {}),
        ("conditional", "shape", {}),
        ("conditional", "mean", {}),
        ("conditional", "next", {}),
        ("bayes-quad", "h(400)", {}),
        ("bayes-quad", "shape", {}),
        ("bayes-quad", "B10", {"shape": (1, 3)}),
        ("bayes-quad", "B10", {"shape": 2}),
        ("bayes-quad", "R(500)", {"prior": LIFE}),
        ("bayes-quad", "B10", {"dist": "lognormal"}),
        ("bayes-quad", "failures(300)", {}),
        ("fisher", "next", {}),
        pytest.param("fisher", "next", {"shape": (1, 3)}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_one_p_value_gives_the_bounds_verdicts_at_all_levels(method, target, model):
    given = {"dist": "weibull", "shape": None, "prior": None} | model
    (cell,) = build_cells(TIME, TRUTH, target, Model.from_arguments(*given.values()), Seed(3))
    (question,), block, method = cell.questions, cell.block(0, 400), wi.method(method)
    found = p_values(method, block, question, Statement(0.8, "two-sided").tails)
    procedure = procedure_for(method, block.problem, question.estimand)
    for level in (0.3, 0.8, 0.96):
        tails = Statement(level, "two-sided").tails
        plain = covered(procedure.answer(tails).bounds, tails, block.truth_of(question))
        quick = not_rejected(found, tails)
        assert np.isfinite(plain).mean() > 0.8
        # A truth can lie within the integral's error of a bound.
        assert (np.isfinite(plain) & (plain != quick)).sum() <= 1
        if level == 0.8:  # a study's few draws may not reach a rarer tail
            assert np.array_equal(np.isnan(plain).any(axis=0), np.isnan(quick).any(axis=0))


def test_the_exact_methods_p_values_are_uniform():
    (cell,) = build_cells(wi.TypeII(9, 3), TRUTH, "B5", Model(), Seed(1))
    tails = Statement(0.9, "lower").tails
    (found,) = p_values(wi.method("conditional"), cell.block(0, 5000), cell.questions[0], tails)
    assert stats.kstest(found, "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    ("method", "side", "prior"),
    [
        ("conditional", "lower", None),
        ("bayes-quad", "two-sided", wi.Prior(shape=(1, 4))),
        ("bayes-quad", "lower", wi.Prior(shape=(0.3, 0.5))),  # far beyond the p-values' reach
    ],
)
def test_calibrating_by_p_values_finds_the_level_of_the_bounds(monkeypatch, method, side, prior):
    def score():
        options = {"level": 0.9, "side": side, "truth": TRUTH, "prior": prior, "trials": 600}
        return wi.calibrate(TIME, "median", method, **options).score

    quick = score()
    monkeypatch.setattr(level_search, "p_values", lambda *asked: None)
    assert quick == pytest.approx(score(), rel=2e-3)


def test_weighted_draws_reach_the_level_that_a_wrong_prior_needs():
    options = {"level": 0.9, "truth": TRUTH, "prior": wi.Prior(life=(550, 1100)), "trials": 600}
    assert wi.calibrate(TIME, "median", "bayes-quad", **options).score > 3
    row = wi.coverage(TIME, "median", "bayes-quad", calibrate=True, **options).table.iloc[0]
    assert row.coverage == pytest.approx(0.9, abs=4 * (0.18 / 600) ** 0.5)
    # Only the tests without a failure have no posterior, whatever the level.
    assert row.defined == wi.coverage(TIME, "median", "bayes-quad", **options).table.defined[0]


@pytest.mark.parametrize("method", ["rrx", "lr", "conditional"])
def test_several_truths_need_the_highest_of_their_own_levels(method):
    def score(truth):
        return wi.calibrate(TIME, "B10", method, level=0.9, truth=truth, trials=2000).score

    truths = [wi.Weibull(2, scale) for scale in (500, 1400, 900, 1100)]
    assert score(truths) == pytest.approx(max(map(score, truths)), abs=1e-3)
