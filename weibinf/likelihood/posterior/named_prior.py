"""The noninformative priors on each trial's data, as powers of what those data could tell.

With H the units' total cumulative hazard, the density in (coefficients, log shape) is H^power.
`matching` takes the determinant of X' H X shape^2 in its place, which is Jeffreys's rule for the
coefficients, and lets the power fade from 1/2 to 0 as the censoring vanishes.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...model.arrays import Array
from ...model.samples import Samples
from .beliefs import Beliefs

_POWERS = {None: 0.0, "flat": 0.0, "jeffreys": 0.5, "uniform-rate": 1.0}
# Failures before the first look leave the likelihood level as the shape falls to 0, so the prior
# has to fall there. Of the powers 1, 1/2 and 1/4 the least keeps the level best.
EARLY_POWER = 0.25


@dataclass(frozen=True, eq=False)
class NamedPrior:
    power: Array  # (trials,)
    name: str | None
    shape_power: Array  # (strata, trials): of a further factor of the shape

    @property
    def matches(self) -> bool:
        return self.name == "matching"

    @property
    def may_vary(self) -> bool:
        return self.name not in (None, "flat")

    @property
    def shape_power_beside_hazard(self) -> Array:
        """With one coefficient the determinant is H times a power of the shape."""
        return self.shape_power + 2 * self.power * self.matches

    def exposure(self, samples: Samples) -> Samples:
        """The units whose hazard is summed, as suspensions.

        `matching` counts each until it was last seen running, which the likelihood keeps in check.
        """
        time, count = samples.y, samples.count
        if samples.y_start is not None and self.matches:
            early = samples.failed > samples.exact
            ran = np.isfinite(samples.y_start)
            if not (samples.suspended * early).any():
                time = np.where(early & ran, samples.y_start, time)
                count = np.where(early & ~ran, 0.0, count)
            else:  # rows with both outcomes are split
                rows = samples.take_rows(np.tile(np.arange(samples.rows), 2))
                first = np.arange(rows.rows)[:, None] < samples.rows
                apart = replace(rows, failed=rows.failed * first, suspended=rows.suspended * ~first)
                return self.exposure(apart)
        return samples.with_rows(time, 0 * count, count, None, samples.design)


def named_prior(samples: Samples, beliefs: Beliefs) -> NamedPrior:
    name = beliefs.life_name
    if beliefs.plan._invariant and name in ("jeffreys", "matching"):
        name = "flat"  # the number of failures is fixed, and so is the information
    if name != "matching":
        none = np.zeros((samples.full_design.strata, samples.trials))
        return NamedPrior(np.full(samples.trials, _POWERS[name]), name, none)
    early = _by_stratum(samples, samples.left_censored)
    censored = (samples.suspended.sum(axis=0) + early.sum(axis=0)) / samples.units
    # For a Weibull stopped at T this is d ln F(T) / d ln H(T).
    fading = np.where(censored < 1, special.entr(censored) / np.maximum(1 - censored, 1e-300), 1.0)
    share_early = early / np.maximum(_by_stratum(samples, samples.failed), 1e-300)
    return NamedPrior(fading / 2, name, EARLY_POWER * share_early * beliefs.flat_shape)


def _by_stratum(samples: Samples, by_row: Array) -> Array:
    design = samples.full_design
    sums = [by_row[design.stratum == each].sum(axis=0) for each in range(design.strata)]
    return np.broadcast_to(sums, (design.strata, samples.trials))
