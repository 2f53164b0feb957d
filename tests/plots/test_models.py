"""Plots and the report in the models beyond the plain one."""

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from helpers import fit

import weibinf as wi


def line(ax, label):
    return next(each for each in ax.lines if each.get_label().strip().startswith(label)).get_data()


@pytest.mark.parametrize(
    ("terms", "axis"), [("x + I(x^2)", lambda x: x), ("log(x) + I(log(x)^2)", np.log)]
)
def test_a_quadratic_stays_curved_on_the_axis_of_its_stress(terms, axis):
    x = np.repeat([1.0, 2, 4, 8], 6)
    data = pd.DataFrame(
        {"x": x, "time": np.exp(6 - x + 0.05 * x**2) * np.random.default_rng(0).weibull(8, 24)}
    )
    places, lives = line(
        wi.survreg(f"Surv(time) ~ {terms}", data).plot("life-stress"), "fitted B10"
    )
    assert places[[0, -1]] == pytest.approx(axis(np.array([1, 8])))
    assert abs(np.polyfit(places, np.log(lives), 2)[0]) > 0.01


def test_ten_groups_have_ten_colours():
    data = pd.DataFrame({"g": np.repeat(list("abcdefghij"), 3), "time": np.arange(1.0, 31)})
    ax = wi.survreg("Surv(time) ~ g", data).plot("groups", newdata={"g": ["a"]}, methods="fisher")
    assert (
        len({each.get_color() for each in ax.lines if str(each.get_label()).startswith("g = ")})
        == 10
    )


def test_the_fit_levels_off_at_the_share():
    found = fit(wi.simulate(wi.TypeI(150, 200), wi.Weibull(1.5, 30, defective=0.2)), defective=True)
    heights = line(found.plot(methods="fisher"), "MLE")[1]
    assert -np.expm1(-np.exp(heights.max())) == pytest.approx(found.defective)


def test_untransformed_time_has_a_straight_line_on_a_linear_axis():
    ax = fit(wi.simulate(wi.Complete(12), wi.Gaussian(0, 3)), dist="gaussian").plot(
        methods="fisher"
    )
    assert ax.get_xscale() == "linear" and ax.get_xlim()[0] < 0
    assert np.corrcoef(*line(ax, "MLE"))[0, 1] == pytest.approx(1)


@pytest.mark.slow
def test_the_report_has_the_bound_of_the_model_that_a_check_names(tmp_path):
    data = wi.simulate(wi.TypeI(120, 400), wi.Weibull(2, 30, defective=0.3))
    page = (
        fit(data).report(tmp_path / "r.html", "R(900) >= 0.55", pymc=False, trials=20).read_text()
    )
    rows = (
        [cell.get_text() for cell in row.find_all("td")]
        for row in BeautifulSoup(page, "html.parser").find_all("tr")
    )
    cells = next(row for row in rows if row[:1] == ["defective=True"])
    wanted = fit(data, defective=True).bounds("R(900)", level=0.9).lower.item()
    assert (float(cells[2]), cells[3]) == (pytest.approx(wanted, abs=1e-4), "yes")


@pytest.mark.slow
def test_the_model_to_try_bounds_a_ratio_too(tmp_path):
    truth = wi.Weibull(2, 30, coef={"x": 0.3}, defective=0.4)
    data = wi.simulate(wi.TypeI(80, 400), truth, formula="~ x", design={"x": [0, 1] * 40})
    formula, asked = "Surv(time, status) ~ x", {"newdata": {"x": [1]}, "versus": {"x": [0]}}
    path = wi.survreg(formula, data).report(
        tmp_path / "r.html", "B10 >= 1", method="lr", pymc=False, trials=8, **asked
    )
    rows = BeautifulSoup(path.read_text(), "html.parser").find_all("tr")
    cells = next(row.find_all("td") for row in rows if row.td and row.td.text == "defective=True")
    wanted = wi.survreg(formula, data, defective=True).bounds("B10", level=0.9, **asked)
    assert float(cells[2].text) == pytest.approx(wanted.lower.item(), rel=1e-3)
