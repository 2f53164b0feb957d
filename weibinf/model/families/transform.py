"""How a family takes a time to y = mu + sigma * Z: R's trans, itrans and dtrans."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..arrays import quiet


@dataclass(frozen=True, eq=False)
class Transform:
    """Subclasses write the first three methods."""

    threshold: Any = 0.0  # a failure-free period, for all trials or for each
    is_log: ClassVar[bool] = False  # whether lives are positive, and covariates multiply them

    def y(self, time: Any) -> Any:
        raise NotImplementedError

    def time(self, y: Any) -> Any:
        raise NotImplementedError

    def log_slope(self, y: Any) -> Any:
        """ln(dy / dt), which turns a density of y into one of time."""
        raise NotImplementedError

    @property
    def earliest(self) -> float:
        """The time before which nothing can fail, in any model on this scale."""
        return 0.0 if self.is_log else -np.inf

    def unit(self, y: Any) -> float:
        """A distance in y that is neither large nor small for these values, for tolerances."""
        if self.is_log or not (finite := y[np.isfinite(y)]).size:
            return 1.0
        return float(np.ptp(finite) or abs(finite[0]) or 1.0)

    def gap(self, time: float, further: float) -> Any:
        return self.y(time + further) - self.y(time)

    def converted(self, y: Any, source: "Transform") -> Any:
        alike = type(source) is type(self) and np.array_equal(source.threshold, self.threshold)
        return y if alike else self.y(source.time(y))

    def written(self, y: Any) -> Any:
        """The shortest decimals with these values of y, so that 300 comes back as 300."""
        values = np.atleast_1d(y)
        times, rough = np.array(self.time(values)), np.flatnonzero(np.isfinite(values))
        for digits in (10, 13, 14, 15):
            short = rough[~_has_more_digits(times[rough], digits)]  # as text is slow
            rounded = np.array([float(f"{each:.{digits}g}") for each in times[short]])
            agrees = self.y(rounded) == values[short]
            times[short[agrees]] = rounded[agrees]
            rough = np.setdiff1d(rough, short[agrees], assume_unique=True)
        return times if np.ndim(y) else float(times[0])


@quiet()
def _has_more_digits(times: Any, digits: int) -> Any:
    """Beyond any that rounding may have added."""
    shifted = times * 10 ** (digits - 1 - np.floor(np.log10(np.abs(times))))
    return np.abs(shifted - shifted.round()) > 10.0 ** (digits - 14.3)


class Identity(Transform):
    def y(self, time: Any) -> Any:
        return np.subtract(time, self.threshold)

    def time(self, y: Any) -> Any:
        return np.add(y, self.threshold)

    def log_slope(self, y: Any) -> Any:
        return np.zeros(np.shape(y))


class Log(Transform):
    is_log = True

    @quiet()
    def y(self, time: Any) -> Any:
        return np.log(np.maximum(np.subtract(time, self.threshold), 0))

    def time(self, y: Any) -> Any:
        return self.threshold + np.exp(y)

    def log_slope(self, y: Any) -> Any:
        return -y

    def gap(self, time: float, further: float) -> Any:
        return np.log1p(further / np.maximum(time - self.threshold, 1e-200))


LOG, IDENTITY = Log(), Identity()
