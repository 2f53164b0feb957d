import numpy as np
import pandas as pd
import pytest
from helpers import fit, interval, lower, random_censored
from scipy import optimize, stats

import weibinf as wi

TIMES = wi.datasets.field40().time.to_numpy(float)


def quantile_error(replicates, share=0.1):
    """4 Monte Carlo standard errors of the share of a distribution below a simulated quantile."""
    return 4 * np.sqrt(share * (1 - share) / replicates)


@pytest.mark.parametrize("name", ["boot-percentile", "boot-basic", "boot-t", "boot-bca", "pivotal"])
def test_parametric_bounds_for_the_exponential_follow_the_gamma_law(name):
    found = fit(wi.datasets.brake(), dist="exponential")
    ratio = stats.gamma(6, scale=1 / 6)  # of the estimated to the true mean life
    ends = np.array(interval(found, "scale", wi.method(name, replicates=100_000))) / found.scale
    below = ratio.cdf(ends) if name == "boot-percentile" else ratio.sf(1 / ends)
    # BCa is second-order accurate only, and its two constants are simulated too.
    tolerance = quantile_error(100_000) * (2 if name == "boot-bca" else 1)
    assert below == pytest.approx([0.1, 0.9], abs=tolerance)


@pytest.mark.parametrize(
    ("name", "theirs"),
    [("boot-percentile", "percentile"), ("boot-basic", "basic"), ("boot-bca", "BCa")],
)
def test_case_resampling_matches_scipy(name, theirs):
    def log_mean(values, axis):
        return np.log(values.mean(axis))

    result = stats.bootstrap(
        (TIMES,), log_mean, method=theirs, confidence_level=0.8, n_resamples=50_000, rng=1
    )
    method = wi.method(name, scheme="cases", replicates=50_000)
    ours = np.log(interval(fit(wi.datasets.field40(), dist="exponential"), "scale", method))
    tolerance = np.sqrt(2) * quantile_error(50_000) / 0.175 * result.standard_error
    assert ours == pytest.approx(result.confidence_interval, abs=tolerance)


@pytest.mark.parametrize("scheme", ["cases", "weights"])
@pytest.mark.slow
def test_resampled_censored_data_match_a_plain_loop(scheme):
    data, rng, shapes = random_censored(3, n=25), np.random.default_rng(2), []
    y, failed = np.log(data.time.to_numpy() / data.time.max()), data.status.to_numpy()
    for _ in range(3000):
        w = rng.multinomial(25, [1 / 25] * 25) if scheme == "cases" else rng.dirichlet([1] * 25)

        def score(b, w=w):
            return (
                1 / b + np.average(y, weights=w * failed) - np.average(y, weights=w * np.exp(b * y))
            )

        shapes.append(optimize.brentq(score, 0.01, 100))
    ends = interval(fit(data), "shape", wi.method("boot-percentile", scheme=scheme))
    below = [np.mean(np.array(shapes) < end) for end in ends]
    assert below == pytest.approx([0.1, 0.9], abs=quantile_error(1 / (1 / 3000 + 1 / 10_000)))


def test_lost_replicates_are_counted_and_random_weights_lose_none():
    bearings = fit(wi.datasets.skf(), shape=1.5)
    note = bearings.bounds("L10", wi.method("boot-percentile", scheme="cases")).note.item()
    lost = int(note.split(" of 10,000 replicates had no estimate")[0].replace(",", ""))
    assert lost / 10_000 == pytest.approx((5 / 6) ** 6, abs=quantile_error(10_000, 1 / 3))
    assert (
        "no estimate"
        not in bearings.bounds("L10", wi.method("boot-percentile", scheme="weights")).note.item()
    )


@pytest.mark.parametrize("scheme", ["parametric", "cases", "weights"])
def test_a_count_of_a_billion_is_resampled_as_units(scheme):
    data = pd.DataFrame(
        {"time": [2, 3, 5, 6, 7, 9], "status": [1] * 5 + [0], "count": [4] * 5 + [1e9]}
    )
    found = fit(data, shape=2)
    wanted = lower(found, "B1", "fisher")
    assert lower(found, "B1", wi.method("boot-t", scheme=scheme)) == pytest.approx(wanted, rel=0.05)


def test_too_few_replicates_for_the_level_are_refused():
    with pytest.raises(wi.NotEstimable, match="replicates"):
        lower(fit(wi.datasets.brake()), "B1", wi.method("boot-t", replicates=99), 0.999)
    with pytest.raises(wi.DataError, match="limit"):
        wi.method("boot-t", replicates=10**9)


def test_percentile_interval_of_the_mtbf_matches_scipy():
    wanted = stats.bootstrap((TIMES,), np.mean, method="percentile", confidence_level=0.8, rng=5)
    row = wi.bootstrap(TIMES, level=0.8).iloc[0]
    tolerance = np.sqrt(2) * quantile_error(9999) / 0.175 * wanted.standard_error
    assert (row.lower, row.upper) == pytest.approx(wanted.confidence_interval, abs=tolerance)
    assert (row.target, row.estimate) == ("MTBF", TIMES.mean())


def test_shortest_and_centred_intervals_follow_their_definitions():
    seen = []

    def spread(values):
        seen.append(values.std())
        return seen[-1]

    kinds = ["percentile", "shortest", "centred"]
    table = wi.bootstrap(TIMES, spread, interval=kinds, level=0.7, replicates=1000).set_index(
        "method"
    )
    values = np.sort([each for each in seen if each != TIMES.std()])
    assert len(values) == 1000
    assert (table.upper - table.lower)["shortest"] == min(
        values[i + 699] - values[i] for i in range(301)
    )
    middle = np.argmin(np.abs(values - TIMES.std()))
    assert (
        table.loc["centred", ["lower", "upper"]].tolist()
        == values[[middle - 350, middle + 350]].tolist()
    )


def test_censored_replicates_without_a_failure_are_drawn_again():
    bearings = wi.datasets.skf()
    row = wi.bootstrap(bearings.time, status=bearings.status, level=0.8, replicates=999).iloc[0]
    # With k failures among 6 the MTBF is 1800 / k - 150, and P(k = 1 | k > 0) = 0.6.
    assert (row.estimate, row.upper) == (1650, 1650) and row.lower in (450, 750)
    assert "drawn again" in row.note
    counted = wi.bootstrap([150, 300], status=["F", "S"], weights=[1, 5], level=0.8, replicates=999)
    assert counted.iloc[0].equals(row)


def test_availability_from_two_samples():
    def availability(up, down):
        return up.mean() / (up.mean() + down.mean())

    row = wi.bootstrap((TIMES, [5, 9, 30, 12]), availability, side="lower", replicates=499).iloc[0]
    assert 0.9 < row.lower < row.estimate == pytest.approx(575.125 / 589.125)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"data": [5, 5, 5]}, wi.NotEstimable),
        ({"data": [5, 6], "status": [0, 0]}, wi.NotEstimable),
        ({"data": [5, np.nan, 6]}, wi.DataError),
        ({"data": [5]}, wi.DataError),
        ({"data": [5, 6], "status": [1]}, wi.DataError),
        ({"data": [5, 6], "interval": "shortest", "side": "lower"}, wi.DataError),
    ],
)
def test_what_a_statistic_cannot_be_bootstrapped_from(options, error):
    with pytest.raises(error):
        wi.bootstrap(**options, replicates=99)
