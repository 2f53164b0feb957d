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

from ...likelihood.likelihood import Likelihood
from ...likelihood.profile import REACH, search_scale, signed_root
from ...model.arrays import Array
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.targets import Estimand
from ..protocol import Problem
from ..simulation import score_error
from .guard import guard_points, least_root
from .null_roots import NullRoots, null_roots

_SPACING = 0.125  # of x = asinh(distance from the estimate, in standard errors)
_WIDEST_GAP = 0.4  # in the normal score; a wider cell holds a jump or a bend, and is halved
_JUMP_WIDTH = 1 / 8  # of the precision's tolerance: how closely a jump is located
_ROUGH_SHARE = 16  # the search's first steps use one in so many of the replicates
_ROUGH_STEPS = 3
_NEVER = 9.0  # a normal score
_FIRST = np.zeros(1, dtype=int)


def is_at_an_edge(likelihood: Likelihood) -> Array:
    """Whether the likelihood has a finite supremum that no parameters reach.

    Its profile can then lie beyond the search's reach too. Such a value is never rejected.
    """
    return ~likelihood.maximum.exists & np.isfinite(likelihood.maximum.loglik)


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
        if np.isnan(root[0]) and not is_at_an_edge(likelihood)[0]:
            raise FloatingPointError
        return root, profile.at

    def _hypothesis_at(self, x: float) -> tuple[Array, Parameters]:
        value = self._value(x)
        return self.problem.remember((self.estimand, value), partial(self._hypothesis, value))

    def _test(self, x: float, replicates: int) -> tuple[float, int]:
        """The p-value's normal score less the level's, positive for a rejection; and its count."""
        problem, estimand, value = self.problem, self.estimand, self._value(x)
        root, at = self._hypothesis_at(x)
        seen = root if self.tail.lower else -root
        if not seen[0] >= least_root(problem, estimand, self.tail)[0]:
            return -_NEVER, replicates
        guarded, other = guard_points(problem, estimand, self.tail, at, _FIRST)
        results = []
        for place, point in enumerate([at, other][: 1 + len(guarded)]):
            # One seed for all candidates, so that the p-value is a steady curve.
            simulate = partial(
                null_roots, problem, estimand, point, replicates, problem.seed.child("null")
            )
            null: NullRoots = problem.remember((estimand, value, place, replicates), simulate)
            beyond, counted = null.exceedances(self.tail, seen)[:, 0]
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

        start = self._nearest(rough)

        def excess(x: float) -> float:
            far = abs(x - start) > _SPACING or x % _SPACING
            clear = far and abs(rough(x)) > _WIDEST_GAP + 3 * score_error(alpha, few)
            return rough(x) if clear else self._test(x, self.replicates)[0]

        low, high = _bracket(excess, start)
        if not np.isfinite(low + high):
            return low + high, 0.0
        widest = _WIDEST_GAP + 3 * score_error(alpha, self.replicates)
        while excess(high) - excess(low) > widest:
            if high - low <= _JUMP_WIDTH * self.problem.precision.tolerance:
                return high, 0.0  # the p-value jumps here, and the rejected side is the safe one
            middle = (low + high) / 2
            low, high = (low, middle) if excess(middle) >= 0 else (middle, high)
        per_score = (high - low) / (excess(high) - excess(low))
        counted = self._test(high, self.replicates)[1]
        return low - excess(low) * per_score, per_score * score_error(alpha, counted)

    def _nearest(self, rough: Callable[[float], float]) -> float:
        """The lattice point next to the bound, so that two full simulations usually settle it.

        The p-value's score rises about as the signed root does, which is 0 at the estimate.
        """
        x = _on_lattice(np.arcsinh(self.tail.score + 0.3))
        for _ in range(_ROUGH_STEPS):
            slope = abs(self._hypothesis_at(x)[0][0] / x) if x else 1.0
            step = np.clip(-rough(x) / np.fmax(slope, 1e-9), -1, 1)
            x = _on_lattice(x + step)
            if abs(step) <= 1.5 * _SPACING:
                return x
        return float(np.clip(_bracket(rough, x)[0], -REACH, REACH))


def _on_lattice(x: float) -> float:
    return _SPACING * round(x / _SPACING)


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
        middle = _on_lattice((low + high) / 2)
        low, high = (low, middle) if excess(middle) >= 0 else (middle, high)
    return low, high
