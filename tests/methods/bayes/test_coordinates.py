"""The posterior's change of variables, against finite differences, its inverse and the prior."""

import numpy as np
import pytensor
import pytest
from helpers import batches
from scipy import stats

import weibinf as wi
from weibinf.likelihood.posterior.coordinates import coordinates_of
from weibinf.likelihood.posterior.libraries import pm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LOTS = batches(0, 3, 8, stop=1200).assign(x=np.arange(24) % 4 + 10.0, g=np.arange(24) % 3 > 0)
STATED = {"shape": (1, 3), "life": (100, 5000), "coef": {"x": (-1, 1)}}
WALLED = {
    "shape": pm.Uniform.dist(1, 3),
    "life": pm.Uniform.dist(100, 900),
    "coef": {"x": pm.HalfNormal.dist(0.2)},
}
MODELS = {
    "one sample": ("1", {}),
    "assumed shape": ("x", {"shape": 2}),
    "range": ("x", {"shape": (1, 2)}),
    "strata": ("x + strata(g)", {"prior": wi.Prior(**STATED)}),
    "shape terms": ("x", {"shape": "~ x"}),
    "batches": ("x + (1 | batch)", {"prior": wi.Prior(**STATED, batch_sd=(0.1, 1))}),
    "walls": ("x + (1 | batch)", {"prior": wi.Prior(**WALLED)}),
    "cure": ("x", {"defective": True}),
    "threshold": ("x + strata(g)", {"threshold": True}),
}


@pytest.fixture(autouse=True)
def interpreted():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def fitted(name):
    terms, options = MODELS[name]
    return wi.survreg(f"Surv(time, status) ~ {terms}", LOTS, checked_every=0, **options)


@pytest.mark.parametrize("name", MODELS)
def test_the_jacobian_is_that_of_finite_differences(name):
    coordinates = coordinates_of(fitted(name)._fitted.problem().posterior)
    size, misses = coordinates.size, []
    steps = 1e-6 * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
    for point in np.random.default_rng(0).normal(size=(5, size, 1)):
        at, log_jacobian = coordinates.point((point + steps)[:, None])
        parts = [at.coef, at.log_sigma[: coordinates.scales.free_shapes] + 0 * at.coef[0]]
        parts += [each[None] for each in (at.log_batch_sd, at.logit) if each is not None]
        up, down = np.split(np.concatenate(parts)[:, 0, 1:], 2, axis=1)
        misses.append(np.linalg.slogdet(up - down)[1] - log_jacobian[0, 0])
    assert np.ptp(misses) < 1e-4


@pytest.mark.parametrize("name", list(MODELS)[:-2])
def test_the_inverse_undoes_it(name):
    coordinates = coordinates_of(fitted(name)._fitted.problem().posterior)
    points = np.random.default_rng(0).normal(size=(coordinates.size, 7))
    at = coordinates.point(points[:, None])[0]
    spread = None if at.log_batch_sd is None else np.exp(at.log_batch_sd[0])
    sigma = np.exp(at.log_sigma + 0 * at.coef[0])[:, 0]
    assert coordinates.standard(at.coef[:, 0], sigma, spread) == pytest.approx(points, abs=1e-5)


def test_the_models_prior_draws_follow_priors_with_ends():
    with fitted("walls").pymc_model():
        drawn = pm.sample_prior_predictive(400, random_seed=0).prior
    shape, slope = drawn["shape"].values.ravel(), drawn["coef"].values[0, :, 1]
    standard = (drawn["batch_effect"] / drawn["batch_sd"]).values.ravel()
    laws = (shape, stats.uniform(1, 2)), (slope, stats.halfnorm(0, 0.2)), (standard, stats.norm)
    assert min(stats.kstest(values, law.cdf).pvalue for values, law in laws) > 0.001
