import numpy as np
import pytest
from helpers import fit, lower
from matplotlib import pyplot

import weibinf as wi

TRUTH = wi.Weibull(2, 1000)
BRAKE = fit(wi.datasets.brake())


def points(ax, series=0):
    return ax.containers[series].lines[0].get_xydata()


def study(plans, target="B10", truth=TRUTH):
    return wi.coverage(plans, target, ["fisher", "lr"], truth=truth, trials=100, workers=1)


def test_two_sizes_by_three_times_are_two_panels_also_inside_a_given_axes():
    found = study([wi.TypeI(n, time) for n in (10, 30) for time in (500, 700, 900)])
    ax = pyplot.subplots()[1]
    assert found.plot(ax=ax) is ax
    assert [each.get_title() for each in ax.figure.axes] == ["n = 10", "n = 30"]
    wanted = found.table.query("n == 30 and method == 'lr'")[["time", "coverage"]]
    assert points(ax.figure.axes[1], 1) == pytest.approx(wanted.to_numpy())
    assert points(found.plot("estimates").figure.axes[2])[:, 1] == pytest.approx(
        found.table.query("n == 10 and method == 'fisher'").rmse
    )


def test_a_size_that_follows_the_axis_is_named_there():
    ax = study([wi.TypeII(20, 10), wi.TypeII(10, 5)]).plot()
    assert len(ax.figure.axes) == 1 and ax.get_xlabel() == "Failures, with n = 10, 20"


def test_the_power_curve_has_a_panel_for_each_shape():
    truths = [wi.Weibull(shape, scale) for shape in (1, 3) for scale in (3000, 1000, 2000)]
    found = study(wi.TypeII(8, 4), "B10 >= 200", truths)
    second = found.plot().figure.axes[1]
    wanted = found.table.query("true_shape == 3 and method == 'fisher'").sort_values("true_value")
    assert second.get_title() == "truth: weibull, shape 3"
    assert points(second) == pytest.approx(wanted[["true_value", "accepted"]].to_numpy())
    with pytest.raises(wi.DataError, match="needs a requirement"):
        study(wi.TypeII(8, 4)).plot("power")


def test_a_bar_that_lies_below_the_level_does_not_keep_it():
    table = BRAKE.compare("B1", ["conditional"], level=0.9, trials=400)
    for coverage, words in ((0.88, "keeps its level"), (0.862, "may fall short")):
        ax = wi.plot_comparison(table.assign(coverage=coverage, mc_se=0.017))
        assert ax.get_legend_handles_labels()[1] == [words]


def test_a_confidence_curve_passes_through_the_bounds_and_the_verdicts_confidence():
    methods = ["fisher", "conditional", "bayes-quad"]
    ax = BRAKE.plot("confidence", target="B1", methods=methods, requirement=750_000)
    drawn = {line.get_label(): line.get_xydata() for line in ax.lines}
    assert drawn["required: 750,000"][0, 0] == 750_000
    for method in methods:
        value, confidence = drawn[method][::-1].T
        assert np.interp(lower(BRAKE, "B1", method), value, confidence) == pytest.approx(0.9)
        shown = BRAKE.demonstrate("B1 >= 750000", method).confidence.item()
        assert np.interp(750_000, value, confidence) == pytest.approx(shown, abs=0.002)


def test_a_target_that_falls_has_a_curve_on_either_side():
    asked = {"target": "F(750000)", "methods": "lr"}
    least, most = (BRAKE.plot("confidence", side=s, **asked).lines[0] for s in ("lower", "upper"))
    value, confidence = most.get_xydata().T
    upper = BRAKE.bounds("F(750000)", "lr", level=0.9, side="upper").upper.item()
    assert np.interp(upper, value, confidence) == pytest.approx(0.9)
    assert (np.diff(least.get_xdata()) < 0).all()


def test_a_curve_without_failures_runs_on_at_the_binomial_confidence():
    fit = wi.survreg("Surv(time, status) ~ 1", {"time": [300] * 30, "status": [0] * 30})
    ax = fit.plot("confidence", requirement="B10 >= 200")
    values, confidence = ax.lines[0].get_data()
    assert (values[-1], values[-2]) == (ax.get_xlim()[0], pytest.approx(300))
    assert confidence[-1] == pytest.approx(1 - 0.9**30, abs=0.002)
    with pytest.raises(wi.DataError, match="Drop target"):
        fit.plot("confidence", target="B1", requirement="B10 >= 200")


@pytest.mark.parametrize("kind", ["nominal", "length", "tightness"])
def test_a_coverage_that_rests_on_few_trials_shows_their_share(kind):
    options = {"level": 0.9, "truth": wi.Weibull(2, 1000), "trials": 500}
    study = wi.coverage(wi.TypeI(20, 250), "B10", ["auto", "rrx"], **options)
    ax = study.plot(kind)
    assert [each.get_text() for each in ax.texts] == [f"{study.table.defined[1]:.0%}"]
    assert any("gave a bound in only" in each.get_text() for each in ax.get_legend().get_texts())


def test_a_comparison_shows_that_share_too():
    data = {"time": [210.3, 341.7] + [400] * 18, "status": [1, 1] + [0] * 18}
    table = wi.survreg("Surv(time, status) ~ 1", data).compare("B10", ["auto", "lr"], trials=400)
    beside = wi.plot_comparison(table).figure.axes[1]
    assert [each.get_text() for each in beside.texts] == [f"{table.defined[1]:.0%}"]
