"""Fully specified life distributions: the truths of a study, or the law of censoring times."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np

from .errors import DataError, is_number, positive, unknown
from .families import FAMILIES, Family, Further
from .model import Model, Parameters
from .samples import INTERCEPT, LOG_SIGMA

_SIGMA_SLOPE = f"{LOG_SIGMA}):"


@dataclass(frozen=True, repr=False)
class Distribution:
    _dist: ClassVar[str]
    threshold: float = field(default=0.0, kw_only=True)
    coef: Mapping[str, float] | None = field(default=None, kw_only=True, hash=False)
    batch_sd: float = field(default=0.0, kw_only=True)
    defective: float = field(default=1.0, kw_only=True)

    def __post_init__(self) -> None:
        for name, value in self._arguments().items():
            object.__setattr__(
                self, name, (_finite if name == "location" else positive)(name, value)
            )
        if not (is_number(self.defective) and 0 < self.defective <= 1):
            raise DataError(
                "A truth's defective is the share of units that can fail, above 0 and at most 1, "
                f"not {self.defective!r}."
            )
        if self.batch_sd != 0:
            positive("batch_sd", self.batch_sd)
        if self.threshold != 0:
            positive("threshold", self.threshold)
            if not self._family.transform.is_log:
                raise DataError(f"The {self._dist} has no threshold. Add it to the location.")
        if self.coef is not None:
            slopes = dict(self.coef) if hasattr(self.coef, "keys") else None
            if slopes is None or not all(
                is_number(v) and math.isfinite(v) for v in slopes.values()
            ):
                raise DataError("coef must map names to finite numbers, as in {'x': -0.5}.")
            object.__setattr__(self, "coef", slopes)

    def _arguments(self) -> dict[str, float]:
        return {each.name: getattr(self, each.name) for each in fields(self) if not each.kw_only}

    @property
    def _family(self) -> Family:
        family = FAMILIES[self._dist].after(self.threshold)
        return family if self.defective == 1 else family.among(math.log(self.defective))

    @property
    def _sigma_slopes(self) -> dict[str, float]:
        """The coefficients of ln sigma, by the names of their columns."""
        given = (self.coef or {}).items()
        return {
            k.removeprefix(_SIGMA_SLOPE): v for k, v in given if str(k).startswith(_SIGMA_SLOPE)
        }

    def _location_scale(self) -> tuple[float, float]:
        given = self._arguments()
        mu = given["location"] if "location" in given else math.log(given["scale"])
        return float(mu), given.get("sigma", 1 / given.get("shape", 1.0))

    def _parameters(self, names: Sequence[str] = (INTERCEPT,)) -> Parameters:
        """The parameters for a design whose columns have these names."""
        mu, sigma = self._location_scale()
        slopes = [name for name in names if name != INTERCEPT]
        given = {k: v for k, v in (self.coef or {}).items() if not str(k).startswith(_SIGMA_SLOPE)}
        for name in given:
            if not slopes:
                raise DataError(
                    f"{self} has coefficients, so the study needs formula= and design=."
                )
            if name not in slopes:
                raise unknown("coefficient", name, slopes)
        if missing := [name for name in slopes if name not in given]:
            raise DataError(f"{self} needs a value in coef= for {', '.join(missing)}.")
        if INTERCEPT not in names and mu != 0:
            unit = "scale=1" if self._family.transform.is_log else "location=0"
            raise DataError(f"The formula has no intercept, so give the truth {unit}.")
        coef = [mu if name == INTERCEPT else given[name] for name in names]
        return Parameters(np.array(coef, dtype=float)[:, None], np.array([[sigma]]))

    @property
    def _factors(self) -> dict[str, Any]:
        """For the columns of a study. Every family's shape is 1 / sigma."""
        given = self._arguments()
        shape = given.get("shape", 1 / given.get("sigma", 1.0))
        factors = {
            "dist": self._dist,
            "shape": shape,
            "scale": given.get("scale", given.get("location")),
        }
        factors |= {"defective": self.defective} if self.defective < 1 else {}
        factors |= {
            name: values for name in ("threshold", "batch_sd") if (values := getattr(self, name))
        }
        return factors | {f"coef_{name}": value for name, value in (self.coef or {}).items()}

    def __repr__(self) -> str:
        parts = [f"{name}={value:.6g}" for name, value in self._arguments().items()]
        if self.threshold:
            parts.append(f"threshold={self.threshold:.6g}")
        if self.defective < 1:
            parts.append(f"defective={self.defective:.6g}")
        if self.coef:
            parts.append(f"coef={self.coef}")
        if self.batch_sd:
            parts.append(f"batch_sd={self.batch_sd:.6g}")
        return f"{type(self).__name__}({', '.join(parts)})"


@dataclass(frozen=True, repr=False)
class Weibull(Distribution):
    """A Weibull truth: R(t) = exp(-(t / scale) ** shape).

    Parameters
    ----------
    shape : float
        The reciprocal of the scale of log life.
    scale : float
        The time by which 63.2% fail.
    threshold : float, default 0
        A failure-free period that is added to every life.
    coef : dict, optional
        With covariates, each coefficient's effect on log life. `scale` then applies where all
        covariates are 0. A name such as "Log(scale):x" gives the effect of x on ln sigma, and
        `shape` then applies there too.
    batch_sd : float, default 0
        In a study with batches, the standard deviation of their normal effects on log life.
    defective : float, default 1
        The share of the units that can fail. The others last for ever.

    Examples
    --------
    >>> Weibull(shape=2, scale=1000)
    Weibull(shape=2, scale=1000)
    """

    _dist = "weibull"
    shape: float
    scale: float


