"""Merged stopping times, entries and suspensions keep what the likelihood needs of them."""

import numpy as np
import pytest

import weibinf as wi
from weibinf.model.arrays import quiet
from weibinf.model.families import WEIBULL
from weibinf.model.model import Parameters
from weibinf.model.samples import Design
from weibinf.plans.modes import Bins, SharedTest
from weibinf.plans.population import Population
from weibinf.plans.stopping import Groups


@pytest.mark.parametrize("shape", [0.6, 2, 8])
@pytest.mark.parametrize("window", [False, True])
def test_a_thinned_fleet_expects_the_same_failures(shape, window):
    rng, n = np.random.default_rng(1), 5000
    entry = rng.uniform(0, 600, n) * (rng.random(n) < 0.9)
    stop = entry + 100 if window else np.full(n, 700.0)
    with quiet():
        design = Design(np.ones((n, 1)), np.zeros(n), np.zeros(n, int), y_entry=np.log(entry))
        groups = Groups.of(np.log(stop), np.ones(n), design)
    thinned = groups.count @ (
        np.exp(shape * groups.log_limit) - np.exp(shape * groups.design.y_entry)
    )
    assert len(groups.count) < 300 and groups.count.sum() == n
    assert thinned == pytest.approx((stop**shape - entry**shape).sum(), rel=0.02)


def test_thinned_modes_keep_their_failures_and_nearly_their_exposure():
    modes = [Population(WEIBULL, Parameters.of(8 + 0.1 * k, 0.3 + 0.1 * k)) for k in range(8)]
    with quiet():
        by_mode = SharedTest(wi.TypeI(200, 1800), modes).simulate(20, np.random.default_rng(0))
    thinned = by_mode.thinned(7, Bins.for_rows(by_mode.seen.rows))
    assert len(thinned) == 7
    for mode, own in enumerate(thinned):
        whole = by_mode.of(mode)
        assert own.rows < 0.7 * whole.rows and (own.suspended >= 0).all()
        assert own.units == pytest.approx(200) and own.failures == pytest.approx(whole.failures)
        first, second = ((each.failed * each.y).sum(axis=0) for each in (own, whole))
        assert first == pytest.approx(second)
        for shape in (0.5, 2, 10):
            first, second = ((each.count * each.time**shape).sum(axis=0) for each in (own, whole))
            assert first == pytest.approx(second, rel=0.01)
