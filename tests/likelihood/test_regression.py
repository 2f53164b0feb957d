"""Covariates, intervals and truncation, against plain calculations."""

import numpy as np
import oracles
import pandas as pd
import pytest
from helpers import interval, lower, noted_error, printed, reference, within
from scipy import optimize, stats

import weibinf as wi
from weibinf.likelihood.likelihood import Likelihood
from weibinf.likelihood.weibull import WeibullLikelihood
from weibinf.model.families import WEIBULL
from weibinf.model.families.transform import LOG
from weibinf.model.model import Parameters
from weibinf.model.samples import Samples

DATA = reference("survreg_data")
LATE = reference("survfit_data")
AT = {"x": [1.5], "lab": ["B"]}
MODELS = {
    "covariates": ("Surv(time, status) ~ x + lab", DATA[:40], "weibull"),
    "strata and offset": (
        "Surv(time, status) ~ lab + offset(x / 2) + strata(lab)",
        DATA[:50],
        "loglogistic",
    ),
    "intervals": ("Surv(lo, hi, type='interval2') ~ x", DATA[:50], "lognormal"),
    "left": ("Surv(time, status, type='left') ~ 1", DATA[:40], "frechet"),
    "truncation": ("Surv(entry, time, status) ~ 1", LATE.drop(columns="count"), "weibull"),
}


def fitted(name):
    formula, data, dist = MODELS[name]
    return wi.survreg(formula, data, dist=dist)


def maximum(loglik, start):
    options = {"xatol": 1e-8, "fatol": 1e-12, "maxiter": 20_000, "maxfev": 20_000}
    found = optimize.minimize(lambda p: -loglik(p), start, method="Nelder-Mead", options=options)
    return found.x, -found.fun


@pytest.mark.parametrize("dist", oracles.STANDARD)
def test_left_truncation_matches_a_general_optimiser(dist):
    law, late = oracles.STANDARD[dist], LATE[LATE.entry > 0]

    def loglik(p):
        unseen = law.logsf((np.log(late.entry) - p[0] - p[1] * (late.group == "b")) / np.exp(p[2]))
        mu = (p[0] + p[1] * (LATE.group == "b")).to_numpy()
        return oracles.loglik(LATE, mu, np.exp(p[2]), dist) - unseen.sum()

    found = wi.survreg("Surv(entry, time, status) ~ group", LATE.drop(columns="count"), dist=dist)
    best, top = maximum(loglik, [2, 0, 0])
    assert [*found.coef, np.log(found.sigma), found.loglik] == pytest.approx([*best, top], abs=1e-6)


@pytest.mark.parametrize("target", ["B10", "R(50)", "mean", "x"])
def test_lr_with_covariates_and_strata_lies_where_the_profile_has_dropped(target):
    data = DATA[:45]
    found, b = (
        wi.survreg("Surv(time, status) ~ x + strata(lab)", data),
        (data.lab == "B").to_numpy(),
    )

    def drop(value):
        def loglik(p):
            sigma, slope = np.exp(p[1:]), value if target == "x" else p[0]
            at = p[0] if target == "x" else oracles.location(target, value, sigma[1])
            mu = at + slope * (data.x.to_numpy() - 1.5)
            return oracles.loglik(data, mu, np.where(b, sigma[1], sigma[0]))

        return found.loglik - maximum(loglik, [5 if target == "x" else 0.4, -0.5, -0.5])[1]

    for end in interval(found, target, "lr", newdata=AT):
        assert np.sqrt(2 * drop(end)) == pytest.approx(stats.norm.ppf(0.9), abs=1e-5)


def test_exact_methods_give_students_t_in_a_complete_lognormal_regression():
    data = DATA[:9]
    line = stats.linregress(data.x, np.log(data.time))
    found = wi.survreg("Surv(time) ~ x", data, dist="lognormal")
    assert found.bounds("x").method.item() == "pivotal"
    for method in ("pivotal", "lr-bootstrap", "boot-t"):
        ends = np.array(interval(found, "x", wi.method(method, replicates=20_000)))
        below = stats.t.cdf((ends - line.slope) / line.stderr, 7)
        assert below == pytest.approx([0.1, 0.9], abs=4 * np.sqrt(0.09 / 20_000))


@pytest.mark.parametrize("name", MODELS)
def test_every_method_answers_and_lands_near_lr(name):
    found = fitted(name)
    methods = [
        wi.method(each, replicates=600)
        for each in ("lr-bootstrap", "boot-percentile", "boot-basic", "boot-bca", "boot-t")
    ]
    methods += [wi.method("boot-bca", scheme=each, replicates=600) for each in ("cases", "weights")]
    targets = ["B30", "shape", found.coef.index[-1]]
    table = found.compare(targets, ["lr", "fisher", "auto", *methods], newdata=AT, coverage=False)
    for _, rows in table.groupby("target"):
        distance = (rows.estimate - rows.lower).to_numpy()
        assert (np.abs(np.log(distance / distance[0])) < 1).all(), rows


