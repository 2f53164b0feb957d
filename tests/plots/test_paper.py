"""What probability paper shows and frames, and the plots of a regression."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from helpers import fit, lower, survivors
from matplotlib import pyplot
from scipy import stats

import weibinf as wi

W = stats.gumbel_l
# A few early failures among thousands, which give a very flat line.
EARLY = pd.DataFrame(
    {
        "time": [0.1, 0.6, 3, 20, 45, 263, 1370],
        "status": [1] * 6 + [0],
        "count": [5, 1, 2, 3, 2, 1, 4128],
    }
)
CELSIUS = np.repeat([60, 90, 120], 8)
LIFE = np.exp(-12 + 0.6 * 11605 / (CELSIUS + 273.15)) * np.random.default_rng(1).weibull(2, 24)
HOT = pd.DataFrame({"time": np.minimum(LIFE, 6000), "status": LIFE < 6000, "celsius": CELSIUS})
AGED = wi.survreg("Surv(time, status) ~ arrhenius(celsius)", HOT)
USE = {"celsius": [25]}


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def texts(ax):
    return [each.get_text() for each in (*ax.texts, *ax.get_legend().get_texts())]


def test_the_legend_has_the_counts_and_the_estimates():
    def head(found):
        return found.plot(methods="lr").get_legend().get_title().get_text().split("\n")

    assert head(fit(wi.datasets.brake())) == ["7 units, 6 failed", "shape 30.8", "scale 886,417"]
    assert head(fit(survivors(6, 300), shape=1.5))[:2] == [
        "6 units, 0 failed",
        "shape 1.5 (assumed)",
    ]


@pytest.mark.filterwarnings("ignore:The times look")
def test_it_frames_the_data_and_counts_what_one_mark_stands_for():
    ax = fit(EARLY).plot(methods="lr")
    assert np.ptp(np.log10(ax.get_xlim())) < 7 and W.cdf(ax.get_ylim()[1]) < 0.01
    assert {"4,128", "×5", "tied failures"} <= set(texts(ax))


@pytest.mark.filterwarnings("ignore:The times look")
@pytest.mark.parametrize("width", [4.5, 7])
@pytest.mark.parametrize("scale", [1e-4, 1, 1e7])
def test_tick_labels_never_touch(width, scale):
    ax = pyplot.subplots(figsize=(width, 4), layout="constrained")[1]
    fit(EARLY.assign(time=scale * EARLY.time)).plot(methods="fisher", target="B10", ax=ax)
    ax.figure.draw_without_rendering()
    for labels in (ax.get_xticklabels(), ax.get_yticklabels()):
        boxes = [each.get_window_extent() for each in labels]
        assert len(boxes) > 1 and not any(a.overlaps(b) for a, b in pairwise(boxes))


def test_a_target_is_framed_with_its_bound_and_requirement():
    brake = fit(wi.datasets.brake())
    assert W.cdf(brake.plot().get_ylim()[0]) > 0.01
    ax = brake.plot(target="B0.1", side="lower")
    assert lines(ax)["B0.1"][0, 1] == pytest.approx(W.ppf(0.001)) and ax.get_ylim()[0] < W.ppf(
        0.001
    )
    assert ax.get_xlim()[0] < lower(brake, "B0.1", "auto")
    drawn = lines(brake.plot(target="R(700000)", requirement=0.99))
    assert drawn["R(700000)"][0, 0] == pytest.approx(700_000)
    assert drawn["required: 0.99"][0, 1] == pytest.approx(W.ppf(0.01))


def test_without_failures_or_a_shape_the_exact_bound_is_in_view():
    time, w = lines(fit(survivors(6, 300)).plot(side="lower"))["lr-bootstrap"].T
    bounded = W.cdf(w) > 1 - 0.1 ** (1 / 6)
    assert bounded.any() and time[bounded] == pytest.approx(300) and np.isnan(time[~bounded]).all()


def test_interval_failures_are_bars():
    data = {"low": [100, 200, 400], "high": [200, 400, None], "count": [2, 3, 5]}
    ax = wi.survreg('Surv(low, high, type="interval2") ~ 1', data, "count").plot(methods="lr")
    bars = np.array(ax.collections[0].get_segments())
    assert bars[..., 0] == pytest.approx(np.array([[100, 200], [200, 400]]))
    assert W.cdf(bars[:, 0, 1]) == pytest.approx([0.2, 0.5]) and "failed within the bar" in texts(
        ax
    )


def test_without_newdata_each_group_has_its_own_points_and_line():
    ax, drawn = AGED.plot(), []
    for celsius, own in HOT.groupby("celsius"):
        assert f"celsius = {celsius}: {own.status.sum()}/8\xa0failed" in texts(ax)
        drawn.append(np.sort(own.time[own.status]))
    filled = [line for line in ax.lines if len(line.get_xdata())]
    for celsius, times, points, line in zip(
        (60, 90, 120), drawn, filled[::2], filled[1::2], strict=False
    ):
        assert points.get_xdata() == pytest.approx(times)
        shares = W.cdf(line.get_ydata()).tolist()
        wanted = AGED.predict({"celsius": [celsius]}, "quantile", p=shares).fit
        assert line.get_xdata() == pytest.approx(wanted.to_numpy())


def test_groups_are_named_by_what_they_hold_and_users_text_stays_text():
    data = HOT.assign(rig=np.where(CELSIUS > 100, "_$\\bad{$", "b"))
    ax = wi.survreg("Surv(time, status) ~ rig", data).plot()
    ax.figure.draw_without_rendering()
    assert any("bad{" in each for each in texts(ax))
    named = texts(wi.survreg("Surv(time, status) ~ I(celsius > 100)", HOT).plot())
    assert any(each.startswith("celsius from 60 to 90") for each in named)


def test_many_conditions_give_residuals_on_probability_paper():
    found = wi.survreg("Surv(time, status) ~ x", HOT.assign(x=CELSIUS + np.arange(24) / 10))
    wanted = np.exp(found.residuals("standardized")[HOT.status])
    assert lines(found.plot())["failures"][:, 0] == pytest.approx(np.sort(wanted))
    with pytest.raises(wi.NotEstimable, match="2 to 10 groups"):
        found.plot("groups")


def test_life_against_stress_is_straight_and_has_the_bound_at_use():
    ax = AGED.plot("life-stress", newdata=USE, side="lower", methods="lr", target="B1")
    drawn, ticks = lines(ax), [each.get_text() for each in ax.get_xticklabels()]
    x, life = drawn["fitted B1"].T
    assert np.corrcoef(x, np.log(life))[0, 1] == pytest.approx(-1) and ticks == [
        "25",
        "60",
        "90",
        "120",
    ]
    assert life[0] == pytest.approx(AGED.predict(USE, "quantile", p=0.01).fit.item())
    assert drawn["bound by lr"][0] == pytest.approx([x[0], lower(AGED, "B1", "lr", newdata=USE)])
    assert drawn["failures"][:, 1] == pytest.approx(HOT.time[HOT.status].to_numpy())


def test_life_against_a_factor_and_its_refusals():
    found = wi.survreg("Surv(time, status) ~ factor(celsius)", HOT)
    wanted = found.predict({"celsius": [60, 90, 120]}, "quantile", p=0.5).fit.to_numpy()
    assert lines(found.plot("life-stress"))["fitted median"][:, 1] == pytest.approx(wanted)
    ax = wi.survreg("Surv(time, status) ~ hot", HOT.assign(hot=CELSIUS > 100)).plot("life-stress")
    assert [each.get_text() for each in ax.get_xticklabels()] == ["False", "True"]
    with pytest.raises(wi.DataError, match="takes a life"):
        AGED.plot("life-stress", target="R(100)")
    with pytest.raises(wi.NotEstimable, match="needs a covariate"):
        fit(wi.datasets.brake()).plot("life-stress")


def test_residuals_are_those_of_the_fit():
    drawn = lines(AGED.plot("residuals"))
    wanted = np.column_stack([AGED.predict().fit, AGED.residuals("standardized")])
    assert drawn["failures"] == pytest.approx(wanted[HOT.status])
    assert drawn["suspensions"] == pytest.approx(wanted[~HOT.status])
    assert AGED.plot("predictive").get_xlabel().startswith("Residual")
