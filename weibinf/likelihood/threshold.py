"""With a threshold, the likelihood rises without limit as that nears the first failure.

The estimate is its local maximum further down, where it has one. Otherwise, and in every simulated
test, the bounded likelihood stands in. In that, an exact failure at a distance d beyond the
threshold has the further factor d / sqrt(d^2 + h^2), which cancels the density's pole. It is near 1
unless d is within a few h, and `ThresholdLink` has h.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..model.arrays import Array, quiet
from .further import ThresholdLink
from .likelihood import Likelihood

_PLACES = 60  # at which the profile of data is looked at
_NEAREST = 2e-4  # of the threshold to the first failure, as a share of h
_LEAST_FALL = 1e-7


class LocalLikelihood(Likelihood):
    """The likelihood up to its trough; or for a trial without one, the bounded likelihood."""

    @cached_property
    def bounded(self) -> Likelihood:
        return Likelihood(self.samples, self.family, self.fixed_sigma, self.near)

    @cached_property
    @quiet()
    def link(self) -> ThresholdLink:
        link = self.bounded.link
        assert isinstance(link, ThresholdLink)
        if not (
            has_pole := (self.samples.exact * (self.samples.y == self.samples.first_failure)).any(
                axis=0
            )
        ).any():
            return replace(link, h=0 * link.h)
        plain = Likelihood(self.samples, self.family, self.fixed_sigma, self.bounded.maximum.at)
        plain.link = replace(
            link, h=0 * link.h, most=np.minimum(np.log1p(link.top / (_NEAREST * link.h)), link.most)
        )
        trough = np.where(
            has_pole,
            self._trough(plain) if self.near is None else self._past_peak(plain),
            link.most,
        )
        is_local = np.isfinite(trough)
        return replace(
            link, h=np.where(is_local, 0.0, link.h), most=np.where(is_local, trough, link.most)
        )

    def _trough(self, plain: Likelihood) -> Array:
        """The place from which the profile only rises; NaN if it never falls."""
        assert plain.link
        places = np.linspace(0, plain.link.most, _PLACES)
        trials = np.tile(np.arange(self.samples.trials), _PLACES)
        values = plain.link.value(places).ravel()
        heights = plain.at_further(values, trials).maximum.loglik.reshape(places.shape)
        falls = (np.diff(heights, axis=0) < -_LEAST_FALL) & np.isfinite(heights[1:])
        lowest = places[len(falls) - falls[::-1].argmax(axis=0), np.arange(places.shape[1])]
        return np.where(falls.any(axis=0), lowest, np.nan)

    def _past_peak(self, plain: Likelihood) -> Array:
        """Replicates need only the peak, which they reach from the bounded estimate."""
        assert plain.link and plain.maximum.at.further is not None
        place = plain.link.place(plain.maximum.at.further)
        return np.where(place < plain.link.most - 1e-3, place + 1e-3, np.nan)

    @property
    def remark(self) -> str:
        if not self.link.h[0]:
            return super().remark
        return (
            "The likelihood has no local maximum below the first failure, so these estimates are "
            "those of the bounded likelihood"
        )
