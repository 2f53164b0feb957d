"""A curve's levels are sought as one batch, and each gets the bound that it has alone."""

import numpy as np
import pytest

import weibinf as wi
from weibinf.analysis.fit.fit_analysis import FitAnalysis
from weibinf.methods.run import procedure_for
from weibinf.model.levels import Tail

RIGHT = "Surv(time, status) ~ "
MODELS = {
    "plain": (RIGHT + "1", {}, "B10"),
    "assumed shape": (RIGHT + "1", {"shape": 2}, "R(500)"),
    "range": (RIGHT + "lot", {"shape": (1, 3), "dist": "frechet"}, "B10"),
    "strata": (RIGHT + "lot + strata(lot)", {"dist": "lognormal"}, "mean"),
    "late entry": ("Surv(entry, time, status) ~ lot", {"dist": "loglogistic"}, "h(600)"),
    "threshold": (RIGHT + "1", {"threshold": True}, "B10"),
    "share": (RIGHT + "1", {"defective": True}, "B10"),
}


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, "lr") for name in MODELS]
    + [(name, "r-star") for name in MODELS if name != "threshold"],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_each_level_gets_the_bound_that_it_has_alone(name, method):
    formula, options, target = MODELS[name]
    life = 200 + 700 * np.random.default_rng(2).weibull(2, 24)
    life[::4] = np.inf
    data = {"time": life.clip(max=1800), "status": life < 1800, "lot": ["a", "b"] * 12}
    fit = wi.survreg(formula, data | {"entry": np.linspace(0, 190, 24)}, **options)
    analysis = FitAnalysis.of(fit._fitted, 0, newdata={"lot": ["b"]} if "lot" in formula else None)
    estimand = analysis.requests(target)[0].estimand
    procedure = procedure_for(wi.method(method), analysis.problem, estimand)
    tails = [Tail(score, True) for score in (-1.3, 0.0, 2.0)]
    alone = np.vstack([procedure.answer([tail]).bounds for tail in tails])
    assert np.isfinite(alone).all()
    assert procedure.answer(tails).bounds == pytest.approx(alone, rel=1e-6)
