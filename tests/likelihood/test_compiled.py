"""The compiled kernel against the plain likelihood, on seeded random batches."""

import os
import subprocess
import sys
import threading
import time
from dataclasses import replace

import numba
import numpy as np
import pytest

from weibinf.likelihood.compiled import cache
from weibinf.likelihood.compiled.likelihood import CompiledLikelihood
from weibinf.likelihood.newton import NewtonLikelihood
from weibinf.model.arrays import quiet
from weibinf.model.families import FAMILIES, WEIBULL
from weibinf.model.families.family import Formulas
from weibinf.model.families.transform import LOG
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
    return Samples(log_time, 1.0 * failed, 1.0 * (count - failed), start, design, transform=LOG)


@pytest.mark.parametrize("sigma", [None, 0.4], ids=["free", "fixed"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic", "frechet"])
@pytest.mark.slow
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


def test_shared_read_only_and_strided_arrays_need_no_second_kernel():
    samples = batch("plain", 3)
    wanted = CompiledLikelihood(samples, WEIBULL, None).maximum.loglik
    log_time, failed = np.asfortranarray(samples.log_time), samples.failed.astype(np.int32)
    suspended = np.broadcast_to(samples.suspended, samples.suspended.shape)
    found = CompiledLikelihood(
        Samples(log_time, failed, suspended, transform=LOG), WEIBULL, None
    ).maximum.loglik
    assert found == pytest.approx(wanted)


def test_other_threads_run_beside_the_kernel(monkeypatch):
    CompiledLikelihood(batch("plain", 0), WEIBULL, None).supremum(None)
    kernel, turns, seen = cache._KERNELS[WEIBULL.formulas], [], []

    def watched(*arguments):
        before = len(turns)
        kernel(*arguments)
        seen.append(len(turns) - before)

    monkeypatch.setitem(cache._KERNELS, WEIBULL.formulas, watched)
    likelihood = CompiledLikelihood(batch("plain", 0, trials=20_000), WEIBULL, None)
    worker = threading.Thread(target=likelihood.supremum, args=[None])
    worker.start()
    while worker.is_alive():
        turns.append(time.sleep(0.001))
    assert seen[0] > 3


SMALL_KERNEL = """
def run(values):
    values[0] = log_cdf(values[0])
"""


@pytest.fixture
def load(tmp_path, monkeypatch, capsys):
    """Loads a small stand-in for the kernel afresh, checks it, and says where it came from."""
    source = tmp_path / "likelihood/compiled/kernel.py"
    source.parent.mkdir(parents=True)
    source.write_text(SMALL_KERNEL)
    monkeypatch.setattr(cache, "_KERNEL", source)
    monkeypatch.setenv("WEIBINF_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("WEIBINF_QUIET", raising=False)

    def load(family=WEIBULL):
        monkeypatch.setattr(cache, "_KERNELS", {})
        values = np.ones(1)
        cache.run_kernel(family, values)
        assert values == pytest.approx(family.log_cdf(np.ones(1)))
        compiled = not cache._KERNELS[family.formulas].stats.cache_hits
        announced = capsys.readouterr().err.count("Compiling")
        assert announced == (compiled and "WEIBINF_QUIET" not in os.environ)
        return "compiled" if compiled else "stored"

    return load


def test_a_kernel_is_stored_where_asked_and_the_users_settings_are_left_alone(
    load, tmp_path, monkeypatch
):
    monkeypatch.setenv("WEIBINF_QUIET", "1")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "numba"))
    environment = dict(os.environ)
    assert [load(), load()] == ["compiled", "stored"]
    assert [file.relative_to(tmp_path).parts[0] for file in tmp_path.rglob("*.nbc")] == ["cache"]
    assert (dict(os.environ), numba.config.CACHE_DIR) == (environment, str(tmp_path / "numba"))


def test_a_change_to_any_of_its_sources_compiles_afresh(load, tmp_path):
    load()
    for source in ("likelihood/contributions.py", "likelihood/compiled/steps.py"):
        (tmp_path / source).write_text("CHANGED = True")
        assert load() == "compiled"


def test_families_that_differ_only_in_a_constant_have_their_own_kernels(load):
    def family(power):
        def formulas(m):
            density, survival, cdf = WEIBULL.formulas(m)
            return Formulas(density, survival, m.function(lambda z: power * cdf(z)))

        return replace(WEIBULL, formulas=formulas)

    assert [load(family(power)) for power in (2.0, 3.0, 2.0)] == ["compiled", "compiled", "stored"]


@pytest.mark.parametrize("name", ["*.nbc", "*.nbi", "checksum"])
def test_a_damaged_file_is_replaced_and_never_run(load, tmp_path, name):
    load()
    (file,) = tmp_path.rglob(name)
    whole = file.read_bytes()
    middle = len(whole) // 2
    for damaged in (whole[:middle], whole[:middle] + b"damage" + whole[middle + 6 :]):
        file.write_bytes(damaged)
        assert load() == "compiled"
    assert load() == "stored"


@pytest.mark.parametrize("blocked", ["cache", "cache/weibull-key"])
def test_without_a_writable_folder_nothing_is_stored(load, tmp_path, monkeypatch, blocked):
    monkeypatch.setattr(cache, "_fingerprint", lambda family: "key")
    (tmp_path / blocked).parent.mkdir(exist_ok=True)
    (tmp_path / blocked).touch()
    assert [load(), load()] == ["compiled", "compiled"]
    assert not list(tmp_path.rglob("*.nbc"))


def python(script, **environment):
    environment = os.environ | {"WEIBINF_QUIET": ""} | environment
    command = [sys.executable, "-c", script]
    result = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert result.returncode == 0, result.stderr
    return result


@pytest.mark.slow
def test_a_processor_of_the_same_name_with_other_features_has_its_own_kernel():
    script = """
from weibinf.likelihood.compiled import cache
from weibinf.model.families import WEIBULL
print(cache._fingerprint(WEIBULL))
"""
    first, again, other = (
        python(script, NUMBA_CPU_FEATURES=features).stdout for features in ("+avx", "+avx", "-avx")
    )
    assert first == again != other


@pytest.mark.slow
def test_kernels_from_separate_processes_work_side_by_side(tmp_path):
    script = """
from dataclasses import replace
import numpy as np
from weibinf.likelihood.compiled.likelihood import CompiledLikelihood
from weibinf.model.families import WEIBULL
from weibinf.model.families.transform import LOG
from weibinf.model.samples import Samples

def shifted(by):
    def formulas(m):
        density, survival, cdf = law = WEIBULL.formulas(m)
        return law._replace(log_survival=m.function(lambda z: survival(z + by)))
    return replace(WEIBULL, formulas=formulas)

samples = Samples(np.arange(6.0)[:, None] ** 0.5, np.ones((6, 1)), np.ones((6, 1)), transform=LOG)
for by in {}:
    print(CompiledLikelihood(samples, shifted(by), None).maximum.loglik)
"""
    shifts, folder = [1.0, 2.0], str(tmp_path)
    alone = [python(script.format([by]), WEIBINF_CACHE=folder).stdout for by in shifts]
    together = python(script.format(shifts), WEIBINF_CACHE=folder)
    assert alone[0] != alone[1]
    assert (together.stdout, together.stderr) == ("".join(alone), "")


BOUNDS = """
import sys, weibinf as wi
brake = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
brake.compare("B1", ["auto", "boot-t"], trials=50)
fit = wi.survreg("Surv(time, status) ~ 1", wi.datasets.vanes(), dist="lognormal")
fit.bounds("B10", "fisher"), fit.bounds("B10", "lr"), fit.summary()
assert not {"numba", "llvmlite"} & set(sys.modules)
bound = fit.bounds("B10")
print(bound.method.item(), bound.lower.item())
"""


@pytest.mark.slow
def test_only_simulation_waits_for_the_compiler_which_says_so_and_needs_no_cache(tmp_path):
    (tmp_path / "file").touch()
    result = python(BOUNDS, WEIBINF_CACHE=str(tmp_path / "file/cache"))
    assert result.stdout.startswith("lr-bootstrap") and result.stderr.startswith("Compiling")


@pytest.mark.slow
def test_the_bound_is_the_same_with_the_compiler_switched_off():
    compiled, plain = python(BOUNDS), python(BOUNDS, NUMBA_DISABLE_JIT="1")
    assert plain.stderr == ""
    assert float(plain.stdout.split()[1]) == pytest.approx(float(compiled.stdout.split()[1]), 1e-4)
