"""Confidence bounds from small, censored life tests, with their real coverage.

The names in `__all__` are the public interface; all else is private. They load on first use,
so that the command line starts quickly.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from . import datasets
    from .analysis.curves.counts import life_table, pass_fail
    from .analysis.curves.resample import bootstrap
    from .analysis.curves.survdiff import survdiff
    from .analysis.curves.survfit import survfit
    from .analysis.fit.fit import Fit
    from .analysis.fit.survreg import survreg
    from .analysis.planning.families import choose_family
    from .analysis.planning.growth import growth
    from .analysis.planning.planning import plan_demonstration
    from .analysis.planning.precision import plan_precision
    from .analysis.systems.competing import competing
    from .analysis.systems.system import System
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
    from .reporting.tables import plot_comparison, report
    from .study.calibration import calibrate
    from .study.harness import coverage
    from .study.simulate import simulate
    from .tables.files.reading import read_table
    from .tables.layouts.life_data import life_data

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
    "tables.files.reading": ["read_table"],
    "tables.layouts.life_data": ["life_data"],
    "reporting.tables": ["plot_comparison", "report"],
    "analysis.fit.fit": ["Fit"],
    "analysis.curves.survdiff": ["survdiff"],
    "analysis.curves.survfit": ["survfit"],
    "analysis.fit.survreg": ["survreg"],
    "methods.registry": ["method"],
    "study.calibration": ["calibrate"],
    "study.harness": ["coverage"],
    "study.simulate": ["simulate"],
    "analysis.curves.counts": ["life_table", "pass_fail"],
    "analysis.planning.families": ["choose_family"],
    "analysis.planning.growth": ["growth"],
    "analysis.planning.planning": ["plan_demonstration"],
    "analysis.planning.precision": ["plan_precision"],
    "analysis.systems.competing": ["competing"],
    "analysis.curves.resample": ["bootstrap"],
    "analysis.systems.system": ["System"],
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