@pytest.mark.compiles_pymc
def test_bayes_follows_covariates_and_matches_students_t():
    data = DATA[:12]
    line = stats.linregress(data.x, np.log(data.time))
    row = (
        wi.survreg("Surv(time) ~ x", data, dist="lognormal").bounds("x", "bayes", level=0.9).iloc[0]
    )
    error = noted_error(row)
    assert row.lower == pytest.approx(
        line.slope - stats.t.ppf(0.9, 10) * line.stderr, abs=4 * error
    )


@pytest.mark.compiles_pymc
@pytest.mark.parametrize("name", ["strata and offset", "intervals", "left", "truncation"])
def test_bayes_follows_every_kind_of_model(name):
    found = fitted(name)
    row = found.bounds("B30", wi.method("bayes", draws=1000, chains=2), level=0.9, newdata=AT).iloc[
        0
    ]
    fast = found.bounds("B30", "bayes-quad", level=0.9, newdata=AT).iloc[0]
    assert row.lower == pytest.approx(fast.lower, abs=4 * (noted_error(row) + noted_error(fast)))


@pytest.fixture
def unfailing():
    with pytest.warns(UserWarning, match="groupB is infinite"):
        return wi.survreg("Surv(time, status) ~ group", reference("level_without_failures"))


def test_a_level_without_failures(unfailing):
    assert unfailing.coef["groupB"] == np.inf and "groupB is infinite" in unfailing.summary()
    assert unfailing.shape == printed("2.362336")
    assert unfailing.predict({"group": ["A"]}).fit.item() == printed("547.9131")
    with pytest.raises(wi.NotEstimable, match="infinity"):
        unfailing.bounds("B10", "fisher", newdata={"group": ["B"]})
    with pytest.raises(wi.NotEstimable, match="improper.*coef="):
        unfailing.bounds("B10", wi.method("bayes", prior="flat"), newdata={"group": ["A"]})
    with pytest.warns(UserWarning, match="no prediction"):
        assert unfailing.predict({"group": ["B"]}).fit.isna().all()

    low, high = interval(unfailing, "scale", "lr", newdata={"group": ["B"]})
    data = reference("level_without_failures")
    held = maximum(
        lambda p: oracles.loglik(
            data, np.where(data.group == "B", np.log(low), p[0]), np.exp(p[1])
        ),
        [6, -1],
    )
    assert np.sqrt(2 * (unfailing.loglik - held[1])) == pytest.approx(stats.norm.ppf(0.9), abs=1e-5)
    assert high == np.inf
    assert 0 < lower(unfailing, "scale", "auto", newdata={"group": ["B"]}) < 1.2 * low


@pytest.mark.compiles_pymc
@pytest.mark.filterwarnings("ignore:The coefficient")
def test_a_prior_on_the_coefficient_makes_that_posterior_proper():
    prior = wi.Prior(shape=(1, 4), life=(50, 2000), coef={"groupB": (-1, 1)})
    found = wi.survreg(
        "Surv(time, status) ~ group", reference("level_without_failures"), prior=prior
    )
    result = found.posterior(prior_predictive=True)
    # Weighting the prior's draws by the likelihood gives the posterior another way.
    coef, sigma = result.prior["coef"].values[0], result.prior["sigma"].values[0]
    data = reference("level_without_failures")
    b = (data.group == "B").to_numpy()
    weight = np.exp(
        [oracles.loglik(data, c[0] + c[1] * b, s) for c, s in zip(coef, sigma, strict=True)]
    )
    draws = result.posterior["coef"].sel(term="groupB")
    error = float(draws.std()) * np.sqrt((weight**2).sum() / weight.sum() ** 2 + 1 / 2000)
    assert float(draws.mean()) == pytest.approx(
        np.average(coef[:, 1], weights=weight), abs=4 * error
    )


@pytest.mark.parametrize("dist", oracles.STANDARD)
def test_mass_suspension_expanded_to_rows_converges_in_the_general_solver(dist):
    counted = reference("early_failures_mass_suspension")
    rows = counted.loc[counted.index.repeat(counted["count"]), ["time", "status"]].assign(zero=0.0)
    general = wi.survreg("Surv(time, status) ~ offset(zero)", rows, dist=dist)
    assert general.loglik == pytest.approx(oracles.mle(rows, dist)[2], abs=1e-6)


