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

    return type(law)(
        log_density, lambda z: log_survival(law.log_survival(z), log_share, m), log_cdf
    )


def log_survival(of_weak: Any, log_share: Any, m: Any) -> Any:
    """With its derivatives in z, from those of the units that can fail."""
    weak, weak_slope, weak_curvature = of_weak
    running = weak + log_share  # the log of the share that can fail and has not
    failed = m.exp(log_share) * -m.expm1(weak)
    left = m.log(m.maximum(m.exp(running) - m.expm1(log_share), 1e-300))
    left = m.where(log_share < 0, left, running)
    value = m.where(failed < 0.5, m.log1p(-m.minimum(failed, 0.5)), left)
    can_fail = m.exp(running - value)  # the chance that a survivor still can
    slope = can_fail * weak_slope
    return value, slope, can_fail * weak_curvature + slope * (weak_slope - slope)


@quiet()
def from_cumulative_hazard(whole: Callable[[Any], Array], log_share: Any, hazard: Any) -> Array:
    """Infinite from the hazard on at which all units that can fail have failed."""
    failed = np.minimum(-np.expm1(-hazard) * np.exp(-log_share), 1.0)
    return whole(np.where(log_share == 0, hazard, -np.log1p(-failed)))


def log_mean(sigma: Array) -> Any:
    return np.inf + sigma, np.nan, np.nan
