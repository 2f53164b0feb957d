"""The built-in methods by name, in the order in which `compare` lists them."""

import dataclasses
from typing import Any

from ..model.errors import DataError, listed, one_of, unknown
from ..systems.calibrated import Calibrated
from ..systems.combining import Combining
from .auto import Auto
from .bayes.quadrature import BayesQuad
from .bayes.sampled import Bayes
from .bootstrap.intervals import Bootstrap
from .bootstrap.lr_bootstrap import LrBartlett, LrBootstrap
from .bootstrap.three_parameter import ThreeParameter
from .custom import Custom
from .frequentist.conditional import Conditional
from .frequentist.fisher import Fisher
from .frequentist.lr import LikelihoodRatio
from .frequentist.nelson import Nelson
from .frequentist.parametric_binomial import ParametricBinomial
from .frequentist.pivotal import Pivotal
from .frequentist.rank_regression import RankRegression
from .nonparametric.bands import BetaProductBand, Binomial, KaplanMeier
from .nonparametric.boot_rank import BootRank
from .protocol import Method

METHODS: dict[str, Method] = {
    each.name: each
    for each in (
        RankRegression("rrx"),
        RankRegression("rry"),
        RankRegression("rrx-mle"),
        RankRegression("rrx-fisher"),
        Fisher("fisher"),
        LikelihoodRatio("lr"),
        LrBartlett("lr-bartlett"),
        Nelson("nelson"),
        Conditional("conditional"),
        Pivotal("pivotal"),
        LrBootstrap("lr-bootstrap"),
        Bootstrap("boot-percentile"),
        Bootstrap("boot-basic"),
        Bootstrap("boot-bca"),
        Bootstrap("boot-t"),
        KaplanMeier("km"),
        Binomial("binomial"),
        BetaProductBand("beta-product"),
        BootRank("boot-rank"),
        Bayes("bayes"),
        BayesQuad("bayes-quad"),
        ThreeParameter("three-parameter"),
        ParametricBinomial("parametric-binomial"),
        Auto("auto"),
    )
}
SYSTEM_METHODS: dict[str, Combining] = {
    name: Calibrated(name) if name == "auto" else Combining(name)
    for name in ("double-monte-carlo", "univariate", "bivariate", "pivotal", "bayes", "auto")
}
# auto's choice is marked instead, a threshold is another model, and a count suits a planned test.
COMPARED = [
    name for name in METHODS if name not in ("auto", "three-parameter", "parametric-binomial")
]
_ALIASES = {"mle": "fisher", "wald": "fisher", "weibayes": "nelson"}


def method(name: str, **options: Any) -> Method:
    """A built-in method with options, for use wherever a method's name is.

    >>> method("rrx", positions="benard").label
    'rrx(positions=benard)'
    """
    key = str(name).strip().lower()
    found = METHODS.get(_ALIASES.get(key, key)) or SYSTEM_METHODS.get(key)
    if found is None:
        raise unknown("method", name, [*METHODS, *_ALIASES])
    known = [option.name for option in dataclasses.fields(found)[1:]]
    for option in options:
        if not known:
            raise DataError(f"The method {found.name!r} takes no options.")
        if option not in known:
            raise unknown(f"{found.name} option", option, known)
    return dataclasses.replace(found, **options)


def resolve_method(given: Any) -> Method:
    given = method(given) if isinstance(given, str) else given
    if isinstance(given, Combining):
        raise DataError(f"{given.name!r} bounds a system. Use it with wi.System.")
    if isinstance(given, Method):
        return given
    if isinstance(given, type) or not callable(getattr(given, "bound", None)):
        raise DataError(
            "A method is a name, the result of wi.method(), or an object with a "
            f"bound(sample, target, level, side) method, not {given!r}."
        )
    return Custom(str(getattr(given, "name", type(given).__name__)), given)


def resolve_system_method(given: Any) -> Combining:
    """By name, or from `wi.method` with its `replicates` or `draws`."""
    name = given.name if isinstance(given, Method) else given
    found = SYSTEM_METHODS[one_of("system method", name, SYSTEM_METHODS)]
    count = getattr(given, "replicates", None) or getattr(given, "draws", None)
    return dataclasses.replace(found, replicates=count)


def resolve_methods(given: Any) -> list[Method]:
    return [resolve_method(each) for each in listed("methods", given)]
