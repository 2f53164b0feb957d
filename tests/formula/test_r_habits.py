"""What an R user reaches for. The stored answers are from reference/survfit.R."""

import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import ONE_SAMPLE, reference
from scipy import stats

import weibinf as wi

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DATA = reference("survfit_data")
BY_GROUP = "Surv(time, status) ~ group"


@pytest.mark.parametrize(
    "r", list(reference("survfit_differences").itertuples()), ids=lambda r: f"{r.right} {r.rho}"
)
def test_survdiff_has_rs_statistic(r):
    found = wi.survdiff(f"Surv(time, status) ~ {r.right}", DATA, rho=r.rho)
    own = found.statistic, found.table.observed[0], found.table.expected[0]
    assert own == pytest.approx((r.statistic, r.observed, r.expected))


def test_survdiffs_p_value_is_that_of_all_relabellings():
    """Within 4 Monte Carlo standard errors."""
    time, status = np.array([1, 2, 2, 3, 5, 6, 8, 9.0]), np.array([1, 1, 1, 0, 1, 1, 0, 1])

    def statistic(chosen):
        own, excess, variance = np.isin(np.arange(8), chosen), 0.0, 0.0
        for each in np.unique(time[status == 1]):
            running, failing = time >= each, (time == each) & (status == 1)
            n, d, share = running.sum(), failing.sum(), own[running].mean()
            excess += (own & failing).sum() - d * share
            variance += d * share * (1 - share) * (n - d) / max(n - 1, 1)
        return excess**2 / variance

    every = np.array([statistic(each) for each in itertools.combinations(range(8), 3)])
    wanted = np.mean(every >= statistic((0, 1, 4)) - 1e-9)
    found = wi.survdiff(
        "Surv(time, status) ~ g", {"time": time, "status": status, "g": list("aabbabbb")}
    )
    assert found.p_value == pytest.approx(wanted, abs=4 * np.sqrt(wanted / found.permutations))


def test_survdiff_takes_counts_and_uses_chi_square_on_large_samples():
    counts = 2 * DATA["count"]
    counted = wi.survdiff(BY_GROUP, DATA.assign(count=counts), "count")
    repeated = wi.survdiff(BY_GROUP, DATA.loc[DATA.index.repeat(counts)])
    assert counted.statistic == pytest.approx(repeated.statistic) and not counted.permutations
    assert counted.p_value == pytest.approx(stats.chi2.sf(counted.statistic, 1))


def test_curves_have_rs_quantiles_and_values_by_group():
    curves = wi.survfit(BY_GROUP, DATA, "count", level=0.9, interval="log")
    for found, name in (
        (curves.quantile([0.25, 0.5, 0.9]), "group_quantiles"),
        (curves.at([2.5, 6, 11]), "at"),
    ):
        wanted = reference(f"survfit_{name}")
        pd.testing.assert_frame_equal(found[wanted.columns], wanted, check_dtype=False)
        assert found.group.tolist() == ["a"] * 3 + ["b"] * 3
    assert "median" in repr(curves)


def test_subset_is_an_expression_or_a_mask_and_cuts_arrays_too():
    kept, known = DATA["count"] > 1, np.linspace(0, 1, len(DATA))  # noqa: F841, as the formula uses it
    wanted = wi.survreg("Surv(time, status) ~ x", DATA.assign(x=known)[kept], "count").loglik
    for subset in ("count > 1", kept, kept.tolist(), kept[::-1]):
        found = wi.survreg(
            "Surv(time, status) ~ known", DATA, DATA["count"].to_numpy(), subset=subset
        )
        assert (
            found.loglik == pytest.approx(wanted) and f"keeps {kept.sum()} of 60" in found.summary()
        )


@pytest.mark.parametrize(
    ("subset", "words"), [("count", "comparison"), ("count > 9", "no row"), ([0, 1], "each of")]
)
def test_a_bad_subset_is_named(subset, words):
    with pytest.raises(wi.DataError, match=words):
        wi.survreg(ONE_SAMPLE, DATA, subset=subset)


def test_the_table_of_coefficients_and_intervals_by_any_method():
    found = wi.survreg(BY_GROUP, DATA)
    table = found.coef_table
    assert table.index.tolist() == ["(Intercept)", "groupb", "Log(scale)"]
    assert table.p["groupb"] == pytest.approx(
        stats.chi2.sf(found.coef["groupb"] ** 2 / found.vcov.iloc[1, 1], 1)
    )
    assert "z and p are Wald's" in found.summary()
    wald = (table.estimate + 1.959963985 * table.se)[:2]
    assert found.confint(method="fisher").upper.tolist() == pytest.approx(wald.tolist())
    assert found.confint(0.9, "lr").lower["groupb"] == pytest.approx(
        found.bounds("groupb", "lr").lower.item()
    )


@pytest.mark.parametrize(
    ("right", "options", "words"),
    [
        ("cluster(group)", {}, r"\(1 \| id\)"),
        ("frailty(group)", {}, r"\(1 \| id\)"),
        ("pspline(count)", {}, r"ns\(x"),
        ("shape(group)", {}, "shape='~ g'"),
        ("1", {"robust": True}, "no sandwich errors"),
        ("1", {"scale": 0.5}, "shape=1 / scale"),
        ("1", {"dist": "t"}, "logistic"),
    ],
)
def test_what_is_not_here_gets_its_counterpart(right, options, words):
    with pytest.raises(wi.DataError, match=f"not here.*{words}") as refusal:
        wi.survreg(f"Surv(time, status) ~ {right}", DATA, **options)
    assert "Did you mean" not in str(refusal.value)


def test_survdiff_names_a_group_too_small_to_tell():
    data = DATA.assign(group=DATA.group.mask(DATA.time == DATA.time.min(), "odd"))
    assert "group = odd expects under one failure" in " ".join(
        repr(wi.survdiff(BY_GROUP, data)).split()
    )
