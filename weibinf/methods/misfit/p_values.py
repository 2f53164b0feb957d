"""The checks that apply to a model, with p-values from the test simulated again at its fit."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

import numpy as np
from scipy import special

from ...likelihood.likelihood import Likelihood
from ...likelihood.mle import likelihood_of
from ...model.arrays import Array, quiet
from ...model.samples import Samples
from ..problem import Problem
from ..simulation import simulated_in_batches
from .conditions import Conditions, shape_spread
from .hazards import TAIL_SHARES, Hazards, bends, shortfall

FEWEST_FAILURES = 3
_FIRST, _MOST = 200, 2000  # replicates; the rest are drawn only if some p-value is under
_DOUBTFUL = 0.15
_SIMULATED_ROWS = 600_000
_NO_SPREAD = 1e-4


class Check(StrEnum):
    FAMILY = "family"
    LEVELLING = "levelling off"
    SHAPE = "assumed shape"
    LINE = "life-stress line"
    COMMON_SHAPE = "common shape"


@dataclass(frozen=True)
class Result:
    """NaN where the data cannot tell. `replicates` is 0 for a large-sample p-value."""

    check: Check
    statistic: float = np.nan
    p_value: float = np.nan
    replicates: int = 0


@dataclass(frozen=True, eq=False)
class Checker:
    problem: Problem

    @cached_property
    def _conditions(self) -> Conditions | None:
        samples = self.problem.samples
        if samples.design is None or not np.ptp(samples.design.matrix, axis=0).any():
            return None
        coef = self.problem.likelihood.maximum.at.coef[:, 0]
        return Conditions(samples.design, np.nan_to_num(coef), samples.units[0])

    @cached_property
    def _checks(self) -> list[Check]:
        samples, free, apart = self.problem.samples, self.problem.model.free_shape, self._conditions
        applies = {
            Check.FAMILY: True,
            Check.LEVELLING: samples.suspended.any()
            and not self.problem.model.family.can_level_off,
            Check.SHAPE: not free,
            Check.LINE: apart and apart.further_parameters,
            Check.COMMON_SHAPE: apart and free and samples.full_design.strata == 1,
        }
        return [check for check in Check if applies[check]]

    @quiet()
    def results(self) -> list[Result]:
        problem = self.problem
        if not self._is_usable(problem.likelihood.bounded)[0]:
            return [Result(check) for check in self._checks]
        seen, rows = self._statistics(problem.likelihood.bounded), problem.simulated_rows
        small = rows <= 1000 or (rows <= 10_000 and problem.failures[0] < 300)
        if not small:
            return [self._large_sample(check, seen[check][:, 0]) for check in self._checks]
        parts = self._simulated(_FIRST, "first")
        results = self._compared(seen, parts)
        more = min(_MOST, _SIMULATED_ROWS // rows) - _FIRST
        if more > 0 and any(each.p_value < _DOUBTFUL for each in results):
            return self._compared(seen, parts + self._simulated(more, "more"))
        return results

    def _is_usable(self, fitted: Likelihood) -> Array:
        """A group without failures has no finite level, but the rest can still be checked."""
        best, enough = fitted.maximum, fitted.samples.failures >= FEWEST_FAILURES
        if self._conditions is None:
            return best.exists & enough
        sigma = (
            best.at.sigma / fitted.samples.y_unit ** fitted.samples.full_design.widening[:, None]
        )
        return np.isfinite(best.loglik) & enough & ((sigma > 1e-6) & (sigma < 1e4)).all(axis=0)

    def _statistics(self, fitted: Likelihood) -> dict[Check, Array]:
        """As (components, trials), large where the model fits badly; the family's at both ends."""
        samples, model, apart = fitted.samples, self.problem.model, self._conditions
        freed = fitted  # so that a wrong shape is not blamed on the family too
        if Check.SHAPE in self._checks:
            free = replace(model, shape=None, shape_range=None)
            freed = likelihood_of(samples, free).bounded
        hazards = Hazards.of(samples, fitted.family, freed.maximum.at)
        statistics, wider = {Check.FAMILY: bends(hazards)}, fitted

        def ratio(other: Likelihood) -> Array:
            return np.maximum(2 * (other.maximum.loglik - fitted.maximum.loglik), 0)

        if Check.LEVELLING in self._checks:
            statistics[Check.LEVELLING] = shortfall(hazards)
        if Check.SHAPE in self._checks:
            statistics[Check.SHAPE] = ratio(freed)
        if apart and Check.LINE in self._checks:
            design = apart.widened(samples.full_design)
            wider = likelihood_of(replace(samples, design=design), model).bounded
            statistics[Check.LINE] = ratio(wider)
        if apart and Check.COMMON_SHAPE in self._checks:
            statistics[Check.COMMON_SHAPE] = shape_spread(
                wider, apart.group_of(samples.full_design)
            )
        return {check: np.atleast_2d(values) for check, values in statistics.items()}

    def _simulated(self, count: int, name: str) -> list[dict[Check, Array]]:
        problem = self.problem

        def again(size: int, rng: np.random.Generator) -> dict[Check, Array]:
            near = problem.likelihood.bounded.maximum.at
            samples: Samples = problem.simulate(near, size, rng)
            fitted = likelihood_of(samples, problem.model, near).bounded
            usable = self._is_usable(fitted)
            return {check: each[:, usable] for check, each in self._statistics(fitted).items()}

        return simulated_in_batches(problem, count, problem.seed.child("check", name), again)

    def _compared(self, seen: dict[Check, Array], parts: list[dict[Check, Array]]) -> list[Result]:
        results = []
        for check in self._checks:
            values = np.hstack([seen[check], *(part[check] for part in parts)])
            known = ~np.isnan(values).any(axis=0)
            values = np.minimum(values[:, known], 1e300)
            tells = known[0] and known.sum() >= 20 and self._degrees(check) > 0
            if not (tells and np.ptp(values) > _NO_SPREAD):
                results.append(Result(check))
                continue
            if check is Check.FAMILY:  # normal scores, since few failures make the two skewed
                ranks = np.array([_mid_ranks(each) for each in values.round(6)])
                values = (special.ndtri(ranks / (values.shape[1] + 1)) ** 2).sum(axis=0)[None]
            p_value = np.mean(values[0] >= values[0, 0] - 1e-6)
            results.append(Result(check, values[0, 0], float(p_value), values.shape[1] - 1))
        return results

    def _degrees(self, check: Check) -> int:
        if self._conditions and check is Check.LINE:
            return self._conditions.further_parameters
        if self._conditions and check is Check.COMMON_SHAPE:
            return self._conditions.telling_groups(self.problem.samples) - 1
        return 2 if check is Check.FAMILY else 1

    def _large_sample(self, check: Check, seen: Array) -> Result:
        if check is Check.LEVELLING:
            return Result(check, seen[0], min(len(TAIL_SHARES) * special.ndtr(-seen[0]), 1.0))
        if self._degrees(check) < 1:
            return Result(check)
        statistic = float(seen @ seen if check is Check.FAMILY else seen[0])
        return Result(check, statistic, special.chdtrc(self._degrees(check), statistic))


def _mid_ranks(values: Array) -> Array:
    """As SciPy's `rankdata`, whose import takes longer than the checks do."""
    _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(ties) - (ties - 1) / 2)[place]
