"""A threshold, and a cure fraction, against plain likelihoods and sums over a grid."""

import numpy as np
import pandas as pd
import pytest
from helpers import censored_loglik, fit, highest, noted_error, survivors, within
from scipy import special, stats

import weibinf as wi
from weibinf.model.targets import Estimand, parse_target

DELAYED = wi.simulate(wi.TypeI(40, 260), wi.Weibull(2, 100, threshold=120), rng=7)
WEAK = wi.simulate(wi.TypeI(150, 80), wi.Weibull(1.5, 30, defective=0.2), rng=1)
CASES = {"threshold": DELAYED, "defective": WEAK}
STARTS = {"threshold": [2, 100, 110], "defective": [1.5, 30, 0.2]}
FEW = wi.method("auto", replicates=400)
each_model = pytest.mark.parametrize("further", CASES)


def log_fading(failures, threshold):
    """The bounded likelihood's factor, for sorted times."""
    h = ((failures[1:] - failures[0]) / np.arange(1, len(failures)) ** 2).max()
    return np.log((failures - threshold) / np.hypot(failures - threshold, h)).sum()


def fitted(further, data=None, **options):
    return fit(CASES[further] if data is None else data, **{further: True}, **options)


def loglik(further, shape, scale, value):
    data = CASES[further]
    if further == "threshold":
        return censored_loglik(stats.weibull_min(shape, value, scale), data)
    law = stats.weibull_min(shape, scale=scale)
    return np.log(
        np.where(data.status, value * law.pdf(data.time), 1 - value * law.cdf(data.time))
    ).sum()


def scale_for(further, life, failed, shape, value):
    """That at which this share has failed by this life."""
    life, failed = (life - value, failed) if further == "threshold" else (life, failed / value)
    return life / (-np.log1p(-failed)) ** (1 / shape)


@each_model
def test_estimates_and_errors_are_those_of_a_plain_likelihood(further):
    found, (best, top) = fitted(further), highest(lambda x: loglik(further, *x), STARTS[further])
    assert (found.shape, found.scale, getattr(found, further)) == pytest.approx(best, rel=1e-4)
    assert (found.loglik, found.aic) == pytest.approx((top, 6 - 2 * top))
    point = found.coef_table.estimate.to_numpy()
    steps = np.diag(1e-3 * found.coef_table.se)

    def height(p):
        return loglik(further, np.exp(-p[1]), np.exp(p[0]), p[2])

    hessian = [
        [
            (
                height(point + a + b)
                - height(point + a - b)
                - height(point - a + b)
                + height(point - a - b)
            )
            / (4 * a.sum() * b.sum())
            for a in steps
        ]
        for b in steps
    ]
    assert found.vcov.to_numpy() == pytest.approx(-np.linalg.inv(hessian), rel=2e-3)


@each_model
@pytest.mark.parametrize("side", ["lower", "upper"])
def test_the_profile_is_that_of_a_plain_likelihood(further, side):
    found, time = fitted(further), {"threshold": 160, "defective": 20}[further]
    life, reliability, own = found.bounds(
        ["B5", f"R({time})", further], "lr", level=0.9, side=side
    )[side]
    start = [found.shape, getattr(found, further) * (0.9 if further == "threshold" else 1.1)]
    held = [
        highest(
            lambda x, point=point: loglik(further, x[0], scale_for(further, *point, *x), x[1]),
            start,
        )[1]
        for point in ((life, 0.05), (time, 1 - reliability))
    ]
    held.append(highest(lambda x: loglik(further, *x, own), [found.shape, found.scale])[1])
    assert 2 * (found.loglik - np.array(held)) == pytest.approx(
        [stats.norm.ppf(0.9) ** 2] * 3, rel=1e-3
    )


@each_model
def test_the_posterior_is_that_of_a_sum_over_a_grid(further):
    """Within 4 Monte Carlo errors, and the grid's own error."""
    data, found = CASES[further], fitted(further)
    failures = np.sort(data.time[data.status == 1])
    mu, log_sigma = np.meshgrid(np.linspace(2, 9, 281), np.linspace(-2.6, 0.8, 86))
    edges = (
        np.linspace(0, failures[0], 201) if further == "threshold" else np.geomspace(0.05, 1, 201)
    )
    mass = []
    for value in (edges[1:] + edges[:-1]) / 2:
        period, share = (value, 1) if further == "threshold" else (0, value)
        y = np.log(failures - period)
        z = (y[:, None, None] - mu) / np.exp(log_sigma)
        height = (z - np.exp(z) - log_sigma).sum(axis=0) - y.sum() + len(y) * np.log(share)
        hazard = np.exp((np.log(data.time.max() - period) - mu) / np.exp(log_sigma))
        height += (len(data) - len(y)) * np.log(1 - share + share * np.exp(-hazard) + 1e-300)
        fading = log_fading(failures, period) * (further == "threshold")
        mass.append(special.logsumexp(height) + fading)
    wanted = np.interp(0.1, np.append(0, np.cumsum(special.softmax(mass))), edges)
    row = found.bounds(further, "bayes-quad", level=0.9).iloc[0]
    assert row.lower == pytest.approx(wanted, abs=4 * noted_error(row) + 0.003 * wanted)


