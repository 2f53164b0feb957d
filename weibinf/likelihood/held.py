"""With a model's further parameter held at a value, its samples are those of a plain model."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..model.arrays import Array
from ..model.families import Family, Third
from ..model.samples import Samples

_STEP = 1e-4


def held_at(samples: Samples, family: Family, third: Array | None) -> tuple[Samples, Any]:
    """Those samples, and each row's log slope of their y in that of the given ones."""
    if not family.third:
        return samples, 0.0
    assert third is not None
    if family.third is Third.SHARE:
        return replace(samples, log_share=third), 0.0
    beyond = samples.time - third
    # A unit that was suspended within the failure-free period says nothing.
    suspended = samples.suspended
    if not (started := beyond > 0).all():
        beyond, suspended = np.where(started, beyond, beyond.max(axis=0)), suspended * started
    y, start = np.log(beyond), samples.log_start
    if start is not None:
        earlier = np.log(np.maximum(samples.transform.time(start) - third, 0))
        start = np.where((start == samples.log_time) | ~started, y, earlier)
    return replace(samples, log_time=y, suspended=suspended, log_start=start), samples.log_time - y


def steps_in_third(samples: Samples, family: Family, third: Array) -> tuple[Array, Array, Array]:
    """Three evenly spaced values for difference quotients, as nearly about `third` as can be."""
    if family.third is Third.THRESHOLD:
        step = _STEP * (samples.transform.time(samples.first_failure) - third)
        return third - step, third, third + step
    # Near a share of 1 the likelihood changes with the log of what is left.
    step = _STEP * np.clip(-10 * third, 0.1, 1)
    middle = np.minimum(third, -step)
    return middle - step, middle, middle + step
