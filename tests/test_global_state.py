"""The library leaves the process's settings alone, also when the user calls it from threads."""

import base64
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import joblib
import matplotlib
import numpy as np
import pytest
import scipy
from matplotlib import pyplot, style
from threadpoolctl import threadpool_info, threadpool_limits

import weibinf as wi
from weibinf.model.seeds import Seed
from weibinf.reporting.pictures import picture
from weibinf.study.workers import _results

BRAKE = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
PATIENCE = 120  # only a failing test waits so long


def settings():
    return dict(dict.items(matplotlib.rcParams)), list(warnings.filters), np.geterr()


def blas_threads():
    return [each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"]


@contextmanager
def held(call):
    """Runs `call(pause)` on a thread, which waits in `pause` until the block is left."""
    arrived, released = threading.Event(), threading.Event()

    def pause():
        arrived.set()
        assert released.wait(PATIENCE)

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(call, pause)
        running.add_done_callback(lambda _: arrived.set())
        try:
            assert arrived.wait(PATIENCE) and not running.done()
            yield
        finally:
            released.set()
            running.result()


def drawing(pause):
    def draw(ax):
        pause()
        BRAKE.plot(methods="fisher", ax=ax)

    picture(draw, "")


def resampling(pause):
    data = np.arange(9.0)

    def mean(sample):
        if not np.array_equal(sample, data):
            pause()
        return sample.mean()

    wi.bootstrap(data, mean, replicates=99)


def studying(pause):
    list(_results([pause, pause], n_jobs=2, backend="threading"))


def brake_picture(unit=""):
    return picture(lambda ax: BRAKE.plot(methods="fisher", target="B1", unit=unit, ax=ax), "")


@pytest.mark.parametrize("call", [drawing, resampling, studying])
def test_another_thread_sees_no_change_and_keeps_its_own(call):
    with matplotlib.rc_context({"lines.linewidth": 7}):
        before = settings()
        with held(call):
            assert settings() == before
            matplotlib.rcParams["font.size"] = 17
            warnings.filterwarnings("error", "the user's own")
            changed = settings()
        assert settings() == changed


@pytest.mark.parametrize(
    "chosen",
    [
        "ggplot",
        "dark_background",
        "seaborn-v0_8-poster",
        {"text.usetex": True, "font.family": "serif", "savefig.bbox": "tight", "figure.dpi": 300},
    ],
    ids=str,
)
def test_a_picture_ignores_the_users_style(chosen):
    plain = brake_picture()
    with style.context(chosen):
        assert brake_picture() == plain


@pytest.mark.filterwarnings("error:Glyph")
def test_any_script_stays_text_without_a_warning_or_a_figure_in_pyplot():
    figures = pyplot.get_fignums()
    svg = base64.b64decode(brake_picture("小时").wide.split(",")[1]).decode()
    assert "Time (小时)</text>" in svg and "sans-serif" in svg
    assert pyplot.get_fignums() == figures


def test_overlapping_studies_give_blas_its_threads_back():
    # On a thread that ends, as threadpoolctl lets no other change a limit while its setter lives.
    def set_limit(limit):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(threadpool_limits, limit, "blas").result()

    usual = max(blas_threads(), default=1)
    set_limit(2)
    try:
        before, first = blas_threads(), held(studying)
        first.__enter__()
        during = blas_threads()
        with held(studying):
            first.__exit__(None, None, None)  # the first to start is the first to end
            assert blas_threads() == during
        assert blas_threads() == before
    finally:
        set_limit(usual)


@pytest.mark.filterwarnings("error:.*tasks")  # joblib's, of those that were not used
def test_an_abandoned_study_is_silent_and_leaves_joblib_as_it_was():
    usual = joblib.effective_n_jobs(None)
    with closing(_results([int] * 100, n_jobs=2, backend="threading")) as results:
        assert next(results) == 0
        assert joblib.effective_n_jobs(None) == usual


def test_the_bootstrap_is_silent_where_replicates_have_no_failure():
    table = wi.bootstrap([3.0, 5, 8, 13], status=[1, 0, 0, 0], replicates=199)
    assert "drawn again" in table.note.item()


def test_the_bootstrap_draws_what_scipy_draws():
    samples, ours, theirs = (np.arange(5.0), np.arange(7.0)), [], []

    def keeping(seen):
        return lambda a, b: seen.append(a.sum() - b.sum()) or seen[-1]

    wi.bootstrap(samples, keeping(ours), replicates=99)
    rng = Seed.from_argument(0).generator()
    scipy.stats.bootstrap(samples, keeping(theirs), n_resamples=99, method="percentile", rng=rng)
    assert ours[1:] == theirs


def test_loading_arviz_hides_its_announcement_and_keeps_filters_set_meanwhile(tmp_path):
    (tmp_path / "pytensor").mkdir()
    for name in ("pymc.py", "pytensor/__init__.py", "pytensor/tensor.py"):
        (tmp_path / name).touch()
    (tmp_path / "arviz.py").write_text(
        "import warnings\n"
        "warnings.warn('\\nArviZ is undergoing a major refactor', FutureWarning)\n"
        "warnings.filterwarnings('error', 'set meanwhile')\n"
    )
    script = f"""
import sys, warnings
sys.path.insert(0, {str(tmp_path)!r})
before = list(warnings.filters)
import weibinf.likelihood.posterior.libraries
assert warnings.filters[1:] == before and warnings.filters[0][1].pattern == "set meanwhile"
"""
    subprocess.run([sys.executable, "-W", "error::FutureWarning", "-c", script], check=True)


@pytest.mark.compiles_pymc
@pytest.mark.no_warning
def test_sampling_leaves_the_filters_alone(monkeypatch):
    from weibinf.methods.bayes import nuts

    def sampling(pause):
        real = nuts._after_tuning
        monkeypatch.setattr(nuts, "_after_tuning", lambda *chain: pause() or real(*chain))
        BRAKE.bounds("B1", "bayes")

    before = list(warnings.filters)
    with held(sampling):
        assert warnings.filters == before
        warnings.filterwarnings("error", "the user's own")
    assert warnings.filters[0][1].pattern == "the user's own"
