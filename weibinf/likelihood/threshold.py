"""The three-parameter Weibull, by maximum product of spacings, on a batch.

The likelihood is unbounded as the threshold nears the first failure; the product of the spacings
of F between failures is not. Tied failures share their spacing equally. For a given threshold the
product is the likelihood of interval-censored data, so the ordinary solver maximises it.
"""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Array
from ..model.families import WEIBULL
from ..model.model import Parameters
from ..model.samples import Samples
from .newton import NewtonLikelihood

_FIRST_GRID = np.linspace(0, 1, 7)[:, None]


@dataclass(frozen=True, eq=False)
class ThresholdFit:
    threshold: Array
    at: Parameters  # of the life beyond the threshold

    def life(self, w: Array | float) -> Array:
        return self.threshold + np.exp(self.at.coef[0] + self.at.sigma[0] * w)


def _spacings(samples: Samples, threshold: Array) -> Samples:
    time = np.exp(samples.log_time) - threshold
    failing, started = np.broadcast_to(samples.failed > 0, time.shape), time > 0
    reached = np.maximum.accumulate(np.where(failing, time, 0), axis=0)
    previous = np.vstack([0 * reached[:1], reached[:-1]])
    log_time = np.log(np.where(started, time, reached[-1]))
    # The last spacing runs from the last failure to infinity, like one more survivor.
    survivors = samples.suspended * started + (failing & (time == reached[-1]))
    return Samples(
        log_time, samples.failed, survivors, np.where(failing, np.log(previous), log_time)
    )


def fit_threshold(samples: Samples, zooms: int) -> ThresholdFit:
    """NaN with under 3 distinct failure times. The threshold is sought from 0 upwards."""
    samples, failing = samples.ordered, samples.ordered.failed > 0
    time, trials = np.exp(samples.log_time), samples.trials
    first = np.where(failing, time, np.inf).min(axis=0) + np.zeros(trials)
    usable = np.broadcast_to(failing.sum(axis=0) >= 3, trials)
    found = ThresholdFit(np.full(trials, np.nan), Parameters(*np.full((2, 1, trials), np.nan)))
    if not (own := np.flatnonzero(usable)).size:
        return found
    spread = (np.where(failing, time, 0).max(axis=0) - first)[own]
    # The search runs on the log of the gap between the threshold and the first failure.
    first, top = first[own], np.log(first[own])
    bottom = np.log(1e-5 * np.minimum(spread, first))
    step, best = (top - bottom) / (len(_FIRST_GRID) - 1), np.full((4, len(own)), -np.inf)
    gaps = bottom + (top - bottom) * _FIRST_GRID
    for _ in range(zooms + 1):
        thresholds = np.where(gaps < top, np.maximum(first - np.exp(gaps), 0), 0)
        repeated = samples.take(np.tile(own, len(gaps)))
        maximum = NewtonLikelihood(_spacings(repeated, thresholds.ravel()), WEIBULL, None).maximum
        parts = (
            np.where(maximum.exists, maximum.loglik, -np.inf),
            gaps,
            maximum.at.coef,
            maximum.at.sigma,
        )
        tried = np.concatenate(
            [best[:, None], np.reshape([np.ravel(p) for p in parts], (4, *gaps.shape))], axis=1
        )
        best = tried[:, tried[0].argmax(axis=0), np.arange(len(own))]
        step = step / 2
        gaps = np.clip(best[1] + step * np.array([[-1], [1]]), bottom, top)
    best[:, np.isinf(best[0])] = np.nan
    found.threshold[own] = np.where(best[1] >= top, 0, np.maximum(first - np.exp(best[1]), 0))
    found.at.coef[0, own], found.at.sigma[0, own] = best[2:]
    return found
