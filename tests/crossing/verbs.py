"""The public calls. Each takes the `Arguments` of a case, and returns what the user gets."""

import ast
import contextlib
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from bs4 import BeautifulSoup
from scipy import stats

import weibinf as wi

from . import rows

TRIALS = 20
STUDY = {"trials": TRIALS, "workers": 1}

FIT = frozenset(
    {"data", "term", "family", "shape", "third", "prior", "plan", "checked_every", "subset"}
)
ASKED = FIT | {"target", "method"}
QUESTION = ASKED | {"versus", "families"}
# `competing` is given checked_every= only if it has it. Advice to give it is then a fault.
MODES = FIT - {"third", "subset"}


class BrokenPromise(BaseException):
    """A call did what its documentation rules out. No `except Exception` may swallow it."""


@dataclass(frozen=True)
class Verb:
    call: Callable
    takes: frozenset = FIT  # the tables whose rows it is crossed with
    gives: str = "other"  # or "bounds" or "estimates", of which more is asked
    bayesian: bool = False
    of_system: bool = False
    compiles_pymc: bool = False
    row_alone: str = ""  # for a table that keeps refused rows, the verb that asks for one


def bounds(given):
    calibrate = given.case.row("calibrate")
    return given.fit.bounds(
        given.target, given.method, side=given.side, calibrate=calibrate, **given.question
    )


def bounds_of_all_survivors(given):
    return given.fit.bounds(f"failures({rows.PERIOD * given.unit})", given.method)


def demonstrate(given, **options):
    return given.fit.demonstrate(given.requirement, given.method, **given.question, **options)


def compare(given):
    methods = [given.method, "fisher", "nelson", "km"]
    return given.fit.compare(given.target, methods, side=given.side, **given.question, **STUDY)


def quick_comparison(given):
    methods = ["fisher", "lr", "km", "bayes-quad"]
    return given.fit.compare(given.target, methods, side=given.side, **given.question, **STUDY)


def plot_comparison(given):
    return drawn(wi.plot_comparison(quick_comparison(given), requirement=given.required))


def compare_usual_methods(given):
    return given.fit.compare(given.target, newdata=given.newdata, coverage=False)


def sensitivity(given):
    asked = {"level": given.level, "side": given.side, "newdata": given.newdata}
    return given.fit.sensitivity(given.target, priors=[given.prior, "matching"], **asked)


def describe(given):
    fit = given.fit
    estimates = fit.shape, fit.sigma, fit.threshold, fit.defective
    return [fit.summary(), repr(fit), repr(fit.plan), fit.n, fit.failures, *estimates]


def predict(given):
    return given.fit.predict(given.newdata, "quantile", p=0.1, se_fit=True)


def residuals(given):
    kinds = "response deviance working standardized cox-snell dfbeta dfbetas ldcase"
    return pd.concat([given.fit.residuals(kind) for kind in kinds.split()], axis=1)


def anova_against_plain(given):
    test = {name: value for name, value in given.test.items() if name != "plan"}
    test |= {"entry": given.data.entry}
    model = given.model | {"prior": None, "defective": False, "threshold": False}
    plain = wi.survreg(given.formula(right="1"), given.table, given.weights, **model, **test)
    return plain.anova(given.fit)


def posterior(given):
    sampler = wi.method("bayes", **rows.SHORT_CHAINS)
    return given.fit.posterior(sampler, posterior_predictive=True)


def prior_from_fit(life):
    return lambda given: wi.Prior.from_fit(given.fit, life=life, newdata=given.newdata)


def drawn(axes):
    axes.figure.canvas.draw()  # limits and ticks are worked out only now
    return axes


def plot(kind, takes=(), conditioned=True, one_sided=False, **fixed):
    def call(given):
        asked = {"newdata": given.newdata} if conditioned else {}
        if "method" in takes:
            asked |= {"methods": [given.method], "side": "lower" if one_sided else given.side}
        if "target" in takes:
            asked["target"] = given.target
        return drawn(given.fit.plot(kind, **asked, **fixed))

    return Verb(
        call, FIT | set(takes) | ({"side"} if "method" in takes and not one_sided else set())
    )


@contextlib.contextmanager
def pymc_forbidden():
    """Stops a call as it is about to compile, or to sample a model that was compiled before."""
    promise = BrokenPromise("PyMC runs despite pymc=False")
    with (
        mock.patch("pytensor.function", side_effect=promise),
        mock.patch("nutpie.sample", side_effect=promise),
    ):
        yield


def report(given):
    asked = {"method": given.named_method, "pymc": False, **given.question, **STUDY}
    asks_for_pymc = given.case["method"] == "bayes" or "pymc-shape" in given.case["prior"]
    watch = contextlib.nullcontext() if asks_for_pymc else pymc_forbidden()
    with watch, tempfile.TemporaryDirectory() as folder:
        path = given.fit.report(Path(folder) / "report.html", given.requirement, **asked)
        page = path.read_text(encoding="utf-8")
    blocks = [each.get_text() for each in BeautifulSoup(page, "html.parser").find_all("pre")]
    (repeating_call,) = (each for each in blocks if "wi.survreg(" in each)
    try:
        ast.parse(repeating_call)
    except SyntaxError:
        raise BrokenPromise("the call that repeats the report is not Python") from None
    return page


