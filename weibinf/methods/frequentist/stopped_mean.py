"""The law of the MLE of an exponential mean under one stopping time (Bartholomew, 1963).

Time is in units of the stopping time, and `rate` is a unit's cumulative hazard there. With k
failures whose times add up to S, the MLE is (S + n - k) / k. Without failures it is infinite.
"""

import numpy as np
from scipy import special

from ...model.arrays import Array

_FEW = 12  # failures, up to which the alternating sum keeps its digits at any rate
_TERMS = np.arange(41)[:, None]
_WAVES = np.arange(1, 49)[:, None]
_DEVIATIONS = 12


def chance_of_at_least(mean: float, n: int, rate: float) -> float:
    """That the MLE is `mean` or more."""
    share = -np.expm1(-rate)
    reach = 7 * np.sqrt(n * share * (1 - share)) + 20  # counts further out have no chance
    # Up to `sure` failures the MLE is that large whatever their times, and from n / mean never.
    sure = min(np.floor(n / (mean + 1)), n - 1)
    last = min(np.ceil(n / mean) - 1, n, n * share + reach)
    k = np.arange(max(sure + 1, np.floor(n * share - reach)), last + 1)

    def up_to(count: Array | float) -> Array:
        return np.where(count < n, special.betaincc(count + 1, n - count, share), 1.0)

    beyond = 1 - _sum_below(k * (mean + 1) - n, k, rate)
    return float(up_to(sure) + np.diff(up_to(np.append(k[:1] - 1, k))) @ beyond)


def _sum_below(total: Array, k: Array, rate: float) -> Array:
    """That k exponential times, each known to be under 1, add up to less than `total`."""
    direct = (k <= _FEW) | (k * np.exp(-rate) < 2)
    chance = np.empty(len(k))
    chance[direct] = _by_exclusion(total[direct], k[direct], rate)
    if not direct.all():
        chance[~direct] = _by_fourier(total[~direct], k[~direct], rate)
    return np.clip(chance, 0, 1)


def _by_exclusion(total: Array, k: Array, rate: float) -> Array:
    """Inclusion and exclusion of the j times that would have passed 1."""
    ways = special.comb(k, _TERMS) * (-np.exp(-rate)) ** _TERMS
    below = special.gammainc(k, rate * np.maximum(total - _TERMS, 0))
    return (ways * below).sum(axis=0) / (-np.expm1(-rate)) ** k


def _by_fourier(total: Array, k: Array, rate: float) -> Array:
    """The integral of the density's Fourier series, on a window that holds all of its mass."""
    mean = 0.5 - rate / 12 if rate < 1e-3 else 1 / rate - 1 / np.expm1(rate)
    reach = _DEVIATIONS * np.sqrt(k) * min(12**-0.5, 1 / rate)
    start = np.maximum(k * mean - reach, 0)
    width = np.minimum(k * mean + reach, k) - start
    total, omega = np.clip(total, start, start + width), 2 * np.pi * _WAVES / width
    one = np.expm1(1j * omega - rate) / (1j * omega - rate) * rate / -np.expm1(-rate)
    waves = 1j * (np.exp(-1j * omega * total) - np.exp(-1j * omega * start)) / omega
    all_k = np.exp(k * np.log(one))
    return (total - start + 2 * (all_k * waves).real.sum(axis=0)) / width
