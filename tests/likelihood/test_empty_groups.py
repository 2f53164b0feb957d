"""Profiles where a group has no failures, or where the supremum lies at an edge."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import weibinf as wi
from weibinf.likelihood.likelihood import Likelihood
from weibinf.likelihood.profile import signed_root, value_at_root
from weibinf.likelihood.rows import terms_at
from weibinf.model.arrays import quiet
from weibinf.model.families import FAMILIES, WEIBULL
from weibinf.model.families.transform import LOG
from weibinf.model.model import Parameters
from weibinf.model.samples import Design, Samples
from weibinf.model.targets import Estimand, parse_target

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RUNNING, LATE = "Surv(time, status) ~ ", "Surv(entry, time, status) ~ "


@pytest.fixture(autouse=True)
def _quiet():
    with quiet():
        yield


def fleet(seed, empty, stop=70.0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"g": np.resize(list("ABC"), 60), "x": rng.uniform(0, 0.5, 60)})
    life = np.where(data.g.isin(list(empty)), np.inf, 100 * rng.weibull(2, 60))
    data = data.assign(entry=rng.uniform(1, 40, 60), time=np.minimum(life, stop))
    return data.assign(status=life < stop).query("time > entry")


def lr(formula, data, dist, target, group="B"):
    newdata = {"g": [group], "x": [0.2]}
    row = wi.survreg(formula, data, dist=dist).bounds(
        target, "lr", level=0.9, side="two-sided", newdata=newdata
    )
    return row.lower.item(), row.upper.item()


def simulated(family, mu, sigma, design, stop, trials, seed):
    rng, rows = np.random.default_rng(seed), len(design.matrix)
    entry = -np.inf if design.y_entry is None else design.y_entry[:, None]
    hazard = family.cumulative_hazard((entry - mu) / sigma) + rng.exponential(size=(rows, trials))
    life = mu + sigma * family.from_cumulative_hazard(hazard)
    return Samples(
        np.minimum(life, stop),
        1.0 * (life < stop),
        1.0 * (life >= stop),
        None,
        design,
        transform=LOG,
    )


def design_of(groups, each, late=False):
    group = np.repeat(np.arange(groups), each)
    matrix = np.column_stack([np.ones(len(group)), np.eye(groups)[group, 1:]])
    entry = np.log(np.resize(np.linspace(5, 60, each), len(group))) if late else None
    return Design(matrix, 0.0 * group, 0 * group, 1, entry)


@pytest.mark.parametrize(
    ("response", "terms", "alone", "empty", "dist", "target"),
    [
        (RUNNING, "g", "1", "AC", "weibull", "h(50)"),
        (RUNNING, "g + x", "x", "AC", "lognormal", "R(20 | 50)"),
        (RUNNING, "g * x", "g * x", "A", "weibull", "shape"),
        (RUNNING, "g + strata(g)", "1", "AC", "frechet", "B10"),
        (LATE, "g + offset(x)", "offset(x)", "AC", "weibull", "mean"),
        (LATE, "g", "1", "AC", "loglogistic", "h(50)"),
    ],
)
def test_an_empty_group_changes_no_other_bound(response, terms, alone, empty, dist, target):
    data = fleet(1, empty)
    wanted = lr(response + alone, data[~data.g.isin(list(empty))], dist, target)
    shuffled = data.sample(frac=1, random_state=0)
    assert lr(response + terms, shuffled, dist, target) == pytest.approx(wanted, 1e-5)


def test_nor_does_a_group_that_had_failed_by_the_first_look():
    data = fleet(2, "").query("g != 'C'")
    data["low"] = data.time.where(data.g == "B")
    data["high"] = data.time.where(data.status | (data.g == "A"))
    response = 'Surv(low, high, type="interval2") ~ '
    wanted = lr(response + "1", data[data.g == "B"], "weibull", "h(50)")
    assert lr(response + "g", data, "weibull", "h(50)") == pytest.approx(wanted, 1e-5)


@pytest.mark.parametrize("terms", ["g", "g + strata(g)"])
def test_an_empty_group_is_bounded_on_one_side(terms):
    lower, upper = lr(RUNNING + terms, fleet(3, "AC"), "weibull", "R(70)", "A")
    units = (fleet(3, "AC").g == "A").sum()
    assert (lower, upper) == pytest.approx((np.exp(-(1.644854**2) / 2 / units), 1), 1e-5)


def test_a_group_that_the_covariates_hold_in_place_is_kept():
    x = np.repeat([0.0, 1, 2], 8)
    design = Design(np.column_stack([x**0, x]), 0 * x, np.zeros(24, int))
    samples = simulated(WEIBULL, np.where(x == 1, 4.0, 9.0)[:, None], 0.5, design, 4.0, 1, 0)
    shape = Estimand(parse_target("shape"), WEIBULL, (1.0, 0.0))
    found = Likelihood(samples, WEIBULL, None).profile(shape, np.zeros(1))
    assert found.loglik == pytest.approx(Likelihood(samples, WEIBULL, 1.0).maximum.loglik)


@pytest.mark.parametrize("target", ["B10", "h(50)"])
def test_each_trial_of_a_batch_loses_its_own_empty_groups(target):
    design = design_of(6, 5)
    samples = simulated(WEIBULL, 5.0, 0.5, design, 4.2, 60, 4)
    samples = samples.take(np.flatnonzero(samples.failures > 2))
    estimand = Estimand(parse_target(target), WEIBULL, tuple(design.matrix[5]))
    truth = Parameters(5.0 * np.eye(6)[:, :1], np.array([[0.5]]))
    value = estimand.value(truth)
    roots, profile = signed_root(Likelihood(samples, WEIBULL, None), estimand, value)
    quick, _ = Likelihood(samples, WEIBULL, None, truth).root_at(estimand, value)
    assert np.isfinite(roots).all() and quick * abs(quick) == pytest.approx(
        roots * abs(roots), abs=0.004
    )
    # The points are the full model's, so its likelihood there is the profile.
    assert terms_at(samples, WEIBULL, profile.at)[()].sum(axis=0) == pytest.approx(
        profile.loglik, abs=1e-3
    )
    for trial in range(0, samples.trials, 15):
        one = Likelihood(samples.take(slice(trial, trial + 1)), WEIBULL, None)
        assert signed_root(one, estimand, value)[0] == pytest.approx(roots[trial], abs=1e-4)


@pytest.mark.parametrize(
    ("dist", "target"),
    [("weibull", "mean"), ("lognormal", "R(120)"), ("loglogistic", "h(70)"), ("frechet", "h(70)")],
)
def test_after_late_entry_no_point_of_the_constraint_beats_the_profile(dist, target):
    family, design = FAMILIES[dist], design_of(1, 12, late=True)
    samples = simulated(family, 4.0, 1.5, design, 4.7, 10, 5)
    samples = samples.take(np.flatnonzero(samples.failures > 1))
    estimand = Estimand(parse_target(target), family)
    value = estimand.value(Parameters.of(4.0, 1.5)) - 0.3
    roots, profile = signed_root(Likelihood(samples, family, None), estimand, value)
    assert np.isfinite(roots).all()
    sigma = np.geomspace(0.05, 300, 200)
    curve = Parameters.of(estimand.location(value, sigma).mu, sigma)
    curve = curve.take(np.flatnonzero(np.abs(estimand.value(curve) - value) < 1e-8))
    for trial in range(samples.trials):
        one = samples.take(np.full(curve.sigma.size, trial))
        assert (
            profile.loglik[trial] > np.nanmax(terms_at(one, family, curve)[()].sum(axis=0)) - 1e-4
        )


def test_the_supremum_at_a_hazard_of_c_over_t_is_found():
    design = design_of(1, 6, late=True)
    lived = np.array([0.02, 0.05, 0.1, 3, 3, 3])[:, None]
    failed = 1.0 * (lived < 1)
    samples = Samples(
        design.y_entry[:, None] + lived, failed, 1 - failed, None, design, transform=LOG
    )
    for dist in ("weibull", "lognormal", "loglogistic"):
        best = Likelihood(samples, FAMILIES[dist], None).maximum
        assert best.loglik == pytest.approx(3 * np.log(3 / lived.sum()) - 3, abs=2e-3)
        assert not best.exists[0]


def test_a_heavy_tail_leaves_the_mean_without_an_upper_bound():
    family = FAMILIES["loglogistic"]
    samples = simulated(family, 4.0, 0.8, design_of(1, 12), 4.5, 8, 7)
    likelihood, mean = (
        Likelihood(samples, family, None),
        Estimand(parse_target("mean"), family),
    )
    at_one = Likelihood(samples, family, 1.0).maximum.loglik
    allowed = np.isfinite(likelihood.estimate(mean)) & (likelihood.maximum.loglik - at_one < 2)
    assert allowed.any() and np.isposinf(value_at_root(likelihood, mean, -2.0)[allowed]).all()


def test_a_profile_that_was_not_found_is_never_a_bound():
    class Short(Likelihood):
        def profile(self, estimand, value, start=None):
            found = super().profile(estimand, value, start)
            return replace(found, loglik=np.where(value > 4.1, np.nan, found.loglik))

    samples = simulated(WEIBULL, 4.0, 0.5, design_of(1, 30), 9.0, 1, 6)
    likelihood, scale = Short(samples, WEIBULL, None), Estimand(parse_target("scale"), WEIBULL)
    assert np.isnan(value_at_root(likelihood, scale, -5.0)[0])
    assert np.isfinite(value_at_root(likelihood, scale, 5.0)[0])


def test_fisher_beside_a_group_without_failures_is_that_of_the_other_groups():
    data, newdata = fleet(0, "A"), {"g": ["B"], "x": [0.2]}
    beside, alone = (
        wi.survreg(RUNNING + "g + x", each).bounds("B10", "fisher", newdata=newdata).lower.item()
        for each in (data, data[data.g != "A"])
    )
    assert beside == pytest.approx(alone, rel=1e-5)