@dataclass(frozen=True, repr=False)
class Exponential(Distribution):
    """An exponential truth: R(t) = exp(-t / scale).

    Parameters
    ----------
    scale : float
        The mean life.
    threshold, coef, batch_sd, defective : optional
        As in `Weibull`.

    Examples
    --------
    >>> Exponential(scale=1000)
    Exponential(scale=1000)
    """

    _dist = "exponential"
    scale: float


@dataclass(frozen=True, repr=False)
class Lognormal(Distribution):
    """A lognormal truth. It takes sigma first, where the other families take a shape.

    Parameters
    ----------
    sigma : float
        The standard deviation of log life.
    scale : float
        The median life, exp(mu).
    threshold, coef, batch_sd, defective : optional
        As in `Weibull`.

    Examples
    --------
    >>> Lognormal(sigma=0.5, scale=900)
    Lognormal(sigma=0.5, scale=900)
    """

    _dist = "lognormal"
    sigma: float
    scale: float


@dataclass(frozen=True, repr=False)
class Loglogistic(Distribution):
    """A log-logistic truth: R(t) = 1 / (1 + (t / scale) ** shape).

    Parameters
    ----------
    shape : float
        The reciprocal of the scale of log life.
    scale : float
        The median life.
    threshold, coef, batch_sd, defective : optional
        As in `Weibull`.

    Examples
    --------
    >>> Loglogistic(shape=4, scale=900)
    Loglogistic(shape=4, scale=900)
    """

    _dist = "loglogistic"
    shape: float
    scale: float


@dataclass(frozen=True, repr=False)
class Frechet(Distribution):
    """A Frechet truth: F(t) = exp(-(t / scale) ** -shape).

    Parameters
    ----------
    shape : float
        The reciprocal of the scale of log life.
    scale : float
        The time by which 36.8% fail.
    threshold, coef, batch_sd, defective : optional
        As in `Weibull`.

    Examples
    --------
    >>> Frechet(shape=3, scale=900)
    Frechet(shape=3, scale=900)
    """

    _dist = "frechet"
    shape: float
    scale: float


@dataclass(frozen=True, repr=False)
class Gaussian(Distribution):
    """A normal truth, on untransformed time.

    Parameters
    ----------
    location : float
        The mean.
    sigma : float
        The standard deviation.
    threshold : float, default 0
        It must be 0, as the location already shifts every life.
    coef, batch_sd, defective : optional
        As in `Weibull`, with effects on life itself.

    Examples
    --------
    >>> Gaussian(location=1000, sigma=200)
    Gaussian(location=1000, sigma=200)
    """

    _dist = "gaussian"
    location: float
    sigma: float


@dataclass(frozen=True, repr=False)
class Logistic(Distribution):
    """A logistic truth: R(t) = 1 / (1 + exp((t - location) / sigma)).

    Parameters
    ----------
    location : float
        The median.
    sigma : float
        R's scale.
    threshold, coef, batch_sd, defective : optional
        As in `Gaussian`.

    Examples
    --------
    >>> Logistic(location=1000, sigma=100)
    Logistic(location=1000, sigma=100)
    """

    _dist = "logistic"
    location: float
    sigma: float


@dataclass(frozen=True, repr=False)
class Extreme(Distribution):
    """A smallest-extreme-value truth: R(t) = exp(-exp((t - location) / sigma)).

    Parameters
    ----------
    location : float
        The time by which 63.2% fail.
    sigma : float
        R's scale.
    threshold, coef, batch_sd, defective : optional
        As in `Gaussian`.

    Examples
    --------
    >>> Extreme(location=1000, sigma=100)
    Extreme(location=1000, sigma=100)
    """

    _dist = "extreme"
    location: float
    sigma: float


def _finite(name: str, value: Any) -> float:
    if not (is_number(value) and math.isfinite(value)):
        raise DataError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def distribution_at(dist: str, scale: float, sigma: float, **more: Any) -> Distribution:
    """A family needs no class of its own, unless users are to name it as a truth."""
    kinds = {each._dist: each for each in Distribution.__subclasses__()}
    kind = kinds.get(dist) or kinds.get(FAMILIES[dist].name)
    kind = kind or type(dist.capitalize(), (Weibull,), {"_dist": dist})
    if fixed := FAMILIES[dist].fixed_shape:
        sigma = 1 / fixed
    values = {"scale": scale, "location": scale, "sigma": sigma, "shape": 1 / sigma}
    return kind(*(values[each.name] for each in fields(kind) if not each.kw_only), **more)


def distribution_of(model: Model, at: Parameters) -> Distribution:
    """At one point of a model without covariates."""
    more = {}
    if model.further and at.further is not None:
        value = float(at.further[0])
        more[str(model.further)] = math.exp(value) if model.further is Further.CURE else value
    scale = float(model.family.transform.time(at.coef[0, 0]))
    return distribution_at(model.dist, scale, at.sigma[0, 0], **more)
