"""Family: all that the package knows of one life distribution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from . import defective, maths
from .transform import LOG, Transform

Derivatives = tuple[Array, Array, Array]  # a function's value, slope and curvature


class Formulas(NamedTuple):
    """The law of Z, as functions of z. The first two return `Derivatives`."""

    log_density: Callable[[Any], Any]
    log_survival: Callable[[Any], Any]
    log_cdf: Callable[[Any], Any]


class Further(StrEnum):
    """A further parameter, by the name of its option. At 0 the model is the plain one."""

    THRESHOLD = "threshold"  # its value is the failure-free period
    CURE = "defective"  # its value is the log of the share of units that can fail

    @property
    def words(self) -> str:
        return "a threshold" if self is Further.THRESHOLD else "a cure fraction"

    @property
    def limits(self) -> tuple[float, float]:
        return (0.0, np.inf) if self is Further.THRESHOLD else (-np.inf, 0.0)

    def shown(self, value: Any, m: Any = np) -> Any:
        """As users state it. `m` is NumPy or PyTensor."""
        return value if self is Further.THRESHOLD else m.exp(value)


@dataclass(frozen=True)
class Family:
    """A law of Z, and a transform of time to y = mu + sigma * Z. Equal names mean equal laws.

    Attributes
    ----------
    formulas
        Builds the law of Z from the functions in `maths`, or from their twins in another library.
        So one definition serves both NumPy and the PyMC model.
    from_cumulative_hazard
        The z at which -ln P(Z > z) has the given value.
    log_mean
        The y of the mean life less mu, with its derivatives in sigma. On log time that is
        ln E[exp(sigma * Z)].
    stated_by_sigma
        Whether people quote sigma and the median, in place of a shape and a scale.
    fixed_shape
        For a special case of another family, whose name it keeps.
    further
        A further parameter that is left open. The formulas are then those of the plain family, and
        serve its working scales. `given` has the law of the lives.
    log_share
        Of the units that can fail, where that is held at a value.
    """

    name: str
    formulas: Callable[[Any], Formulas] = field(compare=False, repr=False)
    from_cumulative_hazard: Callable[[Any], Array] = field(compare=False, repr=False)
    log_mean: Callable[[Array], Derivatives] = field(compare=False, repr=False)
    stated_by_sigma: bool = field(default=False, compare=False)
    fixed_shape: float | None = field(default=None, compare=False)
    transform: Transform = field(default=LOG, compare=False, repr=False)
    further: Further | None = None
    is_defective: bool = False
    log_share: Any = field(default=0.0, compare=False, repr=False)

    @cached_property
    def plain(self) -> "Family":
        return replace(self, further=None) if self.further else self

    def given(self, further: Any) -> "Family":
        """With any further parameter held at a value, for all trials or for each."""
        if self.further is None:
            return self
        assert further is not None
        return (
            self.plain.after(further)
            if self.further is Further.THRESHOLD
            else self.plain.among(further)
        )

    @property
    def can_level_off(self) -> bool:
        """Whether some units may never fail."""
        return self.further is Further.CURE

    @property
    def age_words(self) -> str:
        """The time that is transformed to y."""
        return "(time - threshold)" if self.further is Further.THRESHOLD else "time"

    def within_range(self, further: Any) -> Any:
        """The nearest values that any further parameter can have."""
        return None if self.further is None else np.clip(further, *self.further.limits)

    def stretched(self, point: Sequence[Array], log_factor: Any) -> tuple[Array, ...]:
        """mu, sigma and any further parameter, with every life longer by this factor."""
        (mu, sigma, *further), factor = point, np.exp(log_factor)
        if self.further is Further.THRESHOLD:
            further = [further[0] * factor]
        if self.transform.is_log:
            return mu + log_factor, sigma, *further
        return mu * factor, sigma * factor, *further

    def among(self, log_share: Any) -> "Family":
        """With only that share of the units able to fail."""
        return replace(
            self,
            formulas=partial(defective.formulas, self.formulas, log_share),
            from_cumulative_hazard=partial(
                defective.from_cumulative_hazard, self.from_cumulative_hazard, log_share
            ),
            log_mean=defective.log_mean,
            is_defective=True,
            log_share=log_share,
        )

    def after(self, threshold: Any) -> "Family":
        """With a failure-free period. Held at a value, that leaves a family like any other."""
        return replace(self, transform=replace(self.transform, threshold=threshold))

    @cached_property
    def _on_arrays(self) -> Formulas:
        return self.formulas(maths)

    def over(self, namespace: Any) -> Formulas:
        """The law of Z, in the functions of `maths` or in their twins."""
        return self._on_arrays if namespace is maths else self.formulas(namespace)

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if name not in ("_on_arrays", "plain")
        }

    def log_density(self, z: Array) -> Derivatives:
        return self._on_arrays.log_density(z)

    def log_survival(self, z: Array) -> Derivatives:
        return self._on_arrays.log_survival(z)

    def log_cdf(self, z: Array) -> Array:
        return self._on_arrays.log_cdf(z)

    def cumulative_hazard(self, z: Array) -> Array:
        return -self.log_survival(z)[0]

    def quantile(self, p: Any) -> Array:
        with np.errstate(divide="ignore"):  # all have failed only at infinity
            return self.from_cumulative_hazard(-np.log1p(-p))
