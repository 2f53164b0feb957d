"""wi.System: bounds on a system's reliability and life from its components' fits."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..fit.acceptance import verdict_table
from ..fit.bounds import bounds_table, required_rows
from ..fit.fit import Fit
from ..methods.registry import resolve_system_method
from ..model.arrays import quiet
from ..model.errors import DataError, listed
from ..model.levels import parse_statements
from ..model.seeds import Seed
from ..model.targets import Request
from .cells import by_component
from .problem import SystemProblem, system_estimand
from .structure import Structure


class System(Structure):
    """Independent components in series (`&`), in parallel (`|`) or as `2 of (a, b, c)`, nested.

    A name that appears twice is one physical component. The text is parsed, never evaluated.

    >>> round(System("a & (b | c)").reliability({"a": 0.9, "b": 0.8, "c": 0.5}), 3)
    0.81
    """

    def reliability(self, components: Mapping[Any, float]) -> float:
        """The system's reliability, from that of each component."""
        given = np.array(by_component(self, "components", components), dtype=float)
        if not ((given >= 0) & (given <= 1)).all():
            raise DataError("Each component's reliability must lie from 0 to 1.")
        return float(1 - self._unreliability(list(1 - given)))

    def bounds(
        self,
        fits: Mapping[Any, Fit],
        target: Any,
        method: Any = "auto",
        *,
        level: Any = 0.95,
        side: Any = "lower",
        rng: Any = 0,
    ) -> pd.DataFrame:
        """Bounds on R(t) or a B-life, in the columns of `Fit.bounds` plus `limiting`.

        One Fit under two names is two units that share its uncertainty. `limiting` names the
        component that holds the bound back most. `method` is "auto", "pivotal", "bayes",
        "double-monte-carlo", "univariate" or "bivariate".
        """
        problem, chosen = self._problem(fits, rng), resolve_system_method(method)
        requests = [Request(system_estimand(each), {}) for each in listed("target", target)]
        statements = parse_statements(level, side)
        table = bounds_table(required_rows(chosen, problem, requests, statements))
        asked = [(request.estimand, each.tails[0]) for request in requests for each in statements]
        limiting = []
        with quiet():
            for (estimand, tail), row in zip(asked, table.itertuples(), strict=True):
                bound = float(estimand.working(row.lower if tail.lower else row.upper))
                limiting.append(
                    chosen.limiting(problem, estimand, tail, bound) if np.isfinite(bound) else ""
                )
        return table.assign(limiting=limiting)

    def demonstrate(
        self,
        fits: Mapping[Any, Fit],
        requirement: str,
        method: Any = "auto",
        *,
        level: float = 0.90,
        rng: Any = 0,
    ) -> pd.DataFrame:
        """Test a requirement such as "R(100) >= 0.9", as `Fit.demonstrate` does."""
        problem, chosen = self._problem(fits, rng), resolve_system_method(method)
        return verdict_table(
            chosen, problem, requirement, level, lambda t: [Request(system_estimand(t), {})]
        )

    def _problem(self, fits: Any, rng: Any) -> SystemProblem:
        if not isinstance(fits, Mapping):
            raise DataError("Give the fits as a dict, with one for each name in the system.")
        chosen, seed = by_component(self, "The dict of fits", fits), Seed.from_argument(rng)
        for name, fit in zip(self.components, chosen, strict=True):
            if not isinstance(fit, Fit) or not fit._dataset.predictors.constant:
                raise DataError(f"The component {name!r} needs a survreg fit without covariates.")
        # Seeds follow this order, so it must not depend on how the structure was written.
        named = sorted(
            zip(self.components, chosen, strict=True),
            key=lambda pair: (pair[0] not in self._relevant, *_rank(pair[1]), pair[0]),
        )
        distinct = list({id(fit): fit for _, fit in named}.values())
        tests = tuple(
            replace(fit._problem(0), seed=seed.child("test", i)) for i, fit in enumerate(distinct)
        )
        return SystemProblem(self, tests, tuple(distinct.index(fit) for fit in chosen), seed)


def _rank(fit: Fit) -> tuple[float, ...]:
    """Orders fits by their data, in the same way in any time unit."""
    samples = fit._dataset.samples
    return fit.n, fit.failures, float((samples.count * samples.log_time).sum() / samples.units[0])
