"""Confidence bounds from small, censored life tests, with their real coverage.

The names in `__all__` are the public interface; all else is private. They load on first use,
so that the command line starts quickly.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from . import datasets
    from .decisions.families import choose_family
    from .decisions.growth import growth
    from .decisions.planning import plan_demonstration
    from .decisions.precision import plan_precision
    from .display.report import plot_comparison, report
    from .empirical.counts import life_table, pass_fail
    from .empirical.resample import bootstrap
    from .empirical.survdiff import survdiff
    from .empirical.survfit import survfit
    from .files.reading import read_table
    from .fit.fit import Fit
    from .fit.survreg import survreg
    from .layouts.life_data import life_data
    from .methods.registry import method
    from .model.distributions import (
        Exponential,
        Extreme,
        Frechet,
        Gaussian,
        Logistic,
        Loglogistic,
        Lognormal,
        Weibull,
    )
    from .model.errors import DataError, NotEstimable
    from .model.priors import Prior
    from .model.targets import Quantile, Reliability
    from .plans.hybrid import Hybrid
    from .plans.inspections import Inspections
    from .plans.plans import Complete, Progressive, TypeI, TypeII
    from .plans.random_censoring import RandomCensoring
    from .study.calibration import calibrate
    from .study.harness import coverage
    from .study.simulate import simulate
    from .systems.competing import competing
    from .systems.system import System

_HOMES = {
    "model.distributions": [
        "Exponential",
        "Extreme",
        "Frechet",
        "Gaussian",
        "Logistic",
        "Loglogistic",
        "Lognormal",
        "Weibull",
    ],
    "model.errors": ["DataError", "NotEstimable"],
    "plans.inspections": ["Inspections"],
    "plans.plans": ["Complete", "Progressive", "TypeI", "TypeII"],
    "plans.hybrid": ["Hybrid"],
    "plans.random_censoring": ["RandomCensoring"],
    "model.priors": ["Prior"],
    "model.targets": ["Quantile", "Reliability"],
    "datasets": ["datasets"],
    "files.reading": ["read_table"],
    "layouts.life_data": ["life_data"],
    "display.report": ["plot_comparison", "report"],
    "fit.fit": ["Fit"],
    "empirical.survdiff": ["survdiff"],
    "empirical.survfit": ["survfit"],
    "fit.survreg": ["survreg"],
    "methods.registry": ["method"],
    "study.calibration": ["calibrate"],
    "study.harness": ["coverage"],
    "study.simulate": ["simulate"],
    "empirical.counts": ["life_table", "pass_fail"],
    "decisions.families": ["choose_family"],
    "decisions.growth": ["growth"],
    "decisions.planning": ["plan_demonstration"],
    "decisions.precision": ["plan_precision"],
    "systems.competing": ["competing"],
    "empirical.resample": ["bootstrap"],
    "systems.system": ["System"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

__all__ = sorted(_HOME_OF)
__version__ = "0.2.0"


def __getattr__(name: str) -> _typing.Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'weibinf' has no attribute {name!r}")
    module = _importlib.import_module(f".{_HOME_OF[name]}", __name__)
    globals()[name] = module if name == "datasets" else getattr(module, name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
