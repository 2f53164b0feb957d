"""Critical values for a whole study, where one number fixes the null distribution."""

import threading
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..methods.bootstrap.null_roots import NullRoots, null_roots
from ..methods.problem import Problem
from ..methods.simulation import interpolate
from ..model.arrays import Array
from ..model.levels import Tail
from ..model.model import Parameters
from ..model.targets import Estimand

# Distances from the quantile to the stopping time, in sigmas. The distribution changes with the
# logarithm of a small distance, and jumps at 0.
_DISTANCES = np.concatenate([[1e-4], np.geomspace(0.004, 0.3, 9), np.arange(0.45, 60, 0.15)])
_LOG_SIGMAS = np.arange(-30, 30, 0.2)
_NODE_REPLICATES = 10_000
_CONSTANT_REPLICATES = 200_000


def one_stop_time(problem: Problem) -> float | None:
    """The y at which a test of identical units stops, if it has one."""
    stop = problem.plan._stop_time
    return float(problem.samples.transform.y(stop)) if stop and problem.samples.plain else None


class _Table:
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
        for place in np.roll(np.arange(len(nodes)), hash(problem.seed) % 9973):
            at = Parameters.of(stop - sigma * grid[nodes[place]], sigma)
            # Where the quantile is the stopping time, the two middle nodes decide alone.
            size = _NODE_REPLICATES * (1 + 7 * int(abs(2 * nodes[place] + 1 - len(grid)) == 1))
            values[place] = self._at(nodes[place], problem, estimand, at, size, tail)
        if estimand.is_shape:
            return interpolate(grid[nodes], values, index)
        side = np.where(index > w, 1, -1)  # never interpolate across the jump
        return interpolate(grid[nodes], values, w + side * np.maximum(np.abs(index - w), 1e-4))

    def along_sigma(
        self, problem: Problem, estimand: Estimand, value: float, sigma: Array, tail: Tail
    ) -> Array:
        def at_node(node: int, own: float, size: int) -> float:
            mu = estimand.location(np.array([value]), np.array([own])).mu
            return self._at(node, problem, estimand, Parameters.of(mu, own), size, tail)

        if problem.model.sigma:
            return np.full(len(sigma), at_node(0, problem.model.sigma, 4 * _NODE_REPLICATES))
        index = np.clip(np.nan_to_num(np.log(sigma)), _LOG_SIGMAS[0], _LOG_SIGMAS[-1])
        above = np.clip(np.searchsorted(_LOG_SIGMAS, index), 1, len(_LOG_SIGMAS) - 1)
        nodes = np.union1d(above - 1, above)
        values = [at_node(k, np.exp(_LOG_SIGMAS[k]), _NODE_REPLICATES // 2) for k in nodes]
        return interpolate(_LOG_SIGMAS[nodes], np.array(values), index)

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
                    own = replace(problem, samples=typical)
                    self._nodes[node] = null_roots(own, estimand, at, size, seed)
            self._critical[node, tail] = float(self._nodes[node].critical(tail)[0])
        return self._critical[node, tail]


@lru_cache(maxsize=32)
def _table(*key: Any) -> _Table:
    return _Table()


def shared_critical(problem: Problem, estimand: Estimand, index: Array, tail: Tail) -> Array:
    if problem.model.shape:  # a fixed shape only rescales y, so one table serves all
        problem = problem.with_model(replace(problem.model, shape=1.0))
    table = _table(problem.plan, problem.model, estimand, problem.samples.design, problem.seed.root)
    return table.critical(problem, estimand, index, tail)


def critical_along_sigma(problem: Problem, estimand: Estimand, at: Parameters, tail: Tail) -> Array:
    """For null points that all give the target one value."""
    value = round(float(np.nanmedian(estimand.value(at))), 9)
    table = _table(problem.plan, problem.model, estimand, value, problem.seed.root)
    return table.along_sigma(problem, estimand, value, at.sigma[0], tail)