@pytest.mark.compiles_pymc
@each_model
def test_the_sampler_and_the_weighted_draws_agree(further):
    found = fitted(further)
    for target in ("B5", further):
        sampled, weighted = (found.bounds(target, m).iloc[0] for m in ("bayes", "bayes-quad"))
        error = np.hypot(noted_error(sampled), noted_error(weighted))
        assert sampled.lower == pytest.approx(weighted.lower, abs=4 * error)
    assert further in found.posterior().posterior and further in found.pymc_model().named_vars


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plan", "truth", "further"),
    [
        (wi.Complete(8), wi.Weibull(1.3, 100, threshold=80), "threshold"),
        (wi.TypeI(100, 50), wi.Weibull(1.4, 30, defective=0.15), "defective"),
    ],
)
def test_the_default_keeps_its_level(plan, truth, further):
    asked = {"truth": truth, "level": 0.9, "side": ["lower", "upper"], "trials": 800, further: True}
    within(wi.coverage(plan, "B1", **asked).table, 0.9)


def test_a_life_beyond_the_share_is_infinite_and_says_so():
    row = fitted("defective").bounds("B50", FEW, side="two-sided").iloc[0]
    assert (row.estimate, row.upper) == (np.inf, np.inf) and "is infinite" in row.note
    with pytest.raises(wi.NotEstimable, match="is infinite"):
        fitted("defective").bounds("B50", "fisher")
    with pytest.raises(wi.NotEstimable, match="mean is infinite"):
        fitted("defective").bounds("mean")


@pytest.mark.parametrize("method", ["lr", FEW], ids=str)
def test_failures_that_have_not_levelled_off_leave_the_share_open(method):
    early = wi.simulate(wi.TypeI(300, 25), wi.Weibull(2, 100), rng=2)
    row = fitted("defective", early).bounds("defective", method, side="two-sided").iloc[0]
    assert row.upper == 1 and 0.5 * early.status.mean() < row.lower < 0.5


def test_data_without_a_local_maximum_get_the_bounded_likelihoods_estimates():
    data = wi.simulate(wi.Complete(10), wi.Weibull(0.6, 100, threshold=50))
    found = fitted("threshold", data)

    def bounded(x):
        factor = log_fading(data.time.to_numpy(), x[2]) if x[2] < data.time.min() else -np.inf
        return censored_loglik(stats.weibull_min(x[0], x[2], x[1]), data) + factor

    assert found.threshold == pytest.approx(highest(bounded, [0.7, 100, 45])[0][2], rel=1e-5)
    assert "no local maximum" in found.summary()


@each_model
def test_without_failures_the_bound_is_the_binomial_one_whatever_the_shape(further):
    found = fitted(further, survivors(30, 500.0), shape=2)
    assert found.bounds("B10").lower.item() == pytest.approx(500)
    assert found.bounds("R(400)").lower.item() == pytest.approx(0.05 ** (1 / 30))
    assert found.bounds("B1").lower.item() == 0


@each_model
def test_a_failed_check_names_the_model_and_anova_confirms_it(further):
    truth = {
        "threshold": wi.Weibull(1, 50, threshold=200),
        "defective": wi.Weibull(2, 30, defective=0.3),
    }
    data = wi.simulate(wi.TypeI(120, 400), truth[further])
    assert fit(data).check().note.str.contains(f"Try {further}=True").any()
    assert fit(data).anova(fitted(further, data)).p[1] == fitted(further, data).anova().p[1] < 0.002


@pytest.mark.slow
@each_model
def test_anovas_p_value_is_uniform_or_higher_under_the_plain_model(further):
    """Within 4 standard errors."""
    rng = np.random.default_rng(0)
    tables = (wi.simulate(wi.TypeI(20, 110), wi.Weibull(2, 100), rng) for _ in range(40))
    p_values = np.array([fitted(further, each).anova().p[1] for each in tables])
    assert np.mean(p_values <= 0.25) == pytest.approx(0.25, abs=4 * np.sqrt(0.25 * 0.75 / 40))


