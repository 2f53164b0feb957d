"""The table of families. In each, a transform of the life is mu + sigma * Z."""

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