def components(given):
    return {"a": given.fit, "b": given.fit}


def system_bounds(given):
    asked = {"level": given.level, "side": given.side}
    return wi.System("a & b").bounds(components(given), given.target, given.system_method, **asked)


def system_demonstrate(given):
    asked = components(given), given.requirement, given.system_method
    return wi.System("a | b").demonstrate(*asked, level=given.level)


def modes(given):
    suspended = [] if given.table.status.all() else "suspended"
    options = {"suspended": suspended, **given.model, **given.test}
    return wi.competing(given.formula("mode"), given.table, given.weights, **options)


def describe_modes(given):
    found = modes(given)
    return [repr(found), *(fit.summary() for fit in found.fits.values())]


def bounds_by_mode(given):
    asked = {"method": given.method, "newdata": given.newdata}
    return [fit.bounds(given.target, **asked) for fit in modes(given).fits.values()]


def modes_bounds(given):
    asked = {"level": given.level, "side": given.side}
    return modes(given).bounds(given.target, given.system_method, **asked)


def modes_demonstrate(given):
    return modes(given).demonstrate(given.requirement, given.system_method, level=given.level)


def modes_compare(given):
    return modes(given).compare(given.target, [given.system_method], level=given.level, **STUDY)


def confint(given):
    is_default = given.case.row("method").name == "auto"
    return given.fit.confint(0.9, None if is_default else given.method)


def modes_plot(given):
    return drawn(modes(given).plot(method=given.system_method))


def curves(given, **options):
    asked = {"method": given.case.row("curve"), "level": given.level, "side": given.side}
    return wi.survfit(given.formula(), given.table, given.weights, **asked, **options)


def choose_family(given):
    asked = {"method": given.method, "level": given.level, "newdata": given.newdata}
    return wi.choose_family(given.fit, given.target, replicates=100, **asked)


def read_curves(given):
    found = curves(given, subset=given.case.row("subset"))
    return [repr(found), found.quantile([0.1, 0.5]), found.at([0, 600 * given.unit, 1e9])]


def survdiff(given):
    formula = given.formula(right="g" if given.case["term"] == "none" else None)
    return repr(wi.survdiff(formula, given.table, given.weights, subset=given.case.row("subset")))


def truth(given, longer=1):
    more = {"batch_sd": 0.2 * given.y_unit} if given.term.batches else {}
    coef = {name: value * given.y_unit for name, value in given.term.coef.items()}
    coef |= {"Log(scale):x": 0.3} if given.case["shape"] == "terms" else {}
    more |= {"defective": 0.8} if given.case["third"] == "defective" else {}
    if given.case["family"] in rows.ON_TIME:
        return wi.Gaussian(1000 * longer * given.unit, 300 * given.unit, coef=coef or None, **more)
    more |= {"threshold": 100 * given.unit} if given.case["third"] == "threshold" else {}
    return wi.Weibull(2, 1000 * longer * given.unit, coef=coef or None, **more)


def planned(given):
    """The plan, and any design, of the test that the fit describes."""
    plan, design = given.test.get("plan", given.fit.plan), {}
    if given.case["term"] != "none" or given.case["shape"] == "terms":
        units = given.table
        if given.weights:
            units = units.loc[units.index.repeat(units.weight.round().astype(int))]
        design = {"formula": f"~ {given.term.formula}", "design": units.reset_index(drop=True)}
    return plan, design


def coverage(given):
    plan, design = planned(given)
    options = {"side": given.side, "truth": truth(given), **given.model, **given.question}
    study = wi.coverage(plan, given.target, given.method, **design, **options, **STUDY)
    return [repr(study), study.table]


def power(given):
    plan, design = planned(given)
    truths = [truth(given), truth(given, longer=2)]
    options = {"calibrate": given.case.row("calibrate"), "keep_trials": True, "truth": truths}
    options |= given.model | given.question | {"level": 0.8}
    study = wi.coverage(plan, given.requirement, given.method, **design, **options, **STUDY)
    accepted = study.by_trial.groupby("truth", sort=False).accepted.mean()
    if not np.allclose(accepted, study.table.accepted):
        raise BrokenPromise("the trials do not add up to the table")
    return [repr(study), study.table, drawn(study.plot())]


def coverage_under_scipy(given):
    options = {"truth": stats.gamma(3, scale=300 * given.unit), **given.model, **STUDY}
    return repr(wi.coverage(planned(given)[0], given.target, given.method, **options))


def simulate(given):
    plan, design = planned(given)
    if "design" in design:
        design["design"] = design["design"][["g", "x", "lot", "known"]]
    return wi.simulate(plan, truth(given), **design)


def calibrate(given):
    options = {"level": 0.8, "truth": truth(given), "trials": 200, **given.model}
    return wi.calibrate(given.fit.plan, given.target, given.method, **options)


def of_system(call, takes, **options):
    return Verb(call, takes, of_system=True, **options)


