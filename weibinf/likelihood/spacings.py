"""The three-parameter Weibull, by maximum product of spacings, on a batch.

The likelihood is unbounded as the threshold nears the first failure; the product of the spacings
of F between failures is not. Tied failures share their spacing equally. For a given threshold the
product is the likelihood of interval-censored data, so the ordinary solver maximises it.
"""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Array
from ..model.families import WEIBULL
from ..model.families.transform import LOG, Log
from ..model.model import Parameters
from ..model.samples import Samples
from .compiled.likelihood import CompiledLikelihood

_FIRST_GRID = np.linspace(0, 1, 7)[:, None]
_KEPT = np.array([[-1.5], [0.5]])  # the standard values of two lives that hardly move


@dataclass(frozen=True, eq=False)
class ThresholdFit:
    threshold: Array
    at: Parameters  # of the life beyond the threshold

    def life(self, w: Array | float) -> Array:
        return Log(self.threshold).time(self.at.coef[0] + self.at.sigma[0] * w)

    def moved_to(self, threshold: Array) -> Parameters:
        """A start for the fit at another threshold."""
        beyond = np.maximum(self.life(_KEPT) - threshold, 0.1 * (self.life(_KEPT) - self.threshold))
        low, high = LOG.y(beyond)
        sigma = (high - low) / np.ptp(_KEPT)
        return Parameters.of(high - sigma * _KEPT[1], sigma)


class _Spacings:
    """Ordered samples, as intervals from each failure to the next."""

    def __init__(self, samples: Samples) -> None:
        self.samples, self.time = samples, samples.time + np.zeros(samples.trials)
        failing = np.broadcast_to(samples.failed > 0, self.time.shape)
        reached = np.maximum.accumulate(np.where(failing, self.time, 0), axis=0)
        self.previous = np.where(failing, np.vstack([0 * reached[:1], reached[:-1]]), self.time)
        self.first, self.last = np.where(failing, self.time, np.inf).min(axis=0), reached[-1]
        # The last spacing runs from the last failure to infinity, like one more survivor.
        self.survivors = samples.suspended + (failing & (self.time == self.last))

    def fitted(self, threshold: Array, near: ThresholdFit | None, loose: bool) -> Array:
        """Rows of the log product, mu and sigma."""
        started, beyond = self.time > threshold, Log(threshold)
        log_time = beyond.y(np.where(started, self.time, self.last))
        log_start = np.where(started, beyond.y(self.previous), log_time)
        intervals = Samples(
            log_time, self.samples.failed, self.survivors * started, log_start, transform=beyond
        )
        likelihood = CompiledLikelihood(intervals, WEIBULL, None)
        if near is None:
            at, loglik = likelihood.maximum.at, likelihood.maximum.loglik
        else:
            if loose:
                likelihood.loosen()
            at, loglik = likelihood.supremum(near.moved_to(threshold))
        return np.vstack([np.where(np.isfinite(loglik), loglik, -np.inf), at.coef, at.sigma])


def fit_threshold(samples: Samples, zooms: int, near: ThresholdFit | None = None) -> ThresholdFit:
    """NaN with under 3 distinct failure times. The threshold is sought from 0 upwards.

    Replicates of the fit `near` start there, and are fitted less tightly.
    """
    samples, trials, loose = samples.ordered, samples.trials, near is not None
    usable = np.broadcast_to((samples.failed > 0).sum(axis=0) >= 3, trials)
    found = ThresholdFit(np.full(trials, np.nan), Parameters(*np.full((2, 1, trials), np.nan)))
    if not (own := np.flatnonzero(usable)).size:
        return found
    spacings = _Spacings(samples if own.size == trials else samples.take(own))
    # The search runs on the log of the gap between the threshold and the first failure.
    first, top = spacings.first, np.log(spacings.first)
    bottom = np.log(1e-5 * np.minimum(spacings.last - first, first))

    def threshold_at(gap: Array) -> Array:
        return np.where(gap < top, np.maximum(first - np.exp(gap), 0), 0)

    step, best = (top - bottom) / (len(_FIRST_GRID) - 1), np.full((4, len(own)), -np.inf)
    gaps = bottom + (top - bottom) * _FIRST_GRID
    for _ in range(zooms + 1):
        for gap in gaps:
            tried = np.vstack([spacings.fitted(threshold_at(gap), near, loose), gap])
            best = np.where(tried[0] > best[0], tried, best)
        near = ThresholdFit(threshold_at(best[3]), Parameters.of(best[1], best[2]))
        step = step / 2
        gaps = np.clip(best[3] + step * np.array([[-1], [1]]), bottom, top)
    best[:, np.isinf(best[0])] = np.nan
    found.threshold[own] = np.where(np.isnan(best[0]), np.nan, threshold_at(best[3]))
    found.at.coef[0, own], found.at.sigma[0, own] = best[1:3]
    return found
