"""The matching prior, and which posteriors are proper."""

import numpy as np
import oracles
import pandas as pd
import pytest
from helpers import fit, lower, noted_error, random_censored, survivors, time_censored
from scipy import stats

import weibinf as wi
from weibinf.analysis.fit.fit_analysis import FitAnalysis

MATCHING = wi.method("bayes-quad", prior="matching")
INTERVALS = 'Surv(low, high, type="interval2") ~ 1'


def share_below(log_density, value):
    """P(B10 <= value) by a plain sum over a grid in (log B10, log shape)."""
    steps = (np.arange(-400, 400) + 0.5) / 40
    life, log_shape = np.meshgrid(np.log(value) + 0.2 * np.sinh(steps / 2), np.linspace(-4, 3, 500))
    with np.errstate(all="ignore"):
        logs = np.nan_to_num(log_density(life, np.exp(-log_shape)), nan=-np.inf)
    weight = np.exp(logs - logs.max()) * np.cosh(steps / 2)
    return weight[:, steps < 0].sum() / weight.sum()


@pytest.mark.parametrize("dist", oracles.STANDARD)
def test_it_is_the_documented_density(dist):
    data, law = random_censored(3, 20), oracles.STANDARD[dist]
    y, failed = np.log(data.time.to_numpy())[:, None, None], data.status.to_numpy() == 1
    censored = 1 - failed.mean()
    power = -censored * np.log(censored) / (1 - censored)

    def log_density(life, sigma):
        z = (y - life) / sigma + law.ppf(0.1)
        loglik = (law.logpdf(z[failed]) - np.log(sigma)).sum(0) + law.logsf(z[~failed]).sum(0)
        return loglik + power / 2 * np.log(-law.logsf(z).sum(0) / sigma**2)

    row = fit(data, dist=dist, checked_every=0).bounds("B10", MATCHING, level=0.9).iloc[0]
    low, high = (share_below(log_density, row.lower + k * noted_error(row)) for k in (-4, 4))
    assert low - 3e-4 < 0.1 < high + 3e-4 and high - low < 0.004


def test_it_is_the_flat_prior_on_an_exact_plan():
    brake = fit(wi.datasets.brake(), prior="matching")
    assert lower(brake, "B1", "bayes-quad") == pytest.approx(lower(brake, "B1", "conditional"))


@pytest.mark.parametrize(("n", "expected"), [(10, 6), (2000, 6)])
@pytest.mark.slow
def test_it_misses_its_level_by_less_than_jeffreys(n, expected):
    plan = wi.TypeI(n, stats.weibull_min(2, scale=1000).ppf(expected / n))
    options = {"level": 0.9, "side": ["lower", "upper"], "truth": wi.Weibull(2, 1000)}
    methods = ["bayes-quad", wi.method("bayes-quad", prior="jeffreys")]
    table = wi.coverage(plan, ["B1", "median"], methods, trials=2000, **options)
    matching, jeffreys = (own.coverage for _, own in table.table.groupby("method"))
    error = np.sqrt(0.09 / 2000)
    assert (matching - 0.9).abs().mean() < min(0.02 + error, (jeffreys - 0.9).abs().mean())
    assert matching.min() > 0.86 - 2 * error


def test_it_is_the_default_and_has_one_row_in_compare():
    found = fit(time_censored(1))
    assert lower(found, "B1", "bayes-quad") == lower(found, "B1", MATCHING)
    analysis = FitAnalysis.of(found._fitted, 0)
    methods = analysis.usual_methods(analysis.requests("B1"))
    assert [each.label for each in methods if each.uses_prior] == ["bayes", "bayes-quad"]


def one_look(seed, n):
    rng = np.random.default_rng(seed)
    look = np.resize([300, 600, 900, 1200, 1500.0], n)
    failed = 1000 * rng.weibull(2, n) <= look
    return pd.DataFrame(
        {"low": np.where(failed, np.nan, look), "high": np.where(failed, look, np.nan)}
    )


def test_current_status_data_have_a_posterior():
    data = one_look(0, 200)
    row = wi.survreg(INTERVALS, data).bounds("B10", "bayes-quad", level=0.9).iloc[0]
    looks = data.assign(y=np.log(data.low.fillna(data.high))).groupby("y").count()
    y, ran, failed = (np.array(e)[:, None, None] for e in (looks.index, looks.low, looks.high))

    def log_density(life, sigma):
        hazard = np.exp((y - life) / sigma) * -np.log(0.9)
        loglik = (failed * np.log(-np.expm1(-hazard)) - ran * hazard).sum(0)
        return loglik + np.log((ran * hazard).sum(0) / sigma**2) / 2 - np.log(sigma) / 4

    nearby = [share_below(log_density, row.lower + k * noted_error(row)) for k in (-4, 4)]
    assert nearby[0] - 3e-4 < 0.1 < nearby[1] + 3e-4
    assert "prior: matching" in row.note


@pytest.mark.parametrize("seed", range(3))
def test_weak_current_status_data_give_bounds_in_order(seed):
    found = wi.survreg(INTERVALS, one_look(seed, 30))
    bounds = found.bounds("B10", "bayes-quad", level=[0.5, 0.9, 0.99]).lower
    assert bounds.notna().all() and (bounds.diff().dropna() <= 0).all()


def test_a_named_prior_is_refused_in_words_that_fit_the_data():
    with pytest.raises(wi.NotEstimable, match="failures came before the first look.*'matching'"):
        wi.survreg(INTERVALS, one_look(0, 200), prior="flat").bounds("B10", "bayes-quad")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("low", "high", "why"),
    [
        ([None] * 3, [1, 2, 3], "improper"),  # all failed
        ([1, 2, None, None], [None, None, 3, 4], "no limit on the shape"),  # separated
        ([1, 2, 1], [5, 4, 6], "no limit on the shape"),  # all intervals share a point
    ],
)
def test_inspections_that_leave_a_parameter_free_are_refused(low, high, why):
    data = pd.DataFrame({"low": low, "high": high}, dtype=float)
    with pytest.raises(wi.NotEstimable, match=why):
        wi.survreg(INTERVALS, data).bounds("B10", "bayes-quad")
    informed = wi.survreg(INTERVALS, data, prior=wi.Prior(shape=(1, 3), life=(0.1, 10)))
    assert lower(informed, "B10", "bayes-quad") > 0


def test_without_failures_it_is_jeffreys_for_an_assumed_shape():
    """The total hazard is then Gamma(1/2)."""
    wanted = 300 * (-np.log(0.9) * 6 / stats.gamma(0.5).ppf(0.9)) ** (1 / 1.5)
    assert lower(fit(survivors(6, 300), shape=1.5), "B10", MATCHING) == pytest.approx(wanted, 1e-4)


@pytest.mark.parametrize("seed", range(2))
def test_time_units_and_row_order_do_not_matter(seed):
    data = random_censored(seed)
    other = data.assign(time=60 * data.time).sample(frac=1, random_state=seed)
    bounds = [lower(fit(each, checked_every=0), "B10", MATCHING) for each in (data, other)]
    assert bounds[1] == pytest.approx(60 * bounds[0], rel=1e-4)
