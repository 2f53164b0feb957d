"""Splines against R's, and arrhenius()."""

import numpy as np
import pandas as pd
import pytest
from helpers import random_censored, reference

import weibinf as wi
from weibinf.formula.expressions import Expression

FROM_R = reference("splines")
DATA = random_censored(2, 40).assign(x=np.linspace(20, 140, 40))


@pytest.mark.filterwarnings("ignore:A value lies beyond")
@pytest.mark.parametrize("term", FROM_R.term.unique())
def test_the_basis_is_rs_on_fitted_and_new_data(term):
    expression = Expression(term, pd.DataFrame({"x": [0.0]}), {})
    for _, rows in FROM_R[FROM_R.term == term].groupby("new"):
        found = expression.evaluate(rows.query("column == 1")[["x"]])
        assert np.ravel(found, "F") == pytest.approx(rows.value.to_numpy(), abs=1e-9)


def test_cr_fits_the_same_curve_and_a_missing_value_drops_its_row():
    holed, new = DATA.assign(x=DATA.x.mask(DATA.index == 3)), {"x": [10, 77]}
    with pytest.warns(UserWarning, match="1 row dropped"):
        first, second = (wi.survreg(f"Surv(time, status) ~ {f}(x, 3)", holed) for f in ("ns", "cr"))
    assert second.predict(new).fit.tolist() == pytest.approx(first.predict(new).fit.tolist())
    assert list(first.coef.index[1:]) == ["ns(x, 3)1", "ns(x, 3)2", "ns(x, 3)3"]
    with pytest.warns(UserWarning, match="beyond the boundary knots"):
        wi.survreg("Surv(time, status) ~ bs(x)", DATA).bounds("B10", "lr", newdata=new)


def test_arrhenius_is_in_electron_volts_and_yields_to_a_function_of_ones_own():
    spelt = wi.survreg("Surv(time, status) ~ I(11605 / (x + 273.15))", DATA).coef.tolist()
    assert wi.survreg("Surv(time, status) ~ arrhenius(x)", DATA).coef.tolist() == spelt

    def arrhenius(x):
        return 1 / (x + 273.15)

    own = wi.survreg("Surv(time, status) ~ arrhenius(x)", DATA).coef.iloc[1]
    assert own == pytest.approx(11605 * spelt[1]) and arrhenius(0) < 1


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("arrhenius(x - 400)", "degrees Celsius"),
        ("bs(x, df=2)", "at least 3"),
        ("ns(x, knots=500)", "inside the range"),
        ("ns(0 * x, 2)", "2 different values"),
    ],
)
def test_bad_terms(term, message):
    with pytest.raises(wi.DataError, match=message):
        wi.survreg(f"Surv(time, status) ~ {term}", DATA)
