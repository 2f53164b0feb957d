"""The Weibull's closed forms are mere shortcuts."""

from dataclasses import replace

import pytest
from helpers import fit, noted_error, time_censored

from weibinf.model.families import FAMILIES, WEIBULL


@pytest.mark.parametrize("method", ["fisher", "lr", "bayes-quad"])
def test_the_weibulls_closed_forms_agree_with_the_general_way(method, monkeypatch):
    monkeypatch.setitem(FAMILIES, "general", replace(WEIBULL, name="general"))
    targets = ["B10", "R(40)", "mean", "shape", "h(40)", "F(10 | 40)"]
    short, general = (
        fit(time_censored(1), dist=dist).bounds(targets, method, side=["lower", "upper"])
        for dist in ("weibull", "general")
    )
    assert general.estimate.tolist() == pytest.approx(short.estimate.tolist(), rel=1e-3)
    for (_, found), (_, wanted) in zip(general.iterrows(), short.iterrows(), strict=True):
        error = noted_error(found)  # 0 without random numbers
        assert found[found.side] == pytest.approx(wanted[found.side], rel=1e-3, abs=4 * error)
