"""Times that differ only by rounding, which a curve or a rank test has to take as tied."""

from dataclasses import replace

import numpy as np

from .surv import Response

_OF_THE_MEAN = np.sqrt(np.finfo(float).eps)  # as in R's aeqSurv, which `timefix` calls
# R's rule alone would merge distinct early times, where times span many decades or are all tiny.
_OF_THE_TIME = 1e-6


def with_ties_merged(response: Response) -> Response:
    """Each run of such times becomes its first."""
    entry = np.zeros(len(response.low)) if response.entry is None else response.entry
    ends = np.array([response.low, response.high, entry])
    is_time = np.isfinite(ends) & (ends != 0)
    times = np.unique(ends[is_time])
    if len(times) < 2:
        return response
    size, gaps = np.abs(times), np.diff(times)
    tied = (gaps <= _OF_THE_MEAN * max(size.mean(), 1)) & (gaps <= _OF_THE_TIME * size[1:])
    if not tied.any():
        return response
    firsts = times[np.append(True, ~tied)]
    moved = np.isin(ends, times[1:][tied])
    ends[moved] = firsts[np.searchsorted(firsts, ends[moved]) - 1]
    low, high, entry = ends
    at_entry = entry >= high  # a unit that failed was at risk just before
    entry[at_entry] -= _OF_THE_TIME * entry[at_entry]
    return replace(response, low=low, high=high, entry=None if response.entry is None else entry)
