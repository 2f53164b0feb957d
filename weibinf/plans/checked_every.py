"""Periodic checks, at which failures were found and their times written down."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.arrays import Array
from ..model.errors import DataError, is_number, listed, positive
from ..model.samples import Samples

_SAME = 1e-9  # relative
_MOST_LISTED = 5000


@dataclass(frozen=True)
class Checks:
    """Either a `period` or `times`."""

    period: float = 0.0
    times: tuple[float, ...] = ()

    @classmethod
    def from_argument(cls, given: Any) -> "Checks | None":
        """None for 0, which says that the times are exact."""
        if is_number(given):
            return None if given == 0 else cls(period=positive("checked_every", given))
        values = listed("checked_every", given)
        if not all(map(is_number, values)):
            raise DataError(
                "checked_every must be the time between checks, such as 168, or a list of the "
                f"checks' times, in the data's units. It is {given!r}."
            )
        times = {positive("A time in checked_every", each) for each in values if each != 0}
        if not times:
            raise DataError("checked_every lists no check after time 0. Give the checks' times.")
        return cls(times=tuple(sorted(times)))

    def holds(self, time: Array) -> Array:
        """Whether each time is that of a check."""
        return np.abs(self._before(time * (1 + 2 * _SAME)) - time) <= _SAME * time

    def until(self, end: float) -> Array:
        """The checks before `end`, and `end`. Of very many, some that are as fine in log time."""
        if not self.period:
            times = np.array(self.times)
        elif (count := end / self.period) <= _MOST_LISTED:
            times = _tidy(self.period * np.arange(1, count + 1))
        else:
            times = _tidy(self.period * np.unique(np.geomspace(1, count, _MOST_LISTED).round()))
        return np.append(times[times < end * (1 - _SAME)], end)

    def _before(self, time: Array) -> Array:
        """The last check before each time, or 0."""
        if self.period:
            return _tidy(self.period * (np.ceil(time * (1 - _SAME) / self.period) - 1))
        times = np.array([0.0, *self.times])
        return times[np.searchsorted(times, time * (1 - _SAME)) - 1]

    def is_shared(self, samples: Samples) -> bool:
        """Whether a period counts from time 0 for all. If not, units have their own phase."""
        seen = samples.time[samples.exact > 0]
        seen = seen[seen < samples.time.max()]  # the last look may come early
        return not (self.period and seen.size) or self.holds(seen).mean() >= 0.5

    def intervals(self, samples: Samples) -> Samples:
        """One sample, with each exact failure spread back to the check before it."""
        if not samples.exact.any():
            return samples
        time, to_y = samples.time, samples.transform.y
        before = self._before(time) if self.is_shared(samples) else time - self.period
        start = np.where(before > _SAME * time, to_y(before), -np.inf)
        # So that one failure's start is the very same number as another's end.
        snapped = np.where(self.holds(time), self._before(time * (1 + 2 * _SAME)), np.nan)
        end = np.where(np.isnan(snapped), samples.y, to_y(snapped))
        if (entry := samples.full_design.y_entry) is not None:
            start = np.maximum(start, entry[:, None])
        others = end if samples.y_start is None else np.minimum(samples.y_start, end)
        start = np.where(samples.exact > 0, start, others)
        return replace(samples, y=end, y_start=start)

    def __str__(self) -> str:
        """As the argument would be written."""
        if self.period:
            return f"{self.period:.10g}"
        shown = [f"{each:.10g}" for each in self.times[:30]]
        return f"[{', '.join(shown)}{', ...' * (len(self.times) > 30)}]"


def _tidy(times: Array) -> Array:
    """Without the rounding of a product, so that 3 x 0.1 is 0.3."""
    distinct, place = np.unique(times, return_inverse=True)
    return np.array([float(f"{each:.12g}") for each in distinct])[place].reshape(np.shape(times))
