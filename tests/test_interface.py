"""Every public name explains itself, to a reader and to an editor."""

import inspect
import re
from typing import get_args

import pytest
from numpydoc.validate import validate

import weibinf as wi
from weibinf.analysis.curves.survfit import Curves
from weibinf.analysis.planning.growth import Growth
from weibinf.analysis.planning.planning import Demonstration
from weibinf.analysis.systems.competing import Competing
from weibinf.methods.registry import METHODS, SYSTEM_METHODS, MethodName, SystemMethodName
from weibinf.model.families import FAMILIES, FamilyName
from weibinf.study.results import Study

RESULTS = [wi.Fit, Curves, Study, Demonstration, Growth, Competing]
NAMED = [getattr(wi, name) for name in wi.__all__ if name != "datasets"]
NAMED += [getattr(wi.datasets, name) for name in wi.datasets.__all__]
MEMBERS = [
    (owner, name)
    for owner in (*RESULTS, wi.System)
    for name in dir(owner)
    if not name.startswith("_")
]
FUNCTIONS = [
    each for each in NAMED + [getattr(*member) for member in MEMBERS] if inspect.isfunction(each)
]
# The summary stands on the quotes' line, and an extended summary and See Also are optional.
OPTIONAL = {"GL01", "ES01", "SA01"}


def problems(path):
    return {code: text for code, text in validate(path)["errors"] if code not in OPTIONAL}


@pytest.mark.parametrize(
    "public", list(dict.fromkeys(NAMED + RESULTS)), ids=lambda each: each.__name__
)
def test_each_name_has_a_valid_numpydoc_docstring(public):
    found = problems(f"{public.__module__}.{public.__name__}")
    if public in RESULTS:  # users get these, and never build them
        found = {code: text for code, text in found.items() if code not in ("PR01", "EX01")}
    elif inspect.isclass(public) and not re.search(r"'[a-z]", found.get("PR01", "")):
        found.pop("PR01", None)  # private fields
    if inspect.isclass(public):
        found.pop("PR03", None)  # dataclasses list keyword-only fields in another order
    assert found == {}


@pytest.mark.parametrize(
    ("owner", "name"), MEMBERS, ids=lambda each: getattr(each, "__name__", each)
)
def test_so_has_each_member(owner, name):
    if isinstance(member := getattr(owner, name), property):
        assert member.__doc__
    else:
        assert problems(f"{owner.__module__}.{owner.__name__}.{name}") == {}


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda each: each.__qualname__)
def test_no_argument_or_result_is_typed_any(function):
    types = inspect.get_annotations(function)
    assert (
        "return" in types
        and [name for name in types if str(types[name]) in ("typing.Any", "Any")] == []
    )


@pytest.mark.parametrize("function", FUNCTIONS + NAMED, ids=lambda each: each.__qualname__)
def test_help_opens_with_a_signature_that_names_its_types(function):
    if function not in (wi.DataError, wi.NotEstimable):
        signature = str(inspect.signature(function))
        assert len(signature) < 900 and "weibinf." not in signature


def test_the_literal_types_and_the_help_list_every_name():
    assert set(get_args(FamilyName)) == {*FAMILIES, "normal", "loggaussian"}
    assert set(get_args(SystemMethodName)) == set(SYSTEM_METHODS)
    assert {wi.method(name).name for name in get_args(MethodName)} == set(METHODS)
    for text in (wi.method.__doc__, wi.Fit.bounds.__doc__):
        assert [name for name in METHODS if f'"{name}"' not in text] == []