UNIT = MODES | {"target", "method"}
# What changes a table's layout, and the option that its fit may advise.
SHOWN = frozenset({"data", "term", "target", "side", "versus", "checked_every"})
CURVE = frozenset({"data", "term", "curve", "side"})
VERBS = {
    "bounds": Verb(bounds, QUESTION | {"side", "calibrate"}, "bounds"),
    "bounds-of-all-survivors": Verb(bounds_of_all_survivors, FIT | {"method"}),
    "demonstrate": Verb(demonstrate, QUESTION, "bounds"),
    "demonstrate-unchecked": Verb(
        lambda given: demonstrate(given, check=False), QUESTION, "bounds"
    ),
    "compare": Verb(compare, QUESTION | {"side"}, row_alone="bounds"),
    "compare-usual": Verb(
        compare_usual_methods, frozenset({"term"}), compiles_pymc=True, row_alone="bounds"
    ),
    "sensitivity": Verb(sensitivity, FIT | {"target", "side"}, bayesian=True),
    "summary": Verb(describe),
    "coef": Verb(lambda given: given.fit.coef, gives="estimates"),
    "coef_table": Verb(lambda given: given.fit.coef_table),
    "vcov": Verb(lambda given: given.fit.vcov, gives="estimates"),
    "scale": Verb(lambda given: given.fit.scale, FIT - {"term"}),  # no attribute with covariates
    "loglik": Verb(
        lambda given: np.array([given.fit.loglik, given.fit.aic, given.fit.bic]), gives="estimates"
    ),
    "confint": Verb(confint, FIT | {"method"}),
    "predict": Verb(predict, gives="estimates"),
    "residuals": Verb(residuals, gives="estimates"),
    "anova": Verb(lambda given: given.fit.anova()),
    "anova-against-plain": Verb(anova_against_plain),
    "check": Verb(lambda given: given.fit.check()),
    "posterior": Verb(posterior, bayesian=True, compiles_pymc=True),
    "pymc_model": Verb(lambda given: given.fit.pymc_model(), bayesian=True, compiles_pymc=True),
    "plot-probability": plot("probability", {"method", "target"}),
    "plot-simultaneous": plot("probability", {"method"}, simultaneous=True),
    "plot-without-newdata": plot("probability", {"method"}, conditioned=False),
    "plot-groups": plot("groups", {"method"}),
    "plot-life-stress": plot("life-stress", {"method", "target"}),
    "plot-residuals": plot("residuals", conditioned=False),
    "plot-residual-probability": plot("residual-probability", conditioned=False),
    "plot-contour": plot("contour", conditioned=False),
    "plot-confidence": plot("confidence", {"method", "target"}, one_sided=True),
    "plot-shape": plot("shape", {"method", "target"}),
    "plot-forecast": plot("forecast", {"method"}),
    "plot-prior": plot("prior", {"target"}),
    "plot-predictive": plot("predictive"),
    "report": Verb(report, QUESTION),
    "Prior.from_fit": Verb(prior_from_fit(life=False), bayesian=True),
    "Prior.from_fit-life": Verb(prior_from_fit(life=True), bayesian=True),
    "System.bounds": of_system(system_bounds, ASKED | {"side"}, gives="bounds"),
    "System.bounds-default": of_system(system_bounds, FIT | {"method"}),
    "System.demonstrate": of_system(system_demonstrate, ASKED),
    "competing": of_system(describe_modes, MODES),
    "competing.fits": Verb(bounds_by_mode, UNIT),
    "competing.bounds": of_system(modes_bounds, UNIT | {"side"}, gives="bounds"),
    "competing.demonstrate": of_system(modes_demonstrate, UNIT),
    "competing.compare": of_system(modes_compare, UNIT, row_alone="competing.bounds"),
    "competing.plot": of_system(modes_plot, MODES | {"method"}),
    "survfit": Verb(lambda given: curves(given).table, CURVE, "bounds"),
    "survfit-simultaneous": Verb(
        lambda given: curves(given, simultaneous=True).table, CURVE, "bounds"
    ),
    "survfit-greenwood": Verb(lambda given: curves(given, interval="log").table, CURVE, "bounds"),
    "survfit.plot": Verb(lambda given: drawn(curves(given).plot()), CURVE),
    "survfit-readings": Verb(read_curves, CURVE | {"subset"}),
    "survdiff": Verb(survdiff, frozenset({"data", "term", "subset"})),
    "choose_family": Verb(choose_family, ASKED),
    "coverage": Verb(coverage, QUESTION - {"subset"} | {"side"}),
    "power": Verb(power, QUESTION - {"subset"} | {"calibrate"}),
    "coverage-under-scipy": Verb(coverage_under_scipy, ASKED - {"term"}),
    "simulate": Verb(
        simulate, frozenset({"data", "term", "family", "third", "plan", "checked_every"})
    ),
    "calibrate": Verb(calibrate, ASKED - {"term"}),
    "wi.report": Verb(lambda given: wi.report(quick_comparison(given)), SHOWN),
    "plot_comparison": Verb(plot_comparison, SHOWN),
}