def test_rows_in_several_blocks_match_the_same_rows_counted():
    formula = "Surv(lo, hi, type='interval2') ~ x + strata(lab)"
    ordered = DATA.sort_values("lab")  # so that a block lacks a stratum
    repeated = wi.survreg(formula, ordered.loc[ordered.index.repeat(500)])
    counted = wi.survreg(formula, ordered, np.full(len(DATA), 500))
    pd.testing.assert_frame_equal(repeated.vcov, counted.vcov, rtol=1e-8)
    assert repeated.loglik == pytest.approx(counted.loglik, rel=1e-12)


def test_covariates_units_do_not_matter():
    plain = wi.survreg("Surv(time, status) ~ x + volts", DATA)
    moved = DATA.assign(x=DATA.x * 1e-9, volts=DATA.volts + 1e6, time=DATA.time * 1e12)
    found = wi.survreg("Surv(time, status) ~ x + volts", moved)
    assert found.coef[1:].tolist() == pytest.approx((plain.coef[1:] * [1e9, 1]).tolist(), rel=1e-8)


def test_a_fit_that_did_not_converge_says_so(monkeypatch):
    monkeypatch.setattr("weibinf.likelihood.starts.ITERATIONS", 1)
    with pytest.warns(UserWarning, match="did not converge"):
        found = wi.survreg("Surv(time, status) ~ x", DATA)
    assert found.coef.isna().all() and "did not converge" in found.summary()


def test_anova_refuses_models_that_are_not_nested_or_differ_in_rows():
    def fit(terms, data=DATA):
        return wi.survreg(f"Surv(time, status) ~ {terms}", data)

    with pytest.raises(wi.DataError, match="special case"):
        fit("x").anova(fit("g"))
    with pytest.raises(wi.DataError, match="different rows"):
        fit("x").anova(fit("x + g", DATA[1:]))
    assert fit("x").anova(fit("x + strata(lab)")).df[1] == 1


def test_an_accelerated_test_in_the_harness():
    study = wi.coverage(
        wi.TypeI(15, 1000),
        "B10",
        ["auto", "fisher"],
        level=0.9,
        formula="~ stress",
        design={"stress": np.repeat([1, 2, 3], 5)},
        newdata={"stress": [0]},
        truth=wi.Weibull(2, 3000, coef={"stress": -0.5}),
        trials=600,
    )
    assert study.table.stress.tolist() == [0, 0] and "stress = 0" in repr(study)
    within(study.table[:1], 0.9)
    assert study.table.defined[0] == 1


def test_inspections_are_inferred_and_run_in_the_harness():
    data = {"lo": [None, 100, 200, 400], "hi": [100, 200, 400, None], "n": [2, 5, 6, 7]}
    found = wi.survreg("Surv(lo, hi, type='interval2') ~ 1", data, "n")
    assert found.plan == wi.Inspections(20, [100, 200, 400])
    table = found.compare("B10", ["auto"], trials=2000)
    assert table.defined.item() == 1
    within(table.assign(trials=2000), 0.9, rounding=0.015)


def test_turnbull_reduces_to_kaplan_meier():
    km = wi.survfit("Surv(time, status) ~ 1", LATE, "count").table.query("n_event > 0")
    ours = wi.survfit("Surv(time, status) ~ 1", LATE, "count", method="turnbull").table.query(
        "n_event > 0"
    )
    assert ours.time.tolist() == km.time.tolist()
    assert ours.survival.tolist() == pytest.approx(km.survival.tolist(), abs=1e-7)


def test_turnbull_on_current_status_data_is_isotonic_regression():
    data = DATA.sort_values("time").drop_duplicates("time")
    data = pd.DataFrame(
        {"lo": data.time.where(data.status == 0), "hi": data.time.where(data.status == 1)}
    )
    seen = data.lo.fillna(data.hi).to_numpy()
    flipped = pd.DataFrame({"lo": data.hi, "hi": data.lo})
    wanted = 1 - optimize.isotonic_regression(flipped.hi.notna() * 1.0).x
    table = wi.survfit("Surv(lo, hi, type='interval2') ~ 1", flipped).table
    curve = np.append(1, table.survival)[np.searchsorted(table.time, seen, side="right")]
    assert curve == pytest.approx(wanted, abs=1e-7)


def test_the_weibulls_own_score_is_the_sum_over_its_rows():
    rng = np.random.default_rng(0)
    failed = 1.0 * rng.integers(0, 3, (9, 6))
    samples = Samples(
        rng.normal(5, 1, (9, 6)), failed, 1.0 * rng.integers(0, 3, (9, 6)), transform=LOG
    )
    closed, at = WeibullLikelihood(samples, WEIBULL, None), Parameters.of(5.3, 0.7)
    assert closed.score(at) == pytest.approx(Likelihood.score(closed, at))
