"""Inverts the simulated test for one data set, on a lattice of candidate values.

The lattice does not depend on the level, so each candidate is simulated once for all the levels
that a call asks about, and a bound is the same whichever others were asked. A bound lies where
the p-value's normal score, taken as linear between two neighbours, meets the level's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from ...likelihood.profile import REACH, search_scale, signed_root
from ...model.arrays import Array
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.targets import Estimand
from ..protocol import Problem
from ..simulation import score_error
from .guard import guard_points
from .null_roots import NullRoots, null_roots

_SPACING = 0.125  # of x = asinh(distance from the estimate, in standard errors)
_WIDEST_GAP = 0.4  # in the normal score; a wider cell holds a jump or a bend, and is halved
_MOST_HALVINGS = 9
_ROUGH_SHARE = 16  # the search's first steps use one in so many of the replicates
_FIRST = np.zeros(1, dtype=int)


@dataclass(frozen=True, eq=False)
class Inversion:
    problem: Problem
    estimand: Estimand
    tail: Tail
    replicates: int

    def bound(self) -> tuple[float, float]:
        """The bound, and its Monte Carlo error."""
        try:
            x, error = self._crossing()
        except FloatingPointError:
            return np.nan, np.nan
        return self._value(x), abs(self._value(x + error) - self._value(x - error)) / 2

    def _value(self, x: float) -> float:
        """x grows towards rejection."""
        key = ("search scale", self.estimand)
        centre, unit = self.problem.remember(
            key, partial(search_scale, self.problem.likelihood, self.estimand)
        )
        return float(centre[0] + unit[0] * np.sinh(-x if self.tail.lower else x))

    def _hypothesis(self, value: float) -> tuple[Array, Parameters]:
        likelihood = self.problem.likelihood
        near = likelihood.maximum.at if likelihood.maximum.exists[0] else None
        root, profile = signed_root(likelihood, self.estimand, np.array([value]), near)
        if np.isnan(root[0]):
            raise FloatingPointError
        return root, profile.at

    def _test(self, x: float, replicates: int) -> tuple[float, int]:
        """The p-value's normal score less the level's, positive for a rejection; and its count."""
        problem, estimand, value = self.problem, self.estimand, self._value(x)
        root, at = problem.remember((estimand, value), partial(self._hypothesis, value))
        guarded, other = guard_points(problem, estimand, self.tail, at, _FIRST)
        results = []
        for place, point in enumerate([at, other][: 1 + len(guarded)]):
            # One seed for all candidates, so that the p-value is a steady curve.
            simulate = partial(
                null_roots, problem, estimand, point, replicates, problem.seed.child("null")
            )
            null: NullRoots = problem.remember((estimand, value, place, replicates), simulate)
            beyond, counted = null.exceedances(self.tail, root if self.tail.lower else -root)[:, 0]
            # The test rejects up to a count of alpha * (counted + 1) - 1, so 0 lies half past it.
            results.append(
                (-special.ndtri((beyond + 0.5) / (counted + 1)) - self.tail.score, counted)
            )
        return min(results)

    def _crossing(self) -> tuple[float, float]:
        alpha = min(self.tail.alpha, 1 - self.tail.alpha)
        few = int(min(max(self.replicates / _ROUGH_SHARE, 20 / alpha), self.replicates))

        def rough(x: float) -> float:
            return self._test(x, few)[0]

        def excess(x: float) -> float:
            clear = abs(rough(x)) > _WIDEST_GAP + 3 * score_error(alpha, few)
            return rough(x) if clear else self._test(x, self.replicates)[0]

        guess = _SPACING * round(np.arcsinh(self.tail.score + 0.3) / _SPACING)
        low, high = _bracket(rough, guess)
        low, high = _bracket(excess, float(np.clip(low, -REACH, REACH)))
        if not np.isfinite(low + high):
            return low + high, 0.0
        widest = _WIDEST_GAP + 3 * score_error(alpha, self.replicates)
        for _ in range(_MOST_HALVINGS):
            if excess(high) - excess(low) <= widest:
                break
            middle = (low + high) / 2
            low, high = (low, middle) if excess(middle) >= 0 else (middle, high)
        else:
            return high, 0.0  # the p-value jumps here, and the rejected side is the safe one
        per_score = (high - low) / (excess(high) - excess(low))
        counted = self._test(high, self.replicates)[1]
        return low - excess(low) * per_score, per_score * score_error(alpha, counted)


def _bracket(excess: Callable[[float], float], start: float) -> tuple[float, float]:
    """Neighbours on the lattice, the first accepted and the second rejected; inf beyond reach."""
    rejected, step = excess(start) >= 0, _SPACING
    near, far = start, start - step if rejected else start + step
    while (excess(far) >= 0) == rejected:
        if abs(far) >= REACH and (far < 0) == rejected:
            return (-np.inf, -np.inf) if rejected else (np.inf, np.inf)
        step = step * 2 if abs(far - start) > _SPACING else step
        near, far = far, float(np.clip(far - step if rejected else far + step, -REACH, REACH))
    low, high = sorted((near, far))
    while high - low > _SPACING:
        middle = _SPACING * round((low + high) / 2 / _SPACING)
        low, high = (low, middle) if excess(middle) >= 0 else (middle, high)
    return low, high
