"""The Weibull's closed forms are mere shortcuts."""

from dataclasses import replace

import pytest
from helpers import fit, time_censored

from weibinf.model.families import FAMILIES, WEIBULL


@pytest.mark.parametrize("method", ["fisher", "lr", "bayes-quad"])
def test_the_weibulls_closed_forms_agree_with_the_general_way(method, monkeypatch):
    monkeypatch.setitem(FAMILIES, "general", replace(WEIBULL, name="general"))
    targets = ["B10", "R(40)", "mean", "shape", "h(40)", "F(10 | 40)"]
    short, general = (
        fit(time_censored(1), dist=dist).bounds(targets, method, side="two-sided")
        for dist in ("weibull", "general")
    )
    ends = ["estimate", "lower", "upper"]
    assert general[ends].to_numpy() == pytest.approx(short[ends].to_numpy(), rel=1e-3)
