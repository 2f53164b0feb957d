"""The model's parts are general: a transform of time, a design for ln sigma, a further parameter
held at a value, and the Weibull's closed forms as mere shortcuts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import fit, random_censored, time_censored, within
from scipy import optimize, special, stats

import weibinf as wi
from weibinf.methods.problem import Problem
from weibinf.methods.registry import METHODS
from weibinf.methods.run import procedure_for
from weibinf.model.families import FAMILIES, WEIBULL
from weibinf.model.families.family import Formulas
from weibinf.model.families.transform import Transform
from weibinf.model.levels import one_statement
from weibinf.model.model import Model
from weibinf.model.seeds import Seed
from weibinf.model.targets import Estimand, parse_target


class Identity(Transform):
    def y(self, time):
        return np.subtract(time, self.threshold)

    def time(self, y):
        return y + self.threshold

    def log_slope(self, y):
        return 0 * y


@pytest.fixture
def gaussian(monkeypatch):
    def mean(sigma):
        return (0 * sigma,) * 3

    family = replace(FAMILIES["lognormal"], name="gaussian", transform=Identity(), log_mean=mean)
    monkeypatch.setitem(FAMILIES, "gaussian", family)


def highest(loglik, start):
    found = optimize.minimize(lambda x: -loglik(x), start, method="Nelder-Mead", tol=1e-11)
    return found.x, -found.fun


def censored_loglik(law, data):
    return np.where(data.status, law.logpdf(data.time), law.logsf(data.time)).sum()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_family_on_untransformed_time_has_its_estimates(gaussian):
    data = random_censored(2, 20)
    found = fit(data, dist="gaussian")
    best, top = highest(lambda x: censored_loglik(stats.norm(*x), data), [90, 40])
    assert (found.scale, found.sigma, found.loglik) == pytest.approx((*best, top), rel=1e-6)
    law, targets = stats.norm(*best), ["B10", "R(60)", "h(60)", "R(20 | 60)", "mean"]
    wanted = law.ppf(0.1), law.sf(60), law.pdf(60) / law.sf(60), law.sf(80) / law.sf(60), best[0]
    assert found.bounds(targets, "lr").estimate.tolist() == pytest.approx(wanted, rel=1e-5)
    assert found.predict(type="quantile", p=0.1).fit[0] == pytest.approx(wanted[0], rel=1e-5)
    checked = fit(data.assign(time=np.ceil(data.time / 40) * 40), dist="gaussian", checked_every=40)
    assert checked.scale == pytest.approx(best[0], rel=0.3)


def test_a_family_on_untransformed_time_gives_students_bound(gaussian):
    """The default's bound lies at the level, within 4 errors of its replicates."""
    time = np.random.default_rng(0).normal(100, 10, 8)
    found = fit(pd.DataFrame({"time": time, "status": 1}), dist="gaussian")
    bound = found.bounds("median", wi.method("auto", replicates=20_000), level=0.9).lower.item()
    level = stats.t.sf((bound - time.mean()) / stats.sem(time), 7)
    assert level == pytest.approx(0.9, abs=4 * np.sqrt(0.09 / 20_000))


def test_a_truth_is_recorded_on_the_analysts_scale(gaussian):
    """A lognormal this narrow is all but normal."""
    options = {"truth": wi.Lognormal(0.01, 1000), "dist": "gaussian", "level": 0.9, "trials": 2000}
    for plan in (wi.TypeI(300, 1005), wi.Inspections(300, [990, 1000, 1010])):
        within(wi.coverage(plan, ["median", "R(1000)"], "fisher", **options).table, 0.9)


def test_a_threshold_held_at_a_value_leaves_two_parameters(monkeypatch):
    monkeypatch.setitem(FAMILIES, "delayed", WEIBULL.after(500.0))
    data = time_censored(1, stop=90)
    plain, delayed = fit(data), fit(data.assign(time=data.time + 500), dist="delayed")
    assert (delayed.shape, delayed.loglik) == pytest.approx((plain.shape, plain.loglik))
    for method in ("lr", "conditional", wi.method("lr-bootstrap", replicates=199)):
        own, moved = (
            plain.bounds(["B10", "h(40)"], method),
            delayed.bounds(["B10", "h(540)"], method),
        )
        assert (moved.lower - [500, 0]).tolist() == pytest.approx(own.lower.tolist(), rel=1e-6)


