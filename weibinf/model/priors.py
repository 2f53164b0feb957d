"""Prior: beliefs about the shape and about a life quantile, as an engineer would state them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, Protocol, TypeAlias, cast, get_args

import numpy as np

from .errors import DataError, fraction, is_number, one_of, positive_range

PriorName = Literal["flat", "jeffreys", "uniform-rate", "matching"]
NAMED_PRIORS: tuple[PriorName, ...] = get_args(PriorName)
_Z_95 = 1.959963984540054


class PymcDistribution(Protocol):
    """The result of a call such as pm.Gamma.dist(4, 2)."""

    owner: Any


Belief: TypeAlias = Sequence[float] | PymcDistribution


def is_pymc(value: Any) -> bool:
    return type(value).__module__.startswith("pytensor")


def normal_between(low: float, high: float) -> tuple[float, float]:
    """The mean and standard deviation of the normal with this central 95% range."""
    return (low + high) / 2, (high - low) / (2 * _Z_95)


@dataclass(frozen=True, repr=False, eq=False)
class Prior:
    """Independent priors on the shape, on a life quantile, and on coefficients.

    What is left out is noninformative: the log shape and the coefficients are flat, and life
    follows `name`.

    Parameters
    ----------
    name : {"flat", "jeffreys", "uniform-rate", "matching"}, optional
        The noninformative prior on life. By default "matching", which keeps its level best. On an
        exact plan that is flat.
    shape : (float, float) or PyMC distribution, optional
        The central 95% range of a lognormal, or a distribution such as `pm.Gamma.dist(4, 2)`.
    life : (float, float) or PyMC distribution, optional
        The same for the quantile `p`. With covariates it applies at the design's average row.
    p : float, default 0.10
        The fraction failed by that life.
    coef : dict, optional
        By name, the central 95% range of a normal, or a PyMC distribution.
    batch_sd : (float, float), optional
        With `(1 | batch)`, the central 95% range of a lognormal for the standard deviation of log
        life between batches. By default that is sigma times a half-t on 3 degrees of freedom.

    Examples
    --------
    >>> Prior(shape=(1, 3), life=(100, 5000), p=0.10)
    Prior(shape=(1, 3), life=(100, 5000), p=0.1)
    """

    name: PriorName | None = None
    _: KW_ONLY
    shape: Belief | None = None
    life: Belief | None = None
    p: float = 0.10
    coef: Mapping[str, Belief] | None = None
    batch_sd: Sequence[float] | None = None
    _family: str = ""  # that of the fit which it came from, as a shape differs between families

    def __post_init__(self) -> None:
        if self.name is not None:
            one_of("prior", self.name, NAMED_PRIORS)
            if self.life is not None:
                raise DataError(f"{self.name!r} is itself a prior on life. Drop it, or drop life=.")
        object.__setattr__(self, "p", fraction("The prior's p", self.p))
        if is_pymc(self.batch_sd):
            raise DataError("The prior on batch_sd must be a (low, high) range.")
        for part in ("shape", "life", "batch_sd"):
            if (given := getattr(self, part)) is not None:
                object.__setattr__(self, part, _checked(part, given, positive_range))
        if self.coef is not None and not isinstance(self.coef, Mapping):
            raise DataError("coef must map names to priors, as in {'x': (-1, 1)}.")
        slopes = {
            name: _checked(name, each, _real_range) for name, each in (self.coef or {}).items()
        }
        object.__setattr__(self, "coef", slopes)

    @classmethod
    def from_fit(
        cls,
        fit: EarlierFit,
        *,
        life: bool = False,
        discount: float = 0.5,
        newdata: Any = None,
    ) -> Prior:
        """Make a prior from an earlier test.

        Parameters
        ----------
        fit : Fit
            That test, in the family of the fit that the prior is for.
        life : bool, default False
            Whether to carry over its life as well as its shape. The shape follows the failure mode,
            and so survives a change of design more often.
        discount : float, default 0.5
            The share of its information to give up: at 0.5, 10 failures count as 5.
        newdata : table, optional
            For an earlier fit with covariates, the one condition to carry over.

        Returns
        -------
        Prior
            Plain ranges, which it shows when printed.

        Notes
        -----
        Each range is the central 95% of the earlier posterior, under that fit's own prior or else
        "matching", stretched on the log scale by 1 / sqrt(1 - discount). Life is stated at the
        quantile that the earlier test knows best. With batches it is that of a new batch.

        Examples
        --------
        >>> import weibinf as wi
        >>> earlier = wi.survreg("Surv(time, status) ~ 1", wi.datasets.brake())
        >>> [round(end) for end in wi.Prior.from_fit(earlier, discount=0).shape]
        [10, 50]
        """
        if not hasattr(fit, "_as_prior"):
            raise DataError(f"from_fit takes the result of wi.survreg, not {type(fit).__name__}.")
        return fit._as_prior(life, discount, newdata)

    @property
    def _key(self) -> tuple[Any, ...]:
        parts = (("", self.shape), ("", self.life), *(self.coef or {}).items())
        stated = ((name, id(x) if is_pymc(x) else x) for name, x in parts)
        return self.name, self.p, self.batch_sd, *stated

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Prior) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        def shown(part: Any) -> str:
            return pymc_name(part) if is_pymc(part) else "({:g}, {:g})".format(*part)

        parts = [repr(self.name)] * bool(self.name)
        parts += [f"shape={shown(self.shape)}"] if self.shape is not None else []
        parts += [f"life={shown(self.life)}, p={self.p:g}"] if self.life is not None else []
        if self.coef:
            parts.append(
                f"coef={{{', '.join(f'{k!r}: {shown(v)}' for k, v in self.coef.items())}}}"
            )
        parts += [f"batch_sd={shown(self.batch_sd)}"] if self.batch_sd is not None else []
        return f"Prior({', '.join(parts)})"


class EarlierFit(Protocol):
    """A `Fit`, whose package lies above this one."""

    def _as_prior(self, life: bool, discount: float, newdata: Any) -> Prior: ...


PriorLike: TypeAlias = Prior | PriorName | None


def pymc_name(distribution: Any) -> str:
    node = distribution.owner
    parameters = node.op.dist_params(node) if hasattr(node.op, "dist_params") else []
    known = [
        f"{each.data.item():g}" for each in parameters if np.size(getattr(each, "data", [])) == 1
    ]
    name = str(getattr(node.op, "name", None) or type(node.op).__name__)
    return f"PyMC {name}" + (f"({', '.join(known)})" if len(known) == len(parameters) > 0 else "")


def _real_range(name: str, value: Any) -> tuple[float, float]:
    if len(value) != 2 or not all(is_number(end) and math.isfinite(end) for end in value):
        raise DataError(f"The prior on {name} needs two finite numbers, (low, high).")
    return float(value[0]), float(value[1])


def _checked(name: str, value: Any, read_range: Any) -> Any:
    if is_pymc(value):
        if value.owner is None or value.ndim or not value.dtype.startswith("float") or value.name:
            raise DataError(
                f"The prior on {name} must be one continuous PyMC distribution made with .dist(), "
                "such as pm.Gamma.dist(4, 2)."
            )
        if "flat" in pymc_name(value).lower():
            raise DataError(f"For an improper prior on {name}, leave it out of Prior().")
        return value
    if np.ndim(value) != 1:
        raise DataError(f"The prior on {name} must be a (low, high) range or a PyMC distribution.")
    low, high = read_range(name, value)
    if not low < high:
        raise DataError(f"The prior range for {name} needs low < high, not ({low:g}, {high:g}).")
    return low, high


def as_prior(given: Any) -> Prior:
    if isinstance(given, Prior):
        return given
    if given is None or isinstance(given, str):
        return Prior(cast("PriorName | None", given))
    raise DataError(f"prior must be a wi.Prior or one of {', '.join(NAMED_PRIORS)}, not {given!r}.")
