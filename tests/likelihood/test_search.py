"""The rows' derivatives and the searches against SciPy, on seeded random batches."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import STANDARD
from scipy import optimize

from weibinf.likelihood.likelihood import Likelihood
from weibinf.likelihood.rows import PREDICTORS, terms_at
from weibinf.model.arrays import quiet
from weibinf.model.families import WEIBULL
from weibinf.model.families.transform import LOG
from weibinf.model.model import Model, Parameters
from weibinf.model.samples import Design, Samples
from weibinf.model.targets import Estimand, parse_target
from weibinf.model.targets.ratios import ratio_of

KINDS = ["plain", "covariates", "strata", "intervals", "truncation"]
MODELS = {
    "weibull": {},
    "lognormal": {},
    "loglogistic": {},
    "frechet": {},
    "weibull-cure": {"defective": True},
    "lognormal-cure": {"defective": True},
    "weibull-threshold": {"threshold": True},
    "lognormal-threshold": {"threshold": True},
}
CASES = [
    (model, kind)
    for model in MODELS
    for kind in KINDS
    if not (kind == "truncation" and "threshold" in model)
]


@pytest.fixture(autouse=True)
def _quiet():
    with quiet():
        yield


def family_of(model):
    return Model.for_a_fit(model.split("-")[0], None, None, **MODELS[model]).family


def batch(kind, seed, rows=24, trials=3):
    rng = np.random.default_rng(seed)
    x, design = np.arange(rows) % 3, None
    y = 5 + 0.3 * x[:, None] + 0.3 * rng.gumbel(size=(rows, trials))
    count = rng.integers(1, 4, (rows, trials))
    failed = count * (rng.random((rows, trials)) < 0.7)
    if kind != "plain":
        strata = 1 + (kind == "strata")
        entry = np.where(x == 1, 3.9, -np.inf) if kind == "truncation" else None
        columns = np.column_stack([np.ones(rows), 100.0 * x])
        design = Design(columns, 0.1 * (x == 2), np.arange(rows) % strata, strata, entry)
    start = None
    if kind == "intervals":
        start = y - rng.choice([0, 0.01, 0.5, np.inf], (rows, trials)) * (failed > 0)
    return Samples(y, 1.0 * failed, 1.0 * (count - failed), start, design, transform=LOG)


def plain_rows(samples, model, mu, sigma, further, h=0.0):
    """Each row's log-likelihood, with densities of log time."""
    law, time = STANDARD[model.split("-")[0]], samples.time
    threshold = further if "threshold" in model else 0.0
    share = np.exp(further) if "cure" in model else 1.0

    def z(t):
        return (np.log(np.maximum(t - threshold, 0)) - mu) / sigma

    def times(count, value):
        return np.where(count > 0, count * value, 0.0)

    density = law.logpdf(z(time)) + np.log(share * time / sigma / np.hypot(time - threshold, h))
    value = times(samples.exact, density)
    value += times(samples.suspended, np.log(1 - share + share * law.sf(z(time))))
    if samples.y_start is not None:
        inside = law.sf(z(np.exp(samples.y_start))) - law.sf(z(time))
        value += times(samples.failed - samples.exact, np.log(share * inside))
    if (entry := samples.full_design.y_entry) is not None:
        value -= samples.count * np.log(1 - share * law.cdf(z(np.exp(entry[:, None]))))
    return value


def point_of(vector, like):
    coef, log_sigma, further = np.split(vector, np.cumsum([len(like.coef), len(like.sigma)]))
    return Parameters(coef[:, None], np.exp(log_sigma)[:, None], further if further.size else None)


@pytest.mark.parametrize(("model", "kind"), CASES)
def test_each_row_has_scipys_value_and_its_derivatives(model, kind):
    samples, family = batch(kind, 1), family_of(model)
    further = np.array([60.0 if "threshold" in model else -0.2]) if family.further else None
    coef = np.array([[4.9], [0.003]])[: samples.full_design.width]
    at = Parameters(coef, np.array([[0.6], [0.8]])[: samples.full_design.strata], further)
    (mu, sigma), terms = at.by_row(samples.design), terms_at(samples, family, at)
    steps = np.diag([1e-4, 1e-4, 1e-2 if "threshold" in model else 1e-4])

    def plain(move):
        moved = None if further is None else further + move[2]
        return plain_rows(samples, model, mu + move[0], sigma * np.exp(move[1]), moved)

    assert terms[()] == pytest.approx(plain(np.zeros(3)), 1e-9, 1e-9)
    for i in PREDICTORS[: 2 + bool(family.further)]:
        slope = (plain(steps[i]) - plain(-steps[i])) / (2 * steps[i, i])
        assert terms[i,] == pytest.approx(slope, 1e-5, 1e-6)
        for j in range(i + 1):
            corners = [a * b * plain(a * steps[i] + b * steps[j]) for a in (1, -1) for b in (1, -1)]
            curvature = sum(corners) / (4 * steps[i, i] * steps[j, j])
            assert terms[j, i] == pytest.approx(curvature, 1e-3, 1e-4)


