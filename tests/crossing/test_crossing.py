"""A fixed sample of the crossing, and tests of the crossing's own eyes."""

import itertools
import typing
from types import SimpleNamespace

import pandas as pd
import pytest

import weibinf as wi
from weibinf.analysis.fit.fit import PlotKind

from . import design, properties, rows
from .calls import AS_USUAL, Caller, Outcome
from .cases import Case
from .examine import examine
from .remedies import Follower, read
from .verbs import VERBS

# Rows that have met badly, and that the seeded sample need not bring together.
KNOWN_MEETINGS = [
    "data=rounded term=batch",
    "verb=check data=randomly-censored term=batch",
    "verb=anova-against-plain term=batch",
    "verb=coef data=failure-censored term=batch plan=hybrid",
    "verb=report term=batch method=auto",
    "verb=Prior.from_fit-life shape=assumed",
    "verb=Prior.from_fit-life family=exponential",
    "verb=competing data=rounded",
    "verb=System.bounds method=bayes-quad-uniform-rate",
    "data=group-without-failures term=factor method=lr",
    "family=exponential prior=shape method=bayes-quad",
    "verb=plot-contour data=fractional-weights",
    "verb=calibrate data=fractional-weights method=fisher",
    "verb=plot-life-stress term=numeric target=threshold third=threshold method=fisher",
    "verb=Prior.from_fit data=late-group-without-failures term=factor shape=assumed",
    "data=no-failures term=factor shape=terms third=defective target=coefficient",
    "data=no-failures term=factor third=defective target=shape",
    "third=defective prior=shape method=bayes-quad",
    "verb=Prior.from_fit third=threshold",
    "family=extreme method=rrx-fisher",
]
SLOW_MEETINGS = [
    "data=late-group-without-failures term=factor family=loglogistic target=hazard",
    "calibrate=yes method=fisher",
    "verb=pymc_model data=late-entry",
    "verb=posterior data=interval term=factor",
    "verb=report term=factor versus=yes method=fisher",
]
SAMPLE = list(dict.fromkeys([*design.sample(0), *map(Case.of, KNOWN_MEETINGS)]))
NEVER_ENDS = 300  # seconds, so that a stall fails its test and does not hold up the others


def faults_of(case, call):
    return [
        f"{each.kind}: {each.what}. {each.detail} (benchmarks/crossing.py --case {each.case})"
        for each in examine(case, call).faults
    ]


@pytest.fixture(scope="module")
def call():
    return Caller(cap=NEVER_ENDS, slow=False)


@pytest.mark.parametrize("case", SAMPLE, ids=str)
def test_a_case_has_no_fault(case, call):
    assert faults_of(case, call) == []


@pytest.mark.compiles_pymc
@pytest.mark.parametrize("case", list(map(Case.of, SLOW_MEETINGS)), ids=str)
def test_a_slow_case_has_no_fault(case):
    assert faults_of(case, Caller(cap=NEVER_ENDS)) == []


def test_every_member_of_a_fit_has_a_verb():
    within_others = {"aic", "bic", "n", "failures", "plan", "shape", "sigma", "plot"}
    within_others |= {"threshold", "defective"}
    members = {name for name in dir(wi.Fit) if not name.startswith("_")}
    assert members - within_others - set(VERBS) == set()


def test_every_kind_of_plot_has_a_verb():
    kinds = typing.get_args(PlotKind)
    assert kinds and [kind for kind in kinds if f"plot-{kind}" not in VERBS] == []


def test_every_method_has_a_row():
    with pytest.raises(wi.DataError, match="Choose from") as refusal:
        wi.method("no such method")
    names = str(refusal.value).partition("Choose from: ")[2].strip(". ,").split(", ")
    assert {wi.method(name).label for name in names} <= set(rows.METHODS)


def test_a_refused_case_covers_no_pair_but_its_own():
    pairs = list(itertools.product([("data", "left"), ("data", "counts")], [("shape", "range")]))
    pairs += itertools.product([("data", "left"), ("shape", "range")], [("family", "frechet")])

    def refuse_frechet(cases):
        return [SimpleNamespace(case=case, answered=case["family"] != "frechet") for case in cases]

    ran = list(design.cross(pairs, refuse_frechet, seed=0))
    for pair in pairs:
        assert any(
            design.holds(each.case, pair) and (each.answered or each.case == design.alone(*pair))
            for each in ran
        )


class Scripted(Caller):
    """Stands in for the package, to show that a check sees the fault that it is for."""

    def __init__(self, script):
        super().__init__()
        self._outcome = script


def bound(lower, note=""):
    row = {"method": "lr", "side": "lower", "estimate": 200.0, "upper": float("inf")}
    return Outcome(pd.DataFrame([row | {"lower": lower, "note": note}]))


def sound(case, wording):
    return bound(100 * wording.unit * (1 - wording.level) * (1 + len(case.chosen)))


@pytest.mark.parametrize(
    ("moves", "kind"),
    [
        (lambda wording: wording.level != AS_USUAL.level, "not monotone in the level"),
        (lambda wording: wording.unit != 1, "depends on the time unit"),
        (lambda wording: wording.shuffled, "depends on the order of rows"),
    ],
    ids=["level", "unit", "order"],
)
def test_a_bound_that_moves_is_a_fault(moves, kind):
    call = Scripted(lambda case, own: bound(10.1 * own.unit) if moves(own) else sound(case, own))
    assert [fault.kind for fault in examine(Case(), call).faults] == [kind]


@pytest.mark.parametrize(("shuffled", "faults"), [(106, 0), (108, 1)])
def test_a_simulated_bound_may_move_by_five_standard_errors(shuffled, faults):
    call = Scripted(lambda _, own: bound(shuffled if own.shuffled else 100, "Monte Carlo error 1"))
    assert len(list(properties.same_bounds(Case(), call, properties.SHUFFLED, "moves"))) == faults


def test_an_option_that_is_dropped_is_a_fault():
    call = Scripted(lambda case, wording: sound(case.plain_in("shape"), wording))
    found = examine(Case.of("family=lognormal shape=assumed"), call).faults
    assert [fault.what for fault in found] == ["bounds: shape=assumed"]


def test_each_remedy_of_a_refusal_is_read_and_the_rest_is_listed():
    text = "lr gives no bound on B10: it is hard. Use 'auto' or 'km', or assume a shape. Wait."
    reading = read(Case(), text)
    changes = [change for _, change in reading.remedies]
    assert changes == [{"method": "auto"}, {"method": "km"}, {"shape": "assumed"}]
    assert (reading.cause, reading.unknown) == ("it is hard", ["Wait."])


def test_a_remedy_that_is_refused_for_the_same_cause_is_a_fault():
    refusal = Outcome(refusal="It is hard. Use 'lr' or 'km'.")
    call = Scripted(lambda case, _: sound(case, AS_USUAL) if case["method"] == "lr" else refusal)
    follower = Follower(call)
    follower.refusal(Case(), refusal.refusal)
    assert [fault.what for fault in follower.faults] == [
        "It is hard: method=km is refused for the same cause"
    ]
