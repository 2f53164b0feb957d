"""(1 | batch): its posterior, its refusals, and what ignoring batches costs."""

import numpy as np
import pandas as pd
import pytest
from helpers import ONE_SAMPLE, batches, lower, noted_error, within
from scipy import stats

import weibinf as wi

FORMULA = "Surv(time, status) ~ 1 + (1 | batch)"
DATA = batches(1)


@pytest.fixture(scope="module")
def found():
    return wi.survreg(FORMULA, DATA)


def test_the_lognormal_posterior_is_that_of_the_one_way_layout():
    """Given both spreads everything is normal, which leaves a plain sum over the two."""
    y = np.log(DATA.time.to_numpy()).reshape(5, 6)
    means, inside = y.mean(axis=1), y.var(axis=1).sum() * 6
    sigma, ratio = np.meshgrid(np.geomspace(0.1, 3, 300), np.geomspace(1e-4, 100, 600))
    between = sigma**2 * (ratio**2 + 1 / 6)
    weight = sigma**-25 * np.exp(-inside / (2 * sigma**2)) * stats.t.pdf(ratio, 3) * ratio
    weight *= between**-2 * np.exp(-5 * means.var() / (2 * between))
    kept = (sigma * ratio) ** 2 / between
    laws = {
        None: (means.mean(), between / 5 + (sigma * ratio) ** 2),
        "lot0": (
            means.mean() + kept * (means[0] - means.mean()),
            kept * sigma**2 / 6 + (1 - kept) ** 2 * between / 5,
        ),
    }
    fitted = wi.survreg(FORMULA, DATA, dist="lognormal")
    for batch, (mean, variance) in laws.items():
        row = fitted.bounds("B10", "bayes-quad", level=0.9, newdata={"batch": [batch]}).iloc[0]
        law = stats.norm(mean + sigma * stats.norm.ppf(0.1), np.sqrt(variance))
        low, high = (
            np.average(law.cdf(np.log(row.lower + k * noted_error(row))), weights=weight)
            for k in (-4, 4)
        )
        assert low < 0.1 < high and high - low < 0.02


def test_each_row_says_which_batch_it_is_for(found):
    table = found.bounds("B10", "bayes-quad", newdata={"batch": ["lot2", "lot9", None]})
    assert "for the batch lot2 of the data" in table.note[0]
    assert "for a new batch" in table.note[1] and "have no batch lot9" in table.note[1]
    assert table.lower[1] == table.lower[2] == lower(found, "B10", "bayes-quad", level=0.95)
    assert table.estimate[0] / table.lower[0] < table.estimate[1] / table.lower[1]


@pytest.mark.parametrize("method", ["lr", "fisher", "boot-t", "rrx", "km", "conditional"])
def test_other_methods_point_to_bayes(found, method):
    with pytest.raises(wi.NotEstimable, match="batch.*'bayes'"):
        found.bounds("B10", method)


def test_what_needs_a_maximum_likelihood_says_so(found):
    for call in (lambda: found.loglik, lambda: found.aic, found.anova):
        with pytest.raises(wi.NotEstimable, match="batch"):
            call()


def test_the_rest_of_a_fit_works_on_the_posterior(found):
    assert "batch_sd" in found.summary() and "batch[lot4]" in found.summary()
    interval = found.confint().iloc[0]
    assert interval.lower < found.coef.item() < interval.upper
    order = np.log(DATA.time).groupby(DATA.batch).mean().rank()
    fitted = found.predict().fit.groupby(DATA.batch).first()
    assert fitted.rank().corr(order) > 0.8
    assert found.residuals("cox-snell").mean() == pytest.approx(1, abs=0.2)
    assert found.sensitivity("B10", shapes=[None, 2], priors="flat").lower.gt(0).all()
    assert not found.demonstrate("B10 >= 400", "bayes-quad").accepted.item()
    assert found.demonstrate("B10 >= 10", "bayes-quad").accepted.item()
    assert found.check().p_value.notna().any()


