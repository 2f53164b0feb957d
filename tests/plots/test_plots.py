import numpy as np
import pytest
from helpers import fit, lower, reference
from matplotlib import pyplot
from scipy import stats

import weibinf as wi
from weibinf.analysis.fit.fit_analysis import FitAnalysis
from weibinf.model.levels import Statement
from weibinf.plots.bands import band

BRAKE, DATA = fit(wi.datasets.brake()), reference("survreg_data")
UNFAILING = fit(wi.datasets.skf(None), shape=1.5)
METHODS = ["fisher", "conditional", "binomial", "nelson"]


def study(plans):
    options = {"level": [0.8, 0.9], "truth": wi.Weibull(2, 1000), "trials": 200}
    return wi.coverage(plans, "B1", ["fisher", "lr"], **options)


PLOTS = {
    "probability": BRAKE.plot,
    "no failures": UNFAILING.plot,
    "counts": lambda **o: fit(wi.datasets.centerguide()).plot(**o),
    "intervals": lambda **o: wi.survreg("Surv(lo, hi, type='interval2') ~ x", DATA).plot(
        newdata={"x": [0]}, methods="lr", **o
    ),
    "groups": lambda **o: wi.survreg("Surv(time, status) ~ g", DATA).plot(**o),
    "life-stress": lambda **o: wi.survreg("Surv(time, status) ~ x + g", DATA).plot(
        "life-stress", newdata={"x": [3], "g": ["low"]}, methods="lr", **o
    ),
    "residuals": lambda **o: wi.survreg("Surv(time, status) ~ x", DATA).plot("residuals", **o),
    "predictive": lambda **o: BRAKE.plot("predictive", **o),
    "prior": lambda **o: BRAKE.plot("prior", **o),
    "contour": lambda **o: BRAKE.plot("contour", **o),
    "shape": lambda **o: UNFAILING.plot("shape", requirement=100, **o),
    "comparison": lambda **o: wi.plot_comparison(
        BRAKE.compare("B1", METHODS), requirement=750_000, **o
    ),
    "intervals compared": lambda **o: wi.plot_comparison(
        BRAKE.compare("B1", METHODS, side="two-sided", coverage=False), **o
    ),
    "length": lambda **o: study([wi.TypeI(9, 700), wi.TypeI(9, 900)]).plot(**o),
    "curves": wi.survfit("Surv(time, status) ~ lab", DATA).plot,
    "turnbull": wi.survfit("Surv(lo, hi, type='interval2') ~ 1", DATA).plot,
    "growth": wi.growth([4, 9, 30, 65, 140], replicates=199).plot,
    "demonstration": wi.plan_demonstration("B10 >= 5", shape=2, n=6).plot,
}


@pytest.mark.parametrize("name", PLOTS)
def test_each_plot_takes_an_axes_names_its_unit_and_is_not_clipped(name):
    ax = pyplot.subplots()[1]
    assert PLOTS[name](ax=ax) is ax
    own = PLOTS[name](unit="$ per \\bad{ $")  # as mathematics this would not parse
    own.figure.draw_without_rendering()
    assert "per" in own.get_xlabel() + own.get_ylabel()
    used, (width, height) = own.figure.get_tightbbox(), own.figure.get_size_inches()
    assert used.x0 >= 0 and used.y0 >= 0 and used.x1 <= width and used.y1 <= height


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_the_probability_plot_shows_median_ranks_and_the_methods_own_bounds():
    drawn = lines(BRAKE.plot(methods="lr", level=0.8))
    ranks = np.arange(1, 7)
    assert drawn["failures"][:, 1] == pytest.approx(
        stats.gumbel_l.ppf(stats.beta.median(ranks, 8 - ranks))
    )
    assert drawn["suspensions"][:, 0] == pytest.approx([901713])
    time, w = drawn["lr"][0]
    assert time == pytest.approx(lower(BRAKE, wi.Quantile(stats.gumbel_l.cdf(w)), "lr"))


@pytest.mark.parametrize(("kind", "column"), [("nominal", "level"), ("tightness", "median_ratio")])
def test_study_plots_show_the_tables_figures(kind, column):
    result = study(wi.TypeII(6, 3))
    wanted = result.table.query("method == 'fisher'").sort_values(column)[[column, "coverage"]]
    assert result.plot(kind).containers[0].lines[0].get_xydata() == pytest.approx(wanted.to_numpy())


