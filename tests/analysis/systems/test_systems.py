import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import fit, printed, random_censored, reference, survivors, time_censored, within
from scipy import stats

import weibinf as wi
from weibinf.methods.registry import SYSTEM_METHODS

PARTS = dict(enumerate([(2, 250), (3, 210), (2, 300), (3.5, 150), (2.5, 250)], 1))
TRUTH = {name: wi.Weibull(*each) for name, each in PARTS.items()}
SYSTEMS = {1: "1 & 2 & 3", 2: "1 & (2 | 3)", 3: "1 | 2 | 3", 4: "1 & (2 | 5 & (3 | 4))"}


def complete(name, seed=0, n=10):
    shape, scale = PARTS[name]
    return fit({"time": scale * np.random.default_rng([name, seed]).weibull(shape, n), "status": 1})


def test_the_reference_systems():
    each = {name: np.exp(-((100 / scale) ** shape)) for name, (shape, scale) in PARTS.items()}
    found = [wi.System(text).reliability(each) for text in SYSTEMS.values()]
    assert found == [printed(x) for x in ("0.68448", "0.84297", "0.99841", "0.84197")]


@pytest.mark.parametrize(
    ("text", "works"),
    [
        ("a&d | b&e | a&c&e | b&c&d", lambda a, b, c, d, e: a & d | b & e | a & c & e | b & c & d),
        ("3 of (a, b, c, d, e)", lambda *x: sum(x) >= 3),
        (
            "2 of (a & b, a | c, 1 of (d, e), d)",
            lambda a, b, c, d, e: (a & b) + (a | c) + (d | e) + d >= 2,
        ),
        ("a | a & b & c & d & e", lambda a, *rest: a),
    ],
)
def test_structures_match_enumerating_every_state(text, works):
    chance = np.random.default_rng(0).random(5)
    states = np.array(list(itertools.product([0, 1], repeat=5)))
    wanted = np.where(states, chance, 1 - chance).prod(axis=1) @ [works(*each) for each in states]
    assert wi.System(text).reliability(dict(zip("abcde", chance, strict=True))) == pytest.approx(
        wanted
    )


def test_a_wide_k_out_of_n_is_binomial():
    names = [f"u{k}" for k in range(100)]
    found = wi.System(f"90 of ({', '.join(names)})").reliability(dict.fromkeys(names, 0.9))
    assert found == pytest.approx(stats.binom.sf(89, 100, 0.9))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "a &",
        "a b",
        "(a | b",
        "a + b",
        "4 of (a, b)",
        "__import__('os').getcwd()",
        "(" * 99 + "a" + ")" * 99,
        "a&" * 3000 + "a",
        " & ".join(f"u{k}" for k in range(300)),
        "("
        + "|".join(f"a{k}" for k in range(40))
        + ") & ("
        + "|".join(f"a{k}&b{k}" for k in range(40))
        + ")",
    ],
    ids=lambda text: text[:20],
)
def test_bad_or_oversized_expressions_are_refused(text):
    with pytest.raises(wi.DataError):
        wi.System(text)


@pytest.mark.slow
@pytest.mark.parametrize("number", SYSTEMS)
def test_double_monte_carlo_matches_the_recomputed_table(number):
    wanted = reference("system_coverage").query("system == @number and n == 10")
    options = {
        "system": wi.System(SYSTEMS[number]),
        "truth": TRUTH,
        "level": wanted.level,
        "trials": 2000,
    }
    study = wi.coverage(wi.Complete(10), "R(100)", "double-monte-carlo", **options)
    within(study.table, wanted.recomputed, reference_trials=8000)


@pytest.mark.parametrize("method", ["pivotal", "bayes", "auto"])
@pytest.mark.parametrize("target", ["R(100)", "B10"])
def test_one_component_alone_gives_its_exact_bound(method, target):
    own = complete(1)
    bound = wi.System("a").bounds({"a": own}, target, method, level=0.9).lower.item()
    shown = own.demonstrate(f"{target} >= {bound}", "conditional").confidence.item()
    assert shown == pytest.approx(
        0.9, abs=4 * np.sqrt(0.09 / (999 if method == "auto" else 50_000))
    )


def test_one_fit_under_two_names_shares_its_uncertainty():
    own, twin = complete(1), complete(1)

    def bound(text, fits):
        return wi.System(text).bounds(fits, "R(100)", "pivotal", level=0.9).lower.item()

    alone = bound("a", {"a": own})
    assert bound("a & a", {"a": own}) == alone
    assert bound("a & b", {"a": own, "b": own}) == pytest.approx(alone**2)
    assert bound("a & b", {"a": own, "b": twin}) > alone**2 + 0.01


