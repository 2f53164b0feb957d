"""The table of families. Each is log-location-scale: ln T = mu + sigma * Z."""

from typing import Literal

from .extreme_value import EXPONENTIAL, FRECHET, WEIBULL
from .family import Derivatives, Family
from .loglogistic import LOGLOGISTIC
from .lognormal import LOGNORMAL

__all__ = ["FAMILIES", "WEIBULL", "Derivatives", "Family", "FamilyName"]

FAMILIES = {
    "weibull": WEIBULL,
    "exponential": EXPONENTIAL,
    "lognormal": LOGNORMAL,
    "loglogistic": LOGLOGISTIC,
    "frechet": FRECHET,
}
FamilyName = Literal["weibull", "exponential", "lognormal", "loglogistic", "frechet"]
