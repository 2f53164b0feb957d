"""Johnson's adjusted order numbers and their plotting positions."""

import numpy as np
from scipy import special

from ...model.arrays import Array
from ...model.samples import Samples


def adjusted_ranks(samples: Samples) -> Array:
    """The order number reached at each row of ordered samples; failures precede suspensions.

    Each failure multiplies n + 1 - i by m / (m + 1), with m units at risk, and over tied
    failures that product telescopes.
    """
    at_risk = samples.at_risk
    log_share = np.cumsum(np.log1p(-samples.failed / (at_risk + 1)), axis=0)
    return -(at_risk[0] + 1) * np.expm1(log_share)


def rank_quantile(rank: Array, units: Array, probability: float) -> Array:
    """A quantile of F at the failure of this rank, which is Beta(i, n - i + 1)."""
    rank, units = np.broadcast_arrays(rank, units)
    # The inverse is slow and a batch repeats few ranks.
    pairs, place = np.unique(rank + 1j * units, return_inverse=True)
    quantiles = special.betaincinv(pairs.real, pairs.imag - pairs.real + 1, probability)
    return quantiles[place].reshape(rank.shape)


def plotting_positions(rank: Array, units: Array, rule: str = "median") -> Array:
    return (rank - 0.3) / (units + 0.4) if rule == "benard" else rank_quantile(rank, units, 0.5)
