"""The signed root's distribution where a hypothesis holds, by simulation under the plan."""

import threading
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ...likelihood.mle import likelihood_of
from ...likelihood.profile import signed_root
from ...model.arrays import Array, spread
from ...model.levels import Tail
from ...model.model import Parameters
from ...model.samples import Samples
from ...model.seeds import Seed
from ...model.targets import Estimand
from ..protocol import Problem
from ..simulation import batches, interpolate, one_stop_time, order_error, order_quantile
from .no_maximum import lacks_maximum, log_chance

_MOST_TOP_UP = 30
_TIE = 1e-6  # roots this close are equal but for rounding


@dataclass(frozen=True, eq=False)
class NullRoots:
    roots: Array  # sorted, of the samples that have a maximum
    log_chances: Array  # of the others

    def critical(self, tail: Tail) -> float:
        """The size of root beyond which the hypothesis is rejected in this tail's direction."""
        return float(order_quantile(self._ordered(tail), 1 - tail.alpha, beyond=np.inf)) + _TIE

    def error(self, tail: Tail) -> float:
        """The Monte Carlo standard error of `critical`."""
        return float(order_error(self._ordered(tail), np.array(1 - tail.alpha)))

    def _ordered(self, tail: Tail) -> Array:
        """Samples without a maximum count where the exact rule rejects them, and are otherwise
        left out. Kept in as roots of 0 they would pull the quantile down for everyone else."""
        if not tail.lower:
            return -self.roots[::-1]
        rejected = np.count_nonzero(self.log_chances <= np.log(tail.alpha))
        return np.concatenate([self.roots, np.full(rejected, np.inf)])


def _log_chances(problem: Problem, samples: Samples, estimand: Estimand, at: Parameters) -> Array:
    """Of those samples without a maximum that the exact rule might reject.

    The chance is a supremum, so at least this point's, and one over a half never rejects.
    """
    mu, sigma = at.by_row(samples.design)
    hazard = samples.count * problem.model.family.cumulative_hazard((samples.log_time - mu) / sigma)
    rare = np.flatnonzero(spread(hazard.sum(axis=0), samples.trials) > np.log(2))
    if not rare.size:
        return np.empty(0)
    return log_chance(samples.take(rare), problem.model, estimand, estimand.value(at))


def null_roots(
    problem: Problem, estimand: Estimand, at: Parameters, replicates: int, seed: Seed
) -> NullRoots:
    """Where most samples have no failure, more are drawn until half of `replicates` do."""
    value, roots, chances = estimand.value(at), [np.empty(0)], [np.empty(0)]
    wanted = replicates
    for round_ in range(2):
        for size, rng in batches(problem, wanted, seed.child(round_)):
            samples = problem.simulate(at, size, rng)
            groups = [np.flatnonzero(samples.failures == 0)]
            if (failing := np.flatnonzero(samples.failures)).size:
                some = samples if failing.size == size else samples.take(failing)
                likelihood = likelihood_of(some, problem.model)
                unbounded = lacks_maximum(likelihood)
                found = signed_root(likelihood, estimand, value, at)[0]
                roots.append(found[~unbounded & np.isfinite(found)])
                groups.append(failing[unbounded])
            chances += [
                _log_chances(problem, samples.take(group), estimand, at)
                for group in groups
                if group.size
            ]
        if (share := sum(map(len, roots)) / replicates) >= 0.5:
            break
        wanted = replicates * int(min(0.5 / max(share, 1e-9), _MOST_TOP_UP))
    chance = np.concatenate(chances)
    return NullRoots(np.sort(np.concatenate(roots)), chance[chance < -1e-3])


# Distances from the quantile to the stopping time, in sigmas. The distribution changes with the
# logarithm of a small distance, and jumps at 0.
_DISTANCES = np.concatenate([[1e-4], np.geomspace(0.004, 0.3, 9), np.arange(0.45, 60, 0.15)])
_NODE_REPLICATES = 10_000
_CONSTANT_REPLICATES = 200_000


class _Table:
    """Critical values for a whole study, where one number fixes the null distribution."""

    def __init__(self) -> None:
        self._nodes: dict[int, NullRoots] = {}
        self._locks: dict[int, Any] = {}
        self._critical: dict[tuple[int, Tail], float] = {}

    def critical(self, problem: Problem, estimand: Estimand, index: Array, tail: Tail) -> Array:
        stop, sigma = one_stop_time(problem), problem.model.sigma or 1.0
        if stop is None:
            at = problem.any_parameters
            return np.full(
                len(index), self._at(0, problem, estimand, at, _CONSTANT_REPLICATES, tail)
            )
        if estimand.is_shape:
            grid = np.arange(-60, 80, 0.15)
        else:
            w = estimand.value(Parameters.of(0.0, 1.0))
            grid = w + np.concatenate([-_DISTANCES[::-1], _DISTANCES])
        # Beyond these ends a failure is rare, or a survivor is, and nothing changes any more.
        family, n = problem.model.family, problem.plan.n
        index = np.clip(
            index, family.quantile(0.004 / n), family.from_cumulative_hazard(np.log(1000 * n))
        )
        above = np.clip(np.searchsorted(grid, np.nan_to_num(index)), 1, len(grid) - 1)
        nodes = np.union1d(above - 1, above)
        values = np.empty(len(nodes))
        # Threads start at different nodes, so that they share the work and seldom wait.
        for place in np.roll(np.arange(len(nodes)), problem.first_trial % 9973):
            at = Parameters.of(stop - sigma * grid[nodes[place]], sigma)
            # Where the quantile is the stopping time, the two middle nodes decide alone.
            size = _NODE_REPLICATES * (1 + 7 * int(abs(2 * nodes[place] + 1 - len(grid)) == 1))
            values[place] = self._at(nodes[place], problem, estimand, at, size, tail)
        if estimand.is_shape:
            return interpolate(grid[nodes], values, index)
        side = np.where(index > w, 1, -1)  # never interpolate across the jump
        return interpolate(grid[nodes], values, w + side * np.maximum(np.abs(index - w), 1e-4))

    def _at(
        self, node: int, problem: Problem, estimand: Estimand, at: Parameters, size: int, tail: Tail
    ) -> float:
        if (node, tail) not in self._critical:
            with self._locks.setdefault(node, threading.Lock()):
                if node not in self._nodes:
                    seed = problem.seed.root.child("table", node)
                    # The batches' sizes follow the samples, which must not be those of whichever
                    # caller came first.
                    typical = problem.simulate(at, 1, seed.generator())
                    own = replace(problem, samples=typical, memo={})
                    self._nodes[node] = null_roots(own, estimand, at, size, seed)
            self._critical[node, tail] = self._nodes[node].critical(tail)
        return self._critical[node, tail]


@lru_cache(maxsize=8)
def _table(*key: Any) -> _Table:
    return _Table()


def shared_critical(problem: Problem, estimand: Estimand, index: Array, tail: Tail) -> Array:
    if problem.model.shape:  # a fixed shape only rescales log time, so one table serves all
        problem = problem.with_model(replace(problem.model, shape=1.0))
    table = _table(problem.plan, problem.model, estimand, problem.samples.design, problem.seed.root)
    return table.critical(problem, estimand, index, tail)