def test_a_share_held_at_a_value_leaves_two_parameters(monkeypatch):
    def only_half_can_fail(m):
        density, survival, cdf = WEIBULL.formulas(m)

        def log_density(z):
            value, slope, curvature = density(z)
            return value + np.log(0.5), slope, curvature

        def log_survival(z):
            value = m.log(0.5 + 0.5 * m.exp(survival(z)[0]))
            hazard = m.exp(log_density(z)[0] - value)
            return value, -hazard, -hazard * (log_density(z)[1] + hazard)

        return Formulas(log_density, log_survival, lambda z: cdf(z) + np.log(0.5))

    def quantile(hazard):
        return np.log(-np.log1p(2 * np.expm1(-hazard)))

    half = replace(
        WEIBULL, name="half", formulas=only_half_can_fail, from_cumulative_hazard=quantile
    )
    monkeypatch.setitem(FAMILIES, "half", half)
    data = time_censored(1, 60, 70)

    def loglik(x):
        law = stats.weibull_min(x[0], scale=x[1])
        chances = np.where(data.status, law.pdf(data.time) / 2, 1 - law.cdf(data.time) / 2)
        return np.log(chances).sum()

    (best, top), found = highest(loglik, [2, 60]), fit(data, dist="half")
    assert (found.shape, found.scale, found.loglik) == pytest.approx((*best, top), rel=1e-5)
    b10 = stats.weibull_min.ppf(0.2, best[0], scale=best[1])
    assert found.bounds("B10", "lr").estimate.item() == pytest.approx(b10, rel=1e-5)


@pytest.mark.parametrize("method", ["fisher", "lr", "bayes-quad"])
def test_the_weibulls_closed_forms_agree_with_the_general_way(method, monkeypatch):
    monkeypatch.setitem(FAMILIES, "general", replace(WEIBULL, name="general"))
    targets = ["B10", "R(40)", "mean", "shape", "h(40)", "F(10 | 40)"]
    short, general = (
        fit(time_censored(1), dist=dist).bounds(targets, method, side="two-sided")
        for dist in ("weibull", "general")
    )
    ends = ["estimate", "lower", "upper"]
    assert general[ends].to_numpy() == pytest.approx(short[ends].to_numpy(), rel=1e-3)


@pytest.mark.parametrize("target", ["B10", "shape"])
def test_log_sigma_can_follow_a_design_matrix(target):
    rng, x = np.random.default_rng(0), np.repeat([0.0, 0.5, 1.0, 2.0], 10)
    life = 100 * np.exp(-0.5 * x) * rng.weibull(2 * np.exp(0.3 * x))
    data = pd.DataFrame({"time": np.minimum(life, 120), "status": life <= 120, "x": x})
    samples = wi.survreg("Surv(time, status) ~ x", data)._fitted.dataset.samples
    design = replace(samples.design, sigma_matrix=samples.design.matrix, strata=2)
    problem = Problem(replace(samples, design=design), Model(), wi.TypeI(40, 120), seed=Seed(0))
    estimand = Estimand(parse_target(target), WEIBULL, (1.0, 1.5), sigma_row=(1.0, 1.5))

    def loglik(value, other, slope, sigma_slope):
        """With the target's working value as a parameter, and all else measured from x = 1.5."""
        w = np.log(-special.log1p(-0.1))
        mu, log_sigma = (other, -value) if target == "shape" else (value - w * np.exp(other), other)
        shape = np.exp(-log_sigma - sigma_slope * (x - 1.5))
        return censored_loglik(stats.weibull_min(shape, scale=np.exp(mu + slope * (x - 1.5))), data)

    best, top = highest(lambda p: loglik(*p), [1, 4, 0, 0] if target == "shape" else [3, -1, 0, 0])
    tails = one_statement(0.9, "lower").tails
    answer = procedure_for(METHODS["lr"], problem, estimand).answer(tails)
    held = highest(lambda p: loglik(answer.bounds.item(), *p), best[1:])[1]
    assert answer.estimate.item() == pytest.approx(best[0], abs=1e-5)
    assert 2 * (top - held) == pytest.approx(stats.norm.ppf(0.9) ** 2, rel=1e-4)
    simulated = wi.method("lr-bootstrap", replicates=99)
    bound = procedure_for(simulated, problem, estimand).answer(tails).bounds.item()
    assert 0.5 < (best[0] - bound) / (best[0] - answer.bounds.item()) < 2
