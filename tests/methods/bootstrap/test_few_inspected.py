"""The default on inspections that found few failures."""

import itertools

import numpy as np
import pytest
from scipy import stats

import weibinf as wi

pytestmark = pytest.mark.filterwarnings("ignore:The likelihood keeps rising")
ROUGH = wi.method("auto", replicates=999)


def inspected(first, second, n=50, **options):
    data = {
        "low": [None, 168, 500],
        "high": [168, 500, None],
        "count": [first, second, n - first - second],
    }
    return wi.survreg('Surv(low, high, type="interval2") ~ 1', data, "count", **options)


def test_the_level_is_kept_over_all_outcomes_of_two_inspections():
    """Summed exactly. A bound falls with each failure, so the outcomes that miss are few."""
    missed, share = 0.0, stats.weibull_min(2, scale=1000).cdf([168, 500])
    outcomes = stats.multinomial(50, [share[0], share[1] - share[0], 1 - share[1]])
    for first, second in itertools.product(range(3), range(13)):
        bound = inspected(first, second).bounds("B10", ROUGH, level=0.9).lower.item()
        missed += outcomes.pmf([first, second, 50 - first - second]) * (bound > 324.59)
    assert 0.05 < missed < 0.115


@pytest.mark.parametrize("dist", ["weibull", "lognormal"])
def test_failures_at_the_first_inspection_alone_give_the_binomial_bound(dist):
    row = inspected(1, 0, dist=dist).bounds(["R(300)", "B10", "B1"], level=0.9)
    assert row.lower.tolist() == pytest.approx([stats.beta.ppf(0.1, 49, 2), 500, 0])
    assert "counts alone" in row.note[0]
    upper = inspected(9, 0, dist=dist).bounds(["R(300)", "B10"], level=0.9, side="upper").upper
    assert upper.tolist() == pytest.approx([stats.beta.ppf(0.9, 42, 9), 168])


@pytest.mark.parametrize("counts", [(1, 0), (0, 9), (10, 0), (4, 6)])
def test_every_table_gets_an_ordered_interval(counts):
    found = inspected(*counts, n=10)
    table = found.bounds(
        ["B10", "R(300)", "mean", "shape"],
        wi.method("auto", replicates=99),
        level=0.8,
        side="two-sided",
    )
    assert (table.lower <= table.upper).all() and np.isfinite(table.lower).all()


def test_a_study_counts_such_tables_as_a_user_would_get_them():
    options = {"level": 0.9, "side": ["lower", "upper"], "truth": wi.Weibull(0.5, 20_000)}
    table = wi.coverage(wi.Inspections(20, [400, 500]), "B10", trials=300, **options).table
    assert (table.defined == 1).all() and (table.coverage > 0.9 - 3 * 0.0173).all()
