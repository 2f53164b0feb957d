"""What a study can take as its truth: one of our distributions, or a frozen one of SciPy's."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol, TypeAlias

import numpy as np

from .arrays import Array, quiet
from .distributions import Distribution, distribution_at
from .errors import DataError, warn
from .families import Family
from .families.family import Formulas
from .model import Parameters
from .samples import INTERCEPT

# SciPy's names for our own families, which keep their shape as a target, and their speed.
_SAME_AS = {
    "weibull_min": "weibull",
    "expon": "exponential",
    "lognorm": "lognormal",
    "fisk": "loglogistic",
    "invweibull": "frechet",
}
_MOST_BELOW_ZERO = 0.5


class ScipyDistribution(Protocol):
    def cdf(self, x: Any, /) -> Any: ...


Truth: TypeAlias = Distribution | ScipyDistribution


class _Law(NamedTuple):
    """The functions that SciPy's two interfaces name differently."""

    log_survival: Callable[[Any], Any]
    quantile: Callable[[Any], Any]
    upper_quantile: Callable[[Any], Any]


def as_truth(given: Any) -> Distribution:
    if isinstance(given, Distribution):
        return given
    if hasattr(given, "freeze"):
        if given.numargs:
            raise DataError(
                f"The truth {given.name} needs its parameters. Freeze it, as in "
                "scipy.stats.gamma(3, scale=300)."
            )
        given = given.freeze()
    if isinstance(given, type) or not all(hasattr(given, f) for f in ("cdf", "support", "median")):
        raise DataError(
            "truth must be a distribution such as wi.Weibull(2, 1000) or "
            f"scipy.stats.gamma(3, scale=300), not {given!r}."
        )
    truth = ScipyTruth(given)
    with quiet():
        median = given.median()
    if np.ndim(median) or not np.isfinite(median):
        raise DataError(f"The truth {truth.name} needs one valid number for each parameter.")
    if hasattr(given, "pmf") and given.pmf(median) > 0:
        raise DataError(
            f"The truth {truth.name} is discrete, and a life has to be continuous. For lives that "
            "are seen in steps, give a continuous truth and the plan wi.Inspections."
        )
    if (below := truth.below_zero) >= _MOST_BELOW_ZERO:
        raise DataError(
            f"The truth {truth.name} puts {below:.0%} of the lives below 0. Give it a loc= that "
            "makes them positive."
        )
    if below > 0:
        warn(f"The truth {truth.name} puts a share of {below:.2g} below 0, which is cut off.")
    return truth.own_twin() or truth


@dataclass(frozen=True, repr=False)
class ScipyTruth(Distribution):
    """Any continuous law of life is a family of its own, at mu = 0 and sigma = 1."""

    _dist: ClassVar[str] = ""
    law: Any

    def __post_init__(self) -> None:
        """It has no arguments of our own to check."""

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """By name. SciPy's newer random variables do not list theirs."""
        if not hasattr(self.law, "dist"):
            return {}
        names = [*(self.law.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = dict(zip(names, self.law.args, strict=False)) | self.law.kwds
        return {name: given[name] for name in names if name in given}

    @property
    def name(self) -> str:
        if not hasattr(self.law, "dist"):
            return " ".join(str(self.law).split())
        arguments = (
            f"{name}={value if np.ndim(value) else format(value, '.6g')}"
            for name, value in self.parameters.items()
        )
        return f"{self._family_name}({', '.join(arguments)})"

    @property
    def _family_name(self) -> str:
        if not hasattr(self.law, "dist"):
            return type(self.law).__name__
        named = self.law.dist.name
        return type(self.law.dist).__name__ if named.lower() == "distribution" else str(named)

    @cached_property
    def below_zero(self) -> float:
        return float(self.law.cdf(0.0))

    def own_twin(self) -> Distribution | None:
        dist, given = _SAME_AS.get(self._family_name), self.parameters
        if dist is None or given.get("loc", 0) < 0:
            return None
        sigma = given.get("s", 1 / given.get("c", 1.0))
        twin = distribution_at(dist, given.get("scale", 1.0), sigma)
        return replace(twin, threshold=given.get("loc", 0.0))

    @cached_property
    def _family(self) -> Family:
        shifted = _Shifted(self.law, max(float(self.law.support()[0]), 0.0))
        family = Family(self.name, shifted.formulas, shifted.from_hazard, shifted.log_mean)
        return family.after(shifted.threshold)

    def _parameters(self, names: Sequence[str] = (INTERCEPT,)) -> Parameters:
        if list(names) != [INTERCEPT]:
            raise DataError(
                f"The truth {self.name} has no coefficients for the formula's terms. Give a "
                "truth such as wi.Weibull(2, 1000, coef={...})."
            )
        return Parameters.of(0.0, 1.0)

    @property
    def _factors(self) -> dict[str, Any]:
        given = {"scale": 1.0, **self.parameters} if hasattr(self.law, "dist") else {}
        shapes = [name for name in given if name not in ("loc", "scale")]
        renamed = {name: "shape" if len(shapes) == 1 else name for name in shapes}
        return {"dist": self._family_name} | {
            renamed.get(name, name): float(value) for name, value in given.items()
        }

    def __repr__(self) -> str:
        return f"{self.name}, cut off at 0" if self.below_zero else self.name


@dataclass(frozen=True)
class _Shifted:
    """The law of z = ln(life - threshold), among the lives above 0.

    A truth is never fitted, so its functions come without derivatives.
    """

    law: Any
    threshold: float

    @cached_property
    def _calls(self) -> _Law:
        law = self.law
        if hasattr(law, "ppf"):
            return _Law(law.logsf, law.ppf, law.isf)
        return _Law(law.logccdf, law.icdf, law.iccdf)

    @cached_property
    def _log_kept(self) -> float:
        return float(self._calls.log_survival(self.threshold))

    def formulas(self, maths: Any) -> Formulas:
        return Formulas(self._log_density, self._log_survival, self._log_cdf)

    def _log_density(self, z: Any) -> Any:
        return self.law.logpdf(self.threshold + np.exp(z)) + z - self._log_kept, np.nan, np.nan

    def _log_survival(self, z: Any) -> Any:
        value = self._calls.log_survival(self.threshold + np.exp(z)) - self._log_kept
        return value, np.nan, np.nan

    def _log_cdf(self, z: Any) -> Any:
        return np.log(-np.expm1(self._log_survival(z)[0]))

    @quiet()
    def from_hazard(self, hazard: Any) -> Array:
        """Each life is read from the nearer tail, which keeps its digits."""
        total = np.asarray(hazard - self._log_kept)
        lives, early = np.empty(total.shape), total < math.log(2)
        lives[early] = self._calls.quantile(-np.expm1(-total[early]))
        lives[~early] = self._calls.upper_quantile(np.exp(-total[~early]))
        return np.log(np.maximum(lives - self.threshold, np.finfo(float).tiny))

    def log_mean(self, sigma: Array) -> Any:
        if self._log_kept:
            from scipy import integrate

            mean = integrate.quad(lambda hazard: np.exp(self.from_hazard(hazard) - hazard), 0, 40)[
                0
            ]
        else:
            mean = np.nan_to_num(self.law.mean(), nan=np.inf, posinf=np.inf) - self.threshold
        return np.log(mean) + 0 * sigma, np.nan, np.nan
