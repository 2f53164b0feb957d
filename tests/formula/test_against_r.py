"""R's survreg, from the answers that reference/survreg.R stored."""

import json

import numpy as np
import pytest
from helpers import REFERENCE, reference

import weibinf as wi

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ANSWERS = json.loads((REFERENCE / "survreg_answers.json").read_text())
DATA = reference("survreg_data")


def having(key):
    chosen = [each for each in ANSWERS if key in each]
    names = [" ".join(each["formula"] + each.get("dist", [])) for each in chosen]
    return pytest.mark.parametrize("r", chosen, ids=names)


UNTRANSFORMED = ("gaussian", "logistic", "extreme")


def refit(r):
    data = DATA[r["columns"][0].split(",")] if "columns" in r else DATA
    options = {name: r[name][0] for name in ("dist", "weights", "shape", "subset") if name in r}
    if "subset" in options:  # R drops the rows that it cannot decide
        options["subset"] = f"({options['subset']}) %in% TRUE"
    return wi.survreg(r["formula"][0], data, **options)


def same(found, wanted):
    wanted = np.array(wanted, dtype=float)
    # Entries that are 0 in theory are compared at the precision of the largest.
    np.testing.assert_allclose(
        np.ravel(found), wanted, rtol=1e-6, atol=1e-11 * np.nanmax(abs(wanted))
    )


@having("coef")
def test_estimates(r):
    fit = refit(r)
    assert list(fit.coef.index) == [name.replace("1/`", "1 / `") for name in r["names"]]
    same(fit.coef, r["coef"])
    same(fit.sigma, r["sigma"])
    same(fit.vcov.fillna(0), r["vcov"])
    same(fit.loglik, r["loglik"])
    same(fit.predict(type="lp")[:4], r["lp"])
    assert len(fit.predict()) == r["n"][0]
    assert "Log-likelihood" in fit.summary()


@having("quantile")
def test_predicted_quantiles(r):
    found = refit(r).predict(DATA[:4], type="quantile", p=[0.01, 0.5], se_fit=True)
    same(found.fit, r["quantile"])
    same(found.se_fit, r["quantile_se"])


@having("aic")
def test_other_predictions_residuals_and_criteria(r):
    fit = refit(r)
    for kind in ("response", "lp", "uquantile"):
        same(fit.predict(DATA[:4], kind, p=0.1, se_fit=True).T, r[f"predict_{kind}"])
    for kind in ("response", "deviance", "working", "ldcase", "dfbeta", "dfbetas"):
        same(fit.residuals(kind)[:8].T, r[f"residuals_{kind}"])
    same(fit.aic, r["aic"])
    same(fit.confint(0.9, "fisher")[["lower", "upper"]].T, r["confint"])
    if "bic" in r:
        same(fit.bic, r["bic"])


@having("predict_uquantile")
def test_fisher_is_rs_uquantile_and_its_error(r):
    estimate, error = np.reshape(r["predict_uquantile"], (2, 4))
    end, is_time = estimate - 1.644853627 * error, r.get("dist", [""])[0] in UNTRANSFORMED
    same(refit(r).bounds("B10", "fisher", newdata=DATA[:4]).lower, end if is_time else np.exp(end))


@having("anova_p")
def test_anova(r):
    table = refit(r).anova()
    assert table.model.tolist() == ["NULL", "x", "g", "x:g"]
    for column, own in (("deviance", "deviance"), ("df", "df"), ("p", "p_chisq")):
        same(table[own], r[f"anova_{column}"])
    smaller = wi.survreg("Surv(time, status) ~ x + g", DATA)
    same(smaller.anova(refit(r)).p_chisq[1], r["anova_p"][-1:])
