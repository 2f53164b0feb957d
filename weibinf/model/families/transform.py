"""How a family takes a time to y = mu + sigma * Z: R's trans, itrans and dtrans."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import quiet


@dataclass(frozen=True, eq=False)
class Transform:
    """Subclasses write the first three methods."""

    threshold: Any = 0.0  # a failure-free period, for all trials or for each

    def y(self, time: Any) -> Any:
        raise NotImplementedError

    def time(self, y: Any) -> Any:
        raise NotImplementedError

    def log_slope(self, y: Any) -> Any:
        """ln(dy / dt), which turns a density of y into one of time."""
        raise NotImplementedError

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
            rounded = np.array([float(f"{each:.{digits}g}") for each in times[rough]])
            agrees = self.y(rounded) == values[rough]
            times[rough[agrees]], rough = rounded[agrees], rough[~agrees]
        return times if np.ndim(y) else float(times[0])


class Log(Transform):
    @quiet()
    def y(self, time: Any) -> Any:
        return np.log(np.maximum(np.subtract(time, self.threshold), 0))

    def time(self, y: Any) -> Any:
        return self.threshold + np.exp(y)

    def log_slope(self, y: Any) -> Any:
        return -y

    def gap(self, time: float, further: float) -> Any:
        return np.log1p(further / np.maximum(time - self.threshold, 1e-200))


LOG = Log()
