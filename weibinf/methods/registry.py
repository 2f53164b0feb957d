"""The built-in methods by name, in the order in which `compare` lists them."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, cast

from ..model.errors import DataError, listed, one_of, unknown, warn
from ..model.targets import Estimand, Trait
from .auto import Auto
from .bayes.quadrature import BayesQuad
from .bayes.sampled import Bayes
from .bootstrap.boot_predictive import BootPredictive
from .bootstrap.intervals import Basic, BiasCorrected, Percentile, Studentised
from .bootstrap.lr_bootstrap import LrBootstrap
from .custom import Custom, OwnEstimator, OwnMethod
from .frequentist.conditional import Conditional
from .frequentist.exact import Exact
from .frequentist.fisher import Fisher
from .frequentist.lr import LikelihoodRatio
from .frequentist.lr_bartlett import LrBartlett
from .frequentist.nelson import Nelson
from .frequentist.parametric_binomial import ParametricBinomial
from .frequentist.pivotal import Pivotal
from .frequentist.plug_in import PlugIn
from .frequentist.r_star import RStar
from .frequentist.rank_regression import OnRanks, RankRegression, WithFisherError, WithMleError
from .nonparametric.bands import BetaProductBand, Binomial, KaplanMeier
from .nonparametric.boot_rank import BootRank
from .problem import Evidence, Problem
from .protocol import Method, Predictor
from .system import draws
from .system.calibrated import Calibrated
from .system.combining import AroundEstimates, OwnPriors, PivotalDraws
from .system.problem import SystemProblem

METHODS: dict[str, Method[Problem]] = {
    each.name: each
    for each in (
        RankRegression("rrx"),
        OnRanks("rry"),
        WithMleError("rrx-mle"),
        WithFisherError("rrx-fisher"),
        PlugIn("plug-in"),
        Fisher("fisher"),
        LikelihoodRatio("lr"),
        LrBartlett("lr-bartlett"),
        RStar("r-star"),
        Nelson("nelson"),
        Conditional("conditional"),
        Pivotal("pivotal"),
        Exact("exact"),
        LrBootstrap("lr-bootstrap"),
        Percentile("boot-percentile"),
        Basic("boot-basic"),
        BiasCorrected("boot-bca"),
        Studentised("boot-t"),
        BootPredictive("boot-predictive"),
        KaplanMeier("km"),
        Binomial("binomial"),
        BetaProductBand("beta-product"),
        BootRank("boot-rank"),
        Bayes("bayes"),
        BayesQuad("bayes-quad"),
        ParametricBinomial("parametric-binomial"),
        Auto("auto"),
    )
}
SYSTEM_METHODS: dict[str, Method[SystemProblem]] = {
    each.name: each
    for each in (
        AroundEstimates("double-monte-carlo", sampler=draws.double_monte_carlo),
        AroundEstimates("univariate", sampler=draws.univariate),
        AroundEstimates("bivariate", sampler=draws.bivariate),
        PivotalDraws("pivotal"),
        OwnPriors("bayes"),
        Calibrated("auto"),
    )
}
# auto's choice is marked instead, and a count suits a planned test.
_ON_REQUEST = ("auto", "parametric-binomial")
_ALIASES = {"mle": "fisher", "wald": "fisher", "weibayes": "nelson"}
MethodName = Literal[
    "auto",
    "rrx",
    "rry",
    "rrx-mle",
    "rrx-fisher",
    "plug-in",
    "fisher",
    "mle",
    "wald",
    "lr",
    "lr-bartlett",
    "r-star",
    "nelson",
    "weibayes",
    "parametric-binomial",
    "conditional",
    "pivotal",
    "exact",
    "lr-bootstrap",
    "boot-percentile",
    "boot-basic",
    "boot-bca",
    "boot-t",
    "boot-predictive",
    "km",
    "binomial",
    "beta-product",
    "boot-rank",
    "bayes",
    "bayes-quad",
]
SystemMethodName = Literal[
    "auto", "pivotal", "bayes", "double-monte-carlo", "univariate", "bivariate"
]
MethodLike: TypeAlias = MethodName | Method | OwnMethod | OwnEstimator
Methods: TypeAlias = MethodLike | Sequence[MethodLike]


def method(name: MethodName | SystemMethodName, **options: float | str) -> Method:
    """Give a built-in method with options, for use wherever a method's name is.

    Parameters
    ----------
    name : str
        One of the methods under Notes, or one for a `System`.
    **options
        - `replicates`, for any method that simulates.
        - `scheme`, for the "boot-" methods: "parametric", "cases" or "weights".
        - `positions`, for rank regression: "median" or "benard".
        - `interval`, for "km": "log", "log-log" or "plain".
        - `draws`, `tune`, `chains` and `target_accept`, for "bayes".
        - `prior`, for "bayes" and "bayes-quad": a named prior on life, in place of the fit's.

    Returns
    -------
    Method
        Its `label` names it in results.

    Notes
    -----
    Log life is mu + sigma * Z, and C is the one-sided level. An exact plan is a complete,
    failure-censored or progressively failure-censored test.

    "auto"
        The default. It picks, from the plan and the model alone, a method that keeps its level.
    "rrx", "rry", "rrx-mle", "rrx-fisher"
        Least squares on probability paper, with four kinds of standard error.
    "plug-in"
        For a prediction: the fitted model's own quantile, which ignores the error of the fit.
    "fisher" (also "mle", "wald")
        The estimate +- z_C standard errors, from the observed information.
    "lr", "lr-bartlett"
        Where the signed root of the profile likelihood ratio is z_C; or with the ratio divided by
        its simulated mean.
    "r-star"
        Where that root r, corrected to r + ln(q / r) / r without simulation, is z_C [5]_.
    "nelson" (also "weibayes")
        For an assumed Weibull shape b and any number r of failures, scale^b = 2 sum(t^b) /
        chi2(C; 2 r + 2) [1]_.
    "parametric-binomial"
        The rule of `plan_demonstration`: a binomial bound, carried over by an assumed shape.
    "conditional", "pivotal"
        Exact on exact plans: Lawless's integral for the Weibull, and simulated pivots for any
        model.
    "exact"
        For an assumed Weibull shape under one stopping time, from the distribution of the MLE [4]_.
    "lr-bootstrap"
        The likelihood-ratio test, simulated under the plan at each candidate value, and inverted.
    "boot-percentile", "boot-basic", "boot-bca", "boot-t"
        The usual bootstrap intervals of the MLE.
    "boot-predictive"
        For a prediction: the wider of the bounds of "pivotal" and "boot-t".
    "km", "binomial", "beta-product", "boot-rank"
        Without a family: Kaplan-Meier, Clopper-Pearson, its extension to censored data [2]_, and a
        bootstrap of the ranks [3]_.
    "bayes", "bayes-quad"
        Posterior quantiles, sampled by PyMC or integrated numerically: on a grid, or with
        covariates by importance sampling. Only these take `(1 | batch)`.

    References
    ----------
    .. [1] S. Jongerius, master's thesis, TU Eindhoven, 2022.
    .. [2] Fay, Brittain and Proschan, 2013.
    .. [3] Z. Bluvband and L. Peshes, "Bootstrap Technology for RAM Analysis", 1993.
    .. [4] Bartholomew, 1963.
    .. [5] Fraser, Reid and Wu, 1999.

    Examples
    --------
    >>> method("rrx", positions="benard").label
    'rrx(positions=benard)'
    """
    key = str(name).strip().lower()
    named = METHODS.get(_ALIASES.get(key, key)) or SYSTEM_METHODS.get(key)
    if named is None:
        raise unknown("method", name, [*METHODS, *_ALIASES])
    for option in options:
        if not named.option_names:
            raise DataError(f"The method {named.name!r} takes no options.")
        if option not in named.option_names:
            raise unknown(f"{named.name} option", option, named.option_names)
    return dataclasses.replace(named, **dict[str, Any](options))


def resolve_method(given: Any, problem: type[Evidence] = Problem) -> Method[Any]:
    """The method of that name and with those options, for that kind of problem."""
    if problem is SystemProblem:
        return _for_a_system(given)
    given = method(cast(MethodName, given)) if isinstance(given, str) else given
    if isinstance(given, Method):
        if given.name not in METHODS and given.name in SYSTEM_METHODS:
            raise DataError(f"{given.name!r} bounds a system. Use it with wi.System.")
        return given
    return Custom.of(given)


def _for_a_system(given: Any) -> Method[SystemProblem]:
    name, options = (given.name, given.options) if isinstance(given, Method) else (given, {})
    named = SYSTEM_METHODS[one_of("system method", name, SYSTEM_METHODS)]
    if named.size_option in options:
        options["replicates"] = options.pop(named.size_option)
    for option in [each for each in options if each not in named.option_names]:
        warn(
            f"For a system, {name!r} runs no sampler, so {option}={options.pop(option)} is unused."
        )
    return dataclasses.replace(named, **options)


def resolve_methods(given: Any, problem: type[Evidence] = Problem) -> list[Method[Any]]:
    return [resolve_method(each, problem) for each in listed("methods", given)]


def usual_methods(estimands: Sequence[Estimand]) -> list[str]:
    """Those that `compare` lists."""
    kinds = {each.has(Trait.PREDICTED) for each in estimands}
    usual = (each for name, each in METHODS.items() if name not in _ON_REQUEST)
    return [
        each.name
        for each in usual
        if any(
            isinstance(each, Predictor) if predicted else Trait.PREDICTED not in each.needs
            for predicted in kinds
        )
    ]
