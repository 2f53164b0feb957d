"""The call at the end of a report: valid Python, which gives the very same fit and question."""

import datetime
import re
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from helpers import ONE_SAMPLE, batches, time_censored

import weibinf as wi
from weibinf.model.levels import NominalLevel
from weibinf.reporting.page.assembly import Order
from weibinf.reporting.page.call import python_call

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DATA = time_censored(0).assign(g=["a\tb", "c"] * 15)
CHECKS = np.unique(DATA.time)
FURTHER = 1 / 3


class Halved:
    name = "lr"

    def bound(self, sample, target, level, side):
        return sample.time.min() / 2


def repeated(found, data=DATA, own=None, **asked):
    """The call's fit and its report's arguments, without the work of a report."""
    order = Order(**{each.name: asked.get(each.name) for each in fields(Order)})
    call = python_call(found._fitted, "page.html", order)
    assert not re.search(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", call)
    assert re.findall(r"^# Set (\w+) to", call, re.MULTILINE) == list(own or {})
    scope = {"wi": wi, "data": data, "kept": lambda path, **given: given} | (own or {})
    exec(call.replace("\nfit.report(", "\nasked = kept("), scope)
    return scope["fit"], scope["asked"]


@pytest.mark.slow
def test_the_call_on_the_page_writes_that_page_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    weights = 1 * (np.arange(30) != DATA.time.argmin())
    plan = wi.TypeI(29, [55.0] * 28 + [np.inf])
    prior = wi.Prior(shape=(1 + FURTHER, np.pi))
    found = wi.survreg(ONE_SAMPLE, DATA, weights, prior=prior, plan=plan)
    asked = {"target": wi.Quantile(FURTHER), "method": "bayes-quad", "title": "a\tb  <c>\x1b"}
    path = found.report("page.html", **asked, level=np.float32(0.9), pymc=False, trials=20)
    first = path.read_bytes()
    path.unlink()
    exec(BeautifulSoup(first, "html.parser").pre.text, {"wi": wi, "data": DATA, "weights": weights})
    assert path.read_bytes() == first


@pytest.mark.parametrize("weights", [np.arange(30) % 2, [1] * 29 + [0], np.full(30, 0.5)])
def test_weights_that_are_no_column_are_asked_for(weights):
    found = wi.survreg(ONE_SAMPLE, DATA, weights)
    assert repeated(found, own={"weights": weights})[0].loglik == found.loglik


@pytest.mark.parametrize(
    "options",
    [
        {"shape": (np.float32(1.1), 2 + FURTHER), "dist": "lognormal"},
        {"dist": "exponential", "prior": "matching"},
        {"prior": wi.Prior(life=(FURTHER, 1e3 / 7), p=FURTHER, coef={"gc": (-FURTHER, 1e-9)})},
        {"plan": wi.TypeI(30, 55 + np.arange(30) / 7)},
        {"plan": wi.Hybrid(30, 20, 55 + 1e-11)},
        {"plan": wi.RandomCensoring(30, wi.Lognormal(FURTHER, 100 / 7, threshold=FURTHER))},
        {"plan": {"c": wi.TypeI(15, 55 + FURTHER), "a\tb": wi.Hybrid(15, 14, 55)}},
        {"checked_every": pd.Series(CHECKS), "plan": wi.Inspections(30, CHECKS)},
    ],
)
def test_the_model_and_the_plan_come_back_equal(options):
    found = wi.survreg("Surv(time,\tstatus) ~ g", DATA, **options)
    again = repeated(found)[0]
    assert (again._fitted.model, again.plan, again.loglik) == (
        found._fitted.model,
        found.plan,
        found.loglik,
    )


@pytest.mark.parametrize(
    ("formula", "data"),
    [
        (ONE_SAMPLE, {"time": np.repeat(np.arange(1, 31) / 7, 2), "status": [1, 0] * 30}),
        (ONE_SAMPLE, {"time": [1.1, 2.3, 3.7, 4.1, 5.3], "status": [1, 0, 1, 0, 1]}),
        (
            "Surv(time, status) ~ x",
            {"time": [1.1, 2.3, 2.3, 3, 5, 5], "status": [1, 1, 0] * 2, "x": [0.1] * 3 + [3] * 3},
        ),
    ],
)
def test_a_plan_from_another_fit(formula, data):
    found = wi.survreg(formula, data, plan=wi.survreg(formula, data).plan)
    again = repeated(found, data)[0]
    assert again._fitted.given_plan is not None and again.plan._describe() == found.plan._describe()


def test_the_question_comes_back_equal():
    asked = {
        "target": wi.Reliability(100 / 7),
        "method": wi.method("bayes", prior="flat", draws=np.int64(50), target_accept=1 - FURTHER),
        "level": NominalLevel(9 + FURTHER, True),
        "families": ("weibull",),
        "unit": np.str_("\x85\n'\\"),
        "trials": np.array(7),
    }
    again = repeated(wi.survreg(ONE_SAMPLE, DATA), **asked)[1]
    assert again == asked and vars(again["level"]) == vars(asked["level"])


def test_newdata_keeps_its_values():
    columns = {
        "number": [np.nan, -np.inf],
        "narrow": np.float32([0.1, 2]),
        "missing": pd.array([None, True]),
        "time": pd.to_datetime(["2024-03-01 10:00:00.000000001", None]).tz_localize("CET"),
        "day": [datetime.date(2024, 3, 1), None],
        "span": pd.to_timedelta([1.5, 2], "h"),
        "month": pd.period_range("2024-01", periods=2, freq="M"),
        "band": pd.cut([1, 5], [0, FURTHER, 2, np.inf]),
        "a\tb": pd.Categorical([2, 1], [3, 2, 1], ordered=True),
    }
    newdata = pd.DataFrame(columns)
    again = repeated(wi.survreg(ONE_SAMPLE, DATA), newdata=newdata, versus=columns)[1]
    for name in ("newdata", "versus"):
        pd.testing.assert_frame_equal(pd.DataFrame(again[name]), newdata, check_dtype=False)


def test_a_users_own_method_is_asked_for():
    found, own = wi.survreg(ONE_SAMPLE, DATA), Halved()
    assert repeated(found, own={"own_method": own}, method=own)[1]["method"] is own


def test_pymc_priors_are_written_out_or_asked_for():
    from weibinf.likelihood.posterior.libraries import pm

    graph, data = 2 * pm.Gamma.dist(4, 2), batches(0).assign(x=np.arange(30) % 2)
    slope = pm.HalfNormal.dist(FURTHER)
    prior = wi.Prior(shape=pm.Gamma.dist(4 + FURTHER, 3), life=graph, coef={"x": slope})
    found = wi.survreg("Surv(time, status) ~ x", data, prior=prior)
    again = repeated(found, data, {"own_life": graph})[0]._fitted.model.prior
    assert again.life is graph
    for pair in ((prior.shape, again.shape), (slope, again.coef["x"])):
        first, second = (pm.logp(each, 0.7).eval(mode="FAST_COMPILE") for each in pair)
        assert first == second
