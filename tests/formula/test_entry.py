"""entry=: late entry with any censoring, against a plain likelihood."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import weibinf as wi

INTERVALS = 'Surv(low, high, type="interval2") ~ 1'
DATA = pd.DataFrame(
    {
        "low": [np.nan, 6.5, 4, np.nan, 12, 10.4, 8, 3],
        "high": [5, 6.5, 9.2, 7, np.nan, 10.4, 11, np.nan],
        "age in": [2, 1, 3, 0, 4, 1, 8, 0],
    }
)


def plain_fit():
    low, high, entry = np.fmax(DATA.low, DATA["age in"]), DATA.high.fillna(np.inf), DATA["age in"]

    def minus_loglik(logs):
        law = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        seen = np.where(low == high, law.pdf(low), law.sf(low) - law.sf(high))
        return -np.log(seen / law.sf(entry)).sum()

    found = optimize.minimize(minus_loglik, [0.5, 2], method="Nelder-Mead", tol=1e-10)
    return *np.exp(found.x), -found.fun


@pytest.mark.parametrize("entry", ["age in", "`age in` + 0", DATA["age in"].tolist()])
def test_any_censoring_gives_the_plain_likelihoods_fit(entry):
    fit = wi.survreg(INTERVALS, DATA, entry=entry)
    assert (fit.shape, fit.scale, fit.loglik) == pytest.approx(plain_fit(), rel=1e-6)


def test_it_is_the_counting_form_for_exact_times():
    data = {"entry": [2, 0, 3.1, 1], "time": [5.3, 6.5, 9.2, 12], "status": [1, 1, 1, 0]}
    counting = wi.survreg("Surv(entry, time, status) ~ 1", data)
    assert wi.survreg("Surv(time, status) ~ 1", data, entry="entry").loglik == counting.loglik
    with pytest.raises(wi.DataError, match="has an entry already"):
        wi.survreg("Surv(entry, time, status) ~ 1", data, entry="entry")


@pytest.mark.parametrize(
    ("entry", "message"),
    [(5, "row 1.*after its entry"), (-1, "no age"), ([1, 2], "each of 8 rows"), ("age", "Unknown")],
)
def test_a_wrong_entry_says_why(entry, message):
    with pytest.raises(wi.DataError, match=message):
        wi.survreg(INTERVALS, DATA, entry=entry)


def test_the_command_line_finds_it_and_python_warns_of_it(tmp_path, run):
    DATA.rename(columns={"age in": "entry"}).to_csv(path := tmp_path / "test.csv", index=False)
    assert f"{plain_fit()[0]:.4g}" in run("fit", path).out
    with pytest.warns(UserWarning, match="entry='entry'"):
        wi.survreg(INTERVALS, wi.life_data(path), "count")