@each_model
def test_a_system_of_one_component_has_its_posterior(further):
    found, target = fitted(further), {"threshold": "R(160)", "defective": "R(20)"}[further]
    own = found.bounds(target, "bayes-quad").iloc[0]
    whole = wi.System("a").bounds({"a": found}, target, "bayes").iloc[0]
    assert whole.estimate == pytest.approx(found.bounds(target, "lr").estimate.item())
    assert whole.lower == pytest.approx(
        own.lower, abs=5 * np.hypot(noted_error(own), noted_error(whole))
    )


def test_a_test_that_waits_for_units_which_cannot_fail_ends():
    table = wi.simulate(wi.TypeII(400, 300), wi.Weibull(2, 30, defective=0.25))
    assert np.isfinite(table.time).all() and table.status.mean() == pytest.approx(0.25, abs=0.09)


def test_covariates_act_beyond_the_threshold():
    x = np.repeat([0.0, 1.0], 20)
    truth = wi.Weibull(2, 100, threshold=120, coef={"x": 0.7})
    data = wi.simulate(wi.TypeI(40, 350), truth, 3, formula="~ x", design=pd.DataFrame({"x": x}))
    found = wi.survreg("Surv(time, status) ~ x", data, threshold=True)
    best, top = highest(
        lambda p: censored_loglik(stats.weibull_min(p[0], p[1], np.exp(p[2] + p[3] * x)), data),
        [2, 110, 4.6, 0.7],
    )
    assert (found.threshold, found.coef["x"], found.loglik) == pytest.approx(
        (best[1], best[3], top), rel=1e-4
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"threshold": True, "defective": True}, "not both"),
        ({"threshold": 50}, "True or False"),
        ({"threshold": True, "dist": "gaussian"}, "Weibull and the lognormal"),
        ({"threshold": True, "entry": 5}, "late entry"),
        ({"shape": "time ~ 1"}, "nothing before"),
    ],
)
def test_what_cannot_be_served_is_named(options, words):
    with pytest.raises(wi.DataError, match=words):
        fit(DELAYED, **options)


@pytest.mark.parametrize("method", ["boot-t", "boot-basic"])
def test_a_reflected_bootstrap_gives_no_bound_from_the_edge(method):
    found = fitted("defective", wi.simulate(wi.Complete(12), wi.Weibull(2, 100)))
    with pytest.raises(wi.NotEstimable, match="edge of its range"):
        found.bounds("defective", wi.method(method, replicates=200))


def test_the_profile_of_the_share_takes_the_higher_of_two_peaks():
    data = wi.simulate(wi.TypeI(4000, 1400), wi.Weibull(0.5, 30, defective=0.007), rng=1)
    likelihood = fitted("defective", data)._fitted.problem().likelihood
    failures, share = data.time[data.status == 1], 0.02

    def height(point):
        law = stats.weibull_min(np.exp(point[0]), scale=np.exp(point[1]))
        survivors = (4000 - len(failures)) * np.log1p(-share * law.cdf(1400))
        return np.log(share * law.pdf(failures) * failures).sum() + survivors

    near, far = (highest(height, start)[1] for start in ([-0.7, 3.4], [-1.5, 11]))
    found = likelihood.profile(
        Estimand(parse_target("defective"), likelihood.family), np.log([share])
    ).loglik[0]
    assert far > near + 1 and found == pytest.approx(far, abs=1e-4)


def test_a_bound_with_a_threshold_is_continuous_in_the_times():
    def bound(second):
        time = [120, second, 141, 155, 170, 188, 210, 245, 300, 300]
        found = fitted("threshold", {"time": time, "status": [1] * 8 + [0] * 2}, checked_every=0)
        return found.bounds("B1", FEW, level=0.9).lower.item()

    tied = bound(120)
    assert [bound(120.001), bound(120.1)] == pytest.approx([tied] * 2, rel=0.03) and 0 < tied < 110


@pytest.mark.slow
@pytest.mark.parametrize("target", ["F(100 | 50)", "h(60)", "failures(200)", "next(20)"])
def test_with_a_cure_fraction_hazards_and_predictions_cover(target, monkeypatch):
    """To within 3 Monte Carlo errors, where the percentile bootstrap covers 0.57 to 0.72."""
    monkeypatch.setattr("weibinf.study.harness._BOUNDED_TRIALS", 0)
    asked = {"truth": wi.Weibull(1.5, 60, defective=0.2), "defective": True, "trials": 200}
    table = wi.coverage(
        wi.TypeI(60, 100), target, level=0.9, side=["lower", "upper"], **asked
    ).table
    assert (table.coverage > 0.9 - 3 * np.sqrt(0.09 / 200)).all() and (table.defined > 0.98).all()