@pytest.mark.parametrize(
    "command",
    [
        "compare brake --methods lr,auto --required 7e5",
        "fit brake --unit cycles",
        "coverage --n 5 --trials 50",
        "plan B10>=5 --shape 2 --n 6",
    ],
)
def test_plot_on_the_command_line(command, run, tmp_path):
    assert run(*command.split(), "--plot", tmp_path / "out.png").code == 0
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert run(*command.split(), "--plot", tmp_path / "nowhere/out.png").code == 2


def test_reports_fit_a_terminal_and_hold_no_control_characters():
    found = wi.survreg("Surv(time, status) ~ g", DATA.replace({"low": "\x1b[31mlow"}))
    tables = [
        BRAKE.compare("B1", METHODS),
        BRAKE.demonstrate("B1 >= 7e5"),
        UNFAILING.sensitivity("L10"),
        BRAKE.check(),
    ]
    for text in [found.summary(), *map(wi.report, [*tables, found.anova()])]:
        assert repr(text) == str(text) and "\x1b" not in text
        assert max(map(len, text.splitlines())) < 80


def test_a_covariate_named_x_keeps_its_series_apart():
    options = {"formula": "~ x", "design": {"x": [0, 1] * 4}, "newdata": {"x": [0, 1]}}
    truth = wi.Weibull(2, 1000, coef={"x": 1})
    result = wi.coverage(
        wi.Complete(8), "B1", "fisher", level=[0.8, 0.9], truth=truth, trials=50, **options
    )
    assert [each.get_title() for each in result.plot().figure.axes] == ["B1, x = 0", "B1, x = 1"]


@pytest.mark.parametrize("methods", ["fisher", "lr"])
@pytest.mark.filterwarnings("ignore:fisher has no band")
def test_units_that_are_all_left_censored_are_marked(methods):
    with pytest.warns(UserWarning):
        found = wi.survreg("Surv(time, status, type='left') ~ 1", {"time": [10, 20], "status": 0})
    assert lines(found.plot(methods=methods))["found failed"][:, 0] == pytest.approx([10, 20])


def test_a_comparison_may_hold_both_auto_and_its_pick():
    ax = wi.plot_comparison(BRAKE.compare("B1", ["auto", "conditional", "fisher"], trials=100))
    assert [each.get_text() for each in ax.get_yticklabels()].count("conditional (default)") == 1
    with pytest.raises(wi.DataError, match="one target"):
        wi.plot_comparison(BRAKE.compare(["B1", "B10"], "fisher", coverage=False))


def test_the_contours_lie_where_the_likelihood_has_dropped():
    data, ax = wi.datasets.brake(), BRAKE.plot("contour")
    paths = next(each for each in ax.collections if hasattr(each, "levels")).get_paths()
    for path, level in zip(paths, (0.5, 0.9, 0.99), strict=True):
        assert len(path.vertices) > 20
        law = stats.weibull_min(path.vertices[:, 1:], scale=path.vertices[:, :1])
        loglik = np.where(data.status, law.logpdf(data.time), law.logsf(data.time)).sum(axis=1)
        assert 2 * (BRAKE.loglik - loglik) == pytest.approx(stats.chi2.ppf(level, 2), rel=0.03)


def test_the_probability_plot_moves_each_unit_to_newdata():
    found = wi.survreg("Surv(time, status) ~ x", DATA)
    ax = found.plot(newdata={"x": [3]}, methods="fisher")
    drawn = lines(ax)["failures, moved to\nx = 3"][:, 0]
    assert ax.get_title().endswith("at x = 3")
    moved = DATA.time * np.exp(found.coef["x"] * (3 - DATA.x))
    assert drawn == pytest.approx(np.sort(moved[DATA.status == 1]))


def test_a_band_follows_the_kink_where_the_worst_shape_changes_ends():
    load = np.repeat([1.0, 2, 3], 10)
    life = 3000 * load**-1.5 * np.random.default_rng(3).weibull(2, 30)
    data = {"time": np.minimum(life, 3000), "status": life < 3000, "load": load}
    found = wi.survreg("Surv(time, status) ~ log(load)", data, shape=(1, 3))
    shares = -np.expm1(-np.exp(np.linspace(-2.5, -0.35, 5)))
    targets, where = [wi.Quantile(p) for p in shares], {"newdata": {"load": [0.8]}}
    analysis = FitAnalysis.of(found._fitted, 0, **where)
    asked = analysis.problem, analysis.requests(targets), Statement(0.95, "upper")
    wanted = found.bounds(targets, side="upper", **where).upper.to_numpy()
    assert band(analysis.method("auto"), *asked)[0][1] == pytest.approx(wanted, rel=0.04)
