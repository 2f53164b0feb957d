"""The methods for systems, by name."""

import dataclasses
from typing import Any

from ..methods.protocol import Method
from ..methods.system import draws
from ..methods.system.calibrated import Calibrated
from ..methods.system.combining import AroundEstimates, Combining, OwnPriors, Pivotal
from ..model.errors import one_of

SYSTEM_METHODS: dict[str, Combining] = {
    each.name: each
    for each in (
        AroundEstimates("double-monte-carlo", sampler=draws.double_monte_carlo),
        AroundEstimates("univariate", sampler=draws.univariate),
        AroundEstimates("bivariate", sampler=draws.bivariate),
        Pivotal("pivotal"),
        OwnPriors("bayes"),
        Calibrated("auto"),
    )
}


def resolve_system_method(given: Any) -> Combining:
    """By name, or from `wi.method` with its `replicates` or `draws`."""
    name = given.name if isinstance(given, Method) else given
    found = SYSTEM_METHODS[one_of("system method", name, SYSTEM_METHODS)]
    count = getattr(given, "replicates", None) or getattr(given, "draws", None)
    return dataclasses.replace(found, replicates=count)
