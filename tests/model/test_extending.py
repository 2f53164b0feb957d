"""A family or a target is one definition and one line in a table, as docs/architecture.md says."""

from dataclasses import dataclass

import numpy as np
import pytest
from helpers import fit, reference, time_censored
from scipy import optimize, special, stats

import weibinf as wi
from weibinf.methods.registry import METHODS
from weibinf.model.families import FAMILIES
from weibinf.model.families.family import Family, Formulas
from weibinf.model.targets import TARGETS, Target, Trait
from weibinf.model.targets.lives import Life, Scale

BRAKE = fit(wi.datasets.brake())


def _burr(m):
    """Burr XII with k = 2: P(Z > z) = (1 + exp(z))^-2."""

    def log_survival(z):
        value = -m.softplus(z)
        return 2 * value, 2 * m.expm1(value), 2 * m.expm1(value) * m.exp(value)

    def log_density(z):
        value, slope, curvature = log_survival(z)
        return m.log(2.0) + z + 1.5 * value, 1 + 1.5 * slope, 1.5 * curvature

    def log_cdf(z):
        return m.log1mexp(2 * m.softplus(z))

    return Formulas(log_density, log_survival, log_cdf)


def _burr_log_mean(s):
    orders = (special.gammaln, special.digamma, lambda x: special.polygamma(1, x))
    return tuple(f(1 + s) + (-1) ** k * f(2 - s) for k, f in enumerate(orders))


BURR = Family("burr", _burr, lambda hazard: np.log(np.expm1(hazard / 2)), _burr_log_mean)


@pytest.mark.compiles_pymc
def test_a_new_family_works_in_every_paradigm(monkeypatch):
    monkeypatch.setitem(FAMILIES, "burr", BURR)
    data = time_censored(1, stop=90)
    found = fit(data, dist="burr")

    def minus_loglik(point):
        law = stats.burr12(np.exp(point[0]), 2, scale=np.exp(point[1]))
        return -np.where(data.status, law.logpdf(data.time), law.logsf(data.time)).sum()

    best = optimize.minimize(minus_loglik, [0.5, 5], method="Nelder-Mead", tol=1e-10)
    assert (found.shape, found.scale) == pytest.approx(np.exp(best.x), rel=1e-6)
    mean = stats.burr12.mean(found.shape, 2, scale=found.scale)
    assert found.bounds("mean", "lr").estimate.item() == pytest.approx(mean)
    table = found.compare("B10", ["lr", "auto", "boot-t", "bayes-quad"], trials=100)
    assert (table.coverage > 0.75).all() and "Burr(shape=" in table.note[0]
    model = found.pymc_model()
    assert np.isfinite(model.compile_logp(mode="FAST_COMPILE")(model.initial_point()))


@dataclass(frozen=True)
class Quartile(Life):
    label = "quartile"
    _traits = Life._traits | Trait.LINEAR

    def _shift(self, family, sigma):
        return sigma * family.quantile(0.25), family.quantile(0.25), 0.0


def test_a_new_quantile_like_target_works_in_every_verb(monkeypatch, run):
    monkeypatch.setitem(TARGETS, "quartile", ("quartile", lambda _: Quartile()))
    methods = ["rrx", "lr", "auto", "boot-t", "lr-bootstrap", "bayes-quad"]
    new, known = (BRAKE.compare(each, methods, trials=200) for each in ("quartile", "B25"))
    assert new.drop(columns="target").equals(known.drop(columns="target"))
    assert run("fit", "brake", "--require", "quartile >= 700000").code == 0
    with pytest.raises(wi.NotEstimable, match="only quantiles, R"):
        BRAKE.bounds("quartile", "km")


def test_no_method_guesses_at_a_target_that_offers_nothing():
    class Unknown(Target):
        label = "unknown"

    table = BRAKE.compare(Unknown(), list(METHODS))
    assert (
        table.lower.isna().all()
        and table.note.str.contains("has no unknown|only quant|predictions only").all()
    )


@dataclass(frozen=True)
class LastsOn(wi.Reliability):
    """Over two times: R(2 t) / R(t), for a Weibull. It has a gradient, but no profile."""

    _traits = Trait.FIXED | Trait.SMOOTH

    def _value(self, family, mu, sigma):
        return super()._value(family, mu, sigma) - np.log(2 ** (1 / sigma) - 1)

    def _slopes(self, family, mu, sigma):
        by_mu, by_log_sigma = 1 / sigma, (np.log(self.time) - mu) / sigma
        return by_mu, by_log_sigma + np.log(2) / sigma / (1 - 2 ** (-1 / sigma))


def test_a_target_over_two_times_is_served_by_the_methods_that_can():
    found = fit(time_censored(1))
    table = found.compare(LastsOn(30), ["fisher", "boot-bca", "lr"], coverage=False)
    law = stats.weibull_min(found.shape, scale=found.scale)
    assert table.estimate[:2].tolist() == pytest.approx([law.sf(60) / law.sf(30)] * 2)
    assert "cannot hold" in table.note[2]


@dataclass(frozen=True)
class Ratio(Scale):
    """Over two rows: life at the row asked for, over life at x = 0."""

    def _row(self, names, row):
        return row - np.array([1.0, 0.0])


def test_a_target_over_two_rows_is_a_contrast():
    found = wi.survreg("Surv(time, status) ~ x", reference("survreg_data"))
    ratio = found.bounds(Ratio(), "lr", newdata={"x": [2]}).lower.item()
    assert ratio == pytest.approx(np.exp(2 * found.bounds("x", "lr").lower.item()))
