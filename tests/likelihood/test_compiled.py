"""The compiled kernel against the plain likelihood, on seeded random batches."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from weibinf.likelihood.compiled import cache
from weibinf.likelihood.compiled.likelihood import CompiledLikelihood
from weibinf.likelihood.newton import NewtonLikelihood
from weibinf.model.arrays import quiet
from weibinf.model.families import FAMILIES, WEIBULL
from weibinf.model.samples import Design, Samples
from weibinf.model.targets import Estimand, parse_target
from weibinf.model.targets.ratios import ratio_of

KINDS = ["plain", "covariates", "strata", "intervals", "truncation", "sparse"]


def batch(kind, seed, rows=24, trials=40):
    rng = np.random.default_rng(seed)
    rows = 6 if kind == "sparse" else rows
    x, design = np.arange(rows) % 3, None
    log_time = 5 + 0.3 * x[:, None] + 0.3 * rng.gumbel(size=(rows, trials))
    count = rng.integers(0 if kind == "sparse" else 1, 4, (rows, trials))
    failed = count * (rng.random((rows, trials)) < (0.4 if kind == "sparse" else 0.7))
    if kind != "plain":
        strata = 1 + (kind == "strata")
        entry = np.where(x == 1, 3.9, -np.inf) if kind == "truncation" else None
        columns = np.column_stack([np.ones(rows), 100.0 * x])
        design = Design(columns, 0.1 * (x == 2), np.arange(rows) % strata, strata, entry)
    start = None
    if kind == "intervals":
        start = log_time - rng.choice([0, 0.01, 0.5, np.inf], (rows, trials)) * (failed > 0)
    return Samples(log_time, 1.0 * failed, 1.0 * (count - failed), start, design)


@pytest.mark.parametrize("sigma", [None, 0.4], ids=["free", "fixed"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic", "frechet"])
def test_it_finds_what_the_plain_search_finds(dist, kind, sigma):
    if kind == "strata" and sigma:
        pytest.skip("strata need a free shape")
    samples, family = batch(kind, KINDS.index(kind)), FAMILIES[dist]
    plain, compiled = (
        each(samples, family, sigma) for each in (NewtonLikelihood, CompiledLikelihood)
    )
    exists, failing = plain.maximum.exists, samples.failures > 0
    assert exists.any() and np.array_equal(compiled.maximum.exists, exists)
    assert compiled.maximum.loglik[failing] == pytest.approx(
        plain.maximum.loglik[failing], abs=1e-7
    )
    assert compiled.covariance[..., exists] == pytest.approx(
        plain.covariance[..., exists], 1e-5, 1e-12
    )
    with quiet():
        at = plain.maximum.at.take(np.flatnonzero(exists)[:1])
        assert compiled.score(at) == pytest.approx(plain.score(at), 1e-6, 1e-6)
    row = (1.0,) if kind == "plain" else (1.0, 50.0)
    targets = ["B10", "R(150)", "mean", "h(150)", "R(30 | 120)"] + ["shape"] * (sigma is None)
    asked = [Estimand(parse_target(t), family, row, 0.05, int(kind == "strata")) for t in targets]
    if kind == "strata":
        asked += [ratio_of(asked[k], Estimand(asked[k].target, family, (1, 0))) for k in (0, 2, 5)]
    for estimand in asked:
        with np.errstate(all="ignore"):
            estimate = plain.estimate(estimand)
            known = exists & np.isfinite(estimate)
            assert compiled.estimate(estimand)[known] == pytest.approx(estimate[known], abs=1e-7)
            value = np.where(known, estimate, 5) + np.linspace(-0.4, 0.4, samples.trials)
            wanted, found = (each.profile(estimand, value) for each in (plain, compiled))
        if estimand.versus and estimand.target.label == "mean ratio":
            # Five standard errors out, either sigma can supply the ratio: there are two maxima.
            known &= ~(plain.maximum.loglik - wanted.loglik > 12)
        assert found.loglik[known] == pytest.approx(wanted.loglik[known], 1e-7, 1e-6, nan_ok=True)
        known &= np.isfinite(wanted.loglik)
        assert found.slope[known] == pytest.approx(wanted.slope[known], 1e-3, 1e-3)


def test_counts_row_order_and_the_time_unit_do_not_matter():
    samples = batch("intervals", 7)
    order = np.random.default_rng(0).permutation(np.tile(np.arange(samples.rows), 2))
    twice = samples.take_rows(order)
    halves = replace(twice, failed=twice.failed / 2, suspended=twice.suspended / 2)
    halves = replace(halves, log_time=halves.log_time + 20, log_start=halves.log_start + 20)
    first, second = (CompiledLikelihood(each, WEIBULL, None).maximum for each in (samples, halves))
    assert second.loglik == pytest.approx(first.loglik)
    assert second.at.coef[0] - 20 == pytest.approx(first.at.coef[0])


def test_a_damaged_file_is_never_run(tmp_path, monkeypatch):
    cache.kernel_for(WEIBULL)
    if not cache._path(WEIBULL).exists():
        pytest.skip("the cache cannot be written here")
    whole = cache._path(WEIBULL).read_bytes()
    monkeypatch.setenv("WEIBINF_CACHE", str(tmp_path))
    cache._path(WEIBULL).write_bytes(whole)
    assert cache._loaded(WEIBULL)
    for damaged in (b"", whole[:-100], whole[:-9] + b"x" * 9):
        cache._path(WEIBULL).write_bytes(damaged)
        assert cache._loaded(WEIBULL) is None


@pytest.mark.slow
def test_only_simulation_waits_for_the_compiler_which_says_so_and_needs_no_cache(tmp_path):
    (tmp_path / "file").touch()
    script = """
import sys, weibinf as wi
brake = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
brake.compare("B1", ["auto", "boot-t"], trials=50)
fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.vanes(), dist="lognormal")
fit.bounds("B10", "fisher"), fit.bounds("B10", "lr"), fit.summary()
assert "llvmlite" not in sys.modules
print(fit.bounds("B10").method.item())
"""
    environment = os.environ | {"WEIBINF_CACHE": str(tmp_path / "file/cache")}
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=environment
    )
    assert result.stdout == "lr-bootstrap\n" and result.stderr.startswith("Compiling")
