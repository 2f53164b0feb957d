"""The curves of the posterior's plots, read back from the Axes."""

import matplotlib
import numpy as np
import pytest
from helpers import batches, fit, lower, time_censored
from matplotlib import pyplot
from scipy import stats

import weibinf as wi

matplotlib.use("agg")
PRIOR = wi.Prior(shape=(1, 3), life=(10, 100))


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def curves(ax):
    return {line.get_label().split("\n")[0]: line.get_xydata().T for line in ax.lines}


def test_the_prior_is_its_lognormal_and_the_posterior_has_its_bounds():
    found = fit(time_censored(1), prior=PRIOR)
    drawn = curves(found.plot("prior"))
    x, density = drawn["prior"]
    wanted = stats.norm(1.5, 1 / 3.92).pdf(np.log10(x))
    assert density == pytest.approx(wanted, abs=0.05 * wanted.max())
    for name, method in (
        ("posterior", found),
        ("the data alone", fit(time_censored(1), prior="matching")),
    ):
        x, density = drawn[name]
        below = x < lower(method, "B10", "bayes-quad", level=0.7)
        assert density[below].sum() / density.sum() == pytest.approx(0.3, abs=0.02)


def test_an_improper_prior_is_named_and_not_drawn():
    found = fit(time_censored(1), prior=wi.Prior(shape=(1, 3)))
    assert curves(found.plot("prior", target="R(20)"))["prior: improper,"].size == 0
    assert curves(found.plot("prior", target="shape"))["prior"].size
    with pytest.raises(wi.NotEstimable, match="has no prior"):
        found.plot("prior", target="next")


def test_repeats_follow_the_plan_and_surround_the_data():
    data = wi.datasets.brake()
    ax = fit(data).plot("predictive")
    assert curves(ax)["the data"][0] == pytest.approx(np.sort(data.time[data.status == 1]))
    repeats = np.array([line.get_xdata() for line in ax.lines[:60]])
    assert repeats.shape == (60, 6)
    assert 0.2 < (repeats < curves(ax)["the data"][0]).mean() < 0.8


def test_batches_have_both_plots():
    found = wi.survreg("Surv(time, status) ~ (1 | batch)", batches(1))
    assert curves(found.plot("predictive"))["the data"].shape == (2, 30)
    assert "posterior median" in curves(
        found.plot(methods="bayes-quad", newdata={"batch": ["new"]})
    )


def test_the_contour_plot_says_which_draws_it_leaves_out():
    data = wi.datasets.brake()
    with pytest.warns(UserWarning, match="no bootstrap refits: .* whole numbers"):
        fit(data.assign(count=1.5)).plot("contour")
    one = {"time": [5.0, 9, 9], "status": [1, 0, 0]}
    with pytest.warns(UserWarning, match="no posterior draws: the posterior is improper"):
        fit(one, prior="flat").plot("contour")


def test_the_contour_plots_draws_lie_on_no_grid():
    draws = fit(wi.datasets.brake()).plot("contour").collections[0].get_offsets()
    assert len(np.unique(draws[:, 1])) > 0.9 * len(draws)
