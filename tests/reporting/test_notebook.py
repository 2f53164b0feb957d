"""Results as a notebook shows them, and the sentence that a comparison opens with."""

import copy
import pickle

import pytest
from bs4 import BeautifulSoup
from helpers import fit, survivors, time_censored

import weibinf as wi

BRAKE = fit(wi.datasets.brake())
MODES = {"time": [4, 19, 55, 140, 171, 230], "mode": ["a"] * 3 + ["b"] * 3}
SHOWN = {
    "fit": lambda: BRAKE,
    "summary": BRAKE.summary,
    "bounds": lambda: wi.report(BRAKE.bounds("B1", "fisher")),
    "comparison": lambda: wi.report(BRAKE.compare("B1", ["lr", "auto", "km"], trials=50)),
    "verdict": lambda: wi.report(BRAKE.demonstrate("B1 >= 7e5")),
    "sensitivity": lambda: wi.report(BRAKE.sensitivity("B1", shapes=[None, 20])),
    "study": lambda: wi.coverage(wi.TypeII(6, 3), "B1", "lr", trials=50),
    "curves": lambda: wi.survfit("Surv(time, status) ~ 1", wi.datasets.brake()),
    "plan": lambda: wi.plan_demonstration("B10 >= 5", shape=2, n=6),
    "growth": lambda: wi.growth([4, 9, 30, 65, 140], replicates=199),
    "modes": lambda: wi.competing("Surv(time, mode) ~ 1", MODES, suspended=[]),
}


@pytest.mark.parametrize("name", SHOWN)
def test_the_html_has_tables_and_the_same_words_as_the_text(name):
    shown = SHOWN[name]()
    page = BeautifulSoup(shown._repr_html_(), "html.parser")
    page.style.decompose()

    def words(text):
        return [word.rstrip(":") for word in text.split() if word.strip("-")]

    assert page.thead and words(page.get_text(" ")) == words(repr(shown))


def test_users_text_stays_text_and_a_report_is_still_a_string():
    data = time_censored(0).assign(g=["<b>x</b>", "<img src=x>"] * 15)
    summary = wi.survreg("Surv(time, status) ~ g", data).summary()
    page = BeautifulSoup(summary._repr_html_(), "html.parser")
    assert not page(["img", "b"]) and "g<img src=x>" in page.text
    for again in (pickle.loads(pickle.dumps(summary)), copy.deepcopy(summary)):
        assert again == summary and again._repr_html_() == summary._repr_html_()


@pytest.mark.parametrize(
    ("found", "options", "opening"),
    [
        (BRAKE, {}, "With 90% confidence, B1 is at least 648,179. That is by 'conditional'"),
        (
            BRAKE,
            {"side": "two-sided", "level": 0.8},
            "With 80% confidence, B1 lies between 648,179",
        ),
        (fit(survivors(6, 300)), {}, "The data support no 90% lower bound on B1."),
        (fit(wi.datasets.brake(), shape=2), {}, "But the model fails a check"),
    ],
)
def test_a_comparison_opens_with_the_defaults_bound(found, options, opening):
    text = wi.report(found.compare("B1", ["lr", "auto"], coverage=False, **options))
    assert opening in " ".join(text.split("\n\n")[0].split())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "matching (noninformative)"),
        ({"shape": 2}, "matching (noninformative)"),
        ({"prior": "jeffreys"}, "jeffreys (noninformative)"),
        (
            {"prior": wi.Prior(shape=(1, 3))},
            "matching (noninformative) for life, shape 1 to 3 (95%)",
        ),
        ({"prior": wi.Prior(life=(5, 90))}, "B10 5 to 90 (95%), noninformative for the shape"),
    ],
)
def test_a_prior_is_named_in_plain_words(options, words):
    note = fit(time_censored(1), **options).bounds("B10", "bayes-quad").note.item()
    assert f"prior: {words}" in note.split("; ")


def test_the_opening_names_both_conditions_of_a_ratio():
    found = wi.survreg(
        "Surv(time, status) ~ g", time_censored(0, 40, 90.0).assign(g=["a", "b"] * 20)
    )
    table = found.compare("B10", "auto", newdata={"g": ["b"]}, versus={"g": ["a"]}, coverage=False)
    assert "B10 ratio at g = b against g = a is at least" in wi.report(table)