def test_components_without_failures_in_series():
    fits = {name: fit(survivors(20, 100), shape=2) for name in "abc"}
    row = wi.System("a & b & c").bounds(fits, "R(100)", level=0.9).iloc[0]
    # No failure in 20 whole systems: the exact bound has 20 * hazard = ln 10.
    assert row.lower**20 == pytest.approx(0.1, abs=4 * np.sqrt(0.09 / 999))
    assert np.isnan(row.estimate) and "no failures" in row.note
    with pytest.raises(wi.NotEstimable, match="for c, there are no failures"):
        wi.System("c").bounds(fits, "R(100)", "double-monte-carlo")
    with pytest.raises(wi.NotEstimable, match="for a, .*Assume one"):
        wi.System("a").bounds({"a": fit(survivors(20, 100))}, "R(100)")


@pytest.mark.parametrize("method", SYSTEM_METHODS)
@pytest.mark.slow
def test_every_method_takes_any_censoring_and_names_the_weak_link(method):
    checks = {"lo": [None, 300, 600, 900], "hi": [300, 600, 900, None], "n": [2, 5, 6, 7]}
    fits = {
        "weak": fit(random_censored(1)),
        "b": fit(wi.datasets.skf(), shape=1.5),
        "c": wi.survreg("Surv(lo, hi, type='interval2') ~ 1", checks, "n", dist="lognormal"),
    }
    quick = wi.method("auto", replicates=99) if method == "auto" else method
    system = wi.System("(b | c) & weak")
    chance = system.bounds(fits, "R(40)", quick, level=0.9).iloc[0]
    assert 0.3 < chance.lower < chance.estimate < 1 and chance.limiting == "weak"
    life = system.bounds(fits, wi.Quantile(1 - chance.lower), quick, level=0.9).lower.item()
    assert life == pytest.approx(40, rel=0.15 if method == "auto" else 0.01)


def test_univariate_draws_of_one_component_give_the_normal_bound():
    own = complete(1)
    row = own.bounds("R(200)", "fisher", level=stats.norm.cdf(1e-4)).iloc[0]
    error = (row.estimate - row.lower) / 1e-4
    bound = wi.System("a").bounds({"a": own}, "R(200)", "univariate", level=0.9).lower.item()
    assert stats.norm.sf(bound, row.estimate, error) == pytest.approx(
        0.9, abs=4 * np.sqrt(0.09 / 50_000)
    )


@pytest.mark.slow
def test_a_study_agrees_with_plain_calls_on_tables_made_without_weibinf(monkeypatch):
    monkeypatch.setattr("weibinf.study.harness._BOUNDED_TRIALS", 0)
    system, method, rng = (
        wi.System("2 | 3"),
        wi.method("auto", replicates=99),
        np.random.default_rng(0),
    )
    truth = 1 - np.prod([-np.expm1(-((100 / PARTS[k][1]) ** PARTS[k][0])) for k in (2, 3)])

    def covers():
        lives = {k: PARTS[k][1] * rng.weibull(PARTS[k][0], 6) for k in (2, 3)}
        fits = {k: fit({"time": own, "status": [1] * 6}) for k, own in lives.items()}
        return system.bounds(fits, "R(100)", method, level=0.7, rng=rng).lower.item() <= truth

    options = {"system": system, "truth": TRUTH, "level": 0.7, "trials": 600}
    study = wi.coverage(wi.Complete(6), "R(100)", method, **options).table
    within(study, np.mean([covers() for _ in range(120)]), reference_trials=120)
    within(study, 0.7)


def test_auto_keeps_its_level_on_the_parallel_system(monkeypatch):
    monkeypatch.setattr("weibinf.study.harness._BOUNDED_TRIALS", 0)
    options = {"system": wi.System(SYSTEMS[3]), "truth": TRUTH, "level": 0.9, "trials": 400}
    within(wi.coverage(wi.Complete(10), "R(100)", **options).table, 0.9)


def test_a_study_takes_a_plan_and_a_model_per_component():
    plans, system = {"a": wi.TypeII(8, 4), "b": wi.TypeI(6, 150)}, wi.System("a & b")
    options = {"truth": {"a": TRUTH[1], "b": TRUTH[2]}, "shape": {"b": 3}, "trials": 300}
    table = wi.coverage(plans, ["B10", "R(50)"], "pivotal", system=system, **options).table
    assert (table.defined == 1).all() and (table.coverage > 0.9).all()
    assert table.plan[0] == "a: TypeII(n=8, failures=4), b: TypeI(n=6, time=150)"


