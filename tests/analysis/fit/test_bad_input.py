import numpy as np
import pytest
from helpers import ONE_SAMPLE, fit, survivors

import weibinf as wi


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("time", -5, "'time' is -5.0 in row 2 .*negative"),
        ("time", np.inf, "row 2 .*infinite"),
        ("time", "12 h", "'12 h' in row 2 .*not a number"),
        ("time", 0, "row 2 .*failure at time 0"),
        ("status", 7, "'status' is 7.0 in row 2 .*not a known status"),
        ("status", 0.5, "row 2 .*not a known status"),
        ("status", "maybe", "'maybe' in row 2 .*not a known status"),
        ("status", 2, "row 2 .*neither.*status == 2"),
        ("count", -1, "'count' is -1.0 in row 2 .*negative"),
        ("count", "many", "row 2 .*not a number"),
    ],
)
def test_a_bad_cell_is_named(column, cell, message):
    data = {"time": [3, 4, 5], "status": [1, 1, 0], "count": [1, 1, 1]}
    data[column][1] = cell
    with pytest.raises(wi.DataError, match=message):
        fit(data)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("Surv(tmie, status) ~ 1", "column 'tmie'. Did you mean 'time'"),
        ("Surv(time, Status) ~ 1", "Did you mean 'status'"),
        ("time ~ 1", "must be a call of Surv"),
        ("Surv(time, status)", "one ~"),
        ("Surv(time, status ~ 1", "closing \\)"),
        ("Surv() ~ 1", "takes \\(time, event\\)"),
        ("Surv(time, evnt=status) ~ 1", "Did you mean 'event'"),
        ("Surv(time, status) ~ 0", "no coefficient"),
        (None, "must be text"),
    ],
)
def test_a_bad_formula_is_explained(formula, message):
    with pytest.raises(wi.DataError, match=message):
        wi.survreg(formula, wi.datasets.brake())


@pytest.mark.parametrize("data", [{}, {"time": [], "status": []}, survivors(2, 0)])
def test_empty_data(data):
    with pytest.raises(wi.DataError, match="empty"):
        wi.survreg(ONE_SAMPLE, data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 90}, "For 90%, write 0.9"),
        ({"level": 1}, "between 0 and 1"),
        ({"level": np.nan}, "between 0 and 1"),
        ({"level": []}, "empty"),
        ({"side": "left"}, "lower, upper, two-sided"),
        ({"method": "fischer"}, "Did you mean 'fisher'"),
        ({"method": 3}, "A method is a name"),
        ({"target": "B100"}, "between 0 and 100"),
        ({"target": "R(-1)"}, "positive"),
        ({"target": "meadian"}, "Did you mean 'median'"),
        ({"rng": -1}, "seed"),
    ],
)
def test_bad_arguments_of_bounds(options, message):
    with pytest.raises(wi.DataError, match=message):
        fit(wi.datasets.brake()).bounds(**{"target": "B1", "method": "lr"} | options)


@pytest.mark.parametrize(
    "call",
    [
        lambda: fit(wi.datasets.brake(), shape=-1),
        lambda: fit(wi.datasets.brake(), shape=(2, 1)),
        lambda: fit(wi.datasets.brake(), shape="2"),
        lambda: fit(wi.datasets.brake(), dist="gamma"),
        lambda: fit(wi.datasets.brake(), dist="exponential", shape=2),
        lambda: wi.survreg(ONE_SAMPLE, wi.datasets.brake(), weights=[1, 2]),
        lambda: wi.survreg(ONE_SAMPLE, "brake.csv"),
        lambda: wi.TypeII(3, 4),
        lambda: wi.TypeI(3, [1, 2]),
        lambda: wi.Complete(2.5),
        lambda: wi.Progressive([1, -1]),
        lambda: wi.Weibull(0, 1),
        lambda: wi.Quantile(10),
        lambda: wi.method("rrx", position="benard"),
        lambda: wi.coverage(wi.Complete(3), "B1", "fisher", trials=0),
        lambda: wi.coverage(6, "B1", "fisher"),
        lambda: wi.datasets.skf(400),
    ],
)
def test_other_bad_arguments_raise_data_error(call):
    with pytest.raises(wi.DataError):
        call()


def test_both_errors_are_value_errors():
    assert issubclass(wi.DataError, ValueError) and issubclass(wi.NotEstimable, ValueError)


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic", "frechet"])
@pytest.mark.parametrize("status", [[0, 0, 0], [0, 1, 1]])
def test_data_without_an_mle_never_yield_a_number(dist, status):
    found = fit({"time": [4, 9, 9], "status": status}, dist=dist)
    assert np.isnan([found.shape, found.scale, found.sigma, found.loglik]).all()
    assert "No estimate" in found.summary()
    table = found.compare("B10", ["fisher", "lr", "rrx", "conditional"])
    assert table[["estimate", "lower", "upper", "coverage"]].isna().all(axis=None)


def test_an_unused_count_column_warns():
    with pytest.warns(UserWarning, match="weights='count'"):
        wi.survreg(ONE_SAMPLE, wi.datasets.centerguide())


def test_the_summary_tells_left_censored_failures_from_those_in_an_interval():
    data = {"low": [None, 1, 2, 3], "high": [1, 2, 2, None], "n": [4, 2, 1, 9]}
    summary = wi.survreg('Surv(low, high, type="interval2") ~ 1', data, "n").summary()
    wanted = "7 failed (4 before a first inspection, 2 within an interval), 9 suspended"
    assert wanted in " ".join(summary.split())


def test_the_summary_says_which_number_is_which():
    text = " ".join(fit(wi.datasets.brake()).summary().split())
    for part in (
        "7 units: 6 failed, 1 suspended",
        "(Intercept) 13.695",
        "Log(scale) -3.4277",
        "Weibull shape (beta): 30.8042",
        "Weibull scale (eta): 886,417",
        'R\'s "Scale" (sigma): 0.0324631',
    ):
        assert part in text


def test_the_usual_other_names_of_targets():
    table = fit(wi.datasets.brake()).bounds(["beta", "eta", "MTTF"], "fisher")
    assert table.target.tolist() == ["shape", "scale", "mean"]
    named = wi.survreg(
        "Surv(time, status) ~ beta", wi.datasets.brake().assign(beta=[0, 1] * 3 + [0])
    )
    assert named.bounds("beta", "fisher").estimate.item() == named.coef["beta"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("calibrate", [False, True])
@pytest.mark.parametrize("method", ["auto", "fisher", "lr", "lr-bootstrap", "nelson"])
def test_a_refusal_never_advises_the_method_that_ran(method, calibrate):
    fits = [
        wi.survreg(ONE_SAMPLE, wi.datasets.brake(), [1.5] * 7),
        wi.survreg(ONE_SAMPLE, survivors(3, 10), [0.5] * 3, dist="lognormal"),
        wi.survreg(ONE_SAMPLE + " + x", {"time": [1, 2], "status": 1, "x": [0, 1]}),
        fit({"time": [1, 1e3, 1e9], "status": 1}, dist="frechet"),
    ]
    reasons = []
    for found in fits[: 1 if calibrate else None]:
        for target in ("mean", "threshold"):
            try:
                found.bounds(target, method, calibrate=calibrate, newdata={"x": [0]})
            except wi.NotEstimable as refusal:
                reasons.append(str(refusal))
    assert reasons and [each for each in reasons if f"'{method}'" in each] == []
