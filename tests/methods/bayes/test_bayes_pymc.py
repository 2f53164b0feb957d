"""Sampled bounds must lie within 4 of their own Monte Carlo errors of the quadrature's."""

import re
import signal
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import batches, fit, lower, noted_error, printed, within
from scipy import stats

import weibinf as wi
from weibinf.likelihood.posterior.libraries import az, pm
from weibinf.methods.bayes import nuts

pytestmark = pytest.mark.compiles_pymc
PRIOR = wi.Prior(shape=(1, 3), life=(100, 5000))
SHORT = wi.method("bayes", draws=1000, chains=2)


def agrees(found, target, wanted, method="bayes", **options):
    with warnings.catch_warnings(action="error", category=UserWarning):
        row = found.bounds(target, method, level=0.9, **options).iloc[0]
    assert row.lower == pytest.approx(wanted, abs=4 * noted_error(row))


@pytest.fixture(scope="module")
def brake():
    return fit(wi.datasets.brake(), prior="flat")


def test_brake_samples_cleanly_and_one_run_serves_every_target(brake, monkeypatch):
    agrees(brake, "B1", 648179)
    monkeypatch.setattr(nuts, "sample", None)
    for target in ("R(750000)", "shape", "scale", "mean"):
        agrees(brake, target, lower(brake, target, "conditional"))
    assert not brake.posterior().sample_stats["diverging"].any()


@pytest.mark.parametrize("hours", [None, 150])
@pytest.mark.parametrize("prior", [wi.Prior(shape=(1, 3)), PRIOR], ids=str)
def test_skf_agrees_with_quadrature(hours, prior):
    found = fit(wi.datasets.skf(hours), prior=prior)
    agrees(found, "L10", lower(found, "L10", "bayes-quad"))


def test_known_shape_and_uniform_rate_give_nelson():
    agrees(fit(wi.datasets.skf(None), shape=1.5, prior="uniform-rate"), "L10", 126.73)


@pytest.mark.parametrize(
    "options",
    [{"shape": (0.5, 2)}, *({"dist": d} for d in ("lognormal", "loglogistic", "frechet"))],
    ids=str,
)
def test_other_models_agree_with_quadrature(options):
    found = fit(wi.datasets.vanes(), **options)
    agrees(found, "B30", lower(found, "B30", "bayes-quad"), SHORT)


def test_pymc_distributions_as_priors():
    shape = pm.LogNormal.dist(np.log(3) / 2, np.log(3) / 3.92)
    life = pm.LogNormal.dist(np.log(5e5) / 2, np.log(50) / 3.92)
    wanted = lower(fit(wi.datasets.skf(), prior=PRIOR), "L10", "bayes-quad")
    agrees(fit(wi.datasets.skf(), prior=wi.Prior(shape=shape, life=life)), "L10", wanted)
    bounded = fit(wi.datasets.skf(), prior=wi.Prior(shape=pm.Uniform.dist(1, 2)))
    draws = bounded.posterior(SHORT).posterior
    assert 1 < draws["shape"].min() < draws["shape"].max() < 2
    assert "PyMC uniform(1, 2)" in draws.attrs["prior"]
    with pytest.raises(wi.DataError, match="improper"):
        wi.Prior(shape=pm.HalfFlat.dist())


def test_the_posterior_works_in_arviz(brake, tmp_path):
    result = brake.posterior(posterior_predictive=True)
    assert {"shape", "scale"} <= set(az.summary(result).index)
    shape, scale = (result.posterior[name].values[1, 5] for name in ("shape", "scale"))
    law, data = stats.weibull_min(shape, scale=scale), wi.datasets.brake()
    wanted = np.where(data.status, law.logpdf(data.time), law.logsf(data.time))
    assert result.log_likelihood["time"].values[1, 5] == pytest.approx(wanted)
    with warnings.catch_warnings(action="ignore"):
        assert np.isfinite(az.loo(result, pointwise=True).pareto_k).all()
    assert (result.posterior_predictive["status"].sum("unit") == 6).all()
    result.to_netcdf(str(tmp_path / "posterior.nc"))
    assert (
        az.from_netcdf(str(tmp_path / "posterior.nc")).posterior.attrs["prior"].startswith("flat")
    )


def test_prior_draws_have_the_stated_ranges_and_need_a_proper_prior(brake):
    result = fit(wi.datasets.skf(), prior=PRIOR).posterior(SHORT, prior_predictive=True)
    shape, scale = (result.prior[name].values.ravel() for name in ("shape", "scale"))
    life, error = scale * (-np.log(0.9)) ** (1 / shape), 4 * np.sqrt(0.0475 / len(shape))
    assert np.mean((shape > 1) & (shape < 3)) == pytest.approx(0.95, abs=error)
    assert np.mean((life > 100) & (life < 5000)) == pytest.approx(0.95, abs=error)
    assert result.prior_predictive["time"].max() == pytest.approx(300)
    with pytest.raises(wi.NotEstimable, match="improper"):
        brake.posterior(prior_predictive=True)
    with pytest.raises(wi.NotEstimable, match="improper"):
        fit(wi.datasets.skf(), prior="jeffreys").posterior()


