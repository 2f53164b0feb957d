"""The model that users get, in PyMC's and ArviZ's own tools. Nothing here is compiled."""

import numpy as np
import oracles
import pytensor
import pytest
from helpers import batches, fit
from scipy import stats

import weibinf as wi
from weibinf.likelihood.posterior.coordinates import coordinates_of
from weibinf.likelihood.posterior.density import Density
from weibinf.likelihood.posterior.libraries import az, pm

pytestmark = pytest.mark.filterwarnings("ignore")
PRIOR = wi.Prior(shape=(1, 3), life=(100, 5000))
LOTS = batches(0, 3, 4, stop=1200).assign(x=np.arange(12) % 2, entry=np.arange(12) % 3 * 10.0)


@pytest.fixture(autouse=True)
def interpreted():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


@pytest.mark.slow
def test_log_likelihood_loo_compare_and_the_posterior_predictive():
    data, traces = wi.datasets.vanes(), {}
    for dist in ("weibull", "lognormal"):
        with fit(data, dist=dist).pymc_model():
            options = {"chains": 1, "progressbar": False, "compute_convergence_checks": False}
            trace = pm.sample(100, tune=30, step=pm.Metropolis(), random_seed=0, **options)
            pm.compute_log_likelihood(trace, progressbar=False)
            again = pm.sample_posterior_predictive(trace, progressbar=False, random_seed=0)
        shape, scale = (trace.posterior[name].values[0, -1] for name in ("shape", "scale"))
        units = trace.log_likelihood["time"].values[0, -1]
        assert len(units) == len(data) == len(az.loo(trace, pointwise=True).pareto_k)
        assert units.sum() == pytest.approx(oracles.loglik(data, np.log(scale), 1 / shape, dist))
        stopped, times = data.status == 0, again.posterior_predictive["time"].values[0]
        assert times.max(axis=0)[stopped] == pytest.approx(data.time[stopped].to_numpy())
        traces[dist] = trace
    assert set(az.compare(traces).index) == set(traces)


def test_the_prior_predictive_follows_a_proper_prior_and_refuses_another():
    with fit(wi.datasets.skf(), prior=PRIOR).pymc_model():
        drawn = pm.sample_prior_predictive(1000, random_seed=0)
    shape, scale = (drawn.prior[name].values.ravel() for name in ("shape", "scale"))
    life = scale * (-np.log(0.9)) ** (1 / shape)
    for values, ends in ((shape, PRIOR.shape), (life, PRIOR.life)):
        law = stats.norm(np.log(ends).mean(), np.ptp(np.log(ends)) / 3.92)
        assert stats.kstest(np.log(values), law.cdf).pvalue > 0.001
    failed = drawn.prior_predictive["time"].values < 300 - 1e-9
    wanted = stats.weibull_min.cdf(300, shape, scale=scale).mean()
    assert failed.mean() == pytest.approx(wanted, abs=4 * np.sqrt(wanted / failed.size))
    with (
        fit(wi.datasets.vanes(), shape=2).pymc_model(),
        pytest.raises(ValueError, match="improper"),
    ):
        pm.sample_prior_predictive(5)


def test_with_late_entry_lives_are_conditional_on_it():
    data = LOTS.assign(entry=0.9 * LOTS.time * LOTS.x)
    with wi.survreg("Surv(entry, time, status) ~ 1", data, prior=PRIOR).pymc_model():
        drawn = pm.sample_prior_predictive(300, random_seed=0)
    shape, scale = (drawn.prior[name].values.reshape(-1, 1) for name in ("shape", "scale"))
    entry, later = data.entry.to_numpy(), 0.95 * data.time.to_numpy()
    times = drawn.prior_predictive["time"].values[0]
    wanted = np.exp((entry / scale) ** shape - (later / scale) ** shape).mean()
    assert (times > entry).all() and (times > later).mean() == pytest.approx(wanted, abs=0.025)


@pytest.mark.parametrize(
    ("formula", "prior"),
    [
        ("Surv(time, status) ~ 1", "matching"),
        ("Surv(time, status) ~ x + strata(x)", wi.Prior(shape=(1, 3), coef={"x": (-1, 1)})),
        ("Surv(time, status) ~ (1 | batch)", None),
        ("Surv(entry, time, status) ~ x", "matching"),
        (
            'Surv(time / 2, ifelse(status, time, NA), type="interval2") ~ x + (1 | batch)',
            wi.Prior(shape=(1, 3), life=(100, 5000), coef={"x": (-1, 1)}, batch_sd=(0.1, 1)),
        ),
    ],
)
@pytest.mark.slow
def test_its_density_is_that_of_the_weighted_draws(formula, prior):
    found = wi.survreg(formula, LOTS, prior=prior)
    posterior, model = found._fitted.problem().posterior, found.pymc_model()
    coordinates, in_pymc = coordinates_of(posterior), model.compile_logp()
    points = np.random.default_rng(0).normal(0, 0.5, (coordinates.size, 1, 4))
    at, log_jacobian = coordinates.point(points)
    values = np.array([in_pymc({"standard": each}) for each in points[:, 0].T])
    assert np.ptp(values) > 0.1 and np.ptp(values - Density.of(posterior)(at) - log_jacobian) < 1e-8
    assert [each.name for each in model.observed_RVs] == ["time"] and not model.potentials
    assert {"coef", "shape"} <= set(model.named_vars)
    with model:
        options = {"chains": 1, "progressbar": False, "compute_convergence_checks": False}
        trace = pm.sample(2, tune=0, step=pm.Metropolis(), random_seed=0, **options)
        pm.compute_log_likelihood(trace, progressbar=False)
    assert np.isfinite(trace.log_likelihood["time"]).sum() == 2 * len(LOTS)
