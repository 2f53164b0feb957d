"""The table of families. In each, a transform of the life is mu + sigma * Z."""

from typing import Any, Literal

from ..errors import DataError, one_of
from .extreme_value import EXPONENTIAL, FRECHET, RAYLEIGH, WEIBULL
from .family import Derivatives, Family, Further
from .loglogistic import LOGLOGISTIC
from .lognormal import LOGNORMAL
from .untransformed import EXTREME, GAUSSIAN, LOGISTIC

__all__ = ["FAMILIES", "WEIBULL", "Derivatives", "Family", "FamilyName", "Further", "family_name"]

FAMILIES = {
    "weibull": WEIBULL,
    "exponential": EXPONENTIAL,
    "lognormal": LOGNORMAL,
    "loglogistic": LOGLOGISTIC,
    "frechet": FRECHET,
    "rayleigh": RAYLEIGH,
    "gaussian": GAUSSIAN,
    "logistic": LOGISTIC,
    "extreme": EXTREME,
}
FamilyName = Literal[
    "weibull",
    "exponential",
    "lognormal",
    "loglogistic",
    "frechet",
    "rayleigh",
    "gaussian",
    "logistic",
    "extreme",
    "normal",
    "loggaussian",
]
_OTHER_NAMES = {"normal": "gaussian", "loggaussian": "lognormal"}
# Families that other software has, with what is nearest.
_NOT_HERE = {
    "t": "'logistic' also has heavier tails than 'gaussian'",
    "gamma": "'weibull' and 'lognormal' lie on either side of it",
    "gengamma": "families=['weibull', 'lognormal'] gives a bound that holds under both of its ends",
    "gompertz": "'extreme' has the same hazard, over all times",
}


def family_name(kind: str, given: Any) -> str:
    """The key in FAMILIES. `kind` is the argument's name."""
    if isinstance(given, str) and given in _NOT_HERE:
        raise DataError(f"The {kind} {given!r} is not here. {_NOT_HERE[given]}.")
    name = one_of(kind, given, [*FAMILIES, *_OTHER_NAMES])
    return _OTHER_NAMES.get(name, name)
