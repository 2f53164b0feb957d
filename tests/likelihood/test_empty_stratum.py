"""A stratum without failures has a shape of its own, of which the data say nothing."""

import pytest

import weibinf as wi

AT_A, AT_C = {"g": ["A"]}, {"g": ["C"]}


def fitted(survivors):
    times = [210, 380, 520, 690, 840] + [1000] * (3 + survivors)
    data = {"time": times, "status": [int(time < 1000) for time in times]}
    with pytest.warns(UserWarning, match="no unit, or every unit, has failed"):
        return wi.survreg(
            "Surv(time, status) ~ g + strata(g)", data | {"g": ["A"] * 8 + ["C"] * survivors}
        )


@pytest.mark.parametrize(("survivors", "bound"), [(8, 0), (21, 0), (22, 1000), (40, 1000)])
def test_the_default_gives_the_binomial_rule(survivors, bound):
    """0.9 ** 22 is the first power below 0.1."""
    table = fitted(survivors).bounds(["B10", "R(1000)"], newdata=AT_C, level=0.9)
    assert table.lower.tolist() == pytest.approx([bound, 0.1 ** (1 / survivors)], rel=1e-4)


@pytest.mark.parametrize("versus", [None, AT_A])
def test_lr_refuses_it_and_still_serves_the_other(versus):
    found = fitted(8)
    with pytest.raises(wi.NotEstimable, match="without failures"):
        found.bounds("B10", "lr", newdata=AT_C, versus=versus)
    assert found.bounds("B10", "lr", newdata=AT_A).lower.item() > 0


@pytest.mark.parametrize(("time", "bound"), [(500, 0.902444), (1000, 0.902444), (1400, 0)])
def test_lr_bounds_its_reliability_up_to_the_survivors_time(time, bound):
    """The profile is R ** 8 there, and exp(-1.28155 ** 2 / 2 / 8) is 0.902444."""
    table = fitted(8).bounds(f"R({time})", "lr", newdata=AT_C, level=0.9)
    assert table.lower.item() == pytest.approx(bound, abs=1e-4)