def test_a_system_requirement():
    fits = {name: complete(name) for name in (1, 2, 3)}
    system = wi.System(SYSTEMS[2])
    bound = system.bounds(fits, "R(100)", "pivotal", level=0.8).lower.item()
    row = system.demonstrate(fits, f"R(100) >= {bound}", "pivotal").iloc[0]
    assert not row.accepted and row.confidence == pytest.approx(0.8, abs=0.005)
    with pytest.raises(wi.DataError, match="component '3'"):
        system.bounds({1: fits[1], 2: fits[2]}, "R(100)")


@pytest.mark.parametrize("method", ["auto", "pivotal", "double-monte-carlo"])
def test_equal_structures_get_equal_bounds(method):
    first, second = complete(1, n=5), complete(2, n=5)
    quick = wi.method(method, replicates=199)
    tables = [
        wi.System(text).bounds(fits | {"c": complete(3)}, "B10", quick).lower.item()
        for text, fits in (
            ("a & b", {"a": first, "b": second}),
            ("b & a", {"a": first, "b": second}),
            ("2 of (a, b)", {"a": second, "b": first}),
            ("(c | b) & b & a", {"a": first, "b": second}),
        )
    ]
    assert tables == pytest.approx([tables[0]] * 4, rel=1e-6)
    studies = (
        wi.coverage(wi.Complete(5), "B10", "pivotal", system=wi.System(t), truth=TRUTH, trials=50)
        for t in ("1 & 2", "2 & 1")
    )
    assert next(studies).table.mean_bound.item() == pytest.approx(
        next(studies).table.mean_bound.item()
    )


@pytest.mark.slow
def test_the_defaults_seed_noise_is_small_and_as_reported():
    fits = {"a": complete(1, n=5), "b": complete(2, n=5)}
    rows = pd.concat(wi.System("a & b").bounds(fits, "B10", rng=seed) for seed in range(4))
    errors = rows.note.str.extract(r"Monte Carlo error (\S+)")[0].astype(float)
    assert (errors < 0.03 * (rows.estimate - rows.lower)).all()
    assert np.ptp(rows.lower) < 6 * errors.mean()


def test_bivariate_draws_are_normal_in_the_shape_and_the_scale():
    own = complete(1, n=40)
    slopes = np.diag([own.scale, -own.shape])  # of (scale, shape) in (mu, ln sigma)
    law = stats.multivariate_normal([own.scale, own.shape], slopes @ own.vcov.to_numpy() @ slopes)
    scale, shape = law.rvs(200_000, random_state=0).T
    bound = wi.System("a").bounds({"a": own}, "R(50)", "bivariate", level=0.9).lower.item()
    shown = np.mean(np.exp(-((50 / scale) ** shape)) >= bound)
    assert shown == pytest.approx(0.9, abs=4 * np.sqrt(0.09 * (1 / 50_000 + 1 / 200_000)))


@pytest.mark.parametrize("prior", ["uniform-rate", "flat"])
def test_a_system_of_one_takes_the_methods_prior(prior):
    """Its bound lies at the level within 4 errors of 50,000 draws."""
    own, method = fit(time_censored(0, 12)), wi.method("bayes", prior=prior)
    bound = wi.System("a").bounds({"a": own}, "B10", method, level=0.9).lower.item()
    shown = own.demonstrate(f"B10 >= {bound}", wi.method("bayes-quad", prior=prior)).confidence
    assert shown.item() == pytest.approx(0.9, abs=4 * np.sqrt(0.09 / 50_000))


def test_an_option_that_a_system_cannot_use_is_named():
    with pytest.warns(UserWarning, match="tune=50 is unused"):
        wi.System("a").bounds({"a": complete(1)}, "B10", wi.method("bayes", draws=999, tune=50))


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_a_steep_late_mode_does_not_make_the_bounds_collapse(side):
    time = [32.06, 46.6, 127.9, 115.9, 28.88, 102, 131.2, 64.66, 64.13, 14.01, 22.79]
    modes = wi.competing(
        "Surv(time, mode) ~ 1", {"time": time, "mode": list("brarbaabbbb")}, suspended="r"
    )
    quick = wi.method("auto", replicates=499)
    table = modes.bounds(["B1", "B10", "B20"], quick, level=0.6, side=side)
    assert (np.diff(table[side]) > 0).all()
    # Uncalibrated draws are wider, but of the same size.
    wanted = modes.bounds(["B1", "B10", "B20"], "pivotal", level=0.6, side=side)[side]
    assert np.abs(np.log(table[side] / wanted)).max() < np.log(3)
