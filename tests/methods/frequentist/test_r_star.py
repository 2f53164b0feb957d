import numpy as np
import pandas as pd
import pytest
from helpers import fit, lower, within
from scipy import optimize, special, stats

import weibinf as wi


def test_the_brakes_bound_is_that_of_an_independent_prototype():
    assert lower(fit(wi.datasets.brake()), "B1", "r-star") == pytest.approx(651_177, abs=0.5)


@pytest.mark.parametrize("level", [0.02, 0.44, 0.5, 0.9, 0.999])
def test_the_exponential_has_a_closed_form_also_next_to_the_estimate(level):
    """With x = estimate / mean, r^2 = 2 n (x - 1 - ln x) and q = sqrt(n) (x - 1)."""
    times = np.array([12.0, 30, 77, 140, 200])
    x = times.mean() / lower(
        fit({"time": times, "status": 1}, dist="exponential"), "mean", "r-star", level
    )
    r = np.sign(x - 1) * np.sqrt(10 * (x - 1 - np.log(x)))
    assert r + np.log(np.sqrt(5) * (x - 1) / r) / r == pytest.approx(special.ndtri(level), abs=1e-4)
    assert stats.gamma.cdf(5 * x, 5) == pytest.approx(level, abs=1e-3)


def jacobian(function, at, step=1e-4):
    steps = step * np.eye(len(at))
    return np.stack([(function(at + h) - function(at - h)) / (2 * step) for h in steps], axis=-1)


def plain_r_star(units, phi_at, value, start):
    """By numerical derivatives. The target is the first parameter, and `units` their logliks."""

    def loglik(theta):
        return units(theta).sum()

    def maximum(function, start):
        found = optimize.minimize(lambda at: -function(at), start, method="Nelder-Mead").x
        return optimize.root(lambda at: jacobian(function, at), found).x

    def information(theta):
        return -jacobian(lambda at: jacobian(loglik, at), theta)

    best = maximum(loglik, start)
    held = np.append(value, maximum(lambda rest: loglik(np.append(value, rest)), best[1:]))
    r = np.sign(best[0] - value) * np.sqrt(2 * (loglik(best) - loglik(held)))
    phi, det = phi_at(best), np.linalg.det
    apart = np.column_stack([phi(best) - phi(held), jacobian(phi, held)[:, 1:]])
    q = det(apart) / det(jacobian(phi, best))
    q *= np.sqrt(det(information(best)) / det(information(held)[1:, 1:]))
    return r + np.log(q / r) / r


X = np.repeat([0.0, 1, 2], 4)
TRUTH = wi.Lognormal(0.5, 1000, coef={"x": -0.4})


def lognormal_at(theta):
    """From the log of the mean at x = 0, the slope and ln sigma. The constraint is curved."""
    sigma = np.exp(theta[2])
    return stats.norm(theta[0] - sigma**2 / 2 + theta[1] * X, sigma)


def test_a_regression_agrees_with_fraser_reid_and_wu_worked_plainly():
    data = wi.simulate(wi.Complete(12), TRUTH, formula="~ x", design={"x": X})
    y = np.log(data.time.to_numpy())

    def phi_at(best):
        directions = np.column_stack([np.ones(12), X, y - lognormal_at(best).mean()])
        return lambda at: (lognormal_at(at).mean() - y) / lognormal_at(at).var() @ directions

    found = wi.survreg("Surv(time, status) ~ x", data, dist="lognormal")
    bound = np.log(lower(found, "mean", "r-star", newdata={"x": [0]}))
    plain = plain_r_star(lambda at: lognormal_at(at).logpdf(y), phi_at, bound, [7, 0, -1])
    assert plain == pytest.approx(special.ndtri(0.9), abs=1e-3)


def test_inspections_agree_with_skovgaard_worked_plainly():
    plan = wi.Inspections(12, [300, 500, 800, 1200])
    data = wi.simulate(plan, TRUTH, formula="~ x", design={"x": X})
    low, high = np.log(data.low.clip(1e-9).to_numpy()), np.log(data.high.fillna(np.inf).to_numpy())

    def units(at):
        return np.log(lognormal_at(at).cdf(high) - lognormal_at(at).cdf(low))

    def phi_at(best):
        scores = jacobian(units, best)
        return lambda at: units(at) @ scores

    found = wi.survreg('Surv(low, high, type="interval2") ~ x', data, dist="lognormal")
    bound = np.log(lower(found, "mean", "r-star", newdata={"x": [0]}))
    plain = plain_r_star(units, phi_at, bound, [7, 0, -1])
    assert plain == pytest.approx(special.ndtri(0.9), abs=1e-3)


@pytest.mark.parametrize(
    "plan", [wi.TypeII(6, 3), wi.Complete(3), wi.TypeI(40, 500), wi.Hybrid(10, 4, 800)], ids=repr
)
def test_it_is_within_0_025_of_its_level(plan):
    """Beyond 3 Monte Carlo errors."""
    asked = {"level": 0.9, "side": ["lower", "upper"], "truth": wi.Weibull(2, 1000)}
    table = wi.coverage(plan, ["B1", "R(400)", "shape"], "r-star", trials=4000, **asked).table
    within(table, 0.9, errors=3, rounding=0.025)


def test_a_row_that_holds_failures_and_suspensions_counts_as_its_units():
    tied = pd.DataFrame({"time": [3, 5, 5, 5, 8, 9, 12, 12], "status": [1, 1, 0, 1, 1, 0, 0, 0]})
    apart = tied.assign(time=tied.time * (1 + 1e-9 * np.arange(8)))
    first, second = (
        lower(fit(each, plan=wi.RandomCensoring(8), checked_every=0), "B10", "r-star")
        for each in (tied, apart)
    )
    assert first == pytest.approx(second, rel=1e-6)


def test_one_failure_before_a_stopping_time_gets_a_refusal_and_no_number():
    with pytest.raises(wi.NotEstimable, match="too little for its correction.*'auto'"):
        fit({"time": [4, 9, 9, 9], "status": [1, 0, 0, 0]}).bounds("B10", "r-star")
