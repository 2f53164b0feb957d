"""The fast posterior of general models. Bounds must lie within 4 of their Monte Carlo errors."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import batches, fit, lower, noted_error, random_censored, within
from scipy import stats

import weibinf as wi
from weibinf.likelihood.posterior.prior_draws import prior_draws
from weibinf.methods.bayes import importance
from weibinf.methods.bayes.quadrature import BayesQuad, _from_draws
from weibinf.methods.bayes.weighted import has_heavy_tail
from weibinf.methods.precision import STUDY
from weibinf.model.levels import one_statement
from weibinf.model.model import Parameters
from weibinf.model.targets import Estimand, Quantile

RNG = np.random.default_rng(2)
X = np.repeat([0.0, 1.0, 2.0], 6)
LIFE = 1000 * np.exp(-0.5 * X) * RNG.weibull(2, len(X))
DATA = pd.DataFrame({"time": np.minimum(LIFE, 900), "status": LIFE < 900, "x": X})


def test_a_lognormal_line_gives_students_t():
    found = wi.survreg("Surv(time) ~ x", {"time": LIFE, "x": X}, dist="lognormal")
    line, row = stats.linregress(X, np.log(LIFE)), found.bounds("x", "bayes-quad").iloc[0]
    wanted = line.slope - stats.t.ppf(0.95, len(X) - 2) * line.stderr
    assert row.lower == pytest.approx(wanted, abs=4 * noted_error(row))
    assert 0 < noted_error(row) < 0.03 * line.stderr


@pytest.mark.parametrize(
    "options",
    [{"prior": "flat"}, {}, {"prior": wi.Prior(shape=(1, 3))}, {"shape": (1, 3)}, {"shape": 2}],
    ids=str,
)
def test_it_agrees_with_the_weibulls_integral(options):
    found = fit(random_censored(4), checked_every=0, **options)
    estimand = Estimand(Quantile(0.1), found._fitted.model.family)
    with np.errstate(all="ignore"):
        answer = _from_draws(found._fitted.problem(), estimand, one_statement(0.9, "lower").tails)
    wanted = np.log(lower(found, "B10", "bayes-quad"))
    assert answer.bounds.item() == pytest.approx(
        wanted, abs=4 * answer.explain().errors.item() + 1e-4
    )


def test_strata_with_their_own_level_are_separate_tests():
    groups = {"a": random_censored(1), "b": random_censored(2)}
    data = pd.concat(each.assign(g=name) for name, each in groups.items())
    both = wi.survreg("Surv(time, status) ~ g + strata(g)", data, prior="flat", checked_every=0)
    row = both.bounds("B10", "bayes-quad", level=0.9, newdata={"g": ["b"]}).iloc[0]
    alone = lower(fit(groups["b"], prior="flat", checked_every=0), "B10", "bayes-quad")
    assert row.lower == pytest.approx(alone, abs=4 * noted_error(row))


PRIOR = wi.Prior(shape=(1, 4), life=(100, 800), coef={"x": (-1, 0)})
LOOKS = pd.DataFrame({"low": np.minimum(LIFE // 300 * 300, 900), "x": X}).assign(
    high=np.where(LIFE < 900, LIFE // 300 * 300 + 300, np.nan)
)
MODELS = {
    "covariate": ("Surv(time, status) ~ x", DATA, PRIOR),
    "strata": ("Surv(time, status) ~ x + strata(x > 0)", DATA, PRIOR),
    "intervals": ('Surv(low, high, type="interval2") ~ x', LOOKS, PRIOR),
    "batches": (
        "Surv(time, status) ~ (1 | batch)",
        batches(0, stop=1500),
        replace(PRIOR, coef=None),
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_simulation_based_calibration(name):
    """With truths from the prior, each one's place in its posterior is uniform."""
    formula, data, prior = MODELS[name]
    trials, levels, rng = 640, np.array([0.05, 0.25, 0.5, 0.75, 0.95]), np.random.default_rng(5)
    problem = wi.survreg(formula, data, prior=prior)._fitted.problem()
    with np.errstate(all="ignore"):
        truth, spread = prior_draws(problem.posterior, trials, rng)
        tests = replace(problem, samples=problem.simulate(truth, trials, rng))
        tests = replace(tests, precision=STUDY, sampler_runs={})
        parts = [importance.weighted_draws(tests, slice(k, k + 128)) for k in range(0, trials, 128)]

    def quantities(at: Parameters, batch_sd):
        b10 = at.coef[0] + at.coef[-1] + at.sigma[0] * np.log(-np.log(0.9))
        return np.array([*at.coef, *at.sigma, b10, *([batch_sd] if spread is not None else [])])

    drawn = np.hstack([quantities(each.at, each.batch_sd) for each in parts])
    weight = np.vstack([each.weight for each in parts])
    answered = weight.any(axis=1)
    places = (weight * (drawn < quantities(truth, spread)[..., None])).sum(axis=-1)[:, answered]
    shares = (places[..., None] < levels).mean(axis=1).ravel()
    table = pd.DataFrame({"coverage": shares, "trials": trials, "defined": answered.mean()})
    assert answered.mean() > 0.98
    within(table, np.resize(levels, len(table)))


@pytest.mark.parametrize(("shape", "is_heavy"), [(0.4, False), (1.0, True)])
def test_weights_with_a_heavy_tail_fail_the_pareto_check(shape, is_heavy):
    weight = stats.genpareto(shape).ppf((np.arange(1000) + 0.5) / 1000)
    weight /= weight.sum()
    assert weight.max() > 0.01 and has_heavy_tail(weight[None]).item() == is_heavy


def test_uneven_weights_give_a_refusal_and_no_bound(monkeypatch):
    monkeypatch.setattr(importance, "has_heavy_tail", lambda weight: np.ones(len(weight), bool))
    with pytest.raises(wi.NotEstimable, match="most of the weight.*'bayes'"):
        wi.survreg("Surv(time, status) ~ x", DATA).bounds("x", "bayes-quad")


def test_compare_measures_the_bayesian_row_with_covariates():
    found = wi.survreg("Surv(time, status) ~ x", DATA)
    assert wi.method("bayes").stand_in(found._fitted.problem()) == BayesQuad("bayes-quad")
    row = found.compare("B10", "bayes-quad", newdata={"x": [0]}, trials=400).iloc[0]
    assert 0.8 < row.coverage < 0.97 and row.defined > 0.98


def test_time_units_row_order_and_counts_do_not_matter():
    def bound(data, **options):
        found = wi.survreg("Surv(time, status) ~ x", data, prior="matching", **options)
        return found.bounds("B10", "bayes-quad", newdata={"x": [0]}).iloc[0]

    counted = DATA.value_counts().reset_index().assign(time=lambda d: 60 * d.time)
    plain, other = bound(DATA), bound(counted, weights="count")
    error = np.hypot(noted_error(plain), noted_error(other) / 60)
    assert other.lower / 60 == pytest.approx(plain.lower, abs=4 * error)


def test_a_very_high_level_gets_more_draws():
    found = wi.survreg("Surv(time) ~ 1", {"time": LIFE}, dist="lognormal")
    row = found.bounds("median", "bayes-quad", level=1 - 1e-6).iloc[0]
    wanted = np.exp(stats.t.ppf(1e-6, len(LIFE) - 1, np.log(LIFE).mean(), stats.sem(np.log(LIFE))))
    assert row.lower == pytest.approx(wanted, abs=4 * noted_error(row))
