"""The law of Z where only a share p of the units can fail: F(z) = p W(z)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array, quiet


def formulas(whole: Callable[[Any], Any], log_share: Any, m: Any) -> Any:
    """From those of W."""
    law = whole(m)

    def log_density(z: Any) -> Any:
        value, slope, curvature = law.log_density(z)
        return value + log_share, slope, curvature

    def log_cdf(z: Any) -> Any:
        return law.log_cdf(z) + log_share

    def log_survival(z: Any) -> Any:
        own, own_slope, own_curvature = law.log_survival(z)
        value = m.maximum(m.log1mexp(-log_cdf(z)), own + log_share)
        can_fail = m.exp(own + log_share - value)  # the chance that a survivor still can
        slope = can_fail * own_slope
        return value, slope, can_fail * own_curvature + slope * (own_slope - slope)

    return type(law)(log_density, log_survival, log_cdf)


@quiet()
def from_cumulative_hazard(whole: Callable[[Any], Array], log_share: Any, hazard: Any) -> Array:
    """Infinite from the hazard on at which all units that can fail have failed."""
    failed = np.minimum(-np.expm1(-hazard) * np.exp(-log_share), 1.0)
    return whole(np.where(log_share == 0, hazard, -np.log1p(-failed)))


def log_mean(sigma: Array) -> Any:
    return np.inf + sigma, np.nan, np.nan
