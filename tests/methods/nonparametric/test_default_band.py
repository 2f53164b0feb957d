"""survfit's default band keeps its level, between its rows and for its quantiles too."""

import numpy as np
import pandas as pd
import pytest
from helpers import ONE_SAMPLE
from scipy import stats

import weibinf as wi
from weibinf.methods.nonparametric.curves import Beta
from weibinf.model.levels import one_statement


def clopper_pearson(units, survivors, alpha):
    lower = stats.beta.ppf(alpha, survivors, units - survivors + 1) if survivors else 0.0
    upper = stats.beta.isf(alpha, survivors + 1, units - survivors) if survivors < units else 1.0
    return [lower, upper]


@pytest.mark.parametrize("method", ["km", "nelson-aalen", "mpl"])
def test_a_complete_sample_gets_clopper_and_pearsons_bounds_at_all_times(method):
    curves = wi.survfit("Surv(time) ~ 1", {"time": np.arange(1.0, 16)}, method=method, level=0.8)
    for row in curves.at([0.5, 1, 1.5, 7, 7.5, 14.5]).itertuples():
        wanted = clopper_pearson(15, 15 - int(row.time), 0.1)
        assert [row.lower, row.upper] == pytest.approx(wanted, rel=1e-4)


def test_a_quantiles_bounds_are_the_order_statistics_that_the_binomial_law_gives():
    curves = wi.survfit("Surv(time) ~ 1", {"time": np.arange(1.0, 16)}, level=0.8)
    for row in curves.quantile([0.1, 0.25, 0.5]).itertuples():
        law = stats.binom(15, row.p)
        assert (row.lower, row.upper) == (law.ppf(0.1), law.isf(0.1) + 1)


def test_units_that_have_left_lend_nothing_to_later_times():
    data = {"time": [10, 50, 60], "status": 0, "count": [98, 1, 1]}
    lower = wi.survfit(ONE_SAMPLE, data, "count", level=0.9, side="lower").at([10, 11]).lower
    assert lower.tolist() == pytest.approx([0.1 ** (1 / 100), 0.1 ** (1 / 2)])


def test_a_quantile_is_not_shown_to_last_until_the_inspection_that_finds_it():
    data = {"low": [None, 10, 20], "high": [10, 20, None], "count": [1, 40, 9]}
    curves = wi.survfit('Surv(low, high, type="interval2") ~ 1', data, "count")
    assert curves.quantile(0.5)[["lower", "upper"]].values.tolist() == [[10, 20]]


@pytest.mark.parametrize("level", [0.3, 0.9, 0.9999])
@pytest.mark.parametrize("side", ["lower", "upper"])
def test_the_quick_beta_quantile_is_close_to_the_exact_one(level, side):
    law = Beta(*np.exp(np.random.default_rng(0).uniform(0, 14, (2, 5000))))
    (tail,) = one_statement(level, side).tails
    errors = (law.quick_bound(tail) - law.bound(tail)) / stats.beta.std(law.a, law.b)
    assert np.abs(errors).max() < 1e-3


def test_times_that_differ_by_rounding_are_tied():
    """R gives n.risk 6 4 2 and a Chisq of 1.2."""
    noisy = [0.1 + 0.2, 0.3, 0.7, 0.1 * 7, 1.1, 1.4 - 0.3]
    data = pd.DataFrame({"time": noisy, "status": [1, 0, 1, 1, 1, 0], "g": list("abbaab")})
    assert data.time.nunique() == 6
    assert wi.survfit(ONE_SAMPLE, data).table.n_risk.tolist() == [6, 4, 2]
    by_group = "Surv(time, status) ~ g"
    assert wi.survdiff(by_group, data).statistic == pytest.approx(1.2)


@pytest.mark.parametrize("times", [[1e-3, 0.5, 2e9], [1e-9, 2e-9, 3e-9]])
def test_distinct_times_stay_apart_on_any_scale(times):
    assert len(wi.survfit("Surv(time) ~ 1", {"time": times}).table) == 3


def test_a_failure_a_rounding_after_its_entry_was_at_risk():
    data = {"entry": [0.3, 0, 0], "time": [0.1 + 0.2, 1, 2], "status": 1}
    assert wi.survfit("Surv(entry, time, status) ~ 1", data).table.n_risk.tolist() == [3, 2, 1]