@pytest.mark.parametrize(("model", "kind"), CASES)
@pytest.mark.slow
def test_scipy_finds_nothing_higher_with_or_without_a_constraint(model, kind):
    samples, family = batch(kind, KINDS.index(kind), trials=1), family_of(model)
    likelihood, best = (found := Likelihood(samples, family, None)), found.maximum
    h = 0.0 if likelihood.link is None or likelihood.link.gap is None else likelihood.link.gap
    width, first = len(best.at.coef), np.exp(samples.first_failure[0])
    units = np.array([1, 0.01][:width] + [1] * len(best.at.sigma) + [1] * bool(family.further))
    limits = [(None, None)] * (len(units) - bool(family.further))
    if family.further:
        units[-1] = first if "threshold" in model else 1
        limits.append((0, 1 - 1e-9) if "threshold" in model else (-5, 0))

    def height(at):
        return plain_rows(samples, model, *at.by_row(samples.design), at.further, h).sum()

    def scipys(start, constraints=()):
        vector = np.concatenate([start.coef[:, 0], np.log(start.sigma[:, 0]), *start.arrays[2:]])
        found = optimize.minimize(
            lambda x: -np.fmax(height(point_of(x * units, start)), -1e6),
            vector / units,
            method="SLSQP",
            bounds=limits,
            constraints=constraints,
            options={"ftol": 1e-12, "maxiter": 300},
        )
        return -found.fun if found.success else -np.inf

    assert best.exists[0] and height(best.at) == pytest.approx(best.loglik[0], abs=1e-8)
    assert scipys(best.at) == pytest.approx(best.loglik[0], abs=1e-6)
    row, stratum = (1.0, 50.0)[:width], int(kind == "strata")
    targets = ["B10", "R(150)", "h(150)", "R(30 | 120)", "shape"] + ["mean"] * ("cure" not in model)
    asked = [Estimand(parse_target(each), family, row, 0.05, stratum) for each in targets]
    if kind == "strata" and not family.further:
        asked += [ratio_of(asked[k], Estimand(asked[k].target, family, (1, 0))) for k in (0, 4, 5)]
    for estimand in asked:
        centre, error = likelihood.search_start(estimand)
        for value in (centre - 1.5 * error, centre + 1.5 * error):
            profile = likelihood.profile(estimand, value, best.at)
            assert estimand.value(profile.at) == pytest.approx(value, abs=1e-7)
            assert height(profile.at) == pytest.approx(profile.loglik[0], abs=1e-7)

            def miss(x, estimand=estimand, value=value):
                return np.nan_to_num(
                    estimand.value(point_of(x * units, best.at)) - value, posinf=50
                )

            constraint = {"type": "eq", "fun": miss}
            highest = max(scipys(start, constraint) for start in (best.at, profile.at))
            if np.any(h) and profile.at.further == pytest.approx(120):
                # R(30 | 120) has a cusp there, at which SciPy's search can fail.
                assert highest < profile.loglik[0] + 1e-4
                continue
            assert highest == pytest.approx(profile.loglik[0], abs=1e-4 if np.any(h) else 1e-5)
            ends = [likelihood.profile(estimand, value + each).loglik for each in (-1e-3, 1e-3)]
            # It only steers a search, and is that of the point before the last step.
            assert profile.slope == pytest.approx((ends[1] - ends[0]) / 2e-3, 3e-3, 1e-3)


@pytest.mark.parametrize(("model", "kind"), CASES)
def test_a_replicates_root_is_that_of_the_same_sample_as_data(model, kind):
    samples, family = batch(kind, 5, trials=20), family_of(model)
    as_data = Likelihood(samples, family, None)
    near = as_data.maximum.at.take(np.zeros(1, int))
    for target in ("B10", "h(200)"):
        estimand = Estimand(parse_target(target), family, (1.0, 50.0)[: len(near.coef)])
        value = estimand.value(near)
        wanted = 2 * (as_data.maximum.loglik - as_data.profile(estimand, value).loglik)
        found = Likelihood(samples, family, None, near).root_at(estimand, value)[0]
        # A replicate's search is local, and may now and then stay on a lesser peak.
        can_have_peaks = bool(family.further) or kind == "strata"
        assert np.count_nonzero(~(np.abs(found**2 - wanted) < 2e-3)) <= 2 * can_have_peaks


def test_counts_row_order_and_the_time_unit_do_not_matter():
    samples = batch("intervals", 7)
    order = np.random.default_rng(0).permutation(np.tile(np.arange(samples.rows), 2))
    twice = samples.take_rows(order)
    halves = replace(twice, failed=twice.failed / 2, suspended=twice.suspended / 2)
    halves = replace(halves, y=halves.y + 20, y_start=halves.y_start + 20)
    first, second = (Likelihood(each, WEIBULL, None).maximum for each in (samples, halves))
    assert second.loglik == pytest.approx(first.loglik)
    assert second.at.coef[0] - 20 == pytest.approx(first.at.coef[0])
