"""Linear limits on the coefficients, which is all that a likelihood says far out in its tails.

Each row's mu lies from `low`, when a unit was last seen running, to `high`, when one had failed.
Both are (rows, trials), and infinite where a row sets no such limit.
"""

import numpy as np
import scipy

from ...model.arrays import Array, quiet

TIE = 1e-7  # on log time; the tolerance of the linear programs
_ROWS_AT_FIRST = 1000


def _rank(matrix: Array) -> int:
    return int(np.linalg.matrix_rank(matrix)) if matrix.size else 0


class Limits:
    """Equal rows form a group. If each group has a mu of its own, no linear program is needed."""

    def __init__(self, columns: Array) -> None:
        columns = columns / np.maximum(np.abs(columns).max(axis=0), 1e-300)
        key = (columns * np.random.default_rng(0).random(columns.shape[1])).sum(axis=1)
        _, first, self._group = np.unique(key, return_index=True, return_inverse=True)
        self._rows, self._rank = columns[first], _rank(columns[first])
        self._independent = self._rank == len(first)

    def _largest(self, by_row: Array) -> Array:
        """In each group."""
        order = np.argsort(self._group, kind="stable")
        return np.maximum.reduceat(by_row[order], np.unique(self._group[order], True)[1])

    def spanned(self, chosen: Array) -> Array:
        """The rank of each trial's chosen rows."""
        chosen = self._largest(chosen)
        if self._independent:
            return chosen.sum(axis=0)
        return np.array([_rank(self._rows[each]) for each in chosen.T])

    def pinned(self, low: Array, high: Array) -> Array:
        """The rows whose mu is one and the same wherever all the limits are met."""
        low, high = self._largest(low), -self._largest(-high)
        pinned = high - low < TIE
        if not self._independent:
            pinned |= (whole := self.spanned(pinned[self._group]) == self._rank)
            for trial in np.flatnonzero(~whole):
                limits = np.concatenate([-low[:, trial], high[:, trial]])
                if (finite := np.flatnonzero(np.isfinite(limits))).size:
                    # A limit binds if it has a part in a positive combination that cancels.
                    sides = np.column_stack([np.vstack([-self._rows, self._rows]), limits])[finite]
                    counted = np.repeat([1.0, 0.0], len(finite))
                    most = np.where(counted, 1.0, np.inf)
                    parts = _cheapest(-counted, np.vstack([sides, sides]), 0.0, most).x
                    pinned[finite[parts[: len(finite)] > 0.5] % len(low), trial] = True
        return pinned[self._group]

    @quiet()
    def growth(self, low: Array, high: Array, failed: Array, power: Array) -> Array:
        """The rate at which the Weibull's likelihood times H^power rises with the shape.

        No mu may lie below `low`. Each failure costs the distance from `high` up to mu, and H gains
        the largest distance from mu up to `high`. With a power of 0, the rate is 0 in any family if
        all limits can be met, and else negative.
        """
        low, latest = self._largest(low), self._largest(np.where(failed > 0, high, -np.inf))
        reach = np.where(latest > low, latest - low, 0.0)
        gain = np.where(power > 0, power * reach, 0.0)
        rate = gain.max(axis=0) - (failed * np.maximum(low[self._group] - high, 0)).sum(axis=0)
        if not self._independent:  # then that is only an upper bound
            for trial in np.flatnonzero((rate > -TIE) & failed.any(axis=0)):
                own = (each[..., trial] for each in (low, high, failed, latest, power))
                rate[trial] = self._least_upper_bound(*own)
        return rate

    def _least_upper_bound(
        self, low: Array, high: Array, failed: Array, latest: Array, power: Array
    ) -> float:
        """One trial's growth, by the dual program, whose constraints are few."""
        ran, broke = np.isfinite(low), failed > 0
        times = np.append(low[ran], high[broke])
        cost = np.append(-low[ran], high[broke])
        sides = np.vstack([-self._rows[ran], self._rows[self._group[broke]]])
        most = np.append(np.full(ran.sum(), np.inf), failed[broke])
        if _rank(self._rows[ran]) == self._rank:  # no mu is then far below all the times
            low = np.maximum(low, times.min() - np.ptp(times))
        gain = np.where((latest > low) & (power > 0), power * (latest - low), 0.0)
        # Of many rows, a share usually shows that the rate is negative, which is all that matters.
        for step in dict.fromkeys([len(cost) // _ROWS_AT_FIRST + 1, 1]):
            found = _cheapest(cost[::step], sides[::step], 0.0, most[::step])
            if not found.success:  # without an intercept, mu may be unable to reach `low`
                return -np.inf
            if (best := found.fun) + gain.max() < -TIE:
                return best + gain.max()
        for group in np.flatnonzero(gain > max(-best, 0)):
            found = _cheapest(cost, sides, -power * self._rows[group], most)
            best = max(best, found.fun + power * latest[group]) if found.success else np.inf
        return float(best)


def _cheapest(
    cost: Array, sides: Array, total: Array | float, most: Array
) -> "scipy.optimize.OptimizeResult":
    """Of the combinations of `sides` with this total, and with weights from 0 to `most`."""
    options = {"presolve": False}  # which would take far longer than the search
    constraints = sides.T, total, total
    return scipy.optimize.milp(cost, constraints=constraints, bounds=(0, most), options=options)