def test_the_model_is_reachable_and_finite_far_into_the_tails(brake):
    with brake.pymc_model() as model:
        pm.Potential("extra", -model["shape"])
    logp = model.compile_logp(mode="FAST_COMPILE")
    for location in (-300.0, 0.0, 300.0):
        assert np.isfinite(logp({"standard": np.array([2.0, location])}))


def test_trouble_reaches_the_note_and_a_warning(brake):
    with pytest.warns(UserWarning, match="Sampling trouble.*tail ESS"):
        note = brake.bounds("B1", wi.method("bayes", draws=30, tune=15)).note.item()
    assert "sampling trouble" in note


def test_a_study_compiles_once_and_agrees_with_quadrature(brake):
    brake.bounds("B1", "bayes")
    compiled, methods = len(nuts._COMPILED), ["bayes", "bayes-quad"]
    options = {"level": 0.8, "truth": wi.Weibull(2, 1000), "prior": PRIOR, "trials": 60}
    sampled, exact = wi.coverage(wi.TypeI(8, 500), "B10", methods, **options).table.itertuples()
    assert len(nuts._COMPILED) == compiled
    assert sampled.defined == exact.defined == 1
    # One bound's Monte Carlo error is about 5%.
    assert sampled.mean_bound == pytest.approx(exact.mean_bound, rel=4 * 0.05 / np.sqrt(60))


def test_compare_has_the_pymc_row_and_says_how_it_was_measured(brake):
    table = brake.compare("B1", ["bayes", "bayes-quad"])
    assert table.lower[1] == printed("648179") and table.coverage[0] == table.coverage[1]
    assert table.note.str.contains("measured through bayes-quad").tolist() == [True, False]


@pytest.mark.filterwarnings("ignore:Sampling trouble", "ignore:The prior and the data")
def test_simulation_based_calibration():
    rng, trials, levels, held = np.random.default_rng(4), 120, [0.2, 0.5, 0.8], []
    quick = wi.method("bayes", draws=200, tune=100, chains=1)
    for trial in range(trials):
        shape = np.exp(rng.normal(np.log(3) / 2, np.log(3) / 3.92))
        life = np.exp(rng.normal(np.log(5e5) / 2, np.log(50) / 3.92))
        lives = life * rng.weibull(shape, 6) / (-np.log(0.9)) ** (1 / shape)
        found = fit({"time": np.minimum(lives, 1500), "status": lives < 1500}, prior=PRIOR)
        bounds = found.bounds(["B10", "shape"], quick, level=levels, rng=trial).lower
        held.append(bounds <= np.repeat([life, shape], 3))
    table = pd.DataFrame({"coverage": np.mean(held, axis=0), "trials": trials, "defined": 1})
    within(table, levels * 2)


def test_batches_under_the_matching_prior_agree_with_the_fast_posterior():
    found = wi.survreg("Surv(time, status) ~ (1 | batch)", batches(1, stop=1200), prior="matching")
    sampler = wi.method("bayes", draws=1500, chains=2)  # the batches' spread mixes slowly
    for batch in ("new", "lot1"):
        at = {"newdata": {"batch": [batch]}}
        agrees(found, "B10", lower(found, "B10", "bayes-quad", **at), sampler, **at)
    assert found.posterior(sampler).posterior["batch_effect"].sizes["batch"] == 6


def test_the_sampler_is_calibrated_through_the_fast_posterior(brake):
    notes = [brake.bounds("B1", each, calibrate=True).note[0] for each in (SHORT, "bayes-quad")]
    assert len({re.search(r"nominal level [\d.]+", note)[0] for note in notes}) == 1


def test_editing_the_posterior_changes_no_later_bound(brake):
    before, posterior = brake.bounds("B1", "bayes"), brake.posterior()
    for group in (posterior.posterior, posterior.sample_stats):
        for each in group.data_vars.values():
            each.values[...] = 1
    assert brake.bounds("B1", "bayes").equals(before)
    assert not brake.posterior().sample_stats["diverging"].values.any()


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_ctrl_c_stops_the_sampler_and_leaves_no_short_run_behind(brake):
    brake.bounds("B1", "bayes")  # so that it is compiled
    long = wi.method("bayes", draws=500_000)
    handler = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for _ in range(2):  # a cached run would come back at once
            signal.setitimer(signal.ITIMER_REAL, 0.3)
            with pytest.raises(KeyboardInterrupt):
                brake.bounds("B1", long)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)


def test_the_samplers_thread_keeps_one_state_for_a_chain_and_gives_it_back(monkeypatch):
    from weibinf.methods.bayes import nuts

    calls, api = [], nuts.ctypes.pythonapi
    for name in ("PyGILState_Ensure", "PyGILState_Release"):
        real = getattr(api, name)
        monkeypatch.setattr(api, name, lambda *a, f=real: calls.append(f.__name__) or f(*a))
    fit(wi.datasets.brake(), prior="flat").bounds("B10", SHORT)
    assert calls == ["PyGILState_Ensure", "PyGILState_Release"] * 2
