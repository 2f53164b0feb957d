"""With many modes most replicates' draws lie all on one side, and a few of them settle it."""

import numpy as np
import pytest

import weibinf as wi
from weibinf.methods.system import p_values
from weibinf.model.levels import Tail


@pytest.mark.slow
def test_replicates_that_are_settled_early_fall_as_they_do_with_more_draws(monkeypatch):
    life = 7000 * np.random.default_rng(5).weibull(2, (500, 50))
    table = {"time": life.min(axis=1), "mode": np.char.add("m", life.argmin(axis=1).astype(str))}
    analysis = wi.competing("Surv(time, mode) ~ 1", table, suspended=[])._analysis(None, 0)
    estimand, tail = analysis.requests("B10")[0].estimand, Tail(1.645, True)
    test = analysis.method("auto").chosen(analysis.problem, estimand)
    test = test.test(analysis.problem, estimand, tail, [tail]).each[0]
    stages, is_clear = [], p_values._is_clear

    def never_clear(simulated, seen, draws):
        stages.append((simulated[0], seen[0], is_clear(simulated, seen, draws)))
        return np.zeros(simulated.shape[1], dtype=bool)

    monkeypatch.setattr(p_values, "_is_clear", never_clear)
    centre, unit = test.scale(estimand)
    test.exceedances(estimand, centre + 2.1 * unit, 200)
    (first, seen, settled), (later, _, _) = stages
    assert seen > 0.98 and settled.mean() > 0.5
    assert ((first <= seen) == (later <= seen))[settled].all()
