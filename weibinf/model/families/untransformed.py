"""The laws of the lognormal, the log-logistic and the Weibull, on time itself."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array
from .extreme_value import WEIBULL
from .family import Derivatives, Family
from .loglogistic import LOGLOGISTIC
from .lognormal import LOGNORMAL
from .transform import IDENTITY


def _mean(mean_z: float, sigma: Array) -> Derivatives:
    return mean_z * sigma, mean_z + 0 * sigma, 0 * sigma


def _on_time(name: str, twin: Family, mean_z: float) -> Family:
    mean = partial(_mean, mean_z)
    return replace(twin, name=name, log_mean=mean, stated_by_sigma=True, transform=IDENTITY)


GAUSSIAN = _on_time("gaussian", LOGNORMAL, 0.0)
LOGISTIC = _on_time("logistic", LOGLOGISTIC, 0.0)
EXTREME = _on_time("extreme", WEIBULL, -np.euler_gamma)
