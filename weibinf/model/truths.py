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
from .families.transform import IDENTITY, Transform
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
_ON_TIME = {"norm": "gaussian", "logistic": "logistic", "gumbel_l": "extreme"}
_MOST_BELOW_ZERO = 0.5


class ScipyDistribution(Protocol):
    def cdf(self, x: Any, /) -> Any: ...


Truth: TypeAlias = Distribution | ScipyDistribution


class _Law(NamedTuple):
    """The functions that SciPy's two interfaces name differently."""

    log_survival: Callable[[Any], Any]
    quantile: Callable[[Any], Any]
    upper_quantile: Callable[[Any], Any]

    @classmethod
    def of(cls, law: Any) -> "_Law":
        if hasattr(law, "ppf"):
            return cls(law.logsf, law.ppf, law.isf)
        return cls(law.logccdf, law.icdf, law.iccdf)

    @quiet()
    def life_at(self, hazard: Any) -> Array:
        """Each life is read from the nearer tail, which keeps its digits."""
        total = np.asarray(hazard)
        lives, early = np.empty(total.shape), total < math.log(2)
        lives[early] = self.quantile(-np.expm1(-total[early]))
        lives[~early] = self.upper_quantile(np.exp(-total[~early]))
        return lives


def as_truth(given: Any, recorded_on: Transform) -> Distribution:
    """For an analyst on that scale, who on log time can take no life below 0."""
    if isinstance(given, Distribution):
        if given._family.transform.is_log or not recorded_on.is_log:
            return given
        given = _for_scipy(given)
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
    truth = ScipyTruth(given, recorded_on.is_log)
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
            "makes them positive, or fit untransformed time, as with dist='gaussian'."
        )
    if below > 0:
        warn(f"The truth {truth.name} puts a share of {below:.2g} below 0, which is cut off.")
    return truth.own_twin() or truth


def _for_scipy(truth: Distribution) -> Any:
    from scipy import stats

    if truth.coef or truth.batch_sd or truth.defective < 1:
        raise DataError(
            f"{truth} can give negative lives, which a model of log time cannot take. Give "
            f"dist={truth._dist!r}, or a truth such as wi.Lognormal."
        )
    name = next(name for name, dist in _ON_TIME.items() if dist == truth._dist)
    return getattr(stats, name)(*truth._location_scale())


@dataclass(frozen=True, repr=False)
class ScipyTruth(Distribution):
    """Any continuous law of life is a family of its own, at mu = 0 and sigma = 1."""

    _dist: ClassVar[str] = ""
    law: Any
    is_cut: bool = True  # whether lives below 0 are cut off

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
        return float(self.law.cdf(0.0)) if self.is_cut else 0.0

    def own_twin(self) -> Distribution | None:
        dist, given = _SAME_AS.get(self._family_name), self.parameters
        if not self.is_cut and (on_time := _ON_TIME.get(self._family_name)):
            return distribution_at(on_time, given.get("loc", 0.0), given.get("scale", 1.0))
        if dist is None or given.get("loc", 0) < 0:
            return None
        sigma = given.get("s", 1 / given.get("c", 1.0))
        twin = distribution_at(dist, given.get("scale", 1.0), sigma)
        return replace(twin, threshold=given.get("loc", 0.0))

    @cached_property
    def _family(self) -> Family:
        start = float(self.law.support()[0])
        if not self.is_cut and start < 0:
            whole = _Whole(self.law)
            return Family(
                self.name, whole.formulas, whole.from_hazard, whole.mean, transform=IDENTITY
            )
        shifted = _Shifted(self.law, max(start, 0.0))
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
class _Whole:
    """The law of the life itself, negative values included."""

    law: Any

    def formulas(self, maths: Any) -> Formulas:
        return Formulas(
            lambda z: (self.law.logpdf(z), np.nan, np.nan),
            lambda z: (_Law.of(self.law).log_survival(z), np.nan, np.nan),
            self.law.logcdf,
        )

    def from_hazard(self, hazard: Any) -> Array:
        return _Law.of(self.law).life_at(hazard)

    def mean(self, sigma: Array) -> Any:
        return self.law.mean() + 0 * sigma, np.nan, np.nan


@dataclass(frozen=True)
class _Shifted:
    """The law of z = ln(life - threshold), among the lives above 0.

    A truth is never fitted, so its functions come without derivatives.
    """

    law: Any
    threshold: float

    @cached_property
    def _calls(self) -> _Law:
        return _Law.of(self.law)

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

    def from_hazard(self, hazard: Any) -> Array:
        lives = self._calls.life_at(hazard - self._log_kept)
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