def test_a_stated_spread_is_used():
    tight = wi.survreg(FORMULA, DATA, prior=wi.Prior(batch_sd=(0.0009, 0.0011)))
    with pytest.warns(UserWarning, match="a higher batch_sd"):
        row = tight.bounds("B10", "bayes-quad", level=0.9).iloc[0]
    pooled = lower(wi.survreg("Surv(time, status) ~ 1", DATA), "B10", "conditional")
    assert row.lower == pytest.approx(pooled, abs=4 * noted_error(row))


@pytest.mark.parametrize(
    ("right", "data", "message"),
    [
        ("(1 | batch)", DATA.assign(batch="one"), "from 2 to 500 batches"),
        ("(1 | batch)", DATA.assign(batch=range(30)), "single unit"),
        ("batch + (1 | batch)", DATA, "Drop one of the two"),
        ("(time | batch)", DATA, r"1 \| "),
        ("(1 | batch) + (1 | status)", DATA, r"1 \| "),
    ],
)
def test_terms_that_cannot_be_fitted_are_refused(right, data, message):
    with pytest.raises(wi.DataError, match=message):
        wi.survreg(f"Surv(time, status) ~ {right}", data)


def test_labels_row_order_and_time_units_do_not_matter(found):
    other = DATA.assign(time=60 * DATA.time, batch=-pd.factorize(DATA.batch)[0])[::-1]
    first, second = (
        each.bounds("B10", "bayes-quad").iloc[0] for each in (found, wi.survreg(FORMULA, other))
    )
    error = np.hypot(noted_error(first), noted_error(second) / 60)
    assert second.lower / 60 == pytest.approx(first.lower, abs=4 * error)


def test_the_harness_shows_what_ignoring_batches_costs():
    def study(formula, method, spread):
        truth, design = wi.Weibull(2, 1000, batch_sd=spread), {"batch": DATA.batch}
        options = {"formula": formula, "design": design, "truth": truth, "trials": 1000}
        options |= {"level": 0.9, "side": ["lower", "upper"]}
        return wi.coverage(wi.Complete(30), "B10", method, **options).table

    within(study("~ (1 | batch)", "auto", 0.5), 0.9, rounding=0.02)
    assert study("~ 1", "auto", 0.5).coverage.min() < 0.7
    within(study("~ 1", "auto", 0.0), 0.9)


def test_the_command_line_takes_the_term(run, tmp_path):
    DATA.to_csv(path := tmp_path / "lots.csv", index=False)
    asked = "--formula", FORMULA, "--target", "B10", "--method", "bayes-quad"
    done = run("fit", path, *asked, "--at", "batch=lot1", "--plot", tmp_path / "lots.png")
    assert done.code == 0 and "for the batch lot1" in done.out.lower()


def test_estimates_follow_the_plan_that_is_given():
    data = batches(3, 3, 4, stop=900)
    data.loc[~data.status, "time"] = data.time[data.status].max()
    timed = wi.TypeI(12, data.time.max())
    given, assigned = wi.survreg(FORMULA, data, plan=timed), wi.survreg(FORMULA, data)
    before = assigned.coef
    assigned.plan = timed
    assert given.coef.equals(assigned.coef) and not given.coef.equals(before)
    assert given.coef.iloc[0] == pytest.approx(
        given.bounds("(Intercept)", "bayes-quad").estimate.item()
    )


def test_rounded_times_are_noted_and_checked():
    data = batches(0).assign(time=lambda table: np.ceil(table.time / 300) * 300)
    with pytest.warns(UserWarning, match="too coarse"):
        found = wi.survreg(FORMULA, data)
    assert "see checked_every=300" in found.bounds("B10", "bayes-quad").note.item()
    assert found.check().note.str.contains("tested with checked_every=300").all()


def test_what_needs_a_likelihood_is_refused():
    found, plain = wi.survreg(FORMULA, batches(0)), wi.survreg(ONE_SAMPLE, batches(0))
    for call in (
        lambda: found.anova(plain),
        lambda: plain.anova(found),
        lambda: found.aic,
        lambda: found.residuals("dfbeta"),
    ):
        with pytest.raises(wi.NotEstimable, match="has a posterior only"):
            call()
