"""Confidence bounds from small, censored life tests, with their real coverage.

The names in `__all__` are the public interface; all else is private. They load on first use,
so that the command line starts quickly.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from . import datasets
    from .core.distributions import Exponential, Frechet, Loglogistic, Lognormal, Weibull
    from .core.errors import DataError, NotEstimable
    from .core.inspections import Inspections
    from .core.plans import Complete, Progressive, RandomCensoring, TypeI, TypeII
    from .core.priors import Prior
    from .core.targets import Quantile, Reliability
    from .data.files import read_table
    from .data.life_data import life_data
    from .display.report import plot_comparison, report
    from .fit.fit import Fit
    from .fit.survfit import survfit
    from .fit.survreg import survreg
    from .methods.registry import method
    from .study.calibration import calibrate
    from .study.harness import coverage
    from .tools.counts import life_table, pass_fail
    from .tools.families import choose_family
    from .tools.growth import growth
    from .tools.planning import plan_demonstration
    from .tools.resample import bootstrap
    from .tools.system import System

_HOMES = {
    "core.distributions": ["Exponential", "Frechet", "Loglogistic", "Lognormal", "Weibull"],
    "core.errors": ["DataError", "NotEstimable"],
    "core.inspections": ["Inspections"],
    "core.plans": ["Complete", "Progressive", "RandomCensoring", "TypeI", "TypeII"],
    "core.priors": ["Prior"],
    "core.targets": ["Quantile", "Reliability"],
    "datasets": ["datasets"],
    "data.files": ["read_table"],
    "data.life_data": ["life_data"],
    "display.report": ["plot_comparison", "report"],
    "fit.fit": ["Fit"],
    "fit.survfit": ["survfit"],
    "fit.survreg": ["survreg"],
    "methods.registry": ["method"],
    "study.calibration": ["calibrate"],
    "study.harness": ["coverage"],
    "tools.counts": ["life_table", "pass_fail"],
    "tools.families": ["choose_family"],
    "tools.growth": ["growth"],
    "tools.planning": ["plan_demonstration"],
    "tools.resample": ["bootstrap"],
    "tools.system": ["System"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

__all__ = sorted(_HOME_OF)
__version__ = "0.1.0"


def __getattr__(name: str) -> _typing.Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'weibinf' has no attribute {name!r}")
    module = _importlib.import_module(f".{_HOME_OF[name]}", __name__)
    globals()[name] = module if name == "datasets" else getattr(module, name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
